//! The driver: sends the dispatch loop on, looks at the limits, and runs the calls of `parse` that actions make.

use std::sync::Arc;

use rulemill_compiler::{Entry, InputKind, Instrument, Request};
use rulemill_values::Value;

use super::dispatch::dispatch;
use crate::results::build;
use crate::run::Suspension;
use crate::runtime::{Context, Exit, Flow, frames, rules, signals};
use crate::{Borrowed, Outside, ParseCall, Result, Run, Signal, Start, Vm, builtins};

/// What each stop of the dispatch loop costs, in steps.
const EXIT_STEPS: usize = 8;

/// A call of fewer steps is done again, which costs less than a place in the table of memos.
const WORTH_REMEMBERING: u64 = 48;

/// An input shorter than this may be parsed before optimizing would have finished.
const SHORT_INPUT: usize = 512;

/// A waiting parse holds a few kilobytes, so it counts as this many levels of depth.
const PARSE_DEPTH: usize = 100;

/// Takes a run to its end. `exit` is why the dispatch loop last stopped.
pub(super) fn drive(
    vm: &mut Vm,
    root: &mut Run,
    outside: &mut Outside<'_>,
    mut exit: Exit,
) -> Result<()> {
    let mut nested: Vec<Box<Run>> = Vec::new();
    let mut nothing = Outside::new(Borrowed::Bytes(&[]));
    root.is_dirty = true;
    loop {
        let checked = match exit {
            Exit::Pause if vm.is_due() => {
                vm.checkpoint(nested.iter().map(|run| &**run).chain([&*root]))
            }
            _ => Ok(()),
        };
        let step = match nested.last_mut() {
            Some(run) => advance(vm, run, &mut nothing, checked.map(|()| exit)),
            None => advance(vm, root, outside, checked.map(|()| exit)),
        };
        let reply = match step {
            Progress::Stopped(next) => {
                exit = next;
                continue;
            }
            Progress::Parse(call) => match begin_parse(vm, call) {
                Ok(run) => {
                    nested.push(run);
                    exit = Exit::Pause;
                    continue;
                }
                Err(signal) => Err(signal),
            },
            Progress::Replied(reply) => reply,
            Progress::Ended(outcome) => match nested.pop() {
                Some(run) => end_parse(vm, run, outcome),
                None => return outcome,
            },
        };
        exit = match nested.last_mut() {
            Some(run) => resume(vm, run, &mut nothing, reply),
            None => resume(vm, root, outside, reply),
        };
    }
}

/// Runs from where the run stands, for about `fuel` steps at most.
#[inline(always)]
pub(super) fn execute(vm: &mut Vm, run: &mut Run, outside: &mut Outside<'_>, fuel: isize) -> Exit {
    #[cfg(feature = "jit")]
    if !vm.only_interprets() {
        return super::engines::alternate(vm, run, outside, fuel);
    }
    dispatch(vm, run, outside, fuel)
}

/// What the innermost run has come to.
enum Progress {
    Stopped(Exit),
    /// It waits for a call of `parse`.
    Parse(ParseCall),
    /// What it waited for has ended.
    Replied(Result<Value>),
    Ended(Result<()>),
}

fn advance(vm: &mut Vm, run: &mut Run, outside: &mut Outside<'_>, exit: Result<Exit>) -> Progress {
    vm.heap.charge(EXIT_STEPS);
    match exit {
        Ok(Exit::Pause) => {
            if vm.heap.work() >= run.memo.threshold {
                run.start_memoizing(if vm.hooks.memoize {
                    0
                } else {
                    WORTH_REMEMBERING * vm.event_factor(run.root)
                });
            }
            let fuel = vm
                .next_check
                .min(run.memo.threshold)
                .saturating_sub(vm.heap.work())
                .max(1) as isize;
            Progress::Stopped(execute(vm, run, outside, fuel))
        }
        Ok(Exit::Halt(matched)) => {
            Progress::Stopped(handle(vm, run, outside, |cx| rules::halt(cx, matched)))
        }
        Ok(Exit::Edited) => Progress::Stopped(handle(vm, run, outside, |cx| {
            cx.after_write().map(|()| Flow::Jump)
        })),
        Ok(Exit::Finished) => Progress::Ended(Ok(())),
        Ok(Exit::Starved) => {
            run.is_starved = true;
            Progress::Ended(Ok(()))
        }
        Ok(Exit::Suspend) => match (
            run.waiting.as_ref().map(|waiting| &waiting.0),
            vm.hooks.parse,
        ) {
            (Some(&Suspension::Parse(call)), None) => Progress::Parse(call),
            (Some(&Suspension::Parse(call)), Some(stand_in)) => {
                Progress::Replied(vm.reenter(|vm| stand_in(vm, call)))
            }
            (Some(Suspension::Reentrant(native, arguments)), _) => {
                Progress::Replied(vm.reenter(|vm| builtins::call_reentrant(vm, *native, arguments)))
            }
            (None, _) => Progress::Replied(Err(Signal::invalid_bytecode())),
        },
        Ok(Exit::Abort) => {
            let signal = run.signal.take().unwrap_or_else(Signal::invalid_bytecode);
            Progress::Ended(Err(abandon(vm, run, outside, signal)))
        }
        Err(signal) => Progress::Ended(Err(abandon(vm, run, outside, signal))),
    }
}

