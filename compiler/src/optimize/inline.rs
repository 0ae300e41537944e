//! Replaces a call with the rule's body, where that is small or has no other caller.
//!
//! A call has no meaning beyond its body's, so this is always safe. Callees are done first; in a cycle, the call of the
//! rule that is not yet done stays.

use fxhash::FxHashMap;

use super::bottom_up;
use crate::ir::{Ir, Node, RuleId};

const SMALL: u32 = 64;
/// Bounds the copying that flattens nested sequences.
const LARGE: u32 = 2048;
pub(super) const TALLEST: u32 = 24;

pub(super) fn run(ir: &mut Ir<'_>, root: RuleId) {
    let order = ir.callees_first(root);
    let mut calls = vec![0; ir.rules.len()];
    for &rule in &order {
        ir.for_each_call(ir.rule(rule).body, &mut |callee| {
            calls[callee.0 as usize] += 1
        });
    }
    let mut bodies = vec![None; ir.rules.len()];
    for rule in order {
        let body = bottom_up(
            ir,
            ir.rule(rule).body,
            &mut FxHashMap::default(),
            &mut |ir, id| match ir.node(id) {
                Node::Call(callee) => bodies[callee.0 as usize].unwrap_or(id),
                _ => id,
            },
        );
        ir.rules[rule.0 as usize].body = body;
        let mut recursive = false;
        ir.for_each_call(body, &mut |callee| recursive |= callee == rule);
        let largest = if calls[rule.0 as usize] == 1 {
            LARGE
        } else {
            SMALL
        };
        if !recursive && ir.facts(body).size <= largest && ir.facts(body).height <= TALLEST {
            bodies[rule.0 as usize] = Some(body);
        }
    }
}
