//! A record as a struct, a map or a tuple.

use serde::de::value::{BorrowedStrDeserializer, MapDeserializer, SeqDeserializer};
use serde::de::{self, Deserialize, Deserializer, IntoDeserializer, Visitor};

use super::field::convert;
use super::{Record, is_same_name};
use crate::value::Form;
use crate::{Error, ErrorKind, Result, Value, View};

impl de::Error for Error {
    fn custom<T: std::fmt::Display>(message: T) -> Error {
        Error::new(ErrorKind::Field, message.to_string())
    }
}

impl<'a> Record<'a> {
    /// The fields as a struct or a map, by name, or as a tuple or a sequence, in order.
    ///
    /// A `&str` borrows, a number is read from text, and an `Option` is `None` if the field is unmatched.
    ///
    /// ```
    /// use rulemill::template::{Splitter, Template};
    ///
    /// #[derive(serde::Deserialize)]
    /// struct Account<'a> {
    ///     name: &'a str,
    ///     uid: u32,
    /// }
    /// let mut splitter = Splitter::new(&Template::new("name ':' . ':' uid ':' .")?);
    /// let account: Account = splitter.split("daemon:x:1:1")?.deserialize()?;
    /// assert_eq!((account.name, account.uid), ("daemon", 1));
    /// # Ok::<(), rulemill::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a field is missing, or its value does not convert.
    pub fn deserialize<T: Deserialize<'a>>(&self) -> Result<T> {
        T::deserialize(Whole(*self))
    }
}

struct Whole<'a>(Record<'a>);

struct Part<'a> {
    name: &'a str,
    value: Value<'a>,
    is_matched: bool,
}

impl<'a> Whole<'a> {
    fn parts(self) -> impl Iterator<Item = Part<'a>> {
        let Whole(record) = self;
        record
            .template
            .0
            .layout
            .fields
            .iter()
            .map(move |field| Part {
                name: &field.name,
                value: record.value(field),
                is_matched: record.is_present(field),
            })
    }
}

impl<'a> Deserializer<'a> for Whole<'a> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value> {
        self.deserialize_struct("", &[], visitor)
    }

    fn deserialize_struct<V: Visitor<'a>>(
        self,
        _: &'static str,
        names: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value> {
        let key = |name: &'a str| {
            BorrowedStrDeserializer::new(
                names
                    .iter()
                    .find(|known| is_same_name(known, name))
                    .unwrap_or(&name),
            )
        };
        visitor.visit_map(MapDeserializer::new(
            self.parts().map(|part| (key(part.name), part)),
        ))
    }

    fn deserialize_seq<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_seq(SeqDeserializer::new(self.parts()))
    }

    fn deserialize_tuple<V: Visitor<'a>>(self, _: usize, visitor: V) -> Result<V::Value> {
        self.deserialize_seq(visitor)
    }

    fn deserialize_tuple_struct<V: Visitor<'a>>(
        self,
        _: &'static str,
        _: usize,
        visitor: V,
    ) -> Result<V::Value> {
        self.deserialize_seq(visitor)
    }

    serde::forward_to_deserialize_any! {
        <V: Visitor<'a>>
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf option unit unit_struct
        newtype_struct map enum identifier ignored_any
    }
}

impl<'a> IntoDeserializer<'a, Error> for Part<'a> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

macro_rules! converted {
    ($($method:ident $visit:ident)*) => {$(
        fn $method<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value> {
            visitor.$visit(convert(self.name, self.value, "")?)
        }
    )*};
}

impl<'a> Deserializer<'a> for Part<'a> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value> {
        let result: Result<_> = match (self.value.0, self.value.view()) {
            (Form::Text(text), _) => visitor.visit_borrowed_str(text),
            (_, View::Integer(number)) => visitor.visit_i64(number),
            (_, View::Float(number)) => visitor.visit_f64(number),
            (_, View::None) => visitor.visit_none(),
            _ => visitor.visit_string(self.value.to_string()),
        };
        result.map_err(|error| de::Error::custom(format!("field `{}`: {error}", self.name)))
    }

    fn deserialize_option<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value> {
        if self.is_matched {
            visitor.visit_some(self)
        } else {
            visitor.visit_none()
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'a>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'a>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value> {
        visitor.visit_enum(self.value.to_string().into_deserializer())
    }

    converted! {
        deserialize_bool visit_bool deserialize_char visit_char deserialize_string visit_string
        deserialize_i8 visit_i8 deserialize_i16 visit_i16 deserialize_i32 visit_i32 deserialize_i64 visit_i64
        deserialize_u8 visit_u8 deserialize_u16 visit_u16 deserialize_u32 visit_u32 deserialize_u64 visit_u64
        deserialize_i128 visit_i128 deserialize_u128 visit_u128 deserialize_f32 visit_f32 deserialize_f64 visit_f64
    }

    serde::forward_to_deserialize_any! {
        <V: Visitor<'a>>
        str bytes byte_buf unit unit_struct seq tuple tuple_struct map struct identifier ignored_any
    }
}
