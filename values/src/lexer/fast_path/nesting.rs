//! The values and open brackets that the walker has yet to be given.

use std::hint::select_unpredictable;
use std::ops::Range;

use fearless_simd::Simd;

use super::batch::{Batch, Job, STRIDE, TOKENS, Token};
use super::index::Index;
use super::series;
use crate::lexer::loader::{Host, Loader};
use crate::lexer::number;
use crate::lexer::prescan::Bracket;
use crate::lexer::walker::{Walker, is_container};
use crate::lexer::window::{Lanes, ahead};
use crate::{Block, Buffer, Heap, Id, Type, Value};

const PLACES: usize = 2 * TOKENS;

/// The line flags of a block this long are gathered at once.
const SHORT: usize = 32;

/// Values in order, with a place among them for each bracket that is still open.
pub(super) struct Nesting {
    values: [Value; PLACES + SHORT],
    /// 1 where a value begins a line.
    lines: [u8; PLACES + SHORT],
    length: usize,
    /// The first entry stands for no bracket.
    openers: [Opener; 1 << u8::BITS],
    depth: u8,
}

#[derive(Clone, Copy)]
struct Opener {
    start: usize,
    place: u16,
    closer: u8,
}

/// The closer for each byte that is an opener, and NUL for any other.
static CLOSERS: [u8; 256] = {
    let mut table = [0; 256];
    (table[b'[' as usize], table[b'(' as usize]) = (b']', b')');
    table
};

impl Nesting {
    pub const EMPTY: Nesting = Nesting {
        values: [Value::Unset; _],
        lines: [0; _],
        length: 0,
        openers: [Opener {
            start: 0,
            place: 0,
            closer: 0,
        }; _],
        depth: 0,
    };

    /// Whether another batch might not fit.
    pub fn is_full(&self) -> bool {
        self.length + TOKENS > PLACES
    }

    /// Takes the next tokens of a batch, at most `room` deep, and gives the first that needs the walker.
    #[inline(always)]
    pub fn nest<S: Simd>(
        &mut self,
        simd: S,
        heap: &mut Heap,
        index: &Index,
        batch: &Batch,
        room: usize,
    ) -> Token {
        let (mut next, mut length, queue) =
            (batch.next, self.length, batch.queues.waiting(Job::Nest));
        let mut stop = batch.count;
        for &token in &queue[queue.partition_point(|&token| token < next)..] {
            let (offset, place) = (
                usize::from(batch.offsets[usize::from(token)]),
                length + usize::from(token - next),
            );
            self.take(batch, next, token, length);
            let (&[first], opener) = (index.bytes(offset), &self.openers[usize::from(self.depth)]);
            length = 1 + if first == opener.closer {
                let place = usize::from(opener.place) % PLACES..place;
                let datatype = select_unpredictable(first == b']', Type::Block, Type::Paren);
                self.depth -= 1;
                self.values[place.start] =
                    series(datatype, self.block(simd, heap, place.start + 1..place.end));
                place.start
            } else if let closer @ 1.. = CLOSERS[usize::from(first)]
                && usize::from(self.depth) < room.min(u8::MAX.into())
            {
                // That a paren is a point shows only at its comma, which stops the nesting.
                self.depth += 1;
                self.openers[usize::from(self.depth)] = Opener {
                    start: batch.base + offset,
                    place: place as u16,
                    closer,
                };
                place
            } else {
                stop = token;
                break;
            };
            next = token + 1;
        }
        self.take(batch, next, stop, length);
        self.length = length + usize::from(stop - next);
        stop
    }

    /// Copies the values from `first` up to `end`, and the line flags up to and with that of `end`.
    #[inline(always)]
    fn take(&mut self, batch: &Batch, first: Token, end: Token, place: usize) {
        let (mut from, mut to) = (first, place);
        loop {
            let (source, target) = (usize::from(from), to % PLACES);
            self.values[target..][..STRIDE].copy_from_slice(&batch.values[source..][..STRIDE]);
            self.lines[target..][..2 * STRIDE]
                .copy_from_slice(&batch.lines[source..][..2 * STRIDE]);
            if usize::from(end - from) <= STRIDE {
                break;
            }
            from += STRIDE as Token;
            to += STRIDE;
        }
    }

    #[inline(always)]
    fn block<S: Simd>(&self, simd: S, heap: &mut Heap, places: Range<usize>) -> Id {
        let count = places.end - places.start;
        let Some(lines) = ahead::<SHORT>(&self.lines, places.start).filter(|_| count <= SHORT)
        else {
            return self.long_block(heap, places);
        };
        heap.pool_values(
            &self.values[places.start..],
            count,
            lines.window(simd).equal(1).bits() & ((1 << count) - 1),
        )
    }

    #[inline(never)]
    fn long_block(&self, heap: &mut Heap, places: Range<usize>) -> Id {
        let lines = self.lines.map(|line| line != 0);
        heap.add_buffer(Buffer::Block(Block::with_lines(
            self.values[places.clone()].to_vec(),
            &lines[places],
        )))
    }

    /// Drops the innermost bracket and what follows if it starts a point. Gives its start and its line flag.
    pub fn take_back_point(&mut self, text: &[u8]) -> Option<(usize, bool)> {
        let Opener {
            start,
            place,
            closer,
        } = self.openers[usize::from(self.depth)];
        (closer == b')' && number::point_end(text, start).is_some()).then(|| {
            self.length = place.into();
            self.depth -= 1;
            (start, self.lines[self.length] != 0)
        })
    }

    /// Gives the walker the values, and opens the containers that they are in.
    pub fn empty_into<H: Host>(&mut self, walker: &mut Walker<'_, Loader<'_, H>>) {
        let mut first = 0;
        for opener in &self.openers[1..=usize::from(self.depth)] {
            let place = usize::from(opener.place);
            self.give(first..place, walker);
            walker.begins_line = self.lines[place] != 0;
            first = place + 1;
            let (bracket, datatype) = if opener.closer == b']' {
                (Bracket::Block, Type::Block)
            } else {
                (Bracket::Paren, Type::Paren)
            };
            walker.push(Some(bracket), datatype, opener.start, false);
        }
        self.give(first..self.length, walker);
        self.length = 0;
        self.depth = 0;
    }

    fn give<H: Host>(&self, places: Range<usize>, walker: &mut Walker<'_, Loader<'_, H>>) {
        let values = &self.values[places.clone()];
        walker.consumer.values.extend_from_slice(values);
        walker
            .consumer
            .lines
            .extend(self.lines[places].iter().map(|&line| line != 0));
        walker.count_items(values.iter().map(|value| !is_container(value.datatype())));
    }
}
