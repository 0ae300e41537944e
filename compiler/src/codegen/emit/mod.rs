//! Emits the IR as a graph of instructions.
//!
//! Each node is emitted after what follows it, so both of its successors are already known.

mod results;

use super::Graph;
use crate::ir::{ClassNumber, Effects, Ir, Node, NodeId, RuleId, Sink, Step, Text};
use crate::{
    Bounds, BoundsId, Class, Count, Extent, FieldStepId, InputKind, Literal, Memoizing, Op, Pass,
    Passes, Pc, Reg, Routine, SymbolSet, Var,
};
use rulemill_values::Slot;

/// A node that starts above this register gets a frame of its own.
const CROWDED: u8 = 190;
/// `some x` is written out as `x any x` until the program is this long.
const ROOM_TO_REPEAT: usize = 8192;

/// Where a node goes on to, and what it may use.
#[derive(Clone, Copy)]
struct Context {
    next: Pc,
    fail: Pc,
    free: u8,
    scope: Scope,
    /// A register that holds the position at which the node starts.
    here: Option<Reg>,
    /// A register that holds the length of the log as the node starts.
    log: Option<Reg>,
    /// The registers of both for the innermost [`Node::Anchor`].
    anchor: (Reg, Reg),
}

#[derive(Clone, Copy, Default)]
struct Scope {
    next: Pc,
    fail: Pc,
    start: Reg,
    log: Reg,
}

impl Context {
    fn then(self, next: Pc, fail: Pc) -> Context {
        Context { next, fail, ..self }
    }

    fn reserve(self, count: u8) -> (Reg, Context) {
        (
            Reg(self.free),
            Context {
                free: self.free + count,
                ..self
            },
        )
    }

    /// For a node that starts somewhere else.
    fn moved(self) -> Context {
        Context {
            here: None,
            log: None,
            ..self
        }
    }
}

struct Emitter<'a, 'ir> {
    ir: &'a mut Ir<'ir>,
    graph: Graph,
    registers: bool,
    /// A jump to the entry of each rule that has been called.
    entries: Vec<Option<Pc>>,
    waiting: Vec<(RuleId, Pc)>,
    /// The search that is the whole of the routine being emitted.
    remembered: Option<NodeId>,
}

pub(crate) fn emit(ir: &mut Ir<'_>, root: RuleId, passes: Passes) -> Graph {
    let (graph, registers) = (Graph::new(ir.kind), passes.has(Pass::Registers));
    let mut emitter = Emitter {
        ir,
        graph,
        registers,
        entries: Vec::new(),
        waiting: Vec::new(),
        remembered: None,
    };
    let start = emitter.graph.placeholder();
    let [next, fail] = [true, false].map(|matched| emitter.graph.exit(Op::Halt { matched }));
    let entry = emitter.entry(root);
    emitter.graph.program.code[start as usize] = crate::Instr {
        op: Op::Call { frame: 1, entry },
        next,
        fail,
    };
    while let Some((rule, entry)) = emitter.waiting.pop() {
        emitter.routine(rule, entry);
    }
    emitter.graph
}

impl Emitter<'_, '_> {
    fn entry(&mut self, rule: RuleId) -> Pc {
        self.entries.resize(self.ir.rules.len(), None);
        *self.entries[rule.0 as usize].get_or_insert_with(|| {
            let entry = self.graph.placeholder();
            self.waiting.push((rule, entry));
            entry
        })
    }

    fn routine(&mut self, rule: RuleId, entry: Pc) {
        let body = self.ir.rule(rule).body;
        let memoizing = match self.ir.node(body) {
            _ if !self.ir.facts(body).is_replayable() => Memoizing::Never,
            _ if self.ir.facts(body).effects.has(Effects::RECORDED) => Memoizing::Replaying,
            Node::Search { .. } if self.ir.facts(body).is_pure() => Memoizing::ByRange,
            _ => Memoizing::ByPosition,
        };
        self.remembered = Some(body).filter(|_| memoizing == Memoizing::ByRange);
        self.graph.origin = self.ir.origin_of(body);
        let [next, fail] = [true, false].map(|matched| self.graph.exit(Op::Return { matched }));
        let (scope, anchor) = Default::default();
        let start = self.node(
            body,
            Context {
                next,
                fail,
                free: 1,
                scope,
                here: None,
                log: None,
                anchor,
            },
        );
        self.graph.aim(entry, start);
        self.graph
            .program
            .routines
            .push(Routine { entry, memoizing });
    }

