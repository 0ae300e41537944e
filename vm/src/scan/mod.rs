//! Scanning: runs of a set, literals, and searches.

mod codes;
mod edges;
mod every;
#[expect(unsafe_code, reason = "SIMD")]
mod kernel;
mod literal;
mod pieces;
mod search;
mod set;
mod sieve;
#[cfg(test)]
mod tests;
mod trie;

pub(crate) use edges::Edges;
pub use every::Places;
pub use kernel::Level;
pub(crate) use kernel::{Kernel, Task, opaque, prefetch};
pub(crate) use literal::{Folding, Matcher};
pub(crate) use search::Finder;
pub(crate) use set::{ByteSet, LongRuns};
pub use sieve::{Sieve, bytes_before};

use rulemill_compiler::{code_symbol, value_symbol};
use rulemill_values::{BufferView, Elements, Value};

/// What an input is a slice of: bytes (UTF-8, in text), code points or values.
pub(crate) trait Element: Copy + 'static {
    const IS_BYTE: bool = false;
    const IS_VALUE: bool = false;

    fn symbol(&self) -> u8;

    /// The input, if it is bytes.
    #[inline(always)]
    fn bytes(_: &[Self]) -> Option<&[u8]> {
        None
    }

    /// Bytes as such an input, if it is one.
    #[inline(always)]
    fn from_bytes(_: &[u8]) -> Option<&[Self]> {
        None
    }

    /// The elements of a series, if they are of this kind.
    fn elements(buffer: BufferView<'_>) -> Option<Elements<'_, Self>>;

    /// The input, if it is code points.
    #[inline(always)]
    fn codes(_: &[Self]) -> Option<&[u32]> {
        None
    }

    /// The character or byte at `at`, and the index after it.
    fn decode(input: &[Self], at: usize, is_text: bool) -> Option<(u32, usize)>;

    /// The element, if it is a value.
    #[inline(always)]
    fn value(&self) -> Option<&Value> {
        None
    }
}

impl Element for u8 {
    const IS_BYTE: bool = true;

    #[inline(always)]
    fn from_bytes(bytes: &[u8]) -> Option<&[u8]> {
        Some(bytes)
    }

    #[inline(always)]
    fn elements(buffer: BufferView<'_>) -> Option<Elements<'_, u8>> {
        if let BufferView::Ascii(elements) | BufferView::Bytes(elements) = buffer {
            Some(elements)
        } else {
            None
        }
    }

    #[inline(always)]
    fn symbol(&self) -> u8 {
        *self
    }

    #[inline(always)]
    fn bytes(input: &[u8]) -> Option<&[u8]> {
        Some(input)
    }

    #[inline]
    fn decode(input: &[u8], at: usize, is_text: bool) -> Option<(u32, usize)> {
        let lead = *input.get(at)?;
        if lead < 0xC0 || !is_text {
            return Some((lead.into(), at + 1));
        }
        let length = lead.leading_ones().min(4) as usize;
        let rest = input.get(at + 1..at + length)?;
        Some((
            rest.iter()
                .fold(u32::from(lead) & 0x7F >> length, |code, &byte| {
                    code << 6 | u32::from(byte & 0x3F)
                }),
            at + length,
        ))
    }
}

impl Element for u32 {
    #[inline(always)]
    fn elements(buffer: BufferView<'_>) -> Option<Elements<'_, u32>> {
        if let BufferView::Wide(elements) = buffer {
            Some(elements)
        } else {
            None
        }
    }

    #[inline(always)]
    fn symbol(&self) -> u8 {
        code_symbol(*self)
    }

    #[inline(always)]
    fn codes(input: &[u32]) -> Option<&[u32]> {
        Some(input)
    }

    #[inline]
    fn decode(input: &[u32], at: usize, _: bool) -> Option<(u32, usize)> {
        input.get(at).map(|&code| (code, at + 1))
    }
}

impl Element for Value {
    const IS_VALUE: bool = true;

    #[inline(always)]
    fn elements(buffer: BufferView<'_>) -> Option<Elements<'_, Value>> {
        if let BufferView::Block(elements, _) = buffer {
            Some(elements)
        } else {
            None
        }
    }

    #[inline(always)]
    fn symbol(&self) -> u8 {
        value_symbol(self)
    }

    fn decode(_: &[Value], _: usize, _: bool) -> Option<(u32, usize)> {
        None
    }

    #[inline(always)]
    fn value(&self) -> Option<&Value> {
        Some(self)
    }
}

/// Whether a byte of UTF-8 begins a character.
#[inline]
pub(crate) fn is_lead(byte: u8) -> bool {
    byte & 0xC0 != 0x80
}

/// As `[u8]::is_ascii`, with the widest vectors. It reads to the end, whatever it finds.
pub(crate) fn is_ascii(level: Level, bytes: &[u8]) -> bool {
    struct IsAscii<'a>(&'a [u8]);
    impl Task for IsAscii<'_> {
        type Output = bool;

        #[inline(always)]
        fn run<K: Kernel>(self, _: K) -> bool {
            self.0.iter().fold(0, |bits, byte| bits | byte).is_ascii()
        }
    }
    level.run(IsAscii(bytes))
}

/// The number of characters in UTF-8.
#[inline]
pub fn count_characters(text: &[u8]) -> usize {
    // Sums that fit a byte are made a whole vector at a time.
    let count = |part: &[u8]| part.iter().map(|&byte| u8::from(is_lead(byte))).sum::<u8>();
    text.chunks(128).map(|part| usize::from(count(part))).sum()
}

/// [`skip_characters`], with no branch on the length if two vectors of ASCII cover it.
#[inline(always)]
pub(crate) fn skip_text<K: Kernel>(
    kernel: K,
    text: &[u8],
    from: usize,
    count: usize,
    fuel: &mut isize,
) -> Option<usize> {
    let wide = |at: usize| kernel.equal(0xFF, 0x7F, text, at).map(u64::from);
    if let Some((first, second)) = wide(from).zip(wide(from + K::WIDTH))
        && count
            <= (first | second << K::WIDTH)
                .trailing_zeros()
                .min(2 * K::WIDTH as u32) as usize
    {
        return Some(from + count);
    }
    *fuel -= (count.min(text.len()) / 8) as isize;
    skip_characters(text, from, count)
}

/// The offset `count` characters after `from`, if the text reaches that far.
#[inline(never)]
pub fn skip_characters(text: &[u8], from: usize, count: usize) -> Option<usize> {
    let end = from.checked_add(count)?;
    if text.get(from..end)?.is_ascii() {
        return Some(end);
    }
    (from..=text.len())
        .filter(|&at| text.get(at).is_none_or(|&byte| is_lead(byte)))
        .nth(count)
}
