//! Makes a length prefix cheap: `copy raw 4 skip (size: to-integer raw) size skip` is two instructions.
//!
//! Each new instruction does all that those it stands for would do, or has no effect and fails to them.

use fxhash::FxHashSet;

use super::Graph;
use super::marks::Marks;
use crate::{Expectation, InputKind, Instr, Kind, Linear, Literal, Notation, Op, Pc, Reg, SymbolSet, Term};

pub(super) fn run(graph: &mut Graph) {
    let reachable = super::layout::reachable(&graph.program);
    graph.rewrite(&reachable, known_count);
    let marks = Marks::find(graph, &reachable);
    graph.rewrite(&reachable, |graph, pc| bytes(graph, &marks, pc).or_else(|| digits(graph, &marks, pc)));
    let captured = graph.program.code.iter().filter_map(|instr| match instr.op {
        Op::CopyWord { word, .. } | Op::KeepCopy { word, .. } | Op::MarkWord { word } => Some(word),
        _ => None,
    });
    let captured: FxHashSet<_> = captured.collect();
    graph.rewrite(&reachable, |graph, pc| guard_then_skip(graph, &captured, pc));
    graph.rewrite(&reachable, |graph, pc| conversion(graph, pc).or_else(|| linear(graph, pc)));
    graph.rewrite(&reachable, needless_test);
}

/// Puts a short cut before the test that leads to it, if it cannot succeed where that would fail.
fn needless_test(graph: &mut Graph, pc: Pc) -> Option<Instr> {
    let Instr { op: Op::Test { mark, set }, next, .. } = graph.at(pc) else { return None };
    let Instr { mut op, next, .. } = graph.at(next);
    let first = match op {
        Op::SetOne { set, .. } => graph.symbols(set),
        Op::Bytes { .. } => SymbolSet::ELEMENTS,
        Op::Digits { .. } => decimal_digits(),
        _ => return None,
    };
    *op.mark_mut().filter(|unused| **unused == Reg::SCRATCH)? = mark;
    first.within(graph.symbols(set)).then(|| graph.short_cut(pc, op, next))
}

/// Passes the guard on a count that has just been assigned.
fn known_count(graph: &mut Graph, pc: Pc) -> Option<Instr> {
    let instr = graph.at(pc);
    let slot = match instr.op {
        Op::Compute { formula } => graph.formulas.items[formula as usize].counted()?,
        Op::SetOne { word, .. } if graph.program.kind == InputKind::Binary => graph.words.items[usize::from(word)],
        _ => return None,
    };
    let (word, next) = count_guard(graph, instr.next)?;
    (graph.words.items[usize::from(word)] == slot).then_some(Instr { next, ..instr })
}

fn count_guard(graph: &Graph, pc: Pc) -> Option<(u16, Pc)> {
    match graph.at(pc) {
        Instr { op: Op::Expect { expectation: Expectation::Is(Kind::Count), word }, next, .. } => Some((word, next)),
        _ => None,
    }
}

fn guard_then_skip(graph: &mut Graph, captured: &FxHashSet<u16>, pc: Pc) -> Option<Instr> {
    let (word, next) = count_guard(graph, pc)?;
    let Instr { op: Op::SkipWord { mark, word: count }, next, .. } = graph.at(next) else { return None };
    (count == word).then(|| graph.short_cut(pc, Op::SkipCount { mark, captured: captured.contains(&word), word }, next))
}

fn linear(graph: &mut Graph, pc: Pc) -> Option<Instr> {
    let Instr { op: Op::Compute { formula }, next, .. } = graph.at(pc) else { return None };
    let formula = &graph.formulas.items[formula as usize];
    let target = formula.target.filter(|_| !formula.replaces_capture && !graph.reads_result(next))?;
    let linear = graph.program.linears.len() as u32;
    graph.program.linears.push(Linear::of(formula)?);
    let word = graph.word(target);
    Some(graph.short_cut(pc, Op::Linear { word, linear }, next))
}

