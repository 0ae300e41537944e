//! The errors of malformed rules, and the events of instrumented programs.

use serde::{Deserialize, Serialize};

/// A fault in the rules, which is an error only when it is reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Trap {
    /// A keyword or a count lacks an operand.
    MissingOperand,
    /// A word has no value.
    Undefined,
    /// A value is no rule.
    NotARule,
    /// A datatype is matched against text.
    TypeInText,
    /// `into` is used outside a block.
    IntoOutsideBlock,
    /// `list`, `join` or `as map!` stands round a rule that cannot yield.
    NothingYielded,
    /// `as` names a datatype that it has no conversion for.
    NoConversion,
    /// `object` is not followed by a block.
    ObjectWithoutBlock,
    /// `expect` is not followed by a string.
    ExpectWithoutText,
    /// A rule for numbers is used on input that has none of its kind.
    NumberInWrongInput,
}

impl Trap {
    /// The error's id in Red.
    pub fn id(self) -> &'static str {
        match self {
            Trap::MissingOperand => "parse-end",
            Trap::Undefined | Trap::NotARule | Trap::NothingYielded | Trap::NoConversion => {
                "parse-rule"
            }
            Trap::ObjectWithoutBlock | Trap::ExpectWithoutText => "parse-rule",
            Trap::TypeInText | Trap::NumberInWrongInput => "parse-unsupported",
            Trap::IntoOutsideBlock => "parse-block",
        }
    }

    /// What is wrong with the rule written as `rule`.
    pub fn describe(self, rule: &str) -> String {
        match self {
            Trap::MissingOperand => format!("`{rule}` lacks an operand"),
            Trap::Undefined => format!("`{rule}` has no value"),
            Trap::NotARule => format!("`{rule}` is not a rule"),
            Trap::TypeInText => format!("`{rule}` matches by datatype, which text does not allow"),
            Trap::IntoOutsideBlock => format!("`{rule}` needs block input"),
            Trap::NothingYielded => {
                format!(
                    "the rule after `{rule}` yields nothing; write `as string!` before each part to take"
                )
            }
            Trap::NoConversion => {
                format!(
                    "`as` has no conversion to `{rule}`; it makes string!, binary!, integer!, float! or map!"
                )
            }
            Trap::ObjectWithoutBlock => {
                format!("`{rule}` needs a block after it, with the fields written in it")
            }
            Trap::ExpectWithoutText => {
                format!("`{rule}` needs a string after it, which says what is expected")
            }
            Trap::NumberInWrongInput => format!("`{rule}` does not read this kind of input"),
        }
    }
}

/// What an instrumented program reports.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[expect(missing_docs, reason = "each event's comment covers its operands")]
pub enum Event {
    /// A `block` or a keyword begins.
    Push { block: bool },
    /// It ends.
    Pop { block: bool, matched: bool },
    /// A rule is about to be read.
    Fetch,
    /// A value has been tried.
    Match(bool),
    /// A loop or a search goes round again.
    Iterate,
    /// A paren has run.
    Paren,
    /// The run ends.
    End(bool),
    /// The rule that a word names begins.
    Enter,
    /// It ends.
    Leave(bool),
    /// A rule that reads input has failed at the position.
    Miss,
    /// `not` begins or ends; what fails inside it is not expected.
    Negate(bool),
    /// Something that may fail begins.
    Try,
    /// What it did so far is abandoned, for another alternative.
    Retry,
    /// It ends.
    Settle(bool),
}

impl Event {
    /// Whether a trace shows it.
    pub fn is_traced(self) -> bool {
        use Event::*;
        matches!(
            self,
            Push { .. } | Pop { .. } | Fetch | Match(_) | Iterate | Paren | End(_)
        )
    }
}
