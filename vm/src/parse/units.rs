//! The rules that a machine has compiled, by what they were compiled from.

use std::sync::Arc;

use fxhash::FxHashMap;
use rulemill_compiler::{Environment, Request, Verified, compile};
use rulemill_values::{Heap, Id, Marker};

use super::Unit;
use crate::{Result, Signal, Vm, natives};

/// What breaks an assumption this often is assumed no more.
const PATIENCE: u32 = 3;
/// Rules for a short input are not worth optimizing until they have run this often.
const WARM: u32 = 8;

/// A unit in one machine.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct UnitId(u32);

#[derive(Default)]
pub(crate) struct Units {
    entries: Vec<Option<Entry>>,
    free: Vec<UnitId>,
    /// Several units for one request differ in the kinds that they expect of variable words.
    by_request: FxHashMap<Request, Vec<UnitId>>,
    added: usize,
}

pub(super) struct Entry {
    pub unit: Arc<Unit>,
    /// When its assumptions last held.
    pub epoch: u64,
    stale: bool,
    /// How many units for the same request went stale before it.
    generation: u32,
    uses: u32,
    recent: bool,
    pinned: bool,
}

impl Units {
    #[inline(always)]
    pub(super) fn get(&self, id: UnitId) -> Option<&Entry> {
        self.entries.get(id.0 as usize)?.as_ref()
    }

    fn get_mut(&mut self, id: UnitId) -> Option<&mut Entry> {
        self.entries.get_mut(id.0 as usize)?.as_mut()
    }

    fn add(&mut self, unit: Arc<Unit>, epoch: u64, generation: u32) -> UnitId {
        let id = self.free.pop().unwrap_or_else(|| {
            self.entries.push(None);
            UnitId(self.entries.len() as u32 - 1)
        });
        if let Some(request) = unit.request {
            self.by_request.entry(request).or_default().push(id);
        }
        self.added += 1 + unit.program.code.len() / 16 + unit.program.tables.len();
        self.entries[id.0 as usize] =
            Some(Entry { unit, epoch, stale: false, generation, uses: 0, recent: true, pinned: false });
        id
    }

    /// Whether a unit's assumptions hold. If they have broken while it is `running`, what broke them is volatile.
    pub(super) fn validate(&mut self, id: UnitId, heap: &mut Heap, running: bool) -> bool {
        let Some(entry) = self.get_mut(id).filter(|entry| !entry.stale) else { return false };
        if entry.epoch != heap.words.epoch() {
            heap.charge(entry.unit.program.assumptions.slots.len() / 4);
            let (slots, objects) = entry.unit.broken(heap);
            let (slots, objects): (Vec<_>, Vec<_>) = (slots.collect(), objects.collect());
            entry.stale = !(slots.is_empty() && objects.is_empty());
            if running || entry.generation >= PATIENCE {
                slots.into_iter().for_each(|slot| heap.words.mark_volatile(slot));
                objects.into_iter().for_each(|id| heap.mark_volatile(id));
            }
            entry.epoch = if entry.stale { entry.epoch } else { heap.words.epoch() };
        }
        !entry.stale
    }

    /// Keeps a unit through the next collection.
    pub(super) fn touch(&mut self, id: UnitId) {
        if let Some(entry) = self.get_mut(id) {
            entry.recent = true;
        }
    }

    pub fn is_crowded(&self) -> bool {
        self.added > 4096 + self.entries.len() - self.free.len()
    }

    /// Drops the units that have not been used since the last collection, and keeps what the others refer to.
    pub fn mark_and_sweep(&mut self, marker: &mut Marker) {
        for (index, place) in self.entries.iter_mut().enumerate() {
            if place.take_if(|entry| !std::mem::take(&mut entry.recent) && !entry.pinned).is_some() {
                self.free.push(UnitId(index as u32));
            }
            place.iter().for_each(|entry| entry.unit.mark(marker));
        }
        self.by_request.retain(|_, ids| {
            ids.retain(|id| self.entries[id.0 as usize].is_some());
            !ids.is_empty()
        });
        self.added = 0;
    }
}

/// What the compiler needs to know of a machine's heap, and of the series that is being parsed.
pub fn environment(heap: &Heap, input: Option<Id>) -> Environment<'_> {
    Environment { heap, input, shortcut: natives::shortcut }
}

impl Vm {
    /// Takes in a unit that was linked to this heap, or to one that this was cloned from, and keeps it for good.
    pub fn adopt(&mut self, unit: Arc<Unit>) -> UnitId {
        // An epoch that never comes, so that the assumptions are checked first.
        let id = self.units.add(unit, u64::MAX, 0);
        self.units.get_mut(id).into_iter().for_each(|entry| entry.pinned = true);
        id
    }

    /// The unit behind an id that this machine gave.
    #[inline]
    pub fn unit(&self, id: UnitId) -> Option<&Arc<Unit>> {
        self.units.get(id).map(|entry| &entry.unit)
    }

    /// Whether a unit may run as it is, by the quickest test.
    #[inline]
    pub fn is_current(&self, id: UnitId) -> bool {
        self.units.get(id).is_some_and(|entry| entry.pinned && entry.epoch == self.heap.words.epoch())
    }

    /// Compiles rules for the words as they are.
    ///
    /// # Errors
    /// If the rules are too large, or compiling them reaches a limit.
    pub fn compile(&mut self, request: Request, input: Option<Id>) -> Result<Verified> {
        let program = compile(environment(&self.heap, input), request)?;
        self.heap.charge(1000 + 100 * program.code.len());
        self.check_limits()?;
        match self.hooks.transit {
            Some(transit) => transit(program),
            None => program
                .verify()
                .map_err(|error| Signal::error("internal", "bad-program", &[]).saying(error.to_string())),
        }
    }

    /// A unit for the request that is right for the words as they are, compiled if there is none.
    ///
    /// # Errors
    /// If the rules are too large, or compiling them reaches a limit.
    pub fn unit_for(&mut self, request: Request, input: Option<Id>) -> Result<UnitId> {
        let (mut index, mut generation) = (0, 0);
        while let Some(&id) = self.units.by_request.get(&request).and_then(|ids| ids.get(index)) {
            let valid = self.units.validate(id, &mut self.heap, false);
            let Some(entry) = self.units.get_mut(id) else { break };
            if !valid {
                generation = generation.max(entry.generation + 1);
                self.units.by_request.entry(request).or_default().remove(index);
            } else if entry.unit.admits(&self.heap, input) {
                (entry.recent, entry.uses) = (true, entry.uses.saturating_add(1));
                return Ok(id);
            } else {
                index += 1;
            }
        }
        let unit = Unit::link(self.compile(request, input)?, Some(request), &mut self.heap);
        Ok(self.units.add(Arc::new(unit), self.heap.words.epoch(), generation))
    }

    /// As [`Vm::unit_for`], but for a short input: rules that may never run again are compiled cheaply.
    pub(crate) fn quick_unit_for(&mut self, request: Request, input: Option<Id>) -> Result<UnitId> {
        if self.hooks.eager || self.units.by_request.contains_key(&request) {
            return self.unit_for(request, input);
        }
        let quick =
            self.unit_for(Request { shallow: true, passes: rulemill_compiler::Passes::NONE, ..request }, input)?;
        if self.units.get(quick).is_some_and(|entry| entry.uses >= WARM) {
            self.unit_for(request, input)
        } else {
            Ok(quick)
        }
    }
}
