//! The operators on numbers and other scalars.

use rulemill_values::{Date, Heap, Money, Tuple, Type, Value};

use super::longs::{self, Shift};
use super::{Arguments, Native, bitsets, infix, integer};
use crate::{Realm, Result, Signal};

const SCALARS: &str = "scalar! scalar!";
const BITS: &str = "logic!|integer!|long!|char!|binary!|bitset!|typeset!|pair!|tuple! logic!|integer!|long!|char!|binary!|bitset!|typeset!|datatype!|pair!|tuple!";
const INTEGERS: &str = "integer!|long! integer!|long!";

pub(super) const NATIVES: &[Native] = &[
    infix!("+", "add": Action; SCALARS, |_, &[left, right, ..]| Operation::Add.apply(left, right)),
    infix!("-", "subtract": Action; SCALARS, |_, &[left, right, ..]| Operation::Subtract.apply(left, right)),
    infix!("*", "multiply": Action; SCALARS, |_, &[left, right, ..]| Operation::Multiply.apply(left, right)),
    infix!("/", "divide": Action; SCALARS, |_, &[left, right, ..]| Operation::Divide.apply(left, right)),
    infix!("%", "remainder": Action; SCALARS, |_, &[left, right, ..]| Operation::Remainder.apply(left, right)),
    infix!("//", "modulo": Function; SCALARS, |_, &[left, right, ..]| Operation::Modulo.apply(left, right)),
    infix!("**", "power": Action; "number! number!", power),
    infix!("and", "and~": Action; BITS, |realm, &[left, right, ..]| bitwise(&mut realm.heap, left, right, |a, b| a & b)),
    infix!("or", "or~": Action; BITS, |realm, &[left, right, ..]| bitwise(&mut realm.heap, left, right, |a, b| a | b)),
    infix!("xor", "xor~": Action; BITS, |realm, &[left, right, ..]| bitwise(&mut realm.heap, left, right, |a, b| a ^ b)),
    infix!("<<"; INTEGERS, |_, &[bits, count, ..]| longs::shift(Shift::Left, bits, count)),
    infix!(">>"; INTEGERS, |_, &[bits, count, ..]| longs::shift(Shift::Right, bits, count)),
    infix!(">>>"; INTEGERS, |_, &[bits, count, ..]| longs::shift(Shift::Logical, bits, count)),
];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Modulo,
}

pub(super) fn overflow() -> Signal {
    Signal::error("math", "overflow", &[])
}

pub(super) fn zero_divide() -> Signal {
    Signal::error("math", "zero-divide", &[])
}

fn unrelated(left: Value, right: Value) -> Signal {
    Signal::script(
        "not-related",
        &[
            Value::Datatype(left.datatype()),
            Value::Datatype(right.datatype()),
        ],
    )
}

/// An integer if the number is one of 32 bits, otherwise a float.
fn narrowed(number: f64) -> Value {
    if f64::from(number as i32) == number {
        Value::Integer(number as i32)
    } else {
        Value::Float(number)
    }
}

/// The axes or parts of a value, or a number for each.
fn parts(value: Value) -> Option<Vec<f64>> {
    Some(match value {
        Value::Pair(x, y) => vec![x.into(), y.into()],
        Value::Point2D(x, y) => vec![x.into(), y.into()],
        Value::Point3D(x, y, z) => vec![x.into(), y.into(), z.into()],
        Value::Tuple(tuple) => tuple.padded().map(f64::from).into(),
        _ => vec![value.number()?; 12],
    })
}

impl Operation {
    fn on_floats(self, left: f64, right: f64) -> f64 {
        match self {
            Operation::Add => left + right,
            Operation::Subtract => left - right,
            Operation::Multiply => left * right,
            Operation::Divide => left / right,
            Operation::Remainder => left % right,
            Operation::Modulo => left.rem_euclid(right),
        }
    }

    /// The same, for types that have no infinity.
    fn on_finite(self, left: f64, right: f64) -> Result<f64> {
        let divides = matches!(
            self,
            Operation::Divide | Operation::Remainder | Operation::Modulo
        );
        if divides && right == 0.0 {
            Err(zero_divide())
        } else {
            Ok(self.on_floats(left, right))
        }
    }

