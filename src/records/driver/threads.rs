//! The threads that do jobs ahead of the one that takes the batches.
//!
//! As a thread takes a job, it queues a channel of its own for the result, so the queue keeps the order. The queue is
//! short, so memory holds a few jobs whatever the size of the sources. A thread that panics drops its channel, which
//! the driver sees when that job's turn comes. No thread is joined, since one may be waiting for input.

use std::ops::Range;
use std::sync::atomic::Ordering;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use super::Batch;
use crate::records::fault::{Diagnostic, Result, Scope};
use crate::records::frame::{Chunk, Job, Jobs};
use crate::records::plan::Plan;
use crate::records::product::Producer;
use crate::records::report::Report;
use crate::records::sink::Gather;
use crate::records::source::Buffer;
use crate::records::worker::Worker;

/// How often the driver asks whether to stop, while it waits.
const PATIENCE: Duration = Duration::from_millis(50);

/// What a job has come to by its turn.
pub(super) enum Turn<O> {
    Done(Batch<O>),
    /// The driver must do it. For a segment, the records of a part of the stream may have been produced on a guess.
    Undone(Job, Option<(Range<u64>, Batch<O>)>),
}

/// The outputs that have been read, whose memory sinks use again.
#[derive(Default)]
pub(super) struct Spent<O>(Arc<Mutex<Vec<O>>>);

impl<O: Default> Spent<O> {
    pub fn put(&self, output: O) {
        self.0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .push(output);
    }

    pub fn take(&self) -> O {
        self.0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .pop()
            .unwrap_or_default()
    }
}

/// Where the driver gets its turns.
pub(super) struct Supply<O> {
    jobs: Arc<Mutex<Jobs>>,
    /// The results of the other threads, in order, if there are any threads.
    queue: Option<Receiver<Receiver<Turn<O>>>>,
    buffers: Spent<Buffer>,
}

impl<O: Default + Send + 'static> Supply<O> {
    /// Starts a thread for each of the sinks. One that cannot be started leaves its share to the others.
    pub fn new<S: Gather<Output = O>>(
        plan: &Arc<Plan>,
        jobs: Jobs,
        sinks: impl ExactSizeIterator<Item = S>,
        spent: &Spent<O>,
    ) -> Supply<O> {
        let (jobs, buffers) = (Arc::new(Mutex::new(jobs)), Spent::default());
        let (turns, queue) = mpsc::sync_channel(sinks.len() + 1);
        let mut has_threads = false;
        for sink in sinks {
            let helper = Helper {
                plan: plan.clone(),
                jobs: jobs.clone(),
                turns: turns.clone(),
                sink,
                spent: Spent(spent.0.clone()),
                buffers: Spent(buffers.0.clone()),
            };
            has_threads |= std::thread::Builder::new()
                .spawn(move || helper.run())
                .is_ok();
        }
        Supply {
            jobs,
            queue: has_threads.then_some(queue),
            buffers,
        }
    }

    /// Takes back the buffer of a job that the driver has done.
    pub fn recycle(&mut self, buffer: Buffer) {
        self.buffers.put(buffer);
    }

    pub fn next(&mut self, plan: &Plan) -> Result<Option<Turn<O>>> {
        if let Some(queue) = &self.queue {
            match wait_for(queue, plan)? {
                Some(result) => return wait_for(&result, plan)?.map(Some).ok_or_else(panicked),
                // Every thread has ended. If that was before it took a job, some may be left.
                None => self.queue = None,
            }
        }
        let mut jobs = self.jobs.lock().map_err(|_| panicked())?;
        Ok(jobs
            .next(self.buffers.take())
            .map(|job| Turn::Undone(job, None)))
    }
}

/// The next message; `None` if none can come.
fn wait_for<T>(channel: &Receiver<T>, plan: &Plan) -> Result<Option<T>> {
    loop {
        match channel.recv_timeout(PATIENCE) {
            Ok(message) => return Ok(Some(message)),
            Err(RecvTimeoutError::Disconnected) => return Ok(None),
            Err(RecvTimeoutError::Timeout)
                if plan.settings.should_stop.as_ref().is_some_and(|ask| ask()) =>
            {
                return Err(Diagnostic::error("the run was cancelled").ending(Scope::Run));
            }
            Err(RecvTimeoutError::Timeout) => {}
        }
    }
}

fn panicked() -> Box<Diagnostic> {
    Diagnostic::error("a worker thread has panicked, so the rest of the input is not read")
        .ending(Scope::Run)
}

struct Helper<S: Gather> {
    plan: Arc<Plan>,
    jobs: Arc<Mutex<Jobs>>,
    turns: SyncSender<Receiver<Turn<S::Output>>>,
    sink: S,
    spent: Spent<S::Output>,
    buffers: Spent<Buffer>,
}

impl<S: Gather> Helper<S> {
    fn run(mut self) {
        let plan = self.plan.clone();
        let is_dropped = Arc::new(move || plan.is_dropped.load(Ordering::Relaxed));
        let Ok(mut worker) = Worker::new(&self.plan, Some(is_dropped)) else {
            return;
        };
        // A buffer that stays with its thread stays in that processor's cache.
        let mut own_buffer = None;
        while let Some((job, result)) = self.take_job(own_buffer.take()) {
            let turn = self.work(&mut worker, job, &mut own_buffer);
            if result.send(turn).is_err() {
                return;
            }
        }
    }

    /// The next job, and where its result goes.
    fn take_job(&self, buffer: Option<Buffer>) -> Option<(Job, SyncSender<Turn<S::Output>>)> {
        let mut jobs = self.jobs.lock().ok()?;
        let job = jobs.next(buffer.unwrap_or_else(|| self.buffers.take()))?;
        let (result, turn) = mpsc::sync_channel(1);
        self.turns.send(turn).ok()?;
        Some((job, result))
    }

    fn work(
        &mut self,
        worker: &mut Worker,
        mut job: Job,
        own_buffer: &mut Option<Buffer>,
    ) -> Turn<S::Output> {
        if self.plan.settings.has_header && !job.file.has_rows() {
            return Turn::Undone(job, None);
        }
        worker.begin(&self.plan, &job);
        if let (Worker::Stream(streamer), Chunk::Segment(segment)) = (&mut *worker, &job.chunk) {
            let mut report = Report::on(&job);
            let part = streamer.speculate(
                segment,
                &mut Producer::new(&self.plan, &job, &mut self.sink, &mut report),
            );
            let output = self.sink.take(self.spent.take());
            return Turn::Undone(job, part.zip(Some(Batch { output, report })));
        }
        let report = worker.work(&self.plan, &mut job, &mut self.sink);
        *own_buffer = Some(job.buffer);
        Turn::Done(Batch {
            output: self.sink.take(self.spent.take()),
            report,
        })
    }
}
