//! The values of a block, and where its lines break.

use std::ops::Range;

use crate::gap::{Elements, joined};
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

/// Which of a block's values begin a line.
#[derive(Clone, Copy, Debug)]
pub enum LinesView<'a> {
    /// A bit for each of the first values.
    Bits(u64),
    /// A flag for each value.
    Flags(&'a GapBuffer<bool>),
}

impl LinesView<'_> {
    /// Whether the value at `index` begins a line.
    pub fn begins_line(self, index: usize) -> bool {
        match self {
            LinesView::Bits(bits) => index < u64::BITS as usize && bits >> index & 1 != 0,
            LinesView::Flags(flags) => flags.view().get(index).unwrap_or(false),
        }
    }

    fn flags(self, range: Range<usize>) -> Vec<bool> {
        range.map(|index| self.begins_line(index)).collect()
    }
}

/// A bit for each of up to 64 flags.
#[inline(always)]
pub(crate) fn line_bits(lines: &[bool]) -> Option<u64> {
    (lines.len() <= u64::BITS as usize).then(|| {
        lines
            .iter()
            .rfold(0, |bits, &begins| bits << 1 | u64::from(begins))
    })
}

impl Default for Lines {
    fn default() -> Lines {
        Lines::Bits(0)
    }
}

impl From<Vec<Value>> for Block {
    fn from(values: Vec<Value>) -> Block {
        Block {
            values: values.into(),
            lines: Lines::default(),
        }
    }
}

impl Block {
    /// A block with a line flag for each value.
    #[inline(always)]
    pub(crate) fn with_lines(values: Vec<Value>, lines: &[bool]) -> Block {
        let lines = if let Some(bits) = line_bits(lines) {
            Lines::Bits(bits)
        } else if lines.contains(&true) {
            Lines::Flags(Box::new(lines.to_vec().into()))
        } else {
            Lines::default()
        };
        Block {
            values: values.into(),
            lines,
        }
    }

    /// Which values begin a line.
    #[inline(always)]
    pub(crate) fn lines(&self) -> LinesView<'_> {
        match &self.lines {
            Lines::Bits(bits) => LinesView::Bits(*bits),
            Lines::Flags(flags) => LinesView::Flags(flags),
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

    fn flags(&self) -> Vec<bool> {
        self.lines().flags(0..self.values.len())
    }

    fn edit_flags(&mut self, edit: impl FnOnce(&mut GapBuffer<bool>)) {
        if let Lines::Bits(_) = self.lines {
            self.lines = Lines::Flags(Box::new(self.flags().into()));
        }
        if let Lines::Flags(flags) = &mut self.lines {
            edit(flags);
        }
    }

    #[inline]
    pub(crate) fn footprint(&self) -> usize {
        self.values.footprint()
            + if let Lines::Flags(flags) = &self.lines {
                flags.footprint()
            } else {
                0
            }
    }

    /// A copy of the values in `range`, clamped.
    pub(crate) fn slice(
        values: Elements<'_, Value>,
        lines: LinesView<'_>,
        range: Range<usize>,
    ) -> Block {
        let (start, values) = (range.start, values.to_vec(range));
        match lines {
            LinesView::Bits(bits) => {
                let kept = !u64::MAX.unbounded_shl(values.len().min(64) as u32);
                Block {
                    values: values.into(),
                    lines: Lines::Bits(bits.unbounded_shr(start.min(64) as u32) & kept),
                }
            }
            LinesView::Flags(_) => {
                let flags = lines.flags(start..start + values.len());
                Block::with_lines(values, &flags)
            }
        }
    }

    #[inline]
    pub(crate) fn splice_one(&mut self, range: Range<usize>, value: Value) {
        if !self.is_one_line() {
            self.edit_flags(|flags| flags.splice(range.clone(), &[false]));
        }
        self.values.splice(range, &[value]);
    }

    /// Adds a value at the tail, if the gap is there and no line break needs a flag.
    #[inline(always)]
    pub(crate) fn push_in_room(&mut self, value: Value) -> bool {
        self.is_one_line() && self.values.push_in_gap(value)
    }

    /// Takes the last value likewise, unless that would leave fewer than `least`.
    #[inline(always)]
    pub(crate) fn pop_at_gap(&mut self, least: usize) -> Option<Value> {
        if self.is_one_line() && self.values.len() > least {
            self.values.pop_at_gap()
        } else {
            None
        }
    }

    pub(crate) fn splice(&mut self, range: Range<usize>, other: &Block) {
        if !(self.is_one_line() && other.is_one_line()) {
            self.edit_flags(|flags| flags.splice(range.clone(), &other.flags()));
        }
        self.values
            .splice(range, &joined(other.values.view().pieces(0..usize::MAX)));
    }
}
