//! The vector operations, once for each instruction set.
//!
//! A value of a kernel's type proves that the processor has its instructions: only [`Level`] makes one.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

use super::ByteSet;

/// The best kernel that the processor has.
#[derive(Clone, Copy, Debug)]
pub struct Level(Choice);

#[derive(Clone, Copy, Debug)]
enum Choice {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Ssse3,
    #[cfg(target_arch = "x86_64")]
    Avx2,
}

/// Work that is compiled once for each kernel.
pub(crate) trait Task {
    type Output;

    /// Must be `#[inline(always)]`, so that it is compiled with the kernel's instructions.
    fn run<K: Kernel>(self, kernel: K) -> Self::Output;
}

impl Default for Level {
    fn default() -> Level {
        Level::available().last().unwrap_or(Level(Choice::Portable))
    }
}

impl Level {
    /// Every kernel that the processor can run, the best last.
    pub fn available() -> impl Iterator<Item = Level> {
        #[cfg(target_arch = "x86_64")]
        let vectors = [
            is_x86_feature_detected!("ssse3").then_some(Choice::Ssse3),
            (is_x86_feature_detected!("avx2") && is_x86_feature_detected!("bmi1") && is_x86_feature_detected!("bmi2"))
                .then_some(Choice::Avx2),
        ];
        #[cfg(not(target_arch = "x86_64"))]
        let vectors = [None];
        [Choice::Portable].into_iter().chain(vectors.into_iter().flatten()).map(Level)
    }

    #[inline(always)]
    pub(crate) fn run<T: Task>(self, task: T) -> T::Output {
        match self.0 {
            Choice::Portable => with_portable(task),
            // SAFETY: `available` makes this choice only where the feature is detected.
            #[cfg(target_arch = "x86_64")]
            Choice::Ssse3 => unsafe { with_ssse3(task) },
            // SAFETY: `available` makes this choice only where the features are detected.
            #[cfg(target_arch = "x86_64")]
            Choice::Avx2 => unsafe { with_avx2(task) },
        }
    }
}

