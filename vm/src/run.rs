//! One run of a program over one input. A script is a run with no input.

use rulemill_compiler::{Pc, Place};
use rulemill_values::{Id, Marker, NativeId, Series, Slot, Value};

use crate::builtins::Arguments;
use crate::input::Input;
use crate::link::Units;
use crate::memo::Memo;
use crate::results::{Collector, Faults, Log, Trail};
use crate::scan::{Level, LongRuns};
use crate::template::{Fields, Split};
use crate::trace::Tracing;
use crate::{Kept, ParseCall, Signal, Target, Unit, UnitId};

/// Set in a register that holds anything but a position, so that positions can be converted.
pub(crate) const NOT_A_POSITION: usize = 1 << (usize::BITS - 1);
/// In a loop's count, that the loop round it had been told to stop.
pub(crate) const OUTER_STOP: usize = NOT_A_POSITION >> 1;
pub(crate) const MOST_PASSES: usize = OUTER_STOP - 1;
/// The registers that must exist above a frame's base.
pub(crate) const FRAME_ROOM: usize = 257;

/// The state of a run, and afterwards its results. It is reused, so that a warm run allocates nothing.
#[derive(Default)]
pub struct Run {
    /// The unit that is running, and its instruction.
    pub(crate) unit: UnitId,
    pub(crate) pc: Pc,
    /// The position.
    pub(crate) at: usize,
    /// The base of the running call's frame.
    pub(crate) frame: usize,
    pub(crate) registers: Vec<usize>,
    pub(crate) calls: Vec<Call>,
    /// A call at this depth is left to the cold handler.
    pub(crate) deepest: usize,
    pub(crate) choices: Vec<usize>,
    /// The steps that are left before the next look at the limits.
    pub(crate) fuel: isize,
    /// What the fuel was when the dispatch loop began. The heap is charged with the difference when it stops.
    pub(crate) granted: isize,
    /// Whether `break` or `reject` has told the running loop to stop.
    pub(crate) is_stopping: bool,
    /// The epoch at which the running unit's assumptions last held.
    pub(crate) epoch: u64,
    pub(crate) level: Level,
    pub(crate) long_runs: LongRuns,
    #[cfg(feature = "jit")]
    pub(crate) native: crate::link::NativeState,

    pub(crate) activations: Vec<Activation>,
    /// What the activations' temporaries and words held before.
    pub(crate) saved: Vec<Value>,
    /// Room for the operands of a continuation.
    pub(crate) handed_over: Vec<Value>,
    /// The signal that is being unwound.
    pub(crate) signal: Option<Signal>,
    /// One more than the number of steps that the last path had left when it met a function.
    pub(crate) path_rest: u16,
    /// What the run waits for, and where the result goes.
    pub(crate) waiting: Option<(Suspension, Slot)>,
    /// The value of a script.
    pub(crate) result: Value,
    /// How many words were captured when a call of `parse` began.
    pub(crate) captured_before: usize,

    pub(crate) input: Input,
    pub(crate) collector: Collector,
    pub(crate) log: Log,
    pub(crate) faults: Faults,
    /// The left-recursive rules that are growing, innermost last.
    pub(crate) growths: Vec<Growth>,
    /// Whether a call of `parse` is to return the results.
    pub(crate) returns_results: bool,
    pub(crate) fields: Fields,
    pub(crate) tracing: Tracing,
    pub(crate) memo: Memo,

    pub(crate) root: UnitId,
    /// The count of steps when it began.
    pub(crate) first_step: u64,
    /// False for a script.
    pub(crate) has_input: bool,
    /// Whether it has left the dispatch loop, and so may have state that the loop's own start does not clear.
    pub(crate) is_dirty: bool,
    pub(crate) is_starved: bool,
    pub(crate) matched: bool,
    pub(crate) at_tail: bool,
}

/// A running call within a unit.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct Call {
    /// Its instruction.
    pub site: Pc,
    /// The size of its caller's frame.
    pub frame: u32,
}

/// A left-recursive rule that is being tried again and again at one position.
pub(crate) struct Growth {
    pub rule: (Place, bool),
    pub start: usize,
    /// How many inputs `into` had left.
    pub nesting: usize,
    /// Its longest match so far.
    pub seed: Option<Seed>,
    /// Whether the try that is running has depended on the seed.
    pub is_used: bool,
    /// The length of the log as it began, and as that try did.
    pub marks: (usize, usize),
    /// Where the observer stood as it began.
    pub checkpoint: usize,
}

