//! Lowers a syntax tree to the IR, adding guards where assumptions may have broken, and events where asked.

mod actions;
mod atom;
mod events;
mod numbers;
mod prefix;
mod recursion;
mod results;
mod writers;

use rulemill_values::{Id, Slot};

use self::actions::Actions;
use self::writers::{Writers, is_unconditional};
use crate::action::Tables;
use crate::ir::{Effects, Ir, Node, NodeId, RuleId, Step};
use crate::syntax::{Block, Item, Source, Traits, Tree};
use crate::{
    Entry, Environment, Event, Expectation, Extent, InputKind, Instrument, Op, Place, Reg, Request,
    Var,
};

pub use atom::text_of;

pub(crate) struct Lowered {
    pub root: RuleId,
    pub tables: Tables,
    /// For each block, the node of each item. The block's own rule has its number.
    pub items: Vec<Vec<ItemNodes>>,
}

#[derive(Clone)]
pub(crate) struct ItemNodes {
    /// The item from each of its prefixes on, and last its atom.
    pub parts: Vec<NodeId>,
}

struct Lowering<'a, 'ir> {
    ir: &'a mut Ir<'ir>,
    tree: &'a Tree,
    environment: Environment<'a>,
    request: Request,
    writers: &'a Writers<'a>,
    actions: &'a Actions,
    tables: Tables,
    block: &'a Block,
    items: Vec<ItemNodes>,
    /// The alternatives of each block so far, and whether each may give up.
    alternatives: Vec<Vec<(NodeId, bool)>>,
}

pub(crate) fn lower(
    ir: &mut Ir<'_>,
    tree: &Tree,
    environment: Environment<'_>,
    request: Request,
) -> Lowered {
    let mut tables = Tables::default();
    let is_dynamic = |item: &Item| matches!(item.atom, crate::syntax::Atom::Rule(_));
    ir.logs = tree.has_results
        || !request.shallow && tree.blocks.iter().flat_map(Block::items).any(is_dynamic);
    let actions = &Actions::compile(ir, &mut tables, tree, environment, request);
    let variables = rule_variables(tree);
    let holds_rules =
        |&slot: &Slot| Expectation::Rules(true).holds(&environment.heap.words.get(slot), None);
    let is_open = request.kind == InputKind::Block
        || actions.assign_rules()
        || variables.iter().any(holds_rules);
    let writers = Writers::find(tree, is_open, actions);
    tables
        .assumptions
        .slots
        .extend(tree.assumed.iter().map(|slot| slot.0));
    if !writers.open {
        tables.assumptions.entry.extend(
            variables
                .iter()
                .map(|slot| (slot.0, Expectation::Rules(false))),
        );
    }
    for _ in &tree.blocks {
        ir.add_rule(Ir::EMPTY);
    }
    let (writers, block) = (&writers, &tree.blocks[0]);
    let mut lowering = Lowering {
        ir,
        tree,
        environment,
        request,
        writers,
        actions,
        tables,
        block,
        items: Vec::new(),
        alternatives: Vec::new(),
    };
    let mut items = Vec::new();
    for (number, block) in tree.blocks.iter().enumerate() {
        lowering.block = block;
        lowering.assume(block.series.id);
        let body = lowering.block(if number == 0 {
            request.entry
        } else {
            Entry::Block
        });
        lowering.ir.rules[number].body = body;
        items.push(std::mem::take(&mut lowering.items));
    }
    lowering.left_recursion();
    Lowered {
        root: RuleId(0),
        tables: lowering.tables,
        items,
    }
}

/// The variable words that stand as rules.
fn rule_variables(tree: &Tree) -> Vec<Slot> {
    let expectations = tree
        .blocks
        .iter()
        .flat_map(Block::items)
        .flat_map(|item| &item.expectations);
    let mut slots: Vec<_> = expectations.map(|&(_, slot, _)| slot).collect();
    slots.sort_unstable();
    slots.dedup();
    slots
}

impl Lowering<'_, '_> {
    fn assume(&mut self, object: Id) {
        self.tables.assumptions.objects.push(object.0);
    }

    fn var(&mut self, source: Source) -> Var {
        actions::var_of(&mut self.tables, source)
    }

    fn place(&self, index: u32) -> Place {
        self.block.place(index)
    }

