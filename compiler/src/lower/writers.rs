//! Which rules may change a word or a series that the compiler took to be constant. Guards follow them.

use super::actions::Actions;
use crate::syntax::{Atom, Item, Operation, Tree};
use crate::{Count, Gather};

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Writes {
    /// It may write.
    pub ever: bool,
    /// It may write and then fail.
    pub before_failing: bool,
}

pub(crate) struct Writers<'a> {
    blocks: Vec<Writes>,
    actions: &'a Actions,
    /// Whether a variable could come to hold rules that the compiler has not seen.
    pub open: bool,
}

impl<'a> Writers<'a> {
    /// `open` says that the input or a variable may hold unseen rules from the start.
    pub fn find(tree: &Tree, mut open: bool, actions: &'a Actions) -> Self {
        let mut writers = Writers {
            blocks: vec![Writes::default(); tree.blocks.len()],
            actions,
            open: false,
        };
        let mut callers = vec![Vec::new(); tree.blocks.len()];
        for (number, block) in tree.blocks.iter().enumerate() {
            for item in block.items() {
                open |= writers.of_item(item).ever;
                item.callees()
                    .for_each(|callee| callers[callee].push(number));
            }
        }
        writers.open = open;
        let mut waiting = vec![true; tree.blocks.len()];
        let mut pending: std::collections::VecDeque<_> =
            (0..tree.blocks.len()).rev().filter(|_| open).collect();
        while let Some(number) = pending.pop_front() {
            waiting[number] = false;
            let each = tree.blocks[number]
                .alternatives
                .iter()
                .map(|choice| writers.of_items(&choice.items));
            let writes = each.fold(Writes::default(), |all, one| Writes {
                ever: all.ever || one.ever,
                before_failing: all.before_failing || one.before_failing,
            });
            if std::mem::replace(&mut writers.blocks[number], writes) != writes {
                pending.extend(
                    callers[number]
                        .iter()
                        .filter(|&&caller| !std::mem::replace(&mut waiting[caller], true)),
                );
            }
        }
        writers
    }

    pub fn of_items(&self, items: &[Item]) -> Writes {
        items.iter().fold(Writes::default(), |so_far, item| {
            let writes = self.of_item(item);
            let before_failing =
                so_far.before_failing || writes.before_failing || so_far.ever && can_fail(item);
            Writes {
                ever: so_far.ever || writes.ever,
                before_failing,
            }
        })
    }

    pub fn of_item(&self, item: &Item) -> Writes {
        let unknown = Writes {
            ever: true,
            before_failing: true,
        };
        if self.open && !item.expectations.is_empty() {
            return unknown;
        }
        item.prefixes
            .iter()
            .rev()
            .fold(self.of_atom(item), |inner, prefix| match prefix.operation {
                Operation::Collect(Some((Gather::Into | Gather::After, _))) => unknown,
                Operation::Edit(..) => Writes {
                    ever: true,
                    ..inner
                },
                Operation::Recover(sync) if self.blocks[sync].ever => unknown,
                Operation::Repeat { bounds, .. } if bounds.min == Count::Fixed(0) => Writes {
                    before_failing: false,
                    ..inner
                },
                Operation::Set(_)
                | Operation::Copy(_)
                | Operation::Keep { .. }
                | Operation::Collect(_)
                | Operation::Mark(_)
                | Operation::Case => inner,
                _ => Writes {
                    before_failing: inner.ever,
                    ..inner
                },
            })
    }

    pub fn of_atom(&self, item: &Item) -> Writes {
        match item.atom {
            Atom::Block(number) => self.blocks[number],
            Atom::Action(_) | Atom::If(_) if !self.actions.writes(item) => Writes::default(),
            Atom::Action(_) | Atom::Edit(..) => Writes {
                ever: true,
                before_failing: false,
            },
            Atom::If(_) | Atom::Rule(_) => Writes {
                ever: true,
                before_failing: true,
            },
            _ => Writes::default(),
        }
    }
}

fn can_fail(item: &Item) -> bool {
    match item.prefixes.first() {
        Some(prefix) => {
            !matches!(prefix.operation, Operation::Repeat { bounds, .. } if bounds.min == Count::Fixed(0))
        }
        None => !matches!(item.atom, Atom::Action(_)) && !is_unconditional(item),
    }
}

/// Whether an item always matches, and means the same whatever the words hold.
pub(super) fn is_unconditional(item: &Item) -> bool {
    item.prefixes.is_empty() && matches!(item.atom, Atom::Mark(_) | Atom::Seek(_) | Atom::None)
}
