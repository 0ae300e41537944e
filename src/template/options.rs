//! From text to a template, with what the host adds.

use std::ops::Range;
use std::sync::Arc;

use rulemill_compiler::saved::{Form, Recipe};
use rulemill_compiler::template::{self, FieldStep, Notation};
use rulemill_compiler::{InputKind, Pass, Passes, Verified};
use rulemill_values::Heap;
use rulemill_vm::{Converted, Unit};

use super::bytes::{self, Codec, Utf8};
use super::{Compiled, Template, lookup};
use crate::source::Source;
use crate::{Error, ErrorKind, Location, OwnedValue, Result};

type Transform = Arc<dyn Fn(&str) -> Result<Converted, String> + Send + Sync>;

/// How to compile a [`Template`].
///
/// ```
/// use rulemill::template::{Converted, Notation, Options, Splitter};
///
/// let template = Options::new()
///     .notation(Notation::Lisp)
///     .transform("hex", |text| i64::from_str_radix(text, 16).map(Converted::Integer).map_err(|error| error.to_string()))
///     .compile(r#"(name "=" (hex colour))"#)?;
/// assert_eq!(Splitter::new(&template).split("sky=87ceeb")?.parse::<u32>("colour")?, 0x87ceeb);
/// # Ok::<(), rulemill::Error>(())
/// ```
#[derive(Clone)]
pub struct Options {
    pub(super) notation: Notation,
    pub(super) case: Option<Case>,
    pub(super) caseless: bool,
    pub(super) presets: Vec<(String, String)>,
    pub(super) transforms: Vec<(String, Transform)>,
    pub(super) scanners: Vec<(String, Arc<dyn Scanner>)>,
    pub(super) trimmed: String,
    pub(super) unmatched: OwnedValue,
    pub(super) codec: Arc<dyn Codec>,
    pub(super) counts_bytes: bool,
    passes: Passes,
}

/// A case that the ASCII letters of the input are put in first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Case {
    /// As `PARSE UPPER`.
    Upper,
    /// As `PARSE LOWER`.
    Lower,
}

/// A new kind of pattern, written `(name 'argument')`, or in Lisp's notation `(name "argument")`.
///
/// A closure that takes a [`Scan`] is one. `examples/regex_scanner.rs` has another.
pub trait Scanner: Send + Sync {
    /// The byte offsets in [`Scan::text`] of the first match at or after [`Scan::from`].
    fn find(&self, scan: &Scan<'_>) -> Option<Range<usize>>;
}

impl<F: Fn(&Scan<'_>) -> Option<Range<usize>> + Send + Sync> Scanner for F {
    fn find(&self, scan: &Scan<'_>) -> Option<Range<usize>> {
        self(scan)
    }
}

/// What a [`Scanner`] is asked.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Scan<'a> {
    /// The pattern's argument.
    pub argument: &'a str,
    /// The whole line.
    pub text: &'a str,
    /// The byte offset to search from.
    pub from: usize,
    /// Whether patterns are to ignore case.
    pub caseless: bool,
    /// The case that the line has been put in.
    pub case: Option<Case>,
}

impl Default for Options {
    fn default() -> Options {
        Options::new()
    }
}

impl std::fmt::Debug for Options {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Options")
            .field("notation", &self.notation)
            .field("case", &self.case)
            .field("caseless", &self.caseless)
            .finish_non_exhaustive()
    }
}

impl Options {
    /// REXX's notation, with patterns that keep case.
    pub fn new() -> Options {
        let (notation, presets, transforms, scanners) = Default::default();
        Options {
            notation,
            case: None,
            caseless: false,
            presets,
            transforms,
            scanners,
            trimmed: " ".into(),
            unmatched: "".into(),
            codec: Arc::new(Utf8),
            counts_bytes: false,
            passes: Passes::ALL,
        }
    }

    /// The encoding of the text that [`Splitter::split_bytes`](super::Splitter::split_bytes) is given, if not UTF-8.
    #[must_use]
    pub fn codec(self, codec: impl Codec + 'static) -> Options {
        Options {
            codec: Arc::new(codec),
            ..self
        }
    }

    /// Makes positions and lengths count bytes, and not characters. This is not saved with the template.
    #[must_use]
    pub fn count_bytes(self, counts_bytes: bool) -> Options {
        Options {
            counts_bytes,
            ..self
        }
    }

    /// Text as it stands in what is split.
    pub(super) fn spell(&self, text: &str) -> String {
        if self.counts_bytes {
            bytes::spell(&*self.codec, text)
        } else {
            text.into()
        }
    }

    /// How the template is written.
    #[must_use]
    pub fn notation(self, notation: Notation) -> Options {
        Options { notation, ..self }
    }

    /// Puts the input in one case first. Patterns stay as they are written.
    #[must_use]
    pub fn case(self, case: Case) -> Options {
        Options {
            case: Some(case),
            ..self
        }
    }

    /// Makes patterns ignore the case of ASCII letters.
    #[must_use]
    pub fn caseless(self, caseless: bool) -> Options {
        Options { caseless, ..self }
    }

