//! Paths, and the parts of values that they and `pick` reach.

use rulemill_values::{Date, Heap, Series, Tuple, Type, TypeSet, Value, Word};

use super::{Search, bitset_has, bitset_set};
use crate::{Result, Signal};

/// Why a step leads nowhere.
pub(crate) enum Miss {
    NoSuchPart,
    NoParts,
    OutOfRange,
    CannotSet,
    Other(Signal),
}

impl<T: Into<Signal>> From<T> for Miss {
    fn from(error: T) -> Miss {
        Miss::Other(error.into())
    }
}

impl Miss {
    /// The error for a `step` into `whole`, in `path`.
    pub fn signal(self, path: Value, whole: Value, step: Value) -> Signal {
        match self {
            Miss::NoSuchPart => Signal::script("invalid-path", &[path, step]),
            Miss::NoParts => {
                Signal::script("bad-path-type", &[path, Value::Datatype(whole.datatype())])
            }
            Miss::OutOfRange => Signal::script("out-of-range", &[step]),
            Miss::CannotSet => Signal::script("bad-path-set", &[path, step]),
            Miss::Other(signal) => signal,
        }
    }
}

fn head(heap: &Heap, path: Series) -> Result<(Word, Value)> {
    match heap.element(path, 0) {
        Some(head @ Value::Word(_, word)) => match heap.words.get(word.slot) {
            Value::Unset => Err(Signal::script("unset-path", &[path.into(), head])),
            value => Ok((word, value)),
        },
        _ => {
            Err(Signal::script("invalid-path", &[path.into()])
                .saying("a path must begin with a word"))
        }
    }
}

/// The values that a path's steps stand for, after the first.
fn selectors(heap: &Heap, path: Series) -> Vec<Value> {
    let selector = |step| {
        if let Value::Word(Type::GetWord, word) = step {
            heap.words.get(word.slot)
        } else {
            step
        }
    };
    heap.elements(path).skip(1).map(selector).collect()
}

/// The value of a path that is itself a value, as `get` takes it.
pub(super) fn get(heap: &mut Heap, path: Series) -> Result<Value> {
    let (start, steps) = (head(heap, path)?.1, selectors(heap, path));
    let step_into =
        |whole, step| part(heap, whole, step).map_err(|miss| miss.signal(path.into(), whole, step));
    steps.into_iter().try_fold(start, step_into)
}

pub(super) fn set(heap: &mut Heap, path: Series, value: Value) -> Result<()> {
    let ((word, whole), steps) = (head(heap, path)?, selectors(heap, path));
    set_steps(heap, path.into(), whole, &steps, value)?
        .into_iter()
        .for_each(|changed| heap.words.set(word.slot, changed));
    Ok(())
}

/// Sets what some steps into `whole` lead to. If `whole` is a scalar, which cannot be changed, its successor is given.
pub(crate) fn set_steps(
    heap: &mut Heap,
    path: Value,
    mut whole: Value,
    steps: &[Value],
    mut value: Value,
) -> Result<Option<Value>> {
    let mut way = Vec::new();
    for (number, &step) in steps.iter().enumerate() {
        way.push((whole, step));
        if number + 1 < steps.len() {
            whole = part(heap, whole, step).map_err(|miss| miss.signal(path, whole, step))?;
        }
    }
    for (whole, step) in way.into_iter().rev() {
        match set_part(heap, whole, step, value).map_err(|miss| miss.signal(path, whole, step))? {
            Some(changed) => value = changed,
            None => return Ok(None),
        }
    }
    Ok(Some(value))
}

/// The index of the element that a number picks.
fn index(series: Series, number: i32) -> Option<usize> {
    let offset = if number > 0 { number - 1 } else { number };
    (series.index as usize)
        .checked_add_signed(offset as isize)
        .filter(|_| number != 0)
}

/// The number, from 0, of the part that a step names or counts.
fn numbered(heap: &Heap, step: Value, names: &[&str]) -> std::result::Result<usize, Miss> {
    match step {
        Value::Integer(number) => usize::try_from(number)
            .ok()
            .filter(|number| (1..=names.len()).contains(number))
            .map(|number| number - 1)
            .ok_or(Miss::OutOfRange),
        Value::Word(_, word) => names
            .iter()
            .position(|&name| name == heap.words.spelling(word.name))
            .ok_or(Miss::NoSuchPart),
        _ => Err(Miss::NoSuchPart),
    }
}

const AXES: [&str; 3] = ["x", "y", "z"];
const CLOCK: [&str; 3] = ["hour", "minute", "second"];
const CALENDAR: [&str; 12] = [
    "date", "year", "month", "day", "zone", "time", "hour", "minute", "second", "weekday",
    "yearday", "timezone",
];

fn clock(seconds: f64, part: usize) -> Value {
    match part {
        0 => Value::Integer((seconds / 3600.0) as i32),
        1 => Value::Integer((seconds % 3600.0 / 60.0) as i32),
        _ => Value::Float((seconds % 60.0 * 1e9).round() / 1e9),
    }
}

pub(super) fn calendar(date: Date, part: usize) -> Value {
    match part {
        0 => Value::Date(date.without_time()),
        1 => Value::Integer(date.year()),
        2 => Value::Integer(date.month_and_day().0),
        3 => Value::Integer(date.month_and_day().1),
        4 | 11 => Value::Time(f64::from(date.zone() * 60)),
        5 => date.time().map_or(Value::None, Value::Time),
        6..=8 => clock(date.time().unwrap_or(0.0), part - 6),
        9 => Value::Integer(date.weekday()),
        _ => Value::Integer(date.ordinal()),
    }
}

