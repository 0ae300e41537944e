//! Roots, logarithms, angles, shifts, sums, and `math`.

use rulemill_values::{Heap, Series, Type, Value};

use super::arithmetic::Operation;
use super::{Arguments, Native, Next, function, integer, invalid, native, series};
use crate::{Realm, Result, Signal};

/// A function from a number to a float.
macro_rules! real {
    ($name:literal, $function:expr) => {
        native!(
            $name,
            "number!",
            Plain(|_, &[value, ..]| Ok(Value::Float($function(number(value)?))))
        )
    };
}
/// A function of an angle, which is in degrees unless `/radians`.
macro_rules! of_angle {
    ($name:literal, $function:expr) => {
        native!(
            $name,
            "number! /radians",
            Plain(|_, &[angle, radians, ..]| {
                let angle = if radians.is_true() {
                    number(angle)?
                } else {
                    number(angle)?.to_radians()
                };
                // Pi has no exact float, so what should be zero comes out a little beside it.
                Ok(Value::Float(
                    Some($function(angle))
                        .filter(|it: &f64| it.is_nan() || it.abs() > f64::EPSILON)
                        .unwrap_or(0.0),
                ))
            })
        )
    };
}
/// A function that gives such an angle.
macro_rules! to_angle {
    ($name:literal, $function:expr) => {
        native!(
            $name,
            "number! /radians",
            Plain(|_, &[value, radians, ..]| Ok(angle($function(number(value)?), radians)))
        )
    };
}

pub(super) const NATIVES: &[Native] = &[
    real!("sqrt", f64::sqrt),
    real!("square-root", f64::sqrt),
    real!("exp", f64::exp),
    real!("log-10", f64::log10),
    real!("log-2", f64::log2),
    real!("log-e", f64::ln),
    real!("sin", f64::sin),
    real!("cos", f64::cos),
    real!("tan", f64::tan),
    real!("asin", f64::asin),
    real!("acos", f64::acos),
    real!("atan", f64::atan),
    of_angle!("sine", f64::sin),
    of_angle!("cosine", f64::cos),
    of_angle!("tangent", f64::tan),
    to_angle!("arcsine", f64::asin),
    to_angle!("arccosine", f64::acos),
    to_angle!("arctangent", f64::atan),
    native!(
        "arctangent2",
        "number! number! /radians",
        Plain(|_, &[y, x, radians, ..]| Ok(angle(number(y)?.atan2(number(x)?), radians)))
    ),
    function!(
        "atan2",
        "number! number!",
        Plain(|_, &[y, x, ..]| Ok(Value::Float(number(y)?.atan2(number(x)?))))
    ),
    native!(
        "NaN?",
        "number!",
        Plain(|_, &[value, ..]| Ok(number(value)?.is_nan().into()))
    ),
    native!(
        "sign?",
        "number!|money!|time!",
        Plain(|_, &[value, ..]| {
            Ok(Value::Integer(
                number(value)?
                    .partial_cmp(&0.0)
                    .map_or(0, |order| order as i32),
            ))
        })
    ),
    function!(
        "mod",
        "number!|money!|char!|time! number!|money!|char!|time!",
        Plain(modulus)
    ),
    native!(
        "shift",
        "integer! integer! /left /logical",
        Plain(|_, &[bits, by, left, logical, ..]| {
            shift(bits, by, left.is_true(), logical.is_true())
        })
    ),
    function!(
        "shift-left",
        "integer! integer!",
        Plain(|_, &[bits, by, ..]| shift(bits, by, true, false))
    ),
    function!(
        "shift-right",
        "integer! integer!",
        Plain(|_, &[bits, by, ..]| shift(bits, by, false, false))
    ),
    function!(
        "shift-logical",
        "integer! integer!",
        Plain(|_, &[bits, by, ..]| shift(bits, by, false, true))
    ),
    function!(
        "sum",
        "any-list!",
        Plain(|realm, &[values, ..]| sum(&realm.heap, series(values)?))
    ),
    function!("average", "any-list!", Plain(average)),
    function!(
        "math",
        "block!|paren! /safe",
        Control(|realm, &[code, ..]| {
            grouped(&mut realm.heap, series(code)?, 0).map(Next::Evaluate)
        })
    ),
];

fn number(value: Value) -> Result<f64> {
    value.magnitude().ok_or_else(|| invalid(value))
}

fn angle(radians: f64, in_radians: Value) -> Value {
    Value::Float(if in_radians.is_true() {
        radians
    } else {
        radians.to_degrees()
    })
}

fn modulus(_: &mut Realm, &[value, divisor, ..]: &Arguments) -> Result<Value> {
    let rest = Operation::Remainder.apply(value, divisor)?;
    if number(rest)? < 0.0 {
        Operation::Add.apply(rest, divisor)
    } else {
        Ok(rest)
    }
}

fn shift(bits: Value, by: Value, is_left: bool, is_logical: bool) -> Result<Value> {
    let (bits, by) = (integer(bits)?, integer(by)? as u32);
    Ok(Value::Integer(match (is_left, is_logical) {
        (true, _) => bits.wrapping_shl(by),
        (_, true) => (bits as u32).wrapping_shr(by) as i32,
        _ => bits.wrapping_shr(by),
    }))
}

fn sum(heap: &Heap, values: Series) -> Result<Value> {
    let mut values = heap.to_vec(values).into_iter();
    let first = values.next().unwrap_or(Value::Integer(0));
    values.try_fold(first, |total, value| Operation::Add.apply(total, value))
}

fn average(realm: &mut Realm, &[values, ..]: &Arguments) -> Result<Value> {
    match realm.heap.length(series(values)?) {
        0 => Ok(Value::None),
        count => {
            Operation::Divide.apply(sum(&realm.heap, series(values)?)?, Value::from_count(count))
        }
    }
}

/// A copy of some code with parens round its powers, and then round its products.
fn grouped(heap: &mut Heap, code: Series, depth: usize) -> Result<Series> {
    if depth > 200 {
        return Err(Signal::stack_overflow());
    }
    let mut values = heap.to_vec(code);
    for value in &mut values {
        if let Some(paren) = value.series_of(Type::Paren) {
            *value = grouped(heap, paren, depth + 1)?.into();
        }
    }
    // Powers group to the right, so they are read backward.
    for (names, is_backward) in [(&["**"][..], true), (&["*", "/", "%", "//"], false)] {
        let mut done: Vec<Value> = Vec::new();
        if is_backward {
            values.reverse();
        }
        for value in values {
            done.push(value);
            if let [.., first, Value::Word(Type::Word, operator), second] = done[..]
                && names.contains(&heap.words.spelling(operator.name))
            {
                let [left, right] = if is_backward {
                    [second, first]
                } else {
                    [first, second]
                };
                done.truncate(done.len() - 3);
                done.push(
                    heap.add_series(
                        Type::Paren,
                        vec![left, Value::Word(Type::Word, operator), right],
                    )
                    .into(),
                );
            }
        }
        values = done;
        if is_backward {
            values.reverse();
        }
    }
    heap.reserve(0)?;
    Ok(heap.add_series(Type::Paren, values))
}
