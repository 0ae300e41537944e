//! The errors of `expect`, and the last conversion that failed.

use std::ops::Range;

use rulemill_compiler::{Conversion, Place};

/// An `expect` whose rule failed.
#[derive(Clone, Debug)]
pub struct Fault {
    /// What was expected.
    pub message: String,
    /// How many elements of the outermost input lie before its place.
    pub index: usize,
    /// The rule.
    pub place: Option<Place>,
    /// Its place in the input that the run is on.
    pub(crate) at: usize,
    /// The length of the log when it was recorded. Cutting the log back to that undoes it.
    pub(crate) logged: usize,
}

/// The errors of a run.
#[derive(Default)]
pub struct Faults {
    /// Those that `recover` has recorded, in order.
    pub recorded: Vec<Fault>,
    /// The one that the run is giving up with.
    pub pending: Option<Fault>,
    /// The farthest conversion that failed, and the elements of the outermost input that it was given.
    pub refusal: Option<(Conversion, Range<usize>)>,
    /// How many rules that look ahead are running.
    pub(crate) lookaheads: usize,
}

impl Faults {
    pub(crate) fn reset(&mut self) {
        self.recorded.clear();
        self.pending = None;
        self.refusal = None;
        self.lookaheads = 0;
    }

    /// Follows a cut of the log. Giving up is no backtracking, and undoes no error.
    pub(crate) fn cut(&mut self, mark: usize) {
        while self.pending.is_none() && self.recorded.pop_if(|fault| fault.logged >= mark).is_some()
        {
        }
    }

    pub(crate) fn footprint(&self) -> usize {
        2 * size_of_val(&self.recorded[..])
    }
}
