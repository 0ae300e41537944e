//! The predefined rules.
//!
//! A file of them is evaluated only if a grammar mentions one of its names. All its words are bound to a context of
//! its own, so nothing that the grammar defines can change what it does.

mod catalog;

use fxhash::FxHashSet;
use rulemill_compiler::InputKind;
use rulemill_compiler::syntax::{NumberRule, assigned_words};
use rulemill_values::lexer::{self, Extent};
use rulemill_values::{Depth, Heap, Purpose, Series, Slot, Symbol, Type, Value, Word};
use rulemill_vm::{Signal, Vm};

use self::catalog::{FAMILIES, NUMBERS};

/// A predefined rule.
///
/// ```
/// let rule = rulemill::LibraryRule::all().find(|rule| rule.name() == "ipv4").unwrap();
/// let grammar = rulemill::Grammar::from_rules(rule.name())?;
/// assert!(rulemill::Machine::new(&grammar).run(rule.example())?.is_match());
/// # Ok::<(), rulemill::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct LibraryRule {
    name: &'static str,
    summary: &'static str,
    example: &'static str,
}

/// One file of the library: its definitions, and then its tests.
struct Family {
    text: &'static str,
    rules: &'static [LibraryRule],
}

impl Family {
    fn split(&self) -> (&'static str, &'static str) {
        self.text
            .split_at(self.text.find("\n#test ").unwrap_or(self.text.len()))
    }
}

impl LibraryRule {
    /// Every one of them.
    pub fn all() -> impl Iterator<Item = LibraryRule> {
        FAMILIES
            .iter()
            .chain(NUMBERS)
            .flat_map(|family| family.rules)
            .copied()
    }

    /// The word that stands for it.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// What it matches, in a line.
    pub fn summary(&self) -> &'static str {
        self.summary
    }

    /// An input that it matches, in hexadecimal if it reads a binary.
    pub fn example(&self) -> &'static str {
        self.example
    }

    /// The kind of input that its example is.
    pub fn input_kind(&self) -> InputKind {
        match NumberRule::named(self.name) {
            Some(rule) if !rule.reads(InputKind::Text) => InputKind::Binary,
            _ => InputKind::Text,
        }
    }

    /// The definitions of the file that it is written in.
    pub fn source(&self) -> &'static str {
        let has_it = |family: &&Family| family.rules.iter().any(|rule| rule.name == self.name);
        FAMILIES
            .iter()
            .chain(NUMBERS)
            .find(has_it)
            .map_or("", |family| family.split().0)
    }
}

/// The global words that have been given a rule of the library, each with that rule.
#[derive(Clone, Default)]
pub(crate) struct Provided(Vec<(Slot, Value)>);

impl Provided {
    /// Gives their rules to the library's names that `blocks` use and that have no value.
    ///
    /// `pristine` is a heap that this one was cloned from, before anything was defined.
    pub fn provide(
        &mut self,
        vm: &mut Vm,
        pristine: &Heap,
        blocks: &[Series],
    ) -> Result<(), Signal> {
        let word_of = |rule: &LibraryRule| vm.heap.words.find(rule.name);
        if !FAMILIES
            .iter()
            .flat_map(|family| family.rules)
            .any(|rule| word_of(rule).is_some())
        {
            return Ok(());
        }
        let used = used_names(&vm.heap, blocks);
        for family in FAMILIES {
            let words = family
                .rules
                .iter()
                .filter_map(|rule| vm.heap.words.find(rule.name));
            let is_wanted = |word: &Word| {
                used.contains(&word.name) && vm.heap.words.get(word.slot) == Value::Unset
            };
            let wanted: Vec<_> = words.filter(is_wanted).collect();
            if !wanted.is_empty() {
                self.evaluate(vm, pristine, family, &wanted)?;
            }
        }
        Ok(())
    }

    fn evaluate(
        &mut self,
        vm: &mut Vm,
        pristine: &Heap,
        family: &Family,
        wanted: &[Word],
    ) -> Result<(), Signal> {
        let loaded = lexer::load(&mut vm.heap, family.split().0.as_bytes(), Extent::default());
        let code = loaded
            .ok()
            .and_then(|loaded| loaded.block)
            .ok_or(rulemill_vm::Limit::Memory)?;
        let context = bind_privately(&mut vm.heap, pristine, code);
        // The global words, too, must outlive a collection.
        let roots = vm.roots.len();
        vm.roots.extend(
            wanted
                .iter()
                .map(|&word| Value::Word(Type::Word, word))
                .chain([code.into()]),
        );
        let evaluated = vm.evaluate(code);
        vm.roots.truncate(roots);
        evaluated?;
        for &word in wanted {
            let rule = vm
                .heap
                .field(context, word)
                .map(|own| vm.heap.words.get(own.slot))
                .unwrap_or_default();
            // The grammar gets a copy, which it is free to edit.
            let copy = vm.heap.copy(rule, Depth::Shallow)?;
            vm.heap.words.set(word.slot, copy);
            self.0.push((word.slot, copy));
        }
        Ok(())
    }

