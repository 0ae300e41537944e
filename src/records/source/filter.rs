//! Converts the line ends of a text that comes in pieces, and drops the lines that are to be skipped.

use super::line_ends::Converter;
use super::{Newlines, Reading};

/// A part of what comes out.
pub(crate) enum Piece<'a> {
    Text(&'a str),
    /// A part of one of the first lines, which are skipped.
    Skipped(&'a str),
    /// A line has been dropped.
    Dropped,
}

pub(crate) struct Filter {
    line_end: char,
    skips_blank: bool,
    /// How many of the first lines have yet to be dropped.
    to_skip: usize,
    converter: Converter,
    /// All of the present line so far, while that is blank.
    blanks: Option<String>,
    converted: String,
}

/// Whether a line holds nothing but blanks and its end.
pub(crate) fn is_blank(line: &[u8]) -> bool {
    line.iter()
        .all(|byte| matches!(byte, b' ' | b'\t' | b'\r' | b'\n' | 0))
}

impl Filter {
    pub fn new(reading: &Reading, newlines: Newlines) -> Filter {
        Filter {
            line_end: reading.line_end().into(),
            skips_blank: reading.skip_blank,
            to_skip: reading.skip,
            converter: Converter::new(if reading.ends_at_nul {
                Newlines::Keep
            } else {
                newlines
            }),
            blanks: Some(String::new()),
            converted: String::new(),
        }
    }

    /// What each LF that it has given stands for.
    pub fn written_end(&self) -> &'static str {
        self.converter.line_end()
    }

    /// Whether some lines have ended otherwise than the first.
    pub fn is_mixed(&self) -> bool {
        self.converter.is_mixed
    }

    pub fn is_skipping(&self) -> bool {
        self.to_skip > 0
    }

    pub fn push(&mut self, text: &str, is_last: bool, sink: &mut impl FnMut(Piece<'_>)) {
        let mut converted = std::mem::take(&mut self.converted);
        let mut text = self.converter.convert(text, is_last, &mut converted);
        let end = self.line_end;
        while self.to_skip > 0 && !text.is_empty() {
            let line;
            (line, text) = text.split_at(text.find(end).map_or(text.len(), |at| at + 1));
            sink(Piece::Skipped(line));
            if line.ends_with(end) {
                self.to_skip -= 1;
                sink(Piece::Dropped);
            }
        }
        if self.skips_blank {
            for line in text.split_inclusive(end) {
                self.drop_if_blank(line, line.ends_with(end), sink);
            }
        } else {
            sink(Piece::Text(text));
        }
        self.converted = converted;
    }

    fn drop_if_blank(&mut self, part: &str, ends_line: bool, sink: &mut impl FnMut(Piece<'_>)) {
        match self.blanks.take() {
            Some(_) if ends_line && is_blank(part.as_bytes()) => sink(Piece::Dropped),
            Some(blanks) if is_blank(part.as_bytes()) => self.blanks = Some(blanks + part),
            blanks => {
                sink(Piece::Text(&blanks.unwrap_or_default()));
                sink(Piece::Text(part));
            }
        }
        if ends_line {
            self.blanks = Some(String::new());
        }
    }
}
