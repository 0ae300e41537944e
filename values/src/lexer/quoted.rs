//! Prescanning the tokens that run to a closing mark.

use super::chars::{self, byte};
use super::prescan::{Prescan, token, token_if};
use super::{Cause, Form, SyntaxError, word};
use crate::Type;

fn unterminated(datatype: Type, start: usize, end: usize) -> Prescan {
    Err(SyntaxError::malformed(datatype, start, end).because(Cause::Unterminated))
}

/// A string, char or file whose opening `"` is at `quote`.
pub(super) fn quoted(text: &[u8], start: usize, quote: usize, form: Form) -> Prescan {
    let mut at = quote + 1;
    while let Some(offset) = text
        .get(at..)
        .and_then(|rest| memchr::memchr3(b'"', b'^', b'\n', rest))
    {
        at += offset;
        match text[at] {
            b'"' => return token(form, start, at + 1),
            b'^' => at += 2,
            _ => return unterminated(form.guess(), start, at),
        }
    }
    unterminated(form.guess(), start, text.len())
}

pub(super) fn braced(text: &[u8], start: usize) -> Prescan {
    let (mut at, mut depth) = (start, 0usize);
    while let Some(offset) = text
        .get(at..)
        .and_then(|rest| memchr::memchr3(b'{', b'}', b'^', rest))
    {
        at += offset + 1;
        match text[at - 1] {
            b'{' => depth += 1,
            b'}' if depth == 1 => return token(Form::Braced, start, at),
            b'}' => depth -= 1,
            _ => at += 1,
        }
    }
    unterminated(Type::String, start, text.len())
}

/// A raw string whose `{` is at `brace`.
pub(super) fn raw(text: &[u8], start: usize, brace: usize) -> Prescan {
    let marks = &text[start..brace];
    let closed_at =
        |close: &usize| chars::run_of(text, close + 1, |byte| byte == b'%') > close + marks.len();
    match memchr::memchr_iter(b'}', &text[brace..])
        .map(|offset| brace + offset)
        .find(closed_at)
    {
        Some(close) => {
            let end = close + 1 + marks.len();
            token_if(chars::ends_number(text, end), Form::Raw, start, end)
        }
        None => unterminated(Type::String, start, text.len()),
    }
}

/// A binary whose `{` is at `brace`.
pub(super) fn binary(text: &[u8], start: usize, brace: usize) -> Prescan {
    let mut at = brace;
    while let Some(offset) = memchr::memchr2(b'}', b';', &text[at..]) {
        at += offset;
        if text[at] == b'}' {
            return token(Form::Binary, start, at + 1);
        }
        at = chars::comment_end(text, at);
    }
    unterminated(Type::Binary, start, text.len())
}

/// A tag, or an operator that starts with `<`.
pub(super) fn angle_led(text: &[u8], start: usize) -> Prescan {
    if chars::is_delimiter(text, start + 1) || b"<>=:#-".contains(&byte(text, start + 1)) {
        return word::operator_or_name(text, start);
    }
    let mut at = start + 1;
    while let Some(offset) = memchr::memchr3(b'>', b'"', b'\'', &text[at..]) {
        at += offset + 1;
        if text[at - 1] == b'>' {
            return token(Form::Tag, start, at);
        }
        at = memchr::memchr(text[at - 1], &text[at..]).map_or(text.len(), |length| at + length + 1);
    }
    unterminated(Type::Tag, start, text.len())
}