    fn node(&mut self, mut id: NodeId, context: Context) -> Pc {
        if context.free > CROWDED && !self.ir.facts(id).leaves && !self.ir.facts(id).is_anchored {
            id = self.ir.outline(id);
        }
        let outer = self.graph.origin;
        self.graph.origin = self.ir.origin_of(id).or(outer);
        let entry = self.dispatch(id, context);
        self.graph.origin = outer;
        entry
    }

    fn dispatch(&mut self, id: NodeId, context: Context) -> Pc {
        let Context { next, fail, .. } = context;
        let mark = Reg::SCRATCH;
        // An edit may cut the input short of a mark, which then no longer is the position that it restores.
        let context = if self.ir.facts(id).effects.has(Effects::MOVES) {
            context.moved()
        } else {
            context
        };
        match self.ir.node(id) {
            Node::Empty => next,
            Node::Fail => fail,
            Node::Peek(&symbols) => self.graph.test(symbols, next, fail),
            Node::One(class) => self.one(class, next, fail),
            Node::Span(class) => self.span(class, next),
            Node::Skip(Count::Slot(slot)) => self.graph.push(
                Op::SkipWord {
                    mark,
                    count: Var::word(Slot(slot)),
                },
                next,
                fail,
            ),
            Node::Skip(Count::Fixed(count)) => self.graph.push(
                Op::Skip {
                    mark,
                    count: count as u32,
                },
                next,
                fail,
            ),
            Node::ToEnd | Node::Skip(Count::Endless) => self.graph.then(Op::ToEnd { mark }, next),
            Node::Literal(text) => {
                let literal = self.graph.literal(literal(text));
                self.graph.push(Op::Literal { mark, literal }, next, fail)
            }
            Node::Find { thru, needles } => {
                let needles = self
                    .graph
                    .needles(needles.iter().copied().map(literal).collect());
                self.graph.push(
                    Op::Search {
                        mark,
                        thru,
                        needles,
                    },
                    next,
                    fail,
                )
            }
            Node::Value(&symbols, op) => {
                let compare = self.graph.push(op, next, fail);
                self.graph.test(symbols, compare, fail)
            }
            Node::Word(_, op) => self.graph.push(op, next, fail),
            Node::Recovering { body, failed } => {
                let failed = self.node(failed, context.moved());
                let viable = self.ir.facts(body).viable();
                let attempt = self.attempt(body, context.then(next, failed));
                self.graph.test(viable, attempt, fail)
            }
            Node::Sequence(steps) => self.sequence(steps, context),
            Node::Choice(alternatives) => self.choice(alternatives, context),
            Node::Repeat {
                bounds,
                progress,
                body,
                again,
            } => self.repeat(bounds, progress, body, again, context.moved()),
            Node::Search { thru, body, again } => self.search(
                thru,
                body,
                again,
                self.remembered == Some(id),
                context.moved(),
            ),
            Node::Not(body) => match self.decided_by_symbol(body) {
                Some(symbols) => self.graph.test(symbols, fail, next),
                None => self.attempt(body, context.then(fail, next)),
            },
            Node::Ahead(body) => match self.decided_by_symbol(body) {
                Some(symbols) => self.graph.test(symbols, next, fail),
                None => self.marked(body, context, |graph, from| {
                    graph.then(Op::Restore { from }, next)
                }),
            },
            Node::Call(rule) => {
                let entry = self.entry(rule);
                self.graph.push(
                    Op::Call {
                        frame: context.free,
                        entry,
                    },
                    next,
                    fail,
                )
            }
            Node::Capture(sink, body) => self.marked(body, context, |graph, start| {
                capture(graph, sink, start, next)
            }),
            Node::Branch {
                body,
                matched,
                failed,
            } => {
                let (matched, failed) = (
                    self.node(matched, context.moved()),
                    self.node(failed, context),
                );
                self.attempt(body, context.then(matched, failed))
            }
            Node::Finally { body, end } => {
                let [next, fail] =
                    [next, fail].map(|after| self.node(end, context.moved().then(after, after)));
                self.node(body, context.then(next, fail))
            }
            Node::Into {
                body,
                other,
                entered,
            } => self.into(body, other, entered, context.moved()),
            Node::Scope(body) => self.with_marks(body, context, |emitter, start, log, inner| {
                emitter.node(
                    body,
                    Context {
                        scope: Scope {
                            next,
                            fail,
                            start,
                            log,
                        },
                        ..inner
                    },
                )
            }),
            Node::Yield(yielding, body) => self.yielding(yielding, body, context),
            Node::Anchor(body) => self.with_marks(id, context, |emitter, start, log, inner| {
                emitter.node(
                    body,
                    Context {
                        anchor: (start, log),
                        ..inner
                    },
                )
            }),
            Node::Grow {
                place,
                cased,
                first,
                again,
            } => self.grow(place, cased, [first, again], context.moved()),
            Node::Leave { matched: true } => context.scope.next,
            Node::Leave { matched: false } => context.scope.fail,
            Node::Step(step) => self.step(step, self.ir.facts(id).can_fail, context),
        }
    }

