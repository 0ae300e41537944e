//! Red's trace events, for a Rust closure.

use std::fmt;

use rulemill_compiler::Instrument;
use rulemill_vm::{Moment, Observer, trace_line};

use crate::source::Source;
use crate::{Input, Location, Machine, Outcome, Result};

/// One event of a trace. `Display` writes it as a line of `rulemill run --trace`.
pub struct TraceEvent<'a> {
    moment: &'a Moment<'a>,
    name: &'static str,
    source: &'a Source,
}

impl TraceEvent<'_> {
    /// Red's name for it: `push`, `fetch`, `match`, `iterate`, `paren`, `pop` or `end`.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The result of the latest match, which for `match`, `pop` and `end` is their own.
    pub fn matched(&self) -> bool {
        self.moment.matched
    }

    /// How many characters, bytes or values of the outermost input lie before the position.
    pub fn position(&self) -> usize {
        self.moment.index
    }

    /// How many rule blocks are running.
    pub fn depth(&self) -> usize {
        self.moment.depth
    }

    /// The start of the rules that it is about.
    pub fn rule(&self) -> String {
        self.source.excerpt(self.moment.heap, self.moment.place)
    }

    /// Where those stand in the source.
    pub fn location(&self) -> Option<Location> {
        self.source.locate(self.moment.place)
    }
}

impl fmt::Display for TraceEvent<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&trace_line(
            self.name,
            self.matched(),
            &self.rule(),
            &self.moment.rest(),
            self.depth(),
        ))
    }
}

impl fmt::Debug for TraceEvent<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

pub(crate) struct Tracer<'a, F>(pub &'a Source, pub F);

impl<F: FnMut(&TraceEvent<'_>) -> bool> Observer for Tracer<'_, F> {
    fn observe(&mut self, moment: &Moment<'_>) -> bool {
        moment.name().is_none_or(|name| {
            self.1(&TraceEvent {
                moment,
                name,
                source: self.0,
            })
        })
    }
}

impl Machine {
    /// Runs as [`Machine::run`] does, and tells the closure of each event. False from it ends the run, unmatched.
    ///
    /// ```
    /// let mut machine = rulemill::Machine::new(&rulemill::Grammar::from_rules(r#""a" | "b""#)?);
    /// let mut names = Vec::new();
    /// machine.trace("b", |event| {
    ///     names.push(event.name());
    ///     true
    /// })?;
    /// assert_eq!(names, ["push", "fetch", "match", "fetch", "match", "pop", "end"]);
    /// # Ok::<(), rulemill::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`Machine::run`].
    pub fn trace<'a>(
        &'a mut self,
        input: impl Into<Input<'a>>,
        tracer: impl FnMut(&TraceEvent<'_>) -> bool,
    ) -> Result<Outcome<'a>> {
        let grammar = self.grammar.clone();
        self.observe(
            input.into(),
            Instrument {
                trace: true,
                ..Instrument::default()
            },
            Some(&mut Tracer(&grammar.0.defined.source, tracer)),
        )
    }
}
