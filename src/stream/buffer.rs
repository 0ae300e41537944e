//! The part of a stream that has come and has not been taken, and where that stands in the whole.

use std::cell::Cell;

use rulemill_vm::Borrowed;
use rulemill_vm::scan::{bytes_before, skip_characters};

use super::Position;
use crate::Location;
use crate::machine::NOTHING_BEFORE;

/// A buffer that is smaller than this keeps its memory.
const KEPT: usize = 1 << 22;
/// The most of the present line that is kept after it has been taken.
const LONGEST_LINE_START: usize = 1 << 16;

pub(super) struct Buffer {
    contents: Contents,
    /// Where the part that has not been taken starts.
    start: usize,
    /// How many bytes came before the contents, and the last two of them.
    dropped: u64,
    before: [u8; 2],
    /// Lines are counted only when asked for, from the last place that was.
    counted: Cell<Position>,
    pub keeps_line_start: bool,
    pub line_end: u8,
    /// The start of a character whose end has yet to come.
    partial: Vec<u8>,
    /// Whether bytes that are not UTF-8 follow the contents.
    pub is_malformed: bool,
}

enum Contents {
    Text(String),
    Bytes(Vec<u8>),
}

impl Buffer {
    pub fn new(is_text: bool, line_end: u8) -> Buffer {
        Buffer {
            contents: if is_text {
                Contents::Text(String::new())
            } else {
                Contents::Bytes(Vec::new())
            },
            start: 0,
            dropped: 0,
            before: NOTHING_BEFORE,
            counted: Cell::new(Position::START),
            keeps_line_start: false,
            line_end,
            partial: Vec::new(),
            is_malformed: false,
        }
    }

    /// Empties it for another input.
    pub fn clear(&mut self) {
        let mut contents = std::mem::replace(&mut self.contents, Contents::Bytes(Vec::new()));
        match &mut contents {
            Contents::Text(text) => {
                text.clear();
                text.shrink_to(KEPT);
            }
            Contents::Bytes(bytes) => {
                bytes.clear();
                bytes.shrink_to(KEPT);
            }
        }
        *self = Buffer {
            contents,
            keeps_line_start: self.keeps_line_start,
            ..Buffer::new(false, self.line_end)
        };
    }

    /// Makes an empty buffer stand at this place of its input.
    #[cfg(feature = "records")]
    pub fn start_at(&mut self, start: Position) {
        self.dropped = start.offset;
        self.counted.set(start);
    }

    #[inline]
    pub fn all(&self) -> Borrowed<'_> {
        match &self.contents {
            Contents::Text(text) => Borrowed::Text(text),
            Contents::Bytes(bytes) => Borrowed::Bytes(bytes),
        }
    }

    #[inline]
    pub fn rest(&self) -> Borrowed<'_> {
        self.all().from(self.start)
    }

    #[inline]
    pub fn take(&mut self, length: usize) {
        self.start += length;
    }

    pub fn offset(&self) -> u64 {
        self.dropped + self.start as u64
    }

    #[inline]
    pub fn before(&self) -> [u8; 2] {
        bytes_before(self.all().bytes(), self.start, self.before)
    }

    pub fn push_text(&mut self, piece: &str) {
        self.end_character();
        self.compact();
        match &mut self.contents {
            _ if self.is_malformed => {}
            Contents::Text(text) => text.push_str(piece),
            Contents::Bytes(bytes) => bytes.extend_from_slice(piece.as_bytes()),
        }
    }

    pub fn push(&mut self, mut piece: &[u8]) {
        self.compact();
        let text = match &mut self.contents {
            Contents::Text(text) => text,
            Contents::Bytes(bytes) => return bytes.extend_from_slice(piece),
        };
        while !self.partial.is_empty() && !self.is_malformed {
            let Some(&byte) = piece.split_off_first() else {
                return;
            };
            self.partial.push(byte);
            match str::from_utf8(&self.partial) {
                Ok(character) => {
                    text.push_str(character);
                    self.partial.clear();
                }
                Err(error) => self.is_malformed = error.error_len().is_some(),
            }
        }
        match simdutf8::compat::from_utf8(piece) {
            _ if self.is_malformed => {}
            Ok(valid) => text.push_str(valid),
            Err(error) => {
                let (valid, rest) = piece.split_at(error.valid_up_to());
                text.push_str(simdutf8::basic::from_utf8(valid).unwrap_or_default());
                self.is_malformed = error.error_len().is_some();
                self.partial.extend(rest.iter().take(3));
            }
        }
    }

    /// Notes that no more of the last character is to come.
    pub fn end_character(&mut self) {
        self.is_malformed |= !self.partial.is_empty();
    }

    /// Drops what has been taken, once that is at least as much as must then be moved.
    fn compact(&mut self) {
        if self.start <= self.rest().bytes().len() {
            return;
        }
        let taken = self.first_to_keep();
        let left = self.all().bytes().len() - taken;
        if taken < left {
            return;
        }
        self.position_after(0);
        self.before = bytes_before(self.all().bytes(), taken, self.before);
        self.dropped += taken as u64;
        self.start -= taken;
        match &mut self.contents {
            Contents::Text(text) => {
                text.drain(..taken);
                text.shrink_to(KEPT.max(2 * left));
            }
            Contents::Bytes(bytes) => {
                bytes.drain(..taken);
                bytes.shrink_to(KEPT.max(2 * left));
            }
        }
    }

    fn first_to_keep(&self) -> usize {
        match &self.contents {
            Contents::Text(text) if self.keeps_line_start => {
                let earliest =
                    text.ceil_char_boundary(self.start.saturating_sub(LONGEST_LINE_START));
                let last_end =
                    memchr::memrchr(self.line_end, &text.as_bytes()[earliest..self.start]);
                earliest + last_end.map_or(0, |end| end + 1)
            }
            _ => self.start,
        }
    }

    /// The place that lies this many bytes into what has not been taken.
    pub fn position_after(&self, length: usize) -> Position {
        let counted = self.counted.get();
        let uncounted = self
            .all()
            .up_to(self.start)
            .from((counted.offset - self.dropped) as usize);
        let start = counted.after(uncounted, self.line_end);
        self.counted.set(start);
        start.after(self.rest().up_to(length), self.line_end)
    }

    /// The place that lies this many elements into what has not been taken.
    pub fn locate(&self, position: usize) -> Location {
        let rest = self.rest();
        let bytes = if rest.is_text() {
            skip_characters(rest.bytes(), 0, position)
        } else {
            Some(position)
        };
        let bytes = bytes.unwrap_or(usize::MAX).min(rest.bytes().len());
        let Position {
            offset,
            line,
            column,
        } = self.position_after(bytes);
        Location::at(offset as usize, line, column)
    }
}
