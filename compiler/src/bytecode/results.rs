//! The operands of the instructions that yield.

use serde::{Deserialize, Serialize};

/// Which field of its record a value is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct FieldTag(pub u16);

impl FieldTag {
    /// A value that is no field.
    pub const NONE: FieldTag = FieldTag(u16::MAX);
}

/// How a value is made of what a rule matched and yielded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Conversion {
    /// The input as it is: a string, a binary or a block.
    Input,
    /// The one element of a block.
    Element,
    /// `as string!`
    String,
    /// `as binary!`
    Binary,
    /// `as integer!`
    Integer,
    /// `as float!`
    Float,
    /// Hexadecimal digits.
    Hex,
    /// A number of a fixed size in a binary.
    Number(NumberFormat),
    /// Unsigned LEB128.
    Varint,
    /// `list`
    List,
    /// `as map!`
    Map,
    /// `join`
    Join,
    /// The one value that was yielded, or none.
    Single,
    /// The same, leaving the log's entry as it is for the next alternative.
    Shared,
    /// The one value that was yielded, or else the input. It is for rules that are known only when they run.
    SingleOrInput,
}

/// How the bytes of a binary number are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct NumberFormat {
    /// What the bits mean.
    pub class: NumberClass,
    /// Whether the most significant byte is first.
    pub is_big_endian: bool,
}

/// The kinds of binary number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum NumberClass {
    /// An integer from zero up.
    Unsigned,
    /// An integer in two's complement.
    Signed,
    /// An IEEE 754 float.
    Float,
}

impl Conversion {
    /// What the input must be, if the conversion can fail.
    pub fn requirement(self) -> Option<&'static str> {
        Some(match self {
            Conversion::String => "valid text",
            Conversion::Integer => "an integer from -2^63 to 2^64-1",
            Conversion::Float => "a finite number",
            Conversion::Hex => "a hexadecimal number of at most 64 bits",
            Conversion::Varint => "a varint of at most 64 bits",
            _ => return None,
        })
    }

    /// Whether it may raise an error.
    pub(crate) fn may_raise(self) -> bool {
        matches!(
            self,
            Conversion::Map | Conversion::Single | Conversion::SingleOrInput
        )
    }
}
