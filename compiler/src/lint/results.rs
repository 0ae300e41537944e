//! Results that are lost or cannot be made, and left recursion that cannot grow.

use fxhash::FxHashSet;

use super::{Lint, Linter};
use crate::syntax::{Alternative, Atom, Block, Item, Operation, Recursion, Traits};
use crate::{Conversion, Trap};

impl Linter<'_, '_> {
    pub(super) fn left_recursion(&mut self) {
        for (block, recursion) in self.tree.blocks.iter().zip(&self.tree.analysis.recursion) {
            let (&Recursion::Refused(place), Some(name)) = (recursion, block.name) else {
                continue;
            };
            let name = self.heap.spelling(name);
            let message = format!(
                "`{name}` is left-recursive here, and reaches an action, a `keep` or an edit"
            );
            let fix = "yield results with `object` and `as`, or write it as a loop, as in `[term any [\"+\" term]]`";
            self.report(Lint::LeftRecursion, place, true, message, fix);
        }
    }

    pub(super) fn results(&mut self) {
        let mut valued = FxHashSet::default();
        for block in self.tree.blocks.iter().filter(|_| self.tree.has_results) {
            for item in block.items() {
                for depth in 0..item.prefixes.len() {
                    self.result_prefix(block, item, depth, &mut valued);
                }
                let is_written_block = matches!(item.atom, Atom::Block(it) if self.tree.blocks[it].record == block.record);
                if block.record.is_some()
                    && !is_written_block
                    && self.traits(item, 0).has(Traits::RECORDS)
                {
                    self.dropped(block, item.index);
                }
            }
        }
        for record in 0..self.tree.records.len() {
            self.fields_in_loops(record);
        }
    }

    fn traits(&self, item: &Item, depth: usize) -> Traits {
        self.tree
            .analysis
            .of_part(item, depth, self.heap, self.ir.kind)
    }

    fn dropped(&mut self, block: &Block, index: u32) {
        let message = "the record that this rule yields is dropped".into();
        let fix = "give it to a field, as in `name: RULE`, or gather it with `list`";
        self.report(Lint::DroppedRecord, block.place(index), false, message, fix);
    }

    fn result_prefix(
        &mut self,
        block: &Block,
        item: &Item,
        depth: usize,
        valued: &mut FxHashSet<usize>,
    ) {
        let (prefix, inner) = (item.prefixes[depth], self.traits(item, depth + 1));
        let place = block.place(prefix.index);
        match prefix.operation {
            Operation::Convert(Conversion::List | Conversion::Join | Conversion::Map)
                if !inner.has(Traits::VALUES) =>
            {
                let message = Trap::NothingYielded.describe(&self.text(place));
                self.report(
                    Lint::MalformedRule,
                    place,
                    true,
                    message,
                    "for example, `list some [as string! alpha]`",
                );
            }
            Operation::Convert(Conversion::List | Conversion::Join | Conversion::Map) => {}
            Operation::Convert(_)
            | Operation::Constant(_)
            | Operation::Copy(_)
            | Operation::Set(_)
                if inner.has(Traits::RECORDS) =>
            {
                self.dropped(block, prefix.operand)
            }
            Operation::Field(_) | Operation::Compute(_) if inner.has(Traits::YIELDS) => {
                let mut pending = Vec::from_iter(whole_block(item, depth + 1));
                while let Some(number) = pending.pop() {
                    if valued.insert(number) {
                        pending.extend(self.silent_alternatives(&self.tree.blocks[number]));
                    }
                }
            }
            _ => {}
        }
    }

    /// Reports the alternatives that give none for more than a literal. Gives the blocks that stand for the others.
    fn silent_alternatives(&mut self, block: &Block) -> Vec<usize> {
        let mut inner = Vec::new();
        for Alternative { items, .. } in &block.alternatives {
            if self
                .tree
                .analysis
                .of_items(items, self.heap, self.ir.kind)
                .has(Traits::VALUES)
            {
                inner.extend(
                    items
                        .first()
                        .filter(|_| items.len() == 1)
                        .and_then(|only| whole_block(only, 0)),
                );
            } else if !items.iter().all(is_literal) {
                let message =
                    "this alternative yields nothing where another yields, so its value is none"
                        .into();
                let fix =
                    "write `as string!` before it to take its text, or `as none` if none is meant";
                self.report(
                    Lint::SilentAlternative,
                    block.place(items[0].index),
                    false,
                    message,
                    fix,
                );
            }
        }
        inner
    }

    fn fields_in_loops(&mut self, record: usize) {
        let (mut pending, mut seen) = (
            vec![(self.tree.records[record].block, false)],
            FxHashSet::default(),
        );
        while let Some((number, is_block_looped)) = pending.pop() {
            let block = &self.tree.blocks[number];
            for item in block.items() {
                let mut is_looped = is_block_looped;
                for prefix in &item.prefixes {
                    if is_looped && matches!(prefix.operation, Operation::Field(_)) {
                        let message =
                            "this field is set in a loop, and keeps only its last value".into();
                        let fix = "gather the values instead, as in `name: list some RULE`";
                        self.report(
                            Lint::FieldInLoop,
                            block.place(prefix.index),
                            false,
                            message,
                            fix,
                        );
                    }
                    is_looped |= super::captures::repeats(prefix);
                }
                let inner = item
                    .callees()
                    .filter(|&it| self.tree.blocks[it].record == Some(record) && seen.insert(it));
                pending.extend(inner.map(|callee| (callee, is_looped)));
            }
        }
    }
}

/// The block that is all of an item without its first `depth` prefixes.
fn whole_block(item: &Item, depth: usize) -> Option<usize> {
    if let (Atom::Block(number), true) = (item.atom, item.prefixes.len() == depth) {
        Some(number)
    } else {
        None
    }
}

fn is_literal(item: &Item) -> bool {
    let only_looks = matches!(
        item.prefixes.first().map(|it| it.operation),
        Some(Operation::Not | Operation::Ahead)
    );
    only_looks
        || item.prefixes.is_empty()
            && match item.atom {
                Atom::Value { value, .. } => {
                    value.types().is_none() && !matches!(value, rulemill_values::Value::Bitset(_))
                }
                atom => matches!(
                    atom,
                    Atom::None | Atom::End | Atom::Fail | Atom::Action(_) | Atom::If(_)
                ),
            }
}
