//! Takes files through a grammar that finds its own records, as they are read.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};

use rulemill::stream::{Record, Stream};

use super::tally::{MOST_ERRORS, MOST_MISMATCHES, Tally};
use super::{Origin, Plan, Unit, Verdict};
use crate::cli::input::{self, Buffer, Decoded, DroppedLines, Encoding, Filter, Piece, TextReader};
use crate::cli::output::{Diagnostic, stdout};
use crate::cli::{Result, Status};

pub trait Consumer {
    /// Adds the result for one record to `out`. The places of a message count from the record's start.
    fn consume(&mut self, origin: Origin<'_>, record: Record<'_>, out: &mut Vec<u8>) -> Verdict;

    /// The message for an error in the record that `pending` begins with.
    fn describe(&self, name: &str, pending: Unit<'_>, error: &rulemill::Error) -> Box<Diagnostic>;
}

impl Plan<'_> {
    pub fn stream(
        &self,
        paths: Vec<PathBuf>,
        mut stream: Stream,
        mut consumer: impl Consumer,
    ) -> Status {
        let (paths, _, progress) = super::survey(paths);
        let mut tally = Tally::new(self, progress);
        if self.flags.lines.ends_at_nul {
            stream.end_lines_at_nul();
        }
        for path in paths {
            tally.begin(path.as_path().into());
            stream.restart();
            let (fed, out) = Default::default();
            let name = &input::name_of(&path);
            let mut file = Streamed {
                plan: self,
                name,
                stream: &mut stream,
                consumer: &mut consumer,
                tally: &mut tally,
                fed,
                out,
            };
            if let Err(diagnostic) = if self.is_binary {
                file.read_binary(&path)
            } else {
                file.read_text(&path)
            } {
                file.fail(&diagnostic);
            }
        }
        tally.close()
    }
}

/// One file on its way through.
struct Streamed<'a, 'p, C> {
    plan: &'a Plan<'p>,
    name: &'a str,
    stream: &'a mut Stream,
    consumer: &'a mut C,
    tally: &'a mut Tally<'p>,
    fed: Fed,
    out: Vec<u8>,
}

/// How the text that has been fed differs from the file's.
#[derive(Default)]
struct Fed {
    length: u64,
    /// The lines that have ended in it, and those that have been dropped.
    kept_lines: usize,
    dropped_lines: usize,
    dropped: DroppedLines,
    /// Where U+FFFD stands for bytes that are an error. A record that holds one gives no result.
    flaws: VecDeque<u64>,
    /// The file's encoding and its line end, if records are written back.
    written_as: Option<(Encoding, &'static str)>,
}

impl<C: Consumer> Streamed<'_, '_, C> {
    fn read_binary(&mut self, path: &Path) -> Result<()> {
        let (mut file, mut buffer) = (self.plan.open(path)?.0, Buffer::default());
        let skipped = input::skip_lines(self.name, &mut file, self.plan.flags.lines)?;
        self.out.extend(if self.plan.echoes {
            skipped
        } else {
            Vec::new()
        });
        while !self.stream.has_ended() {
            buffer.set(&[]);
            match buffer.fill(self.name, &mut file)? {
                true => self.stream.feed(buffer.bytes()),
                false => self.stream.finish(),
            }
            self.tally
                .progress
                .iter()
                .for_each(|progress| progress.advance(buffer.bytes().len()));
            self.drain()?;
        }
        Ok(())
    }

    fn read_text(&mut self, path: &Path) -> Result<()> {
        let lines = self.plan.flags.lines;
        let mut reader = TextReader::new(
            self.name,
            self.plan.open(path)?.0,
            self.plan.reading.encoding_of(lines),
        )?;
        let (mut filter, encoding) = (Filter::new(lines, self.plan.newlines), reader.encoding);
        self.tally
            .write(if self.plan.echoes { &reader.mark } else { &[] });
        loop {
            let is_last = reader.decode(&mut |decoded| match decoded {
                Decoded::Text(text) => filter.push(text, false, &mut |piece| self.feed(piece)),
                Decoded::Invalid(bytes, offset) => {
                    let is_error =
                        !self.plan.reading.lossy && (self.plan.echoes || !filter.is_skipping());
                    filter.push("\u{FFFD}", false, &mut |piece| self.feed(piece));
                    if is_error {
                        self.flaw(encoding, bytes, offset);
                    }
                }
            });
            if is_last {
                filter.push("", true, &mut |piece| self.feed(piece));
                self.stream.finish();
            }
            if self.plan.in_place && filter.is_mixed {
                let error = format!(
                    "{}: its line ends are mixed, and would not be written back so",
                    self.name
                );
                return Err(Diagnostic::error(error).help("add --newlines keep"));
            }
            self.fed.written_as = self.plan.echoes.then_some((encoding, filter.line_end()));
            self.drain()?;
            if self.stream.has_ended() {
                return Ok(());
            }
            reader.fill(self.name)?;
        }
    }

    fn feed(&mut self, piece: Piece<'_>) {
        match piece {
            Piece::Text(text) => {
                self.stream.feed_text(text);
                self.fed.length += text.len() as u64;
                self.fed.kept_lines +=
                    memchr::memchr_iter(self.plan.flags.lines.line_end(), text.as_bytes()).count();
                self.tally
                    .progress
                    .iter()
                    .for_each(|progress| progress.advance(text.len()));
            }
            Piece::Skipped(text) => self.out.extend(if self.plan.echoes {
                text.as_bytes()
            } else {
                &[]
            }),
            Piece::Dropped => {
                self.fed.dropped.add(self.fed.kept_lines);
                self.fed.dropped_lines += 1;
            }
        }
    }

