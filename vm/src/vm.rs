//! All that changes while rules and actions run.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rulemill_compiler::{Instrument, Passes, Program, Verified};
use rulemill_values::{Heap, Marker, Series, Value};

use crate::eval::Evaluator;
use crate::parse::{Run, Units};
use crate::{Host, Limit, Result, natives};

/// How often limits, cancellation and garbage are looked at, in steps.
pub(crate) const SLICE: u64 = 1 << 14;

type Sink = Box<dyn FnMut(&str) + Send>;

/// A heap with the built-in words, an evaluator, and the rules compiled so far.
pub struct Vm {
    /// The values and the words. Its count of work is the count of steps.
    pub heap: Heap,
    /// Stops the run when it is set, and is then cleared.
    pub cancel: Arc<AtomicBool>,
    /// Receives what `print` writes.
    pub output: Option<Sink>,
    /// The functions that the host has registered.
    pub(crate) hosts: Vec<Host>,
    /// How rules are compiled and run.
    pub hooks: Hooks,
    /// Values that must not be collected.
    pub roots: Vec<Value>,
    /// What the words that rules assign return to before each run, by slot.
    pub defined: Vec<Value>,
    /// The index in its input that the innermost parse has reached, while it runs an action and there are hosts.
    pub position: usize,
    /// Counts the actions and edits that runs have made.
    pub effects: u64,
    pub(crate) evaluator: Evaluator,
    pub(crate) units: Units,
    /// The outermost run, while it waits for an action.
    pub(crate) waiting: Option<Box<Run>>,
    /// Finished runs, kept for their memory.
    #[expect(clippy::vec_box, reason = "a run moves in and out of frames whole")]
    pub(crate) spare_runs: Vec<Box<Run>>,
    pub(crate) max_depth: usize,
    last_step: u64,
    pub(crate) next_check: u64,
    /// How many natives are waiting for the evaluator, with values that the collector cannot see.
    pub(crate) reentries: usize,
}

/// The limits of one run.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    /// Steps of work.
    pub steps: u64,
    /// Nested rules, calls or values.
    pub depth: usize,
    /// Bytes.
    pub memory: usize,
}

/// The arguments of `parse`.
#[derive(Clone, Copy, Debug)]
pub struct ParseCall {
    /// The input, from its position on.
    pub input: Series,
    /// The rules.
    pub rules: Series,
    /// `/case`
    pub cased: bool,
    /// The index that `/part` makes the tail.
    pub limit: Option<usize>,
    /// The function of `/trace`.
    pub callback: Option<Value>,
}

/// Switches with which tests make every `parse` take one path.
#[derive(Clone, Copy)]
pub struct Hooks {
    /// The optimizations.
    pub passes: Passes,
    /// Whether rules are optimized even for their first, short input.
    pub eager: bool,
    /// Whether to memoize from the first step.
    pub memoize: bool,
    /// Events to compile in, whether or not anything listens.
    pub instrument: Instrument,
    /// Stands between the compiler and the machine, in place of the verifier.
    pub transit: Option<fn(Program) -> Result<Verified>>,
    /// Stands in for the machine.
    pub parse: Option<fn(&mut Vm, ParseCall) -> Result<Value>>,
}

impl Default for Hooks {
    fn default() -> Hooks {
        Hooks {
            passes: Passes::ALL,
            eager: false,
            memoize: false,
            instrument: Instrument::default(),
            transit: None,
            parse: None,
        }
    }
}

impl Default for Vm {
    fn default() -> Vm {
        Vm::on(natives::fresh_heap())
    }
}

impl Vm {
    /// A machine on a heap that was cloned from another machine's.
    pub fn on(heap: Heap) -> Vm {
        Vm {
            heap,
            cancel: Arc::default(),
            output: None,
            hosts: Vec::new(),
            hooks: Hooks::default(),
            roots: Vec::new(),
            defined: Vec::new(),
            position: 0,
            effects: 0,
            evaluator: Evaluator::default(),
            units: Units::default(),
            waiting: None,
            spare_runs: Vec::new(),
            max_depth: usize::MAX,
            last_step: u64::MAX,
            next_check: 0,
            reentries: 0,
        }
    }

    /// Starts again on another heap, with the same hosts, output and switches.
    pub fn restart(&mut self, heap: Heap) {
        let Vm { cancel, output, hosts, hooks, .. } = std::mem::replace(self, Vm::on(heap));
        (self.cancel, self.output, self.hosts, self.hooks) = (cancel, output, hosts, hooks);
    }

    /// Starts counting against new limits.
    #[inline]
    pub fn allow(&mut self, budget: Budget) {
        self.last_step = self.heap.work().saturating_add(budget.steps);
        self.next_check = self.next_check.min(self.last_step);
        self.max_depth = budget.depth;
        self.heap.limit = Some(budget.memory);
    }

    /// Whether [`Vm::checkpoint`] is due.
    #[inline]
    pub(crate) fn is_due(&self) -> bool {
        self.heap.work() >= self.next_check
    }

    /// Enforces the limits, and collects garbage. Every live value must be reachable from the machine or from `run`.
    #[cold]
    pub(crate) fn checkpoint(&mut self, run: Option<&Run>) -> Result<()> {
        self.check_limits()?;
        let caches_are_full = self.evaluator.is_crowded() || self.units.is_crowded();
        if self.reentries == 0 && (self.heap.wants_collection() || caches_are_full) {
            self.collect(run);
        }
        self.heap.reserve(self.evaluator.footprint() + run.map_or(0, Run::footprint))?;
        self.next_check = self.last_step.min(self.heap.work().saturating_add(SLICE));
        Ok(())
    }

    /// Enforces the limits on steps and time, from within a long piece of work.
    ///
    /// # Errors
    /// If the steps are used up, or the run is cancelled.
    pub fn check_limits(&mut self) -> Result<()> {
        if self.cancel.load(Ordering::Relaxed) {
            self.cancel.store(false, Ordering::Relaxed);
            return Err(Limit::Cancelled.into());
        }
        if self.heap.work() >= self.last_step { Err(Limit::Steps.into()) } else { Ok(()) }
    }

    /// Frees what nothing refers to. Nothing may be running.
    pub fn collect_garbage(&mut self) {
        self.collect(None);
    }

    fn collect(&mut self, run: Option<&Run>) {
        let mut marker = Marker::default();
        marker.keep_all(self.roots.iter().chain(&self.defined).copied());
        marker.keep_object(natives::GLOBAL_CONTEXT);
        for run in self.evaluator.runs().chain(self.waiting.as_deref()).chain(run) {
            run.mark(&mut marker, &mut self.units);
        }
        self.evaluator.mark_and_sweep(&mut marker);
        self.units.mark_and_sweep(&mut marker);
        self.heap.collect(marker);
    }

    pub(crate) fn print(&mut self, text: &str) {
        self.heap.charge(text.len() + 32);
        if let Some(output) = &mut self.output {
            output(text);
        }
    }
}
