//! Some consecutive tokens, and what is still to be done for them.

use crate::Value;

/// A token's place in its batch. It is a byte, so that indexing needs no check.
pub(super) type Token = u8;

pub(super) const TOKENS: usize = 1 << Token::BITS;

/// Values are copied out this many at a time, whether or not all are wanted.
pub(super) const STRIDE: usize = 12;

pub(super) struct Batch {
    pub count: Token,
    /// The first token that has not been nested.
    pub next: Token,
    /// The place in the text that offsets count from.
    pub base: usize,
    /// The place in the text after the tokens, and perhaps blanks.
    pub end: usize,
    pub offsets: [u16; TOKENS],
    pub values: [Value; TOKENS + STRIDE],
    /// 1 for a token that begins a line.
    pub lines: [u8; TOKENS + STRIDE],
    /// For a bracket, its byte.
    pub firsts: [u8; TOKENS],
    pub queues: [Queue; Job::Nest as usize + 1],
}

/// What is still to be done for a token.
#[derive(Clone, Copy)]
pub(super) enum Job {
    Word,
    Number,
    /// It is a bracket, or needs the walker. This queue is in order.
    Nest,
}

#[derive(Clone, Copy)]
pub(super) struct Queue {
    tokens: [Token; TOKENS],
    length: Token,
}

impl Batch {
    pub const EMPTY: Batch = Batch {
        count: 0,
        next: 0,
        base: 0,
        end: 0,
        offsets: [0; _],
        values: [Value::Unset; _],
        lines: [0; _],
        firsts: [0; _],
        queues: [Queue::EMPTY; _],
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
        (self.start(self.next), self.lines[usize::from(self.next)] != 0)
    }

    /// Leaves a token to the walker.
    #[cold]
    pub fn give_up(&mut self, token: Token) {
        let Queue { tokens, length } = &mut self.queues[Job::Nest as usize];
        let place = tokens[..usize::from(*length)].partition_point(|&other| other < token);
        tokens.copy_within(place..usize::from(*length), place + 1);
        (tokens[place], *length) = (token, *length + 1);
    }
}

impl Queue {
    pub const EMPTY: Queue = Queue { tokens: [0; _], length: 0 };

    #[inline(always)]
    pub fn tokens(&self) -> &[Token] {
        &self.tokens[..usize::from(self.length)]
    }

    pub fn clear(&mut self) {
        self.length = 0;
    }

    #[inline(always)]
    pub fn push(&mut self, token: Token) {
        self.tokens[usize::from(self.length)] = token;
        self.length += 1;
    }

    /// Tries to load each token, and keeps those that fail, with no branch.
    #[inline(always)]
    pub fn sift(&mut self, mut load: impl FnMut(usize) -> bool) {
        let mut kept: Token = 0;
        for place in 0..self.length {
            let token = self.tokens[usize::from(place)];
            self.tokens[usize::from(kept)] = token;
            kept += Token::from(!load(token.into()));
        }
        self.length = kept;
    }
}
