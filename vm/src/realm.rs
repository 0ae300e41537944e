//! What built-in functions work on: the heap, the limits and the host.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rulemill_values::{Heap, Series, Value};

use crate::{Limit, Result};

/// How often limits, cancellation and garbage are looked at, in steps.
pub(crate) const SLICE: u64 = 1 << 14;

type Sink = Box<dyn FnMut(&str) + Send>;

/// The body of a function that the host supplies.
pub type HostBody = Box<dyn FnMut(&mut Realm, &[Value]) -> Result<Value> + Send>;

/// Reads bytes as text; `None` if they are not valid.
pub type Decoder = Arc<dyn Fn(&[u8]) -> Option<String> + Send + Sync>;

/// The values and the words, and all that a run may reach beyond them.
#[derive(Default)]
pub struct Realm {
    /// The values and the words. Its count of work is the count of steps.
    pub heap: Heap,
    /// Stops the run when it is set, and is then cleared.
    pub cancel: Arc<AtomicBool>,
    /// Is asked now and then whether to stop the run.
    pub should_stop: Option<Box<dyn Fn() -> bool + Send>>,
    /// Receives what `print` writes.
    pub output: Option<Sink>,
    /// How `as` reads text in a binary, unless as UTF-8.
    pub decoder: Option<Decoder>,
    /// The index in its input that the innermost parse has reached, while a function of the host runs.
    pub position: usize,
    /// The bodies of the host's functions. Each is taken while it runs.
    pub(crate) hosts: Vec<Option<HostBody>>,
    /// The series of the running `collect`s of the action language, innermost last.
    pub(crate) collections: Vec<Series>,
    pub(crate) max_depth: usize,
    pub(crate) last_step: u64,
    pub(crate) next_check: u64,
    steps_per_element: u64,
    longest_input: usize,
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
    /// The further steps for each element of the longest input that a script gives to `parse`.
    pub steps_per_element: u64,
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
    /// `/yield`
    pub yields: bool,
}

/// What the few built-ins that call back into the machine need of it. Nothing is collected while they run.
pub(crate) trait Caller {
    fn realm(&mut self) -> &mut Realm;

    /// Calls a function with as many of the arguments as it takes, and no refinement.
    fn call(&mut self, function: Value, arguments: &[Value]) -> Result<Value>;

    /// What the second word of the function that last returned held by then. A lexer's tracer moves the input so.
    fn second_argument(&self) -> Value;
}

impl Realm {
    pub(crate) fn on(heap: Heap) -> Realm {
        Realm {
            heap,
            max_depth: usize::MAX,
            last_step: u64::MAX,
            ..Realm::default()
        }
    }

    /// Starts counting against new limits.
    #[inline]
    pub fn allow(&mut self, budget: Budget) {
        self.last_step = self.heap.work().saturating_add(budget.steps);
        self.next_check = self.next_check.min(self.last_step);
        self.max_depth = budget.depth;
        self.heap.limit = Some(budget.memory);
    }

    /// Allows the run that is under way more steps.
    pub fn allow_more(&mut self, steps: u64) {
        self.last_step = self.last_step.saturating_add(steps);
    }

    /// The same for a script, whose inputs are not known yet.
    pub fn allow_script(&mut self, budget: Budget) {
        self.allow(budget);
        self.steps_per_element = budget.steps_per_element;
        self.longest_input = 0;
    }

    /// Allows the steps for an input that is about to be parsed. Only the longest counts, so that a loop still ends.
    pub(crate) fn allow_input(&mut self, length: usize) {
        let growth = length.saturating_sub(self.longest_input);
        self.longest_input += growth;
        self.last_step = self
            .last_step
            .saturating_add(self.steps_per_element.saturating_mul(growth as u64));
    }

    /// Whether it is time to look at the limits and the garbage.
    #[inline(always)]
    pub(crate) fn is_due(&self) -> bool {
        self.heap.work() >= self.next_check
    }

    /// Enforces the limits on steps and time, from within a long piece of work.
    ///
    /// # Errors
    /// If the steps are used up, or the run is cancelled.
    pub fn check_limits(&self) -> Result<()> {
        if self.cancel.load(Ordering::Relaxed) {
            self.cancel.store(false, Ordering::Relaxed);
            return Err(Limit::Cancelled.into());
        }
        if self
            .should_stop
            .as_ref()
            .is_some_and(|should_stop| should_stop())
        {
            return Err(Limit::Cancelled.into());
        }
        if self.heap.work() >= self.last_step {
            Err(Limit::Steps.into())
        } else {
            Ok(())
        }
    }

    pub(crate) fn print(&mut self, text: &str) {
        self.heap.charge(text.len() + 32);
        if let Some(output) = &mut self.output {
            output(text);
        }
    }
}
