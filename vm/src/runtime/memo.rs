//! Remembering the results of routines and searches. What a routine has captured or kept is replayed.

use std::ops::Range;

use rulemill_compiler::{Memoizing, NeedlesId, Op, Pc};
use rulemill_values::{BufferView, TypeSet, Value};

use super::{Context, Flow, frames, growth};
use crate::memo::{Effects, Remembered, Running, Site};
use crate::run::Callee;
use crate::scan::{Element, Finder};
use crate::{Result, Run, Signal, Vm};

/// What the words hold while a remembered call runs, to show which it assigns. No program can make this value, and
/// such a call reads no word.
const UNTOUCHED: Value = Value::Typeset(TypeSet(u64::MAX));

fn site(cx: &Context<'_, '_>, pc: Pc) -> Site {
    (
        cx.run.unit,
        pc,
        cx.run
            .input
            .series
            .map_or(0, |series| cx.vm.heap.version(series.id)),
    )
}

/// All beside the position that a call depends on; `None` if the observer must see every event.
fn context(cx: &Context<'_, '_>) -> Option<u8> {
    let observed = cx
        .outside
        .observer
        .as_ref()
        .map_or(Some(0), |observer| observer.memo_context())?;
    Some(2 * observed + u8::from(cx.run.faults.lookaheads > 0))
}

/// Whether a call of the routine at `entry` may be remembered, and recalled.
pub fn applies(cx: &mut Context<'_, '_>, entry: Pc) -> bool {
    match cx.unit.memoizing(entry) {
        Memoizing::Never => false,
        // Where a rule is growing, a call may depend on its seed.
        Memoizing::Replaying => {
            cx.run.collector.diverted == 0
                && context(cx).is_some()
                && growth::here(cx.run).next().is_none()
        }
        Memoizing::ByPosition | Memoizing::ByRange => true,
    }
}

/// Does as the routine at `entry` did before, if that is known.
pub fn recall(cx: &mut Context<'_, '_>, entry: Pc) -> Result<Option<bool>> {
    let (site, at) = (site(cx, entry), cx.run.at);
    let end = match cx.unit.memoizing(entry) {
        Memoizing::ByRange => cx.run.memo.search(site, at),
        _ => {
            let key = (site, at, context(cx).unwrap_or(0));
            let Some(known) = cx.run.memo.calls.remove(&key) else {
                return Ok(None);
            };
            let is_replayed = known
                .effects
                .as_ref()
                .map_or(Ok(true), |effects| replay(cx, effects))?;
            let end = is_replayed.then_some(known.end);
            if is_replayed && !known.logged.is_empty() {
                cx.run.log.replay(
                    &cx.vm.heap,
                    known.logged.start as usize..known.logged.end as usize,
                )?;
            }
            cx.run.memo.calls.insert(key, known);
            end
        }
    };
    cx.run.at = end.flatten().unwrap_or(at);
    Ok(end.map(|end| end.is_some()))
}

/// False, with no effect, if there is no `collect` to keep in.
fn replay(cx: &mut Context<'_, '_>, effects: &Effects) -> Result<bool> {
    let (collector, mut reader) = cx.collector();
    if collector.opens.is_empty() && !effects.kept.is_empty() {
        return Ok(false);
    }
    reader
        .heap
        .charge(effects.kept.len() + effects.captures.len());
    reader
        .heap
        .reserve_beside(collector.footprint() + size_of_val(&effects.kept[..]))?;
    collector.log.extend(&effects.kept);
    for &(slot, value) in &effects.captures {
        collector.remember(&mut reader, slot)?;
        reader.heap.words.capture(slot, value);
    }
    cx.outside
        .observer
        .iter_mut()
        .for_each(|observer| observer.replay(effects.observed));
    Ok(true)
}

/// Notes that the call which the run stands at is to be remembered.
pub fn begin(cx: &mut Context<'_, '_>, entry: Pc) -> Result<()> {
    frames::push(cx.run, Callee::Memoized, cx.run.saved.len());
    let collector = &cx.run.collector;
    cx.run.memo.running.push(Running {
        start: cx.run.at,
        steps: cx.vm.heap.work() + cx.run.uncharged(),
        kept: collector.log.len(),
        logged: cx.run.log.length(),
        faults: cx.run.faults.recorded.len(),
        has_root: collector.has_root,
        changes: collector
            .trail
            .as_ref()
            .map_or(0, |trail| trail.changes.len()),
        observed: cx
            .outside
            .observer
            .as_ref()
            .map_or(0, |observer| observer.checkpoint()),
    });
    if cx.unit.memoizing(entry) == Memoizing::Replaying {
        // A saved capture is out of sight when `into` changes the input, or when a trail notes old values.
        if cx.run.input.series.is_some() || cx.run.collector.trail.is_some() {
            cx.reader().materialize_captures()?;
        }
        cx.run.fuel -= cx.unit.captured.len() as isize;
        for &slot in &cx.unit.captured {
            cx.run.saved.push(cx.vm.heap.words.get(slot));
            cx.vm.heap.words.set(slot, UNTOUCHED);
        }
    }
    Ok(())
}

