//! All that changes while rules and actions run, and that outlasts a run.

use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use rulemill_compiler::syntax::{Unbound, can_be_shallow, unbound};
use rulemill_compiler::{
    Compiled, Handover, Instrument, Passes, Program, Request, Verified, compile, compile_code,
};
use rulemill_values::{Heap, Id, Marker, Value};

use crate::link::{CodeKey, Key, Units};
use crate::realm::SLICE;
use crate::tiering::Tiering;
use crate::{ParseCall, Realm, Result, Run, Signal, Unit, UnitId, builtins, environment};

/// Rules for a short input are not worth optimizing until they have run this often.
const WARM: u32 = 8;

/// A [`Realm`], and the code compiled for it so far.
pub struct Vm {
    /// The heap, the limits and the host.
    pub realm: Realm,
    /// How rules are compiled and run.
    pub hooks: Hooks,
    /// Values that must not be collected.
    pub roots: Vec<Value>,
    /// What the words that rules assign return to before each run, by slot.
    pub defined: Vec<Value>,
    /// Counts the instructions that may have changed an input in the heap.
    pub effects: u64,
    pub(crate) units: Units,
    pub(crate) tiering: Tiering,
    /// Finished runs, kept for their memory.
    #[expect(clippy::vec_box, reason = "a run is large, and moves in and out whole")]
    pub(crate) spare_runs: Vec<Box<Run>>,
    /// The running calls of functions, with each call of `parse` counted as many.
    pub(crate) depth: usize,
    /// How many built-ins are waiting for the machine, with values that the collector cannot see.
    pub(crate) reentries: usize,
    pub(crate) second_argument: Value,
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
        Vm::on(builtins::fresh_heap())
    }
}

impl Deref for Vm {
    type Target = Realm;

    #[inline(always)]
    fn deref(&self) -> &Realm {
        &self.realm
    }
}

impl DerefMut for Vm {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Realm {
        &mut self.realm
    }
}

impl Vm {
    /// A machine on a heap that was cloned from another machine's.
    pub fn on(mut heap: Heap) -> Vm {
        heap.words.pin_spellings();
        Vm {
            realm: Realm::on(heap),
            hooks: Hooks::default(),
            roots: Vec::new(),
            defined: Vec::new(),
            effects: 0,
            units: Units::default(),
            tiering: Tiering::default(),
            spare_runs: Vec::new(),
            depth: 0,
            reentries: 0,
            second_argument: Value::Unset,
        }
    }

    /// Starts again on another heap, with the same hosts, output and switches.
    pub fn restart(&mut self, heap: Heap) {
        let old = std::mem::replace(self, Vm::on(heap));
        self.hooks = old.hooks;
        self.tiering = Tiering::of(old.tiering.engine);
        self.realm.cancel = old.realm.cancel;
        self.realm.should_stop = old.realm.should_stop;
        self.realm.output = old.realm.output;
        self.realm.decoder = old.realm.decoder;
        self.realm.hosts = old.realm.hosts;
    }

    /// Returns the words that the last run's rules assigned to their defined values, and lets go of its input.
    #[inline]
    pub fn restore_words(&mut self, run: &mut Run) {
        self.realm.heap.words.restore_captured(&self.defined);
        if run.is_dirty {
            // Freed before the next copy is made, a large one leaves it memory that is still in the cache.
            self.realm
                .heap
                .expect_garbage(std::mem::take(&mut run.input.copied));
            if self.realm.heap.wants_collection() {
                self.collect_garbage();
            }
        }
    }

