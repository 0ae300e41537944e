//! The log of yielded values.
//!
//! A value is logged when it is complete, so a list or a record comes after its parts. Each entry tells how long the
//! log was before all that it covers. Following that from the end gives the values that nothing has taken yet, which
//! is the *chain*. Backtracking shortens the log; where entries must stay, it adds a gap that the chain jumps over.

use std::ops::Range;

use fxhash::FxHashSet;
use rulemill_compiler::FieldTag;
use rulemill_values::{Heap, Id, Marker, Value};

use crate::{Limit, Result};

/// Where a link leads nowhere.
pub(crate) const NO_ENTRY: u32 = u32::MAX;

/// What an entry is, and so what its data means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Kind {
    /// No value.
    Gap,
    /// No value: the start of a record whose fields are being read.
    Open,
    None,
    Logic,
    Char,
    Signed,
    /// An integer from 2^63 up.
    Unsigned,
    Float,
    /// Its span of the input, as text.
    InputText,
    InputBytes,
    /// A part of [`Log::texts`]: its offset, then its length.
    Text,
    /// The same of [`Log::bytes`].
    Bytes,
    /// An index of [`Log::values`].
    Stored,
    /// Its first part, then the number of them.
    List,
    /// The same, with keys and values in turn.
    Map,
    /// Its first field, then its shape. The fields are linked in their order.
    Record,
}

#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub(crate) struct Entry {
    /// Where its span of the input starts.
    pub start: usize,
    pub data: u64,
    pub length: u32,
    /// The length of the log before all that it covers.
    pub before: u32,
    /// The next part of what has taken it. In the chain, a short cut to the nearest field below it.
    pub next: u32,
    pub field: FieldTag,
    pub kind: Kind,
}

const _: () = assert!(size_of::<Entry>() == 32);

/// Where a value goes: in place of what was logged from `mark` on, as `field`.
#[derive(Clone, Copy)]
pub(crate) struct Placing {
    pub mark: usize,
    pub field: FieldTag,
    /// The span of the input that it was made of.
    pub start: usize,
    pub end: usize,
}

/// All that a run has yielded.
#[derive(Default)]
pub struct Log {
    pub(crate) entries: Vec<Entry>,
    /// The entries before this index are never removed or changed, since a memo or an error refers to them.
    pub(crate) floor: usize,
    pub(super) texts: String,
    pub(super) bytes: Vec<u8>,
    pub(super) values: Vec<Value>,
    /// The shapes of the records of units that may be dropped before the log is read.
    pub(crate) shapes: FxHashSet<Id>,
    /// The first result of a run that has ended.
    pub(super) first: u32,
    /// Room for a chain, in its order.
    scratch: Vec<u32>,
}

/// Two numbers in one entry's data.
#[inline(always)]
pub(super) fn pair(low: u32, high: u32) -> u64 {
    u64::from(low) | u64::from(high) << 32
}

impl Entry {
    #[inline(always)]
    pub fn halves(&self) -> (u32, u32) {
        (self.data as u32, (self.data >> 32) as u32)
    }

    #[inline(always)]
    pub fn span(&self) -> Range<usize> {
        self.start..self.start.wrapping_add(self.length as usize)
    }

    #[inline(always)]
    pub fn is_value(&self) -> bool {
        !matches!(self.kind, Kind::Gap | Kind::Open)
    }
}

impl Log {
    #[inline(always)]
    pub(crate) fn rewind(&mut self) {
        self.entries.clear();
        self.texts.clear();
        self.values.clear();
        self.first = NO_ENTRY;
    }

    /// Clears what only the cold handlers leave behind.
    pub(crate) fn reset(&mut self) {
        self.floor = 0;
        self.bytes.clear();
        self.shapes.clear();
    }

    #[inline(always)]
    pub(crate) fn length(&self) -> usize {
        self.entries.len()
    }

    #[inline(always)]
    pub(crate) fn has_room(&self) -> bool {
        self.entries.len() < self.entries.capacity()
    }

