//! The operands of the instructions that work on values.

use rulemill_values::{Heap, Id, Slot, Type, Value};
use serde::{Deserialize, Serialize};

use super::Place;

/// Where a value is: in a word, in one of the program's temporaries, or among its constants.
///
/// Linking gives each temporary and constant a slot, so that the machine reads all three alike.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Var(u32);

/// A [`Var`], taken apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Home {
    /// A word's slot. A wrong one reads as unset.
    Word(Slot),
    /// A temporary, by number.
    Temporary(usize),
    /// A constant, by number.
    Constant(usize),
}

impl Var {
    const TEMPORARY: u32 = 0b10 << 30;
    const CONSTANT: u32 = 0b11 << 30;

    /// The word in this slot.
    #[inline]
    pub fn word(slot: Slot) -> Var {
        Var(slot.0)
    }

    pub(crate) fn temporary(number: u32) -> Var {
        Var(Var::TEMPORARY | number)
    }

    pub(crate) fn constant(number: u32) -> Var {
        Var(Var::CONSTANT | number)
    }

    /// Which it is.
    pub fn home(self) -> Home {
        let number = (self.0 & !Var::CONSTANT) as usize;
        match self.0 & Var::CONSTANT {
            Var::TEMPORARY => Home::Temporary(number),
            Var::CONSTANT => Home::Constant(number),
            _ => Home::Word(Slot(self.0)),
        }
    }

    /// Whether it is a word.
    pub fn is_word(self) -> bool {
        matches!(self.home(), Home::Word(_))
    }

    /// The slot of a word, or of any operand once it is linked.
    #[inline(always)]
    pub fn slot(self) -> Slot {
        Slot(self.0)
    }
}

/// A program's tables for values.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Values {
    /// How many temporaries it uses.
    pub temporaries: u32,
    /// Its constants.
    pub constants: Vec<Constant>,
    /// The steps of its paths.
    pub lists: Vec<Vec<Var>>,
    /// Its calls of functions.
    pub calls: Vec<CallSite>,
    /// The places at which its actions may be compiled afresh.
    pub continuations: Vec<Continuation>,
}

impl Values {
    /// What a constant or a word now holds.
    pub(crate) fn value_of(&self, var: Var, heap: &Heap) -> Value {
        match var.home() {
            Home::Constant(number) => self.constants[number].value(heap),
            Home::Word(_) | Home::Temporary(_) => heap.words.get(var.slot()),
        }
    }
}

/// A value that is fixed when the program is linked. A saved program says where to find it, and does not hold it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Constant {
    /// No value.
    Unset,
    /// `none`
    None,
    /// `true` or `false`.
    Logic(bool),
    /// An integer.
    Integer(i32),
    /// The value written at a place.
    Written(Place),
    /// The same, with a lit-word as a word, a lit-path as a path and a paren as a block.
    Unquoted(Place),
    /// The value that the word in this slot is assumed to hold.
    Held(u32),
    /// The block at a place.
    Block(Place),
}

impl Constant {
    /// The value.
    pub fn value(self, heap: &Heap) -> Value {
        match self {
            Constant::Unset => Value::Unset,
            Constant::None => Value::None,
            Constant::Logic(logic) => Value::Logic(logic),
            Constant::Integer(number) => Value::Integer(number),
            Constant::Written(place) => place.value(heap),
            Constant::Unquoted(place) => match place.value(heap) {
                Value::Word(_, word) => Value::Word(Type::Word, word),
                Value::Series(path) if path.datatype == Type::LitPath => {
                    path.as_type(Type::Path).into()
                }
                Value::Series(paren) if paren.datatype == Type::Paren => {
                    paren.as_type(Type::Block).into()
                }
                other => other,
            },
            Constant::Held(slot) => Some(heap.words.get(Slot(slot)))
                .filter(Value::is_ready)
                .unwrap_or_default(),
            Constant::Block(place) if heap.is_block(Id(place.block)) => place.series().into(),
            Constant::Block(_) => Value::Unset,
        }
    }
}

/// One call of a function.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CallSite {
    /// The function.
    pub function: Var,
    /// Its number, if it is built in.
    pub builtin: Option<u32>,
    /// The index of a parameter and its value, for each argument in the call's order and then each refinement.
    pub arguments: Vec<(u16, Var)>,
}

/// A point in an action, with all that fresh code needs to go on from there.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Continuation {
    /// The next value to read.
    pub place: Place,
    /// What is done with the block's expressions.
    pub mode: Mode,
    /// How far the expression has come.
    pub progress: Progress,
    /// The values computed so far, which become the fresh code's first temporaries.
    pub operands: Vec<Var>,
    /// The value whose shape was not as expected.
    pub probe: Option<Var>,
    /// Whether the running code has nothing left to do, so that the fresh code may replace it.
    pub is_last: bool,
}

/// How far the compiler has come in an expression.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Progress {
    /// What comes next.
    pub phase: Phase,
    /// What waits for the expression's value, outermost first.
    pub pending: Vec<Pending>,
}

