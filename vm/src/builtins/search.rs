//! `find`, `select` and `replace`.

use std::ops::Range;

use rulemill_values::{BufferView, Equality, Heap, Id, Series, Type, TypeSet, Value, case};

use super::{
    Arguments, Native, Next, action, bitset_has, function, original, positive, quoted, reach,
    series,
};
use crate::{Limit, Realm, Result};

const SEARCHED: &str = "series!|map!|bitset!|typeset!|object!|none! any-type! /tail /match /case /only /last /reverse /part number!|series! /skip integer! /same";

pub(super) const NATIVES: &[Native] = &[
    action!("find", SEARCHED, Plain(find)),
    action!("select", SEARCHED, Plain(select)),
    function!(
        "replace",
        "series! any-type! any-type! /all /case /deep",
        Control(replace)
    ),
];

/// One search may compare this many elements, so that a quadratic one ends.
const MOST_COMPARISONS: usize = 1 << 30;

/// How to search.
#[derive(Clone, Copy)]
pub(crate) struct Search {
    anchored: bool,
    cased: bool,
    same: bool,
    only: bool,
    last: bool,
    reverse: bool,
    reach: Option<isize>,
    stride: usize,
}

/// What a search looks for.
pub(super) enum Needle {
    Codes(Vec<u32>),
    Member(Id),
    Values(Vec<Value>),
    Typed(TypeSet),
}

impl Search {
    /// As a step of a path searches.
    pub const ONE: Search = Search {
        anchored: false,
        cased: false,
        same: false,
        only: true,
        last: false,
        reverse: false,
        reach: None,
        stride: 1,
    };

    /// The plain search of `find`, by case or not.
    pub(super) fn plain(cased: bool) -> Search {
        Search {
            cased,
            only: false,
            ..Search::ONE
        }
    }

    fn new(
        series: Series,
        &[
            _,
            _,
            _,
            anchored,
            cased,
            only,
            last,
            reverse,
            part,
            stride,
            same,
        ]: &Arguments,
    ) -> Result<Search> {
        let [anchored, cased, only, last, reverse] =
            [anchored, cased, only, last, reverse].map(|flag| flag.is_true());
        Ok(Search {
            anchored,
            cased: cased || same.is_true(),
            same: same.is_true(),
            only,
            last,
            reverse,
            reach: reach(series, part)?,
            stride: positive(stride)?.unwrap_or(1),
        })
    }

    pub(super) fn needle(self, heap: &Heap, series: Series, value: Value) -> Result<Needle> {
        if TypeSet::ANY_BLOCK.has(series.datatype) {
            return Ok(match (value.types(), value.series_in(TypeSet::ANY_BLOCK)) {
                (Some(types), _) if !self.only => Needle::Typed(types),
                (_, Some(values)) if !self.only => Needle::Values(heap.to_vec(values)),
                _ => Needle::Values(vec![value]),
            });
        }
        Ok(match value {
            Value::Bitset(id) => Needle::Member(id),
            _ => Needle::Codes(
                heap.elements_for(series.datatype, value, false)?
                    .view()
                    .codes(0)
                    .collect(),
            ),
        })
    }

    pub fn find(self, heap: &Heap, series: Series, value: Value) -> Result<Option<Range<usize>>> {
        self.find_needle(heap, series, &self.needle(heap, series, value)?)
    }

    pub(super) fn find_needle(
        self,
        heap: &Heap,
        series: Series,
        needle: &Needle,
    ) -> Result<Option<Range<usize>>> {
        let (buffer, Range { start, end }) = (heap.buffer(series.id), heap.range(series));
        let length = match needle {
            Needle::Codes(codes) => codes.len(),
            Needle::Values(values) => values.len(),
            _ => 1,
        };
        let reach = self.reach.map_or(usize::MAX, isize::unsigned_abs);
        let end = if self.reverse {
            end
        } else {
            end.min(start.saturating_add(reach))
        };
        if let (Needle::Codes(codes), Some(text)) = (needle, heap.ascii(series))
            && !(self.anchored || self.last || self.reverse)
            && let (1, Some(wanted)) = (self.stride, self.bytes_of(codes))
        {
            let found = memchr::memmem::find(&text[..end - start], &wanted);
            heap.charge(1 + found.unwrap_or(end - start) / 16);
            return Ok(found.map(|offset| start + offset..start + offset + length));
        }
        let mut compared = 0;
        let stands_at = |&at: &usize| {
            let same = (0..length)
                .take_while(|&offset| {
                    at + offset < end && self.agrees(heap, buffer, at + offset, needle, offset)
                })
                .count();
            compared += same + 1;
            same == length || compared > MOST_COMPARISONS
        };
        let tries = if self.anchored { 1 } else { usize::MAX };
        let found = match (self.reverse, self.last) {
            _ if length == 0 => None,
            (true, _) => (start.saturating_sub(reach)..start)
                .rev()
                .step_by(self.stride)
                .take(tries)
                .find(stands_at),
            (_, true) => (start..(end + 1).saturating_sub(length))
                .step_by(self.stride)
                .rev()
                .take(tries)
                .find(stands_at),
            _ => (start..end)
                .step_by(self.stride)
                .take(tries)
                .find(stands_at),
        };
        heap.charge(compared);
        if compared > MOST_COMPARISONS {
            Err(Limit::Steps.into())
        } else {
            Ok(found.map(|at| at..at + length))
        }
    }

