//! `rulemill bench`

use std::hint::black_box;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use clap::{Args, ValueEnum};
use rulemill::lexer::Loader;
use rulemill::records::Newlines;
use rulemill::template::Template;
use rulemill::{Grammar, InputKind};
use rulemill_vm::Borrowed;

use super::sample::{Prepared, Sample};
use crate::cli::flags::{GrammarFlags, MatchFlags, ReadingFlags, TemplateFlags};
use crate::cli::output::{Diagnostic, Place, stdout};
use crate::cli::records::InputFlags;
use crate::cli::subject::{Named, Origin, Subject};
use crate::cli::{Result, Status};

const RUNNING: Duration = Duration::from_millis(700);
const COMPILING: Duration = Duration::from_millis(20);
const MOST_RUNS: usize = 100_000;

/// Time repeated runs over a file in memory, on one thread
#[derive(Args)]
#[command(override_usage = "rulemill bench [OPTIONS] <GRAMMAR | -e RULES | --template TEXT | --lexer> [FILE]", after_help = EXAMPLES)]
pub struct Arguments {
    /// The grammar, unless a flag stands for it, and then the file
    #[arg(value_name = "GRAMMAR FILE")]
    paths: Vec<PathBuf>,
    /// Time a template on each line, in place of GRAMMAR
    #[arg(
        long,
        value_name = "TEXT",
        allow_hyphen_values = true,
        conflicts_with = "rules"
    )]
    template: Option<String>,
    /// Time the lexer, in place of GRAMMAR
    #[arg(long, conflicts_with_all = ["rules", "template"])]
    lexer: bool,
    /// How the figures are written
    #[arg(long, default_value = "text")]
    format: Layout,
    /// Time runs that build the tree of named rules
    #[arg(long)]
    tree: bool,
    #[command(flatten)]
    matching: MatchFlags,
    #[command(flatten)]
    grammar: GrammarFlags,
    #[command(flatten)]
    options: TemplateFlags,
    // These let a `run` command line be timed as it stands; nothing is printed and one thread is used.
    #[arg(long, hide = true)]
    print: Option<String>,
    #[command(flatten)]
    input: InputFlags,
}

const EXAMPLES: &str = "Examples:
  rulemill bench examples/access-log.red examples/access.log --lines
  rulemill bench --template 'host . . stamp .' examples/access.log --format json";

#[derive(Clone, Copy, ValueEnum)]
enum Layout {
    Text,
    #[value(alias = "jsonl")]
    Json,
}

/// The times of some runs, the shortest first, and whether every input matched.
struct Timings(Vec<Duration>, bool);

impl Timings {
    #[inline(never)]
    fn measure(allowed: Duration, mut pass: impl FnMut() -> Result<bool>) -> Result<Timings> {
        let (began, mut times, mut matched) = (Instant::now(), Vec::new(), true);
        while times.is_empty() || began.elapsed() < allowed && times.len() < MOST_RUNS {
            let start = Instant::now();
            matched &= black_box(pass()?);
            times.push(start.elapsed());
        }
        times.sort_unstable();
        Ok(Timings(times, matched))
    }

    fn median(&self) -> Duration {
        self.0[self.0.len() / 2]
    }
}

