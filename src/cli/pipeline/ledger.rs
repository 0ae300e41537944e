//! Delivers the reports of the jobs in order.

use super::Plan;
use super::tally::Tally;
use super::work::Report;
use crate::cli::Status;
use crate::cli::output::{Progress, stdout};

pub(super) struct Ledger<'a> {
    /// The job whose report comes next.
    pub turn: usize,
    /// The number of the file that the last was about.
    file: usize,
    tally: Tally<'a>,
}

impl<'a> Ledger<'a> {
    pub fn new(plan: &'a Plan<'a>, progress: Option<Progress>) -> Ledger<'a> {
        Ledger {
            turn: 0,
            file: 0,
            tally: Tally::new(plan, progress),
        }
    }

    /// Writes a report out, and empties it.
    pub fn enter(&mut self, report: &mut Report) {
        if report.file.number != self.file {
            self.file = report.file.number;
            self.tally.begin(report.file.path.clone());
        }
        self.tally.write(&report.out);
        stdout::flush();
        report.out.clear();
        for mut message in report.messages.drain(..) {
            message.after_lines(self.tally.counts.inputs);
            self.tally.tell(&message);
        }
        self.tally.counts += report.counts;
        self.tally
            .progress
            .iter()
            .for_each(|progress| progress.advance(report.bytes));
        self.turn += 1;
    }

    pub fn close(self) -> Status {
        self.tally.close()
    }
}
