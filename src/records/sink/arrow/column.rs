//! A builder for each column, nested as its type is. A schema is never deep, so these may recurse.

use std::sync::Arc;

use arrow_array::builder::{
    ArrayBuilder, BinaryBuilder, BooleanBuilder, Float64Builder, GenericByteBuilder, Int64Builder,
    StringBuilder, UInt64Builder,
};
use arrow_array::types::ByteArrayType;
use arrow_array::{ArrayRef, ListArray, MapArray, StructArray};
use arrow_buffer::{NullBuffer, NullBufferBuilder, OffsetBuffer};
use arrow_schema::FieldRef;
use rulemill_vm::Item;

use super::table::{entries_field, entry_fields, item_field, record_fields};
use crate::records::fault::Diagnostic;
use crate::records::header::Names;
use crate::records::sink::json::{self, Json};
use crate::records::sink::shapes::Plans;
use crate::records::sink::{Origin, Shapes};
use crate::{Schema, Value, View};

/// The most bytes of one row. With the batch before it, no column then passes the 2 GiB that its offsets can count.
const LARGEST_ROW: usize = (1 << 31) - 2 * super::MOST_BYTES;
/// What a value counts for beside its text, in bytes.
const VALUE_SIZE: usize = 8;

/// What has come of one row so far. A value that does not fit becomes null, so that the columns stay in step.
pub(super) struct Appending<'r, 'o> {
    json: &'r mut Json,
    origin: &'r mut Origin<'o>,
    /// Roughly how much has been appended, and how much may be.
    pub bytes: usize,
    most: usize,
    refusal: Option<Box<Refusal>>,
}

/// The first value of a row that does not fit.
struct Refusal {
    /// What is wrong with it, as the end of a sentence.
    reason: String,
    span: Option<std::ops::Range<usize>>,
    /// The fields that lead to it, innermost first.
    path: Vec<String>,
}

impl<'r, 'o> Appending<'r, 'o> {
    #[inline(always)]
    pub fn new(json: &'r mut Json, origin: &'r mut Origin<'o>) -> Self {
        let most = origin.most_bytes.min(LARGEST_ROW);
        Appending {
            json,
            origin,
            bytes: 0,
            most,
            refusal: None,
        }
    }

    /// Counts some bytes, and says whether the row may still grow.
    #[inline(always)]
    fn admits(&mut self, bytes: usize) -> bool {
        self.bytes += bytes;
        self.bytes <= self.most
    }

    #[cold]
    pub fn refuse(&mut self, value: Value<'_>, reason: &str) {
        const SHOWN: usize = 40;
        let shown: String = match value.view() {
            View::Block(_) | View::Map(_) => "the value".into(),
            _ => value.mold().chars().take(SHOWN).collect(),
        };
        let (reason, span) = (
            format!("{shown} {reason}"),
            value.span_in(self.origin.input),
        );
        self.refusal.get_or_insert(Box::new(Refusal {
            reason,
            span,
            path: Vec::new(),
        }));
    }

    /// Reports what is wrong with the row, and says whether nothing is.
    #[inline(always)]
    pub fn finish(self) -> bool {
        let is_sound = self.refusal.is_none() && self.bytes <= self.most;
        if !is_sound {
            self.report();
        }
        is_sound
    }

    #[cold]
    fn report(self) {
        let (message, span) = match self.refusal.map(|refusal| *refusal) {
            Some(Refusal { reason, span, path }) if path.is_empty() => (reason, span),
            Some(Refusal {
                reason,
                span,
                mut path,
            }) => {
                path.reverse();
                (format!("field `{}`: {reason}", path.join(".")), span)
            }
            None if self.most < LARGEST_ROW => return self.origin.too_large(),
            None => (
                "this record is larger than the 2 GiB that a column of Arrow holds".into(),
                None,
            ),
        };
        let diagnostic = Diagnostic::error(message).note("the record is left out");
        self.origin
            .misfits
            .push(crate::records::sink::Misfit { diagnostic, span });
    }

    /// Appends the JSON text that `write` makes, if it fits.
    fn append_json(
        &mut self,
        column: &mut StringBuilder,
        write: impl FnOnce(&mut Json, &mut Vec<u8>, usize) -> bool,
    ) {
        let (mut text, room) = (Vec::new(), self.most.saturating_sub(self.bytes));
        let is_whole = write(self.json, &mut text, room);
        let fits = self.admits(if is_whole { text.len() } else { room + 1 });
        column.append_option(simdutf8::basic::from_utf8(&text).ok().filter(|_| fits));
    }
}

/// The columns of a table or of a struct.
pub(super) struct Fields {
    names: Vec<String>,
    columns: Vec<Column>,
    /// For each kind of record, the column of each field and the columns that it has no field for.
    plans: Plans<(Vec<usize>, Vec<usize>)>,
}

