//! `rulemill load`

use std::path::PathBuf;

use clap::Args;
use rulemill::lexer;

use crate::cli::flags::ReadingFlags;
use crate::cli::output::{Diagnostic, FormatFlags, Printer, stdout};
use crate::cli::{Result, Status, input};

/// Load Red data, and print each top-level value on a line
#[derive(Args)]
#[command(
    after_help = "Examples:\n  rulemill load settings.red\n  echo '[a: 1 b: 2x3]' | rulemill load --format red"
)]
pub struct Arguments {
    /// The file; none, or -, is standard input
    file: Option<PathBuf>,
    #[command(flatten)]
    reading: ReadingFlags,
    #[command(flatten)]
    format: FormatFlags,
}

pub fn run(
    Arguments {
        file,
        reading,
        format,
    }: Arguments,
) -> Result<Status> {
    let (name, text) = input::read_red(file.as_deref(), &reading)?;
    let block = lexer::load_within(&text, reading.limits())
        .map_err(|error| Diagnostic::of(&error, &name, &text))?;
    let (mut printer, mut out) = (Printer::new(format, [].into_iter()), Vec::new());
    for value in block.as_value().items() {
        printer.value(&mut out, value, false)?;
        stdout::write(&out);
        out.clear();
    }
    Ok(Status::Matched)
}
