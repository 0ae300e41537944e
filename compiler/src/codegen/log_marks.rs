//! Drops a cut of the log that another is sure to follow, and then the marks that nothing reads.

use super::Graph;
use super::liveness::{live, mask};
use crate::{Op, Pc};

pub(super) fn run(graph: &mut Graph) {
    let all = 0..graph.program.code.len() as Pc;
    if !graph
        .program
        .code
        .iter()
        .any(|instr| matches!(instr.op, Op::LogMark { .. }))
    {
        return;
    }
    for pc in all.clone() {
        if matches!(graph.at(pc).op, Op::LogCut { .. }) && is_cut_again(graph, graph.at(pc).next) {
            graph.aim(pc, graph.at(pc).next);
        }
    }
    let live = live(&graph.program);
    for pc in all {
        let Op::LogMark { log } = graph.at(pc).op else {
            continue;
        };
        let (next, bit) = (graph.at(pc).next, mask(log.0.into()..u32::from(log.0) + 1));
        if bit != 0 && live[next as usize] & bit == 0 {
            graph.aim(pc, next);
        }
    }
}

/// A routine that fails leaves the cutting to its caller.
fn is_cut_again(graph: &Graph, mut pc: Pc) -> bool {
    for _ in 0..16 {
        match graph.at(pc).op {
            Op::Jump {} | Op::Restore { .. } => pc = graph.at(pc).next,
            op => return matches!(op, Op::LogCut { .. } | Op::Return { matched: false }),
        }
    }
    false
}
