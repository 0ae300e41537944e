//! The iterator of records: that of `each` and `find`, and that of what `read` gives.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Mutex, TryLockError};

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use rulemill::Value;
use rulemill::records::host::{Driver, Gather, Names, Origin, Sink};
use rulemill::records::{Fault, Source};

use crate::faults::Voice;
use crate::job::{Job, Running};
use crate::tape::Tape;

/// An iterator of records. After an exception for one, it goes on with the next.
#[pyclass(frozen, module = "rulemill")]
pub struct Records(Mutex<State>);

struct State {
    driver: Driver<TapeSink>,
    running: Running,
    batch: Values,
    /// How many of the batch's values have been made into objects.
    taken: usize,
    faults: VecDeque<(Range<usize>, Fault)>,
    /// The records that a grammar has given in spite of the last fault.
    recovered: VecDeque<Py<PyAny>>,
}

impl Records {
    /// Begins a job on the sources that `open` makes.
    pub fn new(
        py: Python<'_>,
        job: &Job,
        open: impl FnOnce(&Running) -> PyResult<Vec<Source>>,
    ) -> PyResult<Records> {
        let (mut reader, running) = job.begin(py);
        // A Python function must not be called for a record before the last has been given.
        if job.has_functions() {
            reader = reader.one_by_one();
        }
        let (sources, growth) = (open(&running)?, job.tape_growth());
        let driver = py.detach(|| {
            reader.drive(sources, || TapeSink {
                batch: Values::default(),
                growth,
            })
        });
        Ok(Records(Mutex::new(State {
            driver: driver.map_err(|fault| crate::faults::refusal(py, &fault))?,
            running,
            batch: Values::default(),
            taken: 0,
            faults: VecDeque::new(),
            recovered: VecDeque::new(),
        })))
    }
}

#[pymethods]
impl Records {
    fn __iter__(this: Bound<'_, Self>) -> Bound<'_, Self> {
        this
    }

    fn __next__<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        match self.0.try_lock() {
            Ok(mut state) => state.next(py),
            Err(TryLockError::Poisoned(poisoned)) => poisoned.into_inner().next(py),
            Err(TryLockError::WouldBlock) => {
                Err(PyValueError::new_err("the iterator is running already"))
            }
        }
    }
}

impl State {
    fn next<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        loop {
            if let Some(record) = self.recovered.pop_front() {
                return Ok(Some(record.into_bound(py)));
            } else if let Some((given, fault)) = self
                .faults
                .pop_front_if(|(given, _)| given.start <= self.taken)
            {
                let results = self.take(py, given.end.saturating_sub(self.taken))?;
                if self.running.voice == Voice::Files {
                    self.recovered
                        .extend(results.iter().map(|result| result.clone().unbind()));
                }
                self.running.report(py, &fault, results)?;
            } else if self.batch.count == 1 && self.taken == 0 {
                return Ok(self.take(py, 1)?.pop());
            } else if self.taken < self.batch.count {
                self.taken += 1;
                return self.batch.tape.take(py).map(Some);
            } else if !self.advance(py)? {
                return Ok(None);
            }
        }
    }

    /// Makes objects of the next values, which may be large.
    fn take<'py>(&mut self, py: Python<'py>, count: usize) -> PyResult<Vec<Bound<'py, PyAny>>> {
        self.taken += count;
        self.batch.tape.take_several(py, count)
    }

    /// Goes on to the next batch. False if there is none.
    fn advance(&mut self, py: Python<'_>) -> PyResult<bool> {
        self.running.check(py)?;
        self.driver.recycle(std::mem::take(&mut self.batch));
        self.taken = 0;
        match py.detach(|| self.driver.next()) {
            None => return self.running.check(py).map(|()| false),
            Some(Ok(mut batch)) => {
                self.faults = batch.take_faults();
                self.batch = batch.output;
            }
            Some(Err(fault)) => self.faults.push_back((0..0, fault)),
        }
        Ok(true)
    }
}

/// A batch of records on their way to Python.
#[derive(Default)]
struct Values {
    tape: Tape,
    count: usize,
}

struct TapeSink {
    batch: Values,
    /// How many times the limit on memory a record may take on the tape.
    growth: usize,
}

impl TapeSink {
    fn push(&mut self, origin: &mut Origin<'_>, write: impl FnOnce(&mut Tape, usize) -> bool) {
        if write(
            &mut self.batch.tape,
            origin.most_bytes().saturating_mul(self.growth),
        ) {
            self.batch.count += 1;
        } else {
            origin.too_large();
        }
    }
}

impl Sink for TapeSink {
    fn value(&mut self, value: Value<'_>, origin: &mut Origin<'_>) {
        self.push(origin, |tape, most| tape.push(value, most));
    }

    fn fields<'a>(
        &mut self,
        names: &Names,
        values: &mut dyn Iterator<Item = Value<'a>>,
        origin: &mut Origin<'_>,
    ) {
        self.push(origin, |tape, most| {
            if names.is_list() {
                tape.push_list(values, most)
            } else {
                tape.push_dict(
                    names.as_slice().iter().map(String::as_str).zip(values),
                    most,
                )
            }
        });
    }

    fn null_row(&mut self) {
        self.batch.tape.push_none();
        self.batch.count += 1;
    }

    fn length(&self) -> usize {
        self.batch.count
    }
}

impl Gather for TapeSink {
    type Output = Values;

    fn take(&mut self, Values { mut tape, .. }: Values) -> Values {
        tape.clear();
        std::mem::replace(&mut self.batch, Values { tape, count: 0 })
    }
}
