//! The dispatch loop, compiled once for each kind of element and each kernel.
//!
//! It holds the instructions that grammars spend their time in. The others are out of line, in `rare`, so that the
//! loop's state stays in registers. `cold_path` on a failure also keeps the test a branch, which the processor can
//! guess, where the compiler would make the next instruction's address wait for the input.

use std::hint::{black_box, cold_path};

use rulemill_compiler::{Expectation, Keep, Kind, Op, Reg};
use rulemill_values::{Slot, Type, Value, Words};

use super::Unit;
use super::core::{Capture, Core, Entry, FRAME_ROOM, Held, Kept, NOT_A_POSITION, OUTER_STOP};
use super::numbers::{Field, convert};
use super::rare::element;
use crate::scan::{Element, Kernel, Task, opaque, prefetch, skip_text};

/// How many bytes ahead a block's values are asked for. Nested blocks lie in memory in the order of their text.
const READ_AHEAD: usize = 1024;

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

/// What only a few instructions need.
struct Seldom<'a> {
    unit: &'a Unit,
    words: &'a mut Words,
    floor: usize,
}

impl<E: Element> Task for Dispatch<'_, E> {
    type Output = Exit;

    #[inline(always)]
    fn run<K: Kernel>(self, kernel: K) -> Exit {
        let Dispatch { unit, input, floor, words, core } = self;
        let Some(mut step) = unit.code.get(core.pc).filter(|_| core.frame + FRAME_ROOM <= core.registers.len()) else {
            return Exit::Halt(false);
        };
        // Letting these escape keeps them on the stack, and leaves the registers to what every instruction needs.
        let mut seldom = Seldom { unit, words, floor };
        black_box(&mut seldom);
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
        macro_rules! leave {
            ($exit:expr) => {{
                cold_path();
                break $exit;
            }};
        }
        /// Fails from the middle of an instruction.
        macro_rules! give_up {
            () => {{
                cold_path();
                step = step.fail();
                continue;
            }};
        }
        macro_rules! symbol {
            () => {
                input.get(at).map(E::symbol)
            };
        }
        macro_rules! branch {
            ($succeeded:expr) => {
                if $succeeded {
                    step.next()
                } else {
                    cold_path();
                    step.fail()
                }
            };
        }
        macro_rules! move_to {
            ($end:expr) => {
                branch!($end.map(|end| at = end).is_some())
            };
        }
        /// Whether a run of the set stands here, or need not. Most runs are empty, so one symbol is tested first.
        macro_rules! span {
            ($required:expr) => {{
                let found = symbol!().is_some_and(|symbol| step.set().has(symbol));
                if found {
                    at = step.set().span_once(kernel, input, at + 1, &mut fuel, &mut core.long_runs);
                }
                found || !$required
            }};
        }
        macro_rules! word {
            ($mark:expr, $cased:expr, $chore:expr) => {{
                register!($mark) = at;
                move_to!(
                    is_word(input.get(at).and_then(E::value), &seldom.unit.constants[$chore as usize], $cased)
                        .then_some(at + 1)
                )
            }};
        }
        /// Takes a table's arm. Several words share a symbol, so in a block the arm mostly begins by checking its word.
        macro_rules! follow {
            ($look:expr) => {{
                if E::IS_VALUE {
                    prefetch(input.as_ptr().wrapping_add(at), READ_AHEAD);
                }
                let (target, advance) = $look.follow();
                (at, step) = (at + advance, target);
                match step.op {
                    Op::Word { mark, cased, chore } if E::IS_VALUE => word!(mark, cased, chore),
                    _ => step,
                }
            }};
        }
        macro_rules! table {
            ($mark:expr) => {{
                register!($mark) = at;
                follow!(step.look(symbol!()))
            }};
        }
        /// Goes to an instruction, and does it at once if it is a table, as most are at either end of a call.
        macro_rules! arrive {
            ($target:expr) => {{
                step = $target;
                match step.op {
                    Op::Table { mark, .. } => table!(mark),
                    _ => step,
                }
            }};
        }
        macro_rules! count_from {
            ($counter:expr, $count:expr) => {{
                register!($counter) = NOT_A_POSITION | $count as usize;
                branch!($count > 0)
            }};
        }
        macro_rules! skip {
            ($mark:expr, $count:expr) => {{
                register!($mark) = at;
                if let Some(text) = E::bytes(input).filter(|_| step.is_text) {
                    move_to!(skip_text(kernel, text, at, $count as usize, &mut fuel))
                } else {
                    move_to!(($count as usize <= input.len().wrapping_sub(at)).then(|| at + $count as usize))
                }
            }};
        }
        /// Goes on from giving a word a number, and skips at once by it if that is next.
        macro_rules! skip_by {
            ($number:expr) => {{
                let (number, slot) = ($number, step.slot);
                seldom.words.set(slot, Value::Integer(number));
                step = step.next();
                match step.op {
                    Op::SkipWord { mark, .. } if step.slot == slot && number >= 0 => skip!(mark, number),
                    _ => step,
                }
            }};
        }
        macro_rules! assign {
            ($word:expr, $field:expr) => {{
                let field = $field;
                branch!(core.captures.get_mut(usize::from($word)).map(|capture| *capture = field).is_some())
            }};
        }

        let exit = loop {
            // Otherwise the compiler works out ahead, for every instruction, what a few need of the position.
            (at, fuel) = (opaque(at), fuel - 1);
            if fuel < 0 {
                leave!(Exit::Pause);
            }
            step = match step.op {
                Op::Halt { matched } => break Exit::Halt(matched),
                Op::Byte { mark, byte } => {
                    register!(mark) = at;
                    move_to!((symbol!() == Some(byte)).then_some(at + 1))
                }
                Op::Set { mark, .. } => {
                    register!(mark) = at;
                    move_to!(symbol!().is_some_and(|symbol| step.set().has(symbol)).then_some(at + 1))
                }
                Op::Sets { mark, count, .. } => {
                    register!(mark) = at;
                    move_to!(step.set().has_run(kernel, input, at, count).then_some(at + usize::from(count)))
                }
                Op::Literal { mark, .. } => {
                    register!(mark) = at;
                    move_to!(step.literal().match_at(input, at, &mut fuel))
                }
                Op::Word { mark, cased, chore } if E::IS_VALUE => word!(mark, cased, chore),
                Op::ToEnd { mark } => {
                    register!(mark) = std::mem::replace(&mut at, input.len());
                    step.next()
                }
                Op::Span { mark, required, .. } => {
                    register!(mark) = at;
                    branch!(span!(required))
                }
                Op::SpanByte { mark, required, byte, .. } => {
                    register!(mark) = at;
                    move_to!((span!(required) && symbol!() == Some(byte)).then_some(at + 1))
                }
                Op::SpanLiteral { mark, required, .. } => {
                    register!(mark) = at;
                    if !span!(required) {
                        give_up!()
                    }
                    move_to!(step.literal().match_at(input, at, &mut fuel))
                }
                Op::SpanTable { mark, required, after, .. } => {
                    register!(mark) = at;
                    let mut look = step.look(symbol!());
                    if look.is_member() {
                        at = step.set().span_once(kernel, input, at + 1, &mut fuel, &mut core.long_runs);
                        look = step.look(symbol!());
                    } else if required {
                        give_up!()
                    }
                    register!(after) = at;
                    follow!(look)
                }
                Op::Search { .. } if core.memoizing => leave!(Exit::Help),
                Op::Search { mark, thru, needles } => {
                    register!(mark) = at;
                    let found = seldom.unit.finders[needles as usize].find(core.level, input, at, &mut fuel);
                    move_to!(found.map(|found| if thru { found.end } else { found.start }))
                }
                Op::Test { mark, .. } => {
                    register!(mark) = at;
                    branch!(step.set().has_at(input, at))
                }
                Op::Table { mark, .. } => table!(mark),
                Op::Mark { mark } => {
                    register!(mark) = at;
                    step.next()
                }
                Op::Restore { from } => {
                    (at, step) = (input.len().min(register!(from)), step.next());
                    if at < seldom.floor {
                        leave!(Exit::Pause);
                    }
                    step
                }
                Op::LoopCount { base, progress } => {
                    register!(base) = register!(base).wrapping_add(1);
                    let stuck = progress && at == register!(base, 1) && input.len() >= register!(base, 2);
                    (register!(base, 1), register!(base, 2)) = (at, input.len());
                    branch!(!(stuck || core.stop) && register!(base) & !OUTER_STOP < register!(base, 4))
                }
                Op::LoopFixed { counter, count } => count_from!(counter, count),
                Op::LoopWord { counter, .. } if let Some(count @ 0..) = seldom.words.integer(step.slot) => {
                    count_from!(counter, count)
                }
                Op::LoopDown { counter } => {
                    register!(counter) = register!(counter).wrapping_sub(1);
                    branch!(register!(counter) > NOT_A_POSITION)
                }
                Op::Call { frame: size, .. } => {
                    let (base, depth) = (core.frame + usize::from(size), core.calls.len());
                    if depth >= core.deepest
                        || depth == core.calls.capacity()
                        || base + FRAME_ROOM > core.registers.len()
                    {
                        leave!(Exit::Help);
                    }
                    core.calls.push((seldom.unit.code.label(step), size.into()));
                    (core.frame, frame) = (base, frame.wrapping_add(size.into()));
                    arrive!(step.callee())
                }
                Op::Return { matched } => {
                    let Some((site, size)) = core.calls.pop() else { break Exit::Halt(matched) };
                    let Some((site, base)) = seldom.unit.code.get(site).zip(core.frame.checked_sub(size as usize))
                    else {
                        leave!(Exit::Halt(false))
                    };
                    (core.frame, frame, step) = (base, frame.wrapping_sub(size as usize), site);
                    arrive!(branch!(matched))
                }
                Op::CopyWord { start, word } => {
                    let Some(capture) = core.lazy(word) else { leave!(Exit::Help) };
                    *capture = Capture::new(Held::Span, register!(start), at);
                    step.next()
                }
                Op::CollectOpen => {
                    if core.log.len() == core.log.capacity() || core.opens.len() == core.opens.capacity() {
                        leave!(Exit::Help);
                    }
                    core.open();
                    step.next()
                }
                Op::CollectClose => {
                    if core.diverted > 0 {
                        leave!(Exit::Help);
                    }
                    core.close();
                    step.next()
                }
                Op::Keep { start, how } => {
                    let start = register!(start);
                    let length = u32::try_from(at.wrapping_sub(start)).ok();
                    let Some(length) = length.filter(|_| core.can_log() && how != Keep::Each && start >= seldom.floor)
                    else {
                        leave!(Exit::Help)
                    };
                    match (length, input.get(start).and_then(E::value)) {
                        (0, _) => {}
                        (1, Some(value)) => core.log.push(Entry::Value(*value)),
                        _ => core.log.push(Entry::Span(Kept { start, length, series: false })),
                    }
                    step.next()
                }
                Op::KeepNumber => {
                    let (Value::Integer(number), true) = (core.result, core.can_log()) else { give_up!() };
                    core.log.push(Entry::Value(Value::Integer(number)));
                    step.next()
                }
                Op::KeepCopy { start, word } => {
                    let start = register!(start);
                    let length = u32::try_from(at.wrapping_sub(start))
                        .ok()
                        .filter(|_| core.can_log() && core.series.is_none() && core.lazy);
                    let Some((length, capture)) = length.zip(core.captures.get_mut(usize::from(word))) else {
                        leave!(Exit::Help)
                    };
                    core.log.push(Entry::Span(Kept { start, length, series: true }));
                    *capture = Capture { kept: core.log.len() as u32, ..Capture::new(Held::Span, start, at) };
                    step.next()
                }
                // A length prefix is read, checked and skipped by these. What is unusual about it goes the long way.
                Op::SetOne { mark, word, .. } => {
                    register!(mark) = at;
                    let found = symbol!().filter(|&symbol| step.set().has(symbol));
                    let Some((symbol, capture)) = found.zip(core.lazy(word)) else { give_up!() };
                    (at, capture.held) = (at + 1, Held::Stored);
                    if E::IS_BYTE && !step.is_text {
                        skip_by!(i32::from(symbol))
                    } else {
                        seldom.words.set(step.slot, element(input, at - 1, step.is_text));
                        step.next()
                    }
                }
                Op::Bytes { mark, width, notation, from, word } if E::IS_BYTE => {
                    register!(mark) = at;
                    let field = Field::of_bytes(input, at, width, notation);
                    let Some(number) = field.and_then(|field| field.take(core, [from, word], &mut at)) else {
                        give_up!()
                    };
                    skip_by!(number)
                }
                Op::Digits { mark, from, word, .. } if E::IS_BYTE => {
                    register!(mark) = at;
                    let field = Field::of_digits(input, at, step.literal(), &mut fuel);
                    let Some(number) = field.and_then(|field| field.take(core, [from, word], &mut at)) else {
                        give_up!()
                    };
                    skip_by!(number)
                }
                Op::Linear { linear, .. } => {
                    let linear = &seldom.unit.program.linears[linear as usize];
                    let Some(number) = linear.compute(|slot| seldom.words.integer(Slot(slot))) else { give_up!() };
                    skip_by!(number)
                }
                Op::Holds => branch!(core.result.is_true()),
                Op::SetWord { start, word }
                    if E::IS_BYTE
                        && !step.is_text
                        && (seldom.floor..at).contains(&register!(start))
                        && let Some(capture) = core.lazy(word) =>
                {
                    capture.held = Held::Stored;
                    seldom.words.set(step.slot, Value::Integer(input[register!(start)].symbol().into()));
                    step.next()
                }
                Op::Expect { expectation: Expectation::Is(Kind::Count), word }
                    if E::IS_BYTE && seldom.words.integer(step.slot).is_some() && !core.is_pending(word) =>
                {
                    step.next()
                }
                Op::Convert { notation, from, word } if E::IS_BYTE => {
                    let number = core.lazy(from).and_then(|capture| convert(capture, notation, input, seldom.floor));
                    branch!(number.map(|number| core.assign(seldom.words, word, step.slot, number)).is_some())
                }
                Op::SkipWord { mark, .. } if let Some(count @ 0..) = seldom.words.integer(step.slot) => {
                    skip!(mark, count)
                }
                Op::SkipCount { mark, captured, word } => match seldom.words.integer(step.slot) {
                    Some(count @ 0..) if !(captured && core.is_pending(word)) => skip!(mark, count),
                    _ => give_up!(),
                },
                Op::Skip { mark, count } => skip!(mark, count),
                Op::Guard if seldom.words.epoch() != core.epoch => leave!(Exit::Help),
                Op::Guard => step.next(),
                Op::Add { amount, .. } => branch!(seldom.words.add(step.slot, amount)),
                Op::Chore { .. } => break Exit::Help,
                // Cuts come in runs, which need no dispatch between them.
                Op::CutSpan { mut word, .. } if E::IS_BYTE => loop {
                    let end = step.set().field(kernel, E::bytes(input).unwrap_or_default(), at, &mut fuel);
                    step = assign!(
                        word,
                        core.split.before((end < input.len()).then_some(end..end + 1), &mut at, input.len())
                    );
                    match step.op {
                        Op::CutSpan { word: next, .. } if fuel > 0 => (word, fuel) = (next, fuel - 1),
                        _ => break step,
                    }
                },
                Op::CutLiteral { word, needles } if E::IS_BYTE => {
                    let found =
                        seldom.unit.finders[needles as usize].find_near(kernel, core.level, input, at, &mut fuel);
                    assign!(word, core.split.before(found, &mut at, input.len()))
                }
                Op::CutEnd { word } if E::IS_BYTE => assign!(word, core.split.rest(&mut at, input.len())),
                Op::CutColumns { columns } if E::IS_BYTE => {
                    move_to!(core.split.columns(
                        E::bytes(input).unwrap_or_default(),
                        &seldom.unit.columns[columns as usize],
                        &mut core.captures
                    ))
                }
                Op::TakeWords { word, count, .. } if E::IS_BYTE => {
                    let targets =
                        core.captures.get_mut(word.into()..usize::from(word) + usize::from(count)).unwrap_or_default();
                    core.split.words(kernel, E::bytes(input).unwrap_or_default(), step.set(), targets, &mut fuel);
                    step.next()
                }
                Op::TakeRest { word } if E::IS_BYTE => assign!(word, core.split.remainder()),
                // Naming them all spares each instruction a test of its number.
                op @ (Op::Jump
                | Op::Bytes { .. }
                | Op::Digits { .. }
                | Op::Class { .. }
                | Op::Word { .. }
                | Op::SkipWord { .. }
                | Op::Choice
                | Op::Commit
                | Op::Backtrack
                | Op::Found { .. }
                | Op::LoopEnter { .. }
                | Op::LoopLeave { .. }
                | Op::LoopWord { .. }
                | Op::Signal
                | Op::SetWord { .. }
                | Op::MarkWord { .. }
                | Op::Seek { .. }
                | Op::Expect { .. }
                | Op::Compute { .. }
                | Op::Convert { .. }
                | Op::CutSpan { .. }
                | Op::CutLiteral { .. }
                | Op::CutPosition { .. }
                | Op::CutEnd { .. }
                | Op::CutColumns { .. }
                | Op::TakeWords { .. }
                | Op::TakeRest { .. }) => {
                    cold_path();
                    (core.at, core.fuel) = (at, fuel);
                    let Some(succeeded) =
                        super::rare::perform(op, seldom.unit, input, seldom.floor, seldom.words, core)
                    else {
                        break Exit::Help;
                    };
                    (at, fuel, frame) =
                        (core.at.min(input.len()), core.fuel, core.registers.as_mut_ptr().wrapping_add(core.frame));
                    branch!(succeeded)
                }
            };
        };
        (core.pc, core.at, core.fuel) = (seldom.unit.code.label(step), at, fuel);
        exit
    }
}

#[inline(always)]
fn is_word(found: Option<&Value>, wanted: &Value, cased: bool) -> bool {
    match (found, wanted) {
        (Some(Value::Word(Type::Word | Type::LitWord, found)), Value::Word(_, wanted)) => {
            found.name == wanted.name && (!cased || found.spelling == wanted.spelling)
        }
        _ => false,
    }
}
