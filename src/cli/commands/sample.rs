//! One file, held in memory for the commands that measure.

use std::path::PathBuf;

use crate::cli::Result;
use crate::cli::flags::ReadingFlags;
use crate::cli::input::{self, LineStyle, Newlines, Text};
use crate::cli::pipeline::Unit;

pub struct Sample {
    pub name: String,
    /// The size of the file.
    pub size: usize,
    /// Decoded text, or bytes.
    content: std::result::Result<String, Vec<u8>>,
    /// How it is split, if each line is an input.
    style: Option<LineStyle>,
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
            Some(newlines) => Ok(Text::decode(&name, bytes, flags.encoding, flags.lossy)?
                .with_newlines(if by_line { Newlines::Keep } else { newlines }, false)
                .text),
            None => Err(bytes),
        };
        let style = by_line
            .then(|| {
                LineStyle::of(
                    &name,
                    content
                        .as_ref()
                        .map_or_else(|bytes| &bytes[..], |text| text.as_bytes()),
                    None,
                    false,
                )
            })
            .transpose()?;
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
        grammar: &rulemill::Grammar,
        by_line: bool,
    ) -> Result<Sample> {
        Sample::read(
            paths,
            flags,
            (grammar.input_kind() != rulemill::InputKind::Binary)
                .then(|| flags.newlines.for_grammar(grammar)),
            by_line,
        )
    }

    /// Visits each input, and says whether all gave true. An error's lines are counted in the file.
    #[inline(always)]
    pub fn all<'a>(&'a self, mut visit: impl FnMut(Unit<'a>) -> Result<bool>) -> Result<bool> {
        match (&self.content, &self.style) {
            (Ok(text), None) => visit(Unit::Text(text)),
            (Err(bytes), None) => visit(Unit::Bytes(bytes)),
            (Ok(text), Some(style)) => each(style.lines(text.as_bytes()), |(start, end, _)| {
                visit(Unit::Text(&text[start..end]))
            }),
            (Err(bytes), Some(style)) => each(style.lines(bytes), |(start, end, _)| {
                visit(Unit::Bytes(&bytes[start..end]))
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
