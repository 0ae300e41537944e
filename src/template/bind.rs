//! Fields as local variables.

use std::sync::{Mutex, OnceLock, PoisonError};

use super::{FromField, Record, Splitter, Template};
use crate::Result;

/// Splits a line by a REXX template, and declares a typed local for each field that is listed.
///
/// The template is compiled the first time that the place is reached. An error leaves the function by `?`. A `_` in
/// a local's name is a `_` in the field's, and a `&str` borrows from the line.
///
/// ```
/// fn describe(line: &str) -> rulemill::Result<String> {
///     rulemill::bind!(line, "name ':' port ':' note" => name: &str, port: u16, note: Option<&str>);
///     Ok(format!("{name} on {}, {}", port + 1, note.unwrap_or("plain")))
/// }
/// assert_eq!(describe("db:5431")?, "db on 5432, plain");
/// assert!(describe("db:high").is_err());
/// # Ok::<(), rulemill::Error>(())
/// ```
#[macro_export]
macro_rules! bind {
    ($line:expr, $template:literal => $($name:ident: $type:ty),+ $(,)?) => {
        let line: &str = $line;
        let ($($name,)+): ($($type,)+) = {
            static BINDER: $crate::template::Binder = $crate::template::Binder::new($template);
            BINDER.split(line, |record| ::core::result::Result::Ok(($($crate::template::Binder::field(record, ::core::stringify!($name), line)?,)+)))?
        };
    };
}

/// What one use of [`bind!`] keeps. It is public only for that macro.
#[derive(Debug)]
pub struct Binder {
    source: &'static str,
    template: OnceLock<Result<Template>>,
    idle: Mutex<Vec<Splitter>>,
}

#[doc(hidden)]
impl Binder {
    pub const fn new(source: &'static str) -> Binder {
        Binder {
            source,
            template: OnceLock::new(),
            idle: Mutex::new(Vec::new()),
        }
    }

    pub fn split<T>(&self, line: &str, read: impl FnOnce(&Record<'_>) -> Result<T>) -> Result<T> {
        let template = self
            .template
            .get_or_init(|| Template::new(self.source))
            .as_ref()
            .map_err(Clone::clone)?;
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let spare = idle().pop();
        let mut splitter = spare.unwrap_or_else(|| Splitter::new(template));
        let result = splitter.split(line).and_then(|record| read(&record));
        idle().push(splitter);
        result
    }

    pub fn field<'t, T: FromField<'t>>(
        record: &Record<'_>,
        name: &str,
        line: &'t str,
    ) -> Result<T> {
        record.parse_from(name.trim_start_matches("r#"), line)
    }
}
