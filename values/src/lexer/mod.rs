//! Red's lexer, in three stages for each token.
//!
//! *Prescan* finds where a token ends and guesses its type. *Scan* checks its limits and settles the type. Neither
//! allocates. *Load* builds the value. A walker drives them through nested blocks and paths, and tells a consumer
//! what it finds: a scanner, a loader, or an iterator of tokens.

mod chars;
mod date;
mod error;
mod escape;
mod fast_path;
mod load;
mod loader;
mod number;
mod prescan;
mod quoted;
mod scan;
mod scanner;
mod tokens;
mod walker;
mod window;
mod word;

pub use chars::is_blank;
pub use error::{Cause, SyntaxError};
pub use escape::{decode_digits, decode_percents};
pub use fast_path::Instructions;
pub(crate) use fast_path::SpareTable;
pub use loader::{Extent, Host, LoadError, Loaded, SourceMap, load};
pub use scanner::{Rigor, scalar, scan_value};
pub use tokens::{LineCounter, Token, Tokens};
pub use walker::{Event, EventKind, Label, Reply};

use crate::Type;

/// A token that has been prescanned.
#[derive(Clone, Copy, Debug)]
struct Lexeme {
    form: Form,
    start: usize,
    end: usize,
}

/// The ways to write a value that is no container.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Form {
    /// One of the `all-word!` types.
    Word(Type),
    Integer,
    Hex,
    Float,
    Percent,
    Tuple,
    Pair,
    Time,
    Money,
    Date,
    Point,
    Construct,
    Char,
    Quoted,
    Braced,
    Raw,
    Binary,
    QuotedFile,
    File,
    Url,
    Email,
    Ref,
    Tag,
}

impl Form {
    /// The type that prescanning gives, without looking at limits or marks.
    fn guess(self) -> Type {
        match self {
            Form::Word(datatype @ (Type::Issue | Type::Refinement)) => datatype,
            Form::Word(_) => Type::Word,
            Form::Integer | Form::Hex => Type::Integer,
            Form::Float => Type::Float,
            Form::Percent => Type::Percent,
            Form::Tuple => Type::Tuple,
            Form::Pair => Type::Pair,
            Form::Time => Type::Time,
            Form::Money => Type::Money,
            Form::Date => Type::Date,
            Form::Point => Type::Point2D,
            Form::Construct => Type::Datatype,
            Form::Char => Type::Char,
            Form::Quoted | Form::Braced | Form::Raw => Type::String,
            Form::Binary => Type::Binary,
            Form::QuotedFile | Form::File => Type::File,
            Form::Url => Type::Url,
            Form::Email => Type::Email,
            Form::Ref => Type::Ref,
            Form::Tag => Type::Tag,
        }
    }
}
