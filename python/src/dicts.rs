//! Making dicts. Most have the same keys as one before, and copying that saves growing a table key by key.

use fxhash::FxHashMap;
use pyo3::prelude::*;
use pyo3::types::PyDict;

/// A dict with fewer keys than these never grows, and one with more is seldom a record.
const SIZES: std::ops::RangeInclusive<usize> = 6..=64;
const MOST_BLANKS: usize = 256;

/// For each list of keys that has been seen, by their numbers, a dict in which each is `None`.
#[derive(Default)]
pub struct Dicts(FxHashMap<Box<[usize]>, Py<PyDict>>);

impl Dicts {
    /// The dict of some keys and values, in turn. `numbers` are those of the keys that have one.
    pub fn make<'py>(
        &mut self,
        py: Python<'py>,
        numbers: &[usize],
        items: &[Bound<'py, PyAny>],
    ) -> PyResult<Bound<'py, PyDict>> {
        let pairs = items.as_chunks().0;
        let is_record = numbers.len() == pairs.len() && SIZES.contains(&pairs.len());
        if is_record && let Some(blank) = self.0.get(numbers) {
            let dict = blank.bind(py).copy()?;
            pairs
                .iter()
                .filter(|[_, value]| !value.is_none())
                .try_for_each(|[key, value]| dict.set_item(key, value))?;
            return Ok(dict);
        }
        let dict = PyDict::new(py);
        pairs
            .iter()
            .try_for_each(|[key, value]| dict.set_item(key, value))?;
        if is_record && dict.len() == pairs.len() && self.0.len() < MOST_BLANKS {
            let blank = PyDict::new(py);
            pairs
                .iter()
                .try_for_each(|[key, _]| blank.set_item(key, py.None()))?;
            self.0.insert(numbers.into(), blank.unbind());
        }
        Ok(dict)
    }
}
