//! Matching what a word holds, and the errors of malformed rules.

use rulemill_compiler::{Count, InputKind, Kind, Place, Trap, Var, text_of};
use rulemill_values::lexer::{self, Cause, Rigor};
use rulemill_values::{BufferView, Equality, Heap, Slot, Type, TypeSet, Value, case};

use super::{Context, Exit, Flow, rules};
use crate::{Result, Signal, builtins};

pub fn call_word(cx: &mut Context<'_, '_>, slot: Slot, cased: bool) -> Result<Flow> {
    let value = cx.read(slot)?;
    match (value, value.types(), cx.reader().kind()) {
        (Value::Series(block), ..) if block.datatype == Type::Block => {
            rules::call_block(cx, block, cased)
        }
        (_, Some(_), InputKind::Text) => Err(trap(cx, Trap::TypeInText, None)),
        (_, Some(types), InputKind::Binary) => Ok(scan(cx, types)),
        (_, Some(types), _) => Ok(step_if(cx, |_, found| types.has(found.datatype()))),
        (Value::Unset, ..) => Err(trap(cx, Trap::Undefined, None)),
        _ if Kind::of(&value) == Kind::Literal => Ok(match_value(cx, value, cased, false)),
        _ => Err(trap(cx, Trap::NotARule, None)),
    }
}

#[cold]
pub fn trap(cx: &Context<'_, '_>, trap: Trap, place: Option<Place>) -> Signal {
    let (heap, place) = (&cx.vm.heap, place.or_else(|| cx.origin()));
    let rule = place.map(|place| place.value(heap)).unwrap_or_default();
    let mut message = trap.describe(&heap.excerpt(rule, 40));
    if let (Trap::Undefined, Value::Word(_, word)) = (trap, rule) {
        message += &builtins::suggestion(heap, word, rulemill_compiler::syntax::Keyword::NAMES);
    }
    let mut signal = Signal::script(trap.id(), &[rule]).saying(message);
    place.into_iter().for_each(|place| signal.passes(place));
    signal
}

#[cold]
pub fn bad_count(cx: &mut Context<'_, '_>, bounds: [Count; 2]) -> Signal {
    let counts = bounds.map(|count| match count {
        Count::Fixed(count) => Value::Integer(count),
        Count::Slot(slot) => cx.read(Slot(slot)).unwrap_or_default(),
        Count::Endless => Value::None,
    });
    match counts {
        [count @ Value::Integer(..0), _] | [_, count @ Value::Integer(..0)] => {
            Signal::script("out-of-range", &[count]).saying("a count cannot be negative")
        }
        _ => Signal::script("parse-rule", &counts)
            .saying("counts must be integers, the smaller first"),
    }
}

/// Advances over the element at the position, if it passes the test.
fn step_if(cx: &mut Context<'_, '_>, test: impl FnOnce(&Heap, Value) -> bool) -> Flow {
    let at = cx.run.at;
    if cx.outside.is_open && at >= cx.reader().tail() {
        return Flow::Exit(Exit::Starved);
    }
    let reader = cx.reader();
    let end =
        (at < reader.tail() && test(reader.heap, reader.element(at))).then(|| reader.after(at));
    move_to(cx, end)
}

fn move_to(cx: &mut Context<'_, '_>, end: Option<usize>) -> Flow {
    cx.run.at = end.unwrap_or(cx.run.at);
    end.is_some().into()
}

pub fn match_value(cx: &mut Context<'_, '_>, value: Value, cased: bool, quoted: bool) -> Flow {
    let code = |element: Value| match element {
        Value::Char(code) => code,
        Value::Integer(byte) => byte as u32,
        _ => u32::MAX,
    };
    match (cx.reader().kind(), value) {
        (InputKind::Block, Value::Bitset(_)) if !quoted => Flow::Fail,
        (InputKind::Block, _) => step_if(cx, |heap, found| {
            let found = match (value.datatype(), found) {
                _ if quoted => found,
                (Type::LitWord, Value::Word(Type::Word | Type::LitWord, word)) => {
                    Value::Word(Type::LitWord, word)
                }
                (Type::LitWord, _) => return false,
                (Type::LitPath, Value::Series(path)) if path.datatype == Type::Path => {
                    path.as_type(Type::LitPath).into()
                }
                _ => found,
            };
            heap.equal(
                found,
                value,
                if cased {
                    Equality::Strict
                } else {
                    Equality::Loose
                },
            )
        }),
        (_, Value::Bitset(id)) => step_if(cx, |heap, found| heap.bitset(id).contains(code(found))),
        (kind, _) => {
            let at = cx.run.at;
            let reader = cx.reader();
            let Some(codes) = text_of(reader.heap, value, kind) else {
                return Flow::Fail;
            };
            reader.heap.charge(codes.len());
            let fold = |code: u32| {
                if cased || kind == InputKind::Binary {
                    code
                } else {
                    case::upper(code)
                }
            };
            let tail = reader.tail();
            let step = |at: usize, &wanted: &u32| {
                let is_same = at < tail && fold(code(reader.element(at))) == fold(wanted);
                if is_same {
                    Ok(reader.after(at))
                } else {
                    Err(at)
                }
            };
            match codes.iter().try_fold(at, step) {
                Err(reached) if reached >= tail && cx.outside.is_open => Flow::Exit(Exit::Starved),
                end => move_to(cx, end.ok()),
            }
        }
    }
}

/// Matches the text of one value of these types, in a binary.
pub fn scan(cx: &mut Context<'_, '_>, types: TypeSet) -> Flow {
    let (at, tail) = (cx.run.at, cx.reader().tail());
    let bytes = match cx
        .run
        .input
        .series
        .map(|series| cx.vm.heap.buffer(series.id))
    {
        Some(BufferView::Bytes(bytes)) => bytes.window().0,
        Some(_) => return Flow::Fail,
        None => cx.outside.borrowed.bytes(),
    };
    let scanned = lexer::scan_value(bytes.get(at..tail).unwrap_or_default(), 0, Rigor::Full);
    cx.vm
        .heap
        .charge(scanned.map_or_else(|error| error.end, |(_, end)| end));
    // No token that is sound goes past a line's end, unless it is in brackets or quotes that have yet to close.
    let reached = scanned.map_or_else(|error| error.end, |(_, end)| end);
    let is_unclosed =
        scanned.is_err_and(|error| matches!(error.cause, Cause::Unclosed | Cause::Unterminated));
    if cx.outside.is_open
        && (is_unclosed
            || !bytes
                .get(at + reached..tail)
                .unwrap_or_default()
                .contains(&b'\n'))
    {
        return Flow::Exit(Exit::Starved);
    }
    let Ok((Some(datatype), length)) = scanned else {
        return Flow::Fail;
    };
    move_to(cx, types.has(datatype).then_some(at + length))
}

/// Whether [`NotAfter`](rulemill_compiler::Op::NotAfter) passes at the start of the input.
///
/// It fails if a search has begun there, after two bytes that are each in the charset of its slot, where that holds one.
#[inline]
pub fn may_begin(heap: &Heap, sets: [Var; 2], before: Option<[u8; 2]>) -> bool {
    let is_in = |(set, byte): (Var, u8)| match heap.words.get(set.slot()) {
        Value::Bitset(id) => heap.bitset(id).contains(byte.into()),
        _ => true,
    };
    !before.is_some_and(|bytes| sets.into_iter().zip(bytes).all(is_in))
}
