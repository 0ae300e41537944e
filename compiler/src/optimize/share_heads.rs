//! Matches once a rule that neighbouring alternatives begin with, inside their results.
//!
//! `object [left: term "+" right: sum] | term` then costs one `term`, where it would double the work at each level.

use crate::ir::{Effects, Ir, Node, NodeId};

pub(super) fn rewrite(ir: &mut Ir<'_>, id: NodeId) -> NodeId {
    let Node::Choice(mut rest) = ir.node(id) else {
        return id;
    };
    if !ir.facts(id).logs() || ir.facts(id).is_anchored || ir.facts(id).leaves {
        return id;
    }
    let mut alternatives = Vec::new();
    while let [first, others @ ..] = rest {
        let Some(head) = others
            .first()
            .and_then(|&second| shared_head(ir, *first, second))
        else {
            alternatives.push(*first);
            rest = others;
            continue;
        };
        let group;
        (group, rest) = rest.split_at(
            rest.iter()
                .take_while(|&&it| ir.spine(it).contains(&head))
                .count(),
        );
        let tails: Vec<_> = group
            .iter()
            .map(|&alternative| ir.after_head(alternative, head))
            .collect();
        let steps = [head, ir.choice(&tails)];
        let body = ir.sequence(&steps);
        alternatives.push(ir.add(Node::Anchor(body)));
    }
    ir.choice(&alternatives)
}

/// The largest call that both begin with, if it does nothing but yield.
fn shared_head(ir: &Ir<'_>, first: NodeId, second: NodeId) -> Option<NodeId> {
    let (spine, other_spine) = (ir.spine(first), ir.spine(second));
    spine.into_iter().find(|&node| {
        matches!(ir.node(node), Node::Call(_))
            && ir.facts(node).has_only(Effects::LOGS)
            && other_spine.contains(&node)
    })
}
