//! The dispatch loop, compiled once for each kind of element and each kernel.

use rulemill_compiler::{Count, END, Formula, Instr, Keep, Op, Pc, Reg, Term};
use rulemill_values::{Slot, Type, Value, Words};

use super::Unit;
use super::core::{Capture, Core, Entry, FRAME_ROOM, Held, Kept, NOT_A_POSITION};
use super::unit::NO_ARM;
use crate::scan::{Element, Kernel, Task, skip_characters};

/// In a loop's count, that the loop round it had been told to stop.
const OUTER_STOP: usize = NOT_A_POSITION >> 1;
const MOST_PASSES: usize = OUTER_STOP - 1;

/// Why the loop stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Exit {
    Halt(bool),
    /// The driver must do the instruction, or make it possible.
    Help,
    /// The fuel has run out, or the position has left the window.
    Pause,
}

pub(super) struct Dispatch<'a, E> {
    pub unit: &'a Unit,
    pub input: &'a [E],
    /// The elements before this index are not the input's: they lie across the gap of its buffer.
    pub floor: usize,
    pub words: &'a mut Words,
    pub core: &'a mut Core,
}

/// An entry of one of the unit's tables.
///
/// # Safety
/// `index` must be an operand of one of the unit's instructions, for that table. The verifier has checked those
/// against the program's tables, and linking makes one entry for each of theirs.
#[inline(always)]
unsafe fn entry<T>(table: &[T], index: impl Into<u32>) -> &T {
    let index = index.into() as usize;
    debug_assert!(index < table.len());
    // SAFETY: the caller's promise.
    unsafe { table.get_unchecked(index) }
}

