//! The library's errors as the exceptions of `rulemill._errors`.

use pyo3::prelude::*;
use rulemill::{Error, ErrorKind, Explanation};

/// A line and a column, from 1.
pub type Place = (usize, usize);

pub fn exception<'py>(
    py: Python<'py>,
    class: &str,
    arguments: impl pyo3::call::PyCallArgs<'py>,
) -> PyErr {
    let made = py
        .import("rulemill._errors")
        .and_then(|module| module.getattr(class)?.call1(arguments));
    made.map_or_else(|error| error, PyErr::from_value)
}

/// An error in compiling or loading, at its place in the source.
pub fn in_source(py: Python<'_>, error: &Error) -> PyErr {
    let (line, column) = error.location().map(|at| (at.line(), at.column())).unzip();
    let class = if let ErrorKind::Limit(_) = error.kind() {
        "LimitReached"
    } else {
        "GrammarError"
    };
    exception(py, class, (error.to_string(), line, column))
}

/// An error of a run, at its place in the input.
pub fn in_input(py: Python<'_>, error: &Error, place: Option<Place>) -> PyErr {
    let class = if let ErrorKind::Limit(_) = error.kind() {
        "LimitReached"
    } else {
        "Error"
    };
    let told = place
        .map(|(line, column)| format!("line {line}, column {column}: "))
        .unwrap_or_default();
    let (line, column) = place
        .or(error.input_location().map(|at| (at.line(), at.column())))
        .unzip();
    exception(py, class, (format!("{told}{error}"), line, column))
}

/// One thing that is wrong with an input.
pub struct Fault {
    message: String,
    expected: Vec<String>,
    place: Place,
}

impl Fault {
    pub fn new(why: &Explanation, place: Place) -> Fault {
        Fault {
            message: why.to_string(),
            expected: why.expected().into(),
            place,
        }
    }

    pub fn plain(message: &str, place: Place) -> Fault {
        Fault {
            message: message.into(),
            expected: Vec::new(),
            place,
        }
    }

    fn exception(&self, py: Python<'_>) -> PyErr {
        let (line, column) = self.place;
        exception(
            py,
            "Mismatch",
            (
                format!("line {line}, column {column}: {}", self.message),
                line,
                column,
                &self.expected,
            ),
        )
    }
}

/// The exception for the first fault. It holds them all, and what was yielded in spite of them.
pub fn mismatch(
    py: Python<'_>,
    faults: &[Fault],
    results: Vec<Bound<'_, PyAny>>,
) -> PyResult<PyErr> {
    let first = faults.first().map_or_else(
        || Fault::plain("no match", (1, 1)).exception(py),
        |it| it.exception(py),
    );
    with_the_rest(
        py,
        first,
        faults.iter().map(|fault| fault.exception(py)),
        results,
    )
}

/// Gives the first mismatch of an input all of its errors, and what was yielded in spite of them.
pub fn with_the_rest(
    py: Python<'_>,
    first: PyErr,
    all: impl Iterator<Item = PyErr>,
    results: Vec<Bound<'_, PyAny>>,
) -> PyResult<PyErr> {
    let all: Vec<_> = all.map(|error| error.into_value(py)).collect();
    first.value(py).setattr("errors", all)?;
    first.value(py).setattr("results", results)?;
    Ok(first)
}

/// Finds the places of positions in a text, at the cost of the distance from the last.
pub struct Places<'a> {
    /// `None` for a binary, which is one line.
    text: Option<&'a str>,
    rest: &'a str,
    position: usize,
    place: Place,
}

impl<'a> Places<'a> {
    pub fn new(text: Option<&'a str>) -> Places<'a> {
        Places {
            text,
            rest: text.unwrap_or_default(),
            position: 0,
            place: (1, 1),
        }
    }

    pub fn of(&mut self, position: usize) -> Place {
        let Some(text) = self.text else {
            return (1, 1 + position);
        };
        if position < self.position {
            *self = Places::new(Some(text));
        }
        let mut letters = self.rest.chars();
        for letter in letters.by_ref().take(position - self.position) {
            self.place = if letter == '\n' {
                (self.place.0 + 1, 1)
            } else {
                (self.place.0, self.place.1 + 1)
            };
        }
        self.rest = letters.as_str();
        self.position = position;
        self.place
    }
}
