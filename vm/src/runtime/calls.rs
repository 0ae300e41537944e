//! Calls of functions and of blocks, built-in or not.

use std::sync::Arc;

use rulemill_compiler::{Mode, Pending, PendingCall, Phase, Progress, shape_of};
use rulemill_values::{Heap, Id, Passing, Series, Slot, Type, TypeSet, Value};

use super::{Context, Exit, Flow, frames, signals};
use crate::builtins::{self, Arguments, Next};
use crate::link::{CodeKey, LinkedCall, LinkedContinuation};
use crate::run::{Callee, Destination, Role, Suspension};
use crate::{Result, Run, Signal, Vm, environment};

/// What entering a block costs, in steps.
const BLOCK_STEPS: usize = 8;

/// The types through which a built-in can come to a word, and so to a deferred capture.
const REACHES_WORDS: TypeSet = TypeSet::of(&[Type::Object, Type::Error, Type::Map])
    .union(TypeSet::ANY_BLOCK)
    .union(TypeSet::ANY_WORD)
    .union(TypeSet::ANY_FUNCTION);

/// Whether a value is of such a type, and is not a short block of other types.
#[inline(always)]
fn may_reach_words(heap: &Heap, value: Value) -> bool {
    let is_flat = |block| {
        heap.length(block) <= 8
            && !heap
                .elements(block)
                .any(|it| REACHES_WORDS.has(it.datatype()))
    };
    REACHES_WORDS.has(value.datatype())
        && heap.words.has_deferred()
        && !value.series_of(Type::Block).is_some_and(is_flat)
}

pub fn call_builtin(cx: &mut Context<'_, '_>, call: &LinkedCall, result: Slot) -> Result<Flow> {
    cx.before_write()?;
    if call.fast_path.is_some_and(|fast| {
        fast(
            &mut cx.vm.realm.heap,
            cx.outside.borrowed,
            &call.operands,
            result,
        )
    }) {
        return cx.after_write().map(|()| Flow::Next);
    }
    let mut arguments = Arguments::default();
    let mut switches = call.switches;
    while switches != 0 {
        arguments[switches.trailing_zeros() as usize] = Value::Logic(false);
        switches &= switches - 1;
    }
    let mut reaches_words = builtins::is_host(call.native);
    for argument in &call.arguments {
        let value = cx.read(argument.slot)?;
        if !argument.types.has(value.datatype()) {
            return Err(signals::bad_argument(cx, call, value));
        }
        reaches_words |= may_reach_words(&cx.vm.heap, value);
        arguments[usize::from(argument.place)] = value;
    }
    if reaches_words {
        cx.reader().materialize_captures()?;
    }
    if builtins::is_host(call.native) && cx.run.has_input {
        let at = cx.run.at;
        cx.vm.realm.position = cx.reader().index(at);
    }
    let next = builtins::call(&mut cx.vm.realm, call.native, &arguments);
    cx.after_write()?;
    let (block, role) = match next? {
        Next::Give(value) => {
            cx.write(result, value);
            return Ok(Flow::Next);
        }
        Next::Evaluate(block) => (block, Role::Plain),
        Next::Object(block, object) => (block, Role::Object(object)),
        Next::Collect(block, series) => {
            let flow = evaluate(cx, block, Mode::Do, Role::Collect, result)?;
            cx.vm.realm.collections.push(series);
            return Ok(flow);
        }
        Next::Parse(call) => return suspend(cx, Suspension::Parse(call), result),
        Next::Reenter => {
            return suspend(
                cx,
                Suspension::Reentrant(call.native, Box::new(arguments)),
                result,
            );
        }
    };
    evaluate(cx, block, Mode::Do, role, result)
}

fn suspend(cx: &mut Context<'_, '_>, suspension: Suspension, result: Slot) -> Result<Flow> {
    // Another run has an input of its own, which a deferred capture would be taken to be a part of.
    cx.reader().materialize_captures()?;
    cx.run.waiting = Some((suspension, result));
    Ok(Flow::Exit(Exit::Suspend))
}

/// Evaluates whatever a slot holds, if that is a block.
pub fn evaluate_value(
    cx: &mut Context<'_, '_>,
    slot: Slot,
    mode: Mode,
    result: Slot,
) -> Result<Flow> {
    let value = cx.read(slot)?;
    match value.series_of(if mode == Mode::Paren {
        Type::Paren
    } else {
        Type::Block
    }) {
        Some(block) => evaluate(cx, block, mode, Role::Plain, result),
        None if mode == Mode::Paren => Err(Signal::script("parse-rule", &[value])),
        None => {
            cx.write(result, value);
            Ok(Flow::Next)
        }
    }
}

