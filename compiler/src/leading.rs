//! Which bytes the first few of a match can be, so that a search can pass over the places where none begins.

use bumpalo::Bump;
use rulemill_values::Value;

use crate::ir::{Ir, Node, NodeId, Sink, Step};
use crate::{
    Class, Count, Environment, InputKind, Op, Passes, Request, SymbolSet, Var, lower, syntax,
};

/// How many bytes are described, at most.
const LONGEST: usize = 8;
/// Beyond this many nodes or this depth, what a rule matches is taken to be unknown.
const MOST_VISITS: usize = 50_000;
const DEEPEST: usize = 100;

/// A set of offsets from the start of the match, a bit for each. [`FAR`] stands for all from [`LONGEST`] on.
type Offsets = u16;
const FAR: Offsets = 1 << LONGEST;

/// What every match begins with. Where the input differs, the rules fail without having done anything that lasts.
#[derive(Default)]
pub struct Leading {
    /// For each of the bytes that every match has, what it can be.
    pub bytes: Vec<SymbolSet>,
    /// No match begins after two bytes that are in both sets of one of these.
    pub not_after: Vec<[SymbolSet; 2]>,
}

/// Describes the start of the requested rules' matches.
pub fn leading(environment: Environment<'_>, request: Request) -> Leading {
    let (request, arena) = (
        Request {
            passes: Passes::NONE,
            ..request
        },
        Bump::new(),
    );
    let mut ir = Ir::new(&arena, request.kind);
    let lowered = lower::lower(
        &mut ir,
        &syntax::read(environment, request),
        environment,
        request,
    );
    let root = lowered.root;
    ir.analyse(root);
    let mut walk = Walk {
        ir: &ir,
        sets: vec![SymbolSet::NONE; LONGEST],
        visits: 0,
        depth: 0,
    };
    let ends = walk.node(ir.rule(root).body, 1);
    walk.unknown(ends);
    let charset = |var| match lowered.tables.values.value_of(var, environment.heap) {
        Value::Bitset(id) => Class::of_bitset(environment.heap.bitset(id), InputKind::Binary)
            .symbols(InputKind::Binary),
        _ => SymbolSet::ELEMENTS,
    };
    let not_after = Guards {
        ir: &ir,
        charset: &charset,
        visits: 0,
    }
    .of(ir.rule(root).body);
    Leading {
        bytes: walk.sets,
        not_after,
    }
}

/// Finds the [`Op::NotAfter`] tests that every way through a rule begins with.
struct Guards<'a, 'ir> {
    ir: &'a Ir<'ir>,
    charset: &'a dyn Fn(Var) -> SymbolSet,
    visits: usize,
}

impl Guards<'_, '_> {
    fn of(&mut self, id: NodeId) -> Vec<[SymbolSet; 2]> {
        self.visits += 1;
        match self.ir.node(id) {
            _ if self.visits > DEEPEST => Vec::new(),
            Node::Step(Step::Op(Op::NotAfter { second_last, last })) => {
                vec![[second_last, last].map(self.charset)]
            }
            Node::Sequence(steps) => {
                let is_guard = |step: &&NodeId| {
                    matches!(
                        self.ir.node(**step),
                        Node::Step(Step::Op(Op::NotAfter { .. }))
                    )
                };
                let count = steps.iter().take_while(is_guard).count();
                steps
                    .iter()
                    .take(count + 1)
                    .flat_map(|&step| self.of(step))
                    .collect()
            }
            Node::Choice(alternatives) => {
                let common = |ones: Vec<[SymbolSet; 2]>, others: Vec<[SymbolSet; 2]>| {
                    let pairs = ones.iter().flat_map(|one| {
                        others
                            .iter()
                            .map(|other| [one[0] & other[0], one[1] & other[1]])
                    });
                    pairs
                        .filter(|pair| !pair.contains(&SymbolSet::NONE))
                        .take(LONGEST)
                        .collect()
                };
                alternatives
                    .iter()
                    .map(|&choice| self.of(choice))
                    .reduce(common)
                    .unwrap_or_default()
            }
            Node::Call(rule) => self.of(self.ir.rule(rule).body),
            Node::Capture(_, body)
            | Node::Yield(_, body)
            | Node::Anchor(body)
            | Node::Scope(body) => self.of(body),
            _ => Vec::new(),
        }
    }
}

struct Walk<'a, 'ir> {
    ir: &'a Ir<'ir>,
    /// Cut short at the least offset from which anything may happen.
    sets: Vec<SymbolSet>,
    visits: usize,
    depth: usize,
}

