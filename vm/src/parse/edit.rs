//! `insert`, `remove` and `change`.

use rulemill_compiler::{Chore, Edit, EditKind, Instr, Op, Reg, Source};
use rulemill_values::{Heap, Id, Slot, Type, Value};

use super::driver::Driver;
use super::{Run, Unit};
use crate::{Result, Signal};

/// An edit that puts fixed ASCII, or nothing, in place of what was matched.
pub(super) struct PlainEdit {
    is_insertion: bool,
    ascii: Box<[u8]>,
    /// The string that the text was read from, and its version then.
    source: Option<(Id, u64)>,
}

impl PlainEdit {
    /// The plain form of a chore, whose constant is `value`, if it has one.
    pub fn of(chore: Chore, value: Value, heap: &Heap) -> Option<PlainEdit> {
        let Chore::Edit(Edit { kind, mark: None, value: written, .. }) = chore else { return None };
        let ascii = match (written, value) {
            _ if kind == EditKind::Remove => Vec::new(),
            (Some(Source::Written(_)), Value::Char(code @ ..0x80)) => vec![code as u8],
            (Some(Source::Written(_)), Value::Series(text)) if text.datatype == Type::String => {
                heap.text(text).as_bytes().into()
            }
            _ => return None,
        };
        let source = value.id().map(|id| (id, heap.version(id)));
        ascii.is_ascii().then(|| PlainEdit { is_insertion: kind == EditKind::Insert, ascii: ascii.into(), source })
    }
}

impl Run {
    /// Makes the edit that the run stands at and moves on, if it is plain and nothing waits to be copied first.
    #[inline(always)]
    pub(super) fn edit_plainly(&mut self, unit: &Unit, heap: &mut Heap) -> Option<()> {
        let core = &mut self.core;
        let Instr { op: Op::Chore { start, chore }, next, .. } = *unit.program.code.get(core.pc as usize)? else {
            return None;
        };
        let edit = unit.edits[chore as usize]
            .as_ref()
            .filter(|edit| edit.source.is_none_or(|(id, version)| heap.version(id) == version))?;
        let start = if edit.is_insertion { core.at } else { core.registers[core.frame + usize::from(start.0)] };
        let is_settled = self.settled == core.log.len() && !core.captures.iter().any(|capture| capture.is_pending());
        (is_settled
            && start <= core.at
            && self.limit == usize::MAX
            && heap.put_ascii(core.series?, start..core.at, &edit.ascii))
        .then(|| (core.at, core.pc) = (start + edit.ascii.len(), next))
    }
}

impl Driver<'_> {
    pub fn edit(&mut self, edit: Edit, constant: Value, start: Reg) -> Result<()> {
        let series = self.series()?;
        self.settle()?;
        let at = self.run.core.at.min(self.tail());
        let other = match edit.mark {
            Some(slot) => self.position_of(self.vm.heap.words.get(Slot(slot)))?,
            None if edit.kind == EditKind::Insert => at,
            None => self.register(start).min(self.tail()),
        };
        let range = if edit.kind == EditKind::Insert { other..other } else { other.min(at)..other.max(at) };
        let inserted = match edit.value.map(|source| self.read(source, constant)).transpose()? {
            _ if edit.kind == EditKind::Remove => {
                self.vm.heap.remove(series, range.clone());
                0
            }
            Some(Value::Unset) => {
                return Err(Signal::script("no-value", &[]).saying("the word that is to go in has no value"));
            }
            value => self.vm.heap.put(series, range.clone(), value.unwrap_or(self.run.core.result), edit.only)?,
        };
        self.run.core.at = match edit.kind {
            EditKind::Insert if other <= at => at + inserted,
            EditKind::Insert => at,
            _ => range.start + inserted,
        };
        if self.run.limit != usize::MAX {
            self.run.limit = (self.run.limit + inserted).saturating_sub(range.len());
        }
        self.note_writes();
        Ok(())
    }
}
