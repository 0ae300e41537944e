//! Templates: REXX's `PARSE`, rexxparse's lists and Forth's parsing words, which split a line into fields.
//!
//! ```
//! use rulemill::template::{Splitter, Template};
//!
//! let template = Template::new("host . '[' stamp ']' status:integer")?;
//! let mut splitter = Splitter::new(&template);
//! let record = splitter.split("10.0.0.7 - [21/Dec/2026] 404")?;
//! assert_eq!(record.text("stamp"), Some("21/Dec/2026"));
//! assert_eq!(record.parse::<u16>("status")?, 404);
//! # Ok::<(), rulemill::Error>(())
//! ```

mod bind;
mod bytes;
#[cfg(feature = "serde")]
mod deserialize;
mod field;
mod options;
mod record;
mod schema;
mod splitter;
mod using;

use std::sync::Arc;

use rulemill_compiler::saved::{self, Recipe};
use rulemill_compiler::template::Layout;
pub use rulemill_compiler::template::Notation;
use rulemill_values::Heap;
pub use rulemill_vm::Converted;
use rulemill_vm::Unit;

#[doc(hidden)]
pub use self::bind::Binder;
pub use self::bytes::Codec;
pub use self::field::FromField;
pub use self::options::{Case, Options, Scan, Scanner};
pub use self::record::Record;
pub use self::splitter::Splitter;
pub use self::using::Using;
use crate::Result;
use crate::source::Source;

/// A compiled template. It never changes, is cheap to clone, and can be shared among threads.
#[derive(Clone)]
pub struct Template(Arc<Compiled>);

struct Compiled {
    recipe: Recipe,
    options: Options,
    source: Source,
    unit: Arc<Unit>,
    layout: Layout,
}

impl Template {
    /// Compiles a template in REXX's notation. [`Options`] has the other ways.
    ///
    /// # Errors
    /// At the first thing that the notation does not allow.
    pub fn new(source: &str) -> Result<Template> {
        Options::new().compile(source)
    }

    /// Loads a saved template. One that names a transform or a scanner of the host needs [`Options::load`].
    ///
    /// # Errors
    /// If the bytes are foreign, damaged or unsafe to run, come from a later release, or hold a grammar.
    pub fn load(bytes: &[u8]) -> Result<Template> {
        Options::new().load(bytes)
    }

    /// The saved program, with its notation, case options and presets. Every later release loads it.
    pub fn save(&self) -> Vec<u8> {
        // Its patterns must be saved as they are written.
        let plain = self
            .0
            .options
            .counts_bytes
            .then(|| {
                self.0
                    .options
                    .clone()
                    .count_bytes(false)
                    .program(self.source(), false)
                    .ok()
            })
            .flatten();
        saved::encode(
            &self.0.recipe,
            plain.as_ref().unwrap_or(self.0.unit.program()),
        )
    }

    /// The text that it was compiled from.
    pub fn source(&self) -> &str {
        &self.0.source.text
    }

    /// How that is written.
    pub fn notation(&self) -> Notation {
        self.0.options.notation
    }

    /// The fields, in order of first appearance and spelt as there. In Forth's notation each name is empty.
    pub fn names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.0.layout.fields.iter().map(|field| field.name.as_str())
    }

    /// Whether it counts bytes, or has a transform that reads them: `hex`, `binary`, `packed` or `zoned`.
    pub fn reads_bytes(&self) -> bool {
        use rulemill_compiler::template::{ByteTransform, FieldStep};
        let is_own = |name: &str| {
            ByteTransform::named(name).is_some()
                && lookup(&self.0.options.transforms, name).is_none()
        };
        let reads = |step: &FieldStep| matches!(*step, FieldStep::Transform { name, .. } if is_own(self.0.layout.text(name)));
        self.0.options.counts_bytes || self.0.unit.program().field_steps.iter().any(reads)
    }

    /// The same template for records whose text is in another encoding.
    #[cfg(feature = "records")]
    pub(crate) fn recoded(&self, codec: impl Codec + 'static) -> Result<Template> {
        let mut options = self.0.options.clone().codec(codec);
        // The template's own presets have been spelt for its old encoding.
        options.presets.clone_from(&self.0.recipe.presets);
        options.compile(self.source())
    }

    /// The bytecode, with the source of each instruction beside it.
    pub fn disassemble(&self) -> String {
        self.0
            .source
            .disassemble(self.0.unit.program(), &Heap::default())
    }
}

impl std::fmt::Debug for Template {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_tuple("Template")
            .field(&self.source())
            .finish()
    }
}

/// Whether two names are one, in any letter case.
fn is_same_name(one: &str, other: &str) -> bool {
    one.eq_ignore_ascii_case(other) || !one.is_ascii() && one.to_uppercase() == other.to_uppercase()
}

/// The value that a list gives last for a name.
fn lookup<'a, T>(list: &'a [(String, T)], name: &str) -> Option<&'a T> {
    list.iter()
        .rfind(|(known, _)| is_same_name(known, name))
        .map(|(_, value)| value)
}
