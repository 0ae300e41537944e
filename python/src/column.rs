//! A column of Arrow as lines.

use std::io;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayReader, ArrayRef};
use arrow_schema::DataType;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3_arrow::input::AnyArray;
use rulemill::records::Source;
use rulemill::records::host::{ListLines, Listed};

use crate::sources::UNNAMED;

pub fn is_column(object: &Bound<'_, PyAny>) -> PyResult<bool> {
    Ok(object.hasattr("__arrow_c_array__")? || object.hasattr("__arrow_c_stream__")?)
}

/// The values of an array or a stream of strings, or of a table that has no other column.
pub fn column(object: &Bound<'_, PyAny>, most: usize) -> PyResult<Source> {
    let arrays = object.extract::<AnyArray>()?.into_reader()?;
    let field = arrays.field();
    if !holds_lines(field.data_type()) {
        let found = field.data_type();
        return Err(PyTypeError::new_err(format!(
            "lines are one column of strings or binaries, not {found}"
        )));
    }
    Ok(Source::lines(
        UNNAMED,
        Column {
            arrays,
            present: None,
            most,
        },
    ))
}

fn holds_lines(data_type: &DataType) -> bool {
    match data_type {
        DataType::Struct(fields) => matches!(&fields[..], [only] if is_flat(only.data_type())),
        _ => is_flat(data_type),
    }
}

fn is_flat(data_type: &DataType) -> bool {
    use DataType::{Binary, BinaryView, Dictionary, LargeBinary, LargeUtf8, Null, Utf8, Utf8View};
    let values = if let Dictionary(_, values) = data_type {
        values
    } else {
        data_type
    };
    matches!(
        values,
        Utf8 | LargeUtf8 | Utf8View | Binary | LargeBinary | BinaryView | Null
    )
}

struct Column {
    arrays: Box<dyn ArrayReader + Send>,
    present: Option<Rows>,
    /// The most values that are listed at once.
    most: usize,
}

/// What is left of one array.
struct Rows {
    rows: std::ops::Range<usize>,
    nulls: Option<arrow_buffer::NullBuffer>,
    values: ArrayRef,
    /// For a dictionary, where each row's value is.
    keys: Option<Vec<usize>>,
}

impl ListLines for Column {
    fn next(&mut self, listed: &mut Listed) -> io::Result<()> {
        for _ in 0..self.most {
            while self
                .present
                .as_ref()
                .is_none_or(|present| present.rows.is_empty())
            {
                match self.arrays.next().transpose().map_err(io::Error::other)? {
                    Some(array) => self.present = Some(Rows::of(&array)),
                    None => return Ok(()),
                }
            }
            if let Some(present) = &mut self.present {
                present.list_next(listed);
            }
            if listed.is_full() {
                break;
            }
        }
        Ok(())
    }

    fn is_column(&self) -> bool {
        true
    }
}

impl Rows {
    fn of(array: &ArrayRef) -> Rows {
        let column = array.as_struct_opt().map_or(array, |table| table.column(0));
        let nulls = arrow_buffer::NullBuffer::union(
            array.logical_nulls().as_ref(),
            column.logical_nulls().as_ref(),
        );
        let dictionary = column
            .as_any_dictionary_opt()
            .filter(|dictionary| !dictionary.values().is_empty());
        Rows {
            rows: 0..column.len(),
            nulls,
            values: dictionary
                .map_or(column, |dictionary| dictionary.values())
                .clone(),
            keys: dictionary.map(|dictionary| dictionary.normalized_keys()),
        }
    }

    fn list_next(&mut self, listed: &mut Listed) {
        let Some(row) = self.rows.next() else { return };
        let (values, index) = (
            &self.values,
            self.keys.as_ref().map_or(row, |keys| keys[row]),
        );
        match values.data_type() {
            _ if self.nulls.as_ref().is_some_and(|nulls| nulls.is_null(row)) => listed.push_null(),
            DataType::Utf8 => listed.push_text(values.as_string::<i32>().value(index)),
            DataType::LargeUtf8 => listed.push_text(values.as_string::<i64>().value(index)),
            DataType::Utf8View => listed.push_text(values.as_string_view().value(index)),
            DataType::Binary => listed.push_bytes(values.as_binary::<i32>().value(index)),
            DataType::LargeBinary => listed.push_bytes(values.as_binary::<i64>().value(index)),
            DataType::BinaryView => listed.push_bytes(values.as_binary_view().value(index)),
            _ => listed.push_null(),
        }
    }
}