#[derive(Clone)]
pub(crate) struct Seed {
    pub end: usize,
    /// Its part of the log.
    pub logged: std::ops::Range<usize>,
    /// What the observer needs to repeat its part.
    pub observed: usize,
}

/// A call that the dispatch loop's own stack cannot hold: of another unit, or one whose result is to be remembered.
#[derive(Clone, Copy)]
pub(crate) struct Activation {
    /// The caller's unit, instruction, frame and number of calls.
    pub unit: UnitId,
    pub pc: Pc,
    pub frame: usize,
    pub depth: usize,
    /// Where its part of [`Run::saved`] starts.
    pub saved: usize,
    pub callee: Callee,
}

#[derive(Clone, Copy)]
pub(crate) enum Callee {
    /// Rules, with the register that holds the start of the block that they are the rest of, and the log's length then.
    Rules { block_start: usize, logged: usize },
    /// A routine of the same unit. If it may capture, the words that it could assign are saved.
    Memoized,
    /// A block of the action language.
    Code {
        destination: Destination,
        role: Role,
    },
}

/// Where the value of a block goes.
#[derive(Clone, Copy)]
pub(crate) enum Destination {
    Slot(Slot),
    /// It says whether a traced run goes on.
    Tracer,
    /// It ends the run.
    Result,
}

/// What a block is evaluated as.
#[derive(Clone, Copy)]
pub(crate) enum Role {
    Plain,
    /// The body of this function, whose words are saved before its temporaries.
    Function(Id),
    /// The block of this object, which is then the result.
    Object(Id),
    /// The body of a `collect`, whose series is then the result.
    Collect,
}

/// A built-in that cannot run inside the dispatch loop.
pub(crate) enum Suspension {
    Parse(ParseCall),
    Reentrant(NativeId, Box<Arguments>),
}

/// How a run begins.
#[derive(Clone, Copy)]
pub struct Start {
    /// The program.
    pub unit: UnitId,
    /// The input, unless it is borrowed.
    pub series: Option<Series>,
    /// The offset or index that is to be the tail.
    pub limit: usize,
    /// Whether backtracking undoes `keep`, `set` and `copy`. The program must report attempts.
    pub rollback: bool,
}

impl Run {
    /// Makes ready for a run on the whole of some borrowed input.
    #[inline(always)]
    pub(crate) fn rewind(&mut self, id: UnitId, unit: &Unit, depth: usize) {
        if self.is_dirty || self.root != id || self.registers.is_empty() {
            self.reset(
                unit.program
                    .layout
                    .as_ref()
                    .map_or(0, |layout| layout.targets),
            );
        }
        self.root = id;
        self.unit = id;
        self.pc = unit.entry;
        self.at = 0;
        self.frame = 0;
        self.deepest = depth;
        self.is_stopping = false;
        self.calls.clear();
        self.log.rewind();
        self.collector.rewind();
        self.fields.split = Split::default();
    }

    #[inline(never)]
    fn reset(&mut self, targets: u16) {
        self.has_input = true;
        self.is_starved = false;
        self.is_dirty = false;
        self.registers
            .resize(self.registers.len().max(2 * FRAME_ROOM), 0);
        self.choices.clear();
        self.activations.clear();
        self.saved.clear();
        self.signal = None;
        self.result = Value::Unset;
        self.input.reset();
        self.collector.reset();
        self.log.reset();
        self.faults.reset();
        self.growths.clear();
        self.tracing = Tracing::default();
        self.memo.clear();
        self.memo.is_on = false;
        self.memo.running.clear();
        self.fields.has_columns = false;
        self.fields.texts.clear();

        self.fields
            .targets
            .resize(targets.into(), Target::default());
    }

    /// The same for any run.
    pub(crate) fn begin(&mut self, unit: &Unit, start: Start, depth: usize) {
        self.rewind(start.unit, unit, depth);
        self.long_runs.forget();
        self.is_dirty = true;
        self.at = start.series.map_or(0, |series| series.index as usize);
        self.input.series = start.series;
        self.input.limit = start.limit;
        self.collector.trail = start.rollback.then(Trail::default);
    }

