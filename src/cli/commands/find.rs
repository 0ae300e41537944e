//! `rulemill find`

use std::path::PathBuf;

use clap::Args;
use rulemill::records::Framing;
use rulemill::{InputKind, Product};

use crate::cli::flags::{GrammarFlags, MatchFlags, Print};
use crate::cli::output::{Diagnostic, warn_of_idle_flag};
use crate::cli::records::{InputFlags, OutputFlags, Task};
use crate::cli::subject::{self, Origin, Subject};
use crate::cli::{Result, Status};
use crate::records::settings::Asked;
use crate::records::sink::Labels;

/// Find a grammar's matches anywhere in files; status 1 if there are none
#[derive(Args)]
#[command(override_usage = "rulemill find [OPTIONS] <GRAMMAR | -e RULES> [FILE]...", after_help = EXAMPLES)]
pub struct Arguments {
    /// The grammar, unless -e gives it, and then the files; none, or -, is standard input
    #[arg(value_name = "GRAMMAR [FILE]")]
    paths: Vec<PathBuf>,
    /// Search within each line, and print the lines that hold a match
    #[arg(long)]
    lines: bool,
    /// Print the lines that hold none; this implies --lines
    #[arg(short = 'v', long)]
    invert_match: bool,
    /// Print only how many matches, or with --lines how many lines, each file has
    #[arg(short, long)]
    count: bool,
    /// Put the number of its line before each
    #[arg(short = 'n', long)]
    line_number: bool,
    /// Put the file's name before each [default: before text, if there are several files]
    #[arg(short = 'H', long)]
    with_filename: bool,
    /// Never put it there
    #[arg(long, conflicts_with = "with_filename")]
    no_filename: bool,
    /// Make backtracking undo keep, set and copy
    #[arg(long)]
    rollback: bool,
    #[command(flatten)]
    grammar: GrammarFlags,
    #[command(flatten)]
    input: InputFlags,
    #[command(flatten)]
    output: OutputFlags,
    /// What to print for a match [default: its results, or else its words, or else its text]
    #[arg(long, value_name = "WHAT")]
    print: Option<Print>,
}

const EXAMPLES: &str = r#"Examples:
  rulemill find -e ipv4 *.log
  rulemill find -e 'object ["took " ms: float]' server.log.gz --format csv
  rulemill find --lines -n --case -e '"ERROR" | "FATAL"' server.log"#;

pub fn run(mut arguments: Arguments) -> Result<Status> {
    let mut paths = std::mem::take(&mut arguments.paths);
    let flags = &arguments.grammar;
    let grammar_file = Origin::file(flags, &paths);
    let named = subject::grammar(flags, &mut paths)?;
    if named.compiled.input_kind() == InputKind::Block {
        return Err(Diagnostic::error(
            "find searches text or a binary, and no block",
        ));
    }
    let framing = match (arguments.invert_match, arguments.lines) {
        (true, _) => Framing::LinesWithoutMatch,
        (false, true) => Framing::LinesWithMatch,
        (false, false) => Framing::Find,
    };
    arguments.warn_of_idle_flags(framing);
    let mut task = Task::new(
        Subject::Grammar(named),
        framing,
        &flags.common,
        &arguments.input,
        &arguments.output,
    );
    task.grammar_file = grammar_file;
    task.counts = arguments.count;
    if arguments.count {
        task.settings.product = Asked::Only(Product::Nothing);
    } else if let Some(print) = arguments.print {
        task.settings.product = Asked::Only(print.into());
    }
    let prints_text = matches!(task.settings.product(), Product::Input | Product::Nothing);
    task.settings.labels = Labels {
        file: arguments.with_filename || prints_text && paths.len() > 1 && !arguments.no_filename,
        line: arguments.line_number && !arguments.count,
    };
    let matching = MatchFlags {
        rollback: arguments.rollback,
        ..MatchFlags::default()
    };
    task.run(paths, move |machine| matching.prepare(machine))
}

impl Arguments {
    fn warn_of_idle_flags(&self, framing: Framing) {
        if self.count && self.line_number {
            warn_of_idle_flag("-n", "with -c");
        }
        match self.print {
            Some(_) if self.count => warn_of_idle_flag("--print", "with -c"),
            Some(Print::Results | Print::Collected | Print::Words) if framing.is_by_line() => {
                warn_of_idle_flag("--print", "with --lines, which prints lines whole");
            }
            _ => {}
        }
    }
}
