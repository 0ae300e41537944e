//! Sets of code points.

use std::ops::RangeInclusive;

/// Bits, high bit first, and a flag that inverts their meaning.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bitset {
    /// At least one byte. It grows to hold its highest bit and never shrinks.
    pub bytes: Vec<u8>,
    /// Whether the members are the code points whose bit is clear.
    pub complemented: bool,
}

impl Default for Bitset {
    fn default() -> Bitset {
        Bitset {
            bytes: vec![0],
            complemented: false,
        }
    }
}

impl Bitset {
    /// Whether the bit for `code` is set, before any complement.
    #[inline]
    pub fn lists(&self, code: u32) -> bool {
        self.bytes
            .get(code as usize / 8)
            .is_some_and(|byte| byte & 0x80 >> (code % 8) != 0)
    }

    /// Whether `code` is a member.
    #[inline]
    pub fn contains(&self, code: u32) -> bool {
        self.lists(code) != self.complemented
    }

    /// Makes the code points members, or not.
    pub fn set(&mut self, codes: RangeInclusive<u32>, member: bool) {
        self.bytes
            .resize(self.bytes.len().max(*codes.end() as usize / 8 + 1), 0);
        for code in codes {
            let (byte, bit) = (&mut self.bytes[code as usize / 8], 0x80 >> (code % 8));
            *byte = if member == self.complemented {
                *byte & !bit
            } else {
                *byte | bit
            };
        }
    }

    /// The runs of set bits up to the last code point, before any complement.
    pub fn listed_ranges(&self) -> Vec<(u32, u32)> {
        let mut ranges: Vec<(u32, u32)> = Vec::new();
        let used = (0u32..0x11_0000 / 8)
            .zip(&self.bytes)
            .filter(|(_, byte)| **byte != 0);
        for code in used
            .flat_map(|(place, _)| place * 8..place * 8 + 8)
            .filter(|&code| self.lists(code))
        {
            match ranges.last_mut() {
                Some((_, last)) if *last + 1 == code => *last = code,
                _ => ranges.push((code, code)),
            }
        }
        ranges
    }

    /// The set whose members `operation` makes, bit by bit, from the members of both.
    pub fn combine(&self, other: &Bitset, operation: fn(u8, u8) -> u8) -> Bitset {
        let members = |set: &Bitset, place: usize| {
            set.bytes.get(place).copied().unwrap_or(0) ^ if set.complemented { 0xFF } else { 0 }
        };
        let beyond = operation(members(self, usize::MAX), members(other, usize::MAX));
        let places = 0..self.bytes.len().max(other.bytes.len());
        let bytes = places
            .map(|place| operation(members(self, place), members(other, place)) ^ beyond)
            .collect();
        Bitset {
            bytes,
            complemented: beyond != 0,
        }
    }
}
