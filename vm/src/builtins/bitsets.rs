//! Bitsets, and typesets as sets.

use std::ops::RangeInclusive;

use rulemill_values::{Bitset, Heap, Id, Type, TypeSet, Value};

use super::{Arguments, Native, action, function, invalid, native, series};
use crate::{Realm, Result, Signal};

pub(super) const NATIVES: &[Native] = &[
    function!(
        "charset",
        "block!|integer!|char!|string!|binary!|bitset!",
        Plain(|realm, &[spec, ..]| make_bitset(&mut realm.heap, spec))
    ),
    native!(
        "complement?",
        "bitset!",
        Plain(|realm, &[bitset, ..]| Ok(bitset
            .id()
            .is_some_and(|id| realm.heap.bitset(id).complemented)
            .into()))
    ),
    function!("unicode", "string!", Plain(unicode)),
    action!(
        "complement",
        "logic!|integer!|bitset!|typeset!|binary!",
        Plain(complement)
    ),
];

fn is_word(heap: &Heap, value: Option<&Value>, name: &str) -> bool {
    matches!(value, Some(Value::Word(Type::Word, word)) if heap.words.spelling(word.name) == name)
}

fn code(heap: &Heap, value: Value) -> Result<u32> {
    match if let Value::Word(Type::Word, word) = value {
        heap.words.get(word.slot)
    } else {
        value
    } {
        Value::Char(code) => Ok(code),
        Value::Integer(code @ 0..=0x10_FFFF) => Ok(code as u32),
        Value::Integer(_) => Err(Signal::script("out-of-range", &[value])),
        _ => Err(invalid(value)),
    }
}

fn items(heap: &Heap, spec: Value) -> Vec<Value> {
    spec.series_of(Type::Block)
        .map_or_else(|| vec![spec], |block| heap.to_vec(block))
}

/// The code points that chars, codes, strings and ranges name.
fn ranges(heap: &Heap, mut items: &[Value]) -> Result<Vec<RangeInclusive<u32>>> {
    let mut ranges = Vec::new();
    while let Some(&item) = items.split_off_first() {
        match item {
            Value::Series(text) if TypeSet::ANY_STRING.has(text.datatype) => {
                ranges.extend(
                    heap.buffer(text.id)
                        .codes(text.index as usize)
                        .map(|code| code..=code),
                );
            }
            Value::Series(bits) if bits.datatype == Type::Binary => {
                let bitset = Bitset {
                    bytes: heap.buffer(bits.id).bytes(bits.index as usize).into_owned(),
                    complemented: false,
                };
                ranges.extend(
                    bitset
                        .listed_ranges()
                        .into_iter()
                        .map(|(first, last)| first..=last),
                );
            }
            _ if is_word(heap, items.first(), "-") => {
                let range =
                    code(heap, item)?..=code(heap, *items.get(1).ok_or_else(|| invalid(item))?)?;
                heap.charge(range.clone().count() / 4);
                ranges.push(
                    Some(range)
                        .filter(|range| !range.is_empty())
                        .ok_or_else(|| {
                            Signal::script("past-end", &[item]).saying("the range runs backward")
                        })?,
                );
                items = &items[2..];
            }
            _ => ranges.push(code(heap, item)?..=code(heap, item)?),
        }
    }
    heap.charge(ranges.len());
    Ok(ranges)
}

pub(super) fn make_bitset(heap: &mut Heap, spec: Value) -> Result<Value> {
    let items = items(heap, spec);
    let complemented = is_word(heap, items.first(), "not");
    let mut bitset = Bitset::default();
    match (spec, &items[usize::from(complemented)..]) {
        (Value::Bitset(id), _) => return Ok(heap.add_bitset(heap.bitset(id).clone())),
        (Value::Integer(bits), _) => {
            let length = usize::try_from(bits)
                .map_err(|_| Signal::script("out-of-range", &[spec]))?
                .div_ceil(8);
            heap.reserve(length)?;
            bitset.bytes.resize(length.max(1), 0);
        }
        (_, &[Value::Series(bits)]) if bits.datatype == Type::Binary && heap.length(bits) > 0 => {
            bitset.bytes = heap.buffer(bits.id).bytes(bits.index as usize).into_owned();
        }
        (_, items) => ranges(heap, items)?
            .into_iter()
            .for_each(|range| bitset.set(range, true)),
    }
    heap.charge(bitset.bytes.len() / 8);
    Ok(heap.add_bitset(Bitset {
        complemented,
        ..bitset
    }))
}

