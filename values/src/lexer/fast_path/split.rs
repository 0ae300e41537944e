//! Finds the tokens of a batch, and sorts them by their first byte.

use fearless_simd::Simd;

use super::batch::{Job, Token};
use super::{FastPath, strings};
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

impl FastPath<'_> {
    /// Takes the tokens from `start` on, until the batch is full, the index ends, or only the walker can go on.
    #[inline(always)]
    pub(super) fn split<S: Simd>(&mut self, simd: S, heap: &mut Heap, start: usize) {
        let base = self.index.base();
        let (mut token, mut offset): (Token, _) = (0, start - base);
        self.batch.queues.clear();
        loop {
            let Some(found) = self.index.after(offset) else {
                self.batch.lines[usize::from(token)] = 0;
                break;
            };
            offset = found;
            let end = match self.sort(&mut token, &mut offset) {
                Some(b'"') => self.load_quoted(simd, heap, offset, token.into()),
                Some(b';') => {
                    let Some(end) = strings::comment_end(simd, self.text, base + offset) else {
                        break;
                    };
                    offset = end - base;
                    continue;
                }
                Some(b'#') if matches!(self.index.bytes(offset), b"#[" | b"#(") => {
                    // A map or a construct is the walker's, but the tokens after its bracket are not.
                    self.batch.queues.push(Job::Nest, token);
                    Some(base + offset + 2)
                }
                Some(_) => self.load_enclosed(simd, heap, offset, token),
                None => None,
            };
            let Some(end) = end else { break };
            token += 1;
            offset = end - base;
        }
        self.batch.offsets[usize::from(token)] = offset as u16;
        self.batch.count = token;
        self.batch.next = 0;
        self.batch.base = base;
        self.batch.end = base + offset;
    }

    /// Puts tokens in their queues, up to one that must be read to be passed, whose first byte it gives.
    #[inline(always)]
    fn sort(&mut self, token: &mut Token, offset: &mut usize) -> Option<u8> {
        let FastPath { index, batch, .. } = self;
        loop {
            // Reading the index takes longer than sorting a token, so each read serves a few.
            let (origin, mut starts, lines) = (
                *offset,
                index.starts_after(*offset),
                index.lines_from(*offset),
            );
            for _ in 0..3 {
                let (place, &[first]) = (usize::from(*token), index.bytes(*offset));
                (batch.offsets[place], batch.lines[place]) =
                    (*offset as u16, (lines >> (*offset - origin)) as u8 & 1);
                let following = token.checked_add(1)?;
                let Some(job) = JOBS[usize::from(first)] else {
                    return Some(first);
                };
                if starts == 0 {
                    *offset = index.far_start(*offset + 1)?;
                    batch.queues.push(job, std::mem::replace(token, following));
                    break;
                }
                *offset = origin + starts.trailing_zeros() as usize;
                starts = starts & (starts - 1);
                batch.queues.push(job, std::mem::replace(token, following));
            }
        }
    }
}
