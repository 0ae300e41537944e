//! The operands that an expression has computed so far.
//!
//! A word that has just been read stays an operand as it is, so that `n + 1` is one instruction. It is loaded into its
//! temporary before any instruction that does not use it, which could assign it or raise an error that comes later.

use rulemill_values::{Type, TypeSet, Value};

use super::Compiler;
use super::assembler::Label;
use crate::bytecode::{Constant, Home, Op, Place, Var};

#[derive(Clone, Copy)]
pub(super) struct Operand {
    pub var: Var,
    /// The types that it may have.
    pub types: TypeSet,
    /// Its value, if it is a constant; for a function that is about to be called, one of the same shape.
    pub like: Option<Value>,
    /// Where a word was read.
    pub origin: Option<Place>,
}

impl Operand {
    pub fn computed(var: Var, types: TypeSet) -> Operand {
        Operand {
            var,
            types,
            like: None,
            origin: None,
        }
    }

    /// Its value, if it is a constant.
    pub fn constant(self) -> Option<Value> {
        self.like
            .filter(|_| matches!(self.var.home(), Home::Constant(_)))
    }

    pub fn may_be_unset(self) -> bool {
        self.types.has(Type::Unset)
    }
}

impl Compiler<'_> {
    pub(super) fn constant(&mut self, constant: Constant) -> Operand {
        let value = constant.value(self.heap);
        let operand = Operand::computed(
            self.tables.constant(constant),
            TypeSet::of(&[value.datatype()]),
        );
        Operand {
            like: Some(value),
            ..operand
        }
    }

    pub(super) fn push_constant(&mut self, constant: Constant) {
        let operand = self.constant(constant);
        self.stack.push(operand);
    }

    /// The temporary of the next operand.
    pub(super) fn next_temporary(&mut self) -> Var {
        self.tables.temporary(self.stack.len())
    }

    /// Pushes the temporary of the next operand, which some instruction writes.
    pub(super) fn push_temporary(&mut self, types: TypeSet) -> Var {
        let var = self.next_temporary();
        self.stack.push(Operand::computed(var, types));
        var
    }

    /// The operand at a depth. Only invalid bytecode hands over too few, which then read as unset.
    pub(super) fn operand(&mut self, depth: usize) -> Operand {
        self.stack
            .get(depth)
            .copied()
            .unwrap_or_else(|| self.constant(Constant::Unset))
    }

    pub(super) fn pop(&mut self) -> Operand {
        let depth = self.stack.len().saturating_sub(1);
        let operand = self.operand(depth);
        self.truncate(depth);
        operand
    }

    pub(super) fn truncate(&mut self, depth: usize) {
        self.stack.truncate(depth);
        self.loaded = self.loaded.min(depth);
    }

    /// Loads each operand that still reads a word.
    pub(super) fn load_words(&mut self) {
        let origin = self.code.origin;
        for depth in self.loaded..self.stack.len() {
            let Operand {
                var: value,
                types,
                origin: read_at,
                ..
            } = self.stack[depth];
            if value.is_word() {
                let result = self.tables.temporary(depth);
                self.code.origin = read_at.or(origin);
                self.code
                    .emit(Op::Assign { result, value }, Some(self.landing_pad));
                self.stack[depth] =
                    Operand::computed(result, types.without(TypeSet::of(&[Type::Unset])));
            }
        }
        self.loaded = self.stack.len();
        self.code.origin = origin;
    }

    /// Adds an instruction that cannot fail. The operands that it uses have been popped.
    pub(super) fn emit(&mut self, op: Op) {
        self.load_words();
        self.code.emit(op, None);
    }

    /// Adds one that may raise.
    pub(super) fn emit_raising(&mut self, op: Op) {
        self.emit_test(op, self.landing_pad);
    }

    /// Adds one that goes to `fail` when it fails.
    pub(super) fn emit_test(&mut self, op: Op, fail: Label) {
        self.load_words();
        self.code.emit(op, Some(fail));
    }

    /// Adds one that may raise, and pushes its result.
    pub(super) fn emit_result(&mut self, types: TypeSet, op: impl FnOnce(Var) -> Op) {
        let result = self.next_temporary();
        self.emit_raising(op(result));
        self.push_temporary(types);
    }

    /// Puts a popped operand in a temporary. With none to put it in, a word must still have a value.
    pub(super) fn store(&mut self, operand: Operand, target: Option<Var>) {
        let value = operand.var;
        if value.is_word() && operand.may_be_unset() {
            let result = target.unwrap_or_else(|| self.next_temporary());
            self.code.origin = operand.origin.or(self.code.origin);
            self.emit_raising(Op::Assign { result, value });
        } else if let Some(result) = target.filter(|&result| result != value)
            && (value.is_word() || !self.code.redirect(value, result))
        {
            self.emit(Op::Move { result, value });
        }
    }

    pub(super) fn store_constant(&mut self, constant: Constant, target: Option<Var>) {
        if target.is_some() {
            let operand = self.constant(constant);
            self.store(operand, target);
        }
    }
}
