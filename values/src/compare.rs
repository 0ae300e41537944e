//! Equality and order, without recursion and safe on cycles.

use std::cmp::Ordering;

use fxhash::FxHashSet;

use crate::{Heap, Id, Money, Series, Type, TypeSet, Value, case};

/// How closely two values must agree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Equality {
    /// `=`: related types compare by value, and text without case.
    Loose,
    /// `==`: the same type and case, in nested values too.
    Strict,
}

/// Floats this many representable steps apart are equal by `=`.
const ULPS: u64 = 10;

/// What remains to be compared in two containers.
enum Pending {
    Blocks(Series, Series),
    Pairs(Vec<(Value, Value)>),
}

/// Where a comparison of two values stands.
enum Comparison {
    Decided(Option<Ordering>),
    Descend(Pending),
}

#[derive(Clone, Copy)]
struct Rules {
    strict: bool,
    /// Whether floats may differ by a few ulps.
    tolerant: bool,
}

impl Heap {
    /// Red's `=` or `==`.
    #[inline]
    pub fn equal(&self, left: Value, right: Value, equality: Equality) -> bool {
        let strict = equality == Equality::Strict;
        match (left, right) {
            (Value::Word(a, left), Value::Word(b, right)) if a == b && !strict => {
                left.name == right.name
            }
            (Value::Series(left), Value::Series(right))
                if left.datatype == right.datatype
                    && let Some((left, right)) = self.ascii(left).zip(self.ascii(right)) =>
            {
                self.charge(left.len() / 8);
                if strict {
                    left == right
                } else {
                    left.eq_ignore_ascii_case(right)
                }
            }
            _ => {
                self.compare(
                    left,
                    right,
                    Rules {
                        strict,
                        tolerant: !strict,
                    },
                ) == Some(Ordering::Equal)
            }
        }
    }

    /// Whether `switch` takes a value for one of its cases.
    #[inline]
    pub fn is_case(&self, case: Value, value: Value) -> bool {
        case.datatype() == value.datatype() && self.equal(case, value, Equality::Loose)
    }

    /// The order of two values, or `None` if they have none.
    pub fn order(&self, left: Value, right: Value, equality: Equality) -> Option<Ordering> {
        self.compare(
            left,
            right,
            Rules {
                strict: equality == Equality::Strict,
                tolerant: false,
            },
        )
    }

    /// Red's `same?`.
    pub fn same(&self, left: Value, right: Value) -> bool {
        if left.id().is_some() {
            left == right
        } else {
            self.equal(left, right, Equality::Strict)
        }
    }

    fn compare(&self, left: Value, right: Value, rules: Rules) -> Option<Ordering> {
        let mut stack = match self.step(left, right, rules) {
            Comparison::Decided(order) => return order,
            Comparison::Descend(pending) => vec![pending],
        };
        // A pair met again is on a cycle or known to be equal; either way it has nothing to add.
        let mut seen = FxHashSet::default();
        let place = |value: Value| {
            (
                value.id(),
                value.series_in(TypeSet::SERIES).map(|series| series.index),
            )
        };
        while let Some(pending) = stack.last_mut() {
            self.charge(1);
            let next = match pending {
                Pending::Pairs(pairs) => pairs.pop(),
                Pending::Blocks(left, right) => {
                    let elements = (self.element(*left, 0), self.element(*right, 0));
                    left.index += 1;
                    right.index += 1;
                    match elements {
                        (None, Some(_)) => return Some(Ordering::Less),
                        (Some(_), None) => return Some(Ordering::Greater),
                        (left, right) => left.zip(right),
                    }
                }
            };
            let Some((left, right)) = next else {
                stack.pop();
                continue;
            };
            match self.step(left, right, rules) {
                Comparison::Decided(Some(Ordering::Equal)) => {}
                Comparison::Decided(order) => return order,
                Comparison::Descend(pending) if seen.insert((place(left), place(right))) => {
                    stack.push(pending)
                }
                Comparison::Descend(_) => {}
            }
        }
        Some(Ordering::Equal)
    }

    fn step(&self, left: Value, right: Value, rules: Rules) -> Comparison {
        let same_type = left.datatype() == right.datatype();
        if rules.strict && !same_type {
            return Comparison::Decided(None);
        }
        let descend = |pairs: Option<Vec<_>>| {
            pairs.map_or(Comparison::Decided(None), |pairs| {
                Comparison::Descend(Pending::Pairs(pairs))
            })
        };
        match (left, right) {
            (Value::Series(left), Value::Series(right))
                if same_type && TypeSet::ANY_BLOCK.has(left.datatype) =>
            {
                Comparison::Descend(Pending::Blocks(left, right))
            }
            (Value::Map(left), Value::Map(right)) => {
                descend(self.pair_entries(left, right, rules.strict))
            }
            (Value::Object(left), Value::Object(right))
            | (Value::Error(left), Value::Error(right)) => descend(self.pair_fields(left, right)),
            _ => Comparison::Decided(self.compare_flat(left, right, rules)),
        }
    }

