//! `collect` and `keep`, where the log alone will not do.

use rulemill_compiler::{Gather, InputKind, Keep, Source};
use rulemill_values::{Heap, Series, Slot, TypeSet, Value};

use super::Entry;
use super::core::UNLOGGED;
use super::driver::{Driver, Flow, senseless};
use crate::{Result, Signal};

/// A running `collect` that names a word.
pub(super) struct Gathering {
    /// How many `collect`s were running before it.
    depth: usize,
    destination: Destination,
}

enum Destination {
    /// The log, from this index on.
    Log(usize),
    /// A series, at a position that moves on.
    Into(Series),
    After(Series),
}

impl Gathering {
    pub fn target(&self) -> Option<Series> {
        match self.destination {
            Destination::Log(_) => None,
            Destination::Into(series) | Destination::After(series) => Some(series),
        }
    }
}

/// The block that settled entries stand for.
pub(super) fn build(heap: &mut Heap, entries: &[Entry]) -> Value {
    heap.charge(entries.len());
    // From the last entry back, so that a block's values are ready before it: each with the entries that it covers.
    let mut values: Vec<(Value, usize)> = Vec::new();
    for entry in entries.iter().rev() {
        let built = match *entry {
            Entry::Value(value) => (value, 1),
            Entry::Span(_) => (Value::None, 1),
            Entry::Block { entries } => {
                let (mut inside, mut covered) = (Vec::new(), 0);
                while let Some((value, count)) = values.pop_if(|_| covered < entries) {
                    inside.push(value);
                    covered += count;
                }
                (heap.add_block(inside), covered + 1)
            }
        };
        values.push(built);
    }
    heap.add_block(values.into_iter().rev().map(|(value, _)| value).collect())
}

impl Driver<'_> {
    /// Makes room in a full log. False if it had room.
    pub fn grow_log(&mut self) -> Result<bool> {
        let length = self.run.core.log.len();
        if length < self.run.core.log.capacity() {
            return Ok(false);
        }
        let more = length / 2 + 64;
        self.vm.heap.reserve(self.run.footprint() + more * size_of::<Entry>())?;
        self.run.core.log.reserve_exact(more);
        Ok(true)
    }

    /// The innermost `collect`, if it names a word.
    fn innermost(&mut self) -> Option<&mut Destination> {
        let running = self.run.core.opens.len();
        self.run
            .gatherings
            .last_mut()
            .filter(|gathering| gathering.depth + 1 == running)
            .map(|gathering| &mut gathering.destination)
    }

    fn require_collect(&self) -> Result<()> {
        if self.run.core.opens.is_empty() { Err(Signal::script("parse-keep", &[])) } else { Ok(()) }
    }

    pub fn keep(&mut self, value: Value) -> Result<()> {
        self.require_collect()?;
        let (series, at_tail) = match self.innermost() {
            Some(&mut Destination::Into(series)) => (series, false),
            Some(&mut Destination::After(series)) => (series, true),
            _ => {
                self.grow_log()?;
                self.run.core.log.push(Entry::Value(value));
                return Ok(());
            }
        };
        let elements = self.vm.heap.elements_for(series.datatype, value, true)?;
        let at = if at_tail { self.vm.heap.tail(series) } else { self.vm.heap.range(series).start };
        self.vm.heap.splice(series, at..at, &elements)?;
        self.note_writes();
        if let Some(trail) = &mut self.run.trail {
            trail.inserted(series.at(at), elements.len());
        }
        if let Some(Destination::Into(series)) = self.innermost() {
            *series = series.at(at + elements.len());
        }
        Ok(())
    }

    /// Takes back what [`Driver::keep`] inserted.
    pub fn unkeep(&mut self, series: Series, length: usize) {
        let at = series.index as usize;
        self.vm.heap.remove(series, at..at + length);
        for gathering in &mut self.run.gatherings {
            if let Destination::Into(into) = &mut gathering.destination
                && *into == series.at(at + length)
            {
                *into = series;
            }
        }
    }

    pub fn keep_span(&mut self, start: usize, how: Keep) -> Result<Flow> {
        self.require_collect()?;
        if self.grow_log()? {
            return Ok(Flow::Stay);
        }
        let end = self.run.core.at;
        if how == Keep::Fitting && start < end && self.after(start) < end {
            let copy = self.copy(start..end)?;
            self.keep(copy)?;
        } else {
            let mut at = start;
            while at < end {
                self.vm.heap.charge(1);
                self.keep(self.element(at))?;
                at = self.after(at);
            }
        }
        Ok(Flow::Next)
    }

    pub fn keep_result(&mut self, pick: bool) -> Result<()> {
        self.require_collect()?;
        match self.run.core.result.series_in(TypeSet::ANY_BLOCK).filter(|_| pick) {
            Some(block) => self.vm.heap.to_vec(block).into_iter().try_for_each(|value| self.keep(value)),
            None => self.keep(self.run.core.result),
        }
    }

    /// Takes the entries from `first` on out of the log, as a block.
    fn take_block(&mut self, first: usize) -> Value {
        self.settle_from(first);
        let block = build(&mut self.vm.heap, self.run.core.log.get(first..).unwrap_or_default());
        self.shorten_log(first);
        block
    }

    pub fn shorten_log(&mut self, length: usize) {
        self.run.core.log.truncate(length);
        self.run.settled = self.run.settled.min(length);
    }

    pub fn close_collect(&mut self) -> Result<()> {
        let index = self.run.core.close();
        if index == UNLOGGED || !matches!(self.innermost(), Some(Destination::Into(_) | Destination::After(_))) {
            return Ok(());
        }
        let block = self.take_block(index + 1);
        self.shorten_log(index);
        self.keep(block)
    }

    pub fn begin_gathering(&mut self, how: Gather, slot: Slot) -> Result<()> {
        let destination = if how == Gather::Set {
            Destination::Log(self.run.core.log.len())
        } else {
            let (target, input) = (self.read(Source::Slot(slot.0), Value::Unset)?, self.kind());
            let accepts = |series: &Series| match InputKind::of(series.datatype) {
                _ if Some(series.id) == self.run.core.series => false,
                InputKind::Binary => input == InputKind::Binary,
                InputKind::Text => input != InputKind::Block,
                _ => true,
            };
            let series = target
                .series_in(TypeSet::SERIES)
                .filter(accepts)
                .ok_or_else(|| Signal::script("parse-into-type", &[target]))?;
            self.run.core.diverted += 1;
            if how == Gather::Into { Destination::Into(series) } else { Destination::After(series) }
        };
        self.run.gatherings.push(Gathering { depth: self.run.core.opens.len(), destination });
        self.run.core.opens.push(UNLOGGED);
        Ok(())
    }

    pub fn end_gathering(&mut self, slot: Slot) -> Result<()> {
        self.run.core.opens.pop();
        match self.run.gatherings.pop().ok_or_else(senseless)?.destination {
            Destination::Log(first) => {
                let block = self.take_block(first);
                // An older capture of the word must not be stored over this one.
                self.read(Source::Slot(slot.0), Value::Unset)?;
                self.assign_slot(slot, block);
            }
            _ => self.run.core.diverted -= 1,
        }
        Ok(())
    }
}
