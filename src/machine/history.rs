//! What it takes to run the last input again, to explain it, with no action printing or calling the host twice.
//!
//! That is a copy of the heap and all that has happened since. A new copy is taken when what has happened outweighs
//! the heap, so the cost is a constant share of the input. A grammar without a state records no runs at all.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

use rulemill_compiler::Instrument;
use rulemill_values::Heap;
use rulemill_vm::Observer;
use rulemill_vm::Vm;

use super::Settings;
use crate::{Grammar, Input, Machine, Outcome, OwnedValue};

/// What an entry weighs beside its value.
const ENTRY_WEIGHT: usize = 64;
/// After a longer input than this, the machine of a replay may hold too much memory to be kept.
const LONGEST_SPARED: usize = 1 << 20;

#[derive(Default)]
pub(super) struct History {
    pub records_runs: bool,
    /// Whether the grammar has code. Then a preset may give it a state, or a function of the host.
    may_act: bool,
    /// The heap and the defined values, unless they are the grammar's.
    start: Option<(Heap, Vec<rulemill_values::Value>)>,
    events: Vec<Happening>,
    weight: usize,
    /// Whether a copy of the heap would have passed the limit on memory, so that nothing can be run again.
    is_lost: bool,
    /// Whether runs have gone unrecorded. The last of them can then be run again only from the state that it left.
    is_suspended: bool,
    functions: Vec<(String, usize, OwnedValue)>,
    replies: Replies,
    /// The machine of the last replay, kept while every run begins in the same state. A new one would have to compile
    /// the instrumented rules again, which takes hundreds of times as long as running a line.
    spare: Mutex<Option<Box<Machine>>>,
}

enum Happening {
    Preset(String, OwnedValue),
    Run(OwnedValue, Settings),
}

/// What one call of the host did.
#[derive(Clone)]
pub(super) struct Reply {
    pub result: Result<OwnedValue, String>,
    pub assigned: Vec<(String, OwnedValue)>,
}

/// The host's replies, each with how many times over it came.
#[derive(Clone, Default)]
pub(super) struct Replies(Arc<Mutex<VecDeque<(Reply, u64)>>>);

impl Replies {
    fn lock(&self) -> std::sync::MutexGuard<'_, VecDeque<(Reply, u64)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn push(&self, reply: Reply) {
        let mut replies = self.lock();
        match (replies.back_mut(), &reply.result) {
            (
                Some((
                    Reply {
                        result: Ok(last),
                        assigned,
                    },
                    count,
                )),
                Ok(result),
            ) if last.is(result) && assigned.len() + reply.assigned.len() == 0 => *count += 1,
            _ => replies.push_back((reply, 1)),
        }
    }

    fn pop(&self) -> Option<Reply> {
        let mut replies = self.lock();
        let (reply, count) = replies.front_mut()?;
        *count -= 1;
        if *count == 0 {
            replies.pop_front().map(|(reply, _)| reply)
        } else {
            Some(reply.clone())
        }
    }
}

impl History {
    pub fn new(grammar: &Grammar) -> History {
        let may_act = grammar.may_act();
        History {
            records_runs: may_act && !grammar.is_stateless(),
            may_act,
            ..History::default()
        }
    }

    pub fn clear(&mut self) {
        self.start = None;
        self.weight = 0;
        self.is_lost = false;
        self.is_suspended = false;
        self.events.clear();
        self.replies.lock().clear();
        *self.spare() = None;
    }

    fn spare(&self) -> std::sync::MutexGuard<'_, Option<Box<Machine>>> {
        self.spare.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether each run has begun in the same state as the one before.
    fn is_steady(&self) -> bool {
        !self.records_runs && self.functions.is_empty()
    }

    /// Notes that a run begins which is not recorded.
    #[inline]
    pub fn suspend(&mut self) {
        if self.records_runs && !(self.is_suspended && self.functions.is_empty()) {
            self.clear();
            self.is_suspended = true;
        }
    }

    pub fn replies(&self) -> Replies {
        self.replies.clone()
    }

    pub fn functions(&self) -> Vec<(String, OwnedValue)> {
        self.functions
            .iter()
            .map(|(name, _, function)| (name.clone(), function.clone()))
            .collect()
    }

