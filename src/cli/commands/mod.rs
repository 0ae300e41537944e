//! The commands, a file for each.

pub mod bench;
pub mod check;
pub mod compile;
pub mod disasm;
pub mod find;
pub mod fuzz;
pub mod generate;
pub mod load;
pub mod profile;
pub mod rules;
pub mod run;
mod sample;
pub mod scan;
pub mod schema;
pub mod script;
pub mod template;
pub mod test;

use std::path::PathBuf;

use super::Result;
use super::output::Diagnostic;

/// Refuses paths that a command has no use for.
fn no_more(paths: &[PathBuf]) -> Result<()> {
    paths.first().map_or(Ok(()), |path| {
        Err(Diagnostic::error(format!(
            "{}: this command takes no more files",
            path.display()
        )))
    })
}
