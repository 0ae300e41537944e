//! Where the runs of a set start and end. One vector serves all the short words in it.

use super::{ByteSet, Kernel};

pub(crate) struct Edges<'a, K> {
    kernel: K,
    set: &'a ByteSet,
    bytes: &'a [u8],
    /// Where the next vector begins.
    searched: usize,
    /// A bit for each edge in the last vector that has not been given yet.
    unread: u32,
    /// 1 if the byte before `searched` is a member.
    inside: u32,
}

impl<'a, K: Kernel> Edges<'a, K> {
    #[inline(always)]
    pub fn new(kernel: K, set: &'a ByteSet, bytes: &'a [u8], from: usize) -> Self {
        Edges {
            kernel,
            set,
            bytes,
            searched: from,
            unread: 0,
            inside: 0,
        }
    }

    /// The start of a run and its end in turn, and then the tail for ever.
    #[inline(always)]
    pub fn next(&mut self) -> usize {
        let all = u32::MAX >> (32 - K::WIDTH);
        while self.unread == 0 {
            let members = match self.kernel.outside(self.set, self.bytes, self.searched) {
                Some(outside) => !outside & all,
                None if self.searched < self.bytes.len() => {
                    last_members(self.set, &self.bytes[self.searched..])
                }
                None => return self.bytes.len(),
            };
            self.unread = (members ^ (members << 1 | self.inside)) & all;
            self.inside = members >> (K::WIDTH - 1);
            self.searched += K::WIDTH;
        }
        let edge = self.searched - K::WIDTH + self.unread.trailing_zeros() as usize;
        self.unread &= self.unread - 1;
        edge
    }
}

/// A bit for each member among less than a vector of bytes.
#[inline(never)]
fn last_members(set: &ByteSet, bytes: &[u8]) -> u32 {
    bytes
        .iter()
        .rfold(0, |members, &byte| members << 1 | u32::from(set.has(byte)))
}
