//! Cuts the files into jobs.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Plan;
use crate::cli::Result;
use crate::cli::input::{
    self, Buffer, Encoding, FrameReader, Framing, LineReader, LineStyle, RecordReader,
};
use crate::cli::output::Diagnostic;

/// What one input is.
#[derive(Clone, Copy)]
pub enum Cut {
    Whole,
    Lines,
    Records(Framing),
    /// What the grammar matches. Such a file cannot be cut beforehand, and makes no jobs.
    Stream,
}

#[derive(Clone)]
pub(super) struct File {
    /// Its place among the files, from 1.
    pub number: usize,
    pub path: Arc<Path>,
    pub name: Arc<str>,
}

impl Default for File {
    fn default() -> File {
        File {
            number: 0,
            path: Path::new("").into(),
            name: "".into(),
        }
    }
}

pub(super) struct Job {
    pub file: File,
    /// How many lines or records come before it. Unless the plan numbers lines, counting stops after the skipped ones.
    pub first_line: usize,
    pub content: Content,
}

pub(super) enum Content {
    /// With the lines of a binary that have been skipped.
    Whole {
        skipped: Vec<u8>,
        bytes: Vec<u8>,
    },
    /// In the buffer. The first of a file's has the byte-order mark to write.
    Lines(LineStyle),
    /// In the buffer, as UTF-8, each of this many characters.
    Records(usize),
    /// In the buffer, as the file holds them.
    Frames(Framing),
    Unreadable(Box<Diagnostic>),
}

enum Reader {
    Lines(LineReader),
    Records(RecordReader, usize),
    Frames(FrameReader, Framing),
}

pub(super) struct Jobs<'a> {
    plan: &'a Plan<'a>,
    paths: std::vec::IntoIter<PathBuf>,
    file: File,
    reader: Option<Reader>,
    lines: usize,
    turns: std::ops::RangeFrom<usize>,
}

impl<'a> Jobs<'a> {
    pub fn new(plan: &'a Plan<'a>, paths: Vec<PathBuf>) -> Jobs<'a> {
        Jobs {
            plan,
            paths: paths.into_iter(),
            file: File::default(),
            reader: None,
            lines: 0,
            turns: 0..,
        }
    }

    /// The next job, and its turn.
    pub fn next(&mut self, buffer: &mut Buffer) -> Option<(usize, Job)> {
        let (content, lines) = self.content(buffer).unwrap_or_else(|diagnostic| {
            self.reader = None;
            Some((Content::Unreadable(diagnostic), 0))
        })?;
        let first_line = self.lines;
        self.lines += lines;
        Some((
            self.turns.next()?,
            Job {
                file: self.file.clone(),
                first_line,
                content,
            },
        ))
    }

    /// The next content, and how many lines it adds to the count.
    fn content(&mut self, buffer: &mut Buffer) -> Result<Option<(Content, usize)>> {
        if self.reader.is_none() {
            let Some(path) = self.paths.next() else {
                return Ok(None);
            };
            self.file = File {
                number: self.file.number + 1,
                name: input::name_of(&path).into(),
                path: path.into(),
            };
            self.lines = 0;
            if let Some(whole) = self.open()? {
                return Ok(Some((whole, 0)));
            }
        }
        let (plan, name) = (self.plan, &self.file.name);
        let (content, lines, has_ended) = match &mut self.reader {
            Some(Reader::Lines(reader)) => {
                let has_lines = reader.next(name, buffer, plan.reading.most_bytes(0))?;
                let style = reader.style.clone();
                reader.style.mark.clear();
                let is_counted = plan.numbers_lines || self.lines <= plan.flags.lines.skip;
                let lines = if is_counted {
                    style.count(buffer.bytes())
                } else {
                    0
                };
                (Content::Lines(style), lines, !has_lines)
            }
            Some(Reader::Records(reader, length)) => {
                let count = reader.next(name, buffer)?;
                (Content::Records(*length), count, count == 0)
            }
            Some(Reader::Frames(reader, framing)) => {
                let count = reader.next(name, buffer)?;
                (Content::Frames(*framing), count, count == 0)
            }
            None => return Ok(None),
        };
        // The last job of a file is empty, so that an empty file has one too.
        if has_ended {
            self.reader = None;
            buffer.set(&[]);
        }
        Ok(Some((content, lines)))
    }

    /// Makes the file's reader, or gives all of it.
    fn open(&mut self) -> Result<Option<Content>> {
        let (
            Plan {
                reading,
                cut,
                is_binary,
                is_raw,
                flags,
                ..
            },
            File { path, name, .. },
        ) = (self.plan, &self.file);
        let (mut stream, format) = self.plan.open(path)?;
        self.reader = Some(match *cut {
            Cut::Whole | Cut::Stream => {
                let skipped = if *is_binary {
                    input::skip_lines(name, &mut stream, flags.lines)?
                } else {
                    Vec::new()
                };
                return Ok(Some(Content::Whole {
                    skipped,
                    bytes: input::read_all(path, (stream, format), reading)?,
                }));
            }
            Cut::Lines => {
                let asked = (!is_binary).then_some(reading.encoding_of(flags.lines));
                // Binary fields may hold the NULs by which UTF-16 is guessed.
                let asked = if *is_raw {
                    Some(asked.flatten().or(Some(Encoding::UTF_8)))
                } else {
                    asked
                };
                let reader = LineReader::new(name, stream, asked, flags.lines.ends_at_nul)?;
                let found = reader.style.encoding.name();
                if *is_raw && found != reading.encoding.unwrap_or(Encoding::UTF_8).name() {
                    let error = Diagnostic::error(format!(
                        "{name}: its byte-order mark says that it is {found}"
                    ));
                    return Err(error.help(format!(
                        "to read its bytes, add --encoding {}",
                        found.to_lowercase()
                    )));
                }
                Reader::Lines(reader)
            }
            Cut::Records(Framing::Fixed(length)) if !is_raw => Reader::Records(
                RecordReader::new(name, stream, length, reading.encoding, reading.lossy)?,
                length,
            ),
            Cut::Records(framing) => Reader::Frames(FrameReader::new(stream, framing), framing),
        });
        Ok(None)
    }
}
