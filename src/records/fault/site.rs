//! Turns positions in an input into places in its file.

use std::ops::Range;
use std::sync::Arc;

use rulemill_vm::Borrowed;
use rulemill_vm::scan::{count_characters, skip_characters};

use super::Place;
use crate::lexer::{self, Label};

/// Where an input stands in its file.
#[derive(Clone, Copy)]
pub(crate) struct Site<'a> {
    pub name: &'a str,
    /// The input, with as much of the text round it as is known.
    pub context: Borrowed<'a>,
    /// The offset in the context at which the input starts, and the line and column of that.
    pub start: usize,
    pub line: usize,
    pub column: usize,
    pub line_end: u8,
    /// Whether positions count the values that the lexer loads from the text.
    pub is_block: bool,
    /// The lines of the file that are not in the context.
    pub dropped: &'a DroppedLines,
}

impl<'a> Site<'a> {
    /// The site of an input that is all of its file.
    pub fn alone(name: &'a str, input: Borrowed<'a>) -> Site<'a> {
        static NONE: DroppedLines = DroppedLines::NONE;
        Site {
            name,
            context: input,
            start: 0,
            line: 1,
            column: 1,
            line_end: b'\n',
            is_block: false,
            dropped: &NONE,
        }
    }

    pub fn places(self) -> Places<'a> {
        Places {
            site: self,
            position: 0,
            offset: self.start,
            line: self.line,
            column: self.column,
            line_text: None,
        }
    }
}

/// Finds places in one input, each at the cost of its distance from the last.
pub(crate) struct Places<'a> {
    site: Site<'a>,
    /// The last place: how many elements of the input lie before it, and its offset in the context.
    position: usize,
    offset: usize,
    line: usize,
    column: usize,
    line_text: Option<Arc<str>>,
}

impl Places<'_> {
    /// The place after this many characters, bytes or values.
    pub fn at(&mut self, position: usize) -> Place {
        let Borrowed::Text(text) = self.site.context else {
            return self.of_bytes(position..position);
        };
        if self.site.is_block {
            return self.of_bytes(span_of_value(text, position));
        }
        if position < self.position {
            *self = self.site.places();
        }
        let offset = skip_characters(text.as_bytes(), self.offset, position - self.position);
        let offset = offset.unwrap_or(text.len()) - self.site.start;
        self.of_bytes(offset..offset)
    }

    /// The place of a value's span, which counts bytes, or values in a block.
    pub fn of_span(&mut self, span: Range<usize>) -> Place {
        if self.site.is_block {
            self.at(span.start)
        } else {
            self.of_bytes(span)
        }
    }

    fn of_bytes(&mut self, span: Range<usize>) -> Place {
        let site = self.site;
        let text = match site.context {
            Borrowed::Text(text) => text,
            Borrowed::Bytes(bytes) => {
                let mut place = Place::in_bytes(site.name, &bytes[site.start..], span.start);
                place.line = site.line;
                place.column += site.column - 1;
                return place;
            }
        };
        self.move_to(text, text.floor_char_boundary(site.start + span.start));
        let (span, line) = (
            self.offset..self.offset + span.len(),
            site.dropped.original(self.line),
        );
        Place {
            line_text: Some(self.line_text(text)),
            ..Place::with_excerpt(site.name, text, span, line, self.column)
        }
    }

    fn move_to(&mut self, text: &str, offset: usize) {
        if offset < self.offset {
            *self = self.site.places();
        }
        let passed = &text.as_bytes()[self.offset..offset];
        self.position += count_characters(passed);
        self.offset = offset;
        match memchr::memrchr(self.site.line_end, passed) {
            Some(last_end) => {
                self.line += memchr::memchr_iter(self.site.line_end, passed).count();
                self.column = 1 + count_characters(&passed[last_end + 1..]);
                self.line_text = None;
            }
            None => self.column += count_characters(passed),
        }
    }

    /// The line of the last place, which all the places in it share.
    fn line_text(&mut self, text: &str) -> Arc<str> {
        let (before, after) = text.as_bytes().split_at(self.offset);
        let line_end = self.site.line_end;
        let known = self.line_text.get_or_insert_with(|| {
            let start = memchr::memrchr(line_end, before).map_or(0, |end| end + 1);
            match memchr::memchr(line_end, after) {
                Some(end) => {
                    let line = &text[start..before.len() + end];
                    line.strip_suffix('\r').unwrap_or(line).into()
                }
                None => text[start..].into(),
            }
        });
        known.clone()
    }
}

/// The offsets of the first token of the value that has this many before it.
fn span_of_value(text: &str, position: usize) -> Range<usize> {
    let mut values = lexer::values(text);
    values.by_ref().take(position).for_each(drop);
    let passed = text.len() - values.rest().len();
    let token = lexer::tokens(values.rest()).find(|token| token.label() != Label::Comment);
    let span = token.map_or(0..0, |token| token.location().span());
    passed + span.start..passed + span.end
}

/// The lines that have been dropped from a text, so that the others can be given their numbers in the file.
#[derive(Clone, Default)]
pub(crate) struct DroppedLines {
    runs: std::collections::VecDeque<Run>,
}

/// Lines that have been dropped one after another.
#[derive(Clone, Copy)]
struct Run {
    kept_before: usize,
    /// How many have been dropped by its end, in all runs.
    total: usize,
}

impl DroppedLines {
    const NONE: DroppedLines = DroppedLines {
        runs: std::collections::VecDeque::new(),
    };

    pub fn is_empty(&self) -> bool {
        self.runs.is_empty()
    }

    /// Notes that a line is dropped after this many have been kept.
    pub fn add(&mut self, kept_before: usize) {
        let total = self.runs.back().map_or(0, |run| run.total) + 1;
        self.push(Run { kept_before, total });
    }

    /// Takes over what is known of a later part of the same text.
    pub fn extend(&mut self, later: &DroppedLines) {
        for &run in &later.runs {
            self.push(run);
        }
    }

    fn push(&mut self, run: Run) {
        while self
            .runs
            .pop_back_if(|last| last.kept_before >= run.kept_before)
            .is_some()
        {}
        self.runs.push_back(run);
    }

    /// The number in the file of a kept line. Both count from 1.
    pub fn original(&self, line: usize) -> usize {
        let earlier = self.runs.partition_point(|run| run.kept_before < line);
        line + earlier
            .checked_sub(1)
            .map_or(0, |last| self.runs[last].total)
    }

    /// Forgets what only the lines before this one need.
    pub fn forget_before(&mut self, line: usize) {
        let earlier = self.runs.partition_point(|run| run.kept_before < line);
        self.runs.drain(..earlier.saturating_sub(1));
    }
}
