//! Python's files and iterables as the library's sources. They only fetch: the library decodes and splits.

use std::io::{self, Cursor, Read};

use pyo3::exceptions::{PyBlockingIOError, PyTypeError};
use pyo3::prelude::*;
use pyo3::pybacked::{PyBackedBytes, PyBackedStr};
use pyo3::types::{PyByteArray, PyBytes, PyIterator, PyMemoryView, PyString};
use rulemill::records::host::{ListLines, Listed};
use rulemill::records::{Encoding, Source};

use crate::worker::Raised;

/// What the library calls a source that has no name.
pub const UNNAMED: &str = "<input>";
/// How much is asked of a file at once.
const PIECE: usize = 1 << 16;

/// An open file, which is read as a file on disk is. The library's error for what it raises is kept in `raised`.
pub fn open_file(file: &Bound<'_, PyAny>, raised: &Raised) -> PyResult<Source> {
    let py = file.py();
    let name = file
        .getattr("name")
        .and_then(|name| name.extract::<String>());
    let read = read_method(file)?;
    let reader = Pieces::new(Fetch::Read(read.unbind()), raised);
    let source = Source::reader(name.as_deref().unwrap_or(UNNAMED), reader);
    // Text that the file has decoded comes as UTF-8, whatever the encoding that was asked for.
    let is_decoded = file.is_instance(&py.import("io")?.getattr("TextIOBase")?)?;
    Ok(if is_decoded {
        source.in_encoding(Encoding::UTF_8)
    } else {
        source
    })
}

/// What `each` and `find` take. Only an open file of text is read as people save it.
pub fn stream(source: &Bound<'_, PyAny>, is_text: bool, raised: &Raised) -> PyResult<Source> {
    let py = source.py();
    let is_one_piece = source.is_instance_of::<PyString>() || source.is_instance_of::<PyBytes>();
    let fetch = if is_one_piece {
        Fetch::Iterate(
            pyo3::types::PyTuple::new(py, [source])?
                .try_iter()?
                .unbind(),
        )
    } else if source.is_instance_of::<PyByteArray>() || source.is_instance_of::<PyMemoryView>() {
        return stream(&py.get_type::<PyBytes>().call1((source,))?, is_text, raised);
    } else if source.hasattr("read")? && is_text {
        return Ok(open_file(source, raised)?.in_encoding(Encoding::UTF_8));
    } else if source.hasattr("read")? {
        Fetch::Read(read_method(source)?.unbind())
    } else {
        Fetch::Iterate(source.try_iter()?.unbind())
    };
    Ok(Source::verbatim(UNNAMED, Pieces::new(fetch, raised)))
}

/// `read1` where there is one, since it gives what has arrived. Only a file's own class is asked for it: a wrapper
/// that decodes would pass the call on to the file beneath it.
fn read_method<'py>(file: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
    file.getattr(if file.get_type().hasattr("read1")? {
        "read1"
    } else {
        "read"
    })
}

/// Where pieces come from.
enum Fetch {
    /// A method that gives an empty piece at the end.
    Read(Py<PyAny>),
    Iterate(Py<PyIterator>),
}

/// A `str` or `bytes`, which can be read without the GIL.
enum Piece {
    Text(PyBackedStr),
    Bytes(PyBackedBytes),
}

impl Piece {
    fn of(object: &Bound<'_, PyAny>) -> PyResult<Piece> {
        if object.is_instance_of::<PyString>() {
            return object.extract().map(Piece::Text);
        }
        match object.extract() {
            Ok(bytes) => Ok(Piece::Bytes(bytes)),
            Err(_) => Err(PyTypeError::new_err(format!(
                "the input must be str or bytes, not {}",
                object.get_type().name()?
            ))),
        }
    }
}

impl AsRef<[u8]> for Piece {
    fn as_ref(&self) -> &[u8] {
        match self {
            Piece::Text(text) => text.as_bytes(),
            Piece::Bytes(bytes) => bytes,
        }
    }
}

struct Pieces {
    fetch: Fetch,
    present: Option<Cursor<Piece>>,
    raised: Raised,
}

impl Pieces {
    fn new(fetch: Fetch, raised: &Raised) -> Pieces {
        Pieces {
            fetch,
            present: None,
            raised: raised.clone(),
        }
    }

    /// The next piece; `None` at the end.
    fn fetch(&self, py: Python<'_>) -> PyResult<Option<Piece>> {
        match &self.fetch {
            Fetch::Iterate(pieces) => pieces
                .bind(py)
                .clone()
                .next()
                .map(|piece| Piece::of(&piece?))
                .transpose(),
            Fetch::Read(read) => {
                let piece = read.bind(py).call1((PIECE,))?;
                if piece.is_none() {
                    return Err(PyBlockingIOError::new_err(
                        "the file does not block, and has nothing to read yet",
                    ));
                }
                Ok(Some(Piece::of(&piece)?).filter(|piece| !piece.as_ref().is_empty()))
            }
        }
    }
}

impl Read for Pieces {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self
                .present
                .as_mut()
                .map_or(Ok(0), |present| present.read(buffer))?
            {
                0 if !buffer.is_empty() => {}
                count => return Ok(count),
            }
            match self
                .raised
                .attempt(|py| self.fetch(py))
                .ok_or_else(has_raised)?
            {
                Some(piece) => self.present = Some(Cursor::new(piece)),
                None => return Ok(0),
            }
        }
    }
}

/// The lines of an iterable, of which at most `most` are fetched at once.
pub fn lines(lines: &Bound<'_, PyAny>, most: usize, raised: &Raised) -> PyResult<Source> {
    Ok(Source::lines(
        UNNAMED,
        Lines {
            lines: lines.try_iter()?.unbind(),
            most,
            raised: raised.clone(),
        },
    ))
}

struct Lines {
    lines: Py<PyIterator>,
    most: usize,
    raised: Raised,
}

impl ListLines for Lines {
    fn next(&mut self, listed: &mut Listed) -> io::Result<()> {
        let fetched = self.raised.attempt(|py| {
            for line in self.lines.bind(py).clone().take(self.most) {
                match Piece::of(&line?)? {
                    Piece::Text(text) => listed.push_text(&text),
                    Piece::Bytes(bytes) => listed.push_bytes(&bytes),
                }
                if listed.is_full() {
                    break;
                }
            }
            Ok(())
        });
        fetched.ok_or_else(has_raised)
    }
}

fn has_raised() -> io::Error {
    io::Error::other("Python has raised an exception")
}
