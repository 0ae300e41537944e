//! Opens one source after another, and cuts each into jobs.

use std::sync::Arc;

use super::Framing;
use super::characters::{CharacterCutter, records_of};
use super::lengths::{LengthCutter, Lengths};
use super::lines::LineCutter;
use super::segments::{ByteSegments, Segment, TextSegments};
use crate::records::fault::{Diagnostic, Result, Scope, Setting};
use crate::records::file::File;
use crate::records::source::{
    Access, Buffer, Content, Encoding, Inlet, Intake, LineStyle, ListLines, Listed, Reading,
    Source, TextDecoder,
};

/// All that decides how sources are cut.
#[derive(Clone, Copy)]
pub(crate) struct Cutting {
    pub reading: Reading,
    pub framing: Framing,
    pub form: Form,
    pub intake: Intake,
    pub pace: Pace,
    /// Whether the output is the input itself, to be written as its file was.
    pub echoes: bool,
    /// Whether that output is to replace the file.
    pub in_place: bool,
    /// Whether each input must know its line's number as it runs.
    pub numbers_lines: bool,
    pub keeps_rejects: bool,
    /// How many errors of a source are told. The rest are counted.
    pub most_errors: usize,
}

/// What an input is when it is matched.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Form {
    Text,
    /// Text that the lexer loads.
    Block,
    Binary,
    /// Text that is handed on as the file's bytes, since binary fields stand in it.
    Undecoded,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Pace {
    Batches,
    /// What an input gives is delivered before the next runs, since that may print or call the host.
    OneByOne,
}

pub(crate) struct Job {
    pub file: Arc<File>,
    /// How many lines or records come before it. Unless lines are numbered, counting stops after the skipped ones.
    pub first_line: usize,
    pub chunk: Chunk,
    pub buffer: Buffer,
    /// How many bytes of its source it holds, decompressed.
    pub size: usize,
    pub sequel: Sequel,
}

/// What comes after a job in its source.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Sequel {
    /// More, which has been read already.
    Ready,
    /// Whatever reading brings, which may take a while.
    Unread,
    End,
}

pub(crate) enum Chunk {
    /// All of a source, after the lines of a binary that have been skipped.
    Whole {
        skipped: Vec<u8>,
        bytes: Vec<u8>,
    },
    /// Lines, in the buffer. The file's byte-order mark comes before its first.
    Lines {
        style: LineStyle,
        mark: &'static [u8],
        is_first: bool,
    },
    /// Records of so many characters, in the buffer as UTF-8.
    Characters {
        length: usize,
        encoding: Encoding,
        mark: &'static [u8],
    },
    /// Records in the buffer, as the file holds them.
    Lengths(Lengths),
    Listed {
        lines: Listed,
        is_column: bool,
    },
    Segment(Box<Segment>),
    Unreadable(Box<Diagnostic>),
    Empty,
}

enum Cutter {
    Whole(Inlet, Option<u64>),
    Lines { cutter: LineCutter, is_first: bool },
    Characters(CharacterCutter),
    Lengths(LengthCutter),
    Listed(Box<dyn ListLines>),
    TextSegments(Box<TextSegments>),
    ByteSegments(ByteSegments),
    Failed(Box<Diagnostic>),
}

pub(crate) struct Jobs {
    cutting: Cutting,
    sources: std::vec::IntoIter<Source>,
    /// The source that is being cut, and how many of its lines have been counted.
    open: Option<(Arc<File>, Cutter)>,
    lines: usize,
    /// At the pace of one by one: the job whose inputs are being handed out, and how many of its bytes have been.
    divided: Option<(Job, usize)>,
}

impl Jobs {
    pub fn new(cutting: Cutting, sources: Vec<Source>) -> Jobs {
        Jobs {
            cutting,
            sources: sources.into_iter(),
            open: None,
            lines: 0,
            divided: None,
        }
    }

    /// The next job, which takes the buffer for its bytes. Every source has a last one, whose sequel is the end.
    pub fn next(&mut self, buffer: Buffer) -> Option<Job> {
        if self.cutting.pace == Pace::Batches {
            return self.next_batch(buffer);
        }
        let (mut whole, start) = match self.divided.take() {
            Some(divided) => divided,
            None => (self.next_batch(Buffer::default())?, 0),
        };
        let Some(part) = whole.split_off_input(start, buffer) else {
            return Some(whole);
        };
        if part.sequel == Sequel::Ready {
            self.divided = Some((whole, start + part.size));
        }
        Some(part)
    }

