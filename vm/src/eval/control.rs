//! The natives that wait for a block's result: loops, `try`, `catch` and their like.

use std::ops::ControlFlow::{self, Break, Continue};

use rulemill_values::{Heap, Marker, Series, Slot, Type, TypeSet, Value};

use super::{Mode, Next};
use crate::{Cause, Result, Signal, Vm};

pub(crate) enum Control {
    Loop(Pass, Series),
    /// `try`, or `attempt` if it is `quiet`.
    Try {
        all: bool,
        quiet: bool,
    },
    /// With the name or names to catch, if it has any.
    Catch(Value),
    Collect(Series),
    Compose(Box<Composition>),
    /// Makes the result from the block's and a value of its own.
    Then(fn(&mut Vm, Value, Value) -> Result<Value>, Value),
}

/// What decides a loop's next pass.
#[derive(Clone, Copy)]
pub(crate) enum Pass {
    Forever,
    /// Counts from `done` to `last`, in a word if it has one.
    Count {
        word: Option<Slot>,
        done: i32,
        last: i32,
    },
    While {
        condition: Series,
        testing: bool,
    },
    Until,
    /// `taken` elements before `rest` were the last pass's; they go if `removes` and it gave true.
    Each {
        words: Value,
        rest: Series,
        taken: usize,
        removes: bool,
    },
    All {
        word: Slot,
        start: Series,
    },
}

/// A copy of a block, whose parens are being replaced.
pub(crate) struct Composition {
    pub result: Series,
    /// The parens' positions, in order.
    pub places: Vec<Series>,
    pub values: Vec<Value>,
    pub only: bool,
    pub into: Value,
}

impl Control {
    pub(super) fn mark(&self, marker: &mut Marker) {
        match self {
            Control::Loop(pass, body) => {
                marker.keep((*body).into());
                match *pass {
                    Pass::While { condition: series, .. } | Pass::All { start: series, .. } => {
                        marker.keep(series.into())
                    }
                    Pass::Each { words, rest, .. } => marker.keep_all([words, rest.into()]),
                    _ => {}
                }
            }
            Control::Try { .. } => {}
            Control::Catch(value) | Control::Then(_, value) => marker.keep(*value),
            Control::Collect(series) => marker.keep((*series).into()),
            Control::Compose(composition) => {
                marker.keep_all([composition.result.into(), composition.into]);
                marker.keep_all(composition.values.iter().copied());
            }
        }
    }
}

impl Pass {
    /// The block to run next, or the loop's result. `last` is the result of the pass before, if there was one.
    #[inline(always)]
    pub(super) fn advance(
        &mut self,
        heap: &mut Heap,
        body: Series,
        last: Option<&Value>,
    ) -> Result<ControlFlow<Value, Series>> {
        let (mut block, was_true) = (body, last.is_some_and(|last| last.is_true()));
        let goes_on = match self {
            Pass::Forever => true,
            Pass::Until => !was_true,
            Pass::Count { done, last, .. } if *done >= *last => false,
            Pass::Count { word, done, .. } => {
                *done += 1;
                word.iter().for_each(|&slot| heap.words.set(slot, Value::Integer(*done)));
                true
            }
            Pass::While { testing: true, .. } if !was_true => return Ok(Break(Value::Unset)),
            Pass::While { condition, testing } => {
                *testing = !*testing;
                block = if *testing { *condition } else { body };
                true
            }
            Pass::Each { words, rest, taken, removes } => {
                if *removes && was_true {
                    let end = rest.index as usize;
                    heap.remove(*rest, end - *taken..end);
                    *rest = rest.at(end - *taken);
                }
                if *removes && heap.length(*rest) == 0 {
                    return Ok(Break(Value::Unset));
                }
                *taken = take_each(heap, *words, *rest);
                *rest = rest.at(rest.index as usize + *taken);
                *taken > 0
            }
            Pass::All { word, start } => {
                let Value::Series(at) = heap.words.get(*word) else {
                    return Err(Signal::script("invalid-arg", &[heap.words.get(*word)]));
                };
                let at = at.at(at.index as usize + usize::from(last.is_some()));
                let goes_on = heap.length(at) > 0;
                heap.words.set(*word, if goes_on { at } else { *start }.into());
                goes_on
            }
        };
        Ok(if goes_on { Continue(block) } else { Break(last.copied().unwrap_or(Value::None)) })
    }
}

