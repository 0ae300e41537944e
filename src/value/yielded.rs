//! Values that lie in the log of what a run has yielded.

use std::collections::HashMap;

use rulemill_values::{self as values, Heap, Type, Word};
use rulemill_vm::{Borrowed, Item, Log, Parts};

use super::{Form, Value};

/// A map with no more keys than this is searched for repeated ones without a table.
const FEW_KEYS: usize = 64;

/// A run's log, with all that reading it takes.
#[derive(Clone, Copy)]
pub(crate) struct Results<'a> {
    pub log: &'a Log,
    pub heap: &'a Heap,
    pub input: Borrowed<'a>,
}

impl<'a> Results<'a> {
    #[inline]
    pub fn value(self, index: usize) -> Value<'a> {
        Value(Form::Yielded(self, index))
    }

    #[inline(always)]
    pub fn item(self, index: usize) -> Item<'a> {
        self.log.item(index, self.input)
    }

    /// The entry in a form that needs no log, unless it is a list, a map or a record.
    #[inline]
    pub fn scalar(self, index: usize) -> Option<Form<'a>> {
        let stored = |value| Form::Stored(self.heap, value);
        Some(match self.item(index) {
            Item::Text(text) => Form::Text(text),
            Item::Bytes(bytes) => Form::Bytes(bytes),
            Item::Float(number) => Form::Float(number),
            Item::Signed(number) => stored(values::Value::from_whole(number.into())?),
            Item::Unsigned(number) => stored(values::Value::from_whole(number.into())?),
            Item::None => stored(values::Value::None),
            Item::Logic(logic) => stored(logic.into()),
            Item::Char(letter) => stored(values::Value::Char(letter.into())),
            Item::Stored(value) => stored(value),
            Item::List(..) | Item::Map(..) | Item::Record(..) => return None,
        })
    }

    #[inline]
    pub(super) fn key(self, index: usize) -> &'a str {
        if let Item::Text(text) = self.item(index) {
            text
        } else {
            ""
        }
    }

    /// The entries of a map. A repeated key keeps its first place and its last value.
    pub(super) fn map(self, parts: Parts, count: usize) -> Pairs<'a> {
        let pairs = || {
            let mut parts = parts;
            std::iter::from_fn(move || parts.take(self.log).zip(parts.take(self.log)))
        };
        if count <= 2 * FEW_KEYS {
            // Keys whose digests differ are different, which is the usual case.
            let mut digests = [0; FEW_KEYS];
            digests
                .iter_mut()
                .zip(pairs())
                .for_each(|(digest, pair)| *digest = fxhash::hash64(self.key(pair.0).as_bytes()));
            if (1..count / 2).all(|index| !digests[..index].contains(&digests[index])) {
                return Pairs::Map(self, parts);
            }
        }
        let (mut places, mut distinct) = (
            HashMap::with_capacity(count / 2),
            Vec::with_capacity(count / 2),
        );
        for (key, value) in pairs() {
            let place = *places.entry(self.key(key)).or_insert(distinct.len());
            match distinct.get_mut(place) {
                Some((_, known)) => *known = value,
                None => distinct.push((key, value)),
            }
        }
        Pairs::Distinct(self, distinct.into_iter())
    }
}

/// What is left of the keys and values of a map, or of the fields of a record or an object.
#[derive(Clone)]
pub(super) enum Pairs<'a> {
    Stored(&'a Heap, std::vec::IntoIter<(values::Value, values::Value)>),
    Record(
        Results<'a>,
        Parts,
        std::iter::Enumerate<std::slice::Iter<'a, Word>>,
    ),
    Map(Results<'a>, Parts),
    /// The indexes of a map's keys and values.
    Distinct(Results<'a>, std::vec::IntoIter<(usize, usize)>),
}

impl<'a> Iterator for Pairs<'a> {
    type Item = (Value<'a>, Value<'a>);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        Some(match self {
            Pairs::Stored(heap, pairs) => pairs
                .next()
                .map(|(key, value)| (Value::stored(heap, key), Value::stored(heap, value)))?,
            Pairs::Record(results, parts, names) => {
                let (field, &name) = names.next()?;
                let value = parts
                    .take_field(results.log, field)
                    .map(|index| results.value(index));
                let [key, none] = [values::Value::Word(Type::Word, name), values::Value::None];
                (
                    Value::stored(results.heap, key),
                    value.unwrap_or(Value::stored(results.heap, none)),
                )
            }
            Pairs::Map(results, parts) => (
                results.value(parts.take(results.log)?),
                results.value(parts.take(results.log)?),
            ),
            Pairs::Distinct(results, pairs) => pairs
                .next()
                .map(|(key, value)| (results.value(key), results.value(value)))?,
        })
    }
}
