//! What to try when a line gives no record.

use rulemill_vm::Borrowed;

use crate::records::fault::{Cause, Diagnostic, Level, Scope, Setting};
use crate::records::frame::Form;
use crate::records::source::{Reading, is_blank};

/// What a mismatch calls a line end that it has expected.
const LINE_ENDS: [&str; 3] = ["newline", "lf", r#"#"^/""#];

/// The advice to give if the fault of a file's first line suggests that the file should not be read by lines.
pub(super) fn other_framing(
    fault: &Diagnostic,
    form: Form,
    line: Borrowed<'_>,
) -> Option<(&'static str, Setting)> {
    let wants_line_end = LINE_ENDS
        .iter()
        .any(|end| fault.expected.iter().any(|expected| expected == end));
    if form == Form::Binary && fault.level == Level::Mismatch {
        Some((
            "this binary is cut at each line feed; use {} if it has no lines",
            Setting::NotByLines,
        ))
    } else if wants_line_end && ends_with_line(fault, line) {
        Some((
            "a line is given without its end; use {} if a record holds line ends",
            Setting::Each,
        ))
    } else {
        None
    }
}

/// Whether a fault lies at the end of its line.
fn ends_with_line(fault: &Diagnostic, line: Borrowed<'_>) -> bool {
    let length = line.elements_before(line.bytes().len());
    fault
        .place
        .as_ref()
        .is_some_and(|place| place.column > length)
}

/// Adds what to try when a line does not fit. `index` counts lines from 0, if more follow this one.
pub(super) fn with_advice(
    fault: Box<Diagnostic>,
    reading: &Reading,
    line: &[u8],
    index: Option<usize>,
) -> Box<Diagnostic> {
    // A value that a sink has refused comes from a line that fits.
    let is_misfit = fault.level == Level::Error && matches!(fault.cause, Cause::Other);
    if fault.scope > Scope::Record || is_misfit || fault.is_malformed_rule() {
        fault
    } else if is_blank(line) {
        fault.advise(
            "this line is blank; {} drops such lines",
            Setting::SkipBlank,
        )
    } else if index == Some(reading.skip) {
        fault.advise(
            "if this line is a header, drop it with {}",
            Setting::Skip(reading.skip + 1),
        )
    } else {
        fault
    }
}
