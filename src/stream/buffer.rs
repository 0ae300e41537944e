//! The part of a stream that has come and has not been taken, and where that stands in the whole.

use std::cell::Cell;

use rulemill_vm::Borrowed;
use rulemill_vm::scan::{bytes_before, skip_characters};

use crate::Location;
use crate::machine::NOTHING_BEFORE;

/// A buffer that is smaller than this keeps its memory.
const KEPT: usize = 1 << 20;

pub(super) struct Buffer {
    contents: Contents,
    /// Where the part that has not been taken starts.
    start: usize,
    /// How many bytes came before the contents, and the last two of them.
    dropped: u64,
    before: [u8; 2],
    /// Lines are counted only when asked for, from the last place that was.
    counted: Cell<Count>,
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

/// An offset in the contents, with the lines before it and the characters since the last of those.
#[derive(Clone, Copy, Default)]
struct Count {
    offset: usize,
    lines: usize,
    columns: usize,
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
            counted: Cell::default(),
            line_end,
            partial: Vec::new(),
            is_malformed: false,
        }
    }

    #[inline]
    fn all(&self) -> Borrowed<'_> {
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
        let (taken, left) = (self.start, self.rest().bytes().len());
        if taken == 0 || taken < left {
            return;
        }
        self.counted.set(Count {
            offset: 0,
            ..self.count_to_start()
        });
        self.before = self.before();
        self.dropped = self.offset();
        self.start = 0;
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

    fn count_to_start(&self) -> Count {
        self.counted.set(self.count(self.counted.get(), self.start));
        self.counted.get()
    }

    fn count(&self, from: Count, offset: usize) -> Count {
        let between = self.all().up_to(offset).from(from.offset);
        let last_end =
            memchr::memrchr(self.line_end, between.bytes()).filter(|_| between.is_text());
        let last_line = between.from(last_end.map_or(0, |end| end + 1));
        let columns = last_line.elements_before(last_line.bytes().len());
        match last_end {
            Some(_) => Count {
                offset,
                lines: from.lines + memchr::memchr_iter(self.line_end, between.bytes()).count(),
                columns,
            },
            None => Count {
                offset,
                lines: from.lines,
                columns: from.columns + columns,
            },
        }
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
        let count = self.count(self.count_to_start(), self.start + bytes);
        Location::at(
            (self.offset() as usize).saturating_add(bytes),
            count.lines + 1,
            count.columns + 1,
        )
    }
}
