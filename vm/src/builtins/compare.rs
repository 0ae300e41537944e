//! Equality and order.

use std::cmp::Ordering;

use rulemill_values::{Equality, Heap, Value};

use super::{Arguments, Native, infix, native};
use crate::{Realm, Result, Signal};

const ANY_TWO: &str = "any-type! any-type!";

pub(super) const NATIVES: &[Native] = &[
    infix!("=", "equal?": Native; ANY_TWO, |realm, &[left, right, ..]| Ok(realm.heap.equal(left, right, Equality::Loose).into())),
    infix!("<>", "not-equal?": Native; ANY_TWO, |realm, &[left, right, ..]| Ok((!realm.heap.equal(left, right, Equality::Loose)).into())),
    infix!("==", "strict-equal?": Native; ANY_TWO, |realm, &[left, right, ..]| Ok(realm.heap.equal(left, right, Equality::Strict).into())),
    infix!("=?", "same?": Native; ANY_TWO, |realm, &[left, right, ..]| Ok(realm.heap.same(left, right).into())),
    infix!("<", "lesser?": Native; ANY_TWO, |realm, arguments| test(realm, arguments, Ordering::is_lt)),
    infix!(">", "greater?": Native; ANY_TWO, |realm, arguments| test(realm, arguments, Ordering::is_gt)),
    infix!("<=", "lesser-or-equal?": Native; ANY_TWO, |realm, arguments| test(realm, arguments, Ordering::is_le)),
    infix!(">=", "greater-or-equal?": Native; ANY_TWO, |realm, arguments| test(realm, arguments, Ordering::is_ge)),
    native!(
        "min",
        "scalar!|series! scalar!|series!",
        Plain(|realm, arguments| extreme(realm, arguments, Ordering::Less))
    ),
    native!(
        "max",
        "scalar!|series! scalar!|series!",
        Plain(|realm, arguments| extreme(realm, arguments, Ordering::Greater))
    ),
];

/// The order of two values; `None` if one is NaN.
fn order(heap: &Heap, left: Value, right: Value) -> Result<Option<Ordering>> {
    match (heap.order(left, right, Equality::Loose), left, right) {
        (None, Value::Money(_), Value::Money(_)) => {
            Err(Signal::script("wrong-denom", &[left, right]))
        }
        (None, ..) if left.number().and(right.number()).is_none() => {
            Err(Signal::script("invalid-compare", &[left, right]))
        }
        (order, ..) => Ok(order),
    }
}

fn test(
    realm: &mut Realm,
    &[left, right, ..]: &Arguments,
    holds: fn(Ordering) -> bool,
) -> Result<Value> {
    Ok(order(&realm.heap, left, right)?.is_some_and(holds).into())
}

fn extreme(realm: &mut Realm, &[left, right, ..]: &Arguments, wanted: Ordering) -> Result<Value> {
    let choose = |left: i32, right: i32| {
        if right.cmp(&left) == wanted {
            right
        } else {
            left
        }
    };
    Ok(match (left, right) {
        (Value::Pair(x, y), Value::Pair(other_x, other_y)) => {
            Value::Pair(choose(x, other_x), choose(y, other_y))
        }
        (Value::Pair(x, y), Value::Integer(both)) | (Value::Integer(both), Value::Pair(x, y)) => {
            Value::Pair(choose(x, both), choose(y, both))
        }
        _ if order(&realm.heap, right, left)? == Some(wanted) => right,
        _ => left,
    })
}