    /// The same for code that has no input.
    pub(crate) fn begin_script(&mut self) {
        self.reset(0);
        self.has_input = false;
        self.is_dirty = true;
        self.unit = UnitId::NONE;
        self.at = 0;
        self.frame = 0;
        self.calls.clear();
        self.log.rewind();
        self.collector.rewind();
        self.memo.threshold = u64::MAX;
    }

    pub(crate) fn start_memoizing(&mut self, least_steps: u64) {
        self.memo.least_steps = least_steps;
        self.memo.is_on = true;
        self.memo.threshold = u64::MAX;
        self.deepest = 0;
    }

    /// Whether the rules matched, whether or not they reached the tail.
    #[inline]
    pub fn matched(&self) -> bool {
        self.matched
    }

    /// Whether it has stopped for want of input, and can be [resumed](crate::Vm::resume).
    #[inline]
    pub fn is_starved(&self) -> bool {
        self.is_starved
    }

    /// Whether they matched and reached it.
    #[inline]
    pub fn at_tail(&self) -> bool {
        self.at_tail
    }

    /// The position: an offset in borrowed input, otherwise an index in [`Run::series`].
    #[inline]
    pub fn position(&self) -> usize {
        self.at
    }

    /// The input, if it is in the heap.
    #[inline]
    pub fn series(&self) -> Option<Series> {
        self.input.series
    }

    /// What each of a template's targets holds.
    #[inline]
    pub fn targets(&self) -> &[Target] {
        &self.fields.targets
    }

    /// The root block, if a `collect` made one.
    #[inline]
    pub fn collected(&self) -> Option<&[Kept]> {
        self.collector.has_root.then_some(&self.collector.log)
    }

    /// What the rules have yielded.
    #[inline]
    pub fn log(&self) -> &Log {
        &self.log
    }

    /// The errors of `expect`.
    #[inline]
    pub fn faults(&self) -> &Faults {
        &self.faults
    }

    /// Undoes what was logged and recorded from `mark` on.
    pub(crate) fn cut_log(&mut self, mark: usize) {
        self.log.cut(mark);
        self.faults.cut(mark);
    }

    /// The text that [`FieldState::Text`](crate::FieldState::Text) refers to.
    #[inline]
    pub fn texts(&self) -> &str {
        &self.fields.texts
    }

    /// Reads a template's fields from the bytes that its input stands for.
    ///
    /// # Errors
    /// If one of them is not valid text.
    pub fn decode_fields(
        &mut self,
        layout: &rulemill_compiler::template::Layout,
        host: &dyn crate::Extensions,
        text: &str,
    ) -> crate::Result<()> {
        self.is_dirty = true;
        self.fields.has_columns = false;
        self.fields.decode(layout, host, text)
    }

    /// Whether a template's pattern was not found, or a position lay past the end.
    #[inline]
    pub fn missed(&self) -> bool {
        self.fields.split.missed
    }

    /// The steps that the dispatch loop has taken, and the heap has yet to be charged with.
    pub(crate) fn uncharged(&self) -> u64 {
        (self.granted - self.fuel).max(0) as u64
    }

    /// The memory held outside the heap.
    pub(crate) fn footprint(&self) -> usize {
        size_of::<usize>() * (self.registers.len() + self.choices.len() + self.calls.len())
            + size_of_val(&self.activations[..])
            + size_of_val(&self.saved[..])
            + size_of_val(&self.input.outer[..])
            + self.collector.footprint()
            + self.log.footprint()
            + self.faults.footprint()
            + size_of_val(&self.growths[..])
            + self.memo.footprint()
            + self.fields.texts.len()
    }

    pub(crate) fn mark(&self, marker: &mut Marker, units: &mut Units) {
        marker.keep_all(
            self.saved
                .iter()
                .copied()
                .chain(self.tracing.callback)
                .chain([self.result]),
        );
        self.signal.iter().for_each(|signal| signal.mark(marker));
        self.input.mark(marker);
        self.collector.mark(marker);
        self.log.mark(marker);
        self.memo.mark(marker);
        for activation in &self.activations {
            units.touch(activation.unit);
            if let Callee::Code {
                role: Role::Function(id) | Role::Object(id),
                ..
            } = activation.callee
            {
                marker.keep_object(id);
            }
        }
        units.touch(self.unit);
        units.touch(self.root);
    }
}
