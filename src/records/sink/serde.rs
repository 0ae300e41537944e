//! Records as any type that serde can make.

use std::marker::PhantomData;

use serde::de::{DeserializeOwned, Deserializer, Visitor};

use super::Origin;
use super::values::Convert;
use crate::Value;
use crate::records::fault::Diagnostic;
use crate::records::header::Names;
use crate::value::deserialize::{Misfit, One, Reading};

/// Makes any type that serde can.
pub(crate) struct Deserializing<T>(PhantomData<T>);

impl<T: DeserializeOwned + Send + 'static> Convert for Deserializing<T> {
    type Record = T;

    fn value(value: Value<'_>, origin: &mut Origin<'_>) -> Option<T> {
        let reading = Reading {
            input: origin.input,
            depth: 0,
        };
        let read = T::deserialize(One(reading, value));
        read.map_err(|misfit| refuse(misfit, value.span_in(origin.input), origin))
            .ok()
    }

    fn fields<'a>(
        names: &Names,
        values: &mut dyn Iterator<Item = Value<'a>>,
        origin: &mut Origin<'_>,
    ) -> Option<T> {
        let reading = Reading {
            input: origin.input,
            depth: 0,
        };
        let read = T::deserialize(Fields {
            reading,
            names,
            values,
        });
        read.map_err(|misfit| refuse(misfit, None, origin)).ok()
    }
}

fn refuse(misfit: Misfit, record: Option<std::ops::Range<usize>>, origin: &mut Origin<'_>) {
    let diagnostic = Diagnostic::error(misfit.to_string());
    origin.misfits.push(super::Misfit {
        diagnostic,
        span: misfit.span.or(record),
    });
}

/// Fields as a struct or a map, by name, or as a tuple or a sequence, in order.
struct Fields<'de, 'n, I> {
    reading: Reading<'de>,
    names: &'n Names,
    values: I,
}

impl<'de, 'a: 'n, 'n, I: Iterator<Item = Value<'a>>> Deserializer<'de> for Fields<'de, 'n, I> {
    type Error = Misfit;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        self.deserialize_struct("", &[], visitor)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Misfit> {
        if self.names.is_list() {
            return self.deserialize_seq(visitor);
        }
        let entries = self.names.as_slice().iter().zip(self.values);
        let entries = entries
            .map(|(name, value)| -> (Value<'n>, Value<'n>) { (name.as_str().into(), value) });
        self.reading.map(entries, fields, visitor)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        self.reading.sequence(self.values, visitor)
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, Misfit> {
        self.deserialize_seq(visitor)
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        _: &str,
        _: usize,
        visitor: V,
    ) -> Result<V::Value, Misfit> {
        self.deserialize_seq(visitor)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &str,
        visitor: V,
    ) -> Result<V::Value, Misfit> {
        visitor.visit_newtype_struct(self)
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf option unit
        unit_struct map enum identifier ignored_any
    }
}
