//! The input of a run: borrowed from the caller, or a series in the heap.
//!
//! A position is a byte offset in borrowed input, and an index in a series. Borrowed input gets a [`Mirror`] in the
//! heap when an action needs a mark as a value. The run goes on matching the borrowed bytes until the mirror is edited.

mod mirror;

use std::ops::Range;

use rulemill_compiler::InputKind;
use rulemill_values::{Heap, Id, Marker, Series, Slot, Value};

pub(crate) use self::mirror::Mirror;
use crate::scan::{Element, count_characters};
use crate::{Result, Signal};

/// Input that stays with the caller.
#[derive(Clone, Copy, Debug)]
pub enum Borrowed<'a> {
    /// Text.
    Text(&'a str),
    /// A binary.
    Bytes(&'a [u8]),
}

impl<'a> From<&'a str> for Borrowed<'a> {
    #[inline(always)]
    fn from(text: &'a str) -> Borrowed<'a> {
        Borrowed::Text(text)
    }
}

impl<'a> From<&'a [u8]> for Borrowed<'a> {
    #[inline(always)]
    fn from(bytes: &'a [u8]) -> Borrowed<'a> {
        Borrowed::Bytes(bytes)
    }
}

impl<'a> Borrowed<'a> {
    /// The bytes.
    #[inline(always)]
    pub fn bytes(self) -> &'a [u8] {
        match self {
            Borrowed::Text(text) => text.as_bytes(),
            Borrowed::Bytes(bytes) => bytes,
        }
    }

    /// Whether it is text.
    #[inline(always)]
    pub fn is_text(self) -> bool {
        matches!(self, Borrowed::Text(_))
    }

    /// What is left from an offset on; nothing if that is no place in it.
    #[inline(always)]
    pub fn from(self, start: usize) -> Borrowed<'a> {
        match self {
            Borrowed::Text(text) => Borrowed::Text(text.get(start..).unwrap_or_default()),
            Borrowed::Bytes(bytes) => Borrowed::Bytes(bytes.get(start..).unwrap_or_default()),
        }
    }

    /// Its first bytes, and as many more as end a character.
    #[inline(always)]
    pub fn up_to(self, end: usize) -> Borrowed<'a> {
        match self {
            Borrowed::Text(text) => Borrowed::Text(&text[..text.ceil_char_boundary(end)]),
            Borrowed::Bytes(bytes) => Borrowed::Bytes(&bytes[..end.min(bytes.len())]),
        }
    }

    /// How many bytes its first element has; one if it is empty.
    #[inline(always)]
    pub fn first_length(self) -> usize {
        self.up_to(1).bytes().len().max(1)
    }

    /// How many characters or bytes lie before an offset.
    pub fn elements_before(self, offset: usize) -> usize {
        if self.is_text() {
            count_characters(self.up_to(offset).bytes())
        } else {
            offset
        }
    }

    /// A new series of a part of it.
    #[inline(always)]
    pub fn copy(self, heap: &mut Heap, range: Range<usize>) -> Series {
        heap.charge(range.len() / 4);
        match self {
            Borrowed::Text(text) => heap.add_substring(text, range),
            Borrowed::Bytes(bytes) => heap.add_subbinary(bytes, range),
        }
    }
}

/// Which input a run is on.
#[derive(Default)]
pub(crate) struct Input {
    /// The input, if it is in the heap.
    pub series: Option<Series>,
    /// The copy of borrowed input, while the two are alike.
    pub mirror: Option<Mirror>,
    /// The position that `/part` makes the tail.
    pub limit: usize,
    /// The inputs that `into` has left, each at its position and with its limit.
    pub outer: Vec<(Series, usize)>,
    /// The size of the copy that was made of borrowed input.
    pub copied: usize,
    /// What a loop adds to the length, when it asks whether a pass has shortened the input. It falls by as much as an
    /// open series grows, so that growing hides no edit.
    pub length_bias: usize,
    /// A byte offset in borrowed text, and the number of characters before it.
    counted: (usize, usize),
}

impl Input {
    /// The series that a mark is a position in, if there is one yet.
    #[inline(always)]
    pub fn id(&self) -> Option<Id> {
        self.series
            .or(self.mirror.as_ref().map(|mirror| mirror.series))
            .map(|series| series.id)
    }

    pub fn reset(&mut self) {
        self.series = None;
        self.mirror = None;
        self.limit = usize::MAX;
        self.outer.clear();
        self.length_bias = 0;
        self.counted = (0, 0);
    }

    pub fn mark(&self, marker: &mut Marker) {
        self.id()
            .into_iter()
            .chain(self.outer.iter().map(|outer| outer.0.id))
            .for_each(|id| marker.keep_object(id));
    }
}

/// The input of a run, with all that reading it takes.
pub(crate) struct Reader<'a> {
    pub heap: &'a mut Heap,
    pub input: &'a mut Input,
    /// The input, unless that is a series.
    pub borrowed: Borrowed<'a>,
}

