//! Runs stack code until its block ends, or another must run first.

use rulemill_compiler::Place;
use rulemill_values::{Type, Value, Word};

use super::code::{CodeId, Op, shape_of};
use super::translate::{Phase, State, Translator, operator_in};
use super::{Frame, Mode, Next, Running};
use crate::{Result, Signal, Vm, natives};

impl Vm {
    /// Goes on with the newest frame, which `running` is a copy of.
    pub(super) fn execute(&mut self, mut running: Running) -> Result<Next> {
        let frame = self.evaluator.frames.len() - 1;
        let outcome = self.execute_ops(&mut running);
        match outcome {
            Ok(Stop::Suspended(next)) => {
                self.evaluator.frames[frame] = Frame::Code(running);
                Ok(next)
            }
            Ok(Stop::Ended(next)) => {
                self.evaluator.frames.pop();
                self.evaluator.stack.truncate(running.base);
                Ok(next)
            }
            Err(signal) => {
                self.evaluator.frames[frame] = Frame::Code(running);
                Err(signal)
            }
        }
    }

    pub(super) fn place(&self, running: Running) -> Place {
        let code = &self.evaluator.codes[running.code];
        Place { block: code.block.id.0, index: code.origins[running.pc.saturating_sub(1)] }
    }

    /// The value that the last op was translated from.
    pub(super) fn written(&self, running: Running) -> Value {
        self.heap.element(self.place(running).series(), 0).unwrap_or_default()
    }

    #[inline]
    fn pop(&mut self) -> Value {
        self.evaluator.stack.pop().unwrap_or_default()
    }

    #[inline]
    fn top(&self) -> Value {
        self.evaluator.stack.last().copied().unwrap_or_default()
    }

    #[inline]
    fn execute_ops(&mut self, running: &mut Running) -> Result<Stop> {
        // Where the last path met a function; 0 if it met none.
        let mut reached = 0;
        loop {
            let op = self.evaluator.codes[running.code].ops[running.pc];
            running.pc += 1;
            match op {
                Op::Push(value) => self.evaluator.stack.push(value),
                Op::Get { slot, shape, miss } => {
                    let value = self.heap.words.get(slot);
                    self.evaluator.stack.push(value);
                    if shape_of(&self.heap, value) != shape {
                        reached = 0;
                        running.pc = self.miss(running.code, miss, 0)?;
                    }
                }
                Op::Fetch(slot) => self.evaluator.stack.push(self.heap.words.get(slot)),
                Op::Shape { shape, steps, miss } => {
                    if shape_of(&self.heap, self.top()) != shape || steps != reached {
                        running.pc = self.miss(running.code, miss, reached)?;
                    }
                }
                Op::Infix { slot, operator, miss } => {
                    if operator_in(self.heap.words.get(slot)) != operator {
                        running.pc = self.miss(running.code, miss, 0)?;
                    }
                }
                Op::Set(word) => match self.top() {
                    Value::Unset => return Err(Signal::script("need-value", &[Value::Word(Type::SetWord, word)])),
                    value => self.heap.words.set(word.slot, value),
                },
                Op::Paren(paren) => return Ok(Stop::Suspended(Next::Run(paren, Mode::Do))),
                Op::Path { path, parens, calls } => {
                    let first = self.evaluator.stack.len() - parens as usize;
                    let value;
                    (value, reached) = super::path::get(&mut self.heap, path, &self.evaluator.stack[first..], calls)?;
                    self.evaluator.stack.truncate(first);
                    self.evaluator.stack.push(value);
                }
                Op::SetPath { path, parens } => {
                    let first = self.evaluator.stack.len() - parens as usize;
                    match self.evaluator.stack[first - 1] {
                        Value::Unset => return Err(Signal::script("need-value", &[path.into()])),
                        value => super::path::set(&mut self.heap, path, &self.evaluator.stack[first..], value)?,
                    }
                    self.evaluator.stack.truncate(first);
                }
                Op::Call { site } => {
                    self.pay()?;
                    let frames = self.evaluator.frames.len();
                    match self.call_site(*running, site)? {
                        Next::Give(value) if self.evaluator.frames.len() == frames => self.evaluator.stack.push(value),
                        next => return Ok(Stop::Suspended(next)),
                    }
                }
                Op::Binary { native, shortcut } => {
                    self.pay()?;
                    let (right, left) = (self.pop(), self.pop());
                    let quick = match (shortcut, left, right) {
                        (Some(operator), Value::Integer(left), Value::Integer(right)) => operator.apply(left, right),
                        _ => None,
                    };
                    let value = quick.map_or_else(|| natives::operate(self, native, left, right), Ok)?;
                    self.evaluator.stack.push(value);
                }
                Op::End => {
                    self.heap.charge(1);
                    if let Some(stop) = self.end_expression(running) {
                        return Ok(stop);
                    }
                }
                Op::Statement(index) => running.pc = self.statement(running.code, running.pc - 1, index),
                Op::Jump(pc) => running.pc = pc,
                Op::Done if running.mode == Mode::Reduce => {
                    let values = self.evaluator.stack.split_off(running.base + 1);
                    return Ok(Stop::Ended(Next::Give(self.heap.add_block(values))));
                }
                Op::Done => return Ok(Stop::Ended(Next::Give(self.top()))),
                Op::Fail(id, word) => return Err(self.failure(id, self.written(*running), word)),
            }
        }
    }

