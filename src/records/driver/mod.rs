//! Takes sources through workers, on one thread or several, and delivers their batches in order.
//!
//! The thread that takes the batches has a worker of its own. Alone, it does every job. With other threads, it does
//! only what depends on the jobs before: a header, and the seams between the segments of a stream.

mod threads;

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use self::threads::{Spent, Supply, Turn};
use super::fault::{Diagnostic, Fault, Level, Result, Scope};
use super::frame::{Chunk, Job, Jobs, Sequel};
use super::header::Names;
use super::plan::Plan;
use super::product::Producer;
use super::report::{Counts, Report};
use super::sink::Gather;
use super::source::Source;
use super::worker::{Stop, Worker};

/// Some records that follow one another in one source, and the faults among them.
pub struct Batch<O> {
    /// The records, as the sink has gathered them.
    pub output: O,
    pub(crate) report: Report,
}

impl<O> Batch<O> {
    /// Takes the faults, each with the part of the output that its input has given in spite of it.
    pub fn take_faults(&mut self) -> VecDeque<(Range<usize>, Fault)> {
        let faults = self.report.faults.drain(..);
        faults
            .map(|marked| (marked.given, Fault(marked.diagnostic)))
            .collect()
    }
}

/// The batches of some sources. An error is one that ends the run and belongs to no input.
pub struct Driver<S: Gather> {
    plan: Arc<Plan>,
    supply: Supply<S::Output>,
    worker: Worker,
    sink: S,
    spent: Spent<S::Output>,
    /// A segment that has more records than one batch takes.
    paused: Option<Job>,
    ready: VecDeque<Result<Batch<S::Output>>>,
    /// The counts of the batches of the present source that have been delivered.
    totals: Counts,
    /// How many faults those batches have come with, which tells when to drop the rest.
    seen: Counts,
    has_ended: bool,
}

impl<S: Gather> Driver<S> {
    pub(crate) fn new(
        plan: Arc<Plan>,
        sources: Vec<Source>,
        make_sink: impl Fn() -> S,
    ) -> Result<Driver<S>> {
        let worker = Worker::new(&plan, plan.settings.should_stop.clone())?;
        let known_size = sources.iter().filter_map(|source| source.size).sum();
        plan.known_size.store(known_size, Ordering::Relaxed);
        let (threads, spent) = (plan.threads(&sources), Spent::default());
        let helpers =
            std::iter::repeat_with(&make_sink).take(if threads > 1 { threads } else { 0 });
        Ok(Driver {
            supply: Supply::new(&plan, Jobs::new(plan.cutting, sources), helpers, &spent),
            plan,
            worker,
            sink: make_sink(),
            spent,
            paused: None,
            ready: VecDeque::new(),
            totals: Counts::default(),
            seen: Counts::default(),
            has_ended: false,
        })
    }

    /// Takes back the output of a batch, for its memory.
    pub fn recycle(&mut self, output: S::Output) {
        self.spent.put(output);
    }

    /// The names that the first header gives, for which it reads as far as it must. With no header there are no names.
    pub(crate) fn header(&mut self) -> Names {
        while self.plan.settings.has_header && self.plan.header.get().is_none() && !self.has_ended {
            self.advance();
        }
        self.plan
            .header
            .get()
            .cloned()
            .unwrap_or_else(|| Names::new([]))
    }

    /// Takes the next turn, and adds what comes of it to the batches that are ready.
    fn advance(&mut self) {
        if let Some(job) = self.paused.take() {
            let report = Report::on(&job);
            return self.drain(job, report);
        }
        match self.supply.next(&self.plan) {
            Ok(Some(Turn::Done(batch))) => self.deliver(batch),
            Ok(Some(Turn::Undone(job, speculation))) => self.work(job, speculation),
            Ok(None) => self.has_ended = true,
            Err(error) => {
                self.ready.push_back(Err(error));
                self.has_ended = true;
            }
        }
    }

