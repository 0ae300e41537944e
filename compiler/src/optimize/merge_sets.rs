//! Merges tests of one element: `a | b` is their union, `not a b` a difference, `ahead a b` an intersection.
//!
//! Such tests have no effects, and all consume the same element.

use crate::Class;
use crate::ir::{Ir, Node, NodeId};

pub(super) fn rewrite(ir: &mut Ir<'_>, id: NodeId) -> NodeId {
    match ir.node(id) {
        Node::Choice(alternatives) => {
            let mut merged = Vec::new();
            for run in alternatives
                .chunk_by(|&left, &right| class(ir, left).and(class(ir, right)).is_some())
                .collect::<Vec<_>>()
            {
                merged.push(if run.len() == 1 {
                    run[0]
                } else {
                    ir.one(Class::union_of(
                        run.iter().filter_map(|&one| class(ir, one)),
                    ))
                });
            }
            ir.choice(&merged)
        }
        Node::Sequence(steps) => {
            let mut merged: Vec<NodeId> = Vec::new();
            for mut step in steps.iter().copied() {
                while let Some(narrowed) =
                    merged.last().and_then(|&before| narrow(ir, before, step))
                {
                    merged.pop();
                    step = ir.one(narrowed);
                }
                merged.push(step);
            }
            ir.sequence(&merged)
        }
        _ => id,
    }
}

fn class<'a>(ir: &'a Ir<'_>, id: NodeId) -> Option<&'a Class> {
    match ir.node(id) {
        Node::One(class) => Some(ir.class(class)),
        _ => None,
    }
}

fn narrow(ir: &Ir<'_>, look: NodeId, step: NodeId) -> Option<Class> {
    match ir.node(look) {
        Node::Not(excluded) => Some(class(ir, step)?.without(class(ir, excluded)?)),
        Node::Ahead(required) => Some(class(ir, step)?.intersection(class(ir, required)?)),
        _ => None,
    }
}
