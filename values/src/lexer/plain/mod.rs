//! The loader's short way through everyday tokens, for when nobody watches the stages.
//!
//! It looks at sixteen bytes at a time, and gives the walker whatever is unusual or wrong.

mod index;
mod known;
mod numbers;
mod shelf;
mod strings;
mod unknown;

use self::index::{Index, STRETCH};
use self::known::{Key, Known};
use self::shelf::Shelf;
use super::loader::{Host, LoadError, Loader};
use super::walker::Walker;
use super::window::{WIDTH, Window, ahead};
use crate::{Heap, Id, Series, Type, Value};

/// What the short way keeps while a text loads.
pub(super) struct Plain<'a> {
    text: &'a [u8],
    index: Index,
    shelf: Shelf,
    known: Known,
    /// Room to decode a string in.
    codes: Vec<u32>,
}

/// What a token's first byte says of it.
#[derive(Clone, Copy)]
enum Lead {
    Other,
    Digit,
    Opener,
    Closer,
    Quote,
    Brace,
    Blank,
    Comment,
}

static LEADS: [Lead; 256] = {
    let (mut table, mut byte) = ([Lead::Other; 256], 0);
    while byte < 256 {
        table[byte] = match byte as u8 {
            b'0'..=b'9' => Lead::Digit,
            b'[' | b'(' => Lead::Opener,
            b']' | b')' => Lead::Closer,
            b'"' => Lead::Quote,
            b'{' => Lead::Brace,
            1..=b' ' => Lead::Blank,
            b';' => Lead::Comment,
            _ => Lead::Other,
        };
        byte += 1;
    }
    table
};

impl<'a> Plain<'a> {
    /// `None` for a text too short to be worth it.
    pub fn new(text: &'a [u8], start: usize) -> Option<Box<Plain<'a>>> {
        let length = Some(text.len() - start).filter(|&length| length >= 8 * WIDTH)?;
        let (index, known) = (Index::new(text, start), Known::for_length(length));
        Some(Box::new(Plain { text, index, shelf: Shelf::new(), known, codes: Vec::new() }))
    }

    /// Loads values of the indexed stretch onto the empty shelf, at most `room` deep, and says where it stopped.
    #[inline(never)]
    fn fill(&mut self, heap: &mut Heap, start: usize, room: usize) -> usize {
        let base = self.index.base;
        let near = &self.text[base..self.text.len().min(base + STRETCH + WIDTH - 1)];
        // Each open bracket takes a place, so a bound on places is one on depth.
        let (mut place, places, mut offset) = (0, room.min(shelf::PLACES - 1), self.index.after(start - base));
        while place < places
            && let Some(window) = ahead(near, offset).map(Window)
        {
            // The next token is found before this one is told apart, which cannot be guessed.
            let (first, length, mut next) = (window.0[0], self.index.length(offset), self.index.next(offset));
            self.shelf.lines[place] = self.index.begins_line(offset);
            // Each arm stores its own value: one that is put together from several would stall the store.
            let (value, at) = (&mut self.shelf.values[place], base + offset);
            macro_rules! read_to {
                ($end:expr) => {
                    let Some(end) = $end else { break };
                    next = self.index.after(end - base);
                };
            }
            match LEADS[usize::from(first)] {
                Lead::Other if let Some(known) = self.known.get(Key::new(window, length)) => *value = *known,
                Lead::Digit if numbers::load_short(window, length, value) => {}
                Lead::Digit if numbers::load_fields(self.text, at, length, value).is_some() => {}
                Lead::Other | Lead::Digit => {
                    read_to!(self.load_unknown(heap, at, length, place));
                }
                Lead::Opener => self.shelf.open(place, first, at),
                Lead::Closer => {
                    let Some(opened) = self.shelf.close(heap, place, first) else { break };
                    place = opened;
                }
                Lead::Quote => {
                    read_to!(self.load_quoted(heap, at, place).or_else(|| self.load_unknown(heap, at, length, place)));
                }
                Lead::Brace => {
                    read_to!(
                        self.decode::<b'{', b'}'>(heap, at, place)
                            .or_else(|| self.load_unknown(heap, at, length, place))
                    );
                }
                Lead::Blank => {
                    offset = next;
                    continue;
                }
                Lead::Comment => {
                    read_to!(strings::comment_end(self.text, at));
                    offset = next;
                    continue;
                }
            }
            (place, offset) = (place + 1, next);
        }
        self.shelf.length = place;
        base + offset
    }

    #[inline(always)]
    fn put_series(&mut self, place: usize, datatype: Type, id: Id) {
        self.shelf.values[place] = Value::Series(Series { datatype, id, index: 0 });
    }
}

impl<H: Host> Walker<'_, Loader<'_, H>> {
    /// Loads tokens and blocks, to a depth of `max_depth`, up to something that needs a [`Walker::step`].
    pub fn load_plain(&mut self, plain: &mut Plain<'_>, max_depth: usize) -> Result<(), LoadError<H::Error>> {
        while !self.is_in_path() {
            let (text, start, room) = (plain.text, self.at, max_depth.saturating_sub(self.depth()));
            if start >= plain.index.base + STRETCH - 4 * WIDTH {
                plain.index.move_to(text, start);
            }
            let heap = self.consumer.host.heap();
            let stop = plain.fill(heap, start, room).min(text.len());
            heap.reserve(0).map_err(|_| LoadError::OutOfMemory(stop))?;
            let stop = plain.shelf.take_back_point(text).unwrap_or(stop);
            plain.shelf.empty_into(self);
            // The blanks before the stop are read again, for the line that they may begin.
            self.at = stop - text[start..stop].iter().rev().take_while(|byte| matches!(byte, 1..=b' ')).count();
            if stop < plain.index.base + STRETCH || self.at == start {
                break;
            }
        }
        Ok(())
    }
}
