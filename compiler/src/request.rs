//! What to compile, how, and what the compiler may know.

use rulemill_values::{Heap, Id, NativeId, Parameter, Series, TypeSet, Value};

use crate::bytecode::{InputKind, Operator};
use crate::passes::Passes;

/// What the compiler may ask about the world that the rules live in.
#[derive(Clone, Copy)]
pub struct Environment<'a> {
    /// The values of the words.
    pub heap: &'a Heap,
    /// The series being parsed, which tells a mark from other values.
    pub input: Option<Id>,
    /// What a built-in function is like.
    pub builtin: fn(NativeId) -> Builtin,
}

impl<'a> Environment<'a> {
    /// The parameters of a function; none for any other value.
    pub fn parameters(self, function: Value) -> &'a [Parameter] {
        match function {
            Value::Native(_, native) => (self.builtin)(native).parameters,
            _ => function
                .id()
                .and_then(|id| self.heap.function(id))
                .map_or(&[], |function| &function.parameters),
        }
    }
}

/// What the compiler knows of a built-in function.
#[derive(Clone, Copy)]
pub struct Builtin {
    /// Its parameters.
    pub parameters: &'static [Parameter],
    /// How a call of it is compiled.
    pub form: Form,
    /// Whether it may change a word or a series, or evaluate anything.
    pub writes: bool,
    /// The types that its result may have.
    pub result: TypeSet,
}

/// How a call of a built-in is compiled. Most of these are named for the built-in, and become branches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Form {
    /// As a plain call.
    Call,
    /// As one instruction.
    Operator(Operator),
    /// As a call, after the argument for this parameter has been reduced.
    Reducing(u16),
    Reduce,
    Compose,
    If,
    Unless,
    Either,
    Case,
    Switch,
    All,
    Any,
    Loop,
    Repeat,
    While,
    Until,
    Forever,
    Foreach,
    RemoveEach,
    Forall,
    Break,
    Continue,
    /// `return` and `exit`.
    Return,
    Try,
    Attempt,
    Catch,
    Context,
    Make,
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
#[error("the rules are too large to compile: they need more than 65,535 charsets")]
pub struct TooLarge;

impl Entry {
    /// Whether the program takes over from one whose guard failed.
    pub(crate) fn is_resumed(self) -> bool {
        matches!(self, Entry::Rest | Entry::Operand)
    }
}
