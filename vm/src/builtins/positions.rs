//! Moving in a series, and reading it.

use rulemill_values::{Depth, Heap, Series, Value};

use super::path::{self, Miss};
use super::{
    Arguments, Native, action, contexts, extent, function, given, integer, positive, series,
};
use crate::{Realm, Result, Signal};

const PICKED: &str = "series!|tuple!|pair!|any-point!|time!|date!";

pub(super) const NATIVES: &[Native] = &[
    action!(
        "head",
        "series!",
        Plain(|_, &[value, ..]| Ok(series(value)?.at(0).into()))
    ),
    action!(
        "tail",
        "series!",
        Plain(|realm, &[value, ..]| skip(&realm.heap, value, i32::MAX))
    ),
    action!(
        "next",
        "series!",
        Plain(|realm, &[value, ..]| skip(&realm.heap, value, 1))
    ),
    action!(
        "back",
        "series!",
        Plain(|realm, &[value, ..]| skip(&realm.heap, value, -1))
    ),
    action!(
        "skip",
        "series! integer!|float!",
        Plain(|realm, &[value, count, ..]| skip(&realm.heap, value, integer(count)?))
    ),
    action!(
        "at",
        "series! integer!",
        Plain(|realm, &[value, index, ..]| skip(
            &realm.heap,
            value,
            integer(index)? - i32::from(integer(index)? > 0)
        ))
    ),
    action!(
        "head?",
        "series!",
        Plain(|_, &[value, ..]| Ok((series(value)?.index == 0).into()))
    ),
    action!(
        "tail?",
        "series!",
        Plain(|realm, &[value, ..]| Ok((length(&realm.heap, value) == Some(0)).into()))
    ),
    action!(
        "index?",
        "series!",
        Plain(|_, &[value, ..]| Ok(Value::from_count(series(value)?.index as usize + 1)))
    ),
    action!(
        "length?",
        "series!|map!|bitset!|tuple!|none!",
        Plain(|realm, &[value, ..]| Ok(
            length(&realm.heap, value).map_or(Value::None, Value::from_count)
        ))
    ),
    function!(
        "offset?",
        "series! series!",
        Plain(|_, &[from, to, ..]| Ok(Value::Integer(
            series(to)?.index.wrapping_sub(series(from)?.index) as i32
        )))
    ),
    function!(
        "empty?",
        "series!|map!|none!",
        Plain(|realm, &[value, ..]| Ok((length(&realm.heap, value).unwrap_or(0) == 0).into()))
    ),
    function!(
        "last?",
        "series!",
        Plain(|realm, &[value, ..]| Ok((length(&realm.heap, value) == Some(1)).into()))
    ),
    function!(
        "single?",
        "series!",
        Plain(|realm, &[value, ..]| Ok((length(&realm.heap, value) == Some(1)).into()))
    ),
    function!(
        "first",
        PICKED,
        Plain(|realm, &[value, ..]| pick(&mut realm.heap, value, Value::Integer(1)))
    ),
    function!(
        "second",
        PICKED,
        Plain(|realm, &[value, ..]| pick(&mut realm.heap, value, Value::Integer(2)))
    ),
    function!(
        "third",
        PICKED,
        Plain(|realm, &[value, ..]| pick(&mut realm.heap, value, Value::Integer(3)))
    ),
    function!(
        "fourth",
        PICKED,
        Plain(|realm, &[value, ..]| pick(&mut realm.heap, value, Value::Integer(4)))
    ),
    function!(
        "fifth",
        PICKED,
        Plain(|realm, &[value, ..]| pick(&mut realm.heap, value, Value::Integer(5)))
    ),
    function!(
        "last",
        "series!|tuple!",
        Plain(|realm, &[value, ..]| {
            let last = Value::from_count(length(&realm.heap, value).unwrap_or(0));
            pick(&mut realm.heap, value, last)
        })
    ),
    action!(
        "pick",
        "series!|bitset!|typeset!|tuple!|pair!|any-point!|time!|date! _",
        Plain(|realm, &[value, index, ..]| pick(&mut realm.heap, value, index))
    ),
    action!("poke", "series!|bitset! _ any-type!", Plain(poke)),
    action!(
        "copy",
        "series!|map!|bitset!|object! /part number!|series! /deep",
        Plain(copy)
    ),
    function!(
        "extract",
        "series! integer! /index integer! /into series!",
        Plain(extract)
    ),
];

