//! `rulemill run`

use std::path::PathBuf;

use clap::Args;
use rulemill::stream::{Record, Stream};
use rulemill::{Grammar, Machine};

use super::mismatch::{self, Prepared};
use super::printing::{Choice, Print, write};
use super::template::Splitting;
use crate::cli::flags::{GrammarFlags, MatchFlags};
use crate::cli::output::{Diagnostic, FormatFlags, Printer, stdout, write_tree};
use crate::cli::pipeline::{Consumer, Cut, Origin, PipelineFlags, Plan, Unit, Verdict, Worker};
use crate::cli::subject::{self, Named, Subject};
use crate::cli::{Result, Status};

/// Match files, or their lines, against a grammar or a saved program
#[derive(Args)]
#[command(override_usage = "rulemill run [OPTIONS] <GRAMMAR | -e RULES> [FILE]...", after_help = EXAMPLES)]
pub struct Arguments {
    /// The grammar, unless -e gives it, and then the files; none, or -, is standard input
    #[arg(value_name = "GRAMMAR [FILE]")]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    matching: MatchFlags,
    /// Apply the start rule again and again; each match is a record, which may span lines
    #[arg(long, conflicts_with_all = ["lines", "part", "tree", "trace"])]
    each: bool,
    /// Replace each file that matches with its edited input
    #[arg(long, conflicts_with_all = ["print", "tree", "lossy"])]
    in_place: bool,
    #[command(flatten)]
    grammar: GrammarFlags,
    /// With a saved template: a line does not match if a pattern is not found or a position lies past its end
    #[arg(long)]
    strict: bool,
    #[command(flatten)]
    pipeline: PipelineFlags,
    #[command(flatten)]
    format: FormatFlags,
    /// What to print for an input that matches [default: the first of these that applies]
    #[arg(long, value_name = "WHAT")]
    print: Option<Print>,
    /// Print the named rules that matched, as nested JSON
    #[arg(long, conflicts_with_all = ["print", "trace"])]
    tree: bool,
    /// Print each step of the match
    #[arg(long)]
    trace: bool,
}

const EXAMPLES: &str = r#"Examples:
  rulemill run examples/access-log.red examples/access.log --lines
  rulemill run --each -e csv-row table.csv.gz
  rulemill run -e 'collect any [keep some digit | skip]' notes.txt
  rulemill run -e 'any [to "colour" change "colour" "color"] to end' draft.txt"#;

pub fn run(mut arguments: Arguments) -> Result<Status> {
    let mut paths = std::mem::take(&mut arguments.paths);
    let Arguments {
        grammar: flags,
        pipeline,
        format,
        strict,
        trace,
        each,
        in_place,
        ..
    } = &arguments;
    let reading = &flags.common.reading;
    let named = match subject::Origin::take(flags, &mut paths)?.build(flags, &[])? {
        Subject::Grammar(named) => named,
        Subject::Template(named) if *each || *in_place => {
            return Err(Diagnostic::error(format!(
                "{}: --each and --in-place need a grammar, not a template",
                named.name
            )));
        }
        Subject::Template(named) => {
            let prints = arguments.print != Some(Print::None);
            let splitting = Splitting {
                named: &named,
                common: &flags.common,
                pipeline,
                format: *format,
                strict: *strict,
                trace: *trace,
                prints,
            };
            return Ok(splitting.run(Cut::Lines, paths));
        }
    };
    let (grammar, lines) = (&named.compiled, arguments.matching.lines);
    let cut = if *each {
        Cut::Stream
    } else if lines {
        Cut::Lines
    } else {
        Cut::Whole
    };
    let asked = arguments
        .print
        .or(in_place.then_some(Print::Input))
        .or(arguments.tree.then_some(Print::None));
    named.warn();
    stdout::write(grammar.printed().as_bytes());
    let choice = Choice::begin(grammar, asked, *format);
    let plan = Plan::for_grammar(pipeline, reading, cut, grammar);
    let is_serial = plan.is_serial || *trace || choice.awaits_header();
    let plan = Plan {
        echoes: choice.print == Some(Print::Input),
        in_place: *in_place,
        is_serial,
        ..plan
    };
    refuse_conflicts(&plan)?;
    let machine = || named.printing_machine(flags, &arguments.matching);
    let runner = || Runner {
        arguments: &arguments,
        named: &named,
        choice: &choice,
        printer: choice.printer(),
    };
    Ok(match cut {
        Cut::Stream => plan.stream(paths, Stream::records(machine()), runner()),
        _ => plan.run(paths, || (machine(), runner())),
    })
}

