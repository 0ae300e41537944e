//! Takes segments through a grammar that finds its own records.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use super::lines::with_advice;
use super::raw_text::RawText;
use crate::records::fault::{Diagnostic, DroppedLines, Scope};
use crate::records::file::File;
use crate::records::frame::{Contents, Flaw, FlawReport, Job, Pace, Segment, Sequel, Writing};
use crate::records::plan::Plan;
use crate::records::product::{Input, Producer, Stand, Verdict};
use crate::records::report::{LineAndColumn, Report};
use crate::records::source::Encoding;
use crate::stream::{Position, Stream};
use crate::{Error, ErrorKind, Limits};

/// A batch ends after this many records. A grammar that needs all its input finds them all in the last segment.
const MOST_RECORDS: usize = 1 << 16;

/// A run from the middle of a stream is taken to have found the records after this many matches and bytes. Text goes
/// on at the next line by itself, but a binary is tried from byte after byte, and needs its matches in a row.
const SETTLING_MATCHES: usize = 8;
const SETTLING_BYTES: u64 = 1 << 10;
const MOST_BINARY_TRIES: usize = 1 << 12;
/// The steps of one run from a place that may be no record's start.
const SETTLING_STEPS: u64 = 10_000_000;

pub(in crate::records) struct Streamer {
    stream: Stream,
    /// The source that the stream is of.
    file: Option<Arc<File>>,
    flaws: VecDeque<Flaw>,
    dropped: DroppedLines,
    writing: Option<Writing>,
    raw: Option<RawText>,
    /// A faulty record or an error that waits for the rest of its line.
    held: Option<Result<bool, Error>>,
}

/// Why a streamer has stopped.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::records) enum Stop {
    /// It has dealt with all that it has been fed.
    Drained,
    /// The batch is full.
    Paused,
    /// The next record starts at this offset, which is the one that was asked for or a later one.
    Reached(u64),
}

impl Streamer {
    pub fn machine_mut(&mut self) -> &mut crate::Machine {
        self.stream.machine_mut()
    }

    pub fn new(mut stream: Stream, plan: &Plan) -> Streamer {
        stream.keep_line_starts();
        if plan.cutting.reading.ends_at_nul {
            stream.end_lines_at_nul();
        }
        let (file, flaws, dropped, writing, raw, held) = Default::default();
        Streamer {
            stream,
            file,
            flaws,
            dropped,
            writing,
            raw,
            held,
        }
    }

    /// Whether there will be no further record of the present source.
    pub fn has_ended(&self) -> bool {
        self.stream.has_ended()
    }

    fn restart_at(&mut self, start: Position) {
        self.stream.restart_at(start);
        self.flaws.clear();
        self.dropped = DroppedLines::default();
        self.held = None;
    }

    fn feed(&mut self, segment: &Segment) {
        match &segment.contents {
            Contents::Text(text) => self.stream.feed_text(text),
            Contents::Bytes(bytes) => self.stream.feed(bytes),
        }
        self.flaws.extend(segment.flaws.iter().cloned());
        self.dropped.extend(&segment.dropped);
        self.writing = segment.writing;
    }

    /// Takes in the next segment of a source, which may be its first.
    pub fn take_in(&mut self, job: &Job, segment: &Segment, producer: &mut Producer<'_>) {
        let cutting = &producer.plan.cutting;
        if !self
            .file
            .as_ref()
            .is_some_and(|file| Arc::ptr_eq(file, &job.file))
        {
            self.file = Some(job.file.clone());
            self.restart_at(Position::START);
            self.raw = cutting.keeps_rejects.then(RawText::new);
            if let Some((out, writing)) = producer
                .sink
                .text()
                .filter(|_| cutting.echoes)
                .zip(segment.writing)
            {
                out.extend_from_slice(writing.mark);
            }
        } else if self.has_ended() && cutting.keeps_rejects {
            // A binary ends at its first fault, and all the rest of it is passed over.
            producer
                .report
                .rejects
                .extend_from_slice(segment.contents.bytes());
        }
        self.feed(segment);
        let is_last = job.sequel == Sequel::End;
        if is_last {
            self.stream.finish();
        }
        if let Some((raw, writing)) = self.raw.as_mut().zip(segment.writing) {
            raw.feed(&segment.raw, writing, cutting.reading.line_end(), is_last);
        }
        if cutting.echoes {
            let start = producer.sink.length();
            self.echo(producer, start, &segment.skipped);
        }
    }

