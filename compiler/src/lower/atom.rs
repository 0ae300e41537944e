//! Lowers the rule that an item ends in.

use rulemill_values::{Heap, Style, Type, TypeSet, Value, case};

use super::Lowering;
use crate::action::Want;
use crate::ir::{Ir, Node, NodeId, RuleId, Text};
use crate::syntax::{Atom, Edit, Item, Paren};
use crate::{Class, Constant, Event, InputKind, Op, Reg, SymbolSet, Trap, Var};

impl Lowering<'_, '_> {
    /// The atom with its events. If it stands `alone` in its block, `break` and `reject` leave that.
    pub(super) fn atom(&mut self, item: &Item, alone: bool) -> NodeId {
        let index = item.atom_index;
        match item.atom {
            Atom::Block(number) => {
                let call = self.ir.add(Node::Call(RuleId(number as u32)));
                let written = self.environment.heap.element(self.place(index).series(), 0);
                if written.is_some_and(|it| it.datatype() != Type::Block) {
                    self.named(call, index)
                } else {
                    call
                }
            }
            Atom::Rule(slot) => {
                let call = self.ir.op(Op::CallWord {
                    cased: item.cased,
                    word: Var::word(slot),
                });
                self.named(call, index)
            }
            Atom::Break | Atom::Reject => {
                let matched = item.atom == Atom::Break;
                let outcome = match matched {
                    _ if alone => self.ir.add(Node::Leave { matched }),
                    true => Ir::EMPTY,
                    false => Ir::FAIL,
                };
                let steps = [
                    self.traced(Event::Match(matched), index),
                    self.ir.op(Op::LoopStop {}),
                    outcome,
                ];
                self.ir.sequence(&steps)
            }
            Atom::Action(paren) => self.action(paren, Want::Effects, index),
            Atom::Mark(slot) => self.ir.op(Op::MarkWord {
                word: Var::word(slot),
            }),
            Atom::Seek(slot) => self.ir.op(Op::Seek {
                word: Var::word(slot),
            }),
            Atom::Edit(edit @ Edit { kind, only, .. }, paren) => {
                let (action, value) = self.edit_value(edit, paren, index);
                let op = match edit.mark {
                    Some(slot) => Op::EditAt {
                        kind,
                        only,
                        mark: Var::word(rulemill_values::Slot(slot)),
                        value,
                    },
                    None => Op::Edit {
                        start: Reg::SCRATCH,
                        kind,
                        only,
                        value,
                    },
                };
                let steps = [action, self.ir.op(op)];
                self.ir.sequence(&steps)
            }
            Atom::Trap(trap) => self.trap(trap, index),
            Atom::Value {
                value,
                quoted: false,
                ..
            } if value.types().is_some() && self.ir.kind != InputKind::Text => {
                // A datatype reports no `match` at the tail.
                let (test, not_at_tail) = (self.test(item), self.ir.peek(SymbolSet::ELEMENTS));
                let steps = [
                    if self.request.instrument.trace {
                        not_at_tail
                    } else {
                        Ir::EMPTY
                    },
                    self.tried(test, index),
                ];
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
            Atom::NotAfter(second_last, last) => {
                let second_last =
                    second_last.map_or_else(|| self.tables.constant(Constant::None), Var::word);
                self.ir.op(Op::NotAfter {
                    second_last,
                    last: Var::word(last),
                })
            }
            Atom::Number(rule) => self.number(rule),
            Atom::FieldValue(slot) => self.field_value(slot, item.cased),
            Atom::If(paren) => self.actions.node(paren, Want::Condition),
            Atom::Literal(slot) => self.ir.op(Op::Value {
                cased: item.cased,
                quoted: false,
                value: Var::word(slot),
            }),
            Atom::Value {
                value,
                source,
                quoted,
            } => match (value.types().filter(|_| !quoted), self.ir.kind) {
                (Some(_), InputKind::Text) => self.trap(Trap::TypeInText, item.atom_index),
                (Some(types), InputKind::Binary) => self.ir.op(Op::Scan { types: types.0 }),
                (Some(types), InputKind::Block) => {
                    self.ir.one(Class::of_symbols(SymbolSet::of_types(types)))
                }
                (None, InputKind::Block) => {
                    let var = self.var(source);
                    self.block_value(value, var, quoted, item.cased)
                }
                (None, _) => self.literal(value, item.cased),
            },
            _ => Ir::FAIL,
        }
    }

    pub(super) fn trap(&mut self, trap: Trap, index: u32) -> NodeId {
        self.ir.op(Op::Trap {
            trap,
            place: self.place(index),
        })
    }

    fn block_value(&mut self, value: Value, var: Var, quoted: bool, cased: bool) -> NodeId {
        let related = match value {
            Value::Word(Type::LitWord, word) if !quoted => {
                let op = Op::Word {
                    mark: Reg::SCRATCH,
                    cased,
                    word: var,
                };
                return self.ir.add(Node::Word(
                    self.ir.arena.alloc(SymbolSet::of_lit_word(word)),
                    op,
                ));
            }
            Value::Bitset(_) if !quoted => return Ir::FAIL,
            // Values of different types are equal only within these families.
            _ => [
                TypeSet::SCALAR,
                TypeSet::ALL_WORD,
                TypeSet::ANY_STRING,
                TypeSet::ANY_BLOCK,
            ]
            .into_iter()
            .find(|family| family.has(value.datatype()))
            .unwrap_or(TypeSet::of(&[value.datatype()])),
        };
        self.ir.add(Node::Value(
            self.ir.arena.alloc(SymbolSet::of_types(related)),
            Op::Value {
                cased,
                quoted,
                value: var,
            },
        ))
    }

    fn literal(&mut self, value: Value, cased: bool) -> NodeId {
        let heap = self.environment.heap;
        value.id().into_iter().for_each(|id| self.assume(id));
        if let Value::Bitset(id) = value {
            return self.ir.one(Class::of_bitset(heap.bitset(id), self.ir.kind));
        }
        let Some(mut codes) = text_of(heap, value, self.ir.kind) else {
            return Ir::FAIL;
        };

        let caseless =
            !cased && self.ir.kind == InputKind::Text && codes.iter().copied().any(case::has_case);
        if caseless {
            codes.iter_mut().for_each(|code| *code = case::upper(*code));
        }
        self.ir.text(Text {
            codes: self.ir.arena.alloc_slice_copy(&codes),
            caseless,
        })
    }

    /// An action, with its event.
    pub(super) fn action(&mut self, paren: Paren, want: Want, index: u32) -> NodeId {
        let steps = [
            self.actions.node(paren, want),
            self.traced(Event::Paren, index),
        ];
        self.ir.sequence(&steps)
    }

    /// What an edit puts in, after the action that makes it if there is one.
    pub(super) fn edit_value(
        &mut self,
        edit: Edit,
        paren: Option<Paren>,
        index: u32,
    ) -> (NodeId, Var) {
        match (paren, edit.value) {
            (Some(paren), _) => (
                self.action(paren, Want::Result, index),
                self.tables.temporary(0),
            ),
            (None, Some(source)) => (Ir::EMPTY, self.var(source)),
            (None, None) => (Ir::EMPTY, self.tables.constant(Constant::None)),
        }
    }
}

/// The elements that a value matches in text or a binary; `None` if it matches none.
pub fn text_of(heap: &Heap, value: Value, kind: InputKind) -> Option<Vec<u32>> {
    let binary = kind == InputKind::Binary;
    let units = |text: &str| {
        if binary {
            text.bytes().map(u32::from).collect()
        } else {
            text.chars().map(u32::from).collect()
        }
    };
    match value {
        Value::Char(code) => (!binary || code < 0x100).then(|| vec![code]),
        Value::Series(series) => match series.datatype {
            Type::Tag => Some(units(&heap.write_value(value, Style::FORM).ok()?)),
            Type::Binary if !binary => None,
            block if TypeSet::ANY_BLOCK.has(block) => None,
            text if binary && text != Type::Binary => Some(units(&heap.text(series))),
            _ => Some(
                heap.buffer(series.id)
                    .codes(series.index as usize)
                    .collect(),
            ),
        },
        _ => None,
    }
}
