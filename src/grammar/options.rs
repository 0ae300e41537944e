//! From source text to a grammar.

use std::sync::{Arc, LazyLock, Mutex};

use rulemill_compiler::saved::{self, Form, Recipe};
use rulemill_compiler::{Entry, InputKind, Instrument, Pass, Passes, Request, Verified};
use rulemill_values::{Bitset, Heap, Series, Type, Value};
use rulemill_vm::Unit;
use rulemill_vm::{Vm, nearest_word};

use super::Compiled;
use crate::source::Source;
use crate::{Error, ErrorKind, Grammar, Limits, OwnedValue, Result};

/// The predefined charsets, each as the first and last character of its runs.
const CHARSETS: [(&str, &str); 8] = [
    ("digit", "09"),
    ("alpha", "AZaz"),
    ("alnum", "09AZaz"),
    ("hex-digit", "09AFaf"),
    ("upper", "AZ"),
    ("lower", "az"),
    ("blank", "  \t\t"),
    ("whitespace", "  \t\r"),
];

/// A heap with the built-in words and the predefined charsets.
pub(crate) fn standard_heap() -> Heap {
    STANDARD.clone()
}

static STANDARD: LazyLock<Heap> = LazyLock::new(|| {
    let mut heap = Vm::default().realm.heap;
    for (name, runs) in CHARSETS {
        let mut bitset = Bitset::default();
        runs.as_bytes().chunks_exact(2).for_each(|run| bitset.set(run[0].into()..=run[1].into(), true));
        let (word, bitset) = (heap.words.intern(name), heap.add_bitset(bitset));
        heap.words.set(word.slot, bitset);
    }
    heap
});

/// How to compile a [`Grammar`].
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
    rule: String,
    cased: bool,
    kind: InputKind,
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
            rule: "main".into(),
            cased: false,
            kind: InputKind::Text,
            presets: Vec::new(),
            passes: Passes::ALL,
            limits: Limits::default(),
        }
    }

    /// Names the start rule.
    #[must_use]
    pub fn rule(self, name: &str) -> Options {
        Options { rule: name.into(), ..self }
    }

    /// Makes case matter, as `parse/case` does.
    #[must_use]
    pub fn case_sensitive(self, cased: bool) -> Options {
        Options { cased, ..self }
    }

    /// The kind of input to compile for. A machine that is given another kind compiles again, once.
    #[must_use]
    pub fn input(self, kind: InputKind) -> Options {
        Options { kind, ..self }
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
        Options { passes: self.passes.without(pass), ..self }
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
        self.build(self.recipe(source, Form::Grammar(self.rule.clone())), None)
    }

    /// Compiles the inside of one rule block, as [`Grammar::from_rules`] does.
    ///
    /// # Errors
    /// If the rules do not load.
    pub fn compile_rules(&self, rules: &str) -> Result<Grammar> {
        self.build(self.recipe(rules, Form::Rules), None)
    }

    fn recipe(&self, source: &str, form: Form) -> Recipe {
        Recipe {
            source: source.into(),
            form,
            cased: self.cased,
            kind: self.kind,
            presets: self.presets.clone(),
            fingerprint: 0,
        }
    }

    /// Loads a saved grammar with these limits, and these presets over its own. The rest is as it was saved.
    ///
    /// # Errors
    /// As for [`Grammar::load`].
    pub fn load(&self, bytes: &[u8]) -> Result<Grammar> {
        let (mut recipe, program) = super::decode(bytes)?;
        if let Form::Template(..) = recipe.form {
            return Err(Error::new(ErrorKind::Program, "the saved program is a template, not a grammar"));
        }
        recipe.presets.extend(self.presets.iter().cloned());
        self.build(recipe, program.filter(|_| self.presets.is_empty() && self.passes == Passes::ALL))
    }

    /// Evaluates the definitions, and compiles the rules unless `saved` was compiled from the same heap.
    fn build(&self, recipe: Recipe, saved: Option<Verified>) -> Result<Grammar> {
        let (mut vm, budget) = (Vm::on(standard_heap()), self.limits.budget(recipe.source.len()));
        let printed = Arc::new(Mutex::new(String::new()));
        let sink = Arc::clone(&printed);
        vm.output = Some(Box::new(move |text| sink.lock().into_iter().for_each(|mut printed| printed.push_str(text))));
        vm.allow(budget);
        let (source, definitions) = Source::load(&mut vm.heap, &recipe.source, budget)?;
        vm.roots.push(definitions.into());
        define(&mut vm, &recipe, &source, definitions)?;
        let printed = printed.lock().map(|mut printed| std::mem::take(&mut *printed)).unwrap_or_default();
        Defined { vm, recipe, source: Arc::new(source), definitions, printed }.compile(self.passes, saved)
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
        let Compiled { recipe, source, heap, definitions, request, printed, .. } = &*self.0;
        if recipe.form == Form::Rules {
            return Err(Error::new(ErrorKind::Grammar, "rules that were compiled alone have no names"));
        }
        let (vm, recipe) = (Vm::on(heap.clone()), Recipe { form: Form::Grammar(rule.into()), ..recipe.clone() });
        Defined { vm, recipe, source: source.clone(), definitions: *definitions, printed: printed.clone() }
            .compile(request.passes, None)
    }
}

