//! The data of a series.

use std::ops::Range;

use crate::{Block, BufferView, GapBuffer, Value, utf8};

/// Fixed-width elements, so that an index finds its element at once and survives edits.
#[derive(Clone, Debug)]
pub enum Buffer {
    /// Text that is all ASCII, and so is also UTF-8.
    Ascii(GapBuffer<u8>),
    /// Any other text, as code points.
    Wide(GapBuffer<u32>),
    /// The bytes of a binary.
    Bytes(GapBuffer<u8>),
    /// The values of an `any-block!`.
    Block(Block),
}

impl From<&str> for Buffer {
    fn from(text: &str) -> Buffer {
        if text.is_ascii() {
            Buffer::Ascii(text.as_bytes().to_vec().into())
        } else {
            let mut codes = Vec::with_capacity(if text.len() < 64 {
                text.len()
            } else {
                text.chars().count()
            });
            utf8::decode(text, &mut codes);
            Buffer::Wide(codes.into())
        }
    }
}

impl From<Vec<u8>> for Buffer {
    fn from(bytes: Vec<u8>) -> Buffer {
        Buffer::Bytes(bytes.into())
    }
}

impl From<Vec<Value>> for Buffer {
    fn from(values: Vec<Value>) -> Buffer {
        Buffer::Block(values.into())
    }
}

impl Buffer {
    /// Text of these code points.
    pub fn from_codes(codes: Vec<u32>) -> Buffer {
        if codes.iter().all(|&code| code < 0x80) {
            Buffer::Ascii(
                codes
                    .iter()
                    .map(|&code| code as u8)
                    .collect::<Vec<_>>()
                    .into(),
            )
        } else {
            Buffer::Wide(codes.into())
        }
    }

    /// The data, to read.
    #[inline(always)]
    pub fn view(&self) -> BufferView<'_> {
        match self {
            Buffer::Ascii(bytes) => BufferView::Ascii(bytes.view()),
            Buffer::Wide(codes) => BufferView::Wide(codes.view()),
            Buffer::Bytes(bytes) => BufferView::Bytes(bytes.view()),
            Buffer::Block(block) => BufferView::Block(block.values.view(), block.lines()),
        }
    }

    /// The values, if it is a block.
    #[inline(always)]
    pub(crate) fn block(&mut self) -> Option<&mut Block> {
        if let Buffer::Block(block) = self {
            Some(block)
        } else {
            None
        }
    }

    /// The number of elements.
    #[inline]
    pub fn len(&self) -> usize {
        self.view().len()
    }

    /// Whether there are no elements.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The memory held.
    #[inline(always)]
    pub fn footprint(&self) -> usize {
        match self {
            Buffer::Ascii(bytes) | Buffer::Bytes(bytes) => bytes.footprint(),
            Buffer::Wide(codes) => codes.footprint(),
            Buffer::Block(block) => block.footprint(),
        }
    }

    /// Replaces the elements in `range`, clamped, with data of the same family.
    pub fn splice(&mut self, range: Range<usize>, other: &Buffer) {
        match (&mut *self, other) {
            (Buffer::Ascii(bytes), Buffer::Ascii(_)) | (Buffer::Bytes(bytes), Buffer::Bytes(_)) => {
                bytes.splice(range, &other.view().bytes(0));
            }
            (Buffer::Ascii(_), Buffer::Wide(_)) => {
                *self = Buffer::Wide(self.view().codes(0).collect::<Vec<_>>().into());
                self.splice(range, other);
            }
            (Buffer::Wide(codes), _) => {
                codes.splice(range, &other.view().codes(0).collect::<Vec<_>>())
            }
            (Buffer::Block(block), Buffer::Block(other)) => block.splice(range, other),
            _ => {}
        }
    }

    /// Removes the elements in `range`, clamped.
    pub fn remove(&mut self, range: Range<usize>) {
        match self {
            Buffer::Ascii(bytes) | Buffer::Bytes(bytes) => bytes.splice(range, &[]),
            Buffer::Wide(codes) => codes.splice(range, &[]),
            Buffer::Block(block) => block.splice(range, &Block::default()),
        }
    }

    /// Makes the elements from `index` on contiguous, as [`GapBuffer::expose`] does.
    #[inline]
    pub fn expose(&mut self, index: usize) {
        match self {
            Buffer::Ascii(bytes) | Buffer::Bytes(bytes) => bytes.expose(index),
            Buffer::Wide(codes) => codes.expose(index),
            Buffer::Block(block) => block.values.expose(index),
        }
    }
}
