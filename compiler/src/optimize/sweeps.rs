//! Makes a loop that edits every match of some literals one instruction.
//!
//! Each pass of `any [to x change x y]`, `any [change x y | skip]` or `any [thru x insert y]` that edits does so at the
//! next match of `x`, and does nothing else. So after the first, a sweep may do as many of those passes as it likes, if the
//! loop does not count them. The loop stays, for whatever the sweep leaves.

use super::join_literals::text;
use crate::ir::{Ir, Node, NodeId, Sink, Step};
use crate::{Bounds, Class, Count, EditKind, InputKind, Op, Var};

pub(super) fn rewrite(ir: &mut Ir<'_>, id: NodeId) -> NodeId {
    let Node::Repeat {
        bounds:
            Bounds {
                min: Count::Fixed(0..=1),
                max: Count::Endless,
            },
        again: Ir::EMPTY,
        ..
    } = ir.node(id)
    else {
        return id;
    };
    ir.map_children(id, |ir, body| match ir.node(body) {
        Node::Branch {
            body: guard,
            matched,
            failed,
        } if ir.kind != InputKind::Block
            && ir.node(guard) == Node::Step(Step::Op(Op::Guard {})) =>
        {
            let matched = sweeping(ir, matched).unwrap_or(matched);
            ir.add(Node::Branch {
                body: guard,
                matched,
                failed,
            })
        }
        _ => body,
    })
}

/// A pass of the loop, with a sweep after its edit.
fn sweeping(ir: &mut Ir<'_>, pass: NodeId) -> Option<NodeId> {
    match ir.node(pass) {
        Node::Sequence(&[search, editing]) => {
            let Node::Search {
                thru,
                body: target,
                again: Ir::EMPTY,
            } = ir.node(search)
            else {
                return None;
            };
            let edit = match ir.node(editing) {
                Node::Capture(Sink::Edit { kind, value, .. }, edited)
                    if !thru && edited == target =>
                {
                    (kind, value)
                }
                Node::Step(Step::Op(Op::Edit { kind, value, .. })) if thru => (kind, value),
                _ => return None,
            };
            then_sweep(ir, pass, edit, target)
        }
        Node::Choice(&[editing, skip]) => {
            let (Node::Capture(Sink::Edit { kind, value, .. }, target), Node::One(class)) =
                (ir.node(editing), ir.node(skip))
            else {
                return None;
            };
            (*ir.class(class) == Class::all(ir.kind)).then_some(())?;
            let editing = then_sweep(ir, editing, (kind, value), target)?;
            Some(ir.choice(&[editing, skip]))
        }
        _ => None,
    }
}

fn then_sweep(
    ir: &mut Ir<'_>,
    first: NodeId,
    (kind, value): (EditKind, Var),
    target: NodeId,
) -> Option<NodeId> {
    let needles: Option<Vec<_>> = ir
        .alternatives(target)
        .iter()
        .map(|&choice| text(ir, choice))
        .collect();
    let needles = ir
        .arena
        .alloc_slice_copy(&needles.filter(|needles| !needles.is_empty())?);
    let sweep = ir.add(Node::Step(Step::Sweep {
        kind,
        value,
        needles,
    }));
    Some(ir.sequence(&[first, sweep]))
}
