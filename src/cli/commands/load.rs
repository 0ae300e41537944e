//! `rulemill load`

use std::path::PathBuf;

use clap::Args;
use rulemill::lexer;

use crate::cli::flags::ReadingFlags;
use crate::cli::output::{Diagnostic, Printer, PrinterFlags};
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
    format: PrinterFlags,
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
    let mut printer = Printer::begin(format, &[]);
    for value in block.as_value().items() {
        printer.value(value)?;
    }
    printer.finish();
    Ok(Status::Matched)
}
