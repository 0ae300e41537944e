//! The arguments of `read` and `read_lines`.

use std::path::PathBuf;

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyList, PyString, PyTuple};
use rulemill::records::{Encoding, Framing, Newlines, Source};

use crate::job::{Job, Running};
use crate::{column, sources};

/// What a table is read from.
pub enum Given {
    Files(Vec<File>),
    Lines(Py<PyAny>),
    Column(Py<PyAny>),
}

pub enum File {
    Path(PathBuf),
    Open(Py<PyAny>),
}

impl Given {
    /// A path, an open file, or a list of those.
    pub fn files(source: &Bound<'_, PyAny>) -> PyResult<Given> {
        let is_several = source.is_instance_of::<PyList>() || source.is_instance_of::<PyTuple>();
        let files = if is_several {
            source
                .try_iter()?
                .map(|file| File::of(&file?))
                .collect::<PyResult<_>>()?
        } else {
            vec![File::of(source)?]
        };
        Ok(Given::Files(files))
    }

    /// A column of Arrow, or any iterable of lines.
    pub fn lines(lines: &Bound<'_, PyAny>) -> PyResult<Given> {
        if lines.is_instance_of::<PyString>() || lines.is_instance_of::<PyBytes>() {
            return Err(PyTypeError::new_err(
                "read_lines takes an iterable of lines; for one text, give read an io.StringIO",
            ));
        }
        let given = if column::is_column(lines)? {
            Given::Column
        } else {
            Given::Lines
        };
        Ok(given(lines.clone().unbind()))
    }

    /// Whether reading it spends it.
    pub fn is_spent_by_reading(&self, py: Python<'_>) -> PyResult<bool> {
        match self {
            Given::Files(files) => Ok(files.iter().any(|file| matches!(file, File::Open(_)))),
            Given::Lines(lines) => lines.bind(py).hasattr("__next__"),
            Given::Column(column) => Ok(!column.bind(py).hasattr("__len__")?),
        }
    }

    /// Its sources for one run. Of lines, at most `most` are fetched at once.
    pub fn sources(&self, py: Python<'_>, running: &Running, most: usize) -> PyResult<Vec<Source>> {
        let open = |file: &File| match file {
            File::Path(path) => Ok(Source::path(path)),
            File::Open(file) => sources::open_file(file.bind(py), &running.unreadable),
        };
        match self {
            Given::Files(files) => files.iter().map(open).collect(),
            Given::Lines(lines) => Ok(vec![sources::lines(
                lines.bind(py),
                most,
                &running.unreadable,
            )?]),
            Given::Column(column) => Ok(vec![column::column(column.bind(py), most)?]),
        }
    }
}

impl File {
    fn of(file: &Bound<'_, PyAny>) -> PyResult<File> {
        if file.is_instance_of::<PyString>() || file.hasattr("__fspath__")? {
            file.extract().map(File::Path)
        } else if file.hasattr("read")? {
            Ok(File::Open(file.clone().unbind()))
        } else {
            Err(PyTypeError::new_err(format!(
                "a source is a path, a list of paths or an open file, not {}; read_lines takes lines",
                file.get_type().name()?
            )))
        }
    }
}

/// Applies the keyword arguments to a job.
pub fn configure(
    mut job: Job,
    given: &Given,
    arguments: Option<&Bound<'_, PyDict>>,
) -> PyResult<Job> {
    let mut reader = job.reader;
    for (name, value) in arguments
        .into_iter()
        .flatten()
        .filter(|(_, value)| !value.is_none())
    {
        let name: &str = name.extract()?;
        let drops_values = matches!(name, "skip" | "skip_blank" | "header") && value.is_truthy()?;
        if drops_values && matches!(given, Given::Column(_)) {
            return Err(PyValueError::new_err(format!(
                "a column gives a row for each value, so it takes no {name}"
            )));
        }
        reader = match (name, given) {
            ("encoding", _) => reader.encoding(encoding(value.extract()?)?),
            ("lossy", _) => reader.lossy(value.extract()?),
            ("skip", _) => reader.skip(value.extract()?),
            ("skip_blank", _) => reader.skip_blank(value.extract()?),
            ("header", _) => reader.header(value.extract()?),
            ("threads", _) => match value.extract()? {
                0 => return Err(PyValueError::new_err("threads must be 1 or more")),
                threads => reader.threads(threads),
            },
            ("newlines", Given::Files(_)) => reader.newlines(newlines(value.extract()?)?),
            ("decompress", Given::Files(_)) => reader.decompress(value.extract()?),
            ("on_mismatch" | "on_error", _) if !value.is_callable() => {
                return Err(PyTypeError::new_err(format!("{name} must be a function")));
            }
            ("on_mismatch", _) => {
                job.on_mismatch = Some(value.unbind());
                reader
            }
            ("on_error", _) => {
                job.on_error = Some(value.unbind());
                reader
            }
            _ => {
                return Err(PyTypeError::new_err(format!(
                    "unexpected keyword argument {name:?}"
                )));
            }
        };
    }
    job.reader = reader;
    Ok(job)
}

pub fn framing(by: &str) -> PyResult<Framing> {
    match by {
        "lines" => Ok(Framing::Lines),
        "each" => Ok(Framing::Each),
        "find" => Ok(Framing::Find),
        "whole" => Ok(Framing::Whole),
        _ => Err(PyValueError::new_err(
            "by must be 'lines', 'each', 'find' or 'whole'",
        )),
    }
}

pub fn encoding(name: &str) -> PyResult<Encoding> {
    name.parse()
        .map_err(|why| PyValueError::new_err(format!("encoding: {why}")))
}

fn newlines(name: &str) -> PyResult<Newlines> {
    match name {
        "auto" => Ok(Newlines::Auto),
        "keep" => Ok(Newlines::Keep),
        "lf" => Ok(Newlines::Lf),
        _ => Err(PyValueError::new_err(
            "newlines must be 'auto', 'keep' or 'lf'",
        )),
    }
}
