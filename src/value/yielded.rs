//! Values that lie in the log of what a run has yielded.

use rulemill_values::{self as values, Heap, Id, Type};
use rulemill_vm::{Borrowed, Item, Label, Log, Members};

use super::{Form, Value};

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

    /// The value that [`Members::next`] names, which is none for a field that was not set.
    #[inline(always)]
    pub fn member(self, index: Option<usize>) -> Value<'a> {
        match index {
            Some(index) => self.value(index),
            None => Value::stored(self.heap, values::Value::None),
        }
    }

    #[inline(always)]
    pub fn item(self, index: usize) -> Item<'a> {
        self.log.item(index, self.input)
    }

    #[inline(always)]
    pub fn members(self, item: Item<'a>) -> Members {
        Members::of(item, self.log, self.input, self.heap).unwrap_or_default()
    }

    /// The name of a field, as a word.
    #[inline]
    pub fn field_name(self, shape: Id, number: usize) -> Value<'a> {
        let word = self.heap.context(shape).fields[number];
        Value::stored(self.heap, values::Value::Word(Type::Word, word))
    }

    /// An item in a form that needs no log, unless it is a list, a map or a record.
    #[inline(always)]
    pub fn scalar(self, item: Item<'a>) -> Option<Form<'a>> {
        let stored = |value| Form::Stored(self.heap, value);
        Some(match item {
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
}

/// The fields of a record in the log, for a sink that has planned for its shape and so knows how many there are.
#[cfg(feature = "records")]
pub(crate) struct Fields<'a> {
    pub shape: Id,
    pub results: Results<'a>,
    set: rulemill_vm::Parts,
}

#[cfg(feature = "records")]
impl<'a> Fields<'a> {
    #[inline(always)]
    pub fn of(results: Results<'a>, index: usize) -> Option<Fields<'a>> {
        let Item::Record(set, shape) = results.item(index) else {
            return None;
        };
        Some(Fields {
            shape,
            results,
            set,
        })
    }

    /// The index of the entry of the next field, which has this number, unless it was not set.
    #[inline(always)]
    pub fn take(&mut self, number: usize) -> Option<usize> {
        self.set.take_field(self.results.log, number)
    }
}

/// What is left of the keys and values of a map, or of the fields of a record or an object.
#[derive(Clone)]
pub(super) enum Pairs<'a> {
    Stored(&'a Heap, std::vec::IntoIter<(values::Value, values::Value)>),
    Yielded(Results<'a>, Members),
}

impl<'a> Iterator for Pairs<'a> {
    type Item = (Value<'a>, Value<'a>);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        match self {
            Pairs::Stored(heap, pairs) => {
                let (key, value) = pairs.next()?;
                Some((Value::stored(heap, key), Value::stored(heap, value)))
            }
            Pairs::Yielded(results, members) => {
                let (label, index) = members.next(results.log)?;
                let key = match label {
                    Label::Field { shape, number } => results.field_name(shape, number),
                    Label::Key(key) => results.value(key),
                    Label::Item => return None,
                };
                Some((key, results.member(index)))
            }
        }
    }
}
