//! Hashes of values, for maps and for sets.

use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::LazyLock;

use foldhash::fast::RandomState;

use crate::gap::joined;
use crate::{BufferView, Heap, TypeSet, Value, case};

/// Keys come from input, so their hash is seeded.
static HASHER: LazyLock<RandomState> = LazyLock::new(RandomState::default);

/// The bit that tells the cases of an ASCII letter apart, in each byte.
const CASE_BITS: u64 = 0x2020_2020_2020_2020;

/// How many values a [`Heap::content_hash`] looks at, which also ends a cycle.
const MOST_HASHED: usize = 256;

/// The [`Heap::hash`] of ASCII text.
#[inline]
pub(crate) fn hash_ascii(text: &[u8]) -> u64 {
    let mut hasher = HASHER.build_hasher();
    let eight = |bytes: &[u8; 8]| u64::from_le_bytes(*bytes) | CASE_BITS;
    let four = |bytes: &[u8; 4]| u64::from(u32::from_le_bytes(*bytes));
    hasher.write_usize(text.len());
    // The last word overlaps those before it, which spares a loop over the last few bytes.
    let last = match (text.last_chunk(), text.first_chunk().zip(text.last_chunk())) {
        (Some(last), _) => {
            text[..text.len() - 1]
                .as_chunks()
                .0
                .iter()
                .for_each(|bytes| hasher.write_u64(eight(bytes)));
            eight(last)
        }
        (None, Some((first, last))) => four(first) << 32 | four(last) | CASE_BITS,
        (None, None) => {
            text.iter()
                .fold(0, |bits, &byte| bits << 8 | u64::from(byte))
                | CASE_BITS
        }
    };
    hasher.write_u64(last);
    hasher.finish()
}

/// A hash of something other than text.
pub(crate) fn hash_of(value: impl Hash) -> u64 {
    HASHER.hash_one(value)
}

impl Heap {
    /// A hash on which equal values of one type agree. It ignores case, and sees only the type of a container.
    #[inline]
    pub fn hash(&self, value: Value) -> u64 {
        let mut hasher = HASHER.build_hasher();
        match value {
            Value::Series(series) if !TypeSet::ANY_BLOCK.has(series.datatype) => {
                let rest = series.index as usize..usize::MAX;
                self.charge(self.length(series) / 4);
                match self.buffer(series.id) {
                    BufferView::Ascii(bytes) => return hash_ascii(&joined(bytes.pieces(rest))),
                    BufferView::Wide(codes) => {
                        // Two characters beyond ASCII have their upper case within it.
                        let capitals = codes.iter(rest).map(case::upper);
                        if capitals.clone().all(|code| code < 0x80) {
                            return hash_ascii(
                                &capitals.map(|code| code as u8).collect::<Vec<_>>(),
                            );
                        }
                        capitals.for_each(|code| hasher.write_u32(code));
                    }
                    bytes => bytes.bytes(rest.start).hash(&mut hasher),
                }
            }
            Value::Word(_, word) => return hash_ascii(self.words.spelling(word.name).as_bytes()),
            Value::Integer(number) => number.hash(&mut hasher),
            Value::Long(long) => long.hash(&mut hasher),
            Value::Char(code) => code.hash(&mut hasher),
            Value::Float(number) | Value::Percent(number) | Value::Time(number) => {
                (number + 0.0).to_bits().hash(&mut hasher);
            }
            Value::Pair(x, y) => (x, y).hash(&mut hasher),
            Value::Point2D(x, y) => [x, y].map(|axis| (axis + 0.0).to_bits()).hash(&mut hasher),
            Value::Point3D(x, y, z) => [x, y, z]
                .map(|axis| (axis + 0.0).to_bits())
                .hash(&mut hasher),
            Value::Tuple(tuple) => tuple.padded().hash(&mut hasher),
            Value::Money(money) => money.units().hash(&mut hasher),
            Value::Date(date) => (date.instant().0, date.instant().1.to_bits()).hash(&mut hasher),
            Value::Logic(logic) => logic.hash(&mut hasher),
            Value::Datatype(datatype) => datatype.hash(&mut hasher),
            other => other.datatype().hash(&mut hasher),
        }
        hasher.finish()
    }

    /// A hash on which values agree when they are equal by `=`, apart from floats that differ. It looks inside them.
    pub fn content_hash(&self, value: Value) -> u64 {
        let mut hasher = HASHER.build_hasher();
        let mut unread = std::collections::VecDeque::from([value]);
        for _ in 0..MOST_HASHED {
            let Some(value) = unread.pop_front() else {
                break;
            };
            let room = MOST_HASHED.saturating_sub(unread.len());
            self.charge(1);
            match value {
                Value::Series(block) if TypeSet::ANY_BLOCK.has(block.datatype) => {
                    hasher.write_usize(self.length(block));
                    unread.extend(self.elements(block).take(room));
                }
                Value::Object(id) | Value::Error(id) => {
                    unread.extend(
                        self.context(id)
                            .fields
                            .iter()
                            .take(room)
                            .map(|field| self.words.get(field.slot)),
                    );
                }
                // Maps are equal in any order, so their entries are summed.
                Value::Map(id) => {
                    let entry =
                        |(key, value)| HASHER.hash_one((self.hash(key), self.number_hash(value)));
                    self.charge(self.map(id).len());
                    hasher.write_u64(self.map(id).iter().map(entry).fold(0, u64::wrapping_add));
                }
                Value::Bitset(id) => self.bitset(id).bytes.hash(&mut hasher),
                _ => hasher.write_u64(self.number_hash(value)),
            }
        }
        hasher.finish()
    }

    /// As [`Heap::hash`], but alike for equal numbers of different types.
    fn number_hash(&self, value: Value) -> u64 {
        match value {
            Value::Pair(x, y) => self.hash(Value::Point2D(x as f32, y as f32)),
            _ => self.hash(value.magnitude().map_or(value, Value::Float)),
        }
    }
}
