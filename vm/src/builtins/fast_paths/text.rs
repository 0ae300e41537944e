//! The fast paths that make and edit short ASCII text.

use std::ops::Range;

use rulemill_values::{Heap, Series, Type, Value};

use super::{Call, make_ready, text_in};
use crate::Borrowed;

/// A little ASCII text, put together on the stack.
pub(super) struct Formed {
    bytes: [u8; 128],
    length: usize,
}

impl Formed {
    pub const EMPTY: Formed = Formed {
        bytes: [0; _],
        length: 0,
    };

    /// Adds a string, a char or an integer, if it is ASCII and fits.
    #[inline(always)]
    pub fn add(&mut self, heap: &Heap, input: Borrowed<'_>, value: &Value) -> Option<()> {
        match *value {
            Value::Char(code @ ..0x80) => self.add_bytes(&[code as u8]),
            Value::Integer(number) => self.add_bytes(itoa::Buffer::new().format(number).as_bytes()),
            Value::Capture(_) => {
                self.add_bytes(text_in(heap, input, value).filter(|text| text.is_ascii())?)
            }
            _ => self.add_bytes(text_in(heap, input, value)?),
        }
    }

    #[inline(always)]
    fn add_bytes(&mut self, bytes: &[u8]) -> Option<()> {
        self.bytes
            .get_mut(self.length..self.length + bytes.len())?
            .copy_from_slice(bytes);
        self.length += bytes.len();
        Some(())
    }

    #[inline(always)]
    pub fn bytes(&self) -> &[u8] {
        &self.bytes[..self.length]
    }

    #[inline(always)]
    fn add_to(&self, heap: &mut Heap) -> Value {
        Series {
            datatype: Type::String,
            id: heap.pool_ascii(&self.bytes, self.length),
            index: 0,
        }
        .into()
    }
}

#[inline(always)]
pub(super) fn form(call: &mut Call<'_>) -> Option<Value> {
    let mut formed = Formed::EMPTY;
    formed.add(call.heap, call.input, call.heap.words.peek(call.slots[0]))?;
    Some(formed.add_to(call.heap))
}

#[inline(always)]
pub(super) fn rejoin(call: &mut Call<'_>) -> Option<Value> {
    let (block, mut formed) = (call.raw(0).series_of(Type::Block)?, Formed::EMPTY);
    let count = Some(call.heap.length(block)).filter(|count| (1..=32).contains(count))?;
    (0..count).try_for_each(|offset| {
        formed.add(call.heap, call.input, &call.heap.element(block, offset)?)
    })?;
    Some(formed.add_to(call.heap))
}

/// Text of one line.
#[inline(always)]
pub(super) fn trim(call: &mut Call<'_>) -> Option<Value> {
    let whole = call.value(0)?.series_of(Type::String)?;
    let text = call.text(0).filter(|text| !text.contains(&b'\n'))?;
    let is_blank = |byte: &&u8| matches!(byte, b' ' | 0x09..=0x0D);
    let head = text.iter().take_while(is_blank).count();
    let tail = text[head..].iter().rev().take_while(is_blank).count();
    let Range { start, end } = call.heap.range(whole);
    for blanks in [end - tail..end, start..start + head]
        .into_iter()
        .filter(|blanks| !blanks.is_empty())
    {
        call.heap.remove(whole, blanks);
    }
    Some(whole.into())
}

#[inline(always)]
pub(super) fn recase(call: &mut Call<'_>, change: fn(&mut [u8])) -> Option<Value> {
    let text = call.value(0)?.series_of(Type::String)?;
    call.heap
        .edit_short_ascii(text, change)
        .then_some(text.into())
}

/// Most text does not hold what is to be replaced.
#[inline(always)]
pub(super) fn replace(call: &mut Call<'_>) -> Option<Value> {
    make_ready(call.heap, call.input, call.slots[0]).then_some(())?;
    let first = match call.raw(1) {
        Value::Char(code @ ..0x80) => code as u8,
        _ => *call.text(1)?.first().filter(|byte| byte.is_ascii())?,
    };
    let is_absent = !call
        .text(0)?
        .iter()
        .any(|byte| byte.eq_ignore_ascii_case(&first));
    let is_formed = matches!(call.raw(2), Value::Char(_)) || call.text(2).is_some();
    call.series(0)
        .filter(|_| is_absent && is_formed)
        .map(Value::Series)
}
