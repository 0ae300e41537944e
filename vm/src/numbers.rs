//! Reading numbers out of the input, exactly or not at all.

use std::borrow::Cow;

use rulemill_compiler::NumberFormat;

/// The value of a part of some text, if that is up to eight digits. It has no branch on how many they are.
#[inline(always)]
pub fn few_digits(text: &[u8], part: std::ops::Range<usize>) -> Option<u64> {
    const ONES: u64 = 0x0101_0101_0101_0101;
    let length =
        Some(part.end.wrapping_sub(part.start)).filter(|length| (1..=8).contains(length))?;
    // The first digit is in the lowest byte, so shifting drops what follows and brings in leading zeros.
    let digits = (u64::from_le_bytes(*text.get(part.start..)?.first_chunk()?) ^ (0x30 * ONES))
        << (64 - 8 * length);
    if (digits | digits.wrapping_add(6 * ONES)) & (0xF0 * ONES) != 0 {
        return None;
    }
    let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_FFFF_0000_FFFF;
    Some(fours.wrapping_mul(10_000 << 32 | 1) >> 32)
}

/// The value of up to 18 digits, which cannot overflow.
#[inline(always)]
pub fn short_integer(text: &[u8]) -> Option<i64> {
    let (sign, digits) = if let [b'-', digits @ ..] = text {
        (-1, digits)
    } else {
        (1, text)
    };
    let add = |number: i64, &byte: &u8| {
        byte.is_ascii_digit()
            .then(|| number * 10 + i64::from(byte - b'0'))
    };
    (1..=18).contains(&digits.len()).then_some(())?;
    digits.iter().try_fold(0, add).map(|number| sign * number)
}

/// The text without the blanks at its ends, and without each `_` or `'` that stands between two digits.
fn tidied(text: &[u8]) -> Cow<'_, [u8]> {
    let text = text.trim_ascii();
    let is_digit = |index: usize| text.get(index).is_some_and(u8::is_ascii_digit);
    let separates = |index: usize| {
        matches!(text[index], b'_' | b'\'')
            && is_digit(index.wrapping_sub(1))
            && is_digit(index + 1)
    };
    if (0..text.len()).any(separates) {
        (0..text.len())
            .filter(|&index| !separates(index))
            .map(|index| text[index])
            .collect()
    } else {
        text.into()
    }
}

/// A sign and decimal digits.
pub fn parse_integer(text: &[u8]) -> Option<i128> {
    str::from_utf8(&tidied(text)).ok()?.parse().ok()
}

/// The same with a point and an exponent allowed. It must be finite.
#[inline]
pub fn parse_float(text: &[u8]) -> Option<f64> {
    let parse = |text: &[u8]| fast_float2::parse::<f64, _>(text).ok();
    parse(text)
        .or_else(|| parse(&tidied(text)))
        .filter(|number| number.is_finite())
}

pub fn parse_hex(text: &[u8]) -> Option<u64> {
    u64::from_str_radix(str::from_utf8(text).ok()?, 16).ok()
}

/// Unsigned LEB128.
pub fn parse_varint(bytes: &[u8]) -> Option<u64> {
    bytes.iter().rev().try_fold(0u64, |number, &byte| {
        Some(number.checked_mul(128)? | u64::from(byte & 0x7F))
    })
}

/// The bits of up to eight bytes.
#[inline(always)]
pub fn bits(bytes: &[u8], format: NumberFormat) -> u64 {
    let add = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
    if format.is_big_endian {
        bytes.iter().fold(0, add)
    } else {
        bytes.iter().rev().fold(0, add)
    }
}
