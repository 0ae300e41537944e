//! `rulemill template`

use std::path::PathBuf;

use clap::Args;
use rulemill::template::{Notation, Splitter, Template};

use crate::cli::flags::{CommonFlags, TemplateFlags};
use crate::cli::input::Framing;
use crate::cli::output::{Diagnostic, FormatFlags, Level, Place, Printer, stdout};
use crate::cli::pipeline::{Cut, Origin, PipelineFlags, Plan, Unit, Verdict, Worker};
use crate::cli::subject::{Named, compile_template};
use crate::cli::{Result, Status};

/// Split each line into fields by a REXX, Lisp or Forth template
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The template
    template: String,
    /// The files; none, or -, is standard input
    #[arg(value_name = "FILE")]
    paths: Vec<PathBuf>,
    /// Make a line not match if a pattern is not found or a position lies past its end
    #[arg(long)]
    strict: bool,
    /// Read records of N characters with no line ends, or with rdw records that each begin with their length
    #[arg(long, value_name = "N|rdw", value_parser = Framing::named)]
    record_length: Option<Framing>,
    /// Count positions and lengths in the file's bytes
    #[arg(long)]
    bytes: bool,
    /// Print each group of targets as it is cut
    #[arg(long)]
    trace: bool,
    #[command(flatten)]
    common: CommonFlags,
    #[command(flatten)]
    options: TemplateFlags,
    #[command(flatten)]
    pipeline: PipelineFlags,
    #[command(flatten)]
    format: FormatFlags,
}

const EXAMPLES: &str = r#"Examples:
  rulemill template "host . . '[' stamp ']' . '\" ' status:integer ." examples/access.log --format csv
  rulemill template 'id 7 name:trim 27 total:integer' --record-length 32 --encoding cp037 payroll.dat
  rulemill template --notation forth 'PARSE-NAME CHAR ; PARSE' source.txt"#;

pub fn run(arguments: Arguments) -> Result<Status> {
    let Arguments {
        template,
        paths,
        strict,
        record_length,
        bytes,
        trace,
        common,
        options,
        pipeline,
        format,
    } = arguments;
    let named = compile_template(&template, options.options().count_bytes(bytes), &common)?;
    let cut = record_length.map_or(Cut::Lines, Cut::Records);
    Ok(Splitting {
        named: &named,
        common: &common,
        pipeline: &pipeline,
        format,
        strict,
        trace,
        prints: true,
    }
    .run(cut, paths))
}

/// A template, and how to run it.
pub struct Splitting<'a> {
    pub named: &'a Named<Template>,
    pub common: &'a CommonFlags,
    pub pipeline: &'a PipelineFlags,
    pub format: FormatFlags,
    pub strict: bool,
    pub trace: bool,
    pub prints: bool,
}

impl Splitting<'_> {
    pub fn run(&self, cut: Cut, paths: Vec<PathBuf>) -> Status {
        let (template, reading) = (&self.named.compiled, &self.common.reading);
        stdout::write(&Printer::header(
            self.format,
            template.names().filter(|_| self.prints),
        ));
        let plan = Plan {
            is_serial: self.trace,
            is_raw: template.reads_bytes(),
            ..Plan::new(self.pipeline, reading, cut)
        };
        plan.run(paths, || {
            let splitter = self.named.splitter(self.common);
            Cutter {
                splitting: self,
                splitter,
                printer: Printer::new(self.format, template.names()),
                is_list: template.notation() == Notation::Forth,
            }
        })
    }
}

struct Cutter<'a> {
    splitting: &'a Splitting<'a>,
    splitter: Splitter,
    printer: Printer,
    is_list: bool,
}

impl Worker for Cutter<'_> {
    #[inline]
    fn work(
        &mut self,
        Origin { name, explains, .. }: Origin<'_>,
        unit: Unit<'_>,
        out: &mut Vec<u8>,
    ) -> Verdict {
        let Splitting {
            named,
            strict,
            trace,
            prints,
            ..
        } = self.splitting;
        let tracer = |event: &rulemill::TraceEvent<'_>| {
            stdout::line(event);
            true
        };
        let place_of = |span: std::ops::Range<usize>| match unit {
            Unit::Text(line) => Place::new(name, line, span),
            Unit::Bytes(bytes) => Place::in_bytes(name, bytes, span.start),
        };
        let place = || place_of(0..unit.bytes().len());
        let result = match unit {
            Unit::Text(line) if *trace => self.splitter.trace(line, tracer),
            Unit::Text(line) => self.splitter.split(line),
            Unit::Bytes(bytes) if *trace => self.splitter.trace_bytes(bytes, tracer),
            Unit::Bytes(bytes) => self.splitter.split_bytes(bytes),
        };
        match result {
            Err(error) => {
                let place = error.field_span().map_or_else(place, place_of);
                Verdict::Failed(
                    Diagnostic::of(&error, &named.name, named.compiled.source()).in_input(place),
                )
            }
            Ok(record) if *strict && !record.is_complete() => {
                let message = "a pattern of the template is not in this line, or a position lies past its end";
                Verdict::Unmatched(
                    explains.then(|| Diagnostic::new(Level::Mismatch, message).at(Some(place()))),
                )
            }
            Ok(_) if !prints => Verdict::Matched,
            Ok(record) => self
                .printer
                .record(out, record.fields(), self.is_list)
                .map_or_else(Verdict::Failed, |()| Verdict::Matched),
        }
    }
}
