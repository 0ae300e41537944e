//! The dispatch loop, compiled once for each kind of element and each kernel.
//!
//! It holds the instructions that grammars spend their time in. The others are out of line, in `cold`, so that the
//! loop's state stays in registers. `cold_path` on a failure also keeps the test a branch, which the processor can
//! guess, where the compiler would make the next instruction's address wait for the input.

use std::hint::{black_box, cold_path};
use std::marker::PhantomData;
use std::sync::Arc;

use rulemill_compiler::{Count, DATA_SHAPE, Keep, Op, Reg};
use rulemill_values::{BufferView, Capture, Heap, Slot, Type, TypeSet, Value, Words};

use super::cold;
use crate::builtins::integer_in;
use crate::input::element;
use crate::link::Threaded;
use crate::results::{Kind, Placing};
use crate::run::{Call, FRAME_ROOM, MOST_PASSES, NOT_A_POSITION, OUTER_STOP};
use crate::runtime::results::count_of;
use crate::runtime::{Context, Exit, Flow, everyday};
use crate::scan::{Element, Kernel, Task, opaque, prefetch, skip_text};
use crate::{Kept, KeptSpan, Outside, Run, Unit, Vm};

/// How many bytes ahead a block's values are asked for. Nested blocks lie in memory in the order of their text.
const READ_AHEAD: usize = 1024;

/// Runs from where the run stands, for about `fuel` steps at most.
pub(super) fn dispatch(vm: &mut Vm, run: &mut Run, outside: &mut Outside<'_>, fuel: isize) -> Exit {
    match run.input.series.map(|series| vm.heap.buffer(series.id)) {
        Some(BufferView::Block(..)) => enter::<Value>(vm, run, outside, fuel),
        Some(BufferView::Wide(_)) => enter::<u32>(vm, run, outside, fuel),
        _ => enter::<u8>(vm, run, outside, fuel),
    }
}

/// The same for borrowed input.
#[inline(always)]
pub(super) fn dispatch_borrowed(
    vm: &mut Vm,
    run: &mut Run,
    outside: &mut Outside<'_>,
    fuel: isize,
) -> Exit {
    enter::<u8>(vm, run, outside, fuel)
}

#[inline(always)]
fn enter<E: Element>(vm: &mut Vm, run: &mut Run, outside: &mut Outside<'_>, fuel: isize) -> Exit {
    run.fuel = fuel;
    run.granted = fuel;
    let exit = run.level.run(Dispatch::<E> {
        vm,
        run,
        outside,
        element: PhantomData,
    });
    vm.heap
        .charge((std::mem::replace(&mut run.granted, run.fuel) - run.fuel) as usize);
    exit
}

struct Dispatch<'a, 'b, E> {
    vm: &'a mut Vm,
    run: &'a mut Run,
    outside: &'a mut Outside<'b>,
    element: PhantomData<E>,
}

/// What only a few instructions need.
struct ColdState<'a, 'b> {
    unit: &'a Unit,
    outside: &'a mut Outside<'b>,
    /// The elements before this index are not the input's: they lie across the gap of its buffer.
    floor: usize,
    /// Whether the input is borrowed, so that nothing done to the heap can move it.
    is_borrowed: bool,
    /// Whether it is, and is read as UTF-8.
    converts: bool,
    /// Whether more of it may come.
    is_open: bool,
}

/// The running unit, and its instruction.
///
/// # Safety
/// They must not be used after a collection, which only the driver makes.
#[inline(always)]
unsafe fn running<'a>(vm: &Vm, run: &mut Run) -> Option<(&'a Unit, &'a Threaded)> {
    let cached = vm
        .units
        .get(run.unit)
        .filter(|_| run.frame + FRAME_ROOM <= run.registers.len())?;
    run.epoch = cached.epoch;
    // SAFETY: the cache holds the unit, which never moves, until a collection drops it.
    let unit = unsafe { &*Arc::as_ptr(&cached.unit) };
    Some((unit, unit.code.get(run.pc)?))
}

