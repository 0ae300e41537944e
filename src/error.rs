//! The one error type.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use rulemill_values::Heap;
use rulemill_values::lexer::{Cause, LoadError, SyntaxError};
#[cfg(feature = "serde")]
use rulemill_vm::Borrowed;
use rulemill_vm::Signal;

use crate::source::Source;
use crate::{Explanation, Limit, Location};

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, and where.
///
/// ```
/// use rulemill::{ErrorKind, Grammar};
///
/// let error = Grammar::new("digits: [some digit]\nmain: [digits \"x]").unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Syntax);
/// assert_eq!(error.location().map(|at| (at.line(), at.column())), Some((2, 15)));
/// ```
#[derive(Clone, Debug)]
pub struct Error(Arc<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    id: Option<String>,
    location: Option<Location>,
    opening: Option<Location>,
    rule: Option<String>,
    position: Option<usize>,
    field: Option<Range<usize>>,
    explanation: Option<Explanation>,
    input_location: Option<Location>,
}

/// The kinds of [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// Text is not Red, or not a template.
    Syntax,
    /// A grammar has no such start rule, a file that cannot be included or a malformed test, or is too large.
    Grammar,
    /// A rule or an action raised an error, which [`Error::id`] names.
    Raised,
    /// Bytes are not a saved program that this release can use.
    Program,
    /// A template's field cannot be cut, transformed or converted, or a result does not fit its type.
    Field,
    /// A limit was reached.
    Limit(Limit),
    /// A [`Canceller`](crate::Canceller) stopped the run.
    Cancelled,
    /// An input that had to match does not. [`Error::explanation`] says why.
    Mismatch,
    /// A stream cannot be read, or its text is not UTF-8.
    Input,
    /// Native code cannot be had.
    Engine,
}

impl Error {
    /// Which kind of error it is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The cause, without the place.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// Red's type and id, such as `script/no-value`, if it has them.
    pub fn id(&self) -> Option<&str> {
        self.0.id.as_deref()
    }

    /// The place in the grammar, the template, the script or the loaded text.
    pub fn location(&self) -> Option<&Location> {
        self.0.location.as_ref()
    }

    /// For a bracket that closes the wrong thing, where that began.
    pub fn opening(&self) -> Option<&Location> {
        self.0.opening.as_ref()
    }

    /// The named rule that was running.
    pub fn rule(&self) -> Option<&str> {
        self.0.rule.as_deref()
    }

    /// How many elements of the input lay before the position, if a run was under way.
    pub fn position(&self) -> Option<usize> {
        self.0.position
    }

    /// The bytes of the input that could not be converted.
    pub fn field_span(&self) -> Option<Range<usize>> {
        self.0.field.clone()
    }

    /// Why the input did not match.
    pub fn explanation(&self) -> Option<&Explanation> {
        self.0.explanation.as_ref()
    }

    /// The place in the input: of a mismatch or a result that does not fit its type in text, or of any error in a stream.
    pub fn input_location(&self) -> Option<&Location> {
        self.0.input_location.as_ref()
    }

    pub(crate) fn mismatch(why: Explanation) -> Error {
        let mut error = Error::new(ErrorKind::Mismatch, why.to_string());
        let details = Arc::make_mut(&mut error.0);
        details.position = Some(why.position());
        details.explanation = Some(why);
        error
    }

    /// The same error, in an input that this many elements come before.
    pub(crate) fn after(mut self, elements: usize) -> Error {
        Arc::make_mut(&mut self.0)
            .position
            .iter_mut()
            .for_each(|position| *position += elements);
        self
    }

    /// The same error, at this place in a stream.
    pub(crate) fn in_stream(mut self, location: Location) -> Error {
        Arc::make_mut(&mut self.0).input_location = Some(location);
        self
    }

    /// The same error, with the line and column of its position.
    #[cfg(feature = "serde")]
    pub(crate) fn in_input(mut self, input: Borrowed<'_>) -> Error {
        if let (Borrowed::Text(text), Some(position)) = (input, self.0.position) {
            let offset = text
                .char_indices()
                .nth(position)
                .map_or(text.len(), |(offset, _)| offset);
            Arc::make_mut(&mut self.0).input_location = Some(Location::new(text, offset..offset));
        }
        self
    }

