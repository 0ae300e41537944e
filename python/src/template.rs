//! `rulemill.Template`

use std::sync::{Mutex, PoisonError};

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyString};
use rulemill::template::{self, Case, Notation, Options, Splitter};

use crate::errors::{self, Fault};
use crate::tape::Tape;
use crate::worker::Failure;

/// A REXX, Lisp or Forth template, which splits a line into fields. It can be shared among threads, and pickles.
#[pyclass(frozen, module = "rulemill")]
pub struct Template {
    compiled: template::Template,
    is_strict: bool,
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
    fn each<'py>(
        this: &Bound<'py, Self>,
        lines: &Bound<'py, PyAny>,
    ) -> PyResult<Bound<'py, PyAny>> {
        this.py()
            .import("rulemill._pieces")?
            .call_method1("split_lines", (this.getattr("split")?, lines))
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
                "encoding" => {
                    let unknown = |why| PyValueError::new_err(format!("encoding: {why}"));
                    options =
                        options.codec(rulemill::cli::codec(value.extract()?).map_err(unknown)?)
                }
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
        let compiled = make(options).map_err(|error| errors::in_source(py, &error))?;
        Ok(Template {
            compiled,
            is_strict,
            unsaved: unsaved.unbind(),
            idle: Mutex::default(),
        })
    }

    fn write(&self, record: template::Record<'_>, tape: &mut Tape) {
        let is_list = self.compiled.notation() == Notation::Forth;
        if is_list {
            tape.open_list()
        } else {
            tape.open_dict()
        }
        for (name, value) in record.fields() {
            if !is_list {
                tape.push_key(name);
            }
            tape.push(value, usize::MAX);
        }
        tape.close();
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
