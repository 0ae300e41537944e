//! What each rule costs.

use fxhash::FxHashMap;
use rulemill_compiler::Event;
use rulemill_vm::{Moment, Observer};

use super::{Names, RULES};
use crate::{Grammar, Input, Machine, Outcome, Result};

/// Deeper calls count as their caller's in the folded stacks.
const DEEPEST_STACK: usize = 128;

/// What each named rule has cost, over one or more runs.
///
/// ```
/// use rulemill::{Grammar, Machine, Profile};
///
/// let grammar = Grammar::new(r#"name: [some alpha]  main: [name "(" | name "["]"#)?;
/// let mut profile = Profile::new(&grammar);
/// Machine::new(&grammar).profile("table[", &mut profile)?;
/// let name = profile.rules().into_iter().find(|rule| rule.name == "name").unwrap();
/// assert_eq!((name.calls, name.consumed, name.reread), (2, 10, 5));
/// # Ok::<(), rulemill::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Profile {
    names: Names,
    costs: Vec<RuleCost>,
    /// Each call stack as its caller's stack and its rule, with the steps spent there. The first is the start's.
    stacks: Vec<(usize, usize, u64)>,
    stack_numbers: FxHashMap<(usize, usize), usize>,
}

/// One rule's line in a [`Profile`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct RuleCost {
    /// The rule.
    pub name: String,
    /// How often it was called.
    pub calls: u64,
    /// How many of those failed.
    pub failures: u64,
    /// The elements that the others matched.
    pub consumed: u64,
    /// The elements that it went over which the run had already been past.
    pub reread: u64,
    /// The steps that it took itself, without the named rules that it called.
    pub steps: u64,
}

impl Profile {
    /// An empty profile, for machines of this grammar.
    pub fn new(grammar: &Grammar) -> Profile {
        Profile {
            names: Names::new(grammar),
            costs: Vec::new(),
            stacks: vec![(0, 0, 0)],
            stack_numbers: FxHashMap::default(),
        }
    }

    /// The rules that ran, the costliest first.
    pub fn rules(&self) -> Vec<RuleCost> {
        let mut rules: Vec<_> = self
            .costs
            .iter()
            .zip(&self.names.all)
            .map(|(cost, name)| RuleCost {
                name: name.clone(),
                ..cost.clone()
            })
            .collect();
        rules.sort_by_key(|rule| std::cmp::Reverse(rule.steps));
        rules
    }

    /// The steps by call stack, a line each, as flame-graph tools read them: `main;value;string 120`.
    pub fn folded(&self) -> String {
        let line = |(number, &(_, _, steps)): (usize, &(usize, usize, u64))| {
            let callers = std::iter::successors(Some(number), |&stack| {
                (stack > 0).then(|| self.stacks[stack].0)
            });
            let mut names: Vec<_> = callers
                .map(|stack| self.names.all[self.stacks[stack].1].as_str())
                .collect();
            names.reverse();
            format!("{} {steps}\n", names.join(";"))
        };
        self.stacks
            .iter()
            .enumerate()
            .filter(|(_, stack)| stack.2 > 0)
            .map(line)
            .collect()
    }
}

struct Call {
    rule: usize,
    stack: usize,
    start: usize,
    /// How far the run had been when the call began, and how far the call has been.
    known: usize,
    reached: usize,
}

struct Profiler<'a> {
    profile: &'a mut Profile,
    calls: Vec<Call>,
    steps: Option<u64>,
    farthest: usize,
}

impl Profiler<'_> {
    fn enter(&mut self, rule: usize, start: usize) {
        let Profile {
            costs,
            stacks,
            stack_numbers,
            names,
        } = &mut *self.profile;
        costs.resize_with(names.all.len(), RuleCost::default);
        let stack = match self.calls.last() {
            None => 0,
            Some(caller) if self.calls.len() >= DEEPEST_STACK => caller.stack,
            Some(caller) => *stack_numbers
                .entry((caller.stack, rule))
                .or_insert_with(|| {
                    stacks.push((caller.stack, rule, 0));
                    stacks.len() - 1
                }),
        };
        self.calls.push(Call {
            rule,
            stack,
            start,
            known: self.farthest,
            reached: start,
        });
    }

    fn leave(&mut self, end: Option<usize>) {
        let Some(Call {
            rule,
            start,
            known,
            reached,
            ..
        }) = self.calls.pop()
        else {
            return;
        };
        let cost = &mut self.profile.costs[rule];
        cost.calls += 1;
        cost.failures += u64::from(end.is_none());
        cost.consumed += end.map_or(0, |end| end.saturating_sub(start)) as u64;
        cost.reread += reached.min(known).saturating_sub(start) as u64;
        self.calls
            .last_mut()
            .into_iter()
            .for_each(|caller| caller.reached = caller.reached.max(reached));
    }
}

impl Observer for Profiler<'_> {
    fn observe(&mut self, moment: &Moment<'_>) -> bool {
        let spent = self.steps.replace(moment.steps).map_or(1, |before| {
            (moment.steps - before).saturating_sub(Moment::COST)
        });
        self.farthest = self.farthest.max(moment.index);
        if let Some(call) = self.calls.last_mut() {
            call.reached = call.reached.max(moment.index);
            self.profile.costs[call.rule].steps += spent;
            self.profile.stacks[call.stack].2 += spent;
        }
        match moment.event {
            Event::Enter => {
                let rule = self.profile.names.number(moment.heap, moment.place);
                self.enter(rule, moment.index);
            }
            Event::Leave(matched) => self.leave(matched.then_some(moment.index)),
            _ => {}
        }
        true
    }
}

impl Machine {
    /// Runs as [`Machine::run`] does, and adds to the profile. After an error it holds what ran until then.
    ///
    /// # Errors
    /// As for [`Machine::run`].
    pub fn profile<'a>(
        &'a mut self,
        input: impl Into<Input<'a>>,
        profile: &mut Profile,
    ) -> Result<Outcome<'a>> {
        let mut profiler = Profiler {
            profile,
            calls: Vec::new(),
            steps: None,
            farthest: 0,
        };
        profiler.enter(0, 0);
        let outcome = self.observe(input.into(), RULES, Some(&mut profiler));
        let end = outcome
            .as_ref()
            .ok()
            .filter(|outcome| outcome.rule_matched())
            .map(Outcome::end);
        while !profiler.calls.is_empty() {
            profiler.leave(end);
        }
        outcome
    }
}
