//! Reads CRLF and CR as LF, for grammars that see line ends: those of whole files and of streams.

use crate::{Grammar, InputKind};

/// How the line ends of a whole file or a stream are read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Newlines {
    /// CRLF is read as LF if the lines end in it, unless the grammar mentions CR.
    #[default]
    Auto,
    /// Nothing is changed.
    Keep,
    /// Every line end is read as LF.
    Lf,
}

impl Newlines {
    /// What it comes to for a grammar.
    pub(crate) fn for_grammar(self, grammar: &Grammar) -> Newlines {
        let is_text = grammar.input_kind() == InputKind::Text;
        if self == Newlines::Auto && is_text && grammar.mentions('\r') {
            Newlines::Keep
        } else {
            self
        }
    }

    /// Converts a whole text, which is judged by all its line ends, and gives what each LF then stands for.
    ///
    /// Red source that has only CR is always converted, since comments end at LF.
    pub(super) fn convert(self, text: &mut String, is_red: bool) -> &'static str {
        let bytes = text.as_bytes();
        if self == Newlines::Keep || memchr::memchr(b'\r', bytes).is_none() {
            return "\n";
        }
        let is_forced = self == Newlines::Lf;
        let feeds = || memchr::memchr_iter(b'\n', bytes);
        let (converted, written) = match feeds().next() {
            None if is_forced || is_red => ("\r", "\r"),
            Some(_) if feeds().all(|at| bytes[..at].ends_with(b"\r")) => ("\r\n", "\r\n"),
            Some(_) if is_forced => ("\r\n", "\n"),
            _ => return "\n",
        };
        *text = text.replace(converted, "\n");
        written
    }
}

/// Converts a text that comes in pieces, which is judged by its first line end.
pub(super) struct Converter {
    newlines: Newlines,
    /// What each LF stands for, once the first line end has told.
    line_end: Option<&'static str>,
    /// Whether the last piece ended in a CR that is being held back.
    has_return: bool,
    /// Whether some lines end otherwise than the first.
    pub is_mixed: bool,
}

impl Converter {
    pub fn new(newlines: Newlines) -> Converter {
        Converter {
            newlines,
            line_end: (newlines == Newlines::Keep).then_some("\n"),
            has_return: false,
            is_mixed: false,
        }
    }

    /// What each LF that it has given stands for.
    pub fn line_end(&self) -> &'static str {
        self.line_end.unwrap_or("\n")
    }

    fn changes_nothing(&self) -> bool {
        self.line_end == Some("\n") && self.newlines != Newlines::Lf
    }

    /// The next piece, converted. `converted` is room for it.
    pub fn convert<'a>(
        &mut self,
        text: &'a str,
        is_last: bool,
        converted: &'a mut String,
    ) -> &'a str {
        if self.changes_nothing() {
            return text;
        }
        converted.clear();
        let mut rest = text;
        loop {
            if self.has_return && (is_last || !rest.is_empty()) {
                self.has_return = false;
                let is_pair = rest.starts_with('\n');
                rest = &rest[usize::from(is_pair)..];
                converted.push(self.read_return(is_pair));
            }
            let next_end = memchr::memchr2(b'\r', b'\n', rest.as_bytes());
            let Some(at) = next_end.filter(|_| !self.changes_nothing()) else {
                break;
            };
            converted.push_str(&rest[..at]);
            self.has_return = rest.as_bytes()[at] == b'\r';
            if !self.has_return {
                converted.push('\n');
                self.note("\n");
            }
            rest = &rest[at + 1..];
        }
        converted.push_str(rest);
        converted
    }

    /// What a CR is read as, with the LF after it if it is one of a pair.
    fn read_return(&mut self, is_pair: bool) -> char {
        let may_end_line =
            self.newlines == Newlines::Lf && self.line_end.is_none_or(|known| known == "\r");
        if !is_pair && !may_end_line {
            return '\r';
        }
        self.note(if is_pair { "\r\n" } else { "\r" });
        '\n'
    }

    fn note(&mut self, line_end: &'static str) {
        self.is_mixed |= *self.line_end.get_or_insert(line_end) != line_end;
    }
}
