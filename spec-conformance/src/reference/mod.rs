//! Parse as a plain walk over the rule blocks, to hold against the specification and to check the machine with.
//!
//! It shares the values and the evaluator with the product, and nothing of the compiler or the machine.

mod extent;
mod gather;
mod keywords;
mod literal;
mod numbers;
mod results;
mod survey;

use rulemill_values::{Series, Type, Value, Word};
use rulemill_vm::{ParseCall, Signal, Vm};

use self::extent::Rules;
use self::gather::Collect;
use self::results::Results;

/// The walk recurses, so it allows little depth.
const DEEPEST: usize = 400;

/// Runs a call of `parse`. It fits [`rulemill_vm::Hooks::parse`].
///
/// # Errors
/// What a rule or an action raises.
pub fn parse(vm: &mut Vm, call: ParseCall) -> Result<Value, Signal> {
    let ParseCall {
        input,
        cased,
        limit,
        callback,
        ..
    } = call;
    let (collects, blocks, results) = Default::default();
    let mut matcher = Matcher {
        vm,
        input,
        limit,
        cased,
        callback,
        collects,
        blocks,
        results,
        root: None,
        stopping: false,
        last_match: false,
    };
    let matched = matcher.named_block(call.rules).and_then(|matched| {
        let whole = matched && matcher.at() == matcher.tail();
        matcher.outcome("end", whole, call.rules).map(|_| whole)
    });
    match matched {
        Err(Halt::Signal(signal)) => Err(signal),
        Ok(true) if call.yields => Ok(matcher.vm.heap.add_block(matcher.results.values)),
        _ if call.yields => Ok(Value::None),
        matched => Ok(matcher
            .root
            .map_or(matched.is_ok_and(|matched| matched).into(), Value::Series)),
    }
}

struct Matcher<'a> {
    vm: &'a mut Vm,
    /// The input, at the position.
    input: Series,
    limit: Option<usize>,
    cased: bool,
    callback: Option<Value>,
    collects: Vec<Collect>,
    blocks: Vec<Value>,
    results: Results,
    root: Option<Series>,
    /// Whether `break` or `reject` has run in the innermost loop's pass.
    stopping: bool,
    last_match: bool,
}

enum Halt {
    Signal(Signal),
    /// The trace callback returned false.
    Stopped,
    /// An `expect` has given up at this index.
    GaveUp(usize),
}

impl<T: Into<Signal>> From<T> for Halt {
    fn from(error: T) -> Halt {
        Halt::Signal(error.into())
    }
}

type Walk<T> = Result<T, Halt>;

fn error<T>(id: &'static str) -> Walk<T> {
    Err(Signal::script(id, &[]).into())
}