fn evaluate(
    cx: &mut Context<'_, '_>,
    block: Series,
    mode: Mode,
    role: Role,
    result: Slot,
) -> Result<Flow> {
    let key = CodeKey {
        block,
        mode,
        handover: None,
        found: None,
    };
    enter_code(
        cx.vm,
        cx.run,
        key,
        &[],
        Callee::Code {
            destination: Destination::Slot(result),
            role,
        },
    )
}

/// Begins to run a block.
#[inline]
pub fn enter_code(
    vm: &mut Vm,
    run: &mut Run,
    key: CodeKey,
    operands: &[Value],
    callee: Callee,
) -> Result<Flow> {
    // A function's level is a few blocks, so that blocks which only `do` each other still reach the limit.
    if run.activations.len() / 8 > vm.max_depth {
        return Err(Signal::stack_overflow());
    }
    vm.heap.charge(BLOCK_STEPS);
    let unit = vm.code_for(key, operands)?;
    frames::push(run, callee, run.saved.len());
    frames::enter(vm, run, unit)?;
    hand_over(vm, run, operands);
    Ok(Flow::Jump)
}

/// Puts operands in the first temporaries of the unit that has just been entered.
#[inline]
fn hand_over(vm: &mut Vm, run: &Run, operands: &[Value]) {
    let temporaries = vm
        .units
        .get(run.unit)
        .map_or(&[][..], |cached| &cached.unit.temporaries);
    temporaries
        .iter()
        .zip(operands)
        .for_each(|(&slot, &value)| vm.realm.heap.words.set(slot, value));
}

pub fn call_function(cx: &mut Context<'_, '_>, call: &LinkedCall, result: Slot) -> Result<Flow> {
    // The callee's words are about to be saved, out of the sight of anything that would materialize them.
    cx.reader().materialize_captures()?;
    let heap = &cx.vm.realm.heap;
    let found = heap
        .words
        .get(call.function)
        .id()
        .and_then(|id| Some((id, heap.function(id)?)));
    let (id, function) = found.ok_or_else(Signal::invalid_bytecode)?;
    let base = cx.run.saved.len();
    cx.run.saved.extend(
        function
            .parameters
            .iter()
            .map(|parameter| unused(parameter.passing)),
    );
    for argument in &call.arguments {
        let (place, value) = (usize::from(argument.place), heap.words.get(argument.slot));
        let is_accepted = function
            .parameters
            .get(place)
            .is_some_and(|it| it.types.has(value.datatype()));
        if !is_accepted || argument.is_word && !value.is_ready() {
            cx.run.saved.truncate(base);
            return Err(signals::bad_argument(cx, call, value));
        }
        cx.run.saved[base + place] = value;
    }
    enter_function(cx.vm, cx.run, id, base, Destination::Slot(result))
}

/// What a parameter holds if the call gives it nothing.
fn unused(passing: Passing) -> Value {
    if passing == Passing::Refinement {
        Value::Logic(false)
    } else {
        Value::None
    }
}

/// Begins a function whose words' new values are saved from `base` on.
#[inline]
fn enter_function(
    vm: &mut Vm,
    run: &mut Run,
    id: Id,
    base: usize,
    destination: Destination,
) -> Result<Flow> {
    let body = vm
        .heap
        .function(id)
        .map(|function| function.body)
        .filter(|_| vm.depth < vm.max_depth);
    let Some(block) = body else {
        run.saved.truncate(base);
        return Err(Signal::stack_overflow());
    };
    // The body is compiled for the words as the call has bound them.
    frames::exchange_words(&mut vm.realm.heap, id, &mut run.saved[base..]);
    let unit = vm
        .code_for(
            CodeKey {
                block,
                mode: Mode::Body,
                handover: None,
                found: None,
            },
            &[],
        )
        .inspect_err(|_| {
            frames::exchange_words(&mut vm.realm.heap, id, &mut run.saved[base..]);
            run.saved.truncate(base);
        })?;
    vm.depth += 1;
    frames::push(
        run,
        Callee::Code {
            destination,
            role: Role::Function(id),
        },
        base,
    );
    frames::enter(vm, run, unit).map(|()| Flow::Jump)
}

