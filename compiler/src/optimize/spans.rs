//! Turns loops over one element into scans.
//!
//! `any set` is a span and `n skip` one step. `any [some set | other]` becomes `span any [other span]`: the passes over
//! the set are the same, provided that `other` always advances and cannot stop the loop.

use crate::ir::Effects;
use crate::ir::{ClassNumber, Ir, Node, NodeId};
use crate::{Bounds, Class, Count};

/// The most passes over one element that are written out.
const UNROLLED: i32 = 8;

pub(super) fn rewrite(ir: &mut Ir<'_>, id: NodeId) -> NodeId {
    let Node::Repeat {
        bounds: Bounds { min, max },
        body,
        again: Ir::EMPTY,
        ..
    } = ir.node(id)
    else {
        return id;
    };
    match (ir.node(body), min, max) {
        (Node::One(class), Count::Fixed(2..) | Count::Slot(_), _)
            if min == max && *ir.class(class) == Class::all(ir.kind) =>
        {
            ir.add(Node::Skip(min))
        }
        (Node::One(class), Count::Fixed(least @ 0..=UNROLLED), Count::Endless) => {
            let mut steps = vec![body; least as usize];
            steps.push(ir.add(Node::Span(class)));
            ir.sequence(&steps)
        }
        (Node::One(_), Count::Fixed(least @ 0..), Count::Fixed(most @ 2..=UNROLLED))
            if least <= most =>
        {
            let optional = (least..most).fold(Ir::EMPTY, |rest, _| {
                let pass = ir.sequence(&[body, rest]);
                ir.repeat(0, Count::Fixed(1), pass)
            });
            ir.sequence(&[&vec![body; least as usize][..], &[optional]].concat())
        }
        (Node::Choice(alternatives), Count::Fixed(0), Count::Endless) => {
            hoist(ir, body, alternatives).unwrap_or(id)
        }
        _ => id,
    }
}

/// The set, if the node is one element of it or a run of one or more.
fn run_class(ir: &Ir<'_>, id: NodeId) -> Option<ClassNumber> {
    match *ir
        .steps(id)
        .iter()
        .take(3)
        .map(|&step| ir.node(step))
        .collect::<Vec<_>>()
    {
        [Node::One(class)] => Some(class),
        [Node::One(class), Node::Span(same)] if class == same => Some(class),
        _ => None,
    }
}

fn hoist(ir: &mut Ir<'_>, body: NodeId, alternatives: &[NodeId]) -> Option<NodeId> {
    let (place, class) = alternatives
        .iter()
        .enumerate()
        .find_map(|(place, &choice)| Some((place, run_class(ir, choice)?)))?;
    let symbols = ir.facts(alternatives[place]).first;
    let overtakes = alternatives[..place]
        .iter()
        .any(|&earlier| ir.facts(earlier).viable().meets(symbols));
    if overtakes || !ir.facts(body).advances() || ir.facts(body).effects.has(Effects::SIGNALS) {
        return None;
    }
    let span = ir.add(Node::Span(class));
    let others = ir.choice(&[&alternatives[..place], &alternatives[place + 1..]].concat());
    let pass = ir.sequence(&[others, span]);
    let steps = [span, ir.repeat(0, Count::Endless, pass)];
    Some(ir.sequence(&steps))
}
