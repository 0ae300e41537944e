//! Left recursion that is no plain loop: a rule's first match is a seed, which its inner use then stands for.

use rulemill_compiler::Place;

use super::{Context, Flow};
use crate::results::Kind;
use crate::run::{Growth, Seed};
use crate::{Result, Run, Signal};

/// The growths that began at the position, innermost first.
pub fn here(run: &mut Run) -> impl Iterator<Item = &mut Growth> {
    let place = (run.at, run.input.outer.len());
    run.growths
        .iter_mut()
        .rev()
        .take_while(move |growth| (growth.start, growth.nesting) == place)
}

pub fn enter(cx: &mut Context<'_, '_>, rule: (Place, bool), always: bool) {
    let (mark, run) = (cx.run.log.length(), &mut *cx.run);
    let checkpoint = cx
        .outside
        .observer
        .as_ref()
        .map_or(0, |observer| observer.checkpoint());
    let (start, nesting) = (run.at, run.input.outer.len());
    run.growths.push(Growth {
        rule,
        start,
        nesting,
        seed: None,
        is_used: always,
        marks: (mark, mark),
        checkpoint,
    });
}

/// The inner use of a rule that is growing.
pub fn use_seed(cx: &mut Context<'_, '_>, rule: (Place, bool)) -> Result<Flow> {
    let growth = here(cx.run)
        .find(|growth| growth.rule == rule)
        .ok_or_else(Signal::invalid_bytecode)?;
    growth.is_used = true;
    growth
        .seed
        .clone()
        .map_or(Ok(Flow::Fail), |seed| replay(cx, seed))
}

fn replay(cx: &mut Context<'_, '_>, seed: Seed) -> Result<Flow> {
    cx.run.log.replay(&cx.vm.heap, seed.logged)?;
    cx.run.at = seed.end;
    cx.outside
        .observer
        .iter_mut()
        .for_each(|observer| observer.replay(seed.observed));
    Ok(Flow::Next)
}

/// Follows a try that has matched.
pub fn grow(cx: &mut Context<'_, '_>) -> Result<Flow> {
    let run = &mut *cx.run;
    let growth = run
        .growths
        .last_mut()
        .ok_or_else(Signal::invalid_bytecode)?;
    if growth.seed.as_ref().is_some_and(|seed| run.at <= seed.end) {
        return Ok(Flow::Fail);
    }
    let observed = cx
        .outside
        .observer
        .as_mut()
        .map_or(0, |observer| observer.save(growth.checkpoint));
    cx.outside
        .observer
        .iter_mut()
        .for_each(|observer| observer.rewind(growth.checkpoint));
    growth.seed = Some(Seed {
        end: run.at,
        logged: growth.marks.1..run.log.length(),
        observed,
    });
    if run.log.length() > growth.marks.0 {
        run.log.make_room(&cx.vm.heap, 1)?;
        run.log.push_marker(Kind::Gap, growth.marks.0);
    }
    growth.marks.1 = run.log.length();
    run.at = growth.start;
    Ok(std::mem::take(&mut growth.is_used).into())
}

pub fn leave(cx: &mut Context<'_, '_>) -> Result<Flow> {
    let growth = cx.run.growths.pop().ok_or_else(Signal::invalid_bytecode)?;
    let Some(seed) = growth.seed.filter(|_| cx.run.faults.pending.is_none()) else {
        return Ok(Flow::Fail);
    };
    cx.run.cut_log(growth.marks.1);
    cx.outside
        .observer
        .iter_mut()
        .for_each(|observer| observer.rewind(growth.checkpoint));
    replay(cx, seed)
}