    /// The same error, about these bytes of the input.
    #[cfg(feature = "serde")]
    pub(crate) fn about(mut self, span: Option<Range<usize>>, input: Borrowed<'_>) -> Error {
        let details = Arc::make_mut(&mut self.0);
        details.position = span.as_ref().map(|span| match input {
            Borrowed::Text(text) => text
                .get(..span.start)
                .map_or(span.start, |before| before.chars().count()),
            Borrowed::Bytes(_) => span.start,
        });
        details.field = span;
        self.in_input(input)
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Error {
        Error(Arc::new(Details {
            kind,
            message: message.into(),
            id: None,
            location: None,
            opening: None,
            rule: None,
            position: None,
            field: None,
            explanation: None,
            input_location: None,
        }))
    }

    pub(crate) fn at(mut self, location: Option<Location>) -> Error {
        Arc::make_mut(&mut self.0).location = location;
        self
    }

    pub(crate) fn no_native_code(why: String) -> Error {
        Error::new(
            ErrorKind::Engine,
            format!("there can be no native code: {why}"),
        )
    }

    pub(crate) fn limit(limit: Limit) -> Error {
        let message = match limit {
            Limit::Steps => "the limit on steps is reached",
            Limit::Depth => "the limit on depth is reached",
            Limit::Memory => "the limit on memory is reached",
        };
        Error::new(ErrorKind::Limit(limit), message)
    }

    pub(crate) fn syntax(
        error: SyntaxError,
        locate: &mut dyn FnMut(std::ops::Range<usize>) -> Location,
    ) -> Error {
        let end = match error.cause {
            Cause::Unclosed | Cause::Unterminated => error.start + 1,
            _ => error.end.max(error.start + 1),
        };
        let mut converted =
            Error::new(ErrorKind::Syntax, error.to_string()).at(Some(locate(error.start..end)));
        let details = Arc::make_mut(&mut converted.0);
        details.id = Some(format!("syntax/{}", error.id()));
        if let Cause::StrayCloser(Some(opener)) = error.cause {
            details.opening = Some(locate(opener..opener + 1));
        }
        converted
    }

    pub(crate) fn loading(error: LoadError<std::convert::Infallible>, text: &str) -> Error {
        Error::loading_at(error, &mut |span| Location::new(text, span))
    }

    pub(crate) fn loading_at(
        error: LoadError<std::convert::Infallible>,
        locate: &mut dyn FnMut(Range<usize>) -> Location,
    ) -> Error {
        let (limit, at) = match error {
            LoadError::Syntax(error) => return Error::syntax(error, locate),
            LoadError::TooDeep(at) => (Limit::Depth, at),
            LoadError::OutOfMemory(at) => (Limit::Memory, at),
        };
        Error::limit(limit).at(Some(locate(at..at + 1)))
    }

    /// The error for a signal that nothing caught.
    #[cold]
    pub(crate) fn uncaught(signal: Signal, heap: &Heap, source: &Source) -> Error {
        let location = signal.places(heap).find_map(|place| source.locate(place));
        let ((rule, position), field) = (signal.parsing.unzip(), signal.field.clone());
        let mut error = match signal.into_raised() {
            Ok(raised) => {
                let kind = match &*raised.family {
                    _ if raised.is_depth() => ErrorKind::Limit(Limit::Depth),
                    "template" => ErrorKind::Field,
                    _ => ErrorKind::Raised,
                };
                let mut error = Error::new(kind, raised.message(heap));
                Arc::make_mut(&mut error.0).id =
                    (kind != ErrorKind::Field).then(|| format!("{}/{}", raised.family, raised.id));
                error
            }
            Err(rulemill_vm::Limit::Steps) => Error::limit(Limit::Steps),
            Err(rulemill_vm::Limit::Memory) if heap.was_oversized() => Error::new(
                ErrorKind::Raised,
                "a series would pass 4 GiB, which is the most that one can hold; work on parts",
            ),
            Err(rulemill_vm::Limit::Memory) => Error::limit(Limit::Memory),
            Err(rulemill_vm::Limit::Cancelled) => {
                Error::new(ErrorKind::Cancelled, "the run was cancelled")
            }
        };
        let details = Arc::make_mut(&mut error.0);
        let running = rule.flatten().and_then(|rule| source.locate(rule));
        details.rule = running.and_then(|running| source.rule_at(heap, &running));
        details.location = location;
        details.position = position;
        details.field = field;
        error
    }

    /// The same error, in this rule unless it names one already.
    pub(crate) fn or_in_rule(mut self, rule: Option<&str>) -> Error {
        let details = Arc::make_mut(&mut self.0);
        details.rule = details.rule.take().or(rule.map(String::from));
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.message())?;
        if let Some(rule) = self.rule() {
            write!(formatter, ", in the rule `{rule}`")?;
        }
        if let Some(at) = self.input_location() {
            write!(
                formatter,
                ", at line {}, column {} of the input",
                at.line(),
                at.column()
            )?;
        }
        let Some(at) = self.location() else {
            return Ok(());
        };
        let file = at
            .file()
            .map(|(name, _)| format!("{name}, "))
            .unwrap_or_default();
        write!(
            formatter,
            " ({file}line {}, column {})",
            at.line(),
            at.column()
        )
    }
}

impl std::error::Error for Error {}
