//! What instructions do when they need more than the dispatch loop holds: the heap, another unit, or the host.
//!
//! Each file is a family of handlers. They are plain functions of a [`Context`].

pub mod actions;
pub mod calls;
pub mod edit;
pub mod events;
pub mod everyday;
pub mod expect;
pub mod frames;
pub mod growth;
pub mod loops;
pub mod matching;
pub mod memo;
pub mod results;
pub mod rules;
pub mod signals;
pub mod sweep;

use rulemill_compiler::{InputKind, Place, Reg};
use rulemill_values::{Slot, Value};

use crate::input::Reader;
use crate::results::Collector;
use crate::run::{FRAME_ROOM, NOT_A_POSITION};
use crate::{Borrowed, Extensions, NoExtensions, Observer, Result, Run, Unit, Vm};

/// What the caller lends to a run.
pub struct Outside<'a> {
    /// The input, unless the run has a series.
    pub borrowed: Borrowed<'a>,
    /// Follows the events of an instrumented program.
    pub observer: Option<&'a mut dyn Observer>,
    /// What a host adds to templates.
    pub extensions: &'a dyn Extensions,
    /// The two bytes before the input, if it is the rest of a text that is being searched.
    pub before: Option<[u8; 2]>,
    /// How much later the input starts than that of the last run, if both are the rest of one text; or else 0.
    pub advanced: usize,
    /// Whether more input may come. An instruction that would look at the end then waits for it.
    pub is_open: bool,
}

impl<'a> Outside<'a> {
    /// Only an input.
    #[inline]
    pub fn new(borrowed: Borrowed<'a>) -> Outside<'a> {
        Outside {
            borrowed,
            observer: None,
            extensions: &NoExtensions,
            before: None,
            advanced: 0,
            is_open: false,
        }
    }
}

/// All that a handler may touch. The run stands at the instruction.
pub(crate) struct Context<'a, 'b> {
    pub vm: &'a mut Vm,
    pub run: &'a mut Run,
    pub unit: &'a Unit,
    pub outside: &'a mut Outside<'b>,
}

/// Where to go after a handler.
#[derive(Clone, Copy, PartialEq, Debug)]
pub(crate) enum Flow {
    Next,
    Fail,
    /// To the unit and the instruction that the run now stands at.
    Jump,
    Exit(Exit),
}

/// Why the dispatch loop has stopped.
#[derive(Clone, Copy, PartialEq, Debug)]
pub(crate) enum Exit {
    /// A unit of rules has ended, matched or not.
    Halt(bool),
    /// The fuel has run out, or the input is no longer the slice that the loop had.
    Pause,
    /// An action has edited the mirror of borrowed input.
    Edited,

    /// The instruction needs more of an open input, and has done nothing yet.
    Starved,
    /// The run is waiting for a built-in.
    Suspend,
    /// The run has ended with its result.
    Finished,
    /// The run has ended with its signal.
    Abort,
}

impl From<bool> for Flow {
    #[inline]
    fn from(succeeded: bool) -> Flow {
        if succeeded { Flow::Next } else { Flow::Fail }
    }
}

impl Context<'_, '_> {
    #[inline(always)]
    pub fn reader(&mut self) -> Reader<'_> {
        self.collector().1
    }

    #[inline(always)]
    pub fn collector(&mut self) -> (&mut Collector, Reader<'_>) {
        let Run {
            collector, input, ..
        } = self.run;
        (
            collector,
            Reader {
                heap: &mut self.vm.realm.heap,
                input,
                borrowed: self.outside.borrowed,
            },
        )
    }

    /// The value in a slot, made a series if it is deferred.
    #[inline(always)]
    pub fn read(&mut self, slot: Slot) -> Result<Value> {
        self.reader().read(slot)
    }

    #[inline(always)]
    pub fn write(&mut self, slot: Slot, value: Value) {
        self.vm.realm.heap.words.set(slot, value);
    }

    #[inline]
    pub fn register(&mut self, register: Reg) -> &mut usize {
        &mut self.run.registers[self.run.frame + usize::from(register.0)]
    }

    /// The length of the log that a register holds; for the scratch register, its length now.
    pub fn log_mark(&mut self, register: Reg) -> usize {
        let length = self.run.log.length();
        if register == Reg::SCRATCH {
            length
        } else {
            length.min(*self.register(register) & !NOT_A_POSITION)
        }
    }

    /// The source of the instruction.
    pub fn origin(&self) -> Option<Place> {
        self.unit.origin(self.run.pc)
    }

    /// The value that the instruction was compiled from.
    pub fn written(&self) -> Value {
        self.origin()
            .map(|place| place.value(&self.vm.heap))
            .unwrap_or_default()
    }

    /// Makes all that has been captured or kept independent of the input, which is about to change or be swapped.
    #[inline]
    pub fn materialize(&mut self) -> Result<()> {
        let (collector, mut reader) = self.collector();
        reader.materialize_captures()?;
        collector.materialize(&mut reader)
    }

    /// Prepares for an instruction that may write to any series. Borrowed input cannot change, so it needs nothing.
    #[inline(always)]
    pub fn before_write(&mut self) -> Result<()> {
        let Some(series) = self.run.input.series else {
            return Ok(());
        };
        self.vm.effects += 1;
        // A version covers the input itself, but not the series in a block.
        if self.run.memo.is_on && InputKind::of(series.datatype) == InputKind::Block {
            self.run.memo.clear();
        }
        self.materialize()
    }

    /// Follows such an instruction, which may have edited the mirror.
    #[inline(always)]
    pub fn after_write(&mut self) -> Result<()> {
        match &self.run.input.mirror {
            Some(mirror) if mirror.is_edited(&self.vm.realm.heap) => self.move_input_to_heap(),
            _ => Ok(()),
        }
    }

    /// Goes on in the mirror of borrowed input.
    #[cold]
    pub fn move_input_to_heap(&mut self) -> Result<()> {
        self.materialize()?;
        self.reader().mirror()?;
        let (run, text) = (&mut *self.run, self.outside.borrowed.bytes());
        let Some(mirror) = run.input.mirror.take() else {
            return Ok(());
        };
        if mirror.is_wide() {
            let live = run.registers.len().min(run.frame + FRAME_ROOM);
            let positions = run.registers[..live].iter_mut().chain(&mut run.choices);
            for position in positions
                .chain([&mut run.at, &mut run.input.limit])
                .filter(|it| **it & NOT_A_POSITION == 0)
            {
                *position = mirror.index_of(text, *position);
            }
        }
        run.input.series = Some(mirror.series);
        run.memo.clear();
        Ok(())
    }
}
