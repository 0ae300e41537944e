//! Making one edit at match after match, with no dispatch between them.

use rulemill_compiler::{Edit, EditKind};
use rulemill_values::{Buffer, GapBuffer, Type, Value};

use super::driver::{Driver, senseless};
use crate::Result;
use crate::scan::{Element, Finder, Level};

/// What each edit costs, in steps, beside what it reads and writes.
const EDIT_COST: usize = 4;
/// With fewer elements left than this, setting out costs more than it saves.
const SHORT: usize = 256;

struct Sweep<'a> {
    finder: &'a Finder,
    level: Level,
    is_insertion: bool,
    at: usize,
    fuel: isize,
}

impl Driver<'_> {
    /// Edits until the matches, the buffer's room or the fuel run out. Anything unusual is left to the loop round it.
    pub fn sweep(&mut self, edit: Edit, constant: Value, needles: u32) -> Result<()> {
        if self.tail() < self.run.core.at.saturating_add(SHORT) && !self.vm.hooks.eager {
            return Ok(());
        }
        // The edit before this moves the epoch if the input is itself a part of the rules.
        let is_plain = self.run.limit == usize::MAX && self.vm.heap.words.epoch() == self.run.core.epoch;
        let Some(series) = self.run.series.filter(|_| is_plain) else { return Ok(()) };
        let new = match edit.value.map(|source| self.read(source, constant)).transpose()? {
            None => Buffer::from(""),
            Some(value)
                if matches!(value.datatype(), Type::Char | Type::String | Type::Binary)
                    && value.id() != Some(series.id) =>
            {
                self.vm.heap.elements_for(series.datatype, value, edit.only)?
            }
            Some(_) => return Ok(()),
        };
        let (vm, core) = (&mut *self.vm, &mut self.run.core);
        let finder = vm.units.get(self.run.unit).and_then(|entry| entry.unit.finders.get(needles as usize));
        let fuel = vm.next_check.saturating_sub(vm.heap.work()) as isize;
        let mut sweep = Sweep {
            finder: finder.ok_or_else(senseless)?,
            level: core.level,
            is_insertion: edit.kind == EditKind::Insert,
            at: core.at,
            fuel: fuel - new.len() as isize,
        };
        vm.heap.edit(series.id, |buffer| match (buffer, &new) {
            (Buffer::Ascii(bytes), Buffer::Ascii(_)) | (Buffer::Bytes(bytes), _) => {
                sweep.run(bytes, &new.view().bytes(0));
            }
            (Buffer::Wide(codes), _) => sweep.run(codes, &new.view().codes(0).collect::<Vec<_>>()),
            _ => {}
        });
        core.at = sweep.at;
        vm.heap.charge((fuel - sweep.fuel) as usize);
        Ok(())
    }
}

impl Sweep<'_> {
    #[inline(never)]
    fn run<E: Element + Default>(&mut self, buffer: &mut GapBuffer<E>, new: &[E]) {
        while self.fuel > 0 {
            buffer.expose(self.at);
            let Some(found) = self.finder.find(self.level, buffer.view().window().0, self.at, &mut self.fuel) else {
                return;
            };
            let start = if self.is_insertion { found.end } else { found.start };
            let Some(moved) = buffer.splice_in_room(start..found.end, new) else { return };
            self.at = start + new.len();
            self.fuel -= (EDIT_COST + new.len() + moved * size_of::<E>() / 16) as isize;
        }
    }
}
