//! Memoizing, which a run turns to once it has done far more work than its input explains.
//!
//! Only routines without effects are skipped. A search is remembered by range: from every start up to its match, it
//! finds that same match.

use std::ops::Range;

use fxhash::FxHashMap;
use rulemill_compiler::{InputKind, Op, Pc, Reg, Skipping};
use rulemill_values::BufferView;

use super::driver::{Driver, Flow, senseless};
use super::{Run, UnitId};
use crate::Result;
use crate::scan::{Element, Finder, Level};

/// An instruction, and the state of the input that it ran on.
type Site = (UnitId, Pc, u64);

#[derive(Default)]
pub(super) struct Memo {
    /// Where a routine ended, by where it began.
    calls: FxHashMap<(Site, usize), Option<usize>>,
    /// For each search: the starts that its last result holds for, and where that ended.
    searches: FxHashMap<Site, (Range<usize>, Option<usize>)>,
}

impl Memo {
    pub fn clear(&mut self) {
        if !(self.calls.is_empty() && self.searches.is_empty()) {
            *self = Memo::default();
        }
    }

    pub fn footprint(&self) -> usize {
        (self.calls.capacity() + self.searches.capacity()) * size_of::<(Site, Range<usize>, Option<usize>)>()
    }
}

impl Run {
    pub(super) fn start_memoizing(&mut self) {
        (self.core.memoizing, self.core.deepest, self.impatience) = (true, 0, u64::MAX);
    }
}

impl Driver<'_> {
    fn site(&self, pc: Pc) -> Site {
        (self.run.unit, pc, self.run.series.map_or(0, |series| self.vm.heap.version(series.id)))
    }

    /// Forgets what a write may have changed. A version covers the input itself, but not the series in a block.
    pub fn note_writes(&mut self) {
        self.vm.effects += 1;
        if self.run.core.memoizing
            && self.run.series.is_some_and(|series| InputKind::of(series.datatype) == InputKind::Block)
        {
            self.run.memo.clear();
        }
    }

    /// Moves as the routine or the search at `pc` did before, if that is known.
    pub fn recall(&mut self, pc: Pc, skipping: Skipping) -> Option<bool> {
        let (site, at) = (self.site(pc), self.run.core.at);
        let end = match skipping {
            Skipping::ByRange => self.run.memo.searches.get(&site).filter(|(starts, _)| starts.contains(&at))?.1,
            _ => *self.run.memo.calls.get(&(site, at))?,
        };
        self.run.core.at = end.unwrap_or(at);
        Some(end.is_some())
    }

    /// Records the result of the call that the run stands at.
    pub fn remember(&mut self, start: usize, matched: bool) -> Result<()> {
        let Op::Call { entry, .. } = self.instr()?.op else { return Err(senseless()) };
        let end = matched.then_some(self.run.core.at);
        if self.unit()?.skipping(entry) == Skipping::ByRange {
            self.remember_search(entry, start, end.map(|end| self.run.core.found..end));
            return Ok(());
        }
        // A table that would outgrow the memory limit starts again, which costs time but not the run.
        if self.vm.heap.reserve(self.run.footprint() + 3 * self.run.memo.footprint()).is_err() {
            self.run.memo.clear();
        }
        self.run.memo.calls.insert((self.site(entry), start), end);
        Ok(())
    }

    fn remember_search(&mut self, pc: Pc, start: usize, found: Option<Range<usize>>) {
        let starts = start..found.as_ref().map_or(usize::MAX, |found| found.start.saturating_add(1));
        if self.run.memo.searches.len() > 4096 {
            self.run.memo.searches.clear();
        }
        self.run.memo.searches.insert(self.site(pc), (starts, found.map(|found| found.end)));
    }

    pub fn remembered_search(&mut self, mark: Reg, thru: bool, needles: u32) -> Result<Flow> {
        fn find<E: Element>(
            finder: &Finder,
            level: Level,
            input: &[E],
            within: Range<usize>,
            fuel: &mut isize,
        ) -> Option<Range<usize>> {
            finder.find(level, &input[..within.end], within.start, fuel)
        }
        let (pc, at, level) = (self.run.core.pc, self.run.core.at, self.run.core.level);
        self.run.core.registers[self.run.core.frame + usize::from(mark.0)] = at;
        if let Some(matched) = self.recall(pc, Skipping::ByRange) {
            return Ok(matched.into());
        }
        let (finder, within, mut fuel) = (&self.unit()?.finders[needles as usize], at..self.tail(), 0);
        let found = match self.run.series.map(|series| self.vm.heap.buffer(series.id)) {
            None => find(finder, level, self.borrowed.bytes(), within, &mut fuel),
            Some(BufferView::Ascii(bytes) | BufferView::Bytes(bytes)) => {
                find(finder, level, bytes.window().0, within, &mut fuel)
            }
            Some(BufferView::Wide(codes)) => find(finder, level, codes.window().0, within, &mut fuel),
            Some(BufferView::Block(..)) => None,
        };
        self.vm.heap.charge(fuel.unsigned_abs());
        let found = found.map(|found| found.start..if thru { found.end } else { found.start });
        self.run.core.at = found.as_ref().map_or(at, |found| found.end);
        self.remember_search(pc, at, found.clone());
        Ok(found.is_some().into())
    }
}
