//! The evaluator of the action language.
//!
//! A block is translated to stack code one statement at a time, for the kinds of value that its words hold. Guards
//! check those kinds, and a miss translates the rest of the statement again. Calls, loops and parses are frames on the
//! heap, so no script nests the native stack.

mod call;
mod code;
mod control;
mod execute;
pub(crate) mod path;
mod translate;

use rulemill_values::{Id, Marker, Series, Value};

use self::code::{CodeId, Codes};
pub(crate) use self::control::{Composition, Control, Pass};
use crate::parse::{Pause, Run};
use crate::{Cause, Result, Signal, Vm};

/// How deep natives may call back into the evaluator, which does nest the native stack.
const MOST_REENTRIES: usize = 24;

#[derive(Default)]
pub(crate) struct Evaluator {
    frames: Vec<Frame>,
    stack: Vec<Value>,
    codes: Codes,
    /// How many of the frames are calls and parses.
    depth: usize,
    /// What the second word of the function that last returned held by then: a lexer's tracer moves the input so.
    pub second_argument: Value,
}

enum Frame {
    Code(Running),
    /// A function's call. The values that its words held before are on the stack from `base` on.
    Call {
        function: Id,
        base: usize,
    },
    Control(Control),
    Parse(Box<Run>),
}

/// A block that is being evaluated. Its result so far is on the stack at `base`.
#[derive(Clone, Copy)]
struct Running {
    code: CodeId,
    /// Its index among the frames.
    frame: usize,
    pc: usize,
    base: usize,
    mode: Mode,
}

/// What is done with the values of a block's expressions.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Mode {
    Do,
    Reduce,
    All,
    Any,
    /// `condition` is the last one's outcome, while its branch is being read.
    Case {
        all: bool,
        condition: Option<bool>,
    },
}

/// What the evaluator does next.
#[derive(Clone, Copy)]
pub(crate) enum Next {
    /// Hands a result to the newest frame.
    Give(Value),
    Run(Series, Mode),
}

impl Evaluator {
    pub fn is_crowded(&self) -> bool {
        self.codes.is_crowded()
    }

    pub fn footprint(&self) -> usize {
        size_of_val(&self.frames[..]) + size_of_val(&self.stack[..]) + self.depth * PARSE_FOOTPRINT
    }

    pub fn runs(&self) -> impl Iterator<Item = &Run> {
        self.frames.iter().filter_map(|frame| if let Frame::Parse(run) = frame { Some(&**run) } else { None })
    }

    /// The blocks of the running `collect`s, innermost first.
    pub fn collections(&self) -> impl Iterator<Item = Series> {
        self.frames.iter().rev().filter_map(|frame| match frame {
            Frame::Control(Control::Collect(series)) => Some(*series),
            _ => None,
        })
    }

    pub fn mark_and_sweep(&mut self, marker: &mut Marker) {
        marker.keep_all(self.stack.iter().copied());
        for frame in &self.frames {
            match frame {
                Frame::Code(running) => self.codes.touch(running.code),
                Frame::Call { function, .. } => marker.keep_object(*function),
                Frame::Control(control) => control.mark(marker),
                Frame::Parse(_) => {}
            }
        }
        self.codes.mark_and_sweep(marker);
    }
}

/// The share of a waiting parse's registers in each level of depth.
const PARSE_FOOTPRINT: usize = 64;
/// A waiting parse holds a few kilobytes, so it counts as this many levels of depth.
const PARSE_DEPTH: usize = 100;

impl Vm {
    /// Evaluates a block, and gives its last value.
    ///
    /// # Errors
    /// What it raises and does not catch, or a limit.
    pub fn evaluate(&mut self, block: Series) -> Result<Value> {
        self.drive(self.evaluator.frames.len(), Ok(Next::Run(block, Mode::Do)))
    }

    /// Calls a function from Rust. Nothing is collected meanwhile, so the caller's values stay good.
    ///
    /// # Errors
    /// What it raises, or a limit.
    pub fn call(&mut self, function: Value, arguments: &[Value]) -> Result<Value> {
        self.reenter(|vm| {
            let base = vm.evaluator.frames.len();
            let first = vm.apply(function, arguments);
            vm.drive(base, first)
        })
    }

