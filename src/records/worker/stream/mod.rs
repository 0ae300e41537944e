//! Takes segments through a grammar that finds its own records.

mod copies;
mod speculation;

use std::collections::VecDeque;
use std::sync::Arc;

use super::advice::with_advice;
use super::raw_text::RawText;
use crate::records::fault::{Diagnostic, DroppedLines};
use crate::records::file::File;
use crate::records::frame::{Contents, Flaw, FlawReport, Job, Pace, Segment, Sequel, Writing};
use crate::records::plan::Plan;
use crate::records::product::{Input, Producer, Stand, Verdict};
use crate::records::report::LineAndColumn;
use crate::stream::{Position, Stream};
use crate::{Error, ErrorKind};

/// A batch ends after this many records. A grammar that needs all its input finds them all in the last segment.
const MOST_RECORDS: usize = 1 << 16;

pub(in crate::records) struct Streamer {
    stream: Stream,
    /// The source that the stream is of.
    file: Option<Arc<File>>,
    flaws: VecDeque<Flaw>,
    dropped: DroppedLines,
    writing: Option<Writing>,
    raw: Option<RawText>,
    /// A step that waits for the rest of its line: whether its record has matched, or its error.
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
            // A sound record is dealt with at once. Any other step is a fault, whose message needs all of its line.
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
}
