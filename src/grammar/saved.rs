//! Saving and loading.

use rulemill_compiler::Verified;
use rulemill_compiler::saved::{self, Form, Recipe};

use crate::{Error, ErrorKind, Grammar, Options, Result};

/// What a saved program holds.
///
/// ```
/// use rulemill::{Grammar, Program};
///
/// assert_eq!(Program::identify(&Grammar::from_rules("some digit")?.save())?, Some(Program::Grammar));
/// assert_eq!(Program::identify(b"main: [some digit]")?, None);
/// # Ok::<(), rulemill::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Program {
    /// A [`Grammar`].
    Grammar,
    /// A [`Template`](crate::template::Template).
    Template,
}

impl Program {
    /// What some bytes hold; `None` if they do not begin as a saved program does.
    ///
    /// # Errors
    /// If they begin so, but are damaged or come from a later release.
    pub fn identify(bytes: &[u8]) -> Result<Option<Program>> {
        // No UTF-8 begins with the first byte, so even a stump of the mark is a program's.
        if bytes.is_empty() || !saved::MAGIC.starts_with(&bytes[..bytes.len().min(4)]) {
            return Ok(None);
        }
        Ok(Some(if let Form::Template(..) = decode(bytes)?.0.form {
            Program::Template
        } else {
            Program::Grammar
        }))
    }
}

pub(crate) fn decode(bytes: &[u8]) -> Result<(Recipe, Option<Verified>)> {
    saved::decode(bytes).map_err(|error| Error::new(ErrorKind::Program, error.to_string()))
}

impl Grammar {
    /// The saved program: the same bytes for the same source and options. Every later release loads it.
    pub fn save(&self) -> Vec<u8> {
        saved::encode(&self.0.defined.recipe, self.0.unit.program())
    }

    /// Loads a saved program. Its bytecode is verified, so the bytes need not be trusted.
    ///
    /// # Errors
    /// If the bytes are foreign, damaged or unsafe to run, come from a later release, or hold a template.
    pub fn load(bytes: &[u8]) -> Result<Grammar> {
        Options::new().load(bytes)
    }
}
