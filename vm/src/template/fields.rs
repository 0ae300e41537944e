//! The steps of templates that need more than the input: variables, scanners and transforms.

use std::borrow::Cow;
use std::ops::Range;

use rulemill_compiler::template::{
    BLANKS, ByteTransform, FieldStep, Layout, Variable, decimal, position_value,
};

use super::{FieldState, Fields, Target, binary};
use crate::{Result, Signal};

/// What a host adds to templates.
pub trait Extensions {
    /// The value that the host has given a variable.
    fn preset(&self, _name: &str) -> Option<&str> {
        None
    }

    /// The text of a variable whose target is unmatched.
    fn unmatched(&self, _name: &str) -> Cow<'_, str> {
        "".into()
    }

    /// Whether the host has a transform of this name.
    fn has_transform(&self, _name: &str) -> bool {
        false
    }

    /// The result of the host's transform of this name, if it has one.
    fn transform(
        &self,
        _name: &str,
        _text: &str,
    ) -> Option<std::result::Result<Converted, String>> {
        None
    }

    /// Where the host's scanner of this name first matches, from `from` on.
    fn scan(
        &self,
        _name: &str,
        _argument: &str,
        _text: &str,
        _from: usize,
    ) -> Option<Range<usize>> {
        None
    }

    /// The bytes that a part of the text stands for, if those are not its own.
    fn bytes(&self, _part: Range<usize>) -> Option<&[u8]> {
        None
    }

    /// Such bytes as text, unless they are not valid.
    fn decode(&self, bytes: &[u8]) -> Option<String> {
        String::from_utf8(bytes.into()).ok()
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

fn field_fault(layout: &Layout, target: u16, received: Target, problem: &str) -> Signal {
    let mut signal = fault(format!(
        "field `{}`: {problem}",
        layout.name_of(target.into()).unwrap_or(".")
    ));
    signal.field = Some(received.range());
    signal
}

const ABSENT: Target = Target {
    start: 0,
    end: 0,
    state: FieldState::Absent,
};

fn is_optional(transform: &str) -> bool {
    matches!(transform, "integer?" | "float?" | "double?")
}

/// The text of a field, read from the host's bytes unless it is plainly what it seems.
fn decoded<'a>(
    field: &'a str,
    span: Target,
    host: &dyn Extensions,
) -> std::result::Result<Cow<'a, str>, String> {
    match host
        .bytes(span.range())
        .filter(|bytes| !field.is_ascii() || bytes.len() != field.len())
    {
        Some(bytes) => host
            .decode(bytes)
            .map(Cow::Owned)
            .ok_or_else(|| format!("{} is not valid text", binary::hex(bytes))),
        None => Ok(field.into()),
    }
}

impl Fields {
    /// Reads from the host's bytes each field that is still a part of the text.
    pub fn decode(&mut self, layout: &Layout, host: &dyn Extensions, text: &str) -> Result<()> {
        for &target in layout.fields.iter().flat_map(|field| &field.targets) {
            let Some(span) = self
                .targets
                .get_mut(usize::from(target))
                .filter(|it| it.state == FieldState::Span)
            else {
                continue;
            };
            let field = decoded(text.get(span.range()).unwrap_or_default(), *span, host);
            if let Cow::Owned(field) =
                field.map_err(|problem| field_fault(layout, target, *span, &problem))?
            {
                *span = Target::new(
                    FieldState::Text,
                    self.texts.len(),
                    self.texts.len() + field.len(),
                );
                self.texts.push_str(&field);
            }
        }
        Ok(())
    }

