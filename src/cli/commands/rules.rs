//! `rulemill rules`

use clap::Args;
use rulemill::{InputKind, LibraryRule, Machine, Options, OwnedValue};

use crate::cli::output::{Diagnostic, json_text, stdout};
use crate::cli::{Result, Status};

/// List the predefined rules, or show one with an example and its source
#[derive(Args)]
#[command(after_help = "Examples:\n  rulemill rules\n  rulemill rules syslog")]
pub struct Arguments {
    /// The rule to show
    name: Option<String>,
}

pub fn run(Arguments { name }: Arguments) -> Result<Status> {
    let Some(name) = name else {
        LibraryRule::all()
            .for_each(|rule| stdout::line(format!("{:14} {}", rule.name(), rule.summary())));
        return Ok(Status::Matched);
    };
    let rule = LibraryRule::all()
        .find(|rule| rule.name().eq_ignore_ascii_case(&name))
        .ok_or_else(|| {
            Diagnostic::error(format!("the library has no rule `{name}`"))
                .help("`rulemill rules` lists them")
        })?;
    stdout::line(format!(
        "{}: {}\n\nexample: {}",
        rule.name(),
        rule.summary(),
        rule.example()
    ));
    for result in results(rule).map_err(|error| Diagnostic::of(&error, rule.name(), ""))? {
        stdout::line(format!("yields:  {result}"));
    }
    stdout::line(format!("\n{}", rule.source().trim_end()));
    Ok(Status::Matched)
}

/// What a rule yields for its example, as JSON.
fn results(rule: LibraryRule) -> rulemill::Result<Vec<String>> {
    let mut machine = Machine::new(
        &Options::new()
            .input(rule.input_kind())
            .compile_rules(rule.name())?,
    );
    let input: OwnedValue = match rule.input_kind() {
        InputKind::Binary => rulemill::Script::new()
            .evaluate(&format!("#{{{}}}", rule.example()))?
            .into(),
        _ => rule.example().into(),
    };
    Ok(machine.run(&input)?.results().map(json_text).collect())
}
