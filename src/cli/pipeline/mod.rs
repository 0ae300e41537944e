//! Takes files through workers, on one thread or several, and delivers the results in order.
//!
//! Each thread takes the next job, does it, waits for its turn, and writes what it made. So memory holds one job for
//! each thread, whatever the size of the files.

mod jobs;
mod ledger;
mod streaming;
mod tally;
mod work;

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::{Condvar, Mutex, PoisonError};

use clap::Args;
use rulemill::{Grammar, InputKind};

pub use self::jobs::Cut;
use self::jobs::Jobs;
use self::ledger::Ledger;
pub use self::streaming::Consumer;
pub use self::work::{Origin, Unit, Verdict, Worker};
use self::work::{Report, Shift};
use super::flags::{LineFlags, ReadingFlags};
use super::input::{self, Buffer, Newlines};
use super::output::{Diagnostic, Progress};
use super::{Result, Status};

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
    #[command(flatten)]
    pub lines: LineFlags,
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
    /// Whether each file's result replaces it.
    pub in_place: bool,
    /// Whether lines and records are handed on as bytes, though they hold text.
    pub is_raw: bool,
    /// Whether the worker must know each line's number.
    pub numbers_lines: bool,
    /// What a search makes of its matches. In anything else, a match is what is expected.
    pub search: Option<Search>,
}

#[derive(Clone, Copy)]
pub struct Search {
    /// Whether only the number of matches in each file is printed.
    pub counts: bool,
    /// Whether the file's name comes before it.
    pub names_files: bool,
}

impl<'a> Plan<'a> {
    /// Text, on any number of threads, with results that are printed.
    pub fn new(flags: &'a PipelineFlags, reading: &'a ReadingFlags, cut: Cut) -> Plan<'a> {
        Plan {
            flags,
            reading,
            cut,
            is_binary: false,
            is_red: false,
            newlines: Newlines::Keep,
            echoes: false,
            is_serial: false,
            in_place: false,
            is_raw: false,
            numbers_lines: false,
            search: None,
        }
    }

    /// The same for what a grammar takes.
    pub fn for_grammar(
        flags: &'a PipelineFlags,
        reading: &'a ReadingFlags,
        cut: Cut,
        grammar: &Grammar,
    ) -> Plan<'a> {
        Plan {
            is_binary: grammar.input_kind() == InputKind::Binary,
            is_red: grammar.input_kind() == InputKind::Block,
            newlines: reading.newlines.for_grammar(grammar),
            is_serial: !grammar.is_stateless(),
            ..Plan::new(flags, reading, cut)
        }
    }

    /// Opens a file as the plan needs it.
    fn open(&self, path: &Path) -> Result<(input::Stream, Option<&'static str>)> {
        let refuse = |why: &str| {
            Diagnostic::error(format!(
                "{}: --in-place cannot replace it: {why}",
                input::name_of(path)
            ))
        };
        if self.in_place
            && (input::is_standard(path) || path.metadata().is_ok_and(|found| !found.is_file()))
        {
            return Err(refuse("it is no regular file"));
        }
        match input::open(path, self.reading, self.is_binary)? {
            (_, Some(format)) if self.in_place => {
                Err(refuse(&format!("it is compressed with {format}")))
            }
            opened => Ok(opened),
        }
    }

    pub fn run<W: Worker>(&self, paths: Vec<PathBuf>, hire: impl Fn() -> W + Sync) -> Status {
        let (paths, total, progress) = survey(paths);
        let cores = || {
            std::thread::available_parallelism()
                .map_or(1, usize::from)
                .min(MOST_THREADS)
        };
        let threads = match self.flags.threads {
            _ if self.is_serial => 1,
            Some(threads) => threads.get().min(256),
            None if total.is_some_and(|total| total >= LARGE) => cores(),
            None => 1,
        };
        let threads = if let Cut::Whole = self.cut {
            threads.min(paths.len())
        } else {
            threads
        };
        let (jobs, ledger, turns) = (
            Mutex::new(Jobs::new(self, paths)),
            Mutex::new(Ledger::new(self, progress)),
            Condvar::new(),
        );
        let work = || {
            let (mut shift, mut buffer, mut report) = (
                Shift::new(self, hire()),
                Buffer::default(),
                Report::default(),
            );
            loop {
                let Some((turn, job)) = jobs
                    .lock()
                    .unwrap_or_else(PoisonError::into_inner)
                    .next(&mut buffer)
                else {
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
        ledger
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner)
            .close()
    }
}

/// The files, or standard input for none; their size, if all have one; and a meter, unless someone is typing.
fn survey(mut paths: Vec<PathBuf>) -> (Vec<PathBuf>, Option<u64>, Option<Progress>) {
    if paths.is_empty() {
        paths.push("-".into());
    }
    let size = |path: &PathBuf| {
        path.metadata()
            .ok()
            .filter(|found| found.is_file() && !input::is_standard(path))
            .map(|found| found.len())
    };
    let total = paths.iter().map(size).sum();
    let is_typed = paths.iter().any(|path| input::is_standard(path))
        && std::io::IsTerminal::is_terminal(&std::io::stdin());
    (paths, total, (!is_typed).then(|| Progress::start(total)))
}
