//! The graph of instructions.

use fxhash::FxHashMap;

use super::layout;
use crate::action::{Fragment, exits};
use crate::ir::Table;
use crate::{
    Arm, Bounds, Class, ClassId, InputKind, Instr, Literal, LiteralId, NeedlesId, Op, Pc, Place,
    Program, Reg, SetId, SymbolSet, TableId, TooLarge,
};

/// A program under construction.
#[derive(Default)]
pub(crate) struct Graph {
    pub program: Program,
    /// The source of the instructions being added.
    pub origin: Option<Place>,
    pub classes: Table<Class>,
    pub bounds: Table<Bounds>,
    pub sets: Table<SymbolSet>,
    pub literals: Table<Literal>,
    needles: Table<Vec<Literal>>,

    /// For a `restore`, the symbols that may stand at the position it returns to.
    pub restored: FxHashMap<Pc, SymbolSet>,
}

impl Graph {
    pub fn new(kind: InputKind) -> Graph {
        Graph {
            program: Program {
                kind,
                ..Program::default()
            },
            ..Graph::default()
        }
    }

    pub fn push(&mut self, op: Op, next: Pc, fail: Pc) -> Pc {
        self.program.code.push(Instr { op, next, fail });
        self.program.origins.push(self.origin);
        self.program.code.len() as Pc - 1
    }

    /// Adds an instruction that cannot fail.
    pub fn then(&mut self, op: Op, next: Pc) -> Pc {
        self.push(op, next, next)
    }

    /// Adds an instruction that has no successor.
    pub fn exit(&mut self, op: Op) -> Pc {
        self.then(op, self.program.code.len() as Pc)
    }

    /// Adds a jump, to be aimed once its target exists.
    pub fn placeholder(&mut self) -> Pc {
        self.exit(Op::Jump {})
    }

    pub fn aim(&mut self, placeholder: Pc, target: Pc) -> Pc {
        self.program.code[placeholder as usize] = Instr {
            op: Op::Jump {},
            next: target,
            fail: target,
        };
        placeholder
    }

    pub fn test(&mut self, symbols: SymbolSet, next: Pc, fail: Pc) -> Pc {
        if symbols == SymbolSet::ALL {
            return next;
        }
        let set = self.set(symbols);
        self.push(
            Op::Test {
                mark: Reg::SCRATCH,
                set,
            },
            next,
            fail,
        )
    }

    /// Adds a match of one unit.
    pub fn step(&mut self, symbols: SymbolSet, next: Pc, fail: Pc) -> Pc {
        let op = self.step_op(symbols, Reg::SCRATCH);
        self.push(op, next, fail)
    }

    pub fn step_op(&mut self, symbols: SymbolSet, mark: Reg) -> Op {
        symbols.only_byte().map_or_else(
            || Op::Set {
                mark,
                set: self.set(symbols),
            },
            |byte| Op::Byte { mark, byte },
        )
    }

    pub fn restore(&mut self, from: Reg, symbols: SymbolSet, next: Pc) -> Pc {
        let restore = self.then(Op::Restore { from }, next);
        self.restored.insert(restore, symbols);
        restore
    }

    /// Adds a copy of an action's code.
    pub fn fragment(&mut self, fragment: &Fragment, next: Pc, fail: Pc) -> Pc {
        let unwind = self.exit(Op::Unwind {});
        let start = self.program.code.len() as Pc;
        let label = |own: Pc| match own {
            exits::NEXT => next,
            exits::FAIL => fail,
            exits::UNWIND => unwind,
            _ => start + own,
        };
        let placed = |instr: &Instr| Instr {
            op: instr.op,
            next: label(instr.next),
            fail: label(instr.fail),
        };
        self.program.code.extend(fragment.code.iter().map(placed));
        self.program
            .origins
            .extend(fragment.origins.iter().map(|origin| origin.or(self.origin)));
        label(fragment.entry)
    }

    // An index that is cut short here makes `into_program` fail.
    pub fn set(&mut self, symbols: SymbolSet) -> SetId {
        SetId(self.sets.add(symbols) as u16)
    }

    pub fn class(&mut self, class: &Class) -> ClassId {
        ClassId(self.classes.add(class.clone()))
    }

    pub fn literal(&mut self, literal: Literal) -> LiteralId {
        LiteralId(self.literals.add(literal))
    }

    pub fn needles(&mut self, needles: Vec<Literal>) -> NeedlesId {
        NeedlesId(self.needles.add(needles))
    }

    /// Adds a jump table, if there is room for another.
    pub fn table(&mut self, arms: Vec<Arm>) -> Option<TableId> {
        let table = self.program.tables.len().try_into().ok()?;
        self.program.tables.push(arms);
        Some(TableId(table))
    }

    /// Replaces each instruction for which `rewrite` has another.
    pub fn rewrite(
        &mut self,
        places: &[Pc],
        mut rewrite: impl FnMut(&mut Graph, Pc) -> Option<Instr>,
    ) {
        for &pc in places {
            if let Some(instr) = rewrite(self, pc) {
                self.program.code[pc as usize] = instr;
            }
        }
    }

    /// An operation that does the everyday case of the code at `pc`, and fails to a copy of that for the rest.
    pub fn fast_path(&mut self, pc: Pc, op: Op, next: Pc) -> Instr {
        let general = self.at(pc);
        self.origin = self.program.origins[pc as usize];
        Instr {
            op,
            next,
            fail: self.push(general.op, general.next, general.fail),
        }
    }

    pub fn at(&self, pc: Pc) -> Instr {
        self.program.code[pc as usize]
    }

    pub fn symbols(&self, set: SetId) -> SymbolSet {
        self.sets.items[set.index()]
    }

    pub fn into_program(self) -> Result<Program, TooLarge> {
        if self.sets.items.len() > u16::MAX.into() {
            return Err(TooLarge);
        }
        let mut program = Program {
            classes: self.classes.items,
            bounds: self.bounds.items,

            sets: self.sets.items,
            literals: self.literals.items,
            needles: self.needles.items,

            ..self.program
        };
        layout::drop_unused_sets(&mut program);
        Ok(program)
    }
}
