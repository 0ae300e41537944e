//! Making functions.

use std::hash::{DefaultHasher, Hash, Hasher};

use fxhash::FxHashSet;
use rulemill_values::{
    Depth, Function, Heap, Parameter, Passing, Series, Type, TypeSet, Value, Word,
};

use super::{Arguments, Native, native, series};
use crate::{Realm, Result, Signal};

pub(super) const NATIVES: &[Native] = &[
    native!(
        "func",
        "block! block!",
        Plain(|realm, &[spec, body, ..]| make_function(
            &mut realm.heap,
            series(spec)?,
            series(body)?
        ))
    ),
    native!("function", "block! block!", Plain(function)),
    native!(
        "does",
        "block!",
        Plain(|realm, &[body, ..]| with_locals(&mut realm.heap, Vec::new(), Vec::new(), body))
    ),
    native!("has", "block! block!", Plain(has)),
];

fn has(realm: &mut Realm, &[locals, body, ..]: &Arguments) -> Result<Value> {
    let locals = realm.heap.to_vec(series(locals)?);
    with_locals(&mut realm.heap, Vec::new(), locals, body)
}

fn is_refinement(heap: &Heap, value: Value, name: &str) -> bool {
    matches!(value, Value::Word(Type::Refinement, word) if heap.words.spelling(word.name) == name)
}

fn with_locals(
    heap: &mut Heap,
    mut spec: Vec<Value>,
    locals: Vec<Value>,
    body: Value,
) -> Result<Value> {
    if !locals.is_empty()
        && !spec
            .iter()
            .any(|&value| is_refinement(heap, value, "local"))
    {
        spec.push(Value::Word(Type::Refinement, heap.words.intern("local")));
    }
    spec.extend(locals);
    let spec = heap.add_series(Type::Block, spec);
    make_function(heap, spec, series(body)?)
}

fn function(realm: &mut Realm, &[spec, body, ..]: &Arguments) -> Result<Value> {
    let heap = &mut realm.heap;
    let mut spec = heap.to_vec(series(spec)?);
    let mut named: FxHashSet<_> = spec
        .iter()
        .filter_map(|value| {
            if let Value::Word(_, word) = value {
                Some(word.name)
            } else {
                None
            }
        })
        .collect();
    if let Some(first) = spec
        .iter()
        .position(|&value| is_refinement(heap, value, "extern"))
    {
        let length = spec[first + 1..]
            .iter()
            .take_while(|value| value.datatype() != Type::Refinement)
            .count();
        spec.drain(first..=first + length);
    }
    let mut locals = Vec::new();
    let mut add = |value: Value| match value {
        Value::Word(_, word) if named.insert(word.name) => {
            locals.push(Value::Word(Type::Word, word))
        }
        _ => {}
    };
    // Depth first, so that the locals stand in the order in which they are written.
    let (mut unread, mut seen) = (vec![series(body)?], FxHashSet::default());
    while let Some(place) = unread.pop() {
        let Some(value) = heap.element(place, 0) else {
            continue;
        };
        unread.push(place.at(place.index as usize + 1));
        match (value, heap.element(place, 1)) {
            (Value::Word(Type::SetWord, _), _) => add(value),
            (Value::Word(Type::Word, word), Some(words))
                if matches!(
                    heap.words.spelling(word.name),
                    "foreach" | "repeat" | "remove-each"
                ) =>
            {
                words
                    .series_of(Type::Block)
                    .map_or_else(|| vec![words], |block| heap.to_vec(block))
                    .into_iter()
                    .for_each(&mut add);
            }
            _ => unread.extend(
                value
                    .series_in(TypeSet::ANY_LIST)
                    .filter(|inner| seen.insert(inner.id)),
            ),
        }
    }
    with_locals(heap, spec, locals, body)
}

fn parameters(heap: &Heap, spec: Series) -> Result<Vec<(Word, Parameter)>> {
    let (mut found, mut names): (Vec<(Word, Parameter)>, _) = (Vec::new(), FxHashSet::default());
    let mut values = heap
        .elements(spec)
        .filter(|value| value.datatype() != Type::String)
        .peekable();
    let bad = |value| Signal::script("bad-func-def", &[value]);
    while let Some(value) = values.next() {
        // A block before any parameter holds attributes, which mean nothing here.
        if value.datatype() == Type::Block && found.is_empty() {
            continue;
        }
        let Value::Word(datatype, word) = value else {
            return Err(bad(value));
        };
        let listed = values
            .next_if(|next| next.datatype() == Type::Block)
            .and_then(|next| next.series_of(Type::Block));
        let passing = match datatype {
            Type::Word => Passing::Evaluated,
            Type::LitWord => Passing::Quoted,
            Type::GetWord => Passing::Literal,
            Type::Refinement => Passing::Refinement,
            Type::SetWord if heap.words.spelling(word.name) == "return" && listed.is_some() => {
                continue;
            }
            _ => return Err(bad(value)),
        };
        if !names.insert(word.name) {
            return Err(Signal::script("dup-vars", &[value]));
        }
        let types = listed.map_or(Ok(TypeSet::DEFAULT), |listed| {
            typeset(heap, listed).map_err(bad)
        })?;
        found.push((
            word,
            Parameter {
                name: word.name,
                passing,
                types,
            },
        ));
    }
    Ok(found)
}

/// The types that a block names; or the value in it that names none.
pub(super) fn typeset(heap: &Heap, block: Series) -> std::result::Result<TypeSet, Value> {
    heap.elements(block)
        .filter(|value| value.datatype() != Type::Block)
        .try_fold(TypeSet::default(), |all, value| {
            let named = if let Value::Word(_, word) = value {
                heap.words.get(word.slot)
            } else {
                value
            };
            Ok(all.union(named.types().ok_or(value)?))
        })
}

pub(super) fn make_function(heap: &mut Heap, spec: Series, source: Series) -> Result<Value> {
    let (words, parameters): (Vec<_>, Vec<_>) = parameters(heap, spec)?.into_iter().unzip();
    let mut hasher = DefaultHasher::new();
    for parameter in &parameters {
        (
            parameter.passing,
            Some(parameter.name).filter(|_| parameter.passing == Passing::Refinement),
        )
            .hash(&mut hasher);
    }
    let context = heap.add_context(words.into_iter().map(|word| (word, Value::Unset)));
    let body = series(heap.copy(source.into(), Depth::Deep)?)?;
    heap.bind(body, context);
    // The top bit keeps it apart from the shapes of natives.
    Ok(heap.add_function(Function {
        spec,
        body,
        source,
        context,
        parameters: parameters.into(),
        shape: hasher.finish() | 1 << 63,
    }))
}
