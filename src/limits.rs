//! What bounds a run.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rulemill_vm::Budget;

/// The limits of one run. Each default grows with the input, and a limit of 0 is none.
///
/// ```
/// use rulemill::{ErrorKind, Grammar, Limit, Limits, Machine};
///
/// let mut machine = Machine::new(&Grammar::from_rules("while [opt \"a\"]")?);
/// machine.set_limits(Limits::default().steps(10_000));
/// assert_eq!(machine.run("aaa").unwrap_err().kind(), ErrorKind::Limit(Limit::Steps));
/// # Ok::<(), rulemill::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// Each of these is a fixed part, and a part for each byte or value of input.
    steps: (u64, u64),
    memory: (usize, usize),
    depth: usize,
}

/// One of the [`Limits`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limit {
    /// [`Limits::steps`]
    Steps,
    /// [`Limits::depth`]
    Depth,
    /// [`Limits::memory`]
    Memory,
}

impl Default for Limits {
    fn default() -> Limits {
        Limits {
            steps: (100_000_000, 1000),
            memory: (1 << 30, 20),
            depth: 1_000_000,
        }
    }
}

impl Limits {
    /// The most work, in place of 100 million steps plus 1,000 for each element of input.
    #[must_use]
    pub fn steps(self, steps: u64) -> Limits {
        Limits {
            steps: (if steps == 0 { u64::MAX } else { steps }, 0),
            ..self
        }
    }

    /// The deepest nesting of rules, calls or values, in place of 1 million.
    #[must_use]
    pub fn depth(self, depth: usize) -> Limits {
        Limits {
            depth: if depth == 0 { usize::MAX } else { depth },
            ..self
        }
    }

    /// The most bytes of memory, in place of 1 GiB plus 20 times the input's size.
    #[must_use]
    pub fn memory(self, bytes: usize) -> Limits {
        Limits {
            memory: (if bytes == 0 { usize::MAX } else { bytes }, 0),
            ..self
        }
    }

    #[inline]
    pub(crate) fn budget(self, length: usize) -> Budget {
        // An input that is in memory is far too short for these to overflow.
        Budget {
            steps: self.steps.0 + self.steps.1 * length as u64,
            steps_per_element: self.steps.1,
            depth: self.depth,
            memory: self
                .memory
                .0
                .saturating_add(self.memory.1.saturating_mul(length)),
        }
    }
}

/// Stops a run from another thread.
///
/// ```
/// use rulemill::{ErrorKind, Grammar, Limits, Machine};
///
/// let mut machine = Machine::new(&Grammar::from_rules("while [none]")?);
/// machine.set_limits(Limits::default().steps(0));
/// let canceller = machine.canceller();
/// std::thread::spawn(move || canceller.cancel());
/// assert_eq!(machine.run("").unwrap_err().kind(), ErrorKind::Cancelled);
/// # Ok::<(), rulemill::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Canceller(pub(crate) Arc<AtomicBool>);

impl Canceller {
    /// Ends the run that is under way. If none is, or it ends first, this ends a later one.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }
}
