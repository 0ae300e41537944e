//! The native part of rulemill's Python package.
//!
//! A run has no hold on the interpreter. It writes its results to a [tape](tape::Tape), and only turning that into
//! objects takes the GIL. Files are read by the library's `records`, on which this is a front.
#![forbid(unsafe_code)]

mod column;
mod dicts;
mod errors;
mod faults;
mod grammar;
mod job;
mod nesting;
mod reading;
mod records;
mod returned;
mod settings;
mod sources;
mod table;
mod tape;
mod template;
mod worker;

use pyo3::prelude::*;

/// Runs the command line, and gives its exit status.
#[pyfunction]
fn main(py: Python<'_>, arguments: Vec<std::ffi::OsString>) -> u8 {
    py.detach(|| rulemill::cli::main(arguments))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<grammar::Grammar>()?;
    module.add_class::<records::Records>()?;
    module.add_class::<table::Table>()?;
    module.add_class::<template::Template>()?;
    module.add_function(wrap_pyfunction!(main, module)?)
}