/// What comes next in an expression.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Phase {
    /// Its start.
    #[default]
    Start,
    /// The value of the path just read is the last operand, and is called if it is a function.
    Loaded,
    /// An operand is complete, and an operator may follow.
    Operand,
    /// Its end.
    Complete,
    /// Nothing, since it has raised an error.
    Failed,
}

/// What waits for the value of an expression.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Pending {
    /// The set-word or set-path at this index.
    Assignment(u32),
    /// A call.
    Call(PendingCall),
    /// In `case`, the condition that this expression is the branch of.
    Condition,
}

/// A call whose arguments are being read.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct PendingCall {
    /// The index that it is written at.
    pub index: u32,
    /// The place of its function among the operands. The arguments follow that, but an operator's first precedes it.
    pub callee: u32,
    /// The function's [`shape_of`].
    pub shape: u64,
    /// Whether it is an operator.
    pub is_infix: bool,
    /// The parameter that each argument is for.
    pub order: Vec<u16>,
    /// The refinements that it names.
    pub refinements: Vec<u16>,
}

/// The shape of a value that is no function.
pub const DATA_SHAPE: u64 = 0;

/// What a word is expected to hold where an operator could follow, if it holds none.
pub const NO_OPERATOR_SHAPE: u64 = 1;

/// A number that values share if calls of them are written and compiled alike.
#[inline]
pub fn shape_of(heap: &Heap, value: &Value) -> u64 {
    let is_infix = u64::from(value.datatype() == Type::Op);
    match *value {
        Value::Native(_, native) => (u64::from(native.0) + 1) << 1 | is_infix,
        Value::Function(id) | Value::Op(id) => heap
            .function(id)
            .map_or(DATA_SHAPE, |it| it.shape & !1 | is_infix),
        _ => DATA_SHAPE,
    }
}

/// What is done with the values of a block's expressions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Mode {
    /// The last is the result.
    Do,
    /// The same for a paren that stands as a rule.
    Paren,
    /// The same for a function's body, which `return` leaves.
    Body,
    /// They make a block.
    Reduce,
    /// `all`
    All,
    /// `any`
    Any,
    /// `case`
    Case,
    /// `case/all`
    CaseAll,
    /// Only the parens are evaluated, for `compose`. The result is a block of the block itself and their values.
    Parens,
    /// The same at any depth.
    DeepParens,
    /// The set-words assign the fields of a new object.
    Fields,
}

/// An operator that is an instruction, since it is quick on integers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    And,
    Or,
    ShiftLeft,
    ShiftRight,
    Equal,
    NotEqual,
    Less,
    Greater,
    AtMost,
    AtLeast,
}

impl Operator {
    /// Each with its symbol, in the order of the variants.
    pub const ALL: [(Operator, &str); 13] = [
        (Operator::Add, "+"),
        (Operator::Subtract, "-"),
        (Operator::Multiply, "*"),
        (Operator::And, "and"),
        (Operator::Or, "or"),
        (Operator::ShiftLeft, "<<"),
        (Operator::ShiftRight, ">>"),
        (Operator::Equal, "="),
        (Operator::NotEqual, "<>"),
        (Operator::Less, "<"),
        (Operator::Greater, ">"),
        (Operator::AtMost, "<="),
        (Operator::AtLeast, ">="),
    ];

    /// The result on integers, unless it leaves 32 bits.
    #[inline(always)]
    pub fn on_integers(self, left: i32, right: i32) -> Option<Value> {
        Some(match self {
            Operator::Add => Value::Integer(left.checked_add(right)?),
            Operator::Subtract => Value::Integer(left.checked_sub(right)?),
            Operator::Multiply => Value::Integer(left.checked_mul(right)?),
            Operator::And => Value::Integer(left & right),
            Operator::Or => Value::Integer(left | right),
            Operator::ShiftLeft => Value::Integer(left.wrapping_shl(right as u32)),
            Operator::ShiftRight => Value::Integer(left.wrapping_shr(right as u32)),
            Operator::Equal => Value::Logic(left == right),
            Operator::NotEqual => Value::Logic(left != right),
            Operator::Less => Value::Logic(left < right),
            Operator::Greater => Value::Logic(left > right),
            Operator::AtMost => Value::Logic(left <= right),
            Operator::AtLeast => Value::Logic(left >= right),
        })
    }
}

/// A fault in an action, which is an error only when it is reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Fault {
    /// Nothing follows a set-word or a set-path.
    NeedValue,
    /// A call lacks an argument.
    NoArgument,
    /// An operator has nothing on its left.
    NoLeftOperand,
    /// One of the directives of Red's preprocessor that is not supported.
    Directive,

    /// This step of a path is no refinement of its function.
    NoRefinement(u32),
    /// A path does not begin with a word.
    HeadlessPath,
}

/// The signals that an [`Op::Catch`](super::Op::Catch) takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Catches {
    /// `break`
    Break,
    /// `continue`
    Continue,
    /// `return` and `exit`.
    Return,
    /// A throw that has one of the names, or any throw if they are unset.
    Throw,
    /// An error, or any signal but a limit if `all`. Its value is none if `quiet`.
    Error {
        /// Whether jumps count as errors.
        all: bool,
        /// Whether the error is dropped.
        quiet: bool,
    },
}
