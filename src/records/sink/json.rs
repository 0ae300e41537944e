//! Values as JSON.

use std::borrow::Cow;
use std::io::Write;

use rulemill_vm::{Item, Label, Parts};

use super::Shapes;
use super::json_string::write_part;
pub(crate) use super::json_string::write_string;
use super::shapes::Plans;
use crate::records::header::Names;
use crate::value::{Form, Results};
use crate::{Step, Tree, Value, View};

/// Writes values as compact JSON. A method that gives false has cut its value off for passing `most` bytes.
pub(super) struct Json {
    /// For each kind of record, what stands before each field's value.
    keys: Plans<Vec<Key>>,
    /// The keys of the last fields that came with their own names, such as words or a header's.
    named: Option<(Names, Vec<Key>)>,
}

/// A field's name, escaped and between its comma and its colon.
struct Key {
    /// Its first bytes, and zeros if it has fewer. A fixed size is copied with no call.
    head: [u8; Key::HEAD],
    /// The bytes that do not fit in the head.
    rest: Vec<u8>,
    length: usize,
}

impl Key {
    const HEAD: usize = 24;

    fn all(names: &[String]) -> Vec<Key> {
        names
            .iter()
            .enumerate()
            .map(|(number, name)| Key::new(number, name))
            .collect()
    }

    fn new(number: usize, name: &str) -> Key {
        let mut bytes = Vec::new();
        write_key(&mut bytes, number > 0, name);
        let length = bytes.len();
        let (mut head, rest) = ([0; Key::HEAD], bytes.split_off(length.min(Key::HEAD)));
        head[..bytes.len()].copy_from_slice(&bytes);
        Key { head, rest, length }
    }

    #[inline(always)]
    fn write(&self, out: &mut Vec<u8>) {
        let end = out.len() + self.length;
        out.extend_from_slice(&self.head);
        if self.length > Key::HEAD {
            out.extend_from_slice(&self.rest);
        }
        out.truncate(end);
    }
}

impl Json {
    pub fn new(shapes: &Shapes) -> Json {
        Json {
            keys: shapes.plan(|names| Some(Key::all(names))),
            named: None,
        }
    }

    #[inline]
    pub fn value(&mut self, out: &mut Vec<u8>, value: Value<'_>, most: usize) -> bool {
        match value.0 {
            Form::Yielded(results, index) => {
                let (keys, limit) = (&self.keys, out.len().saturating_add(most));
                Yielded {
                    results,
                    keys,
                    limit,
                }
                .value(out, Some(index), 0)
            }
            _ => write_any(out, value, most),
        }
    }

    /// Writes fields as an object, or as an array if they have no names.
    pub fn fields<'a>(
        &mut self,
        out: &mut Vec<u8>,
        names: &Names,
        values: &mut dyn Iterator<Item = Value<'a>>,
        most: usize,
    ) -> bool {
        let planned = self.named.take().filter(|(known, _)| known.is(names));
        let (names, keys) = planned.unwrap_or_else(|| (names.clone(), Key::all(names.as_slice())));
        let mut is_whole = true;
        out.push(if names.is_list() { b'[' } else { b'{' });
        for (number, value) in values.enumerate() {
            match keys.get(number) {
                Some(key) => key.write(out),
                None if number > 0 => out.push(b','),
                None => {}
            }
            is_whole = is_whole
                && match value.view() {
                    View::Block(_) | View::Map(_) => self.value(out, value, most),
                    view => {
                        write_scalar(out, value, view);
                        true
                    }
                };
        }
        out.push(if names.is_list() { b']' } else { b'}' });
        self.named = Some((names, keys));
        is_whole
    }
}

/// Writes what is in the log of results.
struct Yielded<'a> {
    results: Results<'a>,
    keys: &'a Plans<Vec<Key>>,
    /// The length of the output at which the value is cut off.
    limit: usize,
}

impl Yielded<'_> {
    /// What is nested deeper than this is left to the walk, which is slower and takes no native stack.
    const DEEPEST: usize = 48;

    #[inline(always)]
    fn value(&self, out: &mut Vec<u8>, index: Option<usize>, depth: usize) -> bool {
        let Results { log, input, .. } = self.results;
        log.read(
            index,
            input,
            #[inline(always)]
            |item| {
                match item {
                    Item::Text(text) => write_part(out, text, input.bytes()),
                    Item::None => out.extend_from_slice(b"null"),
                    Item::Signed(number) => write_number(out, number),
                    Item::Unsigned(number) => write_number(out, number),
                    Item::Float(number) if number.is_finite() => write_float(out, number),
                    Item::List(items, _) if depth < Self::DEEPEST => {
                        return self.list(out, items, depth + 1);
                    }
                    Item::Map(parts, count) if depth < Self::DEEPEST => {
                        return self.map(out, parts, count, depth + 1);
                    }
                    Item::Record(set, shape)
                        if depth < Self::DEEPEST
                            && let Some(keys) = self.keys.get(shape) =>
                    {
                        return self.record(out, set, keys, depth + 1);
                    }
                    _ => return self.walk(out, index),
                }
                true
            },
        )
    }

    #[inline(never)]
    fn record(&self, out: &mut Vec<u8>, mut set: Parts, keys: &[Key], depth: usize) -> bool {
        out.push(b'{');
        for (number, key) in keys.iter().enumerate() {
            key.write(out);
            if !self.value(out, set.take_field(self.results.log, number), depth) {
                return false;
            }
        }
        self.close(out, b'}')
    }

    #[inline(never)]
    fn list(&self, out: &mut Vec<u8>, mut items: Parts, depth: usize) -> bool {
        out.push(b'[');
        let start = out.len();
        while let Some(index) = items.take(self.results.log) {
            if out.len() > start {
                out.push(b',');
            }
            if !self.value(out, Some(index), depth) {
                return false;
            }
        }
        self.close(out, b']')
    }

    #[inline(never)]
    fn map(&self, out: &mut Vec<u8>, parts: Parts, count: usize, depth: usize) -> bool {
        let Results { log, input, .. } = self.results;
        let mut members = self.results.members(Item::Map(parts, count));
        out.push(b'{');
        let start = out.len();
        while let Some((Label::Key(key), index)) = members.next(log) {
            if out.len() > start {
                out.push(b',');
            }
            write_part(out, log.key(key, input), input.bytes());
            out.push(b':');
            if !self.value(out, index, depth) {
                return false;
            }
        }
        self.close(out, b'}')
    }

    #[inline(always)]
    fn close(&self, out: &mut Vec<u8>, bracket: u8) -> bool {
        out.push(bracket);
        out.len() <= self.limit
    }

    #[inline(never)]
    fn walk(&self, out: &mut Vec<u8>, index: Option<usize>) -> bool {
        write_any(
            out,
            self.results.member(index),
            self.limit.saturating_sub(out.len()),
        )
    }
}

