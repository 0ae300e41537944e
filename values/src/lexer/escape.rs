//! Decoding what strings, urls and binaries hold.

use base64::Engine;
use base64::engine::{GeneralPurpose, GeneralPurposeConfig};

use super::chars;

/// Passes each code point of a string's body to `emit`; `None` at a bad escape.
pub(super) fn decode_carets(body: &str, mut emit: impl FnMut(u32)) -> Option<()> {
    let mut letters = body.chars();
    while let Some(letter) = letters.next() {
        if letter == '^' {
            let (code, length) = caret(letters.as_str().as_bytes())?;
            letters = letters.as_str().get(length..)?.chars();
            emit(code);
        } else {
            emit(letter.into());
        }
    }
    Some(())
}

/// The code point that the text after a caret stands for, and how many bytes of it do.
#[inline(always)]
pub(super) fn caret(text: &[u8]) -> Option<(u32, usize)> {
    static CODES: [u8; 128] = {
        let (mut table, mut byte) = ([0; 128], 0);
        while byte < 128 {
            table[byte as usize] = match byte {
                b'/' => b'\n',
                b'-' => b'\t',
                b'~' => 0x7F,
                b'@'..=b']' | b'_' | b'a'..=b'z' => byte & 0x1F,
                _ => byte,
            };
            byte += 1;
        }
        table
    };
    match *text.first()? {
        b'(' => {
            let close = memchr::memchr(b')', text)?;
            Some((
                named_code(str::from_utf8(&text[1..close]).ok()?)?,
                close + 1,
            ))
        }
        byte @ 1..0x80 => Some((CODES[usize::from(byte)].into(), 1)),
        _ => None,
    }
}

fn named_code(name: &str) -> Option<u32> {
    const NAMES: [(&str, u32); 7] = [
        ("null", 0),
        ("back", 8),
        ("tab", 9),
        ("line", 10),
        ("page", 12),
        ("esc", 27),
        ("del", 127),
    ];
    if name.len() <= 6 && name.bytes().all(|digit| digit.is_ascii_hexdigit()) {
        return u32::from_str_radix(name, 16)
            .ok()
            .filter(|&code| code <= 0x10_FFFF);
    }
    NAMES
        .iter()
        .find(|(known, _)| known.eq_ignore_ascii_case(name))
        .map(|&(_, code)| code)
}

/// Decodes each `%` that two hex digits follow, as UTF-8. A decoded byte that is no UTF-8 stands for Latin-1.
pub fn decode_percents(text: &str) -> String {
    let digit = |at: usize| char::from(chars::byte(text.as_bytes(), at)).to_digit(16);
    let (mut bytes, mut at) = (Vec::with_capacity(text.len()), 0);
    while let Some(&byte) = text.as_bytes().get(at) {
        let decoded = (byte == b'%')
            .then(|| Some(digit(at + 1)? * 16 + digit(at + 2)?))
            .flatten();
        bytes.push(decoded.map_or(byte, |code| code as u8));
        at += if decoded.is_some() { 3 } else { 1 };
    }
    String::from_utf8(bytes).unwrap_or_else(|error| {
        let chunks = error.as_bytes().utf8_chunks();
        chunks
            .flat_map(|chunk| {
                chunk
                    .valid()
                    .chars()
                    .chain(chunk.invalid().iter().map(|&byte| byte.into()))
            })
            .collect()
    })
}

/// Passes each byte of a binary literal to `emit`; `None` if its digits are wrong.
pub(super) fn decode_binary(literal: &[u8], emit: impl FnMut(u8)) -> Option<()> {
    let brace = chars::run_of(literal, 0, |byte| byte != b'{');
    let base = match &literal[..brace] {
        b"2#" => 2,
        b"64#" => 64,
        _ => 16,
    };
    decode_digits(&literal[brace + 1..literal.len() - 1], base, emit)
}

/// Passes each byte that digits in base 2, 16 or 64 stand for to `emit`; `None` if they are wrong.
///
/// Blanks and comments may stand among them.
pub fn decode_digits(text: &[u8], base: u32, mut emit: impl FnMut(u8)) -> Option<()> {
    const BASE64: GeneralPurpose = GeneralPurpose::new(
        &base64::alphabet::STANDARD,
        GeneralPurposeConfig::new().with_decode_allow_trailing_bits(true),
    );
    let width = match base {
        2 => 8,
        16 => 2,
        _ => 4,
    };
    let (mut group, mut filled, mut padded, mut at) = ([0; 8], 0, false, 0);
    while base == 16
        && let Some(byte) = text[at..].first_chunk().and_then(hex_pair)
    {
        emit(byte);
        at += 2;
    }
    loop {
        at = chars::blanks(text, at).0;
        match text.get(at) {
            None => return (filled == 0).then_some(()),
            Some(b';') => at = chars::comment_end(text, at),
            Some(_) if padded => return None,
            Some(&digit) => (group[filled], filled, at) = (digit, filled + 1, at + 1),
        }
        if filled < width {
            continue;
        }
        filled = 0;
        if base == 64 {
            let mut bytes = [0; 3];
            let length = BASE64.decode_slice(&group[..width], &mut bytes).ok()?;
            bytes[..length].iter().for_each(|&byte| emit(byte));
            padded = length < 3;
        } else {
            let add_digit =
                |byte: u32, &digit: &u8| Some(byte * base + char::from(digit).to_digit(base)?);
            emit(group[..width].iter().try_fold(0, add_digit)? as u8);
        }
    }
}

/// By a table, since digits and letters alternate at random.
#[inline(always)]
fn hex_pair(pair: &[u8; 2]) -> Option<u8> {
    static DIGITS: [u16; 256] = {
        let (mut table, mut byte) = ([0; 256], 0);
        while byte < 256 {
            table[byte] = if let Some(digit) = (byte as u8 as char).to_digit(16) {
                digit as u16
            } else {
                256
            };
            byte += 1;
        }
        table
    };
    u8::try_from(DIGITS[usize::from(pair[0])] << 4 | DIGITS[usize::from(pair[1])]).ok()
}
