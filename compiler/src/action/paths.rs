//! Paths. The steps through objects that constant words hold are taken when compiling.

use rulemill_values::{Series, Slot, Type, TypeSet, Value};

use super::Compiler;
use crate::bytecode::{Constant, DATA_SHAPE, Fault, ListId, Op, Phase, Place, Var, shape_of};

impl Compiler<'_> {
    /// The word that the path's first steps lead to through objects, and how many steps that takes.
    ///
    /// With `assumes`, only constant words are followed, and they are assumed. Without, it is a guess.
    fn resolve(&mut self, path: Series, assumes: bool) -> Option<(Slot, usize)> {
        let Value::Word(_, head) = self.heap.element(path, 0)? else {
            return None;
        };
        let (mut slot, mut taken) = (head.slot, 1);
        // A paren could assign a word on the way.
        let is_fixed = self
            .heap
            .elements(path)
            .all(|step| step.datatype() != Type::Paren);
        while let Value::Object(object) = self.heap.words.get(slot)
            && let Some(Value::Word(Type::Word, step)) = self.heap.element(path, taken)
            && let Some(field) = self.heap.field(object, step)
            && (!assumes || is_fixed && self.is_constant(slot))
        {
            if assumes {
                self.assume_value(slot);
            }
            slot = field.slot;
            taken += 1;
        }
        Some((slot, taken))
    }

    /// Resolves the path at an index as far as it can be, and makes the program assume how it is written.
    fn head(&mut self, path: Series, index: u32) -> Option<(Slot, usize)> {
        self.tables.assumptions.objects.push(path.id.0);
        let head = self.resolve(path, !self.is_stale);
        if head.is_none() {
            self.fail(Fault::HeadlessPath, index);
        }
        head
    }

    /// The operands of a path's steps from `taken` on, after the word that they start from. Its parens are evaluated.
    fn steps(&mut self, path: Series, (head, taken): (Slot, usize)) -> ListId {
        let (depth, mut steps) = (self.stack.len(), vec![Var::word(head)]);
        for (offset, step) in self.heap.elements(path).enumerate().skip(taken) {
            let place = Place::of(path.at(path.index as usize + offset));
            steps.push(match step {
                Value::Word(Type::GetWord, word) => Var::word(word.slot),
                Value::Integer(number) => self.tables.constant(Constant::Integer(number)),
                _ if step.datatype() == Type::Paren => {
                    self.push_paren(place);
                    self.tables.temporary(self.stack.len() - 1)
                }
                _ => self.tables.constant(Constant::Written(place)),
            });
        }
        self.truncate(depth);
        self.tables.values.lists.push(steps);
        ListId(self.tables.values.lists.len() as u32 - 1)
    }

    /// Reads the next value, a path that is called if it leads to a function.
    pub(super) fn path(&mut self, path: Series) {
        self.guard();
        let Some((slot, taken)) = self.head(path, self.block.rest.index) else {
            return;
        };
        let left = self.heap.length(path) - taken;
        if left == 0 || self.heap.words.peek(slot).is_function() && self.is_constant(slot) {
            return self.word(slot, Some(left));
        }
        self.advance();
        let steps = self.steps(path, (slot, taken));
        self.emit_result(TypeSet::ANY_TYPE, |result| Op::Path {
            calls: true,
            result,
            steps,
        });
        let (guess, taken) = self.resolve(path, false).unwrap_or((slot, taken));
        let like = Some(self.heap.words.get(guess))
            .filter(|it| it.is_function() && !(self.word_use)(guess).is_captured);
        let left = self.heap.length(path) - taken;
        let value = self.tables.temporary(self.stack.len() - 1);
        self.block.phase = Phase::Loaded;
        match like.zip(u16::try_from(left + 1).ok()) {
            Some((function, rest)) => {
                self.check_shape(value, shape_of(self.heap, &function), rest);
                self.stack
                    .last_mut()
                    .into_iter()
                    .for_each(|callee| callee.like = like);
            }
            None => self.check_shape(value, DATA_SHAPE, 0),
        }
        self.after_path(left);
    }

    /// Goes on after a path whose value is the last operand. If that is a function, so many steps were left.
    pub(super) fn after_path(&mut self, steps_left: usize) {
        match self.stack.last_mut() {
            Some(operand) if operand.like.is_none() => {
                operand.types = super::words::DATA;
                self.block.phase = Phase::Operand;
            }
            _ => self.begin_call(self.block.rest.index.saturating_sub(1), steps_left),
        }
    }

    /// Pushes the value of the get-path that has just been read.
    pub(super) fn get_path(&mut self, path: Series) {
        let Some(head) = self.head(path, self.block.rest.index - 1) else {
            return;
        };
        if head.1 > 1 && head.1 == self.heap.length(path) {
            return self.push_held(head.0, TypeSet::ANY_TYPE);
        }
        let steps = self.steps(path, head);
        self.emit_result(TypeSet::ANY_TYPE, |result| Op::Path {
            calls: false,
            result,
            steps,
        });
    }

    /// Gives the last operand to a set-path.
    pub(super) fn set_path(&mut self, path: Series) {
        let origin = self.code.origin;
        let Some(head) = self.head(path, origin.unwrap_or_default().index) else {
            return;
        };
        if head.1 > 1 && head.1 == self.heap.length(path) {
            return self.assign_word(head.0);
        }
        // The write could change a word that the operand still reads.
        self.load_words();
        let steps = self.steps(path, head);
        let operand = self.pop();
        self.code.origin = origin;
        self.emit_raising(Op::SetPath {
            steps,
            value: operand.var,
        });
        self.push_assigned(operand);
        self.note_write();
    }
}
