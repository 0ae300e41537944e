//! Making series. Short ones go straight into the pool.

use std::ops::Range;

use crate::heap::Body;
use crate::pool::{Kind, Part, append, is_short};
use crate::prefetch::prefetch_room;
use crate::{Buffer, BufferView, Heap, Id, Series, Type, TypeSet, Value, utf8};

impl Heap {
    #[inline(always)]
    fn add_part(&mut self, part: Part) -> Id {
        prefetch_room(&mut self.objects);
        self.add_made(0, || Body::Pooled(part))
    }

    #[inline]
    pub(crate) fn add_buffer(&mut self, buffer: Buffer) -> Id {
        match self.pool.adopt(&buffer) {
            Some(part) => self.add_part(part),
            None => self.add(Body::Buffer(Box::new(buffer))),
        }
    }

    /// A new series, at its head.
    #[inline]
    pub fn add_series(&mut self, datatype: Type, buffer: impl Into<Buffer>) -> Series {
        Series {
            datatype,
            id: self.add_buffer(buffer.into()),
            index: 0,
        }
    }

    /// A new series that keeps the buffer as it is, with its room for edits.
    pub fn add_editable(&mut self, datatype: Type, buffer: Buffer) -> Series {
        Series {
            datatype,
            id: self.add(Body::Buffer(Box::new(buffer))),
            index: 0,
        }
    }

    /// A new, empty series. A block has room for a few values, up to `expected`.
    #[inline]
    pub fn add_empty(&mut self, datatype: Type, expected: usize) -> Series {
        let part = if TypeSet::ANY_BLOCK.has(datatype) {
            let (start, room) = (self.pool.values.len(), expected.min(4));
            self.pool.values.extend_from_slice(&[Value::Unset; 4]);
            self.pool.values.truncate(start + room);
            Part {
                room: room as u16,
                ..Part::new(Kind::Block, start, 0)
            }
        } else {
            Part::new(
                if datatype == Type::Binary {
                    Kind::Bytes
                } else {
                    Kind::Ascii
                },
                self.pool.bytes.len(),
                0,
            )
        };
        Series {
            datatype,
            id: self.add_part(part),
            index: 0,
        }
    }

    /// A new `string!`.
    pub fn add_string(&mut self, text: &str) -> Value {
        self.add_substring(text, 0..text.len()).into()
    }

    /// A new `string!` of a part of some text. It is empty if the range is no such part.
    #[inline(always)]
    pub fn add_substring(&mut self, text: &str, range: Range<usize>) -> Series {
        let rest = text.as_bytes().get(range.start..).unwrap_or_default();
        let id = match range.len() <= rest.len() && utf8::starts_with_ascii(rest, range.len()) {
            true => self.pool_ascii(rest, range.len()),
            false => self.add_wide(text.get(range).unwrap_or_default()),
        };
        Series {
            datatype: Type::String,
            id,
            index: 0,
        }
    }

    #[inline(never)]
    fn add_wide(&mut self, text: &str) -> Id {
        if text.is_empty() || !is_short::<u32>(text.len()) {
            return self.add_buffer(text.into());
        }
        let start = self.pool.codes.len();
        utf8::decode(text, &mut self.pool.codes);
        self.add_part(Part::new(Kind::Wide, start, self.pool.codes.len() - start))
    }

    /// A new `binary!` of a part of some bytes, clamped.
    #[inline]
    pub fn add_subbinary(&mut self, bytes: &[u8], range: Range<usize>) -> Series {
        let rest = bytes.get(range.start..).unwrap_or_default();
        let length = range.len().min(rest.len());
        if !is_short::<u8>(length) {
            return self.add_series(Type::Binary, rest[..length].to_vec());
        }
        let start = append::<_, 32>(&mut self.pool.bytes, rest, length);
        Series {
            datatype: Type::Binary,
            id: self.add_part(Part::new(Kind::Bytes, start, length)),
            index: 0,
        }
    }

    /// A new `block!`.
    pub fn add_block(&mut self, values: Vec<Value>) -> Value {
        self.add_series(Type::Block, values).into()
    }

    /// A new `binary!`.
    pub fn add_binary(&mut self, bytes: Vec<u8>) -> Value {
        self.add_series(Type::Binary, bytes).into()
    }