    /// Counts a call, while all live values are still on the stack.
    #[inline]
    fn pay(&mut self) -> Result<()> {
        self.heap.charge(2);
        if self.is_due() { self.checkpoint(None) } else { Ok(()) }
    }

    #[inline]
    fn end_expression(&mut self, running: &mut Running) -> Option<Stop> {
        if running.mode == Mode::Reduce {
            return None;
        }
        let value = self.pop();
        match running.mode {
            Mode::All if !value.is_true() => return Some(Stop::Ended(Next::Give(Value::None))),
            Mode::Any if value.is_true() => return Some(Stop::Ended(Next::Give(value))),
            Mode::Any => return None,
            Mode::Case { all, condition } => {
                running.mode = Mode::Case { all, condition: condition.is_none().then(|| value.is_true()) };
                if condition != Some(true) {
                    return None;
                }
                let next = value.series_of(Type::Block).map_or(Next::Give(value), |branch| Next::Run(branch, Mode::Do));
                // The branch's value takes the place of the result so far.
                self.evaluator.stack.pop();
                return Some(if all { Stop::Suspended(next) } else { Stop::Ended(next) });
            }
            _ => {}
        }
        self.evaluator.stack[running.base] = value;
        None
    }

    /// Where a statement's code is, which the op at `pc` then leads straight to.
    #[cold]
    fn statement(&mut self, id: CodeId, pc: usize, index: u32) -> usize {
        let code = &mut self.evaluator.codes[id];
        if let Some(&known) = code.statements.get(&index) {
            code.ops[pc] = Op::Jump(known);
            return known;
        }
        if pc + 1 == code.ops.len() {
            code.ops.pop();
            code.origins.pop();
        } else {
            code.ops[pc] = Op::Jump(code.ops.len());
        }
        if !code.ops.is_empty() {
            code.statements.insert(index, code.ops.len());
        }
        self.translate(id, State { index, pending: None, phase: Phase::Expression }, 0)
    }

    #[inline(never)]
    fn miss(&mut self, id: CodeId, exit: u32, steps: u32) -> Result<usize> {
        let (state, known) = self.evaluator.codes[id].exits[exit as usize];
        let pc = known.unwrap_or_else(|| self.translate(id, state, steps));
        self.evaluator.codes[id].exits[exit as usize].1 = Some(pc);
        self.pay().map(|()| pc)
    }

    fn translate(&mut self, id: CodeId, state: State, steps: u32) -> usize {
        let top = self.top();
        let code = &mut self.evaluator.codes[id];
        let start = code.ops.len();
        Translator { heap: &self.heap, hosts: &self.hosts, code, state }.run(top, steps);
        self.evaluator.codes.added += self.evaluator.codes[id].ops.len() - start;
        start
    }

    #[cold]
    fn failure(&self, id: &'static str, written: Value, word: Option<Word>) -> Signal {
        match written {
            Value::Word(_, word) if id == "no-value" => natives::no_value(&self.heap, word),
            _ => Signal::script(id, &[written, word.map_or(Value::None, |word| Value::Word(Type::Word, word))]),
        }
    }
}

enum Stop {
    /// The block goes on with the result of this.
    Suspended(Next),
    /// The block's result is that of this.
    Ended(Next),
}
