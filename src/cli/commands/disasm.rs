//! `rulemill disasm`

use std::path::PathBuf;

use clap::Args;
use clap::builder::PossibleValuesParser;
use rulemill::Pass;

use crate::cli::flags::{GrammarFlags, TemplateFlags};
use crate::cli::output::stdout;
use crate::cli::subject::{Origin, Subject};
use crate::cli::{Result, Status};

/// List the bytecode beside its source rules
#[derive(Args)]
#[command(override_usage = "rulemill disasm [OPTIONS] <GRAMMAR | -e RULES | --template TEXT>", after_help = EXAMPLES)]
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
    /// Switch one of the optimizer's passes off
    #[arg(long, value_name = "PASS", value_delimiter = ',', value_parser = PossibleValuesParser::new(Pass::ALL.iter().map(|&(_, name)| name)))]
    without: Vec<String>,
    /// Switch all of them off
    #[arg(long)]
    no_optimize: bool,
    #[command(flatten)]
    grammar: GrammarFlags,
    #[command(flatten)]
    options: TemplateFlags,
}

const EXAMPLES: &str = r#"Examples:
  rulemill disasm examples/json.red
  rulemill disasm --no-optimize -e 'some ["ab" | "ac"]'"#;

pub fn run(
    Arguments {
        mut paths,
        template,
        without,
        no_optimize,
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
    let off: Vec<_> = Pass::ALL
        .iter()
        .filter(|(_, name)| no_optimize || without.iter().any(|off| off == name))
        .map(|&(pass, _)| pass)
        .collect();
    let listing = match origin.build(&grammar, &off)? {
        Subject::Grammar(named) => named.compiled.disassemble(),
        Subject::Template(named) => named.compiled.disassemble(),
    };
    stdout::write(listing.as_bytes());
    Ok(Status::Matched)
}