impl Matcher<'_> {
    fn tail(&self) -> usize {
        self.vm
            .heap
            .tail(self.input)
            .min(self.limit.unwrap_or(usize::MAX))
    }

    fn at(&self) -> usize {
        self.tail().min(self.input.index as usize)
    }

    fn go(&mut self, index: usize) {
        self.input = self.input.at(index);
    }

    fn current(&self) -> Option<Value> {
        self.vm
            .heap
            .buffer(self.input.id)
            .get(self.at())
            .filter(|_| self.at() < self.tail())
    }

    fn event(&mut self, name: &str, rule: Series) -> Walk<()> {
        let Some(callback) = self.callback else {
            return Ok(());
        };
        let (name, stack) = (
            self.vm.heap.word(name),
            self.vm.heap.add_block(self.blocks.clone()),
        );
        let arguments = [
            name,
            self.last_match.into(),
            rule.into(),
            self.input.at(self.at()).into(),
            stack,
        ];
        if self.vm.call(callback, &arguments)?.is_true() {
            Ok(())
        } else {
            Err(Halt::Stopped)
        }
    }

    fn outcome(&mut self, name: &str, matched: bool, rule: Series) -> Walk<bool> {
        self.last_match = matched;
        self.event(name, rule).map(|()| matched)
    }

    /// Tries the alternatives in order.
    fn block(&mut self, series: Series, fields: Option<Vec<Word>>) -> Walk<bool> {
        if self.blocks.len() > DEEPEST {
            return error("parse-stack");
        }
        let (rules, start, mark) = (
            Rules::new(&self.vm.heap, series, fields),
            self.at(),
            self.results.mark(),
        );
        self.blocks.push(series.into());
        self.event("push", series)?;
        let mut index = 0;
        let matched = loop {
            if index < rules.values.len() {
                self.event("fetch", rules.place(index))?;
            }
            if rules.get(index).is_none() {
                break true;
            }
            let (end, leaves) = (
                self.end_of(&rules, index)?,
                matches!(rules.word(index), "break" | "reject"),
            );
            let matched = self.rule(&rules, index)?;
            if leaves {
                break matched;
            } else if matched {
                index = end;
                continue;
            }
            self.results.undo(mark);
            self.go(start);
            match rules.next_alternative(end) {
                Some(next) => index = next,
                None => break false,
            }
        };
        if !matched {
            self.go(start);
            self.results.undo(mark);
        }
        self.outcome("pop", matched, series)?;
        self.blocks.pop();
        Ok(matched)
    }

    /// Runs the one rule that starts at `index`. If it fails, the position is as it was.
    fn rule(&mut self, rules: &Rules, index: usize) -> Walk<bool> {
        self.vm.heap.charge(8);
        self.vm.check_limits()?;
        self.end_of(rules, index)?;
        let (start, place, mark) = (self.at(), rules.place(index), self.results.mark());
        self.go(start);
        let known = self
            .result(rules, index)?
            .map_or_else(|| self.keyword(rules, index), |matched| Ok(Some(matched)))?;
        let matched = match (known, rules.values[index]) {
            (Some(matched), _) => matched,
            (None, Value::Word(Type::SetWord, word)) => {
                self.vm.heap.words.set(word.slot, self.input.into());
                true
            }
            (None, Value::Word(Type::GetWord, word)) => {
                let Some(mark) = self.mark(self.vm.heap.words.get(word.slot)) else {
                    return error("parse-invalid-ref");
                };
                self.go(mark);
                true
            }
            (None, _) => match self.resolved(rules, index) {
                Value::Integer(_) => self.counted(rules, index)?,
                Value::Series(block)
                    if block.datatype == Type::Block && rules.word(index).is_empty() =>
                {
                    self.block(block, rules.fields.clone())?
                }
                Value::Series(block) if block.datatype == Type::Block => self.named_block(block)?,
                Value::Series(paren) if paren.datatype == Type::Paren => {
                    self.action(rules, paren, place).map(|_| true)?
                }
                value if value.types().is_some() && self.current().is_none() && !self.is_text() => {
                    false
                }
                value => {
                    let matched = self.literal(value)?;
                    self.outcome("match", matched, place)?
                }
            },
        };
        match rules.word(index) {
            _ if !matched => {
                self.go(start);
                self.results.undo(mark);
            }
            "not" | "ahead" | "to" => self.results.undo(mark),
            "keep" | "set" | "copy" | "remove" | "change" => self.results.values.truncate(mark.0),
            _ => {}
        }
        Ok(matched)
    }

    /// The value at `index`, or what it holds if it is a word.
    fn resolved(&self, rules: &Rules, index: usize) -> Value {
        match rules.get(index) {
            Some(Value::Word(Type::Word, word)) => self.vm.heap.words.get(word.slot),
            value => value.unwrap_or_default(),
        }
    }

    /// The index that a value stands for, if it is a position in the input.
    fn mark(&self, value: Value) -> Option<usize> {
        matches!(value, Value::Series(mark) if mark.id == self.input.id)
            .then(|| value.series_in(rulemill_values::TypeSet::SERIES))
            .flatten()
            .map(|mark| self.tail().min(mark.index as usize))
    }

    fn action(&mut self, rules: &Rules, paren: Series, place: Series) -> Walk<Value> {
        let result = self.evaluate(rules, paren, None)?;
        self.event("paren", place).map(|()| result)
    }
}
