//! A set of symbols, in the forms that the kernels read.

use std::hint::cold_path;

use rulemill_compiler::{END, SymbolSet};

use super::{Element, Kernel};

/// A run this long is worth a call of `memchr`, and is charged as steps.
const LONG: usize = 256;

#[derive(Clone)]
#[repr(C, align(32))]
pub(crate) struct ByteSet {
    /// For the bytes below 128, then the others: by low nibble, one bit for each high nibble.
    pub(super) nibbles: [[u8; 16]; 2],
    members: [bool; END + 1],
    /// The bytes that are not members, if there are at most three.
    stops: Option<([u8; 3], u8)>,
}

impl ByteSet {
    pub fn new(symbols: SymbolSet) -> ByteSet {
        let mut set = ByteSet { nibbles: [[0; 16]; 2], members: [false; END + 1], stops: None };
        symbols.runs().for_each(|(first, last)| set.members[first..=last].fill(true));
        for (high, row) in set.members.chunks_exact(16).enumerate() {
            for (bits, &member) in set.nibbles[high / 8].iter_mut().zip(row) {
                *bits |= u8::from(member) << (high % 8);
            }
        }
        let outside = (SymbolSet::range(0, 255) - symbols).iter().map(|byte| byte as u8);
        set.stops = outside.take(4).try_fold(([0; 3], 0), |(mut stops, count), byte| {
            stops.get_mut(usize::from(count)..).filter(|rest| !rest.is_empty())?.fill(byte);
            Some((stops, count + 1))
        });
        set
    }

    /// Whether the symbol at `at`, which may be the tail, is a member.
    #[inline(always)]
    pub fn has_at<E: Element>(&self, input: &[E], at: usize) -> bool {
        self.members[input.get(at).map_or(END, |element| element.symbol().into())]
    }

    #[inline(always)]
    pub fn has(&self, symbol: u8) -> bool {
        self.members[usize::from(symbol)]
    }

    /// The end of the run of members from `from` on. A long run is paid for from `fuel`.
    #[inline(always)]
    pub fn span<E: Element, K: Kernel>(&self, kernel: K, input: &[E], from: usize, fuel: &mut isize) -> usize {
        let Some(bytes) = E::bytes(input) else {
            let length =
                input.get(from..).unwrap_or_default().iter().take_while(|element| self.has(element.symbol())).count();
            *fuel -= length as isize / 2;
            return from + length;
        };
        let mut at = from;
        while let Some(outside) = kernel.outside(self, bytes, at) {
            if outside != 0 {
                return at + outside.trailing_zeros() as usize;
            }
            at += K::WIDTH;
            *fuel -= K::WIDTH as isize / 8;
            if let Some(stops) = self.stops.filter(|_| at - from >= LONG) {
                cold_path();
                let length = find_stop(stops, &bytes[at..]);
                *fuel -= length as isize / 8;
                return at + length;
            }
        }
        cold_path();
        // Less than a vector is left: read the last one, and drop what lies behind.
        let last = bytes.len().wrapping_sub(K::WIDTH);
        if let Some(outside) = kernel.outside(self, bytes, last).filter(|_| at < bytes.len()) {
            return bytes.len().min(at + (outside >> (at - last)).trailing_zeros() as usize);
        }
        while bytes.get(at).is_some_and(|&byte| self.has(byte)) {
            at += 1;
        }
        at
    }
}

#[inline(never)]
fn find_stop(([first, second, third], count): ([u8; 3], u8), bytes: &[u8]) -> usize {
    let found = match count {
        0 => None,
        1 => memchr::memchr(first, bytes),
        2 => memchr::memchr2(first, second, bytes),
        _ => memchr::memchr3(first, second, third, bytes),
    };
    found.unwrap_or(bytes.len())
}
