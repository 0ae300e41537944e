//! Doing one job: decoding it, and handing its inputs to a worker.

use std::sync::Arc;

use super::Plan;
use super::jobs::{Content, Job};
use super::ledger::{MOST_ERRORS, MOST_MISMATCHES};
use crate::cli::input::{self, Encoding, LineStyle, Text};
use crate::cli::output::{Diagnostic, stdout};

/// One input.
#[derive(Clone, Copy)]
pub enum Unit<'a> {
    Text(&'a str),
    Bytes(&'a [u8]),
}

impl Unit<'_> {
    pub fn size(self) -> usize {
        match self {
            Unit::Text(text) => text.len(),
            Unit::Bytes(bytes) => bytes.len(),
        }
    }
}

pub enum Verdict {
    Matched,
    /// With the reason, if that was asked for.
    Unmatched(Option<Box<Diagnostic>>),
    Failed(Box<Diagnostic>),
}

pub trait Worker {
    /// Adds the result for one input of the named file to `out`. Text is written as UTF-8.
    fn work(&mut self, name: &str, unit: Unit<'_>, out: &mut Vec<u8>, explains: bool) -> Verdict;
}

/// What one job came to. Its messages count lines from the job's start.
#[derive(Default)]
pub(super) struct Report {
    pub file: (usize, Arc<str>),
    pub out: Vec<u8>,
    #[expect(clippy::vec_box, reason = "diagnostics are passed boxed")]
    pub messages: Vec<Box<Diagnostic>>,
    pub bytes: usize,
    pub inputs: usize,
    pub unmatched: usize,
    pub failed: usize,
}

/// One thread's worker.
pub(super) struct Shift<'a, W> {
    plan: &'a Plan<'a>,
    worker: W,
    /// How many of the file's mismatches it has explained. Its first few include all that will be shown.
    explained: usize,
}

impl<'a, W: Worker> Shift<'a, W> {
    pub fn new(plan: &'a Plan<'a>, worker: W) -> Self {
        Shift { plan, worker, explained: 0 }
    }

    pub fn work(&mut self, job: Job, bytes: &[u8], report: &mut Report) {
        self.explained = if job.file.0 == report.file.0 { self.explained } else { 0 };
        (report.file, report.bytes, report.inputs, report.unmatched, report.failed) = (job.file, bytes.len(), 0, 0, 0);
        match job.content {
            Content::Whole(bytes) => self.whole(bytes, report),
            Content::Lines(style) => self.lines(&style, bytes, report),
            Content::Records(length) => {
                let text = Encoding::UTF_8.decode(bytes).unwrap_or_default();
                _ = input::records(&text, length)
                    .all(|record| self.unit(Unit::Text(record), report) || !report.has_ended());
            }
            Content::Unreadable(diagnostic) => report.fail(diagnostic),
        }
    }

    /// Whether the input matched.
    #[inline]
    fn unit(&mut self, unit: Unit<'_>, report: &mut Report) -> bool {
        if self.plan.is_serial {
            stdout::write(&report.out);
            report.out.clear();
        }
        let (start, explains) = (report.out.len(), !self.plan.flags.quiet && self.explained < MOST_MISMATCHES);
        let verdict = self.worker.work(&report.file.1, unit, &mut report.out, explains);
        let matched = matches!(verdict, Verdict::Matched);
        match verdict {
            Verdict::Matched => {}
            Verdict::Unmatched(reason) => {
                (report.unmatched, self.explained) = (report.unmatched + 1, self.explained + 1);
                reason.into_iter().for_each(|reason| report.say(reason));
            }
            Verdict::Failed(diagnostic) => {
                report.out.truncate(start);
                report.fail(diagnostic);
            }
        }
        report.inputs += 1;
        matched
    }

    /// Runs one input whose result is text to be written as its file was, and gives that text.
    fn edited(&mut self, text: &str, report: &mut Report) -> Option<String> {
        let start = if self.plan.is_serial { 0 } else { report.out.len() };
        self.unit(Unit::Text(text), report).then(|| String::from_utf8(report.out.split_off(start)).unwrap_or_default())
    }

