//! The fast paths that read numbers.

use rulemill_values::{Type, Value, lexer};

use super::Call;

/// The integer of a few digits, which cannot overflow.
#[inline(always)]
fn digits(text: &[u8]) -> Option<i32> {
    let add = |number: i32, &byte: &u8| {
        byte.is_ascii_digit()
            .then(|| number * 10 + i32::from(byte - b'0'))
    };
    if (1..=9).contains(&text.len()) {
        text.iter().try_fold(0, add)
    } else {
        None
    }
}

/// The number that some text is.
#[inline(always)]
pub(super) fn number(text: &[u8]) -> Option<Value> {
    let decimal = || {
        // Whatever else the parser takes has no point, or does not begin and end in a digit.
        let unsigned = text.strip_prefix(b"-").unwrap_or(text);
        let whole = unsigned.iter().position(|byte| !byte.is_ascii_digit())?;
        (whole > 0 && unsigned[whole] == b'.' && unsigned.get(whole + 1)?.is_ascii_digit())
            .then_some(())?;
        fast_float2::parse::<f64, _>(text)
            .ok()
            .filter(|number| number.is_normal())
            .map(Value::Float)
    };
    digits(text)
        .map(Value::Integer)
        .or_else(decimal)
        .or_else(|| lexer::scalar(text).filter(|it| it.number().is_some()))
}

/// What `to-integer` makes of a short part of the input.
#[inline(always)]
pub(crate) fn integer_in(field: &[u8], is_text: bool) -> Option<i32> {
    match *field {
        _ if is_text => digits(field),
        [a, b, c, d] => Some(i32::from_be_bytes([a, b, c, d])),
        [_, _, _, _, ..] => None,
        _ => Some(
            field
                .iter()
                .fold(0, |number, &byte| number << 8 | i32::from(byte)),
        ),
    }
}

#[inline(always)]
pub(super) fn to_integer(call: &mut Call<'_>, index: usize) -> Option<Value> {
    Some(Value::Integer(match (call.raw(index), call.input) {
        (Value::Capture(capture), input) => {
            integer_in(input.bytes().get(capture.range())?, input.is_text())?
        }
        (Value::Integer(number), _) => number,
        (Value::Char(code), _) => code as i32,
        _ => digits(call.text(index)?)?,
    }))
}

#[inline(always)]
pub(super) fn to_float(call: &mut Call<'_>, index: usize) -> Option<Value> {
    call.text(index)
        .map_or(Some(call.raw(index)), number)?
        .number()
        .map(Value::Float)
}

pub(super) fn to(call: &mut Call<'_>) -> Option<Value> {
    match call.raw(0) {
        Value::Datatype(Type::Integer) => to_integer(call, 1),
        Value::Datatype(Type::Float) => to_float(call, 1),
        _ => None,
    }
}
