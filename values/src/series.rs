//! Reading and editing series.

use std::ops::Range;

use crate::gap::joined;
use crate::heap::Body;
use crate::pool::{Kind, Part, is_short};
use crate::{
    Buffer, BufferView, Heap, Id, LinesView, OutOfMemory, Series, Slot, Style, Type, TypeSet,
    Value, lossy_char,
};

/// Why a value cannot be added to a series.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum AddError {
    /// This value has no form in a binary.
    NotBytes(Value),
    /// The heap is full.
    OutOfMemory,
}

impl From<OutOfMemory> for AddError {
    fn from(_: OutOfMemory) -> AddError {
        AddError::OutOfMemory
    }
}

impl Heap {
    /// The index of a series' tail.
    #[inline(always)]
    pub fn tail(&self, series: Series) -> usize {
        match self.body(series.id) {
            Body::Pooled(part) => part.length as usize,
            Body::Buffer(buffer) => buffer.len(),
            _ => 0,
        }
    }

    /// The indexes from a series' position, clamped, to its tail.
    #[inline]
    pub fn range(&self, series: Series) -> Range<usize> {
        let tail = self.tail(series);
        tail.min(series.index as usize)..tail
    }

    /// The number of elements from a series' position on.
    #[inline]
    pub fn length(&self, series: Series) -> usize {
        self.range(series).len()
    }

    /// The element `offset` places after a series' position.
    #[inline(always)]
    pub fn element(&self, series: Series, offset: usize) -> Option<Value> {
        let index = offset.saturating_add(series.index as usize);
        match self.body(series.id) {
            Body::Pooled(
                part @ Part {
                    kind: Kind::Block, ..
                },
            ) => self
                .pool
                .values
                .get(part.start.wrapping_add(index))
                .filter(|_| index < part.length as usize)
                .copied(),
            _ => self.other_element(series.id, index),
        }
    }

    /// Assigns a slot that element, or `none`.
    #[inline(always)]
    pub fn load_element(&mut self, series: Series, offset: usize, slot: Slot) {
        let index = offset.saturating_add(series.index as usize);
        match self
            .objects
            .get(series.id.0 as usize)
            .map(|object| &object.body)
        {
            Some(Body::Pooled(
                part @ Part {
                    kind: Kind::Block, ..
                },
            )) if index < part.length as usize => {
                self.words.set(slot, self.pool.values[part.start + index]);
            }
            Some(Body::Buffer(buffer)) if let Buffer::Block(block) = &**buffer => {
                self.words
                    .set(slot, *block.values.view().at(index).unwrap_or(&Value::None));
            }
            _ => self.words.set(
                slot,
                self.other_element(series.id, index).unwrap_or(Value::None),
            ),
        }
    }

    #[inline(never)]
    fn other_element(&self, id: Id, index: usize) -> Option<Value> {
        self.buffer(id).get(index)
    }

    /// The elements from a series' position on.
    pub fn elements(&self, series: Series) -> impl Iterator<Item = Value> + Clone {
        self.buffer(series.id).elements(series.index as usize)
    }

    /// A copy of the elements from a series' position on.
    pub fn to_vec(&self, series: Series) -> Vec<Value> {
        self.charge(self.length(series));
        self.elements(series).collect()
    }

    /// Replaces the elements in `range` with data of the same family.
    ///
    /// # Errors
    /// If the heap is full.
    pub fn splice(
        &mut self,
        series: Series,
        range: Range<usize>,
        data: &Buffer,
    ) -> Result<(), OutOfMemory> {
        self.reserve(data.footprint())?;
        if self.tail(series) + data.len() > u32::MAX as usize {
            return Err(self.refuse_size());
        }
        self.charge(data.len() + self.buffer(series.id).moved_by(range.clone(), data.len()) / 16);
        if !self.splice_pooled(series.id, range.clone(), data.view()) {
            self.edit(series.id, |buffer| buffer.splice(range, data));
        }
        Ok(())
    }

    /// Replaces the elements in `range` with those that `value` becomes, and gives their number.
    ///
    /// # Errors
    /// As for [`Heap::elements_for`].
    pub fn put(
        &mut self,
        series: Series,
        range: Range<usize>,
        value: Value,
        only: bool,
    ) -> Result<usize, AddError> {
        if let Some(length) = self.put_short(series, range.clone(), value, only) {
            return Ok(length);
        }
        let elements = self.elements_for(series.datatype, value, only)?;
        self.splice(series, range, &elements)?;
        Ok(elements.len())
    }

