//! The instructions that need no heap, but run too seldom to have a place in the dispatch loop.

use rulemill_compiler::{Count, Op, Reg};
use rulemill_values::{Slot, Value, Words};

use super::Unit;
use super::core::{Capture, Core, Held, MOST_PASSES, NOT_A_POSITION, OUTER_STOP};
use super::formula::Operands;
use crate::scan::Element;

/// The further fuel that an instruction takes when it is done here.
const COST: isize = 2;

/// Does one instruction at `core.at`, and says whether it succeeded; `None` if the driver must help.
///
/// It changes neither the frame nor the number of registers.
#[inline(never)]
pub(super) fn perform<E: Element>(
    op: Op,
    unit: &Unit,
    input: &[E],
    floor: usize,
    words: &mut Words,
    core: &mut Core,
) -> Option<bool> {
    core.fuel -= COST;
    let (at, program) = (core.at, &unit.program);
    let slot = |word: u16| Slot(program.words[usize::from(word)]);
    let register = |register: Reg| core.frame + usize::from(register.0);
    let end = match op {
        Op::Jump => Some(at),
        Op::Class { class } => E::decode(input, at, true)
            .filter(|&(code, _)| program.classes[class as usize].contains(code))
            .map(|(_, end)| end),
        Op::Convert { .. } | Op::Bytes { .. } | Op::Digits { .. } => None,
        Op::Choice => {
            core.choices.push(at);
            Some(at)
        }
        Op::Commit => core.choices.pop().map(|_| at),
        Op::Backtrack => {
            let saved = core.choices.pop().unwrap_or(at);
            // With no fuel the loop pauses, and the driver moves the window.
            core.fuel = if saved < floor { 0 } else { core.fuel };
            Some(saved)
        }
        Op::Found { start } => {
            core.found = core.registers[register(start)];
            Some(at)
        }
        Op::LoopEnter { base, bounds } => {
            let bounds = program.bounds[bounds as usize];
            let (min, max) = count(bounds.min, words).zip(count(bounds.max, words)).filter(|(min, max)| min <= max)?;
            let passes = NOT_A_POSITION | if std::mem::take(&mut core.stop) { OUTER_STOP } else { 0 };
            *core.registers[register(base)..].first_chunk_mut()? =
                [passes, at, input.len(), NOT_A_POSITION | min, NOT_A_POSITION | max];
            (max > 0).then_some(at)
        }
        Op::LoopLeave { base } => {
            let [passes, _, _, min] = *core.registers[register(base)..].first_chunk()?;
            core.stop = passes & OUTER_STOP != 0;
            (passes & !OUTER_STOP >= min).then_some(at)
        }
        Op::Signal => {
            core.stop = true;
            Some(at)
        }
        Op::SetWord { start, word } => {
            let start = Some(core.registers[register(start)]).filter(|&start| start >= floor)?;
            core.lazy(word)?.held = Held::Stored;
            words.set(slot(word), if start < at { element(input, start, unit.is_text) } else { Value::None });
            Some(at)
        }
        Op::MarkWord { word } => {
            *core.lazy(word)? = Capture::new(Held::Mark, at, at);
            Some(at)
        }
        Op::Seek { word } => Some(
            core.lazy(word).filter(|mark| mark.held == Held::Mark && (floor..=input.len()).contains(&mark.end))?.end,
        ),
        Op::Expect { word, .. } if core.is_pending(word) => return None,
        Op::Expect { expectation, word } => expectation.holds(&words.get(slot(word)), core.series).then_some(at),
        Op::Compute { formula } => {
            let result = Operands { program, input, floor, words, core }.compute(&program.formulas[formula as usize]);
            core.result = result.unwrap_or(Value::None);
            result.map(|_| at)
        }
        Op::CutPosition { anchor, word, offset } => {
            let mut cursor = at;
            *core.captures.get_mut(usize::from(word))? =
                core.split.at_position(E::bytes(input)?, anchor, offset, &mut cursor);
            core.fuel -= (input.len().min(offset as usize) / 8) as isize;
            Some(cursor)
        }
        _ => return None,
    };
    core.at = end.unwrap_or(at);
    Some(end.is_some())
}

/// The element at an index, as `set` gives it.
#[inline(always)]
pub(super) fn element<E: Element>(input: &[E], at: usize, is_text: bool) -> Value {
    let decoded = || {
        E::decode(input, at, is_text)
            .map(|(code, _)| if is_text { Value::Char(code) } else { Value::Integer(code as i32) })
    };
    input.get(at).and_then(E::value).copied().or_else(decoded).unwrap_or(Value::None)
}

/// A loop's bound, unless it is an error.
#[inline(always)]
fn count(count: Count, words: &Words) -> Option<usize> {
    match count {
        Count::Fixed(count) => count.try_into().ok(),
        Count::Slot(slot) => words.integer(Slot(slot))?.try_into().ok(),
        Count::Endless => Some(MOST_PASSES),
    }
}
