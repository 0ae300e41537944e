//! Captures that do not do what someone who knows regular expressions would expect.

use fxhash::FxHashSet;
use rulemill_values::{Slot, Type};

use super::{Lint, Linter};
use crate::Count;
use crate::syntax::{Atom, Block, Edit, Operation, Prefix, Source};

pub(super) fn repeats(prefix: &Prefix) -> bool {
    matches!(prefix.operation, Operation::Repeat { bounds, .. } if !matches!(bounds.max, Count::Fixed(..=1)))
}

impl Linter<'_, '_> {
    /// Whether an action reads a captured word is left for the caller to tell.
    pub(super) fn captures(&mut self) {
        let (read, looped) = (self.words_read(), self.blocks_in_loops());
        for (number, block) in self.tree.blocks.iter().enumerate() {
            for item in block.items() {
                for (depth, prefix) in item.prefixes.iter().enumerate() {
                    let (Operation::Set(slot) | Operation::Copy(slot)) = prefix.operation else {
                        continue;
                    };
                    let (place, outer) = (block.place(prefix.index + 1), &item.prefixes[..depth]);
                    let (name, held) = (self.text(place), self.heap.words.get(slot));
                    let is_rule = held.datatype() == Type::Bitset
                        || held
                            .series_of(Type::Block)
                            .is_some_and(|rule| self.heap.length(rule) > 0);
                    let is_kept = outer
                        .iter()
                        .any(|prefix| matches!(prefix.operation, Operation::Keep { .. }));
                    if is_rule && read.contains(&slot) {
                        let message = format!("this capture overwrites the rule `{name}`");
                        self.report(
                            Lint::CaptureOverwritesRule,
                            place,
                            false,
                            message,
                            "capture in a word of another name",
                        );
                    } else if (looped[number] || outer.iter().any(repeats))
                        && !is_kept
                        && !read.contains(&slot)
                    {
                        let message = format!(
                            "`{name}` is captured in a loop, so only its last value is kept"
                        );
                        let fix = "to get them all, write `object [name: rule]`, or `keep` inside `collect`";
                        self.report(Lint::OnlyLastCapture, place, false, message, fix);
                    }
                }
            }
        }
    }

    /// The variable words that rules read.
    fn words_read(&self) -> FxHashSet<Slot> {
        let mut read = FxHashSet::default();
        for item in self.tree.blocks.iter().flat_map(Block::items) {
            read.extend(item.expectations.iter().map(|expected| expected.1));
            let edits = item.prefixes.iter().filter_map(|it| {
                if let Operation::Edit(edit, _) = it.operation {
                    Some(edit)
                } else {
                    None
                }
            });
            for edit in edits.chain(if let Atom::Edit(edit, _) = item.atom {
                Some(edit)
            } else {
                None
            }) {
                if let Edit {
                    value: Some(Source::Slot(slot)),
                    ..
                } = edit
                {
                    read.insert(Slot(slot));
                }
            }
        }
        read
    }

    fn blocks_in_loops(&self) -> Vec<bool> {
        let calls = |number: usize, only_in_loops: bool| {
            let items = self.tree.blocks[number]
                .items()
                .filter(move |item| !only_in_loops || item.prefixes.iter().any(repeats));
            items.filter_map(|item| {
                if let Atom::Block(callee) = item.atom {
                    Some(callee)
                } else {
                    None
                }
            })
        };
        let mut looped = vec![false; self.tree.blocks.len()];
        let mut pending: Vec<_> = (0..looped.len())
            .flat_map(|number| calls(number, true))
            .collect();
        while let Some(number) = pending.pop() {
            if !std::mem::replace(&mut looped[number], true) {
                pending.extend(calls(number, false));
            }
        }
        looped
    }
}
