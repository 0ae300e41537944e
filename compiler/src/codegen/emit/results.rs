//! Emits what yields, and what undoes that.
//!
//! After a failure the log, like the position, means nothing until something cuts it back.

use super::{Context, Emitter};
use crate::ir::{Node, NodeId, Product, Yielding};
use crate::{Conversion, FieldTag, Op, Pc, Place, Reg};

impl Emitter<'_, '_> {
    /// Emits what needs the log's length in a register. Nested nodes that start together share one.
    fn with_log(
        &mut self,
        context: Context,
        emit: impl FnOnce(&mut Self, Reg, Context) -> Pc,
    ) -> Pc {
        if let Some(log) = context.log {
            return emit(self, log, context);
        }
        let (log, inner) = context.reserve(1);
        let body = emit(
            self,
            log,
            Context {
                log: Some(log),
                ..inner
            },
        );
        self.graph.then(Op::LogMark { log }, body)
    }

    /// The same for the position too. If `node` logs nothing, the log's register is the scratch one.
    pub(super) fn with_marks(
        &mut self,
        node: NodeId,
        context: Context,
        emit: impl FnOnce(&mut Self, Reg, Reg, Context) -> Pc,
    ) -> Pc {
        let marked = |emitter: &mut Self, log, context| {
            emitter.with_mark(context, |emitter, start, inner| {
                emit(emitter, start, log, inner)
            })
        };
        if self.ir.facts(node).logs() {
            self.with_log(context, marked)
        } else {
            marked(self, Reg::SCRATCH, context)
        }
    }

    /// Whether a node may fail after it has logged.
    fn fails_logged(&self, id: NodeId) -> bool {
        let (logs, can_fail) = (
            |id| self.ir.facts(id).logs(),
            |id| self.ir.facts(id).can_fail,
        );
        match self.ir.node(id) {
            _ if !logs(id) || !can_fail(id) => false,
            Node::Yield(yielding, body) => {
                self.fails_logged(body) || logs(body) && yielding.product.can_fail(self.ir.kind)
            }
            Node::Sequence(steps) => {
                let mut from_first = steps.iter().copied().skip_while(|&step| !logs(step));
                from_first
                    .next()
                    .is_some_and(|first| self.fails_logged(first))
                    || from_first.any(can_fail)
            }
            Node::Choice(alternatives) => {
                alternatives.iter().any(|&choice| self.fails_logged(choice))
            }
            Node::Anchor(body) => self.fails_logged(body),
            _ => true,
        }
    }

    /// The body, such that `fail` is reached with the log as it was.
    pub(super) fn undoing(&mut self, body: NodeId, context: Context) -> Pc {
        if !self.fails_logged(body) {
            return self.node(body, context);
        }
        // The mark is made as late as it can be, since most failures come before anything is logged.
        let steps = self.ir.steps(body);
        let (quiet, rest) = steps.split_at(
            steps
                .iter()
                .take_while(|&&step| !self.ir.facts(step).logs())
                .count(),
        );
        if !quiet.is_empty() && context.log.is_none() {
            let rest = self.ir.sequence(rest);
            let next = self.undoing(rest, context.moved());
            return self.sequence(quiet, context.then(next, context.fail));
        }
        self.with_log(context, |emitter, log, inner| {
            let cut = emitter.graph.then(Op::LogCut { log }, context.fail);
            emitter.node(body, inner.then(context.next, cut))
        })
    }

    /// A pass of the loop in `base`, which yields nothing if it makes no progress.
    pub(super) fn idle_pass(&mut self, body: NodeId, base: Reg, context: Context) -> Pc {
        self.with_log(context, |emitter, log, inner| {
            let next = emitter.graph.then(Op::LogIdle { base, log }, context.next);
            emitter.undoing(body, inner.then(next, context.fail))
        })
    }

    pub(super) fn yielding(&mut self, yielding: Yielding, body: NodeId, context: Context) -> Pc {
        // A field whose rule yields one value has that made under its tag.
        if let (Product::Converted(Conversion::Single), Node::Yield(inner, inner_body)) =
            (yielding.product, self.ir.node(body))
            && inner
                == (Yielding {
                    product: inner.product,
                    field: FieldTag::NONE,
                    ..yielding
                })
            && !matches!(inner.product, Product::Dropped | Product::Undone)
            && !yielding.hoists
        {
            return self.yielding(
                Yielding {
                    field: yielding.field,
                    ..inner
                },
                inner_body,
                context,
            );
        }
        let emit = |emitter: &mut Self, start, log, inner: Context| {
            let mut next = match instruction(yielding, start, log) {
                None => context.next,
                Some(op) if yielding.product.can_fail(emitter.ir.kind) => {
                    emitter.graph.push(op, context.next, context.fail)
                }
                Some(op) => emitter.graph.then(op, context.next),
            };
            if yielding.hoists && log != Reg::SCRATCH {
                next = emitter.graph.then(Op::LogHoist { log }, next);
            }
            emitter.node(body, inner.then(next, context.fail))
        };
        match yielding {
            Yielding {
                is_anchored: true, ..
            } => emit(self, context.anchor.0, context.anchor.1, context),
            // Hoisting changes the register, so nothing else may share it.
            Yielding { hoists: true, .. } => self.with_marks(
                body,
                Context {
                    log: None,
                    ..context
                },
                |emitter, start, log, inner| {
                    emit(emitter, start, log, Context { log: None, ..inner })
                },
            ),
            _ => self.with_marks(body, context, emit),
        }
    }

    pub(super) fn grow(
        &mut self,
        place: Place,
        cased: bool,
        [first, again]: [NodeId; 2],
        context: Context,
    ) -> Pc {
        let (head, leave) = (
            self.graph.placeholder(),
            self.graph
                .push(Op::GrowLeave {}, context.next, context.fail),
        );
        let grow = self.graph.push(Op::Grow {}, head, leave);
        let [first_try, next_try] =
            [first, again].map(|body| self.node(body, context.then(grow, leave)));
        self.graph.aim(head, next_try);
        let enter = self.graph.then(
            Op::GrowEnter {
                cased,
                always: first != again,
                place,
            },
            first_try,
        );
        let seed = self
            .graph
            .push(Op::Seed { cased, place }, context.next, context.fail);
        self.graph.push(Op::Growing { cased, place }, seed, enter)
    }
}

fn instruction(
    Yielding {
        product,
        field,
        is_anchored,
        ..
    }: Yielding,
    start: Reg,
    log: Reg,
) -> Option<Op> {
    Some(match product {
        Product::Converted(Conversion::Single) if is_anchored => Op::Yield {
            start,
            log,
            how: Conversion::Shared,
            field,
        },
        Product::Converted(how) => Op::Yield {
            start,
            log,
            how,
            field,
        },
        Product::Record(shape) => Op::YieldRecord {
            start,
            log,
            field,
            shape,
        },
        Product::Value(value) => Op::YieldValue {
            start,
            log,
            field,
            value,
        },
        Product::Dropped | Product::Undone if log == Reg::SCRATCH => return None,
        Product::Dropped => Op::LogDrop { log },
        Product::Undone => Op::LogCut { log },
    })
}
