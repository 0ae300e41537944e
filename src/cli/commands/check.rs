//! `rulemill check`

use std::path::PathBuf;

use clap::Args;

use crate::cli::flags::GrammarFlags;
use crate::cli::output::Level;
use crate::cli::subject::{Origin, Subject};
use crate::cli::{Result, Status};

/// Look for faults in a grammar without running it; status 1 if there are any
#[derive(Args)]
#[command(override_usage = "rulemill check [OPTIONS] <GRAMMAR | -e RULES>", after_help = EXAMPLES)]
pub struct Arguments {
    /// The grammar file or the saved program
    #[arg(value_name = "GRAMMAR")]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    grammar: GrammarFlags,
}

const EXAMPLES: &str = r#"Examples:
  rulemill check examples/json.red
  rulemill check -e '"<" | "<="'"#;

pub fn run(Arguments { mut paths, grammar }: Arguments) -> Result<Status> {
    let origin = Origin::take(&grammar, &mut paths)?;
    super::no_more(&paths)?;
    // A template that compiles has no faults.
    let Subject::Grammar(named) = origin.build(&grammar, &[])? else {
        return Ok(Status::Matched);
    };
    let findings = named.compiled.check();
    for finding in &findings {
        named
            .finding(
                finding,
                if finding.is_certain() {
                    Level::Error
                } else {
                    Level::Warning
                },
            )
            .print();
    }
    Ok(if findings.is_empty() {
        Status::Matched
    } else {
        Status::Unmatched
    })
}
