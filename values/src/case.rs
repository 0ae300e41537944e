//! Letter case, by Unicode's simple (one-to-one) mappings.

use std::sync::LazyLock;

use crate::lossy_char;

/// The simple upper-case mapping, by which caseless text is compared.
#[inline]
pub fn upper(code: u32) -> u32 {
    if code < 0x80 {
        (code as u8).to_ascii_uppercase().into()
    } else {
        upper_beyond_ascii(code)
    }
}

fn upper_beyond_ascii(code: u32) -> u32 {
    match code {
        // Greek vowels with a subscript iota have a simple mapping beside their full one.
        0x1F80..=0x1F87 | 0x1F90..=0x1F97 | 0x1FA0..=0x1FA7 => code + 8,
        0x1FB3 | 0x1FC3 | 0x1FF3 => code + 9,
        _ => char::from_u32(code)
            .and_then(|letter| only(letter.to_uppercase()))
            .unwrap_or(code),
    }
}

/// The simple lower-case mapping.
pub fn lower(code: u32) -> u32 {
    char::from_u32(code)
        .and_then(|letter| letter.to_lowercase().next())
        .map_or(code, u32::from)
}

/// Whether a code point has another case.
pub fn has_case(code: u32) -> bool {
    upper(code) != code || lower(code) != code
}

fn only(mut letters: impl ExactSizeIterator<Item = char>) -> Option<u32> {
    (letters.len() == 1)
        .then(|| letters.next())
        .flatten()
        .map(u32::from)
}

/// Every code point that equals `code` when case is ignored, itself included.
pub fn variants(code: u32) -> Vec<u32> {
    /// Letters that are not the lower case of their own upper case, such as the final sigma.
    static IRREGULAR: LazyLock<Vec<u32>> = LazyLock::new(|| {
        (0x80..0x2000)
            .filter(|&code| upper(code) != code && lower(upper(code)) != code)
            .collect()
    });

    let capital = upper(code);
    let irregular: &[u32] = match lossy_char(capital) {
        'I' => &[0x131],
        'S' => &[0x17F],
        '\0'..='\x7F' => &[],
        _ => &IRREGULAR,
    };
    let mut found: Vec<u32> = [code, capital, lower(capital)]
        .iter()
        .chain(irregular)
        .copied()
        .filter(|&other| upper(other) == capital)
        .collect();
    found.sort_unstable();
    found.dedup();
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn variants_list_every_code_point_with_the_same_upper_case() {
        for code in 0..=0x10FFFF {
            assert!(
                upper(code) == code || variants(upper(code)).contains(&code),
                "U+{code:04X}"
            );
        }
    }
}