    /// Splices a series where it lies in the pool. False, with no effect, if it is elsewhere or must move out.
    #[inline(always)]
    fn splice_pooled(&mut self, id: Id, range: Range<usize>, data: BufferView<'_>) -> bool {
        let Some(object) = self.objects.get_mut(id.0 as usize) else {
            return false;
        };
        let Body::Pooled(part) = &mut object.body else {
            return false;
        };
        let (pool, all) = (&mut self.pool, 0..usize::MAX);
        let is_done = match (part.kind, data) {
            (Kind::Ascii, BufferView::Ascii(bytes))
            | (Kind::Bytes, BufferView::Bytes(bytes) | BufferView::Ascii(bytes)) => {
                part.splice(&mut pool.bytes, range, &joined(bytes.pieces(all)))
            }
            (Kind::Wide, BufferView::Wide(codes)) => {
                part.splice(&mut pool.codes, range, &joined(codes.pieces(all)))
            }
            (Kind::Wide, BufferView::Ascii(_)) => {
                part.splice(&mut pool.codes, range, &data.codes(0).collect::<Vec<_>>())
            }
            // Line breaks would have to move with the values after them.
            (Kind::Block, BufferView::Block(values, LinesView::Bits(0)))
                if part.lines.unbounded_shr(range.start.min(64) as u32) == 0 =>
            {
                part.splice(&mut pool.values, range, &joined(values.pieces(all)))
            }
            _ => false,
        };
        if is_done {
            object.touch(&mut self.clock, &mut self.words);
        }
        is_done
    }

    /// The commonest edits, with no allocation: one value into a block, or a little ASCII into text.
    #[inline]
    fn put_short(
        &mut self,
        series: Series,
        range: Range<usize>,
        value: Value,
        only: bool,
    ) -> Option<usize> {
        let (target, mut short) = (self.buffer(series.id), [0; 128]);
        let length = match (target, value) {
            (BufferView::Block(..), _) => {
                (only || value.series_in(TypeSet::ANY_BLOCK).is_none()).then_some(1)?
            }
            (_, Value::Char(code @ ..0x80)) => {
                short[0] = code as u8;
                1
            }
            (
                _,
                Value::Series(
                    text @ Series {
                        datatype: Type::String,
                        ..
                    },
                ),
            ) => {
                let whole = self.ascii(text)?;
                short.get_mut(..whole.len())?.copy_from_slice(whole);
                whole.len()
            }
            _ => return None,
        };
        (target.len() + length <= u32::MAX as usize).then_some(())?;
        self.charge(length + target.moved_by(range.clone(), length) / 16);
        let data = match target {
            BufferView::Block(..) => {
                BufferView::Block(std::slice::from_ref(&value).into(), LinesView::Bits(0))
            }
            _ => BufferView::Ascii(short[..length].into()),
        };
        if !self.splice_pooled(series.id, range.clone(), data) {
            self.edit(series.id, |buffer| match buffer {
                Buffer::Ascii(bytes) | Buffer::Bytes(bytes) => {
                    bytes.splice(range, &short[..length])
                }
                Buffer::Wide(codes) => codes.splice(range, &short.map(u32::from)[..length]),
                Buffer::Block(block) => block.splice_one(range, value),
            });
        }
        Some(length)
    }

    /// Adds ASCII at the tail of ASCII text. False, with no effect, if it is other text or must leave the pool.
    #[inline(always)]
    pub fn append_ascii(&mut self, id: Id, bytes: &[u8]) -> bool {
        let Some(object) = self.objects.get_mut(id.0 as usize) else {
            return false;
        };
        let is_done = match &mut object.body {
            Body::Pooled(
                part @ Part {
                    kind: Kind::Ascii, ..
                },
            ) => part.splice(&mut self.pool.bytes, usize::MAX..usize::MAX, bytes),
            Body::Buffer(buffer) => match &mut **buffer {
                Buffer::Ascii(text) => text.extend_in_gap(bytes),
                _ => false,
            },
            _ => false,
        };
        if is_done {
            object.touch(&mut self.clock, &mut self.words);
        }
        is_done
    }

    /// Changes short ASCII text to other ASCII where it lies. False, with no effect, for any other series.
    #[inline(always)]
    pub fn edit_short_ascii(&mut self, text: Series, change: impl FnOnce(&mut [u8])) -> bool {
        let Some(object) = self.objects.get_mut(text.id.0 as usize) else {
            return false;
        };
        let Body::Pooled(
            part @ Part {
                kind: Kind::Ascii, ..
            },
        ) = &object.body
        else {
            return false;
        };
        change(
            self.pool.bytes[part.range()]
                .get_mut(text.index as usize..)
                .unwrap_or_default(),
        );
        object.touch(&mut self.clock, &mut self.words);
        true
    }

    /// Adds one value at the tail of a block.
    ///
    /// # Errors
    /// If the heap is full.
    #[inline(always)]
    pub fn push(&mut self, block: Series, value: Value) -> Result<(), AddError> {
        if let Some(object) = self.objects.get_mut(block.id.0 as usize) {
            let is_done = match &mut object.body {
                Body::Pooled(
                    part @ Part {
                        kind: Kind::Block, ..
                    },
                ) if is_short::<Value>(part.length as usize + 1) => {
                    if part.room == 0 {
                        part.grow(&mut self.pool.values, part.length as usize + 1);
                    }
                    self.pool.values[part.range().end] = value;
                    part.length += 1;
                    part.room -= 1;
                    true
                }
                Body::Buffer(buffer) => buffer
                    .block()
                    .is_some_and(|block| block.push_in_room(value)),
                _ => false,
            };
            if is_done {
                object.touch(&mut self.clock, &mut self.words);
                return Ok(());
            }
        }
        self.put(block, usize::MAX..usize::MAX, value, true)
            .map(drop)
    }

