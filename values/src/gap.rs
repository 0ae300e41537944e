//! A sequence that is cheap to edit near its last edit.

use std::borrow::Cow;
use std::ops::Range;

/// Elements with one run of unused room among them.
#[derive(Clone, Debug, Default)]
pub struct GapBuffer<T> {
    storage: Vec<T>,
    gap_start: usize,
    gap_length: usize,
}

impl<T> From<Vec<T>> for GapBuffer<T> {
    fn from(storage: Vec<T>) -> Self {
        GapBuffer {
            gap_start: storage.len(),
            gap_length: 0,
            storage,
        }
    }
}

impl<T: Copy + Default> GapBuffer<T> {
    /// The number of elements.
    #[inline]
    pub fn len(&self) -> usize {
        self.storage.len() - self.gap_length
    }

    /// Whether there are no elements.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The memory held.
    pub fn footprint(&self) -> usize {
        self.storage.capacity() * size_of::<T>()
    }

    /// Its memory, with nothing in it.
    pub(crate) fn into_room(mut self) -> Vec<T> {
        self.storage.clear();
        self.storage
    }

    /// The elements, to read.
    #[inline(always)]
    pub fn view(&self) -> Elements<'_, T> {
        Elements {
            storage: &self.storage,
            gap_start: self.gap_start,
            gap_length: self.gap_length,
        }
    }

    /// Overwrites the element at `index`, if there is one.
    pub fn set(&mut self, index: usize, element: T) {
        let place = self.view().place(index);
        if let Some(old) = self.storage.get_mut(place) {
            *old = element;
        }
    }

    /// Moves the gap, by the shorter way, so that the [`window`](Elements::window) starts at or before `index`.
    #[inline(always)]
    pub fn expose(&mut self, index: usize) {
        if index < self.gap_start && index < self.view().window().1 {
            self.move_gap_clear_of(index);
        }
    }

    #[inline(never)]
    fn move_gap_clear_of(&mut self, index: usize) {
        let backward = self.gap_start - index <= self.len() - self.gap_start;
        self.move_gap(if backward { index } else { self.len() });
    }

    /// The elements, with room for edits from their start on, unless some part of them fails the test.
    pub fn with_room(elements: &[T], test: impl Fn(&[T]) -> bool) -> Option<Self> {
        let mut buffer = Self::room_before(elements.len());
        // Each part is tested while copying has it in the nearest cache.
        for part in elements.chunks(8192) {
            buffer.storage.extend_from_slice(part);
            test(part).then_some(())?;
        }
        Some(buffer)
    }

    /// Only a gap, with capacity for so many elements after it.
    fn room_before(length: usize) -> Self {
        let gap_length = length / 64 + 64;
        let mut storage = Vec::with_capacity(gap_length + length);
        storage.resize(gap_length, T::default());
        GapBuffer {
            storage,
            gap_start: 0,
            gap_length,
        }
    }

    /// Replaces the elements in `range`, clamped.
    #[inline(always)]
    pub fn splice(&mut self, range: Range<usize>, elements: &[T]) {
        let end = range.end.min(self.len());
        let start = range.start.min(end);
        if end - start == elements.len() && (end <= self.gap_start || start >= self.gap_start) {
            let place = self.view().place(start);
            return self.storage[place..place + elements.len()].copy_from_slice(elements);
        }
        if self.view().is_far_tail(start..end) {
            return self.replace_tail(start, elements);
        }
        self.move_gap(self.gap_start.clamp(start, end));
        self.gap_start = start;
        self.gap_length += end - start;
        if self.gap_length < elements.len() {
            self.widen_gap(elements.len() + self.len() / 2);
        }
        self.storage[start..start + elements.len()].copy_from_slice(elements);
        self.gap_start += elements.len();
        self.gap_length -= elements.len();
    }

    /// Edits the tail and leaves the gap where it is, so that a queue costs constant time at both ends.
    #[inline(never)]
    fn replace_tail(&mut self, start: usize, elements: &[T]) {
        self.storage.truncate(start + self.gap_length);
        // Taking from the head widens the gap for ever, so it is closed once that costs no more than it frees.
        if self.storage.len() + elements.len() > self.storage.capacity()
            && self.gap_length > self.len()
        {
            self.storage
                .drain(self.gap_start..self.gap_start + self.gap_length);
            self.gap_length = 0;
        }
        self.storage.extend_from_slice(elements);
    }

    /// Adds an element at the tail, if the gap is there and has room.
    #[inline(always)]
    pub(crate) fn push_in_gap(&mut self, element: T) -> bool {
        let has_room = self.gap_length > 0 && self.gap_start == self.len();
        if has_room {
            self.storage[self.gap_start] = element;
            self.gap_start += 1;
            self.gap_length -= 1;
        }
        has_room
    }

    /// The same for several elements.
    #[inline(always)]
    pub(crate) fn extend_in_gap(&mut self, elements: &[T]) -> bool {
        let has_room = self.gap_length >= elements.len() && self.gap_start == self.len();
        if has_room {
            self.storage[self.gap_start..][..elements.len()].copy_from_slice(elements);
            self.gap_start += elements.len();
            self.gap_length -= elements.len();
        }
        has_room
    }

    /// Takes the last element, if the gap is just after it.
    #[inline(always)]
    pub(crate) fn pop_at_gap(&mut self) -> Option<T> {
        self.gap_start = self
            .gap_start
            .checked_sub(1)
            .filter(|_| self.gap_start == self.len())?;
        self.gap_length += 1;
        Some(self.storage[self.gap_start])
    }

    /// Replaces the elements in `range` if that needs no more memory, and says how many others it moved.
    #[inline(always)]
    pub fn splice_in_room(
        &mut self,
        Range { start, end }: Range<usize>,
        elements: &[T],
    ) -> Option<usize> {
        if start > end || end > self.len() || self.gap_length + (end - start) < elements.len() {
            return None;
        }
        let (from, length) = (self.gap_start, self.gap_length);
        if start < from || end - start == elements.len() {
            let moved = self.view().moved_by(start..end, elements.len()) / size_of::<T>();
            self.splice(start..end, elements);
            return Some(moved);
        }
        self.storage
            .copy_within(from + length..start + length, from);
        copy_short(&mut self.storage[start..start + elements.len()], elements);
        self.gap_start = start + elements.len();
        self.gap_length = length + (end - start) - elements.len();
        Some(start - from)
    }

    #[inline(always)]
    fn move_gap(&mut self, to: usize) {
        let (from, length) = (self.gap_start, self.gap_length);
        if length != 0 && to < from {
            self.storage.copy_within(to..from, to + length);
        } else if length != 0 && to > from {
            self.storage.copy_within(from + length..to + length, from);
        }
        self.gap_start = to;
    }

    #[cold]
    fn widen_gap(&mut self, by: usize) {
        let (after, end) = (self.gap_start + self.gap_length, self.storage.len());
        self.storage.reserve_exact(by);
        self.storage.resize(end + by, T::default());
        self.storage.copy_within(after..end, after + by);
        self.gap_length += by;
    }
}

