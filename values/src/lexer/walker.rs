//! Drives the stages through blocks, maps and paths, with the nesting on the heap.

use std::ops::Range;

use super::chars::{self, byte};
use super::prescan::{self, Bracket, Found};
use super::scan::{self, Scanned};
use super::{Cause, Form, Lexeme, SyntaxError};
use crate::{Type, TypeSet, Value};

/// A step of the lexer, as a tracer sees it.
#[derive(Clone, Debug)]
pub struct Event {
    /// Which step.
    pub kind: EventKind,
    /// What it is about.
    pub label: Label,
    /// The token, in byte offsets.
    pub token: Range<usize>,
    /// Where the lexer stands.
    pub position: usize,
    /// The value, when one has been loaded.
    pub value: Option<Value>,
    /// The error, when there is one.
    pub error: Option<SyntaxError>,
}

/// The steps of the lexer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EventKind {
    /// A token's end has been found and its type guessed.
    Prescan,
    /// A token has been checked.
    Scan,
    /// A token's value has been built.
    Load,
    /// A container begins.
    Open,
    /// A container ends.
    Close,
    /// The text is wrong.
    Error,
}

impl EventKind {
    /// The event's word in Red.
    pub fn name(self) -> &'static str {
        ["prescan", "scan", "load", "open", "close", "error"][self as usize]
    }
}

/// What a stretch of text is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Label {
    /// A value of this type, or one of its brackets.
    Value(Type),
    /// A comment.
    Comment,
    /// The blanks that end the input.
    End,
}

/// A tracer's answer to an event.
#[derive(Clone, Copy, Debug)]
pub struct Reply {
    /// Whether to go on with the token, or to raise the error; otherwise it is dropped.
    pub accept: bool,
    /// Where to go on from, if not from where the lexer stands.
    pub move_to: Option<usize>,
}

/// What is done with the things that a [`Walker`] finds.
pub(super) trait Consumer {
    type Stop: From<SyntaxError>;
    /// Whether [`Consumer::event`] is to be called.
    fn is_tracing(&self) -> bool;
    /// Whether tokens go through the scan stage.
    fn is_checking(&self) -> bool {
        true
    }
    fn event(&mut self, event: Event) -> Result<Reply, Self::Stop>;
    /// The value of a token, if values are built.
    fn load(&mut self, _lexeme: Lexeme, _scanned: Scanned) -> Value {
        Value::Unset
    }
    /// A finished value that is no container.
    fn value(&mut self, value: Value, item: Item);
    /// The container of the last `count` values and containers.
    fn container(&mut self, count: usize, item: Item) -> Result<(), Self::Stop>;
}

/// A finished value or container.
#[derive(Clone, Debug)]
pub(super) struct Item {
    pub datatype: Type,
    pub span: Range<usize>,
    pub begins_line: bool,
}

struct Open {
    /// `None` for a path.
    bracket: Option<Bracket>,
    datatype: Type,
    start: usize,
    begins_line: bool,
    count: usize,
    bad_key: bool,
    /// A path whose `open` was dropped gives its steps to the container round it.
    dropped: bool,
}

pub(super) struct Walker<'a, C> {
    text: &'a [u8],
    pub consumer: C,
    pub at: usize,
    open: Vec<Open>,
    /// The number of finished values outside any container.
    pub count: usize,
    pub begins_line: bool,
    /// Whether the last error was an unclosed container, which leaves no result.
    pub abandoned: bool,
}

impl<'a, C: Consumer> Walker<'a, C> {
    pub fn new(text: &'a [u8], start: usize, consumer: C) -> Self {
        let at = if text[start..].starts_with("\u{FEFF}".as_bytes()) {
            start + 3
        } else {
            start
        };
        Walker {
            text,
            consumer,
            at,
            open: Vec::new(),
            count: 0,
            begins_line: false,
            abandoned: false,
        }
    }

    pub fn depth(&self) -> usize {
        self.open.len()
    }

    pub fn is_in_path(&self) -> bool {
        self.open.last().is_some_and(|open| open.bracket.is_none())
    }

