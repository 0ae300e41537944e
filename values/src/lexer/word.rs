//! Prescanning words, and the tokens that begin like one: urls, emails, paths and money.

use super::chars::{self, LETTER, byte, is_delimiter};
use super::prescan::{Found, Prescan, token, token_if};
use super::{Form, Lexeme, SyntaxError, number};
use crate::Type;

/// The end of the operator at `at`, if one stands there.
pub(super) fn operator_end(text: &[u8], at: usize) -> Option<usize> {
    match (byte(text, at), byte(text, at + 1)) {
        (b'<', b'=' | b'>' | b'-') | (b'=' | b'-', b'<') => {
            Some(chars::run_of(text, at + 2, |byte| b"<=>-".contains(&byte)))
        }
        (b'%', _) => Some(at + 1),
        (first @ (b'/' | b'<'), _) => Some(chars::run_of(text, at, |byte| byte == first)),
        _ => None,
    }
}

/// The end of the name at `at`, if one stands there. After a word's mark, a sign may precede a digit.
fn name_end(text: &[u8], at: usize, marked: bool) -> Option<usize> {
    let signed = matches!(byte(text, at), b'+' | b'-');
    let first = at + usize::from(signed);
    let refused = match byte(text, first) {
        b'\'' => true,
        b'0'..=b'9' => !(signed && marked),
        b'.' => byte(text, first + 1).is_ascii_digit(),
        b'^' => signed,
        _ => false,
    };
    Some(chars::run(text, at, LETTER)).filter(|&end| !refused && end > at)
}

fn ends_operator(text: &[u8], start: usize, end: usize) -> bool {
    is_delimiter(text, end) || (text[start] == b'/' && byte(text, end) == b'#')
}

fn ends_name(text: &[u8], end: usize) -> bool {
    is_delimiter(text, end) || matches!(byte(text, end), b'<' | b'#')
}

pub(super) fn operator_or_name(text: &[u8], at: usize) -> Prescan {
    match operator_end(text, at) {
        Some(end) if byte(text, end) == b':' => token_if(
            is_delimiter(text, end + 1),
            Form::Word(Type::SetWord),
            at,
            end + 1,
        ),
        Some(end) => token_if(
            ends_operator(text, at, end),
            Form::Word(Type::Word),
            at,
            end,
        ),
        None if name_end(text, at, false).is_some() => name_led(text, at),
        None => Err(SyntaxError::malformed(Type::Word, at, at + 1)),
    }
}

#[inline(always)]
pub(super) fn name_led(text: &[u8], at: usize) -> Prescan {
    let end = chars::run(text, at, LETTER);
    let is_set = byte(text, end) == b':';
    match end + usize::from(is_set) {
        end if end > at && is_delimiter(text, end) => token(
            Form::Word(if is_set { Type::SetWord } else { Type::Word }),
            at,
            end,
        ),
        _ => after_name(text, at, end),
    }
}

/// The token whose name is followed by more than a delimiter, or a colon and a delimiter.
#[inline(always)]
fn after_name(text: &[u8], at: usize, end: usize) -> Prescan {
    match byte(text, end) {
        b':' => {
            let url_end = chars::run(text, end + 1, chars::URL);
            token_if(
                url_end > end + 1 && chars::ends_number(text, url_end),
                Form::Url,
                at,
                url_end,
            )
        }
        b'/' => Ok(Found::PathHead(Lexeme {
            form: Form::Word(Type::Word),
            start: at,
            end,
        })),
        b'@' => address(text, at, end + 1, Form::Email),
        b'$' if number::is_currency_prefix(&text[at..end]) => number::money(text, at),
        _ => token_if(
            end > at && ends_name(text, end),
            Form::Word(Type::Word),
            at,
            end,
        ),
    }
}

/// An email or a ref, whose `@` is just before `rest`.
pub(super) fn address(text: &[u8], at: usize, rest: usize, form: Form) -> Prescan {
    let end = chars::run(
        text,
        rest,
        if form == Form::Ref {
            chars::REF
        } else {
            chars::EMAIL
        },
    );
    token_if(chars::ends_number(text, end), form, at, end)
}

pub(super) fn slash_led(text: &[u8], at: usize) -> Prescan {
    match chars::run(text, at + 1, LETTER) {
        end if end == at + 1 => operator_or_name(text, at),
        end => token_if(
            is_delimiter(text, end) || byte(text, end) == b'/',
            Form::Word(Type::Refinement),
            at,
            end,
        ),
    }
}

fn marked_form(mark: u8) -> Form {
    Form::Word(match mark {
        b':' => Type::GetWord,
        b'\'' => Type::LitWord,
        _ => Type::Word,
    })
}

/// A get-word or a lit-word, or the head of such a path.
pub(super) fn marked(text: &[u8], at: usize) -> Prescan {
    let form = marked_form(text[at]);
    if let Some(end) = operator_end(text, at + 1) {
        return token_if(ends_operator(text, at + 1, end), form, at, end);
    }
    match name_end(text, at + 1, true) {
        Some(end) if byte(text, end) == b'/' => Ok(Found::PathHead(Lexeme {
            form,
            start: at,
            end,
        })),
        Some(end) => token_if(ends_name(text, end), form, at, end),
        None => Err(SyntaxError::malformed(Type::Word, at, at + 1)),
    }
}

pub(super) fn path_step(text: &[u8], at: usize) -> Prescan {
    let form = marked_form(byte(text, at));
    let marked = form != Form::Word(Type::Word);
    match name_end(text, at + usize::from(marked), marked) {
        Some(end) => token(form, at, end),
        None => Err(SyntaxError::malformed(Type::Path, at, at)),
    }
}
