//! What can be told of rules without running them.

use std::collections::{BTreeSet, HashSet};

use rulemill_values::{Series, Type, Value, Word};

use super::{Matcher, Rules};

impl Matcher<'_> {
    /// The index of each rule in a block, by alternative.
    fn alternatives(&self, rules: &Rules) -> Vec<Vec<usize>> {
        let (mut alternatives, mut start) = (Vec::new(), Some(0));
        while let Some(first) = start {
            let next = |&index: &usize| self.end_of(rules, index).ok();
            let mut indexes: Vec<_> = std::iter::successors(Some(first), next).collect();
            start = indexes.pop().and_then(|end| rules.next_alternative(end));
            alternatives.push(indexes);
        }
        alternatives
    }

    /// The block that the value at `index` is or names.
    fn block_at(&self, rules: &Rules, index: usize) -> Option<Rules> {
        let block = self
            .resolved(rules, index)
            .series_of(Type::Block)
            .filter(|_| !rules.is_keyword(index))?;
        Some(Rules::new(
            &self.vm.heap,
            block,
            rules
                .fields
                .clone()
                .filter(|_| rules.word(index).is_empty()),
        ))
    }

    /// The set-words of a record's block, and of the blocks that are written in it.
    pub(super) fn fields_of(&self, block: Series) -> Vec<Word> {
        let (rules, mut names) = (Rules::new(&self.vm.heap, block, None), Vec::<Word>::new());
        for (index, &value) in rules.values.iter().enumerate() {
            let found = match value {
                _ if index > 0
                    && matches!(rules.word(index - 1), "object" | "quote" | "as" | "insert") =>
                {
                    Vec::new()
                }
                Value::Word(Type::SetWord, name) => vec![name],
                Value::Series(inner) if inner.datatype == Type::Block => self.fields_of(inner),
                _ => Vec::new(),
            };
            for name in found {
                names.extend(
                    Some(name).filter(|_| names.iter().all(|known| known.name != name.name)),
                );
            }
        }
        names
    }

    pub(super) fn can_yield(&self, rules: &Rules, index: usize) -> bool {
        self.yields(rules, index, &mut HashSet::new())
    }

    fn yields(&self, rules: &Rules, index: usize, seen: &mut HashSet<Series>) -> bool {
        let next = index + 1;
        match (rules.word(index), rules.get(index)) {
            ("object" | "list" | "join" | "as", _) => true,
            _ if rules.is_number(index) => true,
            ("any" | "some" | "opt" | "while" | "thru" | "into", _) => {
                self.yields(rules, next, seen)
            }
            ("case" | "expect", _) => self.yields(rules, next + 1, seen),
            ("collect", _) => self.yields(
                rules,
                next + 2 * usize::from(matches!(rules.word(next), "set" | "into" | "after")),
                seen,
            ),
            ("recover", _) => {
                self.yields(rules, next, seen)
                    || self
                        .end_of(rules, next)
                        .is_ok_and(|sync| self.yields(rules, sync, seen))
            }
            (_, Some(Value::Word(Type::GetWord, _))) if rules.is_field(index) => {
                self.counts_by_field(rules, index) && self.yields(rules, next, seen)
            }
            _ if let counts @ 1.. = self.counts(rules, index).len() => {
                self.yields(rules, index + counts, seen)
            }
            _ => self
                .block_at(rules, index)
                .filter(|inner| seen.insert(inner.place(0)))
                .is_some_and(|inner| {
                    self.alternatives(&inner)
                        .into_iter()
                        .flatten()
                        .any(|index| self.yields(&inner, index, seen))
                }),
        }
    }

    /// Whether the rule at `index` always takes exactly one value of a block.
    pub(super) fn takes_one(&self, rules: &Rules, index: usize) -> bool {
        self.widths(rules, index, &mut Vec::new()) == BTreeSet::from([1])
    }

    /// How many values it may take, where 2 stands for any more than one. `open` has the blocks that lead to it.
    fn widths(&self, rules: &Rules, index: usize, open: &mut Vec<Series>) -> BTreeSet<usize> {
        match (rules.word(index), rules.get(index)) {
            ("fail" | "reject", _) | (_, None) => [].into(),
            ("not" | "ahead" | "end" | "none" | "if", _) => [0].into(),
            ("skip" | "quote" | "into", _) => [1].into(),
            ("object" | "list" | "join" | "keep" | "collect", _) => {
                self.widths(rules, index + 1, open)
            }
            ("set" | "copy" | "as" | "expect" | "case", _) => self.widths(rules, index + 2, open),
            (_, Some(Value::Word(Type::SetWord, _))) if rules.is_field(index) => {
                self.widths(rules, index + 1, open)
            }
            (_, Some(Value::Word(Type::SetWord, _))) => [0].into(),
            _ if rules.is_keyword(index) || !self.counts(rules, index).is_empty() => {
                [0, 1, 2].into()
            }
            _ => match self.block_at(rules, index) {
                Some(inner) => self.block_widths(&inner, open),
                None => [usize::from(
                    self.resolved(rules, index).datatype() != Type::Paren,
                )]
                .into(),
            },
        }
    }

    fn block_widths(&self, rules: &Rules, open: &mut Vec<Series>) -> BTreeSet<usize> {
        let mut all = BTreeSet::new();
        // One turn of a recursion shows whether it adds to the width.
        if open
            .iter()
            .filter(|&&block| block == rules.place(0))
            .count()
            == 2
        {
            return all;
        }
        open.push(rules.place(0));
        for indexes in self.alternatives(rules) {
            all.extend(
                indexes
                    .into_iter()
                    .fold(BTreeSet::from([0]), |sums, index| {
                        let widths = if sums.is_empty() {
                            BTreeSet::new()
                        } else {
                            self.widths(rules, index, open)
                        };
                        sums.iter()
                            .flat_map(|sum| widths.iter().map(move |width| (sum + width).min(2)))
                            .collect()
                    }),
            );
        }
        open.pop();
        all
    }

    /// Whether a block reaches a `keep`, an edit, or an action other than those of `as` and `if`.
    pub(super) fn reaches_effect(&self, block: Series) -> bool {
        let (mut pending, mut seen) =
            (vec![Rules::new(&self.vm.heap, block, None)], HashSet::new());
        while let Some(rules) = pending.pop() {
            for index in 0..rules.values.len() {
                let is_operand =
                    index > 0 && matches!(rules.word(index - 1), "as" | "if" | "quote");
                let is_action =
                    self.resolved(&rules, index).datatype() == Type::Paren && !is_operand;
                if is_action || matches!(rules.word(index), "keep" | "insert" | "remove" | "change")
                {
                    return true;
                }
                pending.extend(
                    self.block_at(&rules, index)
                        .filter(|inner| !is_operand && seen.insert(inner.place(0))),
                );
            }
        }
        false
    }
}
