//! Computing a formula, on words whose captures have not been copied.

use rulemill_compiler::{Formula, InputKind, Program, Term};
use rulemill_values::{Slot, Value, Words};

use super::core::{Capture, Core, Held};
use crate::scan::Element;

/// All that a formula reads and writes.
pub(super) struct Operands<'a, E> {
    pub program: &'a Program,
    pub input: &'a [E],
    pub floor: usize,
    pub words: &'a mut Words,
    pub core: &'a mut Core,
}

impl<E: Element> Operands<'_, E> {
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
            Term::Converted(slot) => match (self.pending(slot).copied(), self.words.get(Slot(slot))) {
                (Some(capture), _) => number_in(capture, self.input, self.floor, self.program.kind == InputKind::Text),
                (None, Value::Integer(number)) => Some(number),
                (None, Value::Char(code)) => Some(code as i32),
                _ => None,
            },
        }
    }

    /// The capture that a slot does not hold yet.
    #[inline(always)]
    fn pending(&mut self, slot: u32) -> Option<&mut Capture> {
        let word = self.program.words.iter().position(|&own| own == slot)?;
        self.core.lazy(word as u16).filter(|capture| capture.is_pending())
    }
}

/// The number in a captured span of a few bytes, or of a few digits.
#[inline(always)]
pub(super) fn number_in<E: Element>(capture: Capture, input: &[E], floor: usize, is_text: bool) -> Option<i32> {
    let start = Some(capture.start as usize).filter(|&start| capture.held == Held::Span && start >= floor)?;
    let mut symbols = input.get(start..capture.end)?.iter().map(E::symbol);
    match (is_text, symbols.len()) {
        (false, 1..=4) if E::IS_BYTE => Some(symbols.fold(0, |number, byte| number << 8 | i32::from(byte))),
        (true, 1..=9) => {
            symbols.try_fold(0, |number, byte| byte.is_ascii_digit().then(|| number * 10 + i32::from(byte - b'0')))
        }
        _ => None,
    }
}