/// Runs a handler from outside the dispatch loop, and says what that loop would have stopped for.
fn handle(
    vm: &mut Vm,
    run: &mut Run,
    outside: &mut Outside<'_>,
    handler: impl FnOnce(&mut Context<'_, '_>) -> Result<Flow>,
) -> Exit {
    let Some(unit) = vm
        .units
        .get(run.unit)
        .map(|cached| Arc::clone(&cached.unit))
    else {
        return Exit::Abort;
    };
    let cx = &mut Context {
        vm,
        run,
        unit: &unit,
        outside,
    };
    let flow = handler(cx).and_then(|flow| match flow {
        Flow::Next | Flow::Fail => frames::proceed(cx.vm, cx.run, flow == Flow::Next),
        _ => Ok(flow),
    });
    match flow.unwrap_or_else(|signal| signals::abort(cx, signal)) {
        Flow::Exit(exit) => exit,
        _ => Exit::Pause,
    }
}

/// Gives a run the result that it was waiting for.
fn resume(vm: &mut Vm, run: &mut Run, outside: &mut Outside<'_>, reply: Result<Value>) -> Exit {
    handle(vm, run, outside, |cx| {
        let (_, result) = cx.run.waiting.take().ok_or_else(Signal::invalid_bytecode)?;
        cx.after_write()?;
        signals::raising(cx, |cx| {
            reply
                .map(|value| cx.write(result, value))
                .map(|()| Flow::Next)
        })
    })
}

/// Leaves all that a run has entered, and adds to the signal where it had come to.
#[cold]
fn abandon(vm: &mut Vm, run: &mut Run, outside: &mut Outside<'_>, mut signal: Signal) -> Signal {
    let mut rule = None;
    loop {
        let unit = vm.units.get(run.unit).map(|cached| &cached.unit);
        let origin = unit.and_then(|unit| unit.origin(run.pc));
        origin.into_iter().for_each(|place| signal.passes(place));
        rule = rule.or(origin.filter(|_| unit.is_some_and(|unit| unit.request.is_some())));
        match frames::pop(vm, run) {
            Some((
                crate::run::Callee::Code {
                    role: crate::run::Role::Function(function),
                    ..
                },
                _,
            )) => signal.leaves(function),
            Some(_) => {}
            None => break,
        }
    }
    if run.has_input {
        let mut reader = crate::input::Reader {
            heap: &mut vm.realm.heap,
            input: &mut run.input,
            borrowed: outside.borrowed,
        };
        // Code that catches the signal may read the words. If memory has run out, nothing catches it.
        if reader.input.series.is_some() && reader.materialize_captures().is_err() {
            reader.heap.words.drop_deferred();
        }
        signal.parsing = Some((rule, reader.outermost_index(run.at)));
    }
    signal
}

/// A run for a call of `parse`.
fn begin_parse(vm: &mut Vm, call: ParseCall) -> Result<Box<Run>> {
    if vm.depth >= vm.max_depth {
        return Err(Signal::stack_overflow());
    }
    let (kind, length) = (
        InputKind::of(call.input.datatype),
        vm.heap.length(call.input),
    );
    vm.allow_input(length);
    let instrument = Instrument {
        trace: vm.hooks.instrument.trace || call.callback.is_some(),
        ..vm.hooks.instrument
    };
    let (cased, passes) = (call.cased, vm.hooks.passes);
    let request = Request {
        rules: call.rules,
        entry: Entry::Root,
        kind,
        cased,
        instrument,
        passes,
        shallow: false,
    };
    let unit = if length < SHORT_INPUT && !call.yields {
        Vm::quick_unit_for
    } else {
        Vm::unit_for
    }(vm, request, Some(call.input.id))?;
    let mut run = vm.spare_runs.pop().unwrap_or_default();
    let start = Start {
        unit,
        series: Some(call.input),
        limit: call.limit.unwrap_or(usize::MAX),
        rollback: false,
    };
    vm.begin(&mut run, start, length)?;
    frames::enter(vm, &mut run, unit)?;
    run.tracing.callback = call.callback;
    run.returns_results = call.yields;
    run.captured_before = vm.heap.words.captured().len();
    vm.depth += PARSE_DEPTH;
    Ok(run)
}

/// What a call of `parse` returns.
fn end_parse(vm: &mut Vm, mut run: Box<Run>, outcome: Result<()>) -> Result<Value> {
    vm.depth -= PARSE_DEPTH;
    // A tracer may have stopped it anywhere.
    while frames::pop(vm, &mut run).is_some() {}
    frames::restore_temporaries(vm, &mut run);
    // What it assigned is an action's doing to the run round it, and so stays for the next.
    vm.heap.words.forget_captured(run.captured_before);
    let result = outcome.and_then(|()| match run.collected() {
        _ if run.returns_results => results(vm, &run),
        Some(log) => Ok(build(&mut vm.heap, log)),
        None => Ok(run.at_tail.into()),
    });
    vm.recycle(run);
    result
}

/// The block of a run's results, or none if it did not match.
fn results(vm: &mut Vm, run: &Run) -> Result<Value> {
    if !run.at_tail {
        return Ok(Value::None);
    }
    let (mut parts, heap) = (run.log.results(), &mut vm.realm.heap);
    let indexes = std::iter::from_fn(|| parts.take(&run.log));
    let values = indexes
        .map(|index| run.log.build(index, Borrowed::Bytes(&[]), heap, None))
        .collect();
    heap.reserve(0)?;
    Ok(heap.add_block(values))
}
