//! Values as text, and printing.

use rulemill_values::{Style, Value};

use super::{Native, action, function, given, integer, native};
use crate::{Realm, Result};

pub(super) const NATIVES: &[Native] = &[
    action!(
        "form",
        "any-type! /part integer!",
        Plain(|realm, &[value, part, ..]| write(realm, value, Style::FORM, part))
    ),
    action!(
        "mold",
        "any-type! /only /flat /part integer! /all",
        Plain(|realm, &[value, only, flat, part, ..]| {
            write(
                realm,
                value,
                Style {
                    only: only.is_true(),
                    flat: flat.is_true(),
                    ..Style::MOLD
                },
                part,
            )
        })
    ),
    native!(
        "print",
        "any-type!",
        Plain(|realm, &[value, ..]| print(realm, value, Style::FORM, "\n"))
    ),
    native!(
        "prin",
        "any-type!",
        Plain(|realm, &[value, ..]| print(realm, value, Style::FORM, ""))
    ),
    function!(
        "probe",
        "any-type!",
        Plain(|realm, &[value, ..]| print(realm, value, Style::MOLD, "\n").map(|_| value))
    ),
];

fn write(realm: &mut Realm, value: Value, style: Style, part: Value) -> Result<Value> {
    let most = given(part)
        .map(integer)
        .transpose()?
        .map(|most| most.max(0) as usize);
    // A large part is no reason to write without the heap's limit.
    let enough = most
        .filter(|&most| most < 1 << 20)
        .map_or(usize::MAX, |most| 4 * most);
    let text = realm.heap.write_value(value, Style { enough, ..style })?;
    let end = most
        .and_then(|most| text.char_indices().nth(most))
        .map_or(text.len(), |(end, _)| end);
    Ok(realm.heap.add_string(&text[..end]))
}

fn print(realm: &mut Realm, value: Value, style: Style, end: &str) -> Result<Value> {
    let text = realm.heap.write_value(value, style)? + end;
    realm.print(&text);
    Ok(Value::Unset)
}
