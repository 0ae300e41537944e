//! CSV and TSV.

use std::ops::Range;

use super::json::{self, Json};
use super::shapes::Plans;
use super::{Labels, Origin, Text, TextPlan};
use crate::records::fault::{Diagnostic, Setting};
use crate::records::header::distinct;
use crate::{Type, Value, View};

/// Writes rows. The cells of each are gathered first, since a map's keys may come in any order.
pub(super) struct Csv {
    /// The names of the columns after the labels. If there are none, the first map gives them.
    columns: Vec<String>,
    /// For each kind of record, the column of each field.
    places: Plans<Vec<usize>>,
    row: Row,
}

/// The row that is being made.
struct Row {
    writer: csv_core::Writer,
    json: Json,
    labels: Labels,
    guards_formulas: bool,
    /// The text of all its cells, and where each is in that.
    text: Vec<u8>,
    cells: Vec<Range<usize>>,
    /// How many of them the formula guard has changed.
    guarded: usize,
    is_too_large: bool,
}

impl Csv {
    pub fn new(plan: &TextPlan, delimiter: u8) -> Csv {
        Csv {
            columns: plan.columns.clone(),
            places: plan.shapes.plan_columns(&plan.columns),
            row: Row {
                writer: csv_core::WriterBuilder::new().delimiter(delimiter).build(),
                json: Json::new(&plan.shapes),
                labels: plan.labels,
                guards_formulas: plan.guards_formulas,
                text: Vec::new(),
                cells: Vec::new(),
                guarded: 0,
                is_too_large: false,
            },
        }
    }

    /// Writes the row of names, unless there are none.
    pub fn header(&mut self, out: &mut Text, names: &[String]) {
        self.row.header(out, names);
    }

    /// Writes a yielded value. A record or a map is a row under the header, and so is each in a list.
    pub fn result(&mut self, out: &mut Text, value: Value<'_>, origin: &mut Origin<'_>) {
        let has_columns = !self.columns.is_empty();
        let is_row = |value: Value<'_>| match value.datatype() {
            Type::Object | Type::Map => true,
            Type::None => has_columns,
            _ => false,
        };
        let may_list_rows = || has_columns || value.items().next().is_some();
        if is_row(value) {
            self.keyed_row(out, value, origin);
        } else if is_block(value) && may_list_rows() && value.items().all(is_row) {
            for record in value.items() {
                self.keyed_row(out, record, origin);
            }
        } else {
            self.datum(out, value, origin);
        }
    }

    /// Writes a collected block: as a row for each of its values if all are blocks, and otherwise as one.
    pub fn collected(&mut self, out: &mut Text, block: Value<'_>, origin: &mut Origin<'_>) {
        if block.items().all(is_block) {
            for row in block.items() {
                self.cells(out, &mut row.items(), origin);
            }
        } else {
            self.datum(out, block, origin);
        }
    }

    /// Writes a block as a row, and anything else as a row of one cell.
    pub fn datum(&mut self, out: &mut Text, value: Value<'_>, origin: &mut Origin<'_>) {
        if is_block(value) {
            self.cells(out, &mut value.items(), origin);
        } else {
            self.cells(out, &mut [value].into_iter(), origin);
        }
    }

    pub fn cells<'a>(
        &mut self,
        out: &mut Text,
        values: &mut dyn Iterator<Item = Value<'a>>,
        origin: &mut Origin<'_>,
    ) {
        self.row.begin(origin);
        for value in values {
            let cell = self.row.add(value, origin.most_bytes);
            self.row.cells.push(cell);
        }
        self.row.end(out, origin);
    }

    /// Writes a record or a map as a row, with each value under its key; or none as a row of empty cells.
    fn keyed_row(&mut self, out: &mut Text, record: Value<'_>, origin: &mut Origin<'_>) {
        let View::Map(entries) = record.view() else {
            let mut nones = std::iter::repeat_n(record, self.columns.len());
            return self.cells(out, &mut nones, origin);
        };
        if self.columns.is_empty() {
            self.columns = entries
                .clone()
                .map(|(key, _)| json::key_text(key).into())
                .collect();
            self.row.header(out, &self.columns);
        }
        self.row.begin(origin);
        let first = self.row.cells.len();
        self.row.cells.resize(first + self.columns.len(), 0..0);
        if let Some(mut fields) = record.as_yielded_record()
            && let Some(places) = self.places.get(fields.shape)
        {
            for (number, &column) in places.iter().enumerate() {
                let index = fields.take(number);
                let value = fields.results.member(index);
                self.row.cells[first + column] = self.row.add(value, origin.most_bytes);
            }
        } else {
            let mut likely = 0;
            for (key, value) in entries {
                let Some(column) = self.column_of(&json::key_text(key), likely) else {
                    return origin.refuse(key, stray_key(key));
                };
                self.row.cells[first + column] = self.row.add(value, origin.most_bytes);
                likely = column + 1;
            }
        }
        self.row.end(out, origin);
    }

    #[inline(always)]
    fn column_of(&self, key: &str, likely: usize) -> Option<usize> {
        if self.columns.get(likely).is_some_and(|name| name == key) {
            Some(likely)
        } else {
            self.columns.iter().position(|name| name == key)
        }
    }
}

