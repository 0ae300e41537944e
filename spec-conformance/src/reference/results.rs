//! The keywords of results, fields, and left recursion.

use rulemill_values::{Depth, Series, Style, Type, TypeSet, Value, Word};

use super::{Halt, Matcher, Rules, Walk, error};

/// What a failure undoes.
#[derive(Default)]
pub(super) struct Results {
    pub values: Vec<Value>,
    /// The settings of fields, in order, for all the records that are open.
    settings: Vec<(Word, Value)>,
    /// Where the innermost record's start.
    record: usize,
    pub lookaheads: usize,
    growths: Vec<Growth>,
}

/// A named rule that is running.
struct Growth {
    rule: (Series, Series, bool),
    seed: Option<(usize, Vec<Value>)>,
    is_used: bool,
}

impl Results {
    pub fn mark(&self) -> (usize, usize) {
        (self.values.len(), self.settings.len())
    }

    pub fn undo(&mut self, (values, settings): (usize, usize)) {
        self.values.truncate(values);
        self.settings.truncate(settings);
    }

    fn field(&self, name: Word) -> Value {
        let mut settings = self.settings[self.record..].iter().rev();
        settings
            .find(|setting| setting.0.name == name.name)
            .map_or(Value::None, |setting| setting.1)
    }
}

