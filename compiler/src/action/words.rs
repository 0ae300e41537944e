//! What the compiler may assume of a word, and what it does when that turns out wrong.

use rulemill_values::{Slot, Type, TypeSet, Value};

use super::assembler::Label;
use super::{Compiler, Operand};
use crate::bytecode::{
    Constant, Continuation, ContinuationId, DATA_SHAPE, NO_OPERATOR_SHAPE, Op, Place, Progress,
    Var, shape_of,
};

/// The types of a word that holds no function.
pub(super) const DATA: TypeSet = TypeSet::ANY_TYPE.without(TypeSet::ANY_FUNCTION);

/// The types of the values that actions assume words to hold.
const ASSUMED: TypeSet = TypeSet::ANY_FUNCTION.union(TypeSet::of(&[Type::Object, Type::Datatype]));

impl Compiler<'_> {
    /// Whether a word's present value may be taken to be constant.
    pub(super) fn is_constant(&self, slot: Slot) -> bool {
        let words = &self.heap.words;
        let is_local = words
            .owner(slot)
            .is_some_and(|context| self.heap.context(context).own_word.is_none());
        !(is_local || words.is_polymorphic(slot) || (self.word_use)(slot).is_variable)
    }

    /// The value of a word, which from now on is assumed to be constant.
    pub(super) fn assume_value(&mut self, slot: Slot) -> Value {
        let value = self.heap.words.get(slot);
        debug_assert!(
            ASSUMED.has(value.datatype()),
            "assigning the word would not count as a write"
        );
        self.tables.assumptions.slots.push(slot.0);
        value
    }

    /// Whether which function a word holds, if any, has to be checked each time.
    fn needs_check(&self, slot: Slot) -> bool {
        match self.heap.words.peek(slot).is_function() {
            true => !self.is_constant(slot),
            false => self.heap.words.is_polymorphic(slot) || (self.word_use)(slot).may_get_function,
        }
    }

    /// Pushes the function that a word is taken to hold, if `is_wanted` says so of it. Otherwise the word is taken to
    /// have the shape `otherwise`. The word is the next value of the block.
    fn push_function(&mut self, slot: Slot, is_wanted: fn(&Value) -> bool, otherwise: u64) -> bool {
        let (held, word) = (self.heap.words.get(slot), Var::word(slot));
        let is_probed = std::mem::take(&mut self.is_probed);
        if !is_probed && !self.needs_check(slot) {
            if !held.is_function() {
                self.tables.assumptions.data.push(slot.0);
            } else if is_wanted(&self.assume_value(slot)) {
                self.push_constant(Constant::Held(slot.0));
            }
            return is_wanted(&held);
        }
        // A word that rules capture in seldom keeps the built-in that it is named like.
        let is_called = is_wanted(&held) && (is_probed || !(self.word_use)(slot).is_captured);
        if !is_probed {
            let shape = if is_called {
                shape_of(self.heap, &held)
            } else {
                otherwise
            };
            self.check_shape(word, shape, 0);
        }
        if is_called {
            let result = self.next_temporary();
            self.emit(Op::Move {
                result,
                value: word,
            });
            self.stack.push(Operand {
                like: Some(held),
                ..Operand::computed(result, TypeSet::ANY_FUNCTION)
            });
        }
        is_called
    }

    /// Pushes the function in a word that begins an expression, if it holds one.
    pub(super) fn push_callee(&mut self, slot: Slot) -> bool {
        self.push_function(slot, Value::is_function, DATA_SHAPE)
    }

    /// Pushes the operator in a word that follows an operand, if it holds one.
    pub(super) fn push_operator(&mut self, slot: Slot) -> bool {
        self.push_function(
            slot,
            |value| value.datatype() == Type::Op,
            NO_OPERATOR_SHAPE,
        )
    }

    /// Notes that a word gets a value of these types.
    pub(super) fn note_assignment(&mut self, slot: Slot, types: TypeSet) {
        let may_be_assumed =
            (self.word_use)(slot).is_assumed || ASSUMED.has(self.heap.words.peek(slot).datatype());
        if may_be_assumed || types.meets(TypeSet::ANY_FUNCTION) {
            self.note_write();
        }
        if !types.meets(DATA) && !self.needs_check(slot) {
            self.defined.push(slot);
        }
        self.assigns_rules |= types.meets(TypeSet::of(&[Type::Block, Type::Paren]));
    }

    /// Checks the assumptions, if one may have broken.
    pub(super) fn guard(&mut self) {
        if std::mem::take(&mut self.is_stale) {
            let miss = self.code.label();
            self.emit_test(Op::Guard {}, miss);
            self.deoptimize_from(miss, None);
        }
    }

    pub(super) fn check_shape(&mut self, value: Var, shape: u64, rest: u16) {
        let miss = self.code.label();
        self.emit_test(Op::Shape { rest, value, shape }, miss);
        self.deoptimize_from(miss, Some(value));
    }

    /// Leaves the rest of the block to be compiled when it is reached.
    pub(super) fn defer_rest(&mut self) {
        let rest = self.code.label();
        self.load_words();
        self.code.jump(rest);
        self.deoptimize_from(rest, None);
    }

    fn deoptimize_from(&mut self, label: Label, probe: Option<Var>) {
        let block = &self.block;
        let continuations = &mut self.tables.values.continuations;
        let continuation = ContinuationId(continuations.len() as u32);
        continuations.push(Continuation {
            place: Place::of(block.rest),
            mode: block.mode,
            progress: Progress {
                phase: block.phase,
                pending: block.pending.clone(),
            },
            operands: self
                .stack
                .iter()
                .skip(block.base)
                .map(|operand| operand.var)
                .collect(),
            probe,
            is_last: self.is_program && block.depth == 0,
        });
        let (end, pad) = (block.end, self.landing_pad);
        let result = block
            .target
            .unwrap_or_else(|| self.tables.temporary(self.block.base));
        self.code.aside(label, |code| {
            code.emit(
                Op::Deoptimize {
                    result,
                    continuation,
                },
                Some(pad),
            );
            code.jump(end);
        });
        self.block.ends_stale = true;
        self.writes += 1;
    }
}
