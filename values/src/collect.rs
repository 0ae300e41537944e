//! Garbage collection by mark and sweep.

use crate::heap::Body;
use crate::{BufferView, Heap, Id, Slot, Value};

/// Growth below this is not worth a collection.
const SLACK: usize = 1 << 20;

/// The roots of a collection, beside the global words.
#[derive(Debug, Default)]
pub struct Marker {
    objects: Vec<Id>,
    slots: Vec<Slot>,
}

impl Marker {
    /// Keeps a value and all that it refers to.
    #[inline]
    pub fn keep(&mut self, value: Value) {
        match value {
            Value::Word(_, word) => self.slots.push(word.slot),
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

    /// Keeps the context that a slot belongs to.
    pub fn keep_slot(&mut self, slot: Slot) {
        self.slots.push(slot);
    }
}

impl Heap {
    /// Whether enough has been allocated since the last collection to pay for another.
    #[inline]
    pub fn wants_collection(&self) -> bool {
        let growth = self.footprint.saturating_sub(self.survivors);
        growth > SLACK / 16 && {
            let room = self.limit.map_or(usize::MAX, |limit| limit.saturating_sub(self.survivors));
            growth > (self.survivors + self.words.footprint() + SLACK).min((room / 2).max(self.survivors / 16))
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

    /// Frees every object that neither a global word nor a root reaches.
    pub fn collect(&mut self, mut roots: Marker) {
        let mut live = vec![false; self.objects.len()];
        roots.keep_all(self.words.globals().map(|word| self.words.get(word.slot)));
        loop {
            let Marker { objects, slots } = &mut roots;
            objects.extend(slots.drain(..).filter_map(|slot| self.words.owner(slot)));
            let Some(id) = objects.pop() else { break };
            if live.get_mut(id.0 as usize).is_some_and(|live| !std::mem::replace(live, true)) {
                self.keep_parts(id, &mut roots);
            }
        }
        self.footprint = 0;
        self.free.clear();
        let pool = std::mem::take(&mut self.pool);
        for (index, object) in self.objects.iter_mut().enumerate().rev() {
            if live[index] {
                pool.move_out(&mut object.body);
                self.footprint += object.body.footprint();
                continue;
            }
            if let Body::Context(context) = std::mem::replace(&mut object.body, Body::Free) {
                context.fields.iter().chain(&context.own_word).for_each(|field| self.words.free_slot(field.slot));
            }
            self.free.push(Id(index as u32));
        }
        self.survivors = self.footprint;
    }

    fn keep_parts(&self, id: Id, marker: &mut Marker) {
        match self.body(id) {
            Body::Buffer(_) | Body::Pooled(_) => {
                if let BufferView::Block(values, _) = self.buffer(id) {
                    marker.keep_all(values.iter(0..usize::MAX));
                }
            }
            Body::Map(map) => marker.keep_all(map.iter().flat_map(|(key, value)| [key, value])),
            Body::Context(context) => {
                marker.keep_all(context.fields.iter().chain(&context.own_word).map(|field| self.words.get(field.slot)));
            }
            Body::Function(function) => {
                marker.objects.extend([function.spec.id, function.body.id, function.source.id, function.context])
            }
            Body::Free | Body::Bitset(_) => {}
        }
    }
}