impl Fields {
    pub fn new(fields: &[(String, Schema)], shapes: &Shapes) -> Fields {
        let names: Vec<_> = fields.iter().map(|(name, _)| name.clone()).collect();
        let with_the_rest = |own: Vec<usize>| {
            let mut is_own = vec![false; names.len()];
            for &column in &own {
                is_own[column] = true;
            }
            (
                own,
                (0..names.len()).filter(|&column| !is_own[column]).collect(),
            )
        };
        Fields {
            columns: fields
                .iter()
                .map(|(_, schema)| Column::new(schema, shapes))
                .collect(),
            plans: shapes.plan_columns(&names).map(with_the_rest),
            names,
        }
    }

    /// Appends each field of a record to its column, and null to the others.
    #[inline]
    pub fn append_record(&mut self, record: Value<'_>, appending: &mut Appending<'_, '_>) {
        let planned = record.as_yielded_record();
        let Some(((own, others), mut fields)) =
            planned.and_then(|fields| Some((self.plans.get(fields.shape)?, fields)))
        else {
            return self.append_unplanned(record, appending);
        };
        let results = fields.results;
        for (field, &number) in own.iter().enumerate() {
            let (column, index) = (&mut self.columns[number], fields.take(field));
            if !results.log.read(
                index,
                results.input,
                #[inline(always)]
                |item| column.append_item(item, appending),
            ) {
                column.append_field(&self.names[number], results.member(index), appending);
            }
        }
        for &number in others {
            self.columns[number].append_null();
        }
    }

    /// Appends a record that is none, or that was made by rules which the schema does not know.
    #[inline(never)]
    fn append_unplanned(&mut self, record: Value<'_>, appending: &mut Appending<'_, '_>) {
        let is_known = |key: Value<'_>| self.names.iter().any(|name| key == name.as_str());
        match record.view() {
            View::None => self.append_nulls(),
            View::Map(entries) if entries.clone().all(|(key, _)| is_known(key)) => {
                for (name, column) in self.names.iter().zip(&mut self.columns) {
                    match record.get(name) {
                        Some(value) => column.append_field(name, value, appending),
                        None => column.append_null(),
                    }
                }
            }
            _ => {
                appending.refuse(record, "is no record of the fields in the schema");
                self.append_nulls();
            }
        }
    }

    /// Appends a value to each column in turn.
    pub fn append_all<'a>(
        &mut self,
        values: &mut dyn Iterator<Item = Value<'a>>,
        appending: &mut Appending<'_, '_>,
    ) {
        for (name, column) in self.names.iter().zip(&mut self.columns) {
            match values.next() {
                Some(value) => column.append_field(name, value, appending),
                None => column.append_null(),
            }
        }
    }

    /// Appends fields to a table of one column: as a list if that is its type, and otherwise as JSON.
    pub fn append_as_one<'a>(
        &mut self,
        names: &Names,
        values: &mut dyn Iterator<Item = Value<'a>>,
        appending: &mut Appending<'_, '_>,
    ) {
        match &mut self.columns[..] {
            [Column::List(list)] => list.append(values, appending),
            [Column::Json(column) | Column::String(column)] => {
                appending.append_json(column, |json, out, most| {
                    json.fields(out, names, values, most)
                });
            }
            _ => {
                appending.refuse("the fields".into(), "are not of the schema's type");
                self.append_nulls();
            }
        }
    }

    pub fn append_nulls(&mut self) {
        self.columns.iter_mut().for_each(Column::append_null);
    }

    pub fn finish(&mut self) -> Vec<ArrayRef> {
        self.columns.iter_mut().map(Column::finish).collect()
    }
}

enum Column {
    String(StringBuilder),
    Json(StringBuilder),
    Binary(BinaryBuilder),
    Boolean(BooleanBuilder),
    Integer(Int64Builder),
    Unsigned(UInt64Builder),
    Float(Float64Builder),
    List(Box<List>),
    Map(Box<Map>),
    Record(Box<Record>),
}

struct List {
    field: FieldRef,
    spans: Spans,
    items: Column,
}

struct Map {
    entry: arrow_schema::Fields,
    spans: Spans,
    keys: StringBuilder,
    values: Column,
}

struct Record {
    types: arrow_schema::Fields,
    fields: Fields,
    nulls: NullBufferBuilder,
}

/// How many parts each list or map of a column has, and which are null.
struct Spans {
    lengths: Vec<usize>,
    nulls: NullBufferBuilder,
}

