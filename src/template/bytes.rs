//! Records that are bytes: text in some encoding, with binary fields among it.
//!
//! The template runs on a *view*, in which any bytes have a place. Each field is then read from its own bytes, so
//! that a binary field cannot disturb the text beside it.

use std::borrow::Cow;
use std::ops::Range;

/// In a view, each byte of a character but the first, when positions count bytes.
const FILLER: char = '\u{FFFF}';
/// No encoding that can be cut anywhere has longer characters.
const LONGEST: usize = 4;

/// The encoding of the text in records of bytes.
pub trait Codec: Send + Sync {
    /// The text, unless the bytes are not valid.
    fn decode<'a>(&self, bytes: &'a [u8]) -> Option<Cow<'a, str>>;

    /// What to read a field as if it is not valid. By default there is nothing, and that is an error.
    fn replace_invalid<'a>(&self, _bytes: &'a [u8]) -> Option<Cow<'a, str>> {
        None
    }

    /// How many bytes a character takes.
    fn width(&self, character: char) -> usize;
}

pub(super) struct Utf8;

impl Codec for Utf8 {
    fn decode<'a>(&self, bytes: &'a [u8]) -> Option<Cow<'a, str>> {
        str::from_utf8(bytes).ok().map(Cow::Borrowed)
    }

    fn width(&self, character: char) -> usize {
        character.len_utf8()
    }
}

/// A character with one more for each of its further bytes. A blank is filled with blanks, so that it can be trimmed.
fn widened(character: char, width: usize) -> impl Iterator<Item = char> {
    let filler = if character == ' ' { ' ' } else { FILLER };
    [character]
        .into_iter()
        .chain(std::iter::repeat_n(filler, width.saturating_sub(1)))
}

/// Text as it stands in a view whose positions count bytes.
pub(super) fn spell(codec: &dyn Codec, text: &str) -> String {
    text.chars()
        .flat_map(|character| widened(character, codec.width(character)))
        .collect()
}

#[derive(Default)]
pub(super) struct View {
    pub text: String,
    /// For each offset in the text, that in the bytes.
    offsets: Vec<usize>,
}

impl View {
    pub fn set(&mut self, bytes: &[u8], codec: &dyn Codec, counts_bytes: bool) {
        self.text.clear();
        self.offsets.clear();
        match codec
            .decode(bytes)
            .filter(|text| text.chars().count() == bytes.len())
        {
            Some(text) => text
                .chars()
                .enumerate()
                .for_each(|(offset, character)| self.push(character, offset)),
            None => self.set_each(bytes, codec, counts_bytes),
        }
        self.offsets.push(bytes.len());
    }

    fn set_each(&mut self, bytes: &[u8], codec: &dyn Codec, counts_bytes: bool) {
        let mut offset = 0;
        while offset < bytes.len() {
            let read = |width| {
                Some((
                    codec
                        .decode(bytes.get(offset..offset + width)?)?
                        .chars()
                        .next()?,
                    width,
                ))
            };
            let (character, width) = (1..=LONGEST)
                .find_map(read)
                .unwrap_or((char::REPLACEMENT_CHARACTER, 1));
            for (index, part) in
                widened(character, if counts_bytes { width } else { 1 }).enumerate()
            {
                self.push(part, offset + index);
            }
            offset += width;
        }
    }

    fn push(&mut self, character: char, offset: usize) {
        self.text.push(character);
        self.offsets.resize(self.text.len(), offset);
    }

    /// The offsets of the bytes that a part of the text stands for.
    pub fn bytes_of(&self, part: Range<usize>) -> Option<Range<usize>> {
        Some(*self.offsets.get(part.start)?..*self.offsets.get(part.end)?)
    }
}
