//! Evaluates a grammar's definitions, and compiles a start rule from what they leave.

use std::hash::Hasher;
use std::sync::{Arc, Mutex};

use rulemill_compiler::saved::{Form, Recipe};
use rulemill_compiler::{Entry, Finding, InputKind, Instrument, Passes, Place, Request, Verified};
use rulemill_values::{Heap, Series, Type, Value};
use rulemill_vm::{Budget, Signal, Unit, Vm, nearest_word};

use super::Compiled;
use super::directives::Expander;
use super::includes::Resolver;
use super::standard::STANDARD;
use crate::library::Provided;
use crate::source::Source;
use crate::{Error, ErrorKind, Grammar, OwnedValue, Result};

/// What messages call a text of further definitions.
const FURTHER: &str = "<define>";

/// A grammar whose texts have been loaded.
pub(super) struct Loaded {
    pub vm: Vm,
    pub definitions: Series,
    source: Source,
    budget: Budget,
}

/// What a grammar's definitions have left, besides the heap.
#[derive(Clone)]
pub(crate) struct Defined {
    pub recipe: Recipe,
    pub source: Arc<Source>,
    /// The values of the grammar's own text.
    pub definitions: Series,
    /// What a machine must keep, for the sake of the source's map.
    pub roots: Vec<Value>,
    pub tests: Vec<Series>,
    pub printed: String,
    /// What is wrong in the header.
    pub ignored: Vec<Finding>,
    provided: Provided,
}

impl Loaded {
    pub fn new(text: &str, budget: Budget) -> Result<Loaded> {
        let mut vm = Vm::on(STANDARD.clone());
        vm.allow(budget);
        let (source, definitions) = Source::load(&mut vm.heap, text, budget)?;
        Ok(Loaded {
            vm,
            definitions,
            source,
            budget,
        })
    }

    /// Evaluates the definitions, and adds to the recipe the files that they include.
    pub fn define(self, mut recipe: Recipe, resolver: &Resolver) -> Result<(Vm, Defined)> {
        let Loaded {
            mut vm,
            definitions,
            mut source,
            budget,
        } = self;
        let mut scripts = Vec::from_iter((recipe.form != Form::Rules).then_some(definitions));
        for text in &recipe.additions.definitions {
            scripts.push(source.add(&mut vm.heap, FURTHER, text, budget)?);
        }
        let (open, included, tests) = (vec![recipe.additions.name.clone()], Vec::new(), Vec::new());
        let mut expander = Expander {
            vm: &mut vm,
            source: &mut source,
            resolver,
            budget,
            open,
            included,
            tests,
        };
        if recipe.additions.has_directives {
            scripts
                .iter()
                .try_for_each(|&script| expander.expand(script))?;
        }
        let Expander {
            included, tests, ..
        } = expander;
        if included.is_empty() {
            recipe.additions.name.clear();
        }
        recipe.additions.included = included;

        let roots: Vec<Value> = source
            .blocks()
            .into_iter()
            .chain([definitions])
            .map(Value::from)
            .collect();
        vm.roots.clone_from(&roots);
        let uncaught = |signal: Signal, vm: &Vm| Error::uncaught(signal, &vm.heap, &source);
        let preset = |heap: &mut Heap| {
            recipe
                .presets
                .iter()
                .for_each(|(word, text)| _ = OwnedValue::from(&**text).assign(heap, word))
        };
        preset(&mut vm.heap);
        let mut provided = Provided::default();
        let start = mention(&mut vm.heap, &recipe.form, definitions);
        let users: Vec<_> = scripts.iter().copied().chain([start]).collect();
        provided
            .provide(&mut vm, &STANDARD, &users)
            .map_err(|signal| uncaught(signal, &vm))?;

        let printed = Arc::new(Mutex::new(String::new()));
        let sink = Arc::clone(&printed);
        vm.output = Some(Box::new(move |text| {
            sink.lock()
                .into_iter()
                .for_each(|mut printed| printed.push_str(text))
        }));
        vm.roots.extend(provided.rules());
        for script in scripts {
            vm.run_script(script)
                .map_err(|signal| uncaught(signal, &vm))?;
            preset(&mut vm.heap);
        }
        let printed = printed
            .lock()
            .map(|mut printed| std::mem::take(&mut *printed))
            .unwrap_or_default();
        let (source, ignored) = (Arc::new(source), Vec::new());
        Ok((
            vm,
            Defined {
                recipe,
                source,
                definitions,
                roots,
                tests,
                printed,
                ignored,
                provided,
            },
        ))
    }
}

/// A block that uses the start rule, and defines nothing.
fn mention(heap: &mut Heap, form: &Form, rules: Series) -> Series {
    let start = if let Form::Grammar(name) = form {
        heap.word(name)
    } else {
        rules.into()
    };
    heap.add_series(Type::Block, vec![start])
}

impl Defined {
    /// Compiles the recipe's start rule, unless `saved` was compiled from the same heap.
    pub fn compile(self, vm: Vm, passes: Passes, saved: Option<Verified>) -> Result<Grammar> {
        let rules = self.start_rule(&vm.heap)?;
        self.compile_rules(vm, rules, passes, saved)
    }

    /// Compiles the rule of this name, on a copy of the heap.
    pub fn compile_named(&self, heap: &Heap, name: &str, passes: Passes) -> Result<Grammar> {
        let (mut vm, mut defined) = (Vm::on(heap.clone()), self.clone());
        defined.recipe.form = Form::Grammar(name.into());
        vm.roots = self
            .roots
            .iter()
            .copied()
            .chain(self.provided.rules())
            .collect();
        let start = mention(&mut vm.heap, &defined.recipe.form, self.definitions);
        let provided = defined.provided.provide(&mut vm, &STANDARD, &[start]);
        provided.map_err(|signal| Error::uncaught(signal, &vm.heap, &self.source))?;
        defined.compile(vm, passes, None)
    }