    pub fn apply(self, left: Value, right: Value) -> Result<Value> {
        let has_parts = |value: Value| {
            matches!(
                value,
                Value::Pair(..) | Value::Point2D(..) | Value::Point3D(..) | Value::Tuple(_)
            )
        };
        match (left, right) {
            (Value::Date(date), _) => {
                return self
                    .on_date(date, right)
                    .ok_or_else(|| unrelated(left, right));
            }
            (_, Value::Date(_)) if self == Operation::Add => return self.apply(right, left),
            (Value::Money(_), _) | (_, Value::Money(_)) => return self.on_money(left, right),
            _ if let Some((left, right)) = longs::operands(left, right) => {
                return longs::apply(self, left, right);
            }
            _ if has_parts(left) || has_parts(right) => return self.on_parts(left, right),
            _ => {}
        }
        let (a, b) = left
            .magnitude()
            .zip(right.magnitude())
            .ok_or_else(|| unrelated(left, right))?;
        Ok(match (left, right) {
            (Value::Integer(_), Value::Integer(_) | Value::Char(_)) => {
                narrowed(self.on_finite(a, b)?)
            }
            (Value::Char(_), _) => {
                let code = self.on_finite(a, b)?.trunc();
                Value::Char(
                    Some(code as u32)
                        .filter(|_| (0.0..=f64::from(0x10_FFFF)).contains(&code))
                        .ok_or_else(overflow)?,
                )
            }
            (Value::Time(_), Value::Time(_)) if self == Operation::Divide => {
                Value::Float(self.on_finite(a, b)?)
            }
            (Value::Time(_), _) | (_, Value::Time(_)) => Value::Time(
                Some(self.on_finite(a, b)?)
                    .filter(|time| time.is_finite())
                    .ok_or_else(overflow)?,
            ),
            (Value::Percent(_), _) => Value::Percent(self.on_floats(a, b)),
            _ => Value::Float(self.on_floats(a, b)),
        })
    }

    fn on_parts(self, left: Value, right: Value) -> Result<Value> {
        let kinds = [left, right].map(|value| value.datatype());
        let model = [Type::Point3D, Type::Point2D, Type::Pair, Type::Tuple]
            .into_iter()
            .find(|model| kinds.contains(model));
        let (a, b) = parts(left)
            .zip(parts(right))
            .ok_or_else(|| unrelated(left, right))?;
        if left.number().or(right.number()).is_none() && a.len() != b.len() {
            return Err(unrelated(left, right));
        }
        let axis = |index: usize| self.on_floats(a[index], b[index]) as f32;
        let whole = |index: usize| self.on_finite(a[index], b[index]);
        Ok(match model {
            Some(Type::Point3D) => Value::Point3D(axis(0), axis(1), axis(2)),
            Some(Type::Point2D) => Value::Point2D(axis(0), axis(1)),
            Some(Type::Pair) => Value::Pair(whole(0)? as i32, whole(1)? as i32),
            _ => {
                let length = |value| {
                    if let Value::Tuple(tuple) = value {
                        tuple.parts().len()
                    } else {
                        0
                    }
                };
                let bytes = (0..length(left).max(length(right)))
                    .map(|index| Ok(whole(index)? as u8))
                    .collect::<Result<Vec<_>>>()?;
                Value::Tuple(Tuple::new(&bytes).ok_or_else(overflow)?)
            }
        })
    }

    fn on_money(self, left: Value, right: Value) -> Result<Value> {
        let money = |value: Value| match value {
            Value::Money(money) => Ok(money),
            _ => Money::from_float(value.number().ok_or_else(|| unrelated(left, right))?)
                .ok_or_else(overflow),
        };
        let (first, second) = (money(left)?, money(right)?);
        let currency = first
            .common_currency(second)
            .ok_or_else(|| Signal::script("wrong-denom", &[left, right]))?;
        let (a, b) = (first.units(), second.units());
        let units = match self {
            Operation::Add => Some(a + b),
            Operation::Subtract => Some(a - b),
            Operation::Multiply => a.checked_mul(b).map(|product| product / Money::SCALE),
            _ if b == 0 => return Err(zero_divide()),
            Operation::Divide if left.datatype() == right.datatype() => {
                return Ok(Value::Float(a as f64 / b as f64));
            }
            Operation::Divide => Some(a * Money::SCALE / b),
            Operation::Remainder => Some(a % b),
            Operation::Modulo => Some(a.rem_euclid(b)),
        };
        units
            .and_then(|units| currency.with_units(units))
            .map(Value::Money)
            .ok_or_else(overflow)
    }

