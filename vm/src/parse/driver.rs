//! The driver: sends the dispatch loop on, and does what that cannot.

use rulemill_compiler::{Count, Entry, InputKind, Instr, Instrument, Op, Reg, Request};
use rulemill_values::{BufferView, Series, Slot, Value};

use super::core::Held;
use super::dispatch::{Dispatch, Exit};
use super::run::Awaiting;
use super::{Borrowed, Extensions, NoExtensions, Observer, Run, Start, Unit, UnitId};
use crate::scan::{Element, prefetch};
use crate::vm::SLICE;
use crate::{Budget, ParseCall, Result, Signal, Vm};

/// What each stop of the dispatch loop costs, in steps.
pub(super) const HELP_COST: usize = 8;
/// An input shorter than this may be parsed before optimizing would have finished.
const SHORT_INPUT: usize = 512;

/// Why a run has stopped.
pub(crate) enum Pause {
    Finished,
    /// It needs the result of this code.
    Evaluate(Series),
    /// It needs the result of this trace callback.
    Call(Value, [Value; 5]),
}

/// A run, with all that it needs for a while.
pub(super) struct Driver<'a> {
    pub vm: &'a mut Vm,
    pub run: &'a mut Run,
    /// The input, unless the run has a series.
    pub borrowed: Borrowed<'a>,
    pub observer: Option<&'a mut dyn Observer>,
    pub extensions: &'a dyn Extensions,
}

/// Where to go after an instruction that the driver has dealt with.
pub(super) enum Flow {
    Next,
    Fail,
    /// To the instruction that the run now stands at.
    Stay,
    Pause(Pause),
}

impl From<bool> for Flow {
    fn from(succeeded: bool) -> Flow {
        if succeeded { Flow::Next } else { Flow::Fail }
    }
}

impl Vm {
    /// Begins a run on borrowed input, and takes it as far as the dispatch loop alone can. True if that finished it.
    ///
    /// Such a run has touched no word but through [`Held::Stored`], and nothing else of the machine. So
    /// the limits come into force only if it must go on.
    #[inline(always)]
    pub fn dash(&mut self, run: &mut Run, unit: UnitId, input: &[u8], budget: impl FnOnce() -> Budget) -> bool {
        let Some(entry) = self.units.get(unit) else { return false };
        // Entering the loop would cost more than this one instruction does.
        let cuts = entry.unit.only_columns.as_ref().filter(|cuts| cuts.fit(input));
        if let Some(cuts) = cuts
            && run.has_columns
            && run.root == unit
            && let Some(at) = run.core.split.last_columns(input, cuts, &mut run.core.captures)
        {
            (run.core.at, run.at_tail) = (at, at == input.len());
            return true;
        }
        let budget = budget();
        run.rewind(unit, &entry.unit, budget.depth);
        let (core, fuel) = (&mut run.core, budget.steps.min(SLICE) as isize);
        (core.fuel, core.epoch) = (fuel, entry.epoch);
        let exit = core.level.run(Dispatch { unit: &entry.unit, input, floor: 0, words: &mut self.heap.words, core });
        let (Exit::Halt(matched), false) = (exit, entry.unit.reverses) else {
            std::hint::cold_path();
            self.allow(budget);
            self.heap.charge((fuel - core.fuel) as usize);
            run.limit = usize::MAX;
            run.set_patience(self, input.len());
            return false;
        };
        (run.matched, run.at_tail, run.has_columns) =
            (matched, matched && core.at == input.len(), matched && cuts.is_some());
        true
    }

    /// Takes a run that has begun to its end. The run is `None` only while this is working.
    ///
    /// # Errors
    /// What a rule or an action raises, or a limit.
    pub fn finish(
        &mut self,
        run: &mut Option<Box<Run>>,
        borrowed: Borrowed<'_>,
        mut observer: Option<&mut dyn Observer>,
        extensions: &dyn Extensions,
    ) -> Result<()> {
        let mut reply = None;
        while let Some(state) = run.as_deref_mut() {
            let observer = observer.as_mut().map(|observer| &mut **observer as _);
            let mut driver = Driver { vm: self, run: state, borrowed, observer, extensions };
            let action = match reply.take().transpose().and_then(|reply| driver.advance(reply)) {
                Ok(Pause::Evaluate(action)) => action,
                Ok(Pause::Finished | Pause::Call(..)) => break,
                Err(signal) => return Err(driver.locate(signal)),
            };
            self.waiting = run.take();
            reply = Some(self.evaluate(action));
            *run = self.waiting.take();
        }
        Ok(())
    }

