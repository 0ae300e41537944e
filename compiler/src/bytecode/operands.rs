//! The operands of the instructions that match.

use rulemill_values::{Type, TypeSet, Value};
use serde::{Deserialize, Serialize};

/// The index of an instruction.
pub type Pc = u32;

/// A register of the running call's frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Reg(pub u8);

impl Reg {
    /// Written and never read: where a `mark` operand points when nothing needs the position.
    pub const SCRATCH: Reg = Reg(0);
    /// The registers of a counted loop: its count, the pass's start and the input's length then, its least and most.
    pub const PER_LOOP: u8 = 5;
}

macro_rules! table_indexes {
    ($($name:ident($width:ty) $table:literal,)*) => {$(
        #[doc = concat!("An index of a program's ", $table, ".")]
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
        pub struct $name(pub $width);

        impl $name {
            /// The index.
            #[inline(always)]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

table_indexes! {
    SetId(u16) "sets",
    ClassId(u32) "classes",
    LiteralId(u32) "literals",
    NeedlesId(u32) "needles",
    TableId(u16) "tables",
    BoundsId(u32) "bounds",
    ColumnsId(u32) "columns",
    FieldStepId(u32) "field steps",
    ListId(u32) "lists",
    CallId(u32) "calls",
    ContinuationId(u32) "continuations",
}

/// What `keep` makes of a span.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Keep {
    /// Nothing for no element, the element for one, a series for more.
    Fitting,
    /// Each element.
    Each,
}

/// What a word's value is to the rules round it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Kind {
    /// An integer.
    Count,
    /// Something that is matched directly.
    Literal,
    /// An action.
    Paren,
    /// A block, a type, or something that is an error.
    Rule,
}

impl Kind {
    /// The kind of a word's value.
    #[inline]
    pub fn of(value: &Value) -> Kind {
        const RULES: TypeSet = TypeSet::of(&[
            Type::Block,
            Type::Datatype,
            Type::Typeset,
            Type::Unset,
            Type::Path,
        ])
        .union(TypeSet::of(&[Type::Word, Type::SetWord, Type::GetWord]))
        .union(TypeSet::ANY_FUNCTION);
        match value.datatype() {
            _ if value.is_deferred() => Kind::Literal,
            Type::Integer => Kind::Count,
            Type::Paren => Kind::Paren,
            other if RULES.has(other) => Kind::Rule,
            _ => Kind::Literal,
        }
    }
}

/// What the compiler took a variable word to hold, when that decided how the rules round it read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Expectation {
    /// A value of this kind.
    Is(Kind),
    /// An integer, or not.
    Count(bool),
    /// A position in the input, or not.
    Mark(bool),
    /// A true value, or not.
    True(bool),
    /// A block or a paren, or not.
    Rules(bool),
}

impl Expectation {
    /// Whether `value` meets it, while `input` is being parsed.
    #[inline]
    pub fn holds(self, value: &Value, input: Option<rulemill_values::Id>) -> bool {
        match self {
            Expectation::Is(kind) => Kind::of(value) == kind,
            Expectation::Count(expected) => matches!(value, Value::Integer(_)) == expected,
            Expectation::Mark(expected) => match value {
                Value::Series(mark) => (Some(mark.id) == input) == expected,
                _ => matches!(value, Value::Mark(_)) == expected,
            },
            Expectation::True(expected) => value.is_true() == expected,
            Expectation::Rules(expected) => {
                matches!(value.datatype(), Type::Block | Type::Paren) == expected
            }
        }
    }
}

/// How many passes a loop needs and allows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Bounds {
    /// The least.
    pub min: Count,
    /// The most.
    pub max: Count,
}

/// A number of passes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Count {
    /// Known when compiling.
    Fixed(i32),
    /// Read from this slot as the loop starts.
    Slot(u32),
    /// No limit.
    Endless,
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

/// How much an [`Op::Recompile`](super::Op::Recompile) runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Extent {
    /// The rest of the block, which began at the instruction's `start`.
    Rest,
    /// The rest of a block that has itself been recompiled.
    RestAgain,
    /// One rule.
    Operand,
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
