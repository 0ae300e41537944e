//! The rejects of a stream of text, byte for byte.
//!
//! The stream sees text that has been decoded and converted. So the file's own bytes are kept beside it, and a reject
//! is found in them by its lines and columns.

use std::collections::VecDeque;
use std::ops::Range;

use crate::records::frame::Writing;
use crate::records::report::LineAndColumn;
use crate::records::source::LineStyle;

pub(super) struct RawText {
    bytes: Vec<u8>,
    /// How many of them have been passed, and the place after those.
    passed: usize,
    place: LineAndColumn,
    /// The rejects that have not been copied. The last line of one may be yet to come.
    wanted: VecDeque<Range<LineAndColumn>>,
    lines: Option<Lines>,
    is_finished: bool,
}

/// What ends a line in the file, as the stream has read it.
#[derive(Clone, Copy)]
struct Lines {
    style: LineStyle,
    /// The style of CR, if that ends a line by itself too.
    by_return: Option<LineStyle>,
}

impl RawText {
    pub fn new() -> RawText {
        RawText {
            bytes: Vec::new(),
            passed: 0,
            place: LineAndColumn { line: 1, column: 1 },
            wanted: VecDeque::new(),
            lines: None,
            is_finished: false,
        }
    }

    pub fn feed(&mut self, bytes: &[u8], writing: Writing, line_end: u8, is_last: bool) {
        if 2 * self.passed >= self.bytes.len() {
            self.bytes.drain(..std::mem::take(&mut self.passed));
        }
        self.bytes.extend_from_slice(bytes);
        self.is_finished = is_last;
        self.lines = Some(Lines {
            style: LineStyle::new(writing.encoding, line_end),
            by_return: (writing.line_end == "\r").then(|| LineStyle::new(writing.encoding, b'\r')),
        });
    }

    /// Copies these rejects, as far as they have come. No later one begins before `reached`.
    pub fn copy(
        &mut self,
        rejects: Vec<Range<LineAndColumn>>,
        reached: LineAndColumn,
        out: &mut Vec<u8>,
    ) {
        let Some(lines) = self.lines else { return };
        self.wanted.extend(rejects);
        while let Some(Range { start, end }) = self.wanted.front().cloned() {
            let Some(before) = self.distance(lines, start) else {
                return;
            };
            self.pass(before, start);
            let Some(length) = self.distance(lines, end) else {
                return;
            };
            let reject = &self.bytes[self.passed..][..length];
            match lines.by_return {
                Some(by_return) if !lines.style.has_end(reject) => {
                    by_return.copy_with_end(reject, out)
                }
                _ => lines.style.copy_with_end(reject, out),
            }
            self.pass(length, end);
            self.wanted.pop_front();
        }
        if let Some(length) = self.distance(lines, reached) {
            self.pass(length, reached);
        }
    }

    fn pass(&mut self, length: usize, to: LineAndColumn) {
        self.passed += length;
        if to > self.place {
            self.place = to;
        }
    }

    /// How many bytes lie between the present place and a later one; `None` if they have not all come.
    fn distance(&self, lines: Lines, to: LineAndColumn) -> Option<usize> {
        let (rest, mut length) = (&self.bytes[self.passed..], 0);
        if to <= self.place {
            return Some(0);
        }
        for _ in self.place.line..to.line {
            match self.first_end(lines, &rest[length..]) {
                Some(end) => length += end,
                None => return self.is_finished.then_some(rest.len()),
            }
        }
        let column = if to.line == self.place.line {
            self.place.column
        } else {
            1
        };
        Some(
            length
                + lines
                    .style
                    .encoding
                    .length_of(&rest[length..], to.column - column),
        )
    }

    /// The offset after the first line end.
    fn first_end(&self, lines: Lines, bytes: &[u8]) -> Option<usize> {
        let Some(by_return) = lines.by_return else {
            return lines.style.first_end(bytes);
        };
        let width = by_return.written_end().len();
        let mut units = bytes.chunks_exact(width);
        let index = units.position(|unit| lines.style.is_end(unit) || by_return.is_end(unit))?;
        let end = (index + 1) * width;
        match units.next() {
            _ if lines.style.has_end(&bytes[..end]) => Some(end),
            Some(next) if lines.style.is_end(next) => Some(end + width),
            Some(_) => Some(end),
            None => self.is_finished.then_some(end),
        }
    }
}
