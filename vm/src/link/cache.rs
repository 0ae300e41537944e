//! The one cache of compiled code, for rules and actions alike, by what each was compiled from.

use std::sync::Arc;

use fxhash::FxHashMap;
use rulemill_compiler::{Mode, Progress, Request};
use rulemill_values::{Heap, Id, Marker, Series};

use super::Unit;

/// After so many units for one key have gone stale, what broke them is assumed no more.
const DEOPTIMIZATION_LIMIT: u32 = 3;

/// A unit in one machine.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct UnitId(u32);

impl UnitId {
    /// The caller of a script.
    pub(crate) const NONE: UnitId = UnitId(u32::MAX);
}

/// What a unit is compiled from.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Key {
    Rules(Request),
    Code(CodeKey),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct CodeKey {
    pub block: Series,
    pub mode: Mode,
    /// If other code hands over: how far it had come, and with how many operands.
    pub handover: Option<(Arc<Progress>, usize)>,
    /// The shape that it did not expect, and the steps that were left of its path.
    pub found: Option<(u64, u16)>,
}

#[derive(Default)]
pub(crate) struct Units {
    cached: Vec<Option<Cached>>,
    free: Vec<UnitId>,
    /// Several units for one key differ in the kinds that they expect of variable words.
    by_key: FxHashMap<Key, Vec<UnitId>>,
    /// Roughly the kilobytes that have been compiled since the last collection.
    added: usize,
}

pub(crate) struct Cached {
    pub unit: Arc<Unit>,
    /// When its assumptions last held.
    pub epoch: u64,
    pub uses: u32,
    pub is_pinned: bool,
    /// The block of an action's code, and its version. It is checked on each entry, so that it needs no watch.
    block: Option<(Id, u64)>,
    is_stale: bool,
    /// How many units for the same key went stale before it.
    generation: u32,
    is_recent: bool,
}

impl Units {
    #[inline(always)]
    pub fn get(&self, id: UnitId) -> Option<&Cached> {
        self.cached.get(id.0 as usize)?.as_ref()
    }

    fn get_mut(&mut self, id: UnitId) -> Option<&mut Cached> {
        self.cached.get_mut(id.0 as usize)?.as_mut()
    }

    pub fn contains(&self, key: &Key) -> bool {
        self.by_key.contains_key(key)
    }

    /// Adds a unit that has just been linked.
    pub fn add(
        &mut self,
        key: Option<Key>,
        unit: Arc<Unit>,
        heap: &Heap,
        generation: u32,
    ) -> UnitId {
        let id = self.free.pop().unwrap_or_else(|| {
            self.cached.push(None);
            UnitId(self.cached.len() as u32 - 1)
        });
        let block = match &key {
            Some(Key::Code(code)) => Some((code.block.id, heap.version(code.block.id))),
            _ => None,
        };
        key.into_iter()
            .for_each(|key| self.by_key.entry(key).or_default().push(id));
        self.added += 1 + unit.program.code.len() / 8 + unit.program.tables.len();
        let epoch = heap.words.epoch();
        self.cached[id.0 as usize] = Some(Cached {
            unit,
            epoch,
            block,
            is_stale: false,
            generation,
            uses: 0,
            is_recent: true,
            is_pinned: false,
        });
        id
    }

    /// Takes in a unit that was linked to an ancestor of this heap, and keeps it for good.
    pub fn pin(&mut self, unit: Arc<Unit>, heap: &Heap) -> UnitId {
        let id = self.add(unit.request.map(Key::Rules), unit, heap, 0);
        if let Some(cached) = self.get_mut(id) {
            // An epoch that never comes, so that the assumptions are checked first.
            cached.epoch = u64::MAX;
            cached.is_pinned = true;
        }
        id
    }

    /// A unit for the key that is right for the words as they are; or else the generation of the next one.
    #[inline]
    pub fn find(&mut self, key: &Key, heap: &mut Heap, input: Option<Id>) -> Result<UnitId, u32> {
        let Some(ids) = self.by_key.get_mut(key) else {
            return Err(0);
        };
        let (mut index, mut generation) = (0, 0);
        while let Some(&id) = ids.get(index) {
            let Some(cached) = &mut self.cached[id.0 as usize] else {
                break;
            };
            let is_edited = cached
                .block
                .is_some_and(|(block, version)| heap.version(block) != version);
            if is_edited || !cached.validate(heap, false) {
                generation = generation.max(cached.generation.saturating_add(1));
                ids.remove(index);
            } else if cached.unit.admits(heap, input) {
                cached.is_recent = true;
                cached.uses = cached.uses.saturating_add(1);
                return Ok(id);
            } else {
                index += 1;
            }
        }
        Err(generation)
    }

    /// The epoch at which a running unit's assumptions hold, unless they have broken.
    pub fn revalidate(&mut self, id: UnitId, heap: &mut Heap) -> Option<u64> {
        let cached = self.get_mut(id)?;
        cached.validate(heap, true).then_some(cached.epoch)
    }

    /// Keeps a unit through the next collection.
    pub fn touch(&mut self, id: UnitId) {
        self.get_mut(id)
            .into_iter()
            .for_each(|cached| cached.is_recent = true);
    }

    /// Whether enough has been compiled to pay for a collection of this heap.
    pub fn is_crowded(&self, heap: &Heap) -> bool {
        self.added > 1024 + self.cached.len() - self.free.len() + heap.footprint() / 1024
    }

    /// Drops the units that have not been used since the last collection, and keeps what the others refer to.
    pub fn mark_and_sweep(&mut self, marker: &mut Marker) {
        for (index, place) in self.cached.iter_mut().enumerate() {
            if place
                .take_if(|cached| !std::mem::take(&mut cached.is_recent) && !cached.is_pinned)
                .is_some()
            {
                self.free.push(UnitId(index as u32));
            }
            if let Some(cached) = place {
                cached.unit.mark(marker);
                cached
                    .block
                    .into_iter()
                    .for_each(|(block, _)| marker.keep_object(block));
            }
        }
        self.by_key.retain(|_, ids| {
            ids.retain(|id| self.cached[id.0 as usize].is_some());
            !ids.is_empty()
        });
        self.added = 0;
    }
}

impl Cached {
    /// Whether its assumptions hold. If they have broken while it is running, what broke them is volatile.
    #[inline]
    fn validate(&mut self, heap: &mut Heap, is_running: bool) -> bool {
        if !self.is_stale && self.epoch != heap.words.epoch() {
            self.check_assumptions(heap, is_running);
        }
        !self.is_stale
    }

    #[cold]
    fn check_assumptions(&mut self, heap: &mut Heap, is_running: bool) {
        let assumptions = &self.unit.program.assumptions;
        heap.charge(
            (assumptions.slots.len() + assumptions.data.len() + assumptions.objects.len()) / 2,
        );
        let (slots, objects) = self.unit.broken(heap);
        self.is_stale = !(slots.is_empty() && objects.is_empty());
        if !self.is_stale {
            self.unit.watch(heap);
            self.epoch = heap.words.epoch();
        } else if is_running || self.generation >= DEOPTIMIZATION_LIMIT {
            slots
                .into_iter()
                .for_each(|slot| heap.words.mark_volatile(slot));
            objects.into_iter().for_each(|id| heap.mark_volatile(id));
        }
    }
}