    /// The rules, which must outlive any collection.
    pub fn rules(&self) -> impl Iterator<Item = Value> {
        self.0.iter().map(|&(_, rule)| rule)
    }

    /// Takes the rules back from the words that the start rule uses as its variables, and gives them to the others.
    pub fn give_way(&self, heap: &mut Heap, start: Series) {
        if self.0.is_empty() {
            return;
        }
        let assigned = assigned_words(heap, start);
        for &(slot, rule) in &self.0 {
            if [rule, Value::Unset].contains(&heap.words.get(slot)) {
                heap.words.set(
                    slot,
                    if assigned.contains(&slot) {
                        Value::Unset
                    } else {
                        rule
                    },
                );
            }
        }
    }
}

/// The names that the blocks use as words, unless they define them at their top level or ask if they have a value.
fn used_names(heap: &Heap, blocks: &[Series]) -> FxHashSet<Symbol> {
    let (mut used, mut own) = (FxHashSet::default(), FxHashSet::default());
    for &top in blocks {
        for block in heap.nested_blocks(top) {
            let mut is_asked = false;
            for value in heap.elements(block) {
                match value {
                    Value::Word(Type::SetWord, word) if block.id == top.id => {
                        _ = own.insert(word.name)
                    }
                    Value::Word(Type::LitWord | Type::GetWord, word) if is_asked => {
                        _ = own.insert(word.name)
                    }
                    Value::Word(Type::Word | Type::GetWord, word) => _ = used.insert(word.name),
                    _ => {}
                }
                is_asked = asks_for_a_value(heap, value);
            }
        }
    }
    &used - &own
}

fn asks_for_a_value(heap: &Heap, value: Value) -> bool {
    let head = value
        .series_of(Type::Path)
        .and_then(|path| heap.element(path, 0))
        .unwrap_or(value);
    matches!(head, Value::Word(Type::Word, word) if matches!(heap.words.spelling(word.name), "value?" | "unset?" | "get"))
}

/// Binds every word of the code to a new context, in which each has the value that it was born with.
fn bind_privately(heap: &mut Heap, pristine: &Heap, code: Series) -> rulemill_values::Id {
    let mut seen = FxHashSet::default();
    let values = heap
        .nested_blocks(code)
        .into_iter()
        .flat_map(|block| heap.to_vec(block));
    let words = values.filter_map(|value| {
        if let Value::Word(_, word) = value {
            Some(word)
        } else {
            None
        }
    });
    let words: Vec<_> = words.filter(|word| seen.insert(word.name)).collect();
    let mut born_with = |word: Word| match pristine.words.get(word.slot) {
        changeable @ (Value::Bitset(_) | Value::Series(_)) => heap.import(pristine, changeable),
        other => other,
    };
    let fields: Vec<_> = words
        .into_iter()
        .map(|word| (word, born_with(word)))
        .collect();
    let context = heap.add_context(fields);
    heap.edit_context(context, |context| context.purpose = Purpose::Library);
    heap.bind(code, context);
    context
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Options;

    #[test]
    fn each_file_passes_its_own_tests_in_either_case_mode() {
        for (family, cased) in FAMILIES
            .iter()
            .chain(NUMBERS)
            .flat_map(|family| [(family, false), (family, true)])
        {
            let tests = Options::new()
                .case_sensitive(cased)
                .test(family.split().1)
                .unwrap();
            let failures: Vec<_> = tests
                .iter()
                .filter(|test| test.failure().is_some())
                .collect();
            assert!(failures.is_empty() && !tests.is_empty(), "{failures:#?}");
        }
    }

    #[test]
    fn no_rule_has_a_finding() {
        for rule in LibraryRule::all() {
            let findings = Options::new()
                .input(rule.input_kind())
                .compile_rules(rule.name)
                .unwrap()
                .check();
            assert!(findings.is_empty(), "{}: {findings:#?}", rule.name);
        }
    }
}
