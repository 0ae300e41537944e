//! `rulemill do`

use std::path::PathBuf;

use clap::Args;
use rulemill::Script;

use crate::cli::flags::CommonFlags;
use crate::cli::output::{Diagnostic, stdout};
use crate::cli::{Result, Status, input};

/// Evaluate a script in the action language, and print what it prints
#[derive(Args)]
#[command(
    after_help = "Examples:\n  rulemill do checks.red\n  rulemill do -e 'probe parse \"aab\" [collect [keep some \"a\"]]'"
)]
pub struct Arguments {
    /// The script; none, or -, is standard input
    file: Option<PathBuf>,
    /// The code itself, in place of FILE
    #[arg(
        short = 'e',
        value_name = "CODE",
        allow_hyphen_values = true,
        conflicts_with = "file"
    )]
    code: Option<String>,
    #[command(flatten)]
    common: CommonFlags,
}

pub fn run(Arguments { file, code, common }: Arguments) -> Result<Status> {
    let (name, code) = code.map_or_else(
        || input::read_red(file.as_deref(), &common.reading),
        |code| Ok(("-e".into(), code)),
    )?;
    let mut script = Script::new();
    script.set_limits(common.reading.limits());
    script.on_print(|text| stdout::write(text.as_bytes()));
    common
        .presets
        .iter()
        .for_each(|(word, text)| script.set(word, text.as_str()));
    crate::cli::subject::prepare(common.engine(), |engine| script.set_engine(engine))?;
    _ = script.set_engine(common.engine());
    script
        .evaluate(&code)
        .map(|_| Status::Matched)
        .map_err(|error| Diagnostic::of(&error, &name, &code))
}
