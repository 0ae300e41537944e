//! Conditions, loops, errors, and the ways to evaluate a block.
//!
//! Most of these are compiled to branches, and have here only their parameters. A loop over a series has a body that
//! checks its words and gives that series. One that reduces an argument finds it reduced.

use rulemill_compiler::parens_of;
use rulemill_values::{Heap, Series, Type, TypeSet, Value};

use super::{Arguments, Native, Next, contexts, function, given, invalid, lexing, native, series};
use crate::{Cause, Raised, Realm, Result, Signal};

/// The name that `halt` throws with.
pub(crate) const HALT: &str = "halt";

pub(super) const NATIVES: &[Native] = &[
    native!("if", "any-type! block!", Compiled(())),
    native!("unless", "any-type! block!", Compiled(())),
    native!("either", "any-type! block! block!", Compiled(())),
    native!("case", "block! /all", Compiled(())),
    native!(
        "switch",
        "any-type! block! /default block!",
        Control(switch)
    ),
    native!("all", "block!", Compiled(())),
    native!("any", "block!", Compiled(())),
    native!(
        "not",
        "any-type!",
        Plain(|_, &[value, ..]| Ok((!value.is_true()).into()))
    ),
    function!(
        "also",
        "any-type! any-type!",
        Plain(|_, &[first, ..]| Ok(first))
    ),
    function!("comment", "'any-type!", Plain(|_, _| Ok(Value::Unset))),
    function!("quote", ":any-type!", Plain(|_, &[value, ..]| Ok(value))),
    native!("loop", "integer!|float! block!", Compiled(())),
    native!("repeat", "'word! integer!|float! block!", Compiled(())),
    native!("while", "block! block!", Compiled(())),
    native!("until", "block!", Compiled(())),
    native!("forever", "block!", Compiled(())),
    native!(
        "foreach",
        "'word!|block! series!|map! block!",
        Plain(elements)
    ),
    native!(
        "remove-each",
        "'word!|block! series! block!",
        Plain(elements)
    ),
    native!("forall", "'word! block!", Plain(held_series)),
    native!(
        "break",
        "/return any-type!",
        Plain(|_, &[value, ..]| Err(Cause::Break(value).into()))
    ),
    native!("continue", "", Plain(|_, _| Err(Cause::Continue.into()))),
    native!(
        "return",
        "any-type!",
        Plain(|_, &[value, ..]| Err(Cause::Return(value).into()))
    ),
    native!(
        "exit",
        "",
        Plain(|_, _| Err(Cause::Return(Value::Unset).into()))
    ),
    native!("try", "block! /all", Compiled(())),
    function!("attempt", "block! /safer", Compiled(())),
    native!("catch", "block! /name word!|block!", Compiled(())),
    native!(
        "throw",
        "any-type! /name word!",
        Plain(|_, &[value, name, ..]| Err(Cause::Throw(value, contexts::word(name).ok()).into()))
    ),
    function!("cause-error", "word! word! _", Plain(cause_error)),
    native!("do", "any-type! /next word!", Control(evaluate)),
    function!(
        "halt",
        "",
        Plain(|realm, _| Err(
            Cause::Throw(Value::Unset, Some(realm.heap.words.intern(HALT))).into()
        ))
    ),
    native!(
        "reduce",
        "any-type! /into any-block!",
        Plain(|realm, &[value, into, ..]| deliver(&mut realm.heap, value, into))
    ),
    native!("compose", "_ /deep /only /into any-block!", Plain(compose)),
    function!("collect", "block! /into series!", Control(collect)),
];

/// A `switch` whose cases were not known when it was compiled.
fn switch(realm: &mut Realm, &[value, cases, default, ..]: &Arguments) -> Result<Next> {
    let (heap, cases) = (&realm.heap, series(cases)?);
    heap.charge(heap.length(cases));
    let mut rest = heap
        .elements(cases)
        .skip_while(|&case| !heap.is_case(case, value));
    let branch = match rest.next() {
        Some(_) => rest.find_map(|case| case.series_of(Type::Block)),
        None => default.series_of(Type::Block),
    };
    Ok(branch.map_or(Next::Give(Value::None), Next::Evaluate))
}

fn elements(realm: &mut Realm, &[words, source, ..]: &Arguments) -> Result<Value> {
    let heap = &mut realm.heap;
    if let Value::Series(list) = words
        && (heap.length(list) == 0
            || heap
                .elements(list)
                .any(|word| !TypeSet::ANY_WORD.has(word.datatype())))
    {
        return Err(invalid(words));
    }
    let Value::Map(map) = source else {
        return Ok(source);
    };
    let pairs: Vec<_> = heap
        .map(map)
        .iter()
        .flat_map(|(key, value)| [key, value])
        .collect();
    heap.charge(pairs.len());
    Ok(heap.add_block(pairs))
}

