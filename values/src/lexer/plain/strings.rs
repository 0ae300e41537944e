//! Strings and comments, each in one pass.

use super::Plain;
use crate::lexer::window::{Passed, Window, ahead, bits};
use crate::lexer::{chars, escape};
use crate::{Heap, Type};

/// So many bytes are looked at together that most strings need no second look.
const STRETCH: usize = 64;

/// This many bytes are widened to code points at once.
const STEP: usize = 32;

/// A string of more characters is left to the stages, which need no room to decode it in.
const LONGEST: usize = 1 << 12;

impl Plain<'_> {
    /// Loads the string whose quote is at `at`, and gives its end.
    #[inline(never)]
    pub(super) fn load_quoted(&mut self, heap: &mut Heap, at: usize, place: usize) -> Option<usize> {
        let end = find(self.text, at + 1, |window| window.equal(b'"') | window.equal(b'^') | window.unprintable())?;
        if self.text[end] != b'"' {
            return self.decode::<b'"', b'"'>(heap, at, place);
        }
        let id = heap.pool_ascii(&self.text[at + 1..], end - at - 1);
        self.put_series(place, Type::String, id);
        Some(end + 1)
    }

    /// The same for any string between these marks.
    #[inline(never)]
    pub(super) fn decode<const OPENER: u8, const CLOSER: u8>(
        &mut self,
        heap: &mut Heap,
        start: usize,
        place: usize,
    ) -> Option<usize> {
        let (text, codes) = (self.text, &mut self.codes);
        let (mut at, mut count, mut depth, mut all) = (start + 1, 0, 0usize, 0);
        loop {
            if codes.len() < count + 2 * STEP {
                codes.resize(Some(2 * (count + STEP)).filter(|_| count < LONGEST)?, 0);
            }
            let (bytes, room) = (ahead::<STEP>(text, at)?, codes[count..].first_chunk_mut::<STEP>()?);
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
        self.put_series(place, Type::String, id);
        Some(at + 1)
    }
}

/// The end of the comment at `at`, if it is good.
#[inline(never)]
pub(super) fn comment_end(text: &[u8], at: usize) -> Option<usize> {
    match find(text, at, |window| window.unprintable())? {
        end if text[end] == b'\n' => Some(end),
        unusual => Some(chars::comment_end(text, unusual)).filter(|&end| chars::is_readable(&text[unusual..end])),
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
