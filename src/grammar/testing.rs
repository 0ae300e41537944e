//! Runs the tests that a grammar carries.

use std::collections::HashMap;

use rulemill_compiler::{InputKind, Lint, Place};
use rulemill_values::{self as values, Heap, Series, Type};

use super::define::Defined;
use super::header::rule_name;
use crate::{
    Error, ErrorKind, Grammar, Limits, Location, Machine, Outcome, OwnedValue, Result, Value, View,
    lexer,
};

/// One `accept`, `reject` or `yield` of a `#test`, and how it went.
#[derive(Clone, Debug)]
pub struct TestCase {
    rule: String,
    location: Option<Location>,
    failure: Option<String>,
}

impl TestCase {
    /// The rule that it tests.
    pub fn rule(&self) -> &str {
        &self.rule
    }

    /// Where its input is written.
    pub fn location(&self) -> Option<&Location> {
        self.location.as_ref()
    }

    /// What went wrong, unless it passed.
    pub fn failure(&self) -> Option<&str> {
        self.failure.as_deref()
    }
}

impl Grammar {
    /// Runs the grammar's own tests, each on a machine as the definitions left it.
    ///
    /// ```
    /// let grammar = rulemill::Grammar::new(r#"
    ///     main: [object [n: integer]]
    ///     #test main [accept "1"  reject "2"  yield "12" {{"n": 12}}]
    /// "#)?;
    /// let failures: Vec<_> = grammar.test()?.iter().map(|case| case.failure().is_some()).collect();
    /// assert_eq!(failures, [false, true, false]);
    /// # Ok::<(), rulemill::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a test is malformed, or names no rule.
    pub fn test(&self) -> Result<Vec<TestCase>> {
        run(&self.0.heap, &self.0.defined, Limits::default())
    }
}

enum Expected {
    Accepted,
    Rejected,
    Results(Vec<OwnedValue>),
}

struct Tester<'a> {
    heap: &'a Heap,
    defined: &'a Defined,
    limits: Limits,
    /// Reads the expected results.
    json: Option<Machine>,
}

pub(super) fn run(heap: &Heap, defined: &Defined, limits: Limits) -> Result<Vec<TestCase>> {
    let (mut tester, mut cases) = (
        Tester {
            heap,
            defined,
            limits,
            json: None,
        },
        Vec::new(),
    );
    defined
        .tests
        .iter()
        .try_for_each(|&test| tester.test(test, &mut cases))?;
    Ok(cases)
}

impl Tester<'_> {
    fn test(&mut self, test: Series, done: &mut Vec<TestCase>) -> Result<()> {
        let (heap, call) = (self.heap, self.heap.element(test, 0).unwrap_or_default());
        let rule = rule_name(heap, call)
            .ok_or_else(|| self.malformed(test, "a test begins with a rule's name"))?;
        let Some(mut rest) = heap
            .element(test, 1)
            .and_then(|cases| cases.series_of(Type::Block))
        else {
            return Ok(());
        };
        let mut machines = HashMap::new();
        while heap.length(rest) > 0 {
            let place = rest.at(rest.index as usize + 1);
            let expected = self.expectation(&mut rest)?;
            let (input, kind) = self.input(place)?;
            let machine = match machines.entry(kind) {
                std::collections::hash_map::Entry::Occupied(known) => known.into_mut(),
                vacant => vacant.or_insert(self.machine(test, &rule, kind)?),
            };
            machine.reset();
            let failure = machine
                .run(&input)
                .map_or_else(|error| Some(error.to_string()), |it| judge(&it, &expected));
            done.push(TestCase {
                rule: rule.clone(),
                location: self.defined.source.locate(Place::of(place)),
                failure,
            });
        }
        Ok(())
    }

    fn machine(&self, test: Series, rule: &str, kind: InputKind) -> Result<Machine> {
        let call = self.heap.element(test, 0).unwrap_or_default();
        let grammar = self.defined.compile_call(self.heap, call, rule, kind)?;
        // Only the call itself stands nowhere in the source.
        let is_missing = |it: &crate::Finding| {
            it.location().is_none() && it.is_certain() && it.lint() != Lint::LeftRecursion
        };
        if grammar.check().iter().any(is_missing) {
            return Err(self.malformed(
                test,
                &format!("the grammar has no rule `{rule}` for this input"),
            ));
        }
        let mut machine = Machine::new(&grammar);
        machine.set_limits(self.limits);
        Ok(machine)
    }

    /// Reads one case, and moves past it.
    fn expectation(&mut self, rest: &mut Series) -> Result<Expected> {
        let start = *rest;
        rest.index += 2;
        match self
            .heap
            .element(start, 0)
            .and_then(|verb| rule_name(self.heap, verb))
            .as_deref()
        {
            Some("accept") => Ok(Expected::Accepted),
            Some("reject") => Ok(Expected::Rejected),
            Some("yield") => {
                let mut results = Vec::new();
                while let Some(text) = self
                    .heap
                    .element(*rest, 0)
                    .and_then(|text| text.series_of(Type::String))
                {
                    let values = self.read_json(&self.heap.text(text));
                    results.extend(values.map_err(|why| {
                        self.malformed(*rest, &format!("this is not JSON: {why}"))
                    })?);
                    rest.index += 1;
                }
                Ok(Expected::Results(results))
            }
            _ => Err(self.malformed(start, "a case begins with accept, reject or yield")),
        }
    }

    fn read_json(&mut self, text: &str) -> Result<Vec<OwnedValue>, String> {
        let machine = match &mut self.json {
            Some(machine) => machine,
            none => none.insert(Machine::new(
                &Grammar::from_rules("any json").map_err(|error| error.to_string())?,
            )),
        };
        let outcome = machine.run(text).map_err(|error| error.to_string())?;
        outcome.explain().map_or_else(
            || Ok(outcome.results().map(OwnedValue::from).collect()),
            |it| Err(it.to_string()),
        )
    }

    /// The input at a place. A string is read as the command line would read a file for this grammar.
    fn input(&self, place: Series) -> Result<(OwnedValue, InputKind)> {
        let written = self.heap.element(place, 0).unwrap_or(values::Value::Unset);
        let value = Value::stored(self.heap, written);
        Ok(match (written.datatype(), self.defined.recipe.kind) {
            (Type::String, InputKind::Binary) => {
                (value.to_string().into_bytes().into(), InputKind::Binary)
            }
            (Type::String, InputKind::Block) => {
                let block = lexer::load(&value.to_string());
                (
                    block.map_err(|error| self.malformed(place, error.message()))?,
                    InputKind::Block,
                )
            }
            (datatype @ (Type::String | Type::Binary | Type::Block), _) => {
                (value.into(), InputKind::of(datatype))
            }
            _ => {
                let verb = place.at(place.index as usize - 1);
                return Err(
                    self.malformed(verb, "a case needs an input: a string, a binary or a block")
                );
            }
        })
    }

    fn malformed(&self, place: Series, message: &str) -> Error {
        Error::new(ErrorKind::Grammar, message).at(self.defined.source.locate(Place::of(place)))
    }
}

