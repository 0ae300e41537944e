//! Running a grammar for a typed value.

use rulemill_vm::Borrowed;
use serde::de::{Deserialize, Deserializer, Visitor};

use super::input::Given;
use crate::value::deserialize::{Misfit, One, Reading};
use crate::{Error, ErrorKind, Input, Machine, Outcome, OwnedValue, Product, Result};

impl Machine {
    /// Matches one input, and reads its results as any `Deserialize` type.
    ///
    /// A start rule that may yield several values gives a sequence of them, and any other its one value. One that
    /// cannot yield gives its `collect` block, or else a record of its words. A `&str` is borrowed from the input, so
    /// a field whose text `join` has put together needs a `String` or a `Cow`.
    ///
    /// ```
    /// #[derive(serde::Deserialize, Debug, PartialEq)]
    /// struct Setting<'a> { key: &'a str, value: Option<u16> }
    ///
    /// let grammar = rulemill::Grammar::from_rules(r#"some object [key: some alpha opt ["=" value: integer] ";"]"#)?;
    /// let mut machine = rulemill::Machine::new(&grammar);
    /// let settings: Vec<Setting> = machine.parse("port=80;debug;")?;
    /// assert_eq!(settings, [Setting { key: "port", value: Some(80) }, Setting { key: "debug", value: None }]);
    ///
    /// let error = machine.parse::<Vec<Setting>>("port=80000;").unwrap_err();
    /// assert_eq!(error.message(), "in `[0].value`: invalid value: integer `80000`, expected u16");
    /// assert_eq!(error.field_span(), Some(5..10));
    /// # Ok::<(), rulemill::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`ErrorKind::Mismatch`] if the input does not match or `recover` has recorded an error, and
    /// [`ErrorKind::Field`] if a value does not fit its type or is nested more than 128 deep. Otherwise as for
    /// [`Machine::run`].
    pub fn parse<'i, T: Deserialize<'i>>(&mut self, input: impl Into<Input<'i>>) -> Result<T> {
        let input = input.into();
        let lent = if let Given::Borrowed(borrowed) = input.0 {
            borrowed
        } else {
            Borrowed::Bytes(&[])
        };
        let outcome = self.run(input)?;
        if let Some(why) = outcome
            .errors()
            .into_iter()
            .next()
            .or_else(|| outcome.explain())
        {
            return Err(Error::mismatch(why).in_input(lent));
        }
        outcome.deserialize(lent)
    }
}

impl Outcome<'_> {
    /// The results as a Rust type, which borrows from `lent`, the run's input.
    pub(crate) fn deserialize<'i, T: Deserialize<'i>>(self, lent: Borrowed<'i>) -> Result<T> {
        T::deserialize(Whole(
            Reading {
                input: lent,
                depth: 0,
            },
            self,
        ))
        .map_err(|misfit| {
            let span = misfit
                .span
                .clone()
                .or_else(|| self.results().next().and_then(|first| self.span(first)));
            Error::new(ErrorKind::Field, misfit.to_string()).about(span, lent)
        })
    }
}

/// The deserializer of all that a run has given.
struct Whole<'de, 'a>(Reading<'de>, Outcome<'a>);

impl<'de, 'a> Whole<'de, 'a> {
    /// The one value; `None` if there may be several and `wants_all`, or if there are only words.
    fn one(&self, wants_all: bool) -> Option<One<'de, 'a>> {
        static NONE: OwnedValue = OwnedValue::NONE;
        let (program, mut results) = (self.1.machine.grammar.0.unit.program(), self.1.results());
        let value = match (results.next(), results.next()) {
            _ if self.1.product() != Product::Results => self.1.collected()?,
            (only, None) if !(program.yields_several && wants_all) => {
                only.unwrap_or(NONE.as_value())
            }
            _ => return None,
        };
        Some(One(self.0, value))
    }

    fn all<V: Visitor<'de>>(
        self,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Misfit> {
        if self.1.product() == Product::Results {
            self.0.sequence(self.1.results(), visitor)
        } else {
            self.0.map(
                self.1.words().map(|(name, value)| (name.into(), value)),
                fields,
                visitor,
            )
        }
    }
}

/// Each method reads the one value if there is one, and otherwise all of them.
macro_rules! by_one_value {
    ($wants_all:literal: $($method:ident($($name:ident: $kind:ty),*))*) => {$(
        fn $method<V: Visitor<'de>>(self, $($name: $kind,)* visitor: V) -> Result<V::Value, Misfit> {
            match self.one($wants_all) {
                Some(one) => one.$method($($name,)* visitor),
                None => self.all(&[], visitor),
            }
        }
    )*};
}

impl<'de> Deserializer<'de> for Whole<'de, '_> {
    type Error = Misfit;

    by_one_value! { true:
        deserialize_any() deserialize_ignored_any() deserialize_seq() deserialize_tuple(length: usize)
        deserialize_tuple_struct(name: &'static str, length: usize)
    }

    by_one_value! { false:
        deserialize_bool() deserialize_i8() deserialize_i16() deserialize_i32() deserialize_i64() deserialize_i128()
        deserialize_u8() deserialize_u16() deserialize_u32() deserialize_u64() deserialize_u128() deserialize_f32()
        deserialize_f64() deserialize_char() deserialize_str() deserialize_string() deserialize_bytes()
        deserialize_byte_buf() deserialize_unit() deserialize_map() deserialize_identifier()
        deserialize_unit_struct(name: &'static str) deserialize_enum(name: &'static str, variants: &'static [&'static str])
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        match self.one(true) {
            Some(one) => one.deserialize_option(visitor),
            None => visitor.visit_some(self),
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Misfit> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Misfit> {
        match self.one(false) {
            Some(one) => one.deserialize_struct(name, fields, visitor),
            None => self.all(fields, visitor),
        }
    }
}
