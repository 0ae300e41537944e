//! Building values of the heap from the log.

use rulemill_values::{Heap, Value, Word};

use super::cursor::{Cursor, Event, Label};
use super::log::Log;
use super::read::Item;
use crate::Borrowed;

impl Log {
    /// The entry at `index` as a value of `heap`. `source` is the heap of the run, if that is another.
    pub fn build(
        &self,
        index: usize,
        input: Borrowed<'_>,
        heap: &mut Heap,
        source: Option<&Heap>,
    ) -> Value {
        // Each list, map and record that has begun, with its values so far.
        let mut open: Vec<(Item<'_>, Vec<Value>)> = Vec::new();
        let mut cursor = Cursor::default();
        let mut next = Some(cursor.begin(index, self, input, source.unwrap_or(heap)));
        while let Some(event) = next {
            heap.charge(2);
            if let (Event::Value(Label::Key(key), _), Some((_, values))) = (event, open.last_mut())
            {
                values.push(heap.add_string(self.key(key, input)));
            }
            let built = match event {
                Event::Value(_, item @ (Item::List(..) | Item::Map(..) | Item::Record(..))) => {
                    open.push((item, Vec::new()));
                    None
                }
                Event::Value(_, item) => Some(scalar(item, heap, source)),
                _ => open
                    .pop()
                    .map(|(item, values)| container(item, values, heap, source)),
            };
            // A memo may share one entry many times over, so the result can be far larger than the log.
            let Some((_, values)) = open.last_mut().filter(|_| heap.reserve(0).is_ok()) else {
                return built.unwrap_or(Value::None);
            };
            values.extend(built);
            next = cursor.next(self, input, source.unwrap_or(heap));
        }
        Value::None
    }
}

/// The list, the map or the record of these values. A map's are its keys and values in turn.
fn container(item: Item<'_>, values: Vec<Value>, heap: &mut Heap, source: Option<&Heap>) -> Value {
    match item {
        Item::Map(..) => {
            let map = heap.add_map();
            for pair in values.chunks_exact(2) {
                heap.map_put(map, pair[0], pair[1], true);
            }
            Value::Map(map)
        }
        Item::Record(_, shape) => {
            let names: Vec<Word> = match source {
                Some(source) => {
                    let fields = source.context(shape).fields.iter();
                    fields
                        .map(|&field| heap.words.intern(source.spelling(field)))
                        .collect()
                }
                None => heap.context(shape).fields.clone(),
            };
            Value::Object(heap.add_object(names.into_iter().zip(values)))
        }
        _ => heap.add_block(values),
    }
}

fn scalar(item: Item<'_>, heap: &mut Heap, source: Option<&Heap>) -> Value {
    match item {
        Item::Logic(logic) => logic.into(),
        Item::Char(letter) => Value::Char(letter.into()),
        Item::Signed(number) => Value::from_whole(number.into()).unwrap_or_default(),
        Item::Unsigned(number) => Value::from_whole(number.into()).unwrap_or_default(),
        Item::Float(number) => Value::Float(number),
        Item::Text(text) => heap.add_string(text),
        Item::Bytes(bytes) => heap.add_binary(bytes.into()),
        Item::Stored(value) => source.map_or(value, |source| heap.import(source, value)),
        Item::None | Item::List(..) | Item::Map(..) | Item::Record(..) => Value::None,
    }
}
