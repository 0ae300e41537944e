//! What each file has come to, and the status of them all.

use std::path::Path;
use std::sync::Arc;

use super::{Cut, Plan};
use crate::cli::Status;
use crate::cli::input::name_of;
use crate::cli::output::{Diagnostic, Level, Progress, Replacement, stdout};

/// How many of each are shown for one file. The rest are counted.
pub(super) const MOST_MISMATCHES: usize = 5;
pub(super) const MOST_ERRORS: usize = 100;

#[derive(Clone, Copy, Default)]
pub(super) struct Counts {
    /// All the lines or records, those that were passed over too.
    pub inputs: usize,
    pub matched: usize,
    pub unmatched: usize,
    pub failed: usize,
}

impl std::ops::AddAssign for Counts {
    fn add_assign(&mut self, more: Counts) {
        self.inputs += more.inputs;
        self.matched += more.matched;
        self.unmatched += more.unmatched;
        self.failed += more.failed;
    }
}

/// Takes the output and the messages of one file after another.
pub(super) struct Tally<'a> {
    plan: &'a Plan<'a>,
    pub progress: Option<Progress>,
    /// The present file.
    path: Option<Arc<Path>>,
    pub counts: Counts,
    /// How many of its mismatches and errors have been told.
    told: (usize, usize),
    replacement: Option<Replacement>,
    status: Status,
    has_found: bool,
}

impl<'a> Tally<'a> {
    pub fn new(plan: &'a Plan<'a>, progress: Option<Progress>) -> Tally<'a> {
        let (counts, told, status) = Default::default();
        Tally {
            plan,
            progress,
            path: None,
            counts,
            told,
            replacement: None,
            status,
            has_found: false,
        }
    }

    pub fn begin(&mut self, path: Arc<Path>) {
        self.sum_up();
        self.path = Some(path);
        self.counts = Counts::default();
        self.told = (0, 0);
    }

    pub fn write(&mut self, bytes: &[u8]) {
        match &self.path {
            Some(_) if self.plan.in_place && bytes.is_empty() => {}
            Some(path) if self.plan.in_place => self
                .replacement
                .get_or_insert_with(|| Replacement::new(path))
                .write(bytes),
            _ => stdout::write(bytes),
        }
    }

    /// Prints a message, unless there have been many. A limit ends the process: another thread may be waiting for input.
    pub fn tell(&mut self, message: &Diagnostic) {
        let (told, most) = match message.level {
            Level::Mismatch => (&mut self.told.0, MOST_MISMATCHES),
            _ => (&mut self.told.1, MOST_ERRORS),
        };
        *told += 1;
        if *told <= most || message.is_fatal {
            message.print();
        }
        if message.is_fatal {
            self.progress.iter().for_each(Progress::clear);
            self.replacement = None;
            std::process::exit(Status::Failed as i32);
        }
    }

    fn sum_up(&mut self) {
        let Some(path) = self.path.take() else { return };
        let (
            name,
            Counts {
                inputs,
                matched,
                unmatched,
                mut failed,
            },
        ) = (name_of(&path), self.counts);
        let (noun, is_whole) = match self.plan.cut {
            Cut::Lines => ("lines", false),
            cut => ("records", matches!(cut, Cut::Whole)),
        };
        let tried = if self.plan.search.is_some() {
            inputs.max(failed)
        } else {
            matched + unmatched + failed
        };
        if unmatched > 0 && !self.plan.flags.quiet && !is_whole {
            Diagnostic::new(
                Level::Mismatch,
                format!("{name}: {unmatched} of {tried} {noun} did not match"),
            )
            .print();
        }
        if failed > MOST_ERRORS {
            let message = format!(
                "{name}: {failed} of {tried} {noun} gave an error; the first {MOST_ERRORS} are shown"
            );
            Diagnostic::error(message).print();
        }
        match self
            .plan
            .search
            .filter(|search| search.counts && (inputs > 0 || failed == 0))
        {
            Some(search) if search.names_files => stdout::line(format!("{name}:{matched}")),
            Some(_) => stdout::line(matched),
            None => {}
        }
        let replacement = self.replacement.take();
        // A binary stops at its first mismatch, so the rest of it has not been written.
        let is_cut_short =
            unmatched > 0 && self.plan.is_binary && matches!(self.plan.cut, Cut::Stream);
        if self.plan.in_place
            && failed == 0
            && matched > 0
            && !is_cut_short
            && let Err(error) = replacement
                .unwrap_or_else(|| Replacement::new(&path))
                .commit()
        {
            error.print();
            failed += 1;
        }
        self.has_found |= matched > 0;
        self.status = self.status.max(match (failed, unmatched) {
            (1.., _) => Status::Failed,
            (_, 1..) => Status::Unmatched,
            _ => Status::Matched,
        });
    }

    pub fn close(mut self) -> Status {
        self.sum_up();
        let has_missed = self.plan.search.is_some() && !self.has_found;
        self.status.max(if has_missed {
            Status::Unmatched
        } else {
            Status::Matched
        })
    }
}
