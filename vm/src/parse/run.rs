//! One run of a program over one input.

use fxhash::FxHashSet;
use rulemill_compiler::{Pc, Place};
use rulemill_values::{Marker, Series, Slot, Value};

use super::core::{Core, FRAME_ROOM};
use super::events::Trail;
use super::gather::Gathering;
use super::memo::Memo;
use super::split::Split;
use super::{Capture, Entry, Held, Unit, UnitId, Units};
use crate::Vm;

/// The state of a run, and afterwards its results. It is reused, so that a warm run allocates nothing.
#[derive(Default)]
pub struct Run {
    pub(super) core: Core,
    pub(super) root: UnitId,
    /// The unit that is running.
    pub(super) unit: UnitId,
    pub(super) callers: Vec<Caller>,
    /// The input, once it is in the heap.
    pub(super) series: Option<Series>,
    /// The size of the copy that was made of borrowed input.
    pub(super) copied: usize,
    /// The index that `/part` makes the tail.
    pub(super) limit: usize,
    /// The inputs that `into` has left, each at its position and with its limit.
    pub(super) outer: Vec<(Series, usize)>,
    /// The log holds no span before this index.
    pub(super) settled: usize,
    pub(super) gatherings: Vec<Gathering>,
    /// The words that were assigned without a capture.
    pub(super) assigned: FxHashSet<Slot>,
    pub(super) awaiting: Awaiting,
    pub(super) callback: Option<Value>,
    /// The rule blocks that a trace has entered and not left.
    pub(super) blocks: Vec<Place>,
    pub(super) last_match: bool,
    /// What backtracking must undo, if it undoes anything.
    pub(super) trail: Option<Trail>,
    pub(super) memo: Memo,
    /// The step count at which the run starts to memoize.
    pub(super) impatience: u64,
    /// A byte offset in borrowed text, and the number of characters before it.
    pub(super) counted: (usize, usize),
    /// What transforms have written.
    pub(super) texts: String,
    /// Whether the captures hold the fixed columns of a program that only cuts them.
    pub(super) has_columns: bool,
    pub(super) matched: bool,
    pub(super) at_tail: bool,
}

/// A unit that is waiting for another, or for a routine whose result is to be remembered.
#[derive(Clone, Copy)]
pub(super) struct Caller {
    pub unit: UnitId,
    pub pc: Pc,
    pub frame: usize,
    pub depth: usize,
    /// The register that holds the start of the block being resumed.
    pub block_start: usize,
    /// The position at which a remembered routine was called.
    pub remembering: Option<usize>,
}

/// What the evaluator's next result is for.
#[derive(Clone, Copy, Default)]
pub(super) enum Awaiting {
    #[default]
    Action,
    Condition,
    Callback,
}

/// How a run begins.
#[derive(Clone, Copy)]
pub struct Start {
    /// The program.
    pub unit: UnitId,
    /// The input, unless it is borrowed.
    pub series: Option<Series>,
    /// The input's length, roughly.
    pub length: usize,
    /// The offset or index that is to be the tail.
    pub limit: usize,
    /// Whether backtracking undoes `keep`, `set` and `copy`. The program must report attempts.
    pub rollback: bool,
}

impl Run {
    /// The run that is kept in a place, or a new one.
    #[inline(always)]
    pub fn reuse(place: &mut Option<Box<Run>>) -> &mut Run {
        #[cold]
        fn fresh(place: &mut Option<Box<Run>>) -> &mut Run {
            place.insert(Box::default())
        }
        match place {
            Some(run) => run,
            None => fresh(place),
        }
    }

    /// Makes ready for a run.
    pub fn begin(&mut self, vm: &Vm, start: Start) {
        vm.unit(start.unit).into_iter().for_each(|unit| self.rewind(start.unit, unit, vm.max_depth));
        let core = &mut self.core;
        (core.at, core.lazy) = (start.series.map_or(0, |series| series.index as usize), !start.rollback);
        (core.series, self.series, self.limit) = (start.series.map(|series| series.id), start.series, start.limit);
        self.trail = start.rollback.then(Trail::default);
        self.set_patience(vm, start.length);
    }

    /// Makes the dispatch loop's own state ready for a run on borrowed input.
    #[inline(always)]
    pub(super) fn rewind(&mut self, id: UnitId, unit: &Unit, depth: usize) {
        let (core, words) = (&mut self.core, unit.program.words.len());
        if core.captures.len() != words || core.registers.is_empty() {
            std::hint::cold_path();
            core.captures.resize(words, Capture::default());
            core.registers.resize(core.registers.len().max(2 * FRAME_ROOM), 0);
        }
        (core.pc, core.frame, core.at, core.deepest, self.root, self.unit) = (unit.entry, 0, 0, depth, id, id);
        self.has_columns = false;
        core.calls.clear();
        core.long_runs.forget();
        // A template assigns every target in every run, and has none of the state that rules have.
        if unit.program.layout.is_some() {
            core.split = Split::default();
            return;
        }
        (core.stop, core.collected, core.diverted, core.lazy) = (false, false, 0, true);
        (core.series, self.series) = (None, None);
        core.captures.iter_mut().for_each(|capture| capture.held = Held::Nothing);
        core.choices.clear();
        core.log.clear();
        core.opens.clear();
    }

