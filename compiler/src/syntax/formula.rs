//! Recognises actions that are only integer arithmetic, such as `(n: n + 1)` or `(size: to-integer digits)`.

use rulemill_values::{Id, Series, Slot, Type, Value};

use super::Variables;
use crate::{Environment, Formula, Shortcut, Term};

/// The statements of an action.
#[derive(Default)]
pub(crate) struct Formulas {
    /// Each with its offset in the paren.
    pub statements: Vec<(u32, Formula)>,
    /// The slots of the operators and functions, which are taken to be constant.
    pub slots: Vec<Slot>,
    /// The parens, which are too.
    pub parens: Vec<Id>,
}

/// The paren as formulas, if all of it is such.
pub(crate) fn formulas(environment: Environment<'_>, variables: &Variables, paren: Series) -> Option<Formulas> {
    let mut reader = Reader { environment, variables, found: Formulas::default() };
    let values = reader.values(paren)?;
    let mut rest = &values[..];
    while !rest.is_empty() {
        let statement = ((values.len() - rest.len()) as u32, reader.statement(&mut rest)?);
        reader.found.statements.push(statement);
    }
    Some(reader.found).filter(|found| !found.statements.is_empty())
}

struct Reader<'a> {
    environment: Environment<'a>,
    variables: &'a Variables,
    found: Formulas,
}

fn take_word(rest: &mut &[Value], datatype: Type) -> Option<Slot> {
    let &Value::Word(found, word) = rest.first()? else { return None };
    (found == datatype).then(|| *rest = &rest[1..]).map(|()| word.slot)
}

impl Reader<'_> {
    fn values(&mut self, paren: Series) -> Option<Vec<Value>> {
        const LONGEST: usize = 32;
        let heap = self.environment.heap;
        self.found.parens.push(paren.id);
        (!heap.is_volatile(paren.id) && heap.length(paren) <= LONGEST).then(|| heap.to_vec(paren))
    }

    fn statement(&mut self, rest: &mut &[Value]) -> Option<Formula> {
        let target = take_word(rest, Type::SetWord);
        let mut formula = Formula {
            target: target.map(|slot| slot.0),
            replaces_capture: target.is_some_and(|slot| self.is_captured(slot)),
            first: self.term(rest)?,
            rest: Vec::new(),
        };
        while let Some(slot) = take_word(rest, Type::Word) {
            let Shortcut::Infix(operator) = (self.environment.shortcut)(self.constant(slot)?)? else { return None };
            formula.rest.push((operator, self.term(rest)?));
        }
        Some(formula)
    }

    fn term(&mut self, rest: &mut &[Value]) -> Option<Term> {
        match *rest.split_off_first()? {
            Value::Integer(number) => Some(Term::Fixed(number)),
            Value::Word(Type::Word, word) if self.is_data(word.slot) => {
                Some(if self.is_captured(word.slot) { Term::Captured(word.slot.0) } else { Term::Slot(word.slot.0) })
            }
            // An operator after the argument would belong to that.
            Value::Word(Type::Word, word) => {
                self.conversion(word.slot, rest).filter(|_| !matches!(rest.first(), Some(Value::Word(Type::Word, _))))
            }
            value => {
                let mut inside = &self.values(value.series_of(Type::Paren)?)?[..];
                let function = take_word(&mut inside, Type::Word)?;
                self.conversion(function, &mut inside).filter(|_| inside.is_empty())
            }
        }
    }

    /// The rest of `to-integer word` or `to integer! word`.
    fn conversion(&mut self, function: Slot, rest: &mut &[Value]) -> Option<Term> {
        match (self.environment.shortcut)(self.constant(function)?)? {
            Shortcut::ToInteger => {}
            Shortcut::To if self.constant(take_word(rest, Type::Word)?)? == Value::Datatype(Type::Integer) => {}
            _ => return None,
        }
        take_word(rest, Type::Word).filter(|&slot| self.is_data(slot)).map(|slot| Term::Converted(slot.0))
    }

    fn constant(&mut self, slot: Slot) -> Option<Value> {
        let heap = self.environment.heap;
        self.found.slots.push(slot);
        self.variables.get(heap, slot).is_none().then(|| heap.words.get(slot))
    }

    /// Any other word may be a function by the time that it is reached.
    fn is_data(&self, slot: Slot) -> bool {
        let heap = self.environment.heap;
        match heap.words.get(slot) {
            Value::Integer(_) => true,
            value => !value.is_function() && self.variables.get(heap, slot).is_some(),
        }
    }

    /// A span or a mark is captured lazily, so its slot may not hold it yet.
    fn is_captured(&self, slot: Slot) -> bool {
        self.variables.get(self.environment.heap, slot).is_some_and(|assigned| assigned.by_copy || assigned.by_mark)
    }
}
