//! Messages, with the line that they are about and a caret.

use std::io::{IsTerminal, Write};
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Renderer, Snippet};
use rulemill::{Error, ErrorKind, Limit, Location};

use super::{progress, stdout};

/// How many characters of a long line are shown on each side of the place.
const CONTEXT: usize = 50;

#[derive(Clone, Copy, PartialEq)]
pub enum Level {
    Error,
    Mismatch,
    Warning,
}

pub struct Diagnostic {
    pub level: Level,
    /// Whether it ends the whole command.
    pub is_fatal: bool,
    pub place: Option<Place>,
    pub message: String,
    related: Option<(&'static str, Place)>,
    notes: Vec<String>,
    helps: Vec<String>,
    /// Further errors in the same input.
    pub sequels: Vec<Diagnostic>,
}

/// A place in a file, and the text round it.
pub struct Place {
    name: String,
    pub line: usize,
    column: usize,
    excerpt: String,
    span: Range<usize>,
}

fn escaped(letters: impl Iterator<Item = char>) -> String {
    let is_hidden = |letter: char| {
        letter.is_control()
            || matches!(letter, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}' | '\u{FEFF}')
    };
    letters
        .map(|letter| {
            if is_hidden(letter) {
                letter.escape_debug().to_string()
            } else {
                letter.into()
            }
        })
        .collect()
}

impl Place {
    /// The place of these byte offsets in a text.
    pub fn new(name: &str, text: &str, span: Range<usize>) -> Place {
        let before = &text[..text.floor_char_boundary(span.start)];
        let column = before
            .chars()
            .rev()
            .take_while(|&letter| letter != '\n')
            .count()
            + 1;
        Place::with_excerpt(
            name,
            text,
            before.len()..span.end,
            memchr::memchr_iter(b'\n', before.as_bytes()).count() + 1,
            column,
        )
    }

    pub fn located(name: &str, text: &str, location: &Location) -> Place {
        let (name, text) = match location.file() {
            Some((file, text)) if file.starts_with('<') => (file.into(), text),
            Some((file, text)) => (
                std::path::Path::new(name)
                    .with_file_name(file)
                    .display()
                    .to_string(),
                text,
            ),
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
        let (first, offset) = (
            offset.min(bytes.len()).saturating_sub(12),
            offset.min(bytes.len()),
        );
        let excerpt: String = bytes[first..]
            .iter()
            .take(24)
            .map(|byte| format!("{byte:02X} "))
            .collect();
        let start = 3 * (offset - first);
        Place {
            name: name.into(),
            line: 1,
            column: offset + 1,
            span: start..excerpt.len().min(start + 2),
            excerpt,
        }
    }

    pub fn with_excerpt(
        name: &str,
        text: &str,
        span: Range<usize>,
        line: usize,
        column: usize,
    ) -> Place {
        let (before, after) = text.split_at_checked(span.start).unwrap_or_default();
        let shown = |letter: char| if letter == '\t' { ' ' } else { letter };
        let lead: Vec<_> = before
            .chars()
            .rev()
            .take_while(|&letter| letter != '\n')
            .take(CONTEXT)
            .map(shown)
            .collect();
        let rest: String = after
            .chars()
            .take_while(|&letter| letter != '\n')
            .take(CONTEXT)
            .collect();
        let (marked, tail) = rest.split_at(rest.ceil_char_boundary(span.len().max(1)));
        let lead = if column > CONTEXT + 1 { "..." } else { "" }.to_string()
            + &escaped(lead.into_iter().rev());
        let (marked, tail) = (escaped(marked.chars()), escaped(tail.chars().map(shown)));
        let more = if after.len() > rest.len() && !after[rest.len()..].starts_with('\n') {
            "..."
        } else {
            ""
        };
        Place {
            name: name.into(),
            line,
            column,
            span: lead.len()..lead.len() + marked.len(),
            excerpt: [&lead, &marked, &tail, more].concat(),
        }
    }

    fn heading(&self, message: &str) -> String {
        escaped(format!("{}:{}:{}: {message}", self.name, self.line, self.column).chars())
    }

    fn group<'a>(&'a self, title: annotate_snippets::Title<'a>) -> Group<'a> {
        let snippet = Snippet::source(&self.excerpt)
            .line_start(self.line)
            .annotation(AnnotationKind::Primary.span(self.span.clone()));
        title.elements((!self.excerpt.is_empty()).then_some(snippet))
    }
}

impl Diagnostic {
    pub fn new(level: Level, message: impl Into<String>) -> Box<Diagnostic> {
        Box::new(Diagnostic {
            level,
            is_fatal: false,
            place: None,
            message: message.into(),
            related: None,
            notes: Vec::new(),
            helps: Vec::new(),
            sequels: Vec::new(),
        })
    }

    pub fn error(message: impl Into<String>) -> Box<Diagnostic> {
        Diagnostic::new(Level::Error, message)
    }