    /// Reports the invalid bytes at an offset, for which U+FFFD has just been fed.
    fn flaw(&mut self, encoding: Encoding, bytes: &[u8], offset: usize) {
        self.fed.flaws.push_back(self.fed.length.saturating_sub(1));
        if self.tally.counts.failed >= MOST_ERRORS {
            self.tally.counts.failed += 1;
            return;
        }
        // The excerpt goes back to the line's start if that is near, and holds no earlier flaw.
        let is_sound = |start: &usize| {
            encoding
                .decode(&bytes[*start..offset])
                .is_some_and(|it| !it.contains('\n'))
        };
        let start = (offset.saturating_sub(1000)..offset)
            .find(is_sound)
            .unwrap_or(offset);
        let mut diagnostic = encoding.undecodable(self.name, &bytes[start..], &[]);
        diagnostic.after_lines(self.fed.kept_lines + self.fed.dropped_lines);
        self.fail(&diagnostic);
    }

    fn fail(&mut self, diagnostic: &Diagnostic) {
        self.tally.counts.failed += 1;
        stdout::note_failure();
        self.tally.tell(diagnostic);
    }

    /// Deals with every record that is complete.
    fn drain(&mut self) -> Result<()> {
        loop {
            // What an action prints must come after the results before it.
            if self.plan.is_serial || self.out.len() >= 1 << 16 {
                self.flush()?;
            }
            let (start, explains) = (
                self.out.len(),
                self.tally.counts.unmatched < MOST_MISMATCHES && !self.plan.flags.quiet,
            );
            let verdict = match self.stream.next_record() {
                Ok(None) => break,
                Ok(Some(record)) if self.fed.is_flawed(record) => Verdict::Passed,
                Ok(Some(record)) => {
                    let line = if self.plan.numbers_lines {
                        self.fed.dropped.original(record.locate(0).line())
                    } else {
                        0
                    };
                    let verdict = self.consumer.consume(
                        Origin {
                            name: self.name,
                            line,
                            explains,
                        },
                        record,
                        &mut self.out,
                    );
                    advised(self.plan, &self.fed, record, verdict)
                }
                Err(error) => {
                    let pending = self.stream.pending();
                    let shown =
                        &pending[..pending.len().min(4 * error.position().unwrap_or(0) + 1000)];
                    let text = shown.utf8_chunks().next().map_or("", |chunk| chunk.valid());
                    let unit = if self.plan.is_binary {
                        Unit::Bytes(shown)
                    } else {
                        Unit::Text(text)
                    };
                    Verdict::Failed(self.consumer.describe(self.name, unit, &error))
                }
            };
            self.tally.counts.inputs += 1;
            match verdict {
                Verdict::Matched => self.tally.counts.matched += 1,
                Verdict::Passed => {}
                Verdict::Unmatched(reason) => {
                    self.tally.counts.unmatched += 1;
                    if let Some(reason) = reason {
                        self.flush()?;
                        self.tally.tell(&self.placed(reason));
                    }
                }
                Verdict::Failed(diagnostic) => {
                    self.out.truncate(start);
                    self.flush()?;
                    self.fail(&self.placed(diagnostic));
                }
            }
        }
        self.fed.forget_before(self.stream);
        self.flush()?;
        stdout::flush();
        Ok(())
    }

    fn placed(&self, mut diagnostic: Box<Diagnostic>) -> Box<Diagnostic> {
        let start = self.stream.locate(0);
        diagnostic.relocate(&|line, column| {
            let column = if line == 1 {
                start.column() + column - 1
            } else {
                column
            };
            (self.fed.dropped.original(start.line() + line - 1), column)
        });
        diagnostic
    }

    fn flush(&mut self) -> Result<()> {
        match self.fed.written_as {
            Some((encoding, line_end)) => {
                let text = String::from_utf8_lossy(&self.out).replace('\n', line_end);
                self.tally.write(
                    &encoding
                        .encode(&text)
                        .ok_or_else(|| encoding.unwritable(self.name))?,
                );
            }
            None => self.tally.write(&self.out),
        }
        self.out.clear();
        Ok(())
    }
}

/// Adds to the reason why a line begins no record what is done about it, and what could be.
#[inline]
fn advised(plan: &Plan<'_>, fed: &Fed, record: Record<'_>, verdict: Verdict) -> Verdict {
    let Verdict::Unmatched(Some(reason)) = verdict else {
        return verdict;
    };
    let start = record.locate(0);
    let line = fed.dropped.original(start.line());
    Verdict::Unmatched(Some(
        match plan
            .flags
            .lines
            .advice(line - 1, record.as_bytes(), true)
            .filter(|_| start.column() == 1)
        {
            _ if record.is_match() => reason,
            _ if plan.is_binary => reason.note(format!(
                "no record begins at offset {}, and the rest is not read",
                record.offset()
            )),
            advice => {
                let reason = reason.note(format!(
                    "no record begins at {line}:{}, and the rest of that line is passed over",
                    start.column()
                ));
                advice.into_iter().fold(reason, Diagnostic::help)
            }
        },
    ))
}

impl Fed {
    #[inline]
    fn is_flawed(&mut self, record: Record<'_>) -> bool {
        while self
            .flaws
            .pop_front_if(|flaw| *flaw < record.offset())
            .is_some()
        {}
        self.flaws
            .front()
            .is_some_and(|&flaw| flaw < record.offset() + record.as_bytes().len() as u64)
    }

    fn forget_before(&mut self, stream: &Stream) {
        while self
            .flaws
            .pop_front_if(|flaw| *flaw < stream.offset())
            .is_some()
        {}
        if self.dropped_lines > 0 {
            self.dropped.forget_before(stream.locate(0).line());
        }
    }
}
