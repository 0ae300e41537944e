//! Results on standard output, and messages on standard error.

mod diagnostic;
mod format;
mod json;
mod progress;
mod replacement;
pub mod stdout;
mod table;

pub use self::diagnostic::{Diagnostic, Level, Place};
pub use self::format::{FormatFlags, Printer};
pub use self::json::{json_text, write_tree};
pub use self::progress::Progress;
pub use self::replacement::Replacement;

fn too_large() -> Box<Diagnostic> {
    Diagnostic::error("the result is too large to print").limited(rulemill::Limit::Memory)
}
