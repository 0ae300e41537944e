//! The faults of a reader as exceptions.

use pyo3::exceptions::{PyMemoryError, PyOSError, PyValueError};
use pyo3::prelude::*;
use rulemill::records::Fault;

use crate::errors::{self, exception};
use crate::sources::UNNAMED;

/// Which interface an exception is for.
#[derive(Clone, Copy, PartialEq)]
pub enum Voice {
    /// `read` and `read_lines`: a message names the file, and gives advice on their arguments.
    Files,
    /// `each` and `find`, which have no such arguments. Results that were recovered are only in their `Mismatch`.
    Stream,
}

/// The exception for settings that cannot work together, or for an engine that cannot be had.
pub fn refusal(py: Python<'_>, fault: &Fault) -> PyErr {
    match fault.error() {
        Some(error) => errors::in_source(py, error),
        None => PyValueError::new_err(message(fault, Voice::Files)),
    }
}

/// The exception for a fault that is no mismatch.
pub fn error(py: Python<'_>, fault: &Fault, voice: Voice) -> PyErr {
    let place = fault.line().zip(fault.column());
    match (fault.os_error(), fault.error()) {
        (Some(number), _) => PyOSError::new_err((number, fault.message().to_string())),
        (_, Some(error)) if voice == Voice::Stream => errors::in_input(
            py,
            error,
            place.filter(|_| error.input_location().is_none()),
        ),
        _ if voice == Voice::Stream && fault.is_limit() => {
            PyMemoryError::new_err("the result is larger than max_memory")
        }
        _ => {
            let class = if fault.is_limit() {
                "LimitReached"
            } else {
                "Error"
            };
            located(
                py,
                exception(
                    py,
                    class,
                    (message(fault, voice), fault.line(), fault.column()),
                ),
                fault,
            )
        }
    }
}

/// The exception for a mismatch. It holds all the errors of its input, and what was given in spite of them.
pub fn mismatch(
    py: Python<'_>,
    fault: &Fault,
    voice: Voice,
    results: Vec<Bound<'_, PyAny>>,
) -> PyResult<PyErr> {
    let alone = |fault: &Fault| {
        let arguments = (
            message(fault, voice),
            fault.line(),
            fault.column(),
            fault.expected(),
        );
        located(py, exception(py, "Mismatch", arguments), fault)
    };
    let all =
        std::iter::once(alone(fault)).chain(fault.further_errors().map(|error| alone(&error)));
    errors::with_the_rest(py, alone(fault), all, results)
}

/// Gives an exception the file and the line's text.
fn located(py: Python<'_>, exception: PyErr, fault: &Fault) -> PyErr {
    let value = exception.value(py);
    let set = value
        .setattr("file", file_of(fault))
        .and_then(|()| value.setattr("text", fault.text()));
    set.err().unwrap_or(exception)
}

fn file_of(fault: &Fault) -> Option<&str> {
    fault.file().filter(|&name| name != UNNAMED)
}

fn message(fault: &Fault, voice: Voice) -> String {
    let mut message = String::new();
    if let Some(file) = file_of(fault).filter(|_| voice == Voice::Files) {
        message += &format!("{file}: ");
    }
    if let Some((line, column)) = fault.line().zip(fault.column()) {
        message += &format!("line {line}, column {column}: ");
    }
    message += fault.message();
    if voice == Voice::Files {
        for advice in fault.advice_in_keywords() {
            message += &format!("\nhelp: {advice}");
        }
    }
    message
}
