//! `rulemill test`

use std::path::PathBuf;

use clap::Args;

use crate::cli::flags::GrammarFlags;
use crate::cli::output::{Diagnostic, Level, Place, stdout};
use crate::cli::subject::{Origin, Subject};
use crate::cli::{Result, Status};

/// Run the tests that a grammar carries; status 1 if one fails
#[derive(Args)]
#[command(override_usage = "rulemill test [OPTIONS] <GRAMMAR>", after_help = EXAMPLES)]
pub struct Arguments {
    /// The grammar file or the saved program
    #[arg(value_name = "GRAMMAR")]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    grammar: GrammarFlags,
}

const EXAMPLES: &str = "Examples:
  rulemill test examples/calculator.red";

pub fn run(Arguments { mut paths, grammar }: Arguments) -> Result<Status> {
    let origin = Origin::take(&grammar, &mut paths)?;
    super::no_more(&paths)?;
    let (name, source, cases) = match &origin {
        // A file that is only ever included has no start rule.
        Origin::Definitions(name, source) => (
            name.clone(),
            source.clone(),
            origin.options(&grammar).test(source),
        ),
        _ => match origin.build(&grammar, &[])? {
            Subject::Grammar(named) => (
                named.name,
                named.compiled.source().into(),
                named.compiled.test(),
            ),
            Subject::Template(named) => (named.name, String::new(), Ok(Vec::new())),
        },
    };
    let cases = cases.map_err(|error| Diagnostic::of(&error, &name, &source))?;
    if cases.is_empty() {
        let warning = Diagnostic::new(Level::Warning, format!("{name} has no tests"));
        warning
            .help(r#"write one as #test main [accept "..." reject "..."]"#)
            .print();
    }
    let mut failed = 0;
    for (case, failure) in cases
        .iter()
        .filter_map(|case| Some((case, case.failure()?)))
    {
        let place = case
            .location()
            .map(|location| Place::located(&name, &source, location));
        Diagnostic::error(format!("a test of `{}` fails: {failure}", case.rule()))
            .at(place)
            .print();
        failed += 1;
    }
    stdout::line(format!("{} passed, {failed} failed", cases.len() - failed));
    Ok(if failed == 0 {
        Status::Matched
    } else {
        Status::Unmatched
    })
}
