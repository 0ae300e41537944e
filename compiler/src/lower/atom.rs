//! Lowers the rule that an item ends in.

use rulemill_values::{Heap, Style, Type, TypeSet, Value, case};

use super::{Lowering, formulas};
use crate::facts::Effects;
use crate::ir::{Ir, Node, NodeId, RuleId, Step, Text};
use crate::syntax::{Atom, Formulas, Item, Paren};
use crate::{Chore, Class, Event, InputKind, Op, Source, SymbolSet, Trap};

impl Lowering<'_, '_> {
    /// The atom with its events. If it stands `alone` in its block, `break` and `reject` leave that.
    pub(super) fn atom(&mut self, item: &Item, alone: bool) -> NodeId {
        let index = item.atom_index;
        match item.atom {
            Atom::Block(number) => {
                let call = self.ir.add(Node::Call(RuleId(number as u32)));
                let written = self.environment.heap.element(self.place(index).series(), 0);
                if matches!(written, Some(Value::Word(..))) { self.named(call, index) } else { call }
            }
            Atom::Rule(slot) => {
                let call = self.ir.chore(Chore::CallWord { slot: slot.0, cased: item.cased });
                self.named(call, index)
            }
            Atom::Break | Atom::Reject => {
                let matched = item.atom == Atom::Break;
                let outcome = match matched {
                    _ if alone => self.ir.add(Node::Leave { matched }),
                    true => Ir::EMPTY,
                    false => Ir::FAIL,
                };
                let steps = [self.traced(Event::Match(matched), index), self.ir.op(Op::Signal), outcome];
                self.ir.sequence(&steps)
            }
            Atom::Action(paren) => self.action(paren, false, index),
            Atom::Mark(slot) => self.ir.add(Node::Step(Step::Mark(slot.0))),
            Atom::Seek(slot) => self.ir.add(Node::Step(Step::Seek(slot.0))),
            Atom::Edit(edit, paren) => {
                let steps = [self.edit_value(paren, index), self.ir.chore(Chore::Edit(edit))];
                self.ir.sequence(&steps)
            }
            Atom::Trap(trap) => self.trap(trap, index),
            Atom::Value { value, quoted: false, .. } if value.types().is_some() && self.ir.kind != InputKind::Text => {
                // A datatype reports no `match` at the tail.
                let (test, not_at_tail) = (self.test(item), self.ir.peek(SymbolSet::ELEMENTS));
                let steps =
                    [if self.request.instrument.trace { not_at_tail } else { Ir::EMPTY }, self.tried(test, index)];
                let body = self.ir.sequence(&steps);
                self.expected(body, index)
            }
            _ => {
                let test = self.test(item);
                let test = self.expected(test, index);
                self.tried(test, index)
            }
        }
    }

    /// An atom that only matches or fails, without its events.
    pub(super) fn test(&mut self, item: &Item) -> NodeId {
        match item.atom {
            Atom::Skip => self.ir.one(Class::all(self.ir.kind)),
            Atom::End => self.ir.peek(SymbolSet::TAIL),
            Atom::None => Ir::EMPTY,
            Atom::If(paren) => self.condition(paren),
            Atom::Literal(slot) => {
                self.ir.chore(Chore::Match { value: Source::Slot(slot.0), cased: item.cased, quoted: false })
            }
            Atom::Value { value, source, quoted } => {
                let chore = Chore::Match { value: source, cased: item.cased, quoted };
                match (value.types().filter(|_| !quoted), self.ir.kind) {
                    (Some(_), InputKind::Text) => self.trap(Trap::TypeInText, item.atom_index),
                    (Some(types), InputKind::Binary) => self.ir.chore(Chore::Scan { types: types.0 }),
                    (Some(types), InputKind::Block) => self.ir.one(Class::of_symbols(SymbolSet::of_types(types))),
                    (None, InputKind::Block) => self.block_value(value, quoted, chore),
                    (None, _) => self.literal(value, item.cased),
                }
            }
            _ => Ir::FAIL,
        }
    }

    pub(super) fn trap(&mut self, trap: Trap, index: u32) -> NodeId {
        self.ir.chore(Chore::Trap(trap, self.place(index)))
    }

