//! Some consecutive tokens, and what is still to be done for them.

use super::token_cache::Key;
use crate::Value;

/// A token's place in its batch. It is a byte, so that indexing needs no check.
pub(super) type Token = u8;

pub(super) const TOKENS: usize = 1 << Token::BITS;

/// Values are copied out this many at a time, whether or not all are wanted.
pub(super) const STRIDE: usize = 8;

pub(super) struct Batch {
    pub count: Token,
    /// The first token that has not been nested.
    pub next: Token,
    /// The place in the text that offsets count from.
    pub base: usize,
    /// The place in the text after the tokens, and perhaps blanks.
    pub end: usize,
    pub offsets: [u16; TOKENS],
    /// For the tokens that may be words.
    pub keys: [Key; TOKENS],
    pub values: [Value; TOKENS + STRIDE],
    /// 1 for a token that begins a line.
    pub lines: [u8; TOKENS + 2 * STRIDE],
    pub queues: Queues,
}

/// What is still to be done for a token.
#[derive(Clone, Copy)]
pub(super) enum Job {
    Word,
    Number,
    /// It is a bracket, or needs the walker. This queue is in order.
    Nest,
}

/// The tokens that wait for each job.
pub(super) struct Queues {
    tokens: [[Token; TOKENS]; 3],
    lengths: [Token; 3],
}

impl Batch {
    pub const EMPTY: Batch = Batch {
        count: 0,
        next: 0,
        base: 0,
        end: 0,
        offsets: [0; _],
        keys: [Key::NONE; _],
        values: [Value::Unset; _],
        lines: [0; _],
        queues: Queues {
            tokens: [[0; _]; _],
            lengths: [0; _],
        },
    };

    /// Where a token starts in the text.
    #[inline(always)]
    pub fn start(&self, token: Token) -> usize {
        self.base + usize::from(self.offsets[usize::from(token)])
    }

    /// Passes the tokens before `at`, and says whether one starts there.
    pub fn go_to(&mut self, at: usize, begins_line: bool) -> bool {
        while self.next < self.count && self.start(self.next) < at {
            self.next += 1;
        }
        let is_there = self.next < self.count && self.start(self.next) == at;
        self.lines[usize::from(self.next)] |= u8::from(is_there && begins_line);
        is_there
    }

    /// Where the next token starts, and whether it begins a line.
    pub fn place(&self) -> (usize, bool) {
        (
            self.start(self.next),
            self.lines[usize::from(self.next)] != 0,
        )
    }

    /// Leaves a token to the walker.
    #[cold]
    pub fn give_up(&mut self, token: Token) {
        let (tokens, length) = self.queues.parts(Job::Nest);
        let place = tokens[..usize::from(*length)].partition_point(|&other| other < token);
        tokens.copy_within(place..usize::from(*length), place + 1);
        (tokens[place], *length) = (token, *length + 1);
    }
}

impl Queues {
    #[inline(always)]
    fn parts(&mut self, job: Job) -> (&mut [Token; TOKENS], &mut Token) {
        (
            &mut self.tokens[job as usize],
            &mut self.lengths[job as usize],
        )
    }

    #[inline(always)]
    pub fn waiting(&self, job: Job) -> &[Token] {
        &self.tokens[job as usize][..usize::from(self.lengths[job as usize])]
    }

    pub fn clear(&mut self) {
        self.lengths = [0; _];
    }

    #[inline(always)]
    pub fn push(&mut self, job: Job, token: Token) {
        let (tokens, length) = self.parts(job);
        (tokens[usize::from(*length)], *length) = (token, *length + 1);
    }

    /// Tries to load each token of a job, and keeps those that fail, with no branch.
    #[inline(always)]
    pub fn sift(&mut self, job: Job, mut load: impl FnMut(usize) -> bool) {
        let ((tokens, length), mut kept) = (self.parts(job), 0);
        for place in 0..*length {
            let token = tokens[usize::from(place)];
            tokens[usize::from(kept)] = token;
            kept += Token::from(!load(token.into()));
        }
        *length = kept;
    }
}