impl GapBuffer<u32> {
    /// The code points of a text, with room for edits from their start on.
    pub fn decoded_with_room(text: &str) -> Self {
        let mut buffer = Self::room_before(text.chars().count());
        crate::utf8::decode(text, &mut buffer.storage);
        buffer
    }
}

/// As `copy_from_slice`, with no call for up to 16 elements.
#[inline(always)]
fn copy_short<T: Copy>(to: &mut [T], from: &[T]) {
    #[inline(always)]
    fn both_ends<T: Copy, const N: usize>(to: &mut [T], from: &[T]) {
        let last = from.len() - N;
        to[..N].copy_from_slice(&from[..N]);
        to[last..last + N].copy_from_slice(&from[last..last + N]);
    }
    match from.len() {
        0 => {}
        1 => both_ends::<T, 1>(to, from),
        2..4 => both_ends::<T, 2>(to, from),
        4..8 => both_ends::<T, 4>(to, from),
        8..=16 => both_ends::<T, 8>(to, from),
        _ => to.copy_from_slice(from),
    }
}

/// The elements of a [`GapBuffer`] or a slice, to read.
#[derive(Clone, Copy, Debug)]
pub struct Elements<'a, T> {
    storage: &'a [T],
    gap_start: usize,
    gap_length: usize,
}