impl<E: Element> Task for Dispatch<'_, E> {
    type Output = Exit;

    #[inline(always)]
    fn run<K: Kernel>(self, kernel: K) -> Exit {
        let Dispatch { unit, input, floor, words, core } = self;
        let code = &unit.program.code[..];
        let Some(mut instr) = code.get(core.pc as usize).filter(|_| core.frame + FRAME_ROOM <= core.registers.len())
        else {
            return Exit::Halt(false);
        };
        let (mut at, mut fuel) = (core.at.min(input.len()), core.fuel);
        // Always has `FRAME_ROOM` registers above it: checked here and at each call, and a return only lowers it.
        let mut frame = core.registers.as_mut_ptr().wrapping_add(core.frame);

        macro_rules! register {
            ($register:expr) => {
                // SAFETY: a register is a byte, and `frame` has `FRAME_ROOM` registers above it.
                *unsafe { &mut *frame.add(usize::from($register.0)) }
            };
            ($base:expr, $offset:literal) => {
                register!(Reg($base.0.wrapping_add($offset)))
            };
        }
        macro_rules! operand {
            ($table:expr, $index:expr) => {
                // SAFETY: the index is this instruction's operand for this table.
                unsafe { entry(&$table, $index) }
            };
        }
        /// The end of the run of `set`. Most runs are empty, so one byte is tested before a vector is.
        macro_rules! span {
            ($set:expr, $required:expr) => {{
                let set = operand!(unit.sets, $set);
                let found = input.get(at).is_some_and(|element| set.has(element.symbol()));
                if found {
                    at = set.span(kernel, input, at + 1, &mut fuel);
                }
                found || !$required
            }};
        }
        macro_rules! step_if {
            ($test:expr) => {
                if input.get(at).map(E::symbol).is_some_and($test) {
                    at += 1;
                    instr.next
                } else {
                    instr.fail
                }
            };
        }
        macro_rules! move_to {
            ($end:expr) => {
                match $end {
                    Some(end) => {
                        at = end;
                        instr.next
                    }
                    None => instr.fail,
                }
            };
        }
        macro_rules! table {
            ($table:expr) => {{
                let arm = operand!(unit.tables, $table)[input.get(at).map_or(END, |element| element.symbol().into())];
                if arm == NO_ARM {
                    instr.next
                } else {
                    at += arm as usize & 1;
                    arm >> 1
                }
            }};
        }

        let exit = loop {
            fuel -= 1;
            if fuel < 0 {
                break Exit::Pause;
            }
            let branch = |succeeded: bool| if succeeded { instr.next } else { instr.fail };
            let label: Pc = match instr.op {
                Op::Halt { matched } => break Exit::Halt(matched),
                Op::Jump => instr.next,
                Op::Byte { mark, byte } => {
                    register!(mark) = at;
                    step_if!(|symbol| symbol == byte)
                }
                Op::Set { mark, set } => {
                    register!(mark) = at;
                    step_if!(|symbol| operand!(unit.sets, set).has(symbol))
                }
                Op::Class { class } => {
                    let class = operand!(unit.program.classes, class);
                    move_to!(E::decode(input, at, true).filter(|&(code, _)| class.contains(code)).map(|(_, end)| end))
                }
                Op::Literal { mark, literal } => {
                    register!(mark) = at;
                    let literal = operand!(unit.literals, literal);
                    fuel -= literal.cost();
                    move_to!(literal.match_at(input, at))
                }
                Op::Word { cased, chore } => {
                    let found = input.get(at).and_then(E::value);
                    move_to!(is_word(found, operand!(unit.constants, chore), cased).then_some(at + 1))
                }
                Op::Skip { mark, count } => {
                    register!(mark) = at;
                    move_to!(skip(input, at, count as usize, unit.is_text, &mut fuel))
                }
                Op::SkipWord { mark, word } => {
                    register!(mark) = at;
                    let Value::Integer(count @ 0..) = words.get(Slot(*operand!(unit.program.words, word))) else {
                        break Exit::Help;
                    };
                    move_to!(skip(input, at, count as usize, unit.is_text, &mut fuel))
                }
                Op::ToEnd { mark } => {
                    register!(mark) = std::mem::replace(&mut at, input.len());
                    instr.next
                }
                Op::Span { mark, required, set } => {
                    register!(mark) = at;
                    branch(span!(set, required))
                }
                Op::SpanByte { mark, required, byte, set } => {
                    register!(mark) = at;
                    if span!(set, required) { step_if!(|symbol| symbol == byte) } else { instr.fail }
                }
                Op::SpanTable { mark, required, after, set, table } => {
                    register!(mark) = at;
                    if span!(set, required) {
                        register!(after) = at;
                        table!(table)
                    } else {
                        instr.fail
                    }
                }
                Op::Search { .. } if core.memoizing => break Exit::Help,
                Op::Search { mark, thru, needles } => {
                    register!(mark) = at;
                    let found = operand!(unit.finders, needles).find(core.level, input, at, &mut fuel);
                    move_to!(found.map(|found| if thru { found.end } else { found.start }))
                }
                Op::Test { mark, set } => {
                    register!(mark) = at;
                    branch(operand!(unit.sets, set).has_at(input, at))
                }
                Op::Table { mark, table } => {
                    register!(mark) = at;
                    table!(table)
                }
                Op::Choice => {
                    core.choices.push(at);
                    instr.next
                }
                Op::Commit => {
                    core.choices.pop();
                    instr.next
                }
                Op::Mark { mark } => {
                    register!(mark) = at;
                    instr.next
                }
                Op::Backtrack | Op::Restore { .. } => {
                    let saved = if let Op::Restore { from } = instr.op {
                        register!(from)
                    } else {
                        core.choices.pop().unwrap_or(at)
                    };
                    at = saved.min(input.len());
                    if at < floor {
                        instr = operand!(code, instr.next);
                        break Exit::Pause;
                    }
                    instr.next
                }
                Op::Found { start } => {
                    core.found = register!(start);
                    instr.next
                }
                Op::LoopEnter { base, bounds } => {
                    let bounds = operand!(unit.program.bounds, bounds);
                    let Some((min, max)) =
                        count(bounds.min, words).zip(count(bounds.max, words)).filter(|(min, max)| min <= max)
                    else {
                        break Exit::Help;
                    };
                    register!(base) = NOT_A_POSITION | if std::mem::take(&mut core.stop) { OUTER_STOP } else { 0 };
                    (register!(base, 1), register!(base, 2)) = (at, input.len());
                    (register!(base, 3), register!(base, 4)) = (NOT_A_POSITION | min, NOT_A_POSITION | max);
                    branch(max > 0)
                }
                Op::LoopCount { base, progress } => {
                    register!(base) = register!(base).wrapping_add(1);
                    let stuck = progress && at == register!(base, 1) && input.len() >= register!(base, 2);
                    (register!(base, 1), register!(base, 2)) = (at, input.len());
                    branch(!(stuck || core.stop) && register!(base) & !OUTER_STOP < register!(base, 4))
                }
                Op::LoopLeave { base } => {
                    core.stop = register!(base) & OUTER_STOP != 0;
                    branch(register!(base) & !OUTER_STOP >= register!(base, 3))
                }
                Op::Signal => {
                    core.stop = true;
                    instr.next
                }
                Op::Call { frame: size, entry } => {
                    let base = core.frame + usize::from(size);
                    if core.calls.len() >= core.deepest.min(core.calls.capacity())
                        || base + FRAME_ROOM > core.registers.len()
                    {
                        break Exit::Help;
                    }
                    core.calls.push((pc_of(instr, code), size.into()));
                    (core.frame, frame) = (base, frame.wrapping_add(size.into()));
                    entry
                }
                Op::Return { matched } => {
                    let Some((site, size)) = core.calls.pop().filter(|&(_, size)| size as usize <= core.frame) else {
                        break Exit::Halt(false);
                    };
                    let Some(site) = code.get(site as usize) else { break Exit::Halt(false) };
                    (core.frame, frame) = (core.frame - size as usize, frame.wrapping_sub(size as usize));
                    if matched { site.next } else { site.fail }
                }
                Op::SetWord { start, word } => {
                    let start = register!(start);
                    let Some(capture) = lazy(core, word).filter(|_| start >= floor) else { break Exit::Help };
                    capture.held = Held::Stored;
                    let first = if start < at { element(input, start, unit.is_text) } else { Value::None };
                    words.set(Slot(*operand!(unit.program.words, word)), first);
                    instr.next
                }
                Op::CopyWord { start, word } => {
                    let Some(capture) = lazy(core, word) else { break Exit::Help };
                    *capture = Capture::new(Held::Span, register!(start), at);
                    instr.next
                }
                Op::MarkWord { word } => {
                    let Some(capture) = lazy(core, word) else { break Exit::Help };
                    *capture = Capture::new(Held::Mark, at, at);
                    instr.next
                }
                Op::Seek { word } => match lazy(core, word) {
                    Some(&mut Capture { held: Held::Mark, end, .. }) if (floor..=input.len()).contains(&end) => {
                        move_to!(Some(end))
                    }
                    _ => break Exit::Help,
                },
                Op::CollectOpen if core.log.len() == core.log.capacity() => break Exit::Help,
                Op::CollectOpen => {
                    core.open();
                    instr.next
                }
                Op::CollectClose if core.diverted > 0 => break Exit::Help,
                Op::CollectClose => {
                    core.close();
                    instr.next
                }
                Op::Keep { start, how } => {
                    let start = register!(start);
                    let length = u32::try_from(at.wrapping_sub(start)).ok();
                    let Some(length) = length.filter(|_| core.can_log() && how != Keep::Each && start >= floor) else {
                        break Exit::Help;
                    };
                    match (length, how, input.get(start).and_then(E::value)) {
                        (0, Keep::Fitting, _) => {}
                        (1, Keep::Fitting, Some(value)) => core.log.push(Entry::Value(value)),
                        _ => core.log.push(Entry::Span(Kept { start, length, series: how == Keep::Series })),
                    }
                    instr.next
                }
                Op::KeepCopy { start, word } => {
                    let start = register!(start);
                    let length =
                        u32::try_from(at.wrapping_sub(start)).ok().filter(|_| core.can_log() && core.series.is_none());
                    let Some((length, capture)) = length.zip(lazy(core, word)) else { break Exit::Help };
                    *capture = Capture::new(Held::Span, start, at);
                    core.log.push(Entry::Span(Kept { start, length, series: true }));
                    instr.next
                }
                Op::Guard if words.epoch() != core.epoch => break Exit::Help,
                Op::Guard => instr.next,
                Op::Expect { word, .. } if lazy(core, word).is_some_and(|capture| capture.is_pending()) => {
                    break Exit::Help;
                }
                Op::Expect { expectation, word } => {
                    branch(expectation.holds(&words.get(Slot(*operand!(unit.program.words, word))), core.series))
                }
                Op::Add { word, amount } => branch(words.add(Slot(*operand!(unit.program.words, word)), amount)),
                Op::Compute { formula } => {
                    let result = compute(operand!(unit.program.formulas, formula), words);
                    core.holds = result.is_some_and(|result| result.is_true());
                    branch(result.is_some())
                }
                Op::Holds => branch(core.holds),
                Op::Chore { .. } => break Exit::Help,
                Op::CutSpan { .. }
                | Op::CutLiteral { .. }
                | Op::CutPosition { .. }
                | Op::CutEnd { .. }
                | Op::CutColumns { .. }
                | Op::TakeWords { .. }
                | Op::TakeRest { .. }
                    if E::bytes(input).is_none() =>
                {
                    instr.fail
                }
                Op::CutSpan { word, set } => {
                    let end = operand!(unit.sets, set).span(kernel, input, at, &mut fuel);
                    let field = core.split.before((end < input.len()).then_some(end..end + 1), &mut at, input.len());
                    branch(assign(core, word, field))
                }
                Op::CutLiteral { word, needles } => {
                    let found = operand!(unit.finders, needles).find(core.level, input, at, &mut fuel);
                    let field = core.split.before(found, &mut at, input.len());
                    branch(assign(core, word, field))
                }
                Op::CutPosition { anchor, word, offset } => {
                    let mut cursor = at;
                    let field =
                        core.split.at_position(E::bytes(input).unwrap_or_default(), anchor, offset, &mut cursor);
                    (at, fuel) = (cursor, fuel - (input.len().min(offset as usize) / 8) as isize);
                    branch(assign(core, word, field))
                }
                Op::CutEnd { word } => {
                    let field = core.split.rest(&mut at, input.len());
                    branch(assign(core, word, field))
                }
                Op::CutColumns { columns } => {
                    let columns = operand!(unit.program.columns, columns);
                    move_to!(core.split.columns(E::bytes(input).unwrap_or_default(), columns, &mut core.captures))
                }
                Op::TakeWords { word, count, set } => {
                    let targets =
                        core.captures.get_mut(word.into()..usize::from(word) + usize::from(count)).unwrap_or_default();
                    core.split.words(
                        kernel,
                        E::bytes(input).unwrap_or_default(),
                        operand!(unit.sets, set),
                        targets,
                        &mut fuel,
                    );
                    instr.next
                }
                Op::TakeRest { word } => branch(assign(core, word, core.split.remainder())),
            };
            // Every label above is one of this program's, which the verifier has checked against its code.
            instr = operand!(code, label);
        };
        (core.pc, core.at, core.fuel) = (pc_of(instr, code), at, fuel);
        exit
    }
}

