//! Yielding from any input, and reading fields.

use std::borrow::Cow;

use rulemill_compiler::{Conversion, FieldTag, InputKind, Reg};
use rulemill_values::{Capture, Slot, Style, Type, Value};

use super::{Context, Flow, matching};
use crate::results::{Item, Kind, Placing};
use crate::{Limit, Result, Signal};

/// Where the value of the instruction goes. The log then has room for it.
pub fn placing(cx: &mut Context<'_, '_>, start: Reg, log: Reg, field: FieldTag) -> Result<Placing> {
    cx.run.log.make_room(&cx.vm.heap, 1)?;
    let (start, end) = (*cx.register(start), cx.run.at.min(cx.reader().tail()));
    Ok(Placing {
        mark: cx.log_mark(log),
        field,
        start: start.min(end),
        end,
    })
}

pub fn convert(cx: &mut Context<'_, '_>, how: Conversion, placing: Placing) -> Result<Flow> {
    use Conversion::*;
    let (log, input) = (&mut cx.run.log, cx.outside.borrowed);
    let is_plain = cx.run.input.series.is_none() && (cx.vm.decoder.is_none() || input.is_text());
    cx.vm.heap.charge(
        placing
            .end
            .saturating_sub(placing.start)
            .min(log.length() - placing.mark)
            / 8,
    );
    let is_logged = if is_plain {
        log.convert(how, input, placing)
    } else {
        log.convert_values(how, input, placing)
    };
    if is_logged {
        return Ok(Flow::Next);
    }
    let is_logged = match how {
        Map => map(cx, placing).map(|()| true)?,
        Join => join(cx, placing).map(|()| true)?,
        SingleOrInput if log.chain(placing.mark..log.length()).next().is_none() => {
            let is_element =
                cx.reader().kind() == InputKind::Block && placing.end == placing.start + 1;
            return convert(cx, if is_element { Element } else { Input }, placing);
        }
        Single | Shared | SingleOrInput | List => {
            let message =
                "this rule yields more than one value where one is wanted; gather them with `list`";
            return Err(Signal::script("parse-rule", &[cx.written()]).saying(message));
        }
        _ => from_input(cx, how, placing)?,
    };
    if !is_logged {
        refuse(cx, how, placing);
    }
    Ok(is_logged.into())
}

/// Notes a conversion that has failed, for the explanation.
fn refuse(cx: &mut Context<'_, '_>, how: Conversion, placing: Placing) {
    let [start, end] = [placing.start, placing.end].map(|at| cx.reader().outermost_index(at));
    let faults = &mut cx.run.faults;
    if faults.lookaheads == 0
        && faults
            .refusal
            .as_ref()
            .is_none_or(|(_, known)| known.end <= end)
    {
        faults.refusal = Some((how, start..end));
    }
}

fn fitting(fits: bool) -> Result<bool> {
    if fits {
        Ok(true)
    } else {
        Err(Limit::Memory.into())
    }
}

/// The conversions of the input itself. What is taken from an input in the heap is copied, since that may be edited.
fn from_input(cx: &mut Context<'_, '_>, how: Conversion, placing: Placing) -> Result<bool> {
    let (span, kind) = (placing.start..placing.end, cx.reader().kind());
    cx.vm.heap.charge(span.len() / 4);
    if kind == InputKind::Block && matches!(how, Conversion::Input | Conversion::Element) {
        let value = if how == Conversion::Element {
            cx.reader().element(span.start)
        } else {
            cx.reader()
                .copy(span)?
                .series_in(rulemill_values::TypeSet::SERIES)
                .map_or(Value::None, |it| it.as_type(Type::Block).into())
        };
        cx.run.log.push_value(&cx.vm.heap, value, placing);
        return Ok(true);
    }
    let copy = cx
        .run
        .input
        .series
        .map(|series| cx.vm.heap.copy_range(series, span.clone()));
    let (heap, log) = (&cx.vm.heap, &mut cx.run.log);
    let bytes: Cow<'_, [u8]> = match (copy, kind) {
        (None, _) => cx
            .outside
            .borrowed
            .bytes()
            .get(span)
            .unwrap_or_default()
            .into(),
        (Some(copy), InputKind::Binary) => heap.buffer(copy.id).bytes(0),
        (Some(copy), InputKind::Text) => heap.text(copy).into_owned().into_bytes().into(),
        (Some(copy), _) => heap
            .write_value(copy.as_type(Type::Block).into(), Style::FORM)?
            .into_bytes()
            .into(),
    };
    heap.reserve_beside(log.footprint() + bytes.len())?;
    let text = || match cx.vm.decoder.as_ref().filter(|_| kind == InputKind::Binary) {
        Some(decode) => decode(&bytes).map(Cow::Owned),
        None => str::from_utf8(&bytes).ok().map(Cow::Borrowed),
    };
    match how {
        Conversion::Number(_) | Conversion::Varint => Ok(log.convert_number(how, &bytes, placing)),
        Conversion::Binary => fitting(log.push_bytes(&bytes, placing)),
        Conversion::Input if kind == InputKind::Binary => fitting(log.push_bytes(&bytes, placing)),
        Conversion::Input | Conversion::String => {
            text().map_or(Ok(false), |text| fitting(log.push_text(&text, placing)))
        }
        _ => Ok(text().is_some_and(|text| log.convert_number(how, text.as_bytes(), placing))),
    }
}

