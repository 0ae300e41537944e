//! Rules that never get their turn: one before them matches wherever they would.

use super::{Lint, Linter};
use crate::ir::Effects;
use crate::ir::{Ir, Node, NodeId, Step};
use crate::lower::ItemNodes;
use crate::syntax::{Block, Operation};
use crate::{Class, Count, Op};

/// How many pieces of a rule are compared, and how many alternatives with each other.
const LONGEST: usize = 64;
const WIDEST: usize = 1024;

/// One of the things that a rule matches in turn.
#[derive(PartialEq)]
enum Piece {
    Element(Class),
    /// Any number of these, or a search that cannot fail.
    More(NodeId),
    Other(NodeId),
}

impl Linter<'_, '_> {
    pub(super) fn shadows(&mut self, block: &Block, mut nodes: &[ItemNodes], is_ordered: bool) {
        let mut earlier: Vec<Vec<Piece>> = Vec::new();
        for choice in block.alternatives.iter().take(WIDEST) {
            let own = nodes.split_off(..choice.items.len()).unwrap_or_default();
            let start = |nodes: &[ItemNodes]| {
                self.pieces(nodes.iter().map(|nodes| nodes.parts[0]).collect())
            };
            let pieces = start(own);
            let hider = earlier
                .iter()
                .position(|earlier| is_ordered && self.covers(earlier, &pieces));
            let is_greedy = |&index: &usize| {
                let (item, rest) = (
                    &choice.items[index],
                    start(&own[index + 1..own.len().min(index + LONGEST)]),
                );
                let is_loop = |operation| matches!(operation, Operation::Repeat { bounds, .. } if bounds.max == Count::Endless);
                let is_capture = |operation| {
                    use Operation::{Compute, Constant, Convert, Copy, Field, Keep, Set};
                    matches!(
                        operation,
                        Set(_)
                            | Copy(_)
                            | Keep { .. }
                            | Field(_)
                            | Convert(_)
                            | Constant(_)
                            | Compute(_)
                    )
                };
                let depth = item
                    .prefixes
                    .iter()
                    .take_while(|prefix| is_capture(prefix.operation))
                    .count();
                item.prefixes
                    .get(depth)
                    .is_some_and(|prefix| is_loop(prefix.operation))
                    && {
                        let body = own[index].parts[depth + 1];
                        self.ir.facts(body).advances()
                            && self.covers(&self.pieces(vec![body]), &rest)
                    }
            };
            for index in (0..own.len()).filter(is_greedy).collect::<Vec<_>>() {
                let (place, next) = (
                    block.place(choice.items[index].index),
                    block.place(choice.items[index + 1].atom_index),
                );
                let message = format!(
                    "this loop consumes what `{}` needs, and never gives it back",
                    self.text(next)
                );
                self.report(
                    Lint::GreedyLoop,
                    place,
                    false,
                    message,
                    "stop it with `not`, as in `any [not \"x\" skip] \"x\"`, or use `to`",
                );
            }
            if let Some((hider, first)) = hider.zip(choice.items.first()) {
                let message = format!(
                    "this alternative is never used: alternative {} matches wherever it would",
                    hider + 1
                );
                self.report(
                    Lint::HiddenAlternative,
                    block.place(first.index),
                    false,
                    message,
                    "put the longer alternative first, or remove this one",
                );
            }
            earlier.push(pieces);
        }
    }

