//! Numbers that stand in the input.

use rulemill_compiler::Notation;

use super::core::{Capture, Held};
use crate::scan::Element;

/// More digits than this may not fit an integer.
const MOST_DIGITS: usize = 9;

/// The number in the `width` bytes at `at`, from one to four, if at least four are left.
#[inline(always)]
pub(super) fn binary(bytes: &[u8], at: usize, width: u8, notation: Notation) -> Option<i32> {
    let (four, unused) = (*bytes.get(at..)?.first_chunk()?, 32u32.wrapping_sub(8 * u32::from(width)));
    let number = match notation {
        Notation::BigEndian => u32::from_be_bytes(four),
        _ => u32::from_le_bytes(four).wrapping_shl(unused),
    };
    Some(number.wrapping_shr(unused) as i32)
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

/// The number in a few bytes or digits.
#[inline(always)]
fn number_in<E: Element>(span: &[E], notation: Notation) -> Option<i32> {
    let (mut symbols, append) = (span.iter().map(E::symbol), |number: i32, byte: u8| number << 8 | i32::from(byte));
    match (notation, span.len()) {
        (Notation::Digits, 1..=MOST_DIGITS) => {
            symbols.try_fold(0, |number, byte| byte.is_ascii_digit().then(|| number * 10 + i32::from(byte - b'0')))
        }
        (Notation::BigEndian, 1..=4) if E::IS_BYTE => Some(symbols.fold(0, append)),
        (Notation::LittleEndian | Notation::Reversed, 1..=4) if E::IS_BYTE => Some(symbols.rfold(0, append)),
        _ => None,
    }
}

/// The number in a capture, which reading may leave reversed.
#[inline(always)]
pub(super) fn convert<E: Element>(capture: &mut Capture, notation: Notation, input: &[E], floor: usize) -> Option<i32> {
    let number = number_in(span_of(*capture, input, floor)?, notation)?;
    // What is in the log would have to be reversed too.
    (notation != Notation::Reversed || capture.kept == 0).then(|| capture.held = Held::once_read(notation))?;
    Some(number)
}