    fn block(&mut self, entry: Entry) -> NodeId {
        let block = self.block;
        let mut alternatives = Vec::new();
        let mut written = false;
        let mut may_have_given_up = false;
        for (number, alternative) in block.alternatives.iter().enumerate() {
            let start = alternative
                .items
                .first()
                .map_or(alternative.end, |item| item.index);
            let mut steps = Vec::new();
            if number > 0 && entry == Entry::Rest {
                steps.push(self.ir.op(Op::Rewind {}));
            }
            if number > 0 && self.request.instrument.attempts {
                steps.push(self.event(Event::Retry, start));
            }
            // A guard before one alternative covers all the later ones.
            let mut stale = std::mem::take(&mut written) || block.is_operand && self.writers.open;
            for (position, item) in alternative.items.iter().enumerate() {
                let guarded = stale && (position == 0 || !is_unconditional(item));
                stale &= !guarded;
                let is_entry = entry.is_resumed() && number == 0 && position == 0;
                steps.push(self.guard_item(item, guarded, is_entry, entry));
                steps.push(if entry == Entry::Operand {
                    Ir::EMPTY
                } else {
                    self.traced(Event::Fetch, item.index)
                });
                steps.push(self.item(item, entry != Entry::Operand));
                stale |= self.writers.of_item(item).ever;
            }
            written = self.writers.of_items(&alternative.items).before_failing;
            if number + 1 < block.alternatives.len() {
                steps.push(self.traced(Event::Fetch, alternative.end));
            }
            self.ir.origin = Some(self.place(start));
            let mut body = self.ir.sequence(&steps);
            let gives_up = self
                .traits_of_items(&alternative.items)
                .has(Traits::GIVES_UP);
            may_have_given_up |= gives_up;
            // The guard goes on the way from the failure, so that the next symbol alone can choose an alternative.
            let next = block
                .alternatives
                .get(number + 1)
                .and_then(|next| next.items.first());
            if let Some(next) = next.filter(|_| {
                written && entry != Entry::Rest && self.request.instrument == Instrument::default()
            }) {
                written = false;
                let guard = self.ir.op(Op::Guard {});
                let steps = [
                    self.proceed_if(may_have_given_up),
                    self.unless_holds(guard, next.index, entry),
                    Ir::FAIL,
                ];
                let failed = self.ir.sequence(&steps);
                body = self.ir.add(Node::Recovering { body, failed });
            }
            alternatives.push((body, gives_up));
        }
        self.ir.origin = Some(self.place(block.series.index));
        let mut body = self.choice(&alternatives);
        self.alternatives.push(alternatives);
        if self.ir.facts(body).leaves {
            body = self.ir.add(Node::Scope(body));
        }
        self.framed_block(body, entry)
    }

    /// A choice that tries no further alternative once one has given up.
    fn choice(&mut self, alternatives: &[(NodeId, bool)]) -> NodeId {
        let mut may_have_given_up = false;
        let mut checked = Vec::new();
        for &(alternative, gives_up) in alternatives {
            let steps = [self.proceed_if(may_have_given_up), alternative];
            checked.push(self.ir.sequence(&steps));
            may_have_given_up |= gives_up;
        }
        self.ir.choice(&checked)
    }

    /// What hands the rest of the block to freshly compiled code, unless the item still reads as it did.
    fn guard_item(&mut self, item: &Item, stale: bool, is_entry: bool, entry: Entry) -> NodeId {
        if is_entry {
            let expectations = item
                .expectations
                .iter()
                .map(|&(_, slot, expectation)| (slot.0, expectation));
            self.tables.assumptions.entry.extend(expectations);
            return Ir::EMPTY;
        }
        self.ir.origin = Some(self.place(item.index));
        let checks = self.checks(item, item.index, stale);
        if checks == Ir::EMPTY {
            checks
        } else {
            self.unless_holds(checks, item.index, entry)
        }
    }

    /// Runs the checks, and if they fail the block from `index` on, compiled afresh.
    fn unless_holds(&mut self, checks: NodeId, index: u32, entry: Entry) -> NodeId {
        let extent = match entry {
            _ if self.block.is_operand => Extent::Operand,
            Entry::Rest => Extent::RestAgain,
            _ => Extent::Rest,
        };
        let body = self.recompile(index, extent, self.block.cased);
        let [matched, failed] = [true, false].map(|matched| self.ir.add(Node::Leave { matched }));
        let failed = self.ir.add(Node::Branch {
            body,
            matched,
            failed,
        });
        self.ir.add(Node::Branch {
            body: checks,
            matched: Ir::EMPTY,
            failed,
        })
    }

    /// Tests of what the item takes for granted from the value at `index` on.
    fn checks(&mut self, item: &Item, index: u32, stale: bool) -> NodeId {
        let mut checks = Vec::from_iter(stale.then(|| self.ir.op(Op::Guard {})));
        for &(_, slot, expectation) in item
            .expectations
            .iter()
            .filter(|expected| expected.0 >= index)
        {
            checks.push(self.ir.op(Op::Expect {
                expectation,
                word: Var::word(slot),
            }));
        }
        self.ir.sequence(&checks)
    }

    fn recompile(&mut self, index: u32, extent: Extent, cased: bool) -> NodeId {
        // Where no variable can hold new rules, the same rules run, only grouped otherwise.
        let effects = match (self.writers.open || self.tree.signals, self.tree.seeks) {
            (true, _) => Effects::ALL,
            (false, true) => Effects::VISIBLE | Effects::MOVES,
            (false, false) => Effects::VISIBLE,
        };
        let op = Op::Recompile {
            start: Reg::SCRATCH,
            log: Reg::SCRATCH,
            extent,
            cased,
            place: self.place(index),
        };
        self.ir.add(Node::Step(Step::Recompile(op, effects)))
    }
}
