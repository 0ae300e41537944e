//! The transforms that read a field's bytes, as mainframes write numbers.

use std::fmt::Write;

use rulemill_compiler::template::ByteTransform;

use super::Converted;

/// What a transform makes of these bytes, or what is wrong with them.
pub(super) fn convert(transform: ByteTransform, bytes: &[u8]) -> Result<Converted, &'static str> {
    match transform {
        ByteTransform::Hex => Ok(Converted::Text(hex(bytes))),
        ByteTransform::Binary if (1..=8).contains(&bytes.len()) => {
            let sign = i64::from(bytes[0] as i8 >> 7);
            Ok(Converted::Integer(
                bytes
                    .iter()
                    .fold(sign, |number, &byte| number << 8 | i64::from(byte)),
            ))
        }
        ByteTransform::Binary => Err("is not a binary integer of 1 to 8 bytes"),
        ByteTransform::Packed(places) => packed(bytes)
            .map(|digits| digits.number(places.into()))
            .ok_or("is not a packed decimal"),
        ByteTransform::Zoned(places) => zoned(bytes)
            .map(|digits| digits.number(places.into()))
            .ok_or("is not a zoned decimal"),
    }
}

pub(super) fn hex(bytes: &[u8]) -> String {
    let mut text = String::new();
    bytes.iter().for_each(|byte| _ = write!(text, "{byte:02X}"));
    text
}

struct Digits {
    text: String,
    is_negative: bool,
}

impl Digits {
    fn new(digits: impl Iterator<Item = u8>, is_negative: bool) -> Option<Digits> {
        let text = digits
            .map(|digit| char::from_digit(digit.into(), 10))
            .collect::<Option<_>>()?;
        Some(Digits { text, is_negative })
    }

    /// A number if one holds these digits exactly, and otherwise their text.
    fn number(self, places: usize) -> Converted {
        let digits = self.text.trim_start_matches('0');
        let sign = if self.is_negative && !digits.is_empty() {
            "-"
        } else {
            ""
        };
        let padded = format!("{digits:0>width$}", width = places + 1);
        let (whole, fraction) = padded.split_at(padded.len() - places);
        if places == 0 {
            let text = format!("{sign}{whole}");
            return text
                .parse()
                .map_or(Converted::Text(text), Converted::Integer);
        }
        let text = format!("{sign}{whole}.{fraction}");
        let float = text
            .parse()
            .ok()
            .filter(|_| digits.trim_end_matches('0').len() <= f64::DIGITS as usize);
        float.map_or(Converted::Text(text), Converted::Float)
    }
}

/// Whether half a byte is the sign of a negative number; `None` if it is no sign.
fn is_minus(sign: u8) -> Option<bool> {
    (sign >= 0xA).then_some(matches!(sign, 0xB | 0xD))
}

/// Two digits to a byte, and the sign in place of the last.
fn packed(bytes: &[u8]) -> Option<Digits> {
    let is_negative = is_minus(bytes.last()? & 15)?;
    Digits::new(
        bytes
            .iter()
            .flat_map(|byte| [byte >> 4, byte & 15])
            .take(2 * bytes.len() - 1),
        is_negative,
    )
}

/// A digit to a byte, with the sign punched over the last: in EBCDIC, or as that is carried over to ASCII.
fn zoned(bytes: &[u8]) -> Option<Digits> {
    let (&last, others) = bytes.split_last()?;
    let (digit, is_negative) = match last {
        0xA0.. => (last & 15, is_minus(last >> 4)?),
        b'0'..=b'9' => (last - b'0', false),
        b'{' | b'}' => (0, last == b'}'),
        b'A'..=b'I' => (last - b'A' + 1, false),
        b'J'..=b'R' => (last - b'J' + 1, true),
        b'p'..=b'y' => (last - b'p', true),
        _ => return None,
    };
    let zone = if last >= 0xA0 { 0xF0 } else { b'0' };
    Digits::new(
        others.iter().map(|byte| byte ^ zone).chain([digit]),
        is_negative,
    )
}
