//! Results, borrowed from the input and the machine.

mod owned;
#[cfg(feature = "serde")]
mod serialize;
mod walk;

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;

use rulemill_values::{self as values, Heap, Series, Style, Type, TypeSet, lossy_char};
use rulemill_vm::{Borrowed, Kept, KeptSpan};

pub use self::owned::OwnedValue;
pub use self::walk::{Step, Walk};

/// A captured part of the input, a collected block, or any other Red value. It copies nothing.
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
    /// A map or an object.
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

    /// Its datatype.
    pub fn datatype(self) -> Type {
        match self.0 {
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
    #[inline]
    pub fn view(self) -> View<'a> {
        match self.0 {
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
        match self.0 {
            Form::Text(text) | Form::Letter(text) => Some(text.into()),
            Form::Stored(heap, values::Value::Word(_, word)) => Some(heap.spelling(word).into()),
            Form::Stored(_, values::Value::Char(code)) => Some(lossy_char(code).to_string().into()),
            Form::Stored(heap, value) => value.series_in(TypeSet::ANY_STRING).map(|text| heap.text(text)),
            _ => None,
        }
    }

    /// The bytes of a binary.
    pub fn as_bytes(self) -> Option<Cow<'a, [u8]>> {
        if let View::Bytes(bytes) = self.view() { Some(bytes) } else { None }
    }

    /// The integer, if it is one.
    pub fn as_integer(self) -> Option<i64> {
        if let View::Integer(number) = self.view() { Some(number) } else { None }
    }

    /// The number, if it is an integer, a float or a percent.
    pub fn as_float(self) -> Option<f64> {
        if let View::Float(number) = self.view() { Some(number) } else { self.as_integer().map(|number| number as f64) }
    }

    /// The values in a block or a path; nothing for any other value.
    pub fn items(self) -> Items<'a> {
        Items(match self.0 {
            Form::Log(log) => Rest::Log(log),
            Form::Stored(heap, value) => {
                value.series_in(TypeSet::ANY_BLOCK).map_or(Rest::Nothing, |block| Rest::Stored(heap, block))
            }
            _ => Rest::Nothing,
        })
    }

    /// The value as Red source, on one line.
    pub fn mold(self) -> String {
        self.write(Style::FLAT)
    }

    fn write(self, style: Style) -> String {
        match self.0 {
            Form::Integer(number) => number.to_string(),
            Form::Text(text) | Form::Letter(text) if !style.molded => text.into(),
            // Only blocks that share their parts many times over can outgrow the heap's limit.
            Form::Stored(heap, value) => {
                heap.write_value(value, style).unwrap_or_else(|_| heap.excerpt(value, 1 << 16))
            }
            _ => {
                let mut heap = Heap::default();
                let value = owned::build(&mut heap, self);
                Value::stored(&heap, value).write(style)
            }
        }
    }
}

fn view_stored(heap: &Heap, value: values::Value) -> View<'_> {
    match value {
        values::Value::Unset | values::Value::None => View::None,
        values::Value::Logic(logic) => View::Logic(logic),
        values::Value::Integer(number) => View::Integer(number.into()),
        values::Value::Float(number) | values::Value::Percent(number) => View::Float(number),
        values::Value::Char(code) => View::Char(lossy_char(code)),
        values::Value::Word(Type::Word, word) => View::Word(heap.spelling(word)),
        values::Value::Series(series) => match series.datatype {
            Type::String => View::Text(heap.text(series)),
            Type::Binary => View::Bytes(heap.buffer(series.id).bytes(series.index as usize)),
            list if TypeSet::ANY_LIST.has(list) => View::Block(Items(Rest::Stored(heap, series))),
            _ => View::Other,
        },
        values::Value::Map(id) => {
            View::Map(Entries { heap, pairs: heap.map(id).iter().collect::<Vec<_>>().into_iter() })
        }
        values::Value::Object(id) => {
            let fields = heap
                .context(id)
                .fields
                .iter()
                .map(|&field| (values::Value::Word(Type::Word, field), heap.words.get(field.slot)));
            View::Map(Entries { heap, pairs: fields.collect::<Vec<_>>().into_iter() })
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
}

impl<'a> Iterator for Items<'a> {
    type Item = Value<'a>;

    #[inline]
    fn next(&mut self) -> Option<Value<'a>> {
        match &mut self.0 {
            Rest::Nothing => None,
            Rest::Stored(heap, block) => {
                heap.element(*block, 0).map(|value| Value::stored(heap, value)).inspect(|_| block.index += 1)
            }
            Rest::Log(log) => Some(match *log.entries.split_off_first()? {
                Kept::Value(value) => Value::stored(log.heap, value),
                Kept::Block { entries } => Value(Form::Log(Log { entries: log.entries.split_off(..entries)?, ..*log })),
                Kept::Span(KeptSpan { start, length, series }) => {
                    match Value::part(log.input, start..start + length as usize).0 {
                        Form::Text(text) if !series && text.ceil_char_boundary(1) == text.len() => {
                            Value(Form::Letter(text))
                        }
                        Form::Bytes(&[byte]) if !series => Value(Form::Integer(byte.into())),
                        part => Value(part),
                    }
                }
            }),
        }
    }
}

impl fmt::Debug for Items<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_list().entries(self.clone()).finish()
    }
}

/// The keys and values of a map, or the fields of an object.
#[derive(Clone)]
pub struct Entries<'a> {
    heap: &'a Heap,
    pairs: std::vec::IntoIter<(values::Value, values::Value)>,
}

impl<'a> Iterator for Entries<'a> {
    type Item = (Value<'a>, Value<'a>);

    fn next(&mut self) -> Option<Self::Item> {
        self.pairs.next().map(|(key, value)| (Value::stored(self.heap, key), Value::stored(self.heap, value)))
    }
}

impl fmt::Debug for Entries<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_map().entries(self.clone()).finish()
    }
}
