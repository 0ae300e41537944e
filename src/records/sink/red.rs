//! Red's own notation.

use crate::records::header::Names;
use crate::{Value, View};

/// Writes fields as a block, with a set-word before each that has a name.
pub(super) fn write_fields<'a>(
    out: &mut Vec<u8>,
    names: &Names,
    values: &mut dyn Iterator<Item = Value<'a>>,
) {
    out.push(b'[');
    for (number, value) in values.enumerate() {
        if number > 0 {
            out.push(b' ');
        }
        if let Some(name) = names.as_slice().get(number) {
            // A header may have any text for a name, and only a word loads again with a colon after it.
            if is_word(name) {
                out.extend(name.bytes().chain(*b": "));
            } else {
                out.extend(Value::from(name.as_str()).mold().bytes().chain(*b" "));
            }
        }
        match value.view() {
            View::None => out.extend(b"none"),
            _ => out.extend(value.mold().bytes()),
        }
    }
    out.push(b']');
}

fn is_word(name: &str) -> bool {
    let is_delimiter = |letter: char| {
        letter.is_whitespace() || letter.is_control() || r#"[](){}"/\:;,"#.contains(letter)
    };
    !name.starts_with(|first: char| first.is_ascii_digit()) && !name.contains(is_delimiter)
}
