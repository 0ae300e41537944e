//! Why an input did not match.

use std::fmt;

use rulemill_compiler::syntax::Keyword;
use rulemill_compiler::{Event, Place};
use rulemill_values::Heap;
use rulemill_vm::parse::{Moment, Observer};

use super::{Names, RULES};
use crate::Outcome;

/// No more than this many things are listed as expected.
const MOST_EXPECTED: usize = 32;

/// The farthest that the rules came, and what they expected there. `Display` says it in a sentence.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Explanation {
    position: usize,
    expected: Vec<String>,
    rules: Vec<String>,
    matched: Option<usize>,
}

impl Explanation {
    /// How many characters, bytes or values of the outermost input lie before the place.
    pub fn position(&self) -> usize {
        self.position
    }

    /// What could have come there: names of rules and charsets, and literals as they are written.
    pub fn expected(&self) -> &[String] {
        &self.expected
    }

    /// The named rules that were running there, the start rule first.
    pub fn rules(&self) -> &[String] {
        &self.rules
    }

    /// If the start rule matched but left input over, how many elements it matched.
    pub fn matched(&self) -> Option<usize> {
        self.matched
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.expected[..] {
            [] => write!(formatter, "the rules do not match here"),
            [only] => write!(formatter, "expected {only}"),
            [others @ .., last] => write!(formatter, "expected {} or {last}", others.join(", ")),
        }
    }
}

/// A running rule. Each refers to its caller, so that the chain at the farthest place costs nothing to remember.
#[derive(Clone, Copy)]
struct Call {
    rule: usize,
    start: usize,
    caller: usize,
    /// The outermost call, this or a caller, that began where this did.
    head: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Expected {
    Rule(usize),
    Written(Place),
}

struct Explainer {
    names: Names,
    calls: Vec<Call>,
    running: usize,
    /// The call that was running at the farthest place. It and the calls before it are not reused.
    chain: usize,
    negations: usize,
    farthest: usize,
    /// With its text, and whether it is a rule that went on to match nothing.
    expected: Vec<(Expected, String, bool)>,
}

impl Explainer {
    fn miss(&mut self, moment: &Moment<'_>) {
        let call = self.calls[self.running];
        let is_whole = call.start == moment.index && call.head > 0;
        if moment.index > self.farthest || self.expected.is_empty() {
            self.expected.clear();
            (self.farthest, self.chain) =
                (moment.index, if is_whole { self.calls[call.head].caller } else { self.running });
        } else {
            self.chain = self.common_caller(self.chain, self.running);
        }
        let expected =
            if is_whole { Expected::Rule(self.calls[call.head].rule) } else { Expected::Written(moment.place) };
        if self.expected.len() < MOST_EXPECTED && self.expected.iter().all(|(known, ..)| *known != expected) {
            self.expected.push((expected, String::new(), false));
        }
    }

    /// The innermost call that both are in, if that is near; otherwise the first.
    fn common_caller(&self, first: usize, second: usize) -> usize {
        let step = |&(one, other): &(usize, usize)| {
            Some(if one > other { (self.calls[one].caller, other) } else { (one, self.calls[other].caller) })
        };
        let met = std::iter::successors(Some((first, second)), step).take(64).find(|(one, other)| one == other);
        // What a rule that had begun still needed says more than what could follow it.
        met.filter(|_| self.expected.iter().all(|entry| entry.2)).map_or(first, |(common, _)| common)
    }
}

fn written(heap: &Heap, place: Place) -> String {
    let value = |offset| heap.element(place.series(), offset).unwrap_or_default();
    let text = |offset| heap.excerpt(value(offset), 40);
    match Keyword::of(heap, value(0)) {
        Some(Keyword::End) => "the end".into(),
        Some(Keyword::Skip) => "more input".into(),
        Some(Keyword::Into) => "a block".into(),
        Some(Keyword::Quote) => text(1),
        Some(Keyword::Not) => format!("anything but {}", text(1)),
        Some(Keyword::If) => format!("{} to hold", text(1)),
        _ => text(0),
    }
}

impl Observer for Explainer {
    fn observe(&mut self, moment: &Moment<'_>) -> bool {
        match moment.event {
            Event::Enter => {
                self.calls.truncate(self.running.max(self.chain) + 1);
                let caller = self.calls[self.running];
                let head =
                    if caller.start == moment.index && self.running > 0 { caller.head } else { self.calls.len() };
                self.calls.push(Call {
                    rule: self.names.number(moment.heap, moment.place),
                    start: moment.index,
                    caller: self.running,
                    head,
                });
                self.running = self.calls.len() - 1;
            }
            Event::Leave(matched) => {
                let call = self.calls[self.running];
                if matched && call.start == self.farthest {
                    self.expected
                        .iter_mut()
                        .filter(|entry| entry.0 == Expected::Rule(call.rule))
                        .for_each(|entry| entry.2 = true);
                }
                self.running = call.caller;
            }
            Event::Negate(begins) => {
                self.negations = if begins { self.negations + 1 } else { self.negations.saturating_sub(1) }
            }
            Event::Miss if self.negations == 0 && moment.index >= self.farthest => self.miss(moment),
            _ => {}
        }
        true
    }

    fn conclude(&mut self, heap: &Heap) {
        for (expected, text, _) in &mut self.expected {
            *text = match *expected {
                Expected::Rule(rule) => self.names.all[rule].clone(),
                Expected::Written(place) => written(heap, place),
            };
        }
    }
}

impl Outcome<'_> {
    /// Why the input did not match; `None` if it did.
    ///
    /// This runs the input again, instrumented and from the same state. No action prints or calls the host again.
    ///
    /// ```
    /// let grammar = rulemill::Grammar::new(r#"pair: [some alpha "=" some digit]  main: [pair any [";" pair]]"#)?;
    /// let mut machine = rulemill::Machine::new(&grammar);
    /// let why = machine.run("a=1;b=x")?.explain().unwrap();
    /// assert_eq!((why.position(), why.to_string()), (6, "expected digit".to_string()));
    /// assert_eq!(why.rules(), ["main", "pair"]);
    /// # Ok::<(), rulemill::Error>(())
    /// ```
    pub fn explain(&self) -> Option<Explanation> {
        if self.is_match() {
            return None;
        }
        let (names, calls) = (Names::new(&self.machine.grammar), vec![Call { rule: 0, start: 0, caller: 0, head: 0 }]);
        let matched = self.rule_matched().then(|| self.end());
        let mut explainer = Explainer {
            names,
            calls,
            running: 0,
            chain: 0,
            negations: 0,
            farthest: matched.unwrap_or(0),
            expected: Vec::new(),
        };
        self.replay(RULES, &mut explainer);
        let Explainer { names, calls, chain, farthest, expected: mut found, .. } = explainer;
        if matched == Some(farthest) {
            found.push((Expected::Rule(0), "the end".into(), false));
        }
        // A rule that may match nothing, such as optional blanks, is listed only if nothing else is.
        let is_needed = found.iter().any(|entry| !entry.2);
        let mut expected = Vec::new();
        for (_, text, _) in found.into_iter().filter(|entry| !(entry.2 && is_needed)) {
            expected.extend(Some(text).filter(|text| !expected.contains(text)));
        }
        let chain = std::iter::successors(Some(chain), |&call| (call > 0).then(|| calls[call].caller));
        let mut rules: Vec<_> = chain.map(|call| names.all[calls[call].rule].clone()).collect();
        rules.reverse();
        Some(Explanation { position: farthest, expected, rules, matched })
    }
}
