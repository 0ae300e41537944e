//! Fuses an instruction with its successor, which stays for whatever else leads to it.

use super::Graph;
use crate::{Arm, Expectation, Instr, Kind, Op, Pc, Reg, Term};

pub(super) fn run(graph: &mut Graph) {
    let reachable = super::layout::reachable(&graph.program);
    for fusion in [span_then_test, mark_then_match, guard_then_skip, conversion] {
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

fn guard_then_skip(graph: &mut Graph, pc: Pc) -> Option<Instr> {
    let Instr { op: Op::Expect { expectation: Expectation::Is(Kind::Count), word }, next, .. } = graph.at(pc) else {
        return None;
    };
    let Instr { op: Op::SkipWord { mark, word: count }, next, .. } = graph.at(next) else { return None };
    (count == word).then(|| short_cut(graph, pc, Op::SkipCount { mark, word }, next))
}

/// `size: to-integer digits`, which is how a length prefix is read.
fn conversion(graph: &mut Graph, pc: Pc) -> Option<Instr> {
    let Instr { op: Op::Compute { formula }, next, .. } = graph.at(pc) else { return None };
    let formula = &graph.formulas.items[formula as usize];
    let (Some(target), Term::Converted(source), []) = (formula.target, formula.first, &formula.rest[..]) else {
        return None;
    };
    let op = Op::Convert { from: graph.word(source), word: graph.word(target) };
    Some(short_cut(graph, pc, op, next))
}

/// An operation that does the everyday case of the code at `pc`, and fails to a copy of that for the rest.
fn short_cut(graph: &mut Graph, pc: Pc, op: Op, next: Pc) -> Instr {
    let general = graph.at(pc);
    graph.origin = graph.program.origins[pc as usize];
    Instr { op, next, fail: graph.push(general.op, general.next, general.fail) }
}
