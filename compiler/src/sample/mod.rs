//! Makes inputs that rules are likely to match. The caller checks each by running them.

mod shape;

use fastrand::Rng;
use fxhash::FxHashMap;

use self::shape::{Shape, Shapes};
use crate::{Class, Count, Environment, InputKind, Request};

/// How many nodes one input may take, however the rules recurse.
const MOST_STEPS: usize = 20_000;

/// A source of inputs for one grammar.
pub struct Sampler {
    shapes: Shapes,
    /// How often each shape has been chosen as an alternative.
    chosen: Vec<u32>,
    random: Rng,
    output: Vec<u32>,
    /// What a look ahead has promised will come next, last first.
    promised: Vec<u32>,
    captured: FxHashMap<u32, Vec<u32>>,
}

enum Task {
    Make(usize),
    Emit(u32),
    /// Takes back the output from this length on, as a promise.
    Promise(usize),
    Capture(u32, usize),
}

impl Sampler {
    /// A sampler for the rules of a request. The same seed gives the same samples.
    pub fn new(environment: Environment<'_>, request: Request, seed: u64) -> Sampler {
        let shapes = Shapes::new(environment, request);
        let (output, promised, captured) = Default::default();
        Sampler {
            chosen: vec![0; shapes.all.len()],
            shapes,
            random: Rng::with_seed(seed),
            output,
            promised,
            captured,
        }
    }

    /// The code points or bytes of an input; for a block, those of its source text.
    pub fn sample(&mut self) -> Vec<u32> {
        // Past this many steps, it takes the shortest way to the end.
        let (appetite, mut tasks) = (
            8 << self.random.usize(..7),
            vec![Task::Make(self.shapes.root)],
        );
        self.captured.clear();
        for step in 0..MOST_STEPS {
            match tasks.pop() {
                Some(Task::Make(shape)) => self.make(shape, step > appetite, &mut tasks),
                Some(Task::Emit(code)) => self.emit(code),
                Some(Task::Promise(start)) => self
                    .promised
                    .extend(self.output.drain(start.min(self.output.len())..).rev()),
                Some(Task::Capture(slot, start)) => drop(
                    self.captured
                        .insert(slot, self.output.get(start..).unwrap_or_default().into()),
                ),
                None => break,
            }
        }
        self.output
            .drain(..)
            .chain(self.promised.drain(..).rev())
            .collect()
    }

    fn emit(&mut self, code: u32) {
        if self.promised.pop() != Some(code) {
            self.promised.clear();
        }
        self.output.push(code);
    }

    fn make(&mut self, shape: usize, hurried: bool, tasks: &mut Vec<Task>) {
        match self.shapes.all[shape].clone() {
            Shape::One(class) => {
                let code = self
                    .promised
                    .last()
                    .copied()
                    .filter(|&code| class.contains(code))
                    .unwrap_or_else(|| self.member(&class));
                self.emit(code);
            }
            Shape::Text(codes) => codes.into_iter().for_each(|code| self.emit(code)),
            Shape::Echo(slot) => self
                .captured
                .get(&slot)
                .cloned()
                .unwrap_or_default()
                .into_iter()
                .for_each(|code| self.emit(code)),
            Shape::Sequence(steps) => tasks.extend(steps.into_iter().rev().map(Task::Make)),
            Shape::Choice(alternatives) => {
                tasks.extend(self.choose(&alternatives, hurried).map(Task::Make))
            }
            Shape::Repeat(min, max, body) => {
                let (min, max) = (self.count(min), self.count(max));
                let extra = if hurried || !self.keeps_promise(body) {
                    0
                } else {
                    [0, 1, 1, 2, 3, 6][self.random.usize(..6)]
                };
                let passes = (min
                    + extra.max(usize::from(
                        !self.promised.is_empty() && self.keeps_promise(body),
                    )))
                .min(max)
                .min(MOST_STEPS);
                tasks.extend((0..passes).map(|_| Task::Make(body)));
            }
            Shape::Filler(body) => {
                self.output.extend(self.promised.drain(..).rev());
                tasks.push(Task::Make(body));
            }
            Shape::Ahead(body) => {
                tasks.extend([Task::Promise(self.output.len()), Task::Make(body)])
            }
            Shape::Capture(slot, body) => {
                tasks.extend([Task::Capture(slot, self.output.len()), Task::Make(body)])
            }
            Shape::Nested(body) => tasks.extend([
                Task::Emit(' '.into()),
                Task::Emit(']'.into()),
                Task::Make(body),
                Task::Emit('['.into()),
            ]),
        }
    }

    fn keeps_promise(&self, shape: usize) -> bool {
        self.promised.last().is_none_or(|&code| {
            self.shapes.viable[shape].has(crate::bytecode::element_symbol(code, self.shapes.kind))
        })
    }

    /// An alternative: the cheapest in a hurry, and otherwise often the one least used.
    fn choose(&mut self, alternatives: &[usize], hurried: bool) -> Option<usize> {
        let mut open: Vec<_> = alternatives
            .iter()
            .copied()
            .filter(|&choice| self.shapes.costs[choice] < u32::MAX)
            .collect();
        self.random.shuffle(&mut open);
        let is_fair = self.random.bool();
        let rank = |&choice: &usize| {
            (
                !self.keeps_promise(choice),
                if hurried {
                    self.shapes.costs[choice]
                } else {
                    u32::from(is_fair) * self.chosen[choice]
                },
            )
        };
        open.into_iter()
            .min_by_key(rank)
            .inspect(|&choice| self.chosen[choice] += 1)
    }

    /// A count, which a word may hold as the digits or the bytes that it captured.
    fn count(&self, count: Count) -> usize {
        match count {
            Count::Fixed(count) => count.max(0) as usize,
            Count::Endless => usize::MAX,
            Count::Slot(slot) => {
                let (radix, zero) = if self.shapes.kind == InputKind::Binary {
                    (256, 0)
                } else {
                    (10, '0' as u32)
                };
                let number = |codes: &Vec<u32>| {
                    codes.iter().fold(0, |number, code| {
                        (number * radix + code.saturating_sub(zero) as usize).min(MOST_STEPS)
                    })
                };
                let latest = self.captured.get(&slot).or_else(|| {
                    self.captured
                        .values()
                        .next()
                        .filter(|_| self.captured.len() == 1)
                });
                latest
                    .map(number)
                    .or(self.shapes.counts.get(&slot).copied())
                    .unwrap_or(1)
            }
        }
    }

    /// A member of a class: mostly a printable one, or a small byte.
    fn member(&mut self, class: &Class) -> u32 {
        let usual = match (self.shapes.kind, self.random.u8(..16)) {
            (_, 0) => 0..=0x2FFF,
            (InputKind::Binary, 1..8) => 0..=0,
            (InputKind::Binary, 8..14) => 0..=9,
            _ => 0x20..=0x7E,
        };
        let clipped = class
            .runs()
            .iter()
            .map(|&(first, last)| (first.max(*usual.start()), last.min(*usual.end())));
        let runs: Vec<_> = clipped.filter(|(first, last)| first <= last).collect();
        let (first, last) = self
            .random
            .choice(if runs.is_empty() { class.runs() } else { &runs })
            .copied()
            .unwrap_or_default();
        self.random.u32(first..=last)
    }
}
