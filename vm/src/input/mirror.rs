//! The copy of borrowed input that marks are positions in.

use rulemill_values::{Buffer, GapBuffer, Heap, Series, Type};

use super::Borrowed;
use crate::Result;
use crate::scan::{Level, count_characters, is_ascii, is_lead};

/// How many bytes lie between two entries of [`Mirror::before`].
const STRIDE: usize = 64;

pub(crate) struct Mirror {
    pub series: Series,
    /// The series' version as it was made.
    version: u64,
    /// For text beyond ASCII, how many characters begin before each stride.
    before: Vec<u32>,
}

impl Mirror {
    pub fn new(heap: &mut Heap, borrowed: Borrowed<'_>) -> Result<Mirror> {
        let bytes = borrowed.bytes();
        heap.reserve(bytes.len())?;
        let (datatype, buffer) = match borrowed {
            Borrowed::Bytes(_) => (
                Type::Binary,
                Buffer::Bytes(GapBuffer::with_room(bytes, |_| true).unwrap_or_default()),
            ),
            Borrowed::Text(text) => {
                let level = Level::default();
                let ascii = GapBuffer::with_room(bytes, |part| is_ascii(level, part));
                (
                    Type::String,
                    ascii.map_or_else(
                        || Buffer::Wide(GapBuffer::decoded_with_room(text)),
                        Buffer::Ascii,
                    ),
                )
            }
        };
        let mut before = Vec::new();
        if buffer.len() != bytes.len() {
            before.push(0);
            before.extend(bytes.chunks(STRIDE).scan(0, |count, stride| {
                *count += count_characters(stride) as u32;
                Some(*count)
            }));
        }
        let series = heap.add_editable(datatype, buffer);
        Ok(Mirror {
            series,
            version: heap.version(series.id),
            before,
        })
    }

    #[inline(always)]
    pub fn is_edited(&self, heap: &Heap) -> bool {
        heap.version(self.series.id) != self.version
    }

    /// Whether an index differs from its offset.
    pub fn is_wide(&self) -> bool {
        !self.before.is_empty()
    }

    /// The index for an offset in the text that it copies. A number beyond that text stays as it is.
    pub fn index_of(&self, text: &[u8], offset: usize) -> usize {
        match self
            .before
            .get(offset / STRIDE)
            .zip(text.get(offset / STRIDE * STRIDE..offset))
        {
            Some((&before, part)) => before as usize + count_characters(part),
            None => offset,
        }
    }

    /// The offset for an index.
    pub fn offset_of(&self, text: &[u8], index: usize) -> usize {
        let Some(stride) = self
            .before
            .partition_point(|&before| before as usize <= index)
            .checked_sub(1)
        else {
            return index;
        };
        let mut starts = (stride * STRIDE..text.len()).filter(|&at| is_lead(text[at]));
        starts
            .nth(index - self.before[stride] as usize)
            .unwrap_or(text.len())
    }
}
