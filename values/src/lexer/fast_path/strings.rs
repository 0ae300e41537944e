//! Strings and comments, each in one pass.

use fearless_simd::Simd;

use super::{FastPath, REACH, apart, near, series};
use crate::lexer::window::{Lanes, ahead};
use crate::lexer::{chars, escape};
use crate::{Heap, Type};

/// So many bytes are looked at together that most strings need no second look.
const STRETCH: usize = 64;

/// This many bytes are widened to code points at once.
const STEP: usize = 32;

impl FastPath<'_> {
    /// Loads the string whose quote is at `offset`, and gives its end in the text.
    #[inline(always)]
    pub(super) fn load_quoted<S: Simd>(
        &mut self,
        simd: S,
        heap: &mut Heap,
        offset: usize,
        token: usize,
    ) -> Option<usize> {
        let (at, ahead) = (
            self.index.base() + offset,
            self.index.bytes::<{ STRETCH + 2 }>(offset),
        );
        let body = ahead[1..].first_chunk::<STRETCH>()?;
        let window = body.window(simd);
        let length = (window.equal(b'"') | window.equal(b'^') | window.unprintable())
            .bits()
            .trailing_zeros() as usize;
        if ahead[1 + length] != b'"' {
            return apart(
                simd,
                #[inline(always)]
                || self.decode::<S, b'"', b'"'>(simd, heap, at, token),
            );
        }
        self.batch.values[token] = series(Type::String, heap.pool_ascii(body, length));
        Some(at + length + 2)
    }

    /// The same for any string between these marks.
    #[inline(always)]
    pub(super) fn decode<S: Simd, const OPENER: u8, const CLOSER: u8>(
        &mut self,
        simd: S,
        heap: &mut Heap,
        start: usize,
        token: usize,
    ) -> Option<usize> {
        let (text, codes) = (near(self.text, start), &mut self.codes);
        codes.resize(REACH + 2 * STEP, 0);
        let (mut at, mut count, mut depth, mut all) = (start + 1, 0, 0usize, 0);
        loop {
            let (bytes, room) = (
                ahead::<STEP>(text, at)?,
                codes.get_mut(count..)?.first_chunk_mut::<STEP>()?,
            );
            let window = bytes.window(simd);
            let stops = (window.equal(OPENER)
                | window.equal(CLOSER)
                | window.equal(b'^')
                | window.unprintable())
            .bits();
            room.iter_mut()
                .zip(bytes)
                .for_each(|(code, &byte)| *code = byte.into());
            let run = (stops as u32).trailing_zeros() as usize;
            at += run;
            count += run;
            let Some(&stop) = bytes.get(run) else {
                continue;
            };
            let (code, length) = match stop {
                _ if stop == CLOSER && depth == 0 => break,
                0x80.. => {
                    chars::decode(text, at).map(|(letter, length)| (letter.into(), length))?
                }
                b'^' => escape::caret(&text[at + 1..]).map(|(code, length)| (code, length + 1))?,
                0 => return None,
                b'\n' if CLOSER == b'"' => return None,
                _ => {
                    depth = depth + usize::from(stop == OPENER) - usize::from(stop == CLOSER);
                    (stop.into(), 1)
                }
            };
            (room[run], all) = (code, all | code);
            at += length;
            count += 1;
        }
        let id = heap.pool_codes(codes, count, all < 0x80);
        self.batch.values[token] = series(Type::String, id);
        Some(at + 1)
    }
}

/// The end of the comment at `at`, if it is good.
#[inline(always)]
pub(super) fn comment_end<S: Simd>(simd: S, text: &[u8], at: usize) -> Option<usize> {
    let usual = at
        + ahead::<STRETCH>(text, at)?
            .window(simd)
            .unprintable()
            .bits()
            .trailing_zeros() as usize;
    if text.get(usual) == Some(&b'\n') {
        return Some(usual);
    }
    let text = near(text, at);
    Some(chars::comment_end(text, usual))
        .filter(|&end| end < text.len() && chars::is_readable(&text[usual..end]))
}