fn skip(heap: &Heap, value: Value, count: i32) -> Result<Value> {
    let series = series(value)?;
    Ok(series
        .at((series.index as usize)
            .saturating_add_signed(count as isize)
            .min(heap.tail(series)))
        .into())
}

fn length(heap: &Heap, value: Value) -> Option<usize> {
    match value {
        Value::Series(series) => Some(heap.length(series)),
        Value::Map(id) => Some(heap.map(id).len()),
        Value::Bitset(id) => Some(heap.bitset(id).bytes.len() * 8),
        Value::Tuple(tuple) => Some(tuple.parts().len()),
        _ => None,
    }
}

/// The step that an index of `pick` or `poke` stands for.
fn step(whole: Value, index: Value) -> Result<Value> {
    match (whole, index) {
        (Value::Bitset(_) | Value::Typeset(_), _) => Ok(index),
        (_, Value::Logic(first)) => Ok(Value::Integer(2 - i32::from(first))),
        (Value::Series(_), _) => integer(index)
            .map(Value::Integer)
            .map_err(|_| Signal::script("expect-arg", &[whole, Value::Datatype(index.datatype())])),
        _ => Ok(index),
    }
}

fn pick(heap: &mut Heap, whole: Value, index: Value) -> Result<Value> {
    path::part(heap, whole, step(whole, index)?)
        .map_err(|miss: Miss| miss.signal(whole, whole, index))
}

fn poke(realm: &mut Realm, &[whole, index, value, ..]: &Arguments) -> Result<Value> {
    path::set_part(&mut realm.heap, whole, step(whole, index)?, value)
        .map_err(|miss| miss.signal(whole, whole, index))?;
    Ok(value)
}

fn copy(realm: &mut Realm, &[value, part, deep, ..]: &Arguments) -> Result<Value> {
    let (heap, depth) = (
        &mut realm.heap,
        if deep.is_true() {
            Depth::Deep
        } else {
            Depth::Shallow
        },
    );
    match value {
        Value::Object(model) => {
            contexts::derive(heap, Some(model), Vec::new(), depth).map(Value::Object)
        }
        Value::Series(series) if given(part).is_some() => {
            let part = heap.copy_range(series, extent(heap, series, part)?).into();
            Ok(if deep.is_true() {
                heap.copy(part, depth)?
            } else {
                part
            })
        }
        _ => Ok(heap.copy(value, depth)?),
    }
}

fn extract(realm: &mut Realm, &[source, width, index, into, ..]: &Arguments) -> Result<Value> {
    let (heap, source) = (&mut realm.heap, series(source)?);
    let (width, column) = (
        integer(width)?.max(1) as usize,
        positive(index)?.unwrap_or(1) - 1,
    );
    let elements = (column..heap.length(source))
        .step_by(width)
        .filter_map(|offset| heap.element(source, offset))
        .collect();
    let extracted = like(heap, source, elements).into();
    let Value::Series(into) = into else {
        return Ok(extracted);
    };
    super::editing::append(heap, into, extracted, false).map(|_| into.into())
}

/// A new series of the type of `model`, of elements taken from such series.
pub(super) fn like(heap: &mut Heap, model: Series, elements: Vec<Value>) -> Series {
    heap.charge(elements.len());
    let buffer = heap.buffer(model.id).like(elements);
    heap.add_series(model.datatype, buffer)
}
