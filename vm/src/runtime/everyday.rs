//! The everyday cases of the instructions that compare, and that build and read blocks, for borrowed input.
//!
//! Like the fast path of a built-in, each does what the general handler does, or declines with no visible effect.

use rulemill_compiler::Operator;
use rulemill_values::{Heap, Series, Slot, Type, TypeSet, Value};

use crate::Borrowed;
use crate::builtins::{make_ready, text_in};

#[inline(never)]
pub fn assign(heap: &mut Heap, input: Borrowed<'_>, value: Slot, result: Slot) -> bool {
    make_ready(heap, input, value)
        .then(|| heap.words.copy(value, result))
        .is_some()
}

#[inline(never)]
pub fn new_block(heap: &mut Heap, room: usize, result: Slot) -> bool {
    let block = heap.add_empty(Type::Block, room);
    heap.words.set(result, block.into());
    true
}

#[inline(never)]
pub fn append(heap: &mut Heap, input: Borrowed<'_>, block: Slot, value: Slot) -> bool {
    let Some(block) = heap.words.peek(block).series_of(Type::Block) else {
        return false;
    };
    make_ready(heap, input, value) && heap.push(block, heap.words.get(value)).is_ok()
}

/// Whether two integers, two ASCII chars or two short ASCII texts are equal.
#[inline(never)]
pub fn are_equal(heap: &Heap, input: Borrowed<'_>, left: Slot, right: Slot) -> Option<bool> {
    match (heap.words.peek(left), heap.words.peek(right)) {
        (Value::Integer(left), Value::Integer(right)) => Some(left == right),
        (Value::Char(left), Value::Char(right)) => Some(left == right),
        (left, right) => {
            let (left, right) = (text_in(heap, input, left)?, text_in(heap, input, right)?);
            (left.is_ascii() && right.is_ascii()).then(|| left.eq_ignore_ascii_case(right))
        }
    }
}

/// `=` or `<>`.
#[inline(always)]
pub fn compare(
    heap: &mut Heap,
    input: Borrowed<'_>,
    operator: Operator,
    [left, right, result]: [Slot; 3],
) -> bool {
    matches!(operator, Operator::Equal | Operator::NotEqual)
        && are_equal(heap, input, left, right)
            .map(|equal| {
                heap.words
                    .set(result, Value::Logic(equal == (operator == Operator::Equal)))
            })
            .is_some()
}

/// The position that a path of one step counts to in a block, if a value stands there.
#[inline(always)]
fn counted(heap: &Heap, steps: &[Slot]) -> Option<Series> {
    let &[block, step] = steps else { return None };
    let block = heap.words.peek(block).series_in(TypeSet::ANY_BLOCK)?;
    let index = block.index as usize
        + usize::try_from(heap.words.integer(step)?)
            .ok()?
            .checked_sub(1)?;
    (index < heap.tail(block)).then(|| block.at(index))
}

#[inline(never)]
pub fn get_path(heap: &mut Heap, steps: &[Slot], result: Slot) -> bool {
    let is_data = |position: &Series| {
        !heap
            .element(*position, 0)
            .is_some_and(|value| value.is_function())
    };
    counted(heap, steps)
        .filter(is_data)
        .map(|position| heap.load_element(position, 0, result))
        .is_some()
}

#[inline(never)]
pub fn set_path(heap: &mut Heap, steps: &[Slot], value: Slot) -> bool {
    let position = counted(heap, steps).filter(|_| heap.words.peek(value).is_ready());
    position
        .map(|position| {
            heap.set_element(position.id, position.index as usize, heap.words.get(value))
        })
        .is_some()
}
