//! What `run`, `find` and `template` share: they set a reader up from the flags, and deliver what it writes.

mod checks;
mod flags;
mod tally;

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

pub use self::flags::{InputFlags, OutputFlags};
use self::tally::{Delivery, Tally};
use super::flags::CommonFlags;
use super::input::{self, is_standard};
use super::output::{Diagnostic, OutputFile, Progress, report_guarded, stdout};
use super::subject::Subject;
use super::{Result, Status};
use crate::Machine;
use crate::records::frame::Pace;
use crate::records::settings::{Parser, Settings, Watch};
use crate::records::source::Reading;
use crate::records::write::write;
use crate::records::{Format, Framing, Source};

/// How many of each are shown for one file. The rest are counted.
const MOST_MISMATCHES: usize = 5;
const MOST_ERRORS: usize = 100;

/// One of those commands, ready to run.
pub struct Task<'a> {
    pub settings: Settings,
    /// Whether only the number of matches in each file is printed.
    pub counts: bool,
    /// The file of the grammar, if it has one.
    pub grammar_file: Option<PathBuf>,
    output: &'a OutputFlags,
}

impl<'a> Task<'a> {
    pub fn new(
        subject: Subject,
        framing: Framing,
        common: &CommonFlags,
        input: &InputFlags,
        output: &'a OutputFlags,
    ) -> Task<'a> {
        let usual = match subject {
            Subject::Grammar(named) => {
                named.warn();
                Settings::new(Parser::Grammar(named.compiled), &named.name)
            }
            Subject::Template(named) => {
                Settings::new(Parser::Template(named.compiled), &named.name)
            }
        };
        let settings = Settings {
            framing,
            reading: Reading {
                skip: input.skip,
                skip_blank: input.skip_blank,
                ends_at_nul: input.ends_at_nul,
                ..common.reading.reading()
            },
            has_header: output.header,
            threads: input.threads.map(usize::from),
            engine: common.engine(),
            guards_formulas: !output.no_formula_guard,
            keeps_rejects: output.rejects.is_some(),
            awaits_lines: false,
            most_mismatches: if input.quiet { 0 } else { MOST_MISMATCHES },
            most_errors: MOST_ERRORS,
            ..usual
        };
        Task {
            settings,
            counts: false,
            grammar_file: None,
            output,
        }
    }

    /// Makes each step of each run be printed.
    pub fn trace(&mut self) {
        self.settings.watch = Some(Watch::Trace(|event| stdout::line(event)));
    }

    /// Reads the files, or standard input if there are none. `prepare` sets up each machine.
    pub fn run(
        mut self,
        mut paths: Vec<PathBuf>,
        prepare: impl Fn(&mut Machine) + Send + Sync + 'static,
    ) -> Result<Status> {
        if paths.is_empty() {
            paths.push("-".into());
        }
        let format = self.output.format();
        self.refuse_idle_flags(format)?;
        self.refuse_overwriting(&paths)?;
        self.warn_of_idle_flags(format);

        let output = self
            .output
            .output
            .as_deref()
            .map_or(Ok(OutputFile::Standard), OutputFile::create)?;
        let rejects = self
            .output
            .rejects
            .as_deref()
            .map(OutputFile::create)
            .transpose()?;
        self.arrange_printing(format, &output, prepare)?;
        if let OutputFile::Replaced(_) = output {
            // Only actions print, and if that pipe closes the file is not written.
            stdout::note_failure();
        }
        let sources: Vec<_> = paths.iter().map(|path| self.source(path)).collect();
        let is_typed = paths.iter().any(|path| is_standard(path)) && std::io::stdin().is_terminal();
        let progress =
            (!is_typed).then(|| Progress::start(sources.iter().map(|source| source.size).sum()));
        let delivery = match self.settings.in_place {
            true => Delivery::InPlace {
                paths: paths.into(),
                replacement: None,
            },
            false if self.counts => Delivery::Counts(output),
            false => Delivery::Records(output),
        };
        let mut tally = Tally::new(&self.settings, delivery, rejects, progress);
        let guarded = write(self.settings, sources, format, &mut tally)?;
        let status = tally.close()?;
        report_guarded(guarded);
        Ok(status)
    }

    fn source(&self, path: &Path) -> Source {
        let source = input::source(path);
        let is_special = is_standard(path) || path.metadata().is_ok_and(|found| !found.is_file());
        if !(self.settings.in_place && is_special) {
            return source;
        }
        let message = format!(
            "{}: --in-place cannot replace it: it is no regular file",
            source.name
        );
        source.guarded(|| Err(Diagnostic::error(message)))
    }

    /// Lets actions and traces print to standard output, in their turn among the records if those go there too.
    fn arrange_printing(
        &mut self,
        format: Format,
        output: &OutputFile,
        prepare: impl Fn(&mut Machine) + Send + Sync + 'static,
    ) -> Result<()> {
        let grammar = if let Parser::Grammar(grammar) = &self.settings.parser {
            Some(grammar)
        } else {
            None
        };
        let (is_traced, printed) = (
            matches!(self.settings.watch, Some(Watch::Trace(_))),
            grammar.map_or("", |it| it.printed()),
        );
        let shares_output = matches!(output, OutputFile::Standard) && !self.settings.in_place;
        let is_binary = format.syntax().is_none();
        if is_binary && output.is_terminal() {
            let error = Diagnostic::error("Arrow and Parquet are not written to a terminal");
            return Err(error.help("name a file with -o, or pipe the output"));
        }
        let would_damage = is_binary && shares_output;
        if would_damage
            && (is_traced || !printed.is_empty() || grammar.is_some_and(|it| it.prints()))
        {
            return Err(damaged_by_printing());
        }
        stdout::write(printed.as_bytes());
        if is_traced || shares_output && !is_binary && grammar.is_some_and(|it| it.may_print()) {
            self.settings.pace = Pace::OneByOne;
        }
        self.settings.prepare = Some(std::sync::Arc::new(move |machine| {
            machine.on_print(move |text| match would_damage {
                true => stdout::end_with(&damaged_by_printing()),
                false => stdout::write(text.as_bytes()),
            });
            prepare(machine);
        }));
        Ok(())
    }
}

fn damaged_by_printing() -> Box<Diagnostic> {
    Diagnostic::error(
        "what actions and --trace print would damage Arrow or Parquet on standard output",
    )
    .help("name a file with -o")
}
