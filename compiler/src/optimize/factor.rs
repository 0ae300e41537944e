//! Matches a shared first step once: `a b | a c` becomes `a [b | c]`, and a list of keywords a trie.
//!
//! The step must have no effects, since it now runs fewer times. An alternative moves up to join an earlier one only
//! past alternatives that cannot start as it does, so the order of choice is kept.

use fxhash::FxHashMap;

use crate::ir::{Ir, Node, NodeId, Text};
use crate::{Class, SymbolSet};

const DEEPEST: u32 = 12;

pub(super) fn rewrite(ir: &mut Ir<'_>, id: NodeId) -> NodeId {
    factor(ir, id, 0)
}

fn factor(ir: &mut Ir<'_>, id: NodeId, depth: u32) -> NodeId {
    let Node::Choice(alternatives) = ir.node(id) else {
        return id;
    };
    if depth > DEEPEST || ir.facts(id).leaves || ir.facts(id).height > 4 * DEEPEST {
        return id;
    }
    let mut groups: Vec<(Option<NodeId>, Vec<NodeId>)> = Vec::new();
    // The groups that a later alternative may still join, by first step.
    let mut open: FxHashMap<NodeId, (usize, SymbolSet)> = FxHashMap::default();
    for &alternative in alternatives {
        let head = head(ir, alternative);
        let viable = ir.facts(head.unwrap_or(alternative)).viable();
        open.retain(|&other, (_, symbols)| Some(other) == head || !symbols.meets(viable));
        let group = head.map_or(groups.len(), |head| {
            open.entry(head).or_insert((groups.len(), viable)).0
        });
        match groups.get_mut(group) {
            Some((_, members)) => members.push(alternative),
            None => groups.push((head, vec![alternative])),
        }
    }
    let factored: Vec<_> = groups
        .into_iter()
        .map(|(head, members)| match head.filter(|_| members.len() > 1) {
            Some(head) => {
                let tails: Vec<_> = members.iter().map(|&member| tail(ir, member)).collect();
                let tails = ir.choice(&tails);
                let steps = [head, factor(ir, tails, depth + 1)];
                ir.sequence(&steps)
            }
            None => members[0],
        })
        .collect();
    ir.choice(&factored)
}

/// The first step, or first character, if it may be shared.
fn head(ir: &mut Ir<'_>, alternative: NodeId) -> Option<NodeId> {
    let first = *ir.steps(alternative).first()?;
    match ir.node(first) {
        Node::Literal(text) => Some(ir.one(Class::of_code(text.codes[0], text.caseless))),
        _ => Some(first).filter(|&first| ir.facts(first).is_pure()),
    }
}

fn tail(ir: &mut Ir<'_>, alternative: NodeId) -> NodeId {
    let mut steps = ir.steps(alternative).to_vec();
    steps[0] = match ir.node(steps[0]) {
        Node::Literal(text) => ir.text(Text {
            codes: &text.codes[1..],
            ..text
        }),
        _ => Ir::EMPTY,
    };
    ir.sequence(&steps)
}