/// Refuses the flags that cannot work together, or would lose a part of the input.
fn refuse_conflicts(plan: &Plan<'_>) -> Result<()> {
    let drops_blanks = plan.flags.lines.skip_blank && !matches!(plan.cut, Cut::Lines);
    Err(Diagnostic::error(match plan.cut {
        Cut::Stream if plan.is_red => "--each reads text or a binary, and no block",
        _ if plan.in_place && plan.is_red => {
            "--in-place would lose a block's comments and layout; print it to another file"
        }
        _ if drops_blanks && plan.is_binary => "--skip-blank needs --lines in a binary",
        _ if drops_blanks && plan.in_place => {
            "--skip-blank needs --lines with --in-place, or the blank lines would be lost"
        }
        _ => return Ok(()),
    }))
}

struct Runner<'a> {
    arguments: &'a Arguments,
    named: &'a Named<Grammar>,
    choice: &'a Choice<'a>,
    printer: Printer,
}

impl Worker for (Machine, Runner<'_>) {
    #[inline]
    fn work(&mut self, origin: Origin<'_>, unit: Unit<'_>, out: &mut Vec<u8>) -> Verdict {
        let (
            machine,
            Runner {
                arguments,
                named,
                printer,
                choice,
            },
        ) = self;
        let reading = &arguments.grammar.common.reading;
        let mut attempt = || {
            let prepared = Prepared::new(origin.name, unit, named.compiled.input_kind(), reading)?;
            let result = if arguments.tree {
                machine.tree(prepared.input()).map(|(outcome, tree)| {
                    outcome.is_match().then(|| write_tree(out, &tree));
                    outcome
                })
            } else if arguments.trace {
                machine.trace(prepared.input(), |event| {
                    stdout::line(event);
                    true
                })
            } else {
                machine.run(prepared.input())
            };
            let outcome = result.map_err(|error| prepared.error(&error, named))?;
            let is_sound = outcome.is_match() && outcome.errors().is_empty();
            let verdict = match is_sound {
                true => Verdict::Matched,
                false => {
                    Verdict::Unmatched(origin.explains.then(|| prepared.faults(&outcome)).flatten())
                }
            };
            printer.most = reading.most_bytes(unit.bytes().len());
            let print = choice.of(&outcome);
            if !outcome.is_match() || !is_sound && print == Print::Input {
                return Ok(verdict);
            }
            write(printer, &outcome, print, arguments.matching.lines, out).map(|()| verdict)
        };
        attempt().unwrap_or_else(Verdict::Failed)
    }
}

impl Consumer for Runner<'_> {
    #[inline]
    fn consume(&mut self, origin: Origin<'_>, record: Record<'_>, out: &mut Vec<u8>) -> Verdict {
        let outcome = record.outcome();
        let is_sound = record.is_match() && outcome.errors().is_empty();
        self.printer.most = self
            .arguments
            .grammar
            .common
            .reading
            .most_bytes(record.as_bytes().len());
        let written = match self.choice.of(&outcome) {
            Print::Input => {
                out.extend_from_slice(&if is_sound {
                    record.edited()
                } else {
                    record.as_bytes().into()
                });
                Ok(())
            }
            print if record.is_match() => write(&mut self.printer, &outcome, print, true, out),
            _ => Ok(()),
        };
        match written {
            Err(diagnostic) => Verdict::Failed(diagnostic),
            Ok(()) if is_sound => Verdict::Matched,
            Ok(()) => Verdict::Unmatched(
                origin
                    .explains
                    .then(|| mismatch::of_record(origin.name, record)),
            ),
        }
    }

    fn describe(&self, name: &str, pending: Unit<'_>, error: &rulemill::Error) -> Box<Diagnostic> {
        Prepared::plain(name, pending).error(error, self.named)
    }
}
