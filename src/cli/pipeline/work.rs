//! Doing one job: decoding it, and handing its inputs to a worker.

use std::borrow::Cow;

use super::Plan;
use super::jobs::{Content, File, Job};
use super::tally::{Counts, MOST_ERRORS, MOST_MISMATCHES};
use crate::cli::input::{self, DroppedLines, Encoding, Filter, LineStyle, Newlines, Piece, Text};
use crate::cli::output::{Diagnostic, stdout};

/// One input.
#[derive(Clone, Copy)]
pub enum Unit<'a> {
    Text(&'a str),
    Bytes(&'a [u8]),
}

impl<'a> Unit<'a> {
    pub fn bytes(self) -> &'a [u8] {
        match self {
            Unit::Text(text) => text.as_bytes(),
            Unit::Bytes(bytes) => bytes,
        }
    }
}

/// Where an input is from.
#[derive(Clone, Copy)]
pub struct Origin<'a> {
    /// The file's name.
    pub name: &'a str,
    /// Its line, from 1, if the plan numbers lines.
    pub line: usize,
    /// Whether the reason for a mismatch is wanted.
    pub explains: bool,
}

pub enum Verdict {
    Matched,
    /// With the reason, if that was asked for.
    Unmatched(Option<Box<Diagnostic>>),
    /// A search has found nothing in it.
    Passed,
    Failed(Box<Diagnostic>),
}

pub trait Worker {
    /// Adds the result for one input to `out`. Text is written as UTF-8.
    fn work(&mut self, origin: Origin<'_>, unit: Unit<'_>, out: &mut Vec<u8>) -> Verdict;

    /// An offset in some lines. Those that end before it would only be passed.
    #[inline]
    fn first_of_interest(&mut self, _lines: &str) -> usize {
        0
    }
}

/// What one job came to. Its messages count lines from the job's start.
#[derive(Default)]
pub(super) struct Report {
    pub file: File,
    pub out: Vec<u8>,
    #[expect(clippy::vec_box, reason = "diagnostics are passed boxed")]
    pub messages: Vec<Box<Diagnostic>>,
    pub bytes: usize,
    pub counts: Counts,
}

/// One thread's worker.
pub(super) struct Shift<'a, W> {
    plan: &'a Plan<'a>,
    worker: W,
    /// How many of the file's mismatches it has explained. Its first few include all that will be shown.
    explained: usize,
    first_line: usize,
    /// Whether the inputs are lines or records, which may be skipped.
    is_cut: bool,
}

impl<'a, W: Worker> Shift<'a, W> {
    pub fn new(plan: &'a Plan<'a>, worker: W) -> Self {
        Shift {
            plan,
            worker,
            explained: 0,
            first_line: 0,
            is_cut: !matches!(plan.cut, super::Cut::Whole),
        }
    }

    pub fn work(&mut self, job: Job, bytes: &[u8], report: &mut Report) {
        self.explained = if job.file.number == report.file.number {
            self.explained
        } else {
            0
        };
        self.first_line = job.first_line;
        report.file = job.file;
        report.bytes = bytes.len();
        report.counts = Counts::default();
        match job.content {
            Content::Whole { skipped, bytes } => self.whole(&skipped, bytes, report),
            Content::Lines(style) => self.lines(&style, bytes, report),
            Content::Records(length) => {
                let text = Encoding::UTF_8.decode(bytes).unwrap_or_default();
                _ = input::records(&text, length)
                    .all(|record| self.unit(Unit::Text(record), report) || !report.has_ended());
            }
            Content::Frames(framing) => {
                let (encoding, mut rest) =
                    (self.plan.reading.encoding.unwrap_or(Encoding::UTF_8), bytes);
                while let Some(record) = framing.take(&mut rest).filter(|_| !report.has_ended()) {
                    if self.plan.is_raw {
                        self.unit(Unit::Bytes(record), report);
                    } else if let Some(text) = self.decode(encoding, record, record, report) {
                        self.unit(Unit::Text(&text), report);
                    }
                }
            }
            Content::Unreadable(diagnostic) => report.fail(diagnostic),
        }
    }

