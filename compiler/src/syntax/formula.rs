//! Recognises actions that are only integer arithmetic, such as `(n: n + 1)`.

use rulemill_values::{Series, Slot, Type, Value};

use super::Variables;
use crate::{Environment, Formula, Term};

/// The statements of an action.
pub(crate) struct Formulas {
    /// Each with its offset in the paren.
    pub statements: Vec<(u32, Formula)>,
    /// The slots of the operators, which are taken to be constant.
    pub operators: Vec<Slot>,
}

/// The paren as formulas, if all of it is such.
pub(crate) fn formulas(environment: Environment<'_>, variables: &Variables, paren: Series) -> Option<Formulas> {
    const LONGEST: usize = 32;
    let heap = environment.heap;
    if heap.is_volatile(paren.id) || heap.length(paren) > LONGEST {
        return None;
    }
    // A span or a mark is captured lazily, so its slot may not hold it yet.
    let plain = |slot: Slot| !variables.get(heap, slot).is_some_and(|assigned| assigned.by_copy || assigned.by_mark);
    // Any other word may be a function by the time that it is reached.
    let numeric = |slot: Slot| match heap.words.get(slot) {
        Value::Integer(_) => true,
        value => !value.is_function() && variables.get(heap, slot).is_some(),
    };
    let term = |offset: usize| match heap.element(paren, offset)? {
        Value::Integer(number) => Some(Term::Fixed(number)),
        Value::Word(Type::Word, word) if plain(word.slot) && numeric(word.slot) => Some(Term::Slot(word.slot.0)),
        _ => None,
    };
    let mut found = Formulas { statements: Vec::new(), operators: Vec::new() };
    let mut offset = 0;
    while let Some(value) = heap.element(paren, offset) {
        let start = offset as u32;
        let target = match value {
            Value::Word(Type::SetWord, word) if plain(word.slot) => Some(word.slot.0),
            _ => None,
        };
        offset += usize::from(target.is_some());
        let mut formula = Formula { target, first: term(offset)?, rest: Vec::new() };
        offset += 1;
        while let Some(Value::Word(Type::Word, word)) = heap.element(paren, offset) {
            let operator = (environment.operator)(heap.words.get(word.slot));
            formula.rest.push((operator.filter(|_| variables.get(heap, word.slot).is_none())?, term(offset + 1)?));
            found.operators.push(word.slot);
            offset += 2;
        }
        found.statements.push((start, formula));
    }
    Some(found).filter(|found| !found.statements.is_empty())
}
