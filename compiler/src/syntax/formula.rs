//! Recognises actions that are only integer arithmetic, such as `(n: n + 1)` or `(size: to-integer digits)`.

use rulemill_values::{Id, Series, Slot, Type, Value};

use super::Variables;
use crate::{Environment, Formula, Notation, Operator, Shortcut, Term};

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
    /// The parens and the paths, which are too.
    pub series: Vec<Id>,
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
    fn values(&mut self, series: Series) -> Option<Vec<Value>> {
        const LONGEST: usize = 32;
        let heap = self.environment.heap;
        self.found.series.push(series.id);
        (!heap.is_volatile(series.id) && heap.length(series) <= LONGEST).then(|| heap.to_vec(series))
    }

    fn statement(&mut self, rest: &mut &[Value]) -> Option<Formula> {
        let target = take_word(rest, Type::SetWord);
        let (first, rest) = self.expression(rest, DEEPEST)?;
        // A formula that gives up must have had no effect.
        let reverses = |term: &Term| matches!(term, Term::Number(_, Notation::Reversed));
        if rest.iter().any(|(_, right)| reverses(&first) || reverses(right)) {
            return None;
        }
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
            Value::Series(path) if path.datatype == Type::Path => match self.values(path)?[..] {
                [Value::Word(Type::Word, word), Value::Integer(place @ 1..)] if self.is_captured(word.slot) => {
                    Term::Byte(word.slot.0, place as u32 - 1)
                }
                _ => return None,
            },
            value => {
                let mut inside = &self.values(value.series_of(Type::Paren)?)?[..];
                return self.expression(&mut inside, depth.checked_sub(1)?).filter(|_| inside.is_empty());
            }
        };
        Some((term, Vec::new()))
    }

    /// The rest of a few calls in a row, of which the last takes a word.
    fn call(&mut self, mut slot: Slot, rest: &mut &[Value]) -> Option<Term> {
        use Shortcut::{Copy, Length, Load, Reverse, ToInteger, ToString};
        let mut functions = Vec::new();
        while !self.is_data(slot) {
            functions.push(self.function(slot, rest)?);
            slot = take_word(rest, Type::Word)?;
        }
        Some(match functions[..] {
            [ToInteger] => Term::Converted(slot.0),
            [Load] | [ToInteger | Load, ToString] => Term::Number(slot.0, Notation::Digits),
            [ToInteger, Reverse, Copy] => Term::Number(slot.0, Notation::LittleEndian),
            [ToInteger, Reverse] => Term::Number(slot.0, Notation::Reversed),
            [Length] => Term::Length(slot.0),
            _ => return None,
        })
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