#[inline(always)]
fn pc_of(instr: &Instr, code: &[Instr]) -> Pc {
    ((std::ptr::from_ref(instr).addr() - code.as_ptr().addr()) / size_of::<Instr>()) as Pc
}

#[inline(always)]
fn lazy(core: &mut Core, word: u16) -> Option<&mut Capture> {
    core.captures.get_mut(usize::from(word)).filter(|_| core.lazy)
}

#[inline(always)]
fn assign(core: &mut Core, word: u16, field: Capture) -> bool {
    core.captures.get_mut(usize::from(word)).map(|capture| *capture = field).is_some()
}

#[inline(always)]
fn is_word(found: Option<Value>, wanted: &Value, cased: bool) -> bool {
    match (found, wanted) {
        (Some(Value::Word(Type::Word | Type::LitWord, found)), Value::Word(_, wanted)) => {
            found.name == wanted.name && (!cased || found.spelling == wanted.spelling)
        }
        _ => false,
    }
}

#[inline(always)]
fn skip<E: Element>(input: &[E], at: usize, count: usize, is_text: bool, fuel: &mut isize) -> Option<usize> {
    match E::bytes(input).filter(|_| is_text) {
        Some(text) => {
            *fuel -= (count.min(text.len()) / 8) as isize;
            skip_characters(text, at, count)
        }
        None => at.checked_add(count).filter(|&end| end <= input.len()),
    }
}