impl Column {
    fn new(schema: &Schema, shapes: &Shapes) -> Column {
        let spans = || Spans {
            lengths: Vec::new(),
            nulls: NullBufferBuilder::new(0),
        };
        match schema {
            Schema::String => Column::String(StringBuilder::with_capacity(0, 0)),
            Schema::Binary => Column::Binary(BinaryBuilder::with_capacity(0, 0)),
            Schema::Boolean => Column::Boolean(BooleanBuilder::with_capacity(0)),
            Schema::Integer => Column::Integer(Int64Builder::with_capacity(0)),
            Schema::Unsigned => Column::Unsigned(UInt64Builder::with_capacity(0)),
            Schema::Float => Column::Float(Float64Builder::with_capacity(0)),
            Schema::List(item) => Column::List(Box::new(List {
                field: item_field(item),
                spans: spans(),
                items: Column::new(item, shapes),
            })),
            Schema::Map(value) => Column::Map(Box::new(Map {
                entry: entry_fields(value),
                spans: spans(),
                keys: StringBuilder::with_capacity(0, 0),
                values: Column::new(value, shapes),
            })),
            Schema::Record(fields) => Column::Record(Box::new(Record {
                types: record_fields(fields),
                fields: Fields::new(fields, shapes),
                nulls: NullBufferBuilder::new(0),
            })),
            _ => Column::Json(StringBuilder::with_capacity(0, 0)),
        }
    }

    /// Appends the value of a field, and names the field if the value is the first that does not fit.
    #[inline(never)]
    fn append_field(&mut self, name: &str, value: Value<'_>, appending: &mut Appending<'_, '_>) {
        if !self.append_as_it_is(value, appending) {
            let was_sound = appending.refusal.is_none();
            self.append_converted(value, appending);
            if let Some(refusal) = appending.refusal.as_mut().filter(|_| was_sound) {
                refusal.path.push(name.into());
            }
        }
    }

    #[inline(always)]
    fn append(&mut self, value: Value<'_>, appending: &mut Appending<'_, '_>) {
        if !self.append_as_it_is(value, appending) {
            self.append_converted(value, appending);
        }
    }

    /// Appends none, or a scalar of the column's own type. False, with no effect, for any other value.
    #[inline(always)]
    fn append_as_it_is(&mut self, value: Value<'_>, appending: &mut Appending<'_, '_>) -> bool {
        if value
            .as_item()
            .is_some_and(|item| self.append_item(item, appending))
        {
            return true;
        }
        let view = value.view();
        let item = match &view {
            View::Text(text) => Item::Text(text),
            View::Bytes(bytes) => Item::Bytes(bytes),
            &View::Integer(number) => Item::Signed(number),
            &View::Unsigned(number) => Item::Unsigned(number),
            &View::Float(number) => Item::Float(number),
            &View::Logic(logic) => Item::Logic(logic),
            View::None => Item::None,
            _ => return false,
        };
        self.append_item(item, appending)
    }

    /// Appends an item that is none or of the column's own type. False, with no effect, for any other.
    #[inline(always)]
    fn append_item(&mut self, item: Item<'_>, appending: &mut Appending<'_, '_>) -> bool {
        match (item, self) {
            (Item::Text(text), Column::String(column)) if appending.admits(text.len()) => {
                column.append_value(text)
            }
            (Item::None, Column::String(column)) => column.append_null(),
            (Item::Bytes(bytes), Column::Binary(column)) if appending.admits(bytes.len()) => {
                column.append_value(bytes)
            }
            (Item::Signed(number), Column::Integer(column)) => column.append_value(number),
            (Item::Signed(number @ 0..), Column::Unsigned(column)) => {
                column.append_value(number as u64)
            }
            (Item::Unsigned(number), Column::Unsigned(column)) => column.append_value(number),
            (Item::Float(number), Column::Float(column)) => column.append_value(number),
            (Item::Logic(logic), Column::Boolean(column)) => column.append_value(logic),
            (Item::None, column) => column.append_null(),
            _ => return false,
        }
        true
    }

    /// Appends a nested value, or a scalar that has another type than the column.
    #[inline(never)]
    fn append_converted(&mut self, value: Value<'_>, appending: &mut Appending<'_, '_>) {
        if !appending.admits(VALUE_SIZE) {
            return self.append_null();
        }
        let view = value.view();
        let is_quoted = match view {
            View::Float(number) => !number.is_finite(),
            _ => matches!(
                view,
                View::Bytes(_) | View::Char(_) | View::Word(_) | View::Other
            ),
        };
        match (view, &mut *self) {
            (View::Block(mut items), Column::List(list)) => list.append(&mut items, appending),
            (View::Map(entries), Column::Map(map)) => map.append(entries, appending),
            (View::Map(_), Column::Record(record)) => {
                record.fields.append_record(value, appending);
                record.nulls.append_non_null();
            }
            (_, Column::String(column)) if is_quoted => {
                let text = json::quoted_text(value);
                column.append_option(appending.admits(text.len()).then_some(text));
            }
            (_, Column::String(column) | Column::Json(column)) => {
                appending.append_json(column, |json, out, most| json.value(out, value, most));
            }
            (View::Integer(number), Column::Float(column)) if is_exact_as_float(number.into()) => {
                column.append_value(number as f64);
            }
            (View::Unsigned(number), Column::Float(column)) if is_exact_as_float(number.into()) => {
                column.append_value(number as f64);
            }
            (View::Float(number), Column::Integer(column))
                if let Some(whole) = exact_integer(number) =>
            {
                column.append_value(whole);
            }
            (_, column) => {
                appending.refuse(
                    value,
                    &format!("cannot be held exactly in {}", column.type_name()),
                );
                column.append_null();
            }
        }
    }

