//! The pipelines from a block to a program.

use bumpalo::Bump;
use rulemill_values::Series;

use crate::action::{self, Handover, Tables};
use crate::bytecode::{Mode, Program};
use crate::ir::Ir;
use crate::request::{Environment, Request, TooLarge};
use crate::{codegen, lower, syntax};

/// What came of compiling rules.
pub enum Compiled {
    /// The program.
    Program(Box<Program>),
    /// Words that must be bound first. The compiler does not change the heap.
    Unbound(Vec<syntax::Unbound>),
}

/// Compiles rules. A fault in them becomes an instruction that raises the error when it is reached.
///
/// # Errors
/// If they outgrow the instruction set.
pub fn compile(environment: Environment<'_>, request: Request) -> Result<Compiled, TooLarge> {
    let tree = syntax::read(environment, request);
    if !tree.unbound.is_empty() {
        return Ok(Compiled::Unbound(tree.unbound));
    }
    let arena = Bump::new();
    let mut ir = Ir::new(&arena, request.kind);
    let lowered = lower::lower(&mut ir, &tree, environment, request);
    let program = codegen::generate(&mut ir, lowered.root, request.passes)?;
    let shape = |record: usize| tree.records[record].shape.map(|shape| shape.0);
    Ok(Compiled::Program(Box::new(Program {
        values: lowered.tables.values,
        assumptions: lowered.tables.assumptions.tidied(),
        yields: tree.analysis.of_block(0).has(syntax::Traits::YIELDS),
        yields_several: tree.analysis.of_block(0).has(syntax::Traits::SEVERAL),
        shapes: (0..tree.records.len()).filter_map(shape).collect(),
        rows: if tree.records.is_empty() {
            Vec::new()
        } else {
            tree.rows().into_iter().filter_map(shape).collect()
        },
        edits: tree.edits,
        acts: tree.acts,
        outputs: tree.outputs,
        ..program
    })))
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
    Program {
        values: tables.values,
        assumptions: tables.assumptions.tidied(),
        acts: true,
        ..codegen::alone(&fragment)
    }
}