    /// Reads one token, bracket or step of a path. Returns false at the end.
    #[inline]
    pub fn step(&mut self) -> Result<bool, C::Stop> {
        if self.is_in_path() {
            return self.continue_path().map(|()| true);
        }
        let (start, new_line) = chars::blanks(self.text, self.at);
        if start >= self.text.len() {
            return self.finish().map(|()| false);
        }
        self.begins_line |= new_line;
        self.at = start;
        match prescan::prescan(self.text, start) {
            Ok(Found::Token(lexeme)) => self.token(lexeme)?,
            Ok(Found::PathHead(head)) => self.open_path(head)?,
            Ok(Found::Open(bracket)) => self.open_bracket(bracket)?,
            Ok(Found::Close) => self.close_bracket()?,
            Ok(Found::Comment) => self.comment()?,
            Err(error) => self.malformed(error)?,
        }
        Ok(true)
    }

    #[inline]
    fn tell(
        &mut self,
        kind: EventKind,
        datatype: Type,
        token: Range<usize>,
    ) -> Result<bool, C::Stop> {
        if !self.consumer.is_tracing() {
            return Ok(true);
        }
        self.tell_event(self.event(kind, Label::Value(datatype), token))
    }

    fn event(&self, kind: EventKind, label: Label, token: Range<usize>) -> Event {
        Event {
            kind,
            label,
            token,
            position: self.at,
            value: None,
            error: None,
        }
    }

    fn tell_event(&mut self, event: Event) -> Result<bool, C::Stop> {
        if !self.consumer.is_tracing() {
            return Ok(true);
        }
        let reply = self.consumer.event(event)?;
        self.at = reply.move_to.map_or(self.at, |at| at.min(self.text.len()));
        Ok(reply.accept)
    }

    #[inline(always)]
    fn token(&mut self, lexeme: Lexeme) -> Result<(), C::Stop> {
        self.at = lexeme.end;
        if self.consumer.is_tracing() && !self.tell_prescan(lexeme)? {
            return Ok(());
        }
        self.scan_and_load(lexeme)
    }

    fn tell_prescan(&mut self, Lexeme { form, start, end }: Lexeme) -> Result<bool, C::Stop> {
        match form {
            Form::Braced => {
                self.at = start;
                let wanted = self.tell(EventKind::Prescan, Type::String, start..start)?;
                if wanted {
                    self.tell(EventKind::Open, Type::String, start..start)?;
                    self.at = end - 1;
                    self.tell(EventKind::Close, Type::String, start..end - 1)?;
                }
                self.at = end;
                Ok(wanted)
            }
            Form::Quoted | Form::Char | Form::Binary | Form::Tag | Form::Percent => {
                self.tell(EventKind::Prescan, form.guess(), start..end - 1)
            }
            _ => self.tell(EventKind::Prescan, form.guess(), start..end),
        }
    }

    #[inline(always)]
    fn scan_and_load(&mut self, lexeme: Lexeme) -> Result<(), C::Stop> {
        let checked = self.consumer.is_checking() || lexeme.form == Form::Construct;
        let scanned = match if checked {
            scan::scan(self.text, lexeme)
        } else {
            Ok(Scanned::Stored(lexeme.form.guess()))
        } {
            Ok(scanned) => scanned,
            Err(error) => return self.error(error, lexeme.end),
        };
        let (datatype, span) = (scanned.datatype(), lexeme.start..lexeme.end);
        if !self.tell(EventKind::Scan, datatype, span.clone())? {
            return Ok(());
        }
        let value = self.consumer.load(lexeme, scanned);
        if self.consumer.is_tracing() {
            let event = self.event(EventKind::Load, Label::Value(datatype), span.clone());
            if !self.tell_event(Event {
                value: Some(value),
                ..event
            })? {
                return Ok(());
            }
        }
        self.consumer.value(
            value,
            Item {
                datatype,
                span,
                begins_line: std::mem::take(&mut self.begins_line),
            },
        );
        self.count_item(lexeme.form != Form::Construct);
        Ok(())
    }

    #[inline(always)]
    fn count_item(&mut self, can_be_key: bool) {
        match self.open.iter_mut().rfind(|open| !open.dropped) {
            Some(open) => {
                open.bad_key |= open.count % 2 == 0 && !can_be_key;
                open.count += 1;
            }
            None => self.count += 1,
        }
    }

