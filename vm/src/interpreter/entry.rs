//! The ways into the machine.

use rulemill_compiler::{Instrument, Mode};
use rulemill_values::{Series, Value};

use super::dispatch::dispatch_borrowed;
use super::driver::{drive, execute};
use crate::link::CodeKey;
use crate::realm::{Caller, SLICE};
use crate::run::{Callee, Destination, Role};
use crate::runtime::{Exit, Flow, calls};
use crate::tiering::Tiering;
use crate::{
    Borrowed, Budget, Cause, Engine, Outside, Realm, Result, Run, Signal, Start, UnitId, Vm,
    builtins,
};

/// How deep built-ins may call back into the machine, which does nest the native stack.
const MOST_REENTRIES: usize = 24;

impl Vm {
    /// Does the one instruction of a template that only cuts fixed columns, if the last run has cut the same ones.
    /// Entering the dispatch loop would cost more than that instruction does.
    #[inline(always)]
    pub fn cut_columns_again(&self, run: &mut Run, id: UnitId, input: &[u8]) -> bool {
        let cuts = || {
            self.units
                .get(id)?
                .unit
                .only_columns
                .as_ref()
                .filter(|cuts| cuts.fit(input))
        };
        if run.fields.has_columns
            && run.root == id
            && let Some(at) = cuts().and_then(|cuts| {
                run.fields
                    .split
                    .last_columns(input, cuts, &mut run.fields.targets)
            })
        {
            run.at = at;
            run.at_tail = at == input.len();
            return true;
        }
        false
    }

    /// Chooses the engine. For native code, `unit` is compiled at once.
    ///
    /// # Errors
    /// Why native code cannot be had, if that is asked for. The engine then stays as it was.
    pub fn set_engine(
        &mut self,
        engine: Engine,
        unit: Option<UnitId>,
    ) -> std::result::Result<(), String> {
        if engine == Engine::Native {
            self.prepare_native(unit)?;
        }
        self.tiering = Tiering::of(engine);
        Ok(())
    }

    /// Tells [`Engine::Auto`] that the work so far is to be done about this many times more.
    pub fn foresee(&mut self, repeats: u64) {
        self.tiering.repeats = repeats;
    }

    #[cfg(feature = "jit")]
    fn prepare_native(&self, unit: Option<UnitId>) -> std::result::Result<(), String> {
        match unit.and_then(|id| self.units.get(id)) {
            Some(cached) => super::engines::native_code(self, &cached.unit)
                .as_ref()
                .map(drop)
                .map_err(String::clone),
            None => crate::jit::probe(),
        }
    }

    #[cfg(not(feature = "jit"))]
    fn prepare_native(&self, _: Option<UnitId>) -> std::result::Result<(), String> {
        Err("rulemill was built without its `jit` feature".into())
    }

    /// Whether there is no need to ask which engine is to run.
    #[inline(always)]
    pub(super) fn only_interprets(&self) -> bool {
        #[cfg(feature = "jit")]
        return self.heap.work() < self.tiering.interprets_until;
        #[cfg(not(feature = "jit"))]
        true
    }

    /// Runs an adopted unit, which must be current, on the whole of some borrowed input.
    ///
    /// # Errors
    /// What a rule or an action raises, or a limit.
    #[inline(always)]
    pub fn run_borrowed(
        &mut self,
        run: &mut Run,
        id: UnitId,
        outside: &mut Outside<'_>,
        budget: Budget,
    ) -> Result<()> {
        let input = outside.borrowed.bytes();
        let cached = self.units.get(id).ok_or_else(Signal::invalid_bytecode)?;
        let has_columns = cached
            .unit
            .only_columns
            .as_ref()
            .is_some_and(|cuts| cuts.fit(input));
        run.rewind(id, &cached.unit, budget.depth);
        run.long_runs.advance(outside.advanced);
        run.fields.has_columns = false;
        self.realm.allow(budget);
        let started = self.heap.work();
        let fuel = budget.steps.min(SLICE) as isize;
        let exit = if self.only_interprets() {
            dispatch_borrowed(self, run, outside, fuel)
        } else {
            run.first_step = started;
            execute(self, run, outside, fuel)
        };
        match exit {
            Exit::Halt(matched) if run.activations.is_empty() && run.input.series.is_none() => {
                run.matched = matched;
                run.log.seal();
                run.at_tail = matched && run.at == input.len();
                run.fields.has_columns = matched && has_columns;
                Ok(())
            }
            exit => {
                run.first_step = started;
                run.memo.threshold = memo_threshold(started, input.len());
                drive(self, run, outside, exit)
            }
        }
    }

    /// Goes on with a starved run, whose input has grown by `added` or has ended.
    ///
    /// # Errors
    /// What a rule or an action raises, or a limit.
    pub fn resume(
        &mut self,
        run: &mut Run,
        outside: &mut Outside<'_>,
        added: Borrowed<'_>,
    ) -> Result<()> {
        let length = added.bytes().len();
        run.is_starved = false;
        run.long_runs.forget();
        run.memo.threshold = run.memo.threshold.saturating_add(memo_threshold(0, length));
        match (run.input.series, &run.input.mirror) {
            (Some(series), _) => {
                let (tail, more) = (
                    self.heap.tail(series),
                    added.copy(&mut self.heap, 0..length),
                );
                self.heap.put(series, tail..tail, more.into(), false)?;
                run.input.length_bias = run
                    .input
                    .length_bias
                    .saturating_sub(self.heap.tail(series) - tail);
            }
            (None, Some(_)) => {
                let message = "rules that were made while running set a mark, which cannot be followed in a stream";
                return Err(Signal::script("parse-unsupported", &[]).saying(message));
            }
            (None, None) => {}
        }
        drive(self, run, outside, Exit::Pause)
    }

