//! Reading the input, borrowed or in the heap, and turning captures into values.

use std::ops::Range;

use rulemill_values::{Buffer, GapBuffer, Series, Slot, Type, Value};

use super::core::NOT_A_POSITION;
use super::driver::{Driver, senseless};
use super::rare::element;
use super::{Entry, Held, Kept};
use crate::scan::{count_characters, is_ascii};
use crate::{Result, Signal};

/// Input that stays with the caller.
#[derive(Clone, Copy, Debug)]
pub enum Borrowed<'a> {
    /// Text.
    Text(&'a str),
    /// A binary.
    Bytes(&'a [u8]),
}

impl<'a> Borrowed<'a> {
    /// The bytes.
    #[inline]
    pub fn bytes(self) -> &'a [u8] {
        match self {
            Borrowed::Text(text) => text.as_bytes(),
            Borrowed::Bytes(bytes) => bytes,
        }
    }

    fn copy(self, range: Range<usize>) -> (Type, Buffer) {
        match self {
            Borrowed::Text(text) => (Type::String, text.get(range).unwrap_or_default().into()),
            Borrowed::Bytes(bytes) => (Type::Binary, bytes.get(range).unwrap_or_default().to_vec().into()),
        }
    }
}

impl Driver<'_> {
    pub fn tail(&self) -> usize {
        self.run.series.map_or(self.borrowed.bytes().len(), |series| self.vm.heap.tail(series)).min(self.run.limit)
    }

    /// The element at a position, as `set` gives it.
    pub fn element(&self, at: usize) -> Value {
        match self.run.series {
            Some(series) => self.vm.heap.buffer(series.id).get(at).unwrap_or(Value::None),
            None => element(self.borrowed.bytes(), at, matches!(self.borrowed, Borrowed::Text(_))),
        }
    }

    /// The position after the element at `at`.
    pub fn after(&self, at: usize) -> usize {
        match (self.run.series, self.borrowed) {
            (None, Borrowed::Text(text)) => text.ceil_char_boundary(at + 1).max(at + 1),
            _ => at + 1,
        }
    }

    /// The position as the user counts it, at the cost of the distance from the last one asked for.
    pub fn index(&mut self) -> usize {
        let at = self.run.core.at;
        let (None, Borrowed::Text(text)) = (self.run.series, self.borrowed) else { return at };
        let (offset, index) = self.run.counted;
        let between = count_characters(text.as_bytes().get(offset.min(at)..offset.max(at)).unwrap_or_default());
        self.run.counted = (at, if at < offset { index.saturating_sub(between) } else { index + between });
        self.run.counted.1
    }

    pub fn outermost_index(&mut self) -> usize {
        self.run.outer.first().map(|(series, _)| series.index as usize).unwrap_or_else(|| self.index())
    }

    /// A copy of a part of the input, which a mark may have made run backward.
    pub fn copy(&mut self, Range { start, end }: Range<usize>) -> Result<Value> {
        let range = start.min(end)..start.max(end);
        self.vm.heap.reserve(range.len())?;
        Ok(self.copy_unchecked(range))
    }

    fn copy_unchecked(&mut self, range: Range<usize>) -> Value {
        if let Some(series) = self.run.series {
            return self.vm.heap.copy_range(series, range).into();
        }
        self.vm.heap.charge(range.len());
        let (datatype, buffer) = self.borrowed.copy(range);
        self.vm.heap.add_series(datatype, buffer).into()
    }

    /// The input as a series, into which borrowed input is moved the first time.
    pub fn series(&mut self) -> Result<Series> {
        if let Some(series) = self.run.series {
            return Ok(series);
        }
        self.settle_log();
        let bytes = self.borrowed.bytes();
        self.vm.heap.reserve(bytes.len())?;
        let (datatype, buffer) = match self.borrowed {
            Borrowed::Bytes(_) => {
                (Type::Binary, Buffer::Bytes(GapBuffer::with_room(bytes, |_| true).unwrap_or_default()))
            }
            Borrowed::Text(text) => {
                let ascii = GapBuffer::with_room(bytes, |part| is_ascii(self.run.core.level, part));
                (Type::String, ascii.map_or_else(|| Buffer::Wide(GapBuffer::decoded_with_room(text)), Buffer::Ascii))
            }
        };
        if buffer.len() != bytes.len() {
            self.count_positions_in_characters(bytes);
        }
        let series = self.vm.heap.add_series(datatype, buffer);
        (self.run.series, self.run.core.series) = (Some(series), Some(series.id));
        self.run.copied = self.vm.heap.expect_survivor(series.id);
        self.run.memo.clear();
        Ok(series)
    }

    fn count_positions_in_characters(&mut self, text: &[u8]) {
        const STRIDE: usize = 256;
        let mut before = vec![0];
        text.chunks(STRIDE).for_each(|chunk| before.push(before[before.len() - 1] + count_characters(chunk)));
        let convert = |offset: usize| match text.get(offset / STRIDE * STRIDE..offset) {
            Some(part) if offset & NOT_A_POSITION == 0 => before[offset / STRIDE] + count_characters(part),
            _ => offset,
        };
        let (core, limit) = (&mut self.run.core, &mut self.run.limit);
        let live = core.registers.len().min(core.frame + super::core::FRAME_ROOM);
        let positions = core.registers[..live].iter_mut().chain(&mut core.choices).chain([&mut core.at, limit]);
        positions.for_each(|position| *position = convert(*position));
        for capture in core.captures.iter_mut().filter(|capture| capture.is_pending()) {
            (capture.start, capture.end) = (convert(capture.start as usize) as u64, convert(capture.end));
        }
    }

    /// The slot of one of the running unit's words.
    pub fn slot(&self, word: u16) -> Result<Slot> {
        self.unit()?.program.words.get(usize::from(word)).copied().map(Slot).ok_or_else(senseless)
    }

    pub fn assign(&mut self, word: u16, value: Value) -> Result<()> {
        let slot = self.slot(word)?;
        match self.run.core.captures.get_mut(usize::from(word)).filter(|_| self.run.core.lazy) {
            Some(capture) => {
                capture.held = Held::Stored;
                self.vm.heap.words.set(slot, value);
            }
            None => self.assign_slot(slot, value),
        }
        Ok(())
    }

    /// Assigns a word that has no pending capture.
    pub fn assign_slot(&mut self, slot: Slot, value: Value) {
        if let Some(trail) = &mut self.run.trail {
            trail.assigned(slot, self.vm.heap.words.get(slot));
        }
        self.run.assigned.insert(slot);
        self.vm.heap.words.set(slot, value);
    }

    /// Brings the slot of one of the root unit's words up to date.
    pub fn store_capture(&mut self, word: usize) -> Result<()> {
        let value = match self.run.core.captures.get(word).map(|capture| (capture.held, capture.range())) {
            Some((Held::Span, range)) => self.copy(range)?,
            Some((Held::Reversed, range)) => {
                self.vm.heap.reserve(range.len())?;
                let bytes = range.rev().filter_map(|at| match self.element(at) {
                    Value::Integer(byte) => Some(byte as u8),
                    _ => None,
                });
                let bytes: Vec<_> = bytes.collect();
                self.vm.heap.add_series(Type::Binary, Buffer::Bytes(bytes.into())).into()
            }
            Some((Held::Mark, _)) => self.series()?.at(self.run.core.captures[word].end).into(),
            _ => return Ok(()),
        };
        self.replace_capture(word, value).ok_or_else(senseless)
    }

    fn replace_capture(&mut self, word: usize, copy: Value) -> Option<()> {
        let core = &mut self.run.core;
        let capture = core.captures.get_mut(word)?;
        capture.held = Held::Stored;
        if let Some(entry @ Entry::Span(_)) = core.log.get_mut((capture.kept as usize).wrapping_sub(1)) {
            *entry = Entry::Value(copy);
        }
        let slot = *self.vm.unit(self.run.root)?.program.words.get(word)?;
        self.vm.heap.words.set(Slot(slot), copy);
        Some(())
    }

    /// Brings every slot up to date, for code that may read any.
    #[inline]
    pub fn store_captures(&mut self) -> Result<()> {
        let mut next = 0;
        while let Some(offset) = self.run.core.captures[next..].iter().position(|capture| capture.is_pending()) {
            self.store_capture(next + offset)?;
            next += offset + 1;
        }
        Ok(())
    }

    /// Copies the spans in the log, before the input changes.
    pub fn settle_log(&mut self) {
        self.settle_from(self.run.settled);
        self.run.settled = self.run.core.log.len();
    }

    pub fn settle_from(&mut self, first: usize) {
        for word in 0..self.run.core.captures.len() {
            let capture = self.run.core.captures[word];
            if capture.held == Held::Span && capture.kept as usize > first {
                let copy = self.copy_unchecked(capture.range());
                self.replace_capture(word, copy);
            }
        }
        for index in first..self.run.core.log.len() {
            if let Entry::Span(Kept { start, length, series }) = self.run.core.log[index] {
                let end = start + length as usize;
                let is_element = !series && self.after(start) == end;
                let value = if is_element { self.element(start) } else { self.copy_unchecked(start..end) };
                self.run.core.log[index] = Entry::Value(value);
            }
        }
    }

    /// Makes all that has been captured independent of the input, which is about to change or be swapped.
    #[inline]
    pub fn settle(&mut self) -> Result<()> {
        self.store_captures()?;
        if self.run.series.is_some() && self.run.settled < self.run.core.log.len() {
            self.settle_log();
        }
        Ok(())
    }

    /// The index in the input that a value stands for.
    pub fn position_of(&self, value: Value) -> Result<usize> {
        match value {
            Value::Series(mark) if Some(mark.id) == self.run.core.series => Ok(self.tail().min(mark.index as usize)),
            _ => Err(Signal::script("parse-invalid-ref", &[value])),
        }
    }

    pub fn seek(&mut self, word: u16) -> Result<()> {
        if self.run.core.lazy {
            self.store_capture(word.into())?;
        }
        self.run.core.at = self.position_of(self.vm.heap.words.get(self.slot(word)?))?;
        Ok(())
    }
}
