//! The spine of a node: the chain of ever smaller nodes that it begins with.
//!
//! Taking a node off the end of a spine lets something else match it once, for several alternatives. The results
//! round it are then anchored, so that they still cover it.

use super::{Ir, Node, NodeId, Product, Yielding};

const LONGEST: usize = 12;

impl Ir<'_> {
    /// The node and what it begins with, outermost first.
    pub fn spine(&self, id: NodeId) -> Vec<NodeId> {
        let inner = |&id: &NodeId| match self.node(id) {
            Node::Sequence(steps) => steps.first().copied(),
            Node::Yield(
                Yielding {
                    hoists: false,
                    is_anchored: false,
                    product,
                    ..
                },
                body,
            ) if product != Product::Undone => Some(body),
            Node::Call(rule) => Some(self.rule(rule).body),
            _ => None,
        };
        std::iter::successors(Some(id), inner)
            .take(LONGEST)
            .collect()
    }

    /// What is left of a node after `head`, which is on its spine.
    pub fn after_head(&mut self, id: NodeId, head: NodeId) -> NodeId {
        match self.node(id) {
            _ if id == head => Ir::EMPTY,
            Node::Sequence([first, rest @ ..]) => {
                let first = self.after_head(*first, head);
                self.origin = self.origin_of(id);
                self.sequence(&[&[first], rest].concat())
            }
            Node::Yield(yielding, body) => {
                let body = self.after_head(body, head);
                self.origin = self.origin_of(id);
                self.add(Node::Yield(
                    Yielding {
                        is_anchored: true,
                        ..yielding
                    },
                    body,
                ))
            }
            Node::Call(rule) => self.after_head(self.rule(rule).body, head),
            _ => id,
        }
    }
}