/// Begins a call with as many of the arguments as the function takes, and no refinement.
pub fn apply(
    vm: &mut Vm,
    run: &mut Run,
    function: Value,
    arguments: &[Value],
    destination: Destination,
) -> Result<Flow> {
    let parameters = environment(&vm.heap, None).parameters(function);
    let required = parameters
        .iter()
        .take_while(|parameter| parameter.passing != Passing::Refinement)
        .count();
    let arguments = arguments
        .get(..required)
        .ok_or_else(|| Signal::script("no-arg", &[function]))?;
    if let Some((_, value)) = parameters
        .iter()
        .zip(arguments)
        .find(|(it, value)| !it.types.has(value.datatype()))
    {
        return Err(Signal::script(
            "expect-arg",
            &[function, Value::Datatype(value.datatype())],
        ));
    }
    if let Value::Function(id) | Value::Op(id) = function {
        let base = run.saved.len();
        run.saved.extend(
            arguments
                .iter()
                .copied()
                .chain(parameters[required..].iter().map(|it| unused(it.passing))),
        );
        return enter_function(vm, run, id, base, destination);
    }
    // A built-in may be one that only the compiler knows, so this is code that has just read the last argument.
    let call = PendingCall {
        index: 0,
        callee: 1,
        shape: shape_of(&vm.heap, &function),
        is_infix: false,
        order: (0..required as u16).collect(),
        refinements: Vec::new(),
    };
    let progress = Arc::new(Progress {
        phase: Phase::Complete,
        pending: vec![Pending::Call(call)],
    });
    let operands = [&[Value::Unset, function], arguments].concat();
    let block = Series {
        datatype: Type::Block,
        id: Heap::GLOBAL_CONTEXT,
        index: 0,
    };
    let key = CodeKey {
        block,
        mode: Mode::Do,
        handover: Some((progress, operands.len())),
        found: None,
    };
    enter_code(
        vm,
        run,
        key,
        &operands,
        Callee::Code {
            destination,
            role: Role::Plain,
        },
    )
}

/// Goes on in code that is compiled for the words as they now are.
pub fn deoptimize(
    cx: &mut Context<'_, '_>,
    continuation: &LinkedContinuation,
    result: Slot,
) -> Result<Flow> {
    let heap = &cx.vm.realm.heap;
    let mut operands = std::mem::take(&mut cx.run.handed_over);
    operands.clear();
    operands.extend(
        continuation
            .operands
            .iter()
            .map(|&slot| heap.words.get(slot)),
    );
    let rest = if continuation.progress.phase == Phase::Loaded {
        cx.run.path_rest
    } else {
        0
    };
    let key = CodeKey {
        block: continuation.rest,
        mode: continuation.mode,
        handover: Some((Arc::clone(&continuation.progress), operands.len())),
        found: continuation
            .probe
            .map(|slot| (shape_of(heap, heap.words.peek(slot)), rest)),
    };
    let flow = if continuation.is_last
        && matches!(
            cx.run.activations.last().map(|it| it.callee),
            Some(Callee::Code { .. })
        ) {
        let unit = cx.vm.code_for(key, &operands)?;
        frames::restore_temporaries(cx.vm, cx.run);
        frames::enter(cx.vm, cx.run, unit)?;
        hand_over(cx.vm, cx.run, &operands);
        Flow::Jump
    } else {
        enter_code(
            cx.vm,
            cx.run,
            key,
            &operands,
            Callee::Code {
                destination: Destination::Slot(result),
                role: Role::Plain,
            },
        )?
    };
    cx.run.handed_over = operands;
    Ok(flow)
}

/// Returns a value from the block that is running.
pub fn finish(cx: &mut Context<'_, '_>, value: Value) -> Result<Flow> {
    let Some((Callee::Code { destination, .. }, own)) = frames::pop(cx.vm, cx.run) else {
        return Err(Signal::invalid_bytecode());
    };
    deliver(cx, destination, own.unwrap_or(value))
}

pub fn deliver(cx: &mut Context<'_, '_>, destination: Destination, value: Value) -> Result<Flow> {
    match destination {
        Destination::Slot(slot) => cx.write(slot, value),
        Destination::Tracer if value.is_true() => {}
        Destination::Tracer => return super::rules::conclude(cx, false),
        Destination::Result => {
            cx.run.result = value;
            return Ok(Flow::Exit(Exit::Finished));
        }
    }
    frames::proceed(cx.vm, cx.run, true)
}