    /// An error of the library, at its place in the source with this name.
    pub fn of(error: &Error, name: &str, source: &str) -> Box<Diagnostic> {
        let rule = error
            .rule()
            .map(|rule| format!(", in the rule `{rule}`"))
            .unwrap_or_default();
        let id = error
            .id()
            .filter(|_| error.kind() != ErrorKind::Syntax)
            .map(|id| format!(" ({id})"))
            .unwrap_or_default();
        let named = if error.location().is_none() {
            format!("{name}: ")
        } else {
            String::new()
        };
        let mut diagnostic = Diagnostic::error(format!("{named}{}{rule}{id}", error.message()));
        diagnostic.place = error
            .location()
            .map(|location| Place::located(name, source, location));
        diagnostic.related = error
            .opening()
            .map(|opening| ("it was opened here", Place::located(name, source, opening)));
        let source = error
            .location()
            .and_then(Location::file)
            .map_or(source, |(_, text)| text);
        let start = error
            .opening()
            .or(error.location())
            .map_or(source.len(), |location| location.span().start);
        let line = source
            .get(start..)
            .and_then(|rest| rest.lines().next())
            .unwrap_or_default();
        if error.kind() == ErrorKind::Syntax && line.replace("^^", "").contains("^\"") {
            diagnostic = diagnostic
                .help("^ escapes the next character, a closing quote too; write ^^ for a caret");
        }
        if let ErrorKind::Limit(limit) = error.kind() {
            diagnostic.limited(limit)
        } else {
            diagnostic
        }
    }

    pub fn limited(mut self: Box<Self>, limit: Limit) -> Box<Diagnostic> {
        let flag = match limit {
            Limit::Steps => "--max-steps",
            Limit::Depth => "--max-depth",
            _ => "--max-memory",
        };
        self.is_fatal = true;
        self.help(format!(
            "if the work is sound, raise the limit with {flag}; 0 is no limit"
        ))
    }

    pub fn at(mut self: Box<Self>, place: Option<Place>) -> Box<Diagnostic> {
        self.place = place;
        self
    }

    /// Puts the place in the input first, and the one in the source after it.
    pub fn in_input(mut self: Box<Self>, place: Place) -> Box<Diagnostic> {
        self.related = self
            .place
            .replace(place)
            .map(|source| ("while running this", source));
        self
    }

    /// Counts the lines of its places in the input from this many lines on.
    pub fn after_lines(&mut self, lines: usize) {
        self.relocate(&|line, column| (line + lines, column));
    }

    /// Gives its places in the input the lines and columns that they have in a longer text.
    pub fn relocate(&mut self, relocate: &impl Fn(usize, usize) -> (usize, usize)) {
        self.place
            .iter_mut()
            .for_each(|place| (place.line, place.column) = relocate(place.line, place.column));
        self.sequels
            .iter_mut()
            .for_each(|sequel| sequel.relocate(relocate));
    }

    pub fn note(mut self: Box<Self>, note: impl Into<String>) -> Box<Diagnostic> {
        self.notes.push(escaped(note.into().chars()));
        self
    }

    pub fn help(mut self: Box<Self>, help: impl Into<String>) -> Box<Diagnostic> {
        self.helps.push(escaped(help.into().chars()));
        self
    }

    pub fn render(&self, is_terminal: bool) -> String {
        use annotate_snippets::Level as Kind;
        let kind = match self.level {
            Level::Error => Kind::ERROR,
            Level::Mismatch => Kind::ERROR.with_name("no match"),
            Level::Warning => Kind::WARNING,
        };
        let group = match &self.place {
            Some(place) => place.group(kind.primary_title(place.heading(&self.message))),
            None => Group::with_title(kind.primary_title(escaped(self.message.chars()))),
        };
        let remarks = self
            .notes
            .iter()
            .map(|note| Kind::NOTE.message(note))
            .chain(self.helps.iter().map(|help| Kind::HELP.message(help)));
        let related = self.related.iter().map(|(message, place)| {
            place.group(Kind::NOTE.secondary_title(place.heading(message)))
        });
        let has_colour =
            is_terminal && std::env::var_os("NO_COLOR").is_none_or(|setting| setting.is_empty());
        let renderer = if has_colour {
            Renderer::styled()
        } else {
            Renderer::plain()
        };
        renderer.term_width(1000).render(
            &[group.elements(remarks)]
                .into_iter()
                .chain(related)
                .collect::<Vec<_>>(),
        )
    }

    /// Writes it to standard error, after the results that came before it.
    pub fn print(&self) {
        stdout::flush();
        self.print_now();
        self.sequels.iter().for_each(Diagnostic::print_now);
    }

    pub(super) fn print_now(&self) {
        let mut stderr = std::io::stderr().lock();
        let text = self.render(stderr.is_terminal()) + "\n";
        // There is nowhere left to report a failure to write here.
        let _ = progress::aside(true, || stderr.write_all(text.as_bytes()));
    }
}
