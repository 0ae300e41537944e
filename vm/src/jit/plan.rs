//! What is known of a unit's graph before it is translated.

use fxhash::{FxHashMap, FxHashSet};
use rulemill_compiler::{Instr, Op, Operand, Pc, Program, Reg};

use crate::Unit;

/// How many instructions are translated, at most: those nearest the start. This bounds the time of compiling.
pub const MOST_INSTRUCTIONS: usize = 4000;
/// How many instructions are visited in all, to find the calls that each `return` may go back to.
const MOST_VISITS: usize = 50 * MOST_INSTRUCTIONS;

pub(super) struct Plan {
    /// The instructions that are translated, in order.
    pub order: Vec<Pc>,
    /// For each instruction, whether it is among those.
    pub is_translated: Vec<bool>,
    /// The instructions that take fuel. Every cycle has one, and so has every routine that calls another.
    pub metered: FxHashSet<Pc>,
    /// For each `return`, the entry of a routine that it ends; and the calls of each of those.
    pub routines: FxHashMap<Pc, Pc>,
    pub callers: FxHashMap<Pc, Vec<Pc>>,
    /// For an instruction that only repeats an earlier one, that one. Peeling a loop makes many.
    pub twins: FxHashMap<Pc, Pc>,
    /// Whether marks must be stored in the scratch register too.
    pub reads_scratch: bool,
}

/// Where an instruction can go next, within its routine.
fn successors(program: &Program, pc: Pc) -> impl Iterator<Item = Pc> {
    let Instr { op, next, fail } = program.code[pc as usize];
    let (goes_on, can_fail) = match op {
        Op::Return { .. } | Op::Halt { .. } | Op::Finish { .. } | Op::Unwind {} => (false, false),
        Op::Span { required, .. } | Op::SpanTable { required, .. } => (true, required),
        Op::Table { .. }
        | Op::Jump {}
        | Op::Mark { .. }
        | Op::Restore { .. }
        | Op::LogMark { .. } => (true, false),
        _ => (true, true),
    };
    let arms = op
        .table()
        .into_iter()
        .flat_map(|table| &program.tables[table])
        .map(|arm| arm.target);
    arms.chain(goes_on.then_some(next))
        .chain(can_fail.then_some(fail))
}

fn callee(program: &Program, pc: Pc) -> Option<Pc> {
    if let Op::Call { entry, .. } = program.code[pc as usize].op {
        Some(entry)
    } else {
        None
    }
}

impl Plan {
    pub fn of(unit: &Unit) -> Plan {
        let program = &*unit.program;
        let (mut order, mut entries) = (vec![0], vec![false; program.code.len()]);
        entries[0] = true;
        let mut next = 0;
        while let Some(&pc) = order.get(next) {
            for target in callee(program, pc)
                .into_iter()
                .chain(successors(program, pc))
            {
                if order.len() < MOST_INSTRUCTIONS
                    && !std::mem::replace(&mut entries[target as usize], true)
                {
                    order.push(target);
                }
            }
            next += 1;
        }
        order.sort_unstable();
        let reads_scratch = order
            .iter()
            .any(|&pc| reads_scratch(program.code[pc as usize].op));
        let (metered, routines, callers) = Default::default();
        let twins = twins(program, &order);
        let mut plan = Plan {
            order,
            is_translated: entries,
            metered,
            routines,
            callers,
            twins,
            reads_scratch,
        };
        plan.meter_cycles(program);
        plan.find_returns(program);
        plan
    }

    fn within(&self, program: &Program, pc: Pc) -> Vec<Pc> {
        if let Some(&twin) = self.twins.get(&pc) {
            return vec![twin];
        }
        successors(program, pc)
            .filter(|&target| self.is_translated[target as usize])
            .collect()
    }

    /// Meters the targets of a depth-first search's back edges.
    fn meter_cycles(&mut self, program: &Program) {
        let (mut seen, mut open) = (FxHashSet::default(), FxHashSet::default());
        for start in self.order.clone() {
            let mut path = Vec::from_iter(
                seen.insert(start)
                    .then(|| (start, self.within(program, start))),
            );
            while let Some((pc, pending)) = path.last_mut() {
                open.insert(*pc);
                match pending.pop() {
                    Some(target) if open.contains(&target) => _ = self.metered.insert(target),
                    Some(target) if seen.insert(target) => {
                        path.push((target, self.within(program, target)))
                    }
                    Some(_) => {}
                    None => {
                        open.remove(pc);
                        path.pop();
                    }
                }
            }
        }
    }

    fn find_returns(&mut self, program: &Program) {
        for &pc in &self.order {
            callee(program, pc)
                .into_iter()
                .for_each(|entry| self.callers.entry(entry).or_default().push(pc));
        }
        let mut entries: Vec<_> = self
            .callers
            .keys()
            .copied()
            .filter(|&entry| self.is_translated[entry as usize])
            .collect();
        entries.sort_unstable();
        let mut visits = 0;
        for entry in entries {
            let (mut pending, mut seen) = (vec![entry], FxHashSet::from_iter([entry]));
            let mut is_leaf = true;
            while let Some(pc) = pending.pop() {
                visits += 1;
                is_leaf &= callee(program, pc).is_none() && visits < MOST_VISITS;
                if let Op::Return { .. } = program.code[pc as usize].op {
                    self.routines.entry(pc).or_insert(entry);
                }
                if visits < MOST_VISITS {
                    pending.extend(
                        self.within(program, pc)
                            .into_iter()
                            .filter(|&target| seen.insert(target)),
                    );
                }
            }
            self.metered.extend((!is_leaf).then_some(entry));
        }
    }
}

/// Whether an instruction reads what a mark has left in the scratch register. Compiled rules never do.
fn reads_scratch(mut op: Op) -> bool {
    let mut reads = false;
    match op {
        // As a log's mark, it stands for the present length.
        Op::Yield { start, .. } | Op::YieldRecord { start, .. } | Op::YieldValue { start, .. } => {
            reads = start == Reg::SCRATCH
        }
        Op::Recompile { .. } | Op::Edit { .. } => {}
        _ => op.for_each_operand(|_, operand| {
            reads |= matches!(operand, Operand::Reads(it) | Operand::InLoop(it) if *it == Reg::SCRATCH)
        }),
    }
    reads
}

fn twins(program: &Program, order: &[Pc]) -> FxHashMap<Pc, Pc> {
    let mut firsts = FxHashMap::default();
    let twin = |&pc: &Pc| {
        let Instr {
            op:
                Op::SpanTable {
                    mark,
                    required,
                    set,
                    after,
                    table,
                },
            next,
            fail,
        } = program.code[pc as usize]
        else {
            return None;
        };
        let key = (
            mark,
            required,
            set,
            after,
            &program.tables[table.index()],
            next,
            required.then_some(fail),
        );
        Some((pc, *firsts.entry(key).or_insert(pc))).filter(|&(_, first)| first != pc)
    };
    order.iter().filter_map(twin).collect()
}
