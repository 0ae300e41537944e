//! The saved program, laid out as `ARCHITECTURE.md` shows: a header, a [`Recipe`] and a [`Program`].
//!
//! Bytecode of another version is not read: the caller compiles the recipe again.

use serde::{Deserialize, Serialize};

use super::Notation;
use crate::{InputKind, Program, Verified, VerifyError};

/// What a saved program starts with. No text does, in any encoding that is read without a flag.
pub const MAGIC: &[u8; 8] = b"\x89RMILL\x1a\n";
const FORMAT_VERSION: u32 = 2;
/// Raise this when an instruction changes its meaning but not its declaration.
const REVISION: u32 = 5;
/// A digest of the declarations that decide the encoding, so that no change to them can keep the version.
const BYTECODE_VERSION: u32 = digest(&[
    include_bytes!("events.rs"),
    include_bytes!("layout.rs"),
    include_bytes!("op.rs"),
    include_bytes!("operands.rs"),
    include_bytes!("program.rs"),
    include_bytes!("results.rs"),
    include_bytes!("values.rs"),
]);

/// FNV-1a, with the top bit set to tell it from the counted versions that older files hold.
const fn digest(mut files: &[&[u8]]) -> u32 {
    let mut hash = REVISION;
    while let &[mut bytes, ref other_files @ ..] = files {
        while let [byte, rest @ ..] = bytes {
            hash = (hash ^ *byte as u32).wrapping_mul(0x0100_0193);
            bytes = rest;
        }
        files = other_files;
    }
    hash | 1 << 31
}

/// What a program was compiled from. A change to it, or to a type in it, is a new format version.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Recipe {
    /// The text of the grammar or the template.
    pub source: String,
    /// What that text is.
    pub form: Form,
    /// Whether case matters.
    pub cased: bool,
    /// What it runs on.
    pub kind: InputKind,
    /// Words or variables, and the text that each is preset to.
    pub presets: Vec<(String, String)>,
    /// Tells whether the definitions, evaluated again, have laid out the heap that the bytecode refers to.
    pub fingerprint: u32,
    /// What format 1 lacks. It is saved after the rest.
    #[serde(skip)]
    pub additions: Additions,
}

/// The part of a [`Recipe`] that is new in format 2. The default is what a program of format 1 means.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Additions {
    /// Whether `#include` and `#test` are carried out.
    pub has_directives: bool,
    /// Whether backtracking undoes captures.
    pub rollback: bool,
    /// What the included files call the source.
    pub name: String,
    /// The name and the text of each included file.
    pub included: Vec<(String, String)>,
    /// Texts of further definitions.
    pub definitions: Vec<String>,
}

/// The kinds of source.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Form {
    /// The inside of one rule block.
    #[default]
    Rules,
    /// Definitions, and the name of the start rule.
    Grammar(String),
    /// A template, and whether its input is first put in upper case, or in lower case.
    Template(Notation, Option<bool>),
}

/// Why bytes are not a usable program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum LoadError {
    /// They are something else.
    #[error("not a saved rulemill program")]
    Foreign,
    /// They come from a later release.
    #[error("the program is saved in format {0}, which only a later rulemill reads")]
    Newer(u32),
    /// They have been cut or changed.
    #[error("the saved program is damaged or truncated: {0}")]
    Damaged(&'static str),
    /// The bytecode is not safe to run.
    #[error("the saved program is invalid: {0}")]
    Invalid(#[from] VerifyError),
}

/// The bytes of a saved program.
pub fn encode(recipe: &Recipe, program: &Program) -> Vec<u8> {
    // Encoding into a vector fails only for types that these do not hold.
    let recipe = &postcard::to_allocvec(&(recipe, &recipe.additions)).unwrap_or_default();
    let mut bytes = [
        &MAGIC[..],
        &FORMAT_VERSION.to_le_bytes(),
        &[0; 4],
        &(recipe.len() as u32).to_le_bytes(),
        recipe,
    ]
    .concat();
    bytes.extend(BYTECODE_VERSION.to_le_bytes());
    let mut bytes = postcard::to_extend(program, bytes).unwrap_or_default();
    seal(&mut bytes);
    bytes
}

/// Sets the checksum to match the contents.
pub fn seal(bytes: &mut [u8]) {
    if let Some((header, body)) = bytes.split_at_mut_checked(16) {
        header[12..].copy_from_slice(&crc32fast::hash(body).to_le_bytes());
    }
}

/// The recipe, and the program unless its bytecode is of another version.
///
/// # Errors
/// If the bytes are foreign, damaged or unsafe.
pub fn decode(bytes: &[u8]) -> Result<(Recipe, Option<Verified>), LoadError> {
    let mut rest = bytes.strip_prefix(MAGIC).ok_or(LoadError::Foreign)?;
    let version = take_number(&mut rest)?;
    match version {
        1..=FORMAT_VERSION => {}
        0 => return Err(LoadError::Damaged("it has no format version")),
        later => return Err(LoadError::Newer(later)),
    }
    if take_number(&mut rest)? != crc32fast::hash(rest) {
        return Err(LoadError::Damaged("its checksum is wrong"));
    }
    let length = take_number(&mut rest)? as usize;
    let recipe = rest
        .split_off(..length)
        .ok_or(LoadError::Damaged("its source is cut short"))?;
    let recipe = match version {
        1 => postcard::from_bytes(recipe),
        _ => postcard::from_bytes(recipe).map(|(recipe, additions)| Recipe {
            additions,
            ..recipe
        }),
    };
    let recipe = recipe.map_err(|_| LoadError::Damaged("its source cannot be read"))?;
    if take_number(&mut rest)? != BYTECODE_VERSION {
        return Ok((recipe, None));
    }
    let program: Program = postcard::from_bytes(rest)
        .map_err(|_| LoadError::Damaged("its bytecode cannot be read"))?;
    Ok((recipe, Some(program.verify()?)))
}

fn take_number(bytes: &mut &[u8]) -> Result<u32, LoadError> {
    let (number, rest) = bytes
        .split_first_chunk()
        .ok_or(LoadError::Damaged("it ends in its header"))?;
    *bytes = rest;
    Ok(u32::from_le_bytes(*number))
}
