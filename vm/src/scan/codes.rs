//! Scanning text that is held as code points, with the kernels for bytes.

use rulemill_compiler::code_symbol;

use super::{ByteSet, Kernel};

/// How many members of the set the code points begin with.
#[inline(always)]
pub(super) fn run_length<K: Kernel>(kernel: K, set: &ByteSet, codes: &[u32]) -> usize {
    let mut at = 0;
    while let Some(mut doubtful) = doubtful(kernel, set, codes, at) {
        while doubtful != 0 {
            let place = at + doubtful.trailing_zeros() as usize;
            if !set.has(code_symbol(codes[place])) {
                return place;
            }
            doubtful &= doubtful - 1;
        }
        at += K::WIDTH;
    }
    at + codes[at..]
        .iter()
        .take_while(|&&code| set.has(code_symbol(code)))
        .count()
}

/// Those that may be outside the set. Narrowing loses the symbol of a character beyond ASCII.
#[inline(always)]
fn doubtful<K: Kernel>(kernel: K, set: &ByteSet, codes: &[u32], at: usize) -> Option<u32> {
    let bytes = kernel.narrow(codes, at)?;
    let (outside, wide) = (
        kernel.outside(set, bytes.as_ref(), 0)?,
        kernel.equal(0xFF, 0x7F, bytes.as_ref(), 0)?,
    );
    Some(if set.has_all_beyond_ascii {
        outside & !wide
    } else {
        outside | wide
    })
}
