//! Words, their bindings, and objects.

use fxhash::FxHashSet;
use rulemill_values::{Depth, Heap, Id, Series, Type, TypeSet, Value, Word};

use super::path;
use super::{Arguments, Native, Next, function, functions, invalid, native, no_value, series};
use crate::{Realm, Result, Signal};

pub(super) const NATIVES: &[Native] = &[
    native!("get", "any-word!|any-path!|object! /any /case", Plain(get)),
    native!(
        "set",
        "any-word!|block!|any-path! any-type! /any /case /only /some",
        Plain(set)
    ),
    native!(
        "value?",
        "any-type!",
        Plain(|realm, &[value, ..]| Ok(word(value)
            .map_or(true, |word| realm.heap.words.get(word.slot) != Value::Unset)
            .into()))
    ),
    native!("unset", "word!|block!", Plain(unset)),
    native!("in", "object!|error! any-word!", Plain(within)),
    native!(
        "bind",
        "block!|any-word! any-word!|object!|function! /copy",
        Plain(bind)
    ),
    function!(
        "context",
        "block!",
        Control(|realm, &[spec, ..]| make_object(realm, None, series(spec)?))
    ),
    function!(
        "object",
        "block!",
        Control(|realm, &[spec, ..]| make_object(realm, None, series(spec)?))
    ),
    function!(
        "keys-of",
        "map!|object!|error!",
        Plain(|realm, &[value, ..]| Ok(list(&mut realm.heap, value, |key, _| key)))
    ),
    function!(
        "words-of",
        "map!|object!|error!",
        Plain(|realm, &[value, ..]| Ok(list(&mut realm.heap, value, |key, _| key)))
    ),
    function!(
        "values-of",
        "map!|object!|error!",
        Plain(|realm, &[value, ..]| Ok(list(&mut realm.heap, value, |_, value| value)))
    ),
    native!(
        "type?",
        "any-type! /word",
        Plain(|realm, &[value, word, ..]| {
            Ok(if word.is_true() {
                realm.heap.word(value.datatype().name())
            } else {
                Value::Datatype(value.datatype())
            })
        })
    ),
];

pub(super) fn word(value: Value) -> Result<Word> {
    if let Value::Word(_, word) = value {
        Ok(word)
    } else {
        Err(invalid(value))
    }
}

/// The keys and values of a map, or the fields of an object.
pub(super) fn pairs(heap: &Heap, value: Value) -> Vec<(Value, Value)> {
    let pairs: Vec<_> = match value {
        Value::Map(id) => heap.map(id).iter().collect(),
        _ => {
            let fields = value
                .id()
                .into_iter()
                .flat_map(|id| &heap.context(id).fields);
            fields
                .map(|&field| (Value::Word(Type::Word, field), heap.words.get(field.slot)))
                .collect()
        }
    };
    heap.charge(pairs.len());
    pairs
}

pub(super) fn list(heap: &mut Heap, value: Value, choose: fn(Value, Value) -> Value) -> Value {
    heap.add_block(
        pairs(heap, value)
            .into_iter()
            .map(|(key, value)| choose(key, value))
            .collect(),
    )
}

fn get(realm: &mut Realm, &[source, any, ..]: &Arguments) -> Result<Value> {
    match source {
        Value::Word(_, word) => match realm.heap.words.get(word.slot) {
            Value::Unset if !any.is_true() => Err(no_value(&realm.heap, word)),
            value => Ok(value),
        },
        Value::Series(path) => Ok(path::get(&mut realm.heap, path)?),
        _ => Ok(list(&mut realm.heap, source, |_, value| value)),
    }
}

fn set(realm: &mut Realm, &[target, value, any, _, only, some, ..]: &Arguments) -> Result<Value> {
    if value == Value::Unset && !any.is_true() {
        return Err(Signal::script("need-value", &[target]));
    }
    match target {
        Value::Series(words) if words.datatype == Type::Block => {
            let spread = value
                .series_in(TypeSet::ANY_LIST)
                .filter(|_| !only.is_true());
            for (offset, target) in realm.heap.to_vec(words).into_iter().enumerate() {
                let value = spread.map_or(value, |values| {
                    realm.heap.element(values, offset).unwrap_or(Value::None)
                });
                if !(some.is_true() && value == Value::None) {
                    realm.heap.words.set(word(target)?.slot, value);
                }
            }
        }
        Value::Series(path) => path::set(&mut realm.heap, path, value)?,
        _ => realm.heap.words.set(word(target)?.slot, value),
    }
    Ok(value)
}

