//! The kernels for SSSE3 and AVX2.

use std::arch::x86_64::*;

use super::{ByteSet, Kernel, Task, chunk};

#[target_feature(enable = "ssse3")]
pub(super) fn with_ssse3<T: Task>(task: T) -> T::Output {
    task.run(Ssse3(()))
}

#[target_feature(enable = "avx2,bmi1,bmi2")]
pub(super) fn with_avx2<T: Task>(task: T) -> T::Output {
    task.run(Avx2(()))
}

/// The bit for each high nibble, the top bit of the byte aside.
const BITS: i64 = 0x8040_2010_0804_0201_u64 as i64;

#[derive(Clone, Copy)]
struct Ssse3(());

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
            let bit = _mm_shuffle_epi8(
                _mm_set1_epi64x(BITS),
                _mm_and_si128(_mm_srli_epi16(input, 4), _mm_set1_epi8(7)),
            );
            Some(_mm_movemask_epi8(_mm_cmpeq_epi8(
                _mm_and_si128(rows, bit),
                _mm_setzero_si128(),
            )) as u32)
        }
    }

    #[inline(always)]
    fn equal(self, wanted: u8, fold: u8, bytes: &[u8], at: usize) -> Option<u32> {
        let chunk = chunk::<16, _>(bytes, at)?;
        // SAFETY: `self` proves SSSE3, and the load reads an array of 16 bytes.
        unsafe {
            let folded = _mm_or_si128(
                _mm_loadu_si128(chunk.as_ptr().cast()),
                _mm_set1_epi8(fold as i8),
            );
            Some(_mm_movemask_epi8(_mm_cmpeq_epi8(folded, _mm_set1_epi8(wanted as i8))) as u32)
        }
    }

    #[inline(always)]
    fn narrow(self, codes: &[u32], at: usize) -> Option<impl AsRef<[u8]>> {
        let (chunk, mut bytes) = (
            chunk::<16, _>(codes, at)?.as_ptr().cast::<__m128i>(),
            [0u8; 16],
        );
        // SAFETY: `self` proves SSSE3, the loads read an array of four vectors, and the store fills an array of one.
        unsafe {
            let low = _mm_packs_epi32(_mm_loadu_si128(chunk), _mm_loadu_si128(chunk.add(1)));
            let high =
                _mm_packs_epi32(_mm_loadu_si128(chunk.add(2)), _mm_loadu_si128(chunk.add(3)));
            _mm_storeu_si128(bytes.as_mut_ptr().cast(), _mm_packus_epi16(low, high));
        }
        Some(bytes)
    }
}

#[derive(Clone, Copy)]
struct Avx2(());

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
            let rows = _mm256_or_si256(
                _mm256_shuffle_epi8(low, input),
                _mm256_shuffle_epi8(high, flipped),
            );
            let bit = _mm256_shuffle_epi8(
                _mm256_set1_epi64x(BITS),
                _mm256_and_si256(_mm256_srli_epi16(input, 4), _mm256_set1_epi8(7)),
            );
            Some(_mm256_movemask_epi8(_mm256_cmpeq_epi8(
                _mm256_and_si256(rows, bit),
                _mm256_setzero_si256(),
            )) as u32)
        }
    }

    #[inline(always)]
    fn equal(self, wanted: u8, fold: u8, bytes: &[u8], at: usize) -> Option<u32> {
        let chunk = chunk::<32, _>(bytes, at)?;
        // SAFETY: `self` proves AVX2, and the load reads an array of 32 bytes.
        unsafe {
            let folded = _mm256_or_si256(
                _mm256_loadu_si256(chunk.as_ptr().cast()),
                _mm256_set1_epi8(fold as i8),
            );
            Some(
                _mm256_movemask_epi8(_mm256_cmpeq_epi8(folded, _mm256_set1_epi8(wanted as i8)))
                    as u32,
            )
        }
    }

    #[inline(always)]
    fn narrow(self, codes: &[u32], at: usize) -> Option<impl AsRef<[u8]>> {
        let (chunk, mut bytes) = (
            chunk::<32, _>(codes, at)?.as_ptr().cast::<__m256i>(),
            [0u8; 32],
        );
        // SAFETY: `self` proves AVX2, the loads read an array of four vectors, and the store fills an array of one.
        unsafe {
            let low =
                _mm256_packs_epi32(_mm256_loadu_si256(chunk), _mm256_loadu_si256(chunk.add(1)));
            let high = _mm256_packs_epi32(
                _mm256_loadu_si256(chunk.add(2)),
                _mm256_loadu_si256(chunk.add(3)),
            );
            // Packing works within each half of a vector, which leaves the groups of four interleaved.
            let order = _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7);
            let packed = _mm256_permutevar8x32_epi32(_mm256_packus_epi16(low, high), order);
            _mm256_storeu_si256(bytes.as_mut_ptr().cast(), packed);
        }
        Some(bytes)
    }
}