/// The entry at `index` as a value of the heap.
pub fn build(cx: &mut Context<'_, '_>, index: usize) -> Result<Value> {
    let value = cx
        .run
        .log
        .build(index, cx.outside.borrowed, &mut cx.vm.realm.heap, None);
    cx.vm.heap.reserve(0)?;
    Ok(value)
}

fn formed(cx: &mut Context<'_, '_>, index: usize) -> Result<String> {
    if let Item::Text(text) = cx.run.log.item(index, cx.outside.borrowed) {
        return Ok(text.into());
    }
    let value = build(cx, index)?;
    Ok(cx.vm.heap.write_value(value, Style::FORM)?)
}

fn values_from(cx: &mut Context<'_, '_>, mark: usize) -> Vec<usize> {
    let mut indexes: Vec<_> = cx.run.log.chain(mark..cx.run.log.length()).collect();
    cx.vm.heap.charge(indexes.len());
    indexes.reverse();
    indexes
}

fn join(cx: &mut Context<'_, '_>, placing: Placing) -> Result<()> {
    let mut text = String::new();
    for index in values_from(cx, placing.mark) {
        text += &formed(cx, index)?;
        cx.vm
            .heap
            .reserve_beside(cx.run.log.footprint() + 2 * text.len())?;
    }
    fitting(cx.run.log.push_text(&text, placing)).map(drop)
}

/// A map some of whose keys must be formed.
fn map(cx: &mut Context<'_, '_>, placing: Placing) -> Result<()> {
    let indexes = values_from(cx, placing.mark);
    if indexes.len() % 2 == 1 {
        let message = format!(
            "`as map!` needs a value for each key, but its rule yields {} in all",
            indexes.len()
        );
        return Err(Signal::script("parse-rule", &[cx.written()]).saying(message));
    }
    cx.run.log.make_room(&cx.vm.heap, indexes.len() + 2)?;
    cx.run.log.push_marker(Kind::Gap, placing.mark);
    for pair in indexes.chunks_exact(2) {
        let key = formed(cx, pair[0])?;
        let log = &mut cx.run.log;
        let span = log.span(pair[0]);
        fitting(log.push_text(
            &key,
            Placing {
                mark: log.length(),
                field: FieldTag::NONE,
                start: span.start,
                end: span.end,
            },
        ))?;
        log.push_copy(pair[1], log.length(), FieldTag::NONE);
    }
    fitting(
        cx.run
            .log
            .convert_values(Conversion::Map, cx.outside.borrowed, placing),
    )
    .map(drop)
}

fn find_field(cx: &mut Context<'_, '_>, field: FieldTag) -> Option<usize> {
    let (found, steps) = cx.run.log.find_field(field);
    cx.vm.heap.charge(steps);
    found
}

pub fn load_field(cx: &mut Context<'_, '_>, word: Slot, field: FieldTag) -> Result<()> {
    let found = find_field(cx, field);
    let span = found.and_then(|index| cx.run.log.plain_span(index, cx.outside.borrowed));
    let value = match (found, span) {
        (_, Some(span)) if cx.run.input.series.is_none() => {
            Value::Capture(Capture::between(span.start, span.end))
        }
        (Some(index), _) => build(cx, index)?,
        (None, _) => Value::None,
    };
    cx.vm.heap.words.capture(word, value);
    Ok(())
}

/// A count beyond 32 bits is taken as the greatest, which no input is long enough for.
pub fn count_of(item: Item<'_>) -> Option<i32> {
    let number = match item {
        Item::Signed(number) => number.into(),
        Item::Unsigned(number) => number.into(),
        Item::Stored(value) => value.whole()?,
        _ => return None,
    };
    Some(number.clamp(-1, i128::from(i32::MAX)) as i32)
}

pub fn match_field(cx: &mut Context<'_, '_>, field: FieldTag, cased: bool) -> Result<Flow> {
    let Some(index) = find_field(cx, field) else {
        return Ok(Flow::Fail);
    };
    let (item, input) = (
        cx.run.log.item(index, cx.outside.borrowed),
        cx.outside.borrowed,
    );
    let wanted = match item {
        Item::None => return Ok(Flow::Fail),
        _ if count_of(item).is_some() => return Ok(Flow::Fail),
        Item::Text(text) => Some(text.as_bytes()),
        Item::Bytes(bytes) => Some(bytes).filter(|_| !input.is_text()),
        _ => None,
    };
    if let Some(wanted) = wanted.filter(|_| cx.run.input.series.is_none()) {
        cx.vm.heap.charge(wanted.len() / 8);
        let rest = input
            .bytes()
            .get(cx.run.at..cx.run.input.limit.min(input.bytes().len()))
            .unwrap_or_default();
        if rest.starts_with(wanted) {
            cx.run.at += wanted.len();
            return Ok(Flow::Next);
        } else if cx.outside.is_open && wanted.starts_with(rest) {
            return Ok(Flow::Exit(super::Exit::Starved));
        } else if cased || !input.is_text() {
            return Ok(Flow::Fail);
        }
    }
    let value = build(cx, index)?;
    Ok(matching::match_value(cx, value, cased, true))
}
