//! Red's lexer: values from text, and the tokens that they are made of.
//!
//! ```
//! let data = rulemill::lexer::load("circle 10x20 [fill 255.0.0] ; a comment")?;
//! let types: Vec<_> = data.as_value().items().map(|value| value.datatype().name()).collect();
//! assert_eq!(types, ["word!", "pair!", "block!"]);
//! # Ok::<(), rulemill::Error>(())
//! ```

mod loader;

use std::convert::Infallible;
use std::ops::Range;

use rulemill_values::lexer::{self, Extent, Host, LineCounter, Rigor};
pub use rulemill_values::lexer::{EventKind, Label};
use rulemill_values::{self as values, Heap};

pub use self::loader::Loader;
use crate::{Error, Limits, Location, OwnedValue, Result, Type, Value};

/// A block of all the values in a text.
///
/// # Errors
/// The leftmost syntax error, or if the nesting passes the default [`Limits`].
pub fn load(text: &str) -> Result<OwnedValue> {
    load_within(text, Limits::default())
}

/// As [`load`], within other limits on depth and memory.
///
/// # Errors
/// The leftmost syntax error, or a limit.
pub fn load_within(text: &str, limits: Limits) -> Result<OwnedValue> {
    let mut heap = Heap::default();
    let block = read(&mut heap, text, Extent::default(), limits)?.0;
    Ok(OwnedValue::stored(heap, block))
}

fn read(
    host: &mut impl Host<Error = Infallible>,
    text: &str,
    extent: Extent<'_>,
    limits: Limits,
) -> Result<(values::Value, usize)> {
    let budget = limits.budget(text.len());
    host.heap().limit = Some(budget.memory);
    let loaded = lexer::load(
        host,
        text.as_bytes(),
        Extent {
            max_depth: Some(budget.depth),
            ..extent
        },
    )
    .map_err(|error| Error::loading(error, text))?;
    Ok((
        loaded
            .block
            .map_or(values::Value::None, values::Value::Series),
        loaded.end,
    ))
}

/// The top-level values of a text, loaded one at a time. An error ends them.
///
/// ```
/// let mut values = rulemill::lexer::values("1 [2] ]");
/// assert_eq!(values.next().unwrap()?.to_string(), "1");
/// assert_eq!(values.rest(), " [2] ]");
/// assert!(values.nth(1).unwrap().is_err());
/// # Ok::<(), rulemill::Error>(())
/// ```
pub fn values(text: &str) -> Values<'_> {
    Values { text, offset: 0 }
}

/// The iterator of [`values()`].
#[derive(Clone, Debug)]
pub struct Values<'a> {
    text: &'a str,
    offset: usize,
}

impl<'a> Values<'a> {
    /// The text after the last value.
    pub fn rest(&self) -> &'a str {
        self.text.get(self.offset..).unwrap_or_default()
    }
}

impl Iterator for Values<'_> {
    type Item = Result<OwnedValue>;

    fn next(&mut self) -> Option<Self::Item> {
        let (mut heap, start) = (
            Heap::default(),
            std::mem::replace(&mut self.offset, self.text.len()),
        );
        let loaded = read(
            &mut heap,
            self.text,
            Extent {
                start,
                first_only: true,
                ..Extent::default()
            },
            Limits::default(),
        );
        let first = loaded.map(|(block, end)| {
            self.offset = end;
            heap.element(block.series_of(Type::Block)?, 0)
        });
        first
            .transpose()
            .map(|first| first.map(|value| OwnedValue::stored(heap, value)))
    }
}

/// The type of the first value, if there is one, and the text after it. All of the value is checked, and none built.
///
/// # Errors
/// The first syntax error in that value.
pub fn scan(text: &str) -> Result<(Option<Type>, &str)> {
    let (datatype, end) = lexer::scan_value(text.as_bytes(), 0, Rigor::Full)
        .map_err(|error| Error::loading(error.into(), text))?;
    Ok((datatype, text.get(end..).unwrap_or_default()))
}

/// Each literal, path, bracket and comment of a text. A bad token is one too, and the rest follow it.
///
/// ```
/// use rulemill::lexer::{Label, tokens};
///
/// let found: Vec<_> = tokens("a: 1x\n; done").map(|token| (token.text(), token.location().line(), token.error().is_some())).collect();
/// assert_eq!(found, [("a:", 1, false), ("1x", 1, true), ("; done", 2, false)]);
/// assert_eq!(tokens("1.5").next().unwrap().label(), Label::Value(rulemill::Type::Float));
/// ```
pub fn tokens(text: &str) -> Tokens<'_> {
    Tokens {
        text,
        inner: lexer::Tokens::new(text.as_bytes()),
        lines: LineCounter::default(),
    }
}