    /// Makes room for `count` more entries, within the limit on memory.
    pub(crate) fn make_room(&mut self, heap: &Heap, count: usize) -> Result<()> {
        if self.entries.capacity() - self.entries.len() < count {
            let more = self.entries.len() / 4 + count + 64;
            heap.reserve_beside(self.footprint() + more * size_of::<Entry>())?;
            if self.entries.len() + more >= NO_ENTRY as usize {
                return Err(Limit::Memory.into());
            }
            self.entries.reserve_exact(more);
        }
        Ok(())
    }

    #[inline(always)]
    pub(crate) fn push(
        &mut self,
        kind: Kind,
        data: u64,
        Placing {
            mark,
            field,
            start,
            end,
        }: Placing,
    ) {
        let length = u32::try_from(end.saturating_sub(start)).unwrap_or(u32::MAX);
        self.entries.push(Entry {
            start,
            data,
            length,
            before: mark as u32,
            next: NO_ENTRY,
            field,
            kind,
        });
    }

    /// Logs an entry that is no value.
    pub(crate) fn push_marker(&mut self, kind: Kind, mark: usize) {
        self.push(
            kind,
            0,
            Placing {
                mark,
                field: FieldTag::NONE,
                start: 0,
                end: 0,
            },
        );
    }

    /// Logs the value of an entry again.
    #[inline(always)]
    pub(crate) fn push_copy(&mut self, index: usize, mark: usize, field: FieldTag) {
        self.entries.push(Entry {
            before: mark as u32,
            next: NO_ENTRY,
            field,
            ..self.entries[index]
        });
    }

    /// Undoes all from `mark` on. False, with no effect, if entries that must stay are in the way.
    #[inline(always)]
    pub(crate) fn shorten(&mut self, mark: usize) -> bool {
        let is_free = mark >= self.floor;
        if is_free {
            self.entries.truncate(mark);
        }
        is_free
    }

    /// The same in any case.
    pub(crate) fn cut(&mut self, mark: usize) {
        if !self.shorten(mark) {
            self.entries.truncate(self.floor);
            self.push_marker(Kind::Gap, mark);
        }
    }

    /// Keeps all that has been logged, for something that refers to it.
    pub(crate) fn pin(&mut self) {
        self.floor = self.entries.len();
    }

    /// The indexes of the values in the chain within a part of the log, last first.
    #[inline(always)]
    pub(crate) fn chain(
        &self,
        Range { start, mut end }: Range<usize>,
    ) -> impl Iterator<Item = usize> {
        std::iter::from_fn(move || {
            while end > start {
                let (index, entry) = (end - 1, self.entries.get(end - 1)?);
                end = index.min(entry.before as usize);
                if entry.is_value() {
                    return Some(index);
                }
            }
            None
        })
    }

    /// Does work on those indexes in their order.
    pub(crate) fn with_chain<T>(
        &mut self,
        part: Range<usize>,
        work: impl FnOnce(&mut Log, &[u32]) -> T,
    ) -> T {
        let mut indexes = std::mem::take(&mut self.scratch);
        indexes.clear();
        indexes.extend(self.chain(part).map(|index| index as u32));
        indexes.reverse();
        let result = work(self, &indexes);
        self.scratch = indexes;
        result
    }

    /// Logs again the values of a part of the log.
    pub(crate) fn replay(&mut self, heap: &Heap, part: Range<usize>) -> Result<()> {
        self.with_chain(part, |log, indexes| {
            heap.charge(indexes.len());
            log.make_room(heap, indexes.len())?;
            indexes
                .iter()
                .map(|&it| it as usize)
                .for_each(|it| log.push_copy(it, log.length(), log.entries[it].field));
            Ok(())
        })
    }

    /// Puts the fields from `mark` on before the other values, and gives the mark that lies between the two.
    pub(crate) fn hoist(&mut self, heap: &Heap, mark: usize) -> Result<usize> {
        self.with_chain(mark..self.length(), |log, indexes| {
            heap.charge(indexes.len());
            log.make_room(heap, indexes.len() + 1)?;
            log.push_marker(Kind::Gap, mark);
            let mut between = mark;
            for wants_fields in [true, false] {
                between = log.length();
                for index in indexes.iter().map(|&index| index as usize) {
                    let field = log.entries[index].field;
                    if (field != FieldTag::NONE) == wants_fields {
                        log.push_copy(index, log.length(), field);
                    }
                }
            }
            Ok(between)
        })
    }

