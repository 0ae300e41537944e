//! What a Python function returns, as a value of the action language.

use pyo3::exceptions::{PyOverflowError, PyRecursionError, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes, PyDict, PyFloat, PyInt, PyList, PyString, PyTuple};
use rulemill::OwnedValue;

/// How deep such a value may be.
const DEEPEST: usize = 200;

pub fn owned(object: &Bound<'_, PyAny>, depth: usize) -> PyResult<OwnedValue> {
    let inner = |object: &Bound<'_, PyAny>| owned(object, depth + 1);
    if depth > DEEPEST {
        Err(PyRecursionError::new_err(
            "a function's result is nested too deeply",
        ))
    } else if object.is_none() {
        Ok(OwnedValue::NONE)
    } else if object.is_instance_of::<PyBool>() {
        object.extract::<bool>().map(OwnedValue::from)
    } else if object.is_instance_of::<PyInt>() {
        let too_large =
            |_| PyOverflowError::new_err("a function's integer does not fit in 64 bits");
        object
            .extract::<i64>()
            .map(OwnedValue::from)
            .map_err(too_large)
    } else if object.is_instance_of::<PyFloat>() {
        object.extract::<f64>().map(OwnedValue::from)
    } else if let Ok(text) = object.cast::<PyString>() {
        text.to_str().map(OwnedValue::from)
    } else if let Ok(bytes) = object.cast::<PyBytes>() {
        Ok(bytes.as_bytes().into())
    } else if let Ok(dict) = object.cast::<PyDict>() {
        let entries = dict
            .items()
            .iter()
            .map(|entry| Ok((inner(&entry.get_item(0)?)?, inner(&entry.get_item(1)?)?)));
        entries.collect::<PyResult<Vec<_>>>().map(OwnedValue::map)
    } else if object.is_instance_of::<PyList>() || object.is_instance_of::<PyTuple>() {
        object.try_iter()?.map(|item| inner(&item?)).collect()
    } else {
        Err(PyTypeError::new_err(format!(
            "a function cannot give a grammar a {}",
            object.get_type().name()?
        )))
    }
}
