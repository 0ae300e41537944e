//! Reordering a series, and treating it as a set.

use std::cmp::Ordering;
use std::ops::Range;

use fxhash::FxHashMap;
use rulemill_values::{Equality, Heap, Series, Tuple, TypeSet, Value, case};

use super::dates::to_unix;
use super::positions::like;
use super::{
    Arguments, Native, action, bitsets, extent, integer, invalid, native, positive, series,
};
use crate::realm::Caller;
use crate::{Realm, Result, Signal};

/// A set operation on two series, bitsets or typesets.
macro_rules! on_sets {
    ($name:literal, $operation:expr) => {
        native!(
            $name,
            "series!|bitset!|typeset! series!|bitset!|typeset! /case /skip integer!",
            Plain(|realm, &[left, right, cased, width, ..]| combine(
                realm,
                [left, right, cased, width],
                $operation
            ))
        )
    };
}

pub(super) const NATIVES: &[Native] = &[
    action!(
        "reverse",
        "series!|pair!|tuple! /part number!|series! /skip integer!",
        Plain(reverse)
    ),
    action!(
        "sort",
        "series! /case /reverse /skip integer! /compare integer!|any-function! /part number!|series! /all /stable",
        Reentrant(sort)
    ),
    native!(
        "unique",
        "series! /case /skip integer!",
        Plain(|realm, &[values, cased, width, ..]| combine(
            realm,
            [values, values, cased, width],
            |left, _| left
        ))
    ),
    on_sets!("union", |left, right| left | right),
    on_sets!("intersect", |left, right| left & right),
    on_sets!("exclude", |left, right| left & !right),
    native!(
        "difference",
        "series!|bitset!|typeset!|date! series!|bitset!|typeset!|date! /case /skip integer!",
        Plain(
            |realm, &[left, right, cased, width, ..]| match (left, right) {
                (Value::Date(left), Value::Date(right)) =>
                    Ok(Value::Time(to_unix(left) - to_unix(right))),
                _ => combine(realm, [left, right, cased, width], |left, right| left
                    ^ right),
            }
        )
    ),
];

fn elements(heap: &Heap, series: Series, range: &Range<usize>) -> Vec<Value> {
    heap.charge(range.len());
    heap.elements(series.at(range.start))
        .take(range.len())
        .collect()
}

fn overwrite(
    heap: &mut Heap,
    series: Series,
    range: Range<usize>,
    elements: Vec<Value>,
) -> Result<Value> {
    heap.splice(series, range, &heap.buffer(series.id).like(elements))?;
    Ok(series.into())
}

fn reverse(realm: &mut Realm, &[value, part, width, ..]: &Arguments) -> Result<Value> {
    match value {
        Value::Pair(x, y) => Ok(Value::Pair(y, x)),
        Value::Tuple(tuple) => Ok(Tuple::new(
            &tuple.parts().iter().rev().copied().collect::<Vec<_>>(),
        )
        .map_or(value, Value::Tuple)),
        _ => {
            let (series, heap) = (series(value)?, &mut realm.heap);
            let range = extent(heap, series, part)?;
            let reversed = elements(heap, series, &range)
                .chunks(positive(width)?.unwrap_or(1))
                .rev()
                .flatten()
                .copied()
                .collect();
            overwrite(heap, series, range, reversed)
        }
    }
}

/// An element as it is compared: in text, a char without its case.
fn key(element: Value, series: Series, equality: Equality) -> Value {
    match element {
        Value::Char(code)
            if equality == Equality::Loose && TypeSet::ANY_STRING.has(series.datatype) =>
        {
            Value::Char(case::upper(code))
        }
        _ => element,
    }
}

fn equality(cased: Value) -> Equality {
    if cased.is_true() {
        Equality::Strict
    } else {
        Equality::Loose
    }
}

