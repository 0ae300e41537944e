//! The keyword arguments of a grammar.

use std::collections::BTreeMap;
use std::path::PathBuf;

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use rulemill::{Engine, InputKind, Limits, Options, Resolver};

/// What a machine needs, and a saved program does not hold.
pub struct Settings {
    pub limits: Limits,
    /// The most bytes of one input's results, if that has been set.
    pub most_memory: Option<usize>,
    pub engine: Engine,
    /// Each with its name and its number of arguments.
    pub functions: Vec<(String, usize, Py<PyAny>)>,
    /// The arguments that these came from, for pickling.
    pub given: Py<PyDict>,
}

/// The options for compiling, from `options` on, and the settings for running.
pub fn read(
    py: Python<'_>,
    mut options: Options,
    arguments: Option<&Bound<'_, PyDict>>,
) -> PyResult<(Options, Settings)> {
    let (limits, engine, functions) = Default::default();
    let mut settings = Settings {
        limits,
        most_memory: None,
        engine,
        functions,
        given: PyDict::new(py).unbind(),
    };
    for (name, value) in arguments
        .into_iter()
        .flatten()
        .filter(|(_, value)| !value.is_none())
    {
        match name.extract::<&str>()? {
            "rule" => options = options.rule(value.extract()?),
            "case" => options = options.case_sensitive(value.extract()?),
            "input" => options = options.input(input_kind(value.extract()?)?),
            "rollback" => options = options.rollback(value.extract()?),
            "define" => options = options.define(value.extract()?),
            "includes" => options = options.resolver(resolver(&value)?),
            "presets" => {
                options = texts(&value)?
                    .iter()
                    .fold(options, |options, (word, text)| options.set(word, text))
            }
            name => settings.set(name, &value)?,
        }
    }
    Ok((options.limits(settings.limits), settings))
}

impl Settings {
    fn set(&mut self, name: &str, value: &Bound<'_, PyAny>) -> PyResult<()> {
        match name {
            "max_steps" => self.limits = self.limits.steps(value.extract()?),
            "max_depth" => self.limits = self.limits.depth(value.extract()?),
            "max_memory" => {
                let bytes = value.extract()?;
                self.limits = self.limits.memory(bytes);
                self.most_memory = Some(if bytes == 0 { usize::MAX } else { bytes });
            }
            "engine" => self.engine = engine(value.extract()?)?,
            "functions" => {
                self.functions = value
                    .py()
                    .import("rulemill._functions")?
                    .call_method1("with_arities", (value,))?
                    .extract()?
            }
            _ => {
                return Err(PyTypeError::new_err(format!(
                    "unexpected keyword argument {name:?}"
                )));
            }
        }
        self.given.bind(value.py()).set_item(name, value)
    }
}

pub fn texts(mapping: &Bound<'_, PyAny>) -> PyResult<BTreeMap<String, String>> {
    mapping
        .py()
        .get_type::<PyDict>()
        .call1((mapping,))?
        .extract()
}

fn resolver(value: &Bound<'_, PyAny>) -> PyResult<Resolver> {
    value
        .extract::<PathBuf>()
        .map(Resolver::folder)
        .or_else(|_| texts(value).map(Resolver::embedded))
}

fn input_kind(name: &str) -> PyResult<InputKind> {
    match name {
        "text" => Ok(InputKind::Text),
        "binary" => Ok(InputKind::Binary),
        "block" => Ok(InputKind::Block),
        _ => Err(PyValueError::new_err(
            "input must be 'text', 'binary' or 'block'",
        )),
    }
}

fn engine(name: &str) -> PyResult<Engine> {
    match name {
        "auto" => Ok(Engine::Auto),
        "interpreter" => Ok(Engine::Interpreter),
        "native" => Ok(Engine::Native),
        _ => Err(PyValueError::new_err(
            "engine must be 'auto', 'interpreter' or 'native'",
        )),
    }
}
