//! Runs a segment before it is known where its first record starts, so that threads can share a stream.

use std::ops::Range;

use super::{Stop, Streamer};
use crate::Limits;
use crate::records::frame::{Contents, Segment};
use crate::records::product::Producer;

/// A run from the middle of a stream is taken to have found the records after this many matches and bytes. Text goes
/// on at the next line by itself, but a binary is tried from byte after byte, and needs its matches in a row.
const SETTLING_MATCHES: usize = 8;
const SETTLING_BYTES: u64 = 1 << 10;
const MOST_BINARY_TRIES: usize = 1 << 12;
/// The steps of one run from a place that may be no record's start.
const SETTLING_STEPS: u64 = 10_000_000;

impl Streamer {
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
