//! The values of short tokens that have been loaded before.

use std::hint::select_unpredictable;

use super::batch::{Batch, Job};
use super::index::Index;
use crate::Value;
use crate::lexer::window::WIDTH;

/// Two places for each hash. A token that has lost its place is only loaded again, so the hash needs no seed.
pub(super) struct Known(Box<[Pair]>);

/// One cache line.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Pair([Entry; 2]);

#[derive(Clone, Copy, Default)]
struct Entry {
    key: Key,
    value: Value,
}

/// A token's bytes, and its length in the last byte.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Key(u64, u64);

const MOST_PAIRS: usize = 1 << 12;

impl Key {
    /// The key of the first `length` bytes. That of sixteen or more is never known.
    #[inline(always)]
    pub fn new(bytes: &[u8; WIDTH], length: usize) -> Key {
        static MASKS: [[u64; 3]; WIDTH + 1] = {
            let (mut table, mut length) = ([[0, 0, u64::MAX]; WIDTH + 1], 0);
            while length < WIDTH {
                let mask = (1u128 << (8 * length)) - 1;
                table[length] = [mask as u64, (mask >> 64) as u64, (length as u64) << 56];
                length += 1;
            }
            table
        };
        let (bytes, [low, high, last]) = (u128::from_le_bytes(*bytes), MASKS[length.min(WIDTH)]);
        Key(bytes as u64 & low, (bytes >> 64) as u64 & high | last)
    }

    #[inline(always)]
    fn hash(self) -> usize {
        let mixed = self.0.wrapping_add(self.1.rotate_left(29)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        (mixed >> (u64::BITS - MOST_PAIRS.ilog2())) as usize
    }
}

impl Known {
    /// A table to suit a text of this length.
    pub fn for_length(length: usize) -> Known {
        Known(vec![Pair::default(); (length / 64).min(MOST_PAIRS).next_power_of_two()].into())
    }

    #[inline(always)]
    fn place(&self, key: Key) -> usize {
        key.hash() & (self.0.len().checked_sub(1).unwrap_or_else(|| unreachable!("the table is never empty")))
    }

    /// The one entry that may be the key's.
    #[inline(always)]
    fn entry(&self, key: Key) -> &Entry {
        let Pair([newer, older]) = &self.0[self.place(key)];
        select_unpredictable(older.key.0 == key.0, older, newer)
    }

    #[inline(always)]
    pub fn get(&self, key: Key) -> Option<&Value> {
        Some(self.entry(key)).filter(|entry| entry.key == key).map(|entry| &entry.value)
    }

    /// Loads the words of a batch that are known, and leaves the rest in their queue.
    #[inline(always)]
    pub fn load_words(&self, index: &Index, Batch { offsets, values, queues, .. }: &mut Batch) {
        queues.sift(
            Job::Word,
            #[inline(always)]
            |token| {
                let offset = offsets[token].into();
                let key = Key::new(index.bytes(offset), index.length(offset));
                let entry = self.entry(key);
                values[token] = entry.value;
                (entry.key.0 ^ key.0) | (entry.key.1 ^ key.1) == 0
            },
        );
    }

    /// The place for the value of a token that is short enough to be remembered.
    #[inline(always)]
    pub fn make_room(&mut self, key: Key) -> Option<&mut Value> {
        let Pair([newer, older]) = &mut self.0[self.place(Some(key).filter(|key| key.1 != u64::MAX)?)];
        // The first half of a key must tell the two apart.
        if newer.key.0 != key.0 {
            *older = *newer;
        }
        newer.key = key;
        Some(&mut newer.value)
    }
}
