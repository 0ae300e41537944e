//! The third stage: a token's value.

use super::scan::Scanned;
use super::{Form, Lexeme, chars, escape};
use crate::{Buffer, Heap, Type, Value};

#[inline]
pub(super) fn load(heap: &mut Heap, text: &[u8], lexeme: Lexeme, scanned: Scanned) -> Value {
    let datatype = match scanned {
        Scanned::Scalar(value) => return value,
        Scanned::Stored(datatype) => datatype,
    };
    let literal = &text[lexeme.start..lexeme.end];
    let within =
        |before: usize, after: usize| str::from_utf8(&literal[before..literal.len() - after]).unwrap_or_default();
    let buffer = match lexeme.form {
        Form::Word(_) => {
            let marked_before = !matches!(datatype, Type::Word | Type::SetWord);
            let spelling = within(marked_before.into(), (datatype == Type::SetWord).into());
            return Value::Word(datatype, heap.words.intern(spelling));
        }
        Form::Quoted | Form::Braced => unescaped(within(1, 1)),
        Form::QuotedFile => unescaped(within(2, 1)),
        Form::Raw => {
            let marks = chars::run_of(literal, 0, |byte| byte == b'%') + 1;
            within(marks, marks).into()
        }
        Form::Binary => {
            let mut bytes = Vec::with_capacity(literal.len() / 2);
            escape::decode_binary(literal, |byte| bytes.push(byte));
            bytes.into()
        }
        Form::File => escape::decode_percents(within(1, 0)).as_str().into(),
        Form::Url => escape::decode_percents(within(0, 0)).as_str().into(),
        Form::Tag => within(1, 1).into(),
        Form::Ref => within(1, 0).into(),
        _ => within(0, 0).into(),
    };
    heap.add_series(datatype, buffer).into()
}

fn unescaped(body: &str) -> Buffer {
    if !body.contains('^') {
        return body.into();
    }
    let mut codes = Vec::with_capacity(body.len());
    escape::decode_carets(body, |code| codes.push(code));
    Buffer::from_codes(codes)
}
