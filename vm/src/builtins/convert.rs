//! `to` and `make`.

use rulemill_values::lexer::{self, Extent};
use rulemill_values::{Date, Heap, Money, Passing, Series, Tuple, Type, TypeSet, Value};

use super::Next;
use super::{
    Arguments, Native, action, bitsets, contexts, dates, functions, integer, invalid, lexing,
    series,
};
use crate::{Realm, Result, Signal};

pub(super) const NATIVES: &[Native] = &[
    action!(
        "to",
        "any-type! any-type!",
        Plain(|realm, &[target, value, ..]| to(realm, datatype(target), value))
    ),
    action!("make", "any-type! any-type!", Control(make)),
];

pub(super) fn datatype(target: Value) -> Type {
    if let Value::Datatype(datatype) = target {
        datatype
    } else {
        target.datatype()
    }
}

fn make(realm: &mut Realm, &[model, spec, ..]: &Arguments) -> Result<Next> {
    let (heap, target) = (&mut realm.heap, datatype(model));
    let is_size = matches!(spec, Value::Integer(_) | Value::Float(_));
    Ok(Next::Give(match (target, spec.series_of(Type::Block)) {
        (Type::Object, Some(block)) => return contexts::make_object(realm, model.id(), block),
        (Type::Function, Some(block)) => match heap.to_vec(block)[..] {
            [Value::Series(spec), Value::Series(body)]
                if spec.datatype == Type::Block && body.datatype == Type::Block =>
            {
                functions::make_function(heap, spec, body)?
            }
            _ => return Err(Signal::script("bad-func-def", &[spec])),
        },
        (Type::Op, _) if spec.is_function() => {
            let parameters = super::environment(heap, None).parameters(spec);
            match (
                spec,
                parameters
                    .iter()
                    .take_while(|it| it.passing != Passing::Refinement)
                    .count(),
            ) {
                (Value::Function(id) | Value::Op(id), 2) => Value::Op(id),
                (Value::Native(_, id), 2) => Value::Native(Type::Op, id),
                _ => {
                    return Err(Signal::script("bad-op-spec", &[])
                        .saying("an operator must take two arguments"));
                }
            }
        }
        (Type::Logic, _) if spec.number() == Some(0.0) => false.into(),
        (Type::Map, _) if is_size => Value::Map(heap.add_map()),
        _ if is_size && TypeSet::SERIES.has(target) => heap.add_empty(target, 4).into(),
        _ => to(realm, target, spec)?,
    }))
}

pub(super) fn to(realm: &mut Realm, target: Type, value: Value) -> Result<Value> {
    let converted = match target {
        Type::Long => super::longs::convert(&realm.heap, value),
        _ if TypeSet::SCALAR.has(target) => scalar(&mut realm.heap, target, value)?,
        _ if TypeSet::ANY_STRING.has(target) => text(&mut realm.heap, target, value)?,
        _ if TypeSet::ALL_WORD.has(target) => word(&mut realm.heap, target, value)?,
        _ if TypeSet::ANY_BLOCK.has(target) => Some(block(realm, value)?.as_type(target).into()),
        _ => other(&mut realm.heap, target, value)?,
    };
    converted.ok_or_else(|| Signal::script("bad-to-arg", &[Value::Datatype(target), value]))
}

fn other(heap: &mut Heap, target: Type, value: Value) -> Result<Option<Value>> {
    Ok(Some(
        match (target, value, value.series_in(TypeSet::ANY_LIST)) {
            (Type::Logic, ..) => value.is_true().into(),
            (Type::None, ..) => Value::None,
            (Type::Unset, ..) => Value::Unset,
            (Type::Bitset, ..) => bitsets::make_bitset(heap, value)?,
            (Type::Binary, Value::Integer(number), _) => {
                heap.add_binary(number.to_be_bytes().into())
            }
            (Type::Binary, Value::Float(number) | Value::Percent(number), _) => {
                heap.add_binary(number.to_be_bytes().into())
            }
            (Type::Binary, Value::Long(long), _) => {
                heap.add_binary((long.get() as u64).to_be_bytes().into())
            }
            (Type::Binary, Value::Bitset(id), _) => heap.add_binary(heap.bitset(id).bytes.clone()),
            (Type::Binary, ..) => match heap.elements_for(target, value, false) {
                Err(rulemill_values::AddError::NotBytes(_)) => return Ok(None),
                bytes => heap.add_series(target, bytes?).into(),
            },
            (Type::Map, _, Some(pairs)) if heap.length(pairs) % 2 == 1 => {
                return Err(invalid(value));
            }
            (Type::Map, _, Some(pairs)) => heap.map_from(pairs),
            (Type::Map, Value::Map(_), _) => heap.copy(value, rulemill_values::Depth::Shallow)?,
            (Type::Typeset, _, Some(names)) => {
                Value::Typeset(functions::typeset(heap, names).map_err(invalid)?)
            }
            (Type::Error, ..) if value.datatype() == Type::String => {
                Signal::error("user", "message", &[value])
                    .into_raised()?
                    .into_value(heap)
            }
            _ => return Ok(Some(value).filter(|value| value.datatype() == target)),
        },
    ))
}