#[inline(never)]
fn with_portable<T: Task>(task: T) -> T::Output {
    task.run(Portable)
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "ssse3")]
fn with_ssse3<T: Task>(task: T) -> T::Output {
    task.run(Ssse3(()))
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi1,bmi2")]
fn with_avx2<T: Task>(task: T) -> T::Output {
    task.run(Avx2(()))
}

/// Tests of `WIDTH` bytes at once. Each gives one bit for each byte, or `None` if fewer are left.
pub(crate) trait Kernel: Copy {
    const WIDTH: usize;

    /// The bytes from `at` on that are not in `set`.
    fn outside(self, set: &ByteSet, bytes: &[u8], at: usize) -> Option<u32>;

    /// The bytes from `at` on that equal `wanted` once the bits of `fold` are set in them.
    fn equal(self, wanted: u8, fold: u8, bytes: &[u8], at: usize) -> Option<u32>;

    /// The code points from `at` on as bytes, with 255 for any that is greater.
    fn narrow(self, codes: &[u32], at: usize) -> Option<impl AsRef<[u8]>>;
}

#[inline(always)]
fn chunk<const WIDTH: usize, T>(elements: &[T], at: usize) -> Option<&[T; WIDTH]> {
    elements.get(at..)?.first_chunk()
}

/// Asks for the memory that lies `distance` bytes after a place, ahead of its use.
#[inline(always)]
pub(crate) fn prefetch<T>(place: *const T, distance: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 has the instruction, and it cannot fault, whatever the address.
    unsafe {
        _mm_prefetch::<_MM_HINT_T0>(place.cast::<i8>().wrapping_add(distance));
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (place, distance);
}

/// The twin of the vector kernels, for any processor.
#[derive(Clone, Copy)]
pub(crate) struct Portable;

impl Portable {
    #[inline(always)]
    fn bits(bytes: &[u8], at: usize, test: impl Fn(u8) -> bool) -> Option<u32> {
        Some(chunk::<8, _>(bytes, at)?.iter().rev().fold(0, |bits, &byte| bits << 1 | u32::from(test(byte))))
    }
}

impl Kernel for Portable {
    const WIDTH: usize = 8;

    #[inline(always)]
    fn outside(self, set: &ByteSet, bytes: &[u8], at: usize) -> Option<u32> {
        Portable::bits(bytes, at, |byte| !set.has(byte))
    }

    #[inline(always)]
    fn equal(self, wanted: u8, fold: u8, bytes: &[u8], at: usize) -> Option<u32> {
        Portable::bits(bytes, at, |byte| byte | fold == wanted)
    }

    #[inline(always)]
    fn narrow(self, codes: &[u32], at: usize) -> Option<impl AsRef<[u8]>> {
        Some(chunk::<8, _>(codes, at)?.map(|code| code.min(0xFF) as u8))
    }
}

/// The bit for each high nibble, the top bit of the byte aside.
#[cfg(target_arch = "x86_64")]
const BITS: i64 = 0x8040_2010_0804_0201_u64 as i64;

#[cfg(target_arch = "x86_64")]
#[derive(Clone, Copy)]
pub(crate) struct Ssse3(());

#[cfg(target_arch = "x86_64")]
impl Kernel for Ssse3 {
    const WIDTH: usize = 16;

    #[inline(always)]
    fn outside(self, set: &ByteSet, bytes: &[u8], at: usize) -> Option<u32> {
        let chunk = chunk::<16, _>(bytes, at)?;
        // SAFETY: `self` proves SSSE3, and each load reads an array of 16 bytes.
        unsafe {
            let input = _mm_loadu_si128(chunk.as_ptr().cast());
            let low = _mm_loadu_si128(set.nibbles[0].as_ptr().cast());
            let high = _mm_loadu_si128(set.nibbles[1].as_ptr().cast());
            // A shuffle gives zero for an index whose top bit is set, so each half serves its own bytes.
            let rows = _mm_or_si128(
                _mm_shuffle_epi8(low, input),
                _mm_shuffle_epi8(high, _mm_xor_si128(input, _mm_set1_epi8(i8::MIN))),
            );
            let bit =
                _mm_shuffle_epi8(_mm_set1_epi64x(BITS), _mm_and_si128(_mm_srli_epi16(input, 4), _mm_set1_epi8(7)));
            Some(_mm_movemask_epi8(_mm_cmpeq_epi8(_mm_and_si128(rows, bit), _mm_setzero_si128())) as u32)
        }
    }

    #[inline(always)]
    fn equal(self, wanted: u8, fold: u8, bytes: &[u8], at: usize) -> Option<u32> {
        let chunk = chunk::<16, _>(bytes, at)?;
        // SAFETY: `self` proves SSSE3, and the load reads an array of 16 bytes.
        unsafe {
            let folded = _mm_or_si128(_mm_loadu_si128(chunk.as_ptr().cast()), _mm_set1_epi8(fold as i8));
            Some(_mm_movemask_epi8(_mm_cmpeq_epi8(folded, _mm_set1_epi8(wanted as i8))) as u32)
        }
    }

    #[inline(always)]
    fn narrow(self, codes: &[u32], at: usize) -> Option<impl AsRef<[u8]>> {
        let (chunk, mut bytes) = (chunk::<16, _>(codes, at)?.as_ptr().cast::<__m128i>(), [0u8; 16]);
        // SAFETY: `self` proves SSSE3, the loads read an array of four vectors, and the store fills an array of one.
        unsafe {
            let low = _mm_packs_epi32(_mm_loadu_si128(chunk), _mm_loadu_si128(chunk.add(1)));
            let high = _mm_packs_epi32(_mm_loadu_si128(chunk.add(2)), _mm_loadu_si128(chunk.add(3)));
            _mm_storeu_si128(bytes.as_mut_ptr().cast(), _mm_packus_epi16(low, high));
        }
        Some(bytes)
    }
}

#[cfg(target_arch = "x86_64")]
#[derive(Clone, Copy)]
pub(crate) struct Avx2(());

#[cfg(target_arch = "x86_64")]
impl Kernel for Avx2 {
    const WIDTH: usize = 32;

    #[inline(always)]
    fn outside(self, set: &ByteSet, bytes: &[u8], at: usize) -> Option<u32> {
        let chunk = chunk::<32, _>(bytes, at)?;
        // SAFETY: `self` proves AVX2, and each load reads an array of its own width.
        unsafe {
            let input = _mm256_loadu_si256(chunk.as_ptr().cast());
            let low = _mm256_broadcastsi128_si256(_mm_loadu_si128(set.nibbles[0].as_ptr().cast()));
            let high = _mm256_broadcastsi128_si256(_mm_loadu_si128(set.nibbles[1].as_ptr().cast()));
            let flipped = _mm256_xor_si256(input, _mm256_set1_epi8(i8::MIN));
            let rows = _mm256_or_si256(_mm256_shuffle_epi8(low, input), _mm256_shuffle_epi8(high, flipped));
            let bit = _mm256_shuffle_epi8(
                _mm256_set1_epi64x(BITS),
                _mm256_and_si256(_mm256_srli_epi16(input, 4), _mm256_set1_epi8(7)),
            );
            Some(_mm256_movemask_epi8(_mm256_cmpeq_epi8(_mm256_and_si256(rows, bit), _mm256_setzero_si256())) as u32)
        }
    }

    #[inline(always)]
    fn equal(self, wanted: u8, fold: u8, bytes: &[u8], at: usize) -> Option<u32> {
        let chunk = chunk::<32, _>(bytes, at)?;
        // SAFETY: `self` proves AVX2, and the load reads an array of 32 bytes.
        unsafe {
            let folded = _mm256_or_si256(_mm256_loadu_si256(chunk.as_ptr().cast()), _mm256_set1_epi8(fold as i8));
            Some(_mm256_movemask_epi8(_mm256_cmpeq_epi8(folded, _mm256_set1_epi8(wanted as i8))) as u32)
        }
    }

    #[inline(always)]
    fn narrow(self, codes: &[u32], at: usize) -> Option<impl AsRef<[u8]>> {
        let (chunk, mut bytes) = (chunk::<32, _>(codes, at)?.as_ptr().cast::<__m256i>(), [0u8; 32]);
        // SAFETY: `self` proves AVX2, the loads read an array of four vectors, and the store fills an array of one.
        unsafe {
            let low = _mm256_packs_epi32(_mm256_loadu_si256(chunk), _mm256_loadu_si256(chunk.add(1)));
            let high = _mm256_packs_epi32(_mm256_loadu_si256(chunk.add(2)), _mm256_loadu_si256(chunk.add(3)));
            // Packing works within each half of a vector, which leaves the groups of four interleaved.
            let order = _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7);
            let packed = _mm256_permutevar8x32_epi32(_mm256_packus_epi16(low, high), order);
            _mm256_storeu_si256(bytes.as_mut_ptr().cast(), packed);
        }
        Some(bytes)
    }
}

/// The same number, of which the compiler then knows nothing. It costs no instruction, where `black_box` costs a store.
#[inline(always)]
pub(crate) fn opaque(#[allow(unused_mut)] mut number: usize) -> usize {
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    // SAFETY: it is only a comment.
    unsafe {
        std::arch::asm!("/* {0} */", inout(reg) number, options(nomem, nostack, preserves_flags));
    }
    number
}
