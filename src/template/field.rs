//! Fields as Rust types.

use crate::value::Form;
use crate::{Error, ErrorKind, Result, Value};

/// A type that a field converts to. Numbers, `bool` and `char` are read from text with blanks round it ignored.
pub trait FromField<'t>: Sized {
    /// Converts a field that was cut from `line`.
    ///
    /// # Errors
    /// What is wrong with the value.
    fn from_field(value: Value<'_>, line: &'t str) -> Result<Self, String>;

    /// What an unmatched field gives, if not the conversion of the unmatched value.
    fn unmatched() -> Option<Self> {
        None
    }
}

pub(super) fn convert<'t, T: FromField<'t>>(
    name: &str,
    value: Value<'_>,
    line: &'t str,
) -> Result<T> {
    T::from_field(value, line).map_err(|problem| {
        Error::new(
            ErrorKind::Field,
            format!("field `{name}`: {:?}: {problem}", value.to_string()),
        )
    })
}

impl<'t> FromField<'t> for &'t str {
    fn from_field(value: Value<'_>, line: &'t str) -> Result<&'t str, String> {
        let within = |part: &str| {
            line.get(part.as_ptr().addr().checked_sub(line.as_ptr().addr())?..)?
                .get(..part.len())
        };
        match value.0 {
            Form::Text("") => Some(""),
            Form::Text(part) => within(part),
            _ => None,
        }
        .ok_or_else(|| "it is no part of the line, so it needs a `String`".into())
    }
}

impl FromField<'_> for String {
    fn from_field(value: Value<'_>, _: &str) -> Result<String, String> {
        Ok(value.to_string())
    }
}

impl<'t, T: FromField<'t>> FromField<'t> for Option<T> {
    fn from_field(value: Value<'_>, line: &'t str) -> Result<Option<T>, String> {
        T::from_field(value, line).map(Some)
    }

    fn unmatched() -> Option<Option<T>> {
        Some(None)
    }
}

macro_rules! parsed {
    ($($target:ty)*) => {$(
        impl FromField<'_> for $target {
            fn from_field(value: Value<'_>, _: &str) -> Result<$target, String> {
                let text = value.as_text().unwrap_or_else(|| value.to_string().into());
                text.trim_matches([' ', '\t']).parse().map_err(|error| format!("{error}"))
            }
        }
    )*};
}

parsed!(i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize f32 f64 bool char);