    /// The only bytes that agree with some code points in ASCII text, if there are such.
    fn bytes_of(self, codes: &[u32]) -> Option<Vec<u8>> {
        let is_exact = |byte: &u8| byte.is_ascii() && (self.cased || !byte.is_ascii_alphabetic());
        let bytes = codes
            .iter()
            .map(|&code| u8::try_from(code).ok().filter(is_exact));
        bytes
            .collect::<Option<Vec<u8>>>()
            .filter(|bytes| !bytes.is_empty())
    }

    #[inline]
    fn agrees(
        self,
        heap: &Heap,
        buffer: BufferView<'_>,
        index: usize,
        needle: &Needle,
        offset: usize,
    ) -> bool {
        match needle {
            Needle::Codes(codes) => buffer.code(index).is_some_and(|code| {
                code == codes[offset]
                    || !self.cased
                        && !matches!(buffer, BufferView::Bytes(_))
                        && case::upper(code) == case::upper(codes[offset])
            }),
            Needle::Member(id) => buffer
                .code(index)
                .is_some_and(|code| heap.bitset(*id).contains(code)),
            Needle::Typed(types) => buffer
                .get(index)
                .is_some_and(|value| types.has(value.datatype())),
            Needle::Values(values) if self.same => buffer
                .get(index)
                .is_some_and(|value| heap.same(value, values[offset])),
            Needle::Values(values) => buffer.get(index).is_some_and(|value| {
                let kind = |value: Value| {
                    if let Value::Word(..) = value {
                        Type::Word
                    } else {
                        value.datatype()
                    }
                };
                kind(value) == kind(values[offset])
                    && heap.equal(
                        value,
                        values[offset],
                        if self.cased {
                            Equality::Strict
                        } else {
                            Equality::Loose
                        },
                    )
            }),
        }
    }

    /// The element after the match.
    pub fn select(self, heap: &Heap, series: Series, value: Value) -> Result<Value> {
        Ok(self
            .find(heap, series, value)?
            .and_then(|found| heap.buffer(series.id).get(found.end))
            .unwrap_or(Value::None))
    }
}

fn find(
    realm: &mut Realm,
    arguments @ &[whole, value, tail, _, cased, ..]: &Arguments,
) -> Result<Value> {
    let heap = &realm.heap;
    let found = match (whole, value) {
        (Value::Series(series), _) => {
            let found = Search::new(series, arguments)?.find(heap, series, value)?;
            found.map(|found| {
                series
                    .at(if tail.is_true() {
                        found.end
                    } else {
                        found.start
                    })
                    .into()
            })
        }
        (Value::Map(map), _) => heap
            .map_get(map, value, cased.is_true())
            .map(|(key, _)| key),
        (Value::Bitset(id), _) => bitset_has(heap, id, value)?.then_some(true.into()),
        (Value::Typeset(types), _) => {
            Some(matches!(value, Value::Datatype(datatype) if types.has(datatype)).into())
        }
        (Value::Object(id), Value::Word(_, word)) => heap.field(id, word).map(|_| true.into()),
        _ => None,
    };
    Ok(found.unwrap_or(Value::None))
}

fn select(
    realm: &mut Realm,
    arguments @ &[whole, value, _, _, cased, ..]: &Arguments,
) -> Result<Value> {
    let heap = &realm.heap;
    let found = match (whole, value) {
        (Value::Series(series), _) => {
            return Search::new(series, arguments)?.select(heap, series, value);
        }
        (Value::Map(map), _) => heap
            .map_get(map, value, cased.is_true())
            .map(|(_, value)| value),
        (Value::Object(id), Value::Word(_, word)) => {
            heap.field(id, word).map(|field| heap.words.get(field.slot))
        }
        _ => None,
    };
    Ok(found.unwrap_or(Value::None))
}

fn replace(
    realm: &mut Realm,
    &[whole, pattern, value, all, cased, deep, ..]: &Arguments,
) -> Result<Next> {
    let (target, search) = (series(whole)?, Search::plain(cased.is_true()));
    if pattern.datatype() == Type::Block && TypeSet::ANY_STRING.has(target.datatype) {
        return Ok(Next::Evaluate(replace_by_rule(
            &mut realm.heap,
            [whole, pattern, value, all, cased],
        )));
    }
    let needle = search.needle(&realm.heap, target, pattern)?;
    let elements = realm.heap.elements_for(target.datatype, value, false)?;
    let is_list = |block: &Series| TypeSet::ANY_LIST.has(block.datatype);
    let nested = if deep.is_true() && is_list(&target) {
        realm.heap.nested_blocks(target)
    } else {
        Vec::new()
    };
    for mut rest in [target].into_iter().chain(
        nested
            .into_iter()
            .filter(|block| is_list(block) && block.id != target.id),
    ) {
        while let Some(found) = search.find_needle(&realm.heap, rest, &needle)? {
            rest = rest.at(found.start + elements.len());
            realm.heap.splice(rest, found, &elements)?;
            realm.check_limits()?;
            if !all.is_true() {
                return Ok(Next::Give(whole));
            }
        }
    }
    Ok(Next::Give(whole))
}

/// Code that replaces what a rule matches in some text, and gives that text.
fn replace_by_rule(heap: &mut Heap, [text, rule, value, all, cased]: [Value; 5]) -> Series {
    let [case, change, bar, skip, to] =
        ["case", "change", "|", "skip", "to"].map(|name| heap.word(name));
    let value = quoted(heap, value);
    let (repeat, pass) = match all.is_true() {
        true => (
            heap.word("any"),
            heap.add_block(vec![change, rule, value, bar, skip]),
        ),
        false => (
            heap.word("opt"),
            heap.add_block(vec![to, rule, change, rule, value]),
        ),
    };
    let rules = heap.add_block(vec![case, cased, repeat, pass]);
    heap.add_series(Type::Block, vec![original("parse"), text, rules, text])
}
