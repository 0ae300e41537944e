//! The tests of the library and the command line, in one binary.

#[cfg(feature = "cli")]
mod agreement;
mod allocation;
#[cfg(feature = "cli")]
mod cases;
mod check;
#[cfg(feature = "cli")]
mod command_line;
#[cfg(all(feature = "cli", unix))]
mod docs;
#[cfg(feature = "jit")]
mod engines;
#[cfg(feature = "cli")]
mod files;
#[cfg(all(feature = "cli", unix))]
mod hazards;
mod hosts;
mod includes;
mod lexer;
mod library;
mod limits;
mod memory;
mod passes;
#[cfg(feature = "arrow")]
mod records;
mod results;
mod rules;
mod saved;
mod schema;
#[cfg(feature = "cli")]
mod shell;
mod streams;
#[cfg(all(feature = "cli", feature = "parquet"))]
mod tables;
mod templates;
mod workbench;

use rulemill::{Grammar, Machine, Options};

const JSON: &str = include_str!("../../examples/json.red");

fn machine(source: &str) -> Machine {
    Machine::new(&Grammar::new(source).unwrap())
}

fn rules(rules: &str) -> Machine {
    Machine::new(&Grammar::from_rules(rules).unwrap())
}

fn json() -> Grammar {
    Options::new().case_sensitive(true).compile(JSON).unwrap()
}

/// The molded result of some code, or its error's id.
fn evaluate(code: &str) -> String {
    rulemill::Script::new().evaluate(code).map_or_else(
        |error| error.id().map_or(error.to_string(), String::from),
        |value| value.mold(),
    )
}
