//! Templates: three notations, read into one list of parts, which is lowered to the same IR as rules are.

mod forth;

mod lisp;
mod lower;
mod number;
mod rexx;

use std::ops::Range;

pub use number::{BLANKS, decimal, position_value};

pub use crate::bytecode::{Anchor, Columns, Field, FieldStep, Layout, Notation, Variable};
use crate::{Passes, Program};

/// How to compile a template.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    /// Its text.
    pub source: &'a str,
    /// How that is written.
    pub notation: Notation,
    /// Whether patterns ignore the case of ASCII letters.
    pub caseless: bool,
    /// Whether the host has a transform of this name.
    pub has_transform: &'a dyn Fn(&str) -> bool,
    /// Whether the host has a scanner of this name.
    pub has_scanner: &'a dyn Fn(&str) -> bool,
    /// A pattern as it stands in the text that is split.
    pub spell: &'a dyn Fn(&str) -> String,
    /// Whether to report each group as it is cut.
    pub trace: bool,
    /// The optimizations to apply.
    pub passes: Passes,
}

/// A template that does not compile.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct TemplateError {
    /// What is wrong.
    pub message: String,
    /// Where, in bytes.
    pub span: Range<usize>,
}

/// The names of the built-in transforms.
const TRANSFORMS: &[&str] = &[
    "upper", "lower", "snake", "kebab", "ltrim", "rtrim", "trim", "keyword", "integer", "float",
    "double", "integer?", "float?", "double?", "hex", "binary", "packed", "zoned",
];

/// A built-in transform that reads a field's bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ByteTransform {
    /// As hexadecimal text.
    Hex,
    /// As a big-endian integer in two's complement.
    Binary,
    /// As COBOL's COMP-3, with this many implied decimal places.
    Packed(u8),
    /// As COBOL's zoned decimal, likewise.
    Zoned(u8),
}

impl ByteTransform {
    /// The one of this name. Decimal places follow a point, as in `packed.2`.
    pub fn named(name: &str) -> Option<ByteTransform> {
        let (kind, places) = name.split_once('.').unwrap_or((name, "0"));
        match (name, kind) {
            ("hex", _) => Some(ByteTransform::Hex),
            ("binary", _) => Some(ByteTransform::Binary),
            (_, "packed") => places.parse().ok().map(ByteTransform::Packed),
            (_, "zoned") => places.parse().ok().map(ByteTransform::Zoned),
            _ => None,
        }
    }
}

/// Whether a transform of this name is built in.
pub fn is_transform(name: &str) -> bool {
    TRANSFORMS.contains(&name) || ByteTransform::named(name).is_some()
}

/// What the notations have in common.
#[derive(Debug)]
enum Part {
    /// A name, or a placeholder, with its transform.
    Target {
        name: Option<String>,
        transform: Option<String>,
    },
    Pattern(String),
    VariablePattern(String),
    Position(Anchor, u32),
    VariablePosition(Anchor, String),
    Scanner {
        name: String,
        argument: String,
    },
    /// REXX's comma.
    Restart,
    /// One of Forth's parsing words.
    Delimited {
        delimiter: char,
        skip_leading: bool,
    },
}

type Parts = Vec<(Part, Range<usize>)>;

fn error<T>(message: impl Into<String>, span: Range<usize>) -> Result<T, TemplateError> {
    Err(TemplateError {
        message: message.into(),
        span,
    })
}

/// A literal position.
fn position(anchor: Anchor, text: &str, span: Range<usize>) -> Result<Part, TemplateError> {
    match position_value(text) {
        Some(offset) => Ok(Part::Position(anchor, offset)),
        None => error(
            format!("`{text}` is no position: that is a whole number from 0 to 999999999"),
            span,
        ),
    }
}

/// Compiles a template.
///
/// # Errors
/// At the first thing in it that its notation does not allow.
pub fn compile(request: Request<'_>) -> Result<Program, TemplateError> {
    let parts = match request.notation {
        Notation::Rexx => rexx::read(request.source)?,
        Notation::Lisp => lisp::read(request.source, request.has_scanner)?,
        Notation::Forth => forth::read(request.source)?,
    };
    lower::lower(parts, request)
}