fn held_series(realm: &mut Realm, &[word, ..]: &Arguments) -> Result<Value> {
    series(realm.heap.words.get(contexts::word(word)?.slot)).map(Value::Series)
}

fn cause_error(realm: &mut Realm, &[family, id, arguments, ..]: &Arguments) -> Result<Value> {
    let heap = &realm.heap;
    let arguments = arguments
        .series_of(Type::Block)
        .map_or_else(|| vec![arguments], |block| heap.to_vec(block));
    Err(Signal::error(
        heap.excerpt(family, 64),
        heap.excerpt(id, 64),
        &arguments,
    ))
}

fn evaluate(realm: &mut Realm, &[value, rest, ..]: &Arguments) -> Result<Next> {
    let block = match (value, value.datatype()) {
        (Value::Series(block), Type::Block | Type::Paren) => block,
        (Value::Series(text), Type::String) => lexing::load_script(realm, text)?,
        (_, Type::File | Type::Url) => {
            return Err(Signal::error("access", "cannot-open", &[value])
                .saying("`do` reads no file; write `#include %file`"));
        }
        (Value::Error(error), _) => return Err(Raised::raise(&realm.heap, error)),
        (
            _,
            Type::Word | Type::GetWord | Type::LitWord | Type::Path | Type::GetPath | Type::LitPath,
        ) => realm.heap.add_series(Type::Block, vec![value]),
        _ => return Ok(Next::Give(value)),
    };
    let Value::Word(_, rest) = rest else {
        return Ok(Next::Evaluate(block));
    };
    let (heap, start) = (&mut realm.heap, block.index as usize);
    let end = start + super::reflection::expression_length(heap, block);
    heap.words.set(rest.slot, block.at(end).into());
    Ok(Next::Evaluate(heap.copy_range(block, start..end)))
}

/// A result; or, if `/into` gave a series, the position after the result has been inserted there.
fn deliver(heap: &mut Heap, result: Value, into: Value) -> Result<Value> {
    let Value::Series(into) = into else {
        return Ok(result);
    };
    let at = heap.range(into).start;
    Ok(into.at(at + heap.put(into, at..at, result, false)?).into())
}

/// Its first argument has become a block of the template and then the values of its parens.
fn compose(realm: &mut Realm, &[evaluated, deep, only, into, ..]: &Arguments) -> Result<Value> {
    let heap = &mut realm.heap;
    let Some(values) = evaluated.series_of(Type::Block) else {
        return deliver(heap, evaluated, into);
    };
    let result = heap.copy_series(series(heap.element(values, 0).unwrap_or_default())?);
    let parens = if deep.is_true() {
        copy_nested(heap, result)?;
        parens_of(heap, result, true).0
    } else {
        let is_paren = |place: &Series| {
            heap.element(*place, 0)
                .is_some_and(|value| value.datatype() == Type::Paren)
        };
        heap.range(result)
            .map(|index| result.at(index))
            .filter(is_paren)
            .collect()
    };
    // From the last, so that the earlier positions stay right.
    for (number, place) in parens.into_iter().enumerate().rev() {
        let paren = place.index as usize..place.index as usize + 1;
        match heap.element(values, number + 1).unwrap_or_default() {
            Value::Unset => heap.remove(place, paren),
            value if only.is_true() || value.datatype() != Type::Block => {
                heap.set_element(place.id, paren.start, value)
            }
            block => drop(heap.put(place, paren, block, false)?),
        }
    }
    deliver(heap, result.into(), into)
}

/// Replaces the blocks and paths in a block with copies, at any depth.
fn copy_nested(heap: &mut Heap, block: Series) -> Result<()> {
    let mut unread = vec![block];
    while let Some(outer) = unread.pop() {
        heap.reserve(0)?;
        for index in heap.range(outer) {
            let inner = heap
                .element(outer, index)
                .and_then(|it| it.series_in(TypeSet::ANY_PATH.union(TypeSet::of(&[Type::Block]))));
            if let Some(copy) = inner.map(|inner| heap.copy_series(inner)) {
                heap.set_element(outer.id, index, copy.into());
                unread.push(copy);
            }
        }
    }
    Ok(())
}

fn collect(realm: &mut Realm, &[body, into, ..]: &Arguments) -> Result<Next> {
    let target =
        series(given(into).unwrap_or_else(|| realm.heap.add_empty(Type::Block, 4).into()))?;
    realm.heap.bind(series(body)?, Heap::GLOBAL_CONTEXT);
    Ok(Next::Collect(series(body)?, target))
}

pub(super) fn keep(realm: &mut Realm, &[value, only, ..]: &Arguments) -> Result<Value> {
    let target = *realm
        .collections
        .last()
        .ok_or_else(|| Signal::script("parse-keep", &[]))?;
    super::editing::append(&mut realm.heap, target, value, only.is_true()).map(|_| value)
}