fn unset(realm: &mut Realm, &[words, ..]: &Arguments) -> Result<Value> {
    for target in words
        .series_of(Type::Block)
        .map_or_else(|| vec![words], |block| realm.heap.to_vec(block))
    {
        realm.heap.words.set(word(target)?.slot, Value::Unset);
    }
    Ok(Value::Unset)
}

fn bound(heap: &Heap, context: Id, value: Value) -> Option<Value> {
    let Value::Word(datatype, word) = value else {
        return None;
    };
    Some(Value::Word(
        datatype,
        Word {
            slot: heap.field(context, word)?.slot,
            ..word
        },
    ))
}

fn within(realm: &mut Realm, &[object, word, ..]: &Arguments) -> Result<Value> {
    Ok(object
        .id()
        .and_then(|context| bound(&realm.heap, context, word))
        .unwrap_or(Value::None))
}

fn bind(realm: &mut Realm, &[value, known, copy, ..]: &Arguments) -> Result<Value> {
    let heap = &mut realm.heap;
    let context = match known {
        Value::Word(_, word) => heap.words.owner(word.slot),
        Value::Function(id) => heap.function(id).map(|function| function.context),
        _ => known.id(),
    };
    let context = context.unwrap_or(Heap::GLOBAL_CONTEXT);
    let Value::Series(block) = (if copy.is_true() {
        heap.copy(value, Depth::Deep)?
    } else {
        value
    }) else {
        return Ok(bound(heap, context, value).unwrap_or(value));
    };
    heap.rebind(block, |heap, word| heap.field(context, word));
    Ok(block.into())
}

/// A new object with the fields of `model`, whose functions are bound to it, and then the `added` ones.
pub(super) fn derive(
    heap: &mut Heap,
    model: Option<Id>,
    added: Vec<Word>,
    depth: Depth,
) -> Result<Id> {
    let inherited = model
        .map(|model| heap.context(model).fields.clone())
        .unwrap_or_default();
    let mut names = FxHashSet::default();
    let fields = inherited
        .iter()
        .map(|&field| (field, heap.words.get(field.slot)))
        .chain(added.into_iter().map(|word| (word, Value::Unset)));
    let fields: Vec<_> = fields.filter(|(word, _)| names.insert(word.name)).collect();
    let object = heap.add_object(fields);
    heap.charge(names.len());
    let follow = |heap: &Heap, word: Word| {
        heap.context(object)
            .find(word.name)
            .filter(|_| heap.words.owner(word.slot) == model)
    };
    for index in 0..inherited.len() {
        let field = heap.context(object).fields[index];
        let value = heap.words.get(field.slot);
        let copy = match value
            .id()
            .and_then(|id| heap.function(id))
            .map(|function| (function.spec, function.body))
        {
            Some((spec, body)) => functions::make_function(heap, spec, body)?,
            None if depth == Depth::Deep => heap.copy(value, depth)?,
            None => continue,
        };
        let body = copy
            .id()
            .and_then(|id| heap.function(id))
            .map(|function| function.body);
        body.or(copy.series_in(TypeSet::ANY_BLOCK))
            .into_iter()
            .for_each(|block| heap.rebind(block, follow));
        heap.words.set(field.slot, copy);
    }
    Ok(object)
}

/// A new object with the fields of `model`, and one for each set-word in `spec`.
pub(crate) fn new_object(heap: &mut Heap, model: Option<Id>, spec: Series) -> Result<Id> {
    let field = |value| {
        if let Value::Word(Type::SetWord, word) = value {
            Some(word)
        } else {
            None
        }
    };
    let added = heap.elements(spec).filter_map(field).collect();
    derive(heap, model, added, Depth::Deep)
}

pub(super) fn make_object(realm: &mut Realm, model: Option<Id>, spec: Series) -> Result<Next> {
    let object = new_object(&mut realm.heap, model, spec)?;
    realm.heap.bind(spec, object);
    Ok(Next::Object(spec, object))
}
