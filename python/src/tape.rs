//! Values on their way to Python, and Python's on their way back.

use std::ops::Range;

use fxhash::FxHashMap;
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyOverflowError, PyRecursionError, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes, PyDict, PyFloat, PyInt, PyList, PyString, PyTuple};
use rulemill::{OwnedValue, Step, Value, View};

/// How many keys are kept as objects, and the length of the longest.
const MOST_KEYS: usize = 1024;
const LONGEST_KEY: usize = 64;
/// A result of more tokens than this is built while Python does not collect garbage.
const LARGE: usize = 10_000;
/// How deep a value that a Python function returns may be.
const DEEPEST: usize = 200;

/// Values that have been copied out of a machine, flat. Writing it needs no GIL.
#[derive(Default)]
pub struct Tape {
    tokens: Vec<Token>,
    /// How many of them have been read.
    read: usize,
    text: String,
    bytes: Vec<u8>,
    /// The keys that have been seen, which outlast the tokens: most come again and again.
    key_numbers: FxHashMap<Box<str>, usize>,
    keys: Vec<Key>,
    last_key: usize,
}

struct Key {
    text: Box<str>,
    object: Option<Py<PyString>>,
    /// The key that came after it the last time, and so is likely to again.
    successor: usize,
}

enum Token {
    None,
    Logic(bool),
    Integer(i64),
    Unsigned(u64),
    Float(f64),
    Text(Range<usize>),
    Bytes(Range<usize>),
    Key(usize),
    OpenList,
    OpenDict,
    Close,
}

/// A container that is being read.
enum Open<'py> {
    /// With where its items start among those that are waiting.
    List(usize),
    /// With the key whose value is next.
    Dict(Bound<'py, PyDict>, Option<Bound<'py, PyAny>>),
}

impl Tape {
    pub fn clear(&mut self) {
        const KEPT: usize = 1 << 20;
        self.tokens.clear();
        self.tokens.shrink_to(KEPT);
        self.text.clear();
        self.text.shrink_to(16 * KEPT);
        self.bytes = Vec::new();
        self.read = 0;
    }

    /// Writes a value. False if it has been cut off for passing `most` bytes, as one that shares its parts can.
    pub fn push(&mut self, value: Value<'_>, most: usize) -> bool {
        value.visit(
            #[inline(always)]
            |step| {
                match step {
                    Step::Leaf(leaf) => self.push_leaf(leaf),
                    Step::Key(key) => match key.view() {
                        View::Word(name) => self.push_key(name),
                        View::Text(text) => self.push_key(&text),
                        _ => self.push_leaf(key),
                    },
                    Step::OpenBlock => self.tokens.push(Token::OpenList),
                    Step::OpenMap => self.open_dict(),
                    _ => {
                        self.close();
                        return size_of_val(&self.tokens[..]) + self.text.len() + self.bytes.len() <= most;
                    }
                }
                true
            },
        )
    }

    pub fn open_list(&mut self) {
        self.tokens.push(Token::OpenList);
    }

    pub fn open_dict(&mut self) {
        self.tokens.push(Token::OpenDict);
    }

    pub fn close(&mut self) {
        self.tokens.push(Token::Close);
    }

    pub fn push_key(&mut self, key: &str) {
        let likely = self.keys.get(self.last_key).map_or(0, |last| last.successor);
        let number = if self.keys.get(likely).is_some_and(|likely| *likely.text == *key) {
            Some(likely)
        } else {
            self.number(key)
        };
        match number {
            Some(number) => {
                self.tokens.push(Token::Key(number));
                self.last_key = number;
            }
            None => self.push_text(key),
        }
    }

    /// The number of a key that was not expected, unless it is not one to keep.
    fn number(&mut self, key: &str) -> Option<usize> {
        let number = self.key_numbers.get(key).copied().unwrap_or(self.keys.len());
        if number == self.keys.len() {
            if number >= MOST_KEYS || key.len() > LONGEST_KEY {
                return None;
            }
            self.key_numbers.insert(key.into(), number);
            self.keys.push(Key { text: key.into(), object: None, successor: 0 });
        }
        self.keys[self.last_key].successor = number;
        Some(number)
    }

    #[inline]
    pub fn push_text(&mut self, text: &str) {
        self.tokens.push(Token::Text(self.text.len()..self.text.len() + text.len()));
        self.text.push_str(text);
    }

    pub fn push_bytes(&mut self, bytes: &[u8]) {
        self.tokens.push(Token::Bytes(self.bytes.len()..self.bytes.len() + bytes.len()));
        self.bytes.extend_from_slice(bytes);
    }

