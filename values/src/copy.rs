//! Copying and binding nested values, without recursion and safe on cycles.

use fxhash::{FxHashMap, FxHashSet};

use crate::heap::Body;
use crate::{Heap, Id, OutOfMemory, Series, Symbol, Type, TypeSet, Value, Word};

/// How much of a value a copy duplicates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Depth {
    /// The value alone.
    Shallow,
    /// Also the series, maps and bitsets in it, at any depth.
    Deep,
}

impl Heap {
    /// Red's `copy` of a series, map or bitset; any other value is returned as it is.
    ///
    /// # Errors
    /// If the heap is full.
    pub fn copy(&mut self, value: Value, depth: Depth) -> Result<Value, OutOfMemory> {
        let root = self.copy_shallow(value);
        // A container inside itself is copied once, and the copy gets the same cycle.
        let mut ancestors = FxHashMap::default();
        let mut stack = Vec::new();
        if depth == Depth::Deep && is_container(value) {
            ancestors.insert(place(value), root);
            stack.push((value, root, self.parts(root).into_iter(), Vec::new()));
        }
        while let Some((original, copy, parts, copies)) = stack.last_mut() {
            self.reserve(0)?;
            let Some(part) = parts.next() else {
                self.set_parts(*copy, copies);
                ancestors.remove(&place(*original));
                stack.pop();
                continue;
            };
            if let Some(&ancestor) = ancestors.get(&place(part)) {
                copies.push(ancestor);
                continue;
            }
            let copy = self.copy_shallow(part);
            copies.push(copy);
            if is_container(part) {
                ancestors.insert(place(part), copy);
                stack.push((part, copy, self.parts(copy).into_iter(), Vec::new()));
            }
        }
        Ok(root)
    }

    fn copy_shallow(&mut self, value: Value) -> Value {
        match value {
            Value::Series(series) => self.copy_series(series).into(),
            Value::Map(id) | Value::Bitset(id) => {
                self.charge(self.body(id).footprint() / 8);
                value.with_id(self.add(self.body(id).clone()))
            }
            other => other,
        }
    }

    /// The values in a block from its head, or a map's keys and values.
    fn parts(&self, container: Value) -> Vec<Value> {
        match container {
            Value::Series(series) => self.to_vec(series.at(0)),
            Value::Map(id) => self
                .map(id)
                .iter()
                .flat_map(|(key, value)| [key, value])
                .collect(),
            _ => Vec::new(),
        }
    }

    fn set_parts(&mut self, container: Value, parts: &[Value]) {
        match container {
            Value::Series(block) => (0..)
                .zip(parts)
                .for_each(|(index, &part)| self.set_element(block.id, index, part)),
            Value::Map(id) => {
                let mut parts = parts.iter();
                self.edit_map(id, |map| {
                    map.replace_parts(|old| parts.next().copied().unwrap_or(old))
                });
            }
            _ => {}
        }
    }

    /// Brings a value of another heap into this one, with its sharing and its cycles.
    ///
    /// Words become global, and functions, which mean nothing elsewhere, become `none`.
    pub fn import(&mut self, source: &Heap, value: Value) -> Value {
        let mut import = Import {
            source,
            copies: FxHashMap::default(),
            unfilled: Vec::new(),
        };
        let root = import.value(self, value);
        // Depth first and in place, so that the blocks lie in memory in the order in which a parse will read them.
        while let Some((original, copy, index)) = import.unfilled.pop() {
            match (original, copy.id()) {
                (Value::Series(block), Some(id)) => {
                    let Some(part) = source.buffer(block.id).get(index) else {
                        continue;
                    };
                    import.unfilled.push((original, copy, index + 1));
                    let part = import.value(self, part);
                    self.set_element(id, index, part);
                }
                (Value::Object(from) | Value::Error(from), Some(id)) => {
                    for (field, target) in source
                        .context(from)
                        .fields
                        .iter()
                        .zip(self.context(id).fields.clone())
                    {
                        let value = import.value(self, source.words.get(field.slot));
                        self.words.set(target.slot, value);
                    }
                }
                _ => {
                    let parts: Vec<_> = source
                        .parts(original)
                        .into_iter()
                        .map(|part| import.value(self, part))
                        .collect();
                    self.set_parts(copy, &parts);
                }
            }
        }
        root
    }

    /// `block` and each `any-block!` inside it, once.
    pub fn nested_blocks(&self, block: Series) -> Vec<Series> {
        let mut seen = FxHashSet::from_iter([block.id]);
        let mut blocks = vec![block];
        let mut next = 0;
        while let Some(&outer) = blocks.get(next) {
            self.charge(self.length(outer));
            let inner = self
                .elements(outer)
                .filter_map(|value| value.series_in(TypeSet::ANY_BLOCK));
            blocks.extend(inner.filter(|series| seen.insert(series.id)));
            next += 1;
        }
        blocks
    }

    /// Rebinds, at any depth, the words of `block` for which `binding` gives a new place.
    pub fn rebind(&mut self, block: Series, binding: impl Fn(&Heap, Word) -> Option<Word>) {
        for series in self.nested_blocks(block) {
            for index in self.range(series) {
                let Some(Value::Word(datatype, word)) = self.buffer(series.id).get(index) else {
                    continue;
                };
                let Some(Word { slot, .. }) =
                    binding(self, word).filter(|bound| bound.slot != word.slot)
                else {
                    continue;
                };
                self.set_element(
                    series.id,
                    index,
                    Value::Word(datatype, Word { slot, ..word }),
                );
            }
        }
    }

    /// Binds, at any depth, the words of `block` that `context` has.
    pub fn bind(&mut self, block: Series, context: Id) {
        let context = self.context(context);
        let fields: FxHashMap<Symbol, Word> = context
            .own_word
            .iter()
            .chain(&context.fields)
            .map(|&field| (field.name, field))
            .collect();
        self.rebind(block, |_, word| fields.get(&word.name).copied());
    }
}

fn is_container(value: Value) -> bool {
    value.datatype() == Type::Map || TypeSet::ANY_BLOCK.has(value.datatype())
}

fn place(value: Value) -> (Option<Id>, Option<Series>) {
    (value.id(), value.series_in(TypeSet::SERIES))
}

struct Import<'a> {
    source: &'a Heap,
    copies: FxHashMap<Id, Id>,
    /// Containers whose parts still belong to the source, from an index on.
    unfilled: Vec<(Value, Value, usize)>,
}

impl Import<'_> {
    fn value(&mut self, heap: &mut Heap, value: Value) -> Value {
        let source = self.source;
        let id = match value {
            Value::Word(datatype, word) => {
                return Value::Word(datatype, heap.words.intern(source.spelling(word)));
            }
            _ if value.is_function() => return Value::None,
            _ => match value.id() {
                Some(id) => id,
                None => return value,
            },
        };
        let copy = self.copies.entry(id).or_insert_with(|| {
            let copy = match source.body(id) {
                Body::Context(context) => {
                    let field =
                        |&field: &Word| (heap.words.intern(source.spelling(field)), Value::None);
                    let fields: Vec<_> = context.fields.iter().map(field).collect();
                    heap.add_object(fields)
                }
                Body::Pooled(_) => heap.add_buffer(source.buffer(id).slice(0..usize::MAX)),
                body => heap.add(body.clone()),
            };
            if is_container(value) || matches!(value, Value::Object(_) | Value::Error(_)) {
                self.unfilled.push((value, value.with_id(copy), 0));
            }
            copy
        });
        value.with_id(*copy)
    }
}
