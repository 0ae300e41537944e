//! The instructions of actions that assign, compute and follow paths.

use rulemill_compiler::{DATA_SHAPE, NO_OPERATOR_SHAPE, Operand, Operator, Var, shape_of};
use rulemill_values::{Slot, Type, TypeSet, Value};

use super::{Context, Flow, signals};
use crate::builtins::{self, path};
use crate::{Result, Signal};

/// The value of an operand that may be a word, which must then have one.
#[inline(always)]
fn operand(cx: &mut Context<'_, '_>, var: Var) -> Result<Value> {
    match cx.read(var.slot())? {
        Value::Unset if is_word(cx, var) => Err(signals::no_value(cx, var.slot())),
        value => Ok(value),
    }
}

/// Whether a linked operand of the instruction was a word.
#[cold]
fn is_word(cx: &Context<'_, '_>, linked: Var) -> bool {
    let mut found = false;
    if let Some(mut op) = cx
        .unit
        .program
        .code
        .get(cx.run.pc as usize)
        .map(|instr| instr.op)
    {
        op.for_each_operand(|_, operand| {
            found |= matches!(operand, Operand::Value(var) if *var == linked)
        });
    }
    found
}

/// The value of an operand that is to be assigned.
#[inline(always)]
fn assigned(cx: &mut Context<'_, '_>, var: Var) -> Result<Value> {
    match operand(cx, var)? {
        Value::Unset => Err(Signal::script("need-value", &[cx.written()])),
        value => Ok(value),
    }
}

pub fn assign(cx: &mut Context<'_, '_>, result: Slot, value: Var) -> Result<Flow> {
    let value = assigned(cx, value)?;
    cx.write(result, value);
    Ok(Flow::Next)
}

pub fn set_named(cx: &mut Context<'_, '_>, object: Slot, word: Slot, value: Var) -> Result<Flow> {
    let value = assigned(cx, value)?;
    let heap = &cx.vm.heap;
    let Value::Word(_, word) = heap.words.get(word) else {
        return Err(Signal::invalid_bytecode());
    };
    let field = heap
        .words
        .get(object)
        .id()
        .and_then(|object| heap.field(object, word));
    cx.write(field.unwrap_or(word).slot, value);
    Ok(Flow::Next)
}

pub fn append(cx: &mut Context<'_, '_>, block: Slot, value: Var) -> Result<Flow> {
    let value = operand(cx, value)?;
    let block = cx
        .vm
        .heap
        .words
        .get(block)
        .series_of(Type::Block)
        .ok_or_else(Signal::invalid_bytecode)?;
    cx.vm.realm.heap.push(block, value)?;
    Ok(Flow::Next)
}

/// An operator on anything but two integers whose result is one.
pub fn compute(
    cx: &mut Context<'_, '_>,
    operator: Operator,
    result: Slot,
    operands: [Var; 2],
) -> Result<Flow> {
    let (left, right) = (operand(cx, operands[0])?, operand(cx, operands[1])?);
    // Comparing containers may come to the fields of objects.
    if left.id().is_some() && !TypeSet::ANY_STRING.has(left.datatype()) {
        cx.reader().materialize_captures()?;
    }
    let value = builtins::operate(&mut cx.vm.realm, operator, left, right)?;
    cx.write(result, value);
    Ok(Flow::Next)
}

pub fn check(cx: &mut Context<'_, '_>, value: Slot, types: TypeSet) -> Result<Flow> {
    let value = cx.read(value)?;
    if types.has(value.datatype()) {
        Ok(Flow::Next)
    } else {
        Err(signals::bad_type(cx, value))
    }
}

pub fn case(cx: &mut Context<'_, '_>, value: Slot, case: Slot) -> Result<Flow> {
    let (value, case) = (cx.read(value)?, cx.read(case)?);
    Ok(cx.vm.heap.is_case(case, value).into())
}

/// Whether a value is called as the code after its check expects.
pub fn has_shape(cx: &Context<'_, '_>, value: Slot, shape: u64, rest: u16) -> bool {
    let value = cx.vm.heap.words.peek(value);
    match shape {
        DATA_SHAPE => !value.is_function(),
        NO_OPERATOR_SHAPE => value.datatype() != Type::Op,
        _ => shape_of(&cx.vm.heap, value) == shape && (rest == 0 || rest == cx.run.path_rest),
    }
}

/// The value that a path starts from.
#[inline(always)]
fn head(cx: &mut Context<'_, '_>, slot: Slot) -> Result<Value> {
    match cx.read(slot)? {
        Value::Unset => Err(unset_path(cx)),
        value => Ok(value),
    }
}

#[cold]
fn unset_path(cx: &Context<'_, '_>) -> Signal {
    let head = cx
        .written()
        .series_in(TypeSet::ANY_PATH)
        .and_then(|path| cx.vm.heap.element(path, 0));
    Signal::script("unset-path", &[cx.written(), head.unwrap_or_default()])
}

/// The value of a step into `whole`. A step that is no index may come to a word that rules have captured.
#[inline(always)]
fn selector(cx: &mut Context<'_, '_>, whole: Value, slot: Slot) -> Result<Value> {
    let step = cx.read(slot)?;
    if matches!(whole, Value::Object(_) | Value::Bitset(_))
        || step.id().is_some() && !TypeSet::ANY_STRING.has(step.datatype())
    {
        cx.reader().materialize_captures()?;
    }
    Ok(step)
}

pub fn get_path(
    cx: &mut Context<'_, '_>,
    steps: &[Slot],
    calls: bool,
    result: Slot,
) -> Result<Flow> {
    let [first, steps @ ..] = steps else {
        return Err(Signal::invalid_bytecode());
    };
    let (mut value, mut rest) = (head(cx, *first)?, steps);
    while let [slot, after @ ..] = rest
        && !(calls && value.is_function())
    {
        let step = selector(cx, value, *slot)?;
        value = path::part(&mut cx.vm.realm.heap, value, step)
            .map_err(|miss| miss.signal(cx.written(), value, step))?;
        rest = after;
    }
    cx.run.path_rest = if value.is_function() {
        u16::try_from(rest.len() + 1).unwrap_or(u16::MAX)
    } else {
        0
    };
    cx.write(result, value);
    Ok(Flow::Next)
}

pub fn set_path(cx: &mut Context<'_, '_>, steps: &[Slot], value: Var) -> Result<Flow> {
    let [first, steps @ ..] = steps else {
        return Err(Signal::invalid_bytecode());
    };
    let (value, whole) = (assigned(cx, value)?, head(cx, *first)?);
    cx.before_write()?;
    let changed = match *steps {
        [only] => {
            let step = selector(cx, whole, only)?;
            path::set_part(&mut cx.vm.realm.heap, whole, step, value)
                .map_err(|miss| miss.signal(cx.written(), whole, step))?
        }
        _ => {
            cx.reader().materialize_captures()?;
            let (steps, written): (Vec<_>, _) = (
                steps
                    .iter()
                    .map(|&slot| cx.vm.heap.words.get(slot))
                    .collect(),
                cx.written(),
            );
            path::set_steps(&mut cx.vm.realm.heap, written, whole, &steps, value)?
        }
    };
    changed
        .into_iter()
        .for_each(|changed| cx.write(*first, changed));
    cx.after_write().map(|()| Flow::Next)
}
