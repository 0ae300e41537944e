//! Storage that loaded series share, so that loading needs no allocation for each.
//!
//! A series moves out to a [`Buffer`] of its own when it is first edited, or survives a collection.

use std::ops::Range;

use crate::heap::{Body, Object};
use crate::prefetch::prefetch_room;
use crate::{Buffer, BufferView, Elements, Heap, Id, LinesView, Value};

/// A longer text gets a buffer of its own at once.
const LONGEST: usize = 1 << 12;

/// The elements of many series, end to end.
#[derive(Clone, Debug, Default)]
pub(crate) struct Pool {
    values: Vec<Value>,
    bytes: Vec<u8>,
    codes: Vec<u32>,
}

/// Where a series' elements lie in the pool.
#[derive(Clone, Debug)]
pub(crate) struct Part {
    kind: Kind,
    range: Range<usize>,
    /// A bit for each value that begins a line.
    lines: u64,
}

#[derive(Clone, Copy, Debug)]
enum Kind {
    Ascii,
    Wide,
    Bytes,
    Block,
}

impl Part {
    #[inline(always)]
    pub fn footprint(&self) -> usize {
        (self.range.end - self.range.start)
            * match self.kind {
                Kind::Ascii | Kind::Bytes => 1,
                Kind::Wide => size_of::<u32>(),
                Kind::Block => size_of::<Value>(),
            }
    }
}

impl Pool {
    #[inline(always)]
    pub fn view(&self, part: &Part) -> BufferView<'_> {
        let range = part.range.clone();
        match part.kind {
            Kind::Ascii => BufferView::Ascii(Elements::from(&self.bytes[range])),
            Kind::Bytes => BufferView::Bytes(Elements::from(&self.bytes[range])),
            Kind::Wide => BufferView::Wide(Elements::from(&self.codes[range])),
            Kind::Block => BufferView::Block(Elements::from(&self.values[range]), LinesView::Bits(part.lines)),
        }
    }

    /// Gives a pooled series a buffer of its own, and says how large that is.
    #[inline(always)]
    pub fn move_out(&self, body: &mut Body) -> usize {
        #[cold]
        fn copy(view: BufferView<'_>, body: &mut Body) -> usize {
            let buffer = view.slice(0..usize::MAX);
            let bytes = buffer.footprint();
            *body = Body::Buffer(buffer);
            bytes
        }
        if let Body::Pooled(part) = body { copy(self.view(part), body) } else { 0 }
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

/// Adds the first `length` elements. A copy of `USUAL` elements needs no guess about its length, so that is preferred.
#[inline(always)]
fn append<T: Copy, const USUAL: usize>(pool: &mut Vec<T>, elements: &[T], length: usize) -> Range<usize> {
    let range = pool.len()..pool.len() + length;
    prefetch_room(pool);
    match elements.first_chunk::<USUAL>().filter(|_| length <= USUAL) {
        Some(usual) => {
            pool.extend_from_slice(usual);
            pool.truncate(range.end);
        }
        None => pool.extend_from_slice(&elements[..length]),
    }
    range
}

impl Heap {
    #[inline(always)]
    fn add_part(&mut self, kind: Kind, range: Range<usize>, lines: u64) -> Id {
        let part = Part { kind, range, lines };
        prefetch_room(&mut self.objects);
        self.add_made(size_of::<Object>() + part.footprint(), || Body::Pooled(part))
    }

    /// A block of the first `length` values, with a bit for each that begins a line.
    #[inline(always)]
    pub(crate) fn pool_values(&mut self, values: &[Value], length: usize, lines: u64) -> Id {
        let range = append::<_, 8>(&mut self.pool.values, values, length);
        self.add_part(Kind::Block, range, lines)
    }

    /// Text of the first `length` bytes, which are ASCII.
    #[inline(always)]
    pub(crate) fn pool_ascii(&mut self, bytes: &[u8], length: usize) -> Id {
        if length > LONGEST {
            return self.add_buffer(Buffer::Ascii(bytes[..length].to_vec().into()));
        }
        let range = append::<_, 64>(&mut self.pool.bytes, bytes, length);
        self.add_part(Kind::Ascii, range, 0)
    }

    /// Text of the first `length` code points.
    #[inline(always)]
    pub(crate) fn pool_codes(&mut self, codes: &[u32], length: usize, is_ascii: bool) -> Id {
        if is_ascii {
            let start = self.pool.bytes.len();
            self.pool.bytes.extend(codes[..length].iter().map(|&code| code as u8));
            return self.add_part(Kind::Ascii, start..start + length, 0);
        }
        let range = append::<_, 48>(&mut self.pool.codes, codes, length);
        self.add_part(Kind::Wide, range, 0)
    }

    /// A binary of the bytes that `decode` adds, unless it fails.
    #[inline(always)]
    pub(crate) fn pool_binary(&mut self, decode: impl FnOnce(&mut Vec<u8>) -> Option<()>) -> Option<Id> {
        let start = self.pool.bytes.len();
        if decode(&mut self.pool.bytes).is_none() {
            self.pool.bytes.truncate(start);
            return None;
        }
        Some(self.add_part(Kind::Bytes, start..self.pool.bytes.len(), 0))
    }
}