    /// Links the values from `mark` on, and gives the first and their number.
    #[inline(always)]
    pub(crate) fn link(&mut self, mark: usize) -> (u32, u32) {
        let (mut first, mut count, mut end) = (NO_ENTRY, 0, self.entries.len());
        while end > mark {
            let entry = &mut self.entries[end - 1];
            if entry.is_value() {
                entry.next = std::mem::replace(&mut first, end as u32 - 1);
                count += 1;
            }
            end = (end - 1).min(entry.before as usize);
        }
        (first, count)
    }

    /// Logs a record of the fields from the placing's mark on. The last setting of each wins.
    #[inline(always)]
    pub(crate) fn push_record(&mut self, shape: u32, placing: Placing) {
        let (mut first, mut lowest, mut end) = (NO_ENTRY, FieldTag::NONE, self.entries.len());
        while end > placing.mark {
            let (index, entry) = (end - 1, &mut self.entries[end - 1]);
            end = index.min(entry.before as usize);
            if entry.field < lowest {
                lowest = entry.field;
                entry.next = std::mem::replace(&mut first, index as u32);
            } else if entry.field != FieldTag::NONE {
                self.link_in_order(first, index);
            }
        }
        self.push(Kind::Record, pair(first, shape), placing);
    }

    /// Links a field that was set out of turn after `earlier` or a later one, unless it has been set again.
    #[cold]
    fn link_in_order(&mut self, mut earlier: u32, index: usize) {
        let field = self.entries[index].field;
        while let Some(&Entry {
            field: known, next, ..
        }) = self.entries.get(earlier as usize)
            && known < field
        {
            if self
                .entries
                .get(next as usize)
                .is_none_or(|later| later.field > field)
            {
                self.entries[index].next = next;
                self.entries[earlier as usize].next = index as u32;
                return;
            }
            earlier = next;
        }
    }

    /// Makes the one value from the placing's mark on its field, in place. False if it is not as simple as that.
    #[inline(always)]
    pub(crate) fn tag_only_value(&mut self, placing: Placing) -> bool {
        let is_free = self.entries.len() > self.floor.max(placing.mark);
        let only = self
            .entries
            .last_mut()
            .filter(|last| is_free && last.before as usize == placing.mark && last.is_value());
        only.map(|only| only.field = placing.field).is_some()
    }

    /// The entry of a field of the innermost open record, or with no field the last value; and the steps taken.
    #[inline]
    pub(crate) fn find_field(&mut self, field: FieldTag) -> (Option<usize>, usize) {
        let (top, mut end, mut nearest) =
            (self.entries.len().wrapping_sub(1), self.entries.len(), None);
        let mut steps = 0;
        let found = loop {
            let Some(entry) = end.checked_sub(1).map(|index| &self.entries[index]) else {
                break None;
            };
            let (index, is_landmark) = (
                end - 1,
                entry.field != FieldTag::NONE || entry.kind == Kind::Open,
            );
            nearest = nearest.or(is_landmark.then_some(index));
            if entry.kind == Kind::Open || entry.field == field && entry.is_value() {
                break Some(index).filter(|_| entry.is_value());
            }
            let has_short_cut = !is_landmark && (entry.next as usize) < index;
            end = if has_short_cut {
                entry.next as usize + 1
            } else {
                index.min(entry.before as usize)
            };
            steps += 1;
        };
        // The items of a long list would otherwise be passed again for each one that is added.
        if let Some(nearest) = nearest.filter(|&nearest| nearest < top) {
            self.entries[top].next = nearest as u32;
        }
        (found, steps)
    }

    /// Makes the values in the chain the results of the run.
    #[inline(always)]
    pub(crate) fn seal(&mut self) {
        self.first = self.link(0).0;
    }

    pub(crate) fn footprint(&self) -> usize {
        size_of_val(&self.entries[..])
            + self.texts.len()
            + self.bytes.len()
            + size_of_val(&self.values[..])
    }

    pub(crate) fn mark(&self, marker: &mut Marker) {
        marker.keep_all(self.values.iter().copied());
        self.shapes
            .iter()
            .for_each(|&shape| marker.keep_object(shape));
    }
}
