//! `rulemill.Grammar`

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyList, PyString};
use rulemill::records::{Framing, Reader};
use rulemill::{Input, InputKind, Machine, Options, Outcome, Product, Resolver, Schema, lexer};

use crate::errors::{self, Fault, Places};
use crate::faults::Voice;
use crate::job::Job;
use crate::reading;
use crate::records::Records;
use crate::settings::{self, Settings};
use crate::sources;
use crate::table::Table;
use crate::tape::Tape;
use crate::worker::{self, Failure, Raised};

/// Compiled rules. It never changes, can be shared among threads, and pickles.
///
/// Each call starts from the words as the definitions left them.
#[pyclass(frozen, module = "rulemill")]
pub struct Grammar {
    compiled: rulemill::Grammar,
    settings: Arc<Settings>,
    is_stateless: bool,
    /// The workers that are not running, so that a call finds one warm.
    #[expect(
        clippy::vec_box,
        reason = "a worker is large, and moves in and out whole"
    )]
    idle: Mutex<Vec<Box<Worker>>>,
}

struct Worker {
    machine: Machine,
    tape: Tape,
    raised: Raised,
}

/// An input, as the grammar reads it.
#[derive(Clone, Copy)]
enum Given<'a> {
    Text(&'a str),
    Bytes(&'a [u8]),
}

#[pymethods]
impl Grammar {
    #[new]
    #[pyo3(signature = (source, **options))]
    fn new(py: Python<'_>, source: &str, options: Option<&Bound<'_, PyDict>>) -> PyResult<Grammar> {
        Grammar::build(py, Options::new(), options, |options| {
            options.compile(source)
        })
    }

    /// Compiles the inside of one rule block, as `-e` does.
    #[staticmethod]
    #[pyo3(signature = (rules, **options))]
    fn from_rules(
        py: Python<'_>,
        rules: &str,
        options: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Grammar> {
        Grammar::build(py, Options::new(), options, |options| {
            options.compile_rules(rules)
        })
    }

    /// Reads a grammar or a saved program. It may include the files in its own folder and below.
    #[staticmethod]
    #[pyo3(signature = (path, **options))]
    fn from_file(
        py: Python<'_>,
        path: PathBuf,
        options: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Grammar> {
        let contents = py
            .import("pathlib")?
            .call_method1("Path", (&path,))?
            .call_method0("read_bytes")?;
        let bytes: &[u8] = contents.extract()?;
        if rulemill::Program::identify(bytes).map_or(true, |program| program.is_some()) {
            return Grammar::load(py, bytes, options);
        }
        let source = rulemill::records::host::grammar_text(&path.to_string_lossy(), bytes.into());
        let source = source.map_err(|fault| {
            let arguments = (fault.to_string(), fault.line(), fault.column());
            errors::exception(py, "GrammarError", arguments)
        })?;
        let (folder, name) = (
            path.parent().unwrap_or(&path),
            path.file_name().unwrap_or_default().to_string_lossy(),
        );
        let start = Options::new()
            .resolver(Resolver::folder(folder))
            .file_name(&name);
        Grammar::build(py, start, options, |options| options.compile(&source))
    }

    /// Loads what `save` or `rulemill compile` made. The bytes need not be trusted.
    #[staticmethod]
    #[pyo3(signature = (program, **options))]
    fn load(
        py: Python<'_>,
        program: &[u8],
        options: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Grammar> {
        Grammar::build(py, Options::new(), options, |options| options.load(program))
    }

    /// The saved program, with all of its sources.
    fn save(&self) -> Vec<u8> {
        self.compiled.save()
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyAny>, (Vec<u8>,))> {
        let load = py.get_type::<Grammar>().getattr("load")?;
        Ok((
            partial(py, load, self.settings.given.bind(py))?,
            (self.save(),),
        ))
    }

    /// The fields of the records that it yields; or else the words that its rules assign.
    #[getter]
    fn fields(&self) -> Vec<&str> {
        if self.compiled.yields() {
            self.compiled.fields()
        } else {
            self.compiled.words().collect()
        }
    }

    /// What the start rule makes of the whole input, or with `partial` of its beginning.
    ///
    /// That is the value that it yields, or a list if it may yield several. For a rule that cannot yield it is the
    /// collected list, the edited input, a dict of the words that it assigns, or None. Raises `Mismatch`.
    #[pyo3(signature = (input, *, partial = false))]
    fn parse<'py>(&self, input: &Bound<'py, PyAny>, partial: bool) -> PyResult<Bound<'py, PyAny>> {
        let py = input.py();
        let write =
            |outcome: &Outcome<'_>, tape: &mut Tape, given| self.write(outcome, tape, given);
        self.run(input, partial, write, |count, tape| {
            let mut values = tape.take_several(py, count)?;
            match self.compiled.yields_several() {
                true => Ok(PyList::new(py, values)?.into_any()),
                false => Ok(values.pop().unwrap_or_else(|| py.None().into_bound(py))),
            }
        })
    }

    /// Whether `parse` would succeed.
    #[pyo3(signature = (input, *, partial = false))]
    fn matches(&self, input: &Bound<'_, PyAny>, partial: bool) -> PyResult<bool> {
        self.run(
            input,
            partial,
            |outcome, _, _| Ok(outcome.is_match() && outcome.errors().is_empty()),
            |it, _| Ok(it),
        )
    }

    /// The results of applying the start rule again and again to a text, bytes, an open file or an iterable of pieces.
    ///
    /// Where the rule fails, `Mismatch` is raised, or passed to `on_mismatch`; text goes on at the next line.
    #[pyo3(signature = (source, *, on_mismatch = None))]
    fn each(&self, source: &Bound<'_, PyAny>, on_mismatch: Option<Py<PyAny>>) -> PyResult<Records> {
        self.stream(source, Framing::Each, on_mismatch)
    }

    /// The results of its matches anywhere in such a source; for a rule that has none, the text of each match.
    fn find(&self, source: &Bound<'_, PyAny>) -> PyResult<Records> {
        self.stream(source, Framing::Find, None)
    }

    /// The records of a path, a list of paths or an open file, as a lazy `Table`.
    ///
    /// `by` says what one input is: `"lines"`, `"each"`, `"find"` or `"whole"`.
    #[pyo3(signature = (source, by = "lines", **options))]
    fn read(
        &self,
        source: &Bound<'_, PyAny>,
        by: &str,
        options: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Table> {
        let job = self.job(
            Reader::new(&self.compiled).by(reading::framing(by)?),
            Voice::Files,
        );
        Table::new(source.py(), job, reading::Given::files(source)?, options)
    }

    /// The records of any iterable of lines, or of a column of Arrow, as a lazy `Table`.
    ///
    /// A column gives one row for each value, which is all null where that is null or `on_mismatch` has taken it.
    #[pyo3(signature = (lines, **options))]
    fn read_lines(
        &self,
        lines: &Bound<'_, PyAny>,
        options: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Table> {
        let given = reading::Given::lines(lines)?;
        if matches!(given, reading::Given::Column(_)) && self.may_give_several_rows() {
            return Err(PyValueError::new_err(
                "a column gives one row for each value, and this rule may give several; \
                 put them in one record, as in `object [rows: list RULE]`",
            ));
        }
        Table::new(
            lines.py(),
            self.job(Reader::new(&self.compiled), Voice::Files),
            given,
            options,
        )
    }

    fn __repr__(&self) -> String {
        format!(
            "<rulemill.Grammar of {}>",
            self.compiled.rule().unwrap_or("rules")
        )
    }
}

/// A function with some keyword arguments given, which pickles.
pub fn partial<'py>(
    py: Python<'py>,
    function: Bound<'py, PyAny>,
    arguments: &Bound<'py, PyDict>,
) -> PyResult<Bound<'py, PyAny>> {
    py.import("functools")?
        .getattr("partial")?
        .call((function,), Some(arguments))
}

impl Grammar {
    fn build(
        py: Python<'_>,
        start: Options,
        arguments: Option<&Bound<'_, PyDict>>,
        make: impl FnOnce(&Options) -> rulemill::Result<rulemill::Grammar> + Send,
    ) -> PyResult<Grammar> {
        let (options, settings) = settings::read(py, start, arguments)?;
        let compiled = py
            .detach(|| make(&options))
            .map_err(|error| errors::in_source(py, &error))?;
        if !compiled.printed().is_empty() {
            py.import("sys")?
                .getattr("stdout")?
                .call_method1("write", (compiled.printed(),))?;
        }
        let grammar = Grammar {
            is_stateless: compiled.is_stateless(),
            compiled,
            settings: Arc::new(settings),
            idle: Mutex::default(),
        };
        grammar.rest(grammar.hire(py)?);
        Ok(grammar)
    }

    fn hire(&self, py: Python<'_>) -> PyResult<Box<Worker>> {
        let idle = self
            .idle
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .pop();
        idle.map_or_else(
            || {
                let raised = Raised::default();
                let machine =
                    py.detach(|| worker::machine(&self.compiled, &self.settings, &raised));
                let machine = machine.map_err(|error| errors::in_source(py, &error))?;
                Ok(Box::new(Worker {
                    machine,
                    tape: Tape::default(),
                    raised,
                }))
            },
            Ok,
        )
    }

    fn rest(&self, mut worker: Box<Worker>) {
        worker.tape.clear();
        if !self.is_stateless {
            worker.machine.reset();
        }
        self.idle
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .push(worker);
    }

    fn given<'a>(&self, input: &'a Bound<'_, PyAny>) -> PyResult<Given<'a>> {
        let is_binary = self.compiled.input_kind() == InputKind::Binary;
        if let Ok(text) = input.cast::<PyString>() {
            let text = text.to_str()?;
            return Ok(if is_binary {
                Given::Bytes(text.as_bytes())
            } else {
                Given::Text(text)
            });
        }
        let bytes = input
            .cast::<PyBytes>()
            .map_err(|_| pyo3::exceptions::PyTypeError::new_err("the input must be str or bytes"))?
            .as_bytes();
        match str::from_utf8(if is_binary { &[] } else { bytes }) {
            _ if is_binary => Ok(Given::Bytes(bytes)),
            Ok(text) => Ok(Given::Text(text)),
            Err(error) => {
                Err(
                    pyo3::exceptions::PyUnicodeDecodeError::new_utf8(input.py(), bytes, error)?
                        .into(),
                )
            }
        }
    }

    /// Runs an input and `write`s its outcome without the GIL, and then `read`s that with it.
    fn run<'a, W: Send, T>(
        &self,
        input: &'a Bound<'_, PyAny>,
        partial: bool,
        write: impl FnOnce(&Outcome<'_>, &mut Tape, Given<'a>) -> Result<W, Failure> + Send,
        read: impl FnOnce(W, &mut Tape) -> PyResult<T>,
    ) -> PyResult<T> {
        let (py, given) = (input.py(), self.given(input)?);
        let mut worker = self.hire(py)?;
        let Worker {
            machine,
            tape,
            raised,
        } = &mut *worker;
        let written = py.detach(|| {
            let block = match given {
                Given::Text(text) if self.compiled.input_kind() == InputKind::Block => Some(
                    lexer::load_within(text, self.settings.limits)
                        .map_err(|error| Failure::Error(error, None))?,
                ),
                _ => None,
            };
            let input = match (&block, given) {
                (Some(block), _) => Input::from(block),
                (_, Given::Text(text)) => text.into(),
                (_, Given::Bytes(bytes)) => bytes.into(),
            };
            machine.set_partial(partial);
            let outcome = machine.run(input).map_err(|error| {
                let place = error
                    .position()
                    .map(|position| self.places(given).of(position));
                Failure::Error(error, place)
            })?;
            write(&outcome, tape, given)
        });
        let result = raised.check().and_then(|()| match written {
            Ok(written) => read(written, tape),
            Err(failure) => Err(failure.into_exception(py, tape)),
        });
        self.rest(worker);
        result
    }

    fn places<'a>(&self, given: Given<'a>) -> Places<'a> {
        match given {
            Given::Text(text) if self.compiled.input_kind() == InputKind::Text => {
                Places::new(Some(text))
            }
            _ => Places::new(None),
        }
    }

    /// Writes the results of `parse`, and says how many they are.
    fn write(
        &self,
        outcome: &Outcome<'_>,
        tape: &mut Tape,
        given: Given<'_>,
    ) -> Result<usize, Failure> {
        let size = match given {
            Given::Text(text) => text.len(),
            Given::Bytes(bytes) => bytes.len(),
        };
        let most = worker::most_bytes(&self.settings, size);
        let count = if outcome.is_match() {
            write_product(outcome, tape, most).ok_or(Failure::TooLarge)?
        } else {
            0
        };
        let mut reasons = outcome.errors();
        if outcome.rule_matched() || reasons.is_empty() {
            reasons.extend(outcome.explain());
        }
        if reasons.is_empty() {
            return Ok(count);
        }
        let mut places = self.places(given);
        Err(Failure::Mismatch(
            reasons
                .iter()
                .map(|why| Fault::new(why, places.of(why.position())))
                .collect(),
            count,
        ))
    }

    fn job(&self, reader: Reader, voice: Voice) -> Job {
        Job::new(reader, Some(self.settings.clone()), voice)
    }

    fn may_give_several_rows(&self) -> bool {
        let lists_records =
            |schema| matches!(schema, Schema::List(item) if matches!(*item, Schema::Record(_)));
        self.compiled.yields_several() || self.compiled.schema().is_some_and(lists_records)
    }

    fn stream(
        &self,
        source: &Bound<'_, PyAny>,
        framing: Framing,
        on_mismatch: Option<Py<PyAny>>,
    ) -> PyResult<Records> {
        let reader = Reader::new(&self.compiled).by(framing).as_a_stream();
        let mut job = self.job(reader, Voice::Stream);
        job.on_mismatch = on_mismatch;
        let is_text = self.compiled.input_kind() == InputKind::Text;
        Records::new(source.py(), &job, |running| {
            Ok(vec![sources::stream(source, is_text, &running.unreadable)?])
        })
    }
}

/// Writes what a match gives, and says how many values that is; `None` if one is larger than `most` bytes.
fn write_product(outcome: &Outcome<'_>, tape: &mut Tape, most: usize) -> Option<usize> {
    let is_whole = match outcome.product() {
        Product::Results => {
            return outcome.results().try_fold(0, |count, value| {
                tape.push(value, most).then_some(count + 1)
            });
        }
        Product::Collected => tape.push(outcome.collected()?, most),
        Product::Input => tape.push(outcome.input(), most),
        Product::Words => tape.push_dict(outcome.words(), most),
        _ => return Some(0),
    };
    is_whole.then_some(1)
}