/// Sets a word, or each of a block's, to the next elements. Gives how many there were.
fn take_each(heap: &mut Heap, words: Value, rest: Series) -> usize {
    let list = words.series_in(TypeSet::ANY_BLOCK);
    let (count, left) = (list.map_or(1, |list| heap.length(list)), heap.length(rest));
    for offset in (0..count).filter(|_| left > 0) {
        if let Some(Value::Word(_, word)) = list.map_or(Some(words), |list| heap.element(list, offset)) {
            heap.words.set(word.slot, heap.element(rest, offset).unwrap_or(Value::None));
        }
    }
    count.min(left)
}

impl Vm {
    pub(super) fn continue_control(&mut self, control: Control, value: Value) -> Result<Next> {
        match control {
            Control::Loop(pass, body) => self.next_pass(pass, body, Some(value)),
            Control::Try { .. } | Control::Catch(_) => Ok(Next::Give(value)),
            Control::Collect(series) => Ok(Next::Give(series.into())),
            Control::Compose(mut composition) => {
                composition.values.push(value);
                self.compose(composition)
            }
            Control::Then(finish, own) => finish(self, value, own).map(Next::Give),
        }
    }

    pub(super) fn interrupt_control(&mut self, control: Control, signal: Signal) -> Result<Next> {
        match (control, &signal.cause) {
            (Control::Loop(..), &Cause::Break(value)) => Ok(Next::Give(value)),
            (Control::Loop(Pass::While { condition, .. }, body), Cause::Continue) => {
                self.next_pass(Pass::While { condition, testing: false }, body, Some(Value::None))
            }
            (Control::Loop(pass, body), Cause::Continue) => self.next_pass(pass, body, Some(Value::None)),
            (Control::Try { all, quiet }, cause) if all || matches!(cause, Cause::Error(_)) => {
                let raised = signal.into_raised()?;
                Ok(Next::Give(if quiet { Value::None } else { raised.into_value(&mut self.heap) }))
            }
            (Control::Catch(names), &Cause::Throw(value, name)) => {
                let is_it = |known: Value| matches!((known, name), (Value::Word(_, known), Some(name)) if known.name == name.name);
                let caught = match names {
                    Value::Unset => true,
                    Value::Series(names) => self.heap.elements(names).any(is_it),
                    one => is_it(one),
                };
                if caught { Ok(Next::Give(value)) } else { Err(signal) }
            }
            _ => Err(signal),
        }
    }

    /// Begins a loop's next pass, or ends the loop. `last` is the result of the pass before, if there was one.
    pub(crate) fn next_pass(&mut self, mut pass: Pass, body: Series, last: Option<Value>) -> Result<Next> {
        match pass.advance(&mut self.heap, body, last.as_ref())? {
            Continue(block) => self.under(Control::Loop(pass, body), block, Mode::Do),
            Break(result) => Ok(Next::Give(result)),
        }
    }

    /// Evaluates the next paren of a composition, or puts all their values in.
    pub(crate) fn compose(&mut self, composition: Box<Composition>) -> Result<Next> {
        let next = composition.places.get(composition.values.len());
        if let Some(paren) = next.and_then(|&place| self.heap.element(place, 0)?.series_of(Type::Paren)) {
            return self.under(Control::Compose(composition), paren, Mode::Do);
        }
        // From the last, so that the earlier positions stay right.
        for (&place, &value) in composition.places.iter().zip(&composition.values).rev() {
            let (index, only) = (place.index as usize, composition.only || value.datatype() != Type::Block);
            match value {
                Value::Unset => self.heap.remove(place, index..index + 1),
                _ => drop(self.heap.put(place, index..index + 1, value, only)?),
            }
        }
        crate::natives::deliver(self, composition.result.into(), composition.into).map(Next::Give)
    }
}