    /// Whether the input matched.
    #[inline]
    fn unit(&mut self, unit: Unit<'_>, report: &mut Report) -> bool {
        if self.flushes() {
            stdout::write(&report.out);
            report.out.clear();
        }
        let (line, flags) = (self.first_line + report.counts.inputs, self.plan.flags);
        let (start, explains) = (
            report.out.len(),
            !flags.quiet && self.explained < MOST_MISMATCHES,
        );
        let verdict = match self.is_cut
            && (line < flags.lines.skip || flags.lines.skip_blank && self.is_blank(unit))
        {
            true => Verdict::Passed,
            false => self.worker.work(
                Origin {
                    name: &report.file.name,
                    line: line + 1,
                    explains,
                },
                unit,
                &mut report.out,
            ),
        };
        let has_more = report.bytes > unit.bytes().len() + "\r\n".len();
        let advised = |diagnostic: Box<Diagnostic>| {
            let advice = flags
                .lines
                .advice(line, unit.bytes(), has_more)
                .filter(|_| self.is_cut && !diagnostic.is_fatal);
            advice.into_iter().fold(diagnostic, Diagnostic::help)
        };
        let matched = matches!(verdict, Verdict::Matched);
        match verdict {
            Verdict::Matched => report.counts.matched += 1,
            Verdict::Passed => {}
            Verdict::Unmatched(reason) => {
                reason
                    .into_iter()
                    .for_each(|reason| report.say(advised(reason)));
                report.counts.unmatched += 1;
                self.explained += 1;
            }
            Verdict::Failed(diagnostic) => {
                report.out.truncate(start);
                report.fail(advised(diagnostic));
            }
        }
        report.counts.inputs += 1;
        matched
    }

    /// Whether each result is written before the next input runs, which may print.
    #[inline]
    fn flushes(&self) -> bool {
        self.plan.is_serial && !self.plan.in_place
    }

    fn is_blank(&self, unit: Unit<'_>) -> bool {
        let is_blank = |text: &str| input::is_blank(text.as_bytes()) && !text.contains('\0');
        match unit {
            Unit::Text(text) => is_blank(text),
            Unit::Bytes(bytes) => self
                .plan
                .reading
                .encoding
                .unwrap_or(Encoding::UTF_8)
                .decode(bytes)
                .is_some_and(|it| is_blank(&it)),
        }
    }