/// Writes any value, however deep, with no plan.
#[inline(never)]
fn write_any(out: &mut Vec<u8>, value: Value<'_>, most: usize) -> bool {
    let (limit, mut follows_value) = (out.len().saturating_add(most), false);
    value.visit(|step| {
        if follows_value && !matches!(step, Step::CloseBlock | Step::CloseMap) {
            out.push(b',');
        }
        follows_value = matches!(step, Step::Leaf(_) | Step::CloseBlock | Step::CloseMap);
        match step {
            Step::Leaf(leaf) => write_scalar(out, leaf, leaf.view()),
            Step::Key(key) => write_key(out, false, &key_text(key)),
            Step::OpenBlock => out.push(b'['),
            Step::CloseBlock => out.push(b']'),
            Step::OpenMap => out.push(b'{'),
            Step::CloseMap => out.push(b'}'),
        }
        out.len() <= limit
    })
}

/// The JSON of any value, however large.
#[cfg(feature = "cli")]
pub(crate) fn json_text(value: Value<'_>) -> String {
    let mut out = Vec::new();
    Json::new(&Shapes::default()).value(&mut out, value, usize::MAX);
    String::from_utf8_lossy(&out).into_owned()
}

#[inline(always)]
fn write_scalar(out: &mut Vec<u8>, value: Value<'_>, view: View<'_>) {
    match view {
        View::Text(text) => write_string(out, &text),
        View::None => out.extend_from_slice(b"null"),
        View::Logic(logic) => out.extend_from_slice(if logic { b"true" } else { b"false" }),
        View::Integer(number) => write_number(out, number),
        View::Unsigned(number) => write_number(out, number),
        View::Float(number) if number.is_finite() => write_float(out, number),
        _ => write_string(out, &quoted_text(value)),
    }
}

/// What JSON has between the quotes for a scalar that it has no type for.
#[inline(never)]
pub(super) fn quoted_text(value: Value<'_>) -> Cow<'_, str> {
    match value.view() {
        View::Text(text) => text,
        View::Word(word) => word.into(),
        View::Char(letter) => value.as_text().unwrap_or_else(|| letter.to_string().into()),
        View::Bytes(bytes) => hex(&bytes).into(),
        _ => value.mold().into(),
    }
}

#[inline(always)]
pub(super) fn write_number(out: &mut Vec<u8>, number: impl itoa::Integer) {
    out.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
}

fn write_float(out: &mut Vec<u8>, number: f64) {
    // Writing to a vector cannot fail.
    _ = serde_json::to_writer(out, &number);
}

#[inline(always)]
fn write_key(out: &mut Vec<u8>, follows_value: bool, key: &str) {
    if follows_value {
        out.push(b',');
    }
    write_string(out, key);
    out.push(b':');
}

/// A map's key, or a field's name, as text.
#[inline(always)]
pub(super) fn key_text(key: Value<'_>) -> Cow<'_, str> {
    key.as_text().unwrap_or_else(|| key.mold().into())
}

fn hex(bytes: &[u8]) -> String {
    let digits = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]);
    digits
        .map(|digit| char::from(b"0123456789ABCDEF"[usize::from(digit)]))
        .collect()
}

/// Writes the named rules that matched, on a line.
pub(crate) fn write_tree(out: &mut Vec<u8>, tree: &Tree) {
    let (mut open, mut next) = (Vec::new(), Some(tree.root()));
    loop {
        match next {
            Some(node) => {
                out.extend(if out.ends_with(b"}") && !open.is_empty() {
                    &b",{\"rule\":"[..]
                } else {
                    b"{\"rule\":"
                });
                write_string(out, node.rule());
                _ = write!(
                    out,
                    ",\"start\":{},\"end\":{},\"children\":[",
                    node.range().start,
                    node.range().end
                );
                open.push(node.children());
            }
            None => {
                out.extend(b"]}");
                open.pop();
            }
        }
        let Some(children) = open.last_mut() else {
            return out.push(b'\n');
        };
        next = children.next();
    }
}
