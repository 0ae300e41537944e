//! `rulemill scan`

use std::path::PathBuf;

use clap::Args;
use rulemill::OwnedValue;
use rulemill::lexer::{self, Label};

use crate::cli::flags::ReadingFlags;
use crate::cli::output::{Diagnostic, Printer, PrinterFlags};
use crate::cli::{Result, Status, input};

const NAMES: [&str; 4] = ["line", "column", "type", "text"];

/// Print the line, column, type and text of each token of Red; every bad one is reported
#[derive(Args)]
#[command(after_help = "Examples:\n  rulemill scan examples/json.red --format tsv")]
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
    let (mut printer, mut status) = (Printer::begin(format, &NAMES), Status::Matched);
    for token in lexer::tokens(&text) {
        let [line, column] = [token.location().line(), token.location().column()]
            .map(|number| OwnedValue::from(number as i64));
        let label = if let Label::Value(datatype) = token.label() {
            datatype.name()
        } else {
            "comment"
        };
        printer.record([
            line.as_value(),
            column.as_value(),
            label.into(),
            token.text().into(),
        ])?;
        if let Some(error) = token.error() {
            Diagnostic::of(error, &name, &text).print();
            status = Status::Failed;
        }
    }
    printer.finish();
    Ok(status)
}