    /// The text of a line or a record. If it has none, it is counted, and is an error unless it is to be skipped.
    fn decode<'b>(
        &self,
        encoding: Encoding,
        line: &'b [u8],
        all: &[u8],
        report: &mut Report,
    ) -> Option<Cow<'b, str>> {
        if let Some(text) = encoding.decode(line).or_else(|| {
            self.plan
                .reading
                .lossy
                .then(|| encoding.decode_lossily(line))
        }) {
            return Some(text);
        }
        if self.first_line + report.counts.inputs >= self.plan.flags.lines.skip {
            let context = if report.counts.failed < MOST_ERRORS {
                &all[..all.len().min(1 << 14)]
            } else {
                line
            };
            let context = if Encoding::UTF_8.decode(context).is_some() {
                line
            } else {
                context
            };
            report.fail(encoding.undecodable(&report.file.name, line, context));
        }
        report.counts.inputs += 1;
        None
    }

    /// Runs one input whose result is text to be written as its file was, and gives that text.
    fn edited(&mut self, text: &str, report: &mut Report) -> Option<String> {
        let start = if self.flushes() { 0 } else { report.out.len() };
        self.unit(Unit::Text(text), report)
            .then(|| String::from_utf8(report.out.split_off(start)).unwrap_or_default())
    }

    fn whole(&mut self, skipped: &[u8], bytes: Vec<u8>, report: &mut Report) {
        let (
            Plan {
                reading,
                flags,
                echoes,
                ..
            },
            lines,
        ) = (self.plan, self.plan.flags.lines);
        report.bytes = bytes.len();
        if self.plan.is_binary {
            if self.unit(Unit::Bytes(&bytes), report) && *echoes {
                report.out.splice(..0, skipped.iter().copied());
            }
            return;
        }
        let file = match Text::decode(
            &report.file.name,
            bytes,
            reading.encoding_of(flags.lines),
            reading.lossy,
        ) {
            Ok(file) => file.with_newlines(self.plan.newlines, self.plan.is_red),
            Err(diagnostic) => return report.fail(diagnostic),
        };
        let (mut header, mut text, mut dropped) = (
            String::new(),
            Cow::Borrowed(&*file.text),
            DroppedLines::default(),
        );
        if lines.skip > 0 || lines.skip_blank {
            let (mut kept, mut count) = (String::new(), 0);
            Filter::new(lines, Newlines::Keep).push(&file.text, true, &mut |piece| match piece {
                Piece::Text(part) => {
                    kept += part;
                    count += part.matches('\n').count();
                }
                Piece::Skipped(part) => header += part,
                Piece::Dropped => dropped.add(count),
            });
            text = kept.into();
        }
        if !echoes {
            self.unit(Unit::Text(&text), report);
        } else if let Some(edited) = self.edited(&text, report) {
            match file.written(&if header.is_empty() {
                edited
            } else {
                header + &edited
            }) {
                Some(bytes) => report.out = bytes,
                None => report.fail_last(file.encoding),
            }
        }
        report
            .messages
            .iter_mut()
            .for_each(|message| message.relocate(&|line, column| (dropped.original(line), column)));
    }

    fn lines(&mut self, style: &LineStyle, bytes: &[u8], report: &mut Report) {
        if self.plan.echoes {
            report.out.extend(&style.mark);
        }
        if self.plan.is_binary {
            _ = style.lines(bytes).all(|(start, end, next)| {
                let matched = self.unit(Unit::Bytes(&bytes[start..end]), report);
                report.out.extend(if self.plan.echoes {
                    &bytes[if matched { end } else { start }..next]
                } else {
                    &[]
                });
                !report.has_ended()
            });
        } else if self.plan.is_raw {
            _ = style.undecoded_lines(bytes).all(|line| {
                self.unit(Unit::Bytes(style.without_end(line)), report) || !report.has_ended()
            });
        } else if let Some(text) = style.encoding.decode(bytes).filter(|_| !self.plan.echoes) {
            self.text_lines(style, &text, report);
        } else {
            _ = style.undecoded_lines(bytes).all(|line| {
                match self.decode(style.encoding, line, bytes, report) {
                    Some(text) if self.plan.echoes => self.echo_line(style, &text, line, report),
                    Some(text) => self.text_lines(style, &text, report),
                    None => report.out.extend(if self.plan.echoes { line } else { &[] }),
                }
                !report.has_ended()
            });
        }
    }

    #[inline]
    fn text_lines(&mut self, style: &LineStyle, mut text: &str, report: &mut Report) {
        while self.plan.search.is_some() && !report.has_ended() {
            let (passed, length) =
                style.whole_lines(&text.as_bytes()[..self.worker.first_of_interest(text)]);
            report.counts.inputs += passed;
            let Some((start, end, next)) = style.lines(&text.as_bytes()[length..]).next() else {
                return;
            };
            self.unit(Unit::Text(&text[length + start..length + end]), report);
            text = &text[length + next..];
        }
        for (start, end, _) in style.lines(text.as_bytes()) {
            if report.has_ended() {
                break;
            }
            self.unit(Unit::Text(&text[start..end]), report);
        }
    }

    /// Writes a line back with its end: edited if it matches, and otherwise as the bytes that it was.
    fn echo_line(&mut self, style: &LineStyle, line: &str, bytes: &[u8], report: &mut Report) {
        let length = style
            .lines(line.as_bytes())
            .next()
            .map_or(0, |(_, end, _)| end);
        let edited = self
            .edited(&line[..length], report)
            .map(|text| text + &line[length..]);
        match edited
            .as_deref()
            .map(|text| style.encoding.encode_like(text, bytes))
        {
            Some(Some(written)) => return report.out.extend_from_slice(&written),
            Some(None) => report.fail_last(style.encoding),
            None => {}
        }
        report
            .out
            .extend_from_slice(if report.has_ended() { &[] } else { bytes });
    }
}

impl Report {
    fn say(&mut self, mut diagnostic: Box<Diagnostic>) {
        diagnostic.after_lines(self.counts.inputs);
        self.messages.push(diagnostic);
    }

    fn fail(&mut self, diagnostic: Box<Diagnostic>) {
        self.counts.failed += 1;
        stdout::note_failure();

        if self.counts.failed <= MOST_ERRORS || diagnostic.is_fatal {
            self.say(diagnostic);
        }
    }

    /// Reports that the last input's result cannot be written.
    fn fail_last(&mut self, encoding: Encoding) {
        self.counts.inputs -= 1;
        self.fail(encoding.unwritable(&self.file.name));
        self.counts.inputs += 1;
    }

    fn has_ended(&self) -> bool {
        self.messages.last().is_some_and(|last| last.is_fatal)
    }
}