    fn type_name(&self) -> &'static str {
        match self {
            Column::String(_) | Column::Json(_) => "Utf8",
            Column::Binary(_) => "Binary",
            Column::Boolean(_) => "Boolean",
            Column::Integer(_) => "Int64",
            Column::Unsigned(_) => "UInt64",
            Column::Float(_) => "Float64",
            Column::List(_) => "a List",
            Column::Map(_) => "a Map",
            Column::Record(_) => "a Struct",
        }
    }

    fn append_null(&mut self) {
        match self {
            Column::String(column) | Column::Json(column) => column.append_null(),
            Column::Binary(column) => column.append_null(),
            Column::Boolean(column) => column.append_null(),
            Column::Integer(column) => column.append_null(),
            Column::Unsigned(column) => column.append_null(),
            Column::Float(column) => column.append_null(),
            Column::List(list) => list.spans.append(None),
            Column::Map(map) => map.spans.append(None),
            Column::Record(record) => {
                record.fields.append_nulls();
                record.nulls.append_null();
            }
        }
    }

    fn finish(&mut self) -> ArrayRef {
        match self {
            Column::String(column) | Column::Json(column) => finish_bytes(column),
            Column::Binary(column) => finish_bytes(column),
            Column::Boolean(column) => Arc::new(column.finish()),
            Column::Integer(column) => Arc::new(column.finish()),
            Column::Unsigned(column) => Arc::new(column.finish()),
            Column::Float(column) => Arc::new(column.finish()),
            Column::List(list) => {
                let (offsets, nulls) = list.spans.finish();
                Arc::new(ListArray::new(
                    list.field.clone(),
                    offsets,
                    list.items.finish(),
                    nulls,
                ))
            }
            Column::Map(map) => {
                let (offsets, nulls) = map.spans.finish();
                let parts = vec![finish_bytes(&mut map.keys), map.values.finish()];
                let entries = StructArray::new(map.entry.clone(), parts, None);
                Arc::new(MapArray::new(
                    entries_field(map.entry.clone()),
                    offsets,
                    entries,
                    nulls,
                    false,
                ))
            }
            Column::Record(record) => Arc::new(StructArray::new(
                record.types.clone(),
                record.fields.finish(),
                record.nulls.finish(),
            )),
        }
    }
}

impl List {
    #[inline]
    fn append<'a>(
        &mut self,
        items: impl Iterator<Item = Value<'a>>,
        appending: &mut Appending<'_, '_>,
    ) {
        let mut length = 0;
        for item in items {
            if !appending.admits(VALUE_SIZE) {
                break;
            }
            self.items.append(item, appending);
            length += 1;
        }
        self.spans.append(Some(length));
    }
}

impl Map {
    fn append(&mut self, entries: crate::Entries<'_>, appending: &mut Appending<'_, '_>) {
        let mut length = 0;
        for (key, value) in entries {
            let key = json::key_text(key);
            if !appending.admits(VALUE_SIZE + key.len()) {
                break;
            }
            self.keys.append_value(&key);
            self.values.append_field(&key, value, appending);
            length += 1;
        }
        self.spans.append(Some(length));
    }
}

impl Spans {
    fn append(&mut self, length: Option<usize>) {
        self.lengths.push(length.unwrap_or(0));
        self.nulls.append(length.is_some());
    }

    fn finish(&mut self) -> (OffsetBuffer<i32>, Option<NullBuffer>) {
        (
            OffsetBuffer::from_lengths(self.lengths.drain(..)),
            self.nulls.finish(),
        )
    }
}

/// Finishes a column of text or bytes, and leaves room for a somewhat larger one, so that the next seldom grows.
fn finish_bytes<T: ByteArrayType>(column: &mut GenericByteBuilder<T>) -> ArrayRef {
    let with_margin = |size: usize| size + size / 8;
    let next = GenericByteBuilder::with_capacity(
        with_margin(column.len()),
        with_margin(column.values_slice().len()),
    );
    Arc::new(std::mem::replace(column, next).finish())
}

fn is_exact_as_float(number: i128) -> bool {
    number as f64 as i128 == number
}

fn exact_integer(number: f64) -> Option<i64> {
    let whole = i64::try_from(number as i128).ok()?;
    (whole as f64 == number).then_some(whole)
}