    pub(super) fn set_patience(&mut self, vm: &Vm, length: usize) {
        // Rules that read each element a bounded number of times stay well below this.
        self.impatience = vm.heap.work().saturating_add(20_000 + 48 * length as u64);
        if vm.hooks.memoize {
            self.start_memoizing();
        }
    }

    /// Clears what only the driver's help leaves behind.
    pub fn tidy(&mut self) {
        (self.settled, self.counted, self.core.result, self.callback) = (0, (0, 0), Value::Unset, None);
        (self.core.memoizing, self.trail) = (false, None);
        self.callers.clear();
        self.outer.clear();
        self.gatherings.clear();
        self.assigned.clear();
        self.blocks.clear();
        self.texts.clear();
        self.memo.clear();
    }

    /// Returns the words that the last run's rules assigned to their defined values, and lets go of its input.
    pub fn restore_words(&mut self, vm: &mut Vm) {
        let slots = vm.units.get(self.root).map_or(&[][..], |entry| &entry.unit.program.words);
        let stored = slots.iter().zip(&self.core.captures).filter(|(_, capture)| capture.held != Held::Nothing);
        for slot in stored.map(|(&slot, _)| Slot(slot)).chain(self.assigned.iter().copied()) {
            vm.heap.words.set(slot, vm.defined.get(slot.0 as usize).copied().unwrap_or_default());
        }
        self.core.captures.fill(Capture::default());
        // Freed before the next copy is made, a large one leaves it memory that is still in the cache.
        vm.heap.expect_garbage(std::mem::take(&mut self.copied));
        if vm.heap.wants_collection() {
            vm.next_check = 0;
        }
        self.tidy();
    }

    /// Whether the rules matched, whether or not they reached the tail.
    #[inline]
    pub fn matched(&self) -> bool {
        self.matched
    }

    /// Whether they matched and reached it.
    #[inline]
    pub fn at_tail(&self) -> bool {
        self.at_tail
    }

    /// The position: an offset in borrowed input, otherwise an index in [`Run::series`].
    #[inline]
    pub fn position(&self) -> usize {
        self.core.at
    }

    /// The input, if it is in the heap.
    #[inline]
    pub fn series(&self) -> Option<Series> {
        self.series
    }

    /// The program that the run began with.
    #[inline]
    pub fn root(&self) -> UnitId {
        self.root
    }

    /// What each of that program's words or targets holds.
    #[inline]
    pub fn captures(&self) -> &[Capture] {
        &self.core.captures
    }

    /// The root block, if a `collect` made one.
    #[inline]
    pub fn collected(&self) -> Option<&[Entry]> {
        self.core.collected.then_some(&self.core.log)
    }

    /// The text that [`Held::Text`] refers to.
    #[inline]
    pub fn texts(&self) -> &str {
        &self.texts
    }

    /// Whether a template's pattern was not found, or a position lay past the end.
    #[inline]
    pub fn missed(&self) -> bool {
        self.core.split.missed
    }

    /// The memory held outside the heap.
    pub(crate) fn footprint(&self) -> usize {
        let core = &self.core;
        size_of::<usize>() * (core.registers.len() + core.choices.len() + core.calls.len() + core.opens.len())
            + size_of_val(&core.log[..])
            + size_of_val(&self.callers[..])
            + size_of_val(&self.outer[..])
            + self.trail.as_ref().map_or(0, Trail::footprint)
            + self.memo.footprint()
            + self.texts.len()
    }

    pub(crate) fn mark(&self, marker: &mut Marker, units: &mut Units) {
        let kept =
            self.core.log.iter().filter_map(|entry| if let Entry::Value(value) = entry { Some(*value) } else { None });
        let series = self
            .series
            .into_iter()
            .chain(self.outer.iter().map(|outer| outer.0))
            .chain(self.gatherings.iter().filter_map(Gathering::target));
        marker.keep_all(kept.chain(series.map(Value::Series)).chain(self.callback).chain([self.core.result]));
        self.assigned.iter().for_each(|&slot| marker.keep_slot(slot));
        self.trail.iter().for_each(|trail| trail.mark(marker));
        self.callers.iter().map(|caller| caller.unit).chain([self.unit, self.root]).for_each(|unit| units.touch(unit));
    }
}
