//! The handlers that are called from the dispatch loop, and not written in it.
//!
//! Those are the instructions that run too seldom to earn a place there, or that do enough to pay for a call. A few
//! that the loop does itself come here when they need more room, or for anything but their everyday operands.

use rulemill_compiler::{Count, Op};
use rulemill_values::{Capture, Type, TypeSet, Value};

use crate::results::Kind;
use crate::run::NOT_A_POSITION;
use crate::runtime::edit::Extent;
use crate::runtime::signals::raising;
use crate::runtime::{
    Context, Flow, actions, calls, edit, events, expect, growth, loops, matching, memo,
};
use crate::runtime::{results, rules, signals, sweep};
use crate::{Borrowed, Result, Signal, builtins};

/// The further fuel that an instruction takes when it is done here.
const COST: isize = 2;

/// Does the instruction that the run stands at, whose linked form is `op`.
#[inline(never)]
pub(super) fn perform(cx: &mut Context<'_, '_>, op: &Op) -> Flow {
    cx.run.fuel -= COST;
    cx.run.is_dirty = true;
    let flow = handle(cx, op).unwrap_or_else(|signal| signals::abort(cx, signal));
    if cx.vm.is_due() && cx.run.fuel > 0 {
        cx.run.granted -= std::mem::take(&mut cx.run.fuel);
    }
    flow
}

