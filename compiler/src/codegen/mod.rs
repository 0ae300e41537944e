//! From the IR to a graph of instructions, and the passes that tighten that.

mod dead_ends;
mod decide;
mod emit;
mod fuse;
mod graph;
mod layout;
mod liveness;
mod log_marks;
mod marks;
mod thread;

use self::graph::Graph;
use crate::action::Fragment;
use crate::ir::{Ir, RuleId};
use crate::{InputKind, Instr, Op, Pass, Passes, Program, TooLarge, optimize};

/// The stages that rules and templates share.
pub(crate) fn generate(ir: &mut Ir<'_>, root: RuleId, passes: Passes) -> Result<Program, TooLarge> {
    ir.analyse(root);
    optimize::run(ir, root, passes);
    let mut graph = emit::emit(ir, root, passes);
    if passes.has(Pass::Thread) {
        dead_ends::run(&mut graph);
        log_marks::run(&mut graph);
        thread::run(&mut graph);
    }
    layout::skip_jumps(&mut graph);
    if passes.has(Pass::Fuse) {
        fuse::run(&mut graph);
    }
    layout::compact(&mut graph);
    graph.into_program()
}

/// A program of one action.
pub(crate) fn alone(fragment: &Fragment) -> Program {
    let mut graph = Graph::new(InputKind::Binary);
    graph.program.code.reserve(fragment.code.len() + 3);
    graph.program.origins.reserve(fragment.code.len() + 3);
    let start = graph.placeholder();
    let halt = graph.exit(Op::Halt { matched: true });
    let entry = graph.fragment(fragment, halt, halt);
    graph.program.code[start as usize] = Instr {
        op: Op::Call { frame: 1, entry },
        next: halt,
        fail: halt,
    };
    graph.program
}
