//! Going through the lists, maps and records of the log.
//!
//! [`Members`] goes through one of them, and [`Cursor`] through a value and all that is nested in it. Neither borrows
//! anything, so building can add to the heap between steps.

use std::collections::HashMap;

use rulemill_values::{Heap, Id};

use super::log::Log;
use super::read::{Item, Parts};
use crate::Borrowed;

/// A map with no more keys than this is searched for repeated ones without a table.
const FEW_KEYS: usize = 64;

/// Where a value stands in the one that holds it.
#[derive(Clone, Copy, Debug)]
pub enum Label {
    /// In a list, or in nothing.
    Item,
    /// In a record.
    Field {
        /// The context that names the record's fields.
        shape: Id,
        /// Which of them it is.
        number: usize,
    },
    /// In a map, under the text of the entry at this index.
    Key(usize),
}

/// What is left of the values in a list, a map or a record.
///
/// A record gives every field, set or not. A key that a map repeats keeps its first place and its last value.
#[derive(Clone, Debug, Default)]
pub struct Members(Rest);

#[derive(Clone, Debug, Default)]
enum Rest {
    #[default]
    Nothing,
    List(Parts),
    Record {
        set: Parts,
        shape: Id,
        numbers: std::ops::Range<usize>,
    },
    Map(Parts),
    /// The indexes of the keys and values of a map that may repeat a key.
    Distinct(Box<std::vec::IntoIter<(usize, usize)>>),
}

impl Members {
    /// The members of an item, if it is a list, a map or a record.
    #[inline(always)]
    pub fn of(item: Item<'_>, log: &Log, input: Borrowed<'_>, heap: &Heap) -> Option<Members> {
        Some(Members(match item {
            Item::List(items, _) => Rest::List(items),
            Item::Record(set, shape) => Rest::Record {
                set,
                shape,
                numbers: 0..heap.context(shape).fields.len(),
            },
            Item::Map(parts, count) => distinct_pairs(log, input, parts, count / 2),
            _ => return None,
        }))
    }

    /// The label of the next value, and the index of its entry. A field that was not set has none.
    #[inline(always)]
    pub fn next(&mut self, log: &Log) -> Option<(Label, Option<usize>)> {
        let (key, value) = match &mut self.0 {
            Rest::Nothing => return None,
            Rest::List(items) => return Some((Label::Item, Some(items.take(log)?))),
            Rest::Record {
                set,
                shape,
                numbers,
            } => {
                let (shape, number) = (*shape, numbers.next()?);
                return Some((Label::Field { shape, number }, set.take_field(log, number)));
            }
            Rest::Map(parts) => (parts.take(log)?, parts.take(log)?),
            Rest::Distinct(pairs) => pairs.next()?,
        };
        Some((Label::Key(key), Some(value)))
    }
}

fn distinct_pairs(log: &Log, input: Borrowed<'_>, parts: Parts, count: usize) -> Rest {
    let pairs = || {
        let mut parts = parts;
        std::iter::from_fn(move || parts.take(log).zip(parts.take(log)))
    };
    if count <= FEW_KEYS {
        // Keys whose digests differ are different, which is the usual case.
        let mut digests = [0; FEW_KEYS];
        for (digest, (key, _)) in digests.iter_mut().zip(pairs()) {
            *digest = fxhash::hash64(log.key(key, input).as_bytes());
        }
        if (1..count).all(|index| !digests[..index].contains(&digests[index])) {
            return Rest::Map(parts);
        }
    }
    let mut places = HashMap::with_capacity(count);
    let mut distinct = Vec::with_capacity(count);
    for (key, value) in pairs() {
        let place = *places.entry(log.key(key, input)).or_insert(distinct.len());
        match distinct.get_mut(place) {
            Some((_, earlier)) => *earlier = value,
            None => distinct.push((key, value)),
        }
    }
    Rest::Distinct(Box::new(distinct.into_iter()))
}

/// One step of a [`Cursor`].
#[derive(Clone, Copy, Debug)]
pub enum Event<'a> {
    /// A value. If it is a list, a map or a record, the steps through its members follow.
    Value(Label, Item<'a>),
    /// The innermost list ends.
    EndOfList,
    /// The innermost map or record ends.
    EndOfEntries,
}

/// Goes through a value of the log and all that is nested in it, in order and without recursion.
#[derive(Debug, Default)]
pub struct Cursor {
    /// The innermost value that has begun and not ended.
    open: Members,
    /// The values round that one, outermost first.
    outer: Vec<Members>,
}

impl Cursor {
    /// Starts at the entry at `index`, and gives the first step. `input` and `heap` are those of the run.
    #[inline(always)]
    pub fn begin<'a>(
        &mut self,
        index: usize,
        log: &'a Log,
        input: Borrowed<'a>,
        heap: &Heap,
    ) -> Event<'a> {
        let item = log.item(index, input);
        self.outer.clear();
        self.open = Members::of(item, log, input, heap).unwrap_or_default();
        Event::Value(Label::Item, item)
    }

    /// The next step; `None` once the value that it began at has ended.
    #[inline(always)]
    pub fn next<'a>(
        &mut self,
        log: &'a Log,
        input: Borrowed<'a>,
        heap: &Heap,
    ) -> Option<Event<'a>> {
        let Some((label, index)) = self.open.next(log) else {
            let end = match self.open.0 {
                Rest::Nothing => return None,
                Rest::List(_) => Event::EndOfList,
                _ => Event::EndOfEntries,
            };
            self.open = self.outer.pop().unwrap_or_default();
            return Some(end);
        };
        let item = index.map_or(Item::None, |index| log.item(index, input));
        if let Some(inner) = Members::of(item, log, input, heap) {
            self.outer.push(std::mem::replace(&mut self.open, inner));
        }
        Some(Event::Value(label, item))
    }
}
