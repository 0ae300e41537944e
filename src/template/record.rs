//! The fields of one line.

use rulemill_compiler::template::Field;
use rulemill_vm::scan::count_characters;
use rulemill_vm::{FieldState, Run};

use super::{FromField, Template, is_same_name};
use crate::value::Form;
use crate::{Error, ErrorKind, Result, Value};

static NONE: crate::OwnedValue = crate::OwnedValue::NONE;

/// The fields that a template cut from a line. Text that no transform rewrote is borrowed from the line.
#[derive(Clone, Copy)]
pub struct Record<'a> {
    pub(super) template: &'a Template,
    pub(super) run: &'a Run,
    pub(super) line: &'a str,
}

impl<'a> Record<'a> {
    pub(super) fn field(&self, name: &str) -> Option<&'a Field> {
        self.template
            .0
            .layout
            .fields
            .iter()
            .find(|field| is_same_name(&field.name, name))
    }

    /// What a target received, unless it is unmatched.
    #[inline]
    pub(super) fn target(&self, target: u16) -> Option<Value<'a>> {
        let capture = self.run.targets().get(usize::from(target))?;
        Some(Value(match capture.state {
            FieldState::Span => Form::Text(self.line.get(capture.range())?),
            FieldState::Text => Form::Text(self.run.texts().get(capture.range())?),
            FieldState::Integer => Form::Integer(capture.start as i64),
            FieldState::Float => Form::Float(widen(f32::from_bits(capture.start as u32))),
            FieldState::Double => Form::Float(f64::from_bits(capture.start)),
            FieldState::Absent => return Some(NONE.as_value()),
            _ => return None,
        }))
    }

    pub(super) fn has_matched(&self, field: &Field) -> bool {
        field
            .targets
            .iter()
            .any(|&target| self.target(target).is_some())
    }

    /// Whether a field has a value, and one other than none.
    pub(super) fn is_present(&self, field: &Field) -> bool {
        self.has_matched(field) && self.value(field).datatype() != crate::Type::None
    }

    #[inline]
    pub(super) fn value(&self, field: &Field) -> Value<'a> {
        let last = field.targets.last().and_then(|&target| self.target(target));
        last.unwrap_or_else(|| {
            if self.has_matched(field) {
                "".into()
            } else {
                self.template.0.options.unmatched.as_value()
            }
        })
    }

    /// Each field, as [`Template::names`] lists them, with its value.
    #[inline]
    pub fn fields(&self) -> impl ExactSizeIterator<Item = (&'a str, Value<'a>)> + use<'a> {
        let record = *self;
        self.template
            .0
            .layout
            .fields
            .iter()
            .map(move |field| (field.name.as_str(), record.value(field)))
    }

    /// The value of each field, or `None` if the input ran out before the last target that assigns it.
    #[cfg(feature = "records")]
    pub(crate) fn received(&self) -> impl Iterator<Item = Option<Value<'a>>> + use<'a> {
        let (record, fields) = (*self, self.template.0.layout.fields.iter());
        fields.map(move |field| record.target(*field.targets.last()?))
    }

    /// The value of the field with this name, in any letter case.
    pub fn get(&self, name: &str) -> Option<Value<'a>> {
        self.field(name).map(|field| self.value(field))
    }

    /// The text of a field, unless a transform made it a number.
    pub fn text(&self, name: &str) -> Option<&'a str> {
        if let Form::Text(text) = self.get(name)?.0 {
            Some(text)
        } else {
            None
        }
    }

    /// A field as a Rust type. An `Option` is `None` if the field is unmatched.
    ///
    /// # Errors
    /// If there is no such field, or its value does not convert.
    pub fn parse<T: FromField<'a>>(&self, name: &str) -> Result<T> {
        self.parse_from(name, self.line)
    }

    /// The same, borrowing from `line`, which may outlive the record.
    pub(super) fn parse_from<'t, T: FromField<'t>>(&self, name: &str, line: &'t str) -> Result<T> {
        let field = self.field(name).ok_or_else(|| {
            Error::new(
                ErrorKind::Field,
                format!("the template has no field `{name}`"),
            )
        })?;
        match T::unmatched().filter(|_| !self.is_present(field)) {
            Some(absent) => Ok(absent),
            None => super::field::convert(name, self.value(field), line),
        }
    }

    /// Whether a field received anything before the input ran out.
    pub fn is_matched(&self, name: &str) -> bool {
        self.field(name)
            .is_some_and(|field| self.has_matched(field))
    }

    /// Whether every pattern was found, and no position lay past the end.
    #[inline]
    pub fn is_complete(&self) -> bool {
        !self.run.missed()
    }

    /// How many characters lie before where the template stopped: in Forth's notation, `>IN`.
    pub fn offset(&self) -> usize {
        count_characters(
            self.line
                .as_bytes()
                .get(..self.run.position())
                .unwrap_or_default(),
        )
    }
}

/// The double with the same shortest decimal text, so that `0.1` stays `0.1`.
#[cold]
fn widen(float: f32) -> f64 {
    float
        .to_string()
        .parse()
        .ok()
        .filter(|&wide: &f64| wide as f32 == float)
        .unwrap_or(float.into())
}

impl std::fmt::Debug for Record<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_map().entries(self.fields()).finish()
    }
}