#[inline(always)]
fn handle(cx: &mut Context<'_, '_>, op: &Op) -> Result<Flow> {
    let (at, unit) = (cx.run.at, cx.unit);
    match *op {
        Op::Jump {} => {}
        Op::Value {
            cased,
            quoted,
            value,
        } => {
            let value = cx.read(value.slot())?;
            return Ok(matching::match_value(cx, value, cased, quoted));
        }
        Op::Scan { types } => return Ok(matching::scan(cx, TypeSet(types))),
        Op::Search { thru, needles, .. } => return Ok(memo::search(cx, thru, needles)),
        Op::NotAfter { second_last, last } => {
            return Ok((at > 0
                || matching::may_begin(&cx.vm.heap, [second_last, last], cx.outside.before))
            .into());
        }
        Op::Choice {} => cx.run.choices.push(at),
        Op::Commit {} => return Ok(cx.run.choices.pop().is_some().into()),
        Op::Backtrack {} => cx.run.at = cx.run.choices.pop().unwrap_or(at),
        Op::Found { start } => cx.run.memo.found = *cx.register(start),
        Op::LoopStop {} => cx.run.is_stopping = true,
        Op::SkipWord { count, .. } | Op::LoopWord { count, .. } => {
            return Err(matching::bad_count(cx, [Count::Slot(count.slot().0); 2]));
        }
        Op::LoopEnter { bounds, .. } => {
            let bounds = unit.program.bounds[bounds.index()];
            return Err(matching::bad_count(cx, [bounds.min, bounds.max]));
        }

        Op::Call { frame, entry } => return rules::call(cx, frame, entry),
        Op::CallWord { cased, word } => return matching::call_word(cx, word.slot(), cased),
        Op::Recompile {
            start,
            log,
            extent,
            cased,
            place,
        } => {
            return rules::recompile(cx, place, extent, cased, [start, log]);
        }
        Op::Rewind {} => rules::rewind(cx),
        Op::Guard {} => {
            let epoch = cx.vm.units.revalidate(cx.run.unit, &mut cx.vm.realm.heap);
            cx.run.epoch = epoch.unwrap_or(cx.run.epoch);
            return Ok(epoch.is_some().into());
        }
        Op::Shape { rest, value, shape } => {
            return Ok(actions::has_shape(cx, value.slot(), shape, rest).into());
        }

        Op::SetWord { start, word } => {
            let start = *cx.register(start);
            let element = if start < at {
                cx.reader().element(start)
            } else {
                Value::None
            };
            cx.vm.heap.words.capture(word.slot(), element);
        }
        Op::Seek { word } => {
            let mark = match cx.vm.heap.words.get(word.slot()) {
                mark @ Value::Mark(_) => mark,
                _ => cx.read(word.slot())?,
            };
            cx.run.at = cx.reader().position_of(mark)?;
        }
        Op::Remember { word } => {
            let (collector, mut reader) = cx.collector();
            collector.remember(&mut reader, word.slot())?;
        }

        Op::CollectOpen {} => {
            cx.run.collector.make_room(&cx.vm.heap)?;
            cx.run.collector.open();
        }
        Op::CollectClose {} => keeping(cx, |collector, reader| collector.close_diverted(reader))?,
        Op::GatherOpen { how, word } => keeping(cx, |collector, reader| {
            collector.begin_gathering(reader, how, word.slot())
        })?,
        Op::GatherClose { word } => keeping(cx, |collector, reader| {
            collector.end_gathering(reader, word.slot())
        })?,
        Op::Keep { start, how } => {
            let span = *cx.register(start)..at;
            keeping(cx, |collector, reader| {
                collector.keep_span(reader, span, Some(how))
            })?;
        }
        Op::KeepCopy { start, word } => {
            let capture = Capture::between(*cx.register(start), at);
            cx.vm
                .heap
                .words
                .capture(word.slot(), Value::Capture(capture));
            // The caller of `parse` can tell whether the word and the kept value are one series.
            match cx.run.input.series {
                Some(_) => keeping(cx, |collector, reader| {
                    reader
                        .read(word.slot())
                        .and_then(|copy| collector.keep(reader.heap, copy))
                })?,
                None => keeping(cx, |collector, reader| {
                    collector.keep_span(reader, capture.range(), None)
                })?,
            }
        }
        Op::KeepValue { pick, value } => {
            let value = cx.read(value.slot())?;
            keeping(cx, |collector, reader| {
                collector.keep_value(reader.heap, value, pick)
            })?;
        }

        Op::LogCut { log } | Op::LogIdle { log, .. } => {
            let mark = cx.log_mark(log);
            cx.run.cut_log(mark);
        }
        Op::LogDrop { log } => {
            let mark = cx.log_mark(log);
            cx.run.log.push_marker(Kind::Gap, mark);
        }
        Op::LogHoist { log } => {
            let mark = cx.log_mark(log);
            *cx.register(log) = NOT_A_POSITION | cx.run.log.hoist(&cx.vm.heap, mark)?;
        }
        Op::LogOpen {} => {
            cx.run.log.make_room(&cx.vm.heap, 1)?;
            cx.run.log.push_marker(Kind::Open, cx.run.log.length());
        }
        Op::Yield {
            start,
            log,
            how,
            field,
        } => {
            return results::placing(cx, start, log, field)
                .and_then(|placing| results::convert(cx, how, placing));
        }
        Op::YieldRecord {
            start,
            log,
            field,
            shape,
        } => {
            let placing = results::placing(cx, start, log, field)?;
            cx.run.log.push_record(shape, placing);
        }
        Op::YieldValue {
            start,
            log,
            field,
            value,
        } => {
            let (placing, value) = (
                results::placing(cx, start, log, field)?,
                cx.read(value.slot())?,
            );
            cx.run.log.push_value(&cx.vm.heap, value, placing);
        }
        Op::LoadField { word, field } => results::load_field(cx, word.slot(), field)?,
        Op::FieldValue { cased, field } => return results::match_field(cx, field, cased),

        Op::Growing { cased, place } => {
            return Ok(growth::here(cx.run)
                .any(|it| it.rule == (place, cased))
                .into());
        }
        Op::Seed { cased, place } => return growth::use_seed(cx, (place, cased)),
        Op::GrowEnter {
            cased,
            always,
            place,
        } => growth::enter(cx, (place, cased), always),
        Op::Grow {} => return growth::grow(cx),
        Op::GrowLeave {} => return growth::leave(cx),

        Op::GiveUp { message } => return expect::give_up(cx, message.slot()),
        Op::LookAhead { begins: true } => cx.run.faults.lookaheads += 1,
        Op::LookAhead { begins: false } => {
            cx.run.faults.lookaheads = cx.run.faults.lookaheads.saturating_sub(1)
        }
        Op::Recover {} => return expect::recover(cx),
        Op::Relapse {} => return Ok(expect::relapse(cx)),

        Op::Enter {} => return rules::enter_series(cx),
        Op::Leave { matched } => rules::leave_series(cx, matched)?,
        Op::Edit {
            start,
            kind,
            only,
            value,
        } => edit::edit(cx, Extent::From(start), kind, value.slot(), only)?,
        Op::EditAt {
            kind,
            only,
            mark,
            value,
        } => edit::edit(cx, Extent::Mark(mark.slot()), kind, value.slot(), only)?,
        Op::Sweep {
            kind,
            needles,
            value,
        } => sweep::sweep(cx, kind, value.slot(), needles)?,
        Op::Trap { trap, place } => return Err(matching::trap(cx, trap, Some(place))),
        Op::Event { event, place } => return events::event(cx, event, place),

        Op::Move { result, value } => {
            let value = cx.read(value.slot())?;
            cx.write(result.slot(), value);
        }
        Op::Assign { result, value } => {
            return raising(cx, |cx| actions::assign(cx, result.slot(), value));
        }
        Op::Binary {
            operator,
            result,
            left,
            right,
        } => {
            return raising(cx, |cx| {
                actions::compute(cx, operator, result.slot(), [left, right])
            });
        }
        Op::Case { value, case } => return actions::case(cx, value.slot(), case.slot()),
        Op::Check { value, types } => {
            return raising(cx, |cx| actions::check(cx, value.slot(), TypeSet(types)));
        }
        Op::Path {
            calls,
            result,
            steps,
        } => {
            return raising(cx, |cx| {
                actions::get_path(cx, &unit.lists[steps.index()], calls, result.slot())
            });
        }
        Op::SetPath { steps, value } => {
            return raising(cx, |cx| {
                actions::set_path(cx, &unit.lists[steps.index()], value)
            });
        }
        Op::SetNamed {
            object,
            word,
            value,
        } => {
            return raising(cx, |cx| {
                actions::set_named(cx, object.slot(), word.slot(), value)
            });
        }
        Op::NewBlock { room, result } => {
            let block = cx.vm.heap.add_empty(Type::Block, room.into());
            cx.write(result.slot(), block.into());
        }
        Op::Append { block, value } => {
            return raising(cx, |cx| actions::append(cx, block.slot(), value));
        }
        Op::NewObject { result, spec } => {
            let spec = cx
                .read(spec.slot())?
                .series_of(Type::Block)
                .ok_or_else(Signal::invalid_bytecode)?;
            let object = builtins::new_object(&mut cx.vm.heap, None, spec)?;
            cx.write(result.slot(), Value::Object(object));
        }
        Op::Each { rest, words } => return Ok(loops::each(cx, rest.slot(), words.slot())),
        Op::RemoveTaken { rest, start } => loops::remove_taken(cx, rest.slot(), start.slot())?,
        Op::Forall {
            step,
            result,
            word,
            start,
        } => {
            return raising(cx, |cx| {
                loops::forall(cx, word.slot(), start.slot(), step, result.slot())
            });
        }
        Op::CallBuiltin { result, call } => {
            return raising(cx, |cx| {
                calls::call_builtin(cx, &unit.calls[call.index()], result.slot())
            });
        }
        Op::CallFunction { result, call } => {
            return raising(cx, |cx| {
                calls::call_function(cx, &unit.calls[call.index()], result.slot())
            });
        }
        Op::Evaluate {
            mode,
            result,
            block,
        } => {
            return raising(cx, |cx| {
                calls::evaluate_value(cx, block.slot(), mode, result.slot())
            });
        }
        Op::Deoptimize {
            result,
            continuation,
        } => {
            return raising(cx, |cx| {
                calls::deoptimize(cx, &unit.continuations[continuation.index()], result.slot())
            });
        }
        Op::Finish { value } => {
            return cx
                .read(value.slot())
                .and_then(|value| calls::finish(cx, value));
        }
        Op::Raise { fault } => return raising(cx, |cx| Err(signals::fault(cx, fault))),
        Op::Catch {
            catches,
            result,
            names,
        } => return signals::catch(cx, catches, names.slot(), result.slot()),
        Op::Passes { function } => signals::passes(cx, function.slot()),
        Op::Unwind {} => return signals::unwind(cx),

        Op::CutPosition {
            target,
            anchor,
            offset,
        } => {
            let (text, fields) = (cx.outside.borrowed.bytes(), &mut cx.run.fields);
            let field = fields
                .split
                .at_position(text, anchor, offset, &mut cx.run.at);
            *fields
                .targets
                .get_mut(usize::from(target))
                .ok_or_else(Signal::invalid_bytecode)? = field;
            cx.run.fuel -= (text.len().min(offset as usize) / 8) as isize;
        }
        Op::Field { step } => {
            let (Borrowed::Text(text), Some(layout)) = (cx.outside.borrowed, &unit.program.layout)
            else {
                return Err(Signal::invalid_bytecode());
            };
            cx.vm.heap.charge(text.len().saturating_sub(at) / 8);
            cx.run.fields.step(
                unit.program.field_steps[step.index()],
                layout,
                cx.outside.extensions,
                text,
                &mut cx.run.at,
            )?;
        }
        // The rest are the dispatch loop's own, and come here only on an input that they were not compiled for.
        _ => return Err(Signal::invalid_bytecode()),
    }
    Ok(Flow::Next)
}

/// Does work on what is kept, which may go into any series.
#[inline(always)]
fn keeping(
    cx: &mut Context<'_, '_>,
    work: impl FnOnce(&mut crate::results::Collector, &mut crate::input::Reader<'_>) -> Result<()>,
) -> Result<()> {
    if cx.run.collector.diverted > 0 {
        cx.before_write()?;
    }
    let (collector, mut reader) = cx.collector();
    work(collector, &mut reader)
}
