//! The graph of instructions, and the passes that tighten it.

mod dead_ends;
mod decide;
mod fuse;
mod layout;
mod lengths;
mod liveness;
mod marks;
mod thread;

use fxhash::FxHashMap;

use crate::ir::Table;
use crate::{
    Arm, Bounds, Chore, Class, Formula, InputKind, Instr, Literal, Op, Pass, Passes, Pc, Place, Program, Reg,
    SymbolSet, TooLarge,
};

pub(crate) fn run(graph: &mut Graph, passes: Passes) {
    if passes.has(Pass::Thread) {
        dead_ends::run(graph);
        thread::run(graph);
    }
    layout::skip_jumps(graph);
    if passes.has(Pass::Fuse) {
        fuse::run(graph);
    }
    if passes.has(Pass::Lengths) {
        lengths::run(graph);
    }
    layout::compact(graph);
}

/// A program under construction.
#[derive(Default)]
pub(crate) struct Graph {
    pub program: Program,
    /// The source of the instructions being added.
    pub origin: Option<Place>,
    pub classes: Table<Class>,
    pub bounds: Table<Bounds>,
    pub formulas: Table<Formula>,
    pub chores: Table<Chore>,
    sets: Table<SymbolSet>,
    literals: Table<Literal>,
    needles: Table<Vec<Literal>>,
    words: Table<u32>,
    /// For a `restore`, the symbols that may stand at the position it returns to.
    restored: FxHashMap<Pc, SymbolSet>,
}

impl Graph {
    pub fn new(kind: InputKind) -> Graph {
        Graph { program: Program { kind, ..Program::default() }, ..Graph::default() }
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
        self.exit(Op::Jump)
    }

    pub fn aim(&mut self, placeholder: Pc, target: Pc) -> Pc {
        self.program.code[placeholder as usize] = Instr { op: Op::Jump, next: target, fail: target };
        placeholder
    }

    pub fn test(&mut self, symbols: SymbolSet, next: Pc, fail: Pc) -> Pc {
        if symbols == SymbolSet::ALL {
            return next;
        }
        let set = self.set(symbols);
        self.push(Op::Test { mark: Reg::SCRATCH, set }, next, fail)
    }

    /// Adds a match of one unit.
    pub fn step(&mut self, symbols: SymbolSet, next: Pc, fail: Pc) -> Pc {
        let op = self.step_op(symbols, Reg::SCRATCH);
        self.push(op, next, fail)
    }

    fn step_op(&mut self, symbols: SymbolSet, mark: Reg) -> Op {
        symbols.only_byte().map_or_else(|| Op::Set { mark, set: self.set(symbols) }, |byte| Op::Byte { mark, byte })
    }

    pub fn restore(&mut self, from: Reg, symbols: SymbolSet, next: Pc) -> Pc {
        let restore = self.then(Op::Restore { from }, next);
        self.restored.insert(restore, symbols);
        restore
    }

    pub fn chore(&mut self, chore: Chore, start: Reg, next: Pc, fail: Pc) -> Pc {
        let chore = self.chores.add(chore);
        self.push(Op::Chore { start, chore }, next, fail)
    }

    pub fn reads_result(&self, pc: Pc) -> bool {
        self.at(pc).op == Op::Holds
    }

    // An index that is cut short here makes `into_program` fail.
    pub fn set(&mut self, symbols: SymbolSet) -> u16 {
        self.sets.add(symbols) as u16
    }

    pub fn word(&mut self, slot: u32) -> u16 {
        self.words.add(slot) as u16
    }

    pub fn literal(&mut self, literal: Literal) -> u32 {
        self.literals.add(literal)
    }

    pub fn needles(&mut self, needles: Vec<Literal>) -> u32 {
        self.needles.add(needles)
    }

    /// Adds a jump table, if there is room for another.
    fn table(&mut self, arms: Vec<Arm>) -> Option<u16> {
        let table = self.program.tables.len().try_into().ok()?;
        self.program.tables.push(arms);
        Some(table)
    }

    /// Replaces each instruction for which `rewrite` has another.
    fn rewrite(&mut self, places: &[Pc], mut rewrite: impl FnMut(&mut Graph, Pc) -> Option<Instr>) {
        for &pc in places {
            if let Some(instr) = rewrite(self, pc) {
                self.program.code[pc as usize] = instr;
            }
        }
    }

    /// An operation that does the everyday case of the code at `pc`, and fails to a copy of that for the rest.
    fn short_cut(&mut self, pc: Pc, op: Op, next: Pc) -> Instr {
        let general = self.at(pc);
        self.origin = self.program.origins[pc as usize];
        Instr { op, next, fail: self.push(general.op, general.next, general.fail) }
    }

    fn at(&self, pc: Pc) -> Instr {
        self.program.code[pc as usize]
    }

    fn symbols(&self, set: u16) -> SymbolSet {
        self.sets.items[usize::from(set)]
    }

    pub fn into_program(self) -> Result<Program, TooLarge> {
        if self.sets.items.len().max(self.words.items.len()) > u16::MAX.into() {
            return Err(TooLarge);
        }
        let mut program = Program {
            classes: self.classes.items,
            bounds: self.bounds.items,
            formulas: self.formulas.items,
            chores: self.chores.items,
            sets: self.sets.items,
            literals: self.literals.items,
            needles: self.needles.items,
            words: self.words.items,
            ..self.program
        };
        layout::drop_unused_sets(&mut program);
        Ok(program)
    }
}
