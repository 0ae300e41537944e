//! A reader of the library, with all that Python adds to it: functions, printing, Ctrl-C and handlers of faults.

use std::sync::Arc;

use pyo3::prelude::*;
use rulemill::records::{Fault, Reader, Scope};

use crate::faults::{self, Voice};
use crate::nesting::call_out;
use crate::settings::Settings;
use crate::worker::{self, Raised};

pub struct Job {
    pub reader: Reader,
    /// Those of the grammar; `None` for a template.
    settings: Option<Arc<Settings>>,
    voice: Voice,
    pub on_mismatch: Option<Py<PyAny>>,
    pub on_error: Option<Py<PyAny>>,
}

/// One run of a job.
pub struct Running {
    pub voice: Voice,
    on_mismatch: Option<Py<PyAny>>,
    on_error: Option<Py<PyAny>>,
    /// What a function, printing or a signal has raised.
    raised: Raised,
    /// What a source has raised. It waits for its turn, since sources may be read ahead.
    pub unreadable: Raised,
}

impl Job {
    pub fn new(reader: Reader, settings: Option<Arc<Settings>>, voice: Voice) -> Job {
        Job {
            reader,
            settings,
            voice,
            on_mismatch: None,
            on_error: None,
        }
    }

    pub fn has_functions(&self) -> bool {
        self.settings
            .as_ref()
            .is_some_and(|settings| !settings.functions.is_empty())
    }

    /// How many times the limit on memory a record may take on its way to Python.
    pub fn tape_growth(&self) -> usize {
        let is_limited = self
            .settings
            .as_ref()
            .is_some_and(|settings| settings.most_memory.is_some());
        if is_limited { 1 } else { worker::TAPE_GROWTH }
    }

    /// The reader for one run, and what goes with it.
    pub fn begin(&self, py: Python<'_>) -> (Reader, Running) {
        let raised = Raised::default();
        let mut reader = self.reader.clone().stop_when(worker::should_stop(&raised));
        if let Some(settings) = self.settings.clone() {
            let raised = raised.clone();
            reader = reader.limits(settings.limits).engine(settings.engine);
            reader = reader.prepare(move |machine| worker::connect(machine, &settings, &raised));
        }
        // A function may keep a state, which nothing in the grammar shows.
        if self.has_functions() {
            reader = reader.threads(1);
        }
        let copy =
            |function: &Option<Py<PyAny>>| function.as_ref().map(|function| function.clone_ref(py));
        let running = Running {
            voice: self.voice,
            on_mismatch: copy(&self.on_mismatch),
            on_error: copy(&self.on_error),
            raised,
            unreadable: Raised::default(),
        };
        (reader, running)
    }
}

impl Running {
    /// Raises what Python has raised during the run, even if the grammar has caught its error, or a signal's exception.
    pub fn check(&self, py: Python<'_>) -> PyResult<()> {
        self.raised.check()?;
        py.check_signals()
    }

    /// Raises a fault, unless `on_mismatch` or `on_error` takes it. `results` were given in spite of it.
    pub fn report(
        &self,
        py: Python<'_>,
        fault: &Fault,
        results: Vec<Bound<'_, PyAny>>,
    ) -> PyResult<()> {
        let (exception, handler) = if fault.is_mismatch() {
            (
                faults::mismatch(py, fault, self.voice, results)?,
                self.on_mismatch.as_ref(),
            )
        } else {
            if fault.scope() == Scope::Source {
                self.unreadable.check()?;
            }
            self.raised.check()?;
            let handler = self
                .on_error
                .as_ref()
                .filter(|_| fault.scope() == Scope::Record);
            (faults::error(py, fault, self.voice), handler)
        };
        match handler {
            Some(handler) => call_out(|| handler.call1(py, (exception.into_value(py),))).map(drop),
            None => Err(exception),
        }
    }
}
