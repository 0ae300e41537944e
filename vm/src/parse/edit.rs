//! `insert`, `remove` and `change`.

use rulemill_compiler::{Edit, EditKind, Reg};
use rulemill_values::{Slot, Value};

use super::driver::Driver;
use crate::{Result, Signal};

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
            value => self.vm.heap.put(series, range.clone(), value.unwrap_or(self.run.result), edit.only)?,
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
