//! Values that stand on their own.

use std::fmt;
use std::sync::{Arc, LazyLock};

use rulemill_values::{self as values, Heap, Slot};

use super::{Form, Value};

/// A value that borrows nothing: a result to keep, a preset, or a block to parse. It is cheap to clone.
///
/// ```
/// use rulemill::OwnedValue;
///
/// let block: OwnedValue = [OwnedValue::word("move"), 10.into(), "north".into()].into_iter().collect();
/// assert_eq!(block.as_value().mold(), r#"[move 10 "north"]"#);
/// ```
#[derive(Clone)]
pub struct OwnedValue(Owned);

#[derive(Clone)]
enum Owned {
    /// One that refers to no heap.
    Scalar(values::Value),
    Integer(i64),
    Text(Arc<str>),
    Bytes(Arc<[u8]>),
    Stored(Arc<Heap>, values::Value),
}

impl OwnedValue {
    /// `none`
    pub const NONE: OwnedValue = OwnedValue::scalar(values::Value::None);

    pub(crate) const fn scalar(value: values::Value) -> OwnedValue {
        OwnedValue(Owned::Scalar(value))
    }

    pub(crate) fn stored(heap: Heap, value: values::Value) -> OwnedValue {
        OwnedValue(Owned::Stored(Arc::new(heap), value))
    }

    /// A copy of a value; `None` if that would take more than `most` bytes, as one that shares its parts can.
    pub(crate) fn within(value: Value<'_>, most: usize) -> Option<OwnedValue> {
        Some(match value.form() {
            Form::Text(text) => text.into(),
            Form::Bytes(bytes) => bytes.into(),
            Form::Integer(number) => number.into(),
            _ => {
                let mut heap = Heap::default();
                let unlimited = heap.limit.replace(most);
                let value = build(&mut heap, value);
                heap.reserve(0).ok()?;
                heap.limit = unlimited;
                OwnedValue::stored(heap, value)
            }
        })
    }

    /// The word with this spelling.
    pub fn word(spelling: &str) -> OwnedValue {
        let mut heap = Heap::default();
        let word = heap.word(spelling);
        OwnedValue::stored(heap, word)
    }

    /// A map of these keys and values. Keys respect case.
    pub fn map(entries: impl IntoIterator<Item = (OwnedValue, OwnedValue)>) -> OwnedValue {
        let mut heap = Heap::default();
        let map = heap.add_map();
        for (key, value) in entries {
            let (key, value) = (key.put_in(&mut heap), value.put_in(&mut heap));
            heap.map_put(map, key, value, true);
        }
        OwnedValue::stored(heap, values::Value::Map(map))
    }

    /// The value, to read.
    pub fn as_value(&self) -> Value<'_> {
        static NO_HEAP: LazyLock<Heap> = LazyLock::new(Heap::default);
        Value(match &self.0 {
            Owned::Scalar(value) => Form::Stored(&NO_HEAP, *value),
            Owned::Integer(number) => Form::Integer(*number),
            Owned::Text(text) => Form::Text(text),
            Owned::Bytes(bytes) => Form::Bytes(bytes),
            Owned::Stored(heap, value) => Form::Stored(heap, *value),
        })
    }

    /// Whether both are known to be one value, without looking inside them.
    pub(crate) fn is(&self, other: &OwnedValue) -> bool {
        match (&self.0, &other.0) {
            (Owned::Scalar(own), Owned::Scalar(other)) => own == other,
            (Owned::Stored(heap, own), Owned::Stored(other_heap, other)) => {
                Arc::ptr_eq(heap, other_heap) && own == other
            }
            _ => false,
        }
    }

    /// Roughly how much it holds: its bytes, or its values.
    pub(crate) fn size(&self) -> usize {
        match &self.0 {
            Owned::Text(text) => text.len(),
            Owned::Bytes(bytes) => bytes.len(),
            Owned::Stored(heap, _) => heap.footprint() / size_of::<values::Value>(),
            _ => 1,
        }
    }

    /// A copy in a heap.
    pub(crate) fn put_in(&self, heap: &mut Heap) -> values::Value {
        if let Owned::Scalar(value) = self.0 {
            value
        } else {
            build(heap, self.as_value())
        }
    }

    /// Sets a global word to a copy, and gives the word's slot.
    pub(crate) fn assign(&self, heap: &mut Heap, word: &str) -> Slot {
        let (slot, value) = (heap.words.intern(word).slot, self.put_in(heap));
        heap.words.set(slot, value);
        slot
    }
}

/// A copy of a value in a heap.
pub(super) fn build(heap: &mut Heap, value: Value<'_>) -> values::Value {
    let (mut open, mut next) = (Vec::new(), Some(value));
    loop {
        let built = match next.map(|next| next.0) {
            Some(Form::Text(text)) => heap.add_string(text),
            Some(Form::Letter(letter)) => {
                values::Value::Char(letter.chars().next().unwrap_or_default().into())
            }
            Some(Form::Bytes(bytes)) => heap.add_binary(bytes.into()),
            Some(Form::Integer(number)) => {
                values::Value::from_whole(number.into()).unwrap_or_default()
            }
            Some(Form::Yielded(results, index)) => {
                results
                    .log
                    .build(index, results.input, heap, Some(results.heap))
            }
            Some(Form::Float(number)) => values::Value::Float(number),
            Some(Form::Stored(source, value)) => heap.import(source, value),
            Some(log @ Form::Log(_)) => {
                let mut items = Value(log).items();
                next = items.next();
                open.push((items, Vec::new()));
                continue;
            }
            None => heap.add_block(open.pop().map(|(_, values)| values).unwrap_or_default()),
        };
        let Some((items, values)) = open.last_mut() else {
            return built;
        };
        values.push(built);
        next = items.next();
    }
}

impl From<Value<'_>> for OwnedValue {
    fn from(value: Value<'_>) -> OwnedValue {
        OwnedValue::within(value, usize::MAX).unwrap_or(OwnedValue::NONE)
    }
}

impl<T: Into<OwnedValue>> FromIterator<T> for OwnedValue {
    /// A block of the values.
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> OwnedValue {
        let mut heap = Heap::default();
        let values = items
            .into_iter()
            .map(|item| item.into().put_in(&mut heap))
            .collect();
        let block = heap.add_block(values);
        OwnedValue::stored(heap, block)
    }
}

macro_rules! conversions {
    ($($from:ty => $convert:expr,)*) => {$(
        impl From<$from> for OwnedValue {
            fn from(value: $from) -> OwnedValue {
                let convert: fn($from) -> Owned = $convert;
                OwnedValue(convert(value))
            }
        }
    )*};
}

conversions! {
    &str => |text| Owned::Text(text.into()),
    String => |text| Owned::Text(text.into()),
    &[u8] => |bytes| Owned::Bytes(bytes.into()),
    Vec<u8> => |bytes| Owned::Bytes(bytes.into()),
    bool => |logic| Owned::Scalar(logic.into()),
    char => |letter| Owned::Scalar(values::Value::Char(letter.into())),
    i32 => |number| Owned::Scalar(values::Value::Integer(number)),
    i64 => Owned::Integer,
    f64 => |number| Owned::Scalar(values::Value::Float(number)),
}

impl fmt::Display for OwnedValue {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.as_value(), formatter)
    }
}

impl fmt::Debug for OwnedValue {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.as_value(), formatter)
    }
}
