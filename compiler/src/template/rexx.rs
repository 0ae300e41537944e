//! The REXX notation.

use super::{Anchor, Part, Parts, TemplateError, error, position};

pub(super) fn read(source: &str) -> Result<Parts, TemplateError> {
    let mut reader = Reader { source, at: 0 };
    let mut parts = Vec::new();
    while let Some(first) = reader.peek()? {
        let start = reader.at;
        parts.push((reader.part(first)?, start..reader.at));
    }
    Ok(parts)
}

struct Reader<'a> {
    source: &'a str,
    at: usize,
}

fn in_symbol(letter: char) -> bool {
    letter.is_ascii_alphanumeric() || "_!?.".contains(letter)
}

fn is_name(symbol: &str) -> bool {
    symbol.starts_with(|first: char| first != '.' && !first.is_ascii_digit())
}

impl<'a> Reader<'a> {
    fn rest(&self) -> &'a str {
        &self.source[self.at..]
    }

    /// The next character that is no blank and in no comment.
    fn peek(&mut self) -> Result<Option<char>, TemplateError> {
        loop {
            self.at = self.source.len() - self.rest().trim_start_matches([' ', '\t']).len();
            if self.rest().starts_with("--") {
                self.at = self.source.len();
            } else if self.rest().starts_with("/*") {
                self.comment()?;
            } else {
                return Ok(self.rest().chars().next());
            }
        }
    }

    fn comment(&mut self) -> Result<(), TemplateError> {
        let (start, mut depth) = (self.at, 0usize);
        loop {
            match self.source.as_bytes().get(self.at..self.at + 2) {
                None => return error("this comment is never closed", start..start + 2),
                Some(b"/*") => (depth, self.at) = (depth + 1, self.at + 2),
                Some(b"*/") => (depth, self.at) = (depth - 1, self.at + 2),
                Some(_) => self.at += 1,
            }
            if depth == 0 {
                return Ok(());
            }
        }
    }

    fn symbol(&mut self) -> &'a str {
        let rest = self.rest();
        let symbol = &rest[..rest.find(|letter| !in_symbol(letter)).unwrap_or(rest.len())];
        self.at += symbol.len();
        symbol
    }

    fn part(&mut self, first: char) -> Result<Part, TemplateError> {
        let start = self.at;
        if let Some(anchor) = Anchor::from_sign(first) {
            self.at += 1;
            if self.peek()? == Some('(') {
                return match self.parenthesised()? {
                    (name, None) => Ok(Part::VariablePosition(anchor, name)),
                    _ => error(
                        "a position takes one name in its parentheses",
                        start..self.at,
                    ),
                };
            }
            return match self.symbol() {
                number if !number.is_empty() && !is_name(number) => {
                    position(anchor, number, start..self.at)
                }
                _ => error(
                    format!("`{first}` needs a number or a `(name)` after it"),
                    start..start + 1,
                ),
            };
        }
        match first {
            ',' => {
                self.at += 1;
                Ok(Part::Restart)
            }
            '\'' | '"' => self.string(first).map(Part::Pattern),
            '(' => Ok(match self.parenthesised()? {
                (name, None) => Part::VariablePattern(name),
                (name, Some(argument)) => Part::Scanner { name, argument },
            }),
            _ => match self.symbol() {
                "" => error(
                    format!("{first:?} cannot stand here; put it in quotes to match it"),
                    start..start + first.len_utf8(),
                ),
                "." => Ok(Part::Target {
                    name: None,
                    transform: self.transform()?,
                }),
                name if is_name(name) => Ok(Part::Target {
                    name: Some(name.into()),
                    transform: self.transform()?,
                }),
                number => position(Anchor::Column, number, start..self.at),
            },
        }
    }

    fn transform(&mut self) -> Result<Option<String>, TemplateError> {
        if !self.rest().starts_with(':') {
            return Ok(None);
        }
        self.at += 1;
        match self.symbol() {
            "" => error(
                "`:` needs the name of a transform right after it",
                self.at - 1..self.at,
            ),
            name => Ok(Some(name.into())),
        }
    }

    /// `(name)`, or a scanner's `(name 'argument')`.
    fn parenthesised(&mut self) -> Result<(String, Option<String>), TemplateError> {
        let start = self.at;
        self.at += 1;
        self.peek()?;
        let name = self.symbol();
        let argument = self
            .peek()?
            .filter(|next| matches!(next, '\'' | '"'))
            .map(|quote| self.string(quote))
            .transpose()?;
        if !is_name(name) || self.peek()? != Some(')') {
            return error("parentheses must hold one name", start..self.at);
        }
        self.at += 1;
        Ok((name.into(), argument))
    }

    fn string(&mut self, quote: char) -> Result<String, TemplateError> {
        let (start, mut text) = (self.at, String::new());
        while self.rest().starts_with(quote) {
            let Some(length) = self.rest()[1..].find(quote) else {
                return error("this string is never closed", start..self.source.len());
            };
            text.extend((self.at > start).then_some(quote));
            text += &self.rest()[1..=length];
            self.at += length + 2;
        }
        let end = self.at;
        let bits = match self.symbol() {
            "x" | "X" => 4,
            "b" | "B" => 1,
            _ => {
                self.at = end;
                return Ok(text);
            }
        };
        let problem = "a hex or binary string needs digits in whole groups, which spell UTF-8";
        decode(&text, bits).map_or_else(|| error(problem, start..self.at), Ok)
    }
}

/// The text that digits of so many `bits` each spell.
fn decode(text: &str, bits: usize) -> Option<String> {
    let runs: Vec<_> = text
        .split([' ', '\t'])
        .filter(|run| !run.is_empty())
        .collect();
    let group = if bits == 4 { 2 } else { 4 };
    if text.trim_matches([' ', '\t']) != text
        || runs.iter().skip(1).any(|run| run.len() % group != 0)
    {
        return None;
    }
    let digits: Vec<_> = runs
        .concat()
        .chars()
        .map(|digit| digit.to_digit(1 << bits))
        .collect::<Option<_>>()?;
    let bytes = digits
        .rchunks(8 / bits)
        .rev()
        .map(|chunk| chunk.iter().fold(0, |byte, &digit| byte << bits | digit) as u8);
    String::from_utf8(bytes.collect()).ok()
}