    fn on_date(self, date: Date, right: Value) -> Option<Value> {
        let sign = match self {
            Operation::Add => 1,
            Operation::Subtract => -1,
            _ => return None,
        };
        match right {
            Value::Integer(days) => date.plus_days(days.checked_mul(sign)?).map(Value::Date),
            Value::Time(seconds) => date
                .with_time(date.time().unwrap_or(0.0) + seconds * f64::from(sign))
                .map(Value::Date),
            Value::Date(other) if sign < 0 => Some(Value::Integer(
                date.without_time().instant().0 - other.without_time().instant().0,
            )),
            _ => None,
        }
    }
}

fn power(_: &mut Realm, &[base, exponent, ..]: &Arguments) -> Result<Value> {
    if let Some((base, exponent @ 0..)) = longs::operands(base, exponent) {
        return longs::long(
            exponent
                .try_into()
                .ok()
                .and_then(|it| base.checked_pow(it))
                .ok_or_else(overflow)?,
        );
    }
    let result = base
        .number()
        .unwrap_or_default()
        .powf(exponent.number().unwrap_or_default());
    Ok(
        if let (Value::Integer(_), Value::Integer(_)) = (base, exponent) {
            narrowed(result)
        } else {
            Value::Float(result)
        },
    )
}

fn bitwise(
    heap: &mut Heap,
    left: Value,
    right: Value,
    operation: fn(u8, u8) -> u8,
) -> Result<Value> {
    let word = |a: i32, b: i32| {
        i32::from_le_bytes(std::array::from_fn(|index| {
            operation(a.to_le_bytes()[index], b.to_le_bytes()[index])
        }))
    };
    Ok(match (left, right) {
        _ if let Some((a, b)) = longs::operands(left, right) => {
            let bytes = std::array::from_fn(|index| {
                operation(a.to_le_bytes()[index], b.to_le_bytes()[index])
            });
            longs::long(i128::from_le_bytes(bytes))?
        }
        (Value::Logic(a), Value::Logic(b)) => (operation(a.into(), b.into()) != 0).into(),
        (Value::Integer(a), Value::Integer(_) | Value::Char(_)) => {
            Value::Integer(word(a, integer(right)?))
        }
        (Value::Char(a), Value::Integer(_) | Value::Char(_)) => Value::Char(
            Some(word(a as i32, integer(right)?) as u32)
                .filter(|&code| code <= 0x10_FFFF)
                .ok_or_else(overflow)?,
        ),
        (Value::Pair(x, y), Value::Pair(other_x, other_y)) => {
            Value::Pair(word(x, other_x), word(y, other_y))
        }
        (Value::Tuple(a), Value::Tuple(b)) => {
            let bytes: Vec<_> = (0..a.parts().len().max(b.parts().len()))
                .map(|index| operation(a.padded()[index], b.padded()[index]))
                .collect();
            Value::Tuple(Tuple::new(&bytes).ok_or_else(overflow)?)
        }
        (Value::Series(a), Value::Series(b)) => {
            let byte = |series: rulemill_values::Series, offset: usize| {
                heap.buffer(series.id)
                    .code(series.index as usize + offset)
                    .unwrap_or(0) as u8
            };
            let bytes: Vec<_> = (0..heap.length(a).max(heap.length(b)))
                .map(|offset| operation(byte(a, offset), byte(b, offset)))
                .collect();
            heap.charge(bytes.len());
            heap.add_binary(bytes)
        }
        _ => {
            bitsets::combine(heap, left, right, operation).ok_or_else(|| unrelated(left, right))?
        }
    })
}
