//! The flags that `run`, `find` and `template` share.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};

use crate::records::Format;

#[derive(Args)]
#[command(next_help_heading = "Input")]
pub struct InputFlags {
    /// Say nothing about inputs that do not match
    #[arg(short, long, help_heading = "Output")]
    pub(super) quiet: bool,
    /// Share lines, records or files among N threads; the output keeps its order [default: the cores, for large files]
    #[arg(long, value_name = "N")]
    pub(super) threads: Option<NonZeroUsize>,
    /// Drop the first N lines of each file
    #[arg(long, value_name = "N", default_value_t = 0, hide_default_value = true)]
    pub(super) skip: usize,
    /// Drop the lines that hold only blanks
    #[arg(long)]
    pub skip_blank: bool,
    /// End lines at NUL
    #[arg(short = 'z')]
    pub(super) ends_at_nul: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct OutputFlags {
    /// How results are written [default: by the extension of -o, or else jsonl]
    #[arg(long)]
    format: Option<FormatName>,
    /// Write to this file, whole or not at all
    #[arg(short, long, value_name = "FILE")]
    pub(super) output: Option<PathBuf>,
    /// Keep the lines that give no record in this file, to be run again
    #[arg(long, value_name = "FILE")]
    pub(super) rejects: Option<PathBuf>,
    /// Take the first result of each file for the names of the values in each later one
    #[arg(long)]
    pub(super) header: bool,
    /// In csv and tsv, do not put ' before text that a spreadsheet would run as a formula
    #[arg(long)]
    pub(super) no_formula_guard: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum FormatName {
    /// One compact JSON value a line
    #[value(alias = "json")]
    Jsonl,
    Csv,
    Tsv,
    /// One molded Red value a line
    Red,
    /// Arrow's IPC stream, or in a .arrow its IPC file
    Arrow,
    /// Parquet with Snappy
    Parquet,
}

impl OutputFlags {
    pub(super) fn has_format(&self) -> bool {
        self.format.is_some()
    }

    /// The ending of `-o`, if it promises compression, or a format that has not been chosen.
    pub(super) fn false_ending(&self) -> Option<String> {
        let ending = self
            .output
            .as_deref()?
            .extension()?
            .to_str()?
            .to_ascii_lowercase();
        let is_false = match &*ending {
            "gz" | "zst" | "bz2" | "xz" | "zip" | "avro" | "orc" | "xlsx" => true,
            "arrows" | "feather" | "ipc" | "pq" | "parq" => self.format.is_none(),
            _ => false,
        };
        is_false.then_some(ending)
    }

    /// The format that `--format` names, or else the extension of `-o`.
    pub(super) fn format(&self) -> Format {
        let by_extension = self.output.as_deref().and_then(format_of);
        match self.format.or(by_extension).unwrap_or(FormatName::Jsonl) {
            FormatName::Jsonl => Format::JsonLines,
            FormatName::Csv => Format::Csv,
            FormatName::Tsv => Format::Tsv,
            FormatName::Red => Format::Red,
            FormatName::Arrow if by_extension == Some(FormatName::Arrow) => Format::ArrowFile,
            FormatName::Arrow => Format::ArrowStream,
            FormatName::Parquet => Format::Parquet,
        }
    }
}

fn format_of(path: &Path) -> Option<FormatName> {
    match &*path.extension()?.to_str()?.to_ascii_lowercase() {
        "csv" => Some(FormatName::Csv),
        "tsv" => Some(FormatName::Tsv),
        "arrow" => Some(FormatName::Arrow),
        "parquet" => Some(FormatName::Parquet),
        _ => None,
    }
}