/// Whether all that `spec` names is in the set.
pub(crate) fn bitset_has(heap: &Heap, id: Id, spec: Value) -> Result<bool> {
    if let Value::Char(code) = spec {
        return Ok(heap.bitset(id).contains(code));
    }
    Ok(ranges(heap, &items(heap, spec))?
        .into_iter()
        .flatten()
        .all(|code| heap.bitset(id).contains(code)))
}

pub(crate) fn bitset_set(heap: &mut Heap, id: Id, spec: Value, member: bool) -> Result<()> {
    let ranges = ranges(heap, &items(heap, spec))?;
    heap.edit_bitset(id, |bitset| {
        ranges
            .into_iter()
            .for_each(|range| bitset.set(range, member))
    });
    Ok(())
}

/// Two bitsets or two typesets, combined bit by bit.
pub(super) fn combine(
    heap: &mut Heap,
    left: Value,
    right: Value,
    operation: fn(u8, u8) -> u8,
) -> Option<Value> {
    if let (Value::Bitset(left), Value::Bitset(right)) = (left, right) {
        let combined = heap.bitset(left).combine(heap.bitset(right), operation);
        heap.charge(combined.bytes.len());
        return Some(heap.add_bitset(combined));
    }
    let [left, right] = [left.types()?, right.types()?].map(|types| types.0.to_le_bytes());
    Some(Value::Typeset(TypeSet(u64::from_le_bytes(
        std::array::from_fn(|index| operation(left[index], right[index])),
    ))))
}

fn complement(realm: &mut Realm, &[value, ..]: &Arguments) -> Result<Value> {
    let heap = &mut realm.heap;
    Ok(match value {
        Value::Logic(logic) => Value::Logic(!logic),
        Value::Integer(bits) => Value::Integer(!bits),
        Value::Typeset(types) => Value::Typeset(TypeSet(TypeSet::ANY_TYPE.0 & !types.0)),
        Value::Bitset(id) => heap.add_bitset(Bitset {
            complemented: !heap.bitset(id).complemented,
            ..heap.bitset(id).clone()
        }),
        _ => {
            let binary = series(value)?;
            heap.charge(heap.length(binary));
            heap.add_binary(
                heap.buffer(binary.id)
                    .bytes(binary.index as usize)
                    .iter()
                    .map(|byte| !byte)
                    .collect(),
            )
        }
    })
}

/// The charset of a general category, a script or a binary property.
fn unicode(realm: &mut Realm, &[name, ..]: &Arguments) -> Result<Value> {
    use regex_syntax::hir::{Class, HirKind};
    let text = realm.heap.text(series(name)?);
    let is_name = text
        .chars()
        .all(|letter| letter.is_ascii_alphanumeric() || " _-=".contains(letter));
    let parsed = is_name
        .then(|| regex_syntax::parse(&format!("\\p{{{text}}}")).ok())
        .flatten();
    let mut bitset = Bitset::default();
    match parsed.as_ref().map(|parsed| parsed.kind()) {
        Some(HirKind::Class(Class::Unicode(class))) => class
            .iter()
            .for_each(|range| bitset.set(range.start().into()..=range.end().into(), true)),
        // A class of one character is parsed as that character.
        Some(HirKind::Literal(only)) => String::from_utf8_lossy(&only.0)
            .chars()
            .for_each(|it| bitset.set(it.into()..=it.into(), true)),
        _ => {
            let message = format!(
                "{text:?} names no general category or script of Unicode, as Lu and Greek do"
            );
            return Err(invalid(name).saying(message));
        }
    }
    realm.heap.charge(bitset.bytes.len());
    Ok(realm.heap.add_bitset(bitset))
}
