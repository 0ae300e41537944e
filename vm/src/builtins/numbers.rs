//! Functions of one number.

use rulemill_values::{Money, Type, Value};

use super::arithmetic::{Operation, overflow};
use super::{Arguments, Native, action, given, integer, invalid, native, positive};
use crate::{Realm, Result, Signal};

const SIGNED: &str = "number!|money!|pair!|time!|any-point!";
const MEASURED: &str = "number!|money!|time!|char!";

pub(super) const NATIVES: &[Native] = &[
    action!("negate", SIGNED, Plain(|_, &[value, ..]| negate(value))),
    action!(
        "absolute",
        "number!|money!|pair!|time!|any-point!|char!",
        Plain(absolute)
    ),
    action!(
        "round",
        "number!|money!|time! /to number!|money!|time! /down /floor /ceiling /even /half-down /half-ceiling",
        Plain(round)
    ),
    action!(
        "even?",
        MEASURED,
        Plain(|_, &[value, ..]| test(low_bit(value), |number| number.trunc() % 2.0 == 0.0))
    ),
    action!(
        "odd?",
        MEASURED,
        Plain(|_, &[value, ..]| test(low_bit(value), |number| number.trunc() % 2.0 != 0.0))
    ),
    native!(
        "negative?",
        MEASURED,
        Plain(|_, &[value, ..]| test(value, |number| number < 0.0))
    ),
    native!(
        "positive?",
        MEASURED,
        Plain(|_, &[value, ..]| test(value, |number| number > 0.0))
    ),
    native!(
        "zero?",
        "any-type!",
        Plain(|_, &[value, ..]| Ok(is_zero(value).into()))
    ),
    native!(
        "as-pair",
        "integer!|float! integer!|float!",
        Plain(|_, &[x, y, ..]| Ok(Value::Pair(integer(x)?, integer(y)?)))
    ),
    native!("to-hex", "integer!|long! /size integer!", Plain(to_hex)),
];

fn test(value: Value, holds: fn(f64) -> bool) -> Result<Value> {
    Ok(value.magnitude().is_some_and(holds).into())
}

/// A long loses its last bits as a float, so its parity is told apart.
fn low_bit(value: Value) -> Value {
    value
        .whole()
        .map_or(value, |number| Value::Integer(number as i32 & 1))
}

fn is_zero(value: Value) -> bool {
    match value {
        Value::Pair(x, y) => (x, y) == (0, 0),
        Value::Point2D(x, y) => (x, y) == (0.0, 0.0),
        Value::Point3D(x, y, z) => (x, y, z) == (0.0, 0.0, 0.0),
        Value::Tuple(tuple) => tuple.padded() == [0; 12],
        _ => value.magnitude() == Some(0.0),
    }
}

fn negate(value: Value) -> Result<Value> {
    match value {
        Value::Integer(i32::MIN) => Err(overflow()),
        _ => Operation::Multiply.apply(value, Value::Integer(-1)),
    }
}

fn absolute(_: &mut Realm, &[value, ..]: &Arguments) -> Result<Value> {
    match value {
        Value::Pair(x, y) => x
            .checked_abs()
            .zip(y.checked_abs())
            .map(|(x, y)| Value::Pair(x, y))
            .ok_or_else(overflow),
        Value::Point2D(x, y) => Ok(Value::Point2D(x.abs(), y.abs())),
        Value::Point3D(x, y, z) => Ok(Value::Point3D(x.abs(), y.abs(), z.abs())),
        _ if value.magnitude().is_some_and(f64::is_sign_negative) => negate(value),
        _ => Ok(value),
    }
}

fn round(
    _: &mut Realm,
    &[
        value,
        scale,
        down,
        floor,
        ceiling,
        even,
        half_down,
        half_ceiling,
        ..,
    ]: &Arguments,
) -> Result<Value> {
    if value.datatype() == Type::Long && given(scale).is_none() {
        return Ok(value);
    }
    type Way = fn(f64) -> f64;
    let ways: [(Value, Way); 6] = [
        (down, f64::trunc),
        (floor, f64::floor),
        (ceiling, f64::ceil),
        (even, f64::round_ties_even),
        (half_down, |it| (it.abs() - 0.5).ceil().copysign(it) + 0.0),
        (half_ceiling, |it| (it + 0.5).floor()),
    ];
    let whole = ways
        .iter()
        .find(|(chosen, _)| chosen.is_true())
        .map_or(f64::round as Way, |&(_, way)| way);
    let unit = if value.datatype() == Type::Percent {
        0.01
    } else {
        1.0
    };
    let (number, step) = (
        value.magnitude().ok_or_else(|| invalid(value))?,
        scale.magnitude().unwrap_or(unit).abs(),
    );
    let rounded = match step {
        0.0 => number,
        // Dividing by a whole number gives the nearest float to a decimal, which multiplying by 0.1 does not.
        _ if step < 1.0 && (1.0 / step).fract() == 0.0 => {
            whole(number * (1.0 / step)) / (1.0 / step)
        }
        _ => whole(number / step) * step,
    };
    match (value, given(scale).unwrap_or(value)) {
        (Value::Money(money), _) | (_, Value::Money(money)) => Money::from_float(rounded)
            .and_then(|amount| money.with_units(amount.units()))
            .map(Value::Money)
            .ok_or_else(overflow),
        (Value::Time(_), _) | (_, Value::Time(_)) => Ok(Value::Time(rounded)),
        (_, Value::Integer(_)) => Some(Value::Integer(rounded as i32))
            .filter(|_| f64::from(rounded as i32) == rounded)
            .ok_or_else(overflow),
        (_, Value::Percent(_)) => Ok(Value::Percent(rounded)),
        _ => Ok(Value::Float(rounded)),
    }
}

fn to_hex(
    realm: &mut Realm,
    &[number, size, ..]: &Arguments,
) -> std::result::Result<Value, Signal> {
    let digits = match number {
        Value::Long(long) => format!("{:016X}", long.get() as u64),
        _ => format!("{:08X}", integer(number)?),
    };
    let size = positive(size)?.unwrap_or(usize::MAX).min(digits.len());
    Ok(Value::Word(
        Type::Issue,
        realm.heap.words.intern(&digits[digits.len() - size..]),
    ))
}
