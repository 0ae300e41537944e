//! Which words the rules visibly assign. The others are taken to be constant.

use fxhash::{FxHashMap, FxHashSet};
use rulemill_values::{Heap, Purpose, Series, Slot, Type, TypeSet, Value};

use super::{Keyword, ResultKeyword};

/// The ways in which a word is assigned.
#[derive(Clone, Copy, Default)]
pub(crate) struct Assigned {
    pub by_set: bool,
    pub by_copy: bool,
    pub by_mark: bool,
    pub by_action: bool,
}

#[derive(Default)]
pub(crate) struct Variables(FxHashMap<Slot, Assigned>);

impl Variables {
    /// Looks through the rules and their actions, following words unless `shallow`.
    pub fn find(heap: &Heap, rules: Series, shallow: bool) -> Variables {
        let variables = Variables::walk(heap, rules, shallow, true);
        let assigns_object = heap
            .words
            .find("object")
            .is_some_and(|word| variables.visibly(word.slot).is_some());
        if assigns_object {
            Variables::walk(heap, rules, shallow, false)
        } else {
            variables
        }
    }

    /// If `object` is a keyword, the set-words in its block are fields, and assign no word of their name.
    fn walk(heap: &Heap, rules: Series, shallow: bool, has_records: bool) -> Variables {
        let mut found: FxHashMap<Slot, Assigned> = FxHashMap::default();
        let mut seen = FxHashSet::default();
        let mut pending = vec![(rules, false, false)];
        while let Some((series, is_action, is_record)) = pending.pop() {
            heap.charge(heap.length(series));
            let (mut before, mut follows_object) = (None, false);
            for value in heap.elements(series) {
                let mut inner = value;
                match (value, before) {
                    (Value::Word(_, word), _)
                        if matches!(
                            heap.purpose(word.slot),
                            Purpose::Record | Purpose::Subject
                        ) =>
                    {
                        found.entry(word.slot).or_default().by_copy = true
                    }
                    (Value::Word(Type::SetWord, _), _) if is_record && !is_action => {}
                    (Value::Word(Type::SetWord, word), _) if is_action => {
                        found.entry(word.slot).or_default().by_action = true
                    }
                    (Value::Word(Type::SetWord, word), _) => {
                        found.entry(word.slot).or_default().by_mark = true
                    }
                    // What a function assigns, it assigns for the action that calls it.
                    (Value::Word(Type::Word, word), _) if is_action && !shallow => {
                        inner = body_of(heap, heap.words.get(word.slot))
                    }
                    (Value::Series(path), _)
                        if is_action && !shallow && TypeSet::ANY_PATH.has(path.datatype) =>
                    {
                        if let Some(Value::Word(_, head)) = heap.element(path, 0)
                            && matches!(heap.purpose(head.slot), Purpose::Record | Purpose::Subject)
                        {
                            found.entry(head.slot).or_default().by_copy = true;
                            continue;
                        }
                        match field_of(heap, path) {
                            Some((slot, 0)) if path.datatype == Type::SetPath => {
                                found.entry(slot).or_default().by_action = true
                            }
                            Some((slot, _)) => inner = body_of(heap, heap.words.get(slot)),
                            None => {}
                        }
                    }
                    _ if is_action => {}
                    (Value::Word(_, word), Some(Keyword::Set)) => {
                        found.entry(word.slot).or_default().by_set = true
                    }
                    (Value::Word(_, word), Some(Keyword::Copy)) => {
                        found.entry(word.slot).or_default().by_copy = true
                    }
                    (Value::Word(Type::Word, word), _) if !shallow => {
                        inner = heap.words.get(word.slot)
                    }
                    (Value::Series(path), _) if !shallow && path.datatype == Type::Path => {
                        inner = field_of(heap, path).map_or(inner, |(slot, _)| heap.words.get(slot))
                    }
                    _ => {}
                }
                if let Some(inner) = inner.series_in(TypeSet::of(&[Type::Block, Type::Paren])) {
                    let is_written = value == inner.into();
                    let next = (
                        inner,
                        is_action || inner.datatype == Type::Paren,
                        is_written && (is_record || follows_object),
                    );
                    pending.extend(Some(next).filter(|&next| seen.insert(next)));
                }
                before = Keyword::of(heap, value);
                follows_object = has_records
                    && matches!(value, Value::Word(Type::Word, word) if ResultKeyword::of(heap, word) == Some(ResultKeyword::Object));
            }
        }
        Variables(found)
    }

    pub fn slots(&self) -> impl Iterator<Item = Slot> {
        self.0.keys().copied()
    }

    /// How the rules and their actions are seen to assign the word in `slot`.
    pub fn visibly(&self, slot: Slot) -> Option<Assigned> {
        self.0.get(&slot).copied()
    }

    /// How the word in `slot` is assigned; `None` if it may be taken to be constant.
    pub fn get(&self, heap: &Heap, slot: Slot) -> Option<Assigned> {
        let changes = || {
            heap.words.is_volatile(slot)
                || heap
                    .words
                    .get(slot)
                    .id()
                    .is_some_and(|id| heap.is_volatile(id))
        };
        self.visibly(slot)
            .or_else(|| changes().then(Assigned::default))
    }
}

/// The body of a function; unset for any other value.
fn body_of(heap: &Heap, value: Value) -> Value {
    value
        .id()
        .and_then(|id| heap.function(id))
        .map_or(Value::Unset, |function| function.body.into())
}

/// The word that a path's first steps now lead to through objects, and how many steps are left.
pub(super) fn field_of(heap: &Heap, path: Series) -> Option<(Slot, usize)> {
    let Value::Word(_, mut word) = heap.element(path, 0)? else {
        return None;
    };
    let mut taken = 1;
    while let Value::Object(object) = heap.words.get(word.slot)
        && let Some(Value::Word(Type::Word, step)) = heap.element(path, taken)
        && let Some(field) = heap.field(object, step)
    {
        word = field;
        taken += 1;
    }
    Some((word.slot, heap.length(path) - taken))
}