    /// A run for a call of `parse`.
    pub(crate) fn begin_parse(&mut self, call: ParseCall) -> Result<Box<Run>> {
        let (kind, length) = (InputKind::of(call.input.datatype), self.heap.length(call.input));
        let instrument =
            Instrument { trace: self.hooks.instrument.trace || call.callback.is_some(), ..self.hooks.instrument };
        let request = Request {
            rules: call.rules,
            entry: Entry::Root,
            kind,
            cased: call.cased,
            instrument,
            passes: self.hooks.passes,
            shallow: false,
        };
        let unit =
            if length < SHORT_INPUT { Vm::quick_unit_for } else { Vm::unit_for }(self, request, Some(call.input.id))?;
        self.heap.charge(4 * HELP_COST);
        let mut run = self.spare_runs.pop().unwrap_or_default();
        run.tidy();
        run.begin(
            self,
            Start { unit, series: Some(call.input), length, limit: call.limit.unwrap_or(usize::MAX), rollback: false },
        );
        run.callback = call.callback;
        Ok(run)
    }

    /// Goes on with a call of `parse`, given the result that it was waiting for.
    pub(crate) fn continue_parse(&mut self, run: &mut Run, reply: Option<Value>) -> Result<Pause> {
        let mut driver =
            Driver { vm: self, run, borrowed: Borrowed::Bytes(&[]), observer: None, extensions: &NoExtensions };
        driver.advance(reply).map_err(|signal| driver.locate(signal))
    }

    /// Adds to a signal where the call of `parse` that it passes through had come to.
    pub(crate) fn abandon_parse(&mut self, run: &mut Run, signal: Signal) -> Signal {
        Driver { vm: self, run, borrowed: Borrowed::Bytes(&[]), observer: None, extensions: &NoExtensions }
            .locate(signal)
    }

    /// What a finished call of `parse` returns.
    pub(crate) fn end_parse(&mut self, run: Box<Run>) -> Value {
        let result = run.collected().map_or(run.at_tail.into(), |log| super::gather::build(&mut self.heap, log));
        if self.spare_runs.len() < 8 {
            self.spare_runs.push(run);
        }
        result
    }
}

