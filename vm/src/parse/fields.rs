//! The chores of templates: variables, scanners and transforms.

use std::borrow::Cow;
use std::ops::Range;

use rulemill_compiler::template::{BLANKS, FieldChore, Layout, Operand, decimal, position_value};

use super::driver::{Driver, senseless};
use super::{Borrowed, Capture, Held};
use crate::{Result, Signal};

/// What a host adds to templates.
pub trait Extensions {
    /// The value that the host has given a variable.
    fn preset(&self, _name: &str) -> Option<&str> {
        None
    }

    /// The text of a variable whose target is unmatched.
    fn unmatched(&self, _name: &str) -> &str {
        ""
    }

    /// The result of the host's transform of this name, if it has one.
    fn transform(&self, _name: &str, _text: &str) -> Option<std::result::Result<Converted, String>> {
        None
    }

    /// Where the host's scanner of this name first matches, from `from` on.
    fn scan(&self, _name: &str, _argument: &str, _text: &str, _from: usize) -> Option<Range<usize>> {
        None
    }

    /// Whether the trimming transforms strip a character.
    fn trims(&self, character: char) -> bool {
        character == ' '
    }
}

/// A host that adds nothing.
pub struct NoExtensions;

impl Extensions for NoExtensions {}

/// What a host's transform makes of a field.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Converted {
    /// Other text.
    Text(String),
    /// An integer.
    Integer(i64),
    /// A float.
    Float(f64),
}

fn fault(message: String) -> Signal {
    Signal::error("template", "field", &[]).saying(message)
}

impl Driver<'_> {
    pub fn field(&mut self, chore: FieldChore) -> Result<()> {
        let Borrowed::Text(text) = self.borrowed else { return Err(senseless()) };
        let layout =
            self.vm.unit(self.run.unit).and_then(|unit| unit.program().layout.as_ref()).ok_or_else(senseless)?;
        let (mut at, mut split) = (self.run.core.at, self.run.core.split);
        let rest = text.get(at..).ok_or_else(senseless)?;
        self.vm.heap.charge(rest.len() / 8);
        let (word, capture) = match chore {
            FieldChore::Restart => {
                split.restart(text.len());
                at = text.len();
                (0, Capture::default())
            }
            FieldChore::Pattern { word, operand } => {
                let pattern = self.operand(operand, layout, text)?;
                let found =
                    find(rest, &pattern, layout.caseless).map(|offset| at + offset..at + offset + pattern.len());
                (word, split.before(found, &mut at, text.len()))
            }
            FieldChore::Position { word, anchor, operand } => {
                let value = self.operand(operand, layout, text)?;
                let offset = position_value(&value).ok_or_else(|| {
                    fault(format!(
                        "`{}` holds {value:?}, which is no position: that is a whole number from 0 to 999999999",
                        layout.text(operand.name)
                    ))
                })?;
                (word, split.at_position(text.as_bytes(), anchor, offset, &mut at))
            }
            FieldChore::Scan { word, scanner, argument } => {
                let found = self.extensions.scan(layout.text(scanner), layout.text(argument), text, at);
                if found.as_ref().is_some_and(|found| found.start < at || text.get(found.clone()).is_none()) {
                    return Err(fault(format!(
                        "the scanner `{}` gave a range that is not in what is left of the text",
                        layout.text(scanner)
                    )));
                }
                (word, split.before(found, &mut at, text.len()))
            }
            FieldChore::Transform { word, name } => {
                let capture = *self.run.core.captures.get(usize::from(word)).ok_or_else(senseless)?;
                let Some(field) = text.get(capture.range()).filter(|_| capture.held == Held::Span) else {
                    return Ok(());
                };
                let result = transform(layout.text(name), field, capture, self.extensions, &mut self.run.texts);
                (
                    word,
                    result.map_err(|problem| {
                        fault(format!("field `{}`: {field:?} {problem}", layout.name_of(word.into()).unwrap_or(".")))
                    })?,
                )
            }
        };
        (self.run.core.at, self.run.core.split) = (at, split);
        *self.run.core.captures.get_mut(usize::from(word)).ok_or_else(senseless)? = capture;
        Ok(())
    }

    /// The text of a variable: what a target gave it, else its preset, else its name in upper case.
    fn operand<'a>(&'a self, operand: Operand, layout: &Layout, text: &'a str) -> Result<Cow<'a, str>> {
        let name = layout.text(operand.name);
        let Some(capture) = operand.target.and_then(|target| self.run.core.captures.get(usize::from(target))) else {
            return Ok(self.extensions.preset(name).map_or_else(|| name.to_uppercase().into(), Cow::Borrowed));
        };
        Ok(match capture.held {
            Held::Integer => (capture.start as i64).to_string().into(),
            Held::Float | Held::Double => {
                return Err(fault(format!("`{name}` holds a float, which is no pattern or position")));
            }
            Held::Unmatched => self.extensions.unmatched(name).into(),
            Held::Text => self.run.texts.get(capture.range()).unwrap_or_default().into(),
            _ => text.get(capture.range()).unwrap_or_default().into(),
        })
    }
}

