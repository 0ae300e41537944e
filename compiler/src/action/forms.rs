//! The built-ins that evaluate blocks. They exist only here, as branches.

use fxhash::FxHashSet;
use rulemill_values::{Series, Type, TypeSet, Value};

use super::assembler::Label;
use super::blocks::{Scope, ScopeKind};
use super::calls::Call;
use super::{Compiler, Operand};
use crate::bytecode::{Catches, Constant, Mode, Op, Place, Var};
use crate::request::{Builtin, Form};

/// A `switch` with more values than this searches them when it runs.
const MOST_CASES: usize = 256;

impl Compiler<'_> {
    /// The operand of a parameter; unset if the call gives none.
    pub(super) fn argument(&mut self, call: &Call<'_>, parameter: u16) -> Operand {
        self.operand(call.depth_of(parameter).unwrap_or(usize::MAX))
    }

    pub(super) fn form(&mut self, builtin: Builtin, call: &Call<'_>) {
        let first = self.argument(call, 0);
        let is_compiled = match builtin.form {
            Form::Reduce | Form::Reducing(_) | Form::Compose => {
                return self.reducing_call(builtin, call);
            }
            Form::Switch => self
                .written_block(call, 1)
                .is_some_and(|cases| self.heap.length(cases) <= MOST_CASES),
            Form::Context => self.is_record(call, 0),
            Form::Make => self.is_record(call, 1) && self.is_object_type(first),
            Form::Break | Form::Continue | Form::Return => self.jump_scope(builtin.form).is_some(),
            Form::Call | Form::Operator(_) => false,
            _ => true,
        };
        if !is_compiled {
            return self.plain_call(builtin, call);
        }
        self.check_arguments(call);
        let target = Some(self.tables.temporary(call.base)).filter(|_| self.is_value_wanted());
        let [first, second, third] = [0, 1, 2].map(|parameter| self.argument(call, parameter));
        let has_refinement = !call.refinements.is_empty();
        match builtin.form {
            Form::If => self.either(first, [Some(second), None], target),
            Form::Unless => self.either(first, [None, Some(second)], target),
            Form::Either => self.either(first, [Some(second), Some(third)], target),
            Form::All => self.run_block(first, Mode::All, target),
            Form::Any => self.run_block(first, Mode::Any, target),
            Form::Case => self.run_block(
                first,
                if has_refinement {
                    Mode::CaseAll
                } else {
                    Mode::Case
                },
                target,
            ),
            Form::Switch => self.switch(call, target),
            Form::Context => self.run_block(first, Mode::Fields, target),
            Form::Make => self.run_block(second, Mode::Fields, target),
            Form::Try => self.catching(
                first,
                Catches::Error {
                    all: has_refinement,
                    quiet: false,
                },
                third,
                target,
            ),
            Form::Attempt => self.catching(
                first,
                Catches::Error {
                    all: has_refinement,
                    quiet: true,
                },
                third,
                target,
            ),
            Form::Catch => self.catching(first, Catches::Throw, third, target),
            Form::Break => self.jump_out(Form::Break, second),
            Form::Continue | Form::Return => self.jump_out(builtin.form, first),
            looping => self.looping(looping, call),
        }
        self.truncate(call.base);
        self.push_temporary(TypeSet::ANY_TYPE);
    }

    /// An argument, if it is a block that is written in place and may be compiled there.
    fn written_block(&mut self, call: &Call<'_>, parameter: u16) -> Option<Series> {
        self.argument(call, parameter)
            .constant()?
            .series_of(Type::Block)
            .filter(|&block| self.can_inline(block))
    }

    fn either(&mut self, condition: Operand, branches: [Option<Operand>; 2], target: Option<Var>) {
        let (is_false, end) = (self.code.label(), self.code.label());
        self.emit_test(
            Op::Branch {
                value: condition.var,
            },
            is_false,
        );
        let mut ends_stale = self.branch(branches[0], target, end);
        self.code.place(is_false);
        ends_stale |= self.branch(branches[1], target, end);
        self.code.place(end);
        self.is_stale = ends_stale;
    }

    /// Runs a block, or gives none, and goes to `end`. Says whether an assumption may have broken by then.
    fn branch(&mut self, block: Option<Operand>, target: Option<Var>, end: Label) -> bool {
        let was_stale = self.is_stale;
        match block {
            Some(block) => self.run_block(block, Mode::Do, target),
            None => self.store_constant(Constant::None, target),
        }
        self.code.jump(end);
        std::mem::replace(&mut self.is_stale, was_stale)
    }

    fn switch(&mut self, call: &Call<'_>, target: Option<Var>) {
        let Some(cases) = self.written_block(call, 1) else {
            return;
        };
        self.tables.assumptions.objects.push(cases.id.0);
        let (value, end) = (self.argument(call, 0), self.code.label());
        let (mut ends_stale, mut found) = (false, self.code.label());
        for (index, case) in self.heap.range(cases).zip(self.heap.elements(cases)) {
            let written = self.constant(Constant::Written(Place::of(cases.at(index))));
            let differs = self.code.label();
            // A block among the cases is a branch, and a case too: the next block is then its branch.
            if case.datatype() == Type::Block {
                self.code.jump(differs);
                self.code.place(found);
                ends_stale |= self.branch(Some(written), target, end);
                found = self.code.label();
                self.code.place(differs);
            }
            if value.types.has(case.datatype()) || !TypeSet::ANY_BLOCK.has(case.datatype()) {
                let differs = self.code.label();
                self.emit_test(
                    Op::Case {
                        value: value.var,
                        case: written.var,
                    },
                    differs,
                );
                self.code.jump(found);
                self.code.place(differs);
            }
        }
        let default = call.depth_of(3).map(|depth| self.operand(depth));
        ends_stale |= self.branch(default, target, end);
        self.code.place(found);
        ends_stale |= self.branch(None, target, end);
        self.code.place(end);
        self.is_stale = ends_stale;
    }

    fn catching(&mut self, block: Operand, catches: Catches, names: Operand, target: Option<Var>) {
        let (pad, end) = (self.code.label(), self.code.label());
        let outer_pad = std::mem::replace(&mut self.landing_pad, pad);
        let scopes = self.scopes.len();
        if let Catches::Error { all: true, .. } = catches {
            self.scopes.push(Scope {
                kind: ScopeKind::Barrier,
                exit: end,
                result: None,
                exits_stale: false,
            });
        }
        let (writes, result) = (self.writes, target.unwrap_or_else(|| self.next_temporary()));
        let was_stale = self.is_stale;
        self.run_block(block, Mode::Do, target);
        self.scopes.truncate(scopes);
        self.landing_pad = outer_pad;
        self.code.aside(pad, |code| {
            code.emit(
                Op::Catch {
                    catches,
                    result,
                    names: names.var,
                },
                Some(outer_pad),
            );
            code.jump(end);
        });
        self.code.place(end);
        self.is_stale |= was_stale || self.writes != writes;
    }

    /// Catches a jump at `pad`, if code that is not seen here may have raised one since `writes` was counted.
    ///
    /// Gives the label that other signals go on to.
    pub(super) fn catch_if_written(
        &mut self,
        writes: usize,
        pad: Label,
        catches: Catches,
        target: Option<Var>,
        caught: Label,
    ) -> Label {
        if self.writes == writes {
            return pad;
        }
        let (result, passed) = (
            target.unwrap_or_else(|| self.next_temporary()),
            self.code.label(),
        );
        let names = self.tables.constant(Constant::Unset);
        self.code.aside(pad, |code| {
            code.emit(
                Op::Catch {
                    catches,
                    result,
                    names,
                },
                Some(passed),
            );
            code.jump(caught);
        });
        self.is_stale = true;
        passed
    }

    /// The scope that a jump leaves, if it can go straight there.
    fn jump_scope(&self, jump: Form) -> Option<usize> {
        let is_loop = |scope: &Scope| matches!(scope.kind, ScopeKind::Loop(_));
        let index = self
            .scopes
            .iter()
            .rposition(|scope| jump != Form::Return || !is_loop(scope))?;
        let scope = &self.scopes[index];
        (scope.kind != ScopeKind::Barrier && is_loop(scope) == (jump != Form::Return))
            .then_some(index)
    }

    fn jump_out(&mut self, jump: Form, value: Operand) {
        let Some(index) = self.jump_scope(jump) else {
            return;
        };
        let scope = &mut self.scopes[index];
        scope.exits_stale |= self.is_stale;
        let (result, exit, kind) = (scope.result, scope.exit, scope.kind);
        if let (Form::Continue, ScopeKind::Loop(again)) = (jump, kind) {
            self.store_constant(Constant::None, result);
            return self.code.jump(again);
        }
        self.store(value, result);
        self.code.jump(exit);
    }

    /// A built-in that first reduces one of its arguments, if that is a block.
    fn reducing_call(&mut self, builtin: Builtin, call: &Call<'_>) {
        let (parameter, mode) = match builtin.form {
            Form::Reducing(parameter) => (parameter, Mode::Reduce),
            Form::Compose if call.refinements.contains(&1) => (0, Mode::DeepParens),
            Form::Compose => (0, Mode::Parens),
            _ => (0, Mode::Reduce),
        };
        self.check_arguments(call);
        let Some(depth) = call
            .depth_of(parameter)
            .filter(|&depth| depth < self.stack.len())
        else {
            return;
        };
        let is_whole = builtin.form == Form::Reduce && call.refinements.is_empty();
        let (block, home) = (
            self.operand(depth),
            if is_whole { call.base } else { depth },
        );
        if block.types.has(Type::Block) || is_whole {
            let result = self.tables.temporary(home);
            self.run_block(block, mode, Some(result));
            self.stack[home] = Operand::computed(result, block.types);
        }
        match builtin.form {
            _ if is_whole => self.truncate(call.base + 1),
            Form::Compose if !call.refinements.contains(&3) => self.plain_call(
                Builtin {
                    writes: false,
                    ..builtin
                },
                call,
            ),
            _ => self.plain_call(builtin, call),
        }
    }

    /// Whether an operand is a word that may be assumed to hold `object!`.
    fn is_object_type(&mut self, operand: Operand) -> bool {
        let slot = operand.var.slot();
        operand.var.is_word()
            && self.heap.words.get(slot) == Value::Datatype(Type::Object)
            && self.is_constant(slot)
            && self.assume_value(slot).is_true()
    }

    /// Whether an argument is an object's block that names its fields only to set them, so that it needs no binding.
    fn is_record(&mut self, call: &Call<'_>, parameter: u16) -> bool {
        let Some(spec) = self.written_block(call, parameter) else {
            return false;
        };
        let heap = self.heap;
        let field = |value| {
            if let Value::Word(Type::SetWord, word) = value {
                Some(word.name)
            } else {
                None
            }
        };
        let own = heap.words.find("self").map(|word| word.name);
        let names: FxHashSet<_> = heap.elements(spec).filter_map(field).chain(own).collect();
        let blocks = heap.nested_blocks(spec);
        let is_bound = |block: Series, offset: usize, value: Value| match value {
            Value::Word(Type::SetWord, _) if block == spec => false,
            Value::Word(Type::Word, _) if offset > 0 && TypeSet::ANY_PATH.has(block.datatype) => {
                false
            }
            Value::Word(_, word) => names.contains(&word.name),
            _ => false,
        };
        !blocks.iter().any(|&block| {
            heap.elements(block)
                .enumerate()
                .any(|(at, value)| is_bound(block, at, value))
        })
    }
}
