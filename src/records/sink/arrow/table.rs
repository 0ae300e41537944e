//! The columns that the values of a schema make, and their types in Arrow.

use std::sync::Arc;

use arrow_schema::{DataType, Field, FieldRef, Fields, SchemaRef};

use crate::Schema;
use crate::records::header::distinct;
use crate::records::sink::{Labels, Shapes};

/// All that an [`ArrowSink`](super::ArrowSink) is planned from.
#[derive(Clone)]
pub(crate) struct Table {
    pub(super) rows: Rows,
    /// The type of one row, or under a header of one cell.
    schema: Schema,
    pub(super) shapes: Shapes,
    pub(super) labels: Labels,
}

/// How values make rows.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Rows {
    Records,
    ListsOfRecords,
    /// Each is the one cell of its row.
    Values,
    /// Each is a list of cells, whose names a header gives.
    UnderHeader,
}

impl Table {
    /// The table for values of this type.
    pub fn new(schema: Schema, has_header: bool, shapes: Shapes, labels: Labels) -> Table {
        let (rows, schema) = match schema {
            Schema::List(cell) if has_header => (Rows::UnderHeader, *cell),
            // Nothing is known of a collected block's values, and the cells under a header are mostly text.
            _ if has_header => (Rows::UnderHeader, Schema::String),
            Schema::List(item) if matches!(*item, Schema::Record(_)) => {
                (Rows::ListsOfRecords, *item)
            }
            Schema::Record(_) => (Rows::Records, schema),
            _ => (Rows::Values, schema),
        };
        Table {
            rows,
            schema,
            shapes,
            labels,
        }
    }

    pub fn awaits_header(&self) -> bool {
        self.rows == Rows::UnderHeader
    }

    /// The columns after the labels. `header` has their names if they come from the input.
    pub(super) fn columns(&self, header: &[String]) -> Vec<(String, Schema)> {
        match &self.schema {
            cell if self.awaits_header() => header
                .iter()
                .map(|name| (name.clone(), cell.clone()))
                .collect(),
            Schema::Record(fields) => fields.clone(),
            value => vec![("value".into(), value.clone())],
        }
    }

    pub fn arrow_schema(&self, header: &[String]) -> SchemaRef {
        let columns = self.columns(header);
        let labels = [
            self.labels.file.then_some(DataType::Utf8),
            self.labels.line.then_some(DataType::Int64),
        ];
        let types = labels
            .into_iter()
            .flatten()
            .chain(columns.iter().map(|(_, schema)| data_type(schema)));
        let names = distinct(
            self.labels
                .names()
                .chain(columns.iter().map(|(name, _)| name.as_str())),
        );
        let fields = names
            .into_iter()
            .zip(types)
            .map(|(name, data_type)| Field::new(name, data_type, true));
        Arc::new(arrow_schema::Schema::new(fields.collect::<Fields>()))
    }
}

fn data_type(schema: &Schema) -> DataType {
    match schema {
        Schema::Binary => DataType::Binary,
        Schema::Boolean => DataType::Boolean,
        Schema::Integer => DataType::Int64,
        Schema::Unsigned => DataType::UInt64,
        Schema::Float => DataType::Float64,
        Schema::List(item) => DataType::List(item_field(item)),
        Schema::Map(value) => DataType::Map(entries_field(entry_fields(value)), false),
        Schema::Record(fields) => DataType::Struct(record_fields(fields)),
        _ => DataType::Utf8,
    }
}

pub(super) fn item_field(item: &Schema) -> FieldRef {
    Arc::new(Field::new_list_field(data_type(item), true))
}

pub(super) fn entry_fields(value: &Schema) -> Fields {
    Fields::from(vec![
        Field::new("key", DataType::Utf8, false),
        Field::new("value", data_type(value), true),
    ])
}

pub(super) fn entries_field(entry: Fields) -> FieldRef {
    Arc::new(Field::new("entries", DataType::Struct(entry), false))
}

pub(super) fn record_fields(fields: &[(String, Schema)]) -> Fields {
    fields
        .iter()
        .map(|(name, schema)| Field::new(name, data_type(schema), true))
        .collect()
}
