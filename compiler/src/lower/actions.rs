//! The parens of a tree, compiled before its rules, since what they may write decides where those need guards.

use fxhash::{FxHashMap, FxHashSet};
use rulemill_values::{Heap, Purpose};

use crate::action::{self, Hazards, Tables, Want, WordUse};
use crate::ir::{Action, Effects, Ir, NodeId};
use crate::syntax::{Atom, Block, Item, Operation, Paren, Source, Tree, field_tag, words_in};
use crate::{Constant, Environment, InputKind, Op, Pass, Request, Var};

pub(super) struct Actions {
    compiled: FxHashMap<(Paren, Want), (NodeId, Hazards)>,
}

/// The operand for a value.
pub(super) fn var_of(tables: &mut Tables, source: Source) -> Var {
    match source {
        Source::Written(place) => tables.constant(Constant::Written(place)),
        Source::Slot(slot) => Var::word(rulemill_values::Slot(slot)),
    }
}

/// The paren that an item's atom runs, and what it wants of that.
fn of_atom(item: &Item) -> Option<(Paren, Want)> {
    let is_kept = item
        .prefixes
        .last()
        .is_some_and(|prefix| matches!(prefix.operation, Operation::Keep { .. }));
    match item.atom {
        Atom::Action(paren) => Some((paren, if is_kept { Want::Result } else { Want::Effects })),
        Atom::If(paren) => Some((paren, Want::Condition)),
        Atom::Edit(_, paren) => Some((paren?, Want::Result)),
        _ => None,
    }
}

fn of_prefix(operation: Operation) -> Option<(Paren, Want)> {
    match operation {
        Operation::Edit(_, paren) => Some((paren?, Want::Result)),
        Operation::Compute(paren) => Some((paren, Want::Value)),
        _ => None,
    }
}

/// Whether a word may change while the rules run, by anything but the code of `as`.
fn has_state(tree: &Tree) -> bool {
    let assigns = |item: &Item| {
        let captures = item
            .prefixes
            .iter()
            .any(|prefix| matches!(prefix.operation, Operation::Mark(_) | Operation::Edit(..)));
        captures || of_atom(item).is_some() || matches!(item.atom, Atom::Mark(_) | Atom::Rule(_))
    };
    !tree.outputs.is_empty() || tree.blocks.iter().flat_map(Block::items).any(assigns)
}

/// Gives the fields that a paren reads to their words.
fn load_fields(ir: &mut Ir<'_>, heap: &Heap, paren: Paren) -> Vec<NodeId> {
    let words = paren
        .series
        .into_iter()
        .flat_map(|code| words_in(heap, code));
    let mut slots: Vec<_> = words
        .map(|(_, word)| word.slot)
        .filter(|&it| heap.purpose(it) == Purpose::Record)
        .collect();
    slots.sort_unstable();
    slots.dedup();
    slots
        .into_iter()
        .map(|slot| {
            ir.op(Op::LoadField {
                word: Var::word(slot),
                field: field_tag(heap, slot),
            })
        })
        .collect()
}

impl Actions {
    pub fn compile(
        ir: &mut Ir<'_>,
        tables: &mut Tables,
        tree: &Tree,
        environment: Environment<'_>,
        request: Request,
    ) -> Actions {
        let mut compiled = FxHashMap::default();
        if !tree.acts {
            return Actions { compiled };
        }
        let assumed: FxHashSet<_> = tree.assumed.iter().copied().collect();
        let word_use = |slot| {
            let assigned = tree.variables.visibly(slot);
            WordUse {
                is_assumed: assumed.contains(&slot),
                is_variable: assigned.is_some(),
                is_captured: assigned.is_some_and(|it| it.by_set || it.by_copy || it.by_mark),
                may_get_function: assigned.is_some_and(|it| it.by_set)
                    && request.kind == InputKind::Block,
            }
        };
        let is_inlined = |series: &rulemill_values::Series| {
            (request.passes.has(Pass::Formulas) || request.shallow)
                && !environment.heap.is_volatile(series.id)
        };
        let is_stateless = tree.has_results && !has_state(tree);
        for block in &tree.blocks {
            for item in Block::items(block) {
                ir.origin = Some(block.place(item.atom_index));
                for (paren, want) in of_atom(item).into_iter().chain(
                    item.prefixes
                        .iter()
                        .filter_map(|it| of_prefix(it.operation)),
                ) {
                    compiled.entry((paren, want)).or_insert_with(|| {
                        let operand = (
                            var_of(tables, paren.source),
                            paren.series.filter(is_inlined),
                        );
                        let (fragment, hazards) =
                            action::compile_action(environment, &word_use, tables, operand, want);
                        let effects = match want {
                            Want::Value if is_stateless => Effects::LOGS,
                            _ if hazards.writes && want != Want::Value => {
                                Effects::VISIBLE | Effects::MOVES
                            }
                            _ => Effects::VISIBLE,
                        };
                        let mut steps = if ir.logs {
                            load_fields(ir, environment.heap, paren)
                        } else {
                            Vec::new()
                        };
                        steps.push(ir.add_action(Action {
                            fragment,
                            effects,
                            can_fail: want == Want::Condition,
                        }));
                        (
                            ir.sequence(&steps),
                            if want == Want::Value {
                                Hazards::default()
                            } else {
                                hazards
                            },
                        )
                    });
                }
            }
        }
        Actions { compiled }
    }

    pub fn node(&self, paren: Paren, want: Want) -> NodeId {
        self.compiled
            .get(&(paren, want))
            .map_or(Ir::EMPTY, |compiled| compiled.0)
    }

    /// Whether the paren that is an item's atom may break an assumption.
    pub fn writes(&self, item: &Item) -> bool {
        of_atom(item)
            .and_then(|key| self.compiled.get(&key))
            .is_none_or(|compiled| compiled.1.writes)
    }

    /// Whether any may put a block or a paren in a word.
    pub fn assign_rules(&self) -> bool {
        self.compiled
            .values()
            .any(|compiled| compiled.1.assigns_rules)
    }
}
