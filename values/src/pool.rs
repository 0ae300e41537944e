//! Storage that short series share, so that making one is a bump of a length and dropping one costs nothing.
//!
//! A series that outgrows its room moves to the end of the pool, and the collector closes the holes. One that grows
//! long, or whose line breaks are edited, moves out to a [`Buffer`] of its own.

use std::ops::Range;

use crate::prefetch::prefetch_room;
use crate::{Buffer, BufferView, Elements, LinesView, Value};

/// The most bytes that a series grows to in the pool. An edit moves all the elements after it, so this bounds its cost.
const LONGEST: usize = 1 << 12;

/// The elements of many series, end to end.
#[derive(Clone, Debug, Default)]
pub(crate) struct Pool {
    pub values: Vec<Value>,
    pub bytes: Vec<u8>,
    pub codes: Vec<u32>,
}

/// Where a series' elements lie in the pool.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Part {
    pub kind: Kind,
    /// How many more elements fit after the last.
    pub room: u16,
    pub length: u32,
    pub start: usize,
    /// A bit for each value that begins a line.
    pub lines: u64,
}

/// The forms of a [`Buffer`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Ascii,
    Wide,
    Bytes,
    Block,
}

/// Whether so many elements are few enough for the pool.
#[inline(always)]
pub(crate) fn is_short<T>(length: usize) -> bool {
    length <= LONGEST / size_of::<T>()
}

impl Part {
    #[inline(always)]
    pub fn new(kind: Kind, start: usize, length: usize) -> Part {
        Part {
            kind,
            room: 0,
            length: length as u32,
            start,
            lines: 0,
        }
    }

    #[inline(always)]
    pub fn range(&self) -> Range<usize> {
        self.start..self.start + self.length as usize
    }

    #[inline(always)]
    pub fn footprint(&self) -> usize {
        let width = match self.kind {
            Kind::Ascii | Kind::Bytes => 1,
            Kind::Wide => size_of::<u32>(),
            Kind::Block => size_of::<Value>(),
        };
        width * (self.length as usize + usize::from(self.room))
    }

    /// Replaces the elements in `range`, clamped. False, with no effect, if the series would be too long for the pool.
    #[inline(always)]
    pub fn splice<T: Copy + Default>(
        &mut self,
        pool: &mut Vec<T>,
        range: Range<usize>,
        new: &[T],
    ) -> bool {
        let old_length = self.length as usize;
        let end = range.end.min(old_length);
        let start = range.start.min(end);
        let length = old_length - (end - start) + new.len();
        if !is_short::<T>(length.max(old_length)) {
            return false;
        }
        if length > old_length + usize::from(self.room) {
            self.grow(pool, length);
        }
        let elements = &mut pool[self.start..];
        if end < old_length {
            elements.copy_within(end..old_length, start + new.len());
        }
        elements[start..start + new.len()].copy_from_slice(new);
        self.room = (usize::from(self.room) + old_length - length) as u16;
        self.length = length as u32;
        true
    }

    /// Makes room for at least `length` elements, in place if the series is the last in the pool.
    #[inline(never)]
    pub fn grow<T: Copy + Default>(&mut self, pool: &mut Vec<T>, length: usize) {
        let mut capacity = length.next_multiple_of(2);
        if self.range().end + usize::from(self.room) != pool.len() {
            let moved = self.range();
            self.start = pool.len();
            pool.extend_from_within(moved);
            capacity = (2 * self.length as usize).max(length).max(4);
        }
        pool.resize(self.start + capacity, T::default());
        self.room = (capacity - self.length as usize) as u16;
    }
}

impl Pool {
    #[inline(always)]
    pub fn view(&self, part: &Part) -> BufferView<'_> {
        let range = part.range();
        match part.kind {
            Kind::Ascii => BufferView::Ascii(Elements::from(&self.bytes[range])),
            Kind::Bytes => BufferView::Bytes(Elements::from(&self.bytes[range])),
            Kind::Wide => BufferView::Wide(Elements::from(&self.codes[range])),
            Kind::Block => BufferView::Block(
                Elements::from(&self.values[range]),
                LinesView::Bits(part.lines),
            ),
        }
    }

    /// The memory in use, holes included.
    #[inline(always)]
    pub fn footprint(&self) -> usize {
        size_of_val(&self.values[..]) + self.bytes.len() + size_of_val(&self.codes[..])
    }

    /// Takes in a copy of a buffer, unless it is too long.
    pub fn adopt(&mut self, buffer: &Buffer) -> Option<Part> {
        fn copy<T: Copy>(kind: Kind, pool: &mut Vec<T>, elements: Elements<'_, T>) -> Option<Part> {
            let part = is_short::<T>(elements.len())
                .then(|| Part::new(kind, pool.len(), elements.len()))?;
            elements
                .pieces(0..usize::MAX)
                .into_iter()
                .for_each(|piece| pool.extend_from_slice(piece));
            Some(part)
        }
        match buffer.view() {
            BufferView::Ascii(bytes) => copy(Kind::Ascii, &mut self.bytes, bytes),
            BufferView::Bytes(bytes) => copy(Kind::Bytes, &mut self.bytes, bytes),
            BufferView::Wide(codes) => copy(Kind::Wide, &mut self.codes, codes),
            BufferView::Block(values, LinesView::Bits(lines)) => {
                copy(Kind::Block, &mut self.values, values).map(|part| Part { lines, ..part })
            }
            BufferView::Block(..) => None,
        }
    }

    /// Copies a series from another pool, without its room.
    #[inline(always)]
    pub fn move_in(&mut self, from: &Pool, part: &mut Part) {
        let length = part.length as usize;
        part.room = 0;
        part.start = match part.kind {
            Kind::Ascii | Kind::Bytes => {
                append::<_, 32>(&mut self.bytes, &from.bytes[part.start..], length)
            }
            Kind::Wide => append::<_, 16>(&mut self.codes, &from.codes[part.start..], length),
            Kind::Block => append::<_, 4>(&mut self.values, &from.values[part.start..], length),
        };
    }

    pub fn clear(&mut self) {
        self.values.clear();
        self.bytes.clear();
        self.codes.clear();
    }

    /// Makes room for what a dense text of this length holds, so that the pool is seldom moved as it grows.
    pub fn expect(&mut self, length: usize) {
        self.values.reserve(length / 4);
        self.bytes.reserve(length / 4);
    }
}

/// Adds the first `length` elements, and gives their start.
///
/// A copy of `USUAL` elements needs no call and no guess about its length, so that is preferred.
#[inline(always)]
pub(crate) fn append<T: Copy, const USUAL: usize>(
    pool: &mut Vec<T>,
    elements: &[T],
    length: usize,
) -> usize {
    let start = pool.len();
    prefetch_room(pool);
    match elements.first_chunk::<USUAL>().filter(|_| length <= USUAL) {
        Some(usual) => {
            pool.extend_from_slice(usual);
            pool.truncate(start + length);
        }
        None => pool.extend_from_slice(&elements[..length]),
    }
    start
}
