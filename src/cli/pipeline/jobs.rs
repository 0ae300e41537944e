//! Cuts the files into jobs.

use std::path::PathBuf;
use std::sync::Arc;

use super::Plan;
use crate::cli::Result;
use crate::cli::input::{self, Buffer, LineReader, LineStyle, RecordReader};
use crate::cli::output::Diagnostic;

/// What one input is.
#[derive(Clone, Copy)]
pub enum Cut {
    Whole,
    Lines,
    Records(usize),
}

pub(super) struct Job {
    /// The file's number and its name.
    pub file: (usize, Arc<str>),
    pub content: Content,
}

pub(super) enum Content {
    Whole(Vec<u8>),
    /// In the buffer. The first of a file's has the byte-order mark to write.
    Lines(LineStyle),
    /// In the buffer.
    Records(usize),
    Unreadable(Box<Diagnostic>),
}

enum Reader {
    Lines(LineReader),
    Records(RecordReader, usize),
}

pub(super) struct Jobs<'a> {
    plan: &'a Plan<'a>,
    paths: std::vec::IntoIter<PathBuf>,
    file: (usize, Arc<str>),
    reader: Option<Reader>,
    turns: std::ops::RangeFrom<usize>,
}

impl<'a> Jobs<'a> {
    pub fn new(plan: &'a Plan<'a>, paths: Vec<PathBuf>) -> Jobs<'a> {
        Jobs { plan, paths: paths.into_iter(), file: (0, "".into()), reader: None, turns: 0.. }
    }

    /// The next job, and its turn.
    pub fn next(&mut self, buffer: &mut Buffer) -> Option<(usize, Job)> {
        let content = self.content(buffer).unwrap_or_else(|diagnostic| {
            self.reader = None;
            Some(Content::Unreadable(diagnostic))
        })?;
        Some((self.turns.next()?, Job { file: self.file.clone(), content }))
    }

    fn content(&mut self, buffer: &mut Buffer) -> Result<Option<Content>> {
        let Plan { reading, cut, is_binary, .. } = *self.plan;
        loop {
            let content = match &mut self.reader {
                Some(Reader::Lines(reader)) => {
                    let (has_lines, style) =
                        (reader.next(&self.file.1, buffer, reading.most_bytes(0))?, reader.style.clone());
                    reader.style.mark.clear();
                    (has_lines || !style.mark.is_empty()).then_some(Content::Lines(style))
                }
                Some(Reader::Records(reader, length)) => {
                    reader.next(&self.file.1, buffer)?.then_some(Content::Records(*length))
                }
                None => None,
            };
            if content.is_some() {
                return Ok(content);
            }
            self.reader = None;
            let Some(path) = self.paths.next() else { return Ok(None) };
            self.file = (self.file.0 + 1, input::name_of(&path).into());
            self.reader = Some(match cut {
                Cut::Whole => return Ok(Some(Content::Whole(input::read(&path)?))),
                Cut::Lines => Reader::Lines(LineReader::new(
                    &self.file.1,
                    input::open(&path)?,
                    (!is_binary).then_some(reading.encoding),
                )?),
                Cut::Records(length) => Reader::Records(
                    RecordReader::new(&self.file.1, input::open(&path)?, length, reading.encoding)?,
                    length,
                ),
            });
        }
    }
}