impl Driver<'_> {
    fn advance(&mut self, reply: Option<Value>) -> Result<Pause> {
        let mut flow = match (reply, self.run.awaiting) {
            (None, _) => Flow::Stay,
            (Some(result), awaiting) => {
                if !matches!(awaiting, Awaiting::Callback) {
                    self.run.core.result = result;
                }
                self.note_writes();
                match awaiting {
                    Awaiting::Action => Flow::Next,
                    Awaiting::Condition => result.is_true().into(),
                    Awaiting::Callback if result.is_true() => Flow::Next,
                    Awaiting::Callback => self.conclude(false)?,
                }
            }
        };
        loop {
            match flow {
                Flow::Next => self.run.core.pc = self.instr()?.next,
                Flow::Fail => self.run.core.pc = self.instr()?.fail,
                Flow::Stay => {}
                Flow::Pause(pause) => return Ok(pause),
            }
            self.vm.heap.charge(HELP_COST);
            if self.vm.is_due() {
                self.vm.checkpoint(Some(self.run))?;
            }
            if self.vm.heap.work() >= self.run.impatience {
                self.run.start_memoizing();
            }
            flow = match self.dispatch()? {
                Exit::Halt(matched) => self.halt(matched)?,

                Exit::Help => self.help()?,
                Exit::Pause => Flow::Stay,
            };
        }
    }

    #[inline]
    pub fn unit(&self) -> Result<&Unit> {
        self.vm.units.get(self.run.unit).map(|entry| &*entry.unit).ok_or_else(senseless)
    }

    #[inline]
    pub fn instr(&self) -> Result<Instr> {
        self.unit()?.program.code.get(self.run.core.pc as usize).copied().ok_or_else(senseless)
    }

    #[inline]
    pub fn register(&self, register: Reg) -> usize {
        self.run.core.registers.get(self.run.core.frame + usize::from(register.0)).copied().unwrap_or(0)
    }

    #[inline(always)]
    fn dispatch(&mut self) -> Result<Exit> {
        fn enter<E: Element>(
            unit: &Unit,
            (input, floor): (&[E], usize),
            words: &mut rulemill_values::Words,
            run: &mut Run,
        ) -> Exit {
            let (input, core) = (&input[..input.len().min(run.limit)], &mut run.core);
            core.level.run(Dispatch { unit, input, floor, words, core })
        }
        let (vm, run) = (&mut *self.vm, &mut *self.run);
        let entry = vm.units.get(run.unit).ok_or_else(senseless)?;
        let fuel = vm.next_check.min(run.impatience).saturating_sub(vm.heap.work()).max(1) as isize;
        (run.core.fuel, run.core.epoch) = (fuel, entry.epoch);
        let exit = loop {
            let Some(series) = run.series else {
                break enter(&entry.unit, (self.borrowed.bytes(), 0), &mut vm.heap.words, run);
            };
            run.core.long_runs.keep_for(vm.heap.version(series.id));
            vm.heap.expose(series.id, run.core.at.min(run.limit));
            let object = vm.heap.address(series.id);
            let (buffer, words) = vm.heap.buffer_and_words(series.id).ok_or_else(senseless)?;
            let exit = match buffer {
                BufferView::Block(values, _) => {
                    // The blocks that come next are a few objects on in the heap.
                    (5..10).for_each(|line| prefetch(object, 64 * line));
                    enter(&entry.unit, values.window(), words, run)
                }
                BufferView::Ascii(bytes) | BufferView::Bytes(bytes) => enter(&entry.unit, bytes.window(), words, run),
                BufferView::Wide(codes) => break enter(&entry.unit, codes.window(), words, run),
            };
            // The commonest help needs no return to the driver.
            match buffer {
                _ if exit != Exit::Help => break exit,
                BufferView::Block(values, _) if run.cross_plainly(&entry.unit, values, vm.max_depth).is_some() => {}
                _ => break run.edit_plainly(&entry.unit, &mut vm.heap, &mut vm.effects),
            }
        };
        vm.heap.charge((fuel - run.core.fuel) as usize);
        Ok(exit)
    }

    /// Ends the run.
    pub fn conclude(&mut self, matched: bool) -> Result<Flow> {
        if self.run.series.is_some() {
            self.store_captures()?;
            self.settle_log();
        }
        while let Some(word) = self.run.core.captures.iter().position(|capture| capture.held == Held::Reversed) {
            self.store_capture(word)?;
        }
        (self.run.matched, self.run.at_tail) = (matched, matched && self.run.core.at >= self.tail());
        if let Some(&(outermost, _)) = self.run.outer.first() {
            (self.run.series, self.run.core.at) = (Some(outermost), outermost.index as usize);
        }
        Ok(Flow::Pause(Pause::Finished))
    }

    /// Does the instruction that the dispatch loop stopped at, or removes what stopped it.
    #[inline(never)]
    fn help(&mut self) -> Result<Flow> {
        match self.instr()?.op {
            Op::Chore { start, chore } => return self.chore(chore as usize, start),
            Op::Call { frame, entry } => return self.call(frame, entry),
            Op::Search { mark, thru, needles } => return self.remembered_search(mark, thru, needles),
            Op::Guard => return Ok(self.vm.units.validate(self.run.unit, &mut self.vm.heap, true).into()),
            Op::Expect { word, .. } => return self.store_capture(word.into()).map(|()| Flow::Stay),
            Op::SetWord { start, word } => {
                let (start, at) = (self.register(start), self.run.core.at);
                self.assign(word, if start < at { self.element(start) } else { Value::None })?;
            }
            op @ (Op::CopyWord { start, word } | Op::KeepCopy { start, word }) => {
                // A log that is only full needs no copy.
                if matches!(op, Op::KeepCopy { .. })
                    && self.run.series.is_none()
                    && self.run.core.lazy
                    && self.grow_log()?
                {
                    return Ok(Flow::Stay);
                }
                let copy = self.copy(self.register(start)..self.run.core.at)?;
                self.assign(word, copy)?;
                if matches!(op, Op::KeepCopy { .. }) {
                    self.keep(copy)?;
                }
            }
            Op::MarkWord { word } => {
                let mark = self.series()?.at(self.run.core.at);
                self.assign(word, mark.into())?;
            }
            Op::Seek { word } => self.seek(word)?,
            Op::CollectOpen => {
                self.grow_log()?;
                self.run.core.open();
            }
            Op::CollectClose => self.close_collect()?,
            Op::Keep { start, how } => return self.keep_span(self.register(start), how),
            Op::SkipWord { word, .. } | Op::LoopWord { word, .. } => {
                return Err(self.bad_count([Count::Slot(self.slot(word)?.0); 2]));
            }
            Op::LoopEnter { bounds, .. } => {
                let bounds = self.unit()?.program.bounds[bounds as usize];
                return Err(self.bad_count([bounds.min, bounds.max]));
            }
            _ => return Err(senseless()),
        }
        Ok(Flow::Next)
    }

    fn bad_count(&self, bounds: [Count; 2]) -> Signal {
        let counts = bounds.map(|count| match count {
            Count::Fixed(count) => Value::Integer(count),
            Count::Slot(slot) => self.vm.heap.words.get(Slot(slot)),
            Count::Endless => Value::None,
        });
        match counts {
            [count @ Value::Integer(..0), _] | [_, count @ Value::Integer(..0)] => {
                Signal::script("out-of-range", &[count]).saying("a count cannot be negative")
            }
            _ => Signal::script("parse-rule", &counts).saying("counts must be integers, the smaller first"),
        }
    }

    /// Adds the running rule and the position to a signal.
    fn locate(&mut self, mut signal: Signal) -> Signal {
        // Code that catches the signal may read the words. If memory has run out, nothing catches it.
        if self.run.series.is_some() {
            _ = self.store_captures();
        }
        let rule = self.unit().ok().and_then(|unit| *unit.program.origins.get(self.run.core.pc as usize)?);
        rule.into_iter().for_each(|rule| signal.passes(rule));
        signal.parsing = Some((rule, self.outermost_index()));
        signal
    }
}

/// The error for a program that passed the verifier, but that no compiler made.
#[cold]
pub(super) fn senseless() -> Signal {
    Signal::error("internal", "bad-program", &[]).saying("the program's instructions make no sense")
}