    fn one(&mut self, class: ClassNumber, next: Pc, mut fail: Pc) -> Pc {
        let (class, kind) = (self.ir.class(class), self.ir.kind);
        let narrow = class.narrow_symbols(kind);
        if narrow != class.symbols(kind) {
            let class = self.graph.class(class);
            fail = self.graph.push(Op::Class { class }, next, fail);
        }
        if narrow.is_empty() {
            fail
        } else {
            self.graph.step(narrow, next, fail)
        }
    }

    /// A scan over the bytes that need no decoding, in a loop with the characters that do.
    fn span(&mut self, class: ClassNumber, next: Pc) -> Pc {
        let (class, kind) = (self.ir.class(class), self.ir.kind);
        let run = class.run_symbols(kind);
        let op = Op::Span {
            mark: Reg::SCRATCH,
            required: false,
            set: self.graph.set(run),
        };
        if class.symbols(kind).within(run) {
            return self.graph.then(op, next);
        }
        let (head, class) = (self.graph.placeholder(), self.graph.class(class));
        let decode = self.graph.push(Op::Class { class }, head, next);
        let scan = self.graph.then(op, decode);
        self.graph.aim(head, scan)
    }

    fn sequence(&mut self, mut steps: &[NodeId], mut context: Context) -> Pc {
        let first_logging = steps
            .iter()
            .position(|&step| self.ir.facts(step).logs())
            .unwrap_or(steps.len());
        while let [before @ .., last] = steps {
            steps = before;
            if let (Some(Node::One(one)), Node::Span(class)) = (
                before.last().map(|&id| self.ir.node(id)),
                self.ir.node(*last),
            ) {
                let run = self.ir.class(class).run_symbols(self.ir.kind);
                if one == class && self.ir.facts(*last).first.within(run) {
                    let op = Op::Span {
                        mark: Reg::SCRATCH,
                        required: true,
                        set: self.graph.set(run),
                    };
                    self.graph.origin = self.ir.origin_of(*last);
                    context.next = self.graph.push(op, context.next, context.fail);
                    steps = &before[..before.len() - 1];
                    continue;
                }
            }
            let here = context.here.filter(|_| before.is_empty());
            let log = context.log.filter(|_| before.len() <= first_logging);
            context.next = self.node(
                *last,
                Context {
                    here,
                    log,
                    ..context
                },
            );
        }
        context.next
    }

    /// The symbols at which a node matches, if the symbol alone decides that.
    fn decided_by_symbol(&self, id: NodeId) -> Option<SymbolSet> {
        match self.ir.node(id) {
            Node::Peek(&symbols) => Some(symbols),
            Node::One(class) => Some(self.ir.class(class).narrow_symbols(self.ir.kind))
                .filter(|&narrow| narrow == self.ir.facts(id).first),
            _ => None,
        }
    }