    /// Presets a variable that a pattern or a position reads.
    #[must_use]
    pub fn set(mut self, name: &str, text: &str) -> Options {
        self.presets.push((name.into(), text.into()));
        self
    }

    /// Registers a transform, which is written as a built-in one is. Its error says what is wrong with the text.
    #[must_use]
    pub fn transform(
        mut self,
        name: &str,
        body: impl Fn(&str) -> Result<Converted, String> + Send + Sync + 'static,
    ) -> Options {
        self.transforms.push((name.into(), Arc::new(body)));
        self
    }

    /// Registers a new kind of pattern.
    #[must_use]
    pub fn scanner(mut self, name: &str, scanner: impl Scanner + 'static) -> Options {
        self.scanners.push((name.into(), Arc::new(scanner)));
        self
    }

    /// The characters that `trim`, `ltrim` and `rtrim` strip, in place of the space.
    #[must_use]
    pub fn trim(self, characters: &str) -> Options {
        Options {
            trimmed: characters.into(),
            ..self
        }
    }

    /// What a field holds if the input ran out before it, in place of the empty string.
    #[must_use]
    pub fn unmatched(self, value: impl Into<OwnedValue>) -> Options {
        Options {
            unmatched: value.into(),
            ..self
        }
    }

    /// Switches one optimization off. That changes the speed and the listing, and never a result.
    #[must_use]
    pub fn without(self, pass: Pass) -> Options {
        Options {
            passes: self.passes.without(pass),
            ..self
        }
    }

    /// Compiles a template.
    ///
    /// # Errors
    /// At the first thing that the notation does not allow, or a transform or scanner that is not registered.
    pub fn compile(&self, source: &str) -> Result<Template> {
        self.clone().build(source, None)
    }

    /// Loads a saved template, and binds its transforms and scanners to these by name.
    ///
    /// Its notation and case options are as they were saved. These presets win over its own.
    ///
    /// # Errors
    /// As for [`Template::load`], or if a transform or a scanner is not registered.
    pub fn load(&self, bytes: &[u8]) -> Result<Template> {
        let (recipe, program) = crate::grammar::decode(bytes)?;
        let Form::Template(notation, upper) = recipe.form else {
            return Err(Error::new(
                ErrorKind::Program,
                "the saved program is a grammar, not a template",
            ));
        };
        let (case, presets) = (
            upper.map(|upper| if upper { Case::Upper } else { Case::Lower }),
            [recipe.presets, self.presets.clone()].concat(),
        );
        let options = Options {
            notation,
            case,
            caseless: !recipe.cased,
            presets,
            ..self.clone()
        };
        // Compiling again is what names the place of a missing transform.
        options.build(
            &recipe.source,
            program.filter(|program| !self.counts_bytes && self.supplies(program)),
        )
    }

    fn supplies(&self, program: &Verified) -> bool {
        let Some(layout) = program
            .layout
            .as_ref()
            .filter(|_| program.kind == InputKind::Text)
        else {
            return false;
        };
        program.field_steps.iter().all(|step| match *step {
            FieldStep::Transform { name, .. } => {
                template::is_transform(layout.text(name))
                    || lookup(&self.transforms, layout.text(name)).is_some()
            }
            FieldStep::Scan { scanner, .. } => {
                lookup(&self.scanners, layout.text(scanner)).is_some()
            }
            _ => true,
        })
    }

    pub(super) fn program(&self, source: &str, trace: bool) -> Result<Verified> {
        let (has_transform, has_scanner) = (
            &|name: &str| lookup(&self.transforms, name).is_some(),
            &|name: &str| lookup(&self.scanners, name).is_some(),
        );
        let request = template::Request {
            source,
            notation: self.notation,
            caseless: self.caseless,
            has_transform,
            has_scanner,
            spell: &|text| self.spell(text),
            trace,
            passes: self.passes,
        };
        let program = template::compile(request).map_err(|error| {
            Error::new(ErrorKind::Syntax, error.message).at(Some(Location::new(source, error.span)))
        })?;
        program
            .verify()
            .map_err(|error| Error::new(ErrorKind::Program, error.to_string()))
    }

    fn build(mut self, source: &str, saved: Option<Verified>) -> Result<Template> {
        let program = saved.map_or_else(|| self.program(source, false), Ok)?;
        let form = Form::Template(self.notation, self.case.map(|case| case == Case::Upper));
        let recipe = Recipe {
            source: source.into(),
            form,
            cased: !self.caseless,
            presets: self.presets.clone(),
            ..Recipe::default()
        };
        self.presets = self
            .presets
            .iter()
            .map(|(name, text)| (name.clone(), self.spell(text)))
            .collect();
        let layout = program.layout.clone().unwrap_or_default();
        let unit = Arc::new(Unit::link(program, None, &mut Heap::default()));
        Ok(Template(Arc::new(Compiled {
            recipe,
            options: self,
            source: Source::plain(source),
            unit,
            layout,
        })))
    }
}
