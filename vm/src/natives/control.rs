//! Conditions, loops, errors, and the ways to evaluate a block.

use rulemill_values::{Equality, Series, Type, TypeSet, Value};

use super::{Arguments, GLOBAL_CONTEXT, Native, contexts, function, given, integer, invalid, lexing, native, series};
use crate::eval::{Composition, Control, Mode, Next, Pass};
use crate::{Cause, Raised, Result, Signal, Vm};

pub(super) const NATIVES: &[Native] = &[
    native!(
        "if",
        "any-type! block!",
        Control(|_, &[condition, then, ..]| branch(if condition.is_true() { then } else { Value::None }))
    ),
    native!(
        "unless",
        "any-type! block!",
        Control(|_, &[condition, then, ..]| branch(if condition.is_true() { Value::None } else { then }))
    ),
    native!(
        "either",
        "any-type! block! block!",
        Control(|_, &[condition, yes, no, ..]| branch(if condition.is_true() { yes } else { no }))
    ),
    native!(
        "case",
        "block! /all",
        Control(|_, &[cases, all, ..]| Ok(Next::Run(
            series(cases)?,
            Mode::Case { all: all.is_true(), condition: None }
        )))
    ),
    native!("switch", "any-type! block! /default block!", Control(switch)),
    native!("all", "block!", Control(|_, &[block, ..]| Ok(Next::Run(series(block)?, Mode::All)))),
    native!("any", "block!", Control(|_, &[block, ..]| Ok(Next::Run(series(block)?, Mode::Any)))),
    native!("not", "any-type!", Plain(|_, &[value, ..]| Ok((!value.is_true()).into()))),
    function!("also", "any-type! any-type!", Plain(|_, &[first, ..]| Ok(first))),
    function!("comment", "'any-type!", Plain(|_, _| Ok(Value::Unset))),
    function!("quote", ":any-type!", Plain(|_, &[value, ..]| Ok(value))),
    native!(
        "loop",
        "integer!|float! block!",
        Control(|vm, &[count, body, ..]| start(vm, Pass::Count { word: None, done: 0, last: integer(count)? }, body))
    ),
    native!("repeat", "'word! integer!|float! block!", Control(repeat)),
    native!(
        "while",
        "block! block!",
        Control(|vm, &[condition, body, ..]| start(
            vm,
            Pass::While { condition: series(condition)?, testing: false },
            body
        ))
    ),
    native!("until", "block!", Control(|vm, &[body, ..]| start(vm, Pass::Until, body))),
    native!("forever", "block!", Control(|vm, &[body, ..]| start(vm, Pass::Forever, body))),
    native!("foreach", "'word!|block! series!|map! block!", Control(|vm, arguments| each(vm, arguments, false))),
    native!("remove-each", "'word!|block! series! block!", Control(|vm, arguments| each(vm, arguments, true))),
    native!("forall", "'word! block!", Control(forall)),
    native!("break", "/return any-type!", Plain(|_, &[value, ..]| Err(Cause::Break(value).into()))),
    native!("continue", "", Plain(|_, _| Err(Cause::Continue.into()))),
    native!("return", "any-type!", Plain(|_, &[value, ..]| Err(Cause::Return(value).into()))),
    native!("exit", "", Plain(|_, _| Err(Cause::Return(Value::Unset).into()))),
    native!(
        "try",
        "block! /all",
        Control(|vm, &[block, all, ..]| vm.under(
            Control::Try { all: all.is_true(), quiet: false },
            series(block)?,
            Mode::Do
        ))
    ),
    function!(
        "attempt",
        "block! /safer",
        Control(|vm, &[block, all, ..]| vm.under(
            Control::Try { all: all.is_true(), quiet: true },
            series(block)?,
            Mode::Do
        ))
    ),
    native!(
        "catch",
        "block! /name word!|block!",
        Control(|vm, &[block, names, ..]| vm.under(Control::Catch(names), series(block)?, Mode::Do))
    ),
    native!(
        "throw",
        "any-type! /name word!",
        Plain(|_, &[value, name, ..]| Err(Cause::Throw(value, contexts::word(name).ok()).into()))
    ),
    function!("cause-error", "word! word! _", Control(cause_error)),
    native!("do", "any-type!", Control(evaluate)),
    native!(
        "reduce",
        "any-type! /into any-block!",
        Control(|vm, &[value, into, ..]| reduced(vm, value, deliver, into))
    ),
    native!("compose", "_ /deep /only /into any-block!", Control(compose)),
    function!("collect", "block! /into series!", Control(collect)),
];

fn branch(block: Value) -> Result<Next> {
    Ok(block.series_of(Type::Block).map_or(Next::Give(Value::None), |block| Next::Run(block, Mode::Do)))
}

fn switch(vm: &mut Vm, &[value, cases, default, ..]: &Arguments) -> Result<Next> {
    let (heap, cases) = (&vm.heap, series(cases)?);
    heap.charge(heap.length(cases));
    let is_it = |case: &Value| case.datatype() == value.datatype() && heap.equal(*case, value, Equality::Loose);
    let mut rest = heap.elements(cases).skip_while(|case| !is_it(case)).peekable();
    branch(if rest.next().is_some() {
        rest.find(|case| case.datatype() == Type::Block).unwrap_or_default()
    } else {
        default
    })
}

