//! The tree of the named rules that matched.

use std::ops::Range;

use rulemill_compiler::{Event, Instrument};
use rulemill_vm::{Moment, Observer};

use super::{Names, RULES};
use crate::{Input, Machine, Outcome, Result};

/// The named rules that make up a match. It is stored flat, so that any depth is safe.
#[derive(Clone, Debug)]
pub struct Tree {
    names: Names,
    /// Each before its descendants.
    records: Vec<Record>,
}

#[derive(Clone, Copy, Debug)]
struct Record {
    rule: usize,
    start: usize,
    end: usize,
    descendants: usize,
}

/// One rule's match in a [`Tree`].
#[derive(Clone, Copy)]
pub struct Node<'a> {
    tree: &'a Tree,
    index: usize,
}

impl Tree {
    /// The start rule.
    pub fn root(&self) -> Node<'_> {
        Node {
            tree: self,
            index: 0,
        }
    }
}

impl<'a> Node<'a> {
    /// The rule's name.
    pub fn rule(self) -> &'a str {
        &self.tree.names.all[self.tree.records[self.index].rule]
    }

    /// What it matched, counted from 0 in characters, bytes or values of the outermost input.
    pub fn range(self) -> Range<usize> {
        let record = self.tree.records[self.index];
        record.start..record.end
    }

    /// The named rules that it matched directly.
    pub fn children(self) -> impl Iterator<Item = Node<'a>> {
        let Node { tree, index } = self;
        let after = move |index: usize| index + 1 + tree.records[index].descendants;
        let within = move |child: &usize| *child < after(index);
        std::iter::successors(Some(index + 1).filter(within), move |&child| {
            Some(after(child)).filter(within)
        })
        .map(move |index| Node { tree, index })
    }
}

impl std::fmt::Debug for Node<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{} {:?}", self.rule(), self.range())
    }
}

struct Builder {
    tree: Tree,
    /// The records of the rules that are running.
    rules: Vec<usize>,
    /// For each running attempt, how many records there were as it began.
    attempts: Vec<usize>,
    /// No finished record ends after this.
    farthest: usize,
    /// The records of remembered rules, end to end, and where those of each lie.
    saved: (Vec<Record>, Vec<Range<usize>>),
}

impl Observer for Builder {
    fn footprint(&self) -> usize {
        size_of::<Record>() * (self.tree.records.len() + self.saved.0.len())
            + size_of_val(&self.saved.1[..])
    }

    fn memo_context(&self) -> Option<u8> {
        Some(0)
    }

    fn checkpoint(&self) -> usize {
        self.tree.records.len()
    }

    fn save(&mut self, checkpoint: usize) -> usize {
        let (records, ranges) = &mut self.saved;
        let start = records.len();
        records.extend(self.tree.records.get(checkpoint..).unwrap_or_default());
        ranges.push(start..records.len());
        ranges.len() - 1
    }

    fn rewind(&mut self, checkpoint: usize) {
        self.tree.records.truncate(checkpoint);
    }

    fn replay(&mut self, saved: usize) {
        let records = &self.saved.0[self.saved.1[saved].clone()];
        self.farthest = records
            .iter()
            .map(|record| record.end)
            .fold(self.farthest, usize::max);
        self.tree.records.extend(records);
    }

    fn observe(&mut self, moment: &Moment<'_>) -> bool {
        let (Tree { names, records }, at) = (&mut self.tree, moment.index);
        match moment.event {
            Event::Enter => {
                self.rules.push(records.len());
                records.push(Record {
                    rule: names.number(moment.heap, moment.place),
                    start: at,
                    end: at,
                    descendants: 0,
                });
            }
            Event::Leave(matched) => {
                match self.rules.pop().filter(|&index| index < records.len()) {
                    Some(index) if matched => {
                        records[index] = Record {
                            end: at,
                            descendants: records.len() - index - 1,
                            ..records[index]
                        };
                        self.farthest = self.farthest.max(at);
                    }
                    index => records.truncate(index.unwrap_or(usize::MAX)),
                }
            }
            Event::Try => self.attempts.push(records.len()),
            Event::Retry => records.truncate(self.attempts.last().copied().unwrap_or(usize::MAX)),
            Event::Settle(matched) => {
                // What `ahead` and `to` looked at is no part of the match.
                let mut kept = self.attempts.pop().unwrap_or(usize::MAX);
                if !matched || self.farthest > at {
                    while let Some(record) = records
                        .get(kept)
                        .filter(|record| matched && record.end <= at)
                    {
                        kept += 1 + record.descendants;
                    }
                    records.truncate(kept);
                    self.farthest = if matched { at } else { self.farthest };
                }
            }
            _ => {}
        }
        true
    }
}

impl Machine {
    /// Runs as [`Machine::run`] does, and also gives the named rules that matched, without those that were undone.
    ///
    /// ```
    /// let grammar = rulemill::Grammar::new(r#"number: [some digit]  main: [number "+" number]"#)?;
    /// let (_, tree) = rulemill::Machine::new(&grammar).tree("12+3")?;
    /// let parts: Vec<_> = tree.root().children().map(|node| (node.rule(), node.range())).collect();
    /// assert_eq!(parts, [("number", 0..2), ("number", 3..4)]);
    /// # Ok::<(), rulemill::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`Machine::run`].
    pub fn tree<'a>(&'a mut self, input: impl Into<Input<'a>>) -> Result<(Outcome<'a>, Tree)> {
        let root = Record {
            rule: 0,
            start: 0,
            end: 0,
            descendants: 0,
        };
        let tree = Tree {
            names: Names::new(&self.grammar),
            records: vec![root],
        };
        let mut builder = Builder {
            tree,
            rules: Vec::new(),
            attempts: Vec::new(),
            farthest: 0,
            saved: Default::default(),
        };
        let outcome = self.observe(
            input.into(),
            Instrument {
                attempts: true,
                ..RULES
            },
            Some(&mut builder),
        )?;
        let records = &mut builder.tree.records;
        records[0] = Record {
            end: outcome.end(),
            descendants: records.len() - 1,
            ..root
        };
        Ok((outcome, builder.tree))
    }
}
