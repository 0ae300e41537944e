//! JSON, written without recursion.

use std::borrow::Cow;
use std::io::Write;

use rulemill::{Step, Tree, Value, View};

/// Whether any of the bytes needs an escape. It has no early exit, so that it compiles to vector instructions.
#[inline(always)]
fn has_special<const LENGTH: usize>(bytes: &[u8; LENGTH]) -> bool {
    bytes.iter().fold(false, |found, &byte| {
        found | (byte < 0x20) | (byte == b'"') | (byte == b'\\')
    })
}

/// Copies a text of `LENGTH` to twice as many bytes as its two ends, which may overlap. False if it needs an escape.
#[inline(always)]
fn copy_plain<const LENGTH: usize>(out: &mut Vec<u8>, bytes: &[u8]) -> bool {
    let (Some(head), Some(tail)) = (bytes.first_chunk::<LENGTH>(), bytes.last_chunk::<LENGTH>())
    else {
        return false;
    };
    let is_plain = !(has_special(head) | has_special(tail));
    if is_plain {
        let start = out.len();
        out.extend_from_slice(head);
        out.truncate(start + bytes.len() - LENGTH);
        out.extend_from_slice(tail);
    }
    is_plain
}

/// Most texts are short, so they are copied in pieces of a fixed size, which takes no call and no loop.
#[inline]
pub(super) fn write_string(out: &mut Vec<u8>, text: &str) {
    out.push(b'"');
    for piece in text.as_bytes().chunks(32) {
        let is_copied = match piece.len() {
            16.. => copy_plain::<16>(out, piece),
            8.. => copy_plain::<8>(out, piece),
            4.. => copy_plain::<4>(out, piece),
            _ => false,
        };
        if !is_copied {
            write_escaped(out, piece);
        }
    }
    out.push(b'"');
}

fn write_escaped(out: &mut Vec<u8>, bytes: &[u8]) {
    for &byte in bytes {
        match byte {
            b'"' | b'\\' => out.extend([b'\\', byte]),
            b'\n' => out.extend(b"\\n"),
            b'\r' => out.extend(b"\\r"),
            b'\t' => out.extend(b"\\t"),
            0..0x20 => out.extend(format!("\\u{byte:04x}").bytes()),
            _ => out.push(byte),
        }
    }
}

pub(super) fn hex(bytes: &[u8]) -> String {
    bytes
        .iter()
        .flat_map(|byte| [byte >> 4, byte & 15])
        .map(|digit| char::from(b"0123456789ABCDEF"[usize::from(digit)]))
        .collect()
}

/// Writes a value. False if it was cut off for passing `most` bytes.
#[inline]
pub(super) fn write_value(out: &mut Vec<u8>, value: Value<'_>, most: usize) -> bool {
    match value.view() {
        View::Text(text) => write_string(out, &text),
        View::Block(_) | View::Map(_) => return write_nested(out, value, most),
        view => write_other(out, value, view),
    }
    true
}

pub fn json_text(value: Value<'_>) -> String {
    let mut out = Vec::new();
    write_value(&mut out, value, usize::MAX);
    String::from_utf8_lossy(&out).into_owned()
}

fn write_other(out: &mut Vec<u8>, value: Value<'_>, view: View<'_>) {
    // Writing to a vector cannot fail.
    match view {
        View::None => out.extend(b"null"),
        View::Logic(logic) => _ = write!(out, "{logic}"),
        View::Integer(number) => _ = serde_json::to_writer(out, &number),
        View::Unsigned(number) => _ = serde_json::to_writer(out, &number),
        View::Float(number) if number.is_finite() => _ = serde_json::to_writer(out, &number),
        View::Char(letter) => write_string(out, letter.encode_utf8(&mut [0; 4])),
        View::Word(word) => write_string(out, word),
        View::Bytes(bytes) => write_string(out, &hex(&bytes)),
        _ => write_string(out, &value.mold()),
    }
}

fn write_nested(out: &mut Vec<u8>, value: Value<'_>, most: usize) -> bool {
    let (start, mut writer) = (out.len(), StepWriter::default());
    value.visit(
        #[inline(always)]
        |step| {
            writer.write(out, step);
            out.len() - start <= most
        },
    )
}

/// Writes one value from the steps through it.
#[derive(Default)]
pub(super) struct StepWriter {
    follows_value: bool,
}

impl StepWriter {
    #[inline(always)]
    pub fn write(&mut self, out: &mut Vec<u8>, step: Step<'_>) {
        if self.follows_value && !matches!(step, Step::CloseBlock | Step::CloseMap) {
            out.push(b',');
        }
        self.follows_value = matches!(step, Step::Leaf(_) | Step::CloseBlock | Step::CloseMap);
        match step {
            Step::Leaf(leaf) => match leaf.view() {
                View::Text(text) => write_string(out, &text),
                View::None => out.extend(b"null"),
                view => write_other(out, leaf, view),
            },
            Step::Key(key) => {
                write_string(out, &key_text(key));
                out.push(b':');
            }
            Step::OpenBlock => out.push(b'['),
            Step::CloseBlock => out.push(b']'),
            Step::OpenMap => out.push(b'{'),
            _ => out.push(b'}'),
        }
    }
}

#[inline(always)]
pub(super) fn key_text(key: Value<'_>) -> Cow<'_, str> {
    match key.view() {
        View::Word(name) => name.into(),
        View::Text(text) => text,
        _ => key.as_text().unwrap_or_else(|| key.mold().into()),
    }
}

pub fn write_tree(out: &mut Vec<u8>, tree: &Tree) {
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
