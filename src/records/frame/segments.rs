//! A source as segments of one stream, for a grammar that finds its own records. A segment may end anywhere.

use super::Cutting;
use crate::records::fault::{Diagnostic, DroppedLines, Result, Setting};
use crate::records::source::{Buffer, Decoded, Encoding, Filter, Inlet, Piece, TextDecoder};
use crate::stream::Position;

/// How far before invalid bytes their line is shown.
const LONGEST_LEAD: usize = 1000;

pub(crate) struct Segment {
    pub contents: Contents,
    /// Where it starts in the stream.
    pub start: Position,
    pub flaws: Vec<Flaw>,
    /// The lines that have been dropped, from its start on.
    pub dropped: DroppedLines,
    /// What it holds of the first lines, which are skipped. Text is in UTF-8.
    pub skipped: Vec<u8>,
    /// Its text as the file has it, if rejects are kept.
    pub raw: Vec<u8>,
    /// How the file writes text; `None` for bytes that are not decoded.
    pub writing: Option<Writing>,
}

pub(crate) enum Contents {
    Text(String),
    Bytes(Vec<u8>),
}

/// Invalid bytes, for which U+FFFD stands in the text. A record that holds them gives no result.
#[derive(Clone)]
pub(crate) struct Flaw {
    /// The offset in the stream after that character.
    pub end: u64,
    pub report: FlawReport,
}

#[derive(Clone)]
pub(crate) enum FlawReport {
    Told(Box<Diagnostic>),
    /// So many have been told that this one is only counted.
    Counted,
    /// An earlier one in its line stands for it.
    None,
}

#[derive(Clone, Copy)]
pub(crate) struct Writing {
    pub encoding: Encoding,
    pub mark: &'static [u8],
    /// What each LF of the text stands for.
    pub line_end: &'static str,
}

impl Contents {
    pub fn bytes(&self) -> &[u8] {
        match self {
            Contents::Text(text) => text.as_bytes(),
            Contents::Bytes(bytes) => bytes,
        }
    }
}

/// Cuts bytes that are matched just as they are.
pub(super) struct ByteSegments {
    pub inlet: Inlet,
    skipped: Vec<u8>,
    next: Position,
}

impl ByteSegments {
    pub fn new(inlet: Inlet, skipped: Vec<u8>) -> ByteSegments {
        ByteSegments {
            inlet,
            skipped,
            next: Position::START,
        }
    }

    pub fn next(&mut self, buffer: &mut Buffer) -> Result<Segment> {
        buffer.set(&[]);
        self.inlet.fill(buffer)?;
        let start = self.next;
        self.next = start.after(rulemill_vm::Borrowed::Bytes(buffer.bytes()), b'\n');
        Ok(Segment {
            contents: Contents::Bytes(buffer.bytes().into()),
            start,
            flaws: Vec::new(),
            dropped: DroppedLines::default(),
            skipped: std::mem::take(&mut self.skipped),
            raw: Vec::new(),
            writing: None,
        })
    }
}

/// Decodes text, converts its line ends, and drops the lines that are to be skipped.
pub(super) struct TextSegments {
    pub decoder: TextDecoder,
    filter: Filter,
    kept: Kept,
}

/// What has come through the filter.
struct Kept {
    line_end: u8,
    /// Where the text ends.
    end: Position,
    dropped: DroppedLines,
    /// How many lines have had flaws, and the number of the last.
    flawed_lines: usize,
    last_flawed_line: usize,
    /// The parts of the segment that is being made.
    text: String,
    skipped: Vec<u8>,
    flaws: Vec<Flaw>,
}

impl TextSegments {
    pub fn new(decoder: TextDecoder, cutting: &Cutting) -> TextSegments {
        TextSegments {
            decoder,
            filter: Filter::new(&cutting.reading, cutting.reading.newlines),
            kept: Kept {
                line_end: cutting.reading.line_end(),
                end: Position::START,
                dropped: DroppedLines::default(),
                flawed_lines: 0,
                last_flawed_line: 0,
                text: String::new(),
                skipped: Vec::new(),
                flaws: Vec::new(),
            },
        }
    }

