//! Entering and leaving another unit.
//!
//! A unit's temporaries are slots, so that instructions read them as they read words. They are saved as it is entered
//! and restored as it is left, since it may be running already.

use rulemill_values::{Heap, Id, Value};

use super::Flow;
use crate::run::{Activation, Callee, FRAME_ROOM, Role};
use crate::{Result, Run, Signal, UnitId, Vm};

/// Makes room for one more call, whose frame starts at `base`.
pub fn make_room(vm: &Vm, run: &mut Run, base: usize) -> Result<()> {
    if run.calls.len() > vm.max_depth {
        return Err(Signal::script("parse-stack", &[]));
    }
    if base + FRAME_ROOM > run.registers.len() {
        vm.heap
            .reserve_beside(run.footprint() + size_of::<usize>() * base / 2)?;
        run.registers.resize(base + base / 2 + FRAME_ROOM, 0);
    }
    Ok(())
}

/// Records the caller, at the instruction that the run stands at. Its part of the saved values starts at `saved`.
#[inline]
pub fn push(run: &mut Run, callee: Callee, saved: usize) {
    run.activations.push(Activation {
        unit: run.unit,
        pc: run.pc,
        frame: run.frame,
        depth: run.calls.len(),
        saved,
        callee,
    });
}

/// Goes to the start of a unit, and saves its temporaries.
#[inline]
pub fn enter(vm: &Vm, run: &mut Run, id: UnitId) -> Result<()> {
    let unit = &vm.units.get(id).ok_or_else(Signal::invalid_bytecode)?.unit;
    run.saved
        .extend(unit.temporaries.iter().map(|&slot| vm.heap.words.get(slot)));
    run.unit = id;
    run.pc = unit.entry;
    Ok(())
}

/// Gives the running unit's temporaries back what they held before.
#[inline]
pub fn restore_temporaries(vm: &mut Vm, run: &mut Run) {
    for &slot in vm
        .units
        .get(run.unit)
        .into_iter()
        .flat_map(|cached| cached.unit.temporaries.iter().rev())
    {
        vm.realm
            .heap
            .words
            .set(slot, run.saved.pop().unwrap_or_default());
    }
}

/// Swaps the values of a function's words with `values`.
#[inline]
pub fn exchange_words(heap: &mut Heap, function: Id, values: &mut [Value]) {
    heap.charge(4 + values.len());
    heap.exchange_words(function, values);
}

/// Leaves the newest activation, and stands at its caller's instruction. Gives the callee's role's own result too.
#[inline]
pub fn pop(vm: &mut Vm, run: &mut Run) -> Option<(Callee, Option<Value>)> {
    let activation = run.activations.pop()?;
    match activation.callee {
        Callee::Memoized => super::memo::take_captures(vm, run, activation.saved),
        _ => restore_temporaries(vm, run),
    }
    let result = match activation.callee {
        Callee::Code {
            role: Role::Function(function),
            ..
        } => {
            let words = run.saved.get_mut(activation.saved..).unwrap_or_default();
            exchange_words(&mut vm.realm.heap, function, words);
            vm.second_argument = words
                .get(1)
                .copied()
                .filter(Value::is_ready)
                .unwrap_or_default();
            vm.depth -= 1;
            None
        }
        Callee::Code {
            role: Role::Object(object),
            ..
        } => Some(Value::Object(object)),
        Callee::Code {
            role: Role::Collect,
            ..
        } => vm.realm.collections.pop().map(Value::Series),
        _ => None,
    };
    run.saved.truncate(activation.saved);
    run.calls.truncate(activation.depth);
    run.unit = activation.unit;
    run.pc = activation.pc;
    run.frame = activation.frame;
    Some((activation.callee, result))
}

/// Goes on after the instruction that the run stands at, in whichever unit that is.
#[inline]
pub fn proceed(vm: &Vm, run: &mut Run, succeeded: bool) -> Result<Flow> {
    let instr = vm
        .units
        .get(run.unit)
        .and_then(|cached| cached.unit.program.code.get(run.pc as usize));
    run.pc = instr
        .map(|instr| if succeeded { instr.next } else { instr.fail })
        .ok_or_else(Signal::invalid_bytecode)?;
    Ok(Flow::Jump)
}