    /// A new series of the same type that holds the elements in `range`, clamped.
    pub fn copy_range(&mut self, series: Series, range: Range<usize>) -> Series {
        let end = range.end.min(self.tail(series));
        let range = range.start.min(end)..end;
        self.charge(range.len());
        let id = match (self.body(series.id), self.buffer(series.id)) {
            (
                &Body::Pooled(
                    part @ Part {
                        kind: Kind::Ascii | Kind::Bytes | Kind::Block,
                        lines: 0,
                        ..
                    },
                ),
                _,
            ) => {
                let source = part.start + range.start..part.start + range.end;
                let start = match part.kind {
                    Kind::Block => duplicate(&mut self.pool.values, source),
                    _ => duplicate(&mut self.pool.bytes, source),
                };
                self.add_part(Part::new(part.kind, start, range.len()))
            }
            (Body::Buffer(_), BufferView::Ascii(_) | BufferView::Bytes(_))
                if is_short::<u8>(range.len()) =>
            {
                self.pool_bytes_of(series.id, range)
            }
            (_, view) => {
                let copy = view.slice(range);
                self.add_buffer(copy)
            }
        };
        Series {
            id,
            index: 0,
            ..series
        }
    }

    /// A short copy from a buffer of bytes.
    fn pool_bytes_of(&mut self, source: Id, range: Range<usize>) -> Id {
        let mut part = Part::new(Kind::Ascii, self.pool.bytes.len(), range.len());
        if let Body::Buffer(buffer) = &self.objects[source.0 as usize].body
            && let Buffer::Ascii(bytes) | Buffer::Bytes(bytes) = &**buffer
        {
            part.kind = if matches!(**buffer, Buffer::Bytes(_)) {
                Kind::Bytes
            } else {
                Kind::Ascii
            };
            bytes
                .view()
                .pieces(range)
                .into_iter()
                .for_each(|piece| self.pool.bytes.extend_from_slice(piece));
        }
        self.add_part(part)
    }

    /// A new series of the same type that holds the elements from the position on.
    pub fn copy_series(&mut self, series: Series) -> Series {
        self.copy_range(series, series.index as usize..usize::MAX)
    }

    /// A block of the first `length` values, with a bit for each that begins a line.
    #[inline(always)]
    pub(crate) fn pool_values(&mut self, values: &[Value], length: usize, lines: u64) -> Id {
        let start = append::<_, 8>(&mut self.pool.values, values, length);
        self.add_part(Part {
            lines,
            ..Part::new(Kind::Block, start, length)
        })
    }

    /// Text of the first `length` bytes, which are ASCII.
    #[inline(always)]
    pub fn pool_ascii(&mut self, bytes: &[u8], length: usize) -> Id {
        if !is_short::<u8>(length) {
            return self.add_buffer(Buffer::Ascii(bytes[..length].to_vec().into()));
        }
        let start = append::<_, 64>(&mut self.pool.bytes, bytes, length);
        self.add_part(Part::new(Kind::Ascii, start, length))
    }

    /// Text of the first `length` code points.
    #[inline(always)]
    pub(crate) fn pool_codes(&mut self, codes: &[u32], length: usize, is_ascii: bool) -> Id {
        if is_ascii {
            let start = self.pool.bytes.len();
            self.pool
                .bytes
                .extend(codes[..length].iter().map(|&code| code as u8));
            return self.add_part(Part::new(Kind::Ascii, start, length));
        }
        let start = append::<_, 48>(&mut self.pool.codes, codes, length);
        self.add_part(Part::new(Kind::Wide, start, length))
    }

    /// A binary of the bytes that `decode` adds, unless it fails.
    #[inline(always)]
    pub(crate) fn pool_binary(
        &mut self,
        decode: impl FnOnce(&mut Vec<u8>) -> Option<()>,
    ) -> Option<Id> {
        let start = self.pool.bytes.len();
        if decode(&mut self.pool.bytes).is_none() {
            self.pool.bytes.truncate(start);
            return None;
        }
        Some(self.add_part(Part::new(Kind::Bytes, start, self.pool.bytes.len() - start)))
    }
}

/// Adds a copy of some of a pool's own elements, and gives its start.
fn duplicate<T: Copy>(pool: &mut Vec<T>, source: Range<usize>) -> usize {
    let start = pool.len();
    pool.extend_from_within(source);
    start
}
