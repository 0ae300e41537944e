//! Matching one literal.

use rulemill_compiler::Literal;
use rulemill_values::{case, lossy_char};

use super::Element;

/// A literal, ready to be compared eight bytes at a time.
#[derive(Clone)]
pub(crate) struct Matcher {
    head: u64,
    /// The bytes of `head` that count.
    mask: u64,
    /// The bit that tells the cases apart, in each letter of the head.
    fold: u64,
    /// The top bits of the head's bytes, if a character beyond ASCII could match one of them.
    doubt: u64,
    /// The literal's length, if the head is all of it.
    whole: Option<u8>,
    /// The last eight bytes and their `fold`, if they and the head are all of the literal.
    tail: Option<(u64, u64)>,
    pub(super) bytes: Box<[u8]>,
    pub(super) codes: Box<[u32]>,
    pub(super) folding: Folding,
    is_text: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Folding {
    None,
    /// As templates ignore case.
    Ascii,
    Unicode,
}

impl Matcher {
    /// The characters that match one of its own.
    pub fn variants(&self, code: u32) -> Vec<u32> {
        if self.folding == Folding::None {
            vec![code]
        } else {
            case::variants(code)
        }
    }

    pub fn new(literal: &Literal, is_text: bool, folding: Folding) -> Matcher {
        let folding = if literal.caseless {
            folding
        } else {
            Folding::None
        };
        let bytes: Box<[u8]> = match is_text {
            true => literal
                .codes
                .iter()
                .copied()
                .map(lossy_char)
                .collect::<String>()
                .into_bytes()
                .into(),
            false => literal.codes.iter().map(|&code| code as u8).collect(),
        };
        let by_bytes = |byte: &&u8| byte.is_ascii() || folding != Folding::Unicode;
        let head = &bytes[..bytes.iter().take(8).take_while(by_bytes).count()];
        let pack = |each: &dyn Fn(u8) -> u8| {
            head.iter()
                .rev()
                .fold(0u64, |packed, &byte| packed << 8 | u64::from(each(byte)))
        };
        let case_bit = |byte: u8| {
            if folding != Folding::None && byte.is_ascii_alphabetic() {
                0x20
            } else {
                0
            }
        };
        let fold = pack(&case_bit);
        let irregular = folding == Folding::Unicode && head.iter().copied().any(has_wide_variant);
        let (doubt, whole) = (
            if irregular { pack(&|_| 0x80) } else { 0 },
            (head.len() == bytes.len()).then_some(head.len() as u8),
        );
        let tail = bytes
            .last_chunk()
            .filter(|_| bytes.len() <= 16 && bytes.is_ascii())
            .map(|last| {
                let fold = u64::from_le_bytes(last.map(case_bit));
                (u64::from_le_bytes(*last) | fold, fold)
            });
        let (head, mask, codes) = (
            pack(&|byte| byte) | fold,
            pack(&|_| 0xFF),
            literal.codes.as_slice().into(),
        );
        Matcher {
            head,
            mask,
            fold,
            doubt,
            whole,
            tail,
            bytes,
            codes,
            folding,
            is_text,
        }
    }

    /// Its bytes, each with the bit that may be set in the input to no effect; unless characters must be folded.
    /// The flag tells whether a character beyond ASCII could match one of them.
    #[cfg(feature = "jit")]
    pub fn plain_bytes(&self) -> Option<(Vec<(u8, u8)>, bool)> {
        let is_unicode = self.folding == Folding::Unicode;
        let fold = |byte: u8| {
            if self.folding != Folding::None && byte.is_ascii_alphabetic() {
                0x20
            } else {
                0
            }
        };
        let bytes = self
            .bytes
            .iter()
            .map(|&byte| (byte | fold(byte), fold(byte)))
            .collect();
        (!is_unicode || self.bytes.is_ascii()).then(|| {
            (
                bytes,
                is_unicode && self.bytes.iter().copied().any(has_wide_variant),
            )
        })
    }

    /// The index after the literal, if it stands at `at`. A long comparison is paid for from `fuel`.
    #[inline(always)]
    pub fn match_at<E: Element>(&self, input: &[E], at: usize, fuel: &mut isize) -> Option<usize> {
        if let Some(chunk) = E::bytes(input).and_then(|bytes| bytes.get(at..)?.first_chunk()) {
            let found = u64::from_le_bytes(*chunk);
            let same = (found | self.fold) & self.mask == self.head;
            if same && let Some(whole) = self.whole {
                return Some(at + usize::from(whole));
            }
            if !same && found & self.doubt == 0 {
                return None;
            }
            if same
                && let Some((tail, fold)) = self.tail
                && let Some(last) = E::bytes(input)
                    .and_then(|bytes| bytes.get(at..at + self.bytes.len())?.last_chunk())
                && u64::from_le_bytes(*last) | fold == tail
            {
                return Some(at + self.bytes.len());
            }
        }
        std::hint::cold_path();
        *fuel -= (self.bytes.len() / 16) as isize;
        self.match_slowly(input, at)
    }

    /// Whether the input from `at` to its end is a beginning of the literal, and not all of it.
    #[inline(always)]
    pub fn is_cut_short<E: Element>(&self, input: &[E], at: usize) -> bool {
        input.len() < at + 4 * self.codes.len() && self.begins_with_rest(input, at)
    }

    #[cold]
    fn begins_with_rest<E: Element>(&self, input: &[E], mut at: usize) -> bool {
        for &code in &self.codes {
            match E::decode(input, at, self.is_text) {
                Some((found, next))
                    if found == code
                        || self.folding != Folding::None && case::upper(found) == code =>
                {
                    at = next
                }
                found => return found.is_none(),
            }
        }
        false
    }

    #[inline(never)]
    fn match_slowly<E: Element>(&self, input: &[E], at: usize) -> Option<usize> {
        let end = at + self.bytes.len();
        match (
            E::bytes(input).map(|bytes| bytes.get(at..end)),
            self.folding,
        ) {
            (Some(found), Folding::None) => (*found? == *self.bytes).then_some(end),
            (Some(Some(found)), _) if found.eq_ignore_ascii_case(&self.bytes) => Some(end),
            (_, Folding::Ascii) => None,
            (_, folding) => self.codes.iter().try_fold(at, |at, &code| {
                let (found, next) = E::decode(input, at, self.is_text)?;
                (found == code || folding == Folding::Unicode && case::upper(found) == code)
                    .then_some(next)
            }),
        }
    }
}

/// Whether a character beyond ASCII has this one as its upper case: `ı` and `ſ` do.
pub(super) fn has_wide_variant(capital: u8) -> bool {
    matches!(capital, b'I' | b'S')
}
