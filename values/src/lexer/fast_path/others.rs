//! The tokens that have no loop of their own, and words when they are first met.

use std::ops::Range;

use fearless_simd::Simd;

use super::batch::{Job, Token};
use super::token_cache::Key;
use super::{FastPath, REACH, apart, near, numbers, series};
use crate::lexer::prescan::{self, Found};
use crate::lexer::window::ahead;
use crate::lexer::{Form, Lexeme, chars, load, scan};
use crate::{Heap, Type, Value};

const LONGEST_PATH: usize = 8;

impl FastPath<'_> {
    /// Loads what is left in the queues of words and numbers.
    #[inline(always)]
    pub(super) fn load_others<S: Simd>(&mut self, simd: S, heap: &mut Heap) {
        for job in [Job::Word, Job::Number] {
            for place in 0..self.batch.queues.waiting(job).len() {
                let token = self.batch.queues.waiting(job)[place];
                let [offset, next] =
                    [token, token + 1].map(|token| self.batch.offsets[usize::from(token)].into());
                let value = &mut self.batch.values[usize::from(token)];
                if self.index.bytes(offset) == b"-"
                    && numbers::load_fields(simd, &self.index, offset, value).is_some()
                {
                    continue;
                }
                let end = self.load_other(heap, offset, token.into());
                if end.and_then(|end| self.index.after(end - self.index.base())) != Some(next) {
                    self.batch.give_up(token);
                }
            }
        }
    }

    /// Loads a token that may hold blanks, and gives its end in the text.
    #[inline(always)]
    pub(super) fn load_enclosed<S: Simd>(
        &mut self,
        simd: S,
        heap: &mut Heap,
        offset: usize,
        token: Token,
    ) -> Option<usize> {
        let at = self.index.base() + offset;
        match self.index.bytes(offset) {
            [b'{'] => apart(
                simd,
                #[inline(always)]
                || self.decode::<S, b'{', b'}'>(simd, heap, at, token.into()),
            ),
            [0] => None,
            _ => self.load_other(heap, offset, token.into()),
        }
    }

    /// Loads any good token or simple path, and gives its end in the text.
    #[inline(never)]
    fn load_other(&mut self, heap: &mut Heap, offset: usize, token: usize) -> Option<usize> {
        let (at, length) = (self.index.base() + offset, self.index.length(offset));
        let (text, key) = (
            near(self.text, at),
            Key::new(self.index.bytes(offset), length),
        );
        let value = &mut self.batch.values[token];
        match text[at] {
            b'#' | b'<'
                if chars::byte(text, at + 1) != b'{'
                    && let Some(cached) = self.cache.get(key) =>
            {
                *value = *cached;
                return Some(at + length);
            }
            // The walker skips the blanks that are not ASCII.
            0x80.. if chars::is_delimiter(text, at) => return None,
            _ => {}
        }
        let lexeme = match prescan::prescan(text, at).ok()? {
            Found::Token(Lexeme { form, end, .. }) => Lexeme {
                form,
                start: at,
                end,
            },
            Found::PathHead(Lexeme {
                form: Form::Word(Type::Word),
                end,
                ..
            }) => {
                return self.load_path(heap, at..end, token);
            }
            _ => return None,
        };
        // Each arm stores its own value: one that is put together from several would stall the store.
        let is_whole = lexeme.end == at + length;
        if let Form::Word(datatype) = lexeme.form {
            let word = load::word(&mut heap.words, datatype, &text[at..lexeme.end]);
            *value = Value::Word(datatype, word);
            if is_whole && let Some(cached) = self.cache.make_room(key) {
                *cached = Value::Word(datatype, word);
            }
        } else if let Some(id) = load::simple_series(heap, text, lexeme) {
            *value = series(lexeme.form.guess(), id);
        } else {
            through_stages(heap, text, lexeme, value)?;
            if is_whole
                && lexeme.form == Form::Char
                && let Some(cached) = self.cache.make_room(key)
            {
                *cached = *value;
            }
        }
        // A token that ends near the cut may go on past it.
        Some(lexeme.end).filter(|&end| end + char::MAX_LEN_UTF8 <= at + REACH)
    }

    #[inline(never)]
    fn load_path(&mut self, heap: &mut Heap, head: Range<usize>, token: usize) -> Option<usize> {
        let mut step = Lexeme {
            form: Form::Word(Type::Word),
            start: head.start,
            end: head.end,
        };
        let (text, mut steps, mut count) =
            (near(self.text, step.start), [Value::Unset; LONGEST_PATH], 0);
        loop {
            let key = Key::new(ahead(text, step.start)?, step.end - step.start);
            let value = steps.get_mut(count)?;
            match self.cache.get(key) {
                Some(cached) => *value = *cached,
                None => through_stages(heap, text, step, value)?,
            }
            count += 1;
            if chars::byte(text, step.end) != b'/' {
                break;
            }
            let Ok(Found::Token(Lexeme { form, start, end })) =
                prescan::path_step(text, step.end + 1)
            else {
                return None;
            };
            step = Lexeme { form, start, end };
        }
        let is_set = chars::byte(text, step.end) == b':';
        let end = Some(step.end + usize::from(is_set)).filter(|&end| {
            end + char::MAX_LEN_UTF8 <= text.len() && chars::is_delimiter(text, end)
        })?;
        let id = heap.pool_values(&steps, count, 0);
        self.batch.values[token] = series(if is_set { Type::SetPath } else { Type::Path }, id);
        Some(end)
    }
}

/// The value of a good token that can be a map's key.
#[inline(never)]
fn through_stages(heap: &mut Heap, text: &[u8], lexeme: Lexeme, value: &mut Value) -> Option<()> {
    let scanned = scan::scan(text, lexeme)
        .ok()
        .filter(|_| lexeme.form != Form::Construct)?;
    *value = load::load(heap, text, lexeme, scanned);
    Some(())
}
