//! The optimizer's passes over the IR.

mod factor;
mod inline;
mod join_literals;
mod merge_sets;
mod peel;
mod searches;
mod share_heads;
mod spans;
mod sweeps;

use fxhash::FxHashMap;

use crate::ir::{Ir, NodeId, RuleId};

use crate::passes::{Pass, Passes};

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
    // Heads are told by their calls, so this comes before those are inlined.
    if passes.has(Pass::Factor) && ir.logs {
        rewrite_rules(ir, root, share_heads::rewrite);
    }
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
        ir.rules[rule.0 as usize].body =
            bottom_up(ir, ir.rule(rule).body, &mut done, &mut |ir, id| {
                rewrite(ir, id)
            });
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