    /// Counts finished values, given whether each can be a map's key. They must be in no dropped path.
    pub fn count_items(&mut self, items: impl ExactSizeIterator<Item = bool>) {
        match self.open.last_mut() {
            Some(Open {
                datatype: Type::Map,
                ..
            }) => items.for_each(|can_be_key| self.count_item(can_be_key)),
            Some(open) => open.count += items.len(),
            None => self.count += items.len(),
        }
    }

    #[inline(always)]
    pub fn push(&mut self, bracket: Option<Bracket>, datatype: Type, start: usize, dropped: bool) {
        let begins_line = std::mem::take(&mut self.begins_line);
        self.open.push(Open {
            bracket,
            datatype,
            start,
            begins_line,
            count: 0,
            bad_key: false,
            dropped,
        });
    }

    #[inline]
    fn pop(&mut self, datatype: Type, end: usize) -> Result<(), C::Stop> {
        self.begins_line = false;
        if let Some(open) = self.open.pop().filter(|open| !open.dropped) {
            self.consumer.container(
                open.count,
                Item {
                    datatype,
                    span: open.start..end,
                    begins_line: open.begins_line,
                },
            )?;
            self.count_item(false);
        }
        Ok(())
    }

    fn open_bracket(&mut self, bracket: Bracket) -> Result<(), C::Stop> {
        let start = self.at;
        let (datatype, last) = match bracket {
            Bracket::Block => (Type::Block, start),
            Bracket::Paren => (Type::Paren, start),
            Bracket::Map | Bracket::OlderMap => (Type::Map, start + 1),
        };
        self.at = last + 1;
        if self.tell(EventKind::Prescan, datatype, start..last)?
            && self.tell(EventKind::Open, datatype, start..last)?
        {
            self.push(Some(bracket), datatype, start, false);
        }
        Ok(())
    }

    fn close_bracket(&mut self) -> Result<(), C::Stop> {
        let at = self.at;
        let written = if self.text[at] == b']' {
            Type::Block
        } else {
            Type::Paren
        };
        let stray = |datatype, opener| {
            SyntaxError::malformed(datatype, at, at).because(Cause::StrayCloser(opener))
        };
        self.at += 1;
        if !self.tell(EventKind::Prescan, written, at..at)? {
            return Ok(());
        }
        let Some(&Open {
            bracket,
            datatype,
            start,
            count,
            bad_key,
            ..
        }) = self.open.last()
        else {
            let is_error = self.tell(EventKind::Close, written, at..at)?;
            return if is_error {
                self.error(stray(written, None), at + 1)
            } else {
                Ok(())
            };
        };
        let fits =
            matches!(bracket, Some(Bracket::Block | Bracket::Map)) == (written == Type::Block);
        if !self.tell(
            EventKind::Close,
            if datatype == Type::Map {
                datatype
            } else {
                written
            },
            start..at,
        )? {
            return Ok(());
        }
        if !fits {
            return self.error(stray(datatype, Some(start)), at + 1);
        }
        if datatype == Type::Map && (bad_key || count % 2 == 1) && self.consumer.is_checking() {
            let cause = if bracket == Some(Bracket::OlderMap) && count % 2 == 1 {
                Cause::BadConstruct
            } else {
                Cause::BadMap
            };
            self.error(
                SyntaxError::malformed(Type::Map, at, at).because(cause),
                at + 1,
            )?;
        }
        self.pop(datatype, at + 1)
    }

    fn open_path(&mut self, head: Lexeme) -> Result<(), C::Stop> {
        let (datatype, mark) = match head.form {
            Form::Word(Type::GetWord) => (Type::GetPath, 1),
            Form::Word(Type::LitWord) => (Type::LitPath, 1),
            _ => (Type::Path, 0),
        };
        self.at = head.end;
        let wanted = self.tell(EventKind::Prescan, Type::Path, head.start..head.end)?;
        let opened = wanted && self.tell(EventKind::Open, datatype, head.start..head.start)?;
        self.push(None, datatype, head.start, !opened);
        if wanted {
            self.scan_and_load(Lexeme {
                form: Form::Word(Type::Word),
                start: head.start + mark,
                ..head
            })
        } else {
            Ok(())
        }
    }

