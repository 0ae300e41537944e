//! Makes left-recursive rules grow, once every block has been lowered.

use super::Lowering;
use crate::ir::{Ir, Node, NodeId, RuleId};
use crate::syntax::Recursion;
use crate::{Count, Entry, Place};

impl Lowering<'_, '_> {
    pub(super) fn left_recursion(&mut self) {
        let (tree, start) = (self.tree, &self.tree.blocks[0]);
        for (number, (block, &recursion)) in
            tree.blocks.iter().zip(&tree.analysis.recursion).enumerate()
        {
            self.block = block;
            self.ir.origin = Some(Place::of(block.series));
            let (rule, alternatives) = (
                RuleId(number as u32),
                std::mem::take(&mut self.alternatives[number]),
            );
            let body = self.ir.rule(rule).body;
            self.ir.rules[number].body = match recursion {
                Recursion::None | Recursion::Refused(_) => continue,
                Recursion::Direct(count)
                    if alternatives.iter().all(|it| !self.ir.facts(it.0).leaves) =>
                {
                    self.direct(rule, &alternatives[..count], &alternatives[count..])
                }
                _ => {
                    let call = self.ir.outline(body);
                    self.growing(call, call)
                }
            };
            // The start is read apart from the rule that a word names, and must grow with it.
            if self.request.entry == Entry::Root
                && (block.series, block.cased) == (start.series, start.cased)
            {
                let call = self.ir.add(Node::Call(rule));
                self.ir.rules[0].body = self.ended(call);
            }
        }
    }

    fn growing(&mut self, first: NodeId, again: NodeId) -> NodeId {
        self.ir.add(Node::Grow {
            place: Place::of(self.block.series),
            cased: self.block.cased,
            first,
            again,
        })
    }

    /// A loop that wraps what the base has matched. If events stand in the way of that, it grows a seed.
    fn direct(
        &mut self,
        rule: RuleId,
        recursive: &[(NodeId, bool)],
        base: &[(NodeId, bool)],
    ) -> NodeId {
        let (call, first) = (self.ir.add(Node::Call(rule)), self.choice(base));
        if !recursive
            .iter()
            .all(|&(alternative, _)| self.ir.spine(alternative).contains(&call))
        {
            let again = self.choice(recursive);
            let [first, again] = [first, again].map(|body| self.framed_block(body, Entry::Block));
            return self.growing(first, again);
        }
        let tails: Vec<_> = recursive
            .iter()
            .map(|&(it, gives_up)| (self.ir.after_head(it, call), gives_up))
            .collect();
        let tail = self.choice(&tails);
        let more = if tail == Ir::EMPTY {
            tail
        } else {
            self.ir.repeat(0, Count::Endless, tail)
        };
        let steps = [
            first,
            more,
            self.proceed_if(tails.iter().any(|&(_, gives_up)| gives_up)),
        ];
        let body = self.ir.sequence(&steps);
        self.ir.add(Node::Anchor(body))
    }
}
