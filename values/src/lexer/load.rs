//! The third stage: a token's value.

use super::scan::Scanned;
use super::{Form, Lexeme, chars, escape};
use crate::{Buffer, Heap, Id, Series, Type, Value, Word, Words};

#[inline(always)]
pub(super) fn load(heap: &mut Heap, text: &[u8], lexeme: Lexeme, scanned: Scanned) -> Value {
    match (scanned, lexeme.form) {
        (Scanned::Scalar(value), _) => value,
        (Scanned::Stored(datatype), Form::Word(_)) => Value::Word(
            datatype,
            word(&mut heap.words, datatype, &text[lexeme.start..lexeme.end]),
        ),
        (Scanned::Stored(datatype), _) => {
            let id = simple_series(heap, text, lexeme)
                .unwrap_or_else(|| heap.add_buffer(decode(text, lexeme)));
            Value::Series(Series {
                datatype,
                id,
                index: 0,
            })
        }
    }
}

#[inline(always)]
pub(super) fn word(words: &mut Words, datatype: Type, literal: &[u8]) -> Word {
    let (marked_before, marked_after) = (
        !matches!(datatype, Type::Word | Type::SetWord),
        datatype == Type::SetWord,
    );
    let spelling = &literal[usize::from(marked_before)..literal.len() - usize::from(marked_after)];
    words.intern_bytes(spelling)
}

/// Loads a good binary, or text that is ASCII with no escape. These need not have been scanned.
#[inline(always)]
pub(super) fn simple_series(heap: &mut Heap, text: &[u8], lexeme: Lexeme) -> Option<Id> {
    if lexeme.form == Form::Binary {
        let literal = &text[lexeme.start..lexeme.end];
        (chars::is_plain_at(text, lexeme.start, literal.len(), 0) || chars::is_readable(literal))
            .then_some(())?;
        return heap.pool_binary(|bytes| escape::decode_binary(literal, |byte| bytes.push(byte)));
    }
    let (start, length, escape) = body(text, lexeme)?;
    if chars::is_plain_at(text, start, length, escape) {
        Some(heap.pool_ascii(&text[start..], length))
    } else {
        None
    }
}

/// The start and length of what stands between the marks of some text, and the byte that starts an escape, or NUL.
#[inline(always)]
fn body(text: &[u8], Lexeme { form, start, end }: Lexeme) -> Option<(usize, usize, u8)> {
    let (before, after, escape) = match form {
        Form::Quoted | Form::Braced => (1, 1, b'^'),
        Form::QuotedFile => (2, 1, b'^'),
        Form::Raw => {
            let marks = chars::run_of(text, start, |byte| byte == b'%') + 1 - start;
            (marks, marks, 0)
        }
        Form::File => (1, 0, b'%'),
        Form::Url => (0, 0, b'%'),
        Form::Tag => (1, 1, 0),
        Form::Ref => (1, 0, 0),
        Form::Email => (0, 0, 0),
        _ => return None,
    };
    Some((start + before, end - start - before - after, escape))
}

fn decode(text: &[u8], lexeme: Lexeme) -> Buffer {
    let (start, length, escape) = body(text, lexeme).unwrap_or_default();
    let body = str::from_utf8(&text[start..start + length]).unwrap_or_default();
    match escape {
        b'^' if body.contains('^') => {
            let mut codes = Vec::with_capacity(body.len());
            escape::decode_carets(body, |code| codes.push(code));
            Buffer::from_codes(codes)
        }
        b'%' => escape::decode_percents(body).as_str().into(),
        _ => body.into(),
    }
}
