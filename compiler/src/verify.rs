//! The verifier: what the machine's unchecked dispatch relies on.
//!
//! It does not ask whether a program makes sense. The machine checks positions, stacks and handles as it runs, so a
//! senseless program gives a wrong answer or an error, never undefined behaviour.

use std::ops::Deref;

use crate::{Chore, Instr, Op, Program};

/// A program in which every label and every index of a table is in range.
#[derive(Clone, Debug, PartialEq)]
pub struct Verified(Program);

/// Why a program was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("instruction {instruction} {problem}")]
pub struct VerifyError {
    instruction: usize,
    problem: &'static str,
}

impl Deref for Verified {
    type Target = Program;

    fn deref(&self) -> &Program {
        &self.0
    }
}

impl Program {
    /// Checks the program, in one pass.
    ///
    /// # Errors
    /// The first instruction that is not safe to run.
    pub fn verify(self) -> Result<Verified, VerifyError> {
        let refuse = |instruction, problem| Err(VerifyError { instruction, problem });
        let halts = |pc: u32| matches!(self.code.get(pc as usize), Some(Instr { op: Op::Halt { .. }, .. }));
        // All other code then runs inside a call, so a `return` always has a caller.
        if !matches!(self.code.first(), Some(&Instr { op: Op::Call { .. }, next, fail }) if halts(next) && halts(fail))
        {
            return refuse(0, "is not a call followed by a halt");
        }
        // The machine packs the distance between two instructions, of 128 bytes each, in 32 bits.
        if self.code.len() > 1 << 24 || self.origins.len() != self.code.len() {
            return refuse(0, "begins a program of an impossible length");
        }
        let stray = |target: u32| target as usize >= self.code.len();
        if self.tables.iter().flatten().any(|arm| stray(arm.target) || arm.advance && arm.symbols.has(crate::END)) {
            return refuse(0, "begins a program with a table that leads outside the code or the input");
        }
        for (pc, &Instr { op, next, fail }) in self.code.iter().enumerate() {
            if stray(next) || stray(fail) || matches!(op, Op::Call { entry, .. } if stray(entry)) {
                return refuse(pc, "jumps outside the code");
            }
            if op.registers().iter().any(|registers| registers.end > 256) {
                return refuse(pc, "names a register outside its frame");
            }
            if !self.has_operands(op) {
                return refuse(pc, "names an entry that its table does not have");
            }
        }
        if self.layout.as_ref().is_some_and(|layout| !layout.fits(self.words.len())) {
            return refuse(0, "begins a template with a field that no target fills");
        }
        Ok(Verified(self))
    }

    fn has_operands(&self, op: Op) -> bool {
        let within = |index: u32, length: usize| (index as usize) < length;
        op.set().is_none_or(|set| set < self.sets.len())
            && op.table().is_none_or(|table| table < self.tables.len())
            && op.literal().is_none_or(|literal| literal < self.literals.len())
            && op.word().is_none_or(|word| word < self.words.len())
            && match op {
                Op::Class { class } => within(class, self.classes.len()),
                Op::Search { needles, .. } | Op::CutLiteral { needles, .. } => within(needles, self.needles.len()),
                Op::Word { chore, .. } | Op::Chore { chore, .. } => match self.chores.get(chore as usize) {
                    Some(&Chore::Sweep { needles, .. }) => within(needles, self.needles.len()),
                    chore => chore.is_some(),
                },
                Op::LoopEnter { bounds, .. } => within(bounds, self.bounds.len()),
                Op::Compute { formula } => within(formula, self.formulas.len()),
                Op::Linear { linear, .. } => within(linear, self.linears.len()),
                Op::Convert { from, .. } | Op::Digits { from, .. } => within(from.into(), self.words.len()),
                Op::Bytes { width, from, .. } => (1..=4).contains(&width) && within(from.into(), self.words.len()),
                Op::Sets { count, .. } => (1..=Op::MOST_SETS).contains(&count),
                Op::CutColumns { columns } => within(columns, self.columns.len()),
                _ => true,
            }
    }
}
