//! Going through nested values without recursion.

use fxhash::FxHashSet;
use rulemill_values::Id;
use rulemill_vm::{Cursor, Event, Item, Label};

use super::{Entries, Form, Items, Results, Value, View};

/// One step through a nested value.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Step<'a> {
    /// A value that is no block or map. One that stands inside itself comes as the text `...`.
    Leaf(Value<'a>),
    /// A block begins.
    OpenBlock,
    /// It ends.
    CloseBlock,
    /// A map or an object begins.
    OpenMap,
    /// The key of the value that comes next.
    Key(Value<'a>),
    /// It ends.
    CloseMap,
}

/// The steps through a value, however deep or cyclic it is.
pub struct Walk<'a> {
    next: Option<Value<'a>>,
    open: Vec<(Open<'a>, Option<Id>)>,
    ancestors: FxHashSet<Id>,
}

enum Open<'a> {
    Block(Items<'a>),
    Map(Entries<'a>),
}

impl<'a> Value<'a> {
    /// Goes through the value and all that is nested in it, in order.
    ///
    /// ```
    /// use rulemill::{Step, lexer};
    ///
    /// let data = lexer::load("1 [2 [3]] #[a: 4]")?;
    /// let leaves = data.as_value().walk().filter_map(|step| if let Step::Leaf(leaf) = step { leaf.as_integer() } else { None });
    /// assert_eq!(leaves.sum::<i64>(), 10);
    /// # Ok::<(), rulemill::Error>(())
    /// ```
    pub fn walk(self) -> Walk<'a> {
        Walk {
            next: Some(self),
            open: Vec::new(),
            ancestors: FxHashSet::default(),
        }
    }

    /// Gives a closure the steps of [`Value::walk`] until it says false, and tells whether it never did.
    ///
    /// For results this is several times as fast, since it reads their log directly. Its leaves have no
    /// [span](crate::Outcome::span), unless they are a part of the input.
    #[inline]
    pub fn visit(self, mut visitor: impl FnMut(Step<'a>) -> bool) -> bool {
        match self.0 {
            Form::Yielded(results, index) => visit_results(results, index, &mut visitor),
            _ => visit_slowly(self, &mut visitor),
        }
    }
}

impl<'a> Walk<'a> {
    #[inline]
    fn enter(&mut self, value: Value<'a>) -> Step<'a> {
        let id = match value.form() {
            Form::Log(_) | Form::Yielded(..) => None,
            Form::Stored(_, stored)
                if !rulemill_values::TypeSet::ANY_STRING.has(stored.datatype()) =>
            {
                stored.id()
            }
            _ => return Step::Leaf(value),
        };
        let (open, step) = match value.view() {
            View::Block(items) => (Open::Block(items), Step::OpenBlock),
            View::Map(entries) => (Open::Map(entries), Step::OpenMap),
            _ => return Step::Leaf(value),
        };
        if id.is_some_and(|id| !self.ancestors.insert(id)) {
            return Step::Leaf("...".into());
        }
        self.open.push((open, id));
        step
    }
}

impl<'a> Iterator for Walk<'a> {
    type Item = Step<'a>;

    #[inline]
    fn next(&mut self) -> Option<Step<'a>> {
        if let Some(value) = self.next.take() {
            return Some(self.enter(value));
        }
        let close = match &mut self.open.last_mut()?.0 {
            Open::Block(items) => match items.next() {
                Some(value) => return Some(self.enter(value)),
                None => Step::CloseBlock,
            },
            Open::Map(entries) => match entries.next() {
                Some((key, value)) => {
                    self.next = Some(value);
                    return Some(Step::Key(key));
                }
                None => Step::CloseMap,
            },
        };
        if let Some((_, Some(id))) = self.open.pop() {
            self.ancestors.remove(&id);
        }
        Some(close)
    }
}

impl std::fmt::Debug for Walk<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Walk")
            .field("depth", &self.open.len())
            .finish_non_exhaustive()
    }
}

#[inline(never)]
fn visit_slowly<'a>(value: Value<'a>, visitor: &mut impl FnMut(Step<'a>) -> bool) -> bool {
    value.walk().all(visitor)
}

#[inline]
fn visit_results<'a>(
    results: Results<'a>,
    root: usize,
    visitor: &mut impl FnMut(Step<'a>) -> bool,
) -> bool {
    let (Results { log, heap, input }, mut cursor) = (results, Cursor::default());
    let mut next = Some(cursor.begin(root, log, input, heap));
    while let Some(event) = next {
        if !visit_event(results, event, visitor) {
            return false;
        }
        next = cursor.next(log, input, heap);
    }
    true
}

/// The visitor is called once for each kind of step, so that each call can be compiled for its kind.
#[inline(always)]
fn visit_event<'a>(
    results: Results<'a>,
    event: Event<'a>,
    visitor: &mut impl FnMut(Step<'a>) -> bool,
) -> bool {
    let (label, item) = match event {
        Event::Value(label, item) => (label, item),
        Event::EndOfList => return visitor(Step::CloseBlock),
        Event::EndOfEntries => return visitor(Step::CloseMap),
    };
    let goes_on = match label {
        Label::Item => true,
        Label::Field { shape, number } => visitor(Step::Key(results.field_name(shape, number))),
        Label::Key(key) => visitor(Step::Key(results.log.key(key, results.input).into())),
    };
    goes_on
        && match (item, results.scalar(item)) {
            (Item::Text(text), _) => visitor(Step::Leaf(text.into())),
            (Item::Stored(value), _) => visit_slowly(Value::stored(results.heap, value), visitor),
            (_, Some(scalar)) => visitor(Step::Leaf(Value(scalar))),
            (Item::List(..), None) => visitor(Step::OpenBlock),
            (_, None) => visitor(Step::OpenMap),
        }
}
