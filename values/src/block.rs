//! The values of a block, and where its lines break.

use std::ops::Range;

use crate::gap::joined;
use crate::{GapBuffer, Value};

/// Values, and which of them begin a line.
#[derive(Clone, Debug, Default)]
pub struct Block {
    /// The values.
    pub values: GapBuffer<Value>,
    lines: Lines,
}

#[derive(Clone, Debug)]
enum Lines {
    /// A bit for each of the first values, so that a short block is one allocation. No later value begins a line.
    Bits(u64),
    /// A flag for each value.
    Flags(Box<GapBuffer<bool>>),
}

impl Default for Lines {
    fn default() -> Lines {
        Lines::Bits(0)
    }
}

impl From<Vec<Value>> for Block {
    fn from(values: Vec<Value>) -> Block {
        Block { values: values.into(), lines: Lines::default() }
    }
}

impl Block {
    /// A block with a line flag for each value.
    #[inline(always)]
    pub(crate) fn with_lines(values: Vec<Value>, lines: &[bool]) -> Block {
        let lines = if lines.len() <= u64::BITS as usize {
            Lines::Bits(lines.iter().rfold(0, |bits, &begins| bits << 1 | u64::from(begins)))
        } else if lines.contains(&true) {
            Lines::Flags(Box::new(lines.to_vec().into()))
        } else {
            Lines::default()
        };
        Block { values: values.into(), lines }
    }

    /// Whether the value at `index` begins a line.
    pub fn begins_line(&self, index: usize) -> bool {
        match &self.lines {
            Lines::Bits(bits) => index < u64::BITS as usize && bits >> index & 1 != 0,
            Lines::Flags(flags) => flags.get(index).unwrap_or(false),
        }
    }

    /// Sets or clears the line break before the value at `index`.
    pub fn set_line(&mut self, index: usize, begins: bool) {
        self.edit_flags(|flags| flags.set(index, begins));
    }

    #[inline]
    fn is_one_line(&self) -> bool {
        matches!(self.lines, Lines::Bits(0))
    }

    fn flags(&self, range: Range<usize>) -> Vec<bool> {
        (range.start..range.end.min(self.values.len())).map(|index| self.begins_line(index)).collect()
    }

    fn edit_flags(&mut self, edit: impl FnOnce(&mut GapBuffer<bool>)) {
        if let Lines::Bits(_) = self.lines {
            self.lines = Lines::Flags(Box::new(self.flags(0..usize::MAX).into()));
        }
        if let Lines::Flags(flags) = &mut self.lines {
            edit(flags);
        }
    }

    #[inline]
    pub(crate) fn footprint(&self) -> usize {
        self.values.footprint() + if let Lines::Flags(flags) = &self.lines { flags.footprint() } else { 0 }
    }

    pub(crate) fn slice(&self, range: Range<usize>) -> Block {
        let values = self.values.to_vec(range.clone());
        if self.is_one_line() { values.into() } else { Block::with_lines(values, &self.flags(range)) }
    }

    #[inline]
    pub(crate) fn splice_one(&mut self, range: Range<usize>, value: Value) {
        if !self.is_one_line() {
            self.edit_flags(|flags| flags.splice(range.clone(), &[false]));
        }
        self.values.splice(range, &[value]);
    }

    pub(crate) fn splice(&mut self, range: Range<usize>, other: &Block) {
        if !(self.is_one_line() && other.is_one_line()) {
            self.edit_flags(|flags| flags.splice(range.clone(), &other.flags(0..usize::MAX)));
        }
        self.values.splice(range, &joined(other.values.pieces(0..usize::MAX)));
    }
}
