//! Tests on sixteen bytes at once.

use wide::i8x16;

pub(super) const WIDTH: usize = 16;

/// Sixteen bytes of text.
#[derive(Clone, Copy)]
pub(super) struct Window<'a>(pub &'a [u8; WIDTH]);

/// The bytes of a window that pass a test.
#[derive(Clone, Copy)]
pub(super) struct Passed(i8x16);

/// The `N` bytes from `at` on, unless the text ends before them.
#[inline(always)]
pub(super) fn ahead<const N: usize>(text: &[u8], at: usize) -> Option<&[u8; N]> {
    (at <= text.len().checked_sub(N)?).then(|| text[at..].first_chunk())?
}

/// A bit for each of up to 64 bytes, set if it passes a test.
#[inline(always)]
pub(super) fn bits<const N: usize>(bytes: &[u8; N], test: impl Fn(Window<'_>) -> Passed) -> u64 {
    bytes.as_chunks().0.iter().rfold(0, |bits, bytes| bits << WIDTH | u64::from(test(Window(bytes)).bits()))
}

impl Window<'_> {
    #[inline(always)]
    fn lanes(self) -> i8x16 {
        i8x16::from_array(self.0.map(u8::cast_signed))
    }

    #[inline(always)]
    pub fn equal(self, byte: u8) -> Passed {
        Passed(self.lanes().simd_eq(i8x16::splat(byte.cast_signed())))
    }

    /// The ASCII characters from `first` to `last`.
    #[inline(always)]
    pub fn within(self, first: u8, last: u8) -> Passed {
        // The range is moved to the top of the signed bytes, where one comparison finds it.
        let shift = i8::MAX - last.cast_signed();
        Passed((self.lanes() + i8x16::splat(shift)).simd_gt(i8x16::splat(first.cast_signed() - 1 + shift)))
    }

    #[inline(always)]
    pub fn letters(self) -> Passed {
        Window(&self.0.map(|byte| byte | 0x20)).within(b'a', b'z')
    }

    /// Control characters, and the bytes of characters beyond ASCII.
    #[inline(always)]
    pub fn unprintable(self) -> Passed {
        Passed(i8x16::splat(b' '.cast_signed()).simd_gt(self.lanes()))
    }
}

impl Passed {
    /// A bit for each byte.
    #[inline(always)]
    pub fn bits(self) -> u32 {
        self.0.to_bitmask()
    }
}

impl std::ops::BitOr for Passed {
    type Output = Passed;

    #[inline(always)]
    fn bitor(self, other: Passed) -> Passed {
        Passed(self.0 | other.0)
    }
}
