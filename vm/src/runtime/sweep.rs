//! Making one edit at match after match, with no dispatch between them.

use rulemill_compiler::{EditKind, NeedlesId};
use rulemill_values::{Buffer, GapBuffer, Slot, Type};

use super::Context;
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

/// Edits until the matches, the buffer's room or the fuel run out. Anything unusual is left to the loop round it.
pub fn sweep(
    cx: &mut Context<'_, '_>,
    kind: EditKind,
    value: Slot,
    needles: NeedlesId,
) -> Result<()> {
    if cx.reader().tail() < cx.run.at.saturating_add(SHORT) && !cx.vm.hooks.eager {
        return Ok(());
    }
    // The edit before this moves the epoch if the input is itself a part of the rules.
    let is_plain = cx.run.input.limit == usize::MAX && cx.vm.heap.words.epoch() == cx.run.epoch;
    let Some(series) = cx.run.input.series.filter(|_| is_plain) else {
        return Ok(());
    };
    let value = cx.read(value)?;
    let new = match value.datatype() {
        _ if kind == EditKind::Remove => Buffer::from(""),
        Type::Char | Type::String | Type::Binary if value.id() != Some(series.id) => {
            cx.vm.heap.elements_for(series.datatype, value, false)?
        }
        _ => return Ok(()),
    };
    let mut sweep = Sweep {
        finder: &cx.unit.finders[needles.index()],
        level: cx.run.level,
        is_insertion: kind == EditKind::Insert,
        at: cx.run.at,
        fuel: cx.run.fuel - new.len() as isize,
    };
    cx.vm.heap.edit(series.id, |buffer| match (buffer, &new) {
        (Buffer::Ascii(bytes), Buffer::Ascii(_)) | (Buffer::Bytes(bytes), _) => {
            sweep.run(bytes, &new.view().bytes(0))
        }
        (Buffer::Wide(codes), _) => sweep.run(codes, &new.view().codes(0).collect::<Vec<_>>()),
        _ => {}
    });
    cx.run.at = sweep.at;
    cx.run.fuel = sweep.fuel;
    Ok(())
}

impl Sweep<'_> {
    #[inline(never)]
    fn run<E: Element + Default>(&mut self, buffer: &mut GapBuffer<E>, new: &[E]) {
        while self.fuel > 0 {
            buffer.expose(self.at);
            let Some(found) = self.finder.find(
                self.level,
                buffer.view().window().0,
                self.at,
                &mut self.fuel,
            ) else {
                return;
            };
            let start = if self.is_insertion {
                found.end
            } else {
                found.start
            };
            let Some(moved) = buffer.splice_in_room(start..found.end, new) else {
                return;
            };
            self.at = start + new.len();
            self.fuel -= (EDIT_COST + new.len() + moved * size_of::<E>() / 16) as isize;
        }
    }
}
