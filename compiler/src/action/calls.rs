//! Calls: reading their arguments, and making them or compiling the function in their place.

use rulemill_values::{Id, Parameter, Passing, Series, Type, TypeSet, Value};

use super::blocks::{Scope, ScopeKind};
use super::{Compiler, Operand};
use crate::bytecode::{
    CallId, CallSite, Catches, Constant, Fault, Mode, Op, Pending, PendingCall, Phase, Var,
    shape_of,
};
use crate::request::{Builtin, Form};

/// A function with more parameters and locals than this is not compiled in place.
const MOST_INLINED_WORDS: usize = 16;

/// A call whose arguments have all been read.
pub(super) struct Call<'a> {
    /// The depth of its first operand, where its result goes.
    pub base: usize,
    pub callee: usize,
    pub parameters: &'a [Parameter],
    /// The index of a parameter and the depth of its operand, in the call's order.
    pub arguments: Vec<(u16, usize)>,
    pub refinements: &'a [u16],
}

impl Call<'_> {
    /// The depth of a parameter's operand, if the call gives one.
    pub fn depth_of(&self, parameter: u16) -> Option<usize> {
        self.arguments
            .iter()
            .find(|argument| argument.0 == parameter)
            .map(|argument| argument.1)
    }
}

impl<'a> Compiler<'a> {
    fn parameters(&mut self, callee: usize) -> &'a [Parameter] {
        self.environment
            .parameters(self.operand(callee).like.unwrap_or_default())
    }

    /// A call, with no arguments yet, of the function that is the last operand.
    fn pending_call(&mut self, index: u32) -> PendingCall {
        let depth = self.stack.len().saturating_sub(1);
        PendingCall {
            index,
            callee: depth.saturating_sub(self.block.base) as u32,
            shape: shape_of(self.heap, &self.operand(depth).like.unwrap_or_default()),
            is_infix: false,
            order: Vec::new(),
            refinements: Vec::new(),
        }
    }

    /// Begins a call of the last operand. It is written at an index, as a path with so many refinements.
    pub(super) fn begin_call(&mut self, index: u32, refinements: usize) {
        let mut call = self.pending_call(index);
        let callee = self.block.base + call.callee as usize;
        if self
            .operand(callee)
            .like
            .is_some_and(|function| function.datatype() == Type::Op)
        {
            return self.fail(Fault::NoLeftOperand, index);
        }
        let parameters = self.parameters(callee);
        let is_refinement = |parameter: &Parameter| parameter.passing == Passing::Refinement;
        let from = |first: usize| {
            (first as u16..)
                .zip(&parameters[first..])
                .take_while(|it| !is_refinement(it.1))
        };
        call.order.extend(from(0).map(|it| it.0));
        let path = self
            .block
            .place(index)
            .value(self.heap)
            .series_of(Type::Path)
            .filter(|_| refinements > 0);
        let length = path.map_or(0, |path| self.heap.length(path));
        for step in length.saturating_sub(refinements)..length {
            let found = match path.and_then(|path| self.heap.element(path, step)) {
                Some(Value::Word(Type::Word, word)) => parameters
                    .iter()
                    .position(|parameter| is_refinement(parameter) && parameter.name == word.name),
                _ => None,
            };
            let Some(refinement) = found else {
                return self.fail(Fault::NoRefinement(step as u32), index);
            };
            if !call.refinements.contains(&(refinement as u16)) {
                call.refinements.push(refinement as u16);
                call.order.extend(from(refinement + 1).map(|it| it.0));
            }
        }
        self.next_argument(call);
    }

    /// Begins a call of the operator that is the last operand.
    pub(super) fn begin_operation(&mut self, index: u32) {
        let call = PendingCall {
            is_infix: true,
            order: vec![0, 1],
            ..self.pending_call(index)
        };
        self.block.pending.push(Pending::Call(call));
        self.block.phase = Phase::Start;
    }

    /// Begins the next argument of a call, or makes the call.
    pub(super) fn next_argument(&mut self, call: PendingCall) {
        let callee = self.block.base + call.callee as usize;
        let parameters = self.parameters(callee);
        while let Some(&parameter) = call.order.get(self.stack.len().wrapping_sub(callee + 1)) {
            let passing = parameters
                .get(usize::from(parameter))
                .map(|parameter| parameter.passing);
            match (passing, self.heap.element(self.block.rest, 0)) {
                (_, None) => return self.fail(Fault::NoArgument, call.index),
                (Some(Passing::Quoted), Some(value)) => self.push_quoted(value),
                (Some(Passing::Literal), _) => {
                    let index = self.advance();
                    self.push_constant(Constant::Written(self.block.place(index)));
                }
                _ => {
                    self.block.pending.push(Pending::Call(call));
                    self.block.phase = Phase::Start;
                    return;
                }
            }
        }
        self.call(&call);
    }

    /// Makes a call, and leaves its result in place of its operands.
    pub(super) fn call(&mut self, pending: &PendingCall) {
        let callee = self.block.base + pending.callee as usize;
        let base = callee.saturating_sub(pending.is_infix.into());
        let depths = (base..).filter(|&depth| depth != callee);
        let arguments = pending.order.iter().copied().zip(depths).collect();
        let parameters = self.parameters(callee);
        let mut call = Call {
            base,
            callee,
            parameters,
            arguments,
            refinements: &pending.refinements,
        };
        call.arguments
            .retain(|argument| usize::from(argument.0) < parameters.len());
        self.blame(pending.index);
        self.block.phase = Phase::Operand;
        let function = self.operand(callee);
        match function.like {
            Some(Value::Native(_, native)) => {
                self.call_builtin((self.environment.builtin)(native), &call)
            }
            Some(Value::Function(id) | Value::Op(id))
                if function.constant().is_some() && self.is_inlinable(id) =>
            {
                self.inline_function(id, &call);
            }
            _ => {
                let site = self.call_site(&call);
                self.emit_result(TypeSet::ANY_TYPE, |result| Op::CallFunction {
                    result,
                    call: site,
                });
                self.note_write();
            }
        }
    }

    fn call_builtin(&mut self, builtin: Builtin, call: &Call<'_>) {
        match (builtin.form, &call.arguments[..]) {
            (Form::Call, _) => self.plain_call(builtin, call),
            (Form::Operator(operator), &[(_, left), (_, right)]) => {
                let [left, right] = [left, right].map(|depth| self.operand(depth).var);
                self.truncate(call.base);
                self.emit_result(builtin.result, |result| Op::Binary {
                    operator,
                    result,
                    left,
                    right,
                });
            }
            _ => self.form(builtin, call),
        }
    }

    pub(super) fn plain_call(&mut self, builtin: Builtin, call: &Call<'_>) {
        let site = self.call_site(call);
        self.emit_result(builtin.result, |result| Op::CallBuiltin {
            result,
            call: site,
        });
        if builtin.writes {
            self.note_write();
        }
    }

    /// Records a call, and pops its operands.
    pub(super) fn call_site(&mut self, call: &Call<'_>) -> CallId {
        let site = self.record_call(call);
        self.truncate(call.base);
        site
    }

    pub(super) fn record_call(&mut self, call: &Call<'_>) -> CallId {
        let mut arguments: Vec<_> = call
            .arguments
            .iter()
            .map(|&(index, at)| (index, self.operand(at).var))
            .collect();
        arguments.extend(
            call.refinements
                .iter()
                .map(|&index| (index, self.tables.constant(Constant::Logic(true)))),
        );
        let callee = self.operand(call.callee);
        let builtin = if let Some(Value::Native(_, native)) = callee.like {
            Some(native.0)
        } else {
            None
        };
        self.tables.values.calls.push(CallSite {
            function: callee.var,
            builtin,
            arguments,
        });
        CallId(self.tables.values.calls.len() as u32 - 1)
    }

    /// Loads the arguments, and checks those whose types are not known to fit.
    pub(super) fn check_arguments(&mut self, call: &Call<'_>) {
        self.load_words();
        for &(parameter, depth) in &call.arguments {
            let (operand, types) = (
                self.operand(depth),
                call.parameters[usize::from(parameter)].types,
            );
            if operand.types.without(types) != TypeSet::default() {
                self.emit_raising(Op::Check {
                    value: operand.var,
                    types: types.0,
                });
            }
        }
    }

    fn is_inlinable(&self, id: Id) -> bool {
        let is_running = self
            .scopes
            .iter()
            .any(|scope| scope.kind == ScopeKind::Function(Some(id)));
        self.heap.function(id).is_some_and(|function| {
            let is_small = (4 * self.heap.length(function.body)) as isize <= self.budget;
            let is_own_body = self.is_program && function.body.id == self.root;
            let has_few_words = function.parameters.len() <= MOST_INLINED_WORDS;
            is_small
                && has_few_words
                && !is_running
                && !is_own_body
                && self.can_inline(function.body)
        })
    }

    /// Whether a parameter is the refinement `/local`, and the body does not name it, so that it need not be bound.
    fn is_idle_divider(&self, body: Series, parameter: &Parameter) -> bool {
        let mut unread = vec![body];
        let mut budget = 64;
        while let Some(block) = unread.pop().filter(|_| budget > 0) {
            budget -= 1;
            for value in self.heap.elements(block) {
                unread.extend(value.series_in(TypeSet::ANY_BLOCK));
                if matches!(value, Value::Word(_, word) if word.name == parameter.name) {
                    return false;
                }
            }
        }
        budget > 0
            && parameter.passing == Passing::Refinement
            && self.heap.words.spelling(parameter.name) == "local"
    }

    /// Compiles a function's body in place of its call.
    ///
    /// A word sees its function's latest running call. So the function's words are saved in temporaries, given the
    /// arguments, and restored afterwards, by whichever way the body is left.
    fn inline_function(&mut self, id: Id, call: &Call<'_>) {
        let Some(function) = self.heap.function(id) else {
            return;
        };
        let words = &self.heap.context(function.context).fields;
        let target = Some(self.tables.temporary(call.base)).filter(|_| self.is_value_wanted());
        let (callee, writes) = (self.operand(call.callee).var, self.writes);
        self.check_arguments(call);
        let mut saved: Vec<(Var, Var)> = Vec::new();
        for ((index, parameter), word) in (0..).zip(call.parameters).zip(words) {
            if self.is_idle_divider(function.body, parameter) {
                continue;
            }
            let argument: Operand = match call.depth_of(index) {
                Some(depth) => self.operand(depth),
                None if parameter.passing == Passing::Refinement => {
                    self.constant(Constant::Logic(call.refinements.contains(&index)))
                }
                None => self.constant(Constant::None),
            };
            self.push_held(word.slot, TypeSet::ANY_TYPE);
            saved.push((
                Var::word(word.slot),
                self.tables.temporary(self.stack.len() - 1),
            ));
            self.emit(Op::Move {
                result: Var::word(word.slot),
                value: argument.var,
            });
            self.note_assignment(
                word.slot,
                argument.types.without(parameter.types.complement()),
            );
        }
        let binds_stale = self.writes != writes;
        let (exit, pad) = (self.code.label(), self.code.label());
        let outer_pad = std::mem::replace(&mut self.landing_pad, pad);
        self.scopes.push(Scope {
            kind: ScopeKind::Function(Some(id)),
            exit,
            result: target,
            exits_stale: false,
        });
        self.inline_block(function.body, Mode::Do, target);
        self.landing_pad = outer_pad;
        self.is_stale |= self.scopes.pop().is_some_and(|scope| scope.exits_stale);
        let restores = saved
            .iter()
            .map(|&(result, value)| Op::Move { result, value });
        let unwinding = self.catch_if_written(writes, pad, Catches::Return, target, exit);
        self.code.aside(unwinding, |code| {
            restores
                .clone()
                .for_each(|restore| code.emit(restore, None));
            code.emit(Op::Passes { function: callee }, None);
            code.jump(outer_pad);
        });
        self.code.place(exit);
        restores.for_each(|restore| self.code.emit(restore, None));
        self.is_stale |= binds_stale;
        self.truncate(call.base);
        self.push_temporary(TypeSet::ANY_TYPE);
    }
}
