//! What the events of an instrumented program do: trace, inform an observer, and roll back.

use rulemill_compiler::{Event, Place};

use super::{Context, Flow, calls, rules};
use crate::Result;
use crate::run::Destination;
use crate::trace::{self, Moment};

pub fn event(cx: &mut Context<'_, '_>, event: Event, place: Place) -> Result<Flow> {
    // The instruction has taken three steps already.
    cx.vm.heap.charge(Moment::COST as usize - 3);
    cx.run.collector.roll_back(&mut cx.vm.realm.heap, event);
    if let Event::Match(matched) | Event::End(matched) | Event::Pop { matched, .. } = event {
        cx.run.tracing.last_match = matched;
    }
    if event == (Event::Push { block: true }) {
        cx.run.tracing.blocks.push(place);
    }
    let flow = report(cx, event, place);
    if let Event::Pop { block: true, .. } = event {
        cx.run.tracing.blocks.pop();
    }
    flow
}

fn report(cx: &mut Context<'_, '_>, event: Event, place: Place) -> Result<Flow> {
    let (matched, at) = (cx.run.tracing.last_match, cx.run.at);
    if let Some((callback, name)) = cx.run.tracing.callback.zip(trace::name(event)) {
        cx.materialize()?;
        let input = cx.reader().series_at(at)?;
        let (heap, blocks) = (&mut cx.vm.realm.heap, &cx.run.tracing.blocks);
        heap.charge(blocks.len());
        let stack = heap.add_block(blocks.iter().map(|block| block.series().into()).collect());
        let arguments = [
            heap.word(name),
            matched.into(),
            place.series().into(),
            input.into(),
            stack,
        ];
        return calls::apply(cx.vm, cx.run, callback, &arguments, Destination::Tracer);
    }
    let Some(observer) = &cx.outside.observer else {
        return Ok(Flow::Next);
    };
    cx.vm.heap.reserve_beside(observer.footprint())?;
    let index = cx.reader().outermost_index(at);
    let (heap, input) = (&cx.vm.heap, cx.run.input.series.ok_or(cx.outside.borrowed));
    let moment = Moment {
        event,
        place,
        matched,
        index,
        depth: cx.run.tracing.blocks.len(),
        steps: heap.work() + cx.run.uncharged(),
        heap,
        input,
        at,
    };
    if cx
        .outside
        .observer
        .as_mut()
        .is_none_or(|observer| observer.observe(&moment))
    {
        Ok(Flow::Next)
    } else {
        rules::conclude(cx, false)
    }
}
