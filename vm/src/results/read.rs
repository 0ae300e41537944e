//! Reading the log of yielded values, entry by entry.

use std::ops::Range;

use rulemill_values::{Id, Value};

use super::log::{Entry, Kind, Log, NO_ENTRY};
use crate::Borrowed;

/// What an entry of the log holds.
#[derive(Clone, Copy, Debug)]
pub enum Item<'a> {
    /// `none`
    None,
    /// `true` or `false`
    Logic(bool),
    /// A character.
    Char(char),
    /// An integer.
    Signed(i64),
    /// An integer from 2^63 up.
    Unsigned(u64),
    /// A float.
    Float(f64),
    /// A string.
    Text(&'a str),
    /// A binary.
    Bytes(&'a [u8]),
    /// A value of the heap.
    Stored(Value),
    /// A list, with its length.
    List(Parts, usize),
    /// A map, whose parts are keys and values in turn, with their number. A key may be repeated.
    Map(Parts, usize),
    /// A record, whose parts are the fields that were set, with the context that names them all.
    Record(Parts, Id),
}

/// The entries that a list, a map, a record or a run has taken, from one of them on.
#[derive(Clone, Copy, Debug)]
pub struct Parts(u32);

impl Parts {
    /// Takes the index of the next.
    #[inline]
    pub fn take(&mut self, log: &Log) -> Option<usize> {
        let index = self.0 as usize;
        self.0 = log.entries.get(index)?.next;
        Some(index)
    }

    /// Takes the index of the next, if that is the field with this number.
    #[inline]
    pub fn take_field(&mut self, log: &Log, field: usize) -> Option<usize> {
        (usize::from(log.entries.get(self.0 as usize)?.field.0) == field).then(|| self.take(log))?
    }
}

impl Entry {
    /// What it holds, if that is not kept beside the entries.
    #[inline(always)]
    pub(super) fn plain_item<'a>(&self, input: Borrowed<'a>) -> Option<Item<'a>> {
        let ((first, other), bytes) = (self.halves(), || {
            input.bytes().get(self.span()).unwrap_or_default()
        });
        Some(match self.kind {
            Kind::Gap | Kind::Open | Kind::None => Item::None,
            Kind::Logic => Item::Logic(self.data != 0),
            Kind::Char => Item::Char(rulemill_values::lossy_char(self.data as u32)),
            Kind::Signed => Item::Signed(self.data as i64),
            Kind::Unsigned => Item::Unsigned(self.data),
            Kind::Float => Item::Float(f64::from_bits(self.data)),
            Kind::InputText => Item::Text(match input {
                Borrowed::Text(text) => text.get(self.span()).unwrap_or_default(),
                Borrowed::Bytes(_) => str::from_utf8(bytes()).unwrap_or_default(),
            }),
            Kind::InputBytes => Item::Bytes(bytes()),
            Kind::List => Item::List(Parts(first), other as usize),
            Kind::Map => Item::Map(Parts(first), other as usize),
            Kind::Record => Item::Record(Parts(first), Id(other)),
            Kind::Text | Kind::Bytes | Kind::Stored => return None,
        })
    }
}

impl Log {
    /// The results of the run.
    #[inline]
    pub fn results(&self) -> Parts {
        Parts(if self.entries.is_empty() {
            NO_ENTRY
        } else {
            self.first
        })
    }

    #[inline(always)]
    pub(super) fn linked(&self, first: u32) -> impl Iterator<Item = usize> {
        let mut parts = Parts(first);
        std::iter::from_fn(move || parts.take(self))
    }

    /// What the entry at `index` holds. `input` is what the run was lent.
    #[inline(always)]
    pub fn item<'a>(&'a self, index: usize, input: Borrowed<'a>) -> Item<'a> {
        let Some(entry) = self.entries.get(index) else {
            return Item::None;
        };
        let (offset, length) = entry.halves();
        let part = offset as usize..offset as usize + length as usize;
        entry.plain_item(input).unwrap_or_else(|| match entry.kind {
            Kind::Text => Item::Text(self.texts.get(part).unwrap_or_default()),
            Kind::Bytes => Item::Bytes(self.bytes.get(part).unwrap_or_default()),
            _ => Item::Stored(
                self.values
                    .get(entry.data as usize)
                    .copied()
                    .unwrap_or_default(),
            ),
        })
    }

    /// Gives a closure the item at `index`, or none if there is no index.
    ///
    /// A closure that is inlined is compiled once for each of the commonest kinds, and so need not ask for it again.
    #[inline(always)]
    pub fn read<'a, T>(
        &'a self,
        index: Option<usize>,
        input: Borrowed<'a>,
        take: impl FnOnce(Item<'a>) -> T,
    ) -> T {
        let Some((index, entry)) = index.and_then(|index| Some((index, self.entries.get(index)?)))
        else {
            return take(Item::None);
        };
        if entry.kind == Kind::InputText
            && let Borrowed::Text(text) = input
            && let Some(text) = text.get(entry.span())
        {
            return take(Item::Text(text));
        }
        match entry.kind {
            Kind::None => take(Item::None),
            Kind::Signed => take(Item::Signed(entry.data as i64)),
            _ => take(self.item(index, input)),
        }
    }

    /// The text of the entry at `index`, which is a map's key.
    #[inline(always)]
    pub fn key<'a>(&'a self, index: usize, input: Borrowed<'a>) -> &'a str {
        match self.item(index, input) {
            Item::Text(text) => text,
            _ => "",
        }
    }

    /// The part of the input that the entry at `index` was made of.
    pub fn span(&self, index: usize) -> Range<usize> {
        self.entries.get(index).map_or(0..0, Entry::span)
    }

    /// The same if the entry is just that part, in the input's own type.
    pub(crate) fn plain_span(&self, index: usize, input: Borrowed<'_>) -> Option<Range<usize>> {
        let own_kind = if input.is_text() {
            Kind::InputText
        } else {
            Kind::InputBytes
        };
        self.entries
            .get(index)
            .filter(|entry| entry.kind == own_kind)
            .map(Entry::span)
    }
}
