//! Adding to a series, and taking from it.

use std::ops::Range;

use rulemill_values::{Buffer, BufferView, Heap, Map, Series, Type, TypeSet, Value};

use super::path;
use super::{
    Arguments, Native, Search, action, bitset_set, extent, forward, function, given, integer,
    invalid, native, series,
};
use crate::{Realm, Result};

const ADDED: &str = "series!|bitset! any-type! /part number!|series! /only /dup integer!";

pub(super) const NATIVES: &[Native] = &[
    action!(
        "append",
        ADDED,
        Plain(|realm, arguments| add(&mut realm.heap, arguments, true))
    ),
    action!(
        "insert",
        ADDED,
        Plain(|realm, arguments| add(&mut realm.heap, arguments, false))
    ),
    action!(
        "change",
        "series! any-type! /part number!|series! /only /dup integer!",
        Plain(change)
    ),
    function!(
        "repend",
        "series! any-type! /only",
        Plain(|realm, &[target, value, only, ..]| append(
            &mut realm.heap,
            series(target)?,
            value,
            only.is_true()
        ))
    ),
    function!("rejoin", "block!", Plain(rejoin)),
    action!("put", "series!|map!|object! _ any-type! /case", Plain(put)),
    native!("extend", "map! block!|map! /case", Plain(extend)),
    action!(
        "remove",
        "series!|map!|bitset!|none! /part number!|char!|series! /key _",
        Plain(remove)
    ),
    action!("clear", "series!|map!|bitset!|none!", Plain(clear)),
    action!(
        "take",
        "series!|none! /part number!|series! /last /deep",
        Plain(take)
    ),
    action!("swap", "series! series!", Plain(swap)),
    function!("alter", "series! any-type!", Plain(alter)),
    action!(
        "move",
        "series! series! /part integer!",
        Plain(move_elements)
    ),
    native!(
        "new-line",
        "any-list! _ /all /skip integer!",
        Plain(new_line)
    ),
    native!(
        "new-line?",
        "any-list!",
        Plain(|realm, &[block, ..]| {
            let block = series(block)?;
            Ok(matches!(realm.heap.buffer(block.id), BufferView::Block(_, lines) if lines.begins_line(block.index as usize))
                .into())
        })
    ),
];

/// Replaces `range` with `/dup` copies of the elements, and gives the position after them.
fn repeated(
    heap: &mut Heap,
    target: Series,
    range: Range<usize>,
    elements: &Buffer,
    copies: Value,
) -> Result<Series> {
    let copies = given(copies).map_or(Ok(1), integer)?.max(0) as usize;
    let copies = if elements.is_empty() {
        copies.min(1)
    } else {
        copies
    };
    heap.reserve(elements.footprint().saturating_mul(copies))?;
    let mut range = range;
    for _ in 0..copies {
        heap.splice(target, range.clone(), elements)?;
        range = range.start + elements.len()..range.start + elements.len();
    }
    Ok(target.at(range.start))
}

fn add(
    heap: &mut Heap,
    &[whole, mut value, part, only, copies, ..]: &Arguments,
    at_tail: bool,
) -> Result<Value> {
    if let Value::Bitset(id) = whole {
        return bitset_set(heap, id, value, true).map(|()| whole);
    }
    let target = series(whole)?;
    let at = if at_tail {
        heap.tail(target)
    } else {
        heap.range(target).start
    };
    let is_block = |datatype| TypeSet::ANY_BLOCK.has(datatype);
    let end = match (given(part), value) {
        (None, _) if given(copies).is_none() => {
            target.at(at + heap.put(target, at..at, value, only.is_true())?)
        }
        (Some(_), Value::Series(source))
            if is_block(source.datatype) && !only.is_true()
                || !is_block(target.datatype) && source.datatype != Type::Tag =>
        {
            value = heap.copy_range(source, forward(heap, source, part)?).into();
            repeated(
                heap,
                target,
                at..at,
                &heap.elements_for(target.datatype, value, false)?,
                copies,
            )?
        }
        (part, _) => {
            let most = part
                .filter(|_| !is_block(target.datatype))
                .map_or(Ok(i32::MAX), integer)?
                .max(0) as usize;
            repeated(
                heap,
                target,
                at..at,
                &heap
                    .elements_for(target.datatype, value, only.is_true())?
                    .view()
                    .slice(0..most),
                copies,
            )?
        }
    };
    Ok(if at_tail { target.at(0) } else { end }.into())
}

