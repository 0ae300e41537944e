//! The everyday cases of the commonest built-ins.
//!
//! A fast path reads its arguments from their slots, with no array to fill and no types to look up, and reads a
//! deferred capture where it lies in the borrowed input. It does what the built-in does, or declines with no effect
//! that a program could see. The cases of the conformance suite run with and without them.

mod numbers;
mod text;

use std::ops::Range;

use rulemill_values::{Heap, Series, Slot, Type, TypeSet, Value};

pub(crate) use self::numbers::integer_in;
use self::numbers::{number, to, to_float, to_integer};
use self::text::{Formed, form, recase, rejoin, replace, trim};
use super::editing;
use crate::Borrowed;

/// Says whether it has put the result in the last slot.
pub(crate) type FastPath = fn(&mut Heap, Borrowed<'_>, &Operands, Slot) -> bool;

/// What a fast path knows of its call.
pub(crate) struct Operands {
    pub slots: [Slot; 3],
    /// The types that the built-in tests for, if it is such a test.
    pub tested: TypeSet,
}

/// A longer capture is copied by the general path, which looks at the limit on memory.
const LONGEST: usize = 1 << 12;

/// The arguments of one call.
struct Call<'a> {
    heap: &'a mut Heap,
    input: Borrowed<'a>,
    slots: &'a [Slot; 3],
    tested: TypeSet,
}