/// The one value that all of a text is.
fn literal(heap: &mut Heap, text: &str) -> Option<Value> {
    heap.charge(text.len());
    let loaded = lexer::load(
        heap,
        text.as_bytes(),
        Extent {
            first_only: true,
            ..Extent::default()
        },
    )
    .ok()?;
    heap.element(loaded.block?, 0)
        .filter(|_| loaded.end == text.len() && !text.starts_with(lexer::is_blank))
}

fn decoded(heap: &Heap, source: Series) -> Result<String> {
    let bytes = heap
        .buffer(source.id)
        .bytes(source.index as usize)
        .into_owned();
    heap.charge(bytes.len());
    String::from_utf8(bytes).map_err(|_| Signal::error("access", "invalid-utf8", &[source.into()]))
}

fn scalar(heap: &mut Heap, target: Type, value: Value) -> Result<Option<Value>> {
    match value {
        _ if value.datatype() == target => Ok(Some(value)),
        Value::Series(source) if TypeSet::ANY_BLOCK.has(source.datatype) => {
            Ok(from_parts(target, &heap.to_vec(source)))
        }
        Value::Series(source) if target == Type::Char && source.datatype != Type::Binary => {
            Ok(heap.element(source, 0))
        }
        Value::Series(source) if source.datatype == Type::Binary => Ok(from_bytes(
            target,
            &heap.buffer(source.id).bytes(source.index as usize),
        )),
        Value::Series(source) => {
            let text = heap.text(source);
            heap.charge(text.len());
            match lexer::scalar(
                if target == Type::Integer {
                    &text
                } else {
                    text.trim_matches([' ', '\t'])
                }
                .as_bytes(),
            ) {
                Some(read) if read.datatype() == target => Ok(Some(read)),
                Some(read)
                    if read.number().is_some()
                        && !matches!(target, Type::Integer | Type::Tuple | Type::Pair) =>
                {
                    from_number(target, read)
                }
                _ => Ok(None),
            }
        }
        Value::Word(Type::Issue, word) if target == Type::Integer => {
            Ok(u32::from_str_radix(heap.spelling(word), 16)
                .ok()
                .map(|bits| Value::Integer(bits as i32)))
        }
        Value::Date(date) if target == Type::Integer => {
            from_number(target, Value::Float(dates::to_unix(date).floor()))
        }
        Value::Integer(seconds) if target == Type::Date => {
            Ok(dates::from_unix(seconds.into()).map(Value::Date))
        }
        Value::Pair(x, y) if target == Type::Point2D => {
            Ok(Some(Value::Point2D(x as f32, y as f32)))
        }
        Value::Point2D(x, y) if target == Type::Pair => Ok(Some(Value::Pair(x as i32, y as i32))),
        _ => from_number(target, value),
    }
}

fn from_number(target: Type, value: Value) -> Result<Option<Value>> {
    let Some(number) = value.magnitude() else {
        return Ok(None);
    };
    let whole = Some(number as i32).filter(|&whole| f64::from(whole) == number.trunc());
    let too_big = || Signal::script("type-limit", &[Value::Datatype(target)]);
    Ok(Some(match target {
        Type::Integer => Value::Integer(whole.ok_or_else(too_big)?),
        Type::Float => Value::Float(number),
        Type::Percent => Value::Percent(number),
        Type::Money => Value::Money(Money::from_float(number).ok_or_else(too_big)?),
        Type::Time => Value::Time(
            Some(number)
                .filter(|seconds| seconds.is_finite())
                .ok_or_else(too_big)?,
        ),
        Type::Pair => whole
            .map(|axis| Value::Pair(axis, axis))
            .ok_or_else(too_big)?,
        Type::Point2D => Value::Point2D(number as f32, number as f32),
        Type::Point3D => Value::Point3D(number as f32, number as f32, number as f32),
        Type::Char => Value::Char(
            whole
                .filter(|code| (0..=0x10_FFFF).contains(code))
                .ok_or_else(|| Signal::script("out-of-range", &[value]))? as u32,
        ),
        _ => return Ok(None),
    }))
}