/// A grammar whose definitions have been evaluated.
struct Defined {
    vm: Vm,
    recipe: Recipe,
    source: Arc<Source>,
    definitions: Series,
    printed: String,
}

impl Defined {
    fn compile(self, passes: Passes, saved: Option<Verified>) -> Result<Grammar> {
        let Defined { mut vm, mut recipe, source, definitions, printed } = self;
        let rules = start_rule(&vm.heap, &recipe, &source, definitions)?;
        let (kind, cased) = (recipe.kind, recipe.cased);
        let request = Request {
            rules,
            entry: Entry::Root,
            kind,
            cased,
            instrument: Instrument::default(),
            passes,
            shallow: false,
        };
        // Saved bytecode names the slots of fields, so those are made first.
        if saved.is_some() {
            vm.bind(request).map_err(|signal| Error::uncaught(signal, &vm.heap, &source))?;
        }
        let fits = |program: &Verified| {
            recipe.fingerprint == fingerprint(&vm.heap) && program.kind == kind && program.layout.is_none()
        };
        let program = match saved.filter(fits) {
            Some(program) => program,
            None => vm.compile(request, None).map_err(|signal| Error::uncaught(signal, &vm.heap, &source))?,
        };
        recipe.fingerprint = fingerprint(&vm.heap);
        let mut places = program.outputs.clone();
        places.sort_by_key(|&place| source.span(place).map_or(usize::MAX, |span| span.start));
        let words = places.into_iter().filter_map(|place| {
            if let Some(Value::Word(_, word)) = vm.heap.element(place.series(), 0) { Some(word) } else { None }
        });
        let outputs: Vec<_> = words.map(|word| (vm.heap.spelling(word).into(), word.slot)).collect();
        let held = outputs.iter().map(|&(_, slot)| (slot, vm.heap.words.get(slot)));
        let predefined = held.filter(|&(slot, value)| value.is_ready() && value == STANDARD.words.get(slot)).collect();
        let unit = Arc::new(Unit::link(program, Some(request), &mut vm.heap));
        Ok(Grammar(Arc::new(Compiled {
            recipe,
            source,
            heap: vm.realm.heap,
            definitions,
            request,
            unit,
            outputs,
            predefined,
            printed,
        })))
    }
}

/// Evaluates the definitions.
fn define(vm: &mut Vm, recipe: &Recipe, source: &Source, definitions: Series) -> Result<()> {
    let preset = |heap: &mut Heap| {
        recipe.presets.iter().for_each(|(word, text)| _ = OwnedValue::from(&**text).assign(heap, word))
    };
    preset(&mut vm.heap);
    if let Form::Grammar(_) = recipe.form {
        vm.run_script(definitions).map_err(|signal| Error::uncaught(signal, &vm.heap, source))?;
        preset(&mut vm.heap);
    }
    Ok(())
}

fn start_rule(heap: &Heap, recipe: &Recipe, source: &Source, definitions: Series) -> Result<Series> {
    let Form::Grammar(name) = &recipe.form else { return Ok(definitions) };
    let start = heap.words.find(name).map(|word| heap.words.get(word.slot)).unwrap_or_default();
    start.series_of(Type::Block).ok_or_else(|| {
        let is_rule = |name: &&str| heap.words.find(name).is_some_and(|word| heap.words.get(word.slot).datatype() == Type::Block);
        let rules: Vec<_> = heap.words.globals().map(|word| heap.spelling(word)).filter(is_rule).take(8).collect();
        let message = match (start, nearest_word(heap, name, &[]).filter(is_rule)) {
            (Value::Unset, Some(near)) => format!("the grammar has no rule `{name}`; did you mean `{near}`?"),
            (Value::Unset, _) if rules.is_empty() => format!("the grammar has no rule `{name}`; define it as `{name}: [...]`"),
            (Value::Unset, _) => format!("the grammar has no rule `{name}`; define it, or start at another, such as {}", rules.join(", ")),
            _ => format!("the start rule `{name}` must be a block, but is {}", start.datatype()),
        };
        let is_definition = |value: Value| matches!(value, Value::Word(Type::SetWord, word) if heap.words.find(name).is_some_and(|start| start.name == word.name));
        let index = heap.elements(definitions).position(is_definition);
        Error::new(ErrorKind::Grammar, message).at(index.and_then(|index| source.locate(rulemill_compiler::Place::of(definitions.at(index)))))
    })
}

/// Bytecode names words and blocks by number, so it is good only for a heap that numbers them alike.
fn fingerprint(heap: &Heap) -> u32 {
    let names = heap.words.globals().flat_map(|word| [word.slot.0, fxhash::hash32(heap.spelling(word))]);
    let values = heap.words.values().map(|value| match value {
        Value::Native(_, native) => native.0,
        _ => value.id().map_or(0, |id| id.0) << 8 | value.datatype() as u32,
    });
    saved::fingerprint(names.chain(values).chain(env!("CARGO_PKG_VERSION").bytes().map(u32::from)))
}
