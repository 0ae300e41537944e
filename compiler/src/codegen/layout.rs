//! Drops what cannot be reached, and numbers the rest in reading order.

use super::Graph;
use crate::{Op, Pc, Program};

/// Changes every label.
fn relabel(program: &mut Program, label: impl Fn(Pc) -> Pc) {
    for instr in &mut program.code {
        instr.next = label(instr.next);
        instr.fail = label(instr.fail);
        if let Some(entry) = instr.op.routine_mut() {
            *entry = label(*entry);
        }
    }
    program
        .tables
        .iter_mut()
        .flatten()
        .for_each(|arm| arm.target = label(arm.target));
    program
        .routines
        .iter_mut()
        .for_each(|routine| routine.entry = label(routine.entry));
}

pub(super) fn skip_jumps(graph: &mut Graph) {
    let code = &graph.program.code;
    let landing = |start: Pc| {
        let hops = std::iter::successors(Some(start), |&pc| {
            (code[pc as usize].op == Op::Jump {}).then(|| code[pc as usize].next)
        });
        // A cycle of jumps is an endless loop, and stays one.
        hops.take(16).last().unwrap_or(start)
    };
    let landings: Vec<_> = (0..code.len() as Pc).map(landing).collect();
    relabel(&mut graph.program, |pc| landings[pc as usize]);
}

/// The instructions that can run: routine by routine, each followed by its `next` where that is still free.
pub(super) fn reachable(program: &Program) -> Vec<Pc> {
    let mut seen = vec![false; program.code.len()];
    let (mut order, mut entries) = (Vec::new(), std::collections::VecDeque::from([0]));
    while let Some(entry) = entries.pop_front() {
        let mut stack = vec![entry];
        while let Some(pc) = stack.pop() {
            if std::mem::replace(&mut seen[pc as usize], true) {
                continue;
            }
            order.push(pc);
            let before = stack.len();
            stack.extend(program.successors(pc));
            if matches!(program.code[pc as usize].op, Op::Call { .. }) {
                entries.extend(stack.pop());
            }
            stack[before..].reverse();
        }
    }
    order
}

pub(super) fn compact(graph: &mut Graph) {
    let program = &mut graph.program;
    let order = reachable(program);
    let mut labels = vec![Pc::MAX; program.code.len()];
    (0..)
        .zip(&order)
        .for_each(|(new, &old)| labels[old as usize] = new);
    program.code = order.iter().map(|&pc| program.code[pc as usize]).collect();
    program.origins = order
        .iter()
        .map(|&pc| program.origins[pc as usize])
        .collect();
    let tables = program
        .code
        .iter_mut()
        .filter_map(|instr| Some(&mut instr.op.table_mut()?.0));
    keep_used(&mut program.tables, tables);
    relabel(program, |pc| labels[pc as usize]);
    program.routines.retain(|routine| routine.entry != Pc::MAX);
    program.routines.sort_by_key(|routine| routine.entry);
}

pub(super) fn drop_unused_sets(program: &mut Program) {
    keep_used(
        &mut program.sets,
        program
            .code
            .iter_mut()
            .filter_map(|instr| Some(&mut instr.op.set_mut()?.0)),
    );
}

fn keep_used<'a, T: Default>(items: &mut Vec<T>, uses: impl Iterator<Item = &'a mut u16>) {
    let (mut kept, mut numbers) = (Vec::new(), vec![None; items.len()]);
    for index in uses {
        *index = *numbers[usize::from(*index)].get_or_insert_with(|| {
            kept.push(std::mem::take(&mut items[usize::from(*index)]));
            (kept.len() - 1) as u16
        });
    }
    *items = kept;
}
