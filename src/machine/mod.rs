//! Running a grammar.

mod history;
mod host;
mod input;
mod matches;
mod outcome;
#[cfg(feature = "serde")]
mod parse;
mod search;

use rulemill_compiler::{InputKind, Instrument, Request};
use rulemill_values::{Heap, Series, TypeSet};
use rulemill_vm::Vm;
use rulemill_vm::scan::Sieve;
use rulemill_vm::{Borrowed, Observer, Outside, Run, Start, UnitId};

use self::history::History;
pub use self::host::Action;
use self::input::Given;
pub use self::input::Input;
pub use self::matches::{ByteMatches, Match, Matches};
pub use self::outcome::Outcome;
pub(crate) use self::search::{NOTHING_BEFORE, Search};
use crate::{Canceller, Error, ErrorKind, Grammar, Limits, OwnedValue, Result, Value};

/// Which of the roots holds the copy of an input.
const IMPORTED: usize = 0;

/// All that changes while a grammar runs. Keep one for each thread and reuse it: once it is warm, a run that only
/// validates, yields or captures spans allocates nothing.
///
/// The words that rules assign return to their defined values before each run. What actions change stays until
/// [`Machine::reset`].
///
/// ```
/// use rulemill::{Grammar, Machine};
///
/// let mut machine = Machine::new(&Grammar::new("total: 0  main: [some [digit (total: total + 1) | skip]]")?);
/// for line in ["a1b22", "333"] {
///     assert!(machine.run(line)?.is_match());
/// }
/// assert_eq!(machine.get("total").and_then(|total| total.as_integer()), Some(6));
/// # Ok::<(), rulemill::Error>(())
/// ```
pub struct Machine {
    pub(crate) grammar: Grammar,
    pub(crate) vm: Vm,
    pub(crate) run: Box<Run>,
    /// The grammar's own program.
    unit: UnitId,
    settings: Settings,
    /// The kind of input that needs no preparing, unless the settings or the grammar make every run need some.
    ready: Option<InputKind>,
    /// The same, unless runs are recorded.
    direct: Option<InputKind>,
    /// Where a search need not try, with the kind of input and the epoch for which that holds.
    sieve: Option<((InputKind, u64), Sieve)>,
    history: History,
    /// The last block that was given, its copy in the heap, and the count of effects when that was made.
    imported: Option<(OwnedValue, Series, u64)>,
}

#[derive(Clone, Copy, Default)]
struct Settings {
    limits: Limits,
    partial: bool,
    part: Option<usize>,
    rollback: bool,
}

impl Machine {
    /// A machine with the words as the grammar's definitions left them.
    pub fn new(grammar: &Grammar) -> Machine {
        let (grammar, vm, history) = (
            grammar.clone(),
            Vm::on(Heap::default()),
            History::new(grammar),
        );
        let unit = UnitId::default();
        let settings = Settings {
            rollback: grammar.0.defined.recipe.additions.rollback,
            ..Settings::default()
        };
        let mut machine = Machine {
            grammar,
            vm,
            run: Box::default(),
            unit,
            settings,
            ready: None,
            direct: None,
            sieve: None,
            history,
            imported: None,
        };
        machine.reset();
        machine
    }

    /// Returns every word to what the definitions made it. The settings and the host's functions stay.
    pub fn reset(&mut self) {
        self.start_from(self.grammar.0.heap.clone(), None);
        self.history.clear();
        for (name, function) in self.history.functions() {
            self.set(&name, function);
        }
        self.configure(self.settings);
    }

    fn start_from(&mut self, heap: Heap, defined: Option<Vec<rulemill_values::Value>>) {
        let compiled = &self.grammar.0;
        self.vm.restart(heap);
        // What the definitions' own calls of `parse` captured is a part of them.
        self.vm.heap.words.forget_captured(0);
        self.vm.defined = defined.unwrap_or_else(|| self.vm.heap.words.values().collect());
        self.vm.roots = vec![rulemill_values::Value::None, compiled.request.rules.into()];
        self.vm.roots.extend(&compiled.defined.roots);
        self.unit = self.vm.adopt(compiled.unit.clone());
        *self.run = Run::default();
        self.imported = None;
        self.sieve = None;
    }

    fn configure(&mut self, settings: Settings) {
        let is_plain = settings.part.is_none()
            && !settings.rollback
            && self.grammar.0.unit.admits(&self.vm.heap, None);
        self.settings = settings;
        self.ready = Some(self.grammar.input_kind()).filter(|_| is_plain);
        self.direct = self.ready.filter(|_| !self.history.records_runs);
    }

