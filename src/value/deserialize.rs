//! Results as any `Deserialize` type, read straight from the log.

use std::borrow::Cow;
use std::fmt;

use serde::de::{self, DeserializeSeed, IntoDeserializer, Visitor};

use super::{Value, View};

/// Deserializers recurse, so what is deeper than this is refused.
const DEEPEST: usize = 128;

/// Why a value does not fit a type.
#[derive(Debug)]
pub(crate) struct Misfit {
    pub message: String,
    /// The fields and indexes that lead to it, innermost first.
    pub path: Vec<String>,
    /// The part of the input that it was made of.
    pub span: Option<std::ops::Range<usize>>,
}

impl fmt::Display for Misfit {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 8;
        let steps: String = self
            .path
            .iter()
            .take(SHOWN)
            .rev()
            .map(String::as_str)
            .collect();
        match steps.trim_start_matches('.') {
            "" => formatter.write_str(&self.message),
            path if self.path.len() > SHOWN => {
                write!(formatter, "in `...{path}`: {}", self.message)
            }
            path => write!(formatter, "in `{path}`: {}", self.message),
        }
    }
}

impl std::error::Error for Misfit {}

impl de::Error for Misfit {
    fn custom<T: fmt::Display>(message: T) -> Misfit {
        Misfit {
            message: message.to_string(),
            path: Vec::new(),
            span: None,
        }
    }
}

type Result<T> = std::result::Result<T, Misfit>;

/// What all the values of one run share.
#[derive(Clone, Copy)]
pub(crate) struct Reading<'de> {
    /// The input, which is all that may be lent.
    pub input: rulemill_vm::Borrowed<'de>,
    pub depth: usize,
}

impl<'de> Reading<'de> {
    fn deeper(self) -> Result<Reading<'de>> {
        match self.depth {
            ..DEEPEST => Ok(Reading {
                depth: self.depth + 1,
                ..self
            }),
            _ => Err(de::Error::custom(format!(
                "the value is cyclic, or nested more than {DEEPEST} deep"
            ))),
        }
    }

    /// Reads a part of a list or a record, and says in an error which it was.
    fn part<T: DeserializeSeed<'de>>(
        self,
        seed: T,
        value: Value<'_>,
        step: impl FnOnce() -> String,
    ) -> Result<T::Value> {
        seed.deserialize(One(self, value)).map_err(|mut misfit| {
            misfit.path.push(step());
            misfit.span = misfit.span.or_else(|| value.span_in(self.input));
            misfit
        })
    }

    pub fn sequence<'a, V: Visitor<'de>>(
        self,
        items: impl Iterator<Item = Value<'a>>,
        visitor: V,
    ) -> Result<V::Value> {
        let mut sequence = Sequence {
            reading: self.deeper()?,
            items,
            index: 0,
        };
        let read = visitor.visit_seq(&mut sequence)?;
        match sequence.items.count() {
            0 => Ok(read),
            more => Err(de::Error::invalid_length(
                sequence.index + more,
                &"fewer values",
            )),
        }
    }

    pub fn map<'a, V: Visitor<'de>>(
        self,
        entries: impl Iterator<Item = (Value<'a>, Value<'a>)>,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value> {
        visitor.visit_map(Map {
            reading: self.deeper()?,
            entries,
            fields,
            pending: None,
        })
    }

    fn text<V: Visitor<'de>>(self, text: Cow<'_, str>, visitor: V) -> Result<V::Value> {
        let lent =
            super::offsets_in(self.input.bytes(), text.as_bytes()).and_then(|span| {
                match self.input {
                    rulemill_vm::Borrowed::Text(input) => input.get(span),
                    rulemill_vm::Borrowed::Bytes(input) => str::from_utf8(&input[span]).ok(),
                }
            });
        match (lent, text) {
            (Some(lent), _) => visitor.visit_borrowed_str(lent),
            (_, text) if text.is_empty() => visitor.visit_borrowed_str(""),
            (_, Cow::Borrowed(text)) => visitor.visit_str(text),
            (_, Cow::Owned(text)) => visitor.visit_string(text),
        }
    }
}

/// The deserializer of one value.
pub(crate) struct One<'de, 'a>(pub Reading<'de>, pub Value<'a>);

