//! The state that the dispatch loop works on.

use std::ops::Range;

use rulemill_compiler::{Notation, Pc};
use rulemill_values::{Id, Slot, Value, Words};

use super::split::Split;
use crate::scan::{Level, LongRuns};

/// Set in a register that holds anything but a position, so that positions can be converted.
pub(super) const NOT_A_POSITION: usize = 1 << (usize::BITS - 1);
/// In a loop's count, that the loop round it had been told to stop.
pub(super) const OUTER_STOP: usize = NOT_A_POSITION >> 1;
pub(super) const MOST_PASSES: usize = OUTER_STOP - 1;
/// The registers that must exist above a frame's base.
pub(super) const FRAME_ROOM: usize = 257;
/// In [`Core::opens`], a `collect` that has no entry in the log.
pub(super) const UNLOGGED: usize = usize::MAX;

#[derive(Default)]
pub(super) struct Core {
    pub pc: Pc,
    /// The position: a byte offset in borrowed input, otherwise an index.
    pub at: usize,
    /// The base of the running call's frame.
    pub frame: usize,
    pub registers: Vec<usize>,
    /// For each running call, its instruction and its caller's frame.
    pub calls: Vec<(Pc, u32)>,
    /// A call at this depth is left to the driver.
    pub deepest: usize,
    pub choices: Vec<usize>,
    pub fuel: isize,
    /// Whether `break` or `reject` has told the running loop to stop.
    pub stop: bool,
    /// The result of the last action or formula.
    pub result: Value,
    /// Where the last remembered search matched.
    pub found: usize,
    pub memoizing: bool,
    /// The epoch at which the running unit's assumptions last held.
    pub epoch: u64,
    /// The series being parsed, if it is in the heap.
    pub series: Option<Id>,
    /// One for each of the root unit's words.
    pub captures: Vec<Capture>,
    /// Whether `captures` may be used: only the root unit's words are its indexes.
    pub lazy: bool,
    pub log: Vec<Entry>,
    /// For each running `collect`, the index of its entry in the log.
    pub opens: Vec<usize>,
    /// How many of those gather into a series, which the driver must do.
    pub diverted: usize,
    /// Whether the root `collect` has begun.
    pub collected: bool,
    pub split: Split,
    pub level: Level,
    pub long_runs: LongRuns,
}

/// What a word has captured in this run.
#[derive(Clone, Copy, Debug, Default)]
pub struct Capture {
    /// Where it starts, or the bits of a number.
    pub start: u64,
    /// Where it ends.
    pub end: usize,
    /// What it is.
    pub held: Held,
    /// For a span that `keep copy` took, the length of the log then. The word and that last entry are one series.
    pub(super) kept: u32,
}

/// The forms of a [`Capture`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Held {
    /// Nothing yet.
    #[default]
    Nothing,
    /// A part of the input, not yet copied.
    Span,
    /// The same, which `reverse` has been called on.
    Reversed,
    /// A position, not yet stored.
    Mark,
    /// Whatever the word's slot holds.
    Stored,
    /// A template's target, for which the input had run out.
    Unmatched,
    /// A part of the text that transforms have written.
    Text,
    /// An `i64`.
    Integer,
    /// An `f32`.
    Float,
    /// An `f64`.
    Double,
}

impl Held {
    /// What a span is once its number has been read.
    #[inline(always)]
    pub(super) fn once_read(notation: Notation) -> Held {
        if notation == Notation::Reversed { Held::Reversed } else { Held::Span }
    }
}

impl Capture {
    #[inline(always)]
    pub(super) fn new(held: Held, start: usize, end: usize) -> Capture {
        Capture { start: start as u64, end, held, kept: 0 }
    }

    /// The offsets of a span, which a mark may have made run backward, or of a text.
    #[inline]
    pub fn range(self) -> Range<usize> {
        self.end.min(self.start as usize)..self.end.max(self.start as usize)
    }

    /// Whether the word's slot is out of date.
    #[inline(always)]
    pub(super) fn is_pending(self) -> bool {
        matches!(self.held, Held::Span | Held::Reversed | Held::Mark)
    }
}

/// One thing that `collect` has gathered. The root block is the whole log.
#[derive(Clone, Copy, Debug)]
pub enum Entry {
    /// A value.
    Value(Value),
    /// A part of the input.
    Span(Kept),
    /// A block of the entries that follow.
    Block {
        /// How many of them it holds, at any depth.
        entries: usize,
    },
}

/// A kept part of the input. Packed, so that an [`Entry`] is no larger than a value.
#[derive(Clone, Copy, Debug)]
#[repr(C, packed)]
pub struct Kept {
    /// Whether it is a series even if it is one element long.
    pub series: bool,
    /// Its length.
    pub length: u32,
    /// Its offset.
    pub start: usize,
}

const _: () = assert!(size_of::<Entry>() == 16);

impl Core {
    /// A word's capture, if captures may be used.
    #[inline(always)]
    pub fn lazy(&mut self, word: u16) -> Option<&mut Capture> {
        self.captures.get_mut(usize::from(word)).filter(|_| self.lazy)
    }

    /// Whether a word's slot is out of date.
    #[inline(always)]
    pub fn is_pending(&mut self, word: u16) -> bool {
        self.lazy(word).is_some_and(|capture| capture.is_pending())
    }

    /// Gives a word a number, as an action would.
    #[inline(always)]
    pub fn assign(&mut self, words: &mut Words, word: u16, slot: Slot, number: i32) {
        if let Some(capture) = self.lazy(word).filter(|capture| capture.is_pending()) {
            capture.held = Held::Stored;
        }
        words.set(slot, Value::Integer(number));
    }

    /// Opens a plain `collect`.
    #[inline(always)]
    pub fn open(&mut self) {
        if self.opens.is_empty() && !self.collected {
            self.collected = true;
            self.opens.push(UNLOGGED);
        } else {
            self.opens.push(self.log.len());
            self.log.push(Entry::Block { entries: 0 });
        }
    }

    /// Closes a `collect`, and gives the index of its entry.
    #[inline(always)]
    pub fn close(&mut self) -> usize {
        let (index, length) = (self.opens.pop().unwrap_or(UNLOGGED), self.log.len());
        if let Some(entry) = self.log.get_mut(index) {
            *entry = Entry::Block { entries: length - index - 1 };
        }
        index
    }

    /// Whether `keep` may simply add to the log.
    #[inline(always)]
    pub fn can_log(&self) -> bool {
        self.diverted == 0 && !self.opens.is_empty() && self.log.len() != self.log.capacity()
    }
}
