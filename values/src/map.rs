//! Maps, which keep their insertion order.

use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::LazyLock;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use crate::{Equality, Heap, Id, Type, TypeSet, Value, case};

/// Keys come from input, so their hash is seeded.
static HASHER: LazyLock<RandomState> = LazyLock::new(RandomState::default);

/// Keys and their values.
#[derive(Clone, Debug, Default)]
pub struct Map {
    /// A removed entry leaves a hole, until holes are the majority.
    entries: Vec<Option<Entry>>,
    places: HashTable<usize>,
}

#[derive(Clone, Copy, Debug)]
struct Entry {
    /// Ignores case, so that one table serves both kinds of lookup.
    hash: u64,
    key: Value,
    value: Value,
}

impl Map {
    /// The number of keys.
    pub fn len(&self) -> usize {
        self.places.len()
    }

    /// Whether there are no keys.
    pub fn is_empty(&self) -> bool {
        self.places.is_empty()
    }

    /// The keys and values, in order. Word keys are plain words.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (Value, Value)> {
        self.entries.iter().flatten().map(|entry| (entry.key, entry.value))
    }

    pub(crate) fn footprint(&self) -> usize {
        size_of::<Map>() + self.entries.capacity() * (size_of::<Entry>() + 16)
    }

    /// Replaces every key and value; each new key must hash as the old one does.
    pub(crate) fn replace_parts(&mut self, mut replace: impl FnMut(Value) -> Value) {
        for entry in self.entries.iter_mut().flatten() {
            (entry.key, entry.value) = (replace(entry.key), replace(entry.value));
        }
    }

    fn push(&mut self, entry: Entry) {
        let entries = &self.entries;
        self.places.insert_unique(entry.hash, entries.len(), |&place| entries[place].map_or(0, |entry| entry.hash));
        self.entries.push(Some(entry));
    }

    fn remove(&mut self, place: usize) {
        let Some(entry) = self.entries[place].take() else { return };
        if let Ok(found) = self.places.find_entry(entry.hash, |&other| other == place) {
            found.remove();
        }
        if self.len() < self.entries.len() / 2 {
            std::mem::take(self).entries.into_iter().flatten().for_each(|entry| self.push(entry));
        }
    }
}

/// The four kinds of word are one kind of key.
fn plain(key: Value) -> Value {
    match key {
        Value::Word(datatype, word) if TypeSet::ANY_WORD.has(datatype) => Value::Word(Type::Word, word),
        other => other,
    }
}

impl Heap {
    /// A hash on which values agree when they are equal by `=` and of one type, apart from floats that differ.
    ///
    /// It does not depend on the heap.
    pub fn hash(&self, value: Value) -> u64 {
        let mut hasher = HASHER.build_hasher();
        match value {
            Value::Integer(number) => number.hash(&mut hasher),
            Value::Char(code) => code.hash(&mut hasher),
            Value::Float(number) | Value::Percent(number) | Value::Time(number) => {
                (number + 0.0).to_bits().hash(&mut hasher);
            }
            Value::Pair(x, y) => (x, y).hash(&mut hasher),
            Value::Tuple(tuple) => tuple.padded().hash(&mut hasher),
            Value::Money(money) => money.units().hash(&mut hasher),
            Value::Date(date) => (date.instant().0, date.instant().1.to_bits()).hash(&mut hasher),
            Value::Word(_, word) => self.words.spelling(word.name).hash(&mut hasher),
            Value::Series(series) => {
                self.charge(self.length(series));
                self.buffer(series.id)
                    .codes(series.index as usize)
                    .for_each(|code| hasher.write_u32(case::upper(code)));
            }
            other => other.datatype().hash(&mut hasher),
        }
        hasher.finish()
    }

    fn map_place(&self, id: Id, key: Value, hash: u64, cased: bool) -> Option<usize> {
        let map = self.map(id);
        let equality = if cased { Equality::Strict } else { Equality::Loose };
        let is_key = |entry: Entry| {
            entry.hash == hash && entry.key.datatype() == key.datatype() && self.equal_key(entry.key, key, equality)
        };
        map.places.iter_hash(hash).copied().filter(|&place| map.entries[place].is_some_and(is_key)).min()
    }

    /// Containers that hold maps are keys by identity, so that comparing maps never recurses.
    fn equal_key(&self, stored: Value, key: Value, equality: Equality) -> bool {
        match key {
            Value::Map(_) | Value::Object(_) | Value::Error(_) => stored == key,
            _ if TypeSet::ANY_BLOCK.has(key.datatype()) => stored == key,
            _ => self.equal(stored, key, equality),
        }
    }

    /// The stored key and the value for `key`.
    pub fn map_get(&self, id: Id, key: Value, cased: bool) -> Option<(Value, Value)> {
        let place = self.map_place(id, plain(key), self.hash(key), cased)?;
        self.map(id).entries[place].map(|entry| (entry.key, entry.value))
    }

    /// Sets the value for `key`. A new key that is a string or a binary is copied.
    pub fn map_put(&mut self, id: Id, key: Value, value: Value, cased: bool) {
        let (mut key, hash) = (plain(key), self.hash(key));
        if let Some(place) = self.map_place(id, key, hash, cased) {
            return self.edit_map(id, |map| map.entries[place].iter_mut().for_each(|entry| entry.value = value));
        }
        if let Some(series) = key.series_in(TypeSet::ANY_STRING.union(TypeSet::of(&[Type::Binary]))) {
            key = self.copy_series(series).into();
        }
        self.edit_map(id, |map| map.push(Entry { hash, key, value }));
    }

    /// Removes `key`, compared with its case.
    pub fn map_remove(&mut self, id: Id, key: Value) {
        if let Some(place) = self.map_place(id, plain(key), self.hash(key), true) {
            self.edit_map(id, |map| map.remove(place));
        }
    }

    /// A new map of alternating keys and values, where a repeated key keeps its first place and its last value.
    pub fn map_from(&mut self, pairs: &[Value]) -> Value {
        let id = self.add_map();
        for pair in pairs.chunks_exact(2) {
            self.map_put(id, pair[0], pair[1], true);
        }
        Value::Map(id)
    }
}