fn from_bytes(target: Type, bytes: &[u8]) -> Option<Value> {
    let big_endian = |most: usize| {
        bytes
            .iter()
            .take(most)
            .fold(0, |bits, &byte| bits << 8 | u64::from(byte))
    };
    match target {
        Type::Integer => Some(Value::Integer(big_endian(4) as i32)),
        Type::Float => Some(Value::Float(f64::from_bits(big_endian(8)))),
        Type::Tuple => Tuple::new(&bytes[..bytes.len().min(12)]).map(Value::Tuple),
        Type::Char => bytes[..bytes.len().min(4)]
            .utf8_chunks()
            .next()?
            .valid()
            .chars()
            .next()
            .map(|letter| Value::Char(letter.into())),
        _ => None,
    }
}

fn from_parts(target: Type, parts: &[Value]) -> Option<Value> {
    if target == Type::Date {
        let [first, month, last] =
            [0, 1, 2].map(|index| parts.get(index).and_then(|&part| integer(part).ok()));
        let date = if first? > 31 {
            Date::new(first?, month?, last?)
        } else {
            Date::new(last?, month?, first?)
        }?;
        return match parts[3..] {
            [] => Some(date),
            [Value::Time(seconds)] => date.with_time(seconds),
            ref clock => date.with_time(from_parts(Type::Time, clock)?.magnitude()?),
        }
        .map(Value::Date);
    }
    let numbers = parts
        .iter()
        .map(|&part| part.magnitude())
        .collect::<Option<Vec<_>>>()?;
    match (target, &numbers[..]) {
        (Type::Pair, &[x, y]) => Some(Value::Pair(x as i32, y as i32)),
        (Type::Point2D, &[x, y]) => Some(Value::Point2D(x as f32, y as f32)),
        (Type::Point3D, &[x, y, z]) => Some(Value::Point3D(x as f32, y as f32, z as f32)),
        (Type::Time, [_] | [_, _] | [_, _, _]) => Some(
            numbers
                .iter()
                .zip([3600.0, 60.0, 1.0])
                .map(|(count, unit)| count * unit)
                .sum(),
        )
        .filter(|seconds: &f64| seconds.is_finite())
        .map(Value::Time),
        (Type::Tuple, _) => Tuple::new(
            &numbers
                .iter()
                .map(|&part| u8::try_from(part as i64).ok())
                .collect::<Option<Vec<_>>>()?,
        )
        .map(Value::Tuple),
        _ => None,
    }
}

fn text(heap: &mut Heap, target: Type, value: Value) -> Result<Option<Value>> {
    let buffer = match value {
        Value::None | Value::Unset => return Ok(None),
        Value::Series(source) if source.datatype == Type::Binary => {
            decoded(heap, source)?.as_str().into()
        }
        Value::Series(tag) if tag.datatype == Type::Tag => {
            heap.buffer(tag.id).slice(heap.range(tag))
        }
        _ => heap.elements_for(target, value, false)?,
    };
    heap.charge(buffer.len());
    Ok(Some(heap.add_series(target, buffer).into()))
}

fn word(heap: &mut Heap, target: Type, value: Value) -> Result<Option<Value>> {
    let text = match value {
        Value::Word(_, word) => return Ok(Some(Value::Word(target, word))),
        Value::Datatype(datatype) => datatype.name().into(),
        Value::Logic(logic) => logic.to_string(),
        Value::Char(code) => rulemill_values::lossy_char(code).into(),
        Value::Series(source) if TypeSet::ANY_STRING.has(source.datatype) => {
            heap.text(source).into_owned()
        }
        _ => return Ok(None),
    };
    let mark = match target {
        Type::Issue => "#",
        Type::Refinement => "/",
        _ => "",
    };
    let text = text.trim_matches([' ', '\t']);
    match literal(
        heap,
        &format!(
            "{mark}{}",
            text.strip_prefix(mark)
                .filter(|rest| !rest.is_empty())
                .unwrap_or(text)
        ),
    ) {
        Some(Value::Word(_, word)) => Ok(Some(Value::Word(target, word))),
        _ => Err(Signal::script("invalid-chars", &[value])),
    }
}

fn block(realm: &mut Realm, value: Value) -> Result<Series> {
    let set_word = |key| {
        if let Value::Word(Type::Word, word) = key {
            Value::Word(Type::SetWord, word)
        } else {
            key
        }
    };
    let values = match value {
        Value::Series(source) if TypeSet::ANY_BLOCK.has(source.datatype) => {
            return Ok(realm.heap.copy_series(source));
        }
        Value::Series(source) if source.datatype == Type::String => {
            return lexing::load_all(realm, source);
        }
        Value::Map(_) | Value::Object(_) | Value::Error(_) => contexts::pairs(&realm.heap, value)
            .into_iter()
            .flat_map(|(key, value)| [set_word(key), value])
            .collect(),
        Value::Typeset(types) => types
            .iter()
            .map(|datatype| realm.heap.word(datatype.name()))
            .collect(),
        _ => vec![value],
    };
    series(realm.heap.add_block(values))
}
