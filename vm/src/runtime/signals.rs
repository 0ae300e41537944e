//! Raising, catching and unwinding.
//!
//! An instruction that raises leaves the signal in the run and fails. The compiler has made its `fail` a landing pad,
//! which catches the signal or ends in [`unwind`].

use rulemill_compiler::{Catches, Fault, Place};
use rulemill_values::{Slot, Type, Value};

use super::{Context, Exit, Flow, calls, frames};
use crate::link::LinkedCall;
use crate::run::{Callee, Destination, Role};
use crate::{Cause, Result, Signal, builtins};

/// Makes a handler's error the pending signal.
#[inline(always)]
pub fn raising(
    cx: &mut Context<'_, '_>,
    handler: impl FnOnce(&mut Context<'_, '_>) -> Result<Flow>,
) -> Result<Flow> {
    Ok(handler(cx).unwrap_or_else(|signal| raise(cx, signal)))
}

#[cold]
pub fn raise(cx: &mut Context<'_, '_>, mut signal: Signal) -> Flow {
    cx.origin()
        .into_iter()
        .for_each(|place| signal.passes(place));
    cx.run.signal = Some(signal);
    Flow::Fail
}

/// The error for a word that has no value, at the place near the instruction's source where that is written.
#[cold]
pub fn no_value(cx: &Context<'_, '_>, slot: Slot) -> Signal {
    let heap = &cx.vm.heap;
    // An operator's first operand stands before it.
    let from = cx
        .origin()
        .map(|place| place.series().at(place.index.saturating_sub(1) as usize));
    let written = from.and_then(|from| {
        (from.index..)
            .zip(heap.elements(from))
            .find_map(|(index, value)| match value {
                Value::Word(Type::Word, word) if word.slot == slot => Some((
                    word,
                    Place {
                        block: from.id.0,
                        index,
                    },
                )),
                _ => None,
            })
    });
    let Some((word, place)) = written else {
        return Signal::script("no-value", &[cx.written()]);
    };
    let mut signal = builtins::no_value(heap, word);
    signal.passes(place);
    signal
}

/// The error for an argument that a call refuses, or for an earlier cause.
#[cold]
pub fn bad_argument(cx: &Context<'_, '_>, call: &LinkedCall, value: Value) -> Signal {
    match call
        .arguments
        .iter()
        .find(|it| it.is_word && cx.vm.heap.words.get(it.slot) == Value::Unset)
    {
        Some(unset) => no_value(cx, unset.slot),
        None => bad_type(cx, value),
    }
}

#[cold]
pub fn bad_type(cx: &Context<'_, '_>, value: Value) -> Signal {
    Signal::script(
        "expect-arg",
        &[cx.written(), Value::Datatype(value.datatype())],
    )
}

#[cold]
pub fn fault(cx: &Context<'_, '_>, fault: Fault) -> Signal {
    let written = cx.written();
    match fault {
        Fault::NeedValue => Signal::script("need-value", &[written]),
        Fault::NoArgument => Signal::script("no-arg", &[written]),
        Fault::NoLeftOperand => Signal::script("no-op-arg", &[written]),
        Fault::Directive => Signal::script("bad-directive", &[written]).saying(format!(
            "the directive `{}` is not supported here",
            cx.vm.heap.excerpt(written, 40)
        )),
        Fault::HeadlessPath => {
            Signal::script("invalid-path", &[written]).saying("a path must begin with a word")
        }
        Fault::NoRefinement(step) => {
            let step = written
                .series_of(Type::Path)
                .and_then(|path| cx.vm.heap.element(path, step as usize));
            Signal::script("no-refine", &[written, step.unwrap_or(Value::None)])
        }
    }
}

/// Takes the pending signal's value, if it is one that is caught.
pub fn catch(
    cx: &mut Context<'_, '_>,
    catches: Catches,
    names: Slot,
    result: Slot,
) -> Result<Flow> {
    let signal = cx.run.signal.take().ok_or_else(Signal::invalid_bytecode)?;
    let heap = &mut cx.vm.realm.heap;
    let is_named = |name: Option<rulemill_values::Word>| {
        let is_it = |known| matches!((known, name), (Value::Word(_, known), Some(name)) if known.name == name.name);
        match heap.words.get(names) {
            Value::Unset => true,
            Value::Series(names) => heap.elements(names).any(is_it),
            one => is_it(one),
        }
    };
    let value = match (catches, &signal.cause) {
        (Catches::Break, &Cause::Break(value)) | (Catches::Return, &Cause::Return(value)) => value,
        (Catches::Continue, Cause::Continue) => Value::None,
        (Catches::Throw, &Cause::Throw(value, name)) if is_named(name) => value,
        (Catches::Error { all, quiet }, cause)
            if matches!(cause, Cause::Error(_)) || all && !matches!(cause, Cause::Limit(_)) =>
        {
            let raised = signal.into_raised()?;
            if quiet {
                Value::None
            } else {
                raised.into_value(heap)
            }
        }
        _ => {
            cx.run.signal = Some(signal);
            return Ok(Flow::Fail);
        }
    };
    cx.write(result, value);
    Ok(Flow::Next)
}

/// Notes that the pending signal has left a function that was compiled in place of its call.
pub fn passes(cx: &mut Context<'_, '_>, function: Slot) {
    let (function, origin) = (cx.vm.heap.words.get(function).id(), cx.origin());
    if let Some((signal, function)) = cx.run.signal.as_mut().zip(function) {
        signal.leaves(function);
        origin.into_iter().for_each(|place| signal.passes(place));
    }
}

/// Hands the pending signal to the caller of the running block. In rules, it ends the run.
pub fn unwind(cx: &mut Context<'_, '_>) -> Result<Flow> {
    let mut signal = cx.run.signal.take().ok_or_else(Signal::invalid_bytecode)?;
    let Some(Callee::Code { destination, role }) = cx.run.activations.last().map(|it| it.callee)
    else {
        return Err(signal);
    };
    cx.vm.heap.charge(4);
    frames::pop(cx.vm, cx.run);
    if let Role::Function(function) = role {
        if let Cause::Return(value) = signal.cause {
            return calls::deliver(cx, destination, value);
        }
        signal.leaves(function);
    }
    let Destination::Slot(_) = destination else {
        return Err(signal);
    };
    let origin = cx
        .vm
        .units
        .get(cx.run.unit)
        .and_then(|cached| cached.unit.origin(cx.run.pc));
    origin.into_iter().for_each(|place| signal.passes(place));
    cx.run.signal = Some(signal);
    frames::proceed(cx.vm, cx.run, false)
}

/// Ends the run with a signal.
#[cold]
pub fn abort(cx: &mut Context<'_, '_>, signal: Signal) -> Flow {
    cx.run.signal = Some(signal);
    Flow::Exit(Exit::Abort)
}