    fn block_value(&mut self, value: Value, quoted: bool, chore: Chore) -> NodeId {
        let related = match value {
            Value::Word(Type::LitWord, word) if !quoted => {
                return self.ir.add(Node::Word(self.ir.arena.alloc(SymbolSet::of_lit_word(word)), chore));
            }
            Value::Bitset(_) if !quoted => return Ir::FAIL,
            // Values of different types are equal only within these families.
            _ => [TypeSet::SCALAR, TypeSet::ALL_WORD, TypeSet::ANY_STRING, TypeSet::ANY_BLOCK]
                .into_iter()
                .find(|family| family.has(value.datatype()))
                .unwrap_or(TypeSet::of(&[value.datatype()])),
        };
        self.ir.add(Node::Value(self.ir.arena.alloc(SymbolSet::of_types(related)), chore))
    }

    fn literal(&mut self, value: Value, cased: bool) -> NodeId {
        let heap = self.environment.heap;
        value.id().into_iter().for_each(|id| self.assume(id));
        if let Value::Bitset(id) = value {
            return self.ir.one(Class::of_bitset(heap.bitset(id), self.ir.kind));
        }
        let Some(mut codes) = text_of(heap, value, self.ir.kind) else { return Ir::FAIL };

        let caseless = !cased && self.ir.kind == InputKind::Text && codes.iter().copied().any(case::has_case);
        if caseless {
            codes.iter_mut().for_each(|code| *code = case::upper(*code));
        }
        self.ir.text(Text { codes: self.ir.arena.alloc_slice_copy(&codes), caseless })
    }

    fn assume_formulas(&mut self, paren: Paren) -> Option<Formulas> {
        let found = formulas(self.environment, self.tree, self.request, paren)?;
        found.series.iter().for_each(|&id| self.assume(id));
        self.assumptions.slots.extend(found.slots.iter().map(|slot| slot.0));
        Some(found)
    }

    /// An action. Arithmetic is done in place; the evaluator takes over at a statement that is not on integers.
    pub(super) fn action(&mut self, paren: Paren, result_used: bool, index: u32) -> NodeId {
        let mut action = Ir::EMPTY;
        // An assignment may become an instruction that leaves no result.
        let leaves_result = |found: &Formulas| found.statements.last().is_some_and(|(_, last)| last.target.is_none());
        match self.assume_formulas(paren).filter(|found| !result_used || leaves_result(found)) {
            Some(found) => {
                for (skip, formula) in found.statements.into_iter().rev() {
                    let formula = self.ir.formulas.add(formula);
                    let body = self.ir.add(Node::Step(Step::Compute(formula)));
                    let slow = Step::Chore(Chore::Action { paren: paren.source, skip }, Effects::VISIBLE);
                    let failed = self.ir.add(Node::Step(slow));
                    action = self.ir.add(Node::Branch { body, matched: action, failed });
                }
            }
            None => action = self.ir.chore(Chore::Action { paren: paren.source, skip: 0 }),
        }
        let steps = [action, self.traced(Event::Paren, index)];
        self.ir.sequence(&steps)
    }

    fn condition(&mut self, paren: Paren) -> NodeId {
        let chore = Chore::Condition(paren.source);
        let Some(Ok([(_, formula)])) = self.assume_formulas(paren).map(|found| <[_; 1]>::try_from(found.statements))
        else {
            return self.ir.chore(chore);
        };
        let formula = self.ir.formulas.add(formula);
        let (body, matched) = (self.ir.add(Node::Step(Step::Compute(formula))), self.ir.op(Op::Holds));
        let failed = self.ir.add(Node::Step(Step::Chore(chore, Effects::VISIBLE)));
        self.ir.add(Node::Branch { body, matched, failed })
    }

    /// The action whose result an edit puts in, if it has one.
    pub(super) fn edit_value(&mut self, paren: Option<Paren>, index: u32) -> NodeId {
        paren.map_or(Ir::EMPTY, |paren| self.action(paren, true, index))
    }
}

/// The elements that a value matches in text or a binary; `None` if it matches none.
pub fn text_of(heap: &Heap, value: Value, kind: InputKind) -> Option<Vec<u32>> {
    let binary = kind == InputKind::Binary;
    let units =
        |text: &str| if binary { text.bytes().map(u32::from).collect() } else { text.chars().map(u32::from).collect() };
    match value {
        Value::Char(code) => (!binary || code < 0x100).then(|| vec![code]),
        Value::Series(series) => match series.datatype {
            Type::Tag => Some(units(&heap.write_value(value, Style::FORM).ok()?)),
            Type::Binary if !binary => None,
            block if TypeSet::ANY_BLOCK.has(block) => None,
            text if binary && text != Type::Binary => Some(units(&heap.text(series))),
            _ => Some(heap.buffer(series.id).codes(series.index as usize).collect()),
        },
        _ => None,
    }
}
