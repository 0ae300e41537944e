//! The commonest formulas in one shape, which takes no branch to compute.

use serde::{Deserialize, Serialize};

use crate::{Formula, Operator, Term};

/// A sum of one or two scaled bit fields and a constant: `tag and 31`, `high * 256 + low`, `size - 4`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Linear {
    first: Field,
    second: Option<Field>,
    offset: i32,
    /// While both words lie from 0 to this, no step of the formula overflows.
    limit: u32,
}

/// `((word >> shift) & mask) * scale`
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
struct Field {
    slot: u32,
    shift: u32,
    mask: u32,
    scale: i32,
}

impl Linear {
    /// The result, given the integer in each slot. `None` if a word holds something else, or is out of range.
    #[inline(always)]
    pub fn compute(&self, integer: impl Fn(u32) -> Option<i32>) -> Option<i32> {
        let scaled = |field: &Field| {
            let bits = Some(integer(field.slot)? as u32).filter(|&bits| bits <= self.limit)?;
            Some(((bits.wrapping_shr(field.shift) & field.mask) as i32).wrapping_mul(field.scale))
        };
        let sum = scaled(&self.first)?.wrapping_add(self.offset);
        self.second.as_ref().map_or(Some(sum), |second| Some(sum.wrapping_add(scaled(second)?)))
    }

    /// The right side of a formula, if it has this shape.
    pub(crate) fn of(formula: &Formula) -> Option<Linear> {
        let mut operations = formula.rest.iter();
        let first = match (formula.first, formula.rest.first()) {
            (Term::Fixed(number), Some(&(operator @ (Operator::Add | Operator::Multiply), right))) => {
                operations.next();
                Linear::of_term(right)?.with_number(operator, number)?
            }
            (first, _) => Linear::of_term(first)?,
        };
        operations.try_fold(first, |left, &(operator, right)| match right {
            Term::Fixed(number) => left.with_number(operator, number),
            _ => left.with_other(operator, Linear::of_term(right)?),
        })
    }

    fn of_term(term: Term) -> Option<Linear> {
        let whole = |slot| Field { slot, shift: 0, mask: u32::MAX, scale: 1 };
        let word = |slot| Linear { first: whole(slot), second: None, offset: 0, limit: i32::MAX as u32 };
        match term {
            Term::Slot(slot) => Some(word(slot)),
            Term::Part(slot, operator, number) => word(slot).with_number(operator, number),
            _ => None,
        }
    }

    fn with_number(mut self, operator: Operator, number: i32) -> Option<Linear> {
        let is_bare = self.second.is_none() && self.offset == 0 && self.first.scale == 1;
        match (operator, number) {
            (Operator::Add, _) => self.offset = self.offset.checked_add(number)?,
            (Operator::Subtract, _) => self.offset = self.offset.checked_sub(number)?,
            (Operator::Multiply, _) => self = self.times(number)?,
            (Operator::ShiftLeft, 0..31) => self = self.times(1 << number)?,
            (Operator::And, _) if is_bare => self.first.mask &= number as u32,
            (Operator::ShiftRight, 0..31) if is_bare && self.first.shift + (number as u32) < 31 => {
                (self.first.shift, self.first.mask) = (self.first.shift + number as u32, self.first.mask >> number);
            }
            _ => return None,
        }
        self.bounded()
    }

    fn with_other(self, operator: Operator, other: Linear) -> Option<Linear> {
        let other = match operator {
            Operator::Add => other,
            Operator::Subtract => other.times(-1)?,
            _ => return None,
        };
        let (offset, limit) = (self.offset.checked_add(other.offset)?, self.limit.min(other.limit));
        self.second.is_none().then_some(Linear { second: Some(other.first), offset, limit, ..self })?.bounded()
    }

    fn times(mut self, factor: i32) -> Option<Linear> {
        for field in [&mut self.first].into_iter().chain(&mut self.second) {
            field.scale = field.scale.checked_mul(factor)?;
        }
        Some(Linear { offset: self.offset.checked_mul(factor)?, ..self })
    }

    /// Lowers the limit until the sum so far fits.
    fn bounded(self) -> Option<Linear> {
        let weight: u64 =
            [self.first].iter().chain(&self.second).map(|field| u64::from(field.scale.unsigned_abs())).sum();
        let room = (i32::MAX as u32).checked_sub(self.offset.unsigned_abs())?;
        Some(Linear { limit: self.limit.min((u64::from(room) / weight.max(1)) as u32), ..self })
    }
}

#[cfg(test)]
mod tests {
    use rulemill_values::Value;

    use super::*;

    #[test]
    fn it_gives_what_the_formula_does_or_declines() {
        use Operator::*;
        const NUMBERS: [i32; 12] = [0, 1, 2, 4, 8, 30, 31, 256, -1, -7, 1 << 23, i32::MAX];
        const OPERATORS: [Operator; 7] = [Add, Subtract, Multiply, And, Or, ShiftLeft, ShiftRight];
        let integer = |value: Option<Value>| if let Value::Integer(number) = value? { Some(number) } else { None };
        let (mut random, mut computed) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..200_000 {
            let words = [(); 2].map(|()| random.i32(..) >> random.u32(..32));
            let mut operation = || {
                let (slot, number) = (random.u32(..2), NUMBERS[random.usize(..NUMBERS.len())]);
                let [outer, inner] = [(); 2].map(|()| OPERATORS[random.usize(..OPERATORS.len())]);
                (outer, [Term::Fixed(number), Term::Slot(slot), Term::Part(slot, inner, number)][random.usize(..3)])
            };
            let (first, mut rest) = (operation().1, vec![operation(), operation(), operation()]);
            rest.truncate(random.usize(..4));
            let formula = Formula { target: None, replaces_capture: false, first, rest };
            let value = |term| match term {
                Term::Part(slot, operator, number) => integer(Operator::apply(operator, words[slot as usize], number)),
                Term::Slot(slot) => Some(words[slot as usize]),
                Term::Fixed(number) => Some(number),
                _ => None,
            };
            let expected = value(first).and_then(|first| {
                formula
                    .rest
                    .iter()
                    .try_fold(first, |left, &(operator, right)| integer(operator.apply(left, value(right)?)))
            });
            let found = Linear::of(&formula).and_then(|linear| linear.compute(|slot| Some(words[slot as usize])));
            assert!(found.is_none() || found == expected, "{formula:?} on {words:?} gives {found:?}");
            computed += usize::from(found.is_some());
        }
        assert!(computed > 10_000, "only {computed} were computed");
    }
}
