//! What the events of an instrumented program do: trace, inform an observer, and roll back.

use rulemill_compiler::{Event, Place};
use rulemill_values::{Heap, Marker, Series, Slot, Style, Type, Value};

use super::Borrowed;
use super::driver::{Driver, Flow, Pause};
use super::run::Awaiting;
use crate::Result;

/// How much of a rule or of the input a line of a trace shows.
const SHOWN: usize = 30;

/// Follows a run.
pub trait Observer {
    /// Takes note of an event. False stops the run.
    fn observe(&mut self, moment: &Moment<'_>) -> bool;

    /// Takes a last look at the values, when the run has ended.
    fn conclude(&mut self, _heap: &Heap) {}
}

/// An event, and the state of the run.
pub struct Moment<'a> {
    /// What happened.
    pub event: Event,
    /// The rule that it is about.
    pub place: Place,
    /// The result of the last match.
    pub matched: bool,
    /// The index in the outermost input.
    pub index: usize,
    /// How many rule blocks are running.
    pub depth: usize,
    /// The steps taken so far, those that events cost included.
    pub steps: u64,
    /// The values.
    pub heap: &'a Heap,
    input: std::result::Result<Series, Borrowed<'a>>,
    at: usize,
}

impl Moment<'_> {
    /// What one event costs, in steps.
    pub const COST: u64 = super::driver::HELP_COST as u64 + 1;

    /// Red's name for the event, if it is one of the trace events.
    pub fn name(&self) -> Option<&'static str> {
        name(self.event)
    }

    /// The start of what is left of the input, molded.
    pub fn rest(&self) -> String {
        let mut heap = Heap::default();
        let value = match self.input {
            Ok(series) => return Moment::input_text(self.heap, series.at(self.at)),
            Err(Borrowed::Text(text)) => {
                heap.add_string(&text.get(self.at..).unwrap_or_default().chars().take(SHOWN).collect::<String>())
            }
            Err(Borrowed::Bytes(bytes)) => heap.add_binary(bytes.iter().skip(self.at).take(SHOWN).copied().collect()),
        };
        heap.excerpt(value, SHOWN)
    }
}

fn name(event: Event) -> Option<&'static str> {
    Some(match event {
        Event::Push { .. } => "push",
        Event::Pop { .. } => "pop",
        Event::Fetch => "fetch",
        Event::Match(_) => "match",
        Event::Iterate => "iterate",
        Event::Paren => "paren",
        Event::End(_) => "end",
        _ => return None,
    })
}

/// One line of a trace, without its line feed.
pub fn trace_line(event: &str, matched: bool, rule: &str, input: &str, depth: usize) -> String {
    const DEEPEST_INDENT: usize = 40;
    let outcome = match (event, matched) {
        ("match" | "pop" | "end", true) => " ok",
        ("match" | "pop" | "end", false) => " failed",
        _ => "",
    };
    let indent = 2 * depth.saturating_sub(1).min(DEEPEST_INDENT);
    format!("{:indent$}{:<12} {rule:<SHOWN$}  at {input}", "", format!("{event}{outcome}"))
}

impl Moment<'_> {
    /// The start of the input at a position, molded.
    pub fn input_text(heap: &Heap, input: Series) -> String {
        heap.excerpt(input.into(), SHOWN)
    }

    /// The start of the rules at a position, molded without their brackets.
    pub fn rule_text(heap: &Heap, rules: Series) -> String {
        let style = Style { only: true, enough: 4 * SHOWN, ..Style::FLAT };
        let text = heap.write_value(rules.as_type(Type::Block).into(), style).unwrap_or_default();
        if text.chars().count() > SHOWN { text.chars().take(SHOWN - 3).chain("...".chars()).collect() } else { text }
    }
}

/// What to undo when an attempt fails.
#[derive(Default)]
pub(super) struct Trail {
    /// For each running attempt, the lengths of the log and of `changes` as it began.
    attempts: Vec<(usize, usize)>,
    changes: Vec<Change>,
}

enum Change {
    Assigned(Slot, Value),
    Inserted(Series, usize),
}

impl Trail {
    pub fn assigned(&mut self, slot: Slot, old: Value) {
        self.changes.push(Change::Assigned(slot, old));
    }

    pub fn inserted(&mut self, at: Series, length: usize) {
        self.changes.push(Change::Inserted(at, length));
    }

    pub fn footprint(&self) -> usize {
        size_of_val(&self.attempts[..]) + size_of_val(&self.changes[..])
    }

    pub fn mark(&self, marker: &mut Marker) {
        marker.keep_all(self.changes.iter().map(|change| match *change {
            Change::Assigned(_, old) => old,
            Change::Inserted(series, _) => series.into(),
        }));
    }
}

impl Driver<'_> {
    pub fn event(&mut self, event: Event, place: Place) -> Result<Flow> {
        self.roll_back(event);
        if let Event::Match(matched) | Event::End(matched) | Event::Pop { matched, .. } = event {
            self.run.last_match = matched;
        }
        if event == (Event::Push { block: true }) {
            self.run.blocks.push(place);
        }
        let flow = self.report(event, place);
        if let Event::Pop { block: true, .. } = event {
            self.run.blocks.pop();
        }
        flow
    }

    fn report(&mut self, event: Event, place: Place) -> Result<Flow> {
        let (matched, at) = (self.run.last_match, self.run.core.at);
        if let Some((callback, name)) = self.run.callback.zip(name(event)) {
            self.settle()?;
            let input = self.series()?.at(at);
            let heap = &mut self.vm.heap;
            heap.charge(self.run.blocks.len());
            let stack = heap.add_block(self.run.blocks.iter().map(|block| block.series().into()).collect());
            self.run.awaiting = Awaiting::Callback;
            return Ok(Flow::Pause(Pause::Call(
                callback,
                [heap.word(name), matched.into(), place.series().into(), input.into(), stack],
            )));
        }
        let index = if self.observer.is_some() { self.outermost_index() } else { return Ok(Flow::Next) };
        let (input, depth) = (self.run.series.ok_or(self.borrowed), self.run.blocks.len());
        let moment =
            Moment { event, place, matched, index, depth, steps: self.vm.heap.work(), heap: &self.vm.heap, input, at };
        if self.observer.as_mut().is_none_or(|observer| observer.observe(&moment)) {
            Ok(Flow::Next)
        } else {
            self.conclude(false)
        }
    }

    fn roll_back(&mut self, event: Event) {
        let Some(trail) = &mut self.run.trail else { return };
        let failed = match event {
            Event::Try => return trail.attempts.push((self.run.core.log.len(), trail.changes.len())),
            Event::Retry => trail.attempts.last().copied(),
            Event::Settle(matched) => trail.attempts.pop().filter(|_| !matched),
            _ => None,
        };
        let Some((log, changes)) = failed else { return };
        for change in trail.changes.split_off(changes.min(trail.changes.len())).into_iter().rev() {
            match change {
                Change::Assigned(slot, old) => self.vm.heap.words.set(slot, old),
                Change::Inserted(series, length) => self.unkeep(series, length),
            }
        }
        self.shorten_log(log);
    }
}
