//! Paths, and the parts of values that they and `pick` reach.

use rulemill_values::{Date, Heap, Id, Series, Tuple, Type, TypeSet, Value, Word};

use crate::natives::{self, Search};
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
            Miss::NoParts => Signal::script("bad-path-type", &[path, Value::Datatype(whole.datatype())]),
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
        _ => Err(Signal::script("invalid-path", &[path.into()]).saying("a path must begin with a word")),
    }
}

/// The value that a step stands for. `parens` holds the values of the parens that are still to come.
fn selector(heap: &Heap, step: Value, parens: &mut &[Value]) -> Value {
    match step {
        Value::Word(Type::GetWord, word) => heap.words.get(word.slot),
        _ if step.datatype() == Type::Paren => parens.split_off_first().copied().unwrap_or(step),
        _ => step,
    }
}

/// A path's value. If it `calls`, that is the first function on the way, with the number of steps to it.
pub(crate) fn get(heap: &mut Heap, path: Series, mut parens: &[Value], calls: bool) -> Result<(Value, u32)> {
    let (mut value, mut steps) = (head(heap, path)?.1, 1);
    while !(calls && value.is_function()) {
        let Some(step) = heap.element(path, steps) else { return Ok((value, 0)) };
        let step = selector(heap, step, &mut parens);
        value = part(heap, value, step).map_err(|miss| miss.signal(path.into(), value, step))?;
        steps += 1;
    }
    Ok((value, steps as u32))
}

pub(crate) fn set(heap: &mut Heap, path: Series, mut parens: &[Value], mut value: Value) -> Result<()> {
    let (word, mut whole) = head(heap, path)?;
    let (mut way, length) = (Vec::new(), heap.length(path));
    for offset in 1..length {
        let step = selector(heap, heap.element(path, offset).unwrap_or_default(), &mut parens);
        way.push((whole, step));
        if offset + 1 < length {
            whole = part(heap, whole, step).map_err(|miss| miss.signal(path.into(), whole, step))?;
        }
    }
    // A scalar is changed by replacing it in what holds it.
    for (whole, step) in way.into_iter().rev() {
        match set_part(heap, whole, step, value).map_err(|miss| miss.signal(path.into(), whole, step))? {
            Some(changed) => value = changed,
            None => return Ok(()),
        }
    }
    heap.words.set(word.slot, value);
    Ok(())
}

/// The word for a field of an object or an error.
pub(crate) fn field(heap: &Heap, object: Id, word: Word) -> Option<Word> {
    if object == natives::GLOBAL_CONTEXT {
        Some(heap.words.global(word.spelling))
    } else {
        heap.context(object).find(word.name)
    }
}

/// The index of the element that a number picks.
fn index(series: Series, number: i32) -> Option<usize> {
    let offset = if number > 0 { number - 1 } else { number };
    (series.index as usize).checked_add_signed(offset as isize).filter(|_| number != 0)
}

/// The number, from 0, of the part that a step names or counts.
fn numbered(heap: &Heap, step: Value, names: &[&str]) -> std::result::Result<usize, Miss> {
    match step {
        Value::Integer(number) => usize::try_from(number)
            .ok()
            .filter(|number| (1..=names.len()).contains(number))
            .map(|number| number - 1)
            .ok_or(Miss::OutOfRange),
        Value::Word(_, word) => {
            names.iter().position(|&name| name == heap.words.spelling(word.name)).ok_or(Miss::NoSuchPart)
        }
        _ => Err(Miss::NoSuchPart),
    }
}

const AXES: [&str; 3] = ["x", "y", "z"];
const CLOCK: [&str; 3] = ["hour", "minute", "second"];
const CALENDAR: [&str; 11] =
    ["date", "year", "month", "day", "zone", "time", "hour", "minute", "second", "weekday", "yearday"];

fn clock(seconds: f64, part: usize) -> Value {
    match part {
        0 => Value::Integer((seconds / 3600.0) as i32),
        1 => Value::Integer((seconds % 3600.0 / 60.0) as i32),
        _ => Value::Float((seconds % 60.0 * 1e9).round() / 1e9),
    }
}

