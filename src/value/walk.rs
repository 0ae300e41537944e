//! Going through nested values without recursion.

use fxhash::FxHashSet;
use rulemill_values::{self as values, Id, Type, Word};
use rulemill_vm::{Item, Parts};

use super::yielded::Pairs;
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

/// What is left of a list, a record or a map in the log.
enum Left<'a> {
    List(Parts),
    /// With the names of all its fields, and how many have been given.
    Record(Parts, &'a [Word], usize),
    Map(Parts),
    /// That of a map which repeats a key.
    Distinct(std::vec::IntoIter<(usize, usize)>),
    /// The outermost value has begun.
    Nothing,
}

/// The visitor is called once for each kind of step, so that each call can be compiled for its kind.
#[inline]
fn visit_results<'a>(
    results: Results<'a>,
    root: usize,
    visitor: &mut impl FnMut(Step<'a>) -> bool,
) -> bool {
    let (log, heap) = (results.log, results.heap);
    let (mut left, mut outer, mut next) = (Left::Nothing, Vec::new(), Some(root));
    loop {
        let mut open = |inner| match std::mem::replace(&mut left, inner) {
            Left::Nothing => {}
            around => outer.push(around),
        };
        let goes_on = match next.map_or(Item::None, |index| results.item(index)) {
            Item::Text(text) => visitor(Step::Leaf(Value(Form::Text(text)))),
            Item::Float(number) => visitor(Step::Leaf(Value(Form::Float(number)))),
            Item::Signed(number) if i32::try_from(number).is_ok() => {
                visitor(Step::Leaf(Value(Form::Integer(number))))
            }
            Item::None => visitor(Step::Leaf(Value::stored(heap, values::Value::None))),
            Item::Logic(logic) => visitor(Step::Leaf(Value::stored(heap, logic.into()))),
            Item::List(parts, _) => {
                open(Left::List(parts));
                visitor(Step::OpenBlock)
            }
            Item::Record(parts, shape) => {
                open(Left::Record(parts, &heap.context(shape).fields, 0));
                visitor(Step::OpenMap)
            }
            Item::Map(parts, count) => {
                open(
                    if let Pairs::Distinct(_, pairs) = results.map(parts, count) {
                        Left::Distinct(pairs)
                    } else {
                        Left::Map(parts)
                    },
                );
                visitor(Step::OpenMap)
            }
            _ => next.is_none_or(|index| visit_slowly(results.value(index), visitor)),
        };
        if !goes_on {
            return false;
        }
        next = loop {
            let pair = match &mut left {
                Left::Nothing => return true,
                Left::List(parts) => match parts.take(log) {
                    Some(item) => break Some(item),
                    None => None,
                },
                Left::Record(parts, names, given) => match names.get(*given) {
                    Some(&name) => {
                        if !visitor(Step::Key(Value::stored(
                            heap,
                            values::Value::Word(Type::Word, name),
                        ))) {
                            return false;
                        }
                        *given += 1;
                        break parts.take_field(log, *given - 1);
                    }
                    None => None,
                },
                Left::Map(parts) => parts.take(log).zip(parts.take(log)),
                Left::Distinct(pairs) => pairs.next(),
            };
            match pair {
                Some((key, value)) if visitor(Step::Key(Value(Form::Text(results.key(key))))) => {
                    break Some(value);
                }
                None if visitor(if let Left::List(_) = left {
                    Step::CloseBlock
                } else {
                    Step::CloseMap
                }) =>
                {
                    left = outer.pop().unwrap_or(Left::Nothing)
                }
                _ => return false,
            }
        };
    }
}
