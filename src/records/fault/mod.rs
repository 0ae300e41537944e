//! What can go wrong between a file and its records, and where.

mod advice;
mod diagnostic;
mod mismatch;
mod place;
mod site;

use std::fmt;

pub(crate) use self::advice::{Advice, Setting};

pub use self::diagnostic::Scope;
pub(crate) use self::diagnostic::{Cause, Diagnostic, Level, Result};
pub(crate) use self::mismatch::faults_of;
pub(crate) use self::place::{Place, escaped};
pub(crate) use self::site::{DroppedLines, Places, Site};
use crate::{Error, ErrorKind};

/// A mismatch or an error, at its place in a source. `Display` writes `file:line:column: message`.
#[derive(Clone)]
pub struct Fault(pub(crate) Box<Diagnostic>);

impl Fault {
    /// Whether an input does not match, or has an error that the grammar has recovered from.
    pub fn is_mismatch(&self) -> bool {
        self.0.level == Level::Mismatch
    }

    /// How much it has cost.
    pub fn scope(&self) -> Scope {
        self.0.scope
    }

    /// The cause. If there is no [line](Fault::line), it names the source itself.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The name of the source, if there is a [line](Fault::line).
    pub fn file(&self) -> Option<&str> {
        Some(&self.0.place.as_ref()?.name)
    }

    /// The line, from 1. A binary is one line, and records of a given length count as lines.
    pub fn line(&self) -> Option<usize> {
        Some(self.0.place.as_ref()?.line)
    }

    /// The column in characters, or in a binary in bytes, from 1.
    pub fn column(&self) -> Option<usize> {
        Some(self.0.place.as_ref()?.column)
    }

    /// The text of the line, without its end. Of a very long line in a stream it may be only a part.
    pub fn text(&self) -> Option<&str> {
        self.0.place.as_ref()?.line_text.as_deref()
    }

    /// What could have stood at the place of a mismatch.
    pub fn expected(&self) -> &[String] {
        &self.0.expected
    }

    /// The error that a rule, an action or a template has raised, if it is one.
    pub fn error(&self) -> Option<&Error> {
        match &self.0.cause {
            Cause::Error(error) => Some(error),
            _ => None,
        }
    }

    /// The further errors that the grammar has recovered from in the same input, in order.
    pub fn further_errors(&self) -> impl Iterator<Item = Fault> {
        let further_errors = self.0.further_errors.iter().cloned();
        further_errors.map(|error| Fault(Box::new(error)))
    }
}

/// What the Python package needs in order to raise it.
#[doc(hidden)]
impl Fault {
    pub fn is_limit(&self) -> bool {
        match &self.0.cause {
            Cause::Error(error) => matches!(error.kind(), ErrorKind::Limit(_)),
            cause => matches!(cause, Cause::Limit),
        }
    }

    pub fn os_error(&self) -> Option<i32> {
        match self.0.cause {
            Cause::System(number) => Some(number),
            _ => None,
        }
    }

    pub fn advice_in_keywords(&self) -> impl Iterator<Item = String> {
        self.0.advice.iter().filter_map(Advice::with_keyword)
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&match &self.0.place {
            Some(place) => place.heading(self.message()),
            None => escaped(self.message()),
        })
    }
}

impl fmt::Debug for Fault {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_tuple("Fault")
            .field(&self.to_string())
            .finish()
    }
}

impl std::error::Error for Fault {}
