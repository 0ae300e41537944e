//! The way into native code, and back.

use rulemill_compiler::Op;
use rulemill_values::BufferView;

use crate::link::{NativeCode, NativeState};
use crate::run::{Call, FRAME_ROOM};
use crate::runtime::Exit;
use crate::{Outside, Run, Unit, Vm};

/// Runs a unit's code from where the run stands, until the fuel is used up or it takes a side exit.
///
/// It gives an exit only if the driver is needed; otherwise the interpreter is to go on. It does nothing on an input
/// that is not a run of bytes, such as a block.
#[inline]
pub fn enter(
    code: &NativeCode,
    unit: &Unit,
    vm: &mut Vm,
    run: &mut Run,
    outside: &Outside<'_>,
    fuel: isize,
) -> Option<Exit> {
    let (cells, slots) = vm.realm.heap.words.cells();
    let can_begin = code.entries.get(run.pc as usize) == Some(&true) && run.input.length_bias == 0;
    if !can_begin || slots < code.slots || run.frame + FRAME_ROOM > run.registers.len() {
        return None;
    }
    let input = match run.input.series {
        None => outside.borrowed.bytes(),
        Some(series) => {
            run.long_runs.keep_for(vm.heap.version(series.id));
            let (BufferView::Ascii(bytes) | BufferView::Bytes(bytes)) = vm.heap.buffer(series.id)
            else {
                return None;
            };
            // After an edit the elements may lie on both sides of a gap.
            let (input, 0) = bytes.window() else {
                return None;
            };
            Some(input).filter(|input| input.len() == vm.heap.tail(series))?
        }
    };
    let (length, input) = (
        input.len().min(run.input.limit),
        input.as_ptr().expose_provenance(),
    );
    let converts =
        run.input.series.is_none() && (vm.decoder.is_none() || outside.borrowed.is_text());
    let (registers, calls) = (run.registers.as_mut_ptr(), run.calls.as_mut_ptr());
    let register = |index: usize| registers.wrapping_add(index).expose_provenance();
    let call = |index: usize| calls.wrapping_add(index).expose_provenance();
    run.epoch = vm.units.get(run.unit)?.epoch;
    run.at = run.at.min(length);
    run.fuel = fuel;
    run.granted = fuel;
    run.native = NativeState {
        unit: std::ptr::from_ref(unit).expose_provenance(),
        outside: std::ptr::from_ref(outside).expose_provenance(),
        input,
        length,
        frame: register(run.frame),
        lowest_frame: register(0),
        highest_frame: register(run.registers.len() - FRAME_ROOM),
        next_call: call(run.calls.len()),
        first_call: call(0),
        call_limit: call(run.calls.capacity().min(run.deepest)),
        words: (&raw mut vm.realm.heap.words).expose_provenance(),
        cells: cells.expose_provenance(),
        log: run.log.entries.as_mut_ptr().expose_provenance(),
        log_length: run.log.length(),
        log_limit: if converts {
            run.log.entries.capacity()
        } else {
            0
        },
        targets: run.fields.targets.as_mut_ptr().expose_provenance(),
        target_count: run.fields.targets.len(),
        is_giving_up: run.faults.pending.is_some(),
        is_searching: outside.before.is_some(),
        is_open: outside.is_open,
        is_done: false,
        vm: std::ptr::from_mut(vm).expose_provenance(),
    };
    // SAFETY: the address is that of a function of this signature, which `code` keeps alive. It was translated from
    // this unit's verified program. It checks each position against `length`, each frame, call and entry against its
    // limit, and names no slot from `code.slots` on. It fills a call or an entry before it counts it.
    unsafe {
        let function: extern "C" fn(*mut Run) =
            std::mem::transmute(std::ptr::with_exposed_provenance::<u8>(code.address));
        function(run);
        run.calls
            .set_len((run.native.next_call - run.native.first_call) / size_of::<Call>());
        run.log.entries.set_len(run.native.log_length);
    }
    run.frame = (run.native.frame - run.native.lowest_frame) / size_of::<usize>();
    vm.heap
        .charge((std::mem::replace(&mut run.granted, run.fuel) - run.fuel) as usize);
    if run.native.is_done {
        run.pc = unit.program.code[run.pc as usize].next;
        let is_edited = run
            .input
            .mirror
            .as_ref()
            .is_some_and(|mirror| mirror.is_edited(&vm.heap));
        return Some(if is_edited { Exit::Edited } else { Exit::Pause });
    }
    match unit.program.code[run.pc as usize].op {
        _ if run.fuel < 0 => Some(Exit::Pause),
        // Most runs end so, and a short one would take longer to enter the interpreter than it has taken.
        Op::Return { matched } if run.calls.is_empty() => Some(Exit::Halt(matched)),
        _ => None,
    }
}
