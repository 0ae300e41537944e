//! The sink of Rust's own values.

use super::{Gather, Origin, Sink};
use crate::records::header::Names;
use crate::{OwnedValue, Value};

/// Makes a Rust value of each record. If it cannot, it tells the origin why.
pub(crate) trait Convert: Send + 'static {
    type Record: Send + 'static;

    fn value(value: Value<'_>, origin: &mut Origin<'_>) -> Option<Self::Record>;

    fn fields<'a>(
        names: &Names,
        values: &mut dyn Iterator<Item = Value<'a>>,
        origin: &mut Origin<'_>,
    ) -> Option<Self::Record>;
}

pub(crate) struct ValueSink<C: Convert>(Vec<C::Record>);

impl<C: Convert> Default for ValueSink<C> {
    fn default() -> Self {
        ValueSink(Vec::new())
    }
}

impl<C: Convert> Sink for ValueSink<C> {
    fn value(&mut self, value: Value<'_>, origin: &mut Origin<'_>) {
        self.0.extend(C::value(value, origin));
    }

    fn fields<'a>(
        &mut self,
        names: &Names,
        values: &mut dyn Iterator<Item = Value<'a>>,
        origin: &mut Origin<'_>,
    ) {
        self.0.extend(C::fields(names, values, origin));
    }

    fn length(&self) -> usize {
        self.0.len()
    }
}

impl<C: Convert> Gather for ValueSink<C> {
    type Output = Vec<C::Record>;

    fn take(&mut self, _: Self::Output) -> Self::Output {
        std::mem::take(&mut self.0)
    }
}

/// Makes [`OwnedValue`]s. Fields with names make a map.
pub(crate) struct Owning;

impl Convert for Owning {
    type Record = OwnedValue;

    fn value(value: Value<'_>, origin: &mut Origin<'_>) -> Option<OwnedValue> {
        let owned = OwnedValue::within(value, origin.most_bytes);
        if owned.is_none() {
            origin.too_large();
        }
        owned
    }

    fn fields<'a>(
        names: &Names,
        values: &mut dyn Iterator<Item = Value<'a>>,
        _: &mut Origin<'_>,
    ) -> Option<OwnedValue> {
        let keys = names.as_slice().iter().map(|name| name.as_str().into());
        Some(if names.is_list() {
            values.collect()
        } else {
            OwnedValue::map(keys.zip(values.map(OwnedValue::from)))
        })
    }
}
