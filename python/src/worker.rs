//! A machine that calls Python: for functions, for printing, and to hear of Ctrl-C.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use pyo3::prelude::*;
use pyo3::types::PyTuple;
use rulemill::{Action, ErrorKind, Grammar, Machine, OwnedValue};

use crate::errors::{self, Place};
use crate::returned::owned;
use crate::settings::Settings;
use crate::tape::Tape;

/// How often a run takes the GIL to look for signals.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

/// A value takes up to this many times as much on the tape as the default limit on memory allows it in a machine.
pub const TAPE_GROWTH: usize = 5;

/// What Python has raised during a run, which then ends.
#[derive(Clone, Default)]
pub struct Raised(Arc<Mutex<Option<PyErr>>>);

impl Raised {
    fn lock(&self) -> std::sync::MutexGuard<'_, Option<PyErr>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Calls Python, unless it has raised already or is shutting down.
    pub fn attempt<T>(&self, call: impl FnOnce(Python<'_>) -> PyResult<T>) -> Option<T> {
        if self.lock().is_some() {
            return None;
        }
        Python::try_attach(|py| crate::nesting::call_out(|| call(py)))?
            .map_err(|error| *self.lock() = Some(error))
            .ok()
    }

    /// Raises it, even if the grammar has caught its error.
    pub fn check(&self) -> PyResult<()> {
        self.lock().take().map_or(Ok(()), Err)
    }
}

pub fn machine(
    grammar: &Grammar,
    settings: &Arc<Settings>,
    raised: &Raised,
) -> rulemill::Result<Machine> {
    let mut machine = Machine::new(grammar);
    machine.set_limits(settings.limits);
    machine.set_engine(settings.engine)?;
    machine.stop_when(should_stop(raised));
    connect(&mut machine, settings, raised);
    Ok(machine)
}

/// Tells a run to stop once Python has raised anything, and now and then lets it hear of signals.
pub fn should_stop(raised: &Raised) -> impl Fn() -> bool + Send + Sync + use<> {
    let (raised, last_look) = (raised.clone(), Mutex::new(Instant::now()));
    move || {
        let mut last_look = last_look.lock().unwrap_or_else(PoisonError::into_inner);
        if last_look.elapsed() > SIGNAL_INTERVAL {
            raised.attempt(|py| py.check_signals());
            *last_look = Instant::now();
        }
        raised.lock().is_some()
    }
}

/// Gives a machine Python's standard output and the grammar's functions.
pub fn connect(machine: &mut Machine, settings: &Arc<Settings>, raised: &Raised) {
    let own = raised.clone();
    machine.on_print(move |text| {
        own.attempt(|py| {
            py.import("sys")?
                .getattr("stdout")?
                .call_method1("write", (text,))
                .map(drop)
        });
    });
    for (number, &(ref name, arity, _)) in settings.functions.iter().enumerate() {
        let (own, settings, mut tape) = (raised.clone(), settings.clone(), Tape::default());
        machine.function(name, arity, move |action| {
            let result = own.attempt(|py| {
                call(
                    settings.functions[number].2.bind(py),
                    action,
                    arity,
                    &mut tape,
                )
            });
            result.ok_or_else(|| "a Python function has raised an exception".into())
        });
    }
}

fn call(
    function: &Bound<'_, PyAny>,
    action: &Action<'_>,
    arity: usize,
    tape: &mut Tape,
) -> PyResult<OwnedValue> {
    tape.clear();
    if !(0..arity)
        .filter_map(|index| action.argument(index))
        .all(|argument| tape.push(argument, 1 << 30))
    {
        return Err(pyo3::exceptions::PyMemoryError::new_err(
            "a function's argument is too large",
        ));
    }
    owned(
        &function.call1(PyTuple::new(
            function.py(),
            tape.take_several(function.py(), arity)?,
        )?)?,
        0,
    )
}

/// Why a run gave no result.
pub enum Failure {
    /// With the place in the input, unless the error has it.
    Error(rulemill::Error, Option<Place>),
    /// With how many values it has written to the tape all the same.
    Mismatch(Vec<errors::Fault>, usize),
    TooLarge,
}

impl Failure {
    pub fn into_exception(self, py: Python<'_>, tape: &mut Tape) -> PyErr {
        match self {
            Failure::Error(error, _) if error.kind() == ErrorKind::Engine => {
                errors::in_source(py, &error)
            }
            Failure::Error(error, place) => errors::in_input(py, &error, place),
            Failure::Mismatch(faults, count) => {
                let made = tape
                    .take_several(py, count)
                    .and_then(|results| errors::mismatch(py, &faults, results));
                made.unwrap_or_else(|error| error)
            }
            Failure::TooLarge => {
                pyo3::exceptions::PyMemoryError::new_err("the result is larger than max_memory")
            }
        }
    }
}

/// The most bytes on the tape of the results of an input of this size.
pub fn most_bytes(settings: &Settings, size: usize) -> usize {
    settings.most_memory.unwrap_or(
        size.saturating_mul(20 * TAPE_GROWTH)
            .saturating_add(1 << 30),
    )
}
