//! `collect` and `keep`.

use rulemill_values::{Series, Type, TypeSet, Value};

use super::keywords::slot;
use super::{Matcher, Rules, Walk, error};

/// Where a running `collect` puts what is kept.
#[derive(Clone, Copy)]
pub(super) enum Collect {
    After(Series),
    Into(Series),
}

impl Matcher<'_> {
    pub(super) fn copy_from(&mut self, start: usize) -> Value {
        let at = self.at();
        self.vm
            .realm
            .heap
            .copy_range(self.input, start.min(at)..start.max(at))
            .into()
    }

    pub(super) fn elements_from(&self, start: usize) -> Vec<Value> {
        self.vm
            .heap
            .elements(self.input.at(start))
            .take(self.at().saturating_sub(start))
            .collect()
    }

    fn within(&mut self, collect: Collect, rules: &Rules, operand: usize) -> Walk<bool> {
        self.collects.push(collect);
        let matched = self.marked_rule(rules, operand)?;
        self.collects.pop();
        Ok(matched)
    }

    pub(super) fn collect(&mut self, rules: &Rules, next: usize) -> Walk<bool> {
        if let form @ ("into" | "after") = rules.word(next) {
            let fits = |target: &Series| match target.datatype {
                Type::Binary => self.input.datatype == Type::Binary,
                other => TypeSet::ANY_BLOCK.has(other) || !self.is_block(),
            };
            let target = self
                .resolved(rules, next + 1)
                .series_in(TypeSet::SERIES)
                .filter(|target| target.id != self.input.id);
            let Some(target) = target.filter(fits) else {
                return error("parse-into-type");
            };
            return self.within(
                if form == "into" {
                    Collect::Into(target)
                } else {
                    Collect::After(target)
                },
                rules,
                next + 2,
            );
        }
        let block = self.vm.heap.add_series(Type::Block, Vec::<Value>::new());
        if rules.word(next) == "set" {
            let matched = self.within(Collect::After(block), rules, next + 2)?;
            self.vm.heap.words.set(slot(rules, next + 1)?, block.into());
            return Ok(matched);
        }
        let outer = self
            .collects
            .is_empty()
            .then(|| *self.root.get_or_insert(block));
        let matched = self.within(Collect::After(block), rules, next)?;
        match outer {
            None => self.keep(block.into())?,
            Some(root) if root != block => {
                _ = self
                    .vm
                    .heap
                    .put(root, usize::MAX..usize::MAX, block.into(), true)?
            }
            Some(_) => {}
        }
        Ok(matched)
    }

    fn keep(&mut self, value: Value) -> Walk<()> {
        let heap = &mut self.vm.heap;
        match self.collects.last_mut() {
            Some(&mut Collect::After(target)) => {
                _ = heap.put(target, heap.tail(target)..heap.tail(target), value, true)?
            }
            Some(Collect::Into(target)) => {
                let at = heap.range(*target).start;
                *target = target.at(at + heap.put(*target, at..at, value, true)?);
            }
            None => return error("parse-keep"),
        }
        Ok(())
    }

    pub(super) fn keep_rule(&mut self, rules: &Rules, next: usize) -> Walk<bool> {
        let (pick, start) = (rules.word(next) == "pick", self.at());
        let operand = self.operand(rules, next + usize::from(pick))?;
        let kept = match self
            .resolved(rules, operand)
            .series_of(Type::Paren)
            .filter(|_| !rules.is_keyword(operand))
        {
            Some(paren) => {
                let result = self.action(rules, paren, rules.place(operand))?;
                result
                    .series_in(TypeSet::ANY_BLOCK)
                    .filter(|_| pick)
                    .map_or(vec![result], |block| self.vm.heap.to_vec(block))
            }
            None if !self.rule(rules, operand)? => return Ok(false),
            None if pick => self.elements_from(start),
            None if rules.word(operand) == "copy" => vec![self.resolved(rules, operand + 1)],
            None if self.at() > start + 1 => vec![self.copy_from(start)],
            None => self.elements_from(start),
        };
        if self.collects.is_empty() {
            return error("parse-keep");
        }
        kept.into_iter()
            .try_for_each(|value| self.keep(value))
            .map(|()| true)
    }
}
