//! `rulemill.Template`

use std::sync::{Mutex, PoisonError};

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyString};
use rulemill::records::{Encoding, Framing, Reader};
use rulemill::template::{self, Case, Notation, Options, Splitter};

use crate::errors::{self, Fault};
use crate::faults::Voice;
use crate::job::Job;
use crate::reading::{self, Given};
use crate::records::Records;
use crate::sources;
use crate::table::Table;
use crate::tape::Tape;
use crate::worker::Failure;

/// A REXX, Lisp or Forth template, which splits a line into fields. It can be shared among threads, and pickles.
#[pyclass(frozen, module = "rulemill")]
pub struct Template {
    compiled: template::Template,
    is_strict: bool,
    encoding: Option<Encoding>,
    /// The arguments that a saved template does not hold.
    unsaved: Py<PyDict>,
    idle: Mutex<Vec<(Splitter, Tape)>>,
}

#[pymethods]
impl Template {
    #[new]
    #[pyo3(signature = (source, **options))]
    fn new(
        py: Python<'_>,
        source: &str,
        options: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Template> {
        Template::build(py, options, |options| options.compile(source))
    }

    /// Loads what `save` or `rulemill compile --template` made.
    #[staticmethod]
    #[pyo3(signature = (program, **options))]
    fn load(
        py: Python<'_>,
        program: &[u8],
        options: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Template> {
        Template::build(py, options, |options| options.load(program))
    }

    /// The saved program.
    fn save(&self) -> Vec<u8> {
        self.compiled.save()
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyAny>, (Vec<u8>,))> {
        let load = py.get_type::<Template>().getattr("load")?;
        Ok((
            crate::grammar::partial(py, load, self.unsaved.bind(py))?,
            (self.save(),),
        ))
    }

    /// The names of its fields.
    #[getter]
    fn fields(&self) -> Vec<&str> {
        self.compiled.names().collect()
    }

    /// The fields of one line or record, without its end: a dict, or in Forth's notation a list.
    fn split<'py>(&self, line: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let idle = self
            .idle
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .pop();
        let (mut splitter, mut tape) =
            idle.unwrap_or_else(|| (Splitter::new(&self.compiled), Tape::default()));
        // A line takes less time than letting the GIL go would.
        let (record, text) = match line.cast::<PyString>() {
            Ok(text) => (splitter.split(text.to_str()?), Some(text.to_str()?)),
            Err(_) => (
                splitter.split_bytes(line.cast::<PyBytes>()?.as_bytes()),
                None,
            ),
        };
        let result = match record {
            Ok(record) if self.is_strict && !record.is_complete() => {
                let fault = Fault::plain(
                    "a pattern is not in this line, or a position lies past its end",
                    (1, 1),
                );
                Err(Failure::Mismatch(vec![fault], 0).into_exception(line.py(), &mut tape))
            }
            Ok(record) => {
                self.write(record, &mut tape);
                tape.take(line.py())
            }
            Err(error) => {
                let before = |start: usize| {
                    text.and_then(|text| text.get(..start))
                        .map_or(start, |it| it.chars().count())
                };
                Err(errors::in_input(
                    line.py(),
                    &error,
                    error.field_span().map(|field| (1, before(field.start) + 1)),
                ))
            }
        };
        tape.clear();
        self.idle
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .push((splitter, tape));
        result
    }

    /// The fields of each line of an open file, or of any iterable of lines.
    fn each(&self, lines: &Bound<'_, PyAny>) -> PyResult<Records> {
        let py = lines.py();
        let lines = match lines.is_instance_of::<PyString>() {
            true => py.import("io")?.call_method1("StringIO", (lines, "\n"))?,
            false => lines.clone(),
        };
        let job = Job::new(self.reader(), None, Voice::Stream);
        Records::new(py, &job, |running| {
            Ok(vec![sources::lines(&lines, 1, &running.unreadable)?])
        })
    }

    /// The records of the lines of a path, a list of paths or an open file, as a lazy `Table`.
    ///
    /// With `record_length`, which is a number or `"rdw"`, the file has records of that length and no line ends.
    #[pyo3(signature = (source, by = "lines", *, record_length = None, **options))]
    fn read(
        &self,
        source: &Bound<'_, PyAny>,
        by: &str,
        record_length: Option<&Bound<'_, PyAny>>,
        options: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Table> {
        let framing = match (reading::framing(by)?, record_length) {
            (framing, None) => framing,
            (Framing::Lines, Some(length)) if length.eq("rdw")? => Framing::Rdw,
            (Framing::Lines, Some(length)) => Framing::Fixed(length.extract()?),
            _ => return Err(PyValueError::new_err("record_length takes the place of by")),
        };
        Table::new(
            source.py(),
            self.job(framing),
            Given::files(source)?,
            options,
        )
    }

    /// The records of any iterable of lines, or of a column of Arrow, as a lazy `Table`.
    #[pyo3(signature = (lines, **options))]
    fn read_lines(
        &self,
        lines: &Bound<'_, PyAny>,
        options: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Table> {
        Table::new(
            lines.py(),
            self.job(Framing::Lines),
            Given::lines(lines)?,
            options,
        )
    }

    fn __repr__(&self) -> String {
        format!("<rulemill.Template {:?}>", self.compiled.source())
    }
}

impl Template {
    fn build(
        py: Python<'_>,
        arguments: Option<&Bound<'_, PyDict>>,
        make: impl FnOnce(Options) -> rulemill::Result<template::Template>,
    ) -> PyResult<Template> {
        let (mut options, mut is_strict, unsaved) = (Options::new(), false, PyDict::new(py));
        let mut encoding = None;
        for (name, value) in arguments
            .into_iter()
            .flatten()
            .filter(|(_, value)| !value.is_none())
        {
            let name: &str = name.extract()?;
            match name {
                "notation" => options = options.notation(notation(value.extract()?)?),
                "fold" => options = options.case(case(value.extract()?)?),
                "caseless" => options = options.caseless(value.extract()?),
                "presets" => {
                    options = crate::settings::texts(&value)?
                        .iter()
                        .fold(options, |all, (name, text)| all.set(name, text))
                }
                "strict" => is_strict = value.extract()?,
                "count_bytes" => options = options.count_bytes(value.extract()?),
                "encoding" => encoding = Some(reading::encoding(value.extract()?)?),
                _ => {
                    return Err(PyTypeError::new_err(format!(
                        "unexpected keyword argument {name:?}"
                    )));
                }
            }
            if matches!(name, "strict" | "count_bytes" | "encoding") {
                unsaved.set_item(name, value)?;
            }
        }
        if let Some(encoding) = encoding {
            options = options.codec(rulemill::records::host::template_codec(encoding));
        }
        let compiled = make(options).map_err(|error| errors::in_source(py, &error))?;
        Ok(Template {
            compiled,
            is_strict,
            encoding,
            unsaved: unsaved.unbind(),
            idle: Mutex::default(),
        })
    }

    fn reader(&self) -> Reader {
        Reader::with_template(&self.compiled).strict(self.is_strict)
    }

    /// The job of `read`, in the template's own encoding unless that is given another.
    fn job(&self, framing: Framing) -> Job {
        let mut reader = self.reader().by(framing);
        if let Some(encoding) = self.encoding {
            reader = reader.encoding(encoding);
        }
        Job::new(reader, None, Voice::Files)
    }

    fn write(&self, record: template::Record<'_>, tape: &mut Tape) {
        // Fields are scalars, which are never too large.
        if self.compiled.notation() == Notation::Forth {
            tape.push_list(record.fields().map(|(_, value)| value), usize::MAX);
        } else {
            tape.push_dict(record.fields(), usize::MAX);
        }
    }
}

fn notation(name: &str) -> PyResult<Notation> {
    match name {
        "rexx" => Ok(Notation::Rexx),
        "lisp" => Ok(Notation::Lisp),
        "forth" => Ok(Notation::Forth),
        _ => Err(PyValueError::new_err(
            "notation must be 'rexx', 'lisp' or 'forth'",
        )),
    }
}

fn case(name: &str) -> PyResult<Case> {
    match name {
        "upper" => Ok(Case::Upper),
        "lower" => Ok(Case::Lower),
        _ => Err(PyValueError::new_err("fold must be 'upper' or 'lower'")),
    }
}
