//! The third stage: a token's value.

use super::scan::Scanned;
use super::{Form, Lexeme, chars, escape};
use crate::{Buffer, Heap, Type, Value};

#[inline(always)]
pub(super) fn load(heap: &mut Heap, text: &[u8], Lexeme { form, start, end }: Lexeme, scanned: Scanned) -> Value {
    match (scanned, form) {
        (Scanned::Scalar(value), _) => value,
        (Scanned::Stored(datatype), Form::Word(_)) => {
            let (marked_before, marked_after) =
                (!matches!(datatype, Type::Word | Type::SetWord), datatype == Type::SetWord);
            let spelling = &text[start + usize::from(marked_before)..end - usize::from(marked_after)];
            Value::Word(datatype, heap.words.intern_bytes(spelling))
        }
        (Scanned::Stored(datatype), _) => heap.add_series(datatype, contents(form, &text[start..end])).into(),
    }
}

fn contents(form: Form, literal: &[u8]) -> Buffer {
    let (before, after, escape) = match form {
        Form::Quoted | Form::Braced => (1, 1, b'^'),
        Form::QuotedFile => (2, 1, b'^'),
        Form::Raw => {
            let marks = chars::run_of(literal, 0, |byte| byte == b'%') + 1;
            (marks, marks, 0)
        }
        Form::Binary => {
            let mut bytes = Vec::with_capacity(literal.len() / 2);
            escape::decode_binary(literal, |byte| bytes.push(byte));
            return bytes.into();
        }
        Form::File => (1, 0, b'%'),
        Form::Url => (0, 0, b'%'),
        Form::Tag => (1, 1, 0),
        Form::Ref => (1, 0, 0),
        _ => (0, 0, 0),
    };
    let body = &literal[before..literal.len() - after];
    if chars::is_plain(body, escape) {
        return Buffer::Ascii(body.to_vec().into());
    }
    let body = str::from_utf8(body).unwrap_or_default();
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