    fn next_batch(&mut self, mut buffer: Buffer) -> Option<Job> {
        let (file, cutter) = match self.open.take() {
            Some(open) => open,
            None => {
                let source = self.sources.next()?;
                let file = Arc::new(File::new(&source));
                self.lines = 0;
                let cutter = self.begin(&file, source, &mut buffer);
                (file, cutter.unwrap_or_else(Cutter::Failed))
            }
        };
        let first_line = self.lines;
        buffer.set(&[]);
        let cut = if file.is_abandoned() {
            Ok((Chunk::Empty, None))
        } else {
            self.cut(&file, cutter, &mut buffer)
        };
        let (chunk, rest) =
            cut.unwrap_or_else(|error| (Chunk::Unreadable(error.ending(Scope::Source)), None));
        let sequel = if rest.is_some() {
            Sequel::Unread
        } else {
            Sequel::End
        };
        self.open = rest.map(|cutter| (file.clone(), cutter));
        let size = match &chunk {
            Chunk::Whole { bytes, .. } => bytes.len(),
            Chunk::Segment(segment) => segment.contents.bytes().len(),
            _ => buffer.bytes().len(),
        };
        Some(Job {
            file,
            first_line,
            chunk,
            buffer,
            size,
            sequel,
        })
    }

    /// The next chunk, and the cutter again unless that was its last.
    fn cut(
        &mut self,
        file: &File,
        mut cutter: Cutter,
        buffer: &mut Buffer,
    ) -> Result<(Chunk, Option<Cutter>)> {
        let reading = &self.cutting.reading;
        let (chunk, has_ended) = match cutter {
            Cutter::Failed(error) => return Err(error),
            Cutter::Whole(mut inlet, size) => {
                let is_binary = self.cutting.form == Form::Binary;
                let skipped = if is_binary {
                    inlet.skip_lines(reading)?
                } else {
                    Vec::new()
                };
                let bytes = inlet.read_to_end(size, reading)?;
                return Ok((Chunk::Whole { skipped, bytes }, None));
            }
            Cutter::Lines {
                ref mut cutter,
                ref mut is_first,
            } => {
                cutter.next(buffer)?;
                let (style, mark, is_first) = (cutter.style, cutter.mark, std::mem::take(is_first));
                if self.cutting.numbers_lines || self.lines <= reading.skip {
                    self.lines += style.count(buffer.bytes());
                }
                (
                    Chunk::Lines {
                        style,
                        mark,
                        is_first,
                    },
                    buffer.bytes().is_empty(),
                )
            }
            Cutter::Characters(ref mut cutter) => {
                let count = cutter.next(buffer)?;
                self.lines += count;
                let (length, encoding, mark) =
                    (cutter.length, cutter.decoder.encoding, cutter.decoder.mark);
                (
                    Chunk::Characters {
                        length,
                        encoding,
                        mark,
                    },
                    count == 0,
                )
            }
            Cutter::Lengths(ref mut cutter) => {
                let count = cutter.next(buffer)?;
                self.lines += count;
                (Chunk::Lengths(cutter.lengths), count == 0)
            }
            Cutter::Listed(ref mut list) => {
                let (mut lines, is_column) = (Listed::default(), list.is_column());
                let listed = list.next(&mut lines);
                self.lines += lines.count();
                let has_ended = lines.count() == 0 && listed.is_ok();
                if let Err(error) = listed {
                    cutter = Cutter::Failed(Diagnostic::of_io(&file.name, &error));
                }
                (Chunk::Listed { lines, is_column }, has_ended)
            }
            Cutter::TextSegments(ref mut segments) => {
                let segment = segments.next(&file.name, &self.cutting)?;
                (
                    Chunk::Segment(Box::new(segment)),
                    segments.decoder.inlet.has_ended(),
                )
            }
            Cutter::ByteSegments(ref mut segments) => {
                let segment = segments.next(buffer)?;
                (
                    Chunk::Segment(Box::new(segment)),
                    segments.inlet.has_ended(),
                )
            }
        };
        Ok((chunk, (!has_ended).then_some(cutter)))
    }

