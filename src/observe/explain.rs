//! Why an input did not match.

use std::fmt;

use rulemill_compiler::syntax::Keyword;
use rulemill_compiler::{Event, Place};
use rulemill_values::Heap;
use rulemill_vm::{Fault, Moment, Observer};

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
    is_complete: bool,
    /// Whether the input there has the right form, but cannot be converted.
    is_refusal: bool,
}

impl Explanation {
    fn of_fault(fault: &Fault) -> Explanation {
        let (position, expected) = (fault.index, vec![fault.message.clone()]);
        Explanation {
            position,
            expected,
            rules: Vec::new(),
            matched: None,
            is_complete: true,
            is_refusal: false,
        }
    }

    /// For a record of a stream at which the start rule matches nothing.
    pub(crate) fn of_idleness() -> Explanation {
        let expected = vec!["a record; the rule matches here, but takes nothing".into()];
        Explanation {
            position: 0,
            expected,
            rules: Vec::new(),
            matched: None,
            is_complete: true,
            is_refusal: false,
        }
    }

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

    /// False if looking for the reason reached a limit, so that the place may lie before the real one.
    pub fn is_complete(&self) -> bool {
        self.is_complete
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.expected[..] {
            _ if !self.is_complete => {
                write!(
                    formatter,
                    "the rules do not match, and finding the place reached a limit"
                )
            }
            [] => write!(formatter, "the rules do not match here"),
            [only] if self.is_refusal => write!(formatter, "this is not {only}"),
            [only] => write!(formatter, "expected {only}"),
            [others @ .., last] => write!(formatter, "expected {} or {last}", others.join(", ")),
        }
    }
}

#[derive(Clone, Copy)]
struct Call {
    rule: usize,
    start: usize,
    /// The depth of the outermost call, this or a caller, that began where this did.
    head: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Subject {
    Rule(usize),
    Written(Place),
}

struct Expected {
    subject: Subject,
    text: String,
    /// How many of the running calls it was missed in.
    depth: usize,
    /// Whether a rule that missed it matched all the same, as one for optional blanks does.
    is_optional: bool,
}

struct Explainer {
    names: Names,
    calls: Vec<Call>,
    /// The chain of rules at the farthest place is this many of the running calls, and then those that have ended.
    shared: usize,
    ended: Vec<usize>,
    negations: usize,
    farthest: usize,
    expected: Vec<Expected>,
}

impl Explainer {
    fn miss(&mut self, moment: &Moment<'_>) {
        let (depth, call) = (self.calls.len(), self.calls[self.calls.len() - 1]);
        // A rule that fails where it begins is named as a whole.
        let head = Some(call.head).filter(|&head| call.start == moment.index && head > 0);
        let subject = head.map_or(Subject::Written(moment.place), |head| {
            Subject::Rule(self.calls[head].rule)
        });
        if std::mem::replace(&mut self.farthest, moment.index) < moment.index {
            self.expected.clear();
        }
        if self.expected.iter().all(|expected| expected.is_optional) {
            self.shared = head.unwrap_or(depth);
            self.ended.clear();
        }
        self.expected
            .retain(|known| known.subject != subject || !known.is_optional);
        let (depth, has_room) = (
            head.map_or(depth, |head| head + 1),
            self.expected.len() < MOST_EXPECTED,
        );
        match self
            .expected
            .iter_mut()
            .find(|known| known.subject == subject)
        {
            Some(known) => known.depth = known.depth.max(depth),
            None => self.expected.extend(has_room.then(|| Expected {
                subject,
                text: String::new(),
                depth,
                is_optional: false,
            })),
        }
    }

