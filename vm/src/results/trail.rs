//! What to undo when an attempt fails, in a run that rolls back.

use rulemill_values::{Marker, Series, Slot, Value};

#[derive(Default)]
pub(crate) struct Trail {
    /// For each running attempt, the lengths of the log and of `changes` as it began.
    pub attempts: Vec<(usize, usize)>,
    pub changes: Vec<Change>,
}

#[derive(Clone, Copy)]
pub(crate) enum Change {
    /// With the word's old value.
    Assigned(Slot, Value),
    /// So many elements, at a position.
    Inserted(Series, usize),
}

impl Trail {
    /// Corrects the old values of the changes from `first` on.
    pub fn correct(&mut self, first: usize, right: impl Fn(Slot, Value) -> Value) {
        for change in self.changes.iter_mut().skip(first) {
            if let Change::Assigned(slot, old) = change {
                *old = right(*slot, *old);
            }
        }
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
