//! The kernel for NEON, which every 64-bit ARM has.

use std::arch::aarch64::*;

use super::{ByteSet, Kernel, Task, chunk};

/// The bit for each high nibble, the top bit of the byte aside; and for each byte of half a vector.
const BITS: u64 = 0x8040_2010_0804_0201;

#[inline(never)]
pub(super) fn with_neon<T: Task>(task: T) -> T::Output {
    task.run(Neon)
}

#[derive(Clone, Copy)]
struct Neon;

impl Neon {
    #[inline(always)]
    fn load(bytes: &[u8; 16]) -> uint8x16_t {
        // SAFETY: the target has NEON, and the load reads an array of 16 bytes.
        unsafe { vld1q_u8(bytes.as_ptr()) }
    }

    /// A bit for each lane, all of whose own are set or clear. NEON has no one instruction for that.
    #[inline(always)]
    fn mask(lanes: uint8x16_t) -> u32 {
        // SAFETY: the target has NEON.
        unsafe {
            let bits = vandq_u8(lanes, vreinterpretq_u8_u64(vdupq_n_u64(BITS)));
            u32::from(vaddv_u8(vget_low_u8(bits))) | u32::from(vaddv_u8(vget_high_u8(bits))) << 8
        }
    }
}

impl Kernel for Neon {
    const WIDTH: usize = 16;

    #[inline(always)]
    fn outside(self, set: &ByteSet, bytes: &[u8], at: usize) -> Option<u32> {
        let input = Neon::load(chunk(bytes, at)?);
        let table = uint8x16x2_t(Neon::load(&set.nibbles[0]), Neon::load(&set.nibbles[1]));
        // SAFETY: the target has NEON.
        unsafe {
            // The top bit chooses the half of the table, and the low nibble the row in that.
            let index = vsliq_n_u8::<4>(input, vshrq_n_u8::<7>(input));
            let bit = vqtbl1q_u8(
                vreinterpretq_u8_u64(vdupq_n_u64(BITS)),
                vshrq_n_u8::<4>(input),
            );
            Some(Neon::mask(vceqzq_u8(vandq_u8(
                vqtbl2q_u8(table, index),
                bit,
            ))))
        }
    }

    #[inline(always)]
    fn equal(self, wanted: u8, fold: u8, bytes: &[u8], at: usize) -> Option<u32> {
        let input = Neon::load(chunk(bytes, at)?);
        // SAFETY: the target has NEON.
        Some(Neon::mask(unsafe {
            vceqq_u8(vorrq_u8(input, vdupq_n_u8(fold)), vdupq_n_u8(wanted))
        }))
    }

    #[inline(always)]
    fn narrow(self, codes: &[u32], at: usize) -> Option<impl AsRef<[u8]>> {
        let (chunk, mut bytes) = (chunk::<16, _>(codes, at)?.as_ptr(), [0u8; 16]);
        // SAFETY: the target has NEON, the loads read an array of four vectors, and the store fills an array of one.
        unsafe {
            let half = |at| {
                vqmovn_u16(vcombine_u16(
                    vqmovn_u32(vld1q_u32(chunk.add(at))),
                    vqmovn_u32(vld1q_u32(chunk.add(at + 4))),
                ))
            };
            vst1q_u8(bytes.as_mut_ptr(), vcombine_u8(half(0), half(8)));
        }
        Some(bytes)
    }
}
