//! Takes files through workers, on one thread or several, and delivers the results in order.
//!
//! Each thread takes the next job, does it, waits for its turn, and writes what it made. So memory holds one job for
//! each thread, whatever the size of the files.

mod jobs;
mod ledger;
mod work;

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::{Condvar, Mutex, PoisonError};

use clap::Args;

pub use self::jobs::Cut;
use self::jobs::Jobs;
use self::ledger::Ledger;
use self::work::{Report, Shift};
pub use self::work::{Unit, Verdict, Worker};
use super::Status;
use super::flags::ReadingFlags;
use super::input::{self, Buffer, Newlines};
use super::output::Progress;

/// Smaller input is not worth more threads.
const LARGE: u64 = 4 << 20;
/// More threads than this gain little and cost memory, so they must be asked for.
const MOST_THREADS: usize = 16;

#[derive(Args)]
pub struct PipelineFlags {
    /// Say nothing about inputs that do not match
    #[arg(short, long, help_heading = "Output")]
    quiet: bool,
    /// Share lines or files among N threads; the output keeps its order [default: the cores, for large files]
    #[arg(long, value_name = "N", help_heading = "Input")]
    threads: Option<NonZeroUsize>,
}

/// How files become inputs, and inputs results.
pub struct Plan<'a> {
    pub flags: &'a PipelineFlags,
    pub reading: &'a ReadingFlags,
    pub cut: Cut,
    pub is_binary: bool,
    pub is_red: bool,
    pub newlines: Newlines,
    /// Whether the result is the input itself, to be written as its file was.
    pub echoes: bool,
    /// Whether runs print or depend on each other, so that they must come one after another.
    pub is_serial: bool,
}

impl Plan<'_> {
    pub fn run<W: Worker>(&self, mut paths: Vec<PathBuf>, hire: impl Fn() -> W + Sync) -> Status {
        if paths.is_empty() {
            paths.push("-".into());
        }
        let size = |path: &PathBuf| {
            path.metadata().ok().filter(|found| found.is_file() && !input::is_standard(path)).map(|found| found.len())
        };
        let total: Option<u64> = paths.iter().map(size).sum();
        let cores = || std::thread::available_parallelism().map_or(1, usize::from).min(MOST_THREADS);
        let threads = match self.flags.threads {
            _ if self.is_serial => 1,
            Some(threads) => threads.get().min(256),
            None if total.is_some_and(|total| total >= LARGE) => cores(),
            None => 1,
        };
        let threads = if let Cut::Whole = self.cut { threads.min(paths.len()) } else { threads };
        let is_typed =
            paths.iter().any(|path| input::is_standard(path)) && std::io::IsTerminal::is_terminal(&std::io::stdin());
        let progress = (!is_typed).then(|| Progress::start(total));
        let (jobs, ledger, turns) =
            (Mutex::new(Jobs::new(self, paths)), Mutex::new(Ledger::new(self, progress)), Condvar::new());
        let work = || {
            let (mut shift, mut buffer, mut report) = (Shift::new(self, hire()), Buffer::default(), Report::default());
            loop {
                let Some((turn, job)) = jobs.lock().unwrap_or_else(PoisonError::into_inner).next(&mut buffer) else {
                    break;
                };
                shift.work(job, buffer.bytes(), &mut report);
                let waiting = ledger.lock().unwrap_or_else(PoisonError::into_inner);
                turns
                    .wait_while(waiting, |ledger| ledger.turn != turn)
                    .unwrap_or_else(PoisonError::into_inner)
                    .enter(&mut report);
                turns.notify_all();
            }
        };
        std::thread::scope(|scope| {
            // A thread that cannot be started leaves its share to the others.
            (1..threads).for_each(|_| _ = std::thread::Builder::new().spawn_scoped(scope, work));
            work();
        });
        ledger.into_inner().unwrap_or_else(PoisonError::into_inner).close()
    }
}
