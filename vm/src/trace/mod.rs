//! What an observer sees of a run, and the lines of a trace.

use rulemill_compiler::{Event, Place};
use rulemill_values::{Heap, Series, Style, Type, Value};

use crate::Borrowed;

/// How much of a rule or of the input a line of a trace shows.
const SHOWN: usize = 30;

/// Follows a run.
pub trait Observer {
    /// Takes note of an event. False stops the run.
    fn observe(&mut self, moment: &Moment<'_>) -> bool;

    /// Takes a last look at the values, when the run has ended.
    fn conclude(&mut self, _heap: &Heap) {}

    /// The memory that it holds, which counts against the run's limit.
    fn footprint(&self) -> usize {
        0
    }

    /// A rule that has run before in the same context may be skipped. `None` if it must see every event.
    fn memo_context(&self) -> Option<u8> {
        None
    }

    /// Where it stands, as such a rule begins.
    fn checkpoint(&self) -> usize {
        0
    }

    /// Keeps what it has noted since a checkpoint, under the number that it gives.
    fn save(&mut self, _checkpoint: usize) -> usize {
        0
    }

    /// Forgets what it has noted since a checkpoint.
    fn rewind(&mut self, _checkpoint: usize) {}

    /// Notes that again, in place of the rule's events.
    fn replay(&mut self, _saved: usize) {}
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
    pub(crate) input: std::result::Result<Series, Borrowed<'a>>,
    pub(crate) at: usize,
}

impl Moment<'_> {
    /// What one event costs, in steps.
    pub const COST: u64 = 9;

    /// Red's name for the event, if it is one of the trace events.
    pub fn name(&self) -> Option<&'static str> {
        name(self.event)
    }

    /// The start of what is left of the input, molded.
    pub fn rest(&self) -> String {
        let mut heap = Heap::default();
        let value = match self.input {
            Ok(series) => return Moment::input_text(self.heap, series.at(self.at)),
            Err(Borrowed::Text(text)) => heap.add_string(
                &text
                    .get(self.at..)
                    .unwrap_or_default()
                    .chars()
                    .take(SHOWN)
                    .collect::<String>(),
            ),
            Err(Borrowed::Bytes(bytes)) => {
                heap.add_binary(bytes.iter().skip(self.at).take(SHOWN).copied().collect())
            }
        };
        heap.excerpt(value, SHOWN)
    }
}

pub(crate) fn name(event: Event) -> Option<&'static str> {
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
    format!(
        "{:indent$}{:<12} {rule:<SHOWN$}  at {input}",
        "",
        format!("{event}{outcome}")
    )
}

impl Moment<'_> {
    /// The start of the input at a position, molded.
    pub fn input_text(heap: &Heap, input: Series) -> String {
        heap.excerpt(input.into(), SHOWN)
    }

    /// The start of the rules at a position, molded without their brackets.
    pub fn rule_text(heap: &Heap, rules: Series) -> String {
        let style = Style {
            only: true,
            enough: 4 * SHOWN,
            ..Style::FLAT
        };
        let text = heap
            .write_value(rules.as_type(Type::Block).into(), style)
            .unwrap_or_default();
        if text.chars().count() > SHOWN {
            text.chars().take(SHOWN - 3).chain("...".chars()).collect()
        } else {
            text
        }
    }
}

/// What a run keeps for its trace.
#[derive(Default)]
pub(crate) struct Tracing {
    /// The function of `parse/trace`.
    pub callback: Option<Value>,
    /// The rule blocks that have been entered and not left.
    pub blocks: Vec<Place>,
    pub last_match: bool,
}
