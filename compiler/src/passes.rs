//! The switches of the optimizations.

/// An optimization, which can be switched off alone. None changes what a grammar does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pass {
    /// Compiles actions with the rules, where otherwise each is compiled on its own when it is first reached.
    Formulas,
    /// Puts small rules in place of their calls.
    Inline,
    /// Matches the flat alternatives of a recursive rule without calling it.
    Peel,
    /// Merges tests of one element into a set.
    MergeSets,
    /// Joins neighbouring literals.
    JoinLiterals,
    /// Matches a prefix that alternatives share once.
    Factor,
    /// Makes a loop over a set one scan.
    Spans,
    /// Makes `to` and `thru` scans and substring searches.
    Searches,
    /// Keeps choice points in registers, and tests the next symbol before trying a rule.
    Registers,
    /// Turns chains of tests into jump tables, and skips tests whose outcome is known.
    Thread,
    /// Fuses neighbouring instructions.
    Fuse,
    /// Lets the commonest built-ins take their arguments where they lie, so that a length is read from the input itself.
    Lengths,
    /// Edits every match of a literal in one instruction.
    Sweeps,
}

impl Pass {
    /// Every pass, with its name, in the order in which they run.
    pub const ALL: &[(Pass, &str)] = &[
        (Pass::Formulas, "formulas"),
        (Pass::Inline, "inline"),
        (Pass::Peel, "peel"),
        (Pass::MergeSets, "merge-sets"),
        (Pass::JoinLiterals, "join-literals"),
        (Pass::Sweeps, "sweeps"),
        (Pass::Factor, "factor"),
        (Pass::Spans, "spans"),
        (Pass::Searches, "searches"),
        (Pass::Registers, "registers"),
        (Pass::Thread, "thread"),
        (Pass::Fuse, "fuse"),
        (Pass::Lengths, "lengths"),
    ];
}

/// A set of passes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub struct Passes(u32);

impl Passes {
    /// All of them.
    pub const ALL: Passes = Passes(!0);
    /// None of them.
    pub const NONE: Passes = Passes(0);

    /// These but one.
    pub fn without(self, pass: Pass) -> Passes {
        Passes(self.0 & !(1 << pass as u32))
    }

    /// Whether the pass is one of them.
    pub fn has(self, pass: Pass) -> bool {
        self.0 >> pass as u32 & 1 != 0
    }
}
