//! Turns searches into scans.
//!
//! A search for literals is one instruction. `any [not x skip]` is a search for `x` that may end at the tail. Any other
//! search with no effects gets a rule of its own, so that the machine can remember where it failed or matched.

use super::join_literals::text;
use crate::ir::{Ir, Node, NodeId};
use crate::{Bounds, Class, Count, InputKind};

pub(super) fn rewrite(ir: &mut Ir<'_>, id: NodeId) -> NodeId {
    match ir.node(id) {
        Node::Search {
            thru,
            body,
            again: Ir::EMPTY,
        } => search(ir, thru, body),
        Node::Repeat {
            bounds:
                Bounds {
                    min: Count::Fixed(min @ 0..=1),
                    max: Count::Endless,
                },
            body,
            again: Ir::EMPTY,
            ..
        } => {
            let &[not, skip] = ir.steps(body) else {
                return id;
            };
            match (ir.node(not), ir.node(skip)) {
                (Node::Not(stop), Node::One(class))
                    if ir.facts(stop).is_pure() && *ir.class(class) == Class::all(ir.kind) =>
                {
                    let ends = [search(ir, false, stop), ir.add(Node::ToEnd)];
                    let steps = [if min == 1 { body } else { Ir::EMPTY }, ir.choice(&ends)];
                    ir.sequence(&steps)
                }
                _ => id,
            }
        }
        _ => id,
    }
}

fn search(ir: &mut Ir<'_>, thru: bool, body: NodeId) -> NodeId {
    if let Node::One(class) = ir.node(body) {
        let others = Class::all(ir.kind).without(ir.class(class));
        let others = ir.add_class(others);
        let stop = if thru {
            body
        } else {
            ir.peek(crate::SymbolSet::ELEMENTS)
        };
        let steps = [ir.add(Node::Span(others)), stop];
        return ir.sequence(&steps);
    }
    let needles: Option<Vec<_>> = ir
        .alternatives(body)
        .iter()
        .map(|&choice| text(ir, choice))
        .collect();
    if let Some(needles) =
        needles.filter(|needles| !needles.is_empty() && ir.kind != InputKind::Block)
    {
        return ir.add(Node::Find {
            thru,
            needles: ir.arena.alloc_slice_copy(&needles),
        });
    }
    let search = ir.add(Node::Search {
        thru,
        body,
        again: Ir::EMPTY,
    });
    if ir.facts(search).is_pure() {
        ir.outline(search)
    } else {
        search
    }
}
