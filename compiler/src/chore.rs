//! Rare or heavy operations, which the machine does outside its dispatch loop.

use rulemill_values::{Heap, Slot, Value};
use serde::{Deserialize, Serialize};

use crate::Place;
use crate::template::FieldChore;

/// The work of an [`Op::Chore`](crate::Op::Chore). Slots and places need no verifying: a wrong one reads as unset.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[expect(missing_docs, reason = "each chore's comment covers its operands")]
pub enum Chore {
    /// Evaluates a paren, from its value at `skip` on.
    Action { paren: Source, skip: u32 },
    /// Evaluates a paren, and fails unless the result is true.
    Condition(Source),
    /// Keeps the result of the last action, spread if `pick`.
    KeepResult { pick: bool },
    /// Opens a `collect` that gathers into the word in `slot`.
    Gather { how: Gather, slot: u32 },
    /// Closes it.
    Gathered { how: Gather, slot: u32 },
    /// Matches a value; a lit-word or lit-path stands for the plain form too, unless `quoted`.
    Match { value: Source, cased: bool, quoted: bool },
    /// Scans one value of these types from a binary.
    Scan { types: u64 },
    /// Runs whatever the word in `slot` holds as a rule.
    CallWord { slot: u32, cased: bool },
    /// Compiles rules from `place` on for the values that words now have, and runs them.
    Resume { place: Place, how: Resume, cased: bool },
    /// Returns to where the block that is being resumed began.
    Rewind,
    /// Makes the series at the position the input. Fails if that is no block.
    Enter,
    /// Returns to the outer input, past the series if `matched`.
    Leave { matched: bool },
    /// Edits the input.
    Edit(Edit),
    /// Raises an error about the value at a place.
    Trap(Trap, Place),
    /// Reports an event about the rule at a place.
    Event(Event, Place),
    /// Works on a template's field.
    Field(FieldChore),
    /// Makes the edit at any number of the next matches of some literals, and moves past the last. It cannot fail.
    ///
    /// The verifier has checked that `needles` exists.
    Sweep { edit: Edit, needles: u32 },
}

impl Chore {
    /// Its operand that is a value.
    pub fn source(self) -> Option<Source> {
        match self {
            Chore::Action { paren: source, .. } | Chore::Condition(source) | Chore::Match { value: source, .. } => {
                Some(source)
            }
            Chore::Edit(edit) | Chore::Sweep { edit, .. } => edit.value,
            _ => None,
        }
    }
}

/// Where a value comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Source {
    /// It is written in a rule block.
    Written(Place),
    /// A word holds it.
    Slot(u32),
}

impl Source {
    /// The value that it has now.
    pub fn value(self, heap: &Heap) -> Value {
        match self {
            Source::Written(place) => heap.element(place.series(), 0).unwrap_or_default(),
            Source::Slot(slot) => heap.words.get(Slot(slot)),
        }
    }
}

/// The forms of `collect` that name a word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Gather {
    /// `collect set`
    Set,
    /// `collect into`
    Into,
    /// `collect after`
    After,
}

/// How much a [`Chore::Resume`] runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Resume {
    /// The rest of the block, which began at the instruction's `start`.
    Rest,
    /// The rest of a block that is itself being resumed.
    RestAgain,
    /// One rule.
    Operand,
}

/// `insert`, `remove` or `change`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Edit {
    /// Which of them.
    pub kind: EditKind,
    /// The slot of the mark that it acts at, in place of a matched part.
    pub mark: Option<u32>,
    /// What goes in. Without it, the result of the last action does.
    pub value: Option<Source>,
    /// Whether a block goes in as one value.
    pub only: bool,
}

/// The editing keywords.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum EditKind {
    /// `insert`
    Insert,
    /// `remove`
    Remove,
    /// `change`
    Change,
}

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
}

impl Trap {
    /// The error's id in Red.
    pub fn id(self) -> &'static str {
        match self {
            Trap::MissingOperand => "parse-end",
            Trap::Undefined | Trap::NotARule => "parse-rule",
            Trap::TypeInText => "parse-unsupported",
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