    /// Moves the last element of a series to a slot, which gets `none` if none stands at or after the position.
    #[inline(always)]
    pub fn pop_into(&mut self, series: Series, slot: Slot) {
        let Some(last) = self.range(series).next_back() else {
            return self.words.set(slot, Value::None);
        };
        self.load_element(series.at(last), 0, slot);
        let object = &mut self.objects[series.id.0 as usize];
        let is_done = match &mut object.body {
            Body::Pooled(
                part @ Part {
                    kind: Kind::Block,
                    lines: 0,
                    ..
                },
            ) => {
                part.length -= 1;
                part.room += 1;
                true
            }
            Body::Buffer(buffer) => buffer
                .block()
                .is_some_and(|block| block.pop_at_gap(last).is_some()),
            _ => false,
        };
        if is_done {
            object.touch(&mut self.clock, &mut self.words)
        } else {
            self.remove(series, last..last + 1)
        }
    }

    /// Overwrites a block's value at an index, if it has one there. The line breaks stay.
    #[inline]
    pub fn set_element(&mut self, block: Id, index: usize, value: Value) {
        let Some(object) = self.objects.get_mut(block.0 as usize) else {
            return;
        };
        match &mut object.body {
            Body::Pooled(
                part @ Part {
                    kind: Kind::Block, ..
                },
            ) if index < part.length as usize => {
                self.pool.values[part.start + index] = value;
            }
            Body::Buffer(buffer) => buffer
                .block()
                .into_iter()
                .for_each(|block| block.values.set(index, value)),
            _ => return,
        }
        object.touch(&mut self.clock, &mut self.words);
    }

    /// Removes the elements in `range`.
    pub fn remove(&mut self, series: Series, range: Range<usize>) {
        let target = self.buffer(series.id);
        self.charge(target.moved_by(range.clone(), 0) / 16);
        let nothing = match target {
            BufferView::Block(..) => BufferView::Block([].as_slice().into(), LinesView::Bits(0)),
            _ => BufferView::Ascii([].as_slice().into()),
        };
        if !self.splice_pooled(series.id, range.clone(), nothing) {
            self.edit(series.id, |buffer| buffer.remove(range));
        }
    }

    /// The elements that `value` becomes when it is added to a series of type `target`.
    ///
    /// # Errors
    /// If it has no such form, or the heap is full.
    pub fn elements_for(&self, target: Type, value: Value, only: bool) -> Result<Buffer, AddError> {
        let whole = |series: Series| self.buffer(series.id).slice(self.range(series));
        if TypeSet::ANY_BLOCK.has(target) {
            return Ok(value
                .series_in(TypeSet::ANY_BLOCK)
                .filter(|_| !only)
                .map_or_else(|| vec![value].into(), whole));
        }
        let items = || {
            value
                .series_in(TypeSet::ANY_LIST)
                .map_or_else(|| vec![value], |list| self.to_vec(list))
        };
        if target == Type::Binary {
            let mut bytes = Vec::new();
            for item in items() {
                self.push_bytes(item, &mut bytes)?;
                self.reserve(bytes.len())?;
            }
            return Ok(bytes.into());
        }
        match value {
            Value::Char(code) => Ok(Buffer::from_codes(vec![code])),
            Value::Series(text)
                if TypeSet::ANY_STRING.has(text.datatype) && text.datatype != Type::Tag =>
            {
                Ok(whole(text))
            }
            _ => {
                let mut text = String::new();
                for item in items() {
                    text += &self.write_value(item, Style::FORM)?;
                    self.reserve(text.len())?;
                }
                Ok(text.as_str().into())
            }
        }
    }

    fn push_bytes(&self, value: Value, bytes: &mut Vec<u8>) -> Result<(), AddError> {
        match value {
            Value::Integer(byte) => bytes.push(byte as u8),
            Value::Char(code) => bytes.extend(lossy_char(code).encode_utf8(&mut [0; 4]).bytes()),
            Value::Tuple(tuple) => bytes.extend(tuple.parts()),
            Value::Series(series) if !TypeSet::ANY_BLOCK.has(series.datatype) => {
                bytes.extend_from_slice(&self.buffer(series.id).bytes(series.index as usize));
            }
            Value::Word(..) | Value::Float(_) | Value::Logic(_) => {
                bytes.extend(self.write_value(value, Style::FORM)?.bytes())
            }
            other => return Err(AddError::NotBytes(other)),
        }
        Ok(())
    }
}
