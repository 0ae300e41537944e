//! The grammar or the template that a command works on.

use std::path::{Path, PathBuf};

use rulemill::template::{self, Splitter, Template};
use rulemill::{Engine, Finding, Grammar, Lint, Machine, Options, Pass, Program, Resolver};

use super::Result;
use super::flags::{CommonFlags, GrammarFlags, MatchFlags};
use super::input::{self, name_of};
use super::output::{Diagnostic, Level, Place};
use crate::records::source::{Codec, Encoding, source_text};

/// Something compiled, and what messages call its source.
pub struct Named<T> {
    pub name: String,
    pub compiled: T,
}

pub enum Subject {
    Grammar(Named<Grammar>),
    Template(Named<Template>),
}

/// What a subject is compiled or loaded from.
pub enum Origin {
    Rules(String),
    Definitions(String, String),
    SavedGrammar(String, Vec<u8>),
    Template(String, template::Options),
    SavedTemplate(String, Vec<u8>),
}

impl Origin {
    /// Takes `-e`, or else the first of the paths.
    pub fn take(flags: &GrammarFlags, paths: &mut Vec<PathBuf>) -> Result<Origin> {
        if let Some(rules) = &flags.rules {
            return Ok(Origin::Rules(rules.clone()));
        }
        if paths.is_empty() {
            return Err(Diagnostic::error("no grammar is given")
                .help("name a grammar file, or write the rules after -e"));
        }
        let path = paths.remove(0);
        let (name, bytes) = (
            name_of(&path),
            input::read(&path, &flags.common.reading, false)?,
        );
        Ok(
            match Program::identify(&bytes)
                .map_err(|error| Diagnostic::error(format!("{name}: {error}")))?
            {
                Some(Program::Template) => Origin::SavedTemplate(name, bytes),
                Some(_) => Origin::SavedGrammar(name, bytes),
                None => {
                    let source = source_text(&name, bytes, flags.common.reading.encoding)?;
                    Origin::Definitions(name, source)
                }
            },
        )
    }

    /// Takes `--template` if it is given, and otherwise as [`Origin::take`] does.
    pub fn take_either(
        template: Option<(&String, template::Options)>,
        flags: &GrammarFlags,
        paths: &mut Vec<PathBuf>,
    ) -> Result<Origin> {
        template.map_or_else(
            || Origin::take(flags, paths),
            |(text, options)| Ok(Origin::Template(text.clone(), options)),
        )
    }

    /// The file that it is read from, if it is.
    pub fn file(flags: &GrammarFlags, paths: &[PathBuf]) -> Option<PathBuf> {
        paths.first().filter(|_| flags.rules.is_none()).cloned()
    }

    /// What the flags ask for. What they leave open, the grammar's header may set.
    pub fn options(&self, flags: &GrammarFlags) -> Options {
        let mut options = Options::new().limits(flags.common.reading.limits());
        if flags.case {
            options = options.case_sensitive(true);
        }
        options = flags
            .kind
            .into_iter()
            .fold(options, |options, kind| options.input(kind.into()));
        options = flags
            .rule
            .iter()
            .fold(options, |options, rule| options.rule(rule));
        options = flags
            .definitions
            .iter()
            .fold(options, |options, code| options.define(code));
        options = flags
            .common
            .presets
            .iter()
            .fold(options, |options, (word, text)| options.set(word, text));
        match self {
            Origin::Definitions(name, _) => {
                let path = Path::new(name);
                let resolver = files_in(path.parent().unwrap_or(path), flags);
                options
                    .file_name(&path.file_name().unwrap_or_default().to_string_lossy())
                    .resolver(resolver)
            }
            // A saved program reads no file, unless `--define` asks for one.
            Origin::SavedGrammar(..) if flags.definitions.is_empty() => options,
            _ => options.resolver(files_in(Path::new(""), flags)),
        }
    }