    /// Deals with record after record, until the next would start at `until` or later.
    pub fn drain(&mut self, producer: &mut Producer<'_>, until: u64) -> Stop {
        let most = if producer.plan.cutting.pace == Pace::OneByOne {
            1
        } else {
            MOST_RECORDS
        };
        for _ in 0..most {
            let step = match self.held.take() {
                Some(held) => held,
                None if let Some(start) =
                    self.stream.next_start().filter(|&start| start >= until) =>
                {
                    return Stop::Reached(start);
                }
                None => match self.stream.step().transpose() {
                    Some(step) => step,
                    None => return self.drained(producer),
                },
            };
            match step {
                Ok(true) if !self.stream.record(true).outcome().may_have_errors() => {
                    self.record(producer, true)
                }
                _ if producer.plan.settings.awaits_lines && self.stream.is_in_mid_line() => {
                    self.held = Some(step);
                    return self.drained(producer);
                }
                Ok(is_match) => self.record(producer, is_match),
                Err(error) => self.raised(producer, &error),
            }
            if producer.report.is_cut_short {
                return Stop::Drained;
            }
        }
        Stop::Paused
    }

    fn drained(&mut self, producer: &mut Producer<'_>) -> Stop {
        self.report_flaws(producer, 0);
        if !self.dropped.is_empty() {
            self.dropped
                .forget_before(self.stream.position_after(0).line);
        }
        Stop::Drained
    }

    #[inline(always)]
    fn record(&mut self, producer: &mut Producer<'_>, is_match: bool) {
        let (cutting, length) = (
            &producer.plan.cutting,
            self.stream.record(is_match).as_bytes().len(),
        );
        let is_flawed = !self.flaws.is_empty() && self.report_flaws(producer, length);
        let start = (cutting.echoes || cutting.keeps_rejects).then(|| producer.sink.length());
        let (record, first_fault) = (self.stream.record(is_match), producer.report.faults.len());
        let input = Input {
            text: record.taken(),
            stand: Stand::Stream(&self.stream, &self.dropped),
        };
        let verdict = if is_flawed {
            Verdict::Faulty
        } else {
            producer.outcome(&record.outcome(), is_match, &input)
        };
        producer.report.counts.inputs += 1;
        if !is_match {
            self.say_what_follows(producer, first_fault);
        }
        let Some(start) = start else { return };
        if cutting.keeps_rejects && verdict == Verdict::Faulty && producer.sink.length() == start {
            self.reject(producer.report, Some(length), cutting.reading.line_end());
        }
        if cutting.echoes && !is_flawed {
            self.echo(
                producer,
                start,
                if verdict == Verdict::Sound {
                    &[]
                } else {
                    record.as_bytes()
                },
            );
        }
    }

    #[cold]
    fn raised(&mut self, producer: &mut Producer<'_>, error: &Error) {
        self.report_flaws(producer, 0);
        let (context, start) = self.stream.context();
        let input = Input {
            text: context.from(start),
            stand: Stand::Stream(&self.stream, &self.dropped),
        };
        producer.raised(error, &input);
        producer.report.counts.inputs += 1;
        let cutting = &producer.plan.cutting;
        if cutting.keeps_rejects && error.kind() == ErrorKind::Raised {
            self.reject(producer.report, None, cutting.reading.line_end());
        }
    }

    /// Reports the flaws up to this many bytes into what is pending, and says whether any lies in those bytes.
    #[cold]
    fn report_flaws(&mut self, producer: &mut Producer<'_>, length: usize) -> bool {
        let (start, mut is_flawed) = (self.stream.offset(), false);
        while let Some(flaw) = self
            .flaws
            .pop_front_if(|flaw| flaw.end <= start + length as u64)
        {
            is_flawed |= flaw.end > start;
            match flaw.report {
                FlawReport::Told(error) => {
                    producer.error(error);
                }
                FlawReport::Counted => producer.report.counts.failed += 1,
                FlawReport::None => {}
            }
        }
        is_flawed
    }

    /// Adds to the reason why no record begins here what is done about that, and what could be.
    #[cold]
    fn say_what_follows(&self, producer: &mut Producer<'_>, first_fault: usize) {
        let reading = &producer.plan.cutting.reading;
        producer.amend(first_fault, |fault: Box<Diagnostic>| {
            let record = self.stream.record(false);
            if record.as_str().is_none() {
                return fault.note(format!(
                    "no record begins at offset {}, and the rest is not read",
                    record.offset()
                ));
            }
            let LineAndColumn { line, column } = self.place_after(0);
            let fault = fault.note(format!(
                "no record begins at {line}:{column}, and the rest of that line is passed over"
            ));
            if column == 1 {
                with_advice(fault, reading, record.as_bytes(), Some(line - 1))
            } else {
                fault
            }
        });
    }

