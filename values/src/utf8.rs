//! Between UTF-8 and code points. Most such text is ASCII in the main, and those parts go a vector at a time.

use crate::lossy_char;

const STEP: usize = 32;

/// Whether the first `length` bytes are ASCII. A short text is tested with no branch on its length.
#[inline(always)]
pub(crate) fn starts_with_ascii(bytes: &[u8], length: usize) -> bool {
    match bytes.first_chunk::<16>() {
        Some(&chunk) if length <= 16 => {
            let high_bits = u128::from_le_bytes(chunk) & u128::from_le_bytes([0x80; 16]);
            high_bits.trailing_zeros() as usize >= 8 * length
        }
        _ => bytes[..length].is_ascii(),
    }
}

/// Appends the code points of a text.
pub(crate) fn decode(mut text: &str, codes: &mut Vec<u32>) {
    while !text.is_empty() {
        let plain = STEP
            * text
                .as_bytes()
                .chunks_exact(STEP)
                .take(256)
                .take_while(|part| part.is_ascii())
                .count();
        let (part, rest) = text.split_at(if plain > 0 {
            plain
        } else {
            text.ceil_char_boundary(STEP)
        });
        match plain {
            0 => codes.extend(part.chars().map(u32::from)),
            _ => codes.extend(part.bytes().map(u32::from)),
        }
        text = rest;
    }
}

/// The UTF-8 of these pieces, with U+FFFD for each code that is no character.
pub(crate) fn encode(pieces: [&[u32]; 2]) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(pieces[0].len() + pieces[1].len());
    for part in pieces.into_iter().flat_map(|piece| piece.chunks(STEP)) {
        if part.iter().fold(0, |bits, code| bits | code) < 0x80 {
            bytes.extend(part.iter().map(|&code| code as u8));
        } else {
            part.iter()
                .for_each(|&code| bytes.extend(lossy_char(code).encode_utf8(&mut [0; 4]).bytes()));
        }
    }
    bytes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_character_of_any_length_survives_wherever_it_stands() {
        for (letter, place) in ['é', '€', '😀']
            .into_iter()
            .flat_map(|letter| (0..100).map(move |at| (letter, at)))
        {
            let text = format!(
                "{}{letter}{}{letter}",
                "a".repeat(place),
                "b".repeat(place * 97)
            );
            let mut codes = Vec::new();
            decode(&text, &mut codes);
            assert!(
                codes.iter().copied().eq(text.chars().map(u32::from)),
                "{letter} at {place}"
            );
            assert_eq!(encode(codes.split_at(place / 2).into()), text.as_bytes());
        }
    }

    #[test]
    fn a_surrogate_is_replaced() {
        assert_eq!(encode([&[0x61, 0xD800], &[]]), "a\u{FFFD}".as_bytes());
    }
}
