//! The first stage: where a token ends, and what it looks like.

use super::chars::{self, byte};
use super::{Cause, Form, Lexeme, SyntaxError, number, quoted, scan, word};
use crate::Type;

/// What stands at a position that is not blank.
#[derive(Clone, Copy, Debug)]
pub(super) enum Found {
    Token(Lexeme),
    /// The first word of a path, with its mark.
    PathHead(Lexeme),
    Open(Bracket),
    /// A `]` or a `)`.
    Close,
    Comment,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Bracket {
    Block,
    Paren,
    Map,
    /// `#(`, as older Red wrote a map.
    OlderMap,
}

pub(super) type Prescan = Result<Found, SyntaxError>;

#[inline]
pub(super) fn token(form: Form, start: usize, end: usize) -> Prescan {
    Ok(Found::Token(Lexeme { form, start, end }))
}

/// A token, if what follows it is allowed to.
#[inline]
pub(super) fn token_if(ends_well: bool, form: Form, start: usize, end: usize) -> Prescan {
    if ends_well {
        token(form, start, end)
    } else {
        Err(SyntaxError::malformed(form.guess(), start, end))
    }
}

type Reader = fn(&[u8], usize) -> Prescan;

/// The reader for each first byte.
static READERS: [Reader; 256] = {
    let mut table = [word::name_led as Reader; 256];
    let mut index = 0;
    while index < 256 {
        table[index] = match index as u8 {
            b'0'..=b'9' => number::digit_led,
            b'+' | b'-' | b'.' => number::sign_led,
            b'$' => number::money,
            b'A'..=b'F' => hex_or_name,
            b'[' => |_, _| Ok(Found::Open(Bracket::Block)),
            b'(' => paren_led,
            b']' | b')' => |_, _| Ok(Found::Close),
            b';' => |_, _| Ok(Found::Comment),
            b'"' => |text, at| quoted::quoted(text, at, at, Form::Quoted),
            b'{' => quoted::braced,
            b'#' => hash_led,
            b'%' => percent_led,
            b'@' => |text, at| word::address(text, at, at + 1, Form::Ref),
            b'<' => quoted::angle_led,
            b'/' => word::slash_led,
            b'=' => word::operator_or_name,
            b':' | b'\'' => word::marked,
            b'}' | b'\\' => {
                |_, at| Err(SyntaxError::malformed(Type::Error, at, at).because(Cause::BadChar))
            }
            b',' => |_, at| Err(SyntaxError::malformed(Type::Error, at, at)),
            0 => {
                |_, at| Err(SyntaxError::malformed(Type::Error, at, at).because(Cause::BadEncoding))
            }
            _ => word::name_led,
        };
        index += 1;
    }
    table
};

#[inline(always)]
pub(super) fn prescan(text: &[u8], at: usize) -> Prescan {
    match byte(text, at) {
        // Most tokens are words, which are worth a copy of their reader here.
        b'a'..=b'z' => word::name_led(text, at),
        first => READERS[usize::from(first)](text, at),
    }
}

/// The step of a path that follows a slash.
pub(super) fn path_step(text: &[u8], at: usize) -> Prescan {
    match byte(text, at) {
        b'(' => Ok(Found::Open(Bracket::Paren)),
        b'"' => quoted::quoted(text, at, at, Form::Quoted),
        b'#' if byte(text, at + 1) == b'"' => quoted::quoted(text, at, at + 1, Form::Char),
        _ if number::starts_here(text, at) => number::path_step(text, at),
        _ => word::path_step(text, at),
    }
}

fn hex_or_name(text: &[u8], at: usize) -> Prescan {
    number::hex(text, at).unwrap_or_else(|| word::name_led(text, at))
}

fn paren_led(text: &[u8], at: usize) -> Prescan {
    number::point_end(text, at).map_or(Ok(Found::Open(Bracket::Paren)), |end| {
        token(Form::Point, at, end)
    })
}

fn hash_led(text: &[u8], at: usize) -> Prescan {
    let construct_or = |closer: u8, bracket: Bracket| {
        let end = chars::run(text, at + 2, chars::LETTER);
        if byte(text, end) == closer && scan::construct(&text[at + 2..end]).is_some() {
            return token(Form::Construct, at, end + 1);
        }
        Ok(Found::Open(bracket))
    };
    match byte(text, at + 1) {
        b'"' => quoted::quoted(text, at, at + 1, Form::Char),
        b'{' => quoted::binary(text, at, at + 1),
        b'[' => construct_or(b']', Bracket::Map),
        b'(' => construct_or(b')', Bracket::OlderMap),
        b'<' | b'>' | b',' => Err(SyntaxError::malformed(Type::Issue, at, at + 1)),
        _ => {
            let end = chars::run(text, at + 1, chars::ISSUE);
            token_if(
                end > at + 1 && chars::is_delimiter(text, end),
                Form::Word(Type::Issue),
                at,
                end,
            )
        }
    }
}

fn percent_led(text: &[u8], at: usize) -> Prescan {
    let after = chars::run_of(text, at, |byte| byte == b'%');
    match byte(text, after) {
        b'{' => quoted::raw(text, at, after),
        _ if after > at + 1 => Err(SyntaxError::malformed(Type::File, at, at + 1)),
        b'"' => quoted::quoted(text, at, after, Form::QuotedFile),
        _ => match chars::run(text, after, chars::FILE) {
            end if end == after => word::operator_or_name(text, at),
            end => token_if(
                chars::is_delimiter(text, end) && byte(text, end) != b'"',
                Form::File,
                at,
                end,
            ),
        },
    }
}