impl Matcher<'_> {
    /// Runs a rule that a word names, again and again if it begins with itself.
    pub(super) fn named_block(&mut self, series: Series) -> Walk<bool> {
        let (rule, start) = ((series, self.input.at(self.at()), self.cased), self.at());
        let is_inner_use = self
            .results
            .growths
            .iter()
            .any(|growth| growth.rule == rule);
        if is_inner_use && self.reaches_effect(series) {
            return self.block(series, None);
        }
        if let Some(growth) = self
            .results
            .growths
            .iter_mut()
            .find(|growth| growth.rule == rule)
        {
            growth.is_used = true;
            let seed = growth.seed.clone();
            return Ok(self.adopt(seed));
        }
        let depth = self.results.growths.len();
        self.results.growths.push(Growth {
            rule,
            seed: None,
            is_used: false,
        });
        let grown = self.grow(series, start, depth);
        let seed = self.results.growths.pop().and_then(|growth| growth.seed);
        Ok(grown?.unwrap_or_else(|| self.adopt(seed)))
    }

    /// Gives the outcome of a rule that never used itself, and otherwise leaves the seed.
    fn grow(&mut self, series: Series, start: usize, depth: usize) -> Walk<Option<bool>> {
        loop {
            let first = self.results.values.len();
            let (matched, end) = (self.block(series, None)?, self.at());
            let growth = &mut self.results.growths[depth];
            if !growth.is_used {
                return Ok(Some(matched));
            }
            let values = self.results.values.split_off(first);
            let has_grown = matched && growth.seed.as_ref().is_none_or(|seed| end > seed.0);
            if has_grown {
                growth.seed = Some((end, values));
            }
            self.go(start);
            if !has_grown {
                return Ok(None);
            }
        }
    }

    fn adopt(&mut self, seed: Option<(usize, Vec<Value>)>) -> bool {
        let Some((end, values)) = seed else {
            return false;
        };
        self.go(end);
        self.results.values.extend(values);
        true
    }

    /// Runs the result keyword, the field or the rule for numbers at `index`, if there is one.
    pub(super) fn result(&mut self, rules: &Rules, index: usize) -> Walk<Option<bool>> {
        let (start, first, next) = (self.at(), self.results.values.len(), index + 1);
        let value = match (rules.word(index), rules.values[index]) {
            (_, Value::Word(Type::SetWord, name)) if rules.is_field(index) => {
                let value = self.value_of(rules, next)?;
                self.results
                    .settings
                    .extend(value.map(|value| (name, value)));
                return Ok(Some(value.is_some()));
            }
            (_, Value::Word(Type::GetWord, name)) if rules.is_field(index) => {
                return self
                    .use_field(rules, index, self.results.field(name))
                    .map(Some);
            }
            ("expect", _) => {
                let gives_up = !self.rule(rules, next + 1)?;
                return if gives_up && self.results.lookaheads == 0 {
                    Err(Halt::GaveUp(start))
                } else {
                    Ok(Some(!gives_up))
                };
            }
            ("recover", _) => return self.recover(rules, next).map(Some),
            ("object", _) => self.object(rules.values[next])?,
            ("list" | "join", _) if !self.can_yield(rules, next) => return error("parse-rule"),
            ("list", _) if self.rule(rules, next)? => {
                Some(self.vm.heap.add_block(self.results.values.split_off(first)))
            }
            ("join", _) if self.rule(rules, next)? => {
                let pieces = self.results.values[first..]
                    .iter()
                    .map(|&piece| self.vm.heap.write_value(piece, Style::FORM));
                let text = pieces.collect::<Result<String, _>>()?;
                Some(self.vm.heap.add_string(&text))
            }
            ("list" | "join", _) => None,
            ("as", _) => self.convert(rules, next)?,
            (name, _) if rules.is_number(index) => self.number(name)?,
            _ => return Ok(None),
        };
        self.results.values.truncate(first);
        self.results.values.extend(value);
        Ok(Some(value.is_some()))
    }

    fn use_field(&mut self, rules: &Rules, index: usize, value: Value) -> Walk<bool> {
        match value.whole() {
            Some(0) => Ok(self.counts_by_field(rules, index)),
            Some(count @ 1..) if self.counts_by_field(rules, index) => {
                let count = count.min(i32::MAX.into()) as i32;
                self.repeat(rules, index + 1, count, Some(count), true)
            }
            Some(_) => Ok(false),
            None if value == Value::None => Ok(false),
            None => {
                let matched = match self.is_block() {
                    true => self.step_if(|matcher, found| matcher.equal(found, value)),
                    false => self.text(value),
                };
                Ok(matched
                    && (!self.counts_by_field(rules, index) || self.rule(rules, index + 1)?))
            }
        }
    }

    /// Whether the get-word of a field takes the next rule with it. Before a literal's next rule that changes nothing.
    pub(super) fn counts_by_field(&self, rules: &Rules, index: usize) -> bool {
        let Some(Value::Word(_, name)) = rules.get(index) else {
            return false;
        };
        let is_text = TypeSet::SERIES.has(self.results.field(name).datatype());
        rules.get(index + 1).is_some() && !is_text
    }

    fn recover(&mut self, rules: &Rules, next: usize) -> Walk<bool> {
        let (mark, record, blocks) = (self.results.mark(), self.results.record, self.blocks.len());
        let (cased, stopping) = (self.cased, self.stopping);
        let at = match self.rule(rules, next) {
            Err(Halt::GaveUp(at)) => at,
            other => return other,
        };
        self.results.undo(mark);
        self.results.record = record;
        self.blocks.truncate(blocks);
        self.cased = cased;
        self.stopping = stopping;
        self.go(at);
        if self.rule(rules, self.end_of(rules, next)?)? {
            Ok(true)
        } else {
            Err(Halt::GaveUp(at))
        }
    }

    fn object(&mut self, block: Value) -> Walk<Option<Value>> {
        let Some(block) = block.series_of(Type::Block) else {
            return error("parse-rule");
        };
        let names = self.fields_of(block);
        let outer = std::mem::replace(&mut self.results.record, self.results.settings.len());
        let matched = self.block(block, Some(names.clone()))?;
        let fields: Vec<_> = names
            .iter()
            .map(|&name| (name, self.results.field(name)))
            .collect();
        self.results
            .settings
            .truncate(std::mem::replace(&mut self.results.record, outer));
        Ok(matched.then(|| Value::Object(self.vm.heap.add_object(fields))))
    }

    /// The value of the rule at `index`, if it matches.
    fn value_of(&mut self, rules: &Rules, index: usize) -> Walk<Option<Value>> {
        let (start, first) = (self.at(), self.results.values.len());
        if !self.rule(rules, index)? {
            return Ok(None);
        }
        Ok(Some(match self.results.values.split_off(first)[..] {
            [] if self.can_yield(rules, index) => Value::None,
            [] if self.is_block() && self.takes_one(rules, index) => self.elements_from(start)[0],
            [] if self.is_block() => {
                let elements = self.elements_from(start);
                self.vm.heap.add_block(elements)
            }
            [] => self.copy_from(start),
            [only] => only,
            _ => return error("parse-rule"),
        }))
    }

    /// Evaluates a paren with the fields, and `it` if that is given, as its own words.
    pub(super) fn evaluate(
        &mut self,
        rules: &Rules,
        paren: Series,
        subject: Option<Value>,
    ) -> Walk<Value> {
        let subject = subject.map(|value| (self.vm.heap.words.intern("it"), value));
        let fields = rules
            .fields
            .iter()
            .flatten()
            .map(|&name| (name, self.results.field(name)));
        let words: Vec<_> = fields.chain(subject).collect();
        if words.is_empty() {
            return Ok(self.vm.evaluate(paren)?);
        }
        let (context, code) = (
            self.vm.heap.add_context(words),
            self.vm.heap.copy(paren.into(), Depth::Deep)?,
        );
        let code = code.series_of(Type::Paren).unwrap_or(paren);
        self.vm.heap.bind(code, context);
        Ok(self.vm.evaluate(code)?)
    }

    fn convert(&mut self, rules: &Rules, next: usize) -> Walk<Option<Value>> {
        let (start, first, target) = (
            self.at(),
            self.results.values.len(),
            self.resolved(rules, next),
        );
        if let Some(code) = rules.values[next].series_of(Type::Paren) {
            let value = self.value_of(rules, next + 1)?;
            return value
                .map(|value| self.evaluate(rules, code, Some(value)))
                .transpose();
        }
        let is_known = |it| {
            matches!(
                it,
                Type::String | Type::Binary | Type::Integer | Type::Float | Type::Map
            )
        };
        match target {
            Value::Datatype(Type::Map) if !self.can_yield(rules, next + 1) => error("parse-rule"),
            Value::Datatype(datatype) if !is_known(datatype) => error("parse-rule"),
            _ if !self.rule(rules, next + 1)? => Ok(None),
            Value::Datatype(Type::Map) => self.map(first).map(Some),
            Value::Datatype(datatype) => self.conversion(datatype, start),
            _ => Ok(Some(target)),
        }
    }

    fn map(&mut self, first: usize) -> Walk<Value> {
        let (heap, parts) = (&mut self.vm.heap, &self.results.values[first..]);
        let map = heap.add_map();
        for pair in parts.chunks(2) {
            let &[key, value] = pair else {
                return error("parse-rule");
            };
            let key = heap.add_string(&heap.write_value(key, Style::FORM)?);
            heap.map_put(map, key, value, true);
        }
        Ok(Value::Map(map))
    }
}
