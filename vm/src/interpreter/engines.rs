//! Hands a run back and forth between the interpreter and native code, and decides when to compile.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::dispatch::dispatch;
use crate::link::NativeCode;
use crate::realm::SLICE;
use crate::runtime::Exit;
use crate::{Engine, Outside, Run, Unit, Vm, jit};

/// Compiling takes as long as about this many of the interpreter's steps: at the least, and for each instruction.
const LEAST_COST: u64 = 200_000;
const COST_PER_INSTRUCTION: u64 = 25_000;
/// Native code saves about half of the time, so it pays once the work is to be this many times that cost.
const PAYOFF: u64 = 2;

/// An input or a rest that is shorter than this is not worth the way into native code.
const SHORT: usize = 32;
/// After a side exit the interpreter does one instruction; twice as many each time native code has then done next to
/// nothing, up to this many.
const LONGEST_STINT: isize = 512;

/// Runs from where the run stands, for about `fuel` steps at most, in whichever engine is the better.
#[inline(never)]
pub(super) fn alternate(
    vm: &mut Vm,
    run: &mut Run,
    outside: &mut Outside<'_>,
    fuel: isize,
) -> Exit {
    let (end, mut stint) = (vm.heap.work().saturating_add(fuel as u64), 1);
    if vm.tiering.engine == Engine::Auto {
        sample(vm, run, outside);
    }
    if vm.tiering.interprets_until > 0 {
        return dispatch(vm, run, outside, fuel);
    }
    let is_forced = vm.tiering.engine == Engine::Native;
    loop {
        let (started, from) = (vm.heap.work(), run.at);
        let left = end.saturating_sub(started) as isize;
        let is_ending = |run: &Run| {
            run.has_input
                && run.input.series.is_none()
                && outside.borrowed.bytes().len() < run.at + SHORT
        };
        if (is_forced || !is_ending(run))
            && let Some(exit) = enter_native(vm, run, outside, left)
        {
            return exit;
        }
        let has_progressed = vm.heap.work() > started + 8 || run.at > from + 16;

        stint = match () {
            _ if is_forced && vm.hooks.eager => 1,
            // Edits are the interpreter's, and it makes them many at a time.
            _ if run.input.series.is_some()
                && vm
                    .units
                    .get(run.unit)
                    .is_some_and(|it| it.unit.program.edits) =>
            {
                left.max(1)
            }
            _ if is_ending(run) => LONGEST_STINT.min(stint.max(32) * 2),
            _ if has_progressed => 1,
            _ => LONGEST_STINT.min(stint * 2),
        };
        match dispatch(vm, run, outside, stint) {
            Exit::Pause if vm.heap.work() < end && !vm.is_due() => {}
            exit => return exit,
        }
    }
}

#[inline(always)]
fn enter_native(vm: &mut Vm, run: &mut Run, outside: &Outside<'_>, fuel: isize) -> Option<Exit> {
    // SAFETY: the cache holds the unit, which never moves, until a collection drops it; and native code makes none.
    let unit = unsafe { &*Arc::as_ptr(&vm.units.get(run.unit)?.unit) };
    let code = match unit.native.code.get() {
        Some(code) => code,
        None if vm.tiering.engine == Engine::Native && takes_bytes(unit) => native_code(vm, unit),
        None => return None,
    };
    jit::enter(code.as_ref().ok()?, unit, vm, run, outside, fuel)
}

fn takes_bytes(unit: &Unit) -> bool {
    unit.request
        .is_none_or(|request| request.kind != rulemill_compiler::InputKind::Block)
}

/// Puts the work since the last sample down to the running unit, and compiles that if it has earned it.
#[inline]
fn sample(vm: &mut Vm, run: &Run, outside: &Outside<'_>) {
    let now = vm.heap.work();
    if vm
        .tiering
        .last_sample
        .is_some_and(|last| now < last + SLICE)
    {
        return;
    }
    // Some work, such as a built-in's, would be no quicker in native code. It tends to come in long pieces.
    let steps = vm
        .tiering
        .last_sample
        .replace(now)
        .map_or(0, |last| (now - last).min(2 * SLICE));
    let had_code = vm.tiering.interprets_until == 0 && steps > 0;
    let has_code = vm.units.get(run.unit).is_some_and(|cached| {
        let unit = &cached.unit;
        let done = unit.native.steps.fetch_add(steps, Ordering::Relaxed) + steps;
        let ahead = foreseen(vm, run, outside).max(done.saturating_mul(vm.tiering.repeats));
        let is_earned = done.saturating_add(ahead) >= PAYOFF * cost(unit) && gains(unit);
        if is_earned {
            native_code(vm, unit).is_ok()
        } else {
            matches!(unit.native.code.get(), Some(Ok(_)))
        }
    });
    vm.tiering.interprets_until = if has_code || had_code { 0 } else { now + SLICE };
}

/// The steps that the rest of a borrowed input will take, if it is like what has been read.
fn foreseen(vm: &Vm, run: &Run, outside: &Outside<'_>) -> u64 {
    let (read, length) = (run.at as u64, outside.borrowed.bytes().len() as u64);
    if run.input.series.is_some() || run.unit != run.root || read < 1024 || read > length {
        return 0;
    }
    // No more than a step a byte is foreseen, since a start may be unlike the rest.
    (vm.heap.work().saturating_sub(run.first_step).min(read) as u128 * u128::from(length - read)
        / u128::from(read)) as u64
}

fn cost(unit: &Unit) -> u64 {
    LEAST_COST + COST_PER_INSTRUCTION * unit.program.code.len().min(jit::MOST_INSTRUCTIONS) as u64
}

/// Whether native code would be quicker. A template is a few long instructions, which it could only call.
fn gains(unit: &Unit) -> bool {
    takes_bytes(unit) && unit.program.layout.is_none() && !unit.program.edits
}

/// A unit's code, which is compiled the first time.
#[cold]
pub(super) fn native_code<'a>(vm: &Vm, unit: &'a Unit) -> &'a Result<NativeCode, String> {
    unit.native.code.get_or_init(|| {
        let integers: Vec<_> = unit
            .constants
            .iter()
            .map(|&slot| vm.heap.words.integer(slot))
            .collect();
        jit::compile(unit, &integers)
    })
}
