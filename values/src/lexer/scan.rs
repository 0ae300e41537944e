//! The second stage: a token's limits and its true type.

use super::{Cause, Form, Lexeme, SyntaxError, chars, date, escape};
use crate::{Money, Tuple, Type, Value};

/// A token that is known to be good.
#[derive(Clone, Copy, Debug)]
pub(super) enum Scanned {
    /// Checking a scalar is computing it.
    Scalar(Value),
    /// A value that loading must put in a heap.
    Stored(Type),
}

impl Scanned {
    pub fn datatype(self) -> Type {
        match self {
            Scanned::Scalar(value) => value.datatype(),
            Scanned::Stored(datatype) => datatype,
        }
    }
}

#[inline(always)]
pub(super) fn scan(text: &[u8], lexeme: Lexeme) -> Result<Scanned, SyntaxError> {
    match lexeme.form {
        Form::Word(datatype) => Ok(Scanned::Stored(datatype)),

        form => check(form, &text[lexeme.start..lexeme.end]).map_err(|cause| {
            let overlong_char = form == Form::Char && cause == Cause::Malformed;
            SyntaxError {
                cause,
                datatype: form.guess(),
                start: lexeme.start,
                end: lexeme.end - usize::from(overlong_char),
            }
        }),
    }
}

fn check(form: Form, literal: &[u8]) -> Result<Scanned, Cause> {
    let readable = || {
        chars::is_readable(literal)
            .then_some(literal)
            .ok_or(Cause::BadEncoding)
    };
    let text = || str::from_utf8(readable()?).map_err(|_| Cause::BadEncoding);
    let scalar = match form {
        Form::Integer => {
            Some(integer(literal).map_or_else(|| Value::Float(float(literal)), Value::Integer))
        }
        Form::Hex => u32::from_str_radix(text()?.trim_end_matches('h'), 16)
            .ok()
            .map(|bits| Value::Integer(bits as i32)),
        Form::Float => Some(Value::Float(float(literal))),
        Form::Percent => Some(Value::Percent(float(&literal[..literal.len() - 1]) / 100.0)),
        Form::Tuple => tuple(literal),
        Form::Pair => pair(literal),
        Form::Time => time(literal),
        Form::Money => money(literal),
        Form::Date => date::read(literal, 0)
            .ok()
            .and_then(|(date, _)| date)
            .map(Value::Date),
        Form::Point => point(&literal[1..literal.len() - 1]),
        Form::Construct => construct(&literal[2..literal.len() - 1]),
        Form::Char if let &[_, _, letter @ (b' '..=b']' | b'_'..=b'~'), _] = literal => {
            Some(Value::Char(letter.into()))
        }
        Form::Char => {
            let (mut count, mut last) = (0, 0);
            escape::decode_carets(&text()?[2..literal.len() - 1], |code| {
                (count, last) = (count + 1, code)
            })
            .ok_or(Cause::BadEscape)?;
            return if count == 1 {
                Ok(Scanned::Scalar(Value::Char(last)))
            } else {
                Err(Cause::Malformed)
            };
        }
        _ => {
            match form {
                Form::Quoted | Form::Braced | Form::Tag if chars::is_plain(literal, b'^') => {}
                Form::Quoted | Form::Braced | Form::QuotedFile if readable()?.contains(&b'^') => {
                    escape::decode_carets(&text()?[..literal.len() - 1], |_| {})
                        .ok_or(Cause::BadEscape)?;
                }
                Form::Binary => {
                    escape::decode_binary(readable()?, |_| {}).ok_or(Cause::Malformed)?
                }
                Form::Raw | Form::Tag => drop(readable()?),
                _ => {}
            }
            return Ok(Scanned::Stored(form.guess()));
        }
    };
    scalar.map(Scanned::Scalar).ok_or(Cause::OutOfRange)
}

/// The digits among `literal` as a number, saturating, and how many they are.
#[inline]
fn magnitude(literal: &[u8]) -> (u64, usize) {
    let digits = literal.iter().filter(|byte| byte.is_ascii_digit());
    digits.fold((0, 0), |(value, count), digit| {
        (
            value
                .saturating_mul(10)
                .saturating_add((digit - b'0').into()),
            count + 1,
        )
    })
}

#[inline]
fn integer(literal: &[u8]) -> Option<i32> {
    let (value, count) = magnitude(literal);
    let value = (count <= 10).then_some(value as i64)?;
    i32::try_from(if literal.first() == Some(&b'-') {
        -value
    } else {
        value
    })
    .ok()
}

pub(super) fn float(literal: &[u8]) -> f64 {
    plain_float(literal).unwrap_or_else(|| any_float(literal))
}

