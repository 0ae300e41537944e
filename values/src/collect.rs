//! Garbage collection by mark and sweep.
//!
//! A collection is due when the heap has grown by as much as survived the last one. So its cost is a constant share of
//! what has been allocated, however much has been built before.

use crate::heap::Body;
use crate::pool::{Kind, Part};
use crate::{BufferView, Heap, Id, Slot, Symbol, TypeSet, Value};

/// Growth below this is not worth a collection.
const SLACK: usize = 1 << 20;

/// A heap up to this size may grow by twice as much, since its memory costs less than its collections would.
const SMALL: usize = 32 << 20;

/// The roots of a collection, beside the global words.
#[derive(Debug, Default)]
pub struct Marker {
    objects: Vec<Id>,
    slots: Vec<Slot>,
    symbols: Vec<Symbol>,
}

impl Marker {
    /// Keeps a value and all that it refers to.
    #[inline]
    pub fn keep(&mut self, value: Value) {
        match value {
            Value::Word(_, word) => {
                self.slots.push(word.slot);
                self.symbols.push(word.spelling);
            }
            _ => self.objects.extend(value.id()),
        }
    }

    /// Keeps each of the values.
    pub fn keep_all(&mut self, values: impl IntoIterator<Item = Value>) {
        values.into_iter().for_each(|value| self.keep(value));
    }

    /// Keeps an object and all that it refers to.
    pub fn keep_object(&mut self, id: Id) {
        self.objects.push(id);
    }

    /// Keeps a slot, and the context that it belongs to.
    pub fn keep_slot(&mut self, slot: Slot) {
        self.slots.push(slot);
    }
}

impl Heap {
    /// Whether enough has been allocated since the last collection to pay for another.
    #[inline]
    pub fn wants_collection(&self) -> bool {
        let growth = self.footprint().saturating_sub(self.survivors);
        growth > SLACK / 16 && {
            let room = self
                .limit
                .map_or(usize::MAX, |limit| limit.saturating_sub(self.survivors));
            let due = self.survivors + self.survivors.min(SMALL) + SLACK;
            growth > due.min((room / 2).max(self.survivors / 16))
        }
    }

    /// Counts a new object with the survivors, since no collection could free it yet. Gives its size.
    pub fn expect_survivor(&mut self, id: Id) -> usize {
        let bytes = self.body(id).footprint();
        self.survivors += bytes;
        bytes
    }

    /// Counts this many bytes of the survivors as garbage.
    pub fn expect_garbage(&mut self, bytes: usize) {
        self.survivors = self.survivors.saturating_sub(bytes);
    }

    /// Frees every object and spelling that neither a global word's value nor a root reaches.
    pub fn collect(&mut self, mut roots: Marker) {
        let mut live = vec![false; self.objects.len()];
        let mut live_words = self.words.begin_marking(&mut roots);
        loop {
            let Marker {
                objects,
                slots,
                symbols,
            } = &mut roots;
            symbols
                .drain(..)
                .for_each(|symbol| live_words.keep_symbol(symbol));
            objects.extend(
                slots
                    .drain(..)
                    .filter_map(|slot| live_words.keep_slot(&self.words, slot)),
            );
            if objects.is_empty() {
                break;
            }
            while let Some(id) = roots.objects.pop() {
                if live
                    .get_mut(id.0 as usize)
                    .is_some_and(|live| !std::mem::replace(live, true))
                {
                    self.keep_parts(id, &mut roots, &mut live);
                }
            }
        }
        let pooled = self.sweep(&live);
        self.words.sweep(live_words);
        // Copying pays only if it frees a fair share.
        if self.pool.footprint() > pooled + pooled / 2 {
            self.compact_pool();
        }
        self.survivors = self.footprint();
    }

    /// Marks what an object refers to.
    #[inline(always)]
    fn keep_parts(&self, id: Id, marker: &mut Marker, live: &mut [bool]) {
        // Text refers to nothing, so it is marked without being visited.
        let mut keep = |value: &Value| match value {
            Value::Series(text) if !TypeSet::ANY_BLOCK.has(text.datatype) => live
                .get_mut(text.id.0 as usize)
                .into_iter()
                .for_each(|live| *live = true),
            Value::Integer(_) | Value::Float(_) => {}
            _ => marker.keep(*value),
        };
        match self.body(id) {
            Body::Pooled(
                part @ Part {
                    kind: Kind::Block, ..
                },
            ) => self.pool.values[part.range()].iter().for_each(keep),
            Body::Buffer(buffer) if let BufferView::Block(values, _) = buffer.view() => values
                .pieces(0..usize::MAX)
                .into_iter()
                .flatten()
                .for_each(keep),
            Body::Map(map) => map
                .pairs()
                .for_each(|pair| pair.into_iter().for_each(&mut keep)),
            Body::Context(context) => {
                for field in context.fields.iter().chain(&context.own_word) {
                    marker.symbols.push(field.spelling);
                    marker.keep(self.words.get(field.slot));
                }
            }
            Body::Function(function) => marker.objects.extend([
                function.spec.id,
                function.body.id,
                function.source.id,
                function.context,
            ]),
            Body::Free | Body::Pooled(_) | Body::Buffer(_) | Body::Bitset(_) => {}
        }
    }

    /// Frees the objects that are not live, and gives the bytes that the others have in the pool.
    fn sweep(&mut self, live: &[bool]) -> usize {
        let (mut pooled, mut footprint) = (0, 0);
        self.free.clear();
        // From the last, so that the handles are given out again in the order of memory.
        for (index, (object, &is_live)) in self.objects.iter_mut().zip(live).enumerate().rev() {
            if is_live {
                footprint += object.body.footprint();
                pooled += if let Body::Pooled(part) = &object.body {
                    part.footprint()
                } else {
                    0
                };
                continue;
            }
            match &object.body {
                // Most have nothing to drop, which is quicker to see here than in a call.
                Body::Pooled(_) | Body::Free => {
                    std::mem::forget(std::mem::replace(&mut object.body, Body::Free))
                }
                Body::Context(context) => {
                    context
                        .fields
                        .iter()
                        .chain(&context.own_word)
                        .for_each(|field| self.words.free_slot(field.slot));
                    object.body = Body::Free;
                }
                _ => object.body = Body::Free,
            }
            self.free.push(Id(index as u32));
        }
        self.footprint = footprint;
        pooled
    }

    /// Copies the pooled series to the spare pool, and swaps the two.
    fn compact_pool(&mut self) {
        /// A larger pool is given back, since keeping it would double the memory of a large result.
        const LARGEST_SPARE: usize = 64 << 20;
        let mut old = std::mem::replace(&mut self.pool, std::mem::take(&mut self.spare_pool));
        for object in &mut self.objects {
            if let Body::Pooled(part) = &mut object.body {
                self.pool.move_in(&old, part);
            }
        }
        if old.footprint() <= LARGEST_SPARE {
            old.clear();
            self.spare_pool = old;
        }
    }
}
