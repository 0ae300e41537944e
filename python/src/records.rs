//! The iterator of `Grammar.each` and `Grammar.find`.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, TryLockError};

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyIterator, PyString};
use rulemill::stream::{Record, Stream};

use crate::errors::Fault;
use crate::settings::Settings;
use crate::tape::Tape;
use crate::worker::{self, Failure, Raised};

/// How many records are matched each time the GIL is let go.
const BATCH: usize = 512;

/// The results of a stream. After an exception for one record, it goes on with the next.
#[pyclass(frozen, module = "rulemill")]
pub struct Records {
    state: Mutex<State>,
    pieces: Py<PyIterator>,
    on_mismatch: Option<Py<PyAny>>,
}

struct State {
    grammar: rulemill::Grammar,
    settings: Arc<Settings>,
    stream: Stream,
    tape: Tape,
    raised: Raised,
    /// What has been matched and not given: how many values of the tape come next, or a failure.
    ready: VecDeque<Result<usize, Failure>>,
}

impl Records {
    pub fn new(
        grammar: rulemill::Grammar,
        settings: Arc<Settings>,
        (stream, tape, raised): (Stream, Tape, Raised),
        pieces: Py<PyIterator>,
        on_mismatch: Option<Py<PyAny>>,
    ) -> Records {
        let state = State {
            grammar,
            settings,
            stream,
            tape,
            raised,
            ready: VecDeque::new(),
        };
        Records {
            state: Mutex::new(state),
            pieces,
            on_mismatch,
        }
    }
}

#[pymethods]
impl Records {
    fn __iter__(this: Bound<'_, Self>) -> Bound<'_, Self> {
        this
    }

    fn __next__<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let mut guard = match self.state.try_lock() {
            Ok(guard) => guard,
            Err(TryLockError::Poisoned(poisoned)) => poisoned.into_inner(),
            Err(TryLockError::WouldBlock) => {
                return Err(PyValueError::new_err("the iterator is running already"));
            }
        };
        let state = &mut *guard;
        loop {
            match state.ready.pop_front() {
                Some(Ok(0)) => {}
                Some(Ok(count)) => {
                    state.ready.push_front(Ok(count - 1));
                    return state.tape.take(py).map(Some);
                }
                Some(Err(failure @ Failure::Mismatch(..)))
                    if let Some(on_mismatch) = &self.on_mismatch =>
                {
                    on_mismatch.call1(
                        py,
                        (failure.into_exception(py, &mut state.tape).into_value(py),),
                    )?;
                }
                Some(Err(failure)) => {
                    // An error ends its batch, so what Python has raised is its cause.
                    let cause = if state.ready.is_empty() {
                        state.raised.check().err()
                    } else {
                        None
                    };
                    return Err(
                        cause.unwrap_or_else(|| failure.into_exception(py, &mut state.tape))
                    );
                }
                None if state.stream.has_ended() => return state.raised.check().map(|()| None),
                None => {
                    state.raised.check()?;
                    py.check_signals()?;
                    py.detach(|| state.match_some());
                    if state.ready.is_empty() && !state.stream.has_ended() {
                        self.feed(py, &mut state.stream)?;
                    }
                }
            }
        }
    }
}

impl Records {
    fn feed(&self, py: Python<'_>, stream: &mut Stream) -> PyResult<()> {
        match &self.pieces.bind(py).clone().next().transpose()? {
            None => stream.finish(),
            Some(piece) if let Ok(text) = piece.cast::<PyString>() => {
                stream.feed_text(text.to_str()?)
            }
            Some(piece) => stream.feed(piece.cast::<PyBytes>()?.as_bytes()),
        }
        Ok(())
    }
}

impl State {
    fn match_some(&mut self) {
        self.tape.clear();
        // A Python function must not be called for a record before the last has been given.
        for _ in 0..if self.settings.functions.is_empty() {
            BATCH
        } else {
            1
        } {
            let result = match self.stream.next_record() {
                Ok(None) => return,
                Ok(Some(record)) => write(&self.grammar, &self.settings, record, &mut self.tape),
                Err(error) => Err(Failure::Error(error, None)),
            };
            let is_last = matches!(result, Err(Failure::Error(..) | Failure::TooLarge));
            self.ready.push_back(result);
            if is_last {
                return;
            }
        }
    }
}

fn write(
    grammar: &rulemill::Grammar,
    settings: &Settings,
    record: Record<'_>,
    tape: &mut Tape,
) -> Result<usize, Failure> {
    let (outcome, most) = (
        record.outcome(),
        worker::most_bytes(settings, record.as_bytes().len()),
    );
    let written = if record.is_match() {
        worker::write_results(grammar, &outcome, tape, most)?
    } else {
        Some(0)
    };
    let count = written.unwrap_or_else(|| {
        match record.as_str() {
            Some(_) => tape.push_text(&String::from_utf8_lossy(&record.edited())),
            None => tape.push_bytes(&record.edited()),
        }
        1
    });
    let mut reasons = outcome.errors();
    if record.is_match() && reasons.is_empty() {
        return Ok(count);
    }
    if reasons.is_empty() {
        reasons.extend(outcome.explain());
    }
    let place = |position| {
        let at = record.locate(position);
        (at.line(), at.column())
    };
    let mut faults: Vec<_> = reasons
        .iter()
        .map(|why| Fault::new(why, place(why.position())))
        .collect();
    faults.extend(
        reasons
            .is_empty()
            .then(|| Fault::plain("the rule matches here, but takes nothing", place(0))),
    );
    Err(Failure::Mismatch(faults, count))
}
