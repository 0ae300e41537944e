//! `rulemill template`

use std::path::PathBuf;

use clap::Args;
use rulemill::records::Framing;

use crate::cli::flags::{CommonFlags, TemplateFlags};
use crate::cli::records::{InputFlags, OutputFlags, Task};
use crate::cli::subject::{Subject, compile_template};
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
    #[arg(long, value_name = "N|rdw", value_parser = record_length)]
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
    input: InputFlags,
    #[command(flatten)]
    output: OutputFlags,
}

const EXAMPLES: &str = r#"Examples:
  rulemill template "host . . '[' stamp ']' . '\" ' status:integer ." examples/access.log --format csv
  rulemill template 'id 7 name:trim 27 total:integer' --record-length 32 --encoding cp037 payroll.dat
  rulemill template --notation forth 'PARSE-NAME CHAR ; PARSE' source.txt"#;

pub fn run(mut arguments: Arguments) -> Result<Status> {
    let paths = std::mem::take(&mut arguments.paths);
    let Arguments {
        common,
        input,
        output,
        ..
    } = &arguments;
    let options = arguments.options.options().count_bytes(arguments.bytes);
    let subject = Subject::Template(compile_template(&arguments.template, options, common)?);
    let framing = arguments.record_length.unwrap_or(Framing::Lines);
    let mut task = Task::new(subject, framing, common, input, output);
    task.settings.is_strict = arguments.strict;
    if arguments.trace {
        task.trace();
    }
    task.run(paths, |_| {})
}

fn record_length(text: &str) -> std::result::Result<Framing, &'static str> {
    match text.parse() {
        Ok(length) => Ok(Framing::Fixed(length)),
        _ if text.eq_ignore_ascii_case("rdw") => Ok(Framing::Rdw),
        _ => Err("write a length from 1 up, or rdw"),
    }
}