    /// Reads what follows a step: another step, or the path's end.
    fn continue_path(&mut self) -> Result<(), C::Stop> {
        let Some(&Open {
            mut datatype,
            start,
            ..
        }) = self.open.last()
        else {
            return Ok(());
        };
        let mut end = self.at;
        if byte(self.text, end) == b'/' {
            self.at += 1;
            return match prescan::path_step(self.text, end + 1) {
                Ok(Found::Token(step)) => self.token(step),
                Ok(_) => self.open_bracket(Bracket::Paren),
                Err(error) if error.datatype != Type::Path => self.break_path(error, error.start),
                Err(error) if error.end < self.text.len() => {
                    self.break_path(SyntaxError { start, ..error }, error.start)
                }
                Err(error) => {
                    self.pop(datatype, end)?;
                    self.error(
                        SyntaxError {
                            start,
                            end,
                            ..error
                        },
                        end + 1,
                    )
                }
            };
        }
        if byte(self.text, end) == b':' && datatype == Type::Path {
            datatype = Type::SetPath;
            end += 1;
        }
        if !chars::is_delimiter(self.text, end) {
            return self.break_path(SyntaxError::malformed(Type::Path, start, end), end);
        }
        self.at = end;
        self.tell(EventKind::Close, datatype, start..end)?;
        self.pop(datatype, end)
    }

    /// Ends a path at a bad step, keeping the good ones.
    fn break_path(&mut self, error: SyntaxError, step: usize) -> Result<(), C::Stop> {
        let datatype = self.open.last().map_or(Type::Path, |open| open.datatype);
        self.at = error.end;
        self.tell(EventKind::Prescan, Type::Error, step..error.end)?;
        self.error(error, error.end)?;
        self.pop(datatype, step)
    }

    fn comment(&mut self) -> Result<(), C::Stop> {
        let span = self.at..chars::comment_end(self.text, self.at);
        self.at = span.end;
        if !chars::is_readable(&self.text[span.clone()]) {
            return self.error(
                SyntaxError::malformed(Type::Error, span.start, span.end)
                    .because(Cause::BadEncoding),
                span.end,
            );
        }
        if self.tell_event(self.event(EventKind::Prescan, Label::Comment, span.clone()))? {
            self.tell_event(self.event(EventKind::Scan, Label::Comment, span))?;
        }
        Ok(())
    }

    #[cold]
    fn malformed(&mut self, mut error: SyntaxError) -> Result<(), C::Stop> {
        if !self.consumer.is_checking()
            && byte(self.text, error.end) == b','
            && let Some(open) = self
                .open
                .last_mut()
                .filter(|open| open.bracket == Some(Bracket::Paren))
        {
            open.datatype = Type::Point2D;
            self.at = error.end + 1;
            return Ok(());
        }
        if error.cause == Cause::Malformed
            && error.end < self.text.len()
            && chars::char_at(self.text, error.end).is_none()
        {
            error.cause = Cause::BadEncoding;
        }
        let start = error.start;
        if self.text[start] == b'{' {
            self.tell(EventKind::Prescan, Type::String, start..start)?;
            self.tell(EventKind::Open, Type::String, start..start)?;
        } else {
            self.at = error.end;
            self.tell(EventKind::Prescan, Type::Error, start..error.end)?;
        }
        self.error(error, error.end.max(start + 1))
    }

    /// Raises an error, unless a tracer drops it. The lexer then goes on from where the tracer says, or `resume`.
    #[cold]
    fn error(&mut self, error: SyntaxError, resume: usize) -> Result<(), C::Stop> {
        self.at = error.end;
        let event = self.event(
            EventKind::Error,
            Label::Value(error.datatype),
            error.start..error.end,
        );
        if self.tell_event(Event {
            error: Some(error),
            ..event
        })? {
            return Err(error.into());
        }
        if self.at == error.end {
            self.at = resume;
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<(), C::Stop> {
        let tail = self.text.len();
        if std::mem::replace(&mut self.at, tail) < tail {
            self.tell_event(self.event(EventKind::Prescan, Label::End, tail..tail))?;
        }
        let Some(open) = self.open.pop() else {
            return Ok(());
        };
        self.abandoned = true;
        self.open.clear();
        self.error(
            SyntaxError::malformed(open.datatype, open.start, tail).because(Cause::Unclosed),
            tail,
        )
    }
}

/// Whether values of this type have others inside them in source text.
pub(super) fn is_container(datatype: Type) -> bool {
    TypeSet::ANY_BLOCK.has(datatype) || datatype == Type::Map
}
