//! Results, borrowed from the input and the machine.

#[cfg(feature = "serde")]
pub(crate) mod deserialize;
mod owned;
#[cfg(feature = "serde")]
mod serialize;
mod walk;
mod yielded;

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;

use rulemill_values::{self as values, Heap, Series, Style, Type, TypeSet, lossy_char};
use rulemill_vm::{Borrowed, Item, Kept, KeptSpan, Parts};

pub use self::owned::OwnedValue;
pub use self::walk::{Step, Walk};
use self::yielded::Pairs;
pub(crate) use self::yielded::Results;

/// A result, a captured part of the input, a collected block, or any other Red value. It copies nothing.
///
/// `Display` writes it as `form` does, and `Debug` as `mold` does.
///
/// ```
/// use rulemill::{Grammar, Machine, View};
///
/// let mut machine = Machine::new(&Grammar::from_rules("collect [keep some alpha keep (6 * 7)]")?);
/// let outcome = machine.run("answer")?;
/// let kept: Vec<_> = outcome.collected().unwrap().items().collect();
/// assert_eq!(kept[0], "answer");
/// assert!(matches!(kept[1].view(), View::Integer(42)));
/// # Ok::<(), rulemill::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Value<'a>(pub(crate) Form<'a>);

#[derive(Clone, Copy)]
pub(crate) enum Form<'a> {
    Text(&'a str),
    /// One character of the input.
    Letter(&'a str),
    Bytes(&'a [u8]),
    Integer(i64),
    Float(f64),
    Stored(&'a Heap, values::Value),
    Log(Log<'a>),
    /// An entry of the log of yielded values.
    Yielded(Results<'a>, usize),
}

/// What `collect` has gathered, not yet built into blocks.
#[derive(Clone, Copy)]
pub(crate) struct Log<'a> {
    pub heap: &'a Heap,
    pub input: Borrowed<'a>,
    pub entries: &'a [Kept],
}

/// What a [`Value`] is, to match on.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum View<'a> {
    /// `none`, or no value.
    None,
    /// `true` or `false`.
    Logic(bool),
    /// An integer.
    Integer(i64),
    /// An integer from 2^63 up.
    Unsigned(u64),
    /// A float, or a percent as its fraction.
    Float(f64),
    /// A character.
    Char(char),
    /// A string.
    Text(Cow<'a, str>),
    /// A plain word.
    Word(&'a str),
    /// A binary.
    Bytes(Cow<'a, [u8]>),
    /// A block, a paren or a hash.
    Block(Items<'a>),
    /// A record, a map or an object.
    Map(Entries<'a>),
    /// Any other value, which [`Value::datatype`] and [`Value::mold`] tell.
    Other,
}

impl<'a> Value<'a> {
    pub(crate) fn stored(heap: &'a Heap, value: values::Value) -> Value<'a> {
        Value(Form::Stored(heap, value))
    }

    #[inline]
    pub(crate) fn part(input: Borrowed<'a>, range: Range<usize>) -> Value<'a> {
        Value(match input {
            Borrowed::Text(text) => Form::Text(text.get(range).unwrap_or_default()),
            Borrowed::Bytes(bytes) => Form::Bytes(bytes.get(range).unwrap_or_default()),
        })
    }

    /// Its form, which is that of a yielded value only for a list, a map or a record.
    #[inline(always)]
    pub(crate) fn form(self) -> Form<'a> {
        if let Form::Yielded(results, index) = self.0 {
            results.scalar(results.item(index)).unwrap_or(self.0)
        } else {
            self.0
        }
    }

    /// Its fields, if it is a record in the log of results.
    #[cfg(feature = "records")]
    #[inline(always)]
    pub(crate) fn as_yielded_record(self) -> Option<yielded::Fields<'a>> {
        let Form::Yielded(results, index) = self.0 else {
            return None;
        };
        yielded::Fields::of(results, index)
    }

    /// What it holds, if that can be told with no look at the heap.
    #[cfg(feature = "arrow")]
    #[inline(always)]
    pub(crate) fn as_item(self) -> Option<Item<'a>> {
        match self.0 {
            Form::Yielded(results, index) => Some(results.item(index)),
            Form::Text(text) => Some(Item::Text(text)),
            Form::Integer(number) => Some(Item::Signed(number)),
            Form::Float(number) => Some(Item::Float(number)),
            _ => None,
        }
    }

    /// The part of an input that it was made of.
    pub(crate) fn span_in(self, input: Borrowed<'_>) -> Option<Range<usize>> {
        match self.0 {
            Form::Yielded(results, index) => Some(results.log.span(index)),
            Form::Text(text) | Form::Letter(text) => offsets_in(input.bytes(), text.as_bytes()),
            Form::Bytes(bytes) => offsets_in(input.bytes(), bytes),
            _ => None,
        }
    }

    /// Its datatype.
    pub fn datatype(self) -> Type {
        match self.form() {
            Form::Yielded(results, index) => match results.item(index) {
                Item::Map(..) => Type::Map,
                Item::Record(..) => Type::Object,
                _ => Type::Block,
            },
            Form::Text(_) => Type::String,
            Form::Letter(_) => Type::Char,
            Form::Bytes(_) => Type::Binary,
            Form::Integer(_) => Type::Integer,
            Form::Float(_) => Type::Float,
            Form::Stored(_, value) => value.datatype(),
            Form::Log(_) => Type::Block,
        }
    }

    /// What it is.
    #[inline(always)]
    pub fn view(self) -> View<'a> {
        match self.0 {
            Form::Yielded(results, index) => view_yielded(results, results.item(index)),
            Form::Text(text) => View::Text(text.into()),
            Form::Letter(letter) => View::Char(letter.chars().next().unwrap_or_default()),
            Form::Bytes(bytes) => View::Bytes(bytes.into()),
            Form::Integer(number) => View::Integer(number),
            Form::Float(number) => View::Float(number),
            Form::Log(log) => View::Block(Items(Rest::Log(log))),
            Form::Stored(heap, value) => view_stored(heap, value),
        }
    }

    /// The text of a string of any type, a character or a word of any type. It is borrowed where it can be.
    #[inline]
    pub fn as_text(self) -> Option<Cow<'a, str>> {
        match self.form() {
            Form::Text(text) | Form::Letter(text) => Some(text.into()),
            Form::Stored(heap, values::Value::Word(_, word)) => Some(heap.spelling(word).into()),
            Form::Stored(_, values::Value::Char(code)) => Some(lossy_char(code).to_string().into()),
            Form::Stored(heap, value) => value
                .series_in(TypeSet::ANY_STRING)
                .map(|text| heap.text(text)),
            _ => None,
        }
    }

    /// The bytes of a binary.
    pub fn as_bytes(self) -> Option<Cow<'a, [u8]>> {
        if let View::Bytes(bytes) = self.view() {
            Some(bytes)
        } else {
            None
        }
    }

    /// The integer, if it is one that fits.
    pub fn as_integer(self) -> Option<i64> {
        if let View::Integer(number) = self.view() {
            Some(number)
        } else {
            None
        }
    }

    /// The number, if it is an integer, a float or a percent.
    pub fn as_float(self) -> Option<f64> {
        match self.view() {
            View::Float(number) => Some(number),
            View::Integer(number) => Some(number as f64),
            View::Unsigned(number) => Some(number as f64),
            _ => None,
        }
    }

    /// The integer, if it is one and is not negative.
    pub fn as_unsigned(self) -> Option<u64> {
        if let View::Unsigned(number) = self.view() {
            Some(number)
        } else {
            self.as_integer()?.try_into().ok()
        }
    }

    /// The field of a record or an object that is spelt so, or the value for this key in a map.
    pub fn get(self, name: &str) -> Option<Value<'a>> {
        let View::Map(mut entries) = self.view() else {
            return None;
        };
        entries
            .find(|(key, _)| *key == name)
            .map(|(_, value)| value)
    }

    /// The values in a block or a path; nothing for any other value.
    pub fn items(self) -> Items<'a> {
        Items(match self.form() {
            Form::Yielded(results, index) if let Item::List(parts, _) = results.item(index) => {
                Rest::Yielded(results, parts)
            }
            Form::Log(log) => Rest::Log(log),
            Form::Stored(heap, value) => value
                .series_in(TypeSet::ANY_BLOCK)
                .map_or(Rest::Nothing, |block| Rest::Stored(heap, block)),
            _ => Rest::Nothing,
        })
    }

    /// The value as Red source, on one line.
    pub fn mold(self) -> String {
        self.write(Style::FLAT)
    }

    fn write(self, style: Style) -> String {
        match self.form() {
            Form::Integer(number) => number.to_string(),
            Form::Text(text) | Form::Letter(text) if !style.molded => text.into(),
            // Only blocks that share their parts many times over can outgrow the heap's limit.
            Form::Stored(heap, value) => heap
                .write_value(value, style)
                .unwrap_or_else(|_| heap.excerpt(value, 1 << 16)),
            _ => {
                let mut heap = Heap::default();
                let value = owned::build(&mut heap, self);
                Value::stored(&heap, value).write(style)
            }
        }
    }
}

/// Where a slice lies in another, if it was taken from that.
fn offsets_in(whole: &[u8], part: &[u8]) -> Option<Range<usize>> {
    let start = part.as_ptr().addr().checked_sub(whole.as_ptr().addr())?;
    (start + part.len() <= whole.len()).then_some(start..start + part.len())
}

#[inline(always)]
fn view_yielded<'a>(results: Results<'a>, item: Item<'a>) -> View<'a> {
    match item {
        Item::None => View::None,
        Item::Logic(logic) => View::Logic(logic),
        Item::Char(letter) => View::Char(letter),
        Item::Signed(number) => View::Integer(number),
        Item::Unsigned(number) => View::Unsigned(number),
        Item::Float(number) => View::Float(number),
        Item::Text(text) => View::Text(text.into()),
        Item::Bytes(bytes) => View::Bytes(bytes.into()),
        Item::Stored(value) => view_stored(results.heap, value),
        Item::List(items, _) => View::Block(Items(Rest::Yielded(results, items))),
        Item::Map(..) | Item::Record(..) => {
            View::Map(Entries(Pairs::Yielded(results, results.members(item))))
        }
    }
}

#[inline(always)]
fn view_stored(heap: &Heap, value: values::Value) -> View<'_> {
    match value {
        values::Value::None | values::Value::Unset => View::None,
        values::Value::Logic(logic) => View::Logic(logic),
        values::Value::Integer(number) => View::Integer(number.into()),
        values::Value::Word(Type::Word, word) => View::Word(heap.spelling(word)),
        _ => view_rarer_stored(heap, value),
    }
}

#[inline(never)]
fn view_rarer_stored(heap: &Heap, value: values::Value) -> View<'_> {
    match value {
        values::Value::Long(long) => long
            .get()
            .try_into()
            .map_or(View::Unsigned(long.get() as u64), View::Integer),
        values::Value::Float(number) | values::Value::Percent(number) => View::Float(number),
        values::Value::Char(code) => View::Char(lossy_char(code)),
        values::Value::Series(series) => match series.datatype {
            Type::String => View::Text(heap.text(series)),
            Type::Binary => View::Bytes(heap.buffer(series.id).bytes(series.index as usize)),
            list if TypeSet::ANY_LIST.has(list) => View::Block(Items(Rest::Stored(heap, series))),
            _ => View::Other,
        },
        values::Value::Map(id) => View::Map(Entries(Pairs::Stored(
            heap,
            heap.map(id).iter().collect::<Vec<_>>().into_iter(),
        ))),
        values::Value::Object(id) => {
            let fields = heap.context(id).fields.iter().map(|&field| {
                (
                    values::Value::Word(Type::Word, field),
                    heap.words.get(field.slot),
                )
            });
            View::Map(Entries(Pairs::Stored(
                heap,
                fields.collect::<Vec<_>>().into_iter(),
            )))
        }
        _ => View::Other,
    }
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&self.write(Style::FORM))
    }
}

