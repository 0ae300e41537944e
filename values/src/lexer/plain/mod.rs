//! The loader's short way through everyday tokens, for when nobody watches the stages.
//!
//! A processor cannot guess the kind of the next token, and a wrong guess costs more than loading a word. So a stretch
//! of text is [indexed](index), and [split](split) into a [batch](batch) of tokens sorted by their first byte. Each
//! kind is loaded by a loop of its own, and the values are then nested on a [shelf](shelf). Whatever is unusual or
//! wrong is left for the walker, which meets it in its turn.

mod batch;
mod index;
mod known;
mod numbers;
mod others;
mod shelf;
mod split;
mod strings;

use self::batch::Batch;
use self::index::Index;
use self::known::Known;
use self::shelf::Shelf;
use super::chars;
use super::loader::{Host, LoadError, Loader};
use super::walker::Walker;
use crate::{Heap, Id, Series, Type, Value};

/// How far a token is followed. What looks like its start may be the inside of another, so a search to the end of the
/// text could be repeated without bound.
const REACH: usize = 1 << 10;

/// A shorter text is not worth setting up for.
const SHORTEST: usize = 128;

/// What the short way keeps while a text loads.
pub(super) struct Plain<'a> {
    text: &'a [u8],
    index: Index,
    batch: Batch,
    shelf: Shelf,
    known: Known,
    /// Room to decode a string in.
    codes: Vec<u32>,
}

/// The text as far as a token at `at` is followed.
#[inline(always)]
fn near(text: &[u8], at: usize) -> &[u8] {
    &text[..text.len().min(at + REACH)]
}

#[inline(always)]
fn series(datatype: Type, id: Id) -> Value {
    Value::Series(Series { datatype, id, index: 0 })
}

impl<'a> Plain<'a> {
    pub fn new(text: &'a [u8], start: usize) -> Option<Box<Plain<'a>>> {
        let known = Known::for_length(Some(text.len() - start).filter(|&length| length >= SHORTEST)?);
        let mut plain = Box::new(Plain {
            text,
            index: Index::EMPTY,
            batch: Batch::EMPTY,
            shelf: Shelf::EMPTY,
            known,
            codes: Vec::new(),
        });
        plain.index.move_to(text, start);
        Some(plain)
    }

    fn load_batch(&mut self, heap: &mut Heap, start: usize) {
        if !self.index.reaches_past(start) {
            self.index.move_to(self.text, start);
        }
        self.split(heap, start);
        self.known.load_words(&self.index, &mut self.batch);
        numbers::load(&self.index, &mut self.batch);
        self.load_others(heap);
    }
}

impl<H: Host> Walker<'_, Loader<'_, H>> {
    /// Loads tokens and blocks, to a depth of `max_depth`, up to something that may need a [`Walker::step`].
    pub fn load_plain(&mut self, plain: &mut Plain<'_>, max_depth: usize) -> Result<(), LoadError<H::Error>> {
        // One level is kept for a path.
        let Some(room) = max_depth.checked_sub(self.depth() + 1).filter(|_| !self.is_in_path()) else { return Ok(()) };
        let (text, heap) = (plain.text, self.consumer.host.heap());
        let (mut at, mut begins_line) = chars::blanks(text, self.at);
        begins_line |= self.begins_line;
        loop {
            if at >= plain.batch.end {
                plain.load_batch(heap, at);
                at = plain.batch.start(0);
            }
            if !plain.batch.go_to(at, begins_line) {
                break;
            }
            plain.shelf.nest(heap, &mut plain.batch, room);
            (at, begins_line) = plain.batch.place();
            heap.reserve(0).map_err(|_| LoadError::OutOfMemory(at))?;
            if at < plain.batch.end || plain.shelf.is_full() {
                break;
            }
        }
        let place = plain.shelf.take_back_point(text).unwrap_or((at, begins_line));
        plain.shelf.empty_into(self);
        (self.at, self.begins_line) = place;
        Ok(())
    }
}
