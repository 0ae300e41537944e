//! Maps, which keep their insertion order.

use hashbrown::HashTable;

use crate::hash::{hash_ascii, hash_of};
use crate::heap::Body;
use crate::{BufferView, Equality, Heap, Id, Series, Type, TypeSet, Value};

/// A map of up to this many entries is searched from its start, and has no table.
const SMALL: usize = 8;

/// The keys that are equal only to themselves, so that comparing maps never recurses.
const BY_IDENTITY: TypeSet =
    TypeSet::of(&[Type::Map, Type::Object, Type::Error]).union(TypeSet::ANY_BLOCK);

/// Keys and their values.
#[derive(Clone, Debug, Default)]
pub struct Map {
    /// A removed entry leaves a hole, until holes are the majority.
    entries: Vec<Option<MapEntry>>,
    count: usize,
    places: HashTable<u32>,
}

#[derive(Clone, Copy, Debug)]
struct MapEntry {
    /// Ignores case, so that one table serves both kinds of lookup.
    hash: u64,
    key: Value,
    value: Value,
}

impl Map {
    /// The number of keys.
    pub fn len(&self) -> usize {
        self.count
    }

    /// Whether there are no keys.
    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// The keys and values, in order. Word keys are plain words.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (Value, Value)> {
        self.entries
            .iter()
            .flatten()
            .map(|entry| (entry.key, entry.value))
    }

    /// The same in place.
    pub(crate) fn pairs(&self) -> impl Iterator<Item = [&Value; 2]> {
        self.entries
            .iter()
            .flatten()
            .map(|entry| [&entry.key, &entry.value])
    }

    pub(crate) fn footprint(&self) -> usize {
        size_of::<Map>() + self.entries.capacity() * (size_of::<MapEntry>() + 8)
    }

    /// Replaces every key and value with a copy.
    pub(crate) fn replace_parts(&mut self, mut replace: impl FnMut(Value) -> Value) {
        let mut has_moved = false;
        for entry in self.entries.iter_mut().flatten() {
            entry.key = replace(entry.key);
            entry.value = replace(entry.value);
            if let Some(hash) = identity_hash(entry.key) {
                entry.hash = hash;
                has_moved = true;
            }
        }
        if has_moved {
            self.rebuild();
        }
    }

    /// The first entry with this hash that passes the test.
    #[inline(always)]
    fn find(&self, hash: u64, is_key: impl Fn(Value) -> bool) -> Option<usize> {
        let is_it = |entry: &Option<MapEntry>| {
            entry
                .as_ref()
                .is_some_and(|it| it.hash == hash && is_key(it.key))
        };
        if self.entries.len() <= SMALL {
            return self.entries.iter().position(is_it);
        }
        self.places
            .iter_hash(hash)
            .map(|&place| place as usize)
            .filter(|&place| is_it(&self.entries[place]))
            .min()
    }

    #[inline(always)]
    fn push(&mut self, entry: MapEntry) {
        self.entries.push(Some(entry));
        self.count += 1;
        let entries = &self.entries;
        let hash = |place: &u32| {
            entries[*place as usize]
                .as_ref()
                .map_or(0, |entry| entry.hash)
        };
        match entries.len() {
            ..=SMALL => {}
            length if length > SMALL + 1 => {
                _ = self
                    .places
                    .insert_unique(entry.hash, length as u32 - 1, hash)
            }
            length => {
                self.places.reserve(entries.capacity(), hash);
                for place in (0..length as u32).filter(|&place| entries[place as usize].is_some()) {
                    self.places.insert_unique(hash(&place), place, hash);
                }
            }
        }
    }

    fn remove(&mut self, place: usize) {
        let Some(entry) = self.entries[place].take() else {
            return;
        };
        self.count -= 1;
        if let Ok(found) = self
            .places
            .find_entry(entry.hash, |&other| other as usize == place)
        {
            found.remove();
        }
        if self.count < self.entries.len() / 2 {
            self.rebuild();
        }
    }

    fn rebuild(&mut self) {
        std::mem::take(self)
            .entries
            .into_iter()
            .flatten()
            .for_each(|entry| self.push(entry));
    }
}

/// The four kinds of word are one kind of key.
#[inline]
fn normalized(key: Value) -> Value {
    match key {
        Value::Word(datatype, word) if TypeSet::ANY_WORD.has(datatype) => {
            Value::Word(Type::Word, word)
        }
        other => other,
    }
}

#[inline]
fn identity_hash(key: Value) -> Option<u64> {
    let Id(id) = key.id().filter(|_| BY_IDENTITY.has(key.datatype()))?;
    let index = key
        .series_in(TypeSet::SERIES)
        .map_or(0, |series| series.index);
    Some(hash_of((id, index)))
}

