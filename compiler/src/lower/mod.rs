//! Lowers a syntax tree to the IR, adding guards where assumptions may have broken, and events where asked.

mod atom;
mod events;
mod prefix;

use rulemill_values::{Id, Slot};

use crate::facts::Effects;
use crate::ir::{Ir, Node, NodeId, RuleId, Step};
use crate::syntax::{self, Atom, Block, Item, Paren, Tree, Writers};
use crate::{Assumptions, Chore, Entry, Environment, Event, Expectation, InputKind, Op, Pass, Place, Request, Resume};

pub use atom::text_of;

pub(crate) struct Lowered {
    pub root: RuleId,
    pub assumptions: Assumptions,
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
    assumptions: Assumptions,
    block: &'a Block,
    items: Vec<ItemNodes>,
}

pub(crate) fn lower(ir: &mut Ir<'_>, tree: &Tree, environment: Environment<'_>, request: Request) -> Lowered {
    let is_formula = |paren: Paren| formulas(environment, tree, request, paren).is_some();
    let variables = rule_variables(environment, tree, request);
    let holds_rules = |&slot: &Slot| Expectation::Rules(true).holds(&environment.heap.words.get(slot), None);
    let writers =
        Writers::find(tree, request.kind == InputKind::Block || variables.iter().any(holds_rules), &is_formula);
    let assumptions = Assumptions {
        slots: tree.assumed.iter().map(|slot| slot.0).collect(),
        objects: Vec::new(),
        entry: variables.iter().filter(|_| !writers.open).map(|slot| (slot.0, Expectation::Rules(false))).collect(),
    };
    for _ in &tree.blocks {
        ir.add_rule(Ir::EMPTY);
    }
    let (writers, block) = (&writers, &tree.blocks[0]);
    let mut lowering = Lowering { ir, tree, environment, request, writers, assumptions, block, items: Vec::new() };
    let mut items = Vec::new();
    for (number, block) in tree.blocks.iter().enumerate() {
        lowering.block = block;
        lowering.assume(block.series.id);
        let body = lowering.block(if number == 0 { request.entry } else { Entry::Block });
        lowering.ir.rules[number].body = body;
        items.push(std::mem::take(&mut lowering.items));
    }
    let mut assumptions = lowering.assumptions;
    for list in [&mut assumptions.slots, &mut assumptions.objects] {
        list.sort_unstable();
        list.dedup();
    }
    Lowered { root: RuleId(0), assumptions, items }
}

/// The variable words that stand as rules, and those that a formula may hand on to them.
fn rule_variables(environment: Environment<'_>, tree: &Tree, request: Request) -> Vec<Slot> {
    let mut slots = Vec::new();
    for item in tree.blocks.iter().flat_map(Block::items) {
        slots.extend(item.expectations.iter().map(|&(_, slot, _)| slot));
        if let Atom::Action(paren) | Atom::If(paren) = item.atom {
            let statements = formulas(environment, tree, request, paren).into_iter().flat_map(|found| found.statements);
            slots.extend(statements.filter_map(|(_, formula)| formula.copied().map(Slot)));
        }
    }
    slots.sort_unstable();
    slots.dedup();
    slots
}

fn formulas(environment: Environment<'_>, tree: &Tree, request: Request, paren: Paren) -> Option<syntax::Formulas> {
    syntax::formulas(environment, &tree.variables, paren.series.filter(|_| request.passes.has(Pass::Formulas))?)
}

impl Lowering<'_, '_> {
    fn assume(&mut self, object: Id) {
        self.assumptions.objects.push(object.0);
    }

    fn place(&self, index: u32) -> Place {
        self.block.place(index)
    }

    fn block(&mut self, entry: Entry) -> NodeId {
        let block = self.block;
        let mut alternatives = Vec::new();
        let mut written = false;
        for (number, alternative) in block.alternatives.iter().enumerate() {
            let start = alternative.items.first().map_or(alternative.end, |item| item.index);
            let mut steps = Vec::new();
            if number > 0 && entry == Entry::Rest {
                steps.push(self.ir.chore(Chore::Rewind));
            }
            if number > 0 && self.request.instrument.attempts {
                steps.push(self.event(Event::Retry, start));
            }
            // A guard before one alternative covers all the later ones.
            let mut stale = std::mem::take(&mut written);
            for (position, item) in alternative.items.iter().enumerate() {
                let guarded = stale && (position == 0 || self.needs_guard(item));
                stale &= !guarded;
                let is_entry = entry.is_resumed() && number == 0 && position == 0;
                steps.push(self.guard_item(item, guarded, is_entry, entry));
                steps.push(if entry == Entry::Operand { Ir::EMPTY } else { self.traced(Event::Fetch, item.index) });
                steps.push(self.item(item, entry != Entry::Operand));
                stale |= self.writers.of_item(item).ever;
            }
            written = self.writers.of_items(&alternative.items).before_failing;
            if number + 1 < block.alternatives.len() {
                steps.push(self.traced(Event::Fetch, alternative.end));
            }
            self.ir.origin = Some(self.place(start));
            alternatives.push(self.ir.sequence(&steps));
        }
        self.ir.origin = Some(self.place(block.series.index));
        let mut body = self.ir.choice(&alternatives);
        if self.ir.facts(body).leaves {
            body = self.ir.add(Node::Scope(body));
        }
        self.framed_block(body, entry)
    }

    fn needs_guard(&self, item: &Item) -> bool {
        let is_formula = |paren| formulas(self.environment, self.tree, self.request, paren).is_some();
        item.rests_on_assumptions() || matches!(item.atom, Atom::Action(paren) if is_formula(paren))
    }

    /// What hands the rest of the block to freshly compiled code, unless the item still reads as it did.
    fn guard_item(&mut self, item: &Item, stale: bool, is_entry: bool, entry: Entry) -> NodeId {
        if is_entry {
            let expectations = item.expectations.iter().map(|&(_, slot, expectation)| (slot.0, expectation));
            self.assumptions.entry.extend(expectations);
            return Ir::EMPTY;
        }
        self.ir.origin = Some(self.place(item.index));
        let checks = self.checks(item, item.index, stale);
        if checks == Ir::EMPTY {
            return checks;
        }
        let how = if entry == Entry::Rest { Resume::RestAgain } else { Resume::Rest };
        let body = self.resume(item.index, how, self.block.cased);
        let [matched, failed] = [true, false].map(|matched| self.ir.add(Node::Leave { matched }));
        let failed = self.ir.add(Node::Branch { body, matched, failed });
        self.ir.add(Node::Branch { body: checks, matched: Ir::EMPTY, failed })
    }

    /// Tests of what the item takes for granted from the value at `index` on.
    fn checks(&mut self, item: &Item, index: u32, stale: bool) -> NodeId {
        let mut checks = Vec::from_iter(stale.then(|| self.ir.op(Op::Guard)));
        for &(_, Slot(slot), expectation) in item.expectations.iter().filter(|expected| expected.0 >= index) {
            checks.push(self.ir.add(Node::Step(Step::Expect(slot, expectation))));
        }
        self.ir.sequence(&checks)
    }

    fn resume(&mut self, index: u32, how: Resume, cased: bool) -> NodeId {
        // Where no variable can hold new rules, the same rules run, only grouped otherwise.
        let effects = match (self.writers.open || self.tree.signals, self.tree.seeks) {
            (true, _) => Effects::ALL,
            (false, true) => Effects::VISIBLE | Effects::MOVES,
            (false, false) => Effects::VISIBLE,
        };
        self.ir.add(Node::Step(Step::Chore(Chore::Resume { place: self.place(index), how, cased }, effects)))
    }
}
