//! The verifier: what the machine's unchecked dispatch relies on.
//!
//! It does not ask whether a program makes sense. The machine checks positions, stacks and handles as it runs, so
//! invalid bytecode gives a wrong answer or an error, never undefined behaviour.

use std::ops::Deref;

use super::{END, Home, Instr, Op, Operand, Program, Var};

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
        let refuse = |instruction, problem| {
            Err(VerifyError {
                instruction,
                problem,
            })
        };
        let halts = |pc: u32| {
            matches!(
                self.code.get(pc as usize),
                Some(Instr {
                    op: Op::Halt { .. },
                    ..
                })
            )
        };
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
        if self
            .tables
            .iter()
            .flatten()
            .any(|arm| stray(arm.target) || arm.advance && arm.symbols.has(END))
        {
            return refuse(
                0,
                "begins a program with a table that leads outside the code or the input",
            );
        }
        if !self.has_sound_values() {
            return refuse(
                0,
                "begins a program that names a value which it does not have",
            );
        }
        for (pc, &Instr { mut op, next, fail }) in self.code.iter().enumerate() {
            if stray(next) || stray(fail) {
                return refuse(pc, "jumps outside the code");
            }
            let mut is_sound =
                !matches!(op, Op::Sets { count, .. } if !(1..=Op::MOST_SETS).contains(&count));
            op.for_each_operand(|_, operand| is_sound &= self.has(operand));
            if !is_sound {
                return refuse(pc, "has an operand that is out of range");
            }
        }
        if self.layout.as_ref().is_some_and(|layout| !layout.fits()) {
            return refuse(0, "begins a template with a field that no target fills");
        }
        Ok(Verified(self))
    }

    fn has(&self, operand: Operand<'_>) -> bool {
        match operand {
            Operand::BeginsLoop(base) | Operand::InLoop(base) => {
                base.0.checked_add(super::Reg::PER_LOOP - 1).is_some()
            }
            Operand::Value(var) => self.has_var(*var),
            Operand::Result(var) => self.has_var(*var) && !matches!(var.home(), Home::Constant(_)),
            Operand::Routine(entry) => (*entry as usize) < self.code.len(),
            Operand::Target(target) => self
                .layout
                .as_ref()
                .is_some_and(|layout| *target < layout.targets),
            Operand::Set(set) => set.index() < self.sets.len(),
            Operand::Class(class) => class.index() < self.classes.len(),
            Operand::Literal(literal) => literal.index() < self.literals.len(),
            Operand::Needles(needles) => needles.index() < self.needles.len(),
            Operand::Table(table) => table.index() < self.tables.len(),
            Operand::Bounds(bounds) => bounds.index() < self.bounds.len(),
            Operand::Columns(columns) => columns.index() < self.columns.len(),
            Operand::FieldStep(step) => step.index() < self.field_steps.len(),
            Operand::List(list) => list.index() < self.values.lists.len(),
            Operand::Call(call) => call.index() < self.values.calls.len(),
            Operand::Continuation(continuation) => {
                continuation.index() < self.values.continuations.len()
            }
            // A frame has room for every register that a byte can name.
            Operand::Mark(_) | Operand::Reads(_) | Operand::Writes(_) => true,
            Operand::Byte(_)
            | Operand::Types(_)
            | Operand::Place(_)
            | Operand::Outcome(_)
            | Operand::Flag(_) => true,
            Operand::Detail(_) | Operand::Hidden(_) | Operand::Field(_) | Operand::Shape(_) => true,
        }
    }

    fn has_var(&self, var: Var) -> bool {
        match var.home() {
            Home::Word(_) => true,
            Home::Temporary(number) => number < self.values.temporaries as usize,
            Home::Constant(number) => number < self.values.constants.len(),
        }
    }

    fn has_sound_values(&self) -> bool {
        let values = &self.values;
        let calls = values
            .calls
            .iter()
            .flat_map(|call| call.arguments.iter().map(|it| it.1).chain([call.function]));
        let continued = values
            .continuations
            .iter()
            .flat_map(|it| it.operands.iter().chain(&it.probe));
        let mut named = values
            .lists
            .iter()
            .flatten()
            .chain(continued)
            .copied()
            .chain(calls);
        // Linking allocates the temporaries, so their number must be in proportion to the program.
        values.temporaries as usize
            <= 4 * self.code.len() + named.clone().count() + values.constants.len()
            && named.all(|var| self.has_var(var))
    }
}