impl Row {
    fn header(&mut self, out: &mut Text, names: &[String]) {
        if names.iter().all(String::is_empty) {
            return;
        }
        self.clear();
        let labelled = match self.labels.names().next() {
            Some(_) => &distinct(self.labels.names().chain(names.iter().map(String::as_str))),
            None => names,
        };
        for name in labelled {
            let cell = self.add(name.as_str().into(), usize::MAX);
            self.cells.push(cell);
        }
        self.write(out);
    }

    fn clear(&mut self) {
        self.text.clear();
        self.cells.clear();
        self.guarded = 0;
        self.is_too_large = false;
    }

    /// Begins a row with its labels.
    fn begin(&mut self, origin: &Origin<'_>) {
        self.clear();
        if self.labels.file {
            self.add_text(origin.file);
            self.cells.push(0..self.text.len());
        }
        if self.labels.line {
            let start = self.text.len();
            json::write_number(&mut self.text, origin.line);
            self.cells.push(start..self.text.len());
        }
    }

    /// Adds the text of a cell, and tells where it is.
    #[inline(always)]
    fn add(&mut self, value: Value<'_>, most: usize) -> Range<usize> {
        let start = self.text.len();
        match value.view() {
            View::None => {}
            View::Text(text) => self.add_text(&text),
            View::Integer(number) => json::write_number(&mut self.text, number),
            View::Float(number) if !number.is_finite() => self.text.extend(value.mold().bytes()),
            View::Bytes(_) | View::Char(_) | View::Word(_) | View::Other => {
                self.add_text(&json::quoted_text(value))
            }
            _ => {
                self.is_too_large =
                    self.is_too_large || !self.json.value(&mut self.text, value, most)
            }
        }
        start..self.text.len()
    }

    #[inline]
    fn add_text(&mut self, text: &str) {
        let has_sign = matches!(
            text.as_bytes(),
            [b'=' | b'+' | b'-' | b'@' | b'\t' | b'\r', ..]
        );
        if has_sign && self.guards_formulas && !is_signed_number(text) {
            self.text.push(b'\'');
            self.guarded += 1;
        }
        self.text.extend_from_slice(text.as_bytes());
    }

    fn end(&mut self, out: &mut Text, origin: &mut Origin<'_>) {
        if self.is_too_large {
            origin.too_large();
        } else {
            self.write(out);
        }
    }

    fn write(&mut self, Text { bytes, guarded }: &mut Text) {
        *guarded += self.guarded;
        // At worst each byte is doubled, and each cell has two quotes and a delimiter.
        let mut end = bytes.len();
        bytes.resize(end + 2 * self.text.len() + 3 * self.cells.len() + 4, 0);
        for (index, cell) in self.cells.iter().enumerate() {
            if index > 0 {
                end += self.writer.delimiter(&mut bytes[end..]).1;
            }
            end += self
                .writer
                .field(&self.text[cell.clone()], &mut bytes[end..])
                .2;
        }
        end += self.writer.terminator(&mut bytes[end..]).1;
        bytes.truncate(end);
    }
}

fn is_block(value: Value<'_>) -> bool {
    value.datatype() == Type::Block
}

fn stray_key(key: Value<'_>) -> Box<Diagnostic> {
    let key = json::key_text(key);
    Diagnostic::error(format!(
        "the key `{key}` is not in the table's header, which the first row has set"
    ))
    .advise(
        "use {}, or yield an `object` that has every field",
        Setting::JsonLines,
    )
}

/// Whether a text is a lone sign, or a sign and a number, which may have separators or `%`.
fn is_signed_number(text: &str) -> bool {
    let Some(rest) = text.strip_prefix(['+', '-']) else {
        return false;
    };
    let number = rest.strip_suffix('%').unwrap_or(rest);
    let is_grouped = number
        .chars()
        .all(|it| it.is_ascii_digit() || ".,'_ \u{A0}".contains(it));
    let has_exponent = || {
        number.starts_with(|it: char| it.is_ascii_digit() || it == '.')
            && number.parse::<f64>().is_ok()
    };
    rest.is_empty()
        || number.contains(|it: char| it.is_ascii_digit()) && (is_grouped || has_exponent())
}