const POWERS: [f64; 16] = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
];

/// Up to fifteen digits, the last `decimals` of them after the point. Both operands are exact, so this is the nearest float.
#[inline(always)]
pub(super) fn decimal(digits: u64, decimals: usize) -> f64 {
    digits as i64 as f64 / POWERS[decimals]
}

/// A few digits and perhaps a point.
#[inline]
fn plain_float(literal: &[u8]) -> Option<f64> {
    let (mut digits, mut decimals) = (0u64, 0);
    for (index, &byte) in Some(literal)
        .filter(|literal| literal.len() < POWERS.len())?
        .iter()
        .enumerate()
    {
        match byte {
            b'0'..=b'9' => digits = digits * 10 + u64::from(byte - b'0'),
            b'.' => decimals = literal.len() - index - 1,
            _ => return None,
        }
    }
    Some(decimal(digits, decimals))
}

fn any_float(literal: &[u8]) -> f64 {
    let parse = |bytes: &[u8]| str::from_utf8(bytes).ok()?.parse().ok();
    parse(literal).unwrap_or_else(|| match literal.last() {
        Some(b'F' | b'f') if literal[0] == b'-' => f64::NEG_INFINITY,
        Some(b'F' | b'f') => f64::INFINITY,
        Some(b'N' | b'n') => f64::NAN,
        _ => {
            // Grouped digits are joined on the stack, where all but absurdly long numbers fit.
            let plain = literal.iter().copied().filter(|&byte| byte != b'\'');
            let mut joined = [0; 512];
            let length = joined
                .iter_mut()
                .zip(plain.clone())
                .map(|(place, byte)| *place = byte)
                .count();
            if length < joined.len() {
                parse(&joined[..length])
            } else {
                parse(&plain.collect::<Vec<_>>())
            }
            .unwrap_or(f64::NAN)
        }
    })
}

fn tuple(literal: &[u8]) -> Option<Value> {
    let (mut parts, mut count) = ([0; 12], 0);
    for part in literal.split(|&byte| byte == b'.') {
        *parts.get_mut(count)? = u8::try_from(magnitude(part).0).ok()?;
        count += 1;
    }
    Tuple::new(&parts[..count]).map(Value::Tuple)
}

fn pair(literal: &[u8]) -> Option<Value> {
    let mut axes = literal
        .split(|byte| byte.eq_ignore_ascii_case(&b'x'))
        .map(integer);
    Some(Value::Pair(axes.next()??, axes.next()??))
}

fn time(literal: &[u8]) -> Option<Value> {
    let fields = literal.split(|&byte| byte == b':');
    let ends_at_minutes = fields.clone().count() == 2 && !literal.contains(&b'.');
    let total = fields.fold(0.0, |total, field| total * 60.0 + float(field).abs());
    let seconds = if ends_at_minutes { total * 60.0 } else { total };
    seconds
        .is_finite()
        .then_some(Value::Time(if literal[0] == b'-' {
            -seconds
        } else {
            seconds
        }))
}

fn money(literal: &[u8]) -> Option<Value> {
    let mut parts = literal.split(|byte| matches!(byte, b'$' | b'.'));
    let (prefix, whole) = (parts.next()?, magnitude(parts.next()?).0);
    let (fraction, decimals) = magnitude(parts.next().unwrap_or_default());
    let units = i128::from(whole) * Money::SCALE
        + i128::from(fraction) * 10i128.pow(5usize.checked_sub(decimals)? as u32);
    let zero = prefix
        .last_chunk::<3>()
        .map_or(Some(Money::ZERO), |code| Money::in_currency(code))?;
    zero.with_units(if literal[0] == b'-' { -units } else { units })
        .map(Value::Money)
}

fn point(inside: &[u8]) -> Option<Value> {
    let mut axes = inside
        .split(|&byte| byte == b',')
        .map(|axis| float(axis.trim_ascii()) as f32);
    let (x, y) = (axes.next()?, axes.next()?);
    Some(
        axes.next()
            .map_or(Value::Point2D(x, y), |z| Value::Point3D(x, y, z)),
    )
}

/// The value that `#(name)` stands for.
pub(super) fn construct(name: &[u8]) -> Option<Value> {
    let named = [
        ("none", Value::None),
        ("true", true.into()),
        ("false", false.into()),
        ("unset", Value::Unset),
    ];
    let name = str::from_utf8(name).ok()?;
    let value = named
        .iter()
        .find(|(known, _)| known.eq_ignore_ascii_case(name));
    value
        .map(|&(_, value)| value)
        .or_else(|| Type::from_name(name).map(Value::Datatype))
}
