//! Computing a formula, on words whose captures have not been copied.

use rulemill_compiler::{Formula, InputKind, Notation, Program, Term};
use rulemill_values::{Slot, Value, Words};

use super::core::{Capture, Core, Held};
use super::numbers::{convert, span_of};
use crate::scan::{Element, count_characters};

/// All that a formula reads and writes.
pub(super) struct Operands<'a, E> {
    pub program: &'a Program,
    pub input: &'a [E],
    pub floor: usize,
    pub words: &'a mut Words,
    pub core: &'a mut Core,
}

impl<'a, E: Element> Operands<'a, E> {
    /// The result; or `None`, with no effect, if the evaluator must do it.
    #[inline(always)]
    pub fn compute(&mut self, formula: &Formula) -> Option<Value> {
        self.core.fuel -= 2 * formula.rest.len() as isize;
        let mut result = Value::Integer(self.integer(formula.first)?);
        for &(operator, right) in &formula.rest {
            let Value::Integer(left) = result else { return None };
            result = operator.apply(left, self.integer(right)?)?;
        }
        if let Some(slot) = formula.target {
            if formula.replaces_capture
                && let Some(capture) = self.pending(slot)
            {
                capture.held = Held::Stored;
            }
            self.words.set(Slot(slot), result);
        }
        Some(result)
    }

    #[inline(always)]
    fn integer(&mut self, term: Term) -> Option<i32> {
        match term {
            Term::Fixed(number) => Some(number),
            Term::Slot(slot) => self.words.integer(Slot(slot)),
            Term::Captured(slot) => self.words.integer(Slot(slot)).filter(|_| self.pending(slot).is_none()),
            Term::Part(slot, operator, right) => match operator.apply(self.words.integer(Slot(slot))?, right)? {
                Value::Integer(number) => Some(number),
                _ => None,
            },
            Term::Converted(slot) if self.pending(slot).is_none() => match self.words.get(Slot(slot)) {
                Value::Integer(number) => Some(number),
                Value::Char(code) => Some(code as i32),
                _ => None,
            },
            Term::Converted(slot) => self.number(slot, Notation::native(self.program.kind)),
            Term::Number(slot, notation) => self.number(slot, notation),
            Term::Byte(slot, offset) if self.program.kind == InputKind::Binary => {
                Some(self.span(slot)?.get(offset as usize)?.symbol().into())
            }
            Term::Byte(..) => None,
            Term::Length(slot) => {
                let span = self.span(slot)?;
                let text = E::bytes(span).filter(|_| self.program.kind == InputKind::Text);
                self.core.fuel -= (text.map_or(0, <[u8]>::len) / 8) as isize;
                text.map_or(span.len(), count_characters).try_into().ok()
            }
        }
    }

    #[inline(always)]
    fn number(&mut self, slot: u32, notation: Notation) -> Option<i32> {
        let (input, floor, suits) = (self.input, self.floor, notation.suits(self.program.kind));
        convert(self.pending(slot).filter(|_| suits)?, notation, input, floor)
    }

    #[inline(always)]
    fn span(&mut self, slot: u32) -> Option<&'a [E]> {
        span_of(*self.pending(slot)?, self.input, self.floor)
    }

    /// The capture that a slot does not hold yet.
    #[inline(always)]
    fn pending(&mut self, slot: u32) -> Option<&mut Capture> {
        let word = self.program.words.iter().position(|&own| own == slot)?;
        self.core.lazy(word as u16).filter(|capture| capture.is_pending())
    }
}
