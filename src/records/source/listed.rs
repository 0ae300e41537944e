//! Lines that the host has split already: the items of an iterable, or the values of a column.

use std::io;
use std::ops::Range;

/// Gives lines batch by batch.
pub trait ListLines: Send {
    /// Adds some lines, or none if there are no more.
    ///
    /// # Errors
    /// If the host cannot get them. Those that it has added are still read.
    fn next(&mut self, lines: &mut Listed) -> io::Result<()>;

    /// Whether each is to give exactly one row, as the values of a column do.
    fn is_column(&self) -> bool {
        false
    }
}

/// A batch of lines, each with or without its end.
#[derive(Default)]
pub struct Listed {
    text: String,
    bytes: Vec<u8>,
    lines: Vec<Stored>,
}

enum Stored {
    Text(Range<usize>),
    Bytes(Range<usize>),
    Null,
}

#[derive(Clone, Copy)]
pub(crate) enum ListedLine<'a> {
    Text(&'a str),
    /// Text that has yet to be decoded, or a binary.
    Bytes(&'a [u8]),
    Null,
}

impl ListedLine<'_> {
    /// The line without its end, and if it `is_first` without a byte-order mark.
    pub fn without_end(self, is_first: bool) -> Self {
        let bounds = |line: &[u8]| {
            let body = line.strip_suffix(b"\n").unwrap_or(line);
            let body = body.strip_suffix(b"\r").unwrap_or(body);
            let mark = "\u{FEFF}".as_bytes();
            let start = if is_first && body.starts_with(mark) {
                mark.len()
            } else {
                0
            };
            start..body.len()
        };
        match self {
            ListedLine::Text(text) => ListedLine::Text(&text[bounds(text.as_bytes())]),
            ListedLine::Bytes(bytes) => ListedLine::Bytes(&bytes[bounds(bytes)]),
            ListedLine::Null => self,
        }
    }
}

impl Listed {
    /// Adds a line of text.
    pub fn push_text(&mut self, line: &str) {
        let start = self.text.len();
        self.text.push_str(line);
        self.lines.push(Stored::Text(start..self.text.len()));
    }

    /// Adds a line as its file holds it.
    pub fn push_bytes(&mut self, line: &[u8]) {
        let start = self.bytes.len();
        self.bytes.extend_from_slice(line);
        self.lines.push(Stored::Bytes(start..self.bytes.len()));
    }

    /// Adds a value of a column that is null.
    pub fn push_null(&mut self) {
        self.lines.push(Stored::Null);
    }

    /// Whether it is as large as a batch should be.
    pub fn is_full(&self) -> bool {
        self.text.len() + self.bytes.len() + self.lines.len() >= super::Intake::Bulk.size()
    }

    pub(crate) fn count(&self) -> usize {
        self.lines.len()
    }

    pub(crate) fn lines(&self) -> impl Iterator<Item = ListedLine<'_>> {
        self.lines.iter().map(|line| match line {
            Stored::Text(range) => ListedLine::Text(&self.text[range.clone()]),
            Stored::Bytes(range) => ListedLine::Bytes(&self.bytes[range.clone()]),
            Stored::Null => ListedLine::Null,
        })
    }
}