    pub(crate) fn limits(&self) -> Limits {
        self.settings.limits
    }

    /// Keeps a series of the input from the collector, in place of the last one.
    pub(crate) fn hold(&mut self, series: Series) {
        self.imported = None;
        self.vm.roots[IMPORTED] = series.into();
    }

    /// Sets the limits of each run.
    pub fn set_limits(&mut self, limits: Limits) {
        self.configure(Settings {
            limits,
            ..self.settings
        });
    }

    /// Chooses what runs the bytecode. The default is [`Engine::Auto`](crate::Engine::Auto).
    ///
    /// # Errors
    /// If native code is asked for and cannot be had. The engine then stays as it was.
    pub fn set_engine(&mut self, engine: crate::Engine) -> Result<()> {
        self.vm
            .set_engine(engine, Some(self.unit))
            .map_err(Error::no_native_code)
    }

    /// Tells it that the work so far is to be done about this many times more.
    #[cfg(feature = "records")]
    pub(crate) fn foresee(&mut self, repeats: u64) {
        self.vm.foresee(repeats);
    }

    /// Lets a match stop before the tail.
    pub fn set_partial(&mut self, partial: bool) {
        self.configure(Settings {
            partial,
            ..self.settings
        });
    }

    /// Reads only so many elements of each input, as `parse/part` does.
    pub fn set_part(&mut self, part: Option<usize>) {
        self.configure(Settings {
            part,
            ..self.settings
        });
    }

    /// Makes backtracking undo `keep`, `set` and `copy`, which in Parse it does not. Such runs are slower.
    pub fn set_rollback(&mut self, rollback: bool) {
        self.configure(Settings {
            rollback,
            ..self.settings
        });
    }

    /// A handle with which another thread can stop a run.
    pub fn canceller(&self) -> Canceller {
        Canceller(self.vm.cancel.clone())
    }

    /// Asks a closure many times a millisecond, on the thread that runs, whether to stop as a [`Canceller`] would.
    pub fn stop_when(&mut self, should_stop: impl Fn() -> bool + Send + 'static) {
        self.vm.should_stop = Some(Box::new(should_stop));
    }

    /// Receives what `print`, `prin` and `probe` write, which is otherwise dropped.
    pub fn on_print(&mut self, sink: impl FnMut(&str) + Send + 'static) {
        self.vm.output = Some(Box::new(sink));
    }

    /// Sets how `as` reads text in a binary, which is otherwise as UTF-8. `None` from it makes the rule fail.
    pub fn set_decoder(
        &mut self,
        decode: impl Fn(&[u8]) -> Option<String> + Send + Sync + 'static,
    ) {
        self.vm.decoder = Some(std::sync::Arc::new(decode));
    }

    /// Presets a global word, as if the grammar had defined it so.
    pub fn set(&mut self, word: &str, value: impl Into<OwnedValue>) {
        let value = value.into();
        self.tidy();
        self.history.note_preset(&self.vm, word, &value);
        let slot = value.assign(&mut self.vm.heap, word);
        let value = self.vm.heap.words.get(slot);
        let defined = &mut self.vm.defined;
        defined.resize(
            defined.len().max(slot.0 as usize + 1),
            rulemill_values::Value::Unset,
        );
        defined[slot.0 as usize] = value;
        self.configure(self.settings);
    }

