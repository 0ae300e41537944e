//! `rulemill schema`

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use rulemill::Schema;

use crate::cli::flags::{GrammarFlags, TemplateFlags};
use crate::cli::output::{Diagnostic, stdout};
use crate::cli::subject::{Origin, Subject};
use crate::cli::{Result, Status};
use crate::records::sink::write_string;

/// Print the type of a grammar's results, which comes from its rules alone
#[derive(Args)]
#[command(override_usage = "rulemill schema [OPTIONS] <GRAMMAR | -e RULES | --template TEXT>", after_help = EXAMPLES)]
pub struct Arguments {
    /// The grammar file or the saved program
    #[arg(value_name = "GRAMMAR")]
    paths: Vec<PathBuf>,
    /// A template, in place of GRAMMAR
    #[arg(
        long,
        value_name = "TEXT",
        allow_hyphen_values = true,
        conflicts_with = "rules"
    )]
    template: Option<String>,
    /// How the type is written
    #[arg(long, default_value = "text")]
    format: Layout,
    #[command(flatten)]
    grammar: GrammarFlags,
    #[command(flatten)]
    options: TemplateFlags,
}

const EXAMPLES: &str = r#"Examples:
  rulemill schema -e access-log
  rulemill schema --format json -e 'object [grain: some alpha "=" kg: integer]'"#;

#[derive(Clone, Copy, ValueEnum)]
enum Layout {
    /// For people, with a field on each line
    Text,
    /// One JSON value
    #[value(alias = "jsonl")]
    Json,
}

pub fn run(
    Arguments {
        mut paths,
        template,
        format,
        grammar,
        options,
    }: Arguments,
) -> Result<Status> {
    let origin = Origin::take_either(
        template.as_ref().zip(Some(options.options())),
        &grammar,
        &mut paths,
    )?;
    super::no_more(&paths)?;
    let schema = match origin.build(&grammar, &[])? {
        Subject::Template(named) => named.compiled.schema(),
        Subject::Grammar(named) => {
            named.warn();
            named.compiled.schema().ok_or_else(|| {
                Diagnostic::error(format!(
                    "{}: these rules give no values, so they have no schema",
                    named.name
                ))
                .help("yield some, as in `object [name: RULE]`")
            })?
        }
    };
    match format {
        Layout::Text => stdout::line(schema),
        Layout::Json => {
            let mut json = Vec::new();
            write_json(&mut json, &schema);
            json.push(b'\n');
            stdout::write(&json);
        }
    }
    Ok(Status::Matched)
}

/// Writes a scalar's name, or an object whose one key is the name of a type that has parts.
fn write_json(out: &mut Vec<u8>, schema: &Schema) {
    match schema {
        Schema::List(part) | Schema::Map(part) => {
            write_object(out, [(schema.name(), &**part)], write_json)
        }
        Schema::Record(fields) => write_object(out, [(schema.name(), fields)], |out, fields| {
            write_object(
                out,
                fields.iter().map(|(name, field)| (name.as_str(), field)),
                write_json,
            );
        }),
        _ => write_string(out, schema.name()),
    }
}

fn write_object<'a, T>(
    out: &mut Vec<u8>,
    entries: impl IntoIterator<Item = (&'a str, T)>,
    write_value: fn(&mut Vec<u8>, T),
) {
    out.push(b'{');
    for (number, (key, value)) in entries.into_iter().enumerate() {
        if number > 0 {
            out.push(b',');
        }
        write_string(out, key);
        out.push(b':');
        write_value(out, value);
    }
    out.push(b'}');
}
