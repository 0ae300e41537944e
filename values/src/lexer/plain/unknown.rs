//! The tokens that the loop has no arm for, and words when they are first met.

use super::known::Key;
use super::{Plain, numbers};
use crate::lexer::prescan::{self, Found};
use crate::lexer::window::{Window, ahead};
use crate::lexer::{Form, Lexeme, chars, load, scan};
use crate::{Heap, Type, Value};

const LONGEST_PATH: usize = 8;

impl Plain<'_> {
    /// Loads any good token or simple path, and gives its end.
    ///
    /// A blank or a bracket follows `length` bytes, if they are fewer than sixteen.
    #[inline(never)]
    pub(super) fn load_unknown(&mut self, heap: &mut Heap, at: usize, length: usize, place: usize) -> Option<usize> {
        let text = self.text;
        match text[at] {
            b'-' if numbers::load_fields(text, at, length, &mut self.shelf.values[place]).is_some() => {
                return Some(at + length);
            }
            // The walker skips the blanks that are not ASCII.
            0x80.. if chars::is_delimiter(text, at) => return None,
            _ => {}
        }
        match prescan::prescan(text, at).ok()? {
            Found::Token(lexeme) if let Some(id) = load::simple_series(heap, text, lexeme) => {
                self.put_series(place, lexeme.form.guess(), id);
                Some(lexeme.end)
            }
            Found::Token(lexeme) => {
                let value = atom(heap, text, lexeme)?;
                if matches!(lexeme.form, Form::Word(_) | Form::Char) && lexeme.end == at + length {
                    self.known.remember(Key::new(Window(ahead(text, at)?), length), value);
                }
                self.shelf.values[place] = value;
                Some(lexeme.end)
            }
            Found::PathHead(head) if head.form == Form::Word(Type::Word) => self.load_path(heap, head, place),
            _ => None,
        }
    }

    #[inline(never)]
    fn load_path(&mut self, heap: &mut Heap, mut step: Lexeme, place: usize) -> Option<usize> {
        let (text, mut steps, mut count) = (self.text, [Value::Unset; LONGEST_PATH], 0);
        loop {
            let key = Key::new(Window(ahead(text, step.start)?), step.end - step.start);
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
        self.put_series(place, if is_set { Type::SetPath } else { Type::Path }, id);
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