    /// The place in the file that lies this many bytes into what is pending.
    fn place_after(&self, length: usize) -> LineAndColumn {
        let Position { line, column, .. } = self.stream.position_after(length);
        LineAndColumn {
            line: self.dropped.original(line),
            column,
        }
    }

    /// Notes that so many bytes of what is pending give no record, or else the rest of its first line.
    #[cold]
    fn reject(&self, report: &mut Report, length: Option<usize>, line_end: u8) {
        let pending = self.stream.pending();
        if self.writing.is_none() {
            let length = length
                .filter(|_| !self.has_ended())
                .unwrap_or(pending.len());
            return report.rejects.extend_from_slice(&pending[..length]);
        }
        // The line that follows in the stream may be a later one in the file, after some that have been dropped.
        let line_after = |place: LineAndColumn| LineAndColumn {
            line: place.line + 1,
            column: 1,
        };
        let start = self.place_after(0);
        let end = match length {
            Some(length) if pending[..length].ends_with(&[line_end]) => {
                line_after(self.place_after(length - 1))
            }
            Some(length) => self.place_after(length),
            None => line_after(start),
        };
        report.passed_over.push(start..end);
    }

    /// Copies the rejects of a batch from the file's own bytes.
    pub fn copy_rejects(&mut self, report: &mut Report) {
        if let Some(writing) = self.writing.filter(|_| self.raw.is_some()) {
            let (rejects, reached) = (std::mem::take(&mut report.passed_over), self.place_after(0));
            report.rejects_mark = Encoding::needed_mark(writing.mark);
            if let Some(raw) = &mut self.raw {
                raw.copy(rejects, reached, &mut report.rejects);
            }
        }
    }

    /// Adds some text to what the sink has from `start` on, and puts all that as the file has its text.
    fn echo(&self, producer: &mut Producer<'_>, start: usize, more: &[u8]) {
        let Some(out) = producer.sink.text() else {
            return;
        };
        out.extend_from_slice(more);
        let is_converted =
            |writing: &Writing| writing.encoding != Encoding::UTF_8 || writing.line_end != "\n";
        let Some(Writing {
            encoding, line_end, ..
        }) = self.writing.filter(is_converted)
        else {
            return;
        };
        let text = String::from_utf8_lossy(&out.split_off(start)).replace('\n', line_end);
        match encoding.encode(&text) {
            Some(bytes) => out.extend_from_slice(&bytes),
            None => {
                let mut error = encoding.unwritable(&producer.file.name);
                error.after_lines(self.place_after(0).line - 1);
                producer.error(error.ending(Scope::Source));
            }
        }
    }

    /// Runs a segment with no knowledge of those before it, and gives the part of the stream whose records it has
    /// produced. They are the stream's own only if a record of that starts just where this part does.
    pub fn speculate(
        &mut self,
        segment: &Segment,
        producer: &mut Producer<'_>,
    ) -> Option<Range<u64>> {
        if !segment.flaws.is_empty() {
            return None;
        }
        self.restart_at(segment.start);
        self.feed(segment);
        let limits = producer.plan.cutting.reading.limits;
        self.stream
            .machine_mut()
            .set_limits(Limits::default().steps(SETTLING_STEPS));
        let start = self.settle(segment);
        self.stream.machine_mut().set_limits(limits);
        let start = start?;
        while self.drain(producer, u64::MAX) == Stop::Paused {}
        // After an error the stream may stand in the middle of a line that it is passing over.
        let is_sound = producer.report.counts.failed == 0 && !self.has_ended();
        is_sound.then(|| start..self.stream.offset())
    }

    /// Runs from the start of a segment until it seems to have found the records, and gives the start of the next.
    fn settle(&mut self, segment: &Segment) -> Option<u64> {
        let is_binary = matches!(segment.contents, Contents::Bytes(_));
        let (mut matches, mut tries) = (0, 0);
        loop {
            match self.stream.step() {
                Ok(Some(true)) => matches += 1,
                Ok(Some(false)) if !is_binary => {}
                _ if is_binary
                    && tries < MOST_BINARY_TRIES
                    && !self.stream.pending().is_empty() =>
                {
                    self.stream.skip_to(self.stream.offset() + 1);
                    matches = 0;
                    tries += 1;
                }
                _ => return None,
            }
            let start = self.stream.next_start()?;
            if matches >= SETTLING_MATCHES && start >= segment.start.offset + SETTLING_BYTES {
                return Some(start);
            }
        }
    }

    /// Goes on after a part of the stream whose records another thread has produced.
    pub fn skip_to(&mut self, offset: u64) {
        self.stream.skip_to(offset);
    }
}
