//! Compiled grammars.

mod check;
mod define;
mod directives;
mod fuzz;
mod generate;
mod header;
mod includes;
mod options;
mod product;
mod reach;
mod saved;
mod standard;
mod testing;

use std::sync::Arc;

use rulemill_compiler::saved::Form;
use rulemill_compiler::{InputKind, Op, Request};
use rulemill_values::{Heap, Id, Slot};
use rulemill_vm::Unit;

pub use self::check::Finding;
use self::define::Defined;
pub use self::fuzz::Crash;
pub use self::generate::Inputs;
pub use self::includes::Resolver;
pub use self::options::Options;
pub use self::product::Product;
pub use self::saved::Program;
pub(crate) use self::saved::decode;
pub(crate) use self::standard::STANDARD;
pub use self::testing::TestCase;
use crate::Result;

/// Rules, compiled. It never changes, is cheap to clone, and can be shared among threads.
///
/// ```
/// use rulemill::{Grammar, Machine};
///
/// let grammar = Grammar::new(r#"
///     number: [some digit]
///     main:   [collect [keep number any ["," keep number]]]
/// "#)?;
/// let saved: Vec<u8> = grammar.save();
///
/// let mut machine = Machine::new(&Grammar::load(&saved)?);
/// assert_eq!(machine.run("10,200")?.collected().unwrap().mold(), r#"["10" "200"]"#);
/// # Ok::<(), rulemill::Error>(())
/// ```
#[derive(Clone)]
pub struct Grammar(pub(crate) Arc<Compiled>);

pub(crate) struct Compiled {
    pub defined: Defined,
    /// The words and values as the definitions left them. Each machine starts from a clone.
    pub heap: Heap,

    pub request: Request,
    pub unit: Arc<Unit>,
    /// The words that `set` and `copy` assign, in the order of the source.
    pub outputs: Vec<(Box<str>, Slot)>,
    /// Those of them that the grammar leaves predefined, each with that value.
    pub predefined: Vec<(Slot, rulemill_values::Value)>,
}

impl Grammar {
    /// Compiles definitions, whose start rule is `main`, for text in any case. [`Options`] has the other ways.
    ///
    /// A malformed rule is an error only when a run reaches it; [`Grammar::check`] finds it sooner.
    ///
    /// # Errors
    /// If the source does not load, a definition raises an error, or there is no start rule.
    pub fn new(source: &str) -> Result<Grammar> {
        Options::new().compile(source)
    }

    /// Compiles the inside of one rule block, such as `thru "id=" copy id to end`.
    ///
    /// # Errors
    /// If the rules do not load.
    pub fn from_rules(rules: &str) -> Result<Grammar> {
        Options::new().compile_rules(rules)
    }

    /// The text that it was compiled from, which a [`Location`](crate::Location) refers to unless it names a file.
    pub fn source(&self) -> &str {
        &self.0.defined.source.text
    }

    /// The name of the start rule, unless it was compiled from rules alone.
    pub fn rule(&self) -> Option<&str> {
        if let Form::Grammar(rule) = &self.0.defined.recipe.form {
            Some(rule)
        } else {
            None
        }
    }

    /// The kind of input that it was compiled for.
    pub fn input_kind(&self) -> InputKind {
        self.0.request.kind
    }

    /// Whether case matters.
    pub fn is_case_sensitive(&self) -> bool {
        self.0.request.cased
    }

    /// The words that `set` and `copy` assign, in order of first appearance and spelt as there.
    pub fn words(&self) -> impl ExactSizeIterator<Item = &str> {
        self.0.outputs.iter().map(|(name, _)| &**name)
    }

    /// Whether the start rule can yield.
    pub fn yields(&self) -> bool {
        self.0.unit.program().yields
    }

    /// Whether it may yield more than one value.
    pub fn yields_several(&self) -> bool {
        self.0.unit.program().yields_several
    }

    /// The fields of all the records that the start rule can yield, itself or in a list: the header of their table.
    pub fn fields(&self) -> Vec<&str> {
        let (heap, mut seen) = (&self.0.heap, fxhash::FxHashSet::default());
        let fields = self
            .0
            .unit
            .program()
            .rows
            .iter()
            .flat_map(|&shape| &heap.context(Id(shape)).fields);
        fields
            .map(|&field| heap.spelling(field))
            .filter(|&name| seen.insert(name))
            .collect()
    }

    /// Whether its rules hold a plain `collect`.
    pub fn collects(&self) -> bool {
        self.0
            .unit
            .program()
            .code
            .iter()
            .any(|instr| instr.op == Op::CollectOpen {})
    }

    /// Whether its rules hold `insert`, `remove` or `change`.
    pub fn edits(&self) -> bool {
        self.0.unit.program().edits
    }

    /// What its definitions printed as they were evaluated.
    pub fn printed(&self) -> &str {
        &self.0.defined.printed
    }

    /// The bytecode, with the source of each instruction beside it.
    pub fn disassemble(&self) -> String {
        self.0
            .defined
            .source
            .disassemble(self.0.unit.program(), &self.0.heap)
    }
}

impl std::fmt::Debug for Grammar {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Grammar")
            .field("rule", &self.rule())
            .field("input_kind", &self.input_kind())
            .finish_non_exhaustive()
    }
}
