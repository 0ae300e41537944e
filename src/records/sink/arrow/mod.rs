//! The sink of Arrow's record batches.

mod column;
mod table;

use std::sync::Arc;

use arrow_array::builder::{Int64Builder, StringBuilder};
use arrow_array::{Array, ArrayRef, RecordBatch, RecordBatchOptions, make_array};
use arrow_data::transform::MutableArrayData;
use arrow_schema::SchemaRef;

use self::column::{Appending, Fields};
use self::table::Rows;
pub(crate) use self::table::Table;
use super::json::Json;
use super::{Gather, Origin, Sink};
use crate::records::header::Names;
use crate::{Value, View};

/// A batch is ended once it has this many rows or bytes, so that a whole file's records do not all make one.
const MOST_ROWS: usize = 1 << 16;
const MOST_BYTES: usize = 1 << 26;

pub(crate) struct ArrowSink {
    table: Table,
    /// The columns, once their names are known.
    columns: Option<Columns>,
    json: Json,
    batches: Vec<RecordBatch>,
    /// How many rows those batches and the columns have kept.
    length: usize,
}

/// The batch that is being made.
struct Columns {
    schema: SchemaRef,
    files: Option<StringBuilder>,
    lines: Option<Int64Builder>,
    fields: Fields,
    rows: usize,
    bytes: usize,
    /// The rows that are to be left out. A builder cannot take a value back.
    refused: Vec<usize>,
}

impl ArrowSink {
    pub fn new(table: &Table) -> ArrowSink {
        ArrowSink {
            columns: (!table.awaits_header()).then(|| Columns::new(table, &[])),
            json: Json::new(&table.shapes),
            table: table.clone(),
            batches: Vec::new(),
            length: 0,
        }
    }

    /// Adds one row, whose values `append` gives to the columns.
    #[inline(always)]
    fn row(
        &mut self,
        origin: &mut Origin<'_>,
        append: impl FnOnce(&mut Fields, &mut Appending<'_, '_>),
    ) {
        let Some(columns) = &mut self.columns else {
            return;
        };
        if let Some(files) = &mut columns.files {
            files.append_value(origin.file);
        }
        if let Some(lines) = &mut columns.lines {
            lines.append_value(origin.line as i64);
        }
        let mut appending = Appending::new(&mut self.json, origin);
        append(&mut columns.fields, &mut appending);
        columns.bytes += appending.bytes;
        if appending.finish() {
            self.length += 1;
        } else {
            columns.refused.push(columns.rows);
        }
        columns.rows += 1;
        if columns.rows >= MOST_ROWS || columns.bytes >= MOST_BYTES {
            self.batches.extend(columns.finish());
        }
    }
}

impl Sink for ArrowSink {
    fn value(&mut self, value: Value<'_>, origin: &mut Origin<'_>) {
        match self.table.rows {
            Rows::Records => self.row(origin, |fields, appending| {
                fields.append_record(value, appending)
            }),
            Rows::ListsOfRecords if matches!(value.view(), View::Block(_) | View::None) => {
                for record in value.items() {
                    self.row(origin, |fields, appending| {
                        fields.append_record(record, appending)
                    });
                }
            }
            Rows::ListsOfRecords | Rows::UnderHeader => self.row(origin, |fields, appending| {
                appending.refuse(value, "is no list");
                fields.append_nulls();
            }),
            Rows::Values => {
                self.row(origin, |fields, appending| {
                    fields.append_all(&mut [value].into_iter(), appending)
                });
            }
        }
    }

    fn fields<'a>(
        &mut self,
        names: &Names,
        values: &mut dyn Iterator<Item = Value<'a>>,
        origin: &mut Origin<'_>,
    ) {
        if self.columns.is_none() {
            self.columns = Some(Columns::new(&self.table, names.as_slice()));
        }
        if self.table.rows == Rows::Values {
            self.row(origin, |fields, appending| {
                fields.append_as_one(names, values, appending)
            });
        } else {
            self.row(origin, |fields, appending| {
                fields.append_all(values, appending)
            });
        }
    }

    fn null_row(&mut self) {
        let mut nowhere = Origin::new("", 0, rulemill_vm::Borrowed::Text(""), usize::MAX);
        self.row(&mut nowhere, |fields, _| fields.append_nulls());
    }

    fn length(&self) -> usize {
        self.length
    }
}

impl Gather for ArrowSink {
    type Output = Vec<RecordBatch>;

    fn take(&mut self, _: Vec<RecordBatch>) -> Vec<RecordBatch> {
        self.batches
            .extend(self.columns.as_mut().and_then(Columns::finish));
        self.length = 0;
        std::mem::take(&mut self.batches)
    }
}

impl Columns {
    fn new(table: &Table, header: &[String]) -> Columns {
        Columns {
            schema: table.arrow_schema(header),
            files: table.labels.file.then(StringBuilder::new),
            lines: table.labels.line.then(Int64Builder::new),
            fields: Fields::new(&table.columns(header), &table.shapes),
            rows: 0,
            bytes: 0,
            refused: Vec::new(),
        }
    }

    /// The batch of the rows so far, unless there are none.
    fn finish(&mut self) -> Option<RecordBatch> {
        let rows = std::mem::take(&mut self.rows);
        self.bytes = 0;
        if rows == 0 {
            return None;
        }
        let mut arrays: Vec<ArrayRef> = Vec::new();
        arrays.extend(
            self.files
                .as_mut()
                .map(|files| Arc::new(files.finish()) as ArrayRef),
        );
        arrays.extend(
            self.lines
                .as_mut()
                .map(|lines| Arc::new(lines.finish()) as ArrayRef),
        );
        arrays.extend(self.fields.finish());
        let refused = std::mem::take(&mut self.refused);
        if !refused.is_empty() {
            arrays = arrays
                .iter()
                .map(|array| without_rows(array, &refused))
                .collect();
        }
        let kept = rows - refused.len();
        let options = RecordBatchOptions::new().with_row_count(Some(kept));
        let batch = RecordBatch::try_new_with_options(self.schema.clone(), arrays, &options);
        Some(batch.expect("the columns were built from this schema, row by row"))
            .filter(|_| kept > 0)
    }
}

/// A copy of an array without some of its rows, which are in order.
fn without_rows(array: &ArrayRef, refused: &[usize]) -> ArrayRef {
    let data = array.to_data();
    let (mut copy, mut start) = (MutableArrayData::new(vec![&data], false, data.len()), 0);
    for &end in refused.iter().chain([&data.len()]) {
        copy.try_extend(0, start, end)
            .expect("a part of an array is no larger than the array");
        start = end + 1;
    }
    make_array(copy.freeze())
}