    /// Does a step at the cursor, and moves that.
    pub fn step(
        &mut self,
        step: FieldStep,
        layout: &Layout,
        host: &dyn Extensions,
        text: &str,
        cursor: &mut usize,
    ) -> Result<()> {
        let (mut at, mut split) = (*cursor, self.split);
        let rest = text.get(at..).ok_or_else(Signal::invalid_bytecode)?;
        let (target, received) = match step {
            FieldStep::Restart => {
                split.restart(text.len());
                at = text.len();
                (0, Target::default())
            }
            FieldStep::Pattern { target, variable } => {
                let pattern = self.variable(variable, layout, host, text)?;
                let found = find(rest, &pattern, layout.caseless)
                    .map(|offset| at + offset..at + offset + pattern.len());
                (target, split.before(found, &mut at, text.len()))
            }
            FieldStep::Position {
                target,
                anchor,
                variable,
            } => {
                let value = self.variable(variable, layout, host, text)?;
                let offset = position_value(&value).ok_or_else(|| {
                    fault(format!(
                        "`{}` holds {value:?}, which is no position: that is a whole number from 0 to 999999999",
                        layout.text(variable.name)
                    ))
                })?;
                (
                    target,
                    split.at_position(text.as_bytes(), anchor, offset, &mut at),
                )
            }
            FieldStep::Scan {
                target,
                scanner,
                argument,
            } => {
                let found = host.scan(layout.text(scanner), layout.text(argument), text, at);
                if found
                    .as_ref()
                    .is_some_and(|found| found.start < at || text.get(found.clone()).is_none())
                {
                    return Err(fault(format!(
                        "the scanner `{}` gave a range that is not in what is left of the text",
                        layout.text(scanner)
                    )));
                }
                (target, split.before(found, &mut at, text.len()))
            }
            FieldStep::Transform { target, name } => {
                let received = *self
                    .targets
                    .get(usize::from(target))
                    .ok_or_else(Signal::invalid_bytecode)?;
                let name = layout.text(name);
                let result = match (received.state, text.get(received.range())) {
                    (FieldState::Span, Some(field)) => {
                        transform(name, field, received, host, &mut self.texts)
                    }
                    (FieldState::Unmatched, _)
                        if is_optional(name) && !host.has_transform(name) =>
                    {
                        Ok(ABSENT)
                    }
                    _ => return Ok(()),
                };
                (
                    target,
                    result.map_err(|problem| field_fault(layout, target, received, &problem))?,
                )
            }
        };
        *cursor = at;
        self.split = split;
        *self
            .targets
            .get_mut(usize::from(target))
            .ok_or_else(Signal::invalid_bytecode)? = received;
        Ok(())
    }

    /// The text of a variable: what a target gave it, else its preset, else its name in upper case.
    fn variable<'a>(
        &'a self,
        variable: Variable,
        layout: &Layout,
        host: &'a dyn Extensions,
        text: &'a str,
    ) -> Result<Cow<'a, str>> {
        let name = layout.text(variable.name);
        let Some(received) = variable
            .target
            .and_then(|target| self.targets.get(usize::from(target)))
        else {
            return Ok(host
                .preset(name)
                .map_or_else(|| name.to_uppercase().into(), Cow::Borrowed));
        };
        Ok(match received.state {
            FieldState::Integer => (received.start as i64).to_string().into(),
            FieldState::Float | FieldState::Double => {
                return Err(fault(format!(
                    "`{name}` holds a float, which is no pattern or position"
                )));
            }
            FieldState::Unmatched => host.unmatched(name),
            FieldState::Absent => "".into(),
            FieldState::Text => self.texts.get(received.range()).unwrap_or_default().into(),
            _ => text.get(received.range()).unwrap_or_default().into(),
        })
    }
}

fn find(text: &str, pattern: &str, caseless: bool) -> Option<usize> {
    match pattern {
        "" => None,
        _ if caseless => memchr::memmem::find(
            text.to_ascii_lowercase().as_bytes(),
            pattern.to_ascii_lowercase().as_bytes(),
        ),
        _ => memchr::memmem::find(text.as_bytes(), pattern.as_bytes()),
    }
}

