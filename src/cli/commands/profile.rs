//! `rulemill profile`

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use rulemill::{Profile, RuleCost};

use super::sample::{Prepared, Sample};
use crate::cli::flags::{GrammarFlags, MatchFlags};
use crate::cli::output::stdout;
use crate::cli::{Result, Status, subject};

/// Show what each named rule costs on a file, the costliest first
#[derive(Args)]
#[command(override_usage = "rulemill profile [OPTIONS] <GRAMMAR | -e RULES> [FILE]", after_help = EXAMPLES)]
pub struct Arguments {
    /// The grammar, unless -e gives it, and then the file
    #[arg(value_name = "GRAMMAR FILE")]
    paths: Vec<PathBuf>,
    /// How the figures are written
    #[arg(long, default_value = "table")]
    format: Layout,
    /// The same as --format folded
    #[arg(long, conflicts_with = "format")]
    folded: bool,
    #[command(flatten)]
    matching: MatchFlags,
    #[command(flatten)]
    grammar: GrammarFlags,
}

const EXAMPLES: &str = "Examples:
  rulemill profile examples/json.red data.json
  rulemill profile examples/json.red data.json --folded | flamegraph.pl > profile.svg";

#[derive(Clone, Copy, ValueEnum)]
enum Layout {
    Table,
    /// A JSON object for each rule
    #[value(alias = "json")]
    Jsonl,
    /// Call stacks and their steps, for a flame graph
    Folded,
}

pub fn run(
    Arguments {
        mut paths,
        format,
        folded,
        matching,
        grammar: flags,
    }: Arguments,
) -> Result<Status> {
    let (named, reading) = (subject::grammar(&flags, &mut paths)?, &flags.common.reading);
    let sample = Sample::for_grammar(&paths, reading, &named.compiled, matching.lines)?;
    let (mut machine, mut profile) = (
        named.machine(&flags, &matching),
        Profile::new(&named.compiled),
    );
    let mut mismatch = None;
    let mut lines = 0..;
    let result = sample.all(|unit| {
        let (prepared, line) = (
            Prepared::new(&sample.name, unit, named.compiled.input_kind(), reading)?,
            lines.next().unwrap_or(0),
        );
        let outcome = machine
            .profile(prepared.input(), &mut profile)
            .map_err(|error| prepared.error(&error, &named))?;
        if mismatch.is_none() {
            mismatch = prepared
                .faults(&outcome)
                .map(|diagnostic| (diagnostic, line));
        }
        Ok(outcome.is_match())
    });
    // What ran before a limit is just what its reader needs.
    match if folded { Layout::Folded } else { format } {
        Layout::Table => table(&profile.rules()),
        Layout::Jsonl => profile.rules().into_iter().for_each(|RuleCost { name, calls, failures, consumed, reread, steps, .. }| {
            let rule = serde_json::Value::String(name);
            stdout::line(format!(r#"{{"rule":{rule},"calls":{calls},"failures":{failures},"consumed":{consumed},"reread":{reread},"steps":{steps}}}"#));
        }),
        Layout::Folded => stdout::write(profile.folded().as_bytes()),
    }
    if let Some((mut diagnostic, line)) = mismatch {
        diagnostic.after_lines(line);
        diagnostic.print();
    }
    Ok(if result? {
        Status::Matched
    } else {
        Status::Unmatched
    })
}

fn table(rules: &[RuleCost]) {
    let width = rules
        .iter()
        .map(|rule| rule.name.chars().count())
        .fold(4, usize::max);
    let total = rules.iter().map(|rule| rule.steps).sum::<u64>().max(1) as f64;
    stdout::line(format!(
        "{:width$} {:>11} {:>11} {:>11} {:>11} {:>12} {:>6}",
        "rule", "calls", "failures", "consumed", "re-read", "steps", "share"
    ));
    for RuleCost {
        name,
        calls,
        failures,
        consumed,
        reread,
        steps,
        ..
    } in rules
    {
        stdout::line(format!(
            "{name:width$} {calls:>11} {failures:>11} {consumed:>11} {reread:>11} {steps:>12} {:>5.1}%",
            100.0 * *steps as f64 / total
        ));
    }
}
