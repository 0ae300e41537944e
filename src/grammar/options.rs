//! From source text to a grammar.

use rulemill_compiler::saved::{Additions, Form, Recipe};
use rulemill_compiler::{InputKind, Pass, Passes};
use rulemill_vm::Vm;

use super::define::{Defined, Loaded};
use super::header::Header;
use super::{Resolver, TestCase, testing};
use crate::{Error, ErrorKind, Grammar, Limits, Result};

/// How to compile a [`Grammar`]. What is set here wins over its `Red [...]` header.
///
/// ```
/// use rulemill::{InputKind, Machine, Options};
///
/// let grammar = Options::new().input(InputKind::Binary).rule("frame").compile("frame: [set size skip copy body size skip]")?;
/// let mut machine = Machine::new(&grammar);
/// assert_eq!(machine.run(b"\x02hi")?.get("body").unwrap().mold(), "#{6869}");
/// # Ok::<(), rulemill::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Options {
    rule: Option<String>,
    cased: Option<bool>,
    kind: Option<InputKind>,
    rollback: Option<bool>,
    name: String,
    resolver: Resolver,
    definitions: Vec<String>,
    presets: Vec<(String, String)>,
    passes: Passes,
    limits: Limits,
}

impl Default for Options {
    fn default() -> Options {
        Options::new()
    }
}

impl Options {
    /// The start rule `main`, on text, in any case.
    pub fn new() -> Options {
        Options {
            rule: None,
            cased: None,
            kind: None,
            rollback: None,
            name: String::new(),
            resolver: Resolver::default(),
            definitions: Vec::new(),
            presets: Vec::new(),
            passes: Passes::ALL,
            limits: Limits::default(),
        }
    }

    /// Names the start rule, with a word or a path such as `net/address`.
    #[must_use]
    pub fn rule(self, name: &str) -> Options {
        Options {
            rule: Some(name.into()),
            ..self
        }
    }

    /// Makes case matter, as `parse/case` does.
    #[must_use]
    pub fn case_sensitive(self, cased: bool) -> Options {
        Options {
            cased: Some(cased),
            ..self
        }
    }

    /// The kind of input to compile for. A machine that is given another kind compiles again, once.
    #[must_use]
    pub fn input(self, kind: InputKind) -> Options {
        Options {
            kind: Some(kind),
            ..self
        }
    }

    /// Makes each machine start with [`Machine::set_rollback`](crate::Machine::set_rollback) on or off.
    #[must_use]
    pub fn rollback(self, rollback: bool) -> Options {
        Options {
            rollback: Some(rollback),
            ..self
        }
    }

    /// Adds definitions, which are evaluated after the grammar's own.
    #[must_use]
    pub fn define(mut self, definitions: &str) -> Options {
        self.definitions.push(definitions.into());
        self
    }

    /// Gives the files that the grammar may include. Without one, `#include` is an error.
    #[must_use]
    pub fn resolver(self, resolver: Resolver) -> Options {
        Options { resolver, ..self }
    }

    /// The grammar's own name among the resolver's files, beside which its includes are found.
    #[must_use]
    pub fn file_name(self, name: &str) -> Options {
        Options {
            name: name.into(),
            ..self
        }
    }

    /// Presets a word to a string. The definitions can read it, and it wins over their own value for it.
    #[must_use]
    pub fn set(mut self, word: &str, text: &str) -> Options {
        self.presets.push((word.into(), text.into()));
        self
    }

    /// Switches one optimization off. That changes the speed and the listing, and never a result.
    #[must_use]
    pub fn without(self, pass: Pass) -> Options {
        Options {
            passes: self.passes.without(pass),
            ..self
        }
    }

    /// The limits on loading the source and evaluating its definitions.
    #[must_use]
    pub fn limits(self, limits: Limits) -> Options {
        Options { limits, ..self }
    }

    /// Compiles definitions, as [`Grammar::new`] does.
    ///
    /// # Errors
    /// If the source does not load, a definition raises an error or reaches a limit, or there is no start rule.
    pub fn compile(&self, source: &str) -> Result<Grammar> {
        let (vm, defined) = self.evaluate(source, false)?;
        defined.compile(vm, self.passes, None)
    }