fn change(realm: &mut Realm, &[whole, value, part, only, copies, ..]: &Arguments) -> Result<Value> {
    let (heap, target) = (&mut realm.heap, series(whole)?);
    let elements = heap.elements_for(target.datatype, value, only.is_true())?;
    let covered = elements
        .len()
        .saturating_mul(given(copies).map_or(Ok(1), integer)?.max(0) as usize);
    let range = extent(
        heap,
        target,
        given(part).unwrap_or(Value::from_count(covered)),
    )?;
    Ok(repeated(heap, target, range, &elements, copies)?.into())
}

#[inline(always)]
pub(super) fn append(heap: &mut Heap, target: Series, value: Value, only: bool) -> Result<Value> {
    if TypeSet::ANY_BLOCK.has(target.datatype)
        && (only || value.series_in(TypeSet::ANY_BLOCK).is_none())
    {
        heap.push(target, value)?;
    } else {
        heap.put(target, usize::MAX..usize::MAX, value, only)?;
    }
    Ok(target.at(0).into())
}

fn rejoin(realm: &mut Realm, &[values, ..]: &Arguments) -> Result<Value> {
    let (heap, block) = (&mut realm.heap, series(values)?);
    let joined = match heap.element(block, 0) {
        None => return Ok(values),
        Some(Value::Series(first)) => heap.copy_series(first),
        Some(first) => {
            heap.add_series(Type::String, heap.elements_for(Type::String, first, false)?)
        }
    };
    if !TypeSet::ANY_STRING.has(joined.datatype) {
        return append(heap, joined, block.at(1).into(), false);
    }
    for offset in 1..heap.length(block) {
        // A list in the block is formed whole, where one that is appended gives its elements.
        match heap.element(block, offset).unwrap_or_default() {
            list if TypeSet::ANY_LIST.has(list.datatype()) => {
                let formed = heap.write_value(list, rulemill_values::Style::FORM)?;
                heap.splice(joined, usize::MAX..usize::MAX, &formed.as_str().into())?
            }
            value => drop(append(heap, joined, value, false)?),
        }
    }
    Ok(joined.into())
}

fn put(realm: &mut Realm, &[whole, key, value, cased, ..]: &Arguments) -> Result<Value> {
    let heap = &mut realm.heap;
    match whole {
        Value::Map(map) => heap.map_put(map, key, value, cased.is_true()),
        Value::Series(block) if TypeSet::ANY_BLOCK.has(block.datatype) => {
            let listed = heap.add_block(vec![key]);
            let found = Search::plain(cased.is_true()).find(heap, block, listed)?;
            if found.is_none() {
                append(heap, block, key, true)?;
            }
            let index = found.map_or(heap.tail(block), |found| found.end);
            heap.put(block, index..index + 1, value, true)?;
        }
        Value::Series(_) => return Err(invalid(whole)),
        _ => drop(
            path::set_part(heap, whole, key, value)
                .map_err(|miss| miss.signal(whole, whole, key))?,
        ),
    }
    Ok(value)
}

fn extend(realm: &mut Realm, &[map, source, cased, ..]: &Arguments) -> Result<Value> {
    let pairs = match source {
        Value::Series(block) if realm.heap.length(block) % 2 == 1 => return Err(invalid(source)),
        Value::Series(block) => realm
            .heap
            .to_vec(block)
            .chunks_exact(2)
            .map(|pair| (pair[0], pair[1]))
            .collect(),
        _ => super::contexts::pairs(&realm.heap, source),
    };
    let id = map.id().ok_or_else(|| invalid(map))?;
    pairs
        .into_iter()
        .for_each(|(key, value)| realm.heap.map_put(id, key, value, cased.is_true()));
    Ok(map)
}

