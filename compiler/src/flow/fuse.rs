//! Fuses an instruction with its successor, which stays for whatever else leads to it.

use super::Graph;
use crate::{Arm, Instr, Op, Pc, Reg};

pub(super) fn run(graph: &mut Graph) {
    let reachable = super::layout::reachable(&graph.program);
    for fusion in [span_then_test, mark_then_match] {
        for &pc in &reachable {
            if let Some(fused) = fusion(graph, pc) {
                graph.program.code[pc as usize] = fused;
            }
        }
    }
}

fn span_then_test(graph: &mut Graph, pc: Pc) -> Option<Instr> {
    let Instr { op: Op::Span { mark, required, set }, next, fail } = graph.at(pc) else { return None };
    let test = graph.at(next);
    let (after, symbols, advance) = match test.op {
        Op::Byte { mark: Reg::SCRATCH, byte } if !required || fail == test.fail => {
            return Some(Instr { op: Op::SpanByte { mark, required, byte, set }, ..test });
        }
        Op::Table { mark: after, table } => {
            return Some(Instr { op: Op::SpanTable { mark, required, after, set, table }, next: test.next, fail });
        }
        Op::Byte { mark, byte } => (mark, crate::SymbolSet::one(byte.into()), true),
        Op::Set { mark, set } => (mark, graph.symbols(set), true),
        Op::Test { mark, set } => (mark, graph.symbols(set), false),
        _ => return None,
    };
    let table = graph.table(vec![Arm { symbols, advance, target: test.next }])?;
    Some(Instr { op: Op::SpanTable { mark, required, after, set, table }, next: test.fail, fail })
}

fn mark_then_match(graph: &mut Graph, pc: Pc) -> Option<Instr> {
    let Instr { op: Op::Mark { mark }, next, .. } = graph.at(pc) else { return None };
    let mut fused = graph.at(next);
    *fused.op.mark_mut().filter(|unused| **unused == Reg::SCRATCH)? = mark;
    graph.program.origins[pc as usize] = graph.program.origins[next as usize];
    Some(fused)
}
