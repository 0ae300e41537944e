//! Delivers the reports in order, and keeps the counts of each file.

use std::sync::Arc;

use super::work::Report;
use super::{Cut, Plan};
use crate::cli::Status;
use crate::cli::output::{Diagnostic, Level, Progress, stdout};

/// How many of each are shown for one file. The rest are counted.
pub(super) const MOST_MISMATCHES: usize = 5;
pub(super) const MOST_ERRORS: usize = 100;

pub(super) struct Ledger<'a> {
    plan: &'a Plan<'a>,
    progress: Option<Progress>,
    /// The job whose report comes next.
    pub turn: usize,
    status: Status,
    file: Tally,
}

#[derive(Default)]
struct Tally {
    number: usize,
    name: Arc<str>,
    inputs: usize,
    unmatched: usize,
    failed: usize,
}

impl<'a> Ledger<'a> {
    pub fn new(plan: &'a Plan<'a>, progress: Option<Progress>) -> Ledger<'a> {
        Ledger { plan, progress, turn: 0, status: Status::Matched, file: Tally::default() }
    }

    /// Writes a report out, and empties it. A limit ends the process: another thread may be waiting for input.
    pub fn enter(&mut self, report: &mut Report) {
        if report.file.0 != self.file.number {
            self.sum_up();
            self.file = Tally { number: report.file.0, name: report.file.1.clone(), ..Tally::default() };
        }

        stdout::write(&report.out);
        stdout::flush();
        report.out.clear();
        let (mut mismatches, mut errors) = (self.file.unmatched.., self.file.failed..);
        for mut message in report.messages.drain(..) {
            let is_shown = if message.level == Level::Mismatch {
                mismatches.next() < Some(MOST_MISMATCHES)
            } else {
                errors.next() < Some(MOST_ERRORS)
            };
            message.after_lines(self.file.inputs);
            if is_shown || message.is_fatal {
                message.print();
            }
            if message.is_fatal {
                self.progress.iter().for_each(Progress::clear);
                std::process::exit(Status::Failed as i32);
            }
        }
        self.file.inputs += report.inputs;
        self.file.unmatched += report.unmatched;
        self.file.failed += report.failed;
        self.progress.iter().for_each(|progress| progress.advance(report.bytes));
        self.turn += 1;
    }

    fn sum_up(&mut self) {
        let Tally { name, inputs, unmatched, failed, .. } = &self.file;
        let noun = if let Cut::Records(_) = self.plan.cut { "records" } else { "lines" };
        if *unmatched > 0 && !self.plan.flags.quiet && !matches!(self.plan.cut, Cut::Whole) {
            Diagnostic::new(Level::Mismatch, format!("{name}: {unmatched} of {inputs} {noun} did not match")).print();
        }
        if *failed > MOST_ERRORS {
            Diagnostic::error(format!(
                "{name}: {failed} of {inputs} {noun} gave an error; the first {MOST_ERRORS} are shown"
            ))
            .print();
        }
        let status = if *failed > 0 {
            Status::Failed
        } else if *unmatched > 0 {
            Status::Unmatched
        } else {
            Status::Matched
        };
        self.status = self.status.max(status);
    }

    pub fn close(mut self) -> Status {
        self.sum_up();
        self.status
    }
}
