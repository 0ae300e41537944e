//! Where records go. A sink is planned once for what the grammar can give, and then gathers batch after batch.

#[cfg(feature = "arrow")]
mod arrow;
mod csv;
mod json;
mod json_string;
mod red;
#[cfg(feature = "serde")]
mod serde;
mod shapes;
mod text;
mod values;

use std::ops::Range;

use rulemill_vm::Borrowed;

#[cfg(feature = "arrow")]
pub(crate) use self::arrow::{ArrowSink, Table};
pub(super) use self::json::write_tree;
#[cfg(feature = "cli")]
pub(crate) use self::json::{json_text, write_string};
#[cfg(feature = "serde")]
pub(crate) use self::serde::Deserializing;
pub(crate) use self::shapes::Shapes;
pub(crate) use self::text::{Syntax, Text, TextPlan, TextSink};
pub(crate) use self::values::{Owning, ValueSink};
use super::fault::Diagnostic;
use super::header::Names;
use crate::{Limit, Value};

/// Takes what the inputs give.
pub trait Sink: Send {
    /// Takes a result, a collected block or a text.
    fn value(&mut self, value: Value<'_>, origin: &mut Origin<'_>);

    /// Takes a record of these fields.
    fn fields<'a>(
        &mut self,
        names: &Names,
        values: &mut dyn Iterator<Item = Value<'a>>,
        origin: &mut Origin<'_>,
    );

    /// Takes the row for a value of a column that gives no record.
    fn null_row(&mut self) {}

    /// How much it has gathered for the present batch, in bytes or in records.
    fn length(&self) -> usize;

    /// Those bytes, if it writes text.
    fn text(&mut self) -> Option<&mut Vec<u8>> {
        None
    }
}

/// A sink whose batches can be taken.
pub trait Gather: Sink + 'static {
    /// One batch.
    type Output: Default + Send + 'static;

    /// Gives the batch that it has gathered. It may use the memory of `spent`, an earlier one, for the next.
    fn take(&mut self, spent: Self::Output) -> Self::Output;
}

/// What a kind of sink makes of records.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Medium {
    /// A line of text for each.
    Lines,
    /// Rows of text under one header.
    Cells,
    /// Typed columns.
    Columns,
    /// Values of the host.
    Values,
}

impl Medium {
    pub fn is_text(self) -> bool {
        matches!(self, Medium::Lines | Medium::Cells)
    }

    pub fn is_table(self) -> bool {
        matches!(self, Medium::Cells | Medium::Columns)
    }
}

/// What is written before each record to tell where it was found.
#[derive(Clone, Copy, Default)]
pub(crate) struct Labels {
    pub file: bool,
    pub line: bool,
}

impl Labels {
    /// The names of their columns.
    fn names<'a>(self) -> impl Iterator<Item = &'a str> {
        let names = [self.file.then_some("file"), self.line.then_some("line")];
        names.into_iter().flatten()
    }

    /// Writes them before a line of text, as grep does.
    #[inline]
    pub fn write(self, out: &mut Vec<u8>, origin: &Origin<'_>) {
        if self.file {
            out.extend_from_slice(origin.file.as_bytes());
            out.push(b':');
        }
        if self.line {
            json::write_number(out, origin.line);
            out.push(b':');
        }
    }
}

/// The input that values come from, and what a sink has found wrong with them.
pub struct Origin<'a> {
    file: &'a str,
    /// Its line, if that is a label.
    line: usize,
    input: Borrowed<'a>,
    most_bytes: usize,
    pub(crate) misfits: Vec<Misfit>,
}

/// A value that a sink cannot take. The sink has left its record out.
pub(crate) struct Misfit {
    pub diagnostic: Box<Diagnostic>,
    /// The part of the input that the value was made of, if that is known.
    pub span: Option<Range<usize>>,
}

impl<'a> Origin<'a> {
    #[inline]
    pub(crate) fn new(
        file: &'a str,
        line: usize,
        input: Borrowed<'a>,
        most_bytes: usize,
    ) -> Origin<'a> {
        Origin {
            file,
            line,
            input,
            most_bytes,
            misfits: Vec::new(),
        }
    }

    /// The most bytes that one value may come to. One that shares its parts can be far larger than its input.
    pub fn most_bytes(&self) -> usize {
        self.most_bytes
    }

    /// Reports that a value has passed that size.
    #[cold]
    pub fn too_large(&mut self) {
        let diagnostic =
            Diagnostic::error("the result is too large to print").limited(Limit::Memory);
        self.misfits.push(Misfit {
            diagnostic,
            span: None,
        });
    }

    #[cold]
    fn refuse(&mut self, value: Value<'_>, diagnostic: Box<Diagnostic>) {
        let span = value.span_in(self.input);
        self.misfits.push(Misfit { diagnostic, span });
    }
}
