//! Loads a grammar's texts, and carries out `#include` and `#test` in them.

use std::ops::Range;

use rulemill_compiler::Place;
use rulemill_values::{Heap, Series, Type, Value};
use rulemill_vm::{Budget, Vm};

use super::includes::{Resolver, beside};
use crate::source::Source;
use crate::{Error, ErrorKind, Result};

/// How deep files may include one another. Each level takes native stack.
const DEEPEST: usize = 32;

pub(super) struct Expander<'a> {
    pub vm: &'a mut Vm,
    pub source: &'a mut Source,
    pub resolver: &'a Resolver,
    pub budget: Budget,
    /// The names of the files that are being expanded, outermost first.
    pub open: Vec<String>,
    /// Each file that has been included, with its text.
    pub included: Vec<(String, String)>,
    /// For each `#test`, a block of the two values after it.
    pub tests: Vec<Series>,
}

/// Values, each with where it was written.
type Spanned = Vec<(Value, Range<usize>)>;

impl Expander<'_> {
    /// Carries out the directives in some definitions, and in the blocks in them that are not a word's value.
    pub fn expand(&mut self, definitions: Series) -> Result<()> {
        if self
            .vm
            .heap
            .words
            .find("include")
            .or(self.vm.heap.words.find("test"))
            .is_none()
        {
            return Ok(());
        }
        let mut pending = vec![definitions.at(0)];
        while let Some(block) = pending.pop() {
            let (mut rest, mut expanded) = (&self.spanned(block)[..], Spanned::new());
            let mut has_changed = false;
            while let [(value, span), after @ ..] = rest {
                let directive = directive(&self.vm.heap, *value);
                let is_assigned = expanded
                    .last()
                    .is_some_and(|last| last.0.datatype() == Type::SetWord);
                match (directive, after) {
                    (Some("include"), [(file, name), ..])
                        if let Some(file) = file.series_of(Type::File) =>
                    {
                        expanded.extend(self.include(file, span.start..name.end)?);
                        rest = &after[1..];
                    }
                    (Some("test"), [rule, cases, ..]) if cases.0.datatype() == Type::Block => {
                        // As one block it is never evaluated, and yet a context binds it with the rules round it.
                        let test = self.vm.heap.add_series(Type::Block, vec![rule.0, cases.0]);
                        self.source
                            .set_spans(test, vec![rule.1.clone(), cases.1.clone()]);
                        self.tests.push(test);
                        expanded.push((test.into(), span.start..cases.1.end));
                        rest = &after[2..];
                    }
                    (Some(name), _) if block.id == definitions.id && !is_assigned => {
                        let form = if name == "test" {
                            "#test rule [accept \"...\"]"
                        } else {
                            "#include %file.red"
                        };
                        return Err(
                            self.error(format!("write this directive as `{form}`"), span.clone())
                        );
                    }
                    _ => {
                        pending.extend(value.series_of(Type::Block).filter(|_| !is_assigned));
                        expanded.push((*value, span.clone()));
                        rest = after;
                        continue;
                    }
                }
                has_changed = true;
            }
            if has_changed {
                let (values, spans): (Vec<_>, _) = expanded.into_iter().unzip();
                self.vm
                    .heap
                    .edit(block.id, |buffer| *buffer = values.into());
                self.source.set_spans(block, spans);
            }
        }
        Ok(())
    }

    fn spanned(&self, block: Series) -> Spanned {
        let span = |index| {
            self.source
                .span(Place::of(block.at(index)))
                .unwrap_or_default()
        };
        self.vm
            .heap
            .elements(block)
            .zip(self.vm.heap.range(block).map(span))
            .collect()
    }

    /// The definitions of a file; none if it has been included already.
    fn include(&mut self, file: Series, directive: Range<usize>) -> Result<Spanned> {
        let name = beside(
            self.open.last().map_or("", String::as_str),
            &self.vm.heap.text(file),
        );
        if let Some(first) = self.open.iter().position(|open| *open == name) {
            let cycle = self.open[first..].join(" > ");
            return Err(self.error(
                format!("the includes form a cycle: {cycle} > {name}"),
                directive,
            ));
        }
        if self.included.iter().any(|(known, _)| *known == name) {
            return Ok(Spanned::new());
        }
        if self.open.len() > DEEPEST {
            return Err(self.error(
                format!("files include one another more than {DEEPEST} deep"),
                directive,
            ));
        }
        let text = match self.resolver.read(&name) {
            Ok(text) => text
                .strip_prefix('\u{FEFF}')
                .map(String::from)
                .unwrap_or(text),
            Err(cause) => {
                return Err(self.error(format!("cannot include {name}: {cause}"), directive));
            }
        };
        let block = self
            .source
            .add(&mut self.vm.heap, &name, &text, self.budget)?;
        self.included.push((name.clone(), text));
        self.open.push(name);
        self.expand(block)?;
        self.open.pop();
        Ok(self.spanned(self.vm.after_header(block)))
    }

    fn error(&self, message: String, span: Range<usize>) -> Error {
        Error::new(ErrorKind::Grammar, message).at(Some(self.source.location(span)))
    }
}

fn directive(heap: &Heap, value: Value) -> Option<&'static str> {
    let Value::Word(Type::Issue, word) = value else {
        return None;
    };
    ["include", "test"]
        .into_iter()
        .find(|&name| name == heap.words.spelling(word.name))
}
