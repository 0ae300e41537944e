//! The loader's fast path through everyday tokens, for when nobody watches the stages.
//!
//! A processor cannot guess the kind of the next token, and a wrong guess costs more than loading a word. So tokens
//! are loaded kind by kind, in four steps:
//!
//! 1. [`index`] finds where the tokens of a stretch of text start and end, with vector instructions.
//! 2. [`split`] sorts them by their first byte into the queues of a [`batch`].
//! 3. Each queue is loaded by a loop of its own. A short token that has come before is taken from the [`token_cache`].
//! 4. [`nesting`] puts the values back in their order, and makes blocks of those between brackets.
//!
//! Whatever is unusual or wrong is left for the walker, the general lexer, which meets it in its turn.

mod batch;
mod index;
mod levels;
mod nesting;
mod numbers;
mod others;
mod split;
mod strings;
mod token_cache;

use fearless_simd::{Level, Simd, dispatch};

use self::batch::Batch;
use self::index::Index;
pub use self::levels::Instructions;
use self::nesting::Nesting;
pub(crate) use self::token_cache::SpareTable;
use self::token_cache::TokenCache;
use super::chars;
use super::loader::{Host, LoadError, Loader};
use super::walker::Walker;
use crate::{Heap, Id, Series, Type, Value};

/// How far a token is followed. What looks like its start may be the inside of another, so a search to the end of the
/// text could be repeated without bound.
const REACH: usize = 1 << 10;

/// A shorter text is not worth setting up for.
const SHORTEST: usize = 128;

/// What the fast path keeps while a text loads.
pub(super) struct FastPath<'a> {
    text: &'a [u8],
    level: Level,
    index: Index,
    batch: Batch,
    nesting: Nesting,
    cache: TokenCache,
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
    Value::Series(Series {
        datatype,
        id,
        index: 0,
    })
}

/// Runs `job` in a function of its own, so that its loop has the registers to itself.
#[inline(never)]
fn apart<S: Simd, R>(simd: S, job: impl FnOnce() -> R) -> R {
    simd.vectorize(job)
}

impl<'a> FastPath<'a> {
    pub fn new(
        heap: &mut Heap,
        text: &'a [u8],
        start: usize,
        instructions: Instructions,
    ) -> Option<Box<FastPath<'a>>> {
        let length = Some(text.len() - start).filter(|&length| length >= SHORTEST)?;
        let cache = TokenCache::for_length(length, std::mem::take(&mut heap.spare_table));
        let (index, batch, nesting) = (Index::EMPTY, Batch::EMPTY, Nesting::EMPTY);
        Some(Box::new(FastPath {
            text,
            level: instructions.level(),
            index,
            batch,
            nesting,
            cache,
            codes: Vec::new(),
        }))
    }

    /// Leaves its table's memory for the next text.
    pub fn finish(self: Box<Self>, heap: &mut Heap) {
        heap.spare_table = self.cache.into_spare();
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
            || self.cache.load_words(&self.index, &mut self.batch),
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

    /// Loads and nests values, at most `room` deep, until a token needs the walker, or memory or the buffer runs out.
    fn fill<S: Simd>(
        &mut self,
        simd: S,
        heap: &mut Heap,
        mut place: (usize, bool),
        room: usize,
    ) -> (usize, bool) {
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
                || {
                    self.nesting
                        .nest(simd, heap, &self.index, &self.batch, room)
                },
            );
            place = self.batch.place();
            if place.0 < self.batch.end || self.nesting.is_full() || heap.reserve(0).is_err() {
                return place;
            }
            let (at, begins_line) = chars::blanks(self.text, place.0);
            place = (at, place.1 | begins_line);
        }
    }
}

impl<H: Host> Walker<'_, Loader<'_, H>> {
    /// Loads tokens and blocks, to a depth of `max_depth`, up to something that may need a [`Walker::step`].
    pub fn load_quickly(
        &mut self,
        plain: &mut FastPath<'_>,
        max_depth: usize,
    ) -> Result<(), LoadError<H::Error>> {
        // One level is kept for a path.
        let Some(room) = max_depth
            .checked_sub(self.depth() + 1)
            .filter(|_| !self.is_in_path())
        else {
            return Ok(());
        };
        let (heap, (at, begins_line)) = (
            self.consumer.host.heap(),
            chars::blanks(plain.text, self.at),
        );
        let place = dispatch!(plain.level, simd => plain.fill(simd, heap, (at, begins_line | self.begins_line), room));
        heap.reserve(0)
            .map_err(|_| LoadError::OutOfMemory(place.0))?;
        let place = plain.nesting.take_back_point(plain.text).unwrap_or(place);
        plain.nesting.empty_into(self);
        (self.at, self.begins_line) = place;
        Ok(())
    }
}