    /// Whether the position is as it was after the node fails.
    fn fails_in_place(&self, id: NodeId) -> bool {
        match self.ir.node(id) {
            _ if !self.ir.facts(id).can_fail => true,
            Node::Peek(_)
            | Node::One(_)
            | Node::Skip(_)
            | Node::Literal(_)
            | Node::Find { .. }
            | Node::Fail => true,
            Node::Value(..) | Node::Word(..) => true,
            Node::Step(_) => {
                !self.ir.facts(id).effects.has(Effects::MOVES)
                    && !matches!(self.ir.node(id), Node::Step(Step::Recompile(..)))
            }
            Node::Recovering { .. } => true,
            Node::Capture(_, body) => self.fails_in_place(body),
            Node::Yield(yielding, body) => {
                !yielding.product.can_fail(self.ir.kind) && self.fails_in_place(body)
            }
            Node::Sequence([first, rest @ ..]) => {
                self.fails_in_place(*first)
                    && rest.iter().all(|&step| !self.ir.facts(step).can_fail)
            }
            _ => false,
        }
    }

    /// The body, after a mark that `finish` uses.
    fn marked(
        &mut self,
        body: NodeId,
        context: Context,
        finish: impl FnOnce(&mut Graph, Reg) -> Pc,
    ) -> Pc {
        self.with_mark(context, |emitter, mark, inner| {
            let next = finish(&mut emitter.graph, mark);
            emitter.node(body, inner.then(next, context.fail))
        })
    }

    /// Emits what needs its starting position in a register. Nested nodes that start together share one.
    fn with_mark(
        &mut self,
        context: Context,
        emit: impl FnOnce(&mut Self, Reg, Context) -> Pc,
    ) -> Pc {
        if let Some(mark) = context.here.filter(|_| self.registers) {
            return emit(self, mark, context);
        }
        let (mark, inner) = context.reserve(1);
        let body = emit(
            self,
            mark,
            Context {
                here: Some(mark),
                ..inner
            },
        );
        self.graph.then(Op::Mark { mark }, body)
    }

    /// The body, such that `fail` is reached at the position where it began.
    fn attempt(&mut self, body: NodeId, context: Context) -> Pc {
        let facts = *self.ir.facts(body);
        if self.fails_in_place(body) {
            return self.undoing(body, context);
        }
        if !self.registers && !facts.leaves {
            let (next, fail) = (
                self.graph.then(Op::Commit {}, context.next),
                self.graph.then(Op::Backtrack {}, context.fail),
            );
            let body = self.undoing(body, context.then(next, fail));
            return self.graph.then(Op::Choice {}, body);
        }
        let body = self.with_mark(context, |emitter, mark, inner| {
            let restore = emitter.graph.restore(mark, facts.viable(), context.fail);
            emitter.undoing(body, inner.then(context.next, restore))
        });
        self.graph.test(facts.viable(), body, context.fail)
    }

    fn choice(&mut self, alternatives: &[NodeId], mut context: Context) -> Pc {
        for (from_last, &alternative) in alternatives.iter().rev().enumerate() {
            let entry = if from_last == 0 {
                self.node(alternative, context)
            } else {
                self.attempt(alternative, context)
            };
            let viable = self.ir.facts(alternative).viable();
            context.fail = if self.registers && alternatives.len() > 2 {
                self.graph.test(viable, entry, context.fail)
            } else {
                entry
            };
        }
        context.fail
    }

