//! The Lisp notation of rexxparse.

use std::ops::Range;

use super::{Anchor, Part, Parts, TemplateError, decimal, error, position};

enum Token<'a> {
    Open,
    Close,
    Text(String),
    Atom(&'a str),
}

type Tokens<'a> = [(Token<'a>, Range<usize>)];

pub(super) fn read(
    source: &str,
    has_scanner: &dyn Fn(&str) -> bool,
) -> Result<Parts, TemplateError> {
    let tokens = tokens(source)?;
    let [(Token::Open, _), inside @ .., (Token::Close, _)] = &tokens[..] else {
        return error(
            "a Lisp template is exactly one list, in parentheses",
            0..source.len(),
        );
    };
    let (mut parts, mut rest): (Parts, &Tokens<'_>) = (Vec::new(), inside);
    while let Some((_, first)) = rest.first() {
        let (part, length) = match rest {
            [(Token::Text(text), _), ..] => (Part::Pattern(text.clone()), 1),
            [(Token::Atom(atom), span), ..] => (bare(atom, span.clone())?, 1),
            [
                (Token::Open, _),
                (Token::Atom(head), _),
                (operand, _),
                (Token::Close, last),
                ..,
            ] => (form(head, operand, first.start..last.end, has_scanner)?, 4),
            [
                (Token::Open, _),
                (Token::Atom(head), _),
                (Token::Atom(name), span),
                (Token::Atom(function), _),
                (Token::Close, _),
                ..,
            ] if head.eq_ignore_ascii_case("transform") => {
                (target(name, Some(function), span.clone())?, 5)
            }
            _ => {
                return error(
                    "expected a name, a string, a position, or a list of an operator and one operand",
                    first.clone(),
                );
            }
        };
        parts.push((part, first.start..rest[length - 1].1.end));
        rest = &rest[length..];
    }
    Ok(parts)
}

fn tokens(source: &str) -> Result<Vec<(Token<'_>, Range<usize>)>, TemplateError> {
    let mut tokens = Vec::new();
    let mut letters = source.char_indices().peekable();
    while let Some((start, first)) = letters.next() {
        let mut token = match first {
            '(' => Token::Open,
            ')' => Token::Close,
            ';' => {
                letters.find(|&(_, letter)| letter == '\n');
                continue;
            }
            '"' => {
                let mut text = String::new();
                loop {
                    match letters.next().map(|(_, letter)| letter) {
                        Some('"') => break Token::Text(text),
                        Some('\\') => text.extend(letters.next().map(|(_, letter)| letter)),
                        Some(letter) => text.push(letter),
                        None => return error("this string is never closed", start..source.len()),
                    }
                }
            }
            blank if blank.is_ascii_whitespace() => continue,
            _ => {
                while letters
                    .next_if(|&(_, letter)| {
                        !letter.is_ascii_whitespace() && !"()\";".contains(letter)
                    })
                    .is_some()
                {}
                Token::Atom("")
            }
        };
        let span = start..letters.peek().map_or(source.len(), |&(end, _)| end);
        if let Token::Atom(atom) = &mut token {
            *atom = &source[span.clone()];
        }
        tokens.push((token, span));
    }
    Ok(tokens)
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_integer(atom: &str) -> bool {
    is_digits(atom.strip_prefix(['+', '-']).unwrap_or(atom))
}

fn name(atom: &str, span: Range<usize>) -> Result<String, TemplateError> {
    let is_ratio = atom
        .split_once('/')
        .is_some_and(|(above, below)| is_integer(above) && is_digits(below));
    if decimal(atom).is_some()
        || is_ratio
        || atom.bytes().all(|byte| byte == b'.')
        || atom.contains(['\'', '`', ',', '|', '\\', '#', ':'])
    {
        return error(format!("`{atom}` is not a name"), span);
    }
    Ok(atom.into())
}

fn target(atom: &str, transform: Option<&str>, span: Range<usize>) -> Result<Part, TemplateError> {
    Ok(Part::Target {
        name: Some(name(atom, span)?).filter(|name| name != "_"),
        transform: transform.map(String::from),
    })
}

fn bare(atom: &str, span: Range<usize>) -> Result<Part, TemplateError> {
    if let Some(keyword) = atom.strip_prefix(':') {
        let digits = keyword.strip_prefix(['+', '-', '=']).unwrap_or(keyword);
        if is_digits(digits) {
            return position(
                keyword
                    .chars()
                    .next()
                    .and_then(Anchor::from_sign)
                    .unwrap_or(Anchor::Column),
                digits,
                span,
            );
        }
    }
    match is_integer(atom) {
        true if atom.starts_with('-') => Ok(Part::Position(Anchor::Column, 1)),
        true => position(Anchor::Column, atom, span),
        false => target(atom, None, span),
    }
}

fn form(
    head: &str,
    operand: &Token<'_>,
    span: Range<usize>,
    has_scanner: &dyn Fn(&str) -> bool,
) -> Result<Part, TemplateError> {
    let variable = |atom: &str| match atom {
        "_" => error("`_` has no value to read", span.clone()),
        _ => name(atom, span.clone()),
    };
    match (head.parse().ok().and_then(Anchor::from_sign), operand) {
        (Some(anchor), Token::Text(text)) => position(anchor, text, span),
        (Some(anchor), Token::Atom(atom)) if is_integer(atom) => position(anchor, atom, span),
        (Some(anchor), Token::Atom(atom)) => Ok(Part::VariablePosition(anchor, variable(atom)?)),
        (None, Token::Text(text)) if head == "$" => Ok(Part::Pattern(text.clone())),
        (None, Token::Atom(atom)) if head == "$" => Ok(Part::VariablePattern(variable(atom)?)),
        (None, Token::Text(text)) if has_scanner(head) => Ok(Part::Scanner {
            name: head.into(),
            argument: text.clone(),
        }),
        (None, Token::Atom(atom)) => target(atom, Some(head), span),
        _ => error(
            format!("`{head}` is no operator or scanner that takes this operand"),
            span,
        ),
    }
}
