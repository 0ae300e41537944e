//! How a template cuts its input.

use std::ops::Range;

use rulemill_compiler::template::{Anchor, Columns};

use super::{FieldState, Target};
use crate::scan::{ByteSet, Edges, Kernel, is_lead, skip_characters};

/// A template's state, beside its cursor, which is the machine's position.
#[derive(Clone, Copy, Default)]
pub(crate) struct Split {
    /// Where the text begins: at the tail, after a comma.
    pub origin: usize,
    /// Where the last match began.
    pub mark: usize,
    /// What is left of the segment.
    pub start: usize,
    pub end: usize,
    /// Whether the input has run out, for the next group.
    pub dry: bool,
    /// The same, for the segment's targets.
    pub segment_dry: bool,
    /// Whether the segment's targets still decide `dry`.
    pub undecided: bool,
    /// Whether a pattern was not found, or a position lay past the end.
    pub missed: bool,
}

#[inline(always)]
fn field(start: usize, end: usize, dry: bool) -> Target {
    Target::new(
        if dry && start == end {
            FieldState::Unmatched
        } else {
            FieldState::Span
        },
        start,
        end,
    )
}

/// [`Columns`], ready to be copied.
pub(crate) struct Cuts {
    reach: usize,
    /// The targets of the first targets, which are the same for every line.
    fixed: Box<[Target]>,
    /// Each other target with its start and end, the last segment among them.
    others: Box<[(usize, usize, usize)]>,
    cursor: usize,
}

impl Cuts {
    pub fn new(columns: &Columns) -> Cuts {
        let widen = |offset: u32| {
            if offset == u32::MAX {
                usize::MAX
            } else {
                offset as usize
            }
        };
        let cuts: Vec<_> = columns
            .cuts
            .iter()
            .map(|&(word, start, end)| (usize::from(word), widen(start), widen(end)))
            .collect();
        let is_fixed = |&(index, &(word, _, end)): &(usize, &(usize, usize, usize))| {
            word == index + 1 && end != usize::MAX && word < cuts.len()
        };
        let fixed: Box<[_]> = cuts
            .iter()
            .enumerate()
            .take_while(is_fixed)
            .map(|(_, &(_, start, end))| Target::new(FieldState::Span, start, end))
            .collect();
        Cuts {
            reach: columns.reach as usize,
            others: cuts[fixed.len()..].into(),
            fixed,
            cursor: widen(columns.cursor),
        }
    }

    /// Whether the text is one that they were worked out for.
    #[inline(always)]
    pub fn fit(&self, text: &[u8]) -> bool {
        text.len() > self.reach && is_ascii(&text[..self.reach])
    }
}

/// As the standard test, but quicker on a few dozen bytes.
#[inline(always)]
fn is_ascii(text: &[u8]) -> bool {
    let Some(last) = text.len().checked_sub(16).filter(|&last| last <= 48) else {
        return text.is_ascii();
    };
    let chunk = |at: usize| {
        text[at.min(last)..]
            .first_chunk()
            .map_or(0, |&chunk| u128::from_ne_bytes(chunk))
    };
    let bits = chunk(0) | chunk(16) | chunk(32) | chunk(48);
    bits & u128::from_ne_bytes([0x80; 16]) == 0
}

impl Split {
    pub fn restart(&mut self, tail: usize) {
        *self = Split {
            origin: tail,
            mark: tail,
            missed: self.missed,
            ..Split::default()
        };
    }

    /// Sets the segment and gives it whole. `dry` is the flag's next value, if the trigger decides that.
    #[inline(always)]
    fn cut(&mut self, segment: Range<usize>, dry: Option<bool>) -> Target {
        self.start = segment.start;
        self.end = segment.end;
        self.segment_dry = self.dry;
        self.undecided = dry.is_none();
        self.dry = dry.unwrap_or(self.dry);
        field(segment.start, segment.end, self.segment_dry)
    }

    /// Cuts before a pattern that was `found` there, or was not.
    #[inline(always)]
    pub fn before(
        &mut self,
        found: Option<Range<usize>>,
        cursor: &mut usize,
        tail: usize,
    ) -> Target {
        let missed = found.is_none();
        let found = found.unwrap_or(tail..tail);
        self.missed |= missed;
        self.mark = found.start;
        self.cut(
            std::mem::replace(cursor, found.end)..found.start,
            Some(missed),
        )
    }

    #[inline(always)]
    pub fn rest(&mut self, cursor: &mut usize, tail: usize) -> Target {
        self.mark = tail;
        self.cut(std::mem::replace(cursor, tail)..tail, None)
    }

    #[inline(never)]
    pub fn at_position(
        &mut self,
        text: &[u8],
        anchor: Anchor,
        offset: u32,
        cursor: &mut usize,
    ) -> Target {
        let (tail, count, mark) = (text.len(), offset as usize, self.mark.min(text.len()));
        let reached = match anchor {
            Anchor::Column => skip_characters(text, self.origin, count.saturating_sub(1)),
            Anchor::Forward | Anchor::Length => skip_characters(text, mark, count),
            Anchor::Backward | Anchor::LengthBack => Some(
                (self.origin..mark)
                    .rev()
                    .filter(|&at| is_lead(text[at]))
                    .take(count)
                    .last()
                    .unwrap_or(mark),
            ),
        };
        self.missed |= reached.is_none();
        let to = reached.unwrap_or(tail);
        let ran_out = anchor == Anchor::Column && to == tail && (to > *cursor || reached.is_none());
        let segment = anchor.segment(offset, mark, *cursor, to, tail);
        self.mark = to;
        *cursor = to;
        self.cut(segment, (ran_out || to != tail).then_some(ran_out))
    }

    /// Makes all the cuts, and gives the cursor, if they fit the text.
    #[inline(always)]
    pub fn columns(&mut self, text: &[u8], cuts: &Cuts, targets: &mut [Target]) -> Option<usize> {
        targets
            .get_mut(1..1 + cuts.fixed.len())
            .filter(|_| cuts.fit(text))?
            .copy_from_slice(&cuts.fixed);
        self.last_columns(text, cuts, targets)
    }

    /// The cuts that may differ from line to line.
    #[inline(always)]
    pub fn last_columns(
        &mut self,
        text: &[u8],
        cuts: &Cuts,
        targets: &mut [Target],
    ) -> Option<usize> {
        for &(word, start, end) in &cuts.others {
            self.start = start;
            self.end = end.min(text.len());
            *targets.get_mut(word)? = Target::new(FieldState::Span, self.start, self.end);
        }
        self.mark = text.len().min(cuts.cursor);
        Some(self.mark)
    }

    /// Gives a word of the segment to each target. `solid` is the set of all that is no blank.
    #[inline(always)]
    pub fn words<K: Kernel>(
        &mut self,
        kernel: K,
        text: &[u8],
        solid: &ByteSet,
        targets: &mut [Target],
        fuel: &mut isize,
    ) {
        let segment = text.get(..self.end).unwrap_or(text);
        let (mut at, mut dry) = (self.start, self.segment_dry);
        let mut edges = Edges::new(kernel, solid, segment, at);
        for target in targets {
            let (start, end) = (edges.next(), edges.next());
            *target = field(start, end, dry);
            dry |= start == end;
            at = segment.len().min(end + 1);
        }
        *fuel -= (at.saturating_sub(self.start) / 8) as isize;
        self.dry |= self.undecided && dry;
        self.start = at;
        self.segment_dry = dry;
    }

    #[inline(always)]
    pub fn remainder(&self) -> Target {
        field(self.start, self.end, self.segment_dry)
    }
}
