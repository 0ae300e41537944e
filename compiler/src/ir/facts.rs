//! The one analysis that every rewrite consults. Each fact errs on the side of "it may".

use std::ops::BitOr;

use super::{Ir, Node, NodeId, Product, RuleId, Sink, Step, Text, Yielding};
use crate::{Class, Count, Op, SymbolSet};

/// What a rule may do besides reading input and moving forward. Backtracking undoes only what it logs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Effects(u8);

impl Effects {
    pub const NONE: Effects = Effects(0);
    /// Anything that can be seen, or that depends on a variable: captures, actions, errors, events.
    pub const VISIBLE: Effects = Effects(1 | 8);
    /// Those of them that a memo can replay: captures, kept parts, and the events that are not traced.
    pub const RECORDED: Effects = Effects(8);
    /// It may move backward, or edit the input.
    pub const MOVES: Effects = Effects(2);
    /// It may tell a loop round it to stop.
    pub const SIGNALS: Effects = Effects(4);
    pub const ALL: Effects = Effects(15);
    /// It may add to the log of yielded values.
    pub const LOGS: Effects = Effects(16);
    /// It reads a field of a record that began before it.
    pub const READS_FIELDS: Effects = Effects(32);

    pub fn has(self, other: Effects) -> bool {
        self.0 & other.0 != 0
    }

    fn of_op(op: Op) -> Effects {
        match op {
            Op::CallWord { .. } | Op::Recompile { .. } => Effects::ALL,
            Op::Edit { .. } | Op::EditAt { .. } | Op::Rewind {} | Op::Seek { .. } => {
                Effects::VISIBLE | Effects::MOVES
            }
            Op::LoopStop {} => Effects::SIGNALS,
            Op::Scan { .. } | Op::NotAfter { .. } => Effects::NONE,
            Op::LogOpen {} => Effects::LOGS,
            Op::LoadField {
                field: crate::FieldTag::NONE,
                ..
            } => Effects::LOGS,
            Op::LoadField { .. } | Op::LoadCount { .. } | Op::FieldValue { .. } => {
                Effects::READS_FIELDS
            }
            Op::GiveUp { .. } | Op::Proceed {} | Op::LookAhead { .. } | Op::Relapse {} => {
                Effects::RECORDED
            }
            Op::Recover {} => Effects::RECORDED | Effects::LOGS,
            Op::MarkWord { .. }
            | Op::Remember { .. }
            | Op::CollectOpen {}
            | Op::CollectClose {} => Effects::RECORDED,
            Op::Event { event, .. } if !event.is_traced() => Effects::RECORDED,
            _ => Effects::VISIBLE,
        }
    }
}

impl BitOr for Effects {
    type Output = Effects;

