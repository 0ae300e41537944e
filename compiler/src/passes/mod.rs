//! The optimizer's passes over the IR, and the switches for all passes.

mod factor;
mod inline;
mod join_literals;
mod merge_sets;
mod peel;
mod searches;
mod spans;
mod sweeps;

use fxhash::FxHashMap;

use crate::ir::{Ir, NodeId, RuleId};

/// An optimization, which can be switched off alone. None changes what a grammar does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pass {
    /// Does integer arithmetic in actions without the evaluator.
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
    /// Reads a length prefix in one instruction, and uses it as a count with no further check.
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

    pub(crate) fn has(self, pass: Pass) -> bool {
        self.0 >> pass as u32 & 1 != 0
    }
}

/// Rewrites one node whose children have been rewritten.
type Rewrite = for<'a> fn(&mut Ir<'a>, NodeId) -> NodeId;

const REWRITES: [(Pass, Rewrite); 6] = [
    (Pass::MergeSets, merge_sets::rewrite),
    (Pass::JoinLiterals, join_literals::rewrite),
    (Pass::Sweeps, sweeps::rewrite),
    (Pass::Searches, searches::rewrite),
    (Pass::Factor, factor::rewrite),
    (Pass::Spans, spans::rewrite),
];

pub(crate) fn run(ir: &mut Ir<'_>, root: RuleId, passes: Passes) {
    if passes.has(Pass::Inline) {
        inline::run(ir, root);
    }
    for (pass, rewrite) in REWRITES {
        if passes.has(pass) {
            rewrite_rules(ir, root, rewrite);
        }
    }
    if passes.has(Pass::Peel) {
        peel::run(ir, root);
    }
}

/// Applies `rewrite` to every node that `root` reaches, children first.
fn rewrite_rules(ir: &mut Ir<'_>, root: RuleId, rewrite: Rewrite) {
    let mut done = FxHashMap::default();
    for rule in ir.callees_first(root) {
        ir.rules[rule.0 as usize].body = bottom_up(ir, ir.rule(rule).body, &mut done, &mut |ir, id| rewrite(ir, id));
    }
}

fn bottom_up<'a>(
    ir: &mut Ir<'a>,
    id: NodeId,
    done: &mut FxHashMap<NodeId, NodeId>,
    rewrite: &mut dyn FnMut(&mut Ir<'a>, NodeId) -> NodeId,
) -> NodeId {
    if let Some(&rewritten) = done.get(&id) {
        return rewritten;
    }
    let rebuilt = ir.map_children(id, |ir, child| bottom_up(ir, child, done, rewrite));
    let rewritten = rewrite(ir, rebuilt);
    done.insert(id, rewritten);
    rewritten
}
