//! `rulemill generate`

use std::path::PathBuf;

use clap::Args;

use crate::cli::flags::GrammarFlags;
use crate::cli::output::{Diagnostic, Level, json_text, stdout};
use crate::cli::{Result, Status, subject};

/// Print inputs that match, one JSON string a line; binary ones are in hex
#[derive(Args)]
#[command(override_usage = "rulemill generate [OPTIONS] <GRAMMAR | -e RULES>", after_help = EXAMPLES)]
pub struct Arguments {
    /// The grammar file or the saved program
    #[arg(value_name = "GRAMMAR")]
    paths: Vec<PathBuf>,
    /// How many
    #[arg(long, value_name = "N", default_value_t = 10)]
    count: usize,
    /// The same seed gives the same inputs
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    grammar: GrammarFlags,
}

const EXAMPLES: &str = "Examples:\n  rulemill generate examples/json.red --count 100 --seed 7";

pub fn run(
    Arguments {
        mut paths,
        count,
        seed,
        grammar,
    }: Arguments,
) -> Result<Status> {
    let named = subject::grammar(&grammar, &mut paths)?;
    super::no_more(&paths)?;
    let found = named
        .compiled
        .generate(seed)
        .take(count)
        .map(|input| stdout::line(json_text(input.as_value())))
        .count();
    if found == count {
        return Ok(Status::Matched);
    }
    let message = format!(
        "{}: only {found} of {count} inputs were found that match",
        named.name
    );
    Diagnostic::new(Level::Mismatch, message)
        .help("`rulemill check` may say why; conditions in actions are met only by chance")
        .print();
    Ok(Status::Unmatched)
}
