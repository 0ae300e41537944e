//! The tokens of a text, one at a time, going on after errors.

use std::collections::VecDeque;
use std::ops::Range;

use super::walker::{Consumer, Item, Walker, is_container};
use super::{Cause, Event, EventKind, Label, Reply, SyntaxError, chars};
use crate::{Type, TypeSet, Value};

/// A literal, a comment, a bracket or a whole path.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Token {
    /// What it is; `error!` if it is bad.
    pub label: Label,
    /// Its byte offsets.
    pub span: Range<usize>,
    /// What is wrong with it.
    pub error: Option<SyntaxError>,
}

/// An iterator of tokens, in order. An unclosed container is reported last, at its opening bracket.
pub struct Tokens<'a> {
    walker: Walker<'a, Queue<'a>>,
    finished: bool,
}

impl<'a> Tokens<'a> {
    /// The tokens of UTF-8 text.
    pub fn new(text: &'a [u8]) -> Tokens<'a> {
        let queue = Queue {
            text,
            ready: VecDeque::with_capacity(4),
            open_paths: 0,
        };
        Tokens {
            walker: Walker::new(text, 0, queue),
            finished: false,
        }
    }
}

impl Iterator for Tokens<'_> {
    type Item = Token;

    fn next(&mut self) -> Option<Token> {
        while self.walker.consumer.ready.is_empty() && !self.finished {
            self.finished = self.walker.step() != Ok(true);
        }
        self.walker.consumer.ready.pop_front()
    }
}

struct Queue<'a> {
    text: &'a [u8],
    ready: VecDeque<Token>,
    /// A path is one token, so nothing inside it is reported but errors.
    open_paths: usize,
}

impl Queue<'_> {
    fn push(&mut self, label: Label, span: Range<usize>) {
        if self.open_paths == 0 {
            self.ready.push_back(Token {
                label,
                span,
                error: None,
            });
        }
    }

    /// Reports the bad token whole, and says where it ends.
    fn push_error(&mut self, error: SyntaxError) -> usize {
        let after = |at: usize| at + chars::char_at(self.text, at).map_or(1, char::len_utf8);
        let end = match error.cause {
            Cause::Unclosed | Cause::StrayCloser(_) | Cause::BadMap | Cause::BadConstruct => {
                after(error.start)
            }
            Cause::Malformed if error.datatype == Type::Char => after(error.end),
            Cause::Malformed | Cause::BadChar => {
                chars::to_delimiter(self.text, error.end).max(after(error.start))
            }
            _ => error.end.max(after(error.start)),
        };
        self.ready.retain(|token| token.span.start != error.start);
        self.ready.push_back(Token {
            label: Label::Value(Type::Error),
            span: error.start..end,
            error: Some(error),
        });
        end
    }
}

impl Consumer for Queue<'_> {
    type Stop = SyntaxError;

    fn is_tracing(&self) -> bool {
        true
    }

    fn event(&mut self, event: Event) -> Result<Reply, SyntaxError> {
        if let Some(error) = event.error {
            return Ok(Reply {
                accept: false,
                move_to: Some(self.push_error(error)),
            });
        }
        let Range { start, end } = event.token;
        match (event.kind, event.label) {
            (EventKind::Scan, label) => self.push(label, start..end),
            (EventKind::Open, Label::Value(path)) if TypeSet::ANY_PATH.has(path) => {
                self.open_paths += 1
            }
            (EventKind::Close, Label::Value(path)) if TypeSet::ANY_PATH.has(path) => {
                self.ready.extend((self.open_paths == 1).then_some(Token {
                    label: event.label,
                    span: start..end,
                    error: None,
                }));
            }
            (EventKind::Open, Label::Value(kind)) if is_container(kind) => {
                self.push(event.label, start..end + 1)
            }
            (EventKind::Close, Label::Value(kind)) if is_container(kind) => {
                self.push(event.label, end..end + 1)
            }
            _ => {}
        }
        Ok(Reply {
            accept: true,
            move_to: None,
        })
    }

    fn value(&mut self, _: Value, _: Item) {}

    fn container(&mut self, _: usize, item: Item) -> Result<(), SyntaxError> {
        self.open_paths -= usize::from(TypeSet::ANY_PATH.has(item.datatype));
        Ok(())
    }
}

/// Finds the line and column of byte offsets, at the cost of the distance from the last one asked for.
#[derive(Clone, Debug, Default)]
pub struct LineCounter {
    offset: usize,
    line_feeds: usize,
    column: usize,
}

impl LineCounter {
    /// The line and the column in characters, both from 1.
    pub fn locate(&mut self, text: &[u8], offset: usize) -> (usize, usize) {
        let offset = offset.min(text.len());
        let characters = |bytes: &[u8]| bytes.iter().filter(|&&byte| byte & 0xC0 != 0x80).count();
        let between = &text[self.offset.min(offset)..self.offset.max(offset)];
        let line_feeds = memchr::memchr_iter(b'\n', between).count();
        let forward = offset >= self.offset;
        self.line_feeds = if forward {
            self.line_feeds + line_feeds
        } else {
            self.line_feeds - line_feeds
        };
        self.column = match (line_feeds, forward) {
            (0, true) => self.column + characters(between),
            (0, false) => self.column - characters(between),
            _ => characters(
                &text[memchr::memrchr(b'\n', &text[..offset]).map_or(0, |at| at + 1)..offset],
            ),
        };
        self.offset = offset;
        (self.line_feeds + 1, self.column + 1)
    }
}
