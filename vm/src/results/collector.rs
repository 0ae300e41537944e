//! `collect` and `keep`. What is kept goes to a flat log, and becomes values only when something needs them.

use std::ops::Range;

use rulemill_compiler::{Event, Gather, InputKind, Keep};
use rulemill_values::{Heap, Marker, Series, Slot, TypeSet, Value};

use super::Trail;
use super::trail::Change;
use crate::input::Reader;
use crate::{Result, Signal};

/// In [`Collector::opens`], a `collect` that has no entry in the log.
const UNLOGGED: usize = usize::MAX;

/// One thing that `collect` has gathered. The root block is the whole log.
#[derive(Clone, Copy, Debug)]
pub enum Kept {
    /// A value.
    Value(Value),
    /// A part of the input.
    Span(KeptSpan),
    /// A block of the entries that follow.
    Block {
        /// How many of them it holds, at any depth.
        entries: usize,
    },
}

/// A kept part of the input. Packed, so that a [`Kept`] is no larger than a value.
#[derive(Clone, Copy, Debug)]
#[repr(C, packed)]
pub struct KeptSpan {
    /// Whether it is a series even if it is one element long.
    pub series: bool,
    /// Its length.
    pub length: u32,
    /// Its offset.
    pub start: usize,
}

const _: () = assert!(size_of::<Kept>() == 16);

impl Kept {
    pub(crate) fn value(&self) -> Option<Value> {
        if let Kept::Value(value) = self {
            Some(*value)
        } else {
            None
        }
    }
}

#[derive(Default)]
pub(crate) struct Collector {
    pub log: Vec<Kept>,
    /// For each running `collect`, the index of its entry in the log.
    pub opens: Vec<usize>,
    /// How many of those gather into a series.
    pub diverted: usize,
    /// Whether the root `collect` has begun.
    pub has_root: bool,
    /// The log holds no span before this index.
    materialized: usize,
    gatherings: Vec<Gathering>,
    /// What backtracking must undo, if it undoes anything.
    pub trail: Option<Trail>,
}

/// A running `collect` that names a word.
struct Gathering {
    /// How many `collect`s were running before it.
    depth: usize,
    destination: Destination,
}

#[derive(Clone, Copy)]
enum Destination {
    /// The log, from this index on.
    Log(usize),
    /// A series, at a position that moves on.
    Into(Series),
    After(Series),
}