pub fn run(mut arguments: Arguments) -> Result<Status> {
    let mut paths = std::mem::take(&mut arguments.paths);
    let (flags, by_line) = (&arguments.grammar, arguments.matching.lines);
    let reading = &flags.common.reading;
    let (sample, timings, compiling) = if arguments.lexer {
        let sample = Sample::read(&paths, reading, Some(reading.newlines()), by_line)?;
        let timings = time_lexer(&sample, reading)?;
        (sample, timings, Duration::ZERO)
    } else {
        let origin = Origin::take_either(
            arguments
                .template
                .as_ref()
                .zip(Some(arguments.options.options())),
            flags,
            &mut paths,
        )?;
        let compiling =
            Timings::measure(COMPILING, || origin.build(flags, &[]).map(|_| true))?.median();
        let (sample, timings) = match origin.build(flags, &[])? {
            Subject::Grammar(named) => time_grammar(&named, &paths, &arguments)?,
            Subject::Template(named) => time_template(
                &named,
                &flags.common,
                Sample::read(&paths, reading, Some(Newlines::Keep), true)?,
            )?,
        };
        (sample, timings, compiling)
    };
    let (bytes, runs, best, median, matched) = (
        sample.size,
        timings.0.len(),
        timings.0[0],
        timings.median(),
        timings.1,
    );
    let speed = |time: Duration| bytes as f64 / 1e6 / time.as_secs_f64().max(1e-9);
    stdout::line(match arguments.format {
        Layout::Json => {
            let [best, median, compiling] = [best, median, compiling].map(|time| time.as_nanos());
            format!(
                r#"{{"bytes":{bytes},"runs":{runs},"best_ns":{best},"median_ns":{median},"compile_ns":{compiling},"matched":{matched}}}"#
            )
        }
        Layout::Text => format!(
            "{bytes} bytes, {runs} runs, {}\nbest     {best:>10.2?}  {:.0} MB/s\nmedian   {median:>10.2?}  {:.0} MB/s\ncompile  {compiling:>10.2?}",
            if matched { "matched" } else { "did not match" },
            speed(best),
            speed(median),
        ),
    });
    Ok(if matched {
        Status::Matched
    } else {
        Status::Unmatched
    })
}

fn load<'a>(sample: &'a Sample, reading: &ReadingFlags) -> Result<Vec<Prepared<'a>>> {
    let mut loaded = Vec::new();
    sample.all(|unit| {
        Prepared::new(&sample.name, unit, InputKind::Block, reading)
            .map(|block| loaded.push(block))
            .map(|()| true)
    })?;
    Ok(loaded)
}

fn time_lexer(sample: &Sample, reading: &ReadingFlags) -> Result<Timings> {
    let mut loader = Loader::within(reading.limits());
    let mut load = |unit| {
        let Borrowed::Text(text) = unit else {
            return Ok(false);
        };
        black_box(
            loader
                .load(text)
                .map_err(|error| Diagnostic::of(&error, &sample.name, text))?,
        );
        Ok(true)
    };
    Timings::measure(RUNNING, || sample.all(&mut load))
}

fn time_grammar(
    named: &Named<Grammar>,
    paths: &[PathBuf],
    arguments: &Arguments,
) -> Result<(Sample, Timings)> {
    let (reading, kind) = (
        &arguments.grammar.common.reading,
        named.compiled.input_kind(),
    );
    let (sample, mut machine) = (
        Sample::for_grammar(paths, reading, &named.compiled, arguments.matching.lines)?,
        named.machine(&arguments.grammar, &arguments.matching),
    );
    let mut run = |prepared: &Prepared<'_>| {
        let result = if arguments.tree {
            machine.tree(prepared.input()).map(|(outcome, _)| outcome)
        } else {
            machine.run(prepared.input())
        };
        result
            .map(|outcome| black_box(&outcome).is_match())
            .map_err(|error| prepared.error(&error, named))
    };
    let timings = if kind == InputKind::Block {
        let loaded = load(&sample, reading)?;
        Timings::measure(RUNNING, || {
            loaded
                .iter()
                .try_fold(true, |all, prepared| Ok(run(prepared)? && all))
        })?
    } else {
        Timings::measure(RUNNING, || {
            sample.all(|unit| {
                run(&Prepared::new(
                    &sample.name,
                    unit,
                    InputKind::Text,
                    reading,
                )?)
            })
        })?
    };
    Ok((sample, timings))
}

fn time_template(
    named: &Named<Template>,
    flags: &crate::cli::flags::CommonFlags,
    sample: Sample,
) -> Result<(Sample, Timings)> {
    let mut splitter = named.splitter(flags);
    let mut split =
        |unit| {
            let Borrowed::Text(line) = unit else {
                return Ok(false);
            };
            let failed =
                |error| {
                    Diagnostic::of(&error, &named.name, named.compiled.source())
                        .in_input(Place::new(&sample.name, line, 0..line.len()))
                };
            splitter
                .split(line)
                .map(|record| _ = black_box(&record))
                .map(|()| true)
                .map_err(failed)
        };
    let timings = Timings::measure(RUNNING, || sample.all(&mut split))?;
    Ok((sample, timings))
}
