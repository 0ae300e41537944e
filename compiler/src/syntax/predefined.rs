//! The keywords and rules that give way to a grammar's own use of their names.

use rulemill_values::{Heap, Purpose, Value, Word};

use crate::{Conversion, NumberClass, NumberFormat};

/// The name of a word that still has the value it was born with, in the place where it was born.
pub(super) fn untouched_name(heap: &Heap, word: Word) -> Option<&str> {
    let name = heap.words.spelling(word.name);
    let is_predefined = match heap.words.peek(word.slot) {
        Value::Unset => true,
        Value::Native(..) => matches!(name, "object" | "as"),
        _ => false,
    };
    (is_predefined
        && (heap.words.owner(word.slot).is_none() || heap.purpose(word.slot) == Purpose::Library))
        .then_some(name)
}

/// A keyword of results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "each is named for its keyword")]
pub enum ResultKeyword {
    Object,
    List,
    Join,
    As,
    Expect,
    Recover,
}

impl ResultKeyword {
    /// The keyword that a word is, unless rules assign it.
    pub fn of(heap: &Heap, word: Word) -> Option<ResultKeyword> {
        Some(match untouched_name(heap, word)? {
            "object" => ResultKeyword::Object,
            "list" => ResultKeyword::List,
            "join" => ResultKeyword::Join,
            "as" => ResultKeyword::As,
            "expect" => ResultKeyword::Expect,
            "recover" => ResultKeyword::Recover,
            _ => return None,
        })
    }
}

/// A rule that reads a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NumberRule {
    /// A sign and digits.
    Integer,
    /// Hexadecimal digits.
    Hex,
    /// A sign, digits, and an optional fraction and exponent.
    Float,
    /// Unsigned LEB128.
    Varint,
    /// This many bytes.
    Fixed(u8, NumberFormat),
}

impl NumberRule {
    /// The rule of this name.
    pub fn named(name: &str) -> Option<NumberRule> {
        match name {
            "integer" => return Some(NumberRule::Integer),
            "hex-integer" => return Some(NumberRule::Hex),
            "float" => return Some(NumberRule::Float),
            "varint" => return Some(NumberRule::Varint),
            _ => {}
        }
        let class = match name.as_bytes().first()? {
            b'u' => NumberClass::Unsigned,
            b'i' => NumberClass::Signed,
            b'f' => NumberClass::Float,
            _ => return None,
        };
        let size = match &name[1..] {
            "8" => 1,
            "16be" | "16le" => 2,
            "24be" | "24le" => 3,
            "32be" | "32le" => 4,
            "64be" | "64le" => 8,
            _ => return None,
        };
        let format = NumberFormat {
            class,
            is_big_endian: name.ends_with("be"),
        };
        (class != NumberClass::Float || size >= 4).then_some(NumberRule::Fixed(size, format))
    }

    /// How the number is made of what the rule matched.
    pub fn conversion(self) -> Conversion {
        match self {
            NumberRule::Integer => Conversion::Integer,
            NumberRule::Hex => Conversion::Hex,
            NumberRule::Float => Conversion::Float,
            NumberRule::Varint => Conversion::Varint,
            NumberRule::Fixed(_, format) => Conversion::Number(format),
        }
    }

    /// Whether it can read this kind of input.
    pub fn reads(self, kind: crate::InputKind) -> bool {
        match self {
            NumberRule::Varint | NumberRule::Fixed(..) => kind == crate::InputKind::Binary,
            _ => kind != crate::InputKind::Block,
        }
    }
}
