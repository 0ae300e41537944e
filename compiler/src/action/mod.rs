//! Compiles actions, function bodies and scripts to the instructions that rules use.
//!
//! Red code has no syntax for calls: how an expression reads depends on which of its words hold functions. The
//! compiler reads it for the values that they hold now, and records that as assumptions, which the heap watches. After
//! anything that may break one, a `guard` stands before the next word. If it fails, the rest of the block is compiled
//! afresh from a [`Continuation`](crate::Continuation). A word that keeps changing has its shape checked instead.
//!
//! Expressions are read with explicit stacks, so any length is safe. The operand at each depth has one temporary.

mod assembler;
mod blocks;
mod calls;
mod expressions;
mod forms;
mod loops;
mod paths;
mod stack;
mod words;

use fxhash::FxHashMap;
use rulemill_values::{Heap, Id, Series, Slot, TypeSet, Value};

use self::assembler::{Assembler, Label};
pub(crate) use self::assembler::{Fragment, exits};
pub use self::blocks::parens_of;
use self::blocks::{Block, Scope};
use self::stack::Operand;
use crate::bytecode::{Assumptions, Constant, Mode, Op, Place, Progress, Values, Var};
use crate::request::Environment;

/// How many values are compiled at once. The rest of a longer block is compiled when it is reached.
const BUDGET: isize = 512;

/// What all the actions of one program share.
#[derive(Default)]
pub(crate) struct Tables {
    pub values: Values,
    pub assumptions: Assumptions,
    constants: FxHashMap<Constant, Var>,
    /// The temporary of each depth of the operand stack that has needed one.
    temporaries: Vec<Option<Var>>,
}

impl Tables {
    pub fn constant(&mut self, constant: Constant) -> Var {
        *self.constants.entry(constant).or_insert_with(|| {
            self.values.constants.push(constant);
            Var::constant(self.values.constants.len() as u32 - 1)
        })
    }

    /// The temporary for a depth of the operand stack. An action leaves its result in the first.
    pub fn temporary(&mut self, depth: usize) -> Var {
        self.temporaries
            .resize(self.temporaries.len().max(depth + 1), None);
        *self.temporaries[depth].get_or_insert_with(|| {
            self.values.temporaries += 1;
            Var::temporary(self.values.temporaries - 1)
        })
    }
}

/// What the rules round an action do with a word.
#[derive(Clone, Copy, Default)]
pub(crate) struct WordUse {
    /// They take its value to be constant.
    pub is_assumed: bool,
    /// They or their actions assign it.
    pub is_variable: bool,
    /// `set`, `copy` or a mark assigns it.
    pub is_captured: bool,
    /// `set` may give it a function, out of a block.
    pub may_get_function: bool,
}

/// What a rule wants of an action.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Want {
    Effects,
    /// Its result, in the first temporary.
    Result,
    /// The same, from code that is taken to have no effects.
    Value,
    /// That it fails unless its result is true.
    Condition,
}

/// What an action may do to the assumptions of the rules round it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Hazards {
    /// It may break one, or edit the input.
    pub writes: bool,
    /// It may put a block or a paren in a word.
    pub assigns_rules: bool,
}

/// The state that a [`Continuation`](crate::Continuation) has handed over.
#[derive(Clone, Copy)]
pub struct Handover<'a> {
    /// How far the expression had come.
    pub progress: &'a Progress,
    /// The values of its operands.
    pub operands: &'a [Value],
    /// If a shape was not as expected, how many steps of the path were left.
    pub probed: Option<u16>,
}

struct Compiler<'a> {
    heap: &'a Heap,
    environment: Environment<'a>,
    word_use: &'a dyn Fn(Slot) -> WordUse,
    tables: &'a mut Tables,
    code: Assembler,
    stack: Vec<Operand>,
    /// No operand below this depth still reads a word.
    loaded: usize,
    block: Block,
    scopes: Vec<Scope>,
    /// Where an instruction that raises goes.
    landing_pad: Label,
    /// Whether an assumption may have broken since the last guard.
    is_stale: bool,
    /// Counts the instructions that may break one, or run code that is not seen here.
    writes: usize,
    assigns_rules: bool,
    /// The words that this code gives a new function, so that it cannot be read past their next use.
    defined: Vec<Slot>,
    /// Whether the next word's shape is known, because this code is chosen by it.
    is_probed: bool,
    /// Whether this is the whole of a program, not an action of some rules.
    is_program: bool,
    /// The block of such a program.
    root: Id,
    /// The types of the result of the block that was compiled last.
    last_types: TypeSet,
    budget: isize,
}

impl<'a> Compiler<'a> {
    fn new(
        environment: Environment<'a>,
        word_use: &'a dyn Fn(Slot) -> WordUse,
        tables: &'a mut Tables,
    ) -> Self {
        Compiler {
            heap: environment.heap,
            environment,
            word_use,
            tables,
            code: Assembler::new(),
            stack: Vec::new(),
            loaded: 0,
            block: Block::outside(),
            scopes: Vec::new(),
            landing_pad: Label::UNWIND,
            is_stale: false,
            writes: 0,
            assigns_rules: false,
            defined: Vec::new(),
            is_probed: false,
            is_program: false,
            root: Id(u32::MAX),
            last_types: TypeSet::ANY_TYPE,
            budget: BUDGET,
        }
    }

    /// Notes an instruction that may break an assumption.
    fn note_write(&mut self) {
        self.is_stale = true;
        self.writes += 1;
    }
}

/// The code of a paren in a rule, which is the constant or word `paren`. It is compiled in place if `contents` are given.
pub(crate) fn compile_action(
    environment: Environment<'_>,
    word_use: &dyn Fn(Slot) -> WordUse,
    tables: &mut Tables,
    (paren, contents): (Var, Option<Series>),
    want: Want,
) -> (Fragment, Hazards) {
    let mut compiler = Compiler::new(environment, word_use, tables);
    let result = compiler.tables.temporary(0);
    match contents {
        Some(contents) => compiler.inline_block(
            contents,
            Mode::Do,
            Some(result).filter(|_| want != Want::Effects),
        ),
        None => compiler.call_block(paren, Mode::Paren, result),
    }
    if want == Want::Condition {
        compiler
            .code
            .emit(Op::Branch { value: result }, Some(Label::FAIL));
    }
    let hazards = Hazards {
        writes: compiler.writes > 0,
        assigns_rules: compiler.assigns_rules,
    };
    (compiler.code.finish(), hazards)
}

/// The code of a block that runs on its own, from its start or from a handover.
pub(crate) fn compile_block(
    environment: Environment<'_>,
    tables: &mut Tables,
    (block, mode): (Series, Mode),
    handover: Option<Handover<'_>>,
) -> Fragment {
    let word_use = |_| WordUse::default();
    let mut compiler = Compiler {
        is_program: true,
        root: block.id,
        ..Compiler::new(environment, &word_use, tables)
    };
    compiler.code.origin = Some(Place::of(block));
    // The machine puts the operands in the first temporaries.
    let operands = handover.map_or(&[][..], |handover| handover.operands);
    for (depth, &value) in operands.iter().enumerate() {
        let operand = Operand::computed(compiler.tables.temporary(depth), TypeSet::ANY_TYPE);
        compiler.stack.push(Operand {
            like: Some(value).filter(Value::is_function),
            ..operand
        });
    }
    let result = compiler.tables.temporary(0);
    compiler.root_block(block, mode, result, handover);
    compiler.code.emit(Op::Finish { value: result }, None);
    compiler.code.finish()
}
