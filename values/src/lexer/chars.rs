//! Classes of characters, and runs of them.

use fearless_simd::{Level, dispatch};

use super::window::{Lanes, WIDTH, ahead};

/// What may stand in one kind of token, as a bit in [`CLASSES`].
#[derive(Clone, Copy)]
pub(super) struct Class(u8);

pub(super) const LETTER: Class = Class(0);
pub(super) const FILE: Class = Class(1);
pub(super) const EMAIL: Class = Class(2);
pub(super) const REF: Class = Class(3);
pub(super) const URL: Class = Class(4);
pub(super) const ISSUE: Class = Class(5);
const NO_DELIMITER: Class = Class(6);

/// For each ASCII character, the classes that it is in. Each class is all but the delimiters and those listed.
static CLASSES: [u8; 256] = {
    let excluded: [&[u8]; 7] = [
        b"/\\,#$%@:<",
        b":@",
        b"<>/\\@=,^$:'#",
        b"<>\\@=,^$'#",
        b"<>\\^",
        b"/\\:@",
        b"",
    ];
    let mut table = [0; 256];
    let mut byte = b'!';
    while byte < 0x80 {
        if !matches!(byte, b'[' | b']' | b'(' | b')' | b'{' | b'}' | b'"' | b';') {
            table[byte as usize] = 0x7F;
        }
        byte += 1;
    }
    let mut class = 0;
    while class < excluded.len() {
        let mut index = 0;
        while index < excluded[class].len() {
            table[excluded[class][index] as usize] &= !(1 << class);
            index += 1;
        }
        class += 1;
    }
    table
};

/// Whether the lexer skips this character between tokens.
pub fn is_blank(letter: char) -> bool {
    matches!(letter, '\x01'..=' ' | '\u{85}' | '\u{A0}' | '\u{1680}' | '\u{180E}' | '\u{2000}'..='\u{200B}')
        || matches!(letter, '\u{2028}' | '\u{2029}' | '\u{202F}' | '\u{205F}')
}

/// The byte at `at`, or NUL past the end, which delimits alike.
#[inline]
pub(super) fn byte(text: &[u8], at: usize) -> u8 {
    text.get(at).copied().unwrap_or(0)
}

/// The character at `at`, if the text is UTF-8 there.
#[inline(never)]
pub(super) fn char_at(text: &[u8], at: usize) -> Option<char> {
    decode(text, at).map(|(letter, _)| letter)
}

/// The same, with its length.
#[inline(always)]
pub(super) fn decode(text: &[u8], at: usize) -> Option<(char, usize)> {
    let (letter, length) = bstr::decode_utf8(text.get(at..)?);
    Some((letter?, length))
}

/// The end of the run of `class` that starts at `at`. Beyond ASCII, every class holds all but the blanks.
#[inline(always)]
pub(super) fn run(text: &[u8], mut at: usize, class: Class) -> usize {
    let holds = |byte: u8| CLASSES[usize::from(byte)] >> class.0 & 1 != 0;
    // The usual characters are passed with no branch between them, since the length of a word cannot be guessed.
    while let Some(bytes) = ahead::<WIDTH>(text, at) {
        let usual = dispatch!(Level::baseline(), simd => {
            let (window, last) = (bytes.window(simd), if holds(b'/') { b'/' } else { b'.' });
            (window.letters() | window.equal(b'?') | window.within(b'0', b'9') | window.within(b'-', last)).bits()
        });
        at += usual.trailing_ones() as usize;
        match byte(text, at) {
            0x80.. => break,
            other if holds(other) => at += 1,
            _ => return at,
        }
    }
    run_slowly(text, at, class)
}

#[cold]
fn run_slowly(text: &[u8], mut at: usize, class: Class) -> usize {
    loop {
        at = run_of(text, at, |byte| {
            CLASSES[usize::from(byte)] >> class.0 & 1 != 0
        });
        match char_at(text, at) {
            Some(letter) if !letter.is_ascii() && !is_blank(letter) => at += letter.len_utf8(),
            _ => return at,
        }
    }
}

/// The end of the run of bytes that pass `test`.
#[inline]
pub(super) fn run_of(text: &[u8], mut at: usize, test: impl Fn(u8) -> bool) -> usize {
    while text.get(at).is_some_and(|&byte| test(byte)) {
        at += 1;
    }
    at
}

