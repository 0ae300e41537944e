//! Values on their way to Python.

use std::ops::Range;

use fxhash::FxHashMap;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList, PyString};
use rulemill::{Step, Value, View};

use crate::dicts::Dicts;

/// How many keys are kept as objects, and the length of the longest.
const MOST_KEYS: usize = 1024;
const LONGEST_KEY: usize = 64;
/// A text that is longer than this is not kept as a key's last value.
const LONGEST_VALUE: usize = 256;
/// A result of more tokens than this is built while Python does not collect garbage.
const LARGE: usize = 10_000;

/// Values that have been copied out of a machine, flat. Writing it needs no GIL.
#[derive(Default)]
pub struct Tape {
    tokens: Vec<Token>,
    /// How many of them have been read.
    read: usize,
    text: String,
    /// How often it has been cleared, which makes the ranges of its text stale.
    round: u64,
    bytes: Vec<u8>,
    /// The keys that have been seen, which outlast the tokens: most come again and again.
    key_numbers: FxHashMap<Box<str>, usize>,
    keys: Vec<Key>,
    last_key: usize,
    dicts: Dicts,
}

struct Key {
    text: Box<str>,
    object: Option<Py<PyString>>,
    /// The key that came after it the last time, and so is likely to again.
    successor: usize,
    /// The last text that it had as its value, with its round and its range. In records many come again at once.
    last_value: Option<(u64, Range<usize>, Py<PyString>)>,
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
#[derive(Clone, Copy)]
enum Open {
    /// With where its items start among those that are waiting.
    List(usize),
    /// The same for its keys and values in turn, and for the numbers of its keys.
    Dict(usize, usize),
}

impl Key {
    /// The text in `range` as an object, which is that of its last value if that is the same.
    #[inline]
    fn value<'py>(
        &mut self,
        py: Python<'py>,
        tape: &str,
        round: u64,
        range: Range<usize>,
    ) -> Bound<'py, PyString> {
        let text = &tape[range.clone()];
        match &self.last_value {
            Some((then, last, object)) if *then == round && tape[last.clone()] == *text => {
                object.bind(py).clone()
            }
            _ => {
                let object = PyString::new(py, text);
                if let Some((.., old)) =
                    self.last_value
                        .replace((round, range, object.clone().unbind()))
                {
                    old.drop_ref(py);
                }
                object
            }
        }
    }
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
        self.round += 1;
    }

    /// Writes a value. False if it has been cut off for passing `most` bytes, as one that shares its parts can.
    pub fn push(&mut self, value: Value<'_>, most: usize) -> bool {
        let limit = self.size().saturating_add(most);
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
                    Step::OpenMap => self.tokens.push(Token::OpenDict),
                    _ => {
                        self.tokens.push(Token::Close);
                        return self.size() <= limit;
                    }
                }
                true
            },
        )
    }

    /// Writes values as a list. False if one has been cut off for passing `most` bytes.
    pub fn push_list<'a>(
        &mut self,
        mut values: impl Iterator<Item = Value<'a>>,
        most: usize,
    ) -> bool {
        self.tokens.push(Token::OpenList);
        let is_whole = values.all(|value| self.push(value, most));
        self.tokens.push(Token::Close);
        is_whole
    }

    /// Writes names and values as a dict. False if a value has been cut off for passing `most` bytes.
    pub fn push_dict<'n, 'a>(
        &mut self,
        mut fields: impl Iterator<Item = (&'n str, Value<'a>)>,
        most: usize,
    ) -> bool {
        self.tokens.push(Token::OpenDict);
        let is_whole = fields.all(|(name, value)| {
            self.push_key(name);
            self.push(value, most)
        });
        self.tokens.push(Token::Close);
        is_whole
    }

    pub fn push_none(&mut self) {
        self.tokens.push(Token::None);
    }

    fn size(&self) -> usize {
        size_of_val(&self.tokens[..]) + self.text.len() + self.bytes.len()
    }

    fn push_key(&mut self, key: &str) {
        let likely = self
            .keys
            .get(self.last_key)
            .map_or(0, |last| last.successor);
        let number = if self
            .keys
            .get(likely)
            .is_some_and(|likely| *likely.text == *key)
        {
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
        let number = self
            .key_numbers
            .get(key)
            .copied()
            .unwrap_or(self.keys.len());
        if number == self.keys.len() {
            if number >= MOST_KEYS || key.len() > LONGEST_KEY {
                return None;
            }
            self.key_numbers.insert(key.into(), number);
            self.keys.push(Key {
                text: key.into(),
                object: None,
                successor: 0,
                last_value: None,
            });
        }
        self.keys[self.last_key].successor = number;
        Some(number)
    }

    #[inline]
    fn push_text(&mut self, text: &str) {
        self.tokens
            .push(Token::Text(self.text.len()..self.text.len() + text.len()));
        self.text.push_str(text);
    }

    fn push_bytes(&mut self, bytes: &[u8]) {
        self.tokens.push(Token::Bytes(
            self.bytes.len()..self.bytes.len() + bytes.len(),
        ));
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
        let (mut open, mut items, mut numbers) = (Vec::new(), Vec::new(), Vec::new());
        let mut after_key: Option<usize> = None;
        while let Some(token) = self.tokens.get(self.read) {
            self.read += 1;
            let key = after_key.take();
            let object = match token {
                Token::None => py.None().into_bound(py),
                Token::Logic(logic) => logic.into_bound_py_any(py)?,
                Token::Integer(number) => number.into_bound_py_any(py)?,
                Token::Unsigned(number) => number.into_bound_py_any(py)?,
                Token::Float(number) => number.into_bound_py_any(py)?,
                Token::Text(range)
                    if let Some(key) = key
                        && range.len() <= LONGEST_VALUE =>
                {
                    self.keys[key]
                        .value(py, &self.text, self.round, range.clone())
                        .into_any()
                }
                Token::Text(range) => PyString::new(py, &self.text[range.clone()]).into_any(),
                Token::Bytes(range) => PyBytes::new(py, &self.bytes[range.clone()]).into_any(),
                Token::Key(number) => {
                    after_key = Some(*number);
                    numbers.push(*number);
                    let Key { text, object, .. } = &mut self.keys[*number];
                    object
                        .get_or_insert_with(|| PyString::new(py, text).unbind())
                        .bind(py)
                        .clone()
                        .into_any()
                }
                Token::OpenList => {
                    open.push(Open::List(items.len()));
                    continue;
                }
                Token::OpenDict => {
                    // Room for a usual record, so that neither grows key by key.
                    items.reserve(32);
                    numbers.reserve(16);
                    open.push(Open::Dict(items.len(), numbers.len()));
                    continue;
                }
                Token::Close => match open.pop() {
                    Some(Open::List(start)) => PyList::new(py, items.drain(start..))?.into_any(),
                    Some(Open::Dict(start, first_number)) => {
                        let dict =
                            self.dicts
                                .make(py, &numbers[first_number..], &items[start..])?;
                        items.truncate(start);
                        numbers.truncate(first_number);
                        dict.into_any()
                    }
                    None => break,
                },
            };
            if open.is_empty() {
                return Ok(object);
            }
            items.push(object);
        }
        Ok(py.None().into_bound(py))
    }

    pub fn take_several<'py>(
        &mut self,
        py: Python<'py>,
        count: usize,
    ) -> PyResult<Vec<Bound<'py, PyAny>>> {
        // Python's collector would go through a large result again and again as it grows, and could free none of it.
        let collector = if count > 0 && self.tokens.len() > LARGE {
            Some(py.import("gc")?)
        } else {
            None
        };
        let paused = collector.filter(|gc| {
            gc.call_method0("isenabled")
                .is_ok_and(|it| it.is_truthy().unwrap_or(false))
        });
        paused
            .iter()
            .try_for_each(|gc| gc.call_method0("disable").map(drop))?;
        let values = (0..count).map(|_| self.take(py)).collect();
        paused
            .iter()
            .try_for_each(|gc| gc.call_method0("enable").map(drop))?;
        values
    }
}
