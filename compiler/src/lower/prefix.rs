//! Lowers the keywords and counts that stand before an item's atom.

use rulemill_values::TypeSet;

use super::{ItemNodes, Lowering};
use crate::action::Want;
use crate::ir::{Ir, Node, NodeId, Sink, Step};
use crate::syntax::{Atom, Item, Operation, Prefix, Traits};
use crate::{
    Bounds, Constant, Count, Event, Extent, InputKind, Keep, Op, Reg, SymbolSet, Trap, Var,
};

/// A node taller than this goes into a rule of its own.
const TALLEST: u32 = 24;

impl Lowering<'_, '_> {
    pub(super) fn item(&mut self, item: &Item, in_block: bool) -> NodeId {
        self.ir.origin = Some(self.place(item.atom_index));
        let mut node = self.atom(item, in_block && item.prefixes.is_empty());
        let mut parts = vec![node];
        let mut traits = self
            .tree
            .analysis
            .of_atom(item, self.environment.heap, self.ir.kind);
        let mut writes = self.writers.of_atom(item).ever;
        for (depth, prefix) in item.prefixes.iter().enumerate().rev() {
            self.ir.origin = Some(self.place(prefix.index));
            if self.ir.facts(node).height > TALLEST {
                node = self.ir.outline(node);
            }
            let repeats = match prefix.operation {
                Operation::Repeat { bounds, .. } => bounds.max != Count::Fixed(1),
                operation => matches!(
                    operation,
                    Operation::Search { .. } | Operation::FieldCount(_)
                ),
            };
            // One pass may assign the very word whose kind decides how the next reads.
            let may_assign =
                depth + 1 < item.prefixes.len() || !matches!(item.atom, Atom::Literal(_));
            let expects = item
                .expectations
                .iter()
                .any(|expected| expected.0 >= prefix.operand);
            if repeats && (writes || may_assign && expects) {
                node = self.guard_operand(item, prefix, node, writes);
            }
            node = self.prefix_with_results(item, depth, node, traits);
            traits = self.tree.analysis.of_prefix(prefix, traits);
            parts.push(node);
            writes |= matches!(
                prefix.operation,
                Operation::Edit(..) | Operation::Collect(Some(_))
            );
            writes |= matches!(prefix.operation, Operation::Recover(_)) && self.writers.open;
        }
        parts.reverse();
        self.items.push(ItemNodes { parts });
        node
    }

    /// An operand that runs many times, and may change what it was compiled from.
    fn guard_operand(
        &mut self,
        item: &Item,
        prefix: &Prefix,
        matched: NodeId,
        writes: bool,
    ) -> NodeId {
        let body = self.checks(item, prefix.operand, writes);
        let failed = self.recompile(prefix.operand, Extent::Operand, prefix.cased);
        self.ir.add(Node::Branch {
            body,
            matched,
            failed,
        })
    }

    pub(super) fn prefix(
        &mut self,
        item: &Item,
        depth: usize,
        body: NodeId,
        inner: Traits,
    ) -> NodeId {
        let Prefix {
            index,
            operand,
            operation,
            ..
        } = item.prefixes[depth];
        let atom = Some(item.atom).filter(|_| depth + 1 == item.prefixes.len());
        let node = match operation {
            Operation::Repeat { bounds, .. }
                if bounds.max == Count::Fixed(0) && bounds.is_sound() =>
            {
                return Ir::EMPTY;
            }
            Operation::Search { .. } if atom == Some(Atom::End) => {
                let to_end = self.ir.add(Node::ToEnd);
                return self.tried(to_end, index);
            }
            Operation::Repeat { .. } | Operation::Search { .. } => {
                return self.repetition(item, depth, body);
            }
            Operation::Into => return self.into(item.prefixes[depth], body),
            Operation::Case => body,
            Operation::Object(_)
            | Operation::Field(_)
            | Operation::FieldCount(_)
            | Operation::Convert(_)
            | Operation::Constant(_)
            | Operation::Compute(_)
            | Operation::Expect(_)
            | Operation::Recover(_) => self.result(item, depth, body, inner),
            Operation::Mark(slot) => {
                let steps = [
                    self.ir.op(Op::MarkWord {
                        word: Var::word(slot),
                    }),
                    body,
                ];
                return self.ir.sequence(&steps);
            }
            Operation::Not => {
                let body = self.negated(body, index);
                let not = self.ir.add(Node::Not(body));
                self.expected(not, index)
            }
            Operation::Ahead => self.ir.add(Node::Ahead(body)),
            Operation::Set(slot) => self.capture(Sink::Set(Var::word(slot)), slot, body),
            Operation::Copy(slot) => self.capture(Sink::Copy(Var::word(slot)), slot, body),
            Operation::Collect(gather) => {
                let [begin, end] = match gather {
                    Some((how, slot)) => [
                        Op::GatherOpen {
                            how,
                            word: Var::word(slot),
                        },
                        Op::GatherClose {
                            word: Var::word(slot),
                        },
                    ]
                    .map(|op| self.ir.op(op)),
                    None => [Op::CollectOpen {}, Op::CollectClose {}].map(|op| self.ir.op(op)),
                };
                let steps = [begin, self.ir.add(Node::Finally { body, end })];
                self.ir.sequence(&steps)
            }
            Operation::Keep { pick } => match (
                atom,
                item.prefixes.get(depth + 1).map(|inner| inner.operation),
            ) {
                (Some(Atom::Action(paren)), _) => {
                    let steps = [
                        self.action(paren, Want::Result, operand),
                        self.ir.op(Op::KeepValue {
                            pick,
                            value: self.tables.temporary(0),
                        }),
                    ];
                    self.ir.sequence(&steps)
                }
                _ if pick => self.ir.add(Node::Capture(Sink::Keep(Keep::Each), body)),
                (_, Some(Operation::Copy(slot))) => {
                    let word = Var::word(slot);
                    match self.ir.node(body) {
                        // An action could change the word's series, which is the one that was kept.
                        Node::Capture(Sink::Copy(_), copied) if !self.writers.open => {
                            self.ir.add(Node::Capture(Sink::KeepCopy(word), copied))
                        }
                        _ => {
                            let steps = [body, self.ir.add(Node::Step(Step::KeepCaptured(word)))];
                            self.ir.sequence(&steps)
                        }
                    }
                }
                _ => self.ir.add(Node::Capture(Sink::Keep(Keep::Fitting), body)),
            },
            Operation::Edit(edit, paren) => {
                let (action, value) = self.edit_value(edit, paren, index);
                let body = self.ir.sequence(&[body, action]);
                self.ir.add(Node::Capture(
                    Sink::Edit {
                        kind: edit.kind,
                        only: edit.only,
                        value,
                    },
                    body,
                ))
            }
        };
        self.framed(node, false, index)
    }

