//! `rulemill compile`

use std::path::PathBuf;

use clap::Args;

use crate::cli::flags::{GrammarFlags, TemplateFlags};
use crate::cli::output::{Diagnostic, OutputFile};
use crate::cli::subject::{Origin, Subject};
use crate::cli::{Result, Status};

/// Save a grammar or a template as a program, which works wherever a grammar does
#[derive(Args)]
#[command(override_usage = "rulemill compile [OPTIONS] <GRAMMAR | -e RULES | --template TEXT> -o <FILE>", after_help = EXAMPLES)]
pub struct Arguments {
    /// The grammar file
    #[arg(value_name = "GRAMMAR")]
    paths: Vec<PathBuf>,
    /// Where to save the program
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// A template, in place of GRAMMAR
    #[arg(
        long,
        value_name = "TEXT",
        allow_hyphen_values = true,
        conflicts_with = "rules"
    )]
    template: Option<String>,
    #[command(flatten)]
    grammar: GrammarFlags,
    #[command(flatten)]
    options: TemplateFlags,
}

const EXAMPLES: &str = "Examples:
  rulemill compile examples/json.red --case -o json.rmp
  rulemill compile --template \"key '=' value\" -o pairs.rmp";

pub fn run(
    Arguments {
        mut paths,
        output,
        template,
        grammar,
        options,
    }: Arguments,
) -> Result<Status> {
    let is_source = |path: &PathBuf| {
        path.canonicalize()
            .is_ok_and(|source| output.canonicalize().is_ok_and(|output| output == source))
    };
    let overwrites_source = paths.iter().any(is_source);
    let origin = Origin::take_either(
        template.as_ref().zip(Some(options.options())),
        &grammar,
        &mut paths,
    )?;
    super::no_more(&paths)?;
    if overwrites_source && matches!(origin, Origin::Definitions(..)) {
        return Err(Diagnostic::error(format!(
            "{}: saving there would overwrite the grammar",
            output.display()
        )));
    }
    let bytes = match origin.build(&grammar, &[])? {
        Subject::Grammar(named) => {
            named.warn();
            named.compiled.save()
        }
        Subject::Template(named) => named.compiled.save(),
    };
    let mut file = OutputFile::create(&output)?;
    file.write(&bytes);
    file.commit()?;
    Ok(Status::Matched)
}
