//! Arithmetic on `long!`, which is exact or raises `math/overflow`.

use rulemill_values::{Heap, Long, Type, TypeSet, Value};

use super::arithmetic::{Operation, overflow, zero_divide};
use crate::Result;
use crate::numbers::parse_integer;

pub(super) fn long(number: i128) -> Result<Value> {
    Long::new(number).map(Value::Long).ok_or_else(overflow)
}

/// Both numbers, if one is a long and the other is whole.
pub(super) fn operands(left: Value, right: Value) -> Option<(i128, i128)> {
    (left.datatype() == Type::Long || right.datatype() == Type::Long).then_some(())?;
    left.whole().zip(right.whole())
}

pub(super) fn apply(operation: Operation, left: i128, right: i128) -> Result<Value> {
    long(match operation {
        Operation::Add => left + right,
        Operation::Subtract => left - right,
        Operation::Multiply => left.checked_mul(right).ok_or_else(overflow)?,
        _ if right == 0 => return Err(zero_divide()),
        Operation::Divide if left % right != 0 => {
            return Ok(Value::Float(left as f64 / right as f64));
        }
        Operation::Divide => left / right,
        Operation::Remainder => left % right,
        Operation::Modulo => left.rem_euclid(right),
    })
}

#[derive(Clone, Copy)]
pub(super) enum Shift {
    Left,
    Right,
    /// To the right, with zeros coming in.
    Logical,
}

/// An integer wraps as in Red, and takes its count modulo 32.
pub(super) fn shift(direction: Shift, bits: Value, count: Value) -> Result<Value> {
    let count = count.whole().unwrap_or_default();
    match (bits, direction) {
        (Value::Integer(bits), Shift::Left) => Ok(Value::Integer(bits.wrapping_shl(count as u32))),
        (Value::Integer(bits), Shift::Right) => Ok(Value::Integer(bits.wrapping_shr(count as u32))),
        (Value::Integer(bits), Shift::Logical) => Ok(Value::Integer(
            (bits as u32).wrapping_shr(count as u32) as i32,
        )),
        _ if count < 0 => Err(overflow()),
        _ => {
            let (bits, count) = (bits.whole().unwrap_or_default(), count.min(65) as u32);
            long(match direction {
                Shift::Left => bits.checked_mul(1 << count).ok_or_else(overflow)?,
                Shift::Right => bits >> count,
                Shift::Logical => i128::from(bits as u64) >> count,
            })
        }
    }
}

/// What `to-long` makes of a value; `None` if it is no whole number in range.
pub(super) fn convert(heap: &Heap, value: Value) -> Option<Value> {
    let number = match value {
        Value::Series(text) if TypeSet::ANY_STRING.has(text.datatype) => {
            parse_integer(heap.text(text).as_bytes())?
        }
        Value::Series(binary) if binary.datatype == Type::Binary && heap.length(binary) <= 8 => {
            let bytes = heap.buffer(binary.id).bytes(binary.index as usize);
            bytes
                .iter()
                .fold(0, |number, &byte| number << 8 | i128::from(byte))
        }
        _ => value.whole().or_else(|| {
            value
                .magnitude()
                .filter(|number| number.is_finite())
                .map(|it| it as i128)
        })?,
    };
    Long::new(number).map(Value::Long)
}