fn find(text: &str, pattern: &str, caseless: bool) -> Option<usize> {
    match pattern {
        "" => None,
        _ if caseless => {
            memchr::memmem::find(text.to_ascii_lowercase().as_bytes(), pattern.to_ascii_lowercase().as_bytes())
        }
        _ => memchr::memmem::find(text.as_bytes(), pattern.as_bytes()),
    }
}

/// The capture that a transform makes of `field`, or what is wrong with that.
fn transform(
    name: &str,
    field: &str,
    span: Capture,
    host: &dyn Extensions,
    texts: &mut String,
) -> std::result::Result<Capture, String> {
    let number = |held, bits| Capture { start: bits, ..Capture::new(held, 0, 0) };
    let mut write = |letters: &mut dyn Iterator<Item = char>| {
        let start = texts.len();
        texts.extend(letters);
        Capture::new(Held::Text, start, texts.len())
    };
    if let Some(converted) = host.transform(name, field) {
        return Ok(match converted.map_err(|problem| format!("is refused by `{name}`: {problem}"))? {
            Converted::Text(text) => write(&mut text.chars()),
            Converted::Integer(integer) => number(Held::Integer, integer as u64),
            Converted::Float(float) => number(Held::Double, float.to_bits()),
        });
    }
    let swap = |from: char, to: char| move |letter: char| if letter == from { to } else { letter };
    Ok(match name {
        "upper" => write(&mut field.chars().map(|letter| reversibly(letter, char::to_uppercase, char::to_lowercase))),
        "lower" => write(&mut field.chars().map(|letter| reversibly(letter, char::to_lowercase, char::to_uppercase))),
        "snake" => write(&mut field.chars().map(swap('-', '_'))),
        "kebab" => write(&mut field.chars().map(swap('_', '-'))),
        "ltrim" | "rtrim" | "trim" => {
            let rest = if name == "rtrim" { field } else { field.trim_start_matches(|letter| host.trims(letter)) };
            let kept = if name == "ltrim" { rest } else { rest.trim_end_matches(|letter| host.trims(letter)) };
            Capture::new(Held::Span, span.end - rest.len(), span.end - rest.len() + kept.len())
        }
        "keyword" => span,
        "integer" => number(Held::Integer, integer(field).ok_or("is not an integer of 64 bits")? as u64),
        "float" => number(
            Held::Float,
            float::<f32>(field).filter(|float| float.is_finite()).ok_or("is not a float of 32 bits")?.to_bits().into(),
        ),
        "double" => number(
            Held::Double,
            float::<f64>(field).filter(|float| float.is_finite()).ok_or("is not a float of 64 bits")?.to_bits(),
        ),
        _ => return Err(format!("needs the transform `{name}`, which is not registered")),
    })
}

/// The other case of a letter, if that is one character which maps back.
fn reversibly<A: Iterator<Item = char>, B: Iterator<Item = char>>(
    letter: char,
    there: fn(char) -> A,
    back: fn(char) -> B,
) -> char {
    there(letter).next().filter(|&other| there(letter).eq([other]) && back(other).eq([letter])).unwrap_or(letter)
}

fn integer(field: &str) -> Option<i64> {
    field.trim_matches(BLANKS).parse().ok()
}

fn float<F: std::str::FromStr>(field: &str) -> Option<F> {
    decimal(field).and_then(|_| field.trim_matches(BLANKS).parse().ok())
}