/// The capture that a transform makes of `field`, or what is wrong with that.
fn transform(
    name: &str,
    field: &str,
    span: Target,
    host: &dyn Extensions,
    texts: &mut String,
) -> std::result::Result<Target, String> {
    let is_hosts = host.has_transform(name);
    if let Some(transform) = ByteTransform::named(name).filter(|_| !is_hosts) {
        let bytes = host.bytes(span.range()).unwrap_or(field.as_bytes());
        let converted = binary::convert(transform, bytes)
            .map_err(|problem| format!("#{{{}}} {problem}", binary::hex(bytes)))?;
        return Ok(store(converted, texts));
    }
    if matches!(name, "ltrim" | "rtrim" | "trim") && !is_hosts {
        let rest = if name == "rtrim" {
            field
        } else {
            field.trim_start_matches(|letter| host.trims(letter))
        };
        let kept = if name == "ltrim" {
            rest
        } else {
            rest.trim_end_matches(|letter| host.trims(letter))
        };
        return Ok(Target::new(
            FieldState::Span,
            span.end - rest.len(),
            span.end - rest.len() + kept.len(),
        ));
    }
    let field = decoded(field, span, host)?;
    let result = match host.transform(name, &field) {
        Some(converted) => converted
            .map(|it| store(it, texts))
            .map_err(|problem| format!("is refused by `{name}`: {problem}")),
        None => transform_text(name, &field, span, texts),
    };
    result.map_err(|problem| format!("{field:?} {problem}"))
}

fn number(state: FieldState, bits: u64) -> Target {
    Target {
        start: bits,
        end: 0,
        state,
    }
}

fn write(texts: &mut String, letters: impl Iterator<Item = char>) -> Target {
    let start = texts.len();
    texts.extend(letters);
    Target::new(FieldState::Text, start, texts.len())
}

fn store(converted: Converted, texts: &mut String) -> Target {
    match converted {
        Converted::Text(text) => write(texts, text.chars()),
        Converted::Integer(integer) => number(FieldState::Integer, integer as u64),
        Converted::Float(float) => number(FieldState::Double, float.to_bits()),
    }
}

fn transform_text(
    name: &str,
    field: &str,
    span: Target,
    texts: &mut String,
) -> std::result::Result<Target, String> {
    let swap = |from: char, to: char| move |letter: char| if letter == from { to } else { letter };
    Ok(match name {
        "upper" => write(
            texts,
            field
                .chars()
                .map(|letter| reversibly(letter, char::to_uppercase, char::to_lowercase)),
        ),
        "lower" => write(
            texts,
            field
                .chars()
                .map(|letter| reversibly(letter, char::to_lowercase, char::to_uppercase)),
        ),
        "snake" => write(texts, field.chars().map(swap('-', '_'))),
        "kebab" => write(texts, field.chars().map(swap('_', '-'))),
        "keyword" => span,
        _ if is_optional(name) && matches!(field.trim_matches(BLANKS), "" | "-") => ABSENT,
        "integer" | "integer?" => number(
            FieldState::Integer,
            integer(field).ok_or("is not an integer of 64 bits")? as u64,
        ),
        "float" | "float?" => {
            let float = float::<f32>(field)
                .filter(|float| float.is_finite())
                .ok_or("is not a float of 32 bits")?;
            number(FieldState::Float, float.to_bits().into())
        }
        "double" | "double?" => {
            let float = float::<f64>(field)
                .filter(|float| float.is_finite())
                .ok_or("is not a float of 64 bits")?;
            number(FieldState::Double, float.to_bits())
        }
        _ => {
            return Err(format!(
                "needs the transform `{name}`, which is not registered"
            ));
        }
    })
}

/// The other case of a letter, if that is one character which maps back.
fn reversibly<A: Iterator<Item = char>, B: Iterator<Item = char>>(
    letter: char,
    there: fn(char) -> A,
    back: fn(char) -> B,
) -> char {
    there(letter)
        .next()
        .filter(|&other| there(letter).eq([other]) && back(other).eq([letter]))
        .unwrap_or(letter)
}

fn integer(field: &str) -> Option<i64> {
    field.trim_matches(BLANKS).parse().ok()
}

fn float<F: std::str::FromStr>(field: &str) -> Option<F> {
    decimal(field).and_then(|_| field.trim_matches(BLANKS).parse().ok())
}