    fn pair_entries(&self, left: Id, right: Id, strict: bool) -> Option<Vec<(Value, Value)>> {
        (self.map(left).len() == self.map(right).len()).then_some(())?;
        let partner = |key| {
            self.map_get(right, key, true)
                .or_else(|| self.map_get(right, key, strict))
        };
        self.map(left)
            .iter()
            .map(|(key, value)| Some((value, partner(key)?.1)))
            .collect()
    }

    fn pair_fields(&self, left: Id, right: Id) -> Option<Vec<(Value, Value)>> {
        let (left, right) = (&self.context(left).fields, &self.context(right).fields);
        (left.len() == right.len()).then_some(())?;
        let fields = left.iter().zip(right).rev();
        fields
            .map(|(a, b)| {
                (a.name == b.name).then(|| (self.words.get(a.slot), self.words.get(b.slot)))
            })
            .collect()
    }

    fn compare_flat(&self, left: Value, right: Value, rules: Rules) -> Option<Ordering> {
        let equal_if = |equal: bool| equal.then_some(Ordering::Equal);
        let same_type = left.datatype() == right.datatype();
        match (left, right) {
            (Value::Integer(left), Value::Integer(right)) => Some(left.cmp(&right)),
            (Value::Long(_) | Value::Integer(_), Value::Long(_) | Value::Integer(_)) => {
                Some(left.whole().cmp(&right.whole()))
            }
            (Value::Char(left), Value::Char(right)) => Some(left.cmp(&right)),
            (Value::Char(left), Value::Integer(right)) => Some(i64::from(left).cmp(&right.into())),
            (Value::Integer(left), Value::Char(right)) => Some(i64::from(left).cmp(&right.into())),
            (Value::Word(left_type, left), Value::Word(right_type, right)) => {
                ((left_type == Type::Issue) == (right_type == Type::Issue)).then_some(())?;
                if left.spelling == right.spelling || (left.name == right.name && !rules.strict) {
                    return Some(Ordering::Equal);
                }
                let codes = |word| self.spelling(word).chars().map(u32::from);
                Some(self.compare_codes(codes(left), codes(right), rules.strict))
            }
            (Value::Series(left), Value::Series(right)) => {
                let text = TypeSet::ANY_STRING.has(left.datatype)
                    && TypeSet::ANY_STRING.has(right.datatype);
                let codes = |series: Series| self.buffer(series.id).codes(series.index as usize);
                (text || same_type)
                    .then(|| self.compare_codes(codes(left), codes(right), rules.strict || !text))
            }
            (Value::Tuple(left), Value::Tuple(right)) => Some(left.padded().cmp(&right.padded())),
            (Value::Date(left), Value::Date(right)) => left.instant().partial_cmp(&right.instant()),
            (Value::Money(_), _) | (_, Value::Money(_)) => {
                let (left, right) = (as_money(left)?, as_money(right)?);
                left.common_currency(right)?;
                (!rules.strict || left.currency() == right.currency())
                    .then(|| left.units().cmp(&right.units()))
            }
            (Value::Pair(left_x, left_y), Value::Pair(x, y)) => Some((left_x, left_y).cmp(&(x, y))),
            (Value::Pair(..) | Value::Point2D(..) | Value::Point3D(..), _) => {
                let ((left_count, left), (right_count, right)) = (axes(left)?, axes(right)?);
                left.partial_cmp(&right)
                    .filter(|_| left_count == right_count)
            }
            (Value::Bitset(left), Value::Bitset(right)) => {
                equal_if(self.bitset(left) == self.bitset(right))
            }
            _ => match (as_float(left), as_float(right)) {
                (Some(left), Some(right)) if rules.tolerant && nearly_equal(left, right) => {
                    Some(Ordering::Equal)
                }
                (Some(left), Some(right)) => left.partial_cmp(&right),
                _ => equal_if(left == right),
            },
        }
    }

    pub(crate) fn compare_codes(
        &self,
        left: impl Iterator<Item = u32>,
        right: impl Iterator<Item = u32>,
        cased: bool,
    ) -> Ordering {
        let key = |code| if cased { code } else { case::upper(code) };
        let mut read = 0;
        let order = left.inspect(|_| read += 1).map(key).cmp(right.map(key));
        self.charge(read);
        order
    }
}

fn as_float(value: Value) -> Option<f64> {
    if let Value::Time(seconds) = value {
        Some(seconds)
    } else {
        value.number()
    }
}

fn as_money(value: Value) -> Option<Money> {
    if let Value::Money(money) = value {
        Some(money)
    } else {
        Money::from_float(value.number()?)
    }
}

/// The number of axes, and their values.
fn axes(value: Value) -> Option<(u8, [f64; 3])> {
    match value {
        Value::Pair(x, y) => Some((2, [x.into(), y.into(), 0.0])),
        Value::Point2D(x, y) => Some((2, [x.into(), y.into(), 0.0])),
        Value::Point3D(x, y, z) => Some((3, [x.into(), y.into(), z.into()])),
        _ => None,
    }
}

fn nearly_equal(left: f64, right: f64) -> bool {
    left.is_finite() && right.is_finite() && left.to_bits().abs_diff(right.to_bits()) <= ULPS
}