    pub fn next(&mut self, name: &str, cutting: &Cutting) -> Result<Segment> {
        let TextSegments {
            decoder,
            filter,
            kept,
        } = self;
        let (start, encoding, mut raw) = (kept.end, decoder.encoding, Vec::new());
        kept.dropped.forget_before(start.line);
        decoder.next(
            cutting.keeps_rejects.then_some(&mut raw),
            &mut |decoded| match decoded {
                Decoded::Text(text) => filter.push(text, false, &mut |piece| kept.add(piece)),
                Decoded::Invalid(bytes, offset) => {
                    // A skipped line matters only if it is written back.
                    let is_error =
                        !cutting.reading.lossy && (cutting.echoes || !filter.is_skipping());
                    let is_kept = !filter.is_skipping();
                    filter.push("\u{FFFD}", false, &mut |piece| kept.add(piece));
                    if is_error {
                        let describe = || undecodable(name, encoding, bytes, offset);
                        kept.add_flaw(is_kept, cutting.most_errors, describe);
                    }
                }
            },
        )?;
        if decoder.inlet.has_ended() {
            filter.push("", true, &mut |piece| kept.add(piece));
        }
        if cutting.in_place && filter.is_mixed() {
            let message =
                format!("{name}: its line ends are mixed, and would not be written back so");
            return Err(Diagnostic::error(message).advise("add {}", Setting::Newlines("keep")));
        }
        Ok(Segment {
            contents: Contents::Text(std::mem::take(&mut kept.text)),
            start,
            flaws: std::mem::take(&mut kept.flaws),
            dropped: kept.dropped.clone(),
            skipped: std::mem::take(&mut kept.skipped),
            raw,
            writing: Some(Writing {
                encoding,
                mark: decoder.mark,
                line_end: filter.written_end(),
            }),
        })
    }
}

impl Kept {
    fn add(&mut self, piece: Piece<'_>) {
        match piece {
            Piece::Text(text) => {
                self.text.push_str(text);
                self.end = self
                    .end
                    .after(rulemill_vm::Borrowed::Text(text), self.line_end);
            }
            Piece::Skipped(text) => self.skipped.extend_from_slice(text.as_bytes()),
            Piece::Dropped => self.dropped.add(self.end.line - 1),
        }
    }

    /// Notes the invalid bytes for which U+FFFD has just been added, to the text if it `is_kept`.
    fn add_flaw(
        &mut self,
        is_kept: bool,
        most_told: usize,
        describe: impl FnOnce() -> Box<Diagnostic>,
    ) {
        let line = self.dropped.original(self.end.line);
        let is_first_in_line = std::mem::replace(&mut self.last_flawed_line, line) != line;
        self.flawed_lines += usize::from(is_first_in_line);
        let report = if !is_first_in_line {
            FlawReport::None
        } else if self.flawed_lines > most_told {
            FlawReport::Counted
        } else {
            let mut diagnostic = describe();
            if let Some(place) = &mut diagnostic.place {
                place.line = line;
                place.column = if is_kept {
                    self.end.column - 1
                } else {
                    place.column
                };
            }
            FlawReport::Told(diagnostic)
        };
        // The flaw of a skipped line comes before every record, and so lies in none.
        let end = if is_kept { self.end.offset } else { 0 };
        self.flaws.push(Flaw { end, report });
    }
}

/// The error for the invalid bytes at an offset. It shows their line, as far back as that is near and sound.
fn undecodable(name: &str, encoding: Encoding, bytes: &[u8], offset: usize) -> Box<Diagnostic> {
    let is_sound = |&start: &usize| {
        encoding
            .decode(&bytes[start..offset])
            .is_some_and(|lead| !lead.contains('\n'))
    };
    let start = (offset.saturating_sub(LONGEST_LEAD)..offset).find(is_sound);
    let shown = &bytes[start.unwrap_or(offset)..];
    encoding.undecodable(name, &shown[..shown.len().min(16 * LONGEST_LEAD)], &[])
}
