//! The values of short tokens that have been loaded before.

use std::hint::select_unpredictable;

use super::batch::{Batch, Job};
use super::index::Index;
use crate::Value;
use crate::lexer::window::WIDTH;
use crate::prefetch::prefetch;

/// Two places for each hash. A token that has lost its place is only loaded again, so the hash needs no seed.
pub(super) struct TokenCache(Vec<Bucket>);

/// The memory of a table that is not in use. A copy has none.
#[derive(Default)]
pub(crate) struct SpareTable(Vec<Bucket>);

impl Clone for SpareTable {
    fn clone(&self) -> SpareTable {
        SpareTable::default()
    }
}

impl std::fmt::Debug for SpareTable {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("SpareTable")
    }
}

/// One cache line.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Bucket([CachedToken; 2]);

#[derive(Clone, Copy, Default)]
struct CachedToken {
    key: Key,
    value: Value,
}

/// A token's bytes, and its length in the last byte.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Key(u64, u64);

const MOST_BUCKETS: usize = 1 << 12;

impl Key {
    pub const NONE: Key = Key(0, 0);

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
        let mixed = self
            .0
            .wrapping_add(self.1.rotate_left(29))
            .wrapping_mul(0x9E37_79B9_7F4A_7C15);
        (mixed >> (u64::BITS - MOST_BUCKETS.ilog2())) as usize
    }
}

impl Bucket {
    /// The one entry that may be the key's.
    #[inline(always)]
    fn entry(&self, key: Key) -> &CachedToken {
        let Bucket([newer, older]) = self;
        select_unpredictable(older.key.0 == key.0, older, newer)
    }
}

impl TokenCache {
    /// A table to suit a text of this length.
    pub fn for_length(length: usize, SpareTable(mut bucket): SpareTable) -> TokenCache {
        bucket.clear();
        bucket.resize(
            (length / 64).min(MOST_BUCKETS).next_power_of_two(),
            Bucket::default(),
        );
        TokenCache(bucket)
    }

    pub fn into_spare(self) -> SpareTable {
        SpareTable(self.0)
    }

    #[inline(always)]
    fn place(&self, key: Key) -> usize {
        key.hash()
            & (self
                .0
                .len()
                .checked_sub(1)
                .unwrap_or_else(|| unreachable!("the table is never empty")))
    }

    #[inline(always)]
    pub fn get(&self, key: Key) -> Option<&Value> {
        Some(self.0[self.place(key)].entry(key))
            .filter(|entry| entry.key == key)
            .map(|entry| &entry.value)
    }

    /// Loads the words of a batch that are cache, and leaves the rest in their queue.
    #[inline(always)]
    pub fn load_words(
        &self,
        index: &Index,
        Batch {
            offsets,
            keys,
            values,
            queues,
            ..
        }: &mut Batch,
    ) {
        // What is being loaded pushes the table out of the cache, so all its lines are asked for before any is read.
        for &token in queues.waiting(Job::Word) {
            let offset = offsets[usize::from(token)].into();
            let key = Key::new(index.bytes(offset), index.length(offset));
            keys[usize::from(token)] = key;
            prefetch(&self.0[self.place(key)]);
        }
        queues.sift(
            Job::Word,
            #[inline(always)]
            |token| {
                let key = keys[token];
                let entry = self.0[self.place(key)].entry(key);
                values[token] = entry.value;
                (entry.key.0 ^ key.0) | (entry.key.1 ^ key.1) == 0
            },
        );
    }

    /// The place for the value of a token that is short enough to be remembered.
    #[inline(always)]
    pub fn make_room(&mut self, key: Key) -> Option<&mut Value> {
        let place = self.place(Some(key).filter(|key| key.1 != u64::MAX)?);
        let Bucket([newer, older]) = &mut self.0[place];
        // The first half of a key must tell the two apart.
        if newer.key.0 != key.0 {
            *older = *newer;
        }
        newer.key = key;
        Some(&mut newer.value)
    }
}
