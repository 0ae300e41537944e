//! Inputs that a grammar matches.

use fxhash::FxHashSet;
use rulemill_compiler::{InputKind, Sampler};
use rulemill_values::lossy_char;
use rulemill_vm::environment;

use crate::{Grammar, Limits, Machine, OwnedValue, Result, lexer};

/// How many samples are tried for one input before the search is given up.
const TRIES: usize = 5000;
/// How many of those that match may be passed over for having come before.
const REPEATS: usize = 30;
/// Far more than any sound grammar takes on a generated input.
pub(super) const STEPS: u64 = 5_000_000;

/// The inputs of [`Grammar::generate`]. It ends only if it can find no input that matches.
pub struct Inputs {
    trials: Trials,
    seen: FxHashSet<u64>,
}

/// Runs a grammar on samples, each from a fresh state.
pub(super) struct Trials {
    pub sampler: Sampler,
    machine: Machine,
    kind: InputKind,
    is_stateless: bool,
}

impl Trials {
    pub fn new(grammar: &Grammar, seed: u64) -> Trials {
        let mut machine = Machine::new(grammar);
        machine.set_limits(Limits::default().steps(STEPS));
        let sampler = Sampler::new(environment(&grammar.0.heap, None), grammar.0.request, seed);
        Trials {
            sampler,
            machine,
            kind: grammar.input_kind(),
            is_stateless: grammar.is_stateless(),
        }
    }

    /// The text or the bytes of a sample.
    pub fn value(&self, sample: &[u32]) -> OwnedValue {
        match self.kind {
            InputKind::Binary => sample
                .iter()
                .map(|&code| code as u8)
                .collect::<Vec<_>>()
                .into(),
            InputKind::Text => sample
                .iter()
                .copied()
                .map(lossy_char)
                .collect::<String>()
                .into(),
            _ => sample
                .iter()
                .copied()
                .map(lossy_char)
                .collect::<String>()
                .replace(" ]", "]")
                .trim_end()
                .into(),
        }
    }

    /// Whether the grammar matches a sample.
    pub fn matches(&mut self, sample: &[u32]) -> Result<bool> {
        let mut input = self.value(sample);
        if self.kind == InputKind::Block {
            let Ok(block) = lexer::load(&input.to_string()) else {
                return Ok(false);
            };
            input = block;
        }
        if !self.is_stateless {
            self.machine.reset();
        }
        let outcome = self.machine.run(&input)?;
        Ok(outcome.is_match() && outcome.errors().is_empty())
    }
}

impl Grammar {
    /// Varied inputs that match, each checked by running the grammar. The same seed gives the same ones.
    ///
    /// They are strings or binaries; for block input, each is the source text of the block's values.
    ///
    /// ```
    /// let grammar = rulemill::Grammar::from_rules(r#"some digit ["+" | "-"] some digit"#)?;
    /// let mut machine = rulemill::Machine::new(&grammar);
    /// for input in grammar.generate(7).take(5) {
    ///     assert!(machine.run(&input)?.is_match());
    /// }
    /// # Ok::<(), rulemill::Error>(())
    /// ```
    pub fn generate(&self, seed: u64) -> Inputs {
        Inputs {
            trials: Trials::new(self, seed),
            seen: FxHashSet::default(),
        }
    }
}

impl Iterator for Inputs {
    type Item = OwnedValue;

    fn next(&mut self) -> Option<OwnedValue> {
        let (mut found, mut repeats, mut errors) = (None, 0, 0);
        for _ in 0..TRIES {
            let sample = self.trials.sampler.sample();
            match self.trials.matches(&sample) {
                Ok(true) => {
                    repeats += if self.seen.insert(fxhash::hash64(&sample)) {
                        REPEATS
                    } else {
                        1
                    }
                }
                Ok(false) => continue,
                // Each of these has cost all its steps.
                Err(error)
                    if matches!(error.kind(), crate::ErrorKind::Limit(_)) && errors == REPEATS =>
                {
                    break;
                }
                Err(error) => {
                    errors += usize::from(matches!(error.kind(), crate::ErrorKind::Limit(_)));
                    continue;
                }
            }
            found = Some(sample);
            if repeats >= REPEATS {
                break;
            }
        }
        found.map(|sample| self.trials.value(&sample))
    }
}

impl std::fmt::Debug for Inputs {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Inputs").finish_non_exhaustive()
    }
}
