//! The events of instrumented programs. Each helper adds nothing to a plain one.

use super::Lowering;
use crate::ir::{Ir, Node, NodeId};
use crate::{Entry, Event, Op, SymbolSet};

impl Lowering<'_, '_> {
    pub(super) fn event(&mut self, event: Event, index: u32) -> NodeId {
        self.ir.op(Op::Event {
            event,
            place: self.place(index),
        })
    }

    /// A trace event, if the program is traced.
    pub(super) fn traced(&mut self, event: Event, index: u32) -> NodeId {
        if self.request.instrument.trace {
            self.event(event, index)
        } else {
            Ir::EMPTY
        }
    }

    /// `body`, then an event for its outcome.
    fn reported(&mut self, body: NodeId, after: impl Fn(bool) -> Event, index: u32) -> NodeId {
        let [matched, failed] = [true, false].map(|matched| self.event(after(matched), index));
        let failed = self.ir.sequence(&[failed, Ir::FAIL]);
        self.ir.add(Node::Branch {
            body,
            matched,
            failed,
        })
    }

    fn between(
        &mut self,
        before: Event,
        body: NodeId,
        after: impl Fn(bool) -> Event,
        index: u32,
    ) -> NodeId {
        let steps = [self.event(before, index), self.reported(body, after, index)];
        self.ir.sequence(&steps)
    }

    pub(super) fn framed_block(&mut self, mut body: NodeId, entry: Entry) -> NodeId {
        let index = self.block.series.index;
        if entry.is_resumed() || self.block.is_operand {
            return body;
        }
        body = self.framed(body, true, index);
        if entry == Entry::Root {
            self.ended(body)
        } else {
            body
        }
    }

    /// The start rule, and then the event for the end of the run.
    pub(super) fn ended(&mut self, mut body: NodeId) -> NodeId {
        let index = self.block.series.index;
        if self.request.instrument.trace {
            let tail = self.ir.peek(SymbolSet::TAIL);
            let [whole, part] = [true, false].map(|matched| self.event(Event::End(matched), index));
            let matched = self.ir.add(Node::Branch {
                body: tail,
                matched: whole,
                failed: part,
            });
            let failed = self.ir.sequence(&[part, Ir::FAIL]);
            body = self.ir.add(Node::Branch {
                body,
                matched,
                failed,
            });
        }
        body
    }

    /// A block, or a keyword with its operand.
    pub(super) fn framed(&mut self, body: NodeId, block: bool, index: u32) -> NodeId {
        let attempt = self.attempted(body, index);
        let steps = [
            self.traced(Event::Push { block }, index),
            self.popped(attempt, block, index),
        ];
        self.ir.sequence(&steps)
    }

    pub(super) fn attempted(&mut self, body: NodeId, index: u32) -> NodeId {
        if self.request.instrument.attempts {
            self.between(Event::Try, body, Event::Settle, index)
        } else {
            body
        }
    }

    pub(super) fn popped(&mut self, body: NodeId, block: bool, index: u32) -> NodeId {
        if self.request.instrument.trace {
            self.reported(body, |matched| Event::Pop { block, matched }, index)
        } else {
            body
        }
    }

    /// A test that reports `match`.
    pub(super) fn tried(&mut self, body: NodeId, index: u32) -> NodeId {
        if self.request.instrument.trace {
            self.reported(body, Event::Match, index)
        } else {
            body
        }
    }

    /// A rule that an explanation may name as expected.
    pub(super) fn expected(&mut self, body: NodeId, index: u32) -> NodeId {
        if !self.request.instrument.rules {
            return body;
        }
        let steps = [self.event(Event::Miss, index), Ir::FAIL];
        let failed = self.ir.sequence(&steps);
        self.ir.add(Node::Branch {
            body,
            matched: Ir::EMPTY,
            failed,
        })
    }

    /// A rule that the word at `index` names.
    pub(super) fn named(&mut self, body: NodeId, index: u32) -> NodeId {
        if self.request.instrument.rules {
            self.between(Event::Enter, body, Event::Leave, index)
        } else {
            body
        }
    }

    /// The operand of `not`.
    pub(super) fn negated(&mut self, body: NodeId, index: u32) -> NodeId {
        match self.request.instrument.rules {
            true => self.between(Event::Negate(true), body, |_| Event::Negate(false), index),
            false => body,
        }
    }

    /// What starts each further pass of a loop or a search.
    pub(super) fn again(&mut self, index: u32) -> NodeId {
        let events = [
            self.traced(Event::Iterate, index),
            self.traced(Event::Fetch, index),
        ];
        self.ir.sequence(&events)
    }
}