#[inline]
pub(crate) fn part(heap: &mut Heap, whole: Value, step: Value) -> std::result::Result<Value, Miss> {
    match (whole, step) {
        (Value::Series(series), Value::Integer(number)) => Ok(index(series, number)
            .and_then(|index| heap.element(series.at(0), index))
            .unwrap_or(Value::None)),
        _ => named_part(heap, whole, step),
    }
}

/// Any part but a series' element at an index.
fn named_part(heap: &mut Heap, whole: Value, step: Value) -> std::result::Result<Value, Miss> {
    Ok(match (whole, step) {
        (Value::Series(email), Value::Word(..)) if email.datatype == Type::Email => {
            let text = heap.text(email).into_owned();
            let (user, host) = text.split_once('@').unwrap_or((&text, ""));
            heap.add_string([user, host][numbered(heap, step, &["user", "host"])?])
        }
        (Value::Series(series), _) => Search::ONE.select(heap, series, step)?,
        (Value::Map(map), _) => heap
            .map_get(map, step, false)
            .map_or(Value::None, |(_, value)| value),
        (Value::Object(id) | Value::Error(id), Value::Word(_, word)) => heap
            .words
            .get(heap.field(id, word).ok_or(Miss::NoSuchPart)?.slot),
        (Value::Object(_) | Value::Error(_), _) => return Err(Miss::NoSuchPart),
        (Value::Bitset(id), _) => bitset_has(heap, id, step)?.into(),
        (Value::Typeset(types), Value::Datatype(datatype)) => types.has(datatype).into(),
        (Value::Pair(x, y), _) => Value::Integer([x, y][numbered(heap, step, &AXES[..2])?]),
        (Value::Point2D(x, y), _) => Value::Float([x, y][numbered(heap, step, &AXES[..2])?].into()),
        (Value::Point3D(x, y, z), _) => {
            Value::Float([x, y, z][numbered(heap, step, &AXES)?].into())
        }
        (Value::Tuple(tuple), _) => Value::Integer(
            tuple.parts()[numbered(heap, step, &[""; 12][..tuple.parts().len()])?].into(),
        ),
        (Value::Time(seconds), _) => clock(seconds, numbered(heap, step, &CLOCK)?),
        (Value::Date(date), _) => calendar(date, numbered(heap, step, &CALENDAR)?),
        _ => return Err(Miss::NoParts),
    })
}

/// Sets a part. A scalar cannot be changed, so its successor is given.
pub(crate) fn set_part(
    heap: &mut Heap,
    whole: Value,
    step: Value,
    value: Value,
) -> std::result::Result<Option<Value>, Miss> {
    let number = || {
        value
            .number()
            .ok_or_else(|| Miss::from(Signal::script("invalid-arg", &[value])))
    };
    match (whole, step) {
        (Value::Series(series), _) => {
            let within = |index: Option<usize>| index.filter(|&index| index < heap.tail(series));
            let index = match step {
                Value::Integer(number) => within(index(series, number)).ok_or(Miss::OutOfRange)?,
                _ => within(Search::ONE.find(heap, series, step)?.map(|found| found.end))
                    .ok_or(Miss::CannotSet)?,
            };
            let element = match value {
                _ if TypeSet::ANY_BLOCK.has(series.datatype) => {
                    heap.set_element(series.id, index, value);
                    return Ok(None);
                }
                Value::Char(code) if series.datatype == Type::Binary => Value::Integer(code as i32),
                Value::Integer(_) if series.datatype == Type::Binary => value,
                Value::Integer(code @ 0..=0x10_FFFF) => Value::Char(code as u32),
                Value::Char(_) => value,
                _ => return Err(Signal::script("invalid-arg", &[value]).into()),
            };
            heap.put(series, index..index + 1, element, true)?;
        }
        (Value::Map(map), _) => heap.map_put(map, step, value, false),
        (Value::Object(id) | Value::Error(id), Value::Word(_, word)) => heap
            .words
            .set(heap.field(id, word).ok_or(Miss::NoSuchPart)?.slot, value),
        (Value::Object(_) | Value::Error(_), _) => return Err(Miss::NoSuchPart),
        (Value::Bitset(id), _) => bitset_set(heap, id, step, value.is_true())?,
        (Value::Pair(x, y), _) => {
            let mut axes = [x, y];
            axes[numbered(heap, step, &AXES[..2])?] = number()? as i32;
            return Ok(Some(Value::Pair(axes[0], axes[1])));
        }
        (Value::Point2D(x, y), _) => {
            let mut axes = [x, y];
            axes[numbered(heap, step, &AXES[..2])?] = number()? as f32;
            return Ok(Some(Value::Point2D(axes[0], axes[1])));
        }
        (Value::Point3D(x, y, z), _) => {
            let mut axes = [x, y, z];
            axes[numbered(heap, step, &AXES)?] = number()? as f32;
            return Ok(Some(Value::Point3D(axes[0], axes[1], axes[2])));
        }
        (Value::Tuple(tuple), _) => {
            let mut parts = tuple.parts().to_vec();
            parts[numbered(heap, step, &[""; 12][..tuple.parts().len()])?] = number()? as u8;
            return Ok(Tuple::new(&parts).map(Value::Tuple));
        }
        (Value::Time(seconds), _) => {
            let part = numbered(heap, step, &CLOCK)?;
            let change = number()? - clock(seconds, part).number().unwrap_or(0.0);
            return Ok(Some(Value::Time(
                seconds + change * [3600.0, 60.0, 1.0][part],
            )));
        }
        (Value::Date(date), _) => {
            let changed =
                super::dates::with_part(date, CALENDAR[numbered(heap, step, &CALENDAR)?], value);
            return Ok(Some(Value::Date(
                changed.ok_or_else(|| super::invalid(value))?,
            )));
        }
        _ => return Err(Miss::NoParts),
    }
    Ok(None)
}
