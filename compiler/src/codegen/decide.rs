//! Follows, for each symbol, the tests that look at one position.

use super::Graph;
use super::liveness::{Mask, mask};
use crate::{Class, Op, Pc, SymbolSet};

/// The most instructions followed from one start, which also ends a cycle of jumps.
const BUDGET: usize = 600;

/// Where some symbols end up.
#[derive(Clone, Copy)]
pub(super) struct Outcome {
    pub symbols: SymbolSet,
    pub advance: bool,
    pub target: Pc,
    /// The marks passed on the way.
    pub marks: Mask,
}

/// Where each of `symbols` goes from `start`, passing only the marks in `passable`.
pub(super) fn outcomes(
    graph: &Graph,
    start: Pc,
    symbols: SymbolSet,
    passable: Mask,
) -> Vec<Outcome> {
    let mut found = Vec::new();
    let mut pending = vec![Outcome {
        symbols,
        advance: false,
        target: start,
        marks: 0,
    }];
    let mut budget = BUDGET;
    while let Some(mut path) = pending.pop() {
        let instr = graph.at(path.target);
        let bit = |register: crate::Reg| mask(register.0.into()..u32::from(register.0) + 1);
        budget = budget.saturating_sub(1);
        // The symbols that the instruction accepts, and where it sends them: `None` if it must run to tell.
        let (accepted, sent) = match instr.op {
            _ if budget == 0 || path.advance => (SymbolSet::ALL, None),
            Op::Jump {} => (SymbolSet::ALL, Some(false)),
            Op::Mark { mark } if bit(mark) & passable != 0 => {
                path.marks |= bit(mark);
                (SymbolSet::ALL, Some(false))
            }
            Op::Restore { from } if bit(from) & path.marks != 0 => (SymbolSet::ALL, Some(false)),
            Op::Test { set, .. } => (graph.symbols(set), Some(false)),
            Op::Byte { byte, .. } => (SymbolSet::one(byte.into()), Some(true)),
            Op::Set { set, .. } => (graph.symbols(set), Some(true)),
            op => {
                let first = first_symbols(graph, op);
                // An instruction that makes its own test needs no other before it.
                (
                    if path.symbols == symbols && symbols.meets(first) {
                        SymbolSet::ALL
                    } else {
                        first
                    },
                    None,
                )
            }
        };
        if !path.symbols.within(accepted) {
            pending.push(Outcome {
                symbols: path.symbols - accepted,
                target: instr.fail,
                ..path
            });
        }
        path.symbols = path.symbols & accepted;
        match sent {
            _ if path.symbols.is_empty() => {}
            Some(advance) => pending.push(Outcome {
                advance,
                target: instr.next,
                ..path
            }),
            None => found.push(path),
        }
    }
    found
}

/// The symbols at which an instruction does more than go to its `fail`, which for a plain span is its `next`.
fn first_symbols(graph: &Graph, op: Op) -> SymbolSet {
    let kind = graph.program.kind;
    match op {
        Op::Span { set, .. } => graph.symbols(set),
        Op::Class { class } => graph.classes.items[class.index()].symbols(kind),
        Op::Literal { literal, .. } => {
            let literal = &graph.literals.items[literal.index()];
            Class::of_code(literal.codes[0], literal.caseless).symbols(kind)
        }
        _ => SymbolSet::ALL,
    }
}