    /// Compiles or loads it, without the passes that are `off`.
    pub fn build(&self, flags: &GrammarFlags, off: &[Pass]) -> Result<Subject> {
        let options = self.options(flags);
        let options = off
            .iter()
            .fold(options, |options, &pass| options.without(pass));
        let (name, source, grammar) = match self {
            Origin::Rules(rules) => ("-e", rules.as_str(), options.compile_rules(rules)),
            Origin::Definitions(name, source) => {
                (name.as_str(), source.as_str(), options.compile(source))
            }
            Origin::SavedGrammar(name, bytes) => (name.as_str(), "", options.load(bytes)),
            Origin::Template(text, options) => {
                return compile_template(
                    text,
                    off.iter()
                        .fold(options.clone(), |options, &pass| options.without(pass)),
                    &flags.common,
                )
                .map(Subject::Template);
            }
            Origin::SavedTemplate(name, bytes) => {
                let compiled = with_presets(template::Options::new(), &flags.common)
                    .load(bytes)
                    .map_err(|error| Diagnostic::of(&error, name, ""))?;
                prepare(flags.common.engine(), |engine| {
                    Splitter::new(&compiled).set_engine(engine)
                })?;
                return Ok(Subject::Template(Named {
                    name: name.clone(),
                    compiled,
                }));
            }
        };
        let compiled = grammar.map_err(|error| Diagnostic::of(&error, name, source))?;
        let conflicts = [
            ("--case", flags.case && !compiled.is_case_sensitive()),
            (
                "--as",
                flags
                    .kind
                    .is_some_and(|kind| compiled.input_kind() != kind.into()),
            ),
            (
                "--rule",
                flags.rule.as_deref().is_some_and(|rule| {
                    !compiled
                        .rule()
                        .is_some_and(|own| own.eq_ignore_ascii_case(rule))
                }),
            ),
        ];
        match (conflicts.iter().find(|(_, conflicts)| *conflicts), self) {
            (Some((flag, _)), Origin::Rules(_)) => Err(Diagnostic::error(format!(
                "{flag} does not apply to -e, whose rules have no names"
            ))),
            (Some((flag, _)), _) => Err(Diagnostic::error(format!(
                "{name}: {flag} is fixed otherwise in this saved program"
            ))
            .help("compile it again with that flag")),
            (None, _) => {
                prepare(flags.common.engine(), |engine| {
                    Machine::new(&compiled).set_engine(engine)
                })?;
                Ok(Subject::Grammar(Named {
                    name: name.into(),
                    compiled,
                }))
            }
        }
    }
}

/// Compiles native code if that is asked for. All machines share it, so choosing the engine for one cannot fail later.
pub fn prepare(engine: Engine, choose: impl FnOnce(Engine) -> rulemill::Result<()>) -> Result<()> {
    let chosen = if engine == Engine::Native {
        choose(engine)
    } else {
        Ok(())
    };
    chosen.map_err(|error| {
        Diagnostic::error(error.message()).help("--engine auto uses the interpreter here")
    })
}

/// Reads included files as grammars are read.
fn files_in(folder: &Path, flags: &GrammarFlags) -> Resolver {
    let (folder, encoding) = (folder.to_owned(), flags.common.reading.encoding);
    Resolver::new(move |name| {
        let path = folder.join(name);
        if !path.metadata()?.is_file() {
            return Err(std::io::Error::other("it is no regular file"));
        }
        source_text(name, std::fs::read(path)?, encoding)
            .map_err(|fault| std::io::Error::other(fault.message))
    })
}

fn with_presets(options: template::Options, flags: &CommonFlags) -> template::Options {
    let options = options.codec(Codec {
        encoding: flags.reading.encoding.unwrap_or(Encoding::UTF_8),
        is_lossy: flags.reading.lossy,
    });
    flags
        .presets
        .iter()
        .fold(options, |options, (name, text)| options.set(name, text))
}

pub fn compile_template(
    text: &str,
    options: template::Options,
    flags: &CommonFlags,
) -> Result<Named<Template>> {
    let compiled = with_presets(options, flags)
        .compile(text)
        .map_err(|error| Diagnostic::of(&error, "template", text))?;
    prepare(flags.engine(), |engine| {
        Splitter::new(&compiled).set_engine(engine)
    })?;
    Ok(Named {
        name: "template".into(),
        compiled,
    })
}

/// The grammar that `-e` or the first of the paths gives.
pub fn grammar(flags: &GrammarFlags, paths: &mut Vec<PathBuf>) -> Result<Named<Grammar>> {
    match Origin::take(flags, paths)?.build(flags, &[])? {
        Subject::Grammar(grammar) => Ok(grammar),
        Subject::Template(template) => Err(Diagnostic::error(format!(
            "{}: this command needs a grammar, not a template",
            template.name
        ))),
    }
}

impl Named<Grammar> {
    pub fn finding(&self, finding: &Finding, level: Level) -> Box<Diagnostic> {
        let place = finding
            .location()
            .map(|location| Place::located(&self.name, self.compiled.source(), location));
        Diagnostic::new(level, finding.message())
            .at(place)
            .help(finding.fix())
    }

    /// Warns of the faults that are certain, and of settings that are ignored.
    pub fn warn(&self) {
        self.compiled
            .check()
            .iter()
            .filter(|finding| finding.is_certain() || finding.lint() == Lint::IgnoredSetting)
            .take(20)
            .for_each(|finding| self.finding(finding, Level::Warning).print());
    }

    pub fn machine(&self, flags: &GrammarFlags, matching: &MatchFlags) -> Machine {
        let mut machine = Machine::new(&self.compiled);
        machine.set_limits(flags.common.reading.limits());
        if let Some(encoding) = flags.common.reading.encoding {
            machine.set_decoder(move |bytes| encoding.decode(bytes).map(String::from));
        }
        _ = machine.set_engine(flags.common.engine());
        matching.prepare(&mut machine);
        machine
    }
}

impl Named<Template> {
    pub fn splitter(&self, flags: &CommonFlags) -> Splitter {
        let mut splitter = Splitter::new(&self.compiled);
        splitter.set_limits(flags.reading.limits());
        _ = splitter.set_engine(flags.engine());
        splitter
    }
}
