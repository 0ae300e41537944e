//! Every place of one byte, found a batch at a time: for short lines that costs less than a search for each.

use super::{Kernel, Level, Task};

const BATCH: usize = 128;

/// The offsets at which a byte stands, in order.
pub struct Places<'a> {
    bytes: &'a [u8],
    wanted: u8,
    level: Level,
    /// Where the next batch begins.
    searched: usize,
    found: [usize; BATCH],
    unread: std::ops::Range<usize>,
}

impl<'a> Places<'a> {
    /// The places of `wanted` in `bytes`.
    pub fn new(wanted: u8, bytes: &'a [u8]) -> Places<'a> {
        Places::with_level(Level::default(), wanted, bytes)
    }

    pub(super) fn with_level(level: Level, wanted: u8, bytes: &'a [u8]) -> Places<'a> {
        Places {
            bytes,
            wanted,
            level,
            searched: 0,
            found: [0; BATCH],
            unread: 0..0,
        }
    }
}

impl Iterator for Places<'_> {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        if self.unread.is_empty() {
            self.level.run(&mut *self);
        }
        self.unread.next().map(|index| self.found[index % BATCH])
    }
}

impl Task for &mut Places<'_> {
    type Output = ();

    #[inline(always)]
    fn run<K: Kernel>(self, kernel: K) {
        let (bytes, wanted, mut at, mut count) = (self.bytes, self.wanted, self.searched, 0);
        let equal = |at: usize| kernel.equal(wanted, 0, bytes, at).map(u64::from);
        let stride = 2 * K::WIDTH;
        while count + stride <= BATCH
            && let Some((first, second)) = equal(at).zip(equal(at + K::WIDTH))
        {
            let mut places = first | second << K::WIDTH;
            // The first is stored whether or not there is one, since that cannot be guessed.
            self.found[count % BATCH] = at + places.trailing_zeros() as usize;
            count += usize::from(places != 0);
            places &= places.wrapping_sub(1);
            while places != 0 {
                self.found[count % BATCH] = at + places.trailing_zeros() as usize;
                count += 1;
                places = places & (places - 1);
            }
            at += stride;
        }
        if count == 0 {
            let rest = (at..bytes.len()).filter(|&at| bytes[at] == wanted);
            count = self
                .found
                .iter_mut()
                .zip(rest)
                .map(|(place, at)| *place = at)
                .count();
            at = bytes.len();
        }
        self.searched = at;
        self.unread = 0..count;
    }
}