    /// The value of a global word that the definitions or the actions set. [`Outcome::get`] has what rules captured.
    pub fn get(&self, word: &str) -> Option<Value<'_>> {
        let heap = &self.vm.heap;
        let slot = heap.words.find(word)?.slot;
        match heap.words.get(slot) {
            deferred if deferred.is_deferred() => self
                .vm
                .defined
                .get(slot.0 as usize)
                .filter(|it| it.is_ready())
                .map(|&it| Value::stored(heap, it)),
            _ => global(heap, word),
        }
    }

    /// Matches one input: text, bytes, or an [`OwnedValue`] that is a block.
    ///
    /// An input that does not match is no error; see [`Outcome::is_match`].
    ///
    /// # Errors
    /// If a rule or an action raises one, or a limit is reached. The machine can be used again.
    #[inline(always)]
    pub fn run<'a>(&'a mut self, input: impl Into<Input<'a>>) -> Result<Outcome<'a>> {
        let input = input.into();
        self.tidy();
        let Some(borrowed) = input
            .borrowed(self.direct)
            .filter(|_| self.vm.is_current(self.unit))
        else {
            return self.observe(input, Instrument::default(), None);
        };
        let budget = self.settings.limits.budget(borrowed.bytes().len());
        match self.vm.run_borrowed(
            &mut self.run,
            self.unit,
            &mut Outside::new(borrowed),
            budget,
        ) {
            Ok(()) => Ok(Outcome {
                machine: self,
                run: &self.run,
                input,
                borrowed,
            }),
            Err(signal) => Err(self.abandon(signal)),
        }
    }

    #[inline]
    fn tidy(&mut self) {
        self.vm.restore_words(&mut self.run);
    }

    /// Runs any input in any way.
    #[inline(never)]
    pub(crate) fn observe<'a>(
        &'a mut self,
        input: Input<'a>,
        mut instrument: Instrument,
        observer: Option<&mut dyn Observer>,
    ) -> Result<Outcome<'a>> {
        self.tidy();
        self.history.note_run(&self.vm, input, self.settings);
        let (
            Settings {
                limits,
                part,
                rollback,
                ..
            },
            length,
        ) = (self.settings, input.size());
        self.vm.allow(limits.budget(length));
        let (borrowed, series) = match input.0 {
            Given::Borrowed(borrowed) => (borrowed, None),
            Given::Owned(value) => (Borrowed::Bytes(&[]), Some(self.import(value)?)),
        };
        let limit = match series {
            Some(series) => part.map_or(usize::MAX, |part| {
                part.saturating_add(series.index as usize)
            }),
            None => self.part_of(borrowed),
        };
        instrument.attempts |= rollback;
        let kind = series.map_or(
            if let Borrowed::Text(_) = borrowed {
                InputKind::Text
            } else {
                InputKind::Binary
            },
            |series| InputKind::of(series.datatype),
        );
        let request = Request {
            kind,
            instrument,
            ..self.grammar.0.request
        };
        let unit = self
            .vm
            .unit_for(request, series.map(|series| series.id))
            .map_err(|signal| self.error(signal))?;
        let outside = &mut Outside {
            observer: observer.map(|observer| observer as &mut dyn Observer),
            ..Outside::new(borrowed)
        };
        match self.vm.run(
            &mut self.run,
            Start {
                unit,
                series,
                limit,
                rollback,
            },
            length,
            outside,
        ) {
            Ok(()) => Ok(Outcome {
                machine: self,
                run: &self.run,
                input,
                borrowed,
            }),
            Err(signal) => Err(self.abandon(signal)),
        }
    }

    /// The offset that is to be the tail.
    fn part_of(&self, input: Borrowed<'_>) -> usize {
        self.settings.part.map_or(usize::MAX, |part| match input {
            Borrowed::Text(text) => text
                .char_indices()
                .nth(part)
                .map_or(text.len(), |(offset, _)| offset),
            Borrowed::Bytes(_) => part,
        })
    }

    /// The copy of a series in the heap, which serves again for as long as nothing can have changed it.
    fn import(&mut self, value: &OwnedValue) -> Result<Series> {
        if let Some((_, series, _)) = self
            .imported
            .as_ref()
            .filter(|(last, _, effects)| last.is(value) && *effects == self.vm.effects)
        {
            return Ok(*series);
        }
        self.vm.roots[IMPORTED] = rulemill_values::Value::None;
        if self.vm.heap.wants_collection() {
            self.vm.collect_garbage();
        }
        let copy = value.put_in(&mut self.vm.heap);
        let series = copy.series_in(TypeSet::SERIES).ok_or_else(|| {
            Error::new(
                ErrorKind::Raised,
                format!("the input must be a series, but is {}", copy.datatype()),
            )
        })?;
        self.vm.roots[IMPORTED] = copy;
        self.imported = Some((value.clone(), series, self.vm.effects));
        Ok(series)
    }

    /// The error that has ended a run.
    #[cold]
    fn abandon(&mut self, signal: rulemill_vm::Signal) -> Error {
        let error = self.error(signal);
        self.tidy();
        // A run that reached a limit may hold much memory.
        if let ErrorKind::Limit(_) = error.kind() {
            *self.run = Run::default();
            self.vm.collect_garbage();
        }
        error
    }

    pub(crate) fn error(&self, signal: rulemill_vm::Signal) -> Error {
        Error::uncaught(signal, &self.vm.heap, &self.grammar.0.defined.source)
            .or_in_rule(self.grammar.rule())
    }
}

fn global<'a>(heap: &'a Heap, word: &str) -> Option<Value<'a>> {
    Some(heap.words.get(heap.words.find(word)?.slot))
        .filter(|value| *value != rulemill_values::Value::Unset)
        .map(|value| Value::stored(heap, value))
}

impl std::fmt::Debug for Machine {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Machine")
            .field("grammar", &self.grammar)
            .finish_non_exhaustive()
    }
}
