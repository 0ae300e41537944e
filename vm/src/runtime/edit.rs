//! `insert`, `remove` and `change`.

use rulemill_compiler::{EditKind, Reg};
use rulemill_values::{Slot, Value};

use super::Context;
use crate::{Result, Signal};

/// The other end of an edit, beside the position.
pub enum Extent {
    From(Reg),
    Mark(Slot),
}

pub fn edit(
    cx: &mut Context<'_, '_>,
    extent: Extent,
    kind: EditKind,
    value: Slot,
    only: bool,
) -> Result<()> {
    if cx.run.input.series.is_none() {
        cx.move_input_to_heap()?;
    }
    cx.before_write()?;
    let series = cx.run.input.series.ok_or_else(Signal::invalid_bytecode)?;
    let tail = cx.reader().tail();
    let at = cx.run.at.min(tail);
    let other = match extent {
        Extent::Mark(slot) => cx
            .read(slot)
            .and_then(|mark| cx.reader().position_of(mark))?,
        Extent::From(_) if kind == EditKind::Insert => at,
        Extent::From(start) => tail.min(*cx.register(start)),
    };
    let range = if kind == EditKind::Insert {
        other..other
    } else {
        other.min(at)..other.max(at)
    };
    let heap = &mut cx.vm.realm.heap;
    let inserted = match heap.words.get(value) {
        _ if kind == EditKind::Remove => {
            heap.remove(series, range.clone());
            0
        }
        Value::Unset if !cx.unit.temporaries.contains(&value) => {
            return Err(
                Signal::script("no-value", &[]).saying("the word that is to go in has no value")
            );
        }
        value => heap.put(series, range.clone(), value, only)?,
    };
    cx.run.at = match kind {
        EditKind::Insert if other <= at => at + inserted,
        EditKind::Insert => at,
        _ => range.start + inserted,
    };
    if cx.run.input.limit != usize::MAX {
        cx.run.input.limit = (cx.run.input.limit + inserted).saturating_sub(range.len());
    }
    Ok(())
}