impl Walk<'_, '_> {
    fn unknown(&mut self, from: Offsets) -> Offsets {
        self.sets.truncate(from.trailing_zeros() as usize);
        from
    }

    /// Notes what a node can match from these offsets, and gives those at which it can end.
    fn node(&mut self, id: NodeId, from: Offsets) -> Offsets {
        self.visits += 1;
        if from.trailing_zeros() as usize >= self.sets.len()
            || self.visits > MOST_VISITS
            || self.depth > DEEPEST
        {
            return self.unknown(from);
        }
        self.depth += 1;
        let ends = self.by_kind(id, from);
        self.depth -= 1;
        ends
    }

    fn by_kind(&mut self, id: NodeId, from: Offsets) -> Offsets {
        let ir = self.ir;
        match ir.node(id) {
            Node::Fail => 0,
            Node::Empty | Node::Peek(_) => from,
            Node::Not(body) | Node::Ahead(body) if ir.facts(body).is_replayable() => from,
            Node::One(class) => self.element(ir.class(class), from),
            Node::Span(class) => {
                (0..LONGEST).fold(from, |ends, _| ends | self.element(ir.class(class), ends))
            }
            Node::Literal(text) => {
                let classes = text
                    .codes
                    .iter()
                    .take(LONGEST)
                    .map(|&code| Class::of_code(code, text.caseless));
                classes.fold(from, |ends, class| self.element(&class, ends))
            }
            Node::Sequence(steps) => steps.iter().fold(from, |ends, &step| self.node(step, ends)),
            Node::Choice(alternatives) => alternatives
                .iter()
                .fold(0, |ends, &choice| ends | self.node(choice, from)),
            Node::Repeat {
                bounds,
                body,
                again: Ir::EMPTY,
                ..
            } if bounds.is_sound() => {
                let passes = |count| {
                    if let Count::Fixed(count) = count {
                        LONGEST.min(count as usize)
                    } else {
                        LONGEST
                    }
                };
                let least = (0..passes(bounds.min)).fold(from, |ends, _| self.node(body, ends));
                (0..passes(bounds.max) - passes(bounds.min))
                    .fold(least, |ends, _| ends | self.node(body, ends))
                    | if ir.facts(body).nullable {
                        self.unknown(least)
                    } else {
                        0
                    }
            }
            Node::Call(rule) => self.node(ir.rule(rule).body, from),
            Node::Capture(Sink::Edit { .. }, body) => {
                let ends = self.node(body, from);
                self.unknown(ends)
            }
            Node::Capture(_, body)
            | Node::Yield(_, body)
            | Node::Anchor(body)
            | Node::Scope(body) => self.node(body, from),
            Node::Finally { body, end } if ir.facts(end).is_replayable() => self.node(body, from),
            Node::Branch {
                body,
                matched,
                failed,
            } => {
                let ends = self.node(body, from);
                self.node(matched, ends) | self.node(failed, from)
            }
            Node::Recovering { body, failed } => self.node(body, from) | self.node(failed, from),
            Node::Step(Step::Op(Op::GiveUp { .. })) => 0,
            Node::Step(Step::Op(
                Op::NotAfter { .. } | Op::LogOpen {} | Op::Proceed {} | Op::LookAhead { .. },
            ))
            | Node::Step(Step::Op(
                Op::MarkWord { .. } | Op::CollectOpen {} | Op::CollectClose {},
            )) => from,
            _ => self.unknown(from),
        }
    }

    fn element(&mut self, class: &Class, from: Offsets) -> Offsets {
        let leads = class.symbols(self.ir.kind);
        if self.ir.kind != InputKind::Text {
            return self.byte(leads, from);
        }
        let mut ends = 0;
        for (continuations, (first, last)) in [(0, 0x7F), (0xC0, 0xDF), (0xE0, 0xEF), (0xF0, 0xFF)]
            .into_iter()
            .enumerate()
        {
            let leads = leads & SymbolSet::range(first, last);
            if !leads.is_empty() {
                let after = self.byte(leads, from);
                ends |= (0..continuations)
                    .fold(after, |after, _| self.byte(SymbolSet::CONTINUATIONS, after));
            }
        }
        ends
    }

    fn byte(&mut self, symbols: SymbolSet, from: Offsets) -> Offsets {
        for (_, set) in self
            .sets
            .iter_mut()
            .enumerate()
            .filter(|(offset, _)| from >> offset & 1 != 0)
        {
            *set = *set | symbols;
        }
        (from & !FAR) << 1 | from & FAR
    }
}