/// The element at an index, as `set` gives it.
#[inline(always)]
pub(super) fn element<E: Element>(input: &[E], at: usize, is_text: bool) -> Value {
    let decoded = || {
        E::decode(input, at, is_text)
            .map(|(code, _)| if is_text { Value::Char(code) } else { Value::Integer(code as i32) })
    };
    input.get(at).and_then(E::value).or_else(decoded).unwrap_or(Value::None)
}

/// A loop's bound, unless it is an error.
#[inline(always)]
fn count(count: Count, words: &Words) -> Option<usize> {
    match count {
        Count::Fixed(count) => count.try_into().ok(),
        Count::Slot(slot) => integer(Term::Slot(slot), words)?.try_into().ok(),
        Count::Endless => Some(MOST_PASSES),
    }
}

#[inline(always)]
fn integer(term: Term, words: &Words) -> Option<i32> {
    match term {
        Term::Fixed(number) => Some(number),
        Term::Slot(slot) => match words.get(Slot(slot)) {
            Value::Integer(number) => Some(number),
            _ => None,
        },
    }
}

#[inline(never)]
fn compute(formula: &Formula, words: &mut Words) -> Option<Value> {
    let mut result = Value::Integer(integer(formula.first, words)?);
    for &(operator, right) in &formula.rest {
        let Value::Integer(left) = result else { return None };
        result = operator.apply(left, integer(right, words)?)?;
    }
    formula.target.into_iter().for_each(|slot| words.set(Slot(slot), result));
    Some(result)
}