    pub fn note_function(&mut self, name: &str, arity: usize, function: OwnedValue) {
        self.functions.push((name.into(), arity, function));
    }

    /// Makes room for an event, and says whether another can follow it without a new copy of the heap.
    fn weigh(&mut self, vm: &Vm, size: usize) -> bool {
        // The copy, and the events that follow it, may each be as large as the heap.
        let fits = vm.heap.reserve_beside(2 * vm.heap.footprint()).is_ok();
        if self.weight > vm.heap.footprint() || self.is_lost || self.is_suspended || !fits {
            self.clear();
            self.start = fits.then(|| (vm.heap.clone(), vm.defined.clone()));
            self.is_lost = !fits;
        }
        self.weight += ENTRY_WEIGHT + size;
        fits && self.weight <= vm.heap.footprint()
    }

    pub fn note_preset(&mut self, vm: &Vm, word: &str, value: &OwnedValue) {
        self.records_runs = self.may_act;
        *self.spare() = None;
        self.weigh(vm, value.size());
        self.events
            .push(Happening::Preset(word.into(), value.clone()));
    }

    pub fn note_run(&mut self, vm: &Vm, input: Input<'_>, settings: Settings) {
        if !self.records_runs {
            return;
        }
        // The last run's input is still with the caller when it is explained, so a long one need not be kept.
        let is_kept = self.weigh(vm, input.size());
        self.events.push(Happening::Run(
            if is_kept {
                input.to_owned()
            } else {
                OwnedValue::NONE
            },
            settings,
        ));
        self.weight = if is_kept { self.weight } else { usize::MAX };
    }
}

impl Outcome<'_> {
    /// Runs this input again on a machine of its own, from the state that this run began in.
    ///
    /// False if that could not be finished.
    pub(crate) fn replay(&self, instrument: Instrument, observer: &mut dyn Observer) -> bool {
        let history = &self.machine.history;
        if history.is_lost {
            return false;
        }
        let spare = history.spare().take().filter(|_| history.is_steady());
        let mut machine = spare.unwrap_or_else(|| self.machine_as_it_was());
        self.share_hooks(&mut machine);
        machine.configure(self.machine.settings);
        let is_finished = machine
            .observe(self.input, instrument, Some(observer))
            .is_ok();
        observer.conclude(&machine.vm.heap);
        if is_finished && history.is_steady() && self.input.size() <= LONGEST_SPARED {
            *history.spare() = Some(machine);
        }
        is_finished
    }

    fn share_hooks(&self, machine: &mut Machine) {
        machine.vm.cancel = self.machine.vm.cancel.clone();
        machine.vm.decoder = self.machine.vm.decoder.clone();
    }

    /// A new machine in the state that this run began in.
    fn machine_as_it_was(&self) -> Box<Machine> {
        let (history, mut machine) = (
            &self.machine.history,
            Box::new(Machine::new(&self.machine.grammar)),
        );
        machine.history = History::default();
        self.share_hooks(&mut machine);
        if history.is_suspended {
            let (mut heap, defined) = (self.machine.vm.heap.clone(), &self.machine.vm.defined);
            heap.words.restore_captured(defined);
            machine.start_from(heap, Some(defined.clone()));
        } else if let Some((heap, defined)) = &history.start {
            machine.start_from(heap.clone(), Some(defined.clone()));
        }
        let replies = Replies(Arc::new(Mutex::new(history.replies.lock().clone())));
        for &(_, arity, _) in &history.functions {
            let replies = replies.clone();
            let body = move |realm: &mut rulemill_vm::Realm, _: &[rulemill_values::Value]| {
                let reply = replies.pop().ok_or(rulemill_vm::Limit::Cancelled)?;
                reply
                    .assigned
                    .iter()
                    .for_each(|(word, value)| _ = value.assign(&mut realm.heap, word));
                reply.result(realm)
            };
            machine.vm.add_host(arity, Box::new(body));
        }
        for event in &history.events[..history.events.len()
            - usize::from(matches!(history.events.last(), Some(Happening::Run(..))))]
        {
            match event {
                Happening::Preset(word, value) => machine.set(word, value.clone()),
                Happening::Run(input, settings) => {
                    machine.configure(*settings);
                    // It fails now only if it failed then, and leaves the same state.
                    let _ = machine.run(input);
                }
            }
        }
        machine
    }
}