    /// Assigns what the body matched to a word, whose old value is noted first if that may be rolled back.
    fn capture(&mut self, sink: Sink, slot: rulemill_values::Slot, mut body: NodeId) -> NodeId {
        if self.request.instrument.attempts {
            let steps = [
                body,
                self.ir.op(Op::Remember {
                    word: Var::word(slot),
                }),
            ];
            body = self.ir.sequence(&steps);
        }
        self.ir.add(Node::Capture(sink, body))
    }

    /// A loop or a search. Over one literal, a trace shows it as one `match`.
    fn repetition(&mut self, item: &Item, depth: usize, mut body: NodeId) -> NodeId {
        let Prefix {
            index,
            operand,
            operation,
            ..
        } = item.prefixes[depth];
        let over_literal = depth + 1 == item.prefixes.len()
            && match item.atom {
                Atom::Value { value, quoted, .. } => !quoted && value.types().is_none(),
                atom => matches!(atom, Atom::Literal(_)),
            };
        if over_literal && self.request.instrument.trace {
            body = self.test(item);
        }
        let again = if over_literal {
            Ir::EMPTY
        } else {
            self.again(operand)
        };
        let mut node = match operation {
            Operation::Repeat { bounds, progress } => self.ir.add(Node::Repeat {
                bounds,
                progress,
                body,
                again,
            }),
            _ => self.ir.add(Node::Search {
                thru: operation == Operation::Search { thru: true },
                body,
                again,
            }),
        };
        let unreported = node;
        if over_literal {
            node = self.tried(node, operand);
        }
        let framed = self.framed(node, false, index);
        match operation {
            // A count that turns out to be zero reports nothing.
            Operation::Repeat {
                bounds:
                    Bounds {
                        max: Count::Slot(slot),
                        ..
                    },
                ..
            } if self.request.instrument.trace => {
                let case = self.tables.constant(Constant::Integer(0));
                let body = self.ir.op(Op::Case {
                    value: Var::word(rulemill_values::Slot(slot)),
                    case,
                });
                self.ir.add(Node::Branch {
                    body,
                    matched: unreported,
                    failed: framed,
                })
            }
            _ => framed,
        }
    }

    fn into(&mut self, prefix: Prefix, body: NodeId) -> NodeId {
        if self.ir.kind != InputKind::Block {
            return self.trap(Trap::IntoOutsideBlock, prefix.index);
        }
        let other = Op::Recompile {
            start: Reg::SCRATCH,
            log: Reg::SCRATCH,
            extent: Extent::Operand,
            cased: prefix.cased,
            place: self.place(prefix.operand),
        };
        let entered = self.traced(Event::Push { block: false }, prefix.index);
        let into = self.ir.add(Node::Into {
            body,
            other,
            entered,
        });
        if self.request.instrument == crate::Instrument::default() {
            return into;
        }
        let attempt = self.attempted(into, prefix.index);
        let matched = self.popped(attempt, false, prefix.index);
        let steps = [
            self.ir.peek(SymbolSet::ELEMENTS),
            self.traced(Event::Match(false), prefix.index),
            Ir::FAIL,
        ];
        let failed = self.ir.sequence(&steps);
        let failed = self.expected(failed, prefix.index);
        let body = self.ir.peek(SymbolSet::of_types(TypeSet::SERIES));
        self.ir.add(Node::Branch {
            body,
            matched,
            failed,
        })
    }
}
