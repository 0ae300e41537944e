//! Prints values that come from no grammar: those that `load` and `scan` read.

use clap::{Args, ValueEnum};
use rulemill_vm::Borrowed;

use super::{report_guarded, stdout, warn_of_idle_flag};
use crate::cli::Result;
use crate::records::header::Names;
use crate::records::sink::{
    Gather, Labels, Origin, Shapes, Sink, Syntax, Text, TextPlan, TextSink,
};
use crate::{Product, Value};

#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Output")]
pub struct PrinterFlags {
    /// How results are written
    #[arg(long, default_value = "jsonl")]
    format: SyntaxName,
    /// In csv and tsv, do not put ' before text that a spreadsheet would run as a formula
    #[arg(long)]
    no_formula_guard: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum SyntaxName {
    /// One compact JSON value a line
    #[value(alias = "json")]
    Jsonl,
    Csv,
    Tsv,
    /// One molded Red value a line
    Red,
}

pub struct Printer {
    sink: TextSink,
    names: Names,
    spent: Text,
    guarded: usize,
}

impl Printer {
    /// A printer whose records have these names. It prints a table's header.
    pub fn begin(flags: PrinterFlags, names: &[&str]) -> Printer {
        let syntax = match flags.format {
            SyntaxName::Jsonl => Syntax::JsonLines,
            SyntaxName::Csv => Syntax::Delimited(b','),
            SyntaxName::Tsv => Syntax::Delimited(b'\t'),
            SyntaxName::Red => Syntax::Red,
        };
        if flags.no_formula_guard && !matches!(syntax, Syntax::Delimited(_)) {
            warn_of_idle_flag("--no-formula-guard", "but in csv and tsv");
        }
        let sink = TextSink::new(&TextPlan {
            syntax,
            product: Product::Input,
            shapes: Shapes::default(),
            columns: Vec::new(),
            labels: Labels::default(),
            guards_formulas: !flags.no_formula_guard,
        });
        let names = Names::new(names.iter().copied());
        let mut printer = Printer {
            sink,
            names,
            spent: Text::default(),
            guarded: 0,
        };
        printer.sink.header(printer.names.as_slice());
        printer.flush();
        printer
    }

    /// Prints one value. In a table a block is a row.
    pub fn value(&mut self, value: Value<'_>) -> Result<()> {
        self.print(|sink, _, origin| sink.value(value, origin))
    }

    /// Prints a record of the fields that it has the names of.
    pub fn record<'a>(&mut self, values: impl IntoIterator<Item = Value<'a>>) -> Result<()> {
        self.print(|sink, names, origin| sink.fields(names, &mut values.into_iter(), origin))
    }

    pub fn finish(self) {
        report_guarded(self.guarded);
    }

    fn print(&mut self, write: impl FnOnce(&mut TextSink, &Names, &mut Origin<'_>)) -> Result<()> {
        let mut origin = Origin::new("", 0, Borrowed::Text(""), usize::MAX);
        write(&mut self.sink, &self.names, &mut origin);
        self.flush();
        origin
            .misfits
            .pop()
            .map_or(Ok(()), |misfit| Err(misfit.diagnostic))
    }

    fn flush(&mut self) {
        self.spent = self.sink.take(std::mem::take(&mut self.spent));
        self.guarded += self.spent.guarded;
        stdout::write(&self.spent.bytes);
    }
}
