//! The table of remembered results, which a run turns to once it has done far more work than its input explains.
//!
//! A search is remembered by range: from every start up to its match, it finds that same match.

use std::ops::Range;

use fxhash::FxHashMap;
use rulemill_compiler::Pc;

use crate::UnitId;

/// An instruction, and the version of the input that it ran on.
pub(crate) type Site = (UnitId, Pc, u64);

#[derive(Default)]
pub(crate) struct Memo {
    pub is_on: bool,
    /// The step count at which the run starts to memoize.
    pub threshold: u64,
    /// Where the last remembered search matched.
    pub found: usize,
    /// Where a routine ended, by where it began.
    pub calls: FxHashMap<(Site, usize), Option<usize>>,
    /// For each search: the starts that its last result holds for, and where that ended.
    searches: FxHashMap<Site, (Range<usize>, Option<usize>)>,
}

impl Memo {
    pub fn clear(&mut self) {
        if !(self.calls.is_empty() && self.searches.is_empty()) {
            self.calls = FxHashMap::default();
            self.searches = FxHashMap::default();
        }
    }

    pub fn footprint(&self) -> usize {
        (self.calls.capacity() + self.searches.capacity()) * size_of::<(Site, Range<usize>, Option<usize>)>()
    }

    /// Where a search from `at` ends, if that is known.
    pub fn search(&self, site: Site, at: usize) -> Option<Option<usize>> {
        self.searches.get(&site).filter(|(starts, _)| starts.contains(&at)).map(|search| search.1)
    }

    pub fn add_search(&mut self, site: Site, start: usize, found: Option<Range<usize>>) {
        let starts = start..found.as_ref().map_or(usize::MAX, |found| found.start.saturating_add(1));
        if self.searches.len() > 4096 {
            self.searches.clear();
        }
        self.searches.insert(site, (starts, found.map(|found| found.end)));
    }
}
