//! Fuses an instruction with its successor, which stays for whatever else leads to it.

use super::Graph;
use super::dead_ends::forgets_position;
use super::marks::Marks;
use crate::{Arm, Expectation, InputKind, Instr, Kind, Op, Pc, Reg};

pub(super) fn run(graph: &mut Graph) {
    let reachable = super::layout::reachable(&graph.program);
    for fusion in [
        repeated_set,
        span_then_test,
        guard_then_skip,
        mark_then_match,
    ] {
        graph.rewrite(&reachable, fusion);
    }
    let reachable = super::layout::reachable(&graph.program);
    let marks = Marks::find(graph, &reachable);
    graph.rewrite(&reachable, |graph, pc| {
        match_then_capture(graph, &marks, pc)
    });
}

/// `4 digit`. Which of the tests failed must not matter.
fn repeated_set(graph: &mut Graph, pc: Pc) -> Option<Instr> {
    let Instr {
        op: Op::Set { mark, set },
        mut next,
        fail,
    } = graph.at(pc)
    else {
        return None;
    };
    let (again, mut count) = (
        Op::Set {
            mark: Reg::SCRATCH,
            set,
        },
        1,
    );
    while count < Op::MOST_SETS && (graph.at(next).op, graph.at(next).fail) == (again, fail) {
        next = graph.at(next).next;
        count += 1;
    }
    (count > 1 && forgets_position(graph, fail, 0)).then_some(Instr {
        op: Op::Sets { mark, count, set },
        next,
        fail,
    })
}

/// The fields of a binary record: `set size skip` and `copy raw 4 skip`.
fn match_then_capture(graph: &mut Graph, marks: &Marks, pc: Pc) -> Option<Instr> {
    let Instr { op, next, fail } = graph.at(pc);
    let (mark, start, op) = match (op, graph.at(next).op) {
        _ if graph.program.kind != InputKind::Binary => return None,
        (Op::Set { mark, set }, Op::SetWord { start, word }) => {
            (mark, start, Op::SetByte { mark, set, word })
        }
        (Op::Skip { mark, count }, Op::CopyWord { start, word }) => {
            (mark, start, Op::SkipCopy { mark, count, word })
        }
        _ => return None,
    };
    marks.begins(pc, mark, start).then_some(Instr {
        op,
        next: graph.at(next).next,
        fail,
    })
}

/// `size skip`, where the word might hold something other than a count.
fn guard_then_skip(graph: &mut Graph, pc: Pc) -> Option<Instr> {
    let Instr {
        op:
            Op::Expect {
                expectation: Expectation::Is(Kind::Count),
                word,
            },
        next,
        ..
    } = graph.at(pc)
    else {
        return None;
    };
    let Instr {
        op: Op::SkipWord { mark, count },
        next,
        ..
    } = graph.at(next)
    else {
        return None;
    };
    (count == word).then(|| graph.fast_path(pc, Op::SkipCount { mark, count }, next))
}

fn span_then_test(graph: &mut Graph, pc: Pc) -> Option<Instr> {
    let Instr {
        op: Op::Span {
            mark,
            required,
            set,
        },
        next,
        fail,
    } = graph.at(pc)
    else {
        return None;
    };
    let test = graph.at(next);
    let (after, symbols, advance) = match test.op {
        Op::Byte {
            mark: Reg::SCRATCH,
            byte,
        } if !required || fail == test.fail => {
            return Some(Instr {
                op: Op::SpanByte {
                    mark,
                    required,
                    byte,
                    set,
                },
                ..test
            });
        }
        Op::Literal {
            mark: Reg::SCRATCH,
            literal,
        } if !required || fail == test.fail => {
            return Some(Instr {
                op: Op::SpanLiteral {
                    mark,
                    required,
                    set,
                    literal,
                },
                ..test
            });
        }
        Op::Table { mark: after, table } => {
            return Some(Instr {
                op: Op::SpanTable {
                    mark,
                    required,
                    after,
                    set,
                    table,
                },
                next: test.next,
                fail,
            });
        }
        Op::Byte { mark, byte } => (mark, crate::SymbolSet::one(byte.into()), true),
        Op::Set { mark, set } => (mark, graph.symbols(set), true),
        Op::Test { mark, set } => (mark, graph.symbols(set), false),
        _ => return None,
    };
    let table = graph.table(vec![Arm {
        symbols,
        advance,
        target: test.next,
    }])?;
    Some(Instr {
        op: Op::SpanTable {
            mark,
            required,
            after,
            set,
            table,
        },
        next: test.fail,
        fail,
    })
}

fn mark_then_match(graph: &mut Graph, pc: Pc) -> Option<Instr> {
    let Instr {
        op: Op::Mark { mark },
        next,
        ..
    } = graph.at(pc)
    else {
        return None;
    };
    let mut fused = graph.at(next);
    *fused
        .op
        .mark_mut()
        .filter(|unused| **unused == Reg::SCRATCH)? = mark;
    graph.program.origins[pc as usize] = graph.program.origins[next as usize];
    Some(fused)
}
