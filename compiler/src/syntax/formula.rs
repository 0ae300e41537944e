//! Recognises actions that are only integer arithmetic, such as `(n: n + 1)` or `(size: to-integer digits)`.

use rulemill_values::{Id, Series, Slot, Type, Value};

use super::Variables;
use crate::{Environment, Formula, Operator, Shortcut, Term};

/// How deep parens may nest in a formula.
const DEEPEST: usize = 3;

/// A first operand, and each operator with its right one.
type Expression = (Term, Vec<(Operator, Term)>);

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
        let (first, rest) = self.expression(rest, DEEPEST)?;
        let replaces_capture = target.is_some_and(|slot| self.is_captured(slot));
        Some(Formula { target: target.map(|slot| slot.0), replaces_capture, first, rest })
    }

    fn expression(&mut self, rest: &mut &[Value], depth: usize) -> Option<Expression> {
        // Operators apply from left to right, so a paren in front changes nothing.
        let (first, mut operations) = self.operand(rest, depth)?;
        while let Some(slot) = take_word(rest, Type::Word) {
            let Shortcut::Infix(operator) = (self.environment.shortcut)(self.constant(slot)?)? else { return None };
            let (right, inner) = self.operand(rest, depth)?;
            operations.push(match (right, &inner[..]) {
                (_, []) => (operator, right),
                (Term::Slot(slot), &[(inner, Term::Fixed(number))]) => (operator, Term::Part(slot, inner, number)),
                _ => return None,
            });
        }
        Some((first, operations))
    }

    fn operand(&mut self, rest: &mut &[Value], depth: usize) -> Option<Expression> {
        let term = match *rest.split_off_first()? {
            Value::Integer(number) => Term::Fixed(number),
            Value::Word(Type::Word, word) if self.is_data(word.slot) => {
                if self.is_captured(word.slot) {
                    Term::Captured(word.slot.0)
                } else {
                    Term::Slot(word.slot.0)
                }
            }
            // An operator after the argument would belong to that.
            Value::Word(Type::Word, word) => {
                self.call(word.slot, rest).filter(|_| !matches!(rest.first(), Some(Value::Word(Type::Word, _))))?
            }
            value => {
                let mut inside = &self.values(value.series_of(Type::Paren)?)?[..];
                return self.expression(&mut inside, depth.checked_sub(1)?).filter(|_| inside.is_empty());
            }
        };
        Some((term, Vec::new()))
    }

    /// The rest of `to-integer word`, `to-integer to-string word`, `load word` or `length? word`.
    fn call(&mut self, function: Slot, rest: &mut &[Value]) -> Option<Term> {
        let function = self.function(function, rest)?;
        let argument = take_word(rest, Type::Word)?;
        match (function, self.is_data(argument)) {
            (Shortcut::ToInteger, true) => Some(Term::Converted(argument.0)),
            (Shortcut::Load, true) => Some(Term::Spelled(argument.0)),
            (Shortcut::Length, true) => Some(Term::Length(argument.0)),
            (Shortcut::ToInteger, false) if self.function(argument, rest)? == Shortcut::ToString => {
                take_word(rest, Type::Word).filter(|&slot| self.is_data(slot)).map(|slot| Term::Spelled(slot.0))
            }
            _ => None,
        }
    }

    /// What a word calls. `to` takes its type along.
    fn function(&mut self, slot: Slot, rest: &mut &[Value]) -> Option<Shortcut> {
        match (self.environment.shortcut)(self.constant(slot)?)? {
            Shortcut::To => match self.constant(take_word(rest, Type::Word)?)? {
                Value::Datatype(Type::Integer) => Some(Shortcut::ToInteger),
                Value::Datatype(Type::String) => Some(Shortcut::ToString),
                _ => None,
            },
            function => Some(function),
        }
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
