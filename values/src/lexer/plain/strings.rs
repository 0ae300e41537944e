//! Strings and comments, each in one pass.

use super::{Plain, REACH, near, series};
use crate::lexer::window::{Passed, Window, ahead, bits};
use crate::lexer::{chars, escape};
use crate::{Heap, Type};

/// So many bytes are looked at together that most strings need no second look.
const STRETCH: usize = 64;

/// This many bytes are widened to code points at once.
const STEP: usize = 32;

impl Plain<'_> {
    /// Loads the string whose quote is at `offset`, and gives its end in the text.
    #[inline(always)]
    pub(super) fn load_quoted(&mut self, heap: &mut Heap, offset: usize, token: usize) -> Option<usize> {
        let (at, ahead) = (self.index.base() + offset, self.index.bytes::<{ STRETCH + 2 }>(offset));
        let body = ahead[1..].first_chunk::<STRETCH>()?;
        let length = bits(body, |it| it.equal(b'"') | it.equal(b'^') | it.unprintable()).trailing_zeros() as usize;
        if ahead[1 + length] != b'"' {
            return self.decode::<b'"', b'"'>(heap, at, token);
        }
        self.batch.values[token] = series(Type::String, heap.pool_ascii(body, length));
        Some(at + length + 2)
    }

    /// The same for any string between these marks.
    #[inline(never)]
    pub(super) fn decode<const OPENER: u8, const CLOSER: u8>(
        &mut self,
        heap: &mut Heap,
        start: usize,
        token: usize,
    ) -> Option<usize> {
        let (text, codes) = (near(self.text, start), &mut self.codes);
        codes.resize(REACH + 2 * STEP, 0);
        let (mut at, mut count, mut depth, mut all) = (start + 1, 0, 0usize, 0);
        loop {
            let (bytes, room) = (ahead::<STEP>(text, at)?, codes.get_mut(count..)?.first_chunk_mut::<STEP>()?);
            let stops = bits(bytes, |it| it.equal(OPENER) | it.equal(CLOSER) | it.equal(b'^') | it.unprintable());
            *room = bytes.map(u32::from);
            let run = (stops as u32).trailing_zeros() as usize;
            (at, count) = (at + run, count + run);
            let Some(&stop) = bytes.get(run) else { continue };
            let (code, length) = match stop {
                _ if stop == CLOSER && depth == 0 => break,
                0x80.. => chars::decode(text, at).map(|(letter, length)| (letter.into(), length))?,
                b'^' => escape::caret(&text[at + 1..]).map(|(code, length)| (code, length + 1))?,
                0 => return None,
                b'\n' if CLOSER == b'"' => return None,
                _ => {
                    depth = depth + usize::from(stop == OPENER) - usize::from(stop == CLOSER);
                    (stop.into(), 1)
                }
            };
            (room[run], all) = (code, all | code);
            (at, count) = (at + length, count + 1);
        }
        let id = heap.pool_codes(codes, count, all < 0x80);
        self.batch.values[token] = series(Type::String, id);
        Some(at + 1)
    }
}

/// The end of the comment at `at`, if it is good.
#[inline(never)]
pub(super) fn comment_end(text: &[u8], at: usize) -> Option<usize> {
    let text = near(text, at);
    match find(text, at, |window| window.unprintable())? {
        end if text[end] == b'\n' => Some(end),
        unusual => Some(chars::comment_end(text, unusual))
            .filter(|&end| end < text.len() && chars::is_readable(&text[unusual..end])),
    }
}

/// The first byte from `at` on that passes a test, unless that is too near the end of the text.
#[inline(always)]
fn find(text: &[u8], mut at: usize, test: impl Fn(Window<'_>) -> Passed) -> Option<usize> {
    loop {
        match bits(ahead::<STRETCH>(text, at)?, &test) {
            0 => at += STRETCH,
            found => return Some(at + found.trailing_zeros() as usize),
        }
    }
}
