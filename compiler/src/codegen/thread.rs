//! Replaces each chain of tests at one position with a single test or a jump table.
//!
//! The new code is added after the old, which only serves to be read, and is dropped as unreachable. A mark on the way
//! is left out where nothing reads it, and otherwise made by the new instruction.

use fxhash::FxHashMap;

use super::Graph;
use super::decide::{self, Outcome};
use super::liveness::{self, Mask};
use crate::{Arm, Instr, Op, Pc, Reg, SymbolSet};

pub(super) fn run(graph: &mut Graph) {
    let live = liveness::live(&graph.program);
    let copies = vec![None; live.len()];
    let mut threader = Threader {
        graph,
        live,
        copies,
        decisions: FxHashMap::default(),
        waiting: Vec::new(),
    };
    let start = threader.copy(0);
    while let Some((new, old, symbols)) = threader.waiting.pop() {
        threader.graph.program.code[new as usize] = match symbols {
            Some(symbols) => threader.decide(old, symbols),
            None => threader.relink(old),
        };
    }
    let Threader {
        graph, decisions, ..
    } = threader;
    graph.program.code[0] = graph.at(start);
    graph.program.routines.retain_mut(|routine| {
        decisions
            .get(&(routine.entry, SymbolSet::ALL))
            .inspect(|&&entry| routine.entry = entry)
            .is_some()
    });
}

struct Threader<'a> {
    graph: &'a mut Graph,
    live: Vec<Mask>,
    /// The new instruction for each old one that must run as it is.
    copies: Vec<Option<Pc>>,
    /// The new instruction for reaching an old one with the symbol known to be in a set.
    decisions: FxHashMap<(Pc, SymbolSet), Pc>,
    waiting: Vec<(Pc, Pc, Option<SymbolSet>)>,
}

impl Threader<'_> {
    fn reserve(&mut self, old: Pc, symbols: Option<SymbolSet>) -> Pc {
        self.graph.origin = self.graph.program.origins[old as usize];
        let new = self.graph.placeholder();
        self.waiting.push((new, old, symbols));
        new
    }

    fn copy(&mut self, old: Pc) -> Pc {
        let new = self.copies[old as usize].unwrap_or_else(|| self.reserve(old, None));
        *self.copies[old as usize].insert(new)
    }

    fn edge(&mut self, old: Pc, symbols: SymbolSet) -> Pc {
        if let Some(&new) = self.decisions.get(&(old, symbols)) {
            return new;
        }
        let new = self.reserve(old, Some(symbols));
        self.decisions.insert((old, symbols), new);
        new
    }

    fn relink(&mut self, old: Pc) -> Instr {
        let Instr { mut op, next, fail } = self.graph.at(old);
        let known = match &mut op {
            Op::Return { .. } | Op::Halt { .. } | Op::Unwind {} => {
                let own = self.copy(old);
                return Instr {
                    op,
                    next: own,
                    fail: own,
                };
            }
            Op::Span { set, .. } => !self.graph.symbols(*set),
            Op::Restore { .. } => self
                .graph
                .restored
                .get(&old)
                .copied()
                .unwrap_or(SymbolSet::ALL),
            Op::Call { entry, .. } => {
                *entry = self.edge(*entry, SymbolSet::ALL);
                SymbolSet::ALL
            }
            _ => SymbolSet::ALL,
        };
        let new_next = self.edge(next, known);
        Instr {
            op,
            next: new_next,
            fail: if fail == next {
                new_next
            } else {
                self.edge(fail, SymbolSet::ALL)
            },
        }
    }

    /// The outcomes from `old`, passing only such marks that one store before the test serves for all.
    fn outcomes(&self, old: Pc, symbols: SymbolSet) -> (Reg, Vec<Outcome>) {
        let mut passable = !0;
        loop {
            let outcomes = decide::outcomes(self.graph, old, symbols, passable);
            let live = |outcome: &Outcome| self.live[outcome.target as usize];
            let needed = outcomes
                .iter()
                .fold(0, |needed, outcome| needed | outcome.marks & live(outcome));
            let preserved = outcomes.iter().fold(0, |preserved, outcome| {
                preserved | !outcome.marks & live(outcome)
            });
            let early = needed & !preserved;
            let stored = early & early.wrapping_neg();
            if needed == stored {
                return (Reg(stored.checked_ilog2().unwrap_or(0) as u8), outcomes);
            }
            passable &= !needed | stored;
        }
    }

    fn decide(&mut self, old: Pc, symbols: SymbolSet) -> Instr {
        let (mark, outcomes) = self.outcomes(old, symbols);
        let mut arms: Vec<Arm> = Vec::new();
        for Outcome {
            symbols,
            advance,
            target,
            ..
        } in outcomes
        {
            let target = if advance {
                self.edge(target, SymbolSet::ALL)
            } else {
                self.copy(target)
            };
            match arms
                .iter_mut()
                .find(|arm| (arm.advance, arm.target) == (advance, target))
            {
                Some(arm) => arm.symbols = arm.symbols | symbols,
                None => arms.push(Arm {
                    symbols,
                    advance,
                    target,
                }),
            }
        }
        // The arm that is left over is the one for the tail, which cannot advance.
        arms.sort_by_key(|arm| (!arm.advance, arm.symbols.has(crate::END)));
        let otherwise = arms.pop_if(|arm| !arm.advance).map(|arm| arm.target);
        let (op, next, fail) = match (&arms[..], otherwise) {
            ([], Some(next)) => (
                if mark == Reg::SCRATCH {
                    Op::Jump {}
                } else {
                    Op::Mark { mark }
                },
                next,
                next,
            ),
            ([arm], _) if arm.advance => (
                self.graph.step_op(arm.symbols, mark),
                arm.target,
                otherwise.unwrap_or(arm.target),
            ),
            ([arm], Some(fail)) => (
                Op::Test {
                    mark,
                    set: self.graph.set(arm.symbols),
                },
                arm.target,
                fail,
            ),
            _ => match otherwise
                .or(arms.first().map(|arm| arm.target))
                .zip(self.graph.table(arms))
            {
                Some((next, table)) => (Op::Table { mark, table }, next, next),
                None => return self.relink(old),
            },
        };
        Instr { op, next, fail }
    }
}
