//! Writing records as a file.

#[cfg(feature = "arrow")]
pub(super) mod columns;

use std::io::{self, Write};
use std::sync::Arc;

use super::driver::{Batch, Driver};
use super::fault::{Diagnostic, Result, Scope};
use super::plan::Plan;
use super::report::Report;
use super::settings::Settings;
use super::sink::{Gather, Medium, Syntax, Text, TextPlan, TextSink};
use super::source::Source;

/// How records are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// One compact JSON value a line.
    JsonLines,
    /// CSV, with a header if the records have names.
    Csv,
    /// CSV with tabs for commas.
    Tsv,
    /// One molded Red value a line.
    Red,
    /// Arrow's IPC stream. It needs the `arrow` feature.
    ArrowStream,
    /// Arrow's IPC file. It needs the `arrow` feature.
    ArrowFile,
    /// Parquet with Snappy. It needs the `parquet` feature.
    Parquet,
}

impl Format {
    /// `None` for a format that is no text.
    pub(crate) fn syntax(self) -> Option<Syntax> {
        match self {
            Format::JsonLines => Some(Syntax::JsonLines),
            Format::Csv => Some(Syntax::Delimited(b',')),
            Format::Tsv => Some(Syntax::Delimited(b'\t')),
            Format::Red => Some(Syntax::Red),
            Format::ArrowStream | Format::ArrowFile | Format::Parquet => None,
        }
    }
}

/// Takes the bytes of a file, and in their turn all else that comes of the sources.
pub(crate) trait Destination: Write + Send {
    /// Takes a fault that does not end the run by itself. An error from here does.
    fn fault(&mut self, fault: Box<Diagnostic>) -> Result<()>;

    /// Is told of a batch after its bytes and its faults.
    fn batch_ends(&mut self, _report: &Report) -> Result<()> {
        Ok(())
    }
}

/// Writes the records of some sources, and says how many cells the formula guard has changed.
pub(crate) fn write(
    settings: Settings,
    sources: Vec<Source>,
    format: Format,
    out: &mut dyn Destination,
) -> Result<usize> {
    match format.syntax() {
        Some(syntax) => write_text(settings, sources, syntax, out),
        #[cfg(feature = "arrow")]
        None => columns::write(settings, sources, format, out).map(|()| 0),
        #[cfg(not(feature = "arrow"))]
        None => Err(lacks_feature(if format == Format::Parquet {
            "parquet"
        } else {
            "arrow"
        })),
    }
}

fn write_text(
    settings: Settings,
    sources: Vec<Source>,
    syntax: Syntax,
    out: &mut dyn Destination,
) -> Result<usize> {
    let medium = if let Syntax::Delimited(_) = syntax {
        Medium::Cells
    } else {
        Medium::Lines
    };
    let plan = Arc::new(Plan::new(settings, medium)?);
    let text_plan = TextPlan {
        syntax,
        product: plan.settings.product(),
        shapes: plan.shapes(),
        columns: plan.columns(),
        labels: plan.settings.labels,
        guards_formulas: plan.settings.guards_formulas,
    };
    let mut driver = Driver::new(plan.clone(), sources, || TextSink::new(&text_plan))?;
    let mut guarded = 0;
    if medium == Medium::Cells {
        let (mut sink, given) = (TextSink::new(&text_plan), driver.header());
        sink.header(if plan.settings.has_header {
            given.as_slice()
        } else {
            &text_plan.columns
        });
        let header = sink.take(Text::default());
        out.write_all(&header.bytes)
            .map_err(|error| unwritable(&error))?;
        guarded += header.guarded;
    }
    while let Some(batch) = driver.next() {
        let Batch { output, mut report } = batch.map_err(|fault| fault.0)?;
        let mut written = 0;
        for marked in std::mem::take(&mut report.faults) {
            // What an input has given in spite of its faults comes before them.
            let end = marked.given.end.clamp(written, output.bytes.len());
            out.write_all(&output.bytes[written..end])
                .map_err(|error| unwritable(&error))?;
            written = end;
            tell(out, marked.diagnostic)?;
        }
        out.write_all(&output.bytes[written..])
            .map_err(|error| unwritable(&error))?;
        out.batch_ends(&report)?;
        guarded += output.guarded;
        driver.recycle(output);
    }
    Ok(guarded)
}

fn tell(out: &mut dyn Destination, fault: Box<Diagnostic>) -> Result<()> {
    if fault.scope == Scope::Run {
        Err(fault)
    } else {
        out.fault(fault)
    }
}

pub(super) fn unwritable(error: &io::Error) -> Box<Diagnostic> {
    Diagnostic::of_io("cannot write the output", error).ending(Scope::Run)
}

#[cfg(not(feature = "parquet"))]
fn lacks_feature(name: &str) -> Box<Diagnostic> {
    Diagnostic::error(format!("rulemill was built without its `{name}` feature")).ending(Scope::Run)
}
