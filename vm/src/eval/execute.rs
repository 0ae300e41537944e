//! Runs stack code, through nested blocks, loops and calls, until a frame of another kind must go on.

use std::ops::ControlFlow::{Break, Continue};

use rulemill_compiler::Place;
use rulemill_values::{Series, Type, Value, Word};

use super::code::{CodeId, Op, shape_of};
use super::translate::{Phase, State, Translator, operator_in};
use super::{Control, Evaluator, Frame, Mode, Next, Running, overflow};
use crate::{Result, Signal, Vm, natives};

pub(super) const BLOCK_STEPS: usize = 5;
const CALL_STEPS: usize = 2;

impl Vm {
    /// Goes on with the newest frame, which `running` is a copy of. The frames below `floor` are another caller's.
    pub(super) fn execute(&mut self, mut running: Running, floor: usize) -> Result<Next> {
        let outcome = self.execute_ops(&mut running, floor);
        if let Ok(Stop::Ended(_)) = outcome {
            self.evaluator.frames.pop();
            self.evaluator.stack.truncate(running.base);
        } else {
            self.evaluator.frames[running.frame] = Frame::Code(running);
        }
        outcome.map(|(Stop::Suspended(next) | Stop::Ended(next))| next)
    }

    /// Pushes the frame of a block that is about to run.
    #[inline(always)]
    pub(super) fn open(&mut self, block: Series, mode: Mode) -> Running {
        let Evaluator { frames, stack, codes, .. } = &mut self.evaluator;
        let running =
            Running { code: codes.find(&self.heap, block), frame: frames.len(), pc: 0, base: stack.len(), mode };
        stack.push(if matches!(mode, Mode::Do) { Value::Unset } else { Value::None });
        frames.push(Frame::Code(running));
        running
    }

    /// Enforces the limits on a block that has just been opened.
    #[inline(always)]
    pub(super) fn admit(&mut self) -> Result<()> {
        // A function's level is a few frames, so that blocks which only `do` each other still reach the limit.
        if self.evaluator.frames.len() / 8 > self.max_depth { Err(overflow()) } else { self.pay(BLOCK_STEPS) }
    }

    /// Goes on in a block whose result the running one waits for.
    #[inline(always)]
    fn descend(&mut self, running: &mut Running, block: Series, mode: Mode) -> Result<()> {
        self.evaluator.frames[running.frame] = Frame::Code(*running);
        *running = self.open(block, mode);
        self.admit()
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
    fn execute_ops(&mut self, running: &mut Running, floor: usize) -> Result<Stop> {
        // Where the last path met a function; 0 if it met none.
        let mut reached = 0;
        loop {
            let op = &self.evaluator.codes[running.code].ops[running.pc];
            running.pc += 1;
            match *op {
                Op::Push(ref value) => self.evaluator.stack.push(*value),
                Op::Get { slot, shape, miss } => {
                    self.evaluator.stack.push(self.heap.words.get(slot));
                    if shape_of(&self.heap, self.heap.words.peek(slot)) != shape {
                        reached = 0;
                        running.pc = self.miss(running.code, miss, 0)?;
                    }
                }
                Op::Fetch(slot) => self.evaluator.stack.push(self.heap.words.get(slot)),
                Op::Shape { shape, steps, miss } => {
                    if shape_of(&self.heap, &self.top()) != shape || steps != reached {
                        running.pc = self.miss(running.code, miss, reached)?;
                    }
                }
                Op::Infix { slot, operator, miss } => {
                    if operator_in(self.heap.words.get(slot)) != operator {
                        running.pc = self.miss(running.code, miss, 0)?;
                    }
                }
                Op::Set(word) => match self.evaluator.stack.last() {
                    None | Some(Value::Unset) => {
                        return Err(Signal::script("need-value", &[Value::Word(Type::SetWord, word)]));
                    }
                    Some(value) => self.heap.words.set(word.slot, *value),
                },
                Op::Paren(paren) => self.descend(running, paren, Mode::Do)?,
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
                    self.pay(CALL_STEPS)?;
                    match self.call_site(running, site)? {
                        Next::Give(value) if self.evaluator.frames.len() == running.frame + 1 => {
                            self.evaluator.stack.push(value)
                        }
                        Next::Run(block, mode) => self.descend(running, block, mode)?,
                        next => return Ok(Stop::Suspended(next)),
                    }
                }
                Op::Binary { native, shortcut } => {
                    self.pay(CALL_STEPS)?;
                    if let [.., result, Value::Integer(right)] = &mut self.evaluator.stack[..]
                        && let Value::Integer(left) = *result
                        && let Some(value) = shortcut.and_then(|operator| operator.apply(left, *right))
                    {
                        *result = value;
                        self.evaluator.stack.pop();
                    } else {
                        let (right, left) = (self.pop(), self.pop());
                        let value = natives::operate(self, native, left, right)?;
                        self.evaluator.stack.push(value);
                    }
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
                Op::Done => {
                    if let Some(stop) = self.end_block(running, floor)? {
                        return Ok(stop);
                    }
                }
                Op::Fail(id, word) => return Err(self.failure(id, self.written(*running), word)),
            }
        }
    }

    /// Ends the block. Goes on with the code that waits for it, or with its loop's next pass in the same frame.
    #[inline(always)]
    fn end_block(&mut self, running: &mut Running, floor: usize) -> Result<Option<Stop>> {
        let Evaluator { frames, stack, codes, .. } = &mut self.evaluator;
        let (pass, body, own) = match frames[floor..] {
            [.., Frame::Control(Control::Loop(ref mut pass, ref body)), ref mut own] => (pass, body, own),
            [.., Frame::Code(outer), _] => {
                stack.truncate(running.base + 1);
                frames.truncate(running.frame);
                *running = outer;
                return Ok(None);
            }
            [.., Frame::Code(outer), Frame::Call { function, base }, _] => {
                let result = stack[running.base];
                stack.truncate(running.base);
                frames.truncate(outer.frame + 1);
                self.leave_function(function, base);
                self.evaluator.stack.push(result);
                *running = outer;
                return Ok(None);
            }
            _ => return Ok(Some(Stop::Ended(Next::Give(self.top())))),
        };
        let block = match pass.advance(&mut self.heap, *body, stack.last())? {
            Continue(block) => block,
            Break(result) => {
                frames.swap_remove(frames.len() - 2);
                return Ok(Some(Stop::Ended(Next::Give(result))));
            }
        };
        running.pc = 0;
        if !codes.is_current(running.code, &self.heap, block) {
            running.code = codes.find(&self.heap, block);
            *own = Frame::Code(*running);
        }
        stack.truncate(running.base + 1);
        stack[running.base] = Value::Unset;
        self.pay(BLOCK_STEPS).map(|()| None)
    }

    /// Counts work, while all live values are still on the stack.
    #[inline]
    fn pay(&mut self, steps: usize) -> Result<()> {
        self.heap.charge(steps);
        if self.is_due() { self.checkpoint(None) } else { Ok(()) }
    }

    #[inline]
    fn end_expression(&mut self, running: &mut Running) -> Option<Stop> {
        match running.mode {
            Mode::Reduce => return None,
            Mode::Do => {
                self.evaluator.stack.swap_remove(running.base);
                return None;
            }
            _ => {}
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
        self.pay(CALL_STEPS).map(|()| pc)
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