    fn repeat(
        &mut self,
        bounds: Bounds,
        progress: bool,
        body: NodeId,
        again: NodeId,
        context: Context,
    ) -> Pc {
        let facts = *self.ir.facts(body);
        let plain = !facts.effects.has(Effects::SIGNALS);
        let uncounted =
            plain && again == Ir::EMPTY && (facts.advances() || !progress) && self.registers;
        match (bounds.min, bounds.max) {
            (Count::Fixed(0), Count::Fixed(1)) if plain => {
                self.attempt(body, context.then(context.next, context.next))
            }
            (Count::Fixed(0), Count::Endless) if uncounted => self.star(body, context),
            (Count::Fixed(1), Count::Endless)
                if uncounted && self.graph.program.code.len() < ROOM_TO_REPEAT =>
            {
                let more = self.star(body, context);
                self.node(body, context.then(more, context.fail))
            }
            (Count::Fixed(count @ 0..), max) if uncounted && max == bounds.min => self.countdown(
                |counter| Op::LoopFixed {
                    counter,
                    count: count as u32,
                },
                body,
                context,
            ),
            (Count::Slot(slot), max) if uncounted && max == bounds.min => self.countdown(
                |counter| Op::LoopWord {
                    counter,
                    count: Var::word(Slot(slot)),
                },
                body,
                context,
            ),
            _ => {
                let is_optional =
                    self.registers && bounds.min == Count::Fixed(0) && bounds.is_sound();
                let is_endless = bounds.max == Count::Endless;
                let (base, inner) = context.reserve(Reg::PER_LOOP);
                let (head, bounds) = (
                    self.graph.placeholder(),
                    BoundsId(self.graph.bounds.add(bounds)),
                );
                let leave = self
                    .graph
                    .push(Op::LoopLeave { base }, context.next, context.fail);
                let again = self.node(again, inner.then(head, head));
                let count = self
                    .graph
                    .push(Op::LoopCount { base, progress }, again, leave);
                let restore = self.graph.then(
                    Op::Restore {
                        from: Reg(base.0 + 1),
                    },
                    leave,
                );
                let drops_idle_pass = progress && is_endless && facts.logs() && !facts.advances();
                let mut pass = match drops_idle_pass {
                    true => self.idle_pass(body, base, inner.then(count, restore)),
                    false => self.undoing(body, inner.then(count, restore)),
                };
                if self.registers {
                    pass = self.graph.test(facts.viable(), pass, leave);
                }
                self.graph.aim(head, pass);
                let enter = self.graph.push(Op::LoopEnter { base, bounds }, head, leave);
                if is_optional {
                    self.graph
                        .test(self.viable_at_first(body), enter, context.next)
                } else {
                    enter
                }
            }
        }
    }

    /// The symbols at which a loop's first pass may match. A guard on its operand holds then, since one has just run.
    fn viable_at_first(&self, body: NodeId) -> SymbolSet {
        match self.ir.node(body) {
            Node::Branch {
                body: guard,
                matched,
                failed,
            } if self.ir.node(guard) == Node::Step(Step::Op(Op::Guard {}))
                && matches!(self.ir.node(failed), Node::Step(Step::Recompile(..))) =>
            {
                self.ir.facts(matched).viable()
            }
            _ => self.ir.facts(body).viable(),
        }
    }

    /// A loop in which every pass must match, so that none is undone.
    fn countdown(&mut self, enter: impl FnOnce(Reg) -> Op, body: NodeId, context: Context) -> Pc {
        let ((counter, inner), head) = (context.reserve(1), self.graph.placeholder());
        let down = self
            .graph
            .push(Op::LoopDown { counter }, head, context.next);
        let pass = self.node(body, inner.then(down, context.fail));
        self.graph.aim(head, pass);
        self.graph.push(enter(counter), head, context.next)
    }

    fn star(&mut self, body: NodeId, context: Context) -> Pc {
        let head = self.graph.placeholder();
        let pass = self.attempt(body, context.then(head, context.next));
        self.graph.aim(head, pass)
    }

