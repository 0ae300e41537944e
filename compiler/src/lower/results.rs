//! Lowers the keywords of results, and what the other keywords do with the results of their rules.
//!
//! Giving up is a failure with a flag set. Each place that would try something else tests the flag first, so all that
//! a failure tidies up is tidied up on the way out.

use rulemill_values::{Id, Purpose, Slot};

use super::Lowering;
use crate::action::Want;
use crate::ir::{Ir, Node, NodeId, Product, RuleId, Step, Yielding};
use crate::syntax::{Item, Operation, Paren, Source, Traits, field_tag, words_in};
use crate::{Bounds, Conversion, Count, FieldTag, InputKind, Op, Trap, Var};

impl Lowering<'_, '_> {
    pub(super) fn traits_of_items(&self, items: &[Item]) -> Traits {
        self.tree
            .analysis
            .of_items(items, self.environment.heap, self.ir.kind)
    }

    /// What fails if the run is giving up, where that is possible.
    pub(super) fn proceed_if(&mut self, may_have_given_up: bool) -> NodeId {
        if may_have_given_up {
            self.ir.op(Op::Proceed {})
        } else {
            Ir::EMPTY
        }
    }

    pub(super) fn yielding(&mut self, product: Product, body: NodeId, inner: Traits) -> NodeId {
        self.field(FieldTag::NONE, product, body, inner)
    }

    fn field(&mut self, field: FieldTag, product: Product, body: NodeId, inner: Traits) -> NodeId {
        let hoists =
            inner.has(Traits::FIELDS) && !matches!(product, Product::Record(_) | Product::Undone);
        self.ir.add(Node::Yield(
            Yielding {
                product,
                field,
                hoists,
                is_anchored: false,
            },
            body,
        ))
    }

    /// Any prefix round a body that has the traits `inner`.
    pub(super) fn prefix_with_results(
        &mut self,
        item: &Item,
        depth: usize,
        mut body: NodeId,
        inner: Traits,
    ) -> NodeId {
        let operation = item.prefixes[depth].operation;
        match operation {
            Operation::Not | Operation::Ahead | Operation::Search { thru: false }
                if inner.has(Traits::LOGS) =>
            {
                body = self.yielding(Product::Undone, body, inner);
            }
            Operation::Set(_)
            | Operation::Copy(_)
            | Operation::Keep { .. }
            | Operation::Edit(..)
                if inner.has(Traits::VALUES) && self.ir.logs =>
            {
                body = self.yielding(Product::Dropped, body, inner);
            }
            _ => {}
        }
        let node = self.prefix(item, depth, body, inner);
        let steps = match operation {
            _ if !inner.has(Traits::GIVES_UP) => return node,
            Operation::Repeat { .. } | Operation::FieldCount(_) => [node, self.proceed_if(true)],
            Operation::Not | Operation::Ahead | Operation::Search { .. } => {
                let [begin, end] = [true, false].map(|begins| self.ir.op(Op::LookAhead { begins }));
                [begin, self.ir.add(Node::Finally { body: node, end })]
            }
            _ => return node,
        };
        self.ir.sequence(&steps)
    }