/// Makes a [`FastPath`] of a function that gives the result of a [`Call`].
macro_rules! fast {
    ($body:expr) => {
        in_place!(|call, result| {
            let body: fn(&mut Call<'_>) -> Option<Value> = $body;
            body(call).map(|value| call.heap.words.set(result, value))
        })
    };
}

/// The same of one that assigns the result itself, which spares taking apart a value of unknown type.
macro_rules! in_place {
    ($body:expr) => {
        |heap, input, Operands { slots, tested }, result| {
            let body: fn(&mut Call<'_>, Slot) -> Option<()> = $body;
            body(
                &mut Call {
                    heap,
                    input,
                    slots,
                    tested: *tested,
                },
                result,
            )
            .is_some()
        }
    };
}

/// Each with the name of its built-in and the refinements that the call must have.
pub(super) const FAST_PATHS: &[(&str, &[&str], FastPath)] = &[
    ("append", &[], fast!(|call| append(call, false))),
    ("append", &["only"], fast!(|call| append(call, true))),
    (
        "take",
        &["last"],
        in_place!(|call, result| call
            .series(0)
            .map(|series| call.heap.pop_into(series, result))),
    ),
    (
        "first",
        &[],
        in_place!(|call, result| pick(call, 0, result)),
    ),
    (
        "second",
        &[],
        in_place!(|call, result| pick(call, 1, result)),
    ),
    (
        "last",
        &[],
        in_place!(|call, result| pick(
            call,
            call.heap.length(call.series(0)?).checked_sub(1)?,
            result
        )),
    ),
    ("replace", &[], fast!(replace)),
    ("replace", &["all"], fast!(replace)),
    ("clear", &[], fast!(clear)),
    ("rejoin", &[], fast!(rejoin)),
    ("form", &[], fast!(form)),
    ("to-string", &[], fast!(form)),
    ("trim", &[], fast!(trim)),
    (
        "uppercase",
        &[],
        fast!(|call| recase(call, <[u8]>::make_ascii_uppercase)),
    ),
    (
        "lowercase",
        &[],
        fast!(|call| recase(call, <[u8]>::make_ascii_lowercase)),
    ),
    ("put", &[], fast!(put)),
    (
        "pick",
        &[],
        in_place!(|call, result| pick(
            call,
            usize::try_from(call.integer(1)?).ok()?.checked_sub(1)?,
            result
        )),
    ),
    (
        "as-pair",
        &[],
        fast!(|call| Some(Value::Pair(call.integer(0)?, call.integer(1)?))),
    ),
    (
        "length?",
        &[],
        fast!(|call| length(call).map(Value::from_count)),
    ),
    (
        "empty?",
        &[],
        fast!(|call| length(call).map(|length| (length == 0).into())),
    ),
    (
        "not",
        &[],
        fast!(|call| Some(call.raw(0))
            .filter(|it| *it != Value::Unset)
            .map(|it| (!it.is_true()).into())),
    ),
    ("select", &[], fast!(|call| select(call, false))),
    ("select", &["case"], fast!(|call| select(call, true))),
    ("copy", &[], fast!(copy)),
    ("copy", &["part"], fast!(copy_part)),
    ("offset?", &[], fast!(offset)),
    ("make", &[], fast!(make)),
    ("load", &[], fast!(|call| call.text(0).and_then(number))),
    ("to-integer", &[], fast!(|call| to_integer(call, 0))),
    ("to-float", &[], fast!(|call| to_float(call, 0))),
    ("to", &[], fast!(to)),
];

/// That of `integer?` and its like.
pub(super) const TYPE_TEST: FastPath =
    fast!(|call| Some(call.tested.has(call.value(0)?.datatype()).into()));

/// Whether a slot has a value, once a short capture in it has been made a series.
#[inline(always)]
pub(crate) fn make_ready(heap: &mut Heap, input: Borrowed<'_>, slot: Slot) -> bool {
    match heap.words.peek(slot) {
        Value::Capture(capture) => copy_capture(heap, input, capture.range(), slot),
        value => value.is_ready(),
    }
}

#[inline(never)]
fn copy_capture(heap: &mut Heap, input: Borrowed<'_>, range: Range<usize>, slot: Slot) -> bool {
    let copy = (range.len() <= LONGEST).then(|| input.copy(heap, range));
    copy.map(|copy| heap.words.set(slot, copy.into())).is_some()
}

impl Call<'_> {
    /// An argument as its slot holds it.
    #[inline(always)]
    fn raw(&self, index: usize) -> Value {
        self.heap.words.get(self.slots[index])
    }

    /// An argument that has a value. A short capture becomes a series, in its word too.
    #[inline(always)]
    fn value(&mut self, index: usize) -> Option<Value> {
        make_ready(self.heap, self.input, self.slots[index]).then(|| self.raw(index))
    }

    #[inline(always)]
    fn integer(&self, index: usize) -> Option<i32> {
        self.heap.words.integer(self.slots[index])
    }

    #[inline(always)]
    fn series(&self, index: usize) -> Option<Series> {
        if let Value::Series(series) = self.raw(index) {
            Some(series)
        } else {
            None
        }
    }

    /// The bytes of an argument that is a short capture of text, or a short ASCII string.
    #[inline(always)]
    fn text(&self, index: usize) -> Option<&[u8]> {
        text_in(
            self.heap,
            self.input,
            self.heap.words.peek(self.slots[index]),
        )
    }
}

/// The bytes of a short capture of text, or of a short ASCII string.
#[inline(always)]
pub(crate) fn text_in<'a>(heap: &'a Heap, input: Borrowed<'a>, value: &Value) -> Option<&'a [u8]> {
    match *value {
        Value::Capture(capture) if input.is_text() => input.bytes().get(capture.range()),
        Value::Series(
            text @ Series {
                datatype: Type::String,
                ..
            },
        ) => heap.ascii(text),
        _ => None,
    }
    .filter(|text| text.len() <= LONGEST)
}

#[inline(always)]
fn put(call: &mut Call<'_>) -> Option<Value> {
    let Value::Map(map) = call.raw(0) else {
        return None;
    };
    let key = call
        .value(1)
        .filter(|key| matches!(key.datatype(), Type::String | Type::Integer | Type::Word))?;
    let value = call.value(2)?;
    call.heap.map_put(map, key, value, false);
    Some(value)
}

#[inline(always)]
fn append(call: &mut Call<'_>, only: bool) -> Option<Value> {
    let target = call.series(0)?;
    if target.datatype == Type::String {
        let mut formed = Formed::EMPTY;
        if formed
            .add(call.heap, call.input, call.heap.words.peek(call.slots[1]))
            .is_some()
            && call.heap.append_ascii(target.id, formed.bytes())
        {
            return Some(target.at(0).into());
        }
    }
    make_ready(call.heap, call.input, call.slots[1]).then_some(())?;
    let value = call.heap.words.peek(call.slots[1]);
    if TypeSet::ANY_BLOCK.has(target.datatype)
        && (only || value.series_in(TypeSet::ANY_BLOCK).is_none())
    {
        return call
            .heap
            .push(target, call.raw(1))
            .ok()
            .map(|()| target.at(0).into());
    }
    // Forming a container could read the words of an object.
    let is_simple = matches!(value, Value::Char(_)) || value.datatype() == Type::String;
    (is_simple || TypeSet::ANY_BLOCK.has(target.datatype)).then_some(())?;
    editing::append(call.heap, target, call.raw(1), only).ok()
}

#[inline(always)]
fn pick(call: &mut Call<'_>, offset: usize, result: Slot) -> Option<()> {
    call.series(0)
        .map(|series| call.heap.load_element(series, offset, result))
}

#[inline(always)]
fn clear(call: &mut Call<'_>) -> Option<Value> {
    let series = call.series(0)?;
    call.heap.remove(series, call.heap.range(series));
    Some(series.into())
}

#[inline(always)]
fn length(call: &mut Call<'_>) -> Option<usize> {
    match (call.raw(0), call.input) {
        (Value::Series(series), _) => Some(call.heap.length(series)),
        (Value::Capture(capture), Borrowed::Bytes(_)) => Some(capture.range().len()),
        _ => call.text(0).map(crate::scan::count_characters),
    }
}

#[inline(always)]
fn select(call: &mut Call<'_>, cased: bool) -> Option<Value> {
    let Value::Map(map) = call.raw(0) else {
        return None;
    };
    let found = match call.text(1).filter(|text| text.is_ascii()) {
        Some(text) => call.heap.map_get_ascii(map, text, cased),
        None => call
            .value(1)
            .map(|key| call.heap.map_get(map, key, cased))?
            .map(|(_, value)| value),
    };
    Some(found.unwrap_or(Value::None))
}

#[inline(always)]
fn copy(call: &mut Call<'_>) -> Option<Value> {
    match call.raw(0) {
        Value::Series(series) if call.heap.length(series) == 0 => {
            Some(call.heap.add_empty(series.datatype, 4).into())
        }
        Value::Series(series) if call.heap.length(series) <= LONGEST => {
            Some(call.heap.copy_series(series).into())
        }
        Value::Capture(it) if it.range().len() <= LONGEST => {
            Some(call.input.copy(call.heap, it.range()).into())
        }
        _ => None,
    }
}

#[inline(always)]
fn copy_part(call: &mut Call<'_>) -> Option<Value> {
    let (from, till) = match (call.raw(0), call.raw(1)) {
        (Value::Mark(from), Value::Mark(till)) => (from.min(till), from.max(till)),
        _ => return None,
    };
    (till - from <= LONGEST).then(|| call.input.copy(call.heap, from..till).into())
}

#[inline(always)]
fn offset(call: &mut Call<'_>) -> Option<Value> {
    let (Value::Mark(from), Value::Mark(till)) = (call.raw(0), call.raw(1)) else {
        return None;
    };
    let between = call
        .input
        .bytes()
        .get(from..till)
        .filter(|between| between.len() <= LONGEST)?;
    Some(Value::from_count(if call.input.is_text() {
        crate::scan::count_characters(between)
    } else {
        between.len()
    }))
}

#[inline(always)]
fn make(call: &mut Call<'_>) -> Option<Value> {
    match (call.raw(0), call.raw(1)) {
        (Value::Datatype(datatype), Value::Integer(size)) if TypeSet::SERIES.has(datatype) => {
            Some(call.heap.add_empty(datatype, size.max(0) as usize).into())
        }
        (
            Value::Datatype(Type::Map),
            Value::Series(
                pairs @ Series {
                    datatype: Type::Block,
                    ..
                },
            ),
        ) => call
            .heap
            .length(pairs)
            .is_multiple_of(2)
            .then(|| call.heap.map_from(pairs)),
        _ => None,
    }
}