fn start(vm: &mut Vm, pass: Pass, body: Value) -> Result<Next> {
    vm.next_pass(pass, series(body)?, None)
}

fn repeat(vm: &mut Vm, &[word, count, body, ..]: &Arguments) -> Result<Next> {
    start(vm, Pass::Count { word: Some(contexts::word(word)?.slot), done: 0, last: integer(count)? }, body)
}

fn each(vm: &mut Vm, &[words, source, body, ..]: &Arguments, removes: bool) -> Result<Next> {
    if let Value::Series(list) = words
        && (vm.heap.length(list) == 0 || vm.heap.elements(list).any(|word| !TypeSet::ANY_WORD.has(word.datatype())))
    {
        return Err(invalid(words));
    }
    let rest = match source {
        Value::Map(map) => {
            let pairs = vm.heap.map(map).iter().flat_map(|(key, value)| [key, value]).collect::<Vec<_>>();
            vm.heap.charge(pairs.len());
            vm.heap.add_series(Type::Block, pairs)
        }
        _ => series(source)?,
    };
    start(vm, Pass::Each { words, rest, taken: 0, removes }, body)
}

fn forall(vm: &mut Vm, &[word, body, ..]: &Arguments) -> Result<Next> {
    let word = contexts::word(word)?.slot;
    start(vm, Pass::All { word, start: series(vm.heap.words.get(word))? }, body)
}

fn cause_error(vm: &mut Vm, &[family, id, arguments, ..]: &Arguments) -> Result<Next> {
    fn raise(vm: &mut Vm, arguments: Value, names: Value) -> Result<Value> {
        let name =
            |offset| Ok::<_, Signal>(vm.heap.excerpt(vm.heap.element(series(names)?, offset).unwrap_or_default(), 64));
        let arguments = arguments.series_of(Type::Block).map_or_else(|| vec![arguments], |block| vm.heap.to_vec(block));
        Err(Signal::error(name(0)?, name(1)?, &arguments))
    }
    let names = vm.heap.add_block(vec![family, id]);
    reduced(vm, arguments, raise, names)
}

fn evaluate(vm: &mut Vm, &[value, ..]: &Arguments) -> Result<Next> {
    let block = match (value, value.datatype()) {
        (Value::Series(block), Type::Block | Type::Paren) => block,
        (Value::Series(text), Type::String) => lexing::load_script(vm, text)?,
        (Value::Error(error), _) => return Err(Raised::raise(&vm.heap, error)),
        (_, Type::Word | Type::GetWord | Type::LitWord | Type::Path | Type::GetPath | Type::LitPath) => {
            vm.heap.add_series(Type::Block, vec![value])
        }
        _ => return Ok(Next::Give(value)),
    };
    Ok(Next::Run(block, Mode::Do))
}

/// The result of `finish` on a value, reduced first if it is a block, and on `own`.
pub(super) fn reduced(
    vm: &mut Vm,
    value: Value,
    finish: fn(&mut Vm, Value, Value) -> Result<Value>,
    own: Value,
) -> Result<Next> {
    match value.series_of(Type::Block) {
        Some(block) => vm.under(Control::Then(finish, own), block, Mode::Reduce),
        None => finish(vm, value, own).map(Next::Give),
    }
}

/// A result; or, if `/into` gave a series, the position after the result has been inserted there.
pub(crate) fn deliver(vm: &mut Vm, result: Value, into: Value) -> Result<Value> {
    let Value::Series(into) = into else { return Ok(result) };
    let at = vm.heap.range(into).start;
    Ok(into.at(at + vm.heap.put(into, at..at, result, false)?).into())
}

fn compose(vm: &mut Vm, &[value, deep, only, into, ..]: &Arguments) -> Result<Next> {
    let Some(block) = value.series_of(Type::Block) else { return deliver(vm, value, into).map(Next::Give) };
    let result = vm.heap.copy_series(block);
    let (mut places, mut unread): (Vec<Series>, _) = (Vec::new(), vec![result]);
    while let Some(place) = unread.pop() {
        let (Some(value), index) = (vm.heap.element(place, 0), place.index as usize) else { continue };
        unread.push(place.at(index + 1));
        if value.datatype() == Type::Paren {
            places.push(place);
        } else if let Some(inner) =
            value.series_in(TypeSet::ANY_PATH.union(TypeSet::of(&[Type::Block]))).filter(|_| deep.is_true())
        {
            let copy = vm.heap.copy_series(inner);
            vm.heap.put(place, index..index + 1, copy.into(), true)?;
            unread.push(copy);
        }
    }
    vm.compose(Box::new(Composition { result, places, values: Vec::new(), only: only.is_true(), into }))
}

fn collect(vm: &mut Vm, &[body, into, ..]: &Arguments) -> Result<Next> {
    let target = series(given(into).unwrap_or_else(|| vm.heap.add_block(Vec::new())))?;
    vm.heap.bind(series(body)?, GLOBAL_CONTEXT);
    vm.under(Control::Collect(target), series(body)?, Mode::Do)
}

pub(super) fn keep(vm: &mut Vm, &[value, only, ..]: &Arguments) -> Result<Value> {
    let target = vm.evaluator.collections().next().ok_or_else(|| Signal::script("parse-keep", &[]))?;
    let tail = vm.heap.tail(target);
    vm.heap.put(target, tail..tail, value, only.is_true())?;
    Ok(value)
}
