//! The loader's short way through everyday tokens, for when nobody watches the stages.
//!
//! It looks at sixteen bytes at a time, and gives the walker whatever is unusual or wrong.

use std::hint::select_unpredictable;

use wide::u8x16;

use super::loader::{Host, LoadError, Loader};
use super::prescan::{self, Bracket, Found};
use super::walker::Walker;
use super::{Form, load, scan};
use crate::{Buffer, Heap, Type, Value};

const WIDTH: usize = 16;

/// Sixteen bytes of text. Its methods give a bit for each.
#[derive(Clone, Copy)]
struct Window([u8; WIDTH]);

impl Window {
    #[inline(always)]
    fn at(text: &[u8], at: usize) -> Option<Window> {
        text.get(at..)?.first_chunk().copied().map(Window)
    }

    #[inline(always)]
    fn equal(self, byte: u8) -> u32 {
        u8x16::from_array(self.0).simd_eq(u8x16::splat(byte)).to_bitmask()
    }

    #[inline(always)]
    fn within(self, first: u8, last: u8) -> u32 {
        let offsets = u8x16::from_array(self.0) - u8x16::splat(first);
        offsets.min(u8x16::splat(last - first)).simd_eq(offsets).to_bitmask()
    }

    #[inline(always)]
    fn beyond_ascii(self) -> u32 {
        u8x16::from_array(self.0).to_bitmask()
    }

    /// The first `length` bytes, fewer than sixteen, as a number.
    #[inline(always)]
    fn prefix(self, length: usize) -> u128 {
        static MASKS: [u8; 2 * WIDTH] =
            *b"\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0";
        u128::from_le_bytes(self.0) & Window::at(&MASKS, WIDTH - length).map_or(0, |mask| u128::from_le_bytes(mask.0))
    }
}

impl<H: Host> Walker<'_, Loader<'_, H>> {
    /// Loads tokens and blocks, to a depth of `max_depth`, up to the first thing that needs a [`Walker::step`].
    #[inline(never)]
    pub fn load_plain(&mut self, max_depth: usize) -> Result<(), LoadError<H::Error>> {
        if self.is_in_path() {
            return Ok(());
        }
        let (text, mut at, mut begins_line) = (self.consumer.text, self.at, self.begins_line);
        let mut counted = self.consumer.values.len();
        while let Some(window) = Window::at(text, at) {
            // The next token is found before this one is told apart, which cannot be guessed.
            let first = text[at];
            let ends = window.within(0, b' ') | window.equal(b']') | window.equal(b')') | 1 << WIDTH;
            let length = select_unpredictable(matches!(first, b'[' | b']'), 1, ends.trailing_zeros());
            let blanks = (window.within(1, b' ') >> length).trailing_ones();
            let mut next_begins_line = (window.equal(b'\n') >> length).trailing_zeros() < blanks;
            let (mut next, length) = (at + (length + blanks) as usize, length as usize);

            let Loader { host, values, lines, .. } = &mut self.consumer;
            // Each arm stores its own value: one that is put together from several would stall the store.
            if (first | 0x20).is_ascii_lowercase()
                && length < WIDTH
                && let Some(word) = host.heap().words.token(window.prefix(length))
            {
                values.push(*word);
                lines.push(begins_line);
            } else if first.is_ascii_digit() && push_number(window, length, values) {
                lines.push(begins_line);
            } else if first == b'[' {
                if self.depth() >= max_depth {
                    break;
                }
                self.count_since(&mut counted);
                self.begins_line = begins_line;
                self.push(Some(Bracket::Block), Type::Block, at, false);
            } else if first == b']' {
                if !self.is_in(Bracket::Block) {
                    break;
                }
                self.count_since(&mut counted);
                self.pop(Type::Block, at + 1)?;
                counted = self.consumer.values.len();
            } else if length == 0 && blanks > 0 {
                next_begins_line |= begins_line;
            } else if let Some(end) = push_token(host.heap(), text, at, length, values) {
                lines.push(begins_line);
                (next, next_begins_line) = (end, false);
            } else {
                break;
            }
            (at, begins_line) = (next, next_begins_line);
        }
        self.count_since(&mut counted);
        (self.at, self.begins_line) = (at, begins_line);
        Ok(())
    }

    /// Adds the values that have been pushed since there were `counted` to their container's count.
    #[inline(always)]
    fn count_since(&mut self, counted: &mut usize) {
        let pushed = self.consumer.values.len();
        *self.count_mut() += pushed - std::mem::replace(counted, pushed);
    }
}

/// Loads up to eight digits, with perhaps a point among them.
#[inline(always)]
fn push_number(window: Window, length: usize, values: &mut Vec<Value>) -> bool {
    if length > 8 {
        return false;
    }
    let (others, chunk) = (!window.within(b'0', b'9') & ((1 << length) - 1), u128::from_le_bytes(window.0) as u64);
    if others == 0 {
        values.push(Value::Integer(scan::eight_digits(chunk, length)));
    } else if others.is_power_of_two() && others & window.equal(b'.') != 0 {
        let point = others.trailing_zeros() as usize;
        let whole = (1 << (8 * point)) - 1;
        let digits = scan::eight_digits(chunk & whole | chunk >> 8 & !whole, length - 1);
        values.push(Value::Float(scan::decimal(digits as u64, length - 1 - point)));
    } else {
        return false;
    }
    true
}

/// Loads any good token that can be a map's key, and gives its end. A blank or a closing bracket follows `length` bytes.
#[inline(never)]
fn push_token(heap: &mut Heap, text: &[u8], at: usize, length: usize, values: &mut Vec<Value>) -> Option<usize> {
    if text[at] == b'"'
        && let Some((body, is_ascii)) = quoted(text, at + 1)
    {
        let contents = if is_ascii { Buffer::Ascii(body.to_vec().into()) } else { str::from_utf8(body).ok()?.into() };
        values.push(heap.add_series(Type::String, contents).into());
        return Some(at + body.len() + 2);
    }
    // The walker skips the blanks that are not ASCII.
    if !text[at].is_ascii() && super::chars::is_delimiter(text, at) {
        return None;
    }
    let Ok(Found::Token(lexeme)) = prescan::prescan(text, at) else { return None };
    let scanned = scan::scan(text, lexeme).ok().filter(|_| lexeme.form != Form::Construct)?;
    let value = load::load(heap, text, lexeme, scanned);
    if matches!(lexeme.form, Form::Word(_))
        && text[at].is_ascii_alphabetic()
        && lexeme.end == at + length
        && length < WIDTH
    {
        heap.words.remember_token(Window::at(text, at)?.prefix(length), value);
    }
    values.push(value);
    Some(lexeme.end)
}

/// The body of the string that starts at `start`, if it has no escape, and whether that is ASCII.
#[inline(always)]
fn quoted(text: &[u8], start: usize) -> Option<(&[u8], bool)> {
    let (mut end, mut is_ascii) = (start, true);
    loop {
        let [low, high] = [Window::at(text, end)?, Window::at(text, end + WIDTH)?];
        let stops = |window: Window| window.equal(b'"') | window.equal(b'^') | window.equal(b'\n') | window.equal(0);
        let length = (stops(low) | stops(high) << WIDTH).trailing_zeros();
        is_ascii &= (low.beyond_ascii() | high.beyond_ascii() << WIDTH).trailing_zeros() >= length;
        end += length as usize;
        if length < u32::BITS {
            break;
        }
    }
    (text[end] == b'"').then(|| (&text[start..end], is_ascii))
}