    fn search(
        &mut self,
        thru: bool,
        body: NodeId,
        again: NodeId,
        remembered: bool,
        context: Context,
    ) -> Pc {
        let (mark, inner) = context.reserve(1);
        let head = self.graph.placeholder();
        let mut found = if thru {
            context.next
        } else {
            self.graph.then(Op::Restore { from: mark }, context.next)
        };
        if remembered {
            found = self.graph.then(Op::Found { start: mark }, found);
        }
        let (again, all) = (
            self.node(again, inner.then(head, head)),
            self.ir.add_class(Class::all(self.ir.kind)),
        );
        let advance = self.one(all, again, context.fail);
        let restore = self.graph.then(Op::Restore { from: mark }, advance);
        let attempt = self.undoing(body, inner.then(found, restore));
        let mut entry = self.graph.then(Op::Mark { mark }, attempt);
        let hopeless = SymbolSet::ELEMENTS - self.ir.facts(body).viable();
        if self.registers && again == head && !hopeless.is_empty() {
            let within_characters = if self.ir.kind == InputKind::Text {
                SymbolSet::CONTINUATIONS
            } else {
                SymbolSet::NONE
            };
            let set = self.graph.set(hopeless | within_characters);
            entry = self.graph.then(
                Op::Span {
                    mark: Reg::SCRATCH,
                    required: false,
                    set,
                },
                entry,
            );
        }
        self.graph.aim(head, entry)
    }

    fn into(&mut self, body: NodeId, other: Op, entered: NodeId, context: Context) -> Pc {
        let [matched, failed] = [(true, context.next), (false, context.fail)]
            .map(|(matched, after)| self.graph.then(Op::Leave { matched }, after));
        let at_tail = self.graph.test(SymbolSet::TAIL, matched, failed);
        let body = self.node(body, context.then(at_tail, failed));
        let other = self.graph.push(other, at_tail, failed);
        let [body, other] =
            [body, other].map(|inside| self.node(entered, context.then(inside, inside)));
        let enter = self.graph.push(Op::Enter {}, body, other);
        self.graph.test(
            SymbolSet::of_types(rulemill_values::TypeSet::SERIES),
            enter,
            context.fail,
        )
    }

    fn step(
        &mut self,
        step: Step<'_>,
        can_fail: bool,
        Context {
            next, fail, scope, ..
        }: Context,
    ) -> Pc {
        let graph = &mut self.graph;
        let op = match step {
            Step::Op(op) => op,
            Step::Recompile(
                Op::Recompile {
                    extent: extent @ Extent::Rest,
                    cased,
                    place,
                    ..
                },
                _,
            ) => Op::Recompile {
                start: scope.start,
                log: scope.log,
                extent,
                cased,
                place,
            },
            Step::Recompile(op, _) => op,
            Step::KeepCaptured(value) => Op::KeepValue { pick: false, value },
            Step::Action(action) => {
                return graph.fragment(&self.ir.action(action).fragment, next, fail);
            }
            Step::Sweep {
                kind,
                value,
                needles,
            } => Op::Sweep {
                kind,
                value,
                needles: graph.needles(needles.iter().copied().map(literal).collect()),
            },
            Step::Field(step) => {
                graph.program.field_steps.push(step);
                Op::Field {
                    step: FieldStepId(graph.program.field_steps.len() as u32 - 1),
                }
            }
            Step::CutLiteral { target, text } => Op::CutLiteral {
                target,
                needles: graph.needles(vec![literal(text)]),
            },
            Step::CutSpan { target, set } => Op::CutSpan {
                target,
                set: graph.set(*set),
            },
            Step::TakeWords { target, count } => {
                let set = graph.set(
                    SymbolSet::ELEMENTS
                        - SymbolSet::one(b' '.into())
                        - SymbolSet::one(b'\t'.into()),
                );
                Op::TakeWords { target, count, set }
            }
        };
        graph.push(op, next, if can_fail { fail } else { next })
    }
}

fn literal(text: Text<'_>) -> Literal {
    Literal {
        codes: text.codes.to_vec(),
        caseless: text.caseless,
    }
}

fn capture(graph: &mut Graph, sink: Sink, start: Reg, next: Pc) -> Pc {
    let op = match sink {
        Sink::Set(word) => Op::SetWord { start, word },
        Sink::Copy(word) => Op::CopyWord { start, word },
        Sink::KeepCopy(word) => Op::KeepCopy { start, word },
        Sink::Keep(how) => Op::Keep { start, how },
        Sink::Edit { kind, only, value } => Op::Edit {
            start,
            kind,
            only,
            value,
        },
    };
    graph.then(op, next)
}
