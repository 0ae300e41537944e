//! One record of a stream.

use std::borrow::Cow;

use rulemill_values::Value;
use rulemill_vm::Borrowed;

use super::Stream;
use crate::{Error, Explanation, Location, Outcome, Result};

/// A match in a [`Stream`], or a place where its start rule failed. It borrows from the stream.
#[derive(Clone, Copy)]
pub struct Record<'a> {
    pub(super) stream: &'a Stream,
    pub(super) is_match: bool,
}

impl<'a> Record<'a> {
    /// Whether the start rule matched here, and took something.
    #[inline]
    pub fn is_match(&self) -> bool {
        self.is_match
    }

    /// What the run yielded and captured. Its input, and so its positions, start with the record.
    #[inline]
    pub fn outcome(&self) -> Outcome<'a> {
        self.stream
            .machine
            .outcome(self.stream.buffer.rest().up_to(self.stream.window))
    }

    /// The outcome of a record that matched with no errors.
    ///
    /// # Errors
    /// Otherwise: the first thing that is wrong with it, at its place in the stream.
    #[inline]
    pub fn matched(&self) -> Result<Outcome<'a>> {
        let outcome = self.outcome();
        if self.is_match && outcome.errors().is_empty() {
            Ok(outcome)
        } else {
            Err(self.mismatch())
        }
    }

    #[cold]
    fn mismatch(&self) -> Error {
        let outcome = self.outcome();
        let why = outcome
            .errors()
            .into_iter()
            .next()
            .or_else(|| outcome.explain());
        let why = why.unwrap_or_else(Explanation::of_idleness);
        let location = self.locate(why.position());
        Error::mismatch(why).in_stream(location)
    }

    #[inline]
    pub(crate) fn taken(&self) -> Borrowed<'a> {
        self.stream.buffer.rest().up_to(self.stream.delivered)
    }

    /// The bytes that matched; or else the line that is passed over, which for a binary is nothing.
    #[inline]
    pub fn as_bytes(&self) -> &'a [u8] {
        self.taken().bytes()
    }

    /// The same, if the stream is of text.
    pub fn as_str(&self) -> Option<&'a str> {
        if let Borrowed::Text(text) = self.taken() {
            Some(text)
        } else {
            None
        }
    }

    /// The same as the rules have edited them, if they matched.
    pub fn edited(&self) -> Cow<'a, [u8]> {
        let machine = &self.stream.machine;
        let Some(series) = machine.run.series().filter(|_| self.is_match) else {
            return self.as_bytes().into();
        };
        let mut bytes = Vec::new();
        for element in (0..machine.run.position())
            .filter_map(|index| machine.vm.heap.element(series.at(0), index))
        {
            match element {
                Value::Char(code) => bytes.extend(
                    rulemill_values::lossy_char(code)
                        .encode_utf8(&mut [0; 4])
                        .bytes(),
                ),
                Value::Integer(byte) => bytes.push(byte as u8),
                _ => {}
            }
        }
        bytes.into()
    }

    /// How many bytes of the stream lie before it.
    #[inline]
    pub fn offset(&self) -> u64 {
        self.stream.offset()
    }

    /// The place in the stream that lies this many characters or bytes into the record.
    pub fn locate(&self, position: usize) -> Location {
        self.stream.locate(position)
    }

    /// Its results as a Rust type, as [`Machine::parse`](crate::Machine::parse) gives them.
    ///
    /// # Errors
    /// As for [`Record::matched`], or if a value does not fit its type.
    #[cfg(feature = "serde")]
    pub fn parse<T: serde::Deserialize<'a>>(&self) -> Result<T> {
        let outcome = self.matched()?;
        outcome
            .deserialize(self.stream.buffer.rest().up_to(self.stream.window))
            .map_err(|error| self.stream.placed(error))
    }
}

impl std::fmt::Debug for Record<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Record")
            .field("offset", &self.offset())
            .field("outcome", &self.outcome())
            .finish()
    }
}