    /// Enforces the limits, and collects garbage. Every live value must be reachable from the machine or from `runs`.
    #[cold]
    pub(crate) fn checkpoint<'a>(
        &mut self,
        runs: impl Iterator<Item = &'a Run> + Clone,
    ) -> Result<()> {
        self.realm.check_limits()?;
        let heap = &self.realm.heap;
        if self.reentries == 0 && (heap.wants_collection() || self.units.is_crowded(heap)) {
            self.collect(runs.clone());
        }
        let (count, held) = runs.fold((0, 0), |(count, held), run| {
            (count + 1, held + run.footprint())
        });
        self.realm.heap.reserve_beside(held)?;
        // Looking at each waiting run takes time, so it is done less often when there are many.
        self.realm.next_check = self
            .realm
            .last_step
            .min(self.realm.heap.work().saturating_add(SLICE + 8 * count));
        Ok(())
    }

    /// Frees what nothing refers to. Nothing may be running.
    pub fn collect_garbage(&mut self) {
        self.collect(std::iter::empty());
    }

    fn collect<'a>(&mut self, runs: impl Iterator<Item = &'a Run>) {
        let mut marker = Marker::default();
        marker.keep_all(self.roots.iter().chain(&self.defined).copied());
        marker.keep_all(self.realm.collections.iter().copied().map(Value::Series));
        marker.keep_object(Heap::GLOBAL_CONTEXT);
        runs.for_each(|run| run.mark(&mut marker, &mut self.units));
        self.units.mark_and_sweep(&mut marker);
        self.realm.heap.collect(marker);
    }

    /// Takes in a unit that was linked to this heap, or to one that this was cloned from, and keeps it for good.
    pub fn adopt(&mut self, unit: Arc<Unit>) -> UnitId {
        self.units.pin(unit, &self.realm.heap)
    }

    /// Whether an adopted unit may run as it is, by the quickest test.
    #[inline]
    pub fn is_current(&self, id: UnitId) -> bool {
        self.units
            .get(id)
            .is_some_and(|cached| cached.is_pinned && cached.epoch == self.heap.words.epoch())
    }

    /// Compiles rules for the words as they are.
    ///
    /// # Errors
    /// If the rules are too large, or compiling them reaches a limit.
    pub fn compile(&mut self, request: Request, input: Option<Id>) -> Result<Verified> {
        let program = loop {
            match compile(environment(&self.heap, input), request)? {
                Compiled::Program(program) => break *program,
                Compiled::Unbound(words) => self.bind_words(words)?,
            }
        };
        self.heap.charge(1000 + 100 * program.code.len());
        self.verify(program)
    }

    /// Does to the heap what compiling these rules would, for a program that has been compiled already.
    ///
    /// # Errors
    /// If that reaches a limit.
    pub fn bind(&mut self, request: Request) -> Result<()> {
        loop {
            match unbound(environment(&self.heap, None), request) {
                words if words.is_empty() => return Ok(()),
                words => self.bind_words(words)?,
            }
        }
    }

    fn bind_words(&mut self, words: Vec<Unbound>) -> Result<()> {
        words
            .into_iter()
            .for_each(|words| words.bind(&mut self.realm.heap));
        self.heap.charge(1000);
        self.check_limits()
    }

    fn verify(&self, program: Program) -> Result<Verified> {
        self.check_limits()?;
        match self.hooks.transit {
            Some(transit) => transit(program),
            None => program
                .verify()
                .map_err(|error| Signal::invalid_bytecode().saying(error.to_string())),
        }
    }

    /// A unit for the request that is right for the words as they are, compiled if there is none.
    ///
    /// # Errors
    /// If the rules are too large, or compiling them reaches a limit.
    pub fn unit_for(&mut self, request: Request, input: Option<Id>) -> Result<UnitId> {
        let key = Key::Rules(request);
        self.units
            .find(&key, &mut self.realm.heap, input)
            .or_else(|generation| {
                let unit = Unit::link(
                    self.compile(request, input)?,
                    Some(request),
                    &mut self.realm.heap,
                );
                Ok(self
                    .units
                    .add(Some(key), Arc::new(unit), &self.realm.heap, generation))
            })
    }

    /// As [`Vm::unit_for`], but for a short input: rules that may never run again are compiled cheaply.
    pub(crate) fn quick_unit_for(&mut self, request: Request, input: Option<Id>) -> Result<UnitId> {
        if self.hooks.eager || self.units.contains(&Key::Rules(request)) {
            return self.unit_for(request, input);
        }
        let shallow = can_be_shallow(&self.heap, request.rules);
        let quick = self.unit_for(
            Request {
                shallow,
                passes: Passes::NONE,
                ..request
            },
            input,
        )?;
        if self
            .units
            .get(quick)
            .is_some_and(|cached| cached.uses >= WARM)
        {
            self.unit_for(request, input)
        } else {
            Ok(quick)
        }
    }

    /// The same for a block of the action language. `operands` are the values that a handover brings.
    #[inline]
    pub(crate) fn code_for(&mut self, code: CodeKey, operands: &[Value]) -> Result<UnitId> {
        let key = Key::Code(code);
        self.units
            .find(&key, &mut self.realm.heap, None)
            .or_else(|generation| self.add_code(key, operands, generation))
    }

    #[cold]
    fn add_code(&mut self, key: Key, operands: &[Value], generation: u32) -> Result<UnitId> {
        let Key::Code(code) = &key else {
            return Err(Signal::invalid_bytecode());
        };
        let probed = code.found.map(|(_, rest)| rest.saturating_sub(1));
        let handover = code.handover.as_ref().map(|(progress, _)| Handover {
            progress,
            operands,
            probed,
        });
        let program = compile_code(
            environment(&self.heap, None),
            code.block,
            code.mode,
            handover,
        );
        self.heap.charge(40 + 20 * program.code.len());
        let unit = Unit::link_with(
            self.verify(program)?,
            None,
            self.hooks.passes,
            &mut self.realm.heap,
        );
        Ok(self
            .units
            .add(Some(key), Arc::new(unit), &self.realm.heap, generation))
    }
}