/// The input as a slice from the position on, and its floor; `None` if it has another kind of element.
///
/// # Safety
/// The slice of a series must not be used after anything that may change the heap's objects.
#[inline(always)]
unsafe fn window<'a, E: Element>(
    heap: &mut Heap,
    run: &mut Run,
    borrowed: &'a [u8],
) -> Option<(&'a [E], usize)> {
    let (input, floor) = match run.input.series {
        None => (E::from_bytes(borrowed)?, 0),
        Some(series) => {
            run.long_runs.keep_for(heap.version(series.id));
            heap.expose(series.id, run.at.min(run.input.limit));
            if E::IS_VALUE {
                // The blocks that come next are a few objects on in the heap.
                (2..5).for_each(|line| prefetch(heap.address(series.id), 64 * line));
            }
            let (input, floor) = E::elements(heap.buffer(series.id))?.window();
            // SAFETY: the elements have an allocation of their own, which stays as it is while the caller uses them.
            (unsafe { &*std::ptr::from_ref(input) }, floor)
        }
    };
    Some((&input[..input.len().min(run.input.limit)], floor))
}

impl<E: Element> Task for Dispatch<'_, '_, E> {
    type Output = Exit;

    #[inline(always)]
    fn run<K: Kernel>(self, kernel: K) -> Exit {
        let Dispatch {
            vm, run, outside, ..
        } = self;
        // SAFETY: nothing here collects. Only the cold handlers, and fast paths on borrowed input, change objects, and
        // the input is taken again after the former.
        let found = unsafe {
            running(vm, run).zip(window::<E>(
                &mut vm.realm.heap,
                run,
                outside.borrowed.bytes(),
            ))
        };
        let Some(((unit, mut step), (mut input, floor))) = found else {
            return Exit::Abort;
        };
        // Letting these escape keeps them on the stack, and leaves the registers to what every instruction needs.
        let is_borrowed = run.input.series.is_none();
        let converts = is_borrowed && (vm.decoder.is_none() || outside.borrowed.is_text());
        let mut cold_state = ColdState {
            unit,
            is_open: outside.is_open,
            outside,
            floor,
            is_borrowed,
            converts,
        };
        black_box(&mut cold_state);
        let (mut at, mut fuel) = (run.at.min(input.len()), run.fuel);
        // Always has `FRAME_ROOM` registers above it: checked here and at each call, and a return only lowers it.
        let mut frame = run.registers.as_mut_ptr().wrapping_add(run.frame);

        macro_rules! words {
            () => {
                vm.realm.heap.words
            };
        }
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
            ($label:lifetime, $exit:expr) => {{
                cold_path();
                break $label $exit;
            }};
        }
        /// Fails from the middle of an instruction.
        macro_rules! give_up {
            ($label:lifetime) => {{
                cold_path();
                step = step.fail();
                continue $label;
            }};
        }
        /// Waits for more input, if that may come and the instruction, which began at `$start`, depends on it.
        macro_rules! starve {
            ($start:expr, $depends:expr) => {{
                cold_path();
                if cold_state.is_open && $depends {
                    run.pc = step.label;
                    run.at = $start;
                    run.fuel = fuel;
                    return Exit::Starved;
                }
            }};
        }
        macro_rules! symbol {
            ($start:expr) => {{
                let symbol = input.get(at).map(E::symbol);
                if symbol.is_none() {
                    starve!($start, true);
                }
                symbol
            }};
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
            ($end:expr, $start:expr, $depends:expr) => {
                if let Some(end) = $end {
                    at = end;
                    step.next()
                } else {
                    starve!($start, $depends);
                    step.fail()
                }
            };
        }
        /// Whether a run of the set stands here, or need not. Most runs are empty, so one symbol is tested first.
        macro_rules! span {
            ($mark:expr, $required:expr) => {{
                register!($mark) = at;
                let found = symbol!(at).is_some_and(|symbol| step.set().has(symbol));
                if found {
                    at = step
                        .set()
                        .span_once(kernel, input, at + 1, &mut fuel, &mut run.long_runs);
                }
                found || !$required
            }};
        }
        macro_rules! word {
            ($mark:expr, $cased:expr, $word:expr) => {{
                register!($mark) = at;
                move_to!(
                    is_word(
                        input.get(at).and_then(E::value),
                        words!().peek($word.slot()),
                        $cased
                    )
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
                at += advance;
                step = target;
                match step.op {
                    Op::Word { mark, cased, word } if E::IS_VALUE => word!(mark, cased, word),
                    _ => step,
                }
            }};
        }
        macro_rules! table {
            ($mark:expr) => {{
                register!($mark) = at;
                follow!(step.look(symbol!(at)))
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
                    move_to!(
                        skip_text(kernel, text, at, $count as usize, &mut fuel),
                        at,
                        true
                    )
                } else {
                    move_to!(
                        ($count as usize <= input.len().wrapping_sub(at))
                            .then(|| at + $count as usize),
                        at,
                        true
                    )
                }
            }};
        }
        /// Gives a word a number, and skips at once by it if that is next, as it is after a length.
        macro_rules! skip_by {
            ($word:expr, $number:expr) => {{
                step = step.next();
                match step.op {
                    Op::SkipCount { mark, count } if count == $word && $number >= 0 => {
                        skip!(mark, $number)
                    }
                    _ => step,
                }
            }};
        }
        /// Goes to an instruction, or past it if it is a guard that holds, as one is at most joints of rules that act.
        macro_rules! past_guard {
            ($target:expr) => {{
                step = $target;
                if matches!(step.op, Op::Guard {}) && words!().epoch() == run.epoch {
                    step.next()
                } else {
                    step
                }
            }};
        }
        /// Goes on, and takes the branch that mostly follows a comparison.
        macro_rules! past_branch {
            () => {{
                step = step.next();
                match step.op {
                    Op::Branch { value } => {
                        past_guard!(branch!(words!().peek(value.slot()).is_true()))
                    }
                    _ => step,
                }
            }};
        }
        /// Goes on, and does the moves that are next. They come in runs round the body of a function.
        macro_rules! past_moves {
            () => {{
                step = past_guard!(step.next());
                while let Op::Move { result, value } = step.op
                    && fuel > 0
                    && !words!().peek(value.slot()).is_deferred()
                {
                    words!().copy(value.slot(), result.slot());
                    fuel -= 1;
                    step = past_guard!(step.next());
                }
                step
            }};
        }
        /// Goes on after work on the heap, unless that has declined or it is time to look at the limits.
        macro_rules! on_heap {
            ($handled:lifetime, $dispatch:lifetime, |$heap:ident, $borrowed:pat_param| $work:expr) => {{
                let ($heap, $borrowed) = (&mut vm.realm.heap, cold_state.outside.borrowed);
                if !(cold_state.is_borrowed && $work) {
                    break $handled;
                }
                if run
                    .input
                    .mirror
                    .as_ref()
                    .is_some_and(|mirror| mirror.is_edited(&vm.realm.heap))
                {
                    step = step.next();
                    leave!($dispatch, Exit::Edited);
                }
                if vm.realm.is_due() {
                    step = step.next();
                    leave!($dispatch, Exit::Pause);
                }
                past_moves!()
            }};
        }
        macro_rules! placing {
            ($start:expr, $log:expr, $field:expr) => {{
                let mark = if $log == Reg::SCRATCH {
                    run.log.length()
                } else {
                    register!($log) & !NOT_A_POSITION
                };
                Placing {
                    mark,
                    field: $field,
                    start: register!($start),
                    end: at,
                }
            }};
        }
        macro_rules! assign {
            ($word:expr, $field:expr) => {{
                let field = $field;
                branch!(
                    run.fields
                        .targets
                        .get_mut(usize::from($word))
                        .map(|target| *target = field)
                        .is_some()
                )
            }};
        }