impl fmt::Debug for Value<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&self.mold())
    }
}

impl PartialEq<&str> for Value<'_> {
    fn eq(&self, text: &&str) -> bool {
        self.as_text().is_some_and(|own| own == *text)
    }
}

impl<'a> From<&'a str> for Value<'a> {
    fn from(text: &'a str) -> Value<'a> {
        Value(Form::Text(text))
    }
}

/// The values in a block.
#[derive(Clone)]
pub struct Items<'a>(Rest<'a>);

#[derive(Clone, Copy)]
enum Rest<'a> {
    Nothing,
    Stored(&'a Heap, Series),
    Log(Log<'a>),
    Yielded(Results<'a>, Parts),
}

impl<'a> Items<'a> {
    pub(crate) const NONE: Items<'a> = Items(Rest::Nothing);

    pub(crate) fn yielded(results: Results<'a>) -> Items<'a> {
        Items(Rest::Yielded(results, results.log.results()))
    }
}

impl<'a> Iterator for Items<'a> {
    type Item = Value<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Value<'a>> {
        match &mut self.0 {
            Rest::Nothing => None,
            Rest::Yielded(results, parts) => {
                parts.take(results.log).map(|index| results.value(index))
            }
            Rest::Stored(heap, block) => heap
                .element(*block, 0)
                .map(|value| Value::stored(heap, value))
                .inspect(|_| block.index += 1),
            Rest::Log(log) => Some(match *log.entries.split_off_first()? {
                Kept::Value(value) => Value::stored(log.heap, value),
                Kept::Block { entries } => Value(Form::Log(Log {
                    entries: log.entries.split_off(..entries)?,
                    ..*log
                })),
                Kept::Span(KeptSpan {
                    start,
                    length,
                    series,
                }) => match Value::part(log.input, start..start + length as usize).0 {
                    Form::Text(text) if !series && text.ceil_char_boundary(1) == text.len() => {
                        Value(Form::Letter(text))
                    }
                    Form::Bytes(&[byte]) if !series => Value(Form::Integer(byte.into())),
                    part => Value(part),
                },
            }),
        }
    }
}

impl fmt::Debug for Items<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_list().entries(self.clone()).finish()
    }
}

/// The keys and values of a map, or the fields of a record or an object.
#[derive(Clone)]
pub struct Entries<'a>(Pairs<'a>);

impl<'a> Iterator for Entries<'a> {
    type Item = (Value<'a>, Value<'a>);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.0.next()
    }
}

impl fmt::Debug for Entries<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_map().entries(self.clone()).finish()
    }
}