/// `word: to-integer from`
struct Conversion {
    notation: Notation,
    from: u16,
    word: u16,
    /// Whether the word may hold a capture other than the one that it is made from.
    replaces_capture: bool,
    next: Pc,
}

impl Conversion {
    fn at(graph: &mut Graph, pc: Pc) -> Option<Conversion> {
        let Instr { op: Op::Compute { formula }, next, .. } = graph.at(pc) else { return None };
        let formula = &graph.formulas.items[formula as usize];
        let target = formula.target.filter(|_| formula.rest.is_empty() && !graph.reads_result(next))?;
        let (source, notation) = match formula.first {
            Term::Converted(source) => (source, Notation::native(graph.program.kind)),
            Term::Number(source, notation) if notation.suits(graph.program.kind) => (source, notation),
            _ => return None,
        };
        let replaces_capture = formula.replaces_capture && source != target;
        Some(Conversion { notation, from: graph.word(source), word: graph.word(target), replaces_capture, next })
    }

    fn reads(&self, copied: u16, digits: bool) -> bool {
        self.from == copied && (self.notation == Notation::Digits) == digits && !self.replaces_capture
    }
}

fn conversion(graph: &mut Graph, pc: Pc) -> Option<Instr> {
    let Conversion { notation, from, word, next, .. } = Conversion::at(graph, pc)?;
    Some(graph.short_cut(pc, Op::Convert { notation, from, word }, next))
}

/// The word that copies just what the instruction at `pc` has matched, and what follows that.
fn copy_after(graph: &Graph, marks: &Marks, pc: Pc, mark: Reg) -> Option<(u16, Pc)> {
    let Instr { op: Op::CopyWord { start, word }, next, .. } = graph.at(graph.at(pc).next) else { return None };
    marks.begins(pc, mark, start).then_some((word, next))
}

fn bytes(graph: &mut Graph, marks: &Marks, pc: Pc) -> Option<Instr> {
    let (mark, width) = match graph.at(pc).op {
        _ if graph.program.kind != InputKind::Binary => return None,
        Op::Skip { mark, count: count @ 1..=4 } => (mark, count as u8),
        Op::Set { mark, set } if SymbolSet::range(0, 255).within(graph.symbols(set)) => (mark, 1),
        _ => return None,
    };
    let (copied, next) = copy_after(graph, marks, pc, mark)?;
    let Conversion { notation, from, word, next, .. } =
        Conversion::at(graph, next).filter(|it| it.reads(copied, false))?;
    Some(graph.short_cut(pc, Op::Bytes { mark, width, notation, from, word }, next))
}

/// The digits may be followed by a literal before they are converted: `copy n some digit ":" (n: to-integer n)`.
fn digits(graph: &mut Graph, marks: &Marks, pc: Pc) -> Option<Instr> {
    let Op::Span { mark, set, .. } = graph.at(pc).op else { return None };
    if graph.program.kind == InputKind::Block || graph.symbols(set) != decimal_digits() {
        return None;
    }
    let (copied, next) = copy_after(graph, marks, pc, mark)?;
    let (after, next) = match graph.at(next) {
        Instr { op: Op::Byte { mark: Reg::SCRATCH, byte }, next, .. } => (exactly(vec![byte.into()]), next),
        Instr { op: Op::Literal { mark: Reg::SCRATCH, literal }, next, .. } => {
            (graph.literals.items[literal as usize].clone(), next)
        }
        _ => (exactly(Vec::new()), next),
    };
    let Conversion { from, word, next, .. } = Conversion::at(graph, next).filter(|it| it.reads(copied, true))?;
    let literal = graph.literal(after).try_into().ok()?;
    Some(graph.short_cut(pc, Op::Digits { mark, literal, from, word }, next))
}

fn decimal_digits() -> SymbolSet {
    SymbolSet::range(b'0'.into(), b'9'.into())
}

fn exactly(codes: Vec<u32>) -> Literal {
    Literal { codes, caseless: false }
}