    /// Compiles a block that calls the rule which a word or a path leads to.
    pub fn compile_call(
        &self,
        heap: &Heap,
        call: Value,
        name: &str,
        kind: InputKind,
    ) -> Result<Grammar> {
        let (mut vm, mut defined) = (Vm::on(heap.clone()), self.clone());
        defined.recipe.form = Form::Grammar(name.into());
        defined.recipe.kind = kind;
        let rules = vm.heap.add_series(Type::Block, vec![call]);
        defined.compile_rules(vm, rules, Passes::ALL, None)
    }

    fn compile_rules(
        mut self,
        mut vm: Vm,
        rules: Series,
        passes: Passes,
        saved: Option<Verified>,
    ) -> Result<Grammar> {
        self.provided.give_way(&mut vm.heap, rules);
        let (kind, cased, instrument) =
            (self.recipe.kind, self.recipe.cased, Instrument::default());
        let request = Request {
            rules,
            entry: Entry::Root,
            kind,
            cased,
            instrument,
            passes,
            shallow: false,
        };
        // Saved bytecode names the slots of fields, so those are made first.
        if saved.is_some() {
            vm.bind(request)
                .map_err(|signal| Error::uncaught(signal, &vm.heap, &self.source))?;
        }
        let fits = |program: &Verified| {
            self.recipe.fingerprint == fingerprint(&vm.heap)
                && program.kind == kind
                && program.layout.is_none()
        };
        let program = match saved.filter(fits) {
            Some(program) => program,
            None => vm
                .compile(request, None)
                .map_err(|signal| Error::uncaught(signal, &vm.heap, &self.source))?,
        };
        self.recipe.fingerprint = fingerprint(&vm.heap);
        let mut places = program.outputs.clone();
        places.sort_by_key(|&place| {
            self.source
                .span(place)
                .map_or(usize::MAX, |span| span.start)
        });
        let words = places.into_iter().filter_map(|place| {
            if let Some(Value::Word(_, word)) = vm.heap.element(place.series(), 0) {
                Some(word)
            } else {
                None
            }
        });
        let outputs: Vec<_> = words
            .map(|word| (vm.heap.spelling(word).into(), word.slot))
            .collect();
        let held = outputs
            .iter()
            .map(|&(_, slot)| (slot, vm.heap.words.get(slot)));
        let predefined = held
            .filter(|&(slot, value)| value.is_ready() && value == STANDARD.words.get(slot))
            .collect();
        let unit = Arc::new(Unit::link(program, Some(request), &mut vm.heap));
        Ok(Grammar(Arc::new(Compiled {
            defined: self,
            heap: vm.realm.heap,
            request,
            unit,
            outputs,
            predefined,
        })))
    }

    fn start_rule(&self, heap: &Heap) -> Result<Series> {
        let Form::Grammar(name) = &self.recipe.form else {
            return Ok(self.definitions);
        };
        let start = value_at(heap, name).unwrap_or_default();
        start.series_of(Type::Block).ok_or_else(|| {
            let is_rule = |name: &&str| value_at(heap, name).is_some_and(|value| value.datatype() == Type::Block);
            let rules: Vec<_> = heap.words.globals().map(|word| heap.spelling(word)).filter(is_rule).take(8).collect();
            let missing = format!("the grammar has no rule `{name}`");
            let message = match (start, nearest_word(heap, name, &[]).filter(is_rule)) {
                (Value::Unset, Some(near)) => format!("{missing}; did you mean `{near}`?"),
                (Value::Unset, _) if rules.is_empty() => format!("{missing}; define it as `{name}: [...]`"),
                (Value::Unset, _) => format!("{missing}; define it, or start at another, such as {}", rules.join(", ")),
                _ => format!("the start rule `{name}` must be a block, but is {}", start.datatype()),
            };
            let wanted = heap.words.find(name).map(|word| word.name);
            let is_definition = |value| matches!(value, Value::Word(Type::SetWord, word) if Some(word.name) == wanted);
            let index = heap.elements(self.definitions).position(is_definition);
            let location = index.and_then(|index| self.source.locate(Place::of(self.definitions.at(index))));
            Error::new(ErrorKind::Grammar, message).at(location)
        })
    }
}

/// The value of a global word, or of a path through objects from one.
fn value_at(heap: &Heap, path: &str) -> Option<Value> {
    let mut steps = path.split('/').map(|step| heap.words.find(step));
    let head = heap.words.get(steps.next()??.slot);
    steps.try_fold(head, |value, step| {
        let Value::Object(object) = value else {
            return None;
        };
        Some(heap.words.get(heap.field(object, step?)?.slot))
    })
}

/// Bytecode names words and blocks by number, so it is good only for a heap that numbers them alike.
fn fingerprint(heap: &Heap) -> u32 {
    let mut hasher = fxhash::FxHasher32::default();
    hasher.write(env!("CARGO_PKG_VERSION").as_bytes());
    for word in heap.words.globals() {
        hasher.write_u32(word.slot.0);
        hasher.write(heap.spelling(word).as_bytes());
    }
    for value in heap.words.values() {
        hasher.write_u32(match value {
            Value::Native(_, native) => native.0,
            _ => value.id().map_or(0, |id| id.0) << 8 | value.datatype() as u32,
        });
    }
    hasher.finish() as u32
}
