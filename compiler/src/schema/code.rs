//! The type of the code in `as (code)`, as far as the way it is written tells.

use rulemill_values::{Heap, Passing, Purpose, Series, Slot, Type, Value};

use super::Schema;
use crate::Environment;
use crate::syntax::Variables;

/// What some code gives.
pub(super) enum Code {
    /// The result of a conversion, or `json` if nothing is known.
    Typed(Schema),
    /// The value of its one operand.
    Operand(Operand),
    /// The result of `+ - * /` on these. A division counts as one more operand, which is a float.
    Arithmetic(Vec<Operand>),
}

pub(super) enum Operand {
    /// `it`
    Subject,
    Field(Slot),
    Number(Schema),
}

pub(super) fn read(code: Series, variables: &Variables, environment: Environment<'_>) -> Code {
    let reader = Reader {
        variables,
        environment,
        heap: environment.heap,
    };
    reader
        .arithmetic(code)
        .or_else(|| reader.conversion(code).map(Code::Typed))
        .unwrap_or(Code::Typed(Schema::Json))
}

struct Reader<'a> {
    variables: &'a Variables,
    environment: Environment<'a>,
    heap: &'a Heap,
}

impl<'a> Reader<'a> {
    /// The name of the built-in that a value calls.
    fn builtin(&self, value: Value) -> Option<&'a str> {
        let Value::Word(Type::Word, word) = value else {
            return None;
        };
        let is_native = matches!(self.heap.words.get(word.slot), Value::Native(..));
        let is_constant = self.variables.get(self.heap, word.slot).is_none();
        (is_native && is_constant).then(|| self.heap.words.spelling(word.name))
    }

    fn arithmetic(&self, code: Series) -> Option<Code> {
        let (mut operands, mut has_operator) = (Vec::new(), false);
        for paren in self.heap.nested_blocks(code) {
            if paren.datatype != Type::Paren || self.heap.length(paren).is_multiple_of(2) {
                return None;
            }
            for (index, value) in self.heap.elements(paren).enumerate() {
                if index % 2 == 1 {
                    has_operator = true;
                    match self.builtin(value)? {
                        "+" | "-" | "*" => {}
                        "/" => operands.push(Operand::Number(Schema::Float)),
                        _ => return None,
                    }
                } else if value.datatype() != Type::Paren {
                    operands.push(self.operand(value)?);
                }
            }
        }
        if has_operator {
            Some(Code::Arithmetic(operands))
        } else {
            operands.pop().map(Code::Operand)
        }
    }

    fn operand(&self, value: Value) -> Option<Operand> {
        match value {
            Value::Integer(_) | Value::Long(_) => Some(Operand::Number(Schema::Integer)),
            Value::Float(_) | Value::Percent(_) => Some(Operand::Number(Schema::Float)),
            Value::Word(Type::Word | Type::GetWord, word) => match self.heap.purpose(word.slot) {
                Purpose::Subject => Some(Operand::Subject),
                Purpose::Record => Some(Operand::Field(word.slot)),
                _ => None,
            },
            _ => None,
        }
    }

    /// The type that the outermost call of the last expression converts to.
    fn conversion(&self, code: Series) -> Option<Schema> {
        let values = self.heap.to_vec(code);
        let expression = &values[self.start_of_last_expression(&values)?..];
        let datatype = match self.builtin(*expression.first()?)? {
            "form" => Type::String,
            "to" => match *expression.get(1)? {
                Value::Word(Type::Word, word) => match self.heap.words.get(word.slot) {
                    Value::Datatype(datatype) => datatype,
                    _ => return None,
                },
                _ => return None,
            },
            name => Type::from_name(&format!("{}!", name.strip_prefix("to-")?))?,
        };
        Schema::of_datatype(datatype)
    }

    /// Counts the operands that are still due, value by value. `None` if that cannot be told.
    fn start_of_last_expression(&self, values: &[Value]) -> Option<usize> {
        let (mut start, mut due) = (0, 0);
        for (index, &value) in values.iter().enumerate() {
            if self.is_infix(value) {
                due += 1;
                continue;
            }
            if due == 0 {
                start = index;
                due = 1;
            }
            due = due - 1 + self.arity(value)?;
        }
        Some(start)
    }

    fn is_infix(&self, value: Value) -> bool {
        matches!(value, Value::Word(Type::Word, word) if self.heap.words.get(word.slot).datatype() == Type::Op)
    }

    /// How many expressions after it a value takes.
    fn arity(&self, value: Value) -> Option<usize> {
        let steps = match value {
            Value::Word(Type::Word, _) => vec![value],
            Value::Series(path) if path.datatype == Type::Path => self.heap.to_vec(path),
            _ => {
                let assigns = matches!(value.datatype(), Type::SetWord | Type::SetPath);
                return Some(assigns.into());
            }
        };
        let (&Value::Word(_, head), refinements) = steps.split_first()? else {
            return None;
        };
        let function = self.heap.words.get(head.slot);
        // The path may lead to a function of the object.
        if function.datatype() == Type::Object && !refinements.is_empty() {
            return None;
        }
        let (mut count, mut is_passed) = (0, true);
        for parameter in self.environment.parameters(function) {
            if parameter.passing == Passing::Refinement {
                let names_it = |step: &Value| matches!(step, Value::Word(_, word) if word.name == parameter.name);
                is_passed = refinements.iter().any(names_it);
            } else if is_passed {
                count += 1;
            }
        }
        Some(count)
    }
}