    /// What a sequence must match, as far as that can be spelt out.
    fn pieces(&self, mut unread: Vec<NodeId>) -> Vec<Piece> {
        let (ir, mut pieces) = (self.ir, Vec::new());
        unread.reverse();
        for _ in 0..4 * LONGEST {
            let Some(id) = unread.pop() else {
                return pieces;
            };
            match ir.node(id) {
                Node::Recovering { body, .. } => unread.push(body),
                Node::Empty | Node::Step(Step::Op(Op::MarkWord { .. })) => {}
                Node::Step(Step::Action(action))
                    if unread.is_empty() && !ir.action(action).can_fail => {}
                Node::One(class) => pieces.push(Piece::Element(ir.class(class).clone())),
                Node::Literal(text) => pieces.extend(
                    text.codes
                        .iter()
                        .map(|&code| Piece::Element(Class::of_code(code, text.caseless))),
                ),
                Node::Search { body, .. }
                    if ir.facts(body).is_pure() && self.matches_tail(body) =>
                {
                    pieces.push(Piece::More(id))
                }
                Node::Word(..) | Node::Value(..) => pieces.push(Piece::Other(id)),
                Node::Sequence(steps) => unread.extend(steps.iter().rev()),
                Node::Capture(_, body) if !ir.facts(id).effects.has(Effects::MOVES) => {
                    unread.push(body)
                }
                // A conversion that may fail is one more thing that must match.
                Node::Yield(yielding, body) if yielding.product.can_fail(ir.kind) => {
                    unread.extend([Ir::FAIL, body])
                }
                Node::Yield(_, body) | Node::Anchor(body) => unread.push(body),
                Node::Call(rule)
                    if !matches!(
                        ir.node(ir.rule(rule).body),
                        Node::Choice(_) | Node::Scope(_)
                    ) =>
                {
                    unread.push(ir.rule(rule).body)
                }
                Node::Repeat { bounds, body, .. }
                    if matches!(
                        (bounds.min, bounds.max),
                        (Count::Fixed(0 | 1), Count::Endless)
                    ) && ir.facts(body).is_pure() =>
                {
                    if bounds.min == Count::Fixed(1) {
                        pieces.push(self.single(body));
                    }
                    pieces.push(Piece::More(body));
                }
                _ => pieces.push(self.single(id)),
            }
        }
        pieces.push(Piece::Other(Ir::FAIL));
        pieces
    }

    /// A node as one piece: an element if it is a choice of elements.
    fn single(&self, id: NodeId) -> Piece {
        let class = |&choice: &NodeId| {
            if let Node::One(class) = self.ir.node(choice) {
                Some(self.ir.class(class))
            } else {
                None
            }
        };
        let classes: Option<Vec<_>> = self.choices(id).iter().map(class).collect();
        classes
            .filter(|classes| !classes.is_empty())
            .map_or(Piece::Other(id), |classes| {
                Piece::Element(Class::union_of(classes))
            })
    }

    /// Whether `first` matches wherever `second` does.
    fn covers(&self, first: &[Piece], second: &[Piece]) -> bool {
        let may_fail = |piece: &Piece| match *piece {
            Piece::Element(_) => true,
            Piece::More(_) => false,
            Piece::Other(id) => self.ir.facts(id).can_fail || self.ir.facts(id).leaves,
        };
        let needed = &first[..first.iter().rposition(may_fail).map_or(0, |last| last + 1)];
        needed.len() <= second.len()
            && needed.iter().zip(second).all(|pair| match pair {
                (Piece::Element(wide), Piece::Element(narrow)) => {
                    self.usual(narrow).without(wide) == Class::default()
                }
                (&Piece::Other(one), &Piece::Other(other)) => {
                    one != Ir::FAIL && self.is_same(one, other)
                }
                (one, other) => one == other,
            })
    }

    /// A class without `ı` and `ſ`, which ignoring case adds to `i` and `s`.
    fn usual(&self, class: &Class) -> Class {
        let rest = class.without(&Class::union_of(
            &[0x131, 0x17F].map(|code| Class::of_code(code, false)),
        ));
        if rest == Class::default() {
            class.clone()
        } else {
            rest
        }
    }

    fn is_same(&self, one: NodeId, other: NodeId) -> bool {
        let written = |id: NodeId| match self.ir.node(id) {
            Node::Word(_, Op::Word { word: value, .. })
            | Node::Value(_, Op::Value { value, .. }) => {
                Some(self.values.value_of(value, self.heap))
            }
            _ => None,
        };
        match written(one).zip(written(other)) {
            Some((one, other)) => self
                .heap
                .equal(one, other, rulemill_values::Equality::Strict),
            None => one == other && self.ir.facts(one).is_pure(),
        }
    }
}