    /// A keyword of results, or a field.
    pub(super) fn result(
        &mut self,
        item: &Item,
        depth: usize,
        body: NodeId,
        inner: Traits,
    ) -> NodeId {
        let (heap, index) = (self.environment.heap, item.prefixes[depth].index);
        match item.prefixes[depth].operation {
            Operation::Object(record) => {
                let record = &self.tree.records[record];
                let steps = [
                    if record.is_read {
                        self.ir.op(Op::LogOpen {})
                    } else {
                        Ir::EMPTY
                    },
                    body,
                ];
                let body = self.ir.sequence(&steps);
                self.yielding(
                    Product::Record(record.shape.unwrap_or(Id(u32::MAX)).0),
                    body,
                    inner,
                )
            }
            Operation::Field(word) => {
                let how = self.value_of(item, depth + 1, inner);
                self.field(
                    field_tag(heap, word.slot),
                    Product::Converted(how),
                    body,
                    inner,
                )
            }
            Operation::FieldCount(slot) => {
                self.counted_by_field(slot, item.prefixes[depth].cased, body)
            }
            Operation::Convert(Conversion::List | Conversion::Join | Conversion::Map)
                if !inner.has(Traits::VALUES) =>
            {
                self.trap(Trap::NothingYielded, index)
            }
            Operation::Convert(how) => self.yielding(Product::Converted(how), body, inner),
            Operation::Constant(source) => self.constant(source, body, inner),
            Operation::Compute(paren) => {
                let how = self.value_of(item, depth + 1, inner);
                let value = self.yielding(Product::Converted(how), body, inner);
                let steps = [
                    value,
                    self.load_subject(paren),
                    self.action(paren, Want::Value, index + 1),
                ];
                let (body, result) = (self.ir.sequence(&steps), self.tables.temporary(0));
                self.yielding(Product::Value(result), body, inner)
            }
            Operation::Expect(message) => {
                let message = self.var(message);
                let failed = self.ir.op(Op::GiveUp { message });
                self.ir.add(Node::Branch {
                    body,
                    matched: Ir::EMPTY,
                    failed,
                })
            }
            Operation::Recover(sync) => {
                let (sync, failed) = (
                    self.ir.add(Node::Call(RuleId(sync as u32))),
                    self.ir.op(Op::Relapse {}),
                );
                let steps = [
                    self.ir.op(Op::Recover {}),
                    self.ir.add(Node::Branch {
                        body: sync,
                        matched: Ir::EMPTY,
                        failed,
                    }),
                ];
                let failed = self.ir.sequence(&steps);
                self.ir.add(Node::Branch {
                    body,
                    matched: Ir::EMPTY,
                    failed,
                })
            }
            _ => body,
        }
    }

    /// How the value of an item without its first `depth` prefixes is made.
    fn value_of(&self, item: &Item, depth: usize, traits: Traits) -> Conversion {
        if traits.has(Traits::YIELDS) {
            Conversion::Single
        } else if traits.has(Traits::UNKNOWN) {
            Conversion::SingleOrInput
        } else if self.ir.kind == InputKind::Block && self.tree.analysis.takes_one(item, depth) {
            Conversion::Element
        } else {
            Conversion::Input
        }
    }

    /// `as VALUE`. A variable is read by an instruction that no memo stands in for.
    fn constant(&mut self, source: Source, body: NodeId, inner: Traits) -> NodeId {
        let value = self.var(source);
        if !matches!(source, Source::Slot(slot) if self.tree.variables.get(self.environment.heap, Slot(slot)).is_some())
        {
            return self.yielding(Product::Value(value), body, inner);
        }
        let result = self.tables.temporary(0);
        let steps = [
            body,
            self.ir
                .add(Node::Step(Step::Op(Op::Move { result, value }))),
        ];
        let body = self.ir.sequence(&steps);
        self.yielding(Product::Value(result), body, inner)
    }

    /// Gives the last value to the `it` of a paren, if that has one.
    fn load_subject(&mut self, paren: Paren) -> NodeId {
        let heap = self.environment.heap;
        let mut words = paren
            .series
            .into_iter()
            .flat_map(|code| words_in(heap, code));
        match words.find(|(_, word)| heap.purpose(word.slot) == Purpose::Subject) {
            Some((_, word)) => self.ir.op(Op::LoadField {
                word: Var::word(word.slot),
                field: FieldTag::NONE,
            }),
            None => Ir::EMPTY,
        }
    }

    pub(super) fn field_value(&mut self, slot: Slot, cased: bool) -> NodeId {
        self.ir.op(Op::FieldValue {
            cased,
            field: field_tag(self.environment.heap, slot),
        })
    }

    /// `:name RULE`: the rule so many times if the field is an integer, and otherwise once, after the field's value.
    fn counted_by_field(&mut self, slot: Slot, cased: bool, rule: NodeId) -> NodeId {
        let rule = if self.ir.facts(rule).size > 8 {
            self.ir.outline(rule)
        } else {
            rule
        };
        let body = self.ir.op(Op::LoadCount {
            word: Var::word(slot),
            field: field_tag(self.environment.heap, slot),
        });
        let bounds = Bounds {
            min: Count::Slot(slot.0),
            max: Count::Slot(slot.0),
        };
        let matched = self.ir.add(Node::Repeat {
            bounds,
            progress: true,
            body: rule,
            again: Ir::EMPTY,
        });
        let steps = [self.field_value(slot, cased), rule];
        let failed = self.ir.sequence(&steps);
        self.ir.add(Node::Branch {
            body,
            matched,
            failed,
        })
    }
}
