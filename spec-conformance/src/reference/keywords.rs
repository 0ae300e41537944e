//! What each keyword does.

use rulemill_values::{Slot, Type, TypeSet, Value};

use super::{Matcher, Rules, Walk, error};

pub(super) fn slot(rules: &Rules, index: usize) -> Walk<Slot> {
    if let Some(Value::Word(_, word)) = rules.get(index) {
        Ok(word.slot)
    } else {
        error("parse-end")
    }
}

impl Matcher<'_> {
    /// Runs the keyword at `index`, if there is one.
    pub(super) fn keyword(&mut self, rules: &Rules, index: usize) -> Walk<Option<bool>> {
        let (start, next) = (self.at(), index + 1);
        let simple = match rules.word(index) {
            "skip" => self.step_if(|_, _| true),
            "end" => start == self.tail(),
            "none" => true,
            "fail" => false,
            word @ ("break" | "reject") => {
                self.stopping = true;
                word == "break"
            }
            "quote" if self.is_block() => {
                self.step_if(|matcher, found| matcher.equal(found, rules.values[next]))
            }
            "quote" => self.text(rules.values[next]),
            "if" => match rules.values[next] {
                Value::Series(paren) => self.evaluate(rules, paren, None)?.is_true(),
                _ => false,
            },
            "to" | "thru" if rules.word(next) == "end" => {
                self.go(self.tail());
                true
            }
            "into" if !self.is_block() => return error("parse-block"),
            "into" if self.current().is_none() => return Ok(Some(false)),
            "into" if !matches!(self.current(), Some(Value::Series(_))) => false,
            "into" => return self.enter(rules, index).map(Some),
            "insert" | "remove" | "change" if self.edit_parts(rules, index)?.rule.is_none() => {
                return self.edit(rules, index).map(Some);
            }
            _ if rules.is_keyword(index) => {
                return self
                    .framed(rules, index, |matcher| matcher.with_operand(rules, index))
                    .map(Some);
            }
            _ => return Ok(None),
        };
        self.outcome("match", simple, rules.place(index)).map(Some)
    }

    fn framed(
        &mut self,
        rules: &Rules,
        index: usize,
        run: impl FnOnce(&mut Self) -> Walk<bool>,
    ) -> Walk<bool> {
        let start = self.at();
        self.event("push", rules.place(index))?;
        let matched = run(self)?;
        if !matched {
            self.go(start);
        }
        self.outcome("pop", matched, rules.place(index))
    }

    fn looking_ahead(&mut self, run: impl FnOnce(&mut Self) -> Walk<bool>) -> Walk<bool> {
        self.results.lookaheads += 1;
        run(self).inspect(|_| self.results.lookaheads -= 1)
    }

    /// Runs the set-words that stand before an operand, and gives its index.
    pub(super) fn operand(&mut self, rules: &Rules, index: usize) -> Walk<usize> {
        let operand = rules.after_marks(index);
        (index..operand)
            .try_for_each(|mark| self.rule(rules, mark).map(drop))
            .map(|()| operand)
    }

    /// Runs those set-words, and the operand.
    pub(super) fn marked_rule(&mut self, rules: &Rules, index: usize) -> Walk<bool> {
        self.operand(rules, index)
            .and_then(|operand| self.rule(rules, operand))
    }

    fn with_operand(&mut self, rules: &Rules, index: usize) -> Walk<bool> {
        let (start, next) = (self.at(), index + 1);
        match rules.word(index) {
            "any" => self.repeat(rules, next, 0, None, true),
            "some" => self.repeat(rules, next, 1, None, true),
            "opt" => self.repeat(rules, next, 0, Some(1), true),
            "while" => self.repeat(rules, next, 0, None, false),
            word @ ("to" | "thru") => {
                self.looking_ahead(|matcher| matcher.search(rules, next, word == "thru"))
            }
            word @ ("not" | "ahead") => {
                let matched = self.looking_ahead(|matcher| matcher.marked_rule(rules, next))?;
                self.go(start);
                Ok(matched == (word == "ahead"))
            }
            "case" => {
                let cased = self.resolved(rules, next).is_true();
                let outer = std::mem::replace(&mut self.cased, cased);
                let matched = self.rule(rules, next + 1);
                self.cased = outer;
                matched
            }
            word @ ("set" | "copy") => {
                let matched = self.marked_rule(rules, next + 1)?;
                if matched {
                    let value = if word == "copy" {
                        self.copy_from(start)
                    } else {
                        self.elements_from(start)
                            .first()
                            .copied()
                            .unwrap_or(Value::None)
                    };
                    self.vm.heap.words.set(slot(rules, next)?, value);
                }
                Ok(matched)
            }
            "collect" => self.collect(rules, next),
            "keep" => self.keep_rule(rules, next),
            _ => self.edit(rules, index),
        }
    }

    pub(super) fn counted(&mut self, rules: &Rules, index: usize) -> Walk<bool> {
        let counts = self.counts(rules, index);
        match (counts[0], counts[counts.len() - 1]) {
            (..0, _) | (_, ..0) => error("out-of-range"),
            (min, max) if min > max => error("parse-rule"),
            (_, 0) => Ok(true),
            (min, max) => self.framed(rules, index, |matcher| {
                matcher.repeat(rules, index + counts.len(), min, Some(max), true)
            }),
        }
    }

    /// Tries the operand of a loop or a search. A literal is tried with no events.
    fn pass(&mut self, rules: &Rules, operand: usize, is_first: bool) -> Walk<bool> {
        if let Some(literal) = self.plain_literal(rules, operand) {
            self.vm.heap.charge(1);
            self.vm.check_limits()?;
            return self.literal(literal);
        }
        if !is_first {
            self.event("iterate", rules.place(operand))?;
            self.event("fetch", rules.place(operand))?;
        }
        self.rule(rules, operand)
    }

    fn plain_literal(&self, rules: &Rules, index: usize) -> Option<Value> {
        const OTHERS: TypeSet = TypeSet::of(&[
            Type::Integer,
            Type::Block,
            Type::Paren,
            Type::Datatype,
            Type::Typeset,
            Type::SetWord,
            Type::GetWord,
        ]);
        Some(self.resolved(rules, index))
            .filter(|value| !rules.is_keyword(index) && !OTHERS.has(value.datatype()))
    }

    /// Reports the one `match` of a loop or a search over a literal.
    fn summary(
        &mut self,
        rules: &Rules,
        operand: usize,
        start: usize,
        matched: bool,
    ) -> Walk<bool> {
        if !matched {
            self.go(start);
        }
        if self.plain_literal(rules, operand).is_some() {
            self.outcome("match", matched, rules.place(operand))
        } else {
            Ok(matched)
        }
    }

    pub(super) fn repeat(
        &mut self,
        rules: &Rules,
        operand: usize,
        min: i32,
        max: Option<i32>,
        needs_progress: bool,
    ) -> Walk<bool> {
        let (outer, start, mut passes) = (std::mem::take(&mut self.stopping), self.at(), 0);
        loop {
            let (position, length, mark) = (self.at(), self.tail(), self.results.mark());
            if !self.pass(rules, operand, passes == 0)? {
                break;
            }
            passes += 1;
            let stuck = self.at() == position && self.tail() >= length;
            if stuck && needs_progress && max.is_none() && passes > min {
                self.results.undo(mark);
            }
            if Some(passes) == max || self.stopping || needs_progress && stuck {
                break;
            }
        }
        self.stopping = outer;
        self.summary(rules, operand, start, passes >= min)
    }

    fn search(&mut self, rules: &Rules, operand: usize, thru: bool) -> Walk<bool> {
        let start = self.at();
        let mut position = start;
        while !self.pass(rules, operand, position == start)? {
            position += 1;
            if position > self.tail() {
                return self.summary(rules, operand, start, false);
            }
            self.go(position);
        }
        if !thru {
            self.go(position);
        }
        self.summary(rules, operand, start, true)
    }

    fn enter(&mut self, rules: &Rules, index: usize) -> Walk<bool> {
        let Some(Value::Series(inner)) = self.current() else {
            return Ok(false);
        };
        let (outer, limit) = (std::mem::replace(&mut self.input, inner), self.limit.take());
        self.event("push", rules.place(index))?;
        let matched = self
            .rule(rules, index + 1)
            .map(|matched| matched && self.at() == self.tail());
        if let Err(super::Halt::GaveUp(_)) = matched {
            self.input = outer;
            self.limit = limit;
            return Err(super::Halt::GaveUp(outer.index as usize));
        }
        let matched = matched?;
        self.input = outer.at(outer.index as usize + usize::from(matched));
        self.limit = limit;
        self.outcome("pop", matched, rules.place(index))
    }

    fn edit(&mut self, rules: &Rules, index: usize) -> Walk<bool> {
        let (parts, start, word) = (self.edit_parts(rules, index)?, self.at(), rules.word(index));
        if !parts
            .rule
            .map_or(Ok(true), |rule| self.marked_rule(rules, rule))?
        {
            return Ok(false);
        }
        let value = match rules.get(parts.value) {
            _ if word == "remove" => None,
            Some(Value::Series(paren)) if paren.datatype == Type::Paren => {
                Some(self.action(rules, paren, rules.place(parts.value))?)
            }
            _ if self.resolved(rules, parts.value) == Value::Unset => return error("no-value"),
            _ => Some(self.resolved(rules, parts.value)),
        };
        let at = self.at();
        let other = parts
            .mark
            .unwrap_or(if word == "insert" { at } else { start })
            .min(self.tail());
        let range = if word == "insert" {
            other..other
        } else {
            other.min(at)..other.max(at)
        };
        // The value may be the input itself, so it goes in before anything is removed.
        let added = value.map_or(Ok(0), |value| {
            self.vm
                .heap
                .put(self.input, range.end..range.end, value, parts.only)
        })?;
        self.vm.heap.remove(self.input, range.clone());
        self.limit = self.limit.map(|limit| limit + added - range.len());
        self.go(if word != "insert" {
            range.start + added
        } else if other <= at {
            at + added
        } else {
            at
        });
        Ok(true)
    }
}