fn sort(
    caller: &mut dyn Caller,
    &[whole, cased, reverse, width, by, part, all, ..]: &Arguments,
) -> Result<Value> {
    let (series, width, equality) = (
        series(whole)?,
        positive(width)?.unwrap_or(1),
        equality(cased),
    );
    let range = extent(&caller.realm().heap, series, part)?;
    let values = elements(&caller.realm().heap, series, &range);
    let column = if by.is_function() {
        0
    } else {
        positive(by)?.unwrap_or(1) - 1
    };
    if column >= width || !values.len().is_multiple_of(width) {
        return Err(Signal::script("out-of-range", &[Value::from_count(width)])
            .saying("the series is no whole number of such records"));
    }
    let mut before = |first: &[Value], second: &[Value]| {
        let records = if reverse.is_true() {
            [second, first]
        } else {
            [first, second]
        };
        let [first, second] = records.map(|record| {
            if all.is_true() {
                caller.realm().heap.add_block(record.into())
            } else {
                record[column]
            }
        });
        caller.realm().heap.charge(2);
        caller.realm().check_limits()?;
        if by.is_function() {
            let verdict = caller.call(by, &[first, second])?;
            return Ok(if verdict.number().is_some() {
                integer(verdict)? < 0
            } else {
                verdict.is_true()
            });
        }
        let [first, second] = [first, second].map(|value| key(value, series, equality));
        let heap = &caller.realm().heap;
        let order = heap
            .order(first, second, equality)
            .or_else(|| heap.order(first, second, Equality::Loose));
        Ok(order.unwrap_or_else(|| first.datatype().cmp(&second.datatype())) == Ordering::Less)
    };
    let sorted = merge_sort(values.chunks(width).collect(), &mut before)?.concat();
    overwrite(&mut caller.realm().heap, series, range, sorted)
}

/// A stable sort that, unlike the standard one, takes a comparison which may fail or contradict itself.
fn merge_sort<T: Copy>(
    mut items: Vec<T>,
    before: &mut dyn FnMut(T, T) -> Result<bool>,
) -> Result<Vec<T>> {
    let mut run = 1;
    while run < items.len() {
        let mut merged = Vec::with_capacity(items.len());
        for pair in items.chunks(2 * run) {
            let (mut left, mut right) = pair.split_at(run.min(pair.len()));
            while let (Some(&first), Some(&second)) = (left.first(), right.first()) {
                merged.extend(
                    if before(second, first)? {
                        right.split_off_first()
                    } else {
                        left.split_off_first()
                    }
                    .copied(),
                );
            }
            merged.extend(left.iter().chain(right).copied());
        }
        items = merged;
        run *= 2;
    }
    Ok(items)
}

/// The distinct elements, or records by their first, of both for which `operation` holds, given whether each is in the one and in the other.
fn combine(
    realm: &mut Realm,
    [left, right, cased, width]: [Value; 4],
    operation: fn(u8, u8) -> u8,
) -> Result<Value> {
    let (Value::Series(left), Value::Series(right)) = (left, right) else {
        return bitsets::combine(&mut realm.heap, left, right, operation).ok_or_else(|| {
            Signal::script("expect-arg", &[left, Value::Datatype(right.datatype())])
        });
    };
    if rulemill_compiler::InputKind::of(left.datatype)
        != rulemill_compiler::InputKind::of(right.datatype)
    {
        return Err(invalid(right.into()));
    }
    let heap = &realm.heap;
    let (sides, width) = (
        [left, right].map(|series| heap.to_vec(series)),
        positive(width)?.unwrap_or(1),
    );
    let (mut distinct, mut buckets) = (
        Vec::<(&[Value], [u8; 2])>::new(),
        FxHashMap::<u64, Vec<usize>>::default(),
    );
    for (side, elements) in sides.iter().enumerate() {
        for record in elements.chunks(width) {
            let wanted = key(record[0], left, equality(cased));
            realm.check_limits()?;
            let bucket = buckets.entry(heap.content_hash(wanted)).or_default();
            heap.charge(bucket.len());
            let is_wanted = |&index: &usize| {
                heap.equal(
                    key(distinct[index].0[0], left, equality(cased)),
                    wanted,
                    equality(cased),
                )
            };
            let index = bucket.iter().copied().find(is_wanted).unwrap_or_else(|| {
                bucket.push(distinct.len());
                distinct.push((record, [0; 2]));
                distinct.len() - 1
            });
            distinct[index].1[side] = 1;
        }
    }
    let kept = distinct
        .into_iter()
        .filter(|(_, [left, right])| operation(*left, *right) & 1 != 0);
    Ok(like(
        &mut realm.heap,
        left,
        kept.flat_map(|(record, _)| record).copied().collect(),
    )
    .into())
}