    /// Does work that evaluates while it holds values which the collector cannot see.
    ///
    /// # Errors
    /// The work's, or if such work is nested too deep.
    pub fn reenter<T>(&mut self, work: impl FnOnce(&mut Vm) -> Result<T>) -> Result<T> {
        if self.reentries >= MOST_REENTRIES {
            return Err(overflow());
        }
        self.reentries += 1;
        let result = work(self);
        self.reentries -= 1;
        result
    }

    /// Works until the frames above `base` have ended.
    fn drive(&mut self, base: usize, mut next: Result<Next>) -> Result<Value> {
        loop {
            next = match next {
                Ok(Next::Run(block, mode)) => {
                    let running = self.open(block, mode);
                    self.admit().and_then(|()| self.execute(running, base))
                }
                Ok(Next::Give(value)) => match self.evaluator.frames.len() > base {
                    true => self.resume(value, base),
                    false => return Ok(value),
                },
                Err(signal) if self.evaluator.frames.len() > base => self.unwind(signal),
                Err(signal) => return Err(signal),
            }
        }
    }

    fn resume(&mut self, value: Value, floor: usize) -> Result<Next> {
        if let Some(&Frame::Code(running)) = self.evaluator.frames.last() {
            self.evaluator.stack.push(value);
            return self.execute(running, floor);
        }
        match self.evaluator.frames.pop() {
            Some(Frame::Call { function, base }) => self.leave_function(function, base),
            Some(Frame::Control(control)) => return self.continue_control(control, value),
            Some(Frame::Parse(run)) => {
                self.evaluator.depth -= PARSE_DEPTH;
                return self.run_parse(run, Some(value));
            }
            Some(Frame::Code(_)) | None => {}
        }
        Ok(Next::Give(value))
    }

    /// Ends the newest frame, which may catch the signal.
    fn unwind(&mut self, mut signal: Signal) -> Result<Next> {
        self.heap.charge(execute::BLOCK_STEPS);
        match self.evaluator.frames.pop() {
            Some(Frame::Code(running)) => {
                self.evaluator.stack.truncate(running.base);
                signal.passes(self.place(running));
            }
            Some(Frame::Call { function, base }) => {
                self.leave_function(function, base);
                signal.leaves(function);
                if let Cause::Return(value) = signal.cause {
                    return Ok(Next::Give(value));
                }
            }
            Some(Frame::Control(control)) => return self.interrupt_control(control, signal),
            Some(Frame::Parse(mut run)) => {
                self.evaluator.depth -= PARSE_DEPTH;
                return Err(self.abandon_parse(&mut run, signal));
            }
            None => {}
        }
        Err(signal)
    }

    /// Runs `block`, and then hands its result to `control`.
    pub(crate) fn under(&mut self, control: Control, block: Series, mode: Mode) -> Result<Next> {
        self.evaluator.frames.push(Frame::Control(control));
        Ok(Next::Run(block, mode))
    }

    /// Takes a call of `parse` on to its end, or to its next action.
    pub(crate) fn run_parse(&mut self, mut run: Box<Run>, reply: Option<Value>) -> Result<Next> {
        let wait = |vm: &mut Vm, run| {
            vm.evaluator.frames.push(Frame::Parse(run));
            vm.deepen(PARSE_DEPTH)
        };
        match self.continue_parse(&mut run, reply)? {
            Pause::Call(callback, arguments) => wait(self, run).and_then(|()| self.apply(callback, &arguments)),
            Pause::Evaluate(action) => wait(self, run).map(|()| Next::Run(action, Mode::Do)),
            Pause::Finished => Ok(Next::Give(self.end_parse(run))),
        }
    }

    /// Counts a frame that has just been pushed.
    fn deepen(&mut self, levels: usize) -> Result<()> {
        let before = self.evaluator.depth;
        self.evaluator.depth += levels;
        if before >= self.max_depth { Err(overflow()) } else { Ok(()) }
    }
}

#[cold]
pub(crate) fn overflow() -> Signal {
    Signal::error("internal", "stack-overflow", &[])
}
