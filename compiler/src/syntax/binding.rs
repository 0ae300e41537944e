//! Gives the fields of a record, and the `it` of `as`, slots of their own.
//!
//! The words are bound in place, as `context` binds them. So a paren reads a field as it reads any word, and rules
//! that are compiled again from the middle of a record still know their fields.

use fxhash::FxHashMap;
use rulemill_values::{Heap, Id, Purpose, Series, Slot, Symbol, Type, Value, Word};

use super::{Atom, Operation, Source, Tree};
use crate::FieldTag;

/// Words that must be bound before rules can be compiled.
#[derive(Debug)]
pub struct Unbound {
    purpose: Purpose,
    words: Vec<Word>,
    /// Where they may stand.
    places: Vec<Series>,
}

impl Unbound {
    /// Binds them to a new context.
    pub fn bind(self, heap: &mut Heap) {
        let id = heap.add_context(self.words.iter().map(|&word| (word, Value::None)));
        heap.edit_context(id, |context| context.purpose = self.purpose);
        let slots: FxHashMap<_, _> = heap
            .context(id)
            .fields
            .iter()
            .map(|field| (field.name, field.slot))
            .collect();
        for place in self.places {
            if let Some(Value::Word(datatype, word)) = heap.element(place, 0)
                && let Some(&slot) = slots.get(&word.name)
            {
                heap.set_element(
                    place.id,
                    place.index as usize,
                    Value::Word(datatype, Word { slot, ..word }),
                );
            }
        }
    }
}

/// Each word in some code that is evaluated as one, with its place.
pub(crate) fn words_in(heap: &Heap, code: Series) -> Vec<(Series, Word)> {
    let mut found = Vec::new();
    for block in heap.nested_blocks(code) {
        let is_path = rulemill_values::TypeSet::ANY_PATH.has(block.datatype);
        for (step, place) in heap.range(block).map(|index| block.at(index)).enumerate() {
            match heap.element(place, 0) {
                Some(Value::Word(Type::Word, _)) if is_path && step > 0 => {}
                Some(Value::Word(Type::Word | Type::GetWord | Type::SetWord, word)) => {
                    found.push((place, word))
                }
                _ => {}
            }
        }
    }
    found
}

/// Which field of its record a bound word is.
pub(crate) fn field_tag(heap: &Heap, slot: Slot) -> FieldTag {
    let fields = heap
        .words
        .owner(slot)
        .map_or(&[][..], |owner| &heap.context(owner).fields);
    fields
        .iter()
        .position(|field| field.slot == slot)
        .and_then(|it| it.try_into().ok())
        .map_or(FieldTag::NONE, FieldTag)
}

/// The words in one record that are its fields or may read them, in the order of the source.
#[derive(Default)]
struct Mentions {
    fields: Vec<(Series, Word)>,
    reads: Vec<(Series, Word)>,
}

impl Tree {
    /// Finds the shape of each record, and notes what is not bound yet.
    pub(super) fn find_bindings(&mut self, heap: &Heap) {
        for number in 0..self.records.len() {
            let Mentions { fields, mut reads } = self.mentions(heap, number);
            let mut names: FxHashMap<Symbol, Word> = FxHashMap::default();
            let words: Vec<_> = fields
                .iter()
                .map(|it| it.1)
                .filter(|it| names.insert(it.name, *it).is_none())
                .collect();
            reads.retain(|(_, word)| names.contains_key(&word.name));
            self.records[number].is_read = !reads.is_empty();
            let shape = shape_of(heap, &words);
            let mentions = fields.iter().chain(&reads);
            if mentions
                .clone()
                .all(|(_, word)| shape.is_some() && heap.words.owner(word.slot) == shape)
            {
                self.records[number].shape = shape;
            } else {
                self.unbound.push(Unbound {
                    purpose: Purpose::Record,
                    words,
                    places: mentions.map(|it| it.0).collect(),
                });
            }
        }
        let prefixes = self
            .blocks
            .iter()
            .flat_map(|block| block.items())
            .flat_map(|item| &item.prefixes);
        for prefix in prefixes {
            let Operation::Compute(paren) = prefix.operation else {
                continue;
            };
            let mut subjects = paren
                .series
                .map(|code| words_in(heap, code))
                .unwrap_or_default();
            subjects.retain(|&(_, word)| is_subject(heap, word));
            if subjects
                .iter()
                .any(|(_, word)| heap.purpose(word.slot) != Purpose::Subject)
            {
                let places = subjects.iter().map(|it| it.0).collect();
                self.unbound.push(Unbound {
                    purpose: Purpose::Subject,
                    words: vec![subjects[0].1],
                    places,
                });
            }
        }
    }

    fn mentions(&self, heap: &Heap, record: usize) -> Mentions {
        let mut mentions = Mentions::default();
        let mut seen = fxhash::FxHashSet::default();
        let start = &self.blocks[self.records[record].block];
        let mut open = vec![(start, start.items())];
        while let Some((block, items)) = open.last_mut() {
            let (block, Some(item)) = (*block, items.next()) else {
                open.pop();
                continue;
            };
            let word_at = |index: u32| match block.place(index).value(heap) {
                Value::Word(_, word) => Some((block.place(index).series(), word)),
                _ => None,
            };
            for prefix in &item.prefixes {
                match prefix.operation {
                    Operation::Field(_) => mentions.fields.extend(word_at(prefix.index)),
                    Operation::FieldCount(_) => mentions.reads.extend(word_at(prefix.index)),
                    _ => {}
                }
            }
            if let Atom::Seek(_) | Atom::FieldValue(_) = item.atom {
                mentions.reads.extend(word_at(item.atom_index));
            }
            for paren in item
                .parens()
                .filter(|paren| matches!(paren.source, Source::Written(_)))
            {
                let is_computed = item
                    .prefixes
                    .iter()
                    .any(|prefix| prefix.operation == Operation::Compute(paren));
                let words = paren
                    .series
                    .into_iter()
                    .flat_map(|code| words_in(heap, code));
                mentions
                    .reads
                    .extend(words.filter(|&(_, word)| !(is_computed && is_subject(heap, word))));
            }
            let inner: Vec<_> = item
                .callees()
                .filter(|&callee| self.blocks[callee].record == Some(record))
                .collect();
            for callee in inner
                .into_iter()
                .rev()
                .filter(|&callee| seen.insert(callee))
            {
                open.push((&self.blocks[callee], self.blocks[callee].items()));
            }
        }
        mentions
    }
}

fn is_subject(heap: &Heap, word: Word) -> bool {
    heap.words.spelling(word.name) == "it"
}

/// The context of a record with just these fields, if the first is bound to one.
fn shape_of(heap: &Heap, fields: &[Word]) -> Option<Id> {
    let owner = heap.words.owner(fields.first()?.slot)?;
    let context = heap.context(owner);
    let has_the_names = context
        .fields
        .iter()
        .map(|it| it.name)
        .eq(fields.iter().map(|it| it.name));
    (context.purpose == Purpose::Record && has_the_names).then_some(owner)
}
