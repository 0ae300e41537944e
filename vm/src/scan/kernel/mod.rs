//! The vector operations, once for each instruction set.
//!
//! A value of a kernel's type proves that the processor has its instructions: only [`Level`] makes one.

#[cfg(all(
    target_arch = "aarch64",
    target_feature = "neon",
    target_endian = "little"
))]
mod arm;
#[cfg(target_arch = "x86_64")]
mod x86;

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
    #[cfg(all(
        target_arch = "aarch64",
        target_feature = "neon",
        target_endian = "little"
    ))]
    Neon,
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
            (is_x86_feature_detected!("avx2")
                && is_x86_feature_detected!("bmi1")
                && is_x86_feature_detected!("bmi2"))
            .then_some(Choice::Avx2),
        ];
        #[cfg(all(
            target_arch = "aarch64",
            target_feature = "neon",
            target_endian = "little"
        ))]
        let vectors = [Some(Choice::Neon)];
        #[cfg(not(any(
            target_arch = "x86_64",
            all(
                target_arch = "aarch64",
                target_feature = "neon",
                target_endian = "little"
            )
        )))]
        let vectors = [None];
        [Choice::Portable]
            .into_iter()
            .chain(vectors.into_iter().flatten())
            .map(Level)
    }

    #[inline(always)]
    pub(crate) fn run<T: Task>(self, task: T) -> T::Output {
        match self.0 {
            Choice::Portable => with_portable(task),
            // SAFETY: `available` makes this choice only where the feature is detected.
            #[cfg(target_arch = "x86_64")]
            Choice::Ssse3 => unsafe { x86::with_ssse3(task) },
            // SAFETY: `available` makes this choice only where the features are detected.
            #[cfg(target_arch = "x86_64")]
            Choice::Avx2 => unsafe { x86::with_avx2(task) },
            #[cfg(all(
                target_arch = "aarch64",
                target_feature = "neon",
                target_endian = "little"
            ))]
            Choice::Neon => arm::with_neon(task),
        }
    }
}

#[inline(never)]
fn with_portable<T: Task>(task: T) -> T::Output {
    task.run(Portable)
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
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(
            place.cast::<i8>().wrapping_add(distance),
        );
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
        Some(
            chunk::<8, _>(bytes, at)?
                .iter()
                .rev()
                .fold(0, |bits, &byte| bits << 1 | u32::from(test(byte))),
        )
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