    /// Compiles the inside of one rule block, as [`Grammar::from_rules`] does.
    ///
    /// # Errors
    /// If the rules do not load.
    pub fn compile_rules(&self, rules: &str) -> Result<Grammar> {
        let (vm, defined) = self.evaluate(rules, true)?;
        defined.compile(vm, self.passes, None)
    }

    /// Runs the tests in some definitions, as [`Grammar::test`] does. They need no start rule.
    ///
    /// # Errors
    /// If the source does not load, a definition raises an error, or a test is malformed.
    pub fn test(&self, source: &str) -> Result<Vec<TestCase>> {
        let (vm, defined) = self.evaluate(source, false)?;
        testing::run(&vm.heap, &defined, self.limits)
    }

    fn evaluate(&self, source: &str, is_rules: bool) -> Result<(Vm, Defined)> {
        let loaded = Loaded::new(source, self.limits.budget(source.len()))?;
        let header = if is_rules {
            Header::default()
        } else {
            Header::of(&loaded.vm, loaded.definitions)
        };
        let rule = self.rule.clone().or(header.rule).unwrap_or("main".into());
        let recipe = Recipe {
            source: source.into(),
            form: if is_rules {
                Form::Rules
            } else {
                Form::Grammar(rule)
            },
            cased: self.cased.or(header.cased).unwrap_or(false),
            kind: self.kind.or(header.kind).unwrap_or(InputKind::Text),
            presets: self.presets.clone(),
            fingerprint: 0,
            additions: Additions {
                has_directives: true,
                rollback: self.rollback.or(header.rollback).unwrap_or(false),
                name: self.name.clone(),
                included: Vec::new(),
                definitions: self.definitions.clone(),
            },
        };
        let (vm, mut defined) = loaded.define(recipe, &self.resolver)?;
        defined.ignored = header.ignored;
        Ok((vm, defined))
    }

    /// Loads a saved grammar with these limits, and these presets and definitions over its own. The rest is as it was saved.
    ///
    /// # Errors
    /// As for [`Grammar::load`].
    pub fn load(&self, bytes: &[u8]) -> Result<Grammar> {
        let (mut recipe, program) = super::decode(bytes)?;
        if let Form::Template(..) = recipe.form {
            return Err(Error::new(
                ErrorKind::Program,
                "the saved program is a template, not a grammar",
            ));
        }
        recipe.presets.extend(self.presets.iter().cloned());
        recipe
            .additions
            .definitions
            .extend(self.definitions.iter().cloned());
        let (saved, further) = (
            Resolver::embedded(recipe.additions.included.clone()),
            self.resolver.clone(),
        );
        let files = Resolver::new(move |name| saved.read(name).or_else(|_| further.read(name)));
        let is_as_saved =
            self.presets.is_empty() && self.definitions.is_empty() && self.passes == Passes::ALL;
        let loaded = Loaded::new(&recipe.source, self.limits.budget(recipe.source.len()))?;
        let (vm, defined) = loaded.define(recipe, &files)?;
        defined.compile(vm, self.passes, program.filter(|_| is_as_saved))
    }
}

impl Grammar {
    /// The same grammar with another of its rules as the start. The definitions are not evaluated again.
    ///
    /// ```
    /// let grammar = rulemill::Grammar::new(r#"pair: [alpha "=" digit]  main: [some pair]"#)?;
    /// assert!(!rulemill::Machine::new(&grammar.starting_at("pair")?).run("a=1b=2")?.is_match());
    /// # Ok::<(), rulemill::Error>(())
    /// ```
    ///
    /// # Errors
    /// If it has no such rule.
    pub fn starting_at(&self, rule: &str) -> Result<Grammar> {
        if self.rule().is_none() {
            return Err(Error::new(
                ErrorKind::Grammar,
                "rules that were compiled alone have no names",
            ));
        }
        self.0
            .defined
            .compile_named(&self.0.heap, rule, self.0.request.passes)
    }
}
