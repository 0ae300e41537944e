//! Taking functions and objects apart, and making calls and objects out of data.

use rulemill_compiler::InputKind;
use rulemill_values::{Heap, Passing, Series, Type, TypeSet, Value};

use super::{
    Arguments, Native, Next, contexts, convert, environment, function, invalid, native, quoted,
    series,
};
use crate::{Realm, Result, Signal};

pub(super) const NATIVES: &[Native] = &[
    function!(
        "body-of",
        "any-function!|map!|object!|error!",
        Plain(|realm, &[value, ..]| reflect(realm, value, "body"))
    ),
    function!(
        "spec-of",
        "any-function!",
        Plain(|realm, &[value, ..]| reflect(realm, value, "spec"))
    ),
    native!(
        "reflect",
        "_ word!",
        Plain(|realm, &[value, part, ..]| {
            let part = realm
                .heap
                .words
                .spelling(contexts::word(part)?.name)
                .to_string();
            reflect(realm, value, &part)
        })
    ),
    native!("construct", "block! /with object! /only", Plain(construct)),
    native!("as", "datatype!|series! series!", Plain(coerce)),
    native!("apply", "any-function!|word!|path! block!", Control(apply)),
];

fn reflect(realm: &mut Realm, value: Value, part: &str) -> Result<Value> {
    let heap = &mut realm.heap;
    let function = value
        .id()
        .and_then(|id| heap.function(id))
        .map(|function| (function.spec, function.body));
    let has_fields = matches!(value, Value::Map(_) | Value::Object(_) | Value::Error(_));
    match (part, function) {
        ("spec", Some((spec, _))) => Ok(spec.into()),
        ("body", Some((_, body))) => Ok(body.into()),
        ("body", _) if has_fields => convert::to(realm, Type::Block, value),
        ("words", _) if has_fields => Ok(contexts::list(heap, value, |key, _| key)),
        ("values", _) if has_fields => Ok(contexts::list(heap, value, |_, value| value)),
        _ => Err(invalid(value).saying(format!("this {} has no {part} to give", value.datatype()))),
    }
}

/// An object whose block is not evaluated.
fn construct(realm: &mut Realm, &[spec, model, only, ..]: &Arguments) -> Result<Value> {
    let (heap, spec) = (&mut realm.heap, series(spec)?);
    let (object, mut next) = (contexts::new_object(heap, model.id(), spec)?, Value::None);
    for value in heap.to_vec(spec).into_iter().rev() {
        match value {
            Value::Word(Type::SetWord, word) => heap
                .words
                .set(heap.field(object, word).unwrap_or(word).slot, next),
            Value::Word(Type::Word, word) if !only.is_true() => {
                next = match heap.words.spelling(word.name) {
                    "none" => Value::None,
                    "true" | "yes" | "on" => true.into(),
                    "false" | "no" | "off" => false.into(),
                    _ => value,
                }
            }
            _ => next = value,
        }
    }
    Ok(Value::Object(object))
}

/// The same series as another type of its family.
fn coerce(_: &mut Realm, &[target, value, ..]: &Arguments) -> Result<Value> {
    let (datatype, source) = (convert::datatype(target), series(value)?);
    let is_kin =
        TypeSet::SERIES.has(datatype) && InputKind::of(datatype) == InputKind::of(source.datatype);
    is_kin
        .then_some(source.as_type(datatype).into())
        .ok_or_else(|| Signal::script("not-same-class", &[target, value]))
}

/// Its block has been reduced. After the arguments may come refinements, each with a flag and then its own arguments.
fn apply(realm: &mut Realm, &[callee, values, ..]: &Arguments) -> Result<Next> {
    let heap = &mut realm.heap;
    let mut steps = match callee {
        Value::Series(path) => heap.to_vec(path),
        Value::Word(..) => vec![callee],
        _ => {
            let name = heap.words.intern("applied");
            let context = heap.add_context([(name, callee)]);
            vec![Value::Word(
                Type::Word,
                heap.field(context, name).unwrap_or(name),
            )]
        }
    };
    let (mut call, mut is_given) = (vec![Value::None], true);
    let mut values = heap.to_vec(series(values)?).into_iter();
    while let Some(value) = values.next() {
        match value {
            Value::Word(Type::Refinement, word) => {
                is_given = values.next().is_some_and(|flag| flag.is_true());
                steps.extend(is_given.then_some(Value::Word(Type::Word, word)));
            }
            _ if is_given => call.push(quoted(heap, value)),
            _ => {}
        }
    }
    let is_infix = callee.datatype() == Type::Op && call.len() > 1;
    call[0] = if let [word] = steps[..] {
        word
    } else {
        heap.add_series(Type::Path, steps).into()
    };
    call.swap(0, is_infix.into());
    Ok(Next::Evaluate(heap.add_series(Type::Block, call)))
}

/// How many values the first expression of some code takes, as its words now make it read.
pub(super) fn expression_length(heap: &Heap, code: Series) -> usize {
    let operator_at = |offset| match heap.element(code, offset) {
        Some(Value::Word(Type::Word, word)) => heap.words.peek(word.slot).datatype() == Type::Op,
        _ => false,
    };
    // What is still to be read, the next last.
    let (mut wanted, mut length) = (vec![Passing::Evaluated], 0);
    while let Some((passing, value)) = wanted.pop().zip(heap.element(code, length)) {
        length += 1;
        let arguments = if passing == Passing::Evaluated {
            arguments_of(heap, value)
        } else {
            Vec::new()
        };
        if arguments.is_empty() && operator_at(length) {
            length += 1;
            wanted.push(Passing::Evaluated);
        }
        wanted.extend(arguments.into_iter().rev());
    }
    heap.charge(length);
    length.min(heap.length(code))
}

/// How each of the arguments that follow a value is passed.
fn arguments_of(heap: &Heap, value: Value) -> Vec<Passing> {
    let mut steps = match value.datatype() {
        Type::SetWord | Type::SetPath => return vec![Passing::Evaluated],
        Type::Path => value
            .series_of(Type::Path)
            .map(|path| heap.to_vec(path))
            .unwrap_or_default(),
        _ => vec![value],
    }
    .into_iter();
    let held = |value| {
        if let Value::Word(Type::Word, word) = value {
            heap.words.get(word.slot)
        } else {
            value
        }
    };
    let mut callee = held(steps.next().unwrap_or_default());
    while let Value::Object(object) = callee
        && let Some(Value::Word(_, step)) = steps.next()
    {
        callee = heap
            .field(object, step)
            .map_or(Value::Unset, |field| heap.words.get(field.slot));
    }
    let parameters = environment(heap, None).parameters(callee);
    let after = |first: usize| {
        parameters[first..]
            .iter()
            .map(|it| it.passing)
            .take_while(|&it| it != Passing::Refinement)
    };
    let refinements = steps.filter_map(|step| {
        let name = contexts::word(step).ok()?.name;
        parameters
            .iter()
            .position(|it| it.passing == Passing::Refinement && it.name == name)
    });
    after(0)
        .chain(refinements.flat_map(|index| after(index + 1)))
        .collect()
}
