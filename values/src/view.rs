//! Reading the data of a series, wherever it is stored.

use std::borrow::Cow;
use std::ops::Range;

use crate::gap::joined;
use crate::{Block, Buffer, Elements, LinesView, Value, utf8};

/// The data of a series, to read. Its kinds are those of a [`Buffer`].
#[derive(Clone, Copy, Debug)]
pub enum BufferView<'a> {
    /// Text that is all ASCII.
    Ascii(Elements<'a, u8>),
    /// Any other text.
    Wide(Elements<'a, u32>),
    /// The bytes of a binary.
    Bytes(Elements<'a, u8>),
    /// The values of an `any-block!`.
    Block(Elements<'a, Value>, LinesView<'a>),
}

impl<'a> BufferView<'a> {
    /// The number of elements.
    #[inline(always)]
    pub fn len(self) -> usize {
        match self {
            Self::Ascii(bytes) | Self::Bytes(bytes) => bytes.len(),
            Self::Wide(codes) => codes.len(),
            Self::Block(values, _) => values.len(),
        }
    }

    /// Whether there are no elements.
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    /// The element at `index`: a char in text, an integer in a binary.
    #[inline(always)]
    pub fn get(self, index: usize) -> Option<Value> {
        match self {
            Self::Ascii(_) | Self::Wide(_) => self.code(index).map(Value::Char),
            Self::Bytes(bytes) => bytes.get(index).map(|byte| Value::Integer(byte.into())),
            Self::Block(values, _) => values.get(index),
        }
    }

    /// The code point or byte at `index`; `None` in a block.
    #[inline(always)]
    pub fn code(self, index: usize) -> Option<u32> {
        match self {
            Self::Ascii(bytes) | Self::Bytes(bytes) => bytes.get(index).map(u32::from),
            Self::Wide(codes) => codes.get(index),
            Self::Block(..) => None,
        }
    }

    /// The code points or bytes from `start` on.
    pub fn codes(self, start: usize) -> impl Iterator<Item = u32> + Clone {
        (start..).map_while(move |index| self.code(index))
    }

    /// The elements from `start` on.
    pub fn elements(self, start: usize) -> impl Iterator<Item = Value> + Clone {
        (start..).map_while(move |index| self.get(index))
    }

    /// The text from `start` on; a binary is decoded as UTF-8.
    pub fn text(self, start: usize) -> Cow<'a, str> {
        match self.bytes(start) {
            Cow::Borrowed(bytes) => String::from_utf8_lossy(bytes),
            Cow::Owned(bytes) => String::from_utf8(bytes)
                .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned())
                .into(),
        }
    }

    /// The bytes from `start` on; text is encoded as UTF-8.
    pub fn bytes(self, start: usize) -> Cow<'a, [u8]> {
        match self {
            Self::Ascii(bytes) | Self::Bytes(bytes) => joined(bytes.pieces(start..usize::MAX)),
            Self::Wide(codes) => utf8::encode(codes.pieces(start..usize::MAX)).into(),
            Self::Block(..) => Cow::Borrowed(&[]),
        }
    }

    /// A copy of the elements in `range`, clamped.
    pub fn slice(self, range: Range<usize>) -> Buffer {
        match self {
            Self::Ascii(bytes) => Buffer::Ascii(bytes.to_vec(range).into()),
            Self::Bytes(bytes) => Buffer::Bytes(bytes.to_vec(range).into()),
            Self::Wide(codes) => Buffer::from_codes(codes.to_vec(range)),
            Self::Block(values, lines) => Buffer::Block(Block::slice(values, lines, range)),
        }
    }

    /// Data of the same family as this, made of elements taken from such data.
    pub fn like(self, elements: Vec<Value>) -> Buffer {
        let code = |element: &Value| match *element {
            Value::Char(code) => code,
            Value::Integer(byte) => byte as u32,
            _ => 0,
        };
        match self {
            Self::Ascii(_) | Self::Wide(_) => {
                Buffer::from_codes(elements.iter().map(code).collect())
            }
            Self::Bytes(_) => elements
                .iter()
                .map(|element| code(element) as u8)
                .collect::<Vec<_>>()
                .into(),
            Self::Block(..) => elements.into(),
        }
    }

    /// How many bytes would move if `range` were replaced with `length` elements.
    pub(crate) fn moved_by(self, range: Range<usize>, length: usize) -> usize {
        match self {
            Self::Ascii(bytes) | Self::Bytes(bytes) => bytes.moved_by(range, length),
            Self::Wide(codes) => codes.moved_by(range, length),
            Self::Block(values, _) => values.moved_by(range, length),
        }
    }
}
