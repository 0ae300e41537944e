//! Results on standard output or in a file, and messages on standard error.

mod diagnostic;
mod file;
mod printer;
mod progress;
mod replacement;
pub mod stdout;

pub use self::file::OutputFile;
pub use self::printer::{Printer, PrinterFlags};
pub use self::progress::Progress;
pub use self::replacement::{Replacement, through_links};
pub(super) use crate::records::fault::{Diagnostic, Level, Place};
pub(super) use crate::records::sink::json_text;

/// Warns that a flag has no effect, and says why.
pub fn warn_of_idle_flag(flag: &str, why: &str) {
    Diagnostic::new(Level::Warning, format!("{flag} has no effect {why}")).print();
}

/// Says how many cells the formula guard has changed, if it has changed any.
pub fn report_guarded(count: usize) {
    let cells = match count {
        0 => return,
        1 => "1 cell that a spreadsheet would run as a formula has".into(),
        _ => format!("{count} cells that a spreadsheet would run as formulas have"),
    };
    let message = format!("{cells} got a leading '; --no-formula-guard writes such text as it is");
    Diagnostic::new(Level::Warning, message).print();
}
