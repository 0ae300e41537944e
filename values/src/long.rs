//! Integers beyond 32 bits.

use crate::Value;

/// An integer from -2^63 to 2^64-1. Packed, so that it fits in a [`Value`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(C, packed(2))]
pub struct Long {
    is_negative: bool,
    low_bits: u64,
}

impl Long {
    /// The long for a number; `None` if it is out of range.
    #[inline]
    pub fn new(number: i128) -> Option<Long> {
        let range = i128::from(i64::MIN)..=i128::from(u64::MAX);
        range.contains(&number).then_some(Long {
            is_negative: number < 0,
            low_bits: number as u64,
        })
    }

    /// The number.
    #[inline]
    pub fn get(self) -> i128 {
        if self.is_negative {
            (self.low_bits as i64).into()
        } else {
            self.low_bits.into()
        }
    }
}

impl Value {
    /// An integer if the number has 32 bits, and otherwise a long; `None` if it is too large for that.
    #[inline]
    pub fn from_whole(number: i128) -> Option<Value> {
        i32::try_from(number)
            .ok()
            .map(Value::Integer)
            .or_else(|| Long::new(number).map(Value::Long))
    }

    /// The number, if this is an integer or a long.
    #[inline]
    pub fn whole(&self) -> Option<i128> {
        match *self {
            Value::Integer(number) => Some(number.into()),
            Value::Long(long) => Some(long.get()),
            _ => None,
        }
    }
}
