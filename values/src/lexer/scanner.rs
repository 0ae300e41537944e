//! `scan`: the type of the next value, with nothing built.

use super::prescan::{self, Found};
use super::scan::{self, Scanned};
use super::walker::{Consumer, Item, Walker};
use super::{Event, Reply, SyntaxError};
use crate::{Type, Value};

/// How much [`scan_value`] checks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rigor {
    /// Everything that loading would.
    Full,
    /// The form alone, so that the type is a guess.
    Fast,
}

/// The type of the first value from `start` on, if there is one, and where reading ended.
///
/// # Errors
/// The first error in that value.
pub fn scan_value(
    text: &[u8],
    start: usize,
    rigor: Rigor,
) -> Result<(Option<Type>, usize), SyntaxError> {
    let mut walker = Walker::new(text, start, Scanner { rigor, last: None });
    while walker.count == 0 && walker.step()? {}
    Ok((walker.consumer.last, walker.at))
}

struct Scanner {
    rigor: Rigor,
    last: Option<Type>,
}

impl Consumer for Scanner {
    type Stop = SyntaxError;

    fn is_tracing(&self) -> bool {
        false
    }

    fn is_checking(&self) -> bool {
        self.rigor == Rigor::Full
    }

    fn event(&mut self, _: Event) -> Result<Reply, SyntaxError> {
        Ok(Reply {
            accept: true,
            move_to: None,
        })
    }

    fn value(&mut self, _: Value, item: Item) {
        self.last = Some(item.datatype);
    }

    fn container(&mut self, _: usize, item: Item) -> Result<(), SyntaxError> {
        self.last = Some(item.datatype);
        Ok(())
    }
}

/// The value of a text that is all one literal with no parts in a heap, such as a number.
pub fn scalar(text: &[u8]) -> Option<Value> {
    let Ok(Found::Token(lexeme)) = prescan::prescan(text, 0) else {
        return None;
    };
    match scan::scan(text, lexeme) {
        Ok(Scanned::Scalar(value)) if lexeme.end == text.len() => Some(value),
        _ => None,
    }
}
