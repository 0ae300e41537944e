//! The values and open brackets that the walker has yet to be given.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::batch::{Batch, Job, STRIDE, TOKENS};
use super::series;
use crate::lexer::loader::{Host, Loader};
use crate::lexer::number;
use crate::lexer::prescan::Bracket;
use crate::lexer::walker::{Walker, is_container};
use crate::lexer::window::{ahead, bits};
use crate::{Block, Buffer, Heap, Id, Type, Value};

const PLACES: usize = 2 * TOKENS;

/// The line flags of a block this long are gathered at once.
const SHORT: usize = 32;

/// Values in order, with a place among them for each bracket that is still open.
pub(super) struct Shelf {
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

impl Shelf {
    pub const EMPTY: Shelf = Shelf {
        values: [Value::Unset; _],
        lines: [0; _],
        length: 0,
        openers: [Opener { start: 0, place: 0, closer: 0 }; _],
        depth: 0,
    };

    /// Whether another batch might not fit.
    pub fn is_full(&self) -> bool {
        self.length + TOKENS > PLACES
    }

    /// Takes the next tokens of a batch, at most `room` deep, up to one that needs the walker.
    #[inline(never)]
    pub fn nest(&mut self, heap: &mut Heap, batch: &mut Batch, room: usize) {
        let (mut next, mut length, mut depth) = (batch.next, self.length, self.depth);
        let (queue, room) = (batch.queues[Job::Nest as usize].tokens(), room.min(u8::MAX.into()) as u8);
        let mut queue = queue[queue.partition_point(|&token| token < next)..].iter();
        batch.next = loop {
            let token = queue.next().copied().unwrap_or(batch.count);
            // The bracket's own place is copied too, for its line flag.
            let (from, to, run) = (usize::from(next), length % PLACES, usize::from(token - next));
            if run < STRIDE {
                self.values[to..to + STRIDE].copy_from_slice(&batch.values[from..from + STRIDE]);
                self.lines[to..to + STRIDE].copy_from_slice(&batch.lines[from..from + STRIDE]);
            } else {
                self.values[to..to + run].copy_from_slice(&batch.values[from..from + run]);
                self.lines[to..=to + run].copy_from_slice(&batch.lines[from..=from + run]);
            }
            length = to + run;
            let (first, opener) = (batch.firsts[usize::from(token)], self.openers[usize::from(depth)]);
            let closer = CLOSERS[usize::from(first)];
            if token == batch.count {
                break token;
            } else if closer != 0 && depth < room {
                // That a paren is a point shows only at its comma, which stops the nesting.
                depth += 1;
                self.openers[usize::from(depth)] = Opener { start: batch.start(token), place: length as u16, closer };
            } else if first == opener.closer {
                let place = usize::from(opener.place) % PLACES;
                let datatype = select_unpredictable(first == b']', Type::Block, Type::Paren);
                self.values[place] = series(datatype, self.block(heap, place + 1..length));
                (length, depth) = (place, depth - 1);
            } else {
                break token;
            }
            (next, length) = (token + 1, length + 1);
        };
        (self.length, self.depth) = (length, depth);
    }

    #[inline(always)]
    fn block(&self, heap: &mut Heap, places: Range<usize>) -> Id {
        let count = places.end - places.start;
        match ahead::<SHORT>(&self.lines, places.start).filter(|_| count <= SHORT) {
            Some(lines) => heap.pool_values(
                &self.values[places.start..],
                count,
                bits(lines, |it| it.equal(1)) & ((1 << count) - 1),
            ),
            None => self.long_block(heap, places),
        }
    }

    #[inline(never)]
    fn long_block(&self, heap: &mut Heap, places: Range<usize>) -> Id {
        let lines = self.lines.map(|line| line != 0);
        heap.add_buffer(Buffer::Block(Block::with_lines(self.values[places.clone()].to_vec(), &lines[places])))
    }

    /// Drops the innermost bracket and what follows if it starts a point. Gives its start and its line flag.
    pub fn take_back_point(&mut self, text: &[u8]) -> Option<(usize, bool)> {
        let Opener { start, place, closer } = self.openers[usize::from(self.depth)];
        (closer == b')' && number::point_end(text, start).is_some()).then(|| {
            (self.length, self.depth) = (place.into(), self.depth - 1);
            (start, self.lines[self.length] != 0)
        })
    }

    /// Gives the walker the values, and opens the containers that they are in.
    pub fn empty_into<H: Host>(&mut self, walker: &mut Walker<'_, Loader<'_, H>>) {
        let mut first = 0;
        for opener in &self.openers[1..=usize::from(self.depth)] {
            let place = usize::from(opener.place);
            self.give(first..place, walker);
            (walker.begins_line, first) = (self.lines[place] != 0, place + 1);
            let (bracket, datatype) =
                if opener.closer == b']' { (Bracket::Block, Type::Block) } else { (Bracket::Paren, Type::Paren) };
            walker.push(Some(bracket), datatype, opener.start, false);
        }
        self.give(first..self.length, walker);
        (self.length, self.depth) = (0, 0);
    }

    fn give<H: Host>(&self, places: Range<usize>, walker: &mut Walker<'_, Loader<'_, H>>) {
        let values = &self.values[places.clone()];
        walker.consumer.values.extend_from_slice(values);
        walker.consumer.lines.extend(self.lines[places].iter().map(|&line| line != 0));
        walker.count_items(values.iter().map(|value| !is_container(value.datatype())));
    }
}
