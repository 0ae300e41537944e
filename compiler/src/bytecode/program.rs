//! A compiled program: instructions and their side tables.

use rulemill_values::{Heap, Id, Series, Type, TypeSet, Value};
use serde::{Deserialize, Serialize};

use super::{Bounds, Class, Columns, Expectation, FieldStep, Layout, Op, Pc, SymbolSet, Values};

/// An operation and its two successors.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Instr {
    /// What to do.
    pub op: Op,
    /// Where to go on success.
    pub next: Pc,
    /// Where to go on failure.
    pub fail: Pc,
}

const _: () = assert!(size_of::<Op>() == 16);

/// Instructions for one kind of input. It starts at instruction 0, a call that is followed by a halt either way.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Program {
    /// What it runs on.
    pub kind: InputKind,
    /// The instructions.
    pub code: Vec<Instr>,
    /// The rule that each instruction came from.
    pub origins: Vec<Option<Place>>,
    /// What can be called, by entry.
    pub routines: Vec<Routine>,
    /// Sets of symbols.
    pub sets: Vec<SymbolSet>,
    /// Sets of characters that symbols alone cannot tell.
    pub classes: Vec<Class>,
    /// Runs of characters or bytes.
    pub literals: Vec<Literal>,
    /// Lists of literals to search for, the first being preferred.
    pub needles: Vec<Vec<Literal>>,
    /// Jump tables. A symbol that no arm has goes to the instruction's `next`.
    pub tables: Vec<Vec<Arm>>,
    /// The bounds of loops.
    pub bounds: Vec<Bounds>,
    /// What the instructions on values refer to.
    pub values: Values,
    /// The steps of a template that need its host or a variable.
    pub field_steps: Vec<FieldStep>,
    /// Runs of fixed columns.
    pub columns: Vec<Columns>,
    /// What must hold for the program to be right.
    pub assumptions: Assumptions,
    /// Where `set`, `copy` and `collect set` first name each word.
    pub outputs: Vec<Place>,
    /// Whether the rules, as far as they are known, edit the input.
    pub edits: bool,
    /// Whether the rules, as far as they are known, run actions.
    pub acts: bool,
    /// Whether the rules, as far as they are known, can yield.
    pub yields: bool,
    /// Whether they may yield more than one value.
    pub yields_several: bool,
    /// The contexts that name the fields of its records.
    pub shapes: Vec<u32>,
    /// Those of the records that it yields itself or in a list, which are the rows of a table.
    pub rows: Vec<u32>,
    /// The fields, if it is a template.
    pub layout: Option<Layout>,
}

/// The kinds of input.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum InputKind {
    /// Unicode text.
    #[default]
    Text,
    /// Bytes.
    Binary,
    /// Red values.
    Block,
}

impl InputKind {
    /// The kind of a series of this type.
    #[doc(hidden)]
    pub fn of(datatype: Type) -> InputKind {
        match datatype {
            Type::Binary => InputKind::Binary,
            _ if TypeSet::ANY_BLOCK.has(datatype) => InputKind::Block,
            _ => InputKind::Text,
        }
    }
}

impl std::fmt::Display for InputKind {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.pad(["text", "binary", "block"][*self as usize])
    }
}

impl Program {
    /// The instructions that may follow the one at `pc`, the entry of what it calls included.
    pub(crate) fn successors(&self, pc: Pc) -> impl Iterator<Item = Pc> {
        let Instr { op, next, fail } = self.code[pc as usize];
        let arms = op
            .table()
            .and_then(|table| self.tables.get(table))
            .into_iter()
            .flatten();
        let entry = if let Op::Call { entry, .. } = op {
            Some(entry)
        } else {
            None
        };
        [next]
            .into_iter()
            .chain(arms.map(|arm| arm.target))
            .chain([fail])
            .chain(entry)
    }

    /// One more than the highest register that an instruction names.
    pub fn registers(&self) -> usize {
        let mut count = 1;
        for instr in &self.code {
            instr
                .op
                .for_each_register(|registers, _| count = count.max(registers.end as usize));
        }
        count
    }
}

/// A position in a block of source. In a template, `index` is a byte offset in its text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Place {
    /// The block's handle.
    pub block: u32,
    /// The index in it.
    pub index: u32,
}

impl Place {
    /// The place of a series' position.
    pub fn of(series: Series) -> Place {
        Place {
            block: series.id.0,
            index: series.index,
        }
    }

    /// The value written there; unset if there is none.
    pub fn value(self, heap: &Heap) -> Value {
        heap.element(self.series(), 0).unwrap_or_default()
    }

    /// The block at this position.
    pub fn series(self) -> Series {
        Series {
            datatype: Type::Block,
            id: Id(self.block),
            index: self.index,
        }
    }
}

/// Code that is called.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Routine {
    /// Its first instruction.
    pub entry: Pc,
    /// Whether a call may be replaced by a remembered result.
    pub memoizing: Memoizing,
}

/// What a routine's result depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Memoizing {
    /// It has effects, so it must always run.
    Never,
    /// The position alone.
    ByPosition,
    /// The position; its captures and what it keeps are replayed.
    Replaying,
    /// It is a search, so every start up to its match gives the same result.
    ByRange,
}

/// A run of code points, or of bytes in a binary.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Literal {
    /// The elements; in upper case if `caseless`.
    pub codes: Vec<u32>,
    /// Whether case is ignored.
    pub caseless: bool,
}

/// One outcome of a jump table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Arm {
    /// The symbols that take it.
    pub symbols: SymbolSet,
    /// Whether it advances one unit.
    pub advance: bool,
    /// Where it goes.
    pub target: Pc,
}

/// What the compiler took to be constant.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Assumptions {
    /// The slots whose values it used.
    pub slots: Vec<u32>,
    /// The slots that it took to hold no function.
    pub data: Vec<u32>,
    /// The series and bitsets whose contents it used.
    pub objects: Vec<u32>,
    /// What variable words must hold as the program starts.
    pub entry: Vec<(u32, Expectation)>,
}

impl Assumptions {
    /// Lists each slot and object once.
    pub(crate) fn tidied(mut self) -> Assumptions {
        for list in [&mut self.slots, &mut self.data, &mut self.objects] {
            list.sort_unstable();
            list.dedup();
        }
        self
    }
}
