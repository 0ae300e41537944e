//! Finds the places where each of the next few bytes is in its own set.

use rulemill_compiler::{Leading, SymbolSet};

use super::{ByteSet, Kernel, Level, Task};

/// What a match can begin with, in the forms that the kernels read.
pub struct Sieve {
    /// The sets of the first bytes, each with its offset. The rarest come first: two then refuse most places.
    sets: Vec<(usize, ByteSet)>,
    /// The first two as a byte and the bits to ignore in it, if they are no more. That is quicker to test.
    bytes: Option<[(u8, u8); 2]>,
    not_after: Vec<[ByteSet; 2]>,
    level: Level,
}

impl Sieve {
    /// A sieve for matches that begin so.
    pub fn new(leading: &Leading) -> Sieve {
        Sieve::with_level(Level::default(), leading)
    }

    pub(super) fn with_level(level: Level, leading: &Leading) -> Sieve {
        let mut sets: Vec<_> = leading.bytes.iter().copied().enumerate().collect();
        sets.sort_by_key(|(_, set)| {
            set.iter()
                .map(|byte| 256 / (1 + super::pieces::rarity(byte as u32)))
                .sum::<usize>()
        });
        let mut rarest = sets.iter().cycle().map(|&(_, set)| as_byte(set));
        let bytes = rarest
            .next()
            .flatten()
            .zip(rarest.next().flatten())
            .map(Into::into);
        Sieve {
            sets: sets
                .into_iter()
                .map(|(offset, set)| (offset, ByteSet::new(set)))
                .collect(),
            bytes,
            not_after: leading
                .not_after
                .iter()
                .map(|pair| pair.map(ByteSet::new))
                .collect(),
            level,
        }
    }

    /// The first offset that passes, or the length. If the bytes are `open`, any may follow them.
    #[inline]
    pub fn first(&self, before: [u8; 2], bytes: &[u8], is_open: bool) -> usize {
        if self.sets.is_empty() {
            0
        } else {
            self.level.run(Sift {
                sieve: self,
                before,
                bytes,
                is_open,
            })
        }
    }
}

/// A set of one byte, or of two that differ in one bit, as a letter's cases do.
fn as_byte(set: SymbolSet) -> Option<(u8, u8)> {
    match set
        .iter()
        .take(3)
        .map(u8::try_from)
        .collect::<Result<Vec<_>, _>>()
        .ok()?[..]
    {
        [only] => Some((only, 0)),
        [low, high] if (low ^ high).is_power_of_two() => Some((high, low ^ high)),
        _ => None,
    }
}

/// The two bytes before an offset, where `earlier` are those before the first.
#[inline(always)]
pub fn bytes_before(bytes: &[u8], offset: usize, earlier: [u8; 2]) -> [u8; 2] {
    match bytes[..offset] {
        [] => earlier,
        [last] => [earlier[1], last],
        [.., second_last, last] => [second_last, last],
    }
}

#[derive(Clone, Copy)]
struct Sift<'a> {
    sieve: &'a Sieve,
    before: [u8; 2],
    bytes: &'a [u8],
    is_open: bool,
}

impl Sift<'_> {
    #[inline(always)]
    fn may_begin(self, at: usize) -> bool {
        let [second_last, last] = bytes_before(self.bytes, at, self.before);
        !self
            .sieve
            .not_after
            .iter()
            .any(|pair| pair[1].has(last) && pair[0].has(second_last))
    }

    /// Moves `at` on, a vector at a time, to the first that has places which the two rarest sets pass, and gives those.
    #[inline(always)]
    fn candidates<K: Kernel>(self, kernel: K, at: &mut usize) -> Option<u32> {
        let (bytes, sets) = (self.bytes, &self.sieve.sets);
        let (first, second) = (&sets[0], &sets[1 % sets.len()]);
        // Both slices end where the last byte of a match's start could still be read.
        let length = bytes.len().checked_sub(sets.len())?;
        let (firsts, seconds) = (&bytes[first.0..][..length], &bytes[second.0..][..length]);
        loop {
            let passed = match self.sieve.bytes {
                Some([one, other]) => {
                    kernel.equal(one.0, one.1, firsts, *at)?
                        & kernel.equal(other.0, other.1, seconds, *at)?
                }
                None => {
                    let refused = kernel.outside(&first.1, firsts, *at)?
                        | kernel.outside(&second.1, seconds, *at)?;
                    !refused & u32::MAX >> (32 - K::WIDTH)
                }
            };
            if passed != 0 {
                return Some(passed);
            }
            *at += K::WIDTH;
        }
    }
}

impl Task for Sift<'_> {
    type Output = usize;

    #[inline(always)]
    fn run<K: Kernel>(self, kernel: K) -> usize {
        let (bytes, sets, mut at) = (self.bytes, &self.sieve.sets, 0);
        while let Some(mut passed) = self.candidates(kernel, &mut at) {
            for (offset, set) in sets.iter().skip(2) {
                passed &= !kernel.outside(set, bytes, at + offset).unwrap_or(0);
            }
            while passed != 0 {
                let place = at + passed.trailing_zeros() as usize;
                if self.may_begin(place) {
                    return place;
                }
                passed &= passed - 1;
            }
            at += K::WIDTH;
        }
        let passes = |&at: &usize| {
            sets.iter().all(|(offset, set)| {
                bytes
                    .get(at + offset)
                    .map_or(self.is_open, |&it| set.has(it))
            }) && self.may_begin(at)
        };
        (at..bytes.len()).find(passes).unwrap_or(bytes.len())
    }
}
