//! The words that Parse reserves.

use rulemill_values::{Heap, Type, Value};

macro_rules! keywords {
    ($($variant:ident = $name:literal,)*) => {
        /// A word with a meaning of its own in rules, whatever its value.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Keyword {
            $(#[doc = concat!("`", $name, "`")] $variant,)*
        }

        impl Keyword {
            /// The spelling of each keyword.
            pub const NAMES: &[&str] = &[$($name,)*];

            /// The keyword that a value is.
            pub fn of(heap: &Heap, value: Value) -> Option<Keyword> {
                match plain_word(heap, value)? {
                    $($name => Some(Keyword::$variant),)*
                    _ => None,
                }
            }
        }
    };
}

keywords! {
    Bar = "|",
    Ahead = "ahead",
    Any = "any",
    Break = "break",
    Case = "case",
    Change = "change",
    Collect = "collect",
    Copy = "copy",
    End = "end",
    Fail = "fail",
    If = "if",
    Insert = "insert",
    Into = "into",
    Keep = "keep",
    None = "none",
    Not = "not",
    Opt = "opt",
    Quote = "quote",
    Reject = "reject",
    Remove = "remove",
    Set = "set",
    Skip = "skip",
    Some = "some",
    Thru = "thru",
    To = "to",
    While = "while",
}

/// The name of a `word!`, in lower case.
pub(super) fn plain_word(heap: &Heap, value: Value) -> Option<&str> {
    match value {
        Value::Word(Type::Word, word) => Some(heap.words.spelling(word.name)),
        _ => None,
    }
}
