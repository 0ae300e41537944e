//! Which register is sure to hold the position, as each instruction starts.

use super::Graph;
use crate::{Instr, Op, Pc, Reg};

pub(super) struct Marks(Vec<Option<Reg>>);

impl Marks {
    /// Looks one instruction back, which is as far as a test that has made the mark can be.
    pub fn find(graph: &Graph, reachable: &[Pc]) -> Marks {
        let mut marks = vec![None; graph.program.code.len()];
        let mut arrive = |pc: Pc, mark: Reg| {
            let known = &mut marks[pc as usize];
            *known = Some(if known.is_none_or(|known| known == mark) {
                mark
            } else {
                Reg::SCRATCH
            });
        };
        for &pc in reachable {
            let Instr { op, next, fail } = graph.at(pc);
            let (on_success, on_failure) = match op {
                Op::Mark { mark } | Op::Test { mark, .. } | Op::Table { mark, .. } => (mark, mark),
                Op::SpanTable { after, .. } => (after, Reg::SCRATCH),
                Op::Byte { mark, .. } | Op::Set { mark, .. } => (Reg::SCRATCH, mark),
                _ => (Reg::SCRATCH, Reg::SCRATCH),
            };
            arrive(next, on_success);
            arrive(fail, on_failure);
            for arm in op
                .table()
                .into_iter()
                .flat_map(|table| &graph.program.tables[table])
            {
                arrive(
                    arm.target,
                    if arm.advance {
                        Reg::SCRATCH
                    } else {
                        on_success
                    },
                );
            }
            if let Op::Call { entry, .. } = op {
                arrive(entry, Reg::SCRATCH);
            }
        }
        Marks(marks)
    }

    /// Whether `start` holds the place where the instruction at `pc`, which stores to `mark`, began.
    pub fn begins(&self, pc: Pc, mark: Reg, start: Reg) -> bool {
        start != Reg::SCRATCH && (start == mark || self.0[pc as usize] == Some(start))
    }
}
