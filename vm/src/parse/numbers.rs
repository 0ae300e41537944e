//! Numbers that stand in the input.

use rulemill_compiler::Notation;

use super::core::{Capture, Core, Held};
use crate::scan::{Element, Matcher};

/// More digits than this may not fit an integer.
const MOST_DIGITS: usize = 9;

/// A number at the position, which has been read and not yet taken.
pub(super) struct Field {
    number: i32,
    capture: Capture,
    /// The position after it.
    end: usize,
}

impl Field {
    /// One of `width` bytes, from one to four, if at least four are left.
    #[inline(always)]
    pub fn of_bytes<E: Element>(input: &[E], at: usize, width: u8, notation: Notation) -> Option<Field> {
        let (four, unused) = (*E::bytes(input)?.get(at..)?.first_chunk()?, 32u32.wrapping_sub(8 * u32::from(width)));
        let bits = match notation {
            Notation::BigEndian => u32::from_be_bytes(four),
            _ => u32::from_le_bytes(four).wrapping_shl(unused),
        };
        let (number, end) = (bits.wrapping_shr(unused) as i32, at + usize::from(width));
        Some(Field { number, capture: Capture::new(Held::once_read(notation), at, end), end })
    }

    /// One of a few digits and what must come `after` them, if it is well before the tail.
    #[inline(always)]
    pub fn of_digits<E: Element>(input: &[E], at: usize, after: &Matcher, fuel: &mut isize) -> Option<Field> {
        let ahead = E::bytes(input)?.get(at..)?.first_chunk::<{ MOST_DIGITS + 1 }>()?;
        let (mut number, mut length) = (0i32, 0);
        while let digit @ ..10 = ahead.get(length)?.wrapping_sub(b'0') {
            (number, length) = (number.wrapping_mul(10).wrapping_add(digit.into()), length + 1);
        }
        let end = after.match_at(input, at + length, fuel).filter(|_| length > 0)?;
        Some(Field { number, capture: Capture::new(Held::Span, at, at + length), end })
    }

    /// Captures it in `from`, moves past it, and gives the number, which the caller must put in `word`.
    #[inline(always)]
    pub fn take(self, core: &mut Core, [from, word]: [u16; 2], at: &mut usize) -> Option<i32> {
        *core.lazy(from)? =
            Capture { held: if from == word { Held::Stored } else { self.capture.held }, ..self.capture };
        *at = self.end;
        Some(self.number)
    }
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
