//! Integer arithmetic that the parse machine does without the evaluator.

use rulemill_values::Value;
use serde::{Deserialize, Serialize};

use crate::InputKind;

/// One statement of an action that is only integer arithmetic.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Formula {
    /// The slot that receives the result.
    pub target: Option<u32>,
    /// Whether `copy` or a mark assigns that word too.
    pub replaces_capture: bool,
    /// The first operand.
    pub first: Term,
    /// The operators, left to right, each with its right operand.
    pub rest: Vec<(Operator, Term)>,
}

impl Formula {
    /// The slot whose value it only hands on.
    pub(crate) fn copied(&self) -> Option<u32> {
        match (self.first, &self.rest[..]) {
            (Term::Slot(slot) | Term::Captured(slot), []) => Some(slot),
            _ => None,
        }
    }

    /// The slot that is sure to hold an integer once it has been computed.
    pub(crate) fn counted(&self) -> Option<u32> {
        self.target.filter(|_| self.rest.last().is_none_or(|(operator, _)| !operator.compares()))
    }
}

/// An operand of a [`Formula`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Term {
    /// An integer.
    Fixed(i32),
    /// The value in a slot.
    Slot(u32),
    /// The same for a word that `copy` or a mark assigns too, so that the slot may be out of date.
    Captured(u32),
    /// What `to-integer` makes of a word's short capture, char or integer.
    Converted(u32),
    /// The number in a word's short capture.
    Number(u32, Notation),
    /// The byte at an offset in a word's capture: `raw/1`.
    Byte(u32, u32),
    /// The length of a word's capture.
    Length(u32),
    /// The value in a slot, with one operator and its right operand: `(high * 256)`.
    Part(u32, Operator, i32),
}

/// How a capture holds a number. All but digits need a binary.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Notation {
    /// `load raw`, or `to-integer to-string raw`
    Digits,
    /// `to-integer raw`
    BigEndian,
    /// `to-integer reverse copy raw`
    LittleEndian,
    /// `to-integer reverse raw`, which leaves the capture reversed. It is all of its formula.
    Reversed,
}

impl Notation {
    /// How `to-integer` reads a part of such an input.
    #[inline]
    pub fn native(kind: InputKind) -> Notation {
        if kind == InputKind::Text { Notation::Digits } else { Notation::BigEndian }
    }

    /// Whether a part of such an input can be read so.
    #[inline]
    pub fn suits(self, kind: InputKind) -> bool {
        self == Notation::Digits || kind == InputKind::Binary
    }
}

/// An infix operator that has a short cut on integers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Equal,
    NotEqual,
    Less,
    Greater,
    AtMost,
    AtLeast,
    And,
    Or,
    ShiftLeft,
    ShiftRight,
}

impl Operator {
    fn compares(self) -> bool {
        matches!(self.apply(0, 0), Some(Value::Logic(_)))
    }

    /// The result, unless it leaves 32 bits.
    #[inline(always)]
    pub fn apply(self, left: i32, right: i32) -> Option<Value> {
        Some(match self {
            Operator::Add => Value::Integer(left.checked_add(right)?),
            Operator::Subtract => Value::Integer(left.checked_sub(right)?),
            Operator::Multiply => Value::Integer(left.checked_mul(right)?),
            Operator::And => Value::Integer(left & right),
            Operator::Or => Value::Integer(left | right),
            Operator::ShiftLeft => Value::Integer(left.wrapping_shl(right as u32)),
            Operator::ShiftRight => Value::Integer(left.wrapping_shr(right as u32)),
            Operator::Equal => Value::Logic(left == right),
            Operator::NotEqual => Value::Logic(left != right),
            Operator::Less => Value::Logic(left < right),
            Operator::Greater => Value::Logic(left > right),
            Operator::AtMost => Value::Logic(left <= right),
            Operator::AtLeast => Value::Logic(left >= right),
        })
    }
}

/// A built-in function that a [`Formula`] can stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shortcut {
    /// An operator.
    Infix(Operator),
    /// `to`
    To,
    /// `to-integer`
    ToInteger,
    /// `to-string`
    ToString,
    /// `load`
    Load,
    /// `length?`
    Length,
    /// `reverse`
    Reverse,
    /// `copy`
    Copy,
}