fn calendar(date: Date, part: usize) -> Value {
    match part {
        0 => Value::Date(date.without_time()),
        1 => Value::Integer(date.year()),
        2 => Value::Integer(date.month_and_day().0),
        3 => Value::Integer(date.month_and_day().1),
        4 => Value::Time(f64::from(date.zone() * 60)),
        5 => date.time().map_or(Value::None, Value::Time),
        6..=8 => clock(date.time().unwrap_or(0.0), part - 6),
        9 => Value::Integer(date.weekday()),
        _ => Value::Integer(date.ordinal()),
    }
}

pub(crate) fn part(heap: &mut Heap, whole: Value, step: Value) -> std::result::Result<Value, Miss> {
    Ok(match (whole, step) {
        (Value::Series(series), Value::Integer(number)) => {
            index(series, number).and_then(|index| heap.buffer(series.id).get(index)).unwrap_or(Value::None)
        }
        (Value::Series(email), Value::Word(..)) if email.datatype == Type::Email => {
            let text = heap.text(email).into_owned();
            let (user, host) = text.split_once('@').unwrap_or((&text, ""));
            heap.add_string([user, host][numbered(heap, step, &["user", "host"])?])
        }
        (Value::Series(series), _) => Search::ONE.select(heap, series, step)?,
        (Value::Map(map), _) => heap.map_get(map, step, false).map_or(Value::None, |(_, value)| value),
        (Value::Object(id) | Value::Error(id), Value::Word(_, word)) => {
            heap.words.get(field(heap, id, word).ok_or(Miss::NoSuchPart)?.slot)
        }
        (Value::Object(_) | Value::Error(_), _) => return Err(Miss::NoSuchPart),
        (Value::Bitset(id), _) => natives::bitset_has(heap, id, step)?.into(),
        (Value::Typeset(types), Value::Datatype(datatype)) => types.has(datatype).into(),
        (Value::Pair(x, y), _) => Value::Integer([x, y][numbered(heap, step, &AXES[..2])?]),
        (Value::Point2D(x, y), _) => Value::Float([x, y][numbered(heap, step, &AXES[..2])?].into()),
        (Value::Point3D(x, y, z), _) => Value::Float([x, y, z][numbered(heap, step, &AXES)?].into()),
        (Value::Tuple(tuple), _) => {
            Value::Integer(tuple.parts()[numbered(heap, step, &[""; 12][..tuple.parts().len()])?].into())
        }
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
    let number = || value.number().ok_or_else(|| Miss::from(Signal::script("invalid-arg", &[value])));
    match (whole, step) {
        (Value::Series(series), _) => {
            let within = |index: Option<usize>| index.filter(|&index| index < heap.tail(series));
            let index = match step {
                Value::Integer(number) => within(index(series, number)).ok_or(Miss::OutOfRange)?,
                _ => within(Search::ONE.find(heap, series, step)?.map(|found| found.end)).ok_or(Miss::CannotSet)?,
            };
            let element = match value {
                _ if TypeSet::ANY_BLOCK.has(series.datatype) => value,
                Value::Char(code) if series.datatype == Type::Binary => Value::Integer(code as i32),
                Value::Integer(_) if series.datatype == Type::Binary => value,
                Value::Integer(code @ 0..=0x10_FFFF) => Value::Char(code as u32),
                Value::Char(_) => value,
                _ => return Err(Signal::script("invalid-arg", &[value]).into()),
            };
            heap.put(series, index..index + 1, element, true)?;
        }
        (Value::Map(map), _) => heap.map_put(map, step, value, false),
        (Value::Object(id) | Value::Error(id), Value::Word(_, word)) => {
            heap.words.set(field(heap, id, word).ok_or(Miss::NoSuchPart)?.slot, value)
        }
        (Value::Object(_) | Value::Error(_), _) => return Err(Miss::NoSuchPart),
        (Value::Bitset(id), _) => natives::bitset_set(heap, id, step, value.is_true())?,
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
            return Ok(Some(Value::Time(seconds + change * [3600.0, 60.0, 1.0][part])));
        }
        (Value::Date(_), _) => return Err(Miss::CannotSet),
        _ => return Err(Miss::NoParts),
    }
    Ok(None)
}
