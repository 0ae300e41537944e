//! `rulemill find`

use std::io::Write;
use std::path::PathBuf;

use clap::Args;
use rulemill::stream::{Record, Stream};
use rulemill::{Grammar, InputKind, Machine};

use super::mismatch::Prepared;
use super::printing::{Choice, Print, write};
use crate::cli::flags::{GrammarFlags, MatchFlags};
use crate::cli::output::{Diagnostic, FormatFlags, Printer, stdout};
use crate::cli::pipeline::{
    Consumer, Cut, Origin, PipelineFlags, Plan, Search, Unit, Verdict, Worker,
};
use crate::cli::subject::{self, Named};
use crate::cli::{Result, Status};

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
    pipeline: PipelineFlags,
    #[command(flatten)]
    format: FormatFlags,
}

const EXAMPLES: &str = r#"Examples:
  rulemill find -e ipv4 *.log
  rulemill find -e 'object ["took " ms: float]' server.log.gz --format csv
  rulemill find --lines -n --case -e '"ERROR" | "FATAL"' server.log"#;

pub fn run(mut arguments: Arguments) -> Result<Status> {
    let mut paths = std::mem::take(&mut arguments.paths);
    let named = subject::grammar(&arguments.grammar, &mut paths)?;
    let (grammar, by_line) = (&named.compiled, arguments.lines || arguments.invert_match);
    if grammar.input_kind() == InputKind::Block {
        return Err(Diagnostic::error(
            "find searches text or a binary, and no block",
        ));
    }
    named.warn();
    stdout::write(grammar.printed().as_bytes());
    let print = match (grammar.yields(), grammar.words().len()) {
        _ if arguments.count => Print::None,
        _ if by_line => Print::Input,
        (true, _) => Print::Results,
        (_, 1..) => Print::Words,
        _ => Print::Input,
    };
    let choice = Choice::begin(grammar, Some(print), arguments.format);
    let is_text = matches!(print, Print::Input | Print::None);
    let names_files =
        arguments.with_filename || is_text && paths.len() > 1 && !arguments.no_filename;
    let (reading, cut) = (
        &arguments.grammar.common.reading,
        if by_line { Cut::Lines } else { Cut::Stream },
    );
    let plan = Plan {
        numbers_lines: arguments.line_number,
        search: Some(Search {
            counts: arguments.count,
            names_files,
        }),
        ..Plan::for_grammar(&arguments.pipeline, reading, cut, grammar)
    };
    let matching = MatchFlags {
        rollback: arguments.rollback,
        ..MatchFlags::default()
    };
    let machine = || named.printing_machine(&arguments.grammar, &matching);
    let finder = || Finder {
        arguments: &arguments,
        named: &named,
        print,
        printer: choice.printer(),
        names_files,
    };
    Ok(match by_line {
        true => plan.run(paths, || (machine(), finder())),
        false => plan.stream(paths, Stream::matches(machine()), finder()),
    })
}

struct Finder<'a> {
    arguments: &'a Arguments,
    named: &'a Named<Grammar>,
    print: Print,
    printer: Printer,
    names_files: bool,
}

impl Finder<'_> {
    #[inline]
    fn label(&self, origin: Origin<'_>, out: &mut Vec<u8>) {
        if self.names_files {
            out.extend(origin.name.bytes().chain([b':']));
        }
        if self.arguments.line_number {
            // Writing to a vector cannot fail.
            _ = write!(out, "{}:", origin.line);
        }
    }

    #[inline]
    fn write_text(&self, origin: Origin<'_>, text: &[u8], out: &mut Vec<u8>) -> Verdict {
        if self.print == Print::Input {
            self.label(origin, out);
            out.extend_from_slice(text);
            out.push(self.arguments.pipeline.lines.line_end());
        }
        Verdict::Matched
    }
}

impl Worker for (Machine, Finder<'_>) {
    #[inline]
    fn work(&mut self, origin: Origin<'_>, unit: Unit<'_>, out: &mut Vec<u8>) -> Verdict {
        let ((machine, finder), prepared) = (self, Prepared::plain(origin.name, unit));
        match machine.find(prepared.input()) {
            Err(error) => Verdict::Failed(prepared.error(&error, finder.named)),
            Ok(found) if found.is_some() == finder.arguments.invert_match => Verdict::Passed,
            Ok(_) => finder.write_text(origin, unit.bytes(), out),
        }
    }

    #[inline]
    fn first_of_interest(&mut self, lines: &str) -> usize {
        if self.1.arguments.invert_match {
            0
        } else {
            self.0.earliest_match(lines)
        }
    }
}

impl Consumer for Finder<'_> {
    #[inline]
    fn consume(&mut self, origin: Origin<'_>, record: Record<'_>, out: &mut Vec<u8>) -> Verdict {
        if let Print::Input | Print::None = self.print {
            return self.write_text(origin, record.as_bytes(), out);
        }
        let start = out.len();
        if let Err(diagnostic) = write(&mut self.printer, &record.outcome(), self.print, true, out)
        {
            return Verdict::Failed(diagnostic);
        }
        if self.names_files || self.arguments.line_number {
            for line in out.split_off(start).split_inclusive(|&byte| byte == b'\n') {
                self.label(origin, out);
                out.extend_from_slice(line);
            }
        }
        Verdict::Matched
    }

    fn describe(&self, name: &str, pending: Unit<'_>, error: &rulemill::Error) -> Box<Diagnostic> {
        Prepared::plain(name, pending).error(error, self.named)
    }
}
