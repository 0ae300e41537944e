//! `expect` and `recover`.

use rulemill_values::{Slot, Style};

use super::{Context, Flow};
use crate::Result;
use crate::results::{Fault, Kind};

pub fn give_up(cx: &mut Context<'_, '_>, message: Slot) -> Result<Flow> {
    if cx.run.faults.lookaheads == 0 && cx.run.faults.pending.is_none() {
        let (message, at) = (cx.read(message)?, cx.run.at);
        let message = cx.vm.heap.write_value(message, Style::FORM)?;
        let index = cx.reader().outermost_index(at);
        cx.run.faults.pending = Some(Fault {
            message,
            index,
            place: cx.origin(),
            at,
            logged: 0,
        });
    }
    Ok(Flow::Fail)
}

pub fn recover(cx: &mut Context<'_, '_>) -> Result<Flow> {
    let Some(fault) = cx.run.faults.pending.take() else {
        return Ok(Flow::Fail);
    };
    // The gap gives the error a place in the log, so that a cut can tell whether it came before or after a mark.
    let logged = cx.run.log.length();
    cx.run.log.make_room(&cx.vm.heap, 1)?;
    cx.run.log.push_marker(Kind::Gap, logged);
    cx.run.log.pin();
    cx.run.at = fault.at;
    cx.run.faults.recorded.push(Fault { logged, ..fault });
    Ok(Flow::Next)
}

/// The rule that was to find a way on has failed. If it gave up itself, its own error passes outward.
pub fn relapse(cx: &mut Context<'_, '_>) -> Flow {
    let faults = &mut cx.run.faults;
    faults.pending = faults.pending.take().or_else(|| faults.recorded.pop());
    Flow::Fail
}
