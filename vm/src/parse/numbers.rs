//! Numbers that stand in the input.

use super::core::{Capture, Held};
use crate::scan::Element;

/// More digits than this may not fit an integer.
const MOST_DIGITS: usize = 9;

/// The number in the `width` bytes at `at`, from one to four, if at least four are left.
#[inline(always)]
pub(super) fn big_endian(bytes: &[u8], at: usize, width: u8) -> Option<i32> {
    let four = u32::from_be_bytes(*bytes.get(at..)?.first_chunk()?);
    Some(four.wrapping_shr(32u32.wrapping_sub(8 * u32::from(width))) as i32)
}

/// The number that a few digits at `at` spell, and their end, if that is well before the tail.
#[inline(always)]
pub(super) fn decimal(bytes: &[u8], at: usize) -> Option<(i32, usize)> {
    let ahead = bytes.get(at..)?.first_chunk::<{ MOST_DIGITS + 1 }>()?;
    let mut number = 0i32;
    for (length, byte) in ahead.iter().enumerate() {
        match byte.wrapping_sub(b'0') {
            digit @ ..10 => number = number.wrapping_mul(10).wrapping_add(digit.into()),
            _ => return (length > 0).then_some((number, at + length)),
        }
    }
    None
}

/// What a capture holds, if it is a span on this side of the gap.
#[inline(always)]
pub(super) fn span_of<E: Element>(capture: Capture, input: &[E], floor: usize) -> Option<&[E]> {
    let start = Some(capture.start as usize).filter(|&start| capture.held == Held::Span && start >= floor)?;
    input.get(start..capture.end).filter(|_| !E::IS_VALUE)
}

/// The number in a few bytes, or that a few digits have `spelled`.
#[inline(always)]
pub(super) fn number_in<E: Element>(span: &[E], spelled: bool) -> Option<i32> {
    let mut symbols = span.iter().map(E::symbol);
    match (spelled, span.len()) {
        (false, 1..=4) if E::IS_BYTE => Some(symbols.fold(0, |number, byte| number << 8 | i32::from(byte))),
        (true, 1..=MOST_DIGITS) => {
            symbols.try_fold(0, |number, byte| byte.is_ascii_digit().then(|| number * 10 + i32::from(byte - b'0')))
        }
        _ => None,
    }
}