impl Heap {
    #[inline]
    fn key_hash(&self, key: Value) -> u64 {
        identity_hash(key).unwrap_or_else(|| self.hash(key))
    }

    #[inline]
    fn map_place(&self, id: Id, key: Value, hash: u64, cased: bool) -> Option<usize> {
        self.map(id)
            .find(hash, |stored| self.is_same_key(stored, key, cased))
    }

    fn is_same_key(&self, stored: Value, key: Value, cased: bool) -> bool {
        let equality = if cased {
            Equality::Strict
        } else {
            Equality::Loose
        };
        match key.datatype() {
            datatype if BY_IDENTITY.has(datatype) => stored == key,
            datatype => stored.datatype() == datatype && self.equal(stored, key, equality),
        }
    }

    /// A key as a map holds it: a string or a binary is copied, so that editing the original changes nothing.
    #[inline]
    fn own_key(&mut self, key: Value) -> Value {
        let text = key.series_in(TypeSet::ANY_STRING.union(TypeSet::of(&[Type::Binary])));
        text.map_or(key, |text| self.copy_series(text).into())
    }

    /// The stored key and the value for `key`.
    #[inline]
    pub fn map_get(&self, id: Id, key: Value, cased: bool) -> Option<(Value, Value)> {
        let place = self.map_place(id, normalized(key), self.key_hash(key), cased)?;
        self.map(id).entries[place].map(|entry| (entry.key, entry.value))
    }

    /// The value for a `string!` key of this ASCII text, which need not be in the heap.
    #[inline]
    pub fn map_get_ascii(&self, id: Id, text: &[u8], cased: bool) -> Option<Value> {
        let is_text = |key: Series| match self.buffer(key.id) {
            BufferView::Ascii(bytes)
                if let [whole, []] = bytes.pieces(key.index as usize..usize::MAX) =>
            {
                whole == text || !cased && whole.eq_ignore_ascii_case(text)
            }
            other => {
                let codes = text.iter().map(|&byte| u32::from(byte));
                self.compare_codes(other.codes(key.index as usize), codes, cased)
                    .is_eq()
            }
        };
        let map = self.map(id);
        let place = map.find(hash_ascii(text), |key| {
            key.series_of(Type::String).is_some_and(is_text)
        })?;
        map.entries[place].map(|entry| entry.value)
    }

    /// Sets the value for `key`. A new key that is a string or a binary is copied.
    pub fn map_put(&mut self, id: Id, key: Value, value: Value, cased: bool) {
        let (key, hash) = (normalized(key), self.key_hash(key));
        if let Some(place) = self.map_place(id, key, hash, cased) {
            return self.edit_map(id, |map| {
                map.entries[place]
                    .iter_mut()
                    .for_each(|entry| entry.value = value)
            });
        }
        let key = self.own_key(key);
        self.edit_map(id, |map| map.push(MapEntry { hash, key, value }));
    }

    /// Removes `key`, compared with its case.
    pub fn map_remove(&mut self, id: Id, key: Value) {
        if let Some(place) = self.map_place(id, normalized(key), self.key_hash(key), true) {
            self.edit_map(id, |map| map.remove(place));
        }
    }

    /// A new map of a block's keys and values, where a repeated key keeps its first place and its last value.
    pub fn map_from(&mut self, pairs: Series) -> Value {
        let (first, count) = (pairs.index as usize, self.length(pairs) / 2);
        let mut map = Map {
            entries: Vec::with_capacity(count),
            ..Map::default()
        };
        for index in (first..).step_by(2).take(count) {
            let BufferView::Block(values, _) = self.buffer(pairs.id) else {
                break;
            };
            let Some((key, &value)) = values.at(index).zip(values.at(index + 1)) else {
                break;
            };
            let (hash, key) = match *key {
                Value::Series(
                    text @ Series {
                        datatype: Type::String,
                        ..
                    },
                ) if let Some(bytes) = self.ascii(text) => (hash_ascii(bytes), text.into()),
                key => (self.key_hash(key), normalized(key)),
            };
            match map.find(hash, |stored| self.is_same_key(stored, key, true)) {
                Some(place) => map.entries[place]
                    .iter_mut()
                    .for_each(|entry| entry.value = value),
                None => map.push(MapEntry {
                    hash,
                    key: self.own_key(key),
                    value,
                }),
            }
        }
        self.charge(count);
        Value::Map(self.add(Body::Map(Box::new(map))))
    }
}
