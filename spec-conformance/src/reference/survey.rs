//! What can be told of rules without running them.

use std::collections::HashSet;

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
        let block = self.resolved(rules, index).series_of(Type::Block).filter(|_| !rules.is_keyword(index))?;
        Some(Rules::new(&self.vm.heap, block, rules.fields.clone().filter(|_| rules.word(index).is_empty())))
    }

    /// The set-words of a record's block, and of the blocks that are written in it.
    pub(super) fn fields_of(&self, block: Series) -> Vec<Word> {
        let (rules, mut names) = (Rules::new(&self.vm.heap, block, None), Vec::<Word>::new());
        for (index, &value) in rules.values.iter().enumerate() {
            let found = match value {
                _ if index > 0 && matches!(rules.word(index - 1), "object" | "quote" | "as" | "insert") => Vec::new(),
                Value::Word(Type::SetWord, name) => vec![name],
                Value::Series(inner) if inner.datatype == Type::Block => self.fields_of(inner),
                _ => Vec::new(),
            };
            for name in found {
                names.extend(Some(name).filter(|_| names.iter().all(|known| known.name != name.name)));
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
            ("any" | "some" | "opt" | "while" | "thru" | "into", _) => self.yields(rules, next, seen),
            ("case" | "expect", _) => self.yields(rules, next + 1, seen),
            ("collect", _) => {
                self.yields(rules, next + 2 * usize::from(matches!(rules.word(next), "set" | "into" | "after")), seen)
            }
            ("recover", _) => {
                self.yields(rules, next, seen)
                    || self.end_of(rules, next).is_ok_and(|sync| self.yields(rules, sync, seen))
            }
            (_, Some(Value::Word(Type::GetWord, _))) if rules.is_field(index) => {
                self.counts_by_field(rules, index) && self.yields(rules, next, seen)
            }
            _ if let counts @ 1.. = self.counts(rules, index).len() => self.yields(rules, index + counts, seen),
            _ => self.block_at(rules, index).filter(|inner| seen.insert(inner.place(0))).is_some_and(|inner| {
                self.alternatives(&inner).into_iter().flatten().any(|index| self.yields(&inner, index, seen))
            }),
        }
    }

    /// How many values of a block the rule at `index` always takes.
    pub(super) fn width(&self, rules: &Rules, index: usize, depth: usize) -> Option<usize> {
        const DEEPEST: usize = 6;
        match (rules.word(index), rules.get(index)?) {
            ("not" | "ahead" | "end" | "none" | "if", _) => Some(0),
            ("skip" | "quote" | "into", _) => Some(1),
            ("object" | "list" | "join" | "keep" | "collect", _) => self.width(rules, index + 1, depth),
            ("set" | "copy" | "as" | "expect" | "case", _) => self.width(rules, index + 2, depth),
            (_, Value::Word(Type::SetWord, _)) if rules.is_field(index) => self.width(rules, index + 1, depth),
            (_, Value::Word(Type::SetWord, _)) => Some(0),
            _ if rules.is_keyword(index) || !self.counts(rules, index).is_empty() || depth > DEEPEST => None,
            _ => {
                let Some(inner) = self.block_at(rules, index) else {
                    return Some(usize::from(self.resolved(rules, index).datatype() != Type::Paren));
                };
                let total = |indexes: Vec<usize>| indexes.into_iter().map(|it| self.width(&inner, it, depth + 1)).sum();
                self.alternatives(&inner)
                    .into_iter()
                    .map(total)
                    .reduce(|one: Option<usize>, other| one.filter(|_| one == other))?
            }
        }
    }

    /// Whether a block reaches a `keep`, an edit, or an action other than those of `as` and `if`.
    pub(super) fn reaches_effect(&self, block: Series) -> bool {
        let (mut pending, mut seen) = (vec![Rules::new(&self.vm.heap, block, None)], HashSet::new());
        while let Some(rules) = pending.pop() {
            for index in 0..rules.values.len() {
                let is_operand = index > 0 && matches!(rules.word(index - 1), "as" | "if" | "quote");
                let is_action = self.resolved(&rules, index).datatype() == Type::Paren && !is_operand;
                if is_action || matches!(rules.word(index), "keep" | "insert" | "remove" | "change") {
                    return true;
                }
                pending.extend(self.block_at(&rules, index).filter(|inner| !is_operand && seen.insert(inner.place(0))));
            }
        }
        false
    }
}
