//! What templates add to the machine: a segment to cut, and targets for its parts.

mod binary;
mod fields;
mod split;

use std::ops::Range;

pub use self::fields::{Converted, Extensions, NoExtensions};
pub(crate) use self::split::{Cuts, Split};

/// The state of a template's run.
#[derive(Default)]
pub(crate) struct Fields {
    pub split: Split,
    pub targets: Vec<Target>,
    /// What transforms have written.
    pub texts: String,
    /// Whether the targets hold the fixed columns of a program that only cuts them.
    pub has_columns: bool,
}

/// What one target of a template has received.
#[derive(Clone, Copy, Debug, Default)]
pub struct Target {
    /// Where it starts, or the bits of a number.
    pub start: u64,
    /// Where it ends.
    pub end: usize,
    /// What it is.
    pub state: FieldState,
}

/// The forms of a [`Target`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(u8)]
pub enum FieldState {
    /// Nothing yet.
    #[default]
    Nothing,
    /// A part of the input.
    Span,
    /// Nothing, since the input had run out.
    Unmatched,
    /// A part of the text that transforms have written.
    Text,
    /// An `i64`.
    Integer,
    /// An `f32`.
    Float,
    /// An `f64`.
    Double,
    /// None, in place of a number.
    Absent,
}

impl Target {
    #[inline(always)]
    pub(crate) fn new(state: FieldState, start: usize, end: usize) -> Target {
        Target {
            start: start as u64,
            end,
            state,
        }
    }

    /// The offsets of a span or a text.
    #[inline]
    pub fn range(self) -> Range<usize> {
        self.end.min(self.start as usize)..self.end.max(self.start as usize)
    }
}
