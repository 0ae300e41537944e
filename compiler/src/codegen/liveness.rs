//! Which registers may still be read, at each instruction.

use std::ops::Range;

use crate::Program;

/// One bit for each register. Those beyond the mask are never moved or dropped, so they need none.
pub(super) type Mask = u64;

pub(super) fn mask(registers: Range<u32>) -> Mask {
    registers
        .filter_map(|register| (1 as Mask).checked_shl(register))
        .sum::<Mask>()
        & !1
}

/// The registers that are live as each instruction starts. The program has no tables yet.
pub(super) fn live(program: &Program) -> Vec<Mask> {
    let reads_and_writes = |instr: &crate::Instr| {
        let mut masks = [0; 2];
        instr.op.for_each_register(|registers, is_written| {
            masks[usize::from(is_written)] |= mask(registers)
        });
        masks
    };
    let uses: Vec<_> = program.code.iter().map(reads_and_writes).collect();
    let mut live = vec![0; program.code.len()];
    // Successors mostly come first, so each round settles one level of loops.
    loop {
        let mut changed = false;
        for (pc, (instr, [reads, writes])) in program.code.iter().zip(&uses).enumerate() {
            let now = (live[instr.next as usize] | live[instr.fail as usize]) & !writes | reads;
            changed |= std::mem::replace(&mut live[pc], now) != now;
        }
        if !changed {
            return live;
        }
    }
}
