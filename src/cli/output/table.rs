//! CSV and TSV.

use std::ops::Range;

use rulemill::{Step, Value, View};

use super::json::{self, StepWriter};
use super::{Diagnostic, too_large};
use crate::cli::Result;

/// Writes rows. The cells of each are gathered first, since a map's keys may come in any order.
pub(super) struct Table {
    writer: csv_core::Writer,
    guards_formulas: bool,
    /// The header. If it is empty, the first record sets it.
    pub columns: Vec<String>,
    /// The text of the row that is being made, and where each cell is in that.
    text: Vec<u8>,
    cells: Vec<Range<usize>>,
}

impl Table {
    pub fn new(delimiter: u8, guards_formulas: bool, columns: Vec<String>) -> Table {
        let writer = csv_core::WriterBuilder::new().delimiter(delimiter).build();
        Table {
            writer,
            guards_formulas,
            columns,
            text: Vec::new(),
            cells: Vec::new(),
        }
    }

    /// Writes the row of the columns' names, if they have any.
    pub fn header(&mut self, out: &mut Vec<u8>) {
        let columns = std::mem::take(&mut self.columns);
        if columns.iter().any(|name| !name.is_empty()) {
            // Text alone is never too large.
            _ = self.row(
                out,
                columns.iter().map(|name| Value::from(&**name)),
                usize::MAX,
            );
        }
        self.columns = columns;
    }

    /// Writes values as a row. Each may take `most` bytes.
    pub fn row<'a>(
        &mut self,
        out: &mut Vec<u8>,
        values: impl Iterator<Item = Value<'a>>,
        most: usize,
    ) -> Result<()> {
        self.begin(0);
        for value in values {
            let start = self.text.len();
            if !self.add(value, most) {
                return Err(too_large());
            }
            self.cells.push(start..self.text.len());
        }
        self.end(out);
        Ok(())
    }

    /// Writes a record or a map as a row, with each value under its key.
    pub fn keyed_row(&mut self, out: &mut Vec<u8>, record: Value<'_>, most: usize) -> Result<()> {
        if self.columns.is_empty()
            && let View::Map(entries) = record.view()
        {
            self.columns = entries.map(|(key, _)| json::key_text(key).into()).collect();
            self.header(out);
        }
        self.begin(self.columns.len());
        let (mut depth, mut column, mut start, mut nested) =
            (0, usize::MAX, 0, StepWriter::default());
        let mut stray_key = None;
        let is_whole = record.visit(
            #[inline(always)]
            |step| {
                let outer_depth = depth;
                depth += isize::from(matches!(step, Step::OpenBlock | Step::OpenMap));
                depth -= isize::from(matches!(step, Step::CloseBlock | Step::CloseMap));
                match step {
                    _ if depth.min(outer_depth) == 0 => return true,
                    Step::Key(key) if depth == 1 => {
                        let key = json::key_text(key);
                        let Some(found) = self.column_of(&key, column.wrapping_add(1)) else {
                            stray_key = Some(key.into_owned());
                            return false;
                        };
                        column = found;
                        start = self.text.len();
                        nested = StepWriter::default();
                    }
                    Step::Leaf(leaf) if depth == 1 => _ = self.add(leaf, most),
                    _ => nested.write(&mut self.text, step),
                }
                self.cells[column] = start..self.text.len();
                depth == 1 || self.text.len() - start <= most
            },
        );
        if let Some(key) = stray_key {
            let message = format!(
                "the key `{key}` is not in the table's header, which the first row has set"
            );
            return Err(Diagnostic::error(message)
                .help("use --format jsonl, or yield an `object` that has every field"));
        } else if !is_whole {
            return Err(too_large());
        }
        self.end(out);
        Ok(())
    }

    #[inline(always)]
    fn column_of(&self, key: &str, likely: usize) -> Option<usize> {
        let is_in_turn = self.columns.get(likely).is_some_and(|name| name == key);
        if is_in_turn {
            Some(likely)
        } else {
            self.columns.iter().position(|name| name == key)
        }
    }

    fn begin(&mut self, empty_cells: usize) {
        self.text.clear();
        self.cells.clear();
        self.cells.resize(empty_cells, 0..0);
    }

    /// Adds a cell's text. False if it was cut off for passing `most` bytes.
    #[inline(always)]
    fn add(&mut self, value: Value<'_>, most: usize) -> bool {
        match value.view() {
            View::None => {}
            View::Text(text) => self.add_text(&text),
            View::Bytes(bytes) => self.text.extend(json::hex(&bytes).bytes()),
            View::Char(_) | View::Word(_) => self.add_text(&value.to_string()),
            View::Float(number) if !number.is_finite() => self.text.extend(value.mold().bytes()),
            View::Other => self.add_text(&value.mold()),
            _ => return json::write_value(&mut self.text, value, most),
        }
        true
    }

    #[inline]
    fn add_text(&mut self, text: &str) {
        let is_formula = matches!(
            text.as_bytes(),
            [b'=' | b'+' | b'-' | b'@' | b'\t' | b'\r', ..]
        ) && !is_signed_number(text);
        if is_formula && self.guards_formulas {
            self.text.push(b'\'');
        }
        self.text.extend_from_slice(text.as_bytes());
    }

    fn end(&mut self, out: &mut Vec<u8>) {
        // At worst each byte is doubled, and each cell has two quotes and a delimiter.
        let mut end = out.len();
        out.resize(end + 2 * self.text.len() + 3 * self.cells.len() + 4, 0);
        for (index, cell) in self.cells.iter().enumerate() {
            if index > 0 {
                end += self.writer.delimiter(&mut out[end..]).1;
            }
            end += self
                .writer
                .field(&self.text[cell.clone()], &mut out[end..])
                .2;
        }
        end += self.writer.terminator(&mut out[end..]).1;
        out.truncate(end);
    }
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
