//! Finds the rules that begin with themselves.

use petgraph::graph::DiGraph;
use rulemill_values::Heap;

use super::{Alternative, Analysis, Atom, Operation, Traits, Tree};
use crate::{Count, InputKind, Place};

/// How a block is left-recursive.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Recursion {
    /// It is not, or only a rule that it is written in is.
    #[default]
    None,
    /// This many alternatives begin with the rule itself, and the rest, which follow them, never reach it there.
    Direct(usize),
    /// In any other way.
    General,
    /// It reaches an effect that cannot be repeated, so that it is an error. The place is where it calls the next.
    Refused(Place),
}

/// The blocks that an alternative calls at the position where it began, each with the index of the call.
fn first_calls(choice: &Alternative, is_empty: impl Fn(&super::Item) -> bool) -> Vec<(usize, u32)> {
    let moves = |operation| match operation {
        Operation::Repeat { bounds, .. } => bounds.max == Count::Fixed(0),
        _ => operation == Operation::Into,
    };
    let mut calls = Vec::new();
    for item in &choice.items {
        if let (Atom::Block(callee), false) = (
            item.atom,
            item.prefixes.iter().any(|prefix| moves(prefix.operation)),
        ) {
            calls.push((callee, item.atom_index));
        }
        if !is_empty(item) {
            break;
        }
    }
    calls
}

impl Recursion {
    /// The recursion of each block.
    pub(super) fn find(
        tree: &Tree,
        analysis: &Analysis,
        heap: &Heap,
        kind: InputKind,
    ) -> Vec<Recursion> {
        let calls = |choice| {
            first_calls(choice, |item| {
                analysis.of_part(item, 0, heap, kind).has(Traits::EMPTY)
            })
        };
        let mut graph = DiGraph::<(), ()>::new();
        let nodes: Vec<_> = tree.blocks.iter().map(|_| graph.add_node(())).collect();
        for (block, &caller) in tree.blocks.iter().zip(&nodes) {
            for (callee, _) in block.alternatives.iter().flat_map(calls) {
                graph.add_edge(caller, nodes[callee], ());
            }
        }
        let mut found = vec![Recursion::None; nodes.len()];
        for cycle in petgraph::algo::kosaraju_scc(&graph) {
            if cycle.len() == 1 && !graph.contains_edge(cycle[0], cycle[0]) {
                continue;
            }
            let members: fxhash::FxHashSet<_> = cycle.iter().map(|node| node.index()).collect();
            let inner_call = |choice| {
                calls(choice)
                    .into_iter()
                    .find(|(callee, _)| members.contains(callee))
            };
            let named: Vec<_> = members
                .iter()
                .copied()
                .filter(|&it| tree.blocks[it].name.is_some())
                .collect();
            for &number in &named {
                let (block, traits) = (&tree.blocks[number], analysis.of_block(number));
                let leading = block
                    .alternatives
                    .iter()
                    .take_while(|choice| begins_with(tree, choice, number))
                    .count();
                let has_plain_base = block.alternatives[leading..]
                    .iter()
                    .all(|choice| inner_call(choice).is_none());
                found[number] = if traits.has(Traits::ACTS) {
                    let call = block.alternatives.iter().find_map(inner_call);
                    Recursion::Refused(
                        block.place(call.map_or(block.series.index, |(_, index)| index)),
                    )
                } else if named.len() == 1 && has_plain_base && !traits.has(Traits::EMPTY) {
                    Recursion::Direct(leading)
                } else {
                    Recursion::General
                };
            }
        }
        found
    }
}

/// Whether the first thing that an alternative does is to call `rule`, and it fails if that does.
fn begins_with<'a>(tree: &'a Tree, mut choice: &'a Alternative, rule: usize) -> bool {
    const DEEPEST: usize = 8;
    for _ in 0..DEEPEST {
        let Some(item) = choice.items.first() else {
            return false;
        };
        let only_yields = item.prefixes.iter().all(|prefix| {
            use Operation::{Compute, Constant, Convert, Field, Object};
            matches!(
                prefix.operation,
                Object(_) | Field(_) | Convert(_) | Constant(_) | Compute(_)
            )
        });
        match item.atom {
            Atom::Block(callee) if only_yields && callee == rule => return true,
            Atom::Block(callee)
                if only_yields && let [only] = &tree.blocks[callee].alternatives[..] =>
            {
                choice = only
            }
            _ => return false,
        }
    }
    false
}
