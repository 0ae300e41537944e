//! Reads expressions, a value at a time.

use rulemill_values::{Slot, Type, TypeSet, Value, Word};

use super::words::DATA;
use super::{Compiler, Operand};
use crate::bytecode::{Constant, Fault, Mode, Op, Pending, Phase, Var};

impl Compiler<'_> {
    /// Compiles a little more of the block. False once there is nothing left to compile.
    pub(super) fn step(&mut self) -> bool {
        match self.block.phase {
            Phase::Start | Phase::Loaded => self.begin_expression(),
            Phase::Operand => self.after_operand(),
            Phase::Complete => self.complete(),
            Phase::Failed => false,
        }
    }

    /// Makes the value at an index the source of the next instructions.
    pub(super) fn blame(&mut self, index: u32) {
        self.code.origin = Some(self.block.place(index));
    }

    /// Raises an error about the value at an index, so that the rest of the block cannot be reached.
    pub(super) fn fail(&mut self, fault: Fault, index: u32) {
        self.blame(index);
        self.emit_raising(Op::Raise { fault });
        self.block.phase = Phase::Failed;
    }

    pub(super) fn advance(&mut self) -> u32 {
        self.budget -= 1;
        self.block.rest.index += 1;
        self.block.rest.index - 1
    }

    fn begin_expression(&mut self) -> bool {
        let index = self.block.rest.index;
        let Some(value) = self.heap.element(self.block.rest, 0) else {
            match self.block.pending.last() {
                None | Some(Pending::Condition) => self.end_block(),
                Some(&Pending::Assignment(index)) => self.fail(Fault::NeedValue, index),
                Some(Pending::Call(call)) => self.fail(Fault::NoArgument, call.index),
            }
            return false;
        };
        self.blame(index);
        let is_new_function =
            matches!(value, Value::Word(Type::Word, word) if self.defined.contains(&word.slot));
        if is_new_function || self.budget <= 0 && self.block.pending.is_empty() {
            self.defer_rest();
            return false;
        }
        match (value, value.datatype()) {
            (Value::Word(_, word), Type::Word) => self.word(word.slot, None),
            (Value::Series(path), Type::Path) => self.path(path),
            (Value::Word(_, word), Type::Issue) if self.is_directive(word) => {
                // The built-ins `#if` and `#either` are held in words that cannot be written.
                match self
                    .heap
                    .words
                    .find(&format!("#{}", self.heap.spelling(word)))
                {
                    Some(held) if self.heap.words.peek(held.slot).is_function() => {
                        self.word(held.slot, None)
                    }
                    _ => self.fail(Fault::Directive, index),
                }
            }
            (_, Type::SetWord | Type::SetPath) => {
                self.advance();
                self.block.pending.push(Pending::Assignment(index));
            }
            (_, Type::LitWord | Type::LitPath) => {
                self.push_constant(Constant::Unquoted(self.block.place(index)));
                self.advance();
                self.block.phase = Phase::Operand;
            }
            _ if value.is_function() => {
                self.push_constant(Constant::Written(self.block.place(index)));
                self.advance();
                self.begin_call(index, 0);
            }
            _ => {
                self.push_quoted(value);
                self.block.phase = Phase::Operand;
            }
        }
        true
    }

    /// Whether the next value, an issue, is a directive: it begins a statement, and is not the block's result.
    fn is_directive(&self, issue: Word) -> bool {
        const NAMES: &str = "if either include macro define do switch case local reset process trace system \
            system-global import export get call enum";
        matches!(self.block.mode, Mode::Do | Mode::Body)
            && self.block.pending.is_empty()
            && self.heap.length(self.block.rest) > 1
            && NAMES
                .split(' ')
                .any(|name| name == self.heap.words.spelling(issue.name))
    }

    /// Reads the next value, which is a word or a path that leads to one. If it is a path, so many steps are left.
    pub(super) fn word(&mut self, slot: Slot, steps_left: Option<usize>) {
        self.guard();
        let is_call = self.push_callee(slot);
        let index = self.advance();
        if is_call {
            return self.begin_call(index, steps_left.unwrap_or(0));
        }
        self.block.phase = Phase::Operand;
        match steps_left {
            None => self.stack.push(Operand {
                origin: self.code.origin,
                ..Operand::computed(Var::word(slot), DATA)
            }),
            // A path that leads to an unset field is no error.
            Some(_) => self.push_held(slot, DATA),
        }
    }

    /// Pushes whatever a word holds.
    pub(super) fn push_held(&mut self, slot: Slot, types: TypeSet) {
        let result = self.next_temporary();
        self.emit(Op::Move {
            result,
            value: Var::word(slot),
        });
        self.push_temporary(types);
    }

    /// Reads the next value as it is written, unless it is a paren, a get-word or a get-path.
    pub(super) fn push_quoted(&mut self, value: Value) {
        let place = self.block.place(self.block.rest.index);
        self.advance();
        self.code.origin = Some(place);
        match (value, value.datatype()) {
            (Value::Word(_, word), Type::GetWord) => self.push_held(word.slot, TypeSet::ANY_TYPE),
            (_, Type::Paren) => self.push_paren(place),
            (Value::Series(path), Type::GetPath) => self.get_path(path),
            (Value::Integer(number), _) => self.push_constant(Constant::Integer(number)),
            _ => self.push_constant(Constant::Written(place)),
        }
    }

    /// Applies the operator that was waiting for this operand, and looks for another.
    fn after_operand(&mut self) -> bool {
        if let Some(Pending::Call(call)) = self
            .block
            .pending
            .pop_if(|it| matches!(it, Pending::Call(it) if it.is_infix))
        {
            self.call(&call);
        }
        if let Some(Value::Word(Type::Word, word)) = self.heap.element(self.block.rest, 0) {
            self.blame(self.block.rest.index);
            if self.defined.contains(&word.slot) {
                self.defer_rest();
                return false;
            }
            self.guard();
            if self.push_operator(word.slot) {
                let index = self.advance();
                self.begin_operation(index);
                return true;
            }
        }
        self.block.phase = Phase::Complete;
        true
    }

    /// Hands the value of a whole expression to what waits for it.
    fn complete(&mut self) -> bool {
        self.block.phase = Phase::Start;
        match self.block.pending.pop() {
            None => return self.end_expression(),
            Some(Pending::Condition) => self.case_branch(),
            Some(Pending::Call(call)) => self.next_argument(call),
            Some(Pending::Assignment(index)) => {
                self.block.phase = Phase::Operand;
                self.assign(index);
            }
        }
        true
    }

    /// Gives the last operand to the set-word or set-path at an index.
    fn assign(&mut self, index: u32) {
        self.blame(index);
        let place = self.block.place(index);
        match place.value(self.heap) {
            Value::Word(..) if self.block.mode == Mode::Fields => {
                let (operand, object) = (self.pop(), self.operand(self.block.base).var);
                let word = self.tables.constant(Constant::Written(place));
                self.emit_raising(Op::SetNamed {
                    object,
                    word,
                    value: operand.var,
                });
                self.push_assigned(operand);
            }
            Value::Word(_, word) => self.assign_word(word.slot),
            Value::Series(path) => self.set_path(path),
            _ => {}
        }
    }

    pub(super) fn assign_word(&mut self, slot: Slot) {
        let (operand, result) = (self.pop(), Var::word(slot));
        let is_last_result =
            !operand.var.is_word() && !operand.may_be_unset() && self.loaded == self.stack.len();
        if is_last_result && self.code.redirect(operand.var, result) {
            self.push_assigned(Operand {
                var: result,
                ..operand
            });
        } else {
            self.emit_raising(Op::Assign {
                result,
                value: operand.var,
            });
            self.push_assigned(operand);
        }
        self.note_assignment(slot, operand.types);
    }

    /// Pushes the value of an assignment, which has shown that it is not unset.
    pub(super) fn push_assigned(&mut self, operand: Operand) {
        self.stack.push(Operand {
            types: operand.types.without(TypeSet::of(&[Type::Unset])),
            ..operand
        });
    }
}