impl<'a, T> From<&'a [T]> for Elements<'a, T> {
    #[inline(always)]
    fn from(storage: &'a [T]) -> Self {
        Elements {
            storage,
            gap_start: storage.len(),
            gap_length: 0,
        }
    }
}

impl<'a, T: Copy> Elements<'a, T> {
    /// The number of elements.
    #[inline]
    pub fn len(self) -> usize {
        self.storage.len() - self.gap_length
    }

    /// Whether there are no elements.
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    #[inline]
    fn place(self, index: usize) -> usize {
        if index < self.gap_start {
            index
        } else {
            index.saturating_add(self.gap_length)
        }
    }

    /// The element at `index`.
    #[inline]
    pub fn get(self, index: usize) -> Option<T> {
        self.at(index).copied()
    }

    /// The same in place.
    #[inline(always)]
    pub(crate) fn at(self, index: usize) -> Option<&'a T> {
        self.storage.get(self.place(index))
    }

    /// The elements in `range`, clamped, from before and after the gap.
    #[inline]
    pub fn pieces(self, range: Range<usize>) -> [&'a [T]; 2] {
        let end = range.end.min(self.len());
        let start = range.start.min(end);
        let split = self.gap_start.clamp(start, end);
        [
            &self.storage[start..split],
            &self.storage[split + self.gap_length..end + self.gap_length],
        ]
    }

    /// The elements in `range`, clamped.
    pub fn iter(self, range: Range<usize>) -> impl DoubleEndedIterator<Item = T> + Clone {
        let [before, after] = self.pieces(range);
        before.iter().chain(after).copied()
    }

    /// A copy of the elements in `range`, clamped.
    pub fn to_vec(self, range: Range<usize>) -> Vec<T> {
        self.pieces(range).concat()
    }

    /// A slice indexed as the buffer is, and the first index from which it holds the buffer's elements.
    #[inline]
    pub fn window(self) -> (&'a [T], usize) {
        if self.gap_length == 0 || self.gap_start == self.len() {
            (&self.storage[..self.len()], 0)
        } else {
            (&self.storage[self.gap_length..], self.gap_start)
        }
    }

    /// How many bytes would move if `range` were replaced with `length` elements.
    #[inline]
    pub fn moved_by(self, range: Range<usize>, length: usize) -> usize {
        let (start, end) = (range.start.min(self.len()), range.end.min(self.len()));
        let distance = start.saturating_sub(self.gap_start) + self.gap_start.saturating_sub(end);
        let is_in_place = end.saturating_sub(start) == length || self.is_far_tail(start..end);
        if is_in_place {
            0
        } else {
            distance * size_of::<T>()
        }
    }

    /// Whether a range ends at the tail, and the gap lies in the first half of what comes before it.
    #[inline(always)]
    fn is_far_tail(self, range: Range<usize>) -> bool {
        range.end == self.len() && self.gap_length > 0 && self.gap_start < range.start / 2
    }
}

/// Two [pieces](Elements::pieces) as one slice.
pub(crate) fn joined<T: Copy>(pieces: [&[T]; 2]) -> Cow<'_, [T]> {
    match pieces {
        [whole, []] | [[], whole] => Cow::Borrowed(whole),
        _ => Cow::Owned(pieces.concat()),
    }
}