    fn work(&mut self, mut job: Job, speculation: Option<(Range<u64>, Batch<S::Output>)>) {
        if job.file.is_abandoned() {
            job.chunk = Chunk::Empty;
        }
        if speculation.is_none() {
            self.worker.begin(&self.plan, &job);
        }
        let (Worker::Stream(streamer), Chunk::Segment(segment)) = (&mut self.worker, &job.chunk)
        else {
            let report = self.worker.work(&self.plan, &mut job, &mut self.sink);
            self.supply.recycle(job.buffer);
            return self.deliver_own(report);
        };
        let mut report = Report::on(&job);
        let mut producer = Producer::new(&self.plan, &job, &mut self.sink, &mut report);
        streamer.take_in(&job, segment, &mut producer);
        // Another thread has run this segment from a guessed start. If a record truly starts there, all that follows is
        // what this stream would have found.
        if let Some((part, batch)) = speculation
            && streamer.drain(&mut producer, part.start) == Stop::Reached(part.start)
        {
            streamer.skip_to(part.end);
            self.deliver_own(std::mem::replace(&mut report, Report::on(&job)));
            self.deliver(batch);
        }
        self.drain(job, report);
    }

    /// Goes on with a segment that the worker has taken in.
    fn drain(&mut self, job: Job, mut report: Report) {
        let Worker::Stream(streamer) = &mut self.worker else {
            return;
        };
        let mut producer = Producer::new(&self.plan, &job, &mut self.sink, &mut report);
        if !producer.report.is_cut_short && streamer.drain(&mut producer, u64::MAX) == Stop::Paused
        {
            self.paused = Some(job);
        } else {
            // A stream that has ended early needs no more of its file, unless the rejects are to get that.
            if streamer.has_ended() && !self.plan.cutting.keeps_rejects {
                job.file.abandon();
            }
            report.conclude(&job);
            self.supply.recycle(job.buffer);
        }
        self.deliver_own(report);
    }

    fn deliver_own(&mut self, report: Report) {
        let output = self.sink.take(self.spent.take());
        self.deliver(Batch { output, report });
    }

    /// Sets a batch in its source: it numbers the lines of its faults, and drops those that are too many to tell.
    fn deliver(&mut self, mut batch: Batch<S::Output>) {
        let (settings, report) = (&self.plan.settings, &mut batch.report);
        if let Worker::Stream(streamer) = &mut self.worker {
            streamer.copy_rejects(report);
        }
        let lines_before = if settings.framing.is_stream() {
            0
        } else {
            self.totals.inputs
        };
        let (seen, mut scope) = (&mut self.seen, Scope::Record);
        report.faults.retain_mut(|marked| {
            let fault: &mut Diagnostic = &mut marked.diagnostic;
            fault.after_lines(lines_before);
            scope = scope.max(fault.scope);
            let (count, most) = match fault.level {
                Level::Mismatch => (&mut seen.unmatched, settings.most_mismatches),
                _ => (&mut seen.failed, settings.most_errors),
            };
            *count += 1;
            *count <= most || fault.scope > Scope::Record
        });
        if seen.unmatched >= settings.most_mismatches {
            report.file.note_explained();
        }
        if scope > Scope::Record {
            report.file.abandon();
        }
        self.has_ended |= scope == Scope::Run;
        self.totals += report.counts;
        report.totals = self.totals;
        if report.sequel == Sequel::End {
            self.totals = Counts::default();
            self.seen = Counts::default();
        }
        self.ready.push_back(Ok(batch));
    }
}

impl<S: Gather> Iterator for Driver<S> {
    type Item = std::result::Result<Batch<S::Output>, Fault>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.ready.is_empty() && !self.has_ended {
            self.advance();
        }
        Some(self.ready.pop_front()?.map_err(Fault))
    }
}

impl<S: Gather> Drop for Driver<S> {
    fn drop(&mut self) {
        self.plan.is_dropped.store(true, Ordering::Relaxed);
    }
}
