//! Calls of rules that the dispatch loop cannot make, `into`, and the end of a run.

use rulemill_compiler::{Entry, Extent, Pc, Place, Reg, Request};
use rulemill_values::{Id, Series, TypeSet, Value};

use super::{Context, Exit, Flow, frames, memo};
use crate::run::Callee;
use crate::{Result, Signal};

/// Rules that are not the rest of a block.
const WHOLE_RULES: Callee = Callee::Rules {
    block_start: 0,
    logged: usize::MAX,
};

/// A call that needs more room, or whose result may be remembered.
pub fn call(cx: &mut Context<'_, '_>, size: u8, entry: Pc) -> Result<Flow> {
    let base = cx.run.frame + usize::from(size);
    frames::make_room(cx.vm, cx.run, base)?;
    let mut site = cx.run.pc;
    if cx.run.memo.is_on && memo::applies(cx, entry) {
        if let Some(matched) = memo::recall(cx, entry)? {
            return Ok(matched.into());
        }
        // Returning to instruction 0 halts, which brings the result back here.
        memo::begin(cx, entry)?;
        site = 0;
    }
    cx.run.calls.push(crate::run::Call {
        site,
        frame: size.into(),
    });
    cx.run.frame = base;
    cx.run.pc = entry;
    Ok(Flow::Jump)
}

/// Returns from a unit or a remembered routine, or ends the run.
pub fn halt(cx: &mut Context<'_, '_>, matched: bool) -> Result<Flow> {
    match frames::pop(cx.vm, cx.run) {
        None => return conclude(cx, matched),
        Some((Callee::Memoized, _)) => memo::remember(cx, matched)?,
        Some((Callee::Rules { .. }, _)) => {}
        Some((Callee::Code { .. }, _)) => return Err(Signal::invalid_bytecode()),
    }
    frames::proceed(cx.vm, cx.run, matched)
}

/// Ends the run.
pub fn conclude(cx: &mut Context<'_, '_>, matched: bool) -> Result<Flow> {
    if cx.run.input.series.is_some() {
        cx.materialize()?;
    }
    cx.run.matched = matched;
    cx.run.log.seal();
    cx.run.at_tail = matched && cx.run.at >= cx.reader().tail();
    if let Some(&(outermost, _)) = cx.run.input.outer.first() {
        cx.run.input.series = Some(outermost);
        cx.run.at = outermost.index as usize;
    }
    Ok(Flow::Exit(Exit::Finished))
}

/// Runs rules in a unit of their own.
fn enter_rules(
    cx: &mut Context<'_, '_>,
    rules: Series,
    entry: Entry,
    cased: bool,
    callee: Callee,
) -> Result<Flow> {
    // The compiler reads the words.
    cx.reader().materialize_captures()?;
    let running = cx.unit.request.ok_or_else(Signal::invalid_bytecode)?;
    let passes = if running.shallow {
        cx.vm.hooks.passes
    } else {
        running.passes
    };
    let request = Request {
        rules,
        entry,
        kind: cx.reader().kind(),
        cased,
        passes,
        shallow: false,
        ..running
    };
    let unit = cx.vm.unit_for(request, cx.run.input.id())?;
    let base = cx.run.frame + cx.unit.registers;
    frames::make_room(cx.vm, cx.run, base)?;
    let shapes = cx
        .vm
        .units
        .get(unit)
        .into_iter()
        .flat_map(|cached| &cached.unit.program.shapes);
    cx.run.log.shapes.extend(shapes.map(|&shape| Id(shape)));
    frames::push(cx.run, callee, cx.run.saved.len());
    frames::enter(cx.vm, cx.run, unit)?;
    // Its first call counts towards the depth, and its return then halts.
    cx.run.pc = 0;
    cx.run.frame = base;
    Ok(Flow::Jump)
}

/// Calls a block that a word holds.
pub fn call_block(cx: &mut Context<'_, '_>, rules: Series, cased: bool) -> Result<Flow> {
    enter_rules(cx, rules, Entry::Block, cased, WHOLE_RULES)
}

/// Runs rules again from their source, as the words now make them read.
pub fn recompile(
    cx: &mut Context<'_, '_>,
    place: Place,
    extent: Extent,
    cased: bool,
    [start, log]: [Reg; 2],
) -> Result<Flow> {
    let rules = cx.unit.rules_at(place, &cx.vm.heap);
    let (entry, callee) = match extent {
        Extent::Rest => (
            Entry::Rest,
            Callee::Rules {
                block_start: cx.run.frame + usize::from(start.0),
                logged: cx.log_mark(log),
            },
        ),
        Extent::RestAgain => (Entry::Rest, running_rules(cx)),
        Extent::Operand => (Entry::Operand, WHOLE_RULES),
    };
    enter_rules(cx, rules, entry, cased, callee)
}

fn running_rules(cx: &Context<'_, '_>) -> Callee {
    let callee = cx
        .run
        .activations
        .last()
        .map(|activation| activation.callee);
    callee
        .filter(|callee| matches!(callee, Callee::Rules { .. }))
        .unwrap_or(WHOLE_RULES)
}

/// Returns to the start of the block that the running unit is the rest of.
pub fn rewind(cx: &mut Context<'_, '_>) {
    if let Callee::Rules {
        block_start,
        logged,
    } = running_rules(cx)
    {
        cx.run.at = cx.run.registers[block_start];
        cx.run.cut_log(logged);
    }
}

/// Makes the series at the position the input, and says whether it is a block.
#[inline]
pub fn enter_series(cx: &mut Context<'_, '_>) -> Result<Flow> {
    cx.materialize()?;
    let at = cx.run.at;
    let (Some(outer), Value::Series(inner)) = (cx.run.input.series, cx.reader().element(at)) else {
        return Err(Signal::invalid_bytecode());
    };
    let input = &mut cx.run.input;
    if input.outer.len() >= cx.vm.max_depth {
        return Err(Signal::script("parse-stack", &[]));
    }
    input.outer.push((outer.at(at), input.limit));
    input.series = Some(inner);
    input.limit = usize::MAX;
    cx.run.at = inner.index as usize;
    Ok(TypeSet::ANY_BLOCK.has(inner.datatype).into())
}

#[inline]
pub fn leave_series(cx: &mut Context<'_, '_>, matched: bool) -> Result<()> {
    cx.materialize()?;
    let (outer, limit) = cx
        .run
        .input
        .outer
        .pop()
        .ok_or_else(Signal::invalid_bytecode)?;
    cx.run.input.series = Some(outer);
    cx.run.input.limit = limit;
    cx.run.at = outer.index as usize + usize::from(matched);
    // From outside, the place of an error in a nested series is that series.
    cx.run
        .faults
        .pending
        .iter_mut()
        .for_each(|fault| fault.at = outer.index as usize);
    Ok(())
}
