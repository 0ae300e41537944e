//! Syntax errors.

use std::fmt;

use crate::Type;

/// Text that is not Red, by byte offsets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SyntaxError {
    /// What is wrong.
    pub cause: Cause,
    /// What the token was, as far as it went.
    pub datatype: Type,
    /// Where the token, or the container that is not closed, began.
    pub start: usize,
    /// Where it stopped making sense.
    pub end: usize,
}

/// The kinds of syntax error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// No literal is written so.
    Malformed,
    /// The literal's form is right, but its value is impossible.
    OutOfRange,
    /// A `^` escape is unknown.
    BadEscape,
    /// The text holds a NUL, or is not UTF-8.
    BadEncoding,
    /// A string, tag or binary has no end.
    Unterminated,
    /// A block, paren or map has no end.
    Unclosed,
    /// A bracket closes nothing, or the container that began at this offset and needs another.
    StrayCloser(Option<usize>),
    /// A token starts with `}` or `\`.
    BadChar,
    /// A map has a key with no value, or a key of a type that cannot be one.
    BadMap,
    /// `#(…)` is neither a construct nor a map.
    BadConstruct,
}

impl SyntaxError {
    pub(super) fn malformed(datatype: Type, start: usize, end: usize) -> SyntaxError {
        SyntaxError {
            cause: Cause::Malformed,
            datatype,
            start,
            end,
        }
    }

    pub(super) fn because(self, cause: Cause) -> SyntaxError {
        SyntaxError { cause, ..self }
    }

    /// Red's name for the error, whose type is `syntax`.
    pub fn id(&self) -> &'static str {
        match self.cause {
            Cause::Unclosed | Cause::StrayCloser(_) => "missing",
            Cause::BadChar => "bad-char",
            Cause::BadConstruct => "malconstruct",
            _ => "invalid",
        }
    }
}

impl fmt::Display for SyntaxError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.datatype.name().trim_end_matches('!');
        match self.cause {
            Cause::Malformed if self.datatype == Type::Error => {
                write!(formatter, "no value starts with this character")
            }
            Cause::Malformed => write!(formatter, "invalid {name}"),
            Cause::OutOfRange => write!(formatter, "invalid {name}: no such value exists"),
            Cause::BadEscape => write!(formatter, "invalid {name}: unknown ^ escape"),
            Cause::BadEncoding => write!(formatter, "invalid text: it holds a NUL or is not UTF-8"),
            Cause::Unterminated | Cause::Unclosed => {
                write!(formatter, "this {name} is never closed")
            }
            Cause::StrayCloser(Some(_)) => write!(
                formatter,
                "this bracket does not close the {name} that is open"
            ),
            Cause::StrayCloser(None) => write!(formatter, "this bracket closes nothing"),
            Cause::BadChar => write!(formatter, "no value starts with this character"),
            Cause::BadMap => write!(
                formatter,
                "invalid map: each key needs a value, and no container can be a key"
            ),
            Cause::BadConstruct => write!(
                formatter,
                "#(...) must hold none, true, false, unset or a datatype's name"
            ),
        }
    }
}