/// What is wrong with an outcome.
fn judge(outcome: &Outcome<'_>, expected: &Expected) -> Option<String> {
    let why = outcome
        .errors()
        .into_iter()
        .next()
        .or_else(|| outcome.explain());
    match (expected, why) {
        (Expected::Rejected, why) => why
            .is_none()
            .then(|| "it matches, but should be rejected".into()),
        (_, Some(why)) => Some(format!(
            "it does not match: at element {}, {why}",
            why.position() + 1
        )),
        (Expected::Accepted, None) => None,
        (Expected::Results(wanted), None) => {
            let pairs = outcome
                .results()
                .zip(wanted.iter().map(OwnedValue::as_value));
            let is_right = outcome.results().count() == wanted.len() && prints_as(pairs.collect());
            let shown = |values: Vec<String>| {
                if values.is_empty() {
                    "nothing".into()
                } else {
                    values.join(" ")
                }
            };
            let found = shown(outcome.results().map(one_line).collect());
            let wanted = shown(
                wanted
                    .iter()
                    .map(|value| one_line(value.as_value()))
                    .collect(),
            );
            (!is_right).then(|| format!("it yields {found}, but should yield {wanted}"))
        }
    }
}

fn one_line(value: Value<'_>) -> String {
    value
        .mold()
        .lines()
        .map(str::trim)
        .collect::<Vec<_>>()
        .join(" ")
}

/// Whether the first value of each pair, printed as JSON, is the second. The order of keys does not count.
fn prints_as<'a>(mut pairs: Vec<(Value<'a>, Value<'a>)>) -> bool {
    while let Some((found, json)) = pairs.pop() {
        let is_same = match (found.view(), json.view()) {
            (View::Block(found), View::Block(json)) => {
                pairs.extend(found.clone().zip(json.clone()));
                found.count() == json.count()
            }
            (View::Map(found), View::Map(json)) => {
                let mut wanted: HashMap<_, _> =
                    json.map(|(key, value)| (key.to_string(), value)).collect();
                let paired =
                    found.map(|(key, value)| Some((value, wanted.remove(&key.to_string())?)));
                paired
                    .collect::<Option<Vec<_>>>()
                    .map(|paired| pairs.extend(paired))
                    .is_some()
                    && wanted.is_empty()
            }
            (View::None, View::None) => true,
            (View::Logic(found), View::Logic(json)) => found == json,
            (View::Integer(found), View::Integer(json)) => found == json,
            (View::Unsigned(found), View::Unsigned(json)) => found == json,
            (View::Float(_), _) | (_, View::Float(_)) if json.as_float().is_some() => {
                found.as_float() == json.as_float()
            }
            (View::Text(found), View::Text(json)) => found == json,
            (View::Word(found), View::Text(json)) => found == json,
            (View::Char(found), View::Text(json)) => json.chars().eq([found]),
            (View::Bytes(found), View::Text(json)) => found
                .iter()
                .map(|byte| format!("{byte:02X}"))
                .collect::<String>()
                .eq_ignore_ascii_case(&json),
            (View::Other, View::Text(json)) => found.mold() == json,
            (View::Float(number), View::Text(json)) => !number.is_finite() && found.mold() == json,
            _ => false,
        };
        if !is_same {
            return false;
        }
    }
    true
}
