//! The data of a series.

use std::borrow::Cow;
use std::ops::Range;

use crate::gap::joined;
use crate::{Block, GapBuffer, Value, lossy_char};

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
            let mut codes = Vec::with_capacity(if text.len() < 64 { text.len() } else { text.chars().count() });
            codes.extend(text.chars().map(u32::from));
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
            Buffer::Ascii(codes.iter().map(|&code| code as u8).collect::<Vec<_>>().into())
        } else {
            Buffer::Wide(codes.into())
        }
    }

    /// Data of the same family as this, made of elements taken from such data.
    pub fn like(&self, elements: Vec<Value>) -> Buffer {
        let code = |element: &Value| match *element {
            Value::Char(code) => code,
            Value::Integer(byte) => byte as u32,
            _ => 0,
        };
        match self {
            Buffer::Ascii(_) | Buffer::Wide(_) => Buffer::from_codes(elements.iter().map(code).collect()),
            Buffer::Bytes(_) => elements.iter().map(|element| code(element) as u8).collect::<Vec<_>>().into(),
            Buffer::Block(_) => elements.into(),
        }
    }

    /// The number of elements.
    #[inline]
    pub fn len(&self) -> usize {
        match self {
            Buffer::Ascii(bytes) | Buffer::Bytes(bytes) => bytes.len(),
            Buffer::Wide(codes) => codes.len(),
            Buffer::Block(block) => block.values.len(),
        }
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

    /// The element at `index`: a char in text, an integer in a binary.
    #[inline]
    pub fn get(&self, index: usize) -> Option<Value> {
        match self {
            Buffer::Ascii(_) | Buffer::Wide(_) => self.code(index).map(Value::Char),
            Buffer::Bytes(bytes) => bytes.get(index).map(|byte| Value::Integer(byte.into())),
            Buffer::Block(block) => block.values.get(index),
        }
    }

    /// The code point or byte at `index`; `None` in a block.
    #[inline]
    pub fn code(&self, index: usize) -> Option<u32> {
        match self {
            Buffer::Ascii(bytes) | Buffer::Bytes(bytes) => bytes.get(index).map(u32::from),
            Buffer::Wide(codes) => codes.get(index),
            Buffer::Block(_) => None,
        }
    }

    /// The code points or bytes from `start` on.
    pub fn codes(&self, start: usize) -> impl Iterator<Item = u32> + Clone {
        (start..).map_while(|index| self.code(index))
    }

    /// The elements from `start` on.
    pub fn elements(&self, start: usize) -> impl Iterator<Item = Value> + Clone {
        (start..).map_while(|index| self.get(index))
    }

    /// The text from `start` on; a binary is decoded as UTF-8.
    pub fn text(&self, start: usize) -> Cow<'_, str> {
        match self {
            Buffer::Wide(codes) => codes.iter(start..usize::MAX).map(lossy_char).collect(),
            _ => match self.bytes(start) {
                Cow::Borrowed(bytes) => String::from_utf8_lossy(bytes),
                Cow::Owned(bytes) => String::from_utf8_lossy(&bytes).into_owned().into(),
            },
        }
    }

    /// The bytes from `start` on; text is encoded as UTF-8.
    pub fn bytes(&self, start: usize) -> Cow<'_, [u8]> {
        match self {
            Buffer::Ascii(bytes) | Buffer::Bytes(bytes) => joined(bytes.pieces(start..usize::MAX)),
            Buffer::Wide(_) => self.text(start).into_owned().into_bytes().into(),
            Buffer::Block(_) => Cow::Borrowed(&[]),
        }
    }

    /// A copy of the elements in `range`, clamped.
    pub fn slice(&self, range: Range<usize>) -> Buffer {
        match self {
            Buffer::Ascii(bytes) => Buffer::Ascii(bytes.to_vec(range).into()),
            Buffer::Bytes(bytes) => Buffer::Bytes(bytes.to_vec(range).into()),
            Buffer::Wide(codes) => Buffer::from_codes(codes.to_vec(range)),
            Buffer::Block(block) => Buffer::Block(block.slice(range)),
        }
    }

    /// Replaces the elements in `range`, clamped, with data of the same family.
    pub fn splice(&mut self, range: Range<usize>, other: &Buffer) {
        match (&mut *self, other) {
            (Buffer::Ascii(bytes), Buffer::Ascii(_)) | (Buffer::Bytes(bytes), Buffer::Bytes(_)) => {
                bytes.splice(range, &other.bytes(0));
            }
            (Buffer::Ascii(_), Buffer::Wide(_)) => {
                *self = Buffer::Wide(self.codes(0).collect::<Vec<_>>().into());
                self.splice(range, other);
            }
            (Buffer::Wide(codes), _) => codes.splice(range, &other.codes(0).collect::<Vec<_>>()),
            (Buffer::Block(block), Buffer::Block(other)) => block.splice(range, other),
            _ => {}
        }
    }

    /// How many bytes would move if `range` were replaced with `length` elements.
    pub(crate) fn moved_by(&self, range: Range<usize>, length: usize) -> usize {
        match self {
            Buffer::Ascii(bytes) | Buffer::Bytes(bytes) => bytes.moved_by(range, length),
            Buffer::Wide(codes) => codes.moved_by(range, length),
            Buffer::Block(block) => block.values.moved_by(range, length),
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