/// The block that entries stand for, none of which is a span.
pub(crate) fn build(heap: &mut Heap, entries: &[Kept]) -> Value {
    heap.charge(entries.len());
    // From the last entry back, so that a block's values are ready before it: each with the entries that it covers.
    let mut values: Vec<(Value, usize)> = Vec::new();
    for entry in entries.iter().rev() {
        let built = match *entry {
            Kept::Value(value) => (value, 1),
            Kept::Span(_) => (Value::None, 1),
            Kept::Block { entries } => {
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

impl Collector {
    #[inline(always)]
    pub fn rewind(&mut self) {
        self.log.clear();
        self.opens.clear();
        self.has_root = false;
    }

    /// Clears what only the cold handlers leave behind.
    pub fn reset(&mut self) {
        self.diverted = 0;
        self.materialized = 0;
        self.gatherings.clear();
        self.trail = None;
    }

    /// Whether `keep` may simply add to the log.
    #[inline(always)]
    pub fn can_log(&self) -> bool {
        self.diverted == 0 && !self.opens.is_empty() && self.log.len() != self.log.capacity()
    }

    /// Whether a `collect` can be opened with no allocation.
    #[inline(always)]
    pub fn can_open(&self) -> bool {
        self.log.len() != self.log.capacity() && self.opens.len() != self.opens.capacity()
    }

    /// Makes room in a full log.
    pub fn make_room(&mut self, heap: &Heap) -> Result<()> {
        if self.log.len() == self.log.capacity() {
            let more = self.log.len() / 2 + 64;
            heap.reserve_beside(self.footprint() + more * size_of::<Kept>())?;
            self.log.reserve_exact(more);
        }
        Ok(())
    }

    /// Opens a plain `collect`.
    #[inline(always)]
    pub fn open(&mut self) {
        if self.opens.is_empty() && !self.has_root {
            self.has_root = true;
            self.opens.push(UNLOGGED);
        } else {
            self.opens.push(self.log.len());
            self.log.push(Kept::Block { entries: 0 });
        }
    }

    /// Closes a plain `collect`, and gives the index of its entry.
    #[inline(always)]
    pub fn close(&mut self) -> usize {
        let (index, length) = (self.opens.pop().unwrap_or(UNLOGGED), self.log.len());
        if let Some(entry) = self.log.get_mut(index) {
            *entry = Kept::Block {
                entries: length - index - 1,
            };
        }
        index
    }

    /// The same where the block may have to go into a series.
    pub fn close_diverted(&mut self, reader: &mut Reader<'_>) -> Result<()> {
        let index = self.close();
        if index == UNLOGGED
            || !matches!(
                self.innermost(),
                Some(Destination::Into(_) | Destination::After(_))
            )
        {
            return Ok(());
        }
        let block = self.take_block(reader, index + 1)?;
        self.shorten(index);
        self.keep(reader.heap, block)
    }

    /// The innermost `collect`, if it names a word.
    fn innermost(&mut self) -> Option<&mut Destination> {
        let running = self.opens.len();
        self.gatherings
            .last_mut()
            .filter(|it| it.depth + 1 == running)
            .map(|it| &mut it.destination)
    }

    fn require_collect(&self) -> Result<()> {
        if self.opens.is_empty() {
            Err(Signal::script("parse-keep", &[]))
        } else {
            Ok(())
        }
    }

    pub fn keep(&mut self, heap: &mut Heap, value: Value) -> Result<()> {
        self.require_collect()?;
        let (series, at) = match self.innermost() {
            Some(&mut Destination::Into(series)) => (series, heap.range(series).start),
            Some(&mut Destination::After(series)) => (series, heap.tail(series)),
            _ => {
                self.make_room(heap)?;
                self.log.push(Kept::Value(value));
                return Ok(());
            }
        };
        let length = heap.put(series, at..at, value, true)?;
        if let Some(trail) = &mut self.trail {
            trail.changes.push(Change::Inserted(series.at(at), length));
        }
        if let Some(Destination::Into(series)) = self.innermost() {
            *series = series.at(at + length);
        }
        Ok(())
    }

    /// Keeps a value, or each value of a block if `pick`.
    pub fn keep_value(&mut self, heap: &mut Heap, value: Value, pick: bool) -> Result<()> {
        self.require_collect()?;
        match value.series_in(TypeSet::ANY_BLOCK).filter(|_| pick) {
            Some(block) => heap
                .to_vec(block)
                .into_iter()
                .try_for_each(|value| self.keep(heap, value)),
            None => self.keep(heap, value),
        }
    }

    /// Keeps a part of the input as `how` says, or as a series whatever its length.
    pub fn keep_span(
        &mut self,
        reader: &mut Reader<'_>,
        span: Range<usize>,
        how: Option<Keep>,
    ) -> Result<()> {
        self.require_collect()?;
        let is_series = match how {
            Some(how) => {
                how == Keep::Fitting && !span.is_empty() && reader.after(span.start) < span.end
            }
            None => true,
        };
        if !is_series {
            let mut at = span.start;
            while at < span.end {
                reader.heap.charge(1);
                self.keep(reader.heap, reader.element(at))?;
                at = reader.after(at);
            }
            return Ok(());
        }
        self.make_room(reader.heap)?;
        match u32::try_from(span.len()) {
            Ok(length) if self.can_log() => self.log.push(Kept::Span(KeptSpan {
                series: true,
                length,
                start: span.start,
            })),
            _ => {
                return reader
                    .copy(span)
                    .and_then(|copy| self.keep(reader.heap, copy));
            }
        }
        Ok(())
    }

    /// Takes the entries from `first` on out of the log, as a block.
    fn take_block(&mut self, reader: &mut Reader<'_>, first: usize) -> Result<Value> {
        self.materialize_from(reader, first)?;
        let block = build(reader.heap, self.log.get(first..).unwrap_or_default());
        self.shorten(first);
        Ok(block)
    }

    fn shorten(&mut self, length: usize) {
        self.log.truncate(length);
        self.materialized = self.materialized.min(length);
    }

    pub fn begin_gathering(
        &mut self,
        reader: &mut Reader<'_>,
        how: Gather,
        word: Slot,
    ) -> Result<()> {
        let destination = if how == Gather::Set {
            Destination::Log(self.log.len())
        } else {
            let (target, input) = (reader.read(word)?, reader.kind());
            let accepts = |series: &Series| match InputKind::of(series.datatype) {
                _ if Some(series.id) == reader.input.id() => false,
                InputKind::Binary => input == InputKind::Binary,
                InputKind::Text => input != InputKind::Block,
                _ => true,
            };
            let series = target.series_in(TypeSet::SERIES).filter(accepts);
            let series = series.ok_or_else(|| Signal::script("parse-into-type", &[target]))?;
            self.diverted += 1;
            if how == Gather::Into {
                Destination::Into(series)
            } else {
                Destination::After(series)
            }
        };
        self.gatherings.push(Gathering {
            depth: self.opens.len(),
            destination,
        });
        self.opens.push(UNLOGGED);
        Ok(())
    }

    pub fn end_gathering(&mut self, reader: &mut Reader<'_>, word: Slot) -> Result<()> {
        self.opens.pop();
        match self
            .gatherings
            .pop()
            .ok_or_else(Signal::invalid_bytecode)?
            .destination
        {
            Destination::Log(first) => {
                let block = self.take_block(reader, first)?;
                self.remember(reader, word)?;
                reader.heap.words.capture(word, block);
            }
            _ => self.diverted -= 1,
        }
        Ok(())
    }

    /// Makes the spans in the log values, before the input changes.
    #[inline(always)]
    pub fn materialize(&mut self, reader: &mut Reader<'_>) -> Result<()> {
        if self.materialized < self.log.len() {
            self.materialize_from(reader, self.materialized)?;
            self.materialized = self.log.len();
        }
        Ok(())
    }

    #[inline(never)]
    fn materialize_from(&mut self, reader: &mut Reader<'_>, first: usize) -> Result<()> {
        for entry in self.log.iter_mut().skip(first) {
            if let Kept::Span(KeptSpan {
                start,
                length,
                series,
            }) = *entry
            {
                let end = start.saturating_add(length as usize);
                let is_element = !series && reader.after(start) == end;
                *entry = Kept::Value(if is_element {
                    reader.element(start)
                } else {
                    reader.copy(start..end)?
                });
            }
        }
        Ok(())
    }

    /// Notes a word's value, if the run rolls back.
    pub fn remember(&mut self, reader: &mut Reader<'_>, word: Slot) -> Result<()> {
        if let Some(trail) = &mut self.trail {
            trail
                .changes
                .push(Change::Assigned(word, reader.read(word)?));
        }
        Ok(())
    }

    /// Follows the attempts of a run that rolls back, and undoes those that fail.
    pub fn roll_back(&mut self, heap: &mut Heap, event: Event) {
        let Some(trail) = &mut self.trail else { return };
        let failed = match event {
            Event::Try => return trail.attempts.push((self.log.len(), trail.changes.len())),
            Event::Retry => trail.attempts.last().copied(),
            Event::Settle(matched) => trail.attempts.pop().filter(|_| !matched),
            _ => None,
        };
        let Some((log, changes)) = failed else { return };
        for change in trail
            .changes
            .split_off(changes.min(trail.changes.len()))
            .into_iter()
            .rev()
        {
            match change {
                Change::Assigned(slot, old) => heap.words.set(slot, old),
                Change::Inserted(series, length) => self.unkeep(heap, series, length),
            }
        }
        self.shorten(log);
    }

    /// Takes back what [`Collector::keep`] inserted.
    fn unkeep(&mut self, heap: &mut Heap, series: Series, length: usize) {
        let at = series.index as usize;
        heap.remove(series, at..at + length);
        for gathering in &mut self.gatherings {
            if let Destination::Into(into) = &mut gathering.destination
                && *into == series.at(at + length)
            {
                *into = series;
            }
        }
    }

    pub fn footprint(&self) -> usize {
        size_of_val(&self.log[..])
            + size_of_val(&self.opens[..])
            + self.trail.as_ref().map_or(0, Trail::footprint)
    }

    pub fn mark(&self, marker: &mut Marker) {
        marker.keep_all(self.log.iter().filter_map(Kept::value));
        for gathering in &self.gatherings {
            if let Destination::Into(series) | Destination::After(series) = gathering.destination {
                marker.keep_object(series.id);
            }
        }
        self.trail.iter().for_each(|trail| trail.mark(marker));
    }
}
