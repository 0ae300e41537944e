//! Tests on many bytes at once.

use fearless_simd::{Simd, SimdBase, SimdInt, SimdMask, i8x16, i8x32, i8x64};

/// The bytes of the narrowest window.
pub(super) const WIDTH: usize = 16;

/// Some bytes of text, in a vector.
#[derive(Clone, Copy)]
pub(super) struct Window<V>(V);

/// The bytes of a window that pass a test.
#[derive(Clone, Copy)]
pub(super) struct Passed<M>(M);

/// An array that fills a window.
pub(super) trait Lanes<S: Simd> {
    type Vector: SimdInt<S, Element = i8>;

    fn window(&self, simd: S) -> Window<Self::Vector>;
}

macro_rules! lanes {
    ($($width:literal $vector:ident)*) => {$(
        impl<S: Simd> Lanes<S> for [u8; $width] {
            type Vector = $vector<S>;

            #[inline(always)]
            fn window(&self, simd: S) -> Window<$vector<S>> {
                Window($vector::load_array(simd, self.map(u8::cast_signed)))
            }
        }
    )*};
}

lanes!(16 i8x16 32 i8x32 64 i8x64);

/// The `N` bytes from `at` on, unless the text ends before them.
#[inline(always)]
pub(super) fn ahead<const N: usize>(text: &[u8], at: usize) -> Option<&[u8; N]> {
    (at <= text.len().checked_sub(N)?).then(|| text[at..].first_chunk())?
}

impl<V> Window<V> {
    #[inline(always)]
    pub fn equal<S: Simd>(self, byte: u8) -> Passed<V::Mask>
    where
        V: SimdInt<S, Element = i8>,
    {
        Passed(self.0.simd_eq(byte.cast_signed()))
    }

    /// The ASCII characters from `first` to `last`.
    #[inline(always)]
    pub fn within<S: Simd>(self, first: u8, last: u8) -> Passed<V::Mask>
    where
        V: SimdInt<S, Element = i8>,
    {
        // The range is moved to the top of the signed bytes, where one comparison finds it.
        let shift = i8::MAX - last.cast_signed();
        Passed((self.0 + shift).simd_gt(first.cast_signed() - 1 + shift))
    }

    #[inline(always)]
    pub fn letters<S: Simd>(self) -> Passed<V::Mask>
    where
        V: SimdInt<S, Element = i8>,
    {
        Window(self.0 | 0x20).within(b'a', b'z')
    }

    /// Control characters, and the bytes of characters beyond ASCII.
    #[inline(always)]
    pub fn unprintable<S: Simd>(self) -> Passed<V::Mask>
    where
        V: SimdInt<S, Element = i8>,
    {
        Passed(self.0.simd_lt(b' '.cast_signed()))
    }
}

impl<M> Passed<M> {
    /// A bit for each byte.
    #[inline(always)]
    pub fn bits<S: Simd>(self) -> u64
    where
        M: SimdMask<S>,
    {
        self.0.to_bitmask()
    }
}

impl<M: std::ops::BitOr<Output = M>> std::ops::BitOr for Passed<M> {
    type Output = Passed<M>;

    #[inline(always)]
    fn bitor(self, other: Passed<M>) -> Passed<M> {
        Passed(self.0 | other.0)
    }
}
