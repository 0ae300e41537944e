//! Remembering the results of routines and searches. Only those without effects are skipped.

use std::ops::Range;

use rulemill_compiler::{Memoizing, NeedlesId, Op, Pc};
use rulemill_values::BufferView;

use super::{Context, Flow, frames};
use crate::memo::Site;
use crate::run::Callee;
use crate::scan::{Element, Finder, Level};
use crate::{Result, Signal};

fn site(cx: &Context<'_, '_>, pc: Pc) -> Site {
    (cx.run.unit, pc, cx.run.input.series.map_or(0, |series| cx.vm.heap.version(series.id)))
}

/// Moves as the routine at `entry` did before, if that is known.
pub fn recall(cx: &mut Context<'_, '_>, entry: Pc) -> Result<Option<bool>> {
    let (site, at) = (site(cx, entry), cx.run.at);
    let end = match cx.unit.memoizing(entry) {
        Memoizing::ByRange => cx.run.memo.search(site, at),
        _ => cx.run.memo.calls.get(&(site, at)).copied(),
    };
    cx.run.at = end.flatten().unwrap_or(at);
    Ok(end.map(|end| end.is_some()))
}

/// Notes that the call which the run stands at is to be remembered.
pub fn begin(cx: &mut Context<'_, '_>) {
    frames::push(cx.run, Callee::Memoized { start: cx.run.at }, cx.run.saved.len());
}

/// Records the result of the call that the run stands at.
pub fn remember(cx: &mut Context<'_, '_>, start: usize, matched: bool) -> Result<()> {
    let Some(Op::Call { entry, .. }) = cx.unit.program.code.get(cx.run.pc as usize).map(|instr| instr.op) else {
        return Err(Signal::invalid_bytecode());
    };
    let (site, end) = (site(cx, entry), matched.then_some(cx.run.at));
    if cx.unit.memoizing(entry) == Memoizing::ByRange {
        let found = end.map(|end| cx.run.memo.found..end);
        cx.run.memo.add_search(site, start, found);
        return Ok(());
    }
    // A table that would outgrow the memory limit starts again, which costs time but not the run.
    if cx.vm.heap.reserve_beside(cx.run.footprint() + 3 * cx.run.memo.footprint()).is_err() {
        cx.run.memo.clear();
    }
    cx.run.memo.calls.insert((site, start), end);
    Ok(())
}

pub fn search(cx: &mut Context<'_, '_>, thru: bool, needles: NeedlesId) -> Flow {
    fn find<E: Element>(
        finder: &Finder,
        level: Level,
        input: &[E],
        within: Range<usize>,
        fuel: &mut isize,
    ) -> Option<Range<usize>> {
        finder.find(level, &input[..within.end], within.start, fuel)
    }
    let (site, at, level) = (site(cx, cx.run.pc), cx.run.at, cx.run.level);
    let end = cx.run.memo.search(site, at).unwrap_or_else(|| {
        let (finder, within) = (&cx.unit.finders[needles.index()], at..cx.reader().tail());
        let fuel = &mut cx.run.fuel;
        let found = match cx.run.input.series.map(|series| cx.vm.heap.buffer(series.id)) {
            None => find(finder, level, cx.outside.borrowed.bytes(), within, fuel),
            Some(BufferView::Ascii(bytes) | BufferView::Bytes(bytes)) => {
                find(finder, level, bytes.window().0, within, fuel)
            }
            Some(BufferView::Wide(codes)) => find(finder, level, codes.window().0, within, fuel),
            Some(BufferView::Block(..)) => None,
        };
        let found = found.map(|found| found.start..if thru { found.end } else { found.start });
        cx.run.memo.add_search(site, at, found.clone());
        found.map(|found| found.end)
    });
    cx.run.at = end.unwrap_or(at);
    end.is_some().into()
}
