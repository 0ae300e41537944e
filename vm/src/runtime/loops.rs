//! The steps of the action language's loops over series.

use rulemill_values::{Slot, TypeSet, Value};

use super::{Context, Flow};
use crate::{Result, Signal};

/// Sets a word, or each of a block's, to the next elements.
pub fn each(cx: &mut Context<'_, '_>, rest: Slot, words: Slot) -> Flow {
    let heap = &mut cx.vm.realm.heap;
    let (Value::Series(series), words) = (heap.words.get(rest), heap.words.get(words)) else {
        return Flow::Fail;
    };
    let list = words.series_in(TypeSet::ANY_BLOCK);
    let (count, left) = (
        list.map_or(1, |list| heap.length(list)),
        heap.length(series),
    );
    if count.min(left) == 0 {
        return Flow::Fail;
    }
    heap.charge(count - 1);
    for offset in 0..count {
        if let Some(Value::Word(_, word)) =
            list.map_or(Some(words), |list| heap.element(list, offset))
        {
            heap.words.set(
                word.slot,
                heap.element(series, offset).unwrap_or(Value::None),
            );
        }
    }
    heap.words.set(
        rest,
        series.at(series.index as usize + count.min(left)).into(),
    );
    Flow::Next
}

pub fn remove_taken(cx: &mut Context<'_, '_>, rest: Slot, start: Slot) -> Result<()> {
    cx.before_write()?;
    let heap = &mut cx.vm.realm.heap;
    if let (Value::Series(first), Value::Series(after)) =
        (heap.words.get(start), heap.words.get(rest))
    {
        heap.remove(first, first.index as usize..after.index as usize);
        heap.words.set(rest, first.into());
    }
    cx.after_write()
}

pub fn forall(
    cx: &mut Context<'_, '_>,
    word: Slot,
    start: Slot,
    step: bool,
    result: Slot,
) -> Result<Flow> {
    let Value::Word(_, word) = cx.read(word)? else {
        return Err(Signal::invalid_bytecode());
    };
    let held = cx.read(word.slot)?;
    let Value::Series(at) = held else {
        return Err(Signal::script("invalid-arg", &[held]));
    };
    let at = at.at(at.index as usize + usize::from(step));
    let goes_on = cx.vm.heap.length(at) > 0;
    cx.write(
        word.slot,
        if goes_on {
            at.into()
        } else {
            cx.vm.heap.words.get(start)
        },
    );
    cx.write(result, goes_on.into());
    Ok(Flow::Next)
}