    fn bitor(self, other: Effects) -> Effects {
        Effects(self.0 | other.0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Facts {
    pub effects: Effects,
    /// The symbols at which it may consume input or have an effect.
    pub first: SymbolSet,
    /// The symbols at which it may match while doing neither.
    pub idle: SymbolSet,
    /// Whether it may match without moving forward.
    pub nullable: bool,
    pub can_fail: bool,
    /// Whether it holds a [`Node::Leave`] of a scope outside it.
    pub leaves: bool,
    pub calls: bool,
    /// Whether it holds a result that is anchored outside it.
    pub is_anchored: bool,
    /// Its nodes, a shared one counted each time.
    pub size: u32,
    pub height: u32,
}

impl Facts {
    pub const UNKNOWN: Facts = Facts {
        effects: Effects::ALL,
        first: SymbolSet::ALL,
        can_fail: true,
        ..Facts::EMPTY
    };

    const EMPTY: Facts = Facts {
        effects: Effects::NONE,
        first: SymbolSet::NONE,
        idle: SymbolSet::ALL,
        nullable: true,
        can_fail: false,
        leaves: false,
        calls: false,
        is_anchored: false,
        size: 1,
        height: 1,
    };

    /// The symbols at which it may do anything but fail with no effect.
    pub fn viable(&self) -> SymbolSet {
        self.first | self.idle
    }

    pub fn is_pure(&self) -> bool {
        self.effects == Effects::NONE && !self.leaves
    }

    /// Whether a memo can stand in for it.
    pub fn is_replayable(&self) -> bool {
        self.has_only(Effects::RECORDED | Effects::LOGS)
    }

    pub fn has_only(&self, effects: Effects) -> bool {
        self.effects | effects == effects && !self.leaves
    }

    pub fn logs(&self) -> bool {
        self.effects.has(Effects::LOGS)
    }

    /// Whether each match ends after where it began.
    pub fn advances(&self) -> bool {
        !self.nullable && !self.effects.has(Effects::MOVES)
    }

    fn consuming(first: SymbolSet) -> Facts {
        Facts {
            first,
            idle: SymbolSet::NONE,
            nullable: false,
            can_fail: true,
            ..Facts::EMPTY
        }
    }

    fn then(self, next: Facts) -> Facts {
        Facts {
            first: self.first | (self.idle & next.first),
            idle: self.idle & next.idle,
            // A step that leaves the scope skips those after it.
            nullable: self.nullable && (next.nullable || self.leaves),
            can_fail: self.can_fail || next.can_fail,
            leaves: self.leaves || next.leaves,
            ..self
        }
    }

    fn or(self, other: Facts) -> Facts {
        Facts {
            first: self.first | other.first,
            idle: self.idle | other.idle,
            nullable: self.nullable || other.nullable,
            can_fail: self.can_fail && other.can_fail,
            ..self
        }
    }

    /// The facts of a node, from those of its children.
    pub fn of(ir: &Ir<'_>, node: Node<'_>) -> Facts {
        let mut facts = Facts::matching(ir, node);
        facts.size = 1;
        facts.height = 1;
        facts.leaves = matches!(node, Node::Leave { .. });
        facts.effects = own_effects(ir, node);
        facts.calls = matches!(node, Node::Call(_));
        facts.is_anchored = matches!(node, Node::Yield(yielding, _) if yielding.is_anchored);
        node.for_each_child(|child| {
            let child = ir.facts(child);
            facts.is_anchored |= child.is_anchored;
            facts.effects = facts.effects | child.effects;
            facts.leaves |= child.leaves;
            facts.calls |= child.calls;
            facts.size = facts.size.saturating_add(child.size);
            facts.height = facts.height.max(child.height + 1);
        });
        match node {
            Node::Repeat { .. } => facts.effects.0 &= !Effects::SIGNALS.0,
            Node::Scope(_) => facts.leaves = false,
            Node::Anchor(_) => facts.is_anchored = false,
            Node::Yield(
                Yielding {
                    product: Product::Record(_),
                    ..
                },
                _,
            ) => facts.effects.0 &= !Effects::READS_FIELDS.0,
            Node::Step(Step::Action(action)) => {
                facts.size += ir.action(action).fragment.code.len() as u32 / 2
            }
            _ => {}
        }
        facts
    }

    fn matching(ir: &Ir<'_>, node: Node<'_>) -> Facts {
        let of = |id: NodeId| *ir.facts(id);
        let acting = Facts {
            first: SymbolSet::ALL,
            ..Facts::EMPTY
        };
        let never = Facts::consuming(SymbolSet::NONE);
        match node {
            Node::Empty => Facts::EMPTY,
            Node::Fail => never,
            Node::Peek(&idle) => Facts {
                idle,
                can_fail: true,
                ..Facts::EMPTY
            },
            Node::One(class) => Facts::consuming(ir.class(class).symbols(ir.kind)),
            Node::Span(class) => Facts {
                first: ir.class(class).symbols(ir.kind),
                ..Facts::EMPTY
            },
            Node::Skip(Count::Fixed(1..)) => Facts::consuming(SymbolSet::ELEMENTS),
            Node::ToEnd => Facts {
                first: SymbolSet::ELEMENTS,
                idle: SymbolSet::TAIL,
                ..Facts::EMPTY
            },
            Node::Literal(text) => Facts::consuming(text.first_symbols(ir)),
            Node::Value(&symbols, _) | Node::Word(&symbols, _) => Facts::consuming(symbols),
            Node::Sequence(steps) => steps
                .iter()
                .fold(Facts::EMPTY, |facts, &step| facts.then(of(step))),
            Node::Choice(alternatives) => alternatives
                .iter()
                .fold(never, |facts, &choice| facts.or(of(choice))),
            Node::Repeat {
                bounds,
                progress,
                body,
                again,
            } => match (bounds.min, bounds.max) {
                // An idle pass of `while` never ends, and events come between passes.
                _ if of(body).nullable && (!progress || again != Ir::EMPTY) => Facts::UNKNOWN,
                (Count::Fixed(0), Count::Fixed(0..) | Count::Endless) => of(body).or(Facts::EMPTY),
                _ if bounds.is_sound() => Facts {
                    can_fail: true,
                    ..of(body)
                },
                _ => Facts::UNKNOWN,
            },
            Node::Search { thru, body, .. } => Facts {
                first: of(body).first | SymbolSet::ELEMENTS,
                nullable: !thru || of(body).nullable,
                ..of(body)
            },
            Node::Find { thru, .. } => Facts {
                nullable: !thru,
                idle: SymbolSet::ELEMENTS,
                ..Facts::consuming(SymbolSet::ELEMENTS)
            },
            Node::Not(body) if let Node::One(class) = ir.node(body) => Facts {
                idle: !ir.class(class).narrow_symbols(ir.kind),
                can_fail: true,
                ..Facts::EMPTY
            },
            Node::Not(body) => Facts {
                first: of(body).first,
                can_fail: true,
                ..Facts::EMPTY
            },
            Node::Ahead(body) => Facts {
                idle: of(body).viable(),
                nullable: true,
                ..of(body)
            },
            Node::Call(rule) => ir.rule(rule).facts,
            Node::Capture(_, body) => Facts {
                first: of(body).viable(),
                ..of(body)
            },
            Node::Branch {
                body,
                matched,
                failed,
            } => {
                let can_fail = of(matched).can_fail || of(failed).can_fail;
                Facts {
                    can_fail,
                    ..of(body).then(of(matched)).or(of(failed))
                }
            }
            Node::Finally { body, .. } => Facts {
                first: SymbolSet::ALL,
                ..of(body)
            },
            Node::Into { .. } => {
                Facts::consuming(SymbolSet::of_types(rulemill_values::TypeSet::SERIES))
            }
            Node::Scope(body) => Facts {
                can_fail: true,
                ..of(body)
            },
            Node::Leave { .. } => acting,
            Node::Yield(
                Yielding {
                    product,
                    is_anchored,
                    ..
                },
                body,
            ) => {
                let raises =
                    !is_anchored && matches!(product, Product::Converted(how) if how.may_raise());
                let first = if raises {
                    of(body).viable()
                } else {
                    of(body).first
                };
                Facts {
                    first,
                    can_fail: of(body).can_fail || product.can_fail(ir.kind),
                    ..of(body)
                }
            }
            Node::Anchor(body) => of(body),
            Node::Grow { first, again, .. } => Facts {
                can_fail: true,
                ..of(first).or(of(again))
            },
            Node::Step(Step::Op(Op::LogOpen {} | Op::LoadField { .. })) => Facts::EMPTY,
            Node::Step(Step::Op(Op::Proceed {} | Op::LoadCount { .. } | Op::NotAfter { .. })) => {
                Facts {
                    can_fail: true,
                    ..Facts::EMPTY
                }
            }
            Node::Step(Step::Op(Op::GiveUp { .. } | Op::Relapse {})) => {
                Facts::consuming(SymbolSet::ALL)
            }
            Node::Step(Step::Op(Op::LookAhead { .. })) => acting,
            Node::Recovering { body, .. } => Facts {
                nullable: true,
                ..of(body)
            },
            Node::Step(Step::Action(action)) if !ir.action(action).can_fail => acting,
            Node::Step(Step::Op(
                Op::LoopStop {} | Op::CollectOpen {} | Op::CollectClose {} | Op::MarkWord { .. },
            ))
            | Node::Step(Step::Op(
                Op::Seek { .. } | Op::Event { .. } | Op::KeepValue { .. } | Op::Remember { .. },
            ))
            | Node::Step(Step::Sweep { .. } | Step::KeepCaptured(_)) => acting,
            Node::Skip(_) | Node::Step(_) => Facts::UNKNOWN,
        }
    }
}

fn own_effects(ir: &Ir<'_>, node: Node<'_>) -> Effects {
    let unknown_rules = if ir.logs {
        Effects::LOGS
    } else {
        Effects::NONE
    };
    match node {
        Node::Yield(..) => Effects::LOGS,
        Node::Grow { .. } => Effects::RECORDED | Effects::LOGS,
        Node::Step(Step::Op(Op::CallWord { .. })) => Effects::ALL | unknown_rules,
        Node::Call(rule) => ir.rule(rule).facts.effects,
        Node::Capture(Sink::Edit { .. }, _) | Node::Step(Step::Sweep { .. }) => {
            Effects::VISIBLE | Effects::MOVES
        }
        Node::Step(Step::Op(op)) => Effects::of_op(op),
        Node::Step(Step::Recompile(_, effects)) => effects | unknown_rules,
        Node::Step(Step::Action(action)) => ir.action(action).effects,
        Node::Repeat { bounds, .. } if !bounds.is_sound() => Effects::VISIBLE,
        Node::Capture(..) | Node::Step(Step::KeepCaptured(_)) => Effects::RECORDED,
        Node::Step(_) | Node::Skip(Count::Slot(_)) => Effects::VISIBLE,
        _ => Effects::NONE,
    }
}

impl crate::Bounds {
    /// Whether the bounds are known, and raise no error.
    pub fn is_sound(self) -> bool {
        match (self.min, self.max) {
            (Count::Fixed(min), Count::Fixed(max)) => (0..=max).contains(&min),
            (Count::Fixed(min), Count::Endless) => min >= 0,
            _ => false,
        }
    }
}

impl Text<'_> {
    pub fn first_symbols(self, ir: &Ir<'_>) -> SymbolSet {
        self.codes.first().map_or(SymbolSet::ALL, |&code| {
            Class::of_code(code, self.caseless).symbols(ir.kind)
        })
    }
}

impl Ir<'_> {
    /// Works out the facts of every rule that `root` reaches.
    ///
    /// Effects spread from callee to caller until nothing changes. The other facts start unknown and are refined, which
    /// is sound after any number of rounds; a left-recursive rule stays unknown, so nothing skips its error.
    pub fn analyse(&mut self, root: RuleId) {
        const ROUNDS: usize = 4;
        let order = self.callees_first(root);
        let mut callers = vec![Vec::new(); self.rules.len()];
        for rule in &mut self.rules {
            rule.facts = Facts {
                effects: Effects::NONE,
                ..Facts::UNKNOWN
            };
        }
        for &rule in &order {
            self.for_each_call(self.rule(rule).body, &mut |callee| {
                callers[callee.0 as usize].push(rule)
            });
            self.update(rule);
        }
        let mut spreading = order.clone();
        while let Some(rule) = spreading.pop() {
            let effects = self.rule(rule).facts.effects;
            for &caller in &callers[rule.0 as usize] {
                let known = &mut self.rules[caller.0 as usize].facts.effects;
                if *known | effects != *known {
                    *known = *known | effects;
                    spreading.push(caller);
                }
            }
        }
        for _ in 0..ROUNDS {
            if order.iter().filter(|&&rule| self.update(rule)).count() == 0 {
                return;
            }
        }
        order
            .iter()
            .for_each(|&rule| self.refresh(self.rule(rule).body));
    }

    fn update(&mut self, rule: RuleId) -> bool {
        let body = self.rule(rule).body;
        self.refresh(body);
        let facts = *self.facts(body);
        std::mem::replace(&mut self.rules[rule.0 as usize].facts, facts) != facts
    }
}
