//! Finds the places where each of the next few bytes is in its own set.

use rulemill_compiler::SymbolSet;

use super::{ByteSet, Kernel, Level, Task};

/// The sets of a match's first bytes.
pub struct Sieve {
    /// Each with its offset, the smallest first: most places are then refused by the first two.
    sets: Vec<(usize, ByteSet)>,
    level: Level,
}

impl Sieve {
    /// A sieve for these sets, in their order in the input.
    pub fn new(sets: &[SymbolSet]) -> Sieve {
        let mut sets: Vec<_> = sets.iter().copied().enumerate().collect();
        sets.sort_by_key(|(_, set)| {
            set.iter().map(|byte| 256 / (1 + super::pieces::rarity(byte as u32))).sum::<usize>()
        });
        let sets = sets.into_iter().map(|(offset, set)| (offset, ByteSet::new(set))).collect();
        Sieve { sets, level: Level::default() }
    }

    /// The first offset that passes, or the length. If the bytes are `open`, any may follow them.
    #[inline]
    pub fn first(&self, bytes: &[u8], is_open: bool) -> usize {
        if self.sets.is_empty() { 0 } else { self.level.run(Sift { sets: &self.sets, bytes, is_open }) }
    }
}

struct Sift<'a> {
    sets: &'a [(usize, ByteSet)],
    bytes: &'a [u8],
    is_open: bool,
}

impl Task for Sift<'_> {
    type Output = usize;

    #[inline(always)]
    fn run<K: Kernel>(self, kernel: K) -> usize {
        let Sift { sets, bytes, is_open } = self;
        let (all, mut at) = (u32::MAX >> (32 - K::WIDTH), 0);
        let (first, second, others) = (&sets[0], &sets[1 % sets.len()], sets.get(2..).unwrap_or_default());
        while at + sets.len() + K::WIDTH <= bytes.len() {
            let mut refused = kernel.outside(&first.1, bytes, at + first.0).unwrap_or(0);
            refused |= kernel.outside(&second.1, bytes, at + second.0).unwrap_or(0);
            if refused != all {
                for (offset, set) in others {
                    refused |= kernel.outside(set, bytes, at + offset).unwrap_or(0);
                }
                if refused != all {
                    return at + refused.trailing_ones() as usize;
                }
            }
            at += K::WIDTH;
        }
        let passes =
            |at: &usize| sets.iter().all(|(offset, set)| bytes.get(at + offset).map_or(is_open, |&it| set.has(it)));
        (at..bytes.len()).find(passes).unwrap_or(bytes.len())
    }
}
