//! The values and open brackets that the walker has yet to be given.

use std::hint::select_unpredictable;
use std::ops::Range;

use crate::lexer::loader::{Host, Loader};
use crate::lexer::number;
use crate::lexer::prescan::Bracket;
use crate::lexer::walker::{Walker, is_container};
use crate::lexer::window::{ahead, bits};
use crate::{Block, Buffer, Heap, Series, Type, Value};

pub(super) const PLACES: usize = 256;

/// The line flags of a block this long are gathered at once.
const SHORT: usize = 32;

/// Values in order, with a place among them for each bracket that is still open.
pub(super) struct Shelf {
    pub values: [Value; PLACES + SHORT],
    /// 1 where a value begins a line.
    pub lines: [u8; PLACES + SHORT],
    pub length: usize,
    /// The first entry stands for no bracket.
    openers: [Opener; PLACES],
    depth: u8,
}

#[derive(Clone, Copy, Default)]
struct Opener {
    start: usize,
    place: u8,
    closer: u8,
}

impl Shelf {
    pub fn new() -> Shelf {
        let (values, openers) = ([Value::Unset; PLACES + SHORT], [Opener::default(); PLACES]);
        Shelf { values, lines: [0; PLACES + SHORT], length: 0, openers, depth: 0 }
    }

    /// Opens a block or a paren. That the paren is a point shows only at its comma: see [`Shelf::take_back_point`].
    #[inline(always)]
    pub fn open(&mut self, place: usize, bracket: u8, start: usize) {
        self.depth += 1;
        let closer = select_unpredictable(bracket == b'[', b']', b')');
        self.openers[usize::from(self.depth)] = Opener { start, place: place as u8, closer };
    }

    /// Closes the innermost bracket, if it fits, round the values before `end`. Gives the place of the new series.
    #[inline(never)]
    pub fn close(&mut self, heap: &mut Heap, end: usize, bracket: u8) -> Option<usize> {
        let place = usize::from(Some(&self.openers[usize::from(self.depth)]).filter(|it| it.closer == bracket)?.place);
        let end = end % PLACES;
        let (first, count) = (place + 1, end - place - 1);
        let id = if count <= SHORT {
            let lines = bits(ahead::<SHORT>(&self.lines, first)?, |flags| flags.equal(1)) & ((1 << count) - 1);
            heap.pool_values(&self.values[first..], count, lines)
        } else {
            heap.add_buffer(self.long_block(first..end))
        };
        let datatype = select_unpredictable(bracket == b']', Type::Block, Type::Paren);
        self.values[place] = Value::Series(Series { datatype, id, index: 0 });
        self.depth -= 1;
        Some(place)
    }

    #[inline(never)]
    fn long_block(&self, places: Range<usize>) -> Buffer {
        let lines = self.lines.map(|line| line != 0);
        Buffer::Block(Block::with_lines(self.values[places.clone()].to_vec(), &lines[places]))
    }

    /// Drops the innermost bracket and what follows if it starts a point, and gives its place in the text.
    pub fn take_back_point(&mut self, text: &[u8]) -> Option<usize> {
        let Opener { start, place, closer } = self.openers[usize::from(self.depth)];
        (closer == b')' && number::point_end(text, start).is_some()).then(|| {
            (self.length, self.depth) = (place.into(), self.depth - 1);
            start
        })
    }

    /// Gives the walker the values, and opens the containers that they are in.
    pub fn empty_into<H: Host>(&mut self, walker: &mut Walker<'_, Loader<'_, H>>) {
        if self.length > 0 {
            self.lines[0] |= u8::from(std::mem::take(&mut walker.begins_line));
        }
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
        self.depth = 0;
    }

    fn give<H: Host>(&self, places: Range<usize>, walker: &mut Walker<'_, Loader<'_, H>>) {
        let values = &self.values[places.clone()];
        walker.consumer.values.extend_from_slice(values);
        walker.consumer.lines.extend(self.lines[places].iter().map(|&line| line != 0));
        walker.count_items(values.iter().map(|value| !is_container(value.datatype())));
    }
}
