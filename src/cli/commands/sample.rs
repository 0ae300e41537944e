//! One file, held in memory for the commands that measure.

use std::path::PathBuf;

use rulemill::lexer;
use rulemill::{Error, Grammar, Input, InputKind, Outcome, OwnedValue};
use rulemill_vm::Borrowed;

use crate::cli::flags::ReadingFlags;
use crate::cli::output::Diagnostic;
use crate::cli::subject::Named;
use crate::cli::{Result, input};
use crate::records::fault::{Site, faults_of};
use crate::records::source::{LineStyle, Text};
use crate::records::{Encoding, Newlines};

pub struct Sample {
    pub name: String,
    /// The size of the file.
    pub size: usize,
    content: Content,
    /// How it is split, if each line is an input.
    style: Option<LineStyle>,
}

enum Content {
    Text(String),
    Bytes(Vec<u8>),
}

impl Content {
    fn borrowed(&self) -> Borrowed<'_> {
        match self {
            Content::Text(text) => Borrowed::Text(text),
            Content::Bytes(bytes) => Borrowed::Bytes(bytes),
        }
    }
}

impl Sample {
    /// Reads the one file among the paths, or standard input. It is text if `newlines` says how to read that.
    pub fn read(
        paths: &[PathBuf],
        flags: &ReadingFlags,
        newlines: Option<Newlines>,
        by_line: bool,
    ) -> Result<Sample> {
        super::no_more(paths.get(1..).unwrap_or_default())?;
        let path = paths.first().cloned().unwrap_or("-".into());
        let (name, bytes) = (
            input::name_of(&path),
            input::read(&path, flags, newlines.is_none())?,
        );
        let size = bytes.len();
        let content = match newlines {
            Some(newlines) => {
                let file = Text::decode(&name, bytes, flags.encoding, flags.lossy)?;
                Content::Text(
                    file.with_newlines(if by_line { Newlines::Keep } else { newlines }, false)
                        .text,
                )
            }
            None => Content::Bytes(bytes),
        };
        let style =
            by_line.then(|| LineStyle::of(content.borrowed().bytes(), Encoding::UTF_8, false));
        Ok(Sample {
            name,
            size,
            content,
            style,
        })
    }

    /// Reads the file as a grammar needs it.
    pub fn for_grammar(
        paths: &[PathBuf],
        flags: &ReadingFlags,
        grammar: &Grammar,
        by_line: bool,
    ) -> Result<Sample> {
        let newlines = (grammar.input_kind() != InputKind::Binary)
            .then(|| flags.newlines().for_grammar(grammar));
        Sample::read(paths, flags, newlines, by_line)
    }

    /// Visits each input, and says whether all gave true. An error's lines are counted in the file.
    #[inline(always)]
    pub fn all<'a>(&'a self, mut visit: impl FnMut(Borrowed<'a>) -> Result<bool>) -> Result<bool> {
        match (&self.content, self.style) {
            (content, None) => visit(content.borrowed()),
            (Content::Text(text), Some(style)) => each(style.lines(text.as_bytes()), |line| {
                visit(Borrowed::Text(&text[line.start..line.end]))
            }),
            (Content::Bytes(bytes), Some(style)) => each(style.lines(bytes), |line| {
                visit(Borrowed::Bytes(&bytes[line.start..line.end]))
            }),
        }
    }
}

#[inline(always)]
fn each<T>(
    lines: impl Iterator<Item = T>,
    mut visit: impl FnMut(T) -> Result<bool>,
) -> Result<bool> {
    let mut all = true;
    for (number, line) in lines.enumerate() {
        all &= visit(line).map_err(|mut diagnostic| {
            diagnostic.after_lines(number);
            diagnostic
        })?;
    }
    Ok(all)
}

/// An input of a sample, loaded if the grammar takes blocks.
pub struct Prepared<'a> {
    name: &'a str,
    text: Borrowed<'a>,
    block: Option<OwnedValue>,
}

impl<'a> Prepared<'a> {
    #[inline]
    pub fn new(
        name: &'a str,
        text: Borrowed<'a>,
        kind: InputKind,
        flags: &ReadingFlags,
    ) -> Result<Prepared<'a>> {
        let block = match (text, kind) {
            (Borrowed::Text(text), InputKind::Block) => Some(
                lexer::load_within(text, flags.limits())
                    .map_err(|error| Diagnostic::of(&error, name, text))?,
            ),
            _ => None,
        };
        Ok(Prepared { name, text, block })
    }

    #[inline]
    pub fn input(&self) -> Input<'_> {
        self.block
            .as_ref()
            .map_or(Input::borrowing(self.text), Input::from)
    }

    fn site(&self) -> Site<'a> {
        Site {
            is_block: self.block.is_some(),
            ..Site::alone(self.name, self.text)
        }
    }

    pub fn error(&self, error: &Error, grammar: &Named<Grammar>) -> Box<Diagnostic> {
        let place = self.site().places().at(error.position().unwrap_or(0));
        Diagnostic::of(error, &grammar.name, grammar.compiled.source()).in_input(place)
    }

    /// All that is wrong with it, in order.
    pub fn faults(&self, outcome: &Outcome<'_>) -> Option<Box<Diagnostic>> {
        faults_of(outcome, self.site())
    }
}
