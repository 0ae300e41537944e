//! `Serialize` for values.

use serde::ser::{Error, Serialize, Serializer};

use super::{OwnedValue, Value, View};

/// Serializers recurse, so what is deeper than this is refused. [`Value::walk`] has no such limit.
const DEEPEST: usize = 128;

struct Nested<'a>(Value<'a>, usize);

impl Serialize for Nested<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let &Nested(value, depth) = self;
        match value.view() {
            _ if depth > DEEPEST => Err(S::Error::custom(format!(
                "the value is cyclic, or nested more than {DEEPEST} deep"
            ))),
            View::None => serializer.serialize_none(),
            View::Logic(logic) => serializer.serialize_bool(logic),
            View::Integer(number) => serializer.serialize_i64(number),
            View::Unsigned(number) => serializer.serialize_u64(number),
            View::Float(number) => serializer.serialize_f64(number),
            View::Char(letter) => serializer.serialize_char(letter),
            View::Text(text) => serializer.serialize_str(&text),
            View::Word(word) => serializer.serialize_str(word),
            View::Bytes(bytes) => serializer.serialize_bytes(&bytes),
            View::Block(items) => serializer.collect_seq(
                items
                    .map(|item| Nested(item, depth + 1))
                    .collect::<Vec<_>>(),
            ),
            View::Map(entries) => serializer.collect_map(
                entries
                    .map(|(key, value)| (key.to_string(), Nested(value, depth + 1)))
                    .collect::<Vec<_>>(),
            ),
            View::Other => serializer.serialize_str(&value.mold()),
        }
    }
}

/// Blocks are sequences, maps and objects are maps with text keys, and what serde has no type for is its molded text.
///
/// A value nested more than 128 deep is an error.
impl Serialize for Value<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Nested(*self, 0).serialize(serializer)
    }
}

impl Serialize for OwnedValue {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.as_value().serialize(serializer)
    }
}
