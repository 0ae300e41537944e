//! Hunting for inputs that a grammar cannot cope with.

use fastrand::Rng;

use super::generate::{STEPS, Trials};
use crate::{Error, Grammar, OwnedValue};

/// Longer inputs are cut, so that running out of steps means runaway work.
const LONGEST: usize = 1024;
const POOL: usize = 256;
const MOST_SHRINKS: usize = 2000;

/// An input on which a grammar raises an error or needs runaway work.
#[derive(Clone, Debug)]
pub struct Crash {
    input: OwnedValue,
    error: Error,
}

impl Crash {
    /// The input, shrunk, in the form that [`Grammar::generate`] gives.
    pub fn input(&self) -> &OwnedValue {
        &self.input
    }

    /// What a run on it gives.
    pub fn error(&self) -> &Error {
        &self.error
    }

    /// The limit on steps that it was run with.
    pub fn steps(&self) -> u64 {
        STEPS
    }
}

impl Grammar {
    /// Tries `runs` generated and mutated inputs, and gives the first that raises an error or needs runaway work.
    ///
    /// ```
    /// let grammar = rulemill::Grammar::from_rules("copy n some digit (100 / to integer! n)")?;
    /// let crash = grammar.fuzz(10_000, 1).unwrap();
    /// assert!(crash.error().id().is_some());
    /// # Ok::<(), rulemill::Error>(())
    /// ```
    pub fn fuzz(&self, runs: u64, seed: u64) -> Option<Crash> {
        let (mut trials, mut random, mut pool) = (
            Trials::new(self, seed),
            Rng::with_seed(seed),
            vec![Vec::new()],
        );
        for run in 0..runs {
            let mut sample = if run % 3 == 1 {
                trials.sampler.sample()
            } else {
                pool[random.usize(..pool.len())].clone()
            };
            for _ in 0..if run % 3 == 1 || run == 0 {
                0
            } else {
                random.usize(1..4)
            } {
                mutate(&mut sample, &pool[random.usize(..pool.len())], &mut random);
            }
            sample.truncate(LONGEST);
            match trials.matches(&sample) {
                Err(error) => return Some(shrink(&mut trials, sample, error)),
                Ok(matched) if !matched && run % 3 != 1 => {}
                Ok(_) if pool.len() < POOL => pool.push(sample),
                Ok(_) => pool[random.usize(1..POOL)] = sample,
            }
        }
        None
    }
}

fn mutate(sample: &mut Vec<u32>, other: &[u32], random: &mut Rng) {
    let mut part = |length: usize| {
        let start = random.usize(..=length) * usize::from(random.u8(..4) > 0);
        start..length.min(start + (1 << random.usize(..4)))
    };
    let (own, borrowed) = (part(sample.len()), part(other.len()));
    let (range, new) = match random.u8(..6) {
        0 => (own, Vec::new()),
        1 => (own.start..sample.len(), Vec::new()),
        2 => (own.start..own.start, other[borrowed].into()),
        3 => (own, other[borrowed].into()),
        4 => (
            own,
            vec![
                random
                    .choice([0, 0x0A, 0x20, 0x2D, 0x30, 0x39, 0xFF, 0x20AC])
                    .unwrap_or(0),
            ],
        ),
        // Repeating a part makes long numbers and deep nesting.
        _ => (own.clone(), sample[own].repeat(2 << random.usize(..7))),
    };
    sample.splice(range, new);
}

/// Takes out ever smaller parts for as long as the same error comes.
fn shrink(trials: &mut Trials, mut sample: Vec<u32>, mut error: Error) -> Crash {
    let (mut width, mut tries) = (sample.len(), 0);
    while width > 0 && tries < MOST_SHRINKS {
        let (before, mut start) = (sample.len(), 0);
        while start < sample.len() && tries < MOST_SHRINKS {
            let shorter = [&sample[..start], &sample[sample.len().min(start + width)..]].concat();
            match trials.matches(&shorter) {
                Err(same) if (same.kind(), same.id()) == (error.kind(), error.id()) => {
                    (sample, error) = (shorter, same)
                }
                _ => start += width,
            }
            tries += if matches!(error.kind(), crate::ErrorKind::Limit(_)) {
                8
            } else {
                1
            };
        }
        width = if width == 1 && sample.len() < before {
            1
        } else {
            width / 2
        };
    }
    Crash {
        input: trials.value(&sample),
        error,
    }
}
