//! Values as text, and printing.

use rulemill_values::{Style, Value};

use super::control::reduced;
use super::{Native, action, function, given, integer, native};
use crate::{Result, Vm};

pub(super) const NATIVES: &[Native] = &[
    action!("form", "any-type! /part integer!", Plain(|vm, &[value, part, ..]| write(vm, value, Style::FORM, part))),
    action!(
        "mold",
        "any-type! /only /flat /part integer! /all",
        Plain(|vm, &[value, only, flat, part, ..]| {
            write(vm, value, Style { only: only.is_true(), flat: flat.is_true(), ..Style::MOLD }, part)
        })
    ),
    native!(
        "print",
        "any-type!",
        Control(|vm, &[value, ..]| reduced(vm, value, |vm, value, _| print(vm, value, Style::FORM, "\n"), Value::None))
    ),
    native!(
        "prin",
        "any-type!",
        Control(|vm, &[value, ..]| reduced(vm, value, |vm, value, _| print(vm, value, Style::FORM, ""), Value::None))
    ),
    function!("probe", "any-type!", Plain(|vm, &[value, ..]| print(vm, value, Style::MOLD, "\n").map(|_| value))),
];

fn write(vm: &mut Vm, value: Value, style: Style, part: Value) -> Result<Value> {
    let most = given(part).map(integer).transpose()?.map(|most| most.max(0) as usize);
    // A large part is no reason to write without the heap's limit.
    let enough = most.filter(|&most| most < 1 << 20).map_or(usize::MAX, |most| 4 * most);
    let text = vm.heap.write_value(value, Style { enough, ..style })?;
    let end = most.and_then(|most| text.char_indices().nth(most)).map_or(text.len(), |(end, _)| end);
    Ok(vm.heap.add_string(&text[..end]))
}

fn print(vm: &mut Vm, value: Value, style: Style, end: &str) -> Result<Value> {
    let text = vm.heap.write_value(value, style)? + end;
    vm.print(&text);
    Ok(Value::Unset)
}