    fn leave(&mut self, ends_farthest: bool) {
        let depth = self.calls.len();
        let Some(call) = self.calls.pop_if(|_| depth > 1) else {
            return;
        };
        for expected in self
            .expected
            .iter_mut()
            .filter(|expected| expected.depth >= depth)
        {
            expected.depth = depth - 1;
            expected.is_optional = expected.is_optional || ends_farthest;
        }
        if self.shared == depth {
            self.shared -= 1;
            self.ended.push(call.rule);
        }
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
    /// A rule that has run here has told what it misses, unless that was under `not`.
    fn memo_context(&self) -> Option<u8> {
        Some((self.negations > 0).into())
    }

    fn observe(&mut self, moment: &Moment<'_>) -> bool {
        match moment.event {
            Event::Enter => {
                let (depth, caller) = (self.calls.len(), self.calls[self.calls.len() - 1]);
                let head = if caller.start == moment.index && depth > 1 {
                    caller.head
                } else {
                    depth
                };
                self.calls.push(Call {
                    rule: self.names.number(moment.heap, moment.place),
                    start: moment.index,
                    head,
                });
            }
            Event::Leave(matched) => self.leave(matched && moment.index == self.farthest),
            Event::Negate(true) => self.negations += 1,
            Event::Negate(false) => self.negations = self.negations.saturating_sub(1),
            Event::Miss if self.negations == 0 && moment.index >= self.farthest => {
                self.miss(moment)
            }
            _ => {}
        }
        true
    }

    fn conclude(&mut self, heap: &Heap) {
        for expected in &mut self.expected {
            expected.text = match expected.subject {
                Subject::Rule(rule) => self.names.all[rule].clone(),
                Subject::Written(place) => written(heap, place),
            };
        }
    }
}

impl Outcome<'_> {
    /// The errors that `recover` has recorded, in order, and then that of the `expect` which ended the run.
    ///
    /// ```
    /// let grammar = rulemill::Grammar::from_rules(r#"some recover [alpha "=" expect "a number" integer ";"] thru ";""#)?;
    /// let mut machine = rulemill::Machine::new(&grammar);
    /// let outcome = machine.run("a=x;b=2;")?;
    /// assert!(outcome.is_match() && outcome.results().count() == 1);
    /// assert_eq!((outcome.errors()[0].position(), outcome.errors()[0].to_string()), (2, "expected a number".into()));
    /// # Ok::<(), rulemill::Error>(())
    /// ```
    #[inline]
    pub fn errors(&self) -> Vec<Explanation> {
        let faults = self.run.faults();
        let recorded = faults
            .recorded
            .iter()
            .filter(|_| self.rule_matched() || faults.pending.is_some());
        recorded
            .chain(&faults.pending)
            .map(Explanation::of_fault)
            .collect()
    }

    /// Whether [`Outcome::errors`] may have any.
    #[cfg(feature = "records")]
    #[inline]
    pub(crate) fn may_have_errors(&self) -> bool {
        let faults = self.run.faults();
        !faults.recorded.is_empty() || faults.pending.is_some()
    }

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
        if let Some(fault) = &self.run.faults().pending {
            return Some(Explanation::of_fault(fault));
        }
        let (names, calls) = (
            Names::new(&self.machine.grammar),
            vec![Call {
                rule: 0,
                start: 0,
                head: 0,
            }],
        );
        let (matched, (ended, expected)) =
            (self.rule_matched().then(|| self.end()), Default::default());
        let mut explainer = Explainer {
            names,
            calls,
            shared: 1,
            ended,
            negations: 0,
            farthest: matched.unwrap_or(0),
            expected,
        };
        let is_complete = self.replay(RULES, &mut explainer);
        let Explainer {
            names,
            calls,
            shared,
            mut ended,
            farthest,
            expected: found,
            ..
        } = explainer;
        let (may_end, is_needed) = (
            matched == Some(farthest),
            found.iter().any(|expected| !expected.is_optional),
        );
        if may_end && !is_needed {
            ended.clear();
        }
        let listed = found
            .into_iter()
            .filter(|expected| !(expected.is_optional && (is_needed || may_end)))
            .map(|expected| expected.text);
        let mut expected = Vec::new();
        for text in listed.chain(may_end.then(|| "the end".into())) {
            expected.extend(Some(text).filter(|text| !expected.contains(text)));
        }
        let chain = calls[..shared]
            .iter()
            .map(|call| call.rule)
            .chain(ended.into_iter().rev());
        let rules = chain.map(|rule| names.all[rule].clone()).collect();
        let refusal = self
            .run
            .faults()
            .refusal
            .as_ref()
            .filter(|(_, span)| span.end >= farthest);
        Some(
            match refusal
                .and_then(|(how, span)| Some((vec![how.requirement()?.into()], span.start)))
            {
                Some((expected, position)) => Explanation {
                    position,
                    expected,
                    rules,
                    matched: None,
                    is_complete,
                    is_refusal: true,
                },
                None => Explanation {
                    position: farthest,
                    expected,
                    rules,
                    matched,
                    is_complete,
                    is_refusal: false,
                },
            },
        )
    }
}