/// Notes what the call that is being left has captured, and gives the other words their values, from `saved` on, back.
pub fn take_captures(vm: &mut Vm, run: &mut Run, saved: usize) {
    let slots = vm
        .units
        .get(run.unit)
        .map_or(&[][..], |cached| &cached.unit.captured);
    let (old_values, words) = (
        run.saved.get(saved..).unwrap_or_default(),
        &mut vm.realm.heap.words,
    );
    run.memo.captures.clear();
    for (&slot, &old) in slots.iter().zip(old_values) {
        match words.get(slot) {
            UNTOUCHED if old.is_deferred() => words.capture(slot, old),
            UNTOUCHED => words.set(slot, old),
            captured => run.memo.captures.push((slot, captured)),
        }
    }
    if let Some((trail, running)) = run.collector.trail.as_mut().zip(run.memo.running.last()) {
        let saved_value = |slot| old_values.get(slots.binary_search(&slot).ok()?).copied();
        trail.correct(running.changes, |slot, old| {
            saved_value(slot)
                .filter(|_| old == UNTOUCHED)
                .unwrap_or(old)
        });
    }
}

/// Records the result of the call that the run stands at.
pub fn remember(cx: &mut Context<'_, '_>, matched: bool) -> Result<()> {
    let op = cx
        .unit
        .program
        .code
        .get(cx.run.pc as usize)
        .map(|instr| instr.op);
    let (Some(Op::Call { entry, .. }), Some(running)) = (op, cx.run.memo.running.pop()) else {
        return Err(Signal::invalid_bytecode());
    };
    let (site, end, memoizing) = (
        site(cx, entry),
        matched.then_some(cx.run.at),
        cx.unit.memoizing(entry),
    );
    if memoizing == Memoizing::ByRange {
        let found = end.map(|end| cx.run.memo.found..end);
        cx.run.memo.add_search(site, running.start, found);
        return Ok(());
    }
    // An outermost `collect` logs otherwise than a nested one.
    let collector = &cx.run.collector;
    let has_collected =
        collector.has_root != running.has_root || collector.log.len() != running.kept;
    let is_cheap = cx.vm.heap.work() + cx.run.uncharged() < running.steps + cx.run.memo.least_steps;
    let has_faults =
        cx.run.faults.pending.is_some() || cx.run.faults.recorded.len() != running.faults;
    if is_cheap || has_faults || has_collected && collector.opens.is_empty() {
        return Ok(());
    }
    // A table that would outgrow the memory limit starts again, which costs time but not the run.
    if cx
        .vm
        .heap
        .reserve_beside(cx.run.footprint() + 3 * cx.run.memo.footprint())
        .is_err()
    {
        cx.run.memo.clear();
    }
    let effects = (memoizing == Memoizing::Replaying).then(|| {
        let kept = cx
            .run
            .collector
            .log
            .get(running.kept..)
            .unwrap_or_default()
            .to_vec();
        let observed = cx
            .outside
            .observer
            .as_mut()
            .map_or(0, |observer| observer.save(running.observed));
        let captures = cx.run.memo.captures.clone();
        cx.vm.heap.charge(kept.len() / 4);
        cx.run.memo.effects_size +=
            size_of::<Effects>() + size_of_val(&kept[..]) + size_of_val(&captures[..]);
        Box::new(Effects {
            captures,
            kept,
            observed,
        })
    });
    let logged = running.logged as u32..if matched {
        cx.run.log.length() as u32
    } else {
        0
    };
    if !logged.is_empty() {
        cx.run.log.pin();
    }
    cx.run.memo.calls.insert(
        (site, running.start, context(cx).unwrap_or(0)),
        Remembered {
            end,
            effects,
            logged,
        },
    );
    Ok(())
}

pub fn search(cx: &mut Context<'_, '_>, thru: bool, needles: NeedlesId) -> Flow {
    /// The match; or nothing, if more of an open input could change it.
    fn find<E: Element>(
        finder: &Finder,
        run: &mut crate::Run,
        input: &[E],
        is_open: bool,
    ) -> Option<Option<Range<usize>>> {
        let input = &input[..input.len().min(run.input.limit)];
        let found = finder.find(run.level, input, run.at, &mut run.fuel);
        (!(is_open && finder.may_change(input, run.at, found.as_ref()))).then_some(found)
    }
    let (site, at, is_open) = (site(cx, cx.run.pc), cx.run.at, cx.outside.is_open);
    let end = match cx.run.memo.search(site, at) {
        Some(known) => known,
        None => {
            let finder = &cx.unit.finders[needles.index()];
            let found = match cx
                .run
                .input
                .series
                .map(|series| cx.vm.heap.buffer(series.id))
            {
                None => find(finder, cx.run, cx.outside.borrowed.bytes(), is_open),
                Some(BufferView::Ascii(bytes) | BufferView::Bytes(bytes)) => {
                    find(finder, cx.run, bytes.window().0, is_open)
                }
                Some(BufferView::Wide(codes)) => find(finder, cx.run, codes.window().0, is_open),
                Some(BufferView::Block(..)) => Some(None),
            };
            let Some(found) = found else {
                return Flow::Exit(super::Exit::Starved);
            };
            let found = found.map(|found| found.start..if thru { found.end } else { found.start });
            cx.run.memo.add_search(site, at, found.clone());
            found.map(|found| found.end)
        }
    };
    cx.run.at = end.unwrap_or(at);
    end.is_some().into()
}
