//! The loader's short way through everyday tokens, for when nobody watches the stages.
//!
//! A processor cannot guess the kind of the next token, and a wrong guess costs more than loading a word. So a stretch
//! of text is [indexed](index), and [split](split) into a [batch](batch) of tokens sorted by their first byte. Each
//! kind is loaded by a loop of its own, and the values are then nested on a [shelf](shelf). Whatever is unusual or
//! wrong is left for the walker, which meets it in its turn.

mod batch;
mod index;
mod known;
mod levels;
mod numbers;
mod others;
mod shelf;
mod split;
mod strings;

use fearless_simd::{Level, Simd, dispatch};

use self::batch::Batch;
use self::index::Index;
use self::known::Known;
pub(crate) use self::known::SpareTable;
pub use self::levels::Instructions;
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
    level: Level,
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

/// Runs `job` in a function of its own, so that its loop has the registers to itself.
#[inline(never)]
fn apart<S: Simd, R>(simd: S, job: impl FnOnce() -> R) -> R {
    simd.vectorize(job)
}

impl<'a> Plain<'a> {
    pub fn new(heap: &mut Heap, text: &'a [u8], start: usize, instructions: Instructions) -> Option<Box<Plain<'a>>> {
        let length = Some(text.len() - start).filter(|&length| length >= SHORTEST)?;
        let known = Known::for_length(length, std::mem::take(&mut heap.spare_table));
        let (index, batch, shelf) = (Index::EMPTY, Batch::EMPTY, Shelf::EMPTY);
        Some(Box::new(Plain { text, level: instructions.level(), index, batch, shelf, known, codes: Vec::new() }))
    }

    /// Leaves its table's memory for the next text.
    pub fn finish(self: Box<Self>, heap: &mut Heap) {
        heap.spare_table = self.known.into_spare();
    }

    fn load_batch<S: Simd>(&mut self, simd: S, heap: &mut Heap, start: usize) {
        if !self.index.reaches_past(start) {
            apart(
                simd,
                #[inline(always)]
                || self.index.move_to(simd, self.text, start),
            );
        }
        apart(
            simd,
            #[inline(always)]
            || self.split(simd, heap, start),
        );
        apart(
            simd,
            #[inline(always)]
            || self.known.load_words(&self.index, &mut self.batch),
        );
        apart(
            simd,
            #[inline(always)]
            || numbers::load(simd, &self.index, &mut self.batch),
        );
        apart(
            simd,
            #[inline(always)]
            || self.load_others(simd, heap),
        );
    }

    /// Shelves values, at most `room` deep, until the walker or the memory limit has a say, or the shelf is full.
    fn fill<S: Simd>(&mut self, simd: S, heap: &mut Heap, mut place: (usize, bool), room: usize) -> (usize, bool) {
        loop {
            if place.0 >= self.batch.end {
                self.load_batch(simd, heap, place.0);
            }
            if !self.batch.go_to(place.0, place.1) {
                return place;
            }
            self.batch.next = apart(
                simd,
                #[inline(always)]
                || self.shelf.nest(simd, heap, &self.index, &self.batch, room),
            );
            place = self.batch.place();
            if place.0 < self.batch.end || self.shelf.is_full() || heap.reserve(0).is_err() {
                return place;
            }
            let (at, begins_line) = chars::blanks(self.text, place.0);
            place = (at, place.1 | begins_line);
        }
    }
}

impl<H: Host> Walker<'_, Loader<'_, H>> {
    /// Loads tokens and blocks, to a depth of `max_depth`, up to something that may need a [`Walker::step`].
    pub fn load_plain(&mut self, plain: &mut Plain<'_>, max_depth: usize) -> Result<(), LoadError<H::Error>> {
        // One level is kept for a path.
        let Some(room) = max_depth.checked_sub(self.depth() + 1).filter(|_| !self.is_in_path()) else { return Ok(()) };
        let (heap, (at, begins_line)) = (self.consumer.host.heap(), chars::blanks(plain.text, self.at));
        let place = dispatch!(plain.level, simd => plain.fill(simd, heap, (at, begins_line | self.begins_line), room));
        heap.reserve(0).map_err(|_| LoadError::OutOfMemory(place.0))?;
        let place = plain.shelf.take_back_point(plain.text).unwrap_or(place);
        plain.shelf.empty_into(self);
        (self.at, self.begins_line) = place;
        Ok(())
    }
}