fn remove(realm: &mut Realm, &[whole, part, key, ..]: &Arguments) -> Result<Value> {
    let heap = &mut realm.heap;
    match (whole, given(key)) {
        (Value::Series(series), None) => heap.remove(
            series,
            forward(heap, series, given(part).unwrap_or(Value::Integer(1)))?,
        ),
        (Value::Series(series), Some(key)) => Search::ONE
            .find(heap, series, key)?
            .into_iter()
            .for_each(|found| heap.remove(series, found.start..found.end + 1)),
        (Value::Map(map), Some(key)) => heap.map_remove(map, key),
        (Value::Bitset(id), Some(key)) => bitset_set(heap, id, key, false)?,
        (Value::None, _) => {}
        _ => return Err(invalid(whole).saying("`remove` needs /key for a map or a bitset")),
    }
    Ok(whole)
}

fn clear(realm: &mut Realm, &[whole, ..]: &Arguments) -> Result<Value> {
    match whole {
        Value::Series(series) => realm.heap.remove(series, realm.heap.range(series)),
        Value::Map(id) => realm.heap.edit_map(id, |map| *map = Map::default()),
        Value::Bitset(id) => realm.heap.edit_bitset(id, |bitset| bitset.bytes.fill(0)),
        _ => {}
    }
    Ok(whole)
}

fn take(realm: &mut Realm, &[whole, part, last, deep, ..]: &Arguments) -> Result<Value> {
    let (heap, Value::Series(series)) = (&mut realm.heap, whole) else {
        return Ok(Value::None);
    };
    let mut range = extent(heap, series, given(part).unwrap_or(Value::Integer(1)))?;
    if last.is_true() {
        range = heap.tail(series) - range.len()..heap.tail(series);
    }
    let taken = match given(part) {
        Some(_) => heap.copy_range(series, range.clone()).into(),
        None => heap
            .buffer(series.id)
            .get(range.start)
            .filter(|_| !range.is_empty())
            .unwrap_or(Value::None),
    };
    heap.remove(series, range);
    Ok(if deep.is_true() {
        heap.copy(taken, rulemill_values::Depth::Deep)?
    } else {
        taken
    })
}

fn swap(realm: &mut Realm, &[first, second, ..]: &Arguments) -> Result<Value> {
    let (heap, places) = (&mut realm.heap, [series(first)?, series(second)?]);
    if let [Some(one), Some(other)] = places.map(|place| heap.element(place, 0)) {
        for (place, value) in places.into_iter().zip([other, one]) {
            path::set_part(heap, place.into(), Value::Integer(1), value)
                .map_err(|_| invalid(value))?;
        }
    }
    Ok(first)
}

/// Removes a value, or adds it if it is not there, and says whether it has added it.
fn alter(realm: &mut Realm, &[whole, value, ..]: &Arguments) -> Result<Value> {
    let (heap, target) = (&mut realm.heap, series(whole)?);
    let found = Search::plain(false).find(heap, target, value)?;
    match &found {
        Some(found) => heap.remove(target, found.start..found.start + 1),
        None => _ = append(heap, target, value, false)?,
    }
    Ok(found.is_none().into())
}

fn move_elements(realm: &mut Realm, &[origin, target, part, ..]: &Arguments) -> Result<Value> {
    let (heap, from, to) = (&mut realm.heap, series(origin)?, series(target)?);
    let (range, mut at) = (
        forward(heap, from, given(part).unwrap_or(Value::Integer(1)))?,
        heap.range(to).start,
    );
    if from.id == to.id && at >= range.start {
        at = (at + 1)
            .min(heap.tail(to))
            .saturating_sub(range.len())
            .max(range.start);
    }
    let moved = heap.copy_range(from, range.clone());
    let elements = heap.elements_for(to.datatype, moved.into(), false)?;
    heap.remove(from, range);
    heap.splice(to, at..at, &elements)?;
    Ok(origin)
}

fn new_line(realm: &mut Realm, &[whole, begins, all, stride, ..]: &Arguments) -> Result<Value> {
    let block = series(whole)?;
    let stride = super::positive(stride)?;
    let indexes = realm
        .heap
        .range(block)
        .take(if all.is_true() || stride.is_some() {
            usize::MAX
        } else {
            1
        });
    realm.heap.charge(indexes.len());
    realm.heap.edit(block.id, |buffer| {
        if let Buffer::Block(values) = buffer {
            for (offset, index) in indexes.enumerate() {
                let is_first = offset % stride.unwrap_or(1) == 0;
                values.set_line(index, begins.is_true() == is_first);
            }
        }
    });
    Ok(whole)
}
