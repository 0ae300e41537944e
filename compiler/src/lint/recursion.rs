//! Left recursion.

use super::{Lint, Linter};
use crate::syntax::{Atom, Item, Operation};
use crate::{Count, InputKind, Place, text_of};

impl Linter<'_, '_> {
    pub(super) fn left_recursion(&mut self) {
        let empty = self.may_be_empty();
        let calls: Vec<_> = (0..empty.len()).map(|number| self.first_calls(number, &empty)).collect();
        // A depth-first walk: a call of a block that is still being walked closes a cycle.
        let (mut entered, mut finished) = (vec![false; calls.len()], vec![false; calls.len()]);
        for start in 0..calls.len() {
            let mut path =
                Vec::from_iter((!std::mem::replace(&mut entered[start], true)).then(|| (start, calls[start].iter())));
            while let Some((number, remaining)) = path.last_mut() {
                match remaining.next() {
                    Some(&(callee, _)) if !std::mem::replace(&mut entered[callee], true) => {
                        path.push((callee, calls[callee].iter()))
                    }
                    Some(&(callee, place)) if !finished[callee] => {
                        let name = self.tree.blocks[callee]
                            .name
                            .map_or_else(|| self.text(place), |name| self.heap.spelling(name).into());
                        let message =
                            format!("`{name}` is left-recursive: it reaches itself here before consuming anything");
                        self.report(
                            Lint::LeftRecursion,
                            place,
                            true,
                            message,
                            "write it as a loop, as in `[term any [\"+\" term]]`",
                        );
                    }
                    Some(_) => {}
                    None => {
                        finished[*number] = true;
                        path.pop();
                    }
                }
            }
        }
    }

    /// For each block, whether it is known to be able to match without consuming.
    fn may_be_empty(&self) -> Vec<bool> {
        const ROUNDS: usize = 32;
        let mut empty = vec![false; self.tree.blocks.len()];
        for _ in 0..ROUNDS {
            let before = empty.clone();
            for (number, block) in self.tree.blocks.iter().enumerate().rev() {
                empty[number] =
                    block.alternatives.iter().any(|choice| choice.items.iter().all(|item| self.is_empty(item, &empty)));
            }
            if empty == before {
                break;
            }
        }
        empty
    }

    fn is_empty(&self, item: &Item, empty: &[bool]) -> bool {
        let atom = match item.atom {
            Atom::Block(number) => empty[number],
            Atom::Value { value, .. } if self.ir.kind != InputKind::Block => {
                text_of(self.heap, value, self.ir.kind).is_some_and(|codes| codes.is_empty())
            }
            atom => matches!(atom, Atom::End | Atom::None | Atom::Mark(_) | Atom::Action(_)),
        };
        item.prefixes.iter().rev().fold(atom, |inner, prefix| match prefix.operation {
            Operation::Repeat { bounds, .. } => inner || bounds.min == Count::Fixed(0),
            Operation::Not | Operation::Ahead | Operation::Search { thru: false } => true,
            Operation::Into | Operation::Edit(..) => false,
            _ => inner,
        })
    }

    /// The blocks that one calls at the position where it began.
    fn first_calls(&self, number: usize, empty: &[bool]) -> Vec<(usize, Place)> {
        let (block, mut calls) = (&self.tree.blocks[number], Vec::new());
        for choice in &block.alternatives {
            for item in &choice.items {
                let moves = |operation| {
                    matches!(operation, Operation::Into)
                        || matches!(operation, Operation::Repeat { bounds, .. } if bounds.max == Count::Fixed(0))
                };
                if let (Atom::Block(callee), false) =
                    (item.atom, item.prefixes.iter().any(|prefix| moves(prefix.operation)))
                {
                    calls.push((callee, block.place(item.atom_index)));
                }
                if !self.is_empty(item, empty) {
                    break;
                }
            }
        }
        calls
    }
}
