//! Drops a `restore` after which every symbol that can stand there only fails again.
//!
//! In `"[" opt item "]"`, an item that began and then failed did not begin with `]`. So its failure can go straight to
//! the failure of the whole, and the `opt` needs no mark.

use super::{Graph, decide};
use crate::{Op, Pc};

pub(super) fn run(graph: &mut Graph) {
    // What follows an instruction was emitted before it, so this order collapses chains.
    for pc in 0..graph.program.code.len() as Pc {
        let Some(&symbols) = graph.restored.get(&pc) else {
            continue;
        };
        let outcomes = decide::outcomes(graph, graph.at(pc).next, symbols, !0);
        let Some(first) = outcomes.first() else {
            continue;
        };
        if outcomes.iter().all(|outcome| {
            outcome.target == first.target && forgets_position(graph, first.target, outcome.marks)
        }) {
            graph.aim(pc, first.target);
        }
    }
}

/// Whether the code at `pc` is the same from any position, and without the `skipped` marks.
pub(super) fn forgets_position(graph: &Graph, mut pc: Pc, skipped: super::liveness::Mask) -> bool {
    for _ in 0..8 {
        match graph.at(pc).op {
            Op::Jump {} | Op::CollectClose {} | Op::LogCut { .. } => pc = graph.at(pc).next,
            // Registers are allotted like a stack, so those above the restored one are dead.
            Op::Restore { from } => return from.0 < 64 && skipped << (63 - from.0) == 0,
            op => return matches!(op, Op::Return { matched: false }),
        }
    }
    false
}