    /// Makes a run ready, for an input of roughly this length.
    pub(super) fn begin(&mut self, run: &mut Run, start: Start, length: usize) -> Result<()> {
        run.begin(
            &self
                .units
                .get(start.unit)
                .ok_or_else(Signal::invalid_bytecode)?
                .unit,
            start,
            self.max_depth,
        );
        run.first_step = self.heap.work();
        let length = length * self.event_factor(start.unit) as usize;
        run.memo.threshold = if self.hooks.memoize {
            0
        } else {
            memo_threshold(self.heap.work(), length)
        };
        Ok(())
    }

    /// Roughly how many times the steps of a plain program a unit takes.
    pub(super) fn event_factor(&self, unit: UnitId) -> u64 {
        let request = self.units.get(unit).and_then(|cached| cached.unit.request);
        if request.is_some_and(|request| request.instrument != Instrument::default()) {
            8
        } else {
            1
        }
    }

    /// Runs any unit of rules in any way, on an input of roughly this length.
    ///
    /// # Errors
    /// What a rule or an action raises, or a limit.
    pub fn run(
        &mut self,
        run: &mut Run,
        start: Start,
        length: usize,
        outside: &mut Outside<'_>,
    ) -> Result<()> {
        self.begin(run, start, length)?;
        if outside.is_open && start.series.is_some() {
            run.input.length_bias = u32::MAX as usize;
        }
        drive(self, run, outside, Exit::Pause)
    }

    /// Evaluates a block, and gives its last value.
    ///
    /// # Errors
    /// What it raises and does not catch, or a limit.
    pub fn evaluate(&mut self, block: Series) -> Result<Value> {
        let key = CodeKey {
            block,
            mode: Mode::Do,
            handover: None,
            found: None,
        };
        let callee = Callee::Code {
            destination: Destination::Result,
            role: Role::Plain,
        };
        self.run_code(|vm, run| calls::enter_code(vm, run, key, &[], callee))
    }

    /// The same for a whole script, which `halt` ends.
    ///
    /// # Errors
    /// As for [`Vm::evaluate`].
    pub fn run_script(&mut self, block: Series) -> Result<Value> {
        self.evaluate(self.after_header(block))
            .or_else(|signal| match signal.cause {
                Cause::Throw(_, Some(name)) if self.heap.spelling(name) == builtins::HALT => {
                    Ok(Value::Unset)
                }
                _ => Err(signal),
            })
    }

    /// Calls a function from Rust. Nothing is collected meanwhile, so the caller's values stay good.
    ///
    /// # Errors
    /// What it raises, or a limit.
    pub fn call(&mut self, function: Value, arguments: &[Value]) -> Result<Value> {
        self.reentries += 1;
        let result = self
            .run_code(|vm, run| calls::apply(vm, run, function, arguments, Destination::Result));
        self.reentries -= 1;
        result
    }

    /// A run with no input, of the code that `enter` begins.
    fn run_code(&mut self, enter: impl FnOnce(&mut Vm, &mut Run) -> Result<Flow>) -> Result<Value> {
        let mut run = self.spare_runs.pop().unwrap_or_default();
        run.begin_script();
        let outcome = enter(self, &mut run).and_then(|_| {
            drive(
                self,
                &mut run,
                &mut Outside::new(Borrowed::Bytes(&[])),
                Exit::Pause,
            )
        });
        let result = run.result;
        self.recycle(run);
        outcome.map(|()| result)
    }

    /// Keeps a finished run for its memory.
    pub(super) fn recycle(&mut self, run: Box<Run>) {
        if self.spare_runs.len() < 8 && run.footprint() < 1 << 20 {
            self.spare_runs.push(run);
        }
    }

    /// Does work that evaluates while it holds values which the collector cannot see.
    pub(super) fn reenter<T>(&mut self, work: impl FnOnce(&mut Vm) -> Result<T>) -> Result<T> {
        if self.reentries >= 2 * MOST_REENTRIES {
            return Err(Signal::stack_overflow());
        }
        self.reentries += 1;
        let result = work(self);
        self.reentries -= 1;
        result
    }
}

/// The step count at which a run starts to memoize. Rules that read each element a few times stay well below it.
#[inline]
fn memo_threshold(started: u64, length: usize) -> u64 {
    started.saturating_add(20_000 + 48 * length as u64)
}

impl Caller for Vm {
    fn realm(&mut self) -> &mut Realm {
        &mut self.realm
    }

    fn call(&mut self, function: Value, arguments: &[Value]) -> Result<Value> {
        Vm::call(self, function, arguments)
    }

    fn second_argument(&self) -> Value {
        self.second_argument
    }
}