impl Reader<'_> {
    pub fn kind(&self) -> InputKind {
        match (self.input.series, self.borrowed) {
            (Some(series), _) => InputKind::of(series.datatype),
            (None, Borrowed::Text(_)) => InputKind::Text,
            (None, Borrowed::Bytes(_)) => InputKind::Binary,
        }
    }

    pub fn tail(&self) -> usize {
        self.input
            .series
            .map_or(self.borrowed.bytes().len(), |series| self.heap.tail(series))
            .min(self.input.limit)
    }

    /// The element at a position, as `set` gives it.
    #[inline]
    pub fn element(&self, at: usize) -> Value {
        match self.input.series {
            Some(series) => self.heap.element(series.at(0), at).unwrap_or(Value::None),
            None => element(self.borrowed.bytes(), at, self.borrowed.is_text()),
        }
    }

    /// The position after the element at `at`.
    pub fn after(&self, at: usize) -> usize {
        match (self.input.series, self.borrowed) {
            (None, Borrowed::Text(text)) => text
                .ceil_char_boundary(at.saturating_add(1))
                .max(at.saturating_add(1)),
            _ => at.saturating_add(1),
        }
    }

    /// A position as the user counts it, at the cost of the distance from the last one asked for.
    pub fn index(&mut self, at: usize) -> usize {
        let (None, Borrowed::Text(text)) = (self.input.series, self.borrowed) else {
            return at;
        };
        let (offset, index) = self.input.counted;
        let between = count_characters(
            text.as_bytes()
                .get(offset.min(at)..offset.max(at))
                .unwrap_or_default(),
        );
        self.input.counted = (
            at,
            if at < offset {
                index.saturating_sub(between)
            } else {
                index + between
            },
        );
        self.input.counted.1
    }

    /// The same in the outermost input.
    pub fn outermost_index(&mut self, at: usize) -> usize {
        self.input
            .outer
            .first()
            .map(|(series, _)| series.index as usize)
            .unwrap_or_else(|| self.index(at))
    }

    /// A new series of a part of the input.
    #[inline]
    pub fn copy(&mut self, range: Range<usize>) -> Result<Value> {
        self.heap.reserve(range.len().min(self.tail()))?;
        Ok(match self.input.series {
            Some(series) => self.heap.copy_range(series, range),
            None => self.borrowed.copy(self.heap, range),
        }
        .into())
    }

    /// The copy of borrowed input, which is made the first time.
    pub fn mirror(&mut self) -> Result<&Mirror> {
        let mirror = match self.input.mirror.take() {
            Some(mirror) => mirror,
            None => {
                let mirror = Mirror::new(self.heap, self.borrowed)?;
                self.input.copied = self.heap.expect_survivor(mirror.series.id);
                mirror
            }
        };
        Ok(self.input.mirror.insert(mirror))
    }

    /// The input as a series at a position.
    pub fn series_at(&mut self, at: usize) -> Result<Series> {
        let bytes = self.borrowed.bytes();
        match self.input.series {
            Some(series) => Ok(series.at(at)),
            None => self
                .mirror()
                .map(|mirror| mirror.series.at(mirror.index_of(bytes, at))),
        }
    }

    /// The position that a value stands for.
    pub fn position_of(&self, value: Value) -> Result<usize> {
        let at = match (value, &self.input.mirror) {
            (Value::Mark(at), _) => at,
            (Value::Series(mark), Some(mirror)) if mark.id == mirror.series.id => {
                mirror.offset_of(self.borrowed.bytes(), mark.index as usize)
            }
            (Value::Series(mark), _) if Some(mark.id) == self.input.id() => mark.index as usize,
            _ => return Err(Signal::script("parse-invalid-ref", &[value])),
        };
        Ok(at.min(self.tail()))
    }

    /// The value in a slot. A deferred capture becomes a series, there too.
    #[inline(always)]
    pub fn read(&mut self, slot: Slot) -> Result<Value> {
        match self.heap.words.get(slot) {
            value if value.is_deferred() => self.materialize(slot),
            value => Ok(value),
        }
    }

    #[inline(never)]
    fn materialize(&mut self, slot: Slot) -> Result<Value> {
        let value = match self.heap.words.get(slot) {
            Value::Capture(capture) => self.copy(capture.range())?,
            Value::Mark(at) => self.series_at(at)?.into(),
            value => return Ok(value),
        };
        self.heap.words.set(slot, value);
        Ok(value)
    }

    /// Makes each deferred capture a series, for code that may read any word or change the input.
    #[inline(always)]
    pub fn materialize_captures(&mut self) -> Result<()> {
        if self.heap.words.take_deferred() {
            self.materialize_each()
        } else {
            Ok(())
        }
    }

    #[inline(never)]
    fn materialize_each(&mut self) -> Result<()> {
        let count = self.heap.words.captured().len();
        self.heap.charge(count / 8);
        (0..count).try_for_each(|index| self.read(self.heap.words.captured()[index]).map(drop))
    }
}

/// The element at an index, as `set` gives it.
#[inline(always)]
pub(crate) fn element<E: Element>(input: &[E], at: usize, is_text: bool) -> Value {
    let decoded = || {
        E::decode(input, at, is_text).map(|(code, _)| {
            if is_text {
                Value::Char(code)
            } else {
                Value::Integer(code as i32)
            }
        })
    };
    input
        .get(at)
        .and_then(E::value)
        .copied()
        .or_else(decoded)
        .unwrap_or(Value::None)
}
