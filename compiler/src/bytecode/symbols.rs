//! Symbols: what one look at the input tells.
//!
//! In a binary the symbol is the byte. In text it is the first byte of the character's UTF-8. In a block it is the
//! value's datatype, or for a word one of many buckets, so that a table can tell keywords apart.

use std::ops::{BitAnd, BitOr, Not, Sub};

use rulemill_values::{Type, TypeSet, Value, Word};
use serde::{Deserialize, Serialize};

use crate::InputKind;

/// The symbol at the tail.
pub const END: usize = 256;

const FIRST_BUCKET: usize = 64;
const BUCKETS: usize = 128;

/// The symbol of a code point in text.
#[inline]
pub fn code_symbol(code: u32) -> u8 {
    (match code {
        0..0x80 => code,
        0x80..0x800 => 0xC0 | code >> 6,
        0x800..0x1_0000 => 0xE0 | code >> 12,
        _ => 0xF0 | code >> 18,
    }) as u8
}

/// The symbol of an element of a class: a code point in text, and otherwise the symbol itself.
pub(crate) fn element_symbol(code: u32, kind: InputKind) -> usize {
    if kind == InputKind::Text {
        code_symbol(code).into()
    } else {
        code as usize
    }
}

/// The symbol of a value in a block.
#[inline(always)]
pub fn value_symbol(value: &Value) -> u8 {
    match (value.implied_type(), value) {
        (Some(datatype), _) => datatype as u8,
        (None, Value::Word(Type::Word, word)) => bucket(*word) as u8,
        (None, _) => value.datatype() as u8,
    }
}

#[inline(always)]
fn bucket(word: Word) -> usize {
    FIRST_BUCKET + word.name.0 as usize % BUCKETS
}

/// A set of the 256 symbols and [`END`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct SymbolSet([u64; 5]);

impl SymbolSet {
    /// The empty set.
    pub const NONE: Self = Self([0; 5]);
    pub(crate) const ALL: Self = Self([!0, !0, !0, !0, 1]);
    pub(crate) const TAIL: Self = Self([0, 0, 0, 0, 1]);
    pub(crate) const ELEMENTS: Self = Self([!0, !0, !0, !0, 0]);
    pub(crate) const ASCII: Self = Self([!0, !0, 0, 0, 0]);
    /// The bytes of UTF-8 that begin no character.
    pub(crate) const CONTINUATIONS: Self = Self([0, 0, !0, 0, 0]);

    /// The symbols from `first` to `last`.
    pub fn range(first: usize, last: usize) -> Self {
        let below = |bound: usize, word: usize| match bound.saturating_sub(word * 64) {
            bits @ 0..64 => (1u64 << bits) - 1,
            _ => !0,
        };
        Self(std::array::from_fn(|word| {
            below(last + 1, word) & !below(first, word)
        }))
    }

    /// The set of one symbol.
    pub fn one(symbol: usize) -> Self {
        Self::range(symbol, symbol)
    }

    pub(crate) fn of_types(types: TypeSet) -> Self {
        let buckets = Self::range(FIRST_BUCKET, FIRST_BUCKET + BUCKETS - 1);
        let long = u64::from(types.has(Type::Long)) << Type::Long as u8;
        Self([types.0 | long, 0, 0, 0, 0])
            | if types.has(Type::Word) {
                buckets
            } else {
                Self::NONE
            }
    }

    /// The symbols of the values that a lit-word matches.
    pub(crate) fn of_lit_word(word: Word) -> Self {
        Self::one(bucket(word)) | Self::one(Type::LitWord as usize)
    }

    /// Whether `symbol` is a member.
    pub fn has(self, symbol: usize) -> bool {
        self.0
            .get(symbol / 64)
            .is_some_and(|word| word >> (symbol % 64) & 1 != 0)
    }

    pub(crate) fn is_empty(self) -> bool {
        self.0.iter().fold(0, |bits, word| bits | word) == 0
    }

    pub(crate) fn meets(self, other: Self) -> bool {
        !(self & other).is_empty()
    }

    pub(crate) fn within(self, other: Self) -> bool {
        (self - other).is_empty()
    }

    /// The member, if there is exactly one and it is not [`END`].
    pub(crate) fn only_byte(self) -> Option<u8> {
        let mut members = self.iter();
        members
            .next()
            .filter(|_| members.next().is_none())?
            .try_into()
            .ok()
    }

    /// The runs of members, as first and last.
    pub fn runs(self) -> impl Iterator<Item = (usize, usize)> {
        let mut rest = self & Self::ALL;
        std::iter::from_fn(move || {
            let first = rest.first()?;
            let after = (Self::range(first, END + 1) - rest).first()?;
            rest = rest - Self::range(first, after);
            Some((first, after - 1))
        })
    }

    /// The members, in order.
    pub fn iter(self) -> impl Iterator<Item = usize> {
        self.runs().flat_map(|(first, last)| first..=last)
    }

    fn first(self) -> Option<usize> {
        let word = self.0.iter().position(|&bits| bits != 0)?;
        Some(word * 64 + self.0[word].trailing_zeros() as usize)
    }
}

impl BitOr for SymbolSet {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] | other.0[word]))
    }
}

impl BitAnd for SymbolSet {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] & other.0[word]))
    }
}

impl Sub for SymbolSet {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] & !other.0[word]))
    }
}

impl Not for SymbolSet {
    type Output = Self;

    fn not(self) -> Self {
        Self::ALL - self
    }
}
