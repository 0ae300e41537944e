//! A message with its place and its advice, as data. The fronts decide how to show it.

use super::{Advice, Place, Setting, escaped};
use crate::{Error, ErrorKind, Limit, Location};

/// A result whose error is a [`Diagnostic`].
pub(crate) type Result<T> = std::result::Result<T, Box<Diagnostic>>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Level {
    Error,
    Mismatch,
    Warning,
}

/// How much a fault has cost.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Scope {
    /// One line, record or file that was matched whole. Reading goes on with the next.
    Record,
    /// The rest of a source. Reading goes on with the next source.
    Source,
    /// Everything after it, as when a limit is reached.
    Run,
}

#[derive(Clone, Debug)]
pub(crate) struct Diagnostic {
    pub level: Level,
    pub scope: Scope,
    pub place: Option<Place>,
    pub message: String,
    /// A second place, and what it has to do with the first.
    pub related: Option<(&'static str, Place)>,
    pub notes: Vec<String>,
    pub advice: Vec<Advice>,
    /// What could have stood at the place of a mismatch.
    pub expected: Vec<String>,
    pub cause: Cause,
    /// Further errors in the same input.
    pub further_errors: Vec<Diagnostic>,
}

/// What a host needs in order to choose among its own kinds of error.
#[derive(Clone, Debug)]
pub(crate) enum Cause {
    Other,
    Error(Error),
    Limit,
    /// A call of the operating system has failed with this number.
    System(i32),
}

impl Diagnostic {
    /// Whether it is the error of something in the grammar that is no rule, which no input is to blame for.
    pub fn is_malformed_rule(&self) -> bool {
        matches!(&self.cause, Cause::Error(error) if error.id() == Some("script/parse-rule"))
    }

    pub fn new(level: Level, message: impl Into<String>) -> Box<Diagnostic> {
        Box::new(Diagnostic {
            level,
            scope: Scope::Record,
            place: None,
            message: message.into(),
            related: None,
            notes: Vec::new(),
            advice: Vec::new(),
            expected: Vec::new(),
            cause: Cause::Other,
            further_errors: Vec::new(),
        })
    }

    pub fn error(message: impl Into<String>) -> Box<Diagnostic> {
        Diagnostic::new(Level::Error, message)
    }

    pub fn mismatch(message: impl Into<String>) -> Box<Diagnostic> {
        Diagnostic::new(Level::Mismatch, message)
    }

    /// An error of the operating system, after some words on what was being done.
    pub fn of_io(doing: &str, error: &std::io::Error) -> Box<Diagnostic> {
        let mut diagnostic = Diagnostic::error(format!("{doing}: {error}"));
        diagnostic.cause = error.raw_os_error().map_or(Cause::Other, Cause::System);
        diagnostic
    }

    /// An error of the library, at its place in the source with this name.
    pub fn of(error: &Error, name: &str, source: &str) -> Box<Diagnostic> {
        let mut message = error.message().to_string();
        if error.location().is_none() {
            message = format!("{name}: {message}");
        }
        if let Some(rule) = error.rule() {
            message += &format!(", in the rule `{rule}`");
        }
        if let Some(id) = error.id().filter(|_| error.kind() != ErrorKind::Syntax) {
            message += &format!(" ({id})");
        }
        let locate = |location| Place::located(name, source, location);
        let mut diagnostic = Diagnostic::error(message).at(error.location().map(locate));
        diagnostic.related = error
            .opening()
            .map(|opening| ("it was opened here", locate(opening)));
        diagnostic.cause = Cause::Error(error.clone());
        match error.kind() {
            ErrorKind::Syntax if escapes_a_quote(error, source) => diagnostic
                .help("^ escapes the next character, a closing quote too; write ^^ for a caret"),
            ErrorKind::Limit(limit) => diagnostic.limited(limit),
            ErrorKind::Cancelled => diagnostic.ending(Scope::Run),
            _ => diagnostic,
        }
    }

    /// Makes it the error for a limit, which ends the run.
    pub fn limited(mut self: Box<Self>, limit: Limit) -> Box<Diagnostic> {
        if let Cause::Other = self.cause {
            self.cause = Cause::Limit;
        }
        self.ending(Scope::Run).advise(
            "if the work is sound, raise the limit with {}; 0 is no limit",
            Setting::Limit(limit),
        )
    }

    /// Forgets the library's error that it was made from.
    pub fn without_cause(mut self: Box<Self>) -> Box<Diagnostic> {
        self.cause = if self.scope == Scope::Run {
            Cause::Limit
        } else {
            Cause::Other
        };
        self
    }

    /// Makes it end at least this much.
    pub fn ending(mut self: Box<Self>, scope: Scope) -> Box<Diagnostic> {
        self.scope = self.scope.max(scope);
        self
    }

    pub fn at(mut self: Box<Self>, place: Option<Place>) -> Box<Diagnostic> {
        self.place = place;
        self
    }

    /// Puts the place in the input first, and the one in the source after it.
    pub fn in_input(mut self: Box<Self>, place: Place) -> Box<Diagnostic> {
        let in_source = self.place.replace(place);
        self.related = in_source.map(|place| ("while running this", place));
        self
    }

    /// Counts the lines of its places in the input from this many lines on.
    pub fn after_lines(&mut self, lines: usize) {
        if let Some(place) = &mut self.place {
            place.line += lines;
        }
        for error in &mut self.further_errors {
            error.after_lines(lines);
        }
    }

    pub fn note(mut self: Box<Self>, note: impl Into<String>) -> Box<Diagnostic> {
        self.notes.push(escaped(&note.into()));
        self
    }

    /// Adds advice that names no setting.
    pub fn help(mut self: Box<Self>, sentence: impl Into<String>) -> Box<Diagnostic> {
        self.advice.push(Advice {
            sentence: escaped(&sentence.into()),
            setting: None,
        });
        self
    }

    /// Adds advice in which `{}` stands for a setting.
    pub fn advise(mut self: Box<Self>, sentence: &str, setting: Setting) -> Box<Diagnostic> {
        self.advice.push(Advice {
            sentence: sentence.into(),
            setting: Some(setting),
        });
        self
    }
}

/// Whether the line of a syntax error has `^"`, which is often meant to end a string.
fn escapes_a_quote(error: &Error, source: &str) -> bool {
    let included = error.location().and_then(Location::file);
    let source = included.map_or(source, |(_, text)| text);
    let location = error.opening().or(error.location());
    let start = location.map_or(source.len(), |location| location.span().start);
    let line = source.get(start..).and_then(|rest| rest.lines().next());
    line.is_some_and(|line| line.replace("^^", "").contains("^\""))
}
