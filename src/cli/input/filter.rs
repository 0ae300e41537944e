//! Converts the line ends of a text that comes in pieces, and drops the lines that are to be skipped.

use super::Newlines;
use crate::cli::flags::LineFlags;

/// A part of what comes out.
pub enum Piece<'a> {
    Text(&'a str),
    /// A part of one of the first lines, as it was.
    Skipped(&'a str),
    /// A line has been dropped.
    Dropped,
}

pub struct Filter {
    flags: LineFlags,
    /// How many of the first lines have yet to be dropped.
    to_skip: usize,
    newlines: Newlines,
    /// What each LF stands for, once the first line end has told.
    line_end: Option<&'static str>,
    /// Whether the last piece ended in a CR that is being held back.
    has_return: bool,
    /// Whether some lines end in LF alone, though the first ends in CRLF.
    pub is_mixed: bool,
    /// All of the present line so far, while that is blank.
    blanks: Option<String>,
    converted: String,
}

/// Whether a line holds nothing but blanks and its end.
pub fn is_blank(line: &[u8]) -> bool {
    line.iter()
        .all(|byte| matches!(byte, b' ' | b'\t' | b'\r' | b'\n' | 0))
}

impl Filter {
    pub fn new(flags: LineFlags, newlines: Newlines) -> Filter {
        Filter {
            flags,
            to_skip: flags.skip,
            newlines,
            line_end: (newlines == Newlines::Keep || flags.ends_at_nul).then_some("\n"),
            has_return: false,
            is_mixed: false,
            blanks: Some(String::new()),
            converted: String::new(),
        }
    }

    pub fn line_end(&self) -> &'static str {
        self.line_end.unwrap_or("\n")
    }

    pub fn is_skipping(&self) -> bool {
        self.to_skip > 0
    }

    pub fn push(&mut self, text: &str, is_last: bool, sink: &mut impl FnMut(Piece<'_>)) {
        let mut converted = std::mem::take(&mut self.converted);
        let mut text = self.convert(text, is_last, &mut converted);
        let end = char::from(self.flags.line_end());
        while self.to_skip > 0 && !text.is_empty() {
            let line;
            (line, text) = text.split_at(text.find(end).map_or(text.len(), |at| at + 1));
            sink(Piece::Skipped(line));
            if line.ends_with(end) {
                self.to_skip -= 1;
                sink(Piece::Dropped);
            }
        }
        if self.flags.skip_blank {
            text.split_inclusive(end)
                .for_each(|line| self.drop_if_blank(line, line.ends_with(end), sink));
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
                blanks
                    .iter()
                    .filter(|blanks| !blanks.is_empty())
                    .for_each(|blanks| sink(Piece::Text(blanks)));
                sink(Piece::Text(part));
            }
        }
        if ends_line {
            self.blanks = Some(String::new());
        }
    }

    fn convert<'a>(&mut self, text: &'a str, is_last: bool, converted: &'a mut String) -> &'a str {
        let is_kept =
            |filter: &Filter| filter.line_end == Some("\n") && filter.newlines != Newlines::Lf;
        if is_kept(self) || self.flags.ends_at_nul {
            return text;
        }
        converted.clear();
        let mut rest = text;
        loop {
            if self.has_return && (is_last || !rest.is_empty()) {
                self.has_return = false;
                let is_pair = rest.starts_with('\n');
                rest = &rest[usize::from(is_pair)..];
                converted.push(self.read_return(is_pair));
            }
            let Some(at) =
                memchr::memchr2(b'\r', b'\n', rest.as_bytes()).filter(|_| !is_kept(self))
            else {
                break;
            };
            self.has_return = rest.as_bytes()[at] == b'\r';
            converted.push_str(&rest[..at + usize::from(!self.has_return)]);
            if !self.has_return {
                self.is_mixed |= *self.line_end.get_or_insert("\n") != "\n";
            }
            rest = &rest[at + 1..];
        }
        converted.push_str(rest);
        converted
    }

    /// What a CR is read as, with the LF after it if it is one of a pair.
    fn read_return(&mut self, is_pair: bool) -> char {
        let written = if is_pair { "\r\n" } else { "\r" };
        if is_pair
            || self.newlines == Newlines::Lf && self.line_end.is_none_or(|known| known == written)
        {
            self.is_mixed |= *self.line_end.get_or_insert(written) != written;
            return '\n';
        }
        '\r'
    }
}

/// For each run of dropped lines, how many lines were kept before it and how many have been dropped with it.
#[derive(Default)]
pub struct DroppedLines {
    runs: std::collections::VecDeque<(usize, usize)>,
}

impl DroppedLines {
    pub fn add(&mut self, kept: usize) {
        let dropped = self.runs.back().map_or(0, |run| run.1);
        self.runs.pop_back_if(|run| run.0 == kept);
        self.runs.push_back((kept, dropped + 1));
    }

    /// The number in the file of a kept line. Both count from 1.
    pub fn original(&self, line: usize) -> usize {
        let earlier = self.runs.partition_point(|run| run.0 < line);
        line + earlier.checked_sub(1).map_or(0, |last| self.runs[last].1)
    }

    /// Forgets what only the lines before this one need.
    pub fn forget_before(&mut self, line: usize) {
        self.runs.drain(
            ..self
                .runs
                .partition_point(|run| run.0 < line)
                .saturating_sub(1),
        );
    }
}