impl<'de> de::Deserializer<'de> for One<'de, '_> {
    type Error = Misfit;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        let One(reading, value) = self;
        match value.view() {
            View::None => visitor.visit_unit(),
            View::Logic(logic) => visitor.visit_bool(logic),
            View::Integer(number @ 0..) => visitor.visit_u64(number as u64),
            View::Integer(number) => visitor.visit_i64(number),
            View::Unsigned(number) => visitor.visit_u64(number),
            View::Float(number) => visitor.visit_f64(number),
            View::Char(letter) => visitor.visit_char(letter),
            View::Text(text) => reading.text(text, visitor),
            View::Word(word) => visitor.visit_str(word),
            View::Bytes(bytes) => match super::offsets_in(reading.input.bytes(), &bytes) {
                Some(span) => visitor.visit_borrowed_bytes(&reading.input.bytes()[span]),
                None => visitor.visit_bytes(&bytes),
            },
            View::Block(items) => reading.sequence(items, visitor),
            View::Map(entries) => reading.map(entries, &[], visitor),
            View::Other => visitor.visit_string(
                value
                    .as_text()
                    .map_or_else(|| value.mold(), Cow::into_owned),
            ),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        match self.1.datatype() {
            crate::Type::None | crate::Type::Unset => visitor.visit_none(),
            _ => visitor.visit_some(One(self.0.deeper()?, self.1)),
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value> {
        visitor.visit_newtype_struct(One(self.0.deeper()?, self.1))
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        match self.1.view() {
            View::Bytes(bytes) => {
                de::value::SeqDeserializer::new(bytes.iter().copied()).deserialize_any(visitor)
            }
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value> {
        self.deserialize_seq(visitor)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value> {
        match self.1.view() {
            View::Map(entries) => self.0.map(entries, fields, visitor),
            _ => self.deserialize_any(visitor),
        }
    }

    /// A variant is its name, or a record whose one field that is not none has that name.
    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        names: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value> {
        match (self.1.view(), self.1.as_text()) {
            (View::Map(entries), _) => {
                let set = entries.filter(|(_, value)| !matches!(value.view(), View::None));
                let variant = Map {
                    reading: self.0.deeper()?,
                    entries: set,
                    fields: names,
                    pending: None,
                };
                visitor.visit_enum(de::value::MapAccessDeserializer::new(variant))
            }
            (_, Some(name)) => visitor.visit_enum(name.into_deserializer()),
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_unit()
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf unit unit_struct
        tuple_struct map identifier
    }
}

struct Sequence<'de, I> {
    reading: Reading<'de>,
    items: I,
    index: usize,
}

impl<'de, 'a, I: Iterator<Item = Value<'a>>> de::SeqAccess<'de> for Sequence<'de, I> {
    type Error = Misfit;

    fn next_element_seed<T: DeserializeSeed<'de>>(&mut self, seed: T) -> Result<Option<T::Value>> {
        let Some(value) = self.items.next() else {
            return Ok(None);
        };
        self.index += 1;
        self.reading
            .part(seed, value, || format!("[{}]", self.index - 1))
            .map(Some)
    }
}

struct Map<'de, 'a, I> {
    reading: Reading<'de>,
    entries: I,
    /// The names that the type has, if it has told them.
    fields: &'static [&'static str],
    pending: Option<(Value<'a>, Value<'a>)>,
}

impl<'de, 'a, I: Iterator<Item = (Value<'a>, Value<'a>)>> de::MapAccess<'de> for Map<'de, 'a, I> {
    type Error = Misfit;

    fn next_key_seed<K: DeserializeSeed<'de>>(&mut self, seed: K) -> Result<Option<K::Value>> {
        self.pending = self.entries.next();
        let Some((key, _)) = self.pending else {
            return Ok(None);
        };
        let name = key.as_text().unwrap_or_else(|| key.to_string().into());
        // Rust spells `user-id` as `user_id`.
        let is_respelt = name.contains('-') && !self.fields.contains(&&*name);
        let field = self
            .fields
            .iter()
            .find(|field| is_respelt && **field == name.replace('-', "_"));
        seed.deserialize(Key(self.reading, field.map_or(name, |&field| field.into())))
            .map(Some)
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value> {
        let (key, value) = self
            .pending
            .take()
            .ok_or_else(|| de::Error::custom("a value is asked for before its key"))?;
        self.reading.part(seed, value, || format!(".{key}"))
    }
}

/// Keys are text, so a map with integer keys reads them from that.
struct Key<'de, 'a>(Reading<'de>, Cow<'a, str>);

macro_rules! integer_keys {
    ($($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
            match (self.1.parse(), self.1.parse()) {
                (Ok(number), _) => visitor.visit_u64(number),
                (_, Ok(number)) => visitor.visit_i64(number),
                _ => self.deserialize_any(visitor),
            }
        }
    )*};
}

impl<'de> de::Deserializer<'de> for Key<'de, '_> {
    type Error = Misfit;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        self.0.text(self.1, visitor)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        _: &[&str],
        visitor: V,
    ) -> Result<V::Value> {
        visitor.visit_enum(self.1.into_deserializer())
    }

    integer_keys! {
        deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64
        deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64
    }

    serde::forward_to_deserialize_any! {
        bool i128 u128 f32 f64 char str string bytes byte_buf option unit unit_struct seq tuple tuple_struct map
        struct identifier ignored_any
    }
}
