//! The table of remembered results, which a run turns to once it has done far more work than its input explains.
//!
//! A search is remembered by range: from every start up to its match, it finds that same match.

use std::ops::Range;

use fxhash::FxHashMap;
use rulemill_compiler::Pc;

use rulemill_values::{Marker, Slot, Value};

use crate::{Kept, UnitId};

/// An instruction, and the version of the input that it ran on.
pub(crate) type Site = (UnitId, Pc, u64);

pub(crate) struct Remembered {
    pub end: Option<usize>,
    pub effects: Option<Box<Effects>>,
    /// Its part of the log of yielded values.
    pub logged: Range<u32>,
}

/// What a call left behind, whether or not it matched.
pub(crate) struct Effects {
    pub captures: Vec<(Slot, Value)>,
    pub kept: Vec<Kept>,
    /// What the observer needs to repeat its part.
    pub observed: usize,
}

/// How things stood as a call began.
#[derive(Clone, Copy)]
pub(crate) struct Running {
    pub start: usize,
    pub steps: u64,
    pub kept: usize,
    pub logged: usize,
    pub faults: usize,
    pub has_root: bool,
    pub changes: usize,
    pub observed: usize,
}

#[derive(Default)]
pub(crate) struct Memo {
    pub is_on: bool,
    /// The step count at which the run starts to memoize.
    pub threshold: u64,
    /// Where the last remembered search matched.
    pub found: usize,
    /// A call that takes fewer steps is not worth remembering.
    pub least_steps: u64,
    /// What a routine did, by where it began and by the observer's context.
    pub calls: FxHashMap<(Site, usize, u8), Remembered>,
    /// The calls that are running, and are to be remembered.
    pub running: Vec<Running>,
    /// What the call that has just ended has captured.
    pub captures: Vec<(Slot, Value)>,
    /// The bytes that the effects of `calls` take.
    pub effects_size: usize,
    /// For each search: the starts that its last result holds for, and where that ended.
    searches: FxHashMap<Site, (Range<usize>, Option<usize>)>,
}

impl Memo {
    pub fn clear(&mut self) {
        if !(self.calls.is_empty() && self.searches.is_empty()) {
            self.calls = FxHashMap::default();
            self.effects_size = 0;
            self.searches = FxHashMap::default();
        }
    }

    pub fn footprint(&self) -> usize {
        (self.calls.capacity() + self.searches.capacity())
            * size_of::<(Site, Range<usize>, Remembered)>()
            + size_of_val(&self.running[..])
            + self.effects_size
    }

    pub fn mark(&self, marker: &mut Marker) {
        for effects in self.calls.values().filter_map(|call| call.effects.as_ref()) {
            marker.keep_all(effects.captures.iter().map(|&(_, value)| value));
            marker.keep_all(effects.kept.iter().filter_map(Kept::value));
        }
    }

    /// Where a search from `at` ends, if that is known.
    pub fn search(&self, site: Site, at: usize) -> Option<Option<usize>> {
        self.searches
            .get(&site)
            .filter(|(starts, _)| starts.contains(&at))
            .map(|search| search.1)
    }

    pub fn add_search(&mut self, site: Site, start: usize, found: Option<Range<usize>>) {
        let starts = start
            ..found
                .as_ref()
                .map_or(usize::MAX, |found| found.start.saturating_add(1));
        if self.searches.len() > 4096 {
            self.searches.clear();
        }
        self.searches
            .insert(site, (starts, found.map(|found| found.end)));
    }
}
