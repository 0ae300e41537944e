//! A place in a file, with the text round it.

use std::ops::Range;
use std::sync::Arc;

use crate::Location;

/// How many characters of a long line are shown on each side of the place.
const CONTEXT: usize = 50;
/// How many bytes of a binary are shown on each side of the place.
const BYTES_OF_CONTEXT: usize = 12;

#[derive(Clone, Debug)]
pub(crate) struct Place {
    pub name: String,
    pub line: usize,
    pub column: usize,
    /// The text round it, fit to be shown, and the part of that to underline.
    pub excerpt: String,
    pub span: Range<usize>,
    /// All of its line without the end, if it is in an input's text.
    pub line_text: Option<Arc<str>>,
}

/// A text with escapes for the characters that a terminal would hide or obey.
pub(crate) fn escaped(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for letter in text.chars() {
        let is_invisible =
            matches!(letter, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}' | '\u{FEFF}');
        if letter.is_control() || is_invisible {
            shown.extend(letter.escape_debug());
        } else {
            shown.push(letter);
        }
    }
    shown
}

impl Place {
    /// The place of these byte offsets in a text.
    pub fn new(name: &str, text: &str, span: Range<usize>) -> Place {
        let before = &text[..text.floor_char_boundary(span.start)];
        let line = memchr::memchr_iter(b'\n', before.as_bytes()).count() + 1;
        let column = before
            .chars()
            .rev()
            .take_while(|&letter| letter != '\n')
            .count()
            + 1;
        Place::with_excerpt(name, text, before.len()..span.end, line, column)
    }

    /// A place in the source with this name and text, or in a file that it includes.
    pub fn located(name: &str, text: &str, location: &Location) -> Place {
        let (name, text) = match location.file() {
            Some((file, text)) if file.starts_with('<') => (file.into(), text),
            Some((file, text)) => {
                let path = std::path::Path::new(name).with_file_name(file);
                (path.display().to_string(), text)
            }
            None => (name.into(), text),
        };
        Place::with_excerpt(
            &name,
            text,
            location.span(),
            location.line(),
            location.column(),
        )
    }

    /// A place in bytes that are no text, which are shown in hex.
    pub fn in_bytes(name: &str, bytes: &[u8], offset: usize) -> Place {
        let offset = offset.min(bytes.len());
        let first = offset.saturating_sub(BYTES_OF_CONTEXT);
        let shown = bytes[first..].iter().take(2 * BYTES_OF_CONTEXT);
        let excerpt: String = shown.map(|byte| format!("{byte:02X} ")).collect();
        let start = "00 ".len() * (offset - first);
        Place {
            name: name.into(),
            line: 1,
            column: offset + 1,
            span: start..excerpt.len().min(start + "00".len()),
            excerpt,
            line_text: None,
        }
    }

    /// The place of these byte offsets in a text, whose line and column have been counted.
    pub fn with_excerpt(
        name: &str,
        text: &str,
        span: Range<usize>,
        line: usize,
        column: usize,
    ) -> Place {
        let (before, after) = text.split_at_checked(span.start).unwrap_or_default();
        let is_in_line = |&(_, letter): &(usize, char)| letter != '\n';
        let earliest = before
            .char_indices()
            .rev()
            .take_while(is_in_line)
            .take(CONTEXT)
            .last();
        let lead = &before[earliest.map_or(before.len(), |(offset, _)| offset)..];
        let latest = after
            .char_indices()
            .take_while(is_in_line)
            .take(CONTEXT)
            .last();
        let (rest, unshown) =
            after.split_at(latest.map_or(0, |(offset, letter)| offset + letter.len_utf8()));
        let (marked, tail) = rest.split_at(rest.ceil_char_boundary(span.len().max(1)));

        let mut excerpt = String::from(if column > CONTEXT + 1 { "..." } else { "" });
        excerpt += &escaped(&lead.replace('\t', " "));
        let start = excerpt.len();
        excerpt += &escaped(marked);
        let span = start..excerpt.len();
        excerpt += &escaped(&tail.replace('\t', " "));
        if !unshown.is_empty() && !unshown.starts_with('\n') {
            excerpt += "...";
        }
        Place {
            name: name.into(),
            line,
            column,
            excerpt,
            span,
            line_text: None,
        }
    }

    /// A message after the file, the line and the column.
    pub fn heading(&self, message: &str) -> String {
        escaped(&format!(
            "{}:{}:{}: {message}",
            self.name, self.line, self.column
        ))
    }
}
