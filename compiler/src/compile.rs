//! The pipelines from a block to a program.

use bumpalo::Bump;
use rulemill_values::Series;

use crate::action::{self, Handover, Tables};
use crate::bytecode::{Mode, Program};
use crate::ir::Ir;
use crate::request::{Environment, Request, TooLarge};
use crate::{codegen, lower, syntax};

/// Compiles rules. A fault in them becomes an instruction that raises the error when it is reached.
///
/// # Errors
/// If they outgrow the instruction set.
pub fn compile(environment: Environment<'_>, request: Request) -> Result<Program, TooLarge> {
    let tree = syntax::read(environment, request);
    let arena = Bump::new();
    let mut ir = Ir::new(&arena, request.kind);
    let lowered = lower::lower(&mut ir, &tree, environment, request);
    let program = codegen::generate(&mut ir, lowered.root, request.passes)?;
    Ok(Program {
        values: lowered.tables.values,
        assumptions: lowered.tables.assumptions.tidied(),
        outputs: tree.outputs,
        edits: tree.edits,
        acts: tree.acts,
        ..program
    })
}

/// Compiles a block of the action language, from its start or from where other code has handed over.
pub fn compile_code(
    environment: Environment<'_>,
    block: Series,
    mode: Mode,
    handover: Option<Handover<'_>>,
) -> Program {
    let mut tables = Tables::default();
    let fragment = action::compile_block(environment, &mut tables, (block, mode), handover);
    Program { values: tables.values, assumptions: tables.assumptions.tidied(), acts: true, ..codegen::alone(&fragment) }
}
