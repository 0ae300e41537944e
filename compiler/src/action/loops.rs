//! The loops of the action language.

use rulemill_values::{Type, TypeSet, Value};

use super::assembler::Label;
use super::blocks::{Scope, ScopeKind};
use super::calls::Call;
use super::{Compiler, Operand};
use crate::bytecode::{Catches, Constant, Mode, Op, Var};
use crate::request::Form;

/// The labels of the loop being compiled.
#[derive(Clone, Copy)]
struct Loop {
    /// Where a pass begins.
    head: Label,
    /// Where it ends, and where `continue` goes.
    again: Label,
    /// Where the loop runs out.
    done: Label,
    /// Holds the value of the last pass.
    result: Var,
}

impl Compiler<'_> {
    pub(super) fn looping(&mut self, form: Form, call: &Call<'_>) {
        let [first, second, third] = [0, 1, 2].map(|parameter| self.argument(call, parameter));
        // The built-in itself checks the words, and gives the series to go through.
        let state = self.next_temporary();
        if matches!(form, Form::Foreach | Form::RemoveEach | Form::Forall) {
            let site = self.record_call(call);
            self.emit_raising(Op::CallBuiltin {
                result: state,
                call: site,
            });
        } else {
            self.store_constant(
                Constant::Integer(0),
                Some(state).filter(|_| matches!(form, Form::Loop | Form::Repeat)),
            );
        }
        self.push_temporary(TypeSet::ANY_TYPE);
        let result = self.tables.temporary(call.base);
        self.store_constant(Constant::None, Some(result));
        let [head, again, done, exit, pad] = [(); 5].map(|()| self.code.label());
        let (outer_pad, writes) = (std::mem::replace(&mut self.landing_pad, pad), self.writes);
        self.scopes.push(Scope {
            kind: ScopeKind::Loop(again),
            exit,
            result: Some(result),
            exits_stale: false,
        });
        // What a pass may break is not known before it is compiled.
        self.is_stale = true;
        let labels = Loop {
            head,
            again,
            done,
            result,
        };
        match form {
            Form::Loop => self.counted(labels, state, None, first, second),
            Form::Repeat => self.counted(labels, state, Some(first), second, third),
            Form::While => self.while_loop(labels, first, second),
            Form::Foreach | Form::RemoveEach => {
                self.each(labels, state, first, third, form == Form::RemoveEach)
            }
            Form::Forall => self.forall(labels, state, first, second),
            _ => {
                self.code.place(head);
                self.emit(Op::Jump {});
                self.pass(labels, first);
                if form == Form::Until {
                    self.emit_test(Op::Branch { value: result }, head);
                    self.code.jump(done);
                }
            }
        }
        self.code.jump(head);
        self.code.place(done);
        if matches!(form, Form::While | Form::RemoveEach) {
            self.store_constant(Constant::Unset, Some(result));
        }
        self.scopes.pop();
        self.landing_pad = outer_pad;
        let pad = self.catch_if_written(writes, pad, Catches::Break, Some(result), exit);
        let pad = self.catch_if_written(writes, pad, Catches::Continue, Some(result), again);
        self.code.aside(pad, |code| code.jump(outer_pad));
        self.code.place(exit);
        self.is_stale = true;
    }

    fn pass(&mut self, labels: Loop, body: Operand) {
        self.run_block(body, Mode::Do, Some(labels.result));
        self.code.place(labels.again);
    }

    fn counted(
        &mut self,
        labels: Loop,
        counter: Var,
        word: Option<Operand>,
        limit: Operand,
        body: Operand,
    ) {
        self.code.place(labels.head);
        self.emit_test(
            Op::Count {
                counter,
                limit: limit.var,
            },
            labels.done,
        );
        match word.map(|word| (word.var, word.constant())) {
            Some((_, Some(Value::Word(_, word)))) => {
                self.emit(Op::Move {
                    result: Var::word(word.slot),
                    value: counter,
                });
                self.note_assignment(word.slot, TypeSet::of(&[Type::Integer]));
            }
            Some((word, _)) => {
                let object = self.tables.constant(Constant::None);
                self.emit_raising(Op::SetNamed {
                    object,
                    word,
                    value: counter,
                });
                self.note_write();
            }
            None => {}
        }
        self.pass(labels, body);
    }

    fn while_loop(&mut self, labels: Loop, condition: Operand, body: Operand) {
        self.code.place(labels.head);
        self.run_block(condition, Mode::Do, Some(labels.result));
        self.emit_test(
            Op::Branch {
                value: labels.result,
            },
            labels.done,
        );
        self.pass(labels, body);
    }

    fn each(&mut self, labels: Loop, rest: Var, words: Operand, body: Operand, removes: bool) {
        self.code.place(labels.head);
        let start = removes.then(|| self.push_temporary(TypeSet::SERIES));
        if let Some(result) = start {
            self.emit(Op::Move {
                result,
                value: rest,
            });
        }
        self.emit_test(
            Op::Each {
                rest,
                words: words.var,
            },
            labels.done,
        );
        self.note_write();
        self.pass(labels, body);
        if let Some(start) = start {
            self.emit_test(
                Op::Branch {
                    value: labels.result,
                },
                labels.head,
            );
            self.emit(Op::RemoveTaken { rest, start });
        }
    }

    fn forall(&mut self, labels: Loop, start: Var, word: Operand, body: Operand) {
        let (result, test) = (self.push_temporary(TypeSet::ANY_TYPE), self.code.label());
        self.emit_raising(Op::Forall {
            step: false,
            result,
            word: word.var,
            start,
        });
        self.code.jump(test);
        self.code.place(labels.head);
        self.emit_raising(Op::Forall {
            step: true,
            result,
            word: word.var,
            start,
        });
        self.code.place(test);
        self.emit_test(Op::Branch { value: result }, labels.done);
        self.note_write();
        self.pass(labels, body);
    }
}