    /// Opens a source, and reads enough to tell how it is written.
    fn begin(&self, file: &File, source: Source, buffer: &mut Buffer) -> Result<Cutter> {
        let Cutting {
            framing,
            form,
            intake,
            ..
        } = &self.cutting;
        let reading = &file.reading(&self.cutting.reading);
        let (open, access) = match source.content {
            Content::Bytes(open, access) => (open, access),
            Content::Lines(lines) => return Ok(Cutter::Listed(lines)),
        };
        let name = &source.name;
        let mut inlet = Inlet::new(
            name,
            (open()?, access),
            reading,
            *form == Form::Binary,
            *intake,
        )?;
        if let Some(format) = inlet.compression.filter(|_| self.cutting.in_place) {
            let message =
                format!("{name}: --in-place cannot replace it: it is compressed with {format}");
            return Err(Diagnostic::error(message));
        }
        let is_decoded = matches!(form, Form::Text | Form::Block) && access != Access::Verbatim;
        Ok(match *framing {
            Framing::Whole => Cutter::Whole(inlet, source.size),
            Framing::Lines | Framing::LinesWithMatch | Framing::LinesWithoutMatch => {
                let encoding_of = |start: &[u8]| self.encoding_of_lines(name, start, reading);
                let cutter = LineCutter::new(
                    inlet,
                    buffer,
                    encoding_of,
                    reading.ends_at_nul,
                    reading.most_bytes(0),
                )?;
                Cutter::Lines {
                    cutter,
                    is_first: true,
                }
            }
            Framing::Fixed(length) if is_decoded => {
                let decoder = TextDecoder::new(inlet, reading.encoding, false)?;
                Cutter::Characters(CharacterCutter::new(decoder, length.get(), reading.lossy))
            }
            Framing::Fixed(length) => {
                Cutter::Lengths(LengthCutter::new(inlet, Lengths::Fixed(length.get())))
            }
            Framing::Rdw => Cutter::Lengths(LengthCutter::new(inlet, Lengths::Described)),
            Framing::Each | Framing::Find if is_decoded => {
                let decoder = TextDecoder::new(inlet, reading.asked_encoding(), true)?;
                Cutter::TextSegments(Box::new(TextSegments::new(decoder, &self.cutting)))
            }
            Framing::Each | Framing::Find => {
                let skipped = inlet.skip_lines(reading)?;
                Cutter::ByteSegments(ByteSegments::new(inlet, skipped))
            }
        })
    }

    /// The encoding and the mark of a file of lines that starts so.
    fn encoding_of_lines(
        &self,
        name: &str,
        start: &[u8],
        reading: &Reading,
    ) -> Result<(Encoding, &'static [u8])> {
        match self.cutting.form {
            Form::Binary => Ok((Encoding::UTF_8, &[])),
            Form::Text | Form::Block => Encoding::of(name, start, reading.asked_encoding()),
            Form::Undecoded => {
                // Binary fields may hold the NULs by which UTF-16 is guessed, so there is no guess.
                let asked = reading.encoding.unwrap_or(Encoding::UTF_8);
                let (encoding, mark) = Encoding::of(name, start, Some(asked))?;
                let found = encoding.name();
                if found == asked.name() {
                    return Ok((encoding, mark));
                }
                let error = Diagnostic::error(format!(
                    "{name}: its byte-order mark says that it is {found}"
                ));
                Err(error.advise(
                    "to read its bytes, add {}",
                    Setting::Encoding(found.to_lowercase()),
                ))
            }
        }
    }
}

impl Job {
    /// A job of the one input that begins at `start` in the buffer; `None` if the inputs are not in the buffer.
    fn split_off_input(&mut self, start: usize, mut buffer: Buffer) -> Option<Job> {
        let rest = &self.buffer.bytes()[start..];
        let (chunk, input) = match self.chunk {
            Chunk::Lines {
                style,
                mark,
                is_first,
            } => {
                let is_first = is_first && start == 0;
                (
                    Chunk::Lines {
                        style,
                        mark,
                        is_first,
                    },
                    style.undecoded_lines(rest).next()?,
                )
            }
            Chunk::Characters {
                length,
                encoding,
                mark,
            } => {
                // No character has more than four bytes.
                let valid = rest[..rest.len().min(length.saturating_mul(4))]
                    .utf8_chunks()
                    .next()?
                    .valid();
                (
                    Chunk::Characters {
                        length,
                        encoding,
                        mark,
                    },
                    records_of(valid, length).next()?.as_bytes(),
                )
            }
            Chunk::Lengths(lengths) => (Chunk::Lengths(lengths), lengths.records(rest).next()?),
            _ => return None,
        };
        buffer.set(input);
        let sequel = if input.len() < rest.len() {
            Sequel::Ready
        } else {
            self.sequel
        };
        self.first_line += 1;
        Some(Job {
            file: self.file.clone(),
            first_line: self.first_line - 1,
            chunk,
            buffer,
            size: input.len(),
            sequel,
        })
    }
}
