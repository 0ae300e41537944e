//! `rulemill run`

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use rulemill::{Grammar, InputKind, Machine, Outcome, View};

use super::mismatch::Prepared;
use super::template::Splitting;
use crate::cli::flags::{GrammarFlags, MatchFlags};
use crate::cli::output::{FormatFlags, Printer, stdout, write_tree};
use crate::cli::pipeline::{Cut, PipelineFlags, Plan, Unit, Verdict, Worker};
use crate::cli::subject::{Named, Origin, Subject};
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
  rulemill run -e 'collect any [keep some digit | skip]' notes.txt
  rulemill run -e 'any [to "colour" change "colour" "color"] to end' draft.txt"#;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Print {
    /// The values that the start rule yields
    Results,
    /// The block of the outermost collect
    Collected,
    /// The input, as the rules edited it
    Input,
    /// The words that set and copy assign
    Words,
    /// Nothing
    None,
}

pub fn run(mut arguments: Arguments) -> Result<Status> {
    let mut paths = std::mem::take(&mut arguments.paths);
    let Arguments { grammar: flags, pipeline, format, strict, trace, .. } = &arguments;
    let reading = &flags.common.reading;
    let named = match Origin::take(flags, &mut paths)?.build(flags, &[])? {
        Subject::Grammar(named) => named,
        Subject::Template(named) => {
            let prints = arguments.print != Some(Print::None);
            return Ok(Splitting {
                named: &named,
                reading,
                pipeline,
                format: *format,
                strict: *strict,
                trace: *trace,
                prints,
            }
            .run(Cut::Lines, paths));
        }
    };
    named.warn();
    stdout::write(named.compiled.printed().as_bytes());
    let (grammar, kind) = (&named.compiled, named.compiled.input_kind());
    let fallback = if grammar.edits() {
        Print::Input
    } else if grammar.words().len() > 0 {
        Print::Words
    } else {
        Print::None
    };
    let print = arguments.print.or(grammar.yields().then_some(Print::Results));
    let print = print.or((!grammar.collects()).then_some(fallback)).filter(|_| !arguments.tree);
    let names = match print {
        Some(Print::Results) => grammar.fields(),
        _ => grammar.words().collect(),
    };
    if matches!(print, Some(Print::Words | Print::Results)) {
        stdout::write(&Printer::header(*format, names.iter().copied()));
    }
    // The first map that is printed gives a table its header.
    let awaits_header = print == Some(Print::Results) && format.is_table() && names.is_empty();
    let plan = Plan {
        flags: pipeline,
        reading,
        cut: if arguments.matching.lines { Cut::Lines } else { Cut::Whole },
        is_binary: kind == InputKind::Binary,
        is_red: kind == InputKind::Block,
        newlines: reading.newlines.for_grammar(grammar),
        echoes: print == Some(Print::Input),
        is_serial: *trace || awaits_header || !grammar.is_stateless(),
    };
    Ok(plan.run(paths, || {
        let mut machine = named.machine(flags, &arguments.matching);
        machine.on_print(|text| stdout::write(text.as_bytes()));
        Runner {
            arguments: &arguments,
            named: &named,
            machine,
            printer: Printer::new(*format, names.iter().copied()),
            print,
            fallback,
        }
    }))
}

struct Runner<'a> {
    arguments: &'a Arguments,
    named: &'a Named<Grammar>,
    machine: Machine,
    printer: Printer,
    /// What to print; `None` for the collected block, or the fallback in a run that collects none.
    print: Option<Print>,
    fallback: Print,
}

impl Worker for Runner<'_> {
    #[inline]
    fn work(&mut self, name: &str, unit: Unit<'_>, out: &mut Vec<u8>, explains: bool) -> Verdict {
        let Runner { arguments, named, machine, printer, print, fallback } = self;
        let reading = &arguments.grammar.common.reading;
        let mut attempt = || {
            let prepared = Prepared::new(name, unit, named.compiled.input_kind(), reading)?;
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
                false => Verdict::Unmatched(explains.then(|| prepared.faults(&outcome)).flatten()),
            };
            printer.most = reading.most_bytes(unit.size());
            let print = print.unwrap_or(if outcome.collected().is_some() { Print::Collected } else { *fallback });
            if !outcome.is_match() || !is_sound && print == Print::Input {
                return Ok(verdict);
            }
            write(printer, &outcome, if arguments.tree { Print::None } else { print }, arguments.matching.lines, out)
                .map(|()| verdict)
        };
        attempt().unwrap_or_else(Verdict::Failed)
    }
}

#[inline]
fn write(printer: &mut Printer, outcome: &Outcome<'_>, print: Print, is_line: bool, out: &mut Vec<u8>) -> Result<()> {
    match print {
        Print::Results => return outcome.results().try_for_each(|value| printer.result(out, value)),
        Print::Collected => return outcome.collected().map_or(Ok(()), |block| printer.value(out, block, true)),
        Print::Words => return printer.record(out, outcome.words(), false),
        Print::Input => match outcome.input().view() {
            View::Text(text) => out.extend_from_slice(text.as_bytes()),
            View::Bytes(bytes) => out.extend_from_slice(&bytes),
            _ => {
                let molded = outcome.input().mold();
                out.extend(molded.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).unwrap_or(&molded).bytes());
                out.extend((!is_line).then_some(b'\n'));
            }
        },
        Print::None => {}
    }
    Ok(())
}
