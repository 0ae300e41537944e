//! A machine that calls Python: for functions, for printing, and to hear of Ctrl-C.

use std::cell::Cell;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use pyo3::prelude::*;
use pyo3::types::PyTuple;
use rulemill::{Action, ErrorKind, Grammar, Machine, Outcome, OwnedValue};

use crate::errors::{self, Place};
use crate::returned::owned;
use crate::settings::Settings;
use crate::tape::Tape;

/// How often a run takes the GIL to look for signals.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

/// What Python has raised during a run, which then ends.
#[derive(Clone, Default)]
pub struct Raised(Arc<Mutex<Option<PyErr>>>);

impl Raised {
    fn lock(&self) -> std::sync::MutexGuard<'_, Option<PyErr>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Calls Python, unless it has raised already.
    fn attempt<T>(&self, call: impl FnOnce(Python<'_>) -> PyResult<T>) -> Option<T> {
        if self.lock().is_some() {
            return None;
        }
        Python::attach(call)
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
    let (own, last_look) = (raised.clone(), Cell::new(Instant::now()));
    machine.stop_when(move || {
        if last_look.get().elapsed() > SIGNAL_INTERVAL {
            own.attempt(|py| py.check_signals());
            last_look.set(Instant::now());
        }
        own.lock().is_some()
    });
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
    Ok(machine)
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

/// Writes what a match comes to, and says how many values that is; `None` if the grammar gives only its input.
pub fn write_results(
    grammar: &Grammar,
    outcome: &Outcome<'_>,
    tape: &mut Tape,
    most: usize,
) -> Result<Option<usize>, Failure> {
    let push = |tape: &mut Tape, value| {
        if tape.push(value, most) {
            Ok(())
        } else {
            Err(Failure::TooLarge)
        }
    };
    if grammar.yields() {
        return outcome
            .results()
            .try_fold(0, |count, value| push(tape, value).map(|()| count + 1))
            .map(Some);
    }
    match outcome.collected() {
        Some(block) => push(tape, block)?,
        None if grammar.edits() || grammar.words().len() == 0 => return Ok(None),
        None => {
            tape.open_dict();
            for (name, value) in outcome.words() {
                tape.push_key(name);
                push(tape, value)?;
            }
            tape.close();
        }
    }
    Ok(Some(1))
}

/// The most bytes of the results of an input of this size.
pub fn most_bytes(settings: &Settings, size: usize) -> usize {
    settings
        .most_memory
        .unwrap_or(size.saturating_mul(100).saturating_add(1 << 30))
}