        let exit = 'dispatch: loop {
            // Otherwise the compiler works out ahead, for every instruction, what a few need of the position.
            at = opaque(at);
            fuel -= 1;
            if fuel < 0 {
                leave!('dispatch, Exit::Pause);
            }
            'handled: {
                step = match step.op {
                    Op::Halt { matched } => break 'dispatch Exit::Halt(matched),
                    Op::Byte { mark, byte } => {
                        register!(mark) = at;
                        move_to!((symbol!(at) == Some(byte)).then_some(at + 1))
                    }
                    Op::Set { mark, .. } => {
                        register!(mark) = at;
                        move_to!(
                            symbol!(at)
                                .is_some_and(|symbol| step.set().has(symbol))
                                .then_some(at + 1)
                        )
                    }
                    Op::Sets { mark, count, .. } => {
                        register!(mark) = at;
                        let end = step
                            .set()
                            .has_run(kernel, input, at, count)
                            .then_some(at + usize::from(count));
                        move_to!(end, at, step.set().has_rest(input, at, count))
                    }
                    Op::Class { class } => {
                        let class = &cold_state.unit.program.classes[class.index()];
                        let found =
                            E::decode(input, at, true).filter(|&(code, _)| class.contains(code));
                        move_to!(found.map(|(_, end)| end), at, at >= input.len())
                    }
                    Op::Literal { mark, .. } => {
                        register!(mark) = at;
                        move_to!(
                            step.literal().match_at(input, at, &mut fuel),
                            at,
                            step.literal().is_cut_short(input, at)
                        )
                    }
                    Op::Word { mark, cased, word } if E::IS_VALUE => word!(mark, cased, word),
                    Op::ToEnd { mark } => {
                        if cold_state.is_open {
                            starve!(at, true);
                        }
                        register!(mark) = std::mem::replace(&mut at, input.len());
                        step.next()
                    }
                    Op::Span { mark, required, .. } => {
                        let matched = span!(mark, required);
                        if at == input.len() {
                            starve!(register!(mark), true);
                        }
                        branch!(matched)
                    }
                    Op::SpanByte {
                        mark,
                        required,
                        byte,
                        ..
                    } => {
                        move_to!(
                            (span!(mark, required) && symbol!(register!(mark)) == Some(byte))
                                .then_some(at + 1)
                        )
                    }
                    Op::SpanLiteral { mark, required, .. } => {
                        if !span!(mark, required) {
                            give_up!('dispatch)
                        }
                        let end = step.literal().match_at(input, at, &mut fuel);
                        move_to!(end, register!(mark), step.literal().is_cut_short(input, at))
                    }
                    Op::SpanTable {
                        mark,
                        required,
                        after,
                        ..
                    } => {
                        register!(mark) = at;
                        let mut look = step.look(symbol!(at));
                        if look.is_member() {
                            at = step.set().span_once(
                                kernel,
                                input,
                                at + 1,
                                &mut fuel,
                                &mut run.long_runs,
                            );
                            look = step.look(symbol!(register!(mark)));
                        } else if required {
                            give_up!('dispatch)
                        }
                        register!(after) = at;
                        follow!(look)
                    }
                    Op::Search {
                        mark,
                        thru,
                        needles,
                    } => {
                        register!(mark) = at;
                        if run.memo.is_on {
                            break 'handled;
                        }
                        let finder = &cold_state.unit.finders[needles.index()];
                        let found = finder.find(run.level, input, at, &mut fuel);
                        if cold_state.is_open {
                            starve!(at, finder.may_change(input, at, found.as_ref()));
                        }
                        move_to!(found.map(|found| if thru { found.end } else { found.start }))
                    }
                    Op::Test { mark, .. } => {
                        register!(mark) = at;
                        branch!(step.set().has_or_ends(symbol!(at)))
                    }
                    Op::NotAfter { .. } if at > 0 || cold_state.outside.before.is_none() => {
                        step.next()
                    }
                    Op::Table { mark, .. } => table!(mark),
                    Op::Mark { mark } => {
                        register!(mark) = at;
                        step.next()
                    }
                    Op::Restore { from } => {
                        at = input.len().min(register!(from));
                        step = step.next();
                        if at < cold_state.floor {
                            leave!('dispatch, Exit::Pause);
                        }
                        past_guard!(step)
                    }
                    Op::LoopEnter { base, bounds } => {
                        let bounds = cold_state.unit.program.bounds[bounds.index()];
                        let counts = count(bounds.min, &words!()).zip(count(bounds.max, &words!()));
                        let Some((min, max)) = counts.filter(|(min, max)| min <= max) else {
                            break 'handled;
                        };
                        register!(base) = NOT_A_POSITION
                            | if std::mem::take(&mut run.is_stopping) {
                                OUTER_STOP
                            } else {
                                0
                            };
                        register!(base, 1) = at;
                        register!(base, 2) = input.len() + run.input.length_bias;
                        register!(base, 3) = NOT_A_POSITION | min;
                        register!(base, 4) = NOT_A_POSITION | max;
                        past_guard!(branch!(max > 0))
                    }
                    Op::LoopLeave { base } => {
                        run.is_stopping = register!(base) & OUTER_STOP != 0;
                        past_guard!(branch!(register!(base) & !OUTER_STOP >= register!(base, 3)))
                    }
                    Op::LoopCount { base, progress } => {
                        register!(base) = register!(base).wrapping_add(1);
                        let stuck = progress
                            && at == register!(base, 1)
                            && input.len() + run.input.length_bias >= register!(base, 2);
                        register!(base, 1) = at;
                        register!(base, 2) = input.len() + run.input.length_bias;
                        let goes_on = !(stuck || run.is_stopping)
                            && register!(base) & !OUTER_STOP < register!(base, 4);
                        past_guard!(branch!(goes_on))
                    }
                    Op::LoopFixed { counter, count } => count_from!(counter, count),
                    Op::LoopWord { counter, count }
                        if let Some(count @ 0..) = words!().integer(count.slot()) =>
                    {
                        count_from!(counter, count)
                    }
                    Op::LoopDown { counter } => {
                        register!(counter) = register!(counter).wrapping_sub(1);
                        branch!(register!(counter) > NOT_A_POSITION)
                    }
                    Op::Call { frame: size, .. } => {
                        let (base, depth) = (run.frame + usize::from(size), run.calls.len());
                        if depth >= run.deepest
                            || depth == run.calls.capacity()
                            || base + FRAME_ROOM > run.registers.len()
                        {
                            break 'handled;
                        }
                        run.calls.push(Call {
                            site: step.label,
                            frame: size.into(),
                        });
                        run.frame = base;
                        frame = frame.wrapping_add(size.into());
                        arrive!(step.callee())
                    }
                    Op::Return { matched } => {
                        let Some(Call { site, frame: size }) = run.calls.pop() else {
                            break 'dispatch Exit::Halt(matched);
                        };
                        let Some((site, base)) = cold_state
                            .unit
                            .code
                            .get(site)
                            .zip(run.frame.checked_sub(size as usize))
                        else {
                            leave!('dispatch, Exit::Halt(false))
                        };
                        run.frame = base;
                        frame = frame.wrapping_sub(size as usize);
                        step = site;
                        arrive!(past_guard!(branch!(matched)))
                    }
                    Op::CopyWord { start, word } => {
                        words!().capture(
                            word.slot(),
                            Value::Capture(Capture::between(register!(start), at)),
                        );
                        step.next()
                    }
                    Op::MarkWord { word } => {
                        words!().capture(word.slot(), Value::Mark(at));
                        step.next()
                    }
                    Op::SetWord { start, word }
                        if (cold_state.floor..at).contains(&register!(start)) =>
                    {
                        words!()
                            .capture(word.slot(), element(input, register!(start), step.is_text));
                        step.next()
                    }
                    Op::SetByte { mark, word, .. } if E::IS_BYTE => {
                        register!(mark) = at;
                        let Some(byte) = symbol!(at).filter(|&symbol| step.set().has(symbol))
                        else {
                            give_up!('dispatch)
                        };
                        at += 1;
                        words!().capture(word.slot(), Value::Integer(byte.into()));
                        skip_by!(word, i32::from(byte))
                    }
                    Op::SkipCopy { mark, count, word } if E::IS_BYTE => {
                        register!(mark) = at;
                        if count as usize > input.len().wrapping_sub(at) {
                            starve!(at, true);
                            give_up!('dispatch)
                        }
                        words!().capture(
                            word.slot(),
                            Value::Capture(Capture::between(at, at + count as usize)),
                        );
                        at += count as usize;
                        step.next()
                    }
                    Op::CollectOpen {} if run.collector.can_open() => {
                        run.collector.open();
                        step.next()
                    }
                    Op::CollectClose {} if run.collector.diverted == 0 => {
                        run.collector.close();
                        step.next()
                    }
                    Op::Keep {
                        start,
                        how: Keep::Fitting,
                    } if run.collector.can_log() && register!(start) >= cold_state.floor => {
                        let start = register!(start);
                        let Ok(length) = u32::try_from(at.wrapping_sub(start)) else {
                            break 'handled;
                        };
                        match (length, input.get(start).and_then(E::value)) {
                            (0, _) => {}
                            (1, Some(value)) => run.collector.log.push(Kept::Value(*value)),
                            _ => run.collector.log.push(Kept::Span(KeptSpan {
                                start,
                                length,
                                series: false,
                            })),
                        }
                        step.next()
                    }
                    Op::KeepCopy { start, word }
                        if run.collector.can_log() && cold_state.is_borrowed =>
                    {
                        let start = register!(start);
                        let Ok(length) = u32::try_from(at.wrapping_sub(start)) else {
                            break 'handled;
                        };
                        run.collector.log.push(Kept::Span(KeptSpan {
                            start,
                            length,
                            series: true,
                        }));
                        words!().capture(
                            word.slot(),
                            Value::Capture(Capture::between(start, start + length as usize)),
                        );
                        step.next()
                    }
                    Op::LogMark { log } => {
                        register!(log) = NOT_A_POSITION | run.log.length();
                        step = step.next();
                        // A value's span mostly begins where its part of the log does.
                        if let Op::Mark { mark } = step.op {
                            register!(mark) = at;
                            step = step.next();
                        }
                        arrive!(step)
                    }
                    Op::LogCut { log } if run.log.shorten(register!(log) & !NOT_A_POSITION) => {
                        step.next()
                    }
                    Op::LogIdle { base, .. }
                        if at != register!(base, 1)
                            || input.len() + run.input.length_bias < register!(base, 2)
                            || register!(base) & !OUTER_STOP < register!(base, 3) =>
                    {
                        step.next()
                    }
                    Op::LogOpen {} if run.log.has_room() => {
                        run.log.push_marker(Kind::Open, run.log.length());
                        step.next()
                    }
                    Op::Yield {
                        start,
                        log,
                        how,
                        field,
                    } if E::IS_BYTE && cold_state.converts && run.log.has_room() => {
                        if !run.log.convert(
                            how,
                            cold_state.outside.borrowed,
                            placing!(start, log, field),
                        ) {
                            break 'handled;
                        }
                        arrive!(step.next())
                    }
                    Op::YieldRecord {
                        start,
                        log,
                        field,
                        shape,
                    } if run.log.has_room() => {
                        run.log.push_record(shape, placing!(start, log, field));
                        arrive!(step.next())
                    }
                    Op::YieldValue {
                        start,
                        log,
                        field,
                        value,
                    } if run.log.has_room() && words!().peek(value.slot()).is_ready() => {
                        run.log.push_value(
                            &vm.realm.heap,
                            words!().get(value.slot()),
                            placing!(start, log, field),
                        );
                        step.next()
                    }
                    Op::LoadCount { word, field } => {
                        let (found, steps) = run.log.find_field(field);
                        fuel -= steps as isize;
                        match found.and_then(|index| {
                            count_of(run.log.item(index, cold_state.outside.borrowed))
                        }) {
                            Some(count @ 0..) => words!().set(word.slot(), Value::Integer(count)),
                            _ => give_up!('dispatch),
                        }
                        step.next()
                    }
                    Op::Proceed {} => branch!(run.faults.pending.is_none()),
                    Op::Skip { mark, count } => skip!(mark, count),
                    Op::SkipWord { mark, count }
                        if let Some(count @ 0..) = words!().integer(count.slot()) =>
                    {
                        skip!(mark, count)
                    }
                    Op::SkipCount { mark, count } => match words!().integer(count.slot()) {
                        Some(count @ 0..) => skip!(mark, count),
                        _ => give_up!('dispatch),
                    },
                    Op::Expect { expectation, word } => {
                        branch!(expectation.holds(words!().peek(word.slot()), run.input.id()))
                    }
                    Op::Guard {} if words!().epoch() == run.epoch => step.next(),
                    Op::Shape {
                        value,
                        shape: DATA_SHAPE,
                        ..
                    } => branch!(!words!().peek(value.slot()).is_function()),

                    Op::Move { result, value } | Op::Assign { result, value }
                        if words!().peek(value.slot()).is_ready() =>
                    {
                        words!().copy(value.slot(), result.slot());
                        past_moves!()
                    }
                    Op::Move { result, value }
                        if matches!(words!().peek(value.slot()), Value::Unset) =>
                    {
                        words!().set(result.slot(), Value::Unset);
                        past_moves!()
                    }
                    Op::Binary {
                        operator,
                        result,
                        left,
                        right,
                    } => {
                        let operands = words!()
                            .integer(left.slot())
                            .zip(words!().integer(right.slot()));
                        match operands.and_then(|(left, right)| operator.on_integers(left, right)) {
                            Some(Value::Integer(number)) => {
                                words!().set(result.slot(), Value::Integer(number));
                                skip_by!(result, number)
                            }
                            Some(Value::Logic(logic)) => {
                                words!().set(result.slot(), Value::Logic(logic));
                                past_branch!()
                            }
                            _ => {
                                let slots = [left, right, result].map(|operand| operand.slot());
                                let (heap, input) =
                                    (&mut vm.realm.heap, cold_state.outside.borrowed);
                                if !(cold_state.is_borrowed
                                    && everyday::compare(heap, input, operator, slots))
                                {
                                    break 'handled;
                                }
                                past_branch!()
                            }
                        }
                    }
                    Op::Branch { value } => branch!(words!().peek(value.slot()).is_true()),
                    Op::Case { value, case } if cold_state.is_borrowed => {
                        let found = everyday::are_equal(
                            &vm.realm.heap,
                            cold_state.outside.borrowed,
                            value.slot(),
                            case.slot(),
                        );
                        let Some(is_equal) = found else {
                            break 'handled;
                        };
                        branch!(is_equal)
                    }
                    Op::Check { value, types } if words!().peek(value.slot()).is_ready() => {
                        if !TypeSet(types).has(words!().peek(value.slot()).datatype()) {
                            break 'handled;
                        }
                        past_moves!()
                    }
                    Op::KeepValue { pick: false, value }
                        if run.collector.can_log() && words!().peek(value.slot()).is_ready() =>
                    {
                        run.collector
                            .log
                            .push(Kept::Value(words!().get(value.slot())));
                        past_guard!(step.next())
                    }
                    Op::Count { counter, limit } => {
                        let limit = words!().peek(limit.slot()).number().unwrap_or(0.0) as i32;
                        let done = words!()
                            .integer(counter.slot())
                            .filter(|&done| done < limit);
                        branch!(
                            done.map(|done| words!().set(counter.slot(), Value::Integer(done + 1)))
                                .is_some()
                        )
                    }
                    Op::Move { result, value } | Op::Assign { result, value } => {
                        on_heap!('handled, 'dispatch, |heap, input| everyday::assign(heap, input, value.slot(), result.slot()))
                    }
                    Op::NewBlock { room, result } => {
                        on_heap!('handled, 'dispatch, |heap, _| everyday::new_block(heap, room.into(), result.slot()))
                    }
                    Op::Append { block, value } => {
                        on_heap!('handled, 'dispatch, |heap, input| everyday::append(heap, input, block.slot(), value.slot()))
                    }
                    Op::Path { result, steps, .. } => {
                        let steps = &cold_state.unit.lists[steps.index()];
                        run.path_rest = 0;
                        on_heap!('handled, 'dispatch, |heap, _| everyday::get_path(heap, steps, result.slot()))
                    }
                    Op::SetPath { steps, value } => {
                        let steps = &cold_state.unit.lists[steps.index()];
                        on_heap!('handled, 'dispatch, |heap, _| everyday::set_path(heap, steps, value.slot()))
                    }
                    Op::CallBuiltin { result, call } => {
                        let call = &cold_state.unit.calls[call.index()];
                        if let (true, Some(bytes)) = (call.makes_integer, E::bytes(input))
                            && let Value::Capture(capture) = words!().peek(call.operands.slots[0])
                            && capture.range().start >= cold_state.floor
                            && let Some(number) = bytes
                                .get(capture.range())
                                .and_then(|it| integer_in(it, step.is_text))
                        {
                            words!().set(result.slot(), Value::Integer(number));
                            step = skip_by!(result, number);
                            continue 'dispatch;
                        }
                        let Some(fast) = call.fast_path else {
                            break 'handled;
                        };
                        on_heap!('handled, 'dispatch, |heap, input| fast(heap, input, &call.operands, result.slot()))
                    }

                    // Cuts come in runs, which need no dispatch between them.
                    Op::CutSpan { mut target, .. } if E::IS_BYTE => loop {
                        let end = step.set().field(
                            kernel,
                            E::bytes(input).unwrap_or_default(),
                            at,
                            &mut fuel,
                        );
                        step = assign!(
                            target,
                            run.fields.split.before(
                                (end < input.len()).then_some(end..end + 1),
                                &mut at,
                                input.len()
                            )
                        );
                        match step.op {
                            Op::CutSpan { target: next, .. } if fuel > 0 => {
                                (target, fuel) = (next, fuel - 1)
                            }
                            _ => break step,
                        }
                    },
                    Op::CutLiteral { target, needles } if E::IS_BYTE => {
                        let found = cold_state.unit.finders[needles.index()]
                            .find_near(kernel, run.level, input, at, &mut fuel);
                        assign!(target, run.fields.split.before(found, &mut at, input.len()))
                    }
                    Op::CutEnd { target } if E::IS_BYTE => {
                        assign!(target, run.fields.split.rest(&mut at, input.len()))
                    }
                    Op::CutColumns { columns } if E::IS_BYTE => {
                        move_to!(run.fields.split.columns(
                            E::bytes(input).unwrap_or_default(),
                            &cold_state.unit.columns[columns.index()],
                            &mut run.fields.targets
                        ))
                    }
                    Op::TakeWords { target, count, .. } if E::IS_BYTE => {
                        let targets = run
                            .fields
                            .targets
                            .get_mut(target.into()..usize::from(target) + usize::from(count))
                            .unwrap_or_default();
                        run.fields.split.words(
                            kernel,
                            E::bytes(input).unwrap_or_default(),
                            step.set(),
                            targets,
                            &mut fuel,
                        );
                        step.next()
                    }
                    Op::TakeRest { target } if E::IS_BYTE => {
                        assign!(target, run.fields.split.remainder())
                    }
                    _ => break 'handled,
                };
                continue 'dispatch;
            }

            // Whatever the arms above have left is done by a cold handler.
            cold_path();
            run.pc = step.label;
            run.at = at;
            run.fuel = fuel;
            step = match cold::perform(
                &mut Context {
                    vm,
                    run,
                    unit: cold_state.unit,
                    outside: cold_state.outside,
                },
                &step.op,
            ) {
                Flow::Next => step.next(),
                Flow::Fail => step.fail(),
                Flow::Exit(exit) => return exit,
                Flow::Jump => {
                    // SAFETY: nothing here collects.
                    let Some((unit, step)) = (unsafe { running(vm, run) }) else {
                        return Exit::Abort;
                    };
                    cold_state.unit = unit;
                    step
                }
            };
            cold_state.is_borrowed = run.input.series.is_none();
            cold_state.converts &= cold_state.is_borrowed;
            if run.input.series.is_some() {
                // SAFETY: as on entry.
                let Some(taken) = (unsafe { window::<E>(&mut vm.realm.heap, run, &[]) }) else {
                    run.pc = step.label;
                    return Exit::Pause;
                };
                (input, cold_state.floor) = taken;
            }
            at = run.at.min(input.len());
            fuel = run.fuel;
            frame = run.registers.as_mut_ptr().wrapping_add(run.frame);
        };
        run.pc = step.label;
        run.at = at;
        run.fuel = fuel;
        exit
    }
}

/// A loop's bound, unless it is an error.
#[inline(always)]
fn count(count: Count, words: &Words) -> Option<usize> {
    match count {
        Count::Fixed(count) => count.try_into().ok(),
        Count::Slot(slot) => words.integer(Slot(slot))?.try_into().ok(),
        Count::Endless => Some(MOST_PASSES),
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
