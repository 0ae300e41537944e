//! `rulemill.Table`: what `read` gives.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use arrow_array::{ArrayIterator, ArrayRef, RecordBatch, StructArray};
use arrow_schema::{ArrowError, DataType, Field, SchemaRef};
use pyo3::exceptions::{PyKeyboardInterrupt, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyCapsule, PyDict};
use pyo3_arrow::ffi::{to_schema_pycapsule, to_stream_pycapsule};
use rulemill::records::{Batches, Source};

use crate::job::{Job, Running};
use crate::nesting::{call_out, is_nested};
use crate::reading::{self, Given};
use crate::records::Records;

/// The most lines that are fetched ahead of an iterator of records.
const LINES_AHEAD: usize = 1024;

/// The records of some files or lines, not yet read. Iterate over it, or give it to polars, pyarrow or DuckDB.
#[pyclass(frozen, module = "rulemill")]
pub struct Table {
    job: Job,
    given: Given,
    has_header: bool,
    is_spent: AtomicBool,
    /// A stream that has read a header for the schema's sake, from a source that cannot be read again.
    begun: Mutex<Option<Stream>>,
}

impl Table {
    pub fn new(
        py: Python<'_>,
        job: Job,
        given: Given,
        arguments: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Table> {
        let job = reading::configure(job, &given, arguments)?;
        let header = arguments
            .map(|arguments| arguments.get_item("header"))
            .transpose()?
            .flatten();
        // Reading no source finds what cannot work together.
        Records::new(py, &job, |_| Ok(Vec::new()))?;
        Ok(Table {
            job,
            given,
            has_header: header.map_or(Ok(false), |header| header.is_truthy())?,
            is_spent: AtomicBool::new(false),
            begun: Mutex::new(None),
        })
    }

    fn sources(
        &self,
        py: Python<'_>,
        running: &Running,
        most_lines: usize,
    ) -> PyResult<Vec<Source>> {
        if self.given.is_spent_by_reading(py)? && self.is_spent.swap(true, Ordering::Relaxed) {
            return Err(PyValueError::new_err(
                "the source is spent: an open file or an iterator can be read only once, even if only for the names in its header, and a path any number of times",
            ));
        }
        self.given.sources(py, running, most_lines)
    }

    /// Begins to read, or with no `sources` only works the schema out.
    fn stream(&self, py: Python<'_>, has_sources: bool) -> PyResult<Stream> {
        let (reader, running) = self.job.begin(py);
        let sources = if has_sources {
            self.sources(py, &running, usize::MAX)?
        } else {
            Vec::new()
        };
        let batches = py
            .detach(|| reader.batches(sources))
            .map_err(|fault| crate::faults::refusal(py, &fault))?;
        let mut stream = Stream { batches, running };
        // With no header there are no columns and no rows, and the reason would get lost in another library.
        if stream.schema().fields().is_empty() {
            stream.next_batch(py)?;
        }
        Ok(stream)
    }

    fn begun(&self) -> std::sync::MutexGuard<'_, Option<Stream>> {
        self.begun.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[pymethods]
impl Table {
    fn __iter__(&self, py: Python<'_>) -> PyResult<Records> {
        let most_lines = if self.job.has_functions() {
            1
        } else {
            LINES_AHEAD
        };
        Records::new(py, &self.job, |running| {
            self.sources(py, running, most_lines)
        })
    }

    /// The schema, by Arrow's PyCapsule interface. Only a header makes it read anything.
    fn __arrow_c_schema__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        let known = self.begun().as_ref().map(Stream::schema);
        let schema = match known {
            Some(schema) => schema,
            None => {
                let stream = self.stream(py, self.has_header)?;
                let schema = stream.schema();
                if self.has_header && self.given.is_spent_by_reading(py)? {
                    *self.begun() = Some(stream);
                }
                schema
            }
        };
        Ok(to_schema_pycapsule(py, &*schema)?)
    }

    /// The batches, by Arrow's PyCapsule interface.
    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyCapsule>>,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        let begun = self.begun().take();
        let mut stream = begun.map_or_else(|| self.stream(py, true), Ok)?;
        let field = Field::new(
            "",
            DataType::Struct(stream.schema().fields().clone()),
            false,
        );
        let arrays: Box<dyn Iterator<Item = Result<ArrayRef, ArrowError>> + Send> = if is_nested() {
            let batches = std::iter::from_fn(|| stream.next_batch(py).transpose());
            let all: Vec<_> = batches.collect::<PyResult<_>>()?;
            Box::new(all.into_iter().map(|batch| Ok(as_array(batch))))
        } else {
            Box::new(stream)
        };
        Ok(to_stream_pycapsule(
            py,
            Box::new(ArrayIterator::new(arrays, Arc::new(field))),
            requested_schema,
        )?)
    }

    /// A DataFrame whose columns have Arrow's types, so that integers with nulls stay integers. It needs pyarrow.
    fn to_pandas<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        let py = this.py();
        let arguments =
            [("types_mapper", py.import("pandas")?.getattr("ArrowDtype")?)].into_py_dict(py)?;
        let table = call_out(|| py.import("pyarrow")?.call_method1("table", (this,)))?;
        table.call_method("to_pandas", (), Some(&arguments))
    }
}

/// One reading of a table through Arrow.
struct Stream {
    batches: Batches,
    running: Running,
}

impl Stream {
    fn schema(&self) -> SchemaRef {
        self.batches.schema()
    }

    fn next_batch(&mut self, py: Python<'_>) -> PyResult<Option<RecordBatch>> {
        loop {
            match py.detach(|| self.batches.next()).transpose() {
                Ok(batch) => return self.running.check(py).map(|()| batch),
                Err(fault) => self.running.report(py, &fault, Vec::new())?,
            }
        }
    }
}

/// The other library calls this on a thread of its own choosing, with the GIL or without.
impl Iterator for Stream {
    type Item = Result<ArrayRef, ArrowError>;

    fn next(&mut self) -> Option<Self::Item> {
        let next = if is_nested() {
            Err("a table's stream cannot go on inside a function or an iterator that rulemill calls: read it to its end first".into())
        } else {
            Python::try_attach(|py| self.next_batch(py).map_err(|error| describe(py, &error)))
                .unwrap_or_else(|| Err("Python is shutting down".into()))
        };
        match next {
            Ok(batch) => Some(Ok(as_array(batch?))),
            Err(message) => Some(Err(ArrowError::ExternalError(message.into()))),
        }
    }
}

fn as_array(batch: RecordBatch) -> ArrayRef {
    Arc::new(StructArray::from(batch))
}

/// An exception as a C string's text, which is all of it that can pass through Arrow.
fn describe(py: Python<'_>, error: &PyErr) -> String {
    if error.is_instance_of::<PyKeyboardInterrupt>(py) {
        // Raised again, it still stops a program that catches the other library's errors.
        _ = py
            .import("_thread")
            .and_then(|thread| thread.call_method0("interrupt_main"));
    }
    error.to_string().replace('\0', "\\0")
}
