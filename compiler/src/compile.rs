//! The pipeline from a rule block to a program.

use bumpalo::Bump;
use rulemill_values::{Heap, Id, Series, Value};

use crate::ir::{Ir, RuleId};
use crate::{InputKind, Passes, Program, Shortcut, codegen, flow, lower, passes, syntax};

/// What the compiler may ask about the world that the rules live in.
#[derive(Clone, Copy)]
pub struct Environment<'a> {
    /// The values of the words.
    pub heap: &'a Heap,
    /// The series being parsed, which tells a mark from other values.
    pub input: Option<Id>,
    /// Which built-in function a value is, if it is one with a short cut.
    pub shortcut: fn(Value) -> Option<Shortcut>,
}

/// What to compile, and how.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Request {
    /// The rules, from their position on.
    pub rules: Series,
    /// How much of them.
    pub entry: Entry,
    /// What they run on.
    pub kind: InputKind,
    /// Whether case matters at the start.
    pub cased: bool,
    /// What to report while running.
    pub instrument: Instrument,
    /// The optimizations to apply.
    pub passes: Passes,
    /// Whether to leave named rules to be compiled when they are reached.
    pub shallow: bool,
}

/// How much of a block a program covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Entry {
    /// All of it, as the start of a run.
    Root,
    /// All of it, as a rule that another calls.
    Block,
    /// What is left of it, from the middle of an alternative.
    Rest,
    /// One rule in it.
    Operand,
}

/// The events that a program reports. A plain program has no instruction for any.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Instrument {
    /// Red's trace events.
    pub trace: bool,
    /// Named rules beginning and ending, and what failed to match.
    pub rules: bool,
    /// Attempts and their outcomes, from which backtracking can be followed.
    pub attempts: bool,
}

/// The rules need more entries in a table than an instruction can name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the rules are too large to compile: they need more than 65,535 charsets or variables")]
pub struct TooLarge;

/// Compiles rules. A fault in them becomes an instruction that raises the error when it is reached.
///
/// # Errors
/// If they outgrow the instruction set.
pub fn compile(environment: Environment<'_>, request: Request) -> Result<Program, TooLarge> {
    let tree = syntax::read(environment, request);
    let arena = Bump::new();
    let mut ir = Ir::new(&arena, request.kind);
    let lowered = lower::lower(&mut ir, &tree, environment, request);
    let program = finish(&mut ir, lowered.root, request.passes)?;
    Ok(Program {
        assumptions: lowered.assumptions,
        outputs: tree.outputs,
        edits: tree.edits,
        acts: tree.acts,
        ..program
    })
}

/// The stages that rules and templates share.
pub(crate) fn finish(ir: &mut Ir<'_>, root: RuleId, passes: Passes) -> Result<Program, TooLarge> {
    ir.analyse(root);
    let first = ir.rule(root).facts.viable();
    passes::run(ir, root, passes);
    let mut graph = codegen::emit(ir, root, passes);
    flow::run(&mut graph, passes);
    Ok(Program { first, ..graph.into_program()? })
}
