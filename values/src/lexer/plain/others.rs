//! The tokens that have no loop of their own, and words when they are first met.

use fearless_simd::Simd;

use super::batch::{Job, Token};
use super::known::Key;
use super::{Plain, REACH, apart, near, numbers, series};
use crate::lexer::prescan::{self, Found};
use crate::lexer::window::ahead;
use crate::lexer::{Form, Lexeme, chars, load, scan};
use crate::{Heap, Type, Value};

const LONGEST_PATH: usize = 8;

impl Plain<'_> {
    /// Loads what is left in the queues of words and numbers.
    #[inline(always)]
    pub(super) fn load_others<S: Simd>(&mut self, simd: S, heap: &mut Heap) {
        for job in [Job::Word, Job::Number] {
            for place in 0..self.batch.queues.waiting(job).len() {
                let token = self.batch.queues.waiting(job)[place];
                let [offset, next] = [token, token + 1].map(|token| self.batch.offsets[usize::from(token)].into());
                let value = &mut self.batch.values[usize::from(token)];
                if self.index.bytes(offset) == b"-" && numbers::load_fields(simd, &self.index, offset, value).is_some()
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

    /// Loads a token that may hold blanks, or passes the start of a map or a construct, and gives its end in the text.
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
            [b'{', _] => apart(
                simd,
                #[inline(always)]
                || self.decode::<S, b'{', b'}'>(simd, heap, at, token.into()),
            ),
            [b'#', b'[' | b'('] => {
                self.batch.give_up(token);
                Some(at + 2)
            }
            [0, _] => None,
            _ => self.load_other(heap, offset, token.into()),
        }
    }

    /// Loads any good token or simple path, and gives its end in the text.
    #[inline(never)]
    fn load_other(&mut self, heap: &mut Heap, offset: usize, token: usize) -> Option<usize> {
        let (at, length) = (self.index.base() + offset, self.index.length(offset));
        let (text, key) = (near(self.text, at), Key::new(self.index.bytes(offset), length));
        let value = &mut self.batch.values[token];
        match text[at] {
            b'#' | b'<' if let Some(known) = self.known.get(key) => {
                *value = *known;
                return Some(at + length);
            }
            // The walker skips the blanks that are not ASCII.
            0x80.. if chars::is_delimiter(text, at) => return None,
            _ => {}
        }
        let end = match prescan::prescan(text, at).ok()? {
            Found::Token(lexeme) if let Some(id) = load::simple_series(heap, text, lexeme) => {
                *value = series(lexeme.form.guess(), id);
                lexeme.end
            }
            Found::Token(lexeme) => {
                let loaded = atom(heap, text, lexeme)?;
                if matches!(lexeme.form, Form::Word(_) | Form::Char) && lexeme.end == at + length {
                    self.known.remember(key, loaded);
                }
                *value = loaded;
                lexeme.end
            }
            Found::PathHead(head) if head.form == Form::Word(Type::Word) => self.load_path(heap, head, token)?,
            _ => return None,
        };
        // A token that ends near the cut may go on past it.
        (end + char::MAX_LEN_UTF8 <= at + REACH).then_some(end)
    }

    #[inline(never)]
    fn load_path(&mut self, heap: &mut Heap, mut step: Lexeme, token: usize) -> Option<usize> {
        let (text, mut steps, mut count) = (near(self.text, step.start), [Value::Unset; LONGEST_PATH], 0);
        loop {
            let key = Key::new(ahead(text, step.start)?, step.end - step.start);
            *steps.get_mut(count)? = match self.known.get(key) {
                Some(known) => *known,
                None => atom(heap, text, step)?,
            };
            count += 1;
            if chars::byte(text, step.end) != b'/' {
                break;
            }
            let Ok(Found::Token(next)) = prescan::path_step(text, step.end + 1) else { return None };
            step = next;
        }
        let is_set = chars::byte(text, step.end) == b':';
        let end = Some(step.end + usize::from(is_set)).filter(|&end| chars::is_delimiter(text, end))?;
        let id = heap.pool_values(&steps, count, 0);
        self.batch.values[token] = series(if is_set { Type::SetPath } else { Type::Path }, id);
        Some(end)
    }
}

/// The value of a good token that can be a map's key.
#[inline(always)]
fn atom(heap: &mut Heap, text: &[u8], lexeme: Lexeme) -> Option<Value> {
    match lexeme.form {
        Form::Word(datatype) => Some(load::word(&mut heap.words, datatype, &text[lexeme.start..lexeme.end])),
        Form::Construct => None,
        _ => unusual(heap, text, lexeme),
    }
}

#[inline(never)]
fn unusual(heap: &mut Heap, text: &[u8], lexeme: Lexeme) -> Option<Value> {
    scan::scan(text, lexeme).ok().map(|scanned| load::load(heap, text, lexeme, scanned))
}
