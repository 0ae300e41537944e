//! `insert`, `remove` and `change`.

use rulemill_compiler::{Chore, Edit, EditKind, Instr, Op, Pc, Reg, Source};
use rulemill_values::{GapBuffer, Heap, Id, Slot, Type, Value};

use super::dispatch::{Dispatch, Exit};
use super::driver::{Driver, HELP_COST};
use super::{Run, Unit};
use crate::{Result, Signal};

/// An edit that puts fixed ASCII, or nothing, in place of what was matched.
pub(super) struct PlainEdit {
    /// The register that holds where the match began. An insertion has none.
    start: Option<Reg>,
    next: Pc,
    ascii: Box<[u8]>,
    /// The string that the text was read from, and its version then.
    source: Option<(Id, u64)>,
}

impl PlainEdit {
    /// The plain form of an instruction, if it has one. `constants` has a value for each of the chores.
    pub fn of(instr: &Instr, chores: &[Chore], constants: &[Value], heap: &Heap) -> Option<Box<PlainEdit>> {
        let Instr { op: Op::Chore { start, chore }, next, .. } = *instr else { return None };
        let (chore, value) = (chores[chore as usize], constants[chore as usize]);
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
        let start = (kind != EditKind::Insert).then_some(start);
        ascii.is_ascii().then(|| Box::new(PlainEdit { start, next, ascii: ascii.into(), source }))
    }

    #[inline(always)]
    fn is_current(&self, heap: &Heap) -> bool {
        self.source.is_none_or(|(id, version)| heap.version(id) == version)
    }
}

impl Run {
    /// Makes the plain edit that the run stands at, if it does, and runs on for as long as only such edits stop it.
    #[inline(always)]
    pub(super) fn edit_plainly(&mut self, unit: &Unit, heap: &mut Heap, effects: &mut u64) -> Exit {
        match self.core.series {
            Some(id) if self.limit == usize::MAX && unit.edit_at(self.core.pc).is_some() => {
                let lent = heap.lend_bytes(id, |bytes, heap| self.edit_bytes(unit, bytes, heap, effects));
                lent.unwrap_or(Exit::Help)
            }
            _ => Exit::Help,
        }
    }

    #[inline(never)]
    fn edit_bytes(&mut self, unit: &Unit, bytes: &mut GapBuffer<u8>, heap: &mut Heap, effects: &mut u64) -> Exit {
        let core = &mut self.core;
        while let Some(edit) = unit.edit_at(core.pc).filter(|edit| edit.is_current(heap)) {
            let pc = core.pc;
            while core.pc == pc {
                // What was captured must be copied before the input changes.
                if self.settled != core.log.len() || core.captures.iter().any(|capture| capture.is_pending()) {
                    return Exit::Help;
                }
                let start = edit.start.map_or(core.at, |start| core.registers[core.frame + usize::from(start.0)]);
                let Some(moved) = bytes.splice_in_room(start..core.at, &edit.ascii) else { return Exit::Help };
                (core.at, core.pc) = (start + edit.ascii.len(), edit.next);
                core.fuel -= (HELP_COST + edit.ascii.len() + moved / 16) as isize;
                core.long_runs.forget();
                *effects += 1;
                bytes.expose(core.at);
                let (input, floor) = bytes.view().window();
                let exit = core.level.run(Dispatch { unit, input, floor, words: &mut heap.words, core });
                if exit != Exit::Help {
                    return exit;
                }
            }
        }
        Exit::Help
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