/// The iterator of [`tokens`]. An unclosed bracket is reported last, as a bad token at its own place.
pub struct Tokens<'a> {
    text: &'a str,
    inner: lexer::Tokens<'a>,
    lines: LineCounter,
}

impl std::fmt::Debug for Tokens<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Tokens").finish_non_exhaustive()
    }
}

/// One token.
#[derive(Clone, Debug)]
pub struct Token<'a> {
    label: Label,
    text: &'a str,
    location: Location,
    error: Option<Error>,
}

impl<'a> Iterator for Tokens<'a> {
    type Item = Token<'a>;

    fn next(&mut self) -> Option<Token<'a>> {
        let token = self.inner.next()?;
        let mut locate = |span| Location::counted(self.text, span, &mut self.lines);
        let (error, location) = (
            token.error.map(|error| Error::syntax(error, &mut locate)),
            locate(token.span),
        );
        Some(Token {
            label: token.label,
            text: &self.text[location.span()],
            location,
            error,
        })
    }
}

impl<'a> Token<'a> {
    /// What it is: a bracket has its container's type, and a bad token has `error!`.
    pub fn label(&self) -> Label {
        self.label
    }

    /// Its text.
    pub fn text(&self) -> &'a str {
        self.text
    }

    /// Its span, line and column.
    pub fn location(&self) -> &Location {
        &self.location
    }

    /// What is wrong with it.
    pub fn error(&self) -> Option<&Error> {
        self.error.as_ref()
    }
}

/// Loads as [`load`] does, and tells the closure of each step, as `transcode/trace` does.
///
/// False drops the token, or for [`EventKind::Error`] goes on after it. The result is `none` if the error of an
/// unclosed bracket was dropped.
///
/// ```
/// use rulemill::lexer::{EventKind, trace};
///
/// let good = trace("1 2x 3", |event| event.kind() != EventKind::Error)?;
/// assert_eq!(good.as_value().mold(), "[1 3]");
/// # Ok::<(), rulemill::Error>(())
/// ```
///
/// # Errors
/// The first syntax error that the closure accepts, or a limit.
pub fn trace(text: &str, callback: impl FnMut(&mut Event<'_>) -> bool) -> Result<OwnedValue> {
    let mut tracer = Tracer {
        heap: Heap::default(),
        text,
        lines: LineCounter::default(),
        callback,
    };
    let block = read(&mut tracer, text, Extent::default(), Limits::default())?.0;
    Ok(OwnedValue::stored(tracer.heap, block))
}

/// One step of [`trace`].
#[derive(Debug)]
pub struct Event<'a> {
    event: lexer::Event,
    value: Option<Value<'a>>,
    line: usize,
    move_to: Option<usize>,
}

impl<'a> Event<'a> {
    /// Which step it is.
    pub fn kind(&self) -> EventKind {
        self.event.kind
    }

    /// What the token is, as far as that is known.
    pub fn label(&self) -> Label {
        self.event.label
    }

    /// The token's byte offsets.
    pub fn span(&self) -> Range<usize> {
        self.event.token.clone()
    }

    /// The line that the lexer is on, from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// The value, in [`EventKind::Load`].
    pub fn value(&self) -> Option<Value<'a>> {
        self.value
    }

    /// Makes the lexer go on from this byte offset.
    pub fn move_to(&mut self, offset: usize) {
        self.move_to = Some(offset);
    }
}

struct Tracer<'a, F> {
    heap: Heap,
    text: &'a str,
    lines: LineCounter,
    callback: F,
}

impl<F: FnMut(&mut Event<'_>) -> bool> Host for Tracer<'_, F> {
    type Error = Infallible;

    fn heap(&mut self) -> &mut Heap {
        &mut self.heap
    }

    fn is_tracing(&self) -> bool {
        true
    }

    fn event(&mut self, event: lexer::Event) -> Result<lexer::Reply, Infallible> {
        let (value, line) = (
            event.value.map(|value| Value::stored(&self.heap, value)),
            self.lines.locate(self.text.as_bytes(), event.position).0,
        );
        let mut event = Event {
            event,
            value,
            line,
            move_to: None,
        };
        let accept = (self.callback)(&mut event);
        Ok(lexer::Reply {
            accept,
            move_to: event
                .move_to
                .map(|offset| self.text.ceil_char_boundary(offset)),
        })
    }
}
