//! Trimming, padding, splitting and changing case.

use rulemill_values::{Buffer, Style, Type, TypeSet, Value, case};

use super::{Arguments, Native, Search, action, forward, function, given, integer, native, series};
use crate::{Realm, Result};

const CASED: &str = "any-string!|char! /part number!|any-string!";

pub(super) const NATIVES: &[Native] = &[
    action!(
        "trim",
        "series! /head /tail /all /with char!|string!|binary!|integer! /lines",
        Plain(trim)
    ),
    native!(
        "uppercase",
        CASED,
        Plain(|realm, arguments| recase(realm, arguments, case::upper))
    ),
    native!(
        "lowercase",
        CASED,
        Plain(|realm, arguments| recase(realm, arguments, case::lower))
    ),
    function!("split", "any-string! string!|char!|bitset!", Plain(split)),
    function!("pad", "_ integer! /left /with char!", Plain(pad)),
];

fn trim(
    realm: &mut Realm,
    &[whole, head, tail, all, with, lines, ..]: &Arguments,
) -> Result<Value> {
    let (heap, series) = (&mut realm.heap, series(whole)?);
    let mut elements = heap.to_vec(series);
    let is_blank = |element: &Value| {
        matches!(
            element,
            Value::Char(0x20 | 0x09..=0x0D | 0x85 | 0xA0) | Value::Integer(0)
        )
    };
    let line_feed = Value::Char('\n'.into());
    let stripped = |elements: &[Value], head: bool, tail: bool| {
        let start = if head {
            elements
                .iter()
                .take_while(|element| is_blank(element))
                .count()
        } else {
            0
        };
        let end = if tail {
            elements[start..]
                .iter()
                .rev()
                .take_while(|element| is_blank(element))
                .count()
        } else {
            0
        };
        elements[start..elements.len() - end].to_vec()
    };
    if TypeSet::ANY_BLOCK.has(series.datatype) {
        elements.retain(|element| *element != Value::None);
    } else if let Some(with) = given(with) {
        let with = if let (Value::Integer(code), false) = (with, series.datatype == Type::Binary) {
            Value::Char(code as u32 & 0xFFFF)
        } else {
            with
        };
        let unwanted: fxhash::FxHashSet<_> = heap
            .elements_for(series.datatype, with, false)?
            .view()
            .codes(0)
            .collect();
        elements.retain(|&element| {
            !integer(element).is_ok_and(|code| unwanted.contains(&(code as u32)))
        });
    } else if all.is_true() {
        elements.retain(|element| !is_blank(element));
    } else if lines.is_true() {
        elements = elements
            .split(is_blank)
            .filter(|word| !word.is_empty())
            .collect::<Vec<_>>()
            .join(&Value::Char(' '.into()));
    } else if head.is_true() || tail.is_true() || series.datatype == Type::Binary {
        elements = stripped(
            &elements,
            head.is_true() || !tail.is_true(),
            tail.is_true() || !head.is_true(),
        );
    } else {
        // Each line is trimmed, and one last line feed is kept.
        let inner = stripped(&elements, true, true);
        let ended = !inner.is_empty()
            && elements
                .iter()
                .rev()
                .take_while(|element| is_blank(element))
                .any(|&element| element == line_feed);
        elements = inner
            .split(|&element| element == line_feed)
            .map(|line| stripped(line, true, true))
            .collect::<Vec<_>>()
            .join(&line_feed);
        elements.extend(ended.then_some(line_feed));
    }
    heap.splice(
        series,
        heap.range(series),
        &heap.buffer(series.id).like(elements),
    )?;
    Ok(whole)
}

fn recase(
    realm: &mut Realm,
    &[value, part, ..]: &Arguments,
    change: fn(u32) -> u32,
) -> Result<Value> {
    if let Value::Char(code) = value {
        return Ok(Value::Char(change(code)));
    }
    let (heap, text) = (&mut realm.heap, series(value)?);
    let range = forward(heap, text, part)?;
    let changed = Buffer::from_codes(
        heap.buffer(text.id)
            .codes(range.start)
            .take(range.len())
            .map(change)
            .collect(),
    );
    heap.splice(text, range, &changed)?;
    Ok(value)
}

fn split(realm: &mut Realm, &[text, delimiter, ..]: &Arguments) -> Result<Value> {
    let (heap, mut rest, search) = (&mut realm.heap, series(text)?, Search::plain(false));
    let (needle, mut fields) = (search.needle(heap, rest, delimiter)?, Vec::new());
    while let Some(found) = search.find_needle(heap, rest, &needle)? {
        heap.reserve(0)?;
        fields.push(
            heap.copy_range(rest, rest.index as usize..found.start)
                .into(),
        );
        rest = rest.at(found.end);
    }
    fields.push(heap.copy_series(rest).into());
    Ok(heap.add_block(fields))
}

fn pad(realm: &mut Realm, &[value, width, left, with, ..]: &Arguments) -> Result<Value> {
    let heap = &mut realm.heap;
    let text = match value.series_of(Type::String) {
        Some(text) => text,
        None => heap.add_series(Type::String, heap.write_value(value, Style::FORM)?.as_str()),
    };
    let missing = (integer(width)?.max(0) as usize).saturating_sub(heap.length(text));
    heap.reserve(4 * missing)?;
    let at = if left.is_true() {
        heap.range(text).start
    } else {
        heap.tail(text)
    };
    heap.splice(
        text,
        at..at,
        &Buffer::from_codes(vec![given(with).map_or(Ok(0x20), integer)? as u32; missing]),
    )?;
    Ok(text.at(0).into())
}