pub(super) fn digits(text: &[u8], at: usize) -> usize {
    run_of(text, at, |byte| byte.is_ascii_digit())
}

/// The end of the run of anything but delimiters.
pub(super) fn to_delimiter(text: &[u8], at: usize) -> usize {
    run(text, at, NO_DELIMITER)
}

#[inline(always)]
pub(super) fn is_delimiter(text: &[u8], at: usize) -> bool {
    match byte(text, at) {
        ascii @ ..0x80 => CLASSES[usize::from(ascii)] == 0,
        _ => char_at(text, at).is_some_and(is_blank),
    }
}

/// Whether a number, or a token like it, may end here.
#[inline]
pub(super) fn ends_number(text: &[u8], at: usize) -> bool {
    is_delimiter(text, at) || byte(text, at) == b'<'
}

/// The end of the blanks at `at`, and whether they hold a line feed.
#[inline]
pub(super) fn blanks(text: &[u8], mut at: usize) -> (usize, bool) {
    let mut new_line = false;
    loop {
        match byte(text, at) {
            blank @ 1..=b' ' => (at, new_line) = (at + 1, new_line | (blank == b'\n')),
            ..0x80 => return (at, new_line),
            _ => match char_at(text, at) {
                Some(letter) if is_blank(letter) => at += letter.len_utf8(),
                _ => return (at, new_line),
            },
        }
    }
}

/// Where the comment at `at` ends: at its line feed, or the tail.
pub(super) fn comment_end(text: &[u8], at: usize) -> usize {
    memchr::memchr(b'\n', &text[at..]).map_or(text.len(), |length| at + length)
}

/// Whether the bytes are ASCII, with no NUL and no `escape`.
#[inline]
pub(super) fn is_plain(bytes: &[u8], escape: u8) -> bool {
    const ONES: u64 = u64::from_ne_bytes([1; 8]);
    let Some(last) = bytes.last_chunk() else {
        return bytes
            .iter()
            .all(|&byte| (1..0x80).contains(&byte) && byte != escape);
    };
    // Taking one from each byte sets its top bit only where it is zero, or had that bit.
    let flaws = |chunk: &[u8; 8]| {
        let chunk = u64::from_ne_bytes(*chunk);
        chunk | chunk.wrapping_sub(ONES) | (chunk ^ (ONES * u64::from(escape))).wrapping_sub(ONES)
    };
    bytes
        .as_chunks()
        .0
        .iter()
        .fold(flaws(last), |all, chunk| all | flaws(chunk))
        & (ONES << 7)
        == 0
}

/// The same for `length` bytes at `at`, with no loop if they are few.
#[inline(always)]
pub(super) fn is_plain_at(text: &[u8], at: usize, length: usize, escape: u8) -> bool {
    let flaws = |bytes: &[u8; 2 * WIDTH]| dispatch!(Level::baseline(), simd => (bytes.window(simd).equal(escape) | bytes.window(simd).unprintable()).bits());
    ahead(text, at).is_some_and(|bytes| (flaws(bytes) as u32).trailing_zeros() as usize >= length)
        || is_plain(&text[at..at + length], escape)
}

/// Whether the bytes are UTF-8 with no NUL.
#[inline]
pub(super) fn is_readable(bytes: &[u8]) -> bool {
    is_plain(bytes, 0) || simdutf8::basic::from_utf8(bytes).is_ok() && !bytes.contains(&0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn vectors_and_single_bytes_agree_on_every_byte_at_every_place() {
        for (byte, place) in (0..=u8::MAX).flat_map(|byte| (0..40).map(move |place| (byte, place)))
        {
            let mut text = b"name-1.Z?".repeat(6);
            text[place] = byte;
            for class in [LETTER, FILE, EMAIL, REF, URL, ISSUE, NO_DELIMITER] {
                assert_eq!(
                    run(&text, 0, class),
                    run_slowly(&text, 0, class),
                    "{byte} at {place}"
                );
            }
            for length in [place, place + 1] {
                let expected = text[..length]
                    .iter()
                    .all(|&byte| (1..0x80).contains(&byte) && byte != b'^');
                assert_eq!(
                    is_plain_at(&text, 0, length, b'^'),
                    expected,
                    "{byte} at {place}"
                );
            }
        }
    }
}
