//! Delivers the output and the messages of one file after another, and keeps the status of them all.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::path::PathBuf;

use super::MOST_ERRORS;
use crate::cli::output::{Diagnostic, Level, OutputFile, Progress, Replacement, stdout};
use crate::cli::{Result, Status};
use crate::records::frame::Sequel;
use crate::records::report::{Counts, Report};
use crate::records::settings::Settings;
use crate::records::write::Destination;
use crate::records::{Framing, Scope};

/// What is written, and where.
pub(super) enum Delivery {
    Records(OutputFile),
    /// The number of matches in each file.
    Counts(OutputFile),
    /// Each file's output replaces it. The first of the paths is the present file.
    InPlace {
        paths: VecDeque<PathBuf>,
        replacement: Option<Replacement>,
    },
}

pub(super) struct Tally {
    settings: Settings,
    delivery: Delivery,
    rejects: Option<Rejects>,
    progress: Option<Progress>,
    status: Status,
    has_found: bool,
    /// Whether some file has not been read to its end.
    is_incomplete: bool,
    /// Whether some input has run into a part of the grammar that is no rule.
    has_malformed_rule: bool,
}

struct Rejects {
    file: OutputFile,
    /// The byte-order mark that the file has begun with, once it has anything.
    mark: Option<&'static [u8]>,
}

impl Tally {
    pub fn new(
        settings: &Settings,
        delivery: Delivery,
        rejects: Option<OutputFile>,
        progress: Option<Progress>,
    ) -> Tally {
        Tally {
            settings: settings.clone(),
            delivery,
            rejects: rejects.map(|file| Rejects { file, mark: None }),
            progress,
            status: Status::Matched,
            has_found: false,
            is_incomplete: false,
            has_malformed_rule: false,
        }
    }

    /// Puts the files that have been written in their places, and gives the status.
    pub fn close(self) -> Result<Status> {
        drop(self.progress);
        let output = match self.delivery {
            Delivery::Records(output) | Delivery::Counts(output) => output,
            Delivery::InPlace { .. } => OutputFile::Standard,
        };
        let obstacle = if self.is_incomplete {
            Some("some input was not read")
        } else {
            (self.has_malformed_rule && !self.has_found).then_some("the grammar has an error")
        };
        if let (OutputFile::Replaced(replacement), Some(obstacle)) = (&output, obstacle) {
            let name = replacement.name();
            return Err(Diagnostic::error(format!(
                "{name}: it is not written, since {obstacle}"
            )));
        }
        // An empty file would say that every line was sound, and would replace those of an earlier run.
        let is_known = |rejects: &Rejects| rejects.mark.is_some() || !self.is_incomplete;
        if let Some(rejects) = self.rejects.filter(is_known) {
            rejects.file.commit()?;
        }
        output.commit()?;
        let has_missed = self.settings.framing.is_search() && !self.has_found;
        Ok(self.status.max(if has_missed {
            Status::Unmatched
        } else {
            Status::Matched
        }))
    }

    /// Says what a file has come to, once all of it has been read.
    fn sum_up(&mut self, name: &str, counts: Counts) {
        let Counts {
            inputs,
            matched,
            unmatched,
            mut failed,
        } = counts;
        let is_search = self.settings.framing.is_search();
        self.report_totals(name, counts);
        match &mut self.delivery {
            Delivery::Counts(output) if inputs > 0 || failed == 0 => {
                let label = if self.settings.labels.file {
                    format!("{name}:")
                } else {
                    String::new()
                };
                output.write(format!("{label}{matched}\n").as_bytes());
            }
            Delivery::InPlace { paths, replacement } => {
                let (path, replacement) =
                    (paths.pop_front().unwrap_or_default(), replacement.take());
                // A binary stops at its first mismatch, so the rest of it has not been written.
                let is_cut_short =
                    unmatched > 0 && self.settings.framing.is_stream() && self.settings.is_binary();
                let is_edited = failed == 0 && matched > 0 && !is_cut_short;
                if is_edited
                    && let Err(error) = replacement
                        .unwrap_or_else(|| Replacement::new(&path))
                        .commit()
                {
                    error.print();
                    failed += 1;
                }
            }
            _ => {}
        }
        self.has_found |= matched > 0;
        self.status = self.status.max(match (failed, unmatched) {
            (1.., _) => Status::Failed,
            (_, 1..) if !is_search => Status::Unmatched,
            _ => Status::Matched,
        });
    }

    /// Tells how many faults a file has had, where not all may have been shown.
    fn report_totals(
        &self,
        name: &str,
        Counts {
            inputs,
            matched,
            unmatched,
            failed,
        }: Counts,
    ) {
        let Settings {
            framing,
            has_header,
            most_mismatches,
            ..
        } = self.settings;
        let noun = if framing.is_by_line() {
            "lines"
        } else {
            "records"
        };
        let tried = if framing.is_search() {
            inputs.max(failed)
        } else {
            matched + unmatched + failed
        };
        let is_one_input = framing == Framing::Whole && !has_header;
        if unmatched > 0 && most_mismatches > 0 && !is_one_input {
            let fault = if framing.is_search() {
                "had errors"
            } else {
                "did not match"
            };
            Diagnostic::mismatch(format!("{name}: {unmatched} of {tried} {noun} {fault}")).print();
        }
        if failed > MOST_ERRORS {
            let message = format!(
                "{name}: {failed} of {tried} {noun} gave an error; the first {MOST_ERRORS} are shown"
            );
            Diagnostic::error(message).print();
        }
    }
}

impl Rejects {
    fn add(&mut self, report: &Report) -> Result<()> {
        if report.rejects.is_empty() {
            return Ok(());
        }
        match self.mark.replace(report.rejects_mark) {
            None => self.file.write(report.rejects_mark),
            Some(earlier) if earlier != report.rejects_mark => {
                let message = format!(
                    "{}: its rejects are in another encoding than those before them",
                    report.file.name
                );
                Diagnostic::new(Level::Warning, message).print();
            }
            Some(_) => {}
        }
        self.file.write(&report.rejects);
        self.file.flush();
        self.file.check()
    }
}

impl Write for Tally {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.delivery {
            Delivery::Records(output) | Delivery::Counts(output) => output.write(bytes),
            Delivery::InPlace { paths, replacement } => {
                if let Some(path) = paths.front().filter(|_| !bytes.is_empty()) {
                    replacement
                        .get_or_insert_with(|| Replacement::new(path))
                        .write(bytes);
                }
            }
        }
        Ok(bytes.len())
    }

    /// Does nothing, since the end of a batch is the time to.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Destination for Tally {
    fn fault(&mut self, fault: Box<Diagnostic>) -> Result<()> {
        if fault.level == Level::Error {
            stdout::note_failure();
        }
        self.is_incomplete |= fault.scope > Scope::Record;
        self.has_malformed_rule |= fault.is_malformed_rule();
        fault.print();
        Ok(())
    }

    fn batch_ends(&mut self, report: &Report) -> Result<()> {
        if let Some(rejects) = &mut self.rejects {
            rejects.add(report)?;
        }
        if let Some(progress) = &self.progress {
            progress.advance(report.size);
        }
        if report.sequel == Sequel::End {
            self.sum_up(&report.file.name, report.totals);
        }
        let (Delivery::Records(output) | Delivery::Counts(output)) = &mut self.delivery else {
            return Ok(());
        };
        if report.sequel != Sequel::Ready {
            output.flush();
        }
        output.check()
    }
}
