//! Finds the tokens of a batch, and sorts them by their first byte.

use super::batch::{Job, Queue, Token};
use super::{Plain, strings};
use crate::Heap;

/// The job for each first byte; `None` where the token may hold blanks or brackets, and must be read to be passed.
static JOBS: [Option<Job>; 256] = {
    let (mut table, mut byte) = ([None; 256], 0);
    while byte < 256 {
        table[byte] = match byte as u8 {
            b'"' | b'{' | b';' | b'#' | b'%' | b'<' | 0 => None,
            b'[' | b']' | b'(' | b')' => Some(Job::Nest),
            b'0'..=b'9' => Some(Job::Number),
            _ => Some(Job::Word),
        };
        byte += 1;
    }
    table
};

impl Plain<'_> {
    /// Takes the tokens from `start` on, until the batch is full, the index ends, or only the walker can go on.
    #[inline(never)]
    pub(super) fn split(&mut self, heap: &mut Heap, start: usize) {
        let base = self.index.base();
        self.batch.queues.iter_mut().for_each(Queue::clear);
        let (mut token, mut offset): (Token, _) = (0, start - base);
        let mut found = self.index.after(offset);
        self.batch.lines[0] = 0;
        while let Some(here) = found {
            let (place, first) = (usize::from(token), self.index.window(here).0[0]);
            (offset, self.batch.offsets[place]) = (here, here as u16);
            (self.batch.lines[place], self.batch.firsts[place]) = (self.index.begins_line(here), first);
            if token == Token::MAX {
                break;
            }
            if let Some(job) = JOBS[usize::from(first)] {
                found = self.index.next(here);
                if found.is_none() {
                    break;
                }
                self.batch.queues[job as usize].push(token);
                token += 1;
                continue;
            }
            let end = match first {
                b'"' => self.load_quoted(heap, here, place),
                b';' => strings::comment_end(self.text, base + here),
                _ => self.load_enclosed(heap, here, token),
            };
            let Some(end) = end else { break };
            token += Token::from(first != b';');
            (offset, found) = (end - base, self.index.after(end - base));
            self.batch.lines[usize::from(token)] = 0;
        }
        self.batch.offsets[usize::from(token)] = offset as u16;
        (self.batch.count, self.batch.next, self.batch.base, self.batch.end) = (token, 0, base, base + offset);
    }
}
