//! Values and records, in the chosen format.

use std::borrow::Cow;

use clap::{Args, ValueEnum};
use rulemill::{Limit, Type, Value, View};

use super::{Diagnostic, json};
use crate::cli::Result;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    /// One compact JSON value a line
    #[value(alias = "json")]
    Jsonl,
    Csv,
    Tsv,
    /// One molded Red value a line
    Red,
}

#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Output")]
pub struct FormatFlags {
    /// How results are written
    #[arg(long, default_value = "jsonl")]
    pub format: Format,
    /// In csv and tsv, do not put ' before text that a spreadsheet would run as a formula
    #[arg(long)]
    no_formula_guard: bool,
}

impl FormatFlags {
    pub fn is_table(self) -> bool {
        matches!(self.format, Format::Csv | Format::Tsv)
    }
}

pub struct Printer {
    flags: FormatFlags,
    table: csv_core::Writer,
    /// What stands before each field's value in a JSON object.
    keys: Vec<Vec<u8>>,
    /// The header of a table of results.
    columns: Vec<String>,
    /// The most bytes that one value may take.
    pub most: usize,
}

impl Printer {
    /// A printer whose records have these names; if they are empty, records are lists.
    pub fn new<'a>(flags: FormatFlags, names: impl Iterator<Item = &'a str>) -> Printer {
        let key = |(index, name): (usize, &str)| {
            let mut key = Vec::from_iter((index > 0).then_some(b','));
            if !name.is_empty() {
                json::write_string(&mut key, name);
                key.push(b':');
            }
            key
        };
        let table =
            csv_core::WriterBuilder::new().delimiter(if flags.format == Format::Tsv { b'\t' } else { b',' }).build();
        let columns: Vec<_> = names.map(String::from).collect();
        let keys = columns.iter().map(String::as_str).enumerate().map(key).collect();
        Printer { flags, table, keys, columns, most: usize::MAX }
    }

    /// The row of names, in a format that has one.
    pub fn header<'a>(flags: FormatFlags, names: impl Iterator<Item = &'a str>) -> Vec<u8> {
        let (names, mut out): (Vec<_>, _) =
            (names.filter(|name| !name.is_empty()).map(Value::from).collect(), Vec::new());
        if flags.is_table() && !names.is_empty() {
            // Text alone is never too large.
            _ = Printer::new(flags, [].into_iter()).row(&mut out, names.into_iter());
        }
        out
    }

    #[inline]
    fn json(&self, out: &mut Vec<u8>, value: Value<'_>) -> Result<()> {
        if json::write_value(out, value, self.most) {
            Ok(())
        } else {
            Err(Diagnostic::error("the result is too large to print").limited(Limit::Memory))
        }
    }

    /// Writes one value. In a table a block is a row, or a row for each of its values if `splits` and all are blocks.
    pub fn value(&mut self, out: &mut Vec<u8>, value: Value<'_>, splits: bool) -> Result<()> {
        let is_block = |value: Value<'_>| value.datatype() == Type::Block;
        match self.flags.format {
            Format::Jsonl => self.json(out, value)?,
            Format::Red => out.extend(value.mold().bytes()),
            _ if !is_block(value) => return self.row(out, [value].into_iter()),
            _ if splits && value.items().all(is_block) => {
                return value.items().try_for_each(|row| self.row(out, row.items()));
            }
            _ => return self.row(out, value.items()),
        }
        out.push(b'\n');
        Ok(())
    }

    /// Writes a yielded value. In a table a record or a map is a row under the header, and so is each in a list.
    pub fn result(&mut self, out: &mut Vec<u8>, value: Value<'_>) -> Result<()> {
        let has_keys = |value: Value<'_>| matches!(value.datatype(), Type::Object | Type::Map);
        let lists_records =
            || (value.items().next().is_some() || !self.columns.is_empty()) && value.items().all(has_keys);
        match value.datatype() {
            _ if !self.flags.is_table() => self.value(out, value, false),
            Type::Object | Type::Map => self.keyed_row(out, value),
            Type::Block if lists_records() => value.items().try_for_each(|record| self.keyed_row(out, record)),
            _ => self.value(out, value, false),
        }
    }

    fn keyed_row(&mut self, out: &mut Vec<u8>, record: Value<'_>) -> Result<()> {
        let View::Map(entries) = record.view() else { return Ok(()) };
        if self.columns.is_empty() {
            self.columns = entries.clone().map(|(key, _)| key.to_string()).collect();
            out.extend(Printer::header(self.flags, self.columns.iter().map(String::as_str)));
        }
        let mut cells = vec![Value::from(""); self.columns.len()];
        for (place, (key, value)) in entries.enumerate() {
            let key = key.as_text().unwrap_or_else(|| key.to_string().into());
            let in_turn = Some(place).filter(|&place| self.columns.get(place).is_some_and(|name| *name == key));
            let column = in_turn.or_else(|| self.columns.iter().position(|name| *name == key)).ok_or_else(|| {
                Diagnostic::error(format!("the key `{key}` is not in the table's header, which the first row has set"))
                    .help("use --format jsonl, or yield an `object` that has every field")
            })?;
            cells[column] = value;
        }
        self.row(out, cells.into_iter())
    }

    /// Writes the fields that the printer was made for. If `is_list`, they have no names.
    #[inline]
    pub fn record<'a>(
        &mut self,
        out: &mut Vec<u8>,
        fields: impl Iterator<Item = (&'a str, Value<'a>)>,
        is_list: bool,
    ) -> Result<()> {
        match self.flags.format {
            Format::Jsonl => {
                out.push(if is_list { b'[' } else { b'{' });
                for (key, (_, value)) in self.keys.iter().zip(fields) {
                    out.extend_from_slice(key);
                    self.json(out, value)?;
                }
                out.extend(if is_list { b"]\n" } else { b"}\n" });
            }
            Format::Red => {
                let molded =
                    |value: Value<'_>| if let View::None = value.view() { "none".into() } else { value.mold() };
                let parts: Vec<_> = fields
                    .map(|(name, value)| if is_list { molded(value) } else { format!("{name}: {}", molded(value)) })
                    .collect();
                out.extend(format!("[{}]\n", parts.join(" ")).bytes());
            }
            _ => self.row(out, fields.map(|(_, value)| value))?,
        }
        Ok(())
    }

    fn cell<'a>(&self, value: Value<'a>) -> Result<Cow<'a, str>> {
        let text = match value.view() {
            View::None => return Ok("".into()),
            View::Bytes(bytes) => return Ok(json::hex(&bytes).into()),
            View::Text(text) => text,
            View::Char(_) | View::Word(_) => value.to_string().into(),
            View::Other => value.mold().into(),
            _ => {
                let mut text = Vec::new();
                self.json(&mut text, value)?;
                return Ok(String::from_utf8_lossy(&text).trim_matches('"').to_string().into());
            }
        };
        let is_formula = text.starts_with(['=', '+', '-', '@', '\t', '\r']) && !is_signed_number(&text);
        Ok(if is_formula && !self.flags.no_formula_guard { format!("'{text}").into() } else { text })
    }

    fn row<'a>(&mut self, out: &mut Vec<u8>, values: impl Iterator<Item = Value<'a>>) -> Result<()> {
        /// Gives the writer all the room that it may need.
        fn append(out: &mut Vec<u8>, room: usize, write: impl FnOnce(&mut [u8]) -> usize) {
            let start = out.len();
            out.resize(start + room, 0);
            let written = write(&mut out[start..]);
            out.truncate(start + written);
        }
        for (index, value) in values.enumerate() {
            let text = self.cell(value)?;
            append(out, 2 * text.len() + 4, |room| {
                let separated = if index > 0 { self.table.delimiter(room).1 } else { 0 };
                separated + self.table.field(text.as_bytes(), &mut room[separated..]).2
            });
        }
        append(out, 4, |room| self.table.terminator(room).1);
        Ok(())
    }
}

/// Whether a text is a lone sign, or a sign and a number, which may have separators or `%`.
fn is_signed_number(text: &str) -> bool {
    let Some(rest) = text.strip_prefix(['+', '-']) else { return false };
    let number = rest.strip_suffix('%').unwrap_or(rest);
    let is_grouped = number.chars().all(|it| it.is_ascii_digit() || ".,'_ \u{A0}".contains(it));
    let has_exponent =
        || number.starts_with(|it: char| it.is_ascii_digit() || it == '.') && number.parse::<f64>().is_ok();
    rest.is_empty() || number.contains(|it: char| it.is_ascii_digit()) && (is_grouped || has_exponent())
}