    fn whole(&mut self, bytes: Vec<u8>, report: &mut Report) {
        report.bytes = bytes.len();
        if self.plan.is_binary {
            self.unit(Unit::Bytes(&bytes), report);
            return;
        }
        let file = match Text::decode(&report.file.1, bytes, self.plan.reading.encoding) {
            Ok(file) => file.with_newlines(self.plan.newlines, self.plan.is_red),
            Err(diagnostic) => return report.fail(diagnostic),
        };
        if !self.plan.echoes {
            self.unit(Unit::Text(&file.text), report);
            return;
        }
        match self.edited(&file.text, report).map(|text| file.written(&text)) {
            Some(Some(bytes)) => report.out = bytes,
            Some(None) => report.fail_last(file.encoding),
            None => {}
        }
    }

    fn lines(&mut self, style: &LineStyle, bytes: &[u8], report: &mut Report) {
        if self.plan.echoes {
            report.out.extend(&style.mark);
        }
        if self.plan.is_binary {
            _ = style.lines(bytes).all(|(start, end, next)| {
                let matched = self.unit(Unit::Bytes(&bytes[start..end]), report);
                report.out.extend(if self.plan.echoes { &bytes[if matched { end } else { start }..next] } else { &[] });
                !report.has_ended()
            });
        } else if let Some(text) = style.encoding.decode(bytes).filter(|_| !self.plan.echoes) {
            self.text_lines(style, &text, report);
        } else {
            _ = style.undecoded_lines(bytes).all(|line| {
                match style.encoding.decode(line) {
                    Some(text) if self.plan.echoes => self.echo_line(style, &text, line, report),
                    Some(text) => self.text_lines(style, &text, report),
                    None => {
                        let context =
                            if report.failed < MOST_ERRORS { &bytes[..bytes.len().min(1 << 14)] } else { line };
                        report.fail(style.encoding.undecodable(
                            &report.file.1,
                            line,
                            if Encoding::UTF_8.decode(context).is_some() { line } else { context },
                        ));
                        report.out.extend(if self.plan.echoes { line } else { &[] });
                        report.inputs += 1;
                    }
                }
                !report.has_ended()
            });
        }
    }

    #[inline]
    fn text_lines(&mut self, style: &LineStyle, text: &str, report: &mut Report) {
        for (start, end, _) in style.lines(text.as_bytes()) {
            if !self.unit(Unit::Text(&text[start..end]), report) && report.has_ended() {
                break;
            }
        }
    }

    /// Writes a line back with its end: edited if it matches, and otherwise as the bytes that it was.
    fn echo_line(&mut self, style: &LineStyle, line: &str, bytes: &[u8], report: &mut Report) {
        let length = style.lines(line.as_bytes()).next().map_or(0, |(_, end, _)| end);
        let edited = self.edited(&line[..length], report).map(|text| text + &line[length..]);
        match edited.as_deref().map(|text| style.encoding.encode_like(text, bytes)) {
            Some(Some(written)) => return report.out.extend_from_slice(&written),
            Some(None) => report.fail_last(style.encoding),
            None => {}
        }
        report.out.extend_from_slice(if report.has_ended() { &[] } else { bytes });
    }
}

impl Report {
    fn say(&mut self, mut diagnostic: Box<Diagnostic>) {
        diagnostic.after_lines(self.inputs);
        self.messages.push(diagnostic);
    }

    fn fail(&mut self, diagnostic: Box<Diagnostic>) {
        self.failed += 1;
        stdout::note_failure();

        if self.failed <= MOST_ERRORS || diagnostic.is_fatal {
            self.say(diagnostic);
        }
    }

    /// Reports that the last input's result cannot be written.
    fn fail_last(&mut self, encoding: Encoding) {
        self.inputs -= 1;
        self.fail(encoding.unwritable(&self.file.1));
        self.inputs += 1;
    }

    fn has_ended(&self) -> bool {
        self.messages.last().is_some_and(|last| last.is_fatal)
    }
}
