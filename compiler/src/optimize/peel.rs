//! Splits a recursive choice, so that only its nesting alternatives cost a call.
//!
//! In `value: [number | "[" value "]"]` the second alternative becomes a rule of its own. What is left calls nothing
//! but such rules, and takes the place of each call of `value`.

use fxhash::FxHashMap;

use super::bottom_up;
use super::inline::TALLEST;
use crate::ir::Effects;
use crate::ir::{Ir, Node, NodeId, RuleId};

/// The most nodes that peeling one rule may add.
const BUDGET: u32 = 1024;

pub(super) fn run(ir: &mut Ir<'_>, root: RuleId) {
    let order = ir.callees_first(root);
    let mut calls = vec![0u32; ir.rules.len()];
    for &rule in &order {
        ir.for_each_call(ir.rule(rule).body, &mut |callee| {
            calls[callee.0 as usize] += 1
        });
    }
    let mut peeled = FxHashMap::default();
    for rule in order {
        let body = ir.rule(rule).body;
        let (choice, is_scoped) = if let Node::Scope(choice) = ir.node(body) {
            (choice, true)
        } else {
            (body, false)
        };
        let Node::Choice(alternatives) = ir.node(choice) else {
            continue;
        };
        if !(0..alternatives.len())
            .all(|index| can_stand_alone(ir, alternatives[index], &alternatives[index + 1..]))
        {
            continue;
        }
        let flat = alternatives
            .iter()
            .map(|&choice| ir.facts(choice))
            .filter(|facts| !facts.calls);
        let (size, height) = flat.fold((0u32, 0), |(size, height), facts| {
            (size.saturating_add(facts.size), facts.height.max(height))
        });
        if ir.facts(body).calls
            && size > 0
            && size.saturating_mul(calls[rule.0 as usize]) <= BUDGET
            && height < TALLEST
        {
            ir.origin = ir.origin_of(body);
            let split: Vec<_> = alternatives
                .iter()
                .map(|&choice| outline_if_calling(ir, choice))
                .collect();
            let choice = ir.choice(&split);
            ir.rules[rule.0 as usize].body = if is_scoped {
                ir.add(Node::Scope(choice))
            } else {
                choice
            };
            peeled.insert(rule, ir.rule(rule).body);
        }
    }
    if peeled.is_empty() {
        return;
    }
    let mut done = FxHashMap::default();
    for rule in 0..ir.rules.len() {
        if calls
            .get(rule)
            .is_none_or(|&count| count > 0 || rule == root.0 as usize)
        {
            ir.rules[rule].body =
                bottom_up(
                    ir,
                    ir.rules[rule].body,
                    &mut done,
                    &mut |ir, id| match ir.node(id) {
                        Node::Call(callee) => peeled.get(&callee).copied().unwrap_or(id),
                        _ => id,
                    },
                );
        }
    }
}

/// An alternative that makes its whole block fail can do so from a rule of its own, if the later ones would fail too.
fn can_stand_alone(ir: &Ir<'_>, alternative: NodeId, later: &[NodeId]) -> bool {
    let facts = ir.facts(alternative);
    let is_only_hope = || {
        later
            .iter()
            .all(|&other| !ir.facts(other).viable().meets(facts.viable()))
    };
    !(facts.calls && facts.leaves) || !facts.effects.has(Effects::MOVES) && is_only_hope()
}

fn outline_if_calling(ir: &mut Ir<'_>, alternative: NodeId) -> NodeId {
    match *ir.facts(alternative) {
        facts if !facts.calls => alternative,
        facts if !facts.leaves => ir.outline(alternative),
        _ => {
            let scoped = ir.add(Node::Scope(alternative));
            ir.outline(scoped)
        }
    }
}
