//! Values and records, in the chosen format.

use clap::{Args, ValueEnum};
use rulemill::{Type, Value, View};

use super::table::Table;
use super::{json, too_large};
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
    table: Table,
    /// What stands before each field's value in a JSON object.
    keys: Vec<Vec<u8>>,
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
        let columns: Vec<_> = names.map(String::from).collect();
        let keys = columns
            .iter()
            .map(String::as_str)
            .enumerate()
            .map(key)
            .collect();
        let table = Table::new(
            if flags.format == Format::Tsv {
                b'\t'
            } else {
                b','
            },
            !flags.no_formula_guard,
            columns,
        );
        Printer {
            flags,
            table,
            keys,
            most: usize::MAX,
        }
    }

    /// The row of names, in a format that has one.
    pub fn header<'a>(flags: FormatFlags, names: impl Iterator<Item = &'a str>) -> Vec<u8> {
        let mut out = Vec::new();
        if flags.is_table() {
            Printer::new(flags, names).table.header(&mut out);
        }
        out
    }

    #[inline]
    fn json(&self, out: &mut Vec<u8>, value: Value<'_>) -> Result<()> {
        if json::write_value(out, value, self.most) {
            Ok(())
        } else {
            Err(too_large())
        }
    }

    /// Writes one value. In a table a block is a row, or a row for each of its values if `splits` and all are blocks.
    pub fn value(&mut self, out: &mut Vec<u8>, value: Value<'_>, splits: bool) -> Result<()> {
        let is_block = |value: Value<'_>| value.datatype() == Type::Block;
        match self.flags.format {
            Format::Jsonl => self.json(out, value)?,
            Format::Red => out.extend(value.mold().bytes()),
            _ if !is_block(value) => return self.table.row(out, [value].into_iter(), self.most),
            _ if splits && value.items().all(is_block) => {
                return value
                    .items()
                    .try_for_each(|row| self.table.row(out, row.items(), self.most));
            }
            _ => return self.table.row(out, value.items(), self.most),
        }
        out.push(b'\n');
        Ok(())
    }

    /// Writes a yielded value. In a table a record or a map is a row under the header, and so is each in a list.
    pub fn result(&mut self, out: &mut Vec<u8>, value: Value<'_>) -> Result<()> {
        let has_keys = |value: Value<'_>| matches!(value.datatype(), Type::Object | Type::Map);
        let lists_records = || {
            (value.items().next().is_some() || !self.table.columns.is_empty())
                && value.items().all(has_keys)
        };
        match value.datatype() {
            _ if !self.flags.is_table() => self.value(out, value, false),
            Type::Object | Type::Map => self.table.keyed_row(out, value, self.most),
            Type::Block if lists_records() => value
                .items()
                .try_for_each(|record| self.table.keyed_row(out, record, self.most)),
            _ => self.value(out, value, false),
        }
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
                let molded = |value: Value<'_>| {
                    if let View::None = value.view() {
                        "none".into()
                    } else {
                        value.mold()
                    }
                };
                let parts: Vec<_> = fields
                    .map(|(name, value)| {
                        if is_list {
                            molded(value)
                        } else {
                            format!("{name}: {}", molded(value))
                        }
                    })
                    .collect();
                out.extend(format!("[{}]\n", parts.join(" ")).bytes());
            }
            _ => self
                .table
                .row(out, fields.map(|(_, value)| value), self.most)?,
        }
        Ok(())
    }
}
