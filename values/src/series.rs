//! Reading and editing series.

use std::ops::Range;

use crate::{Buffer, BufferView, Heap, OutOfMemory, Series, Style, Type, TypeSet, Value, lossy_char};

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
    #[inline]
    pub fn tail(&self, series: Series) -> usize {
        self.buffer(series.id).len()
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
    #[inline]
    pub fn element(&self, series: Series, offset: usize) -> Option<Value> {
        self.buffer(series.id).get(offset.saturating_add(series.index as usize))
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

    /// A new series of the same type that holds the elements in `range`.
    pub fn copy_range(&mut self, series: Series, range: Range<usize>) -> Series {
        let part = self.buffer(series.id).slice(range);
        self.charge(part.len());
        self.add_series(series.datatype, part)
    }

    /// A new series of the same type that holds the elements from the position on.
    pub fn copy_series(&mut self, series: Series) -> Series {
        self.copy_range(series, self.range(series))
    }

    /// Replaces the elements in `range` with data of the same family.
    ///
    /// # Errors
    /// If the heap is full.
    pub fn splice(&mut self, series: Series, range: Range<usize>, data: &Buffer) -> Result<(), OutOfMemory> {
        self.reserve(data.footprint())?;
        if self.tail(series) + data.len() > u32::MAX as usize {
            return Err(OutOfMemory);
        }
        self.charge(data.len() + self.buffer(series.id).moved_by(range.clone(), data.len()) / 16);
        self.edit(series.id, |buffer| buffer.splice(range, data));
        Ok(())
    }

    /// Replaces the elements in `range` with those that `value` becomes, and gives their number.
    ///
    /// # Errors
    /// As for [`Heap::elements_for`].
    pub fn put(&mut self, series: Series, range: Range<usize>, value: Value, only: bool) -> Result<usize, AddError> {
        if let Some(length) = self.put_short(series, range.clone(), value, only) {
            return Ok(length);
        }
        let elements = self.elements_for(series.datatype, value, only)?;
        self.splice(series, range, &elements)?;
        Ok(elements.len())
    }

    /// The commonest edits, with no allocation: one value into a block, or a little ASCII into text.
    #[inline]
    fn put_short(&mut self, series: Series, range: Range<usize>, value: Value, only: bool) -> Option<usize> {
        let (target, mut short) = (self.buffer(series.id), [0; 32]);
        let length = match (target, value) {
            (BufferView::Block(..), _) => (only || value.series_in(TypeSet::ANY_BLOCK).is_none()).then_some(1)?,
            (_, Value::Char(code @ ..0x80)) => {
                short[0] = code as u8;
                1
            }
            (_, Value::Series(text @ Series { datatype: Type::String, .. })) => {
                let BufferView::Ascii(bytes) = self.buffer(text.id) else { return None };
                let [whole, []] = bytes.pieces(text.index as usize..usize::MAX) else { return None };
                short.get_mut(..whole.len())?.copy_from_slice(whole);
                whole.len()
            }
            _ => return None,
        };
        self.reserve(target.len() + length).ok()?;
        self.charge(length + target.moved_by(range.clone(), length) / 16);
        self.edit(series.id, |buffer| match buffer {
            Buffer::Ascii(bytes) | Buffer::Bytes(bytes) => bytes.splice(range, &short[..length]),
            Buffer::Wide(codes) => codes.splice(range, &short.map(u32::from)[..length]),
            Buffer::Block(block) => block.splice_one(range, value),
        });
        Some(length)
    }

    /// Removes the elements in `range`.
    pub fn remove(&mut self, series: Series, range: Range<usize>) {
        self.charge(self.buffer(series.id).moved_by(range.clone(), 0) / 16);
        self.edit(series.id, |buffer| buffer.remove(range));
    }

    /// The elements that `value` becomes when it is added to a series of type `target`.
    ///
    /// # Errors
    /// If it has no such form, or the heap is full.
    pub fn elements_for(&self, target: Type, value: Value, only: bool) -> Result<Buffer, AddError> {
        let whole = |series: Series| self.buffer(series.id).slice(self.range(series));
        if TypeSet::ANY_BLOCK.has(target) {
            return Ok(value.series_in(TypeSet::ANY_BLOCK).filter(|_| !only).map_or_else(|| vec![value].into(), whole));
        }
        let items = || value.series_in(TypeSet::ANY_LIST).map_or_else(|| vec![value], |list| self.to_vec(list));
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
            Value::Series(text) if TypeSet::ANY_STRING.has(text.datatype) && text.datatype != Type::Tag => {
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