    #[inline(always)]
    fn push_leaf(&mut self, leaf: Value<'_>) {
        match leaf.view() {
            View::None => self.tokens.push(Token::None),
            View::Logic(logic) => self.tokens.push(Token::Logic(logic)),
            View::Integer(number) => self.tokens.push(Token::Integer(number)),
            View::Unsigned(number) => self.tokens.push(Token::Unsigned(number)),
            View::Float(number) => self.tokens.push(Token::Float(number)),
            View::Text(text) => self.push_text(&text),
            View::Word(word) => self.push_text(word),
            View::Char(letter) => self.push_text(letter.encode_utf8(&mut [0; 4])),
            View::Bytes(bytes) => self.push_bytes(&bytes),
            _ => self.push_text(&leaf.mold()),
        }
    }

    /// Reads the next value; `None` past the last.
    pub fn take<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let (mut open, mut items) = (Vec::new(), Vec::new());
        while let Some(token) = self.tokens.get(self.read) {
            self.read += 1;
            let object = match token {
                Token::None => py.None().into_bound(py),
                Token::Logic(logic) => logic.into_bound_py_any(py)?,
                Token::Integer(number) => number.into_bound_py_any(py)?,
                Token::Unsigned(number) => number.into_bound_py_any(py)?,
                Token::Float(number) => number.into_bound_py_any(py)?,
                Token::Text(range) => PyString::new(py, &self.text[range.clone()]).into_any(),
                Token::Bytes(range) => PyBytes::new(py, &self.bytes[range.clone()]).into_any(),
                Token::Key(number) => {
                    let Key { text, object, .. } = &mut self.keys[*number];
                    object.get_or_insert_with(|| PyString::new(py, text).unbind()).bind(py).clone().into_any()
                }
                Token::OpenList => {
                    open.push(Open::List(items.len()));
                    continue;
                }
                Token::OpenDict => {
                    open.push(Open::Dict(PyDict::new(py), None));
                    continue;
                }
                Token::Close => match open.pop() {
                    Some(Open::List(start)) => PyList::new(py, items.drain(start..))?.into_any(),
                    Some(Open::Dict(dict, _)) => dict.into_any(),
                    None => break,
                },
            };
            match open.last_mut() {
                None => return Ok(object),
                Some(Open::List(_)) => items.push(object),
                Some(Open::Dict(dict, waiting)) => match waiting.take() {
                    Some(key) => dict.set_item(key, object)?,
                    None => *waiting = Some(object),
                },
            }
        }
        Ok(py.None().into_bound(py))
    }

    pub fn take_several<'py>(&mut self, py: Python<'py>, count: usize) -> PyResult<Vec<Bound<'py, PyAny>>> {
        // Python's collector would go through a large result again and again as it grows, and could free none of it.
        let collector = if self.tokens.len() > LARGE { Some(py.import("gc")?) } else { None };
        let paused =
            collector.filter(|gc| gc.call_method0("isenabled").is_ok_and(|it| it.is_truthy().unwrap_or(false)));
        paused.iter().try_for_each(|gc| gc.call_method0("disable").map(drop))?;
        let values = (0..count).map(|_| self.take(py)).collect();
        paused.iter().try_for_each(|gc| gc.call_method0("enable").map(drop))?;
        values
    }
}

/// What a Python function has returned, for the action language.
pub fn owned(object: &Bound<'_, PyAny>, depth: usize) -> PyResult<OwnedValue> {
    let inner = |object: &Bound<'_, PyAny>| owned(object, depth + 1);
    if depth > DEEPEST {
        Err(PyRecursionError::new_err("a function's result is nested too deeply"))
    } else if object.is_none() {
        Ok(OwnedValue::NONE)
    } else if object.is_instance_of::<PyBool>() {
        object.extract::<bool>().map(OwnedValue::from)
    } else if object.is_instance_of::<PyInt>() {
        let too_large = |_| PyOverflowError::new_err("a function's integer does not fit in 64 bits");
        object.extract::<i64>().map(OwnedValue::from).map_err(too_large)
    } else if object.is_instance_of::<PyFloat>() {
        object.extract::<f64>().map(OwnedValue::from)
    } else if let Ok(text) = object.cast::<PyString>() {
        text.to_str().map(OwnedValue::from)
    } else if let Ok(bytes) = object.cast::<PyBytes>() {
        Ok(bytes.as_bytes().into())
    } else if let Ok(dict) = object.cast::<PyDict>() {
        let entries = dict.items().iter().map(|entry| Ok((inner(&entry.get_item(0)?)?, inner(&entry.get_item(1)?)?)));
        entries.collect::<PyResult<Vec<_>>>().map(OwnedValue::map)
    } else if object.is_instance_of::<PyList>() || object.is_instance_of::<PyTuple>() {
        object.try_iter()?.map(|item| inner(&item?)).collect()
    } else {
        Err(PyTypeError::new_err(format!("a function cannot give a grammar a {}", object.get_type().name()?)))
    }
}
