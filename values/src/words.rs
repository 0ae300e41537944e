//! The slots that hold the values of words.

use crate::spellings::Spellings;
use crate::{Id, Marker, Symbol, Type, Value, Word};

/// A word that has broken an assumption this often is taken to change between data and functions at any time.
const POLYMORPHIC: u8 = 3;

/// The place of one word's value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Slot(pub u32);

/// The names and the values of all words, global or not.
#[derive(Clone, Debug, Default)]
pub struct Words {
    spellings: Spellings,
    cells: Vec<Cell>,
    free: Vec<Slot>,
    epoch: u64,
    /// The slots that rules have assigned, each once.
    captured: Vec<Slot>,
    /// Whether one of those may hold a [deferred](Value::is_deferred) capture.
    has_deferred: bool,
}

/// Which writes to a slot advance the epoch. A watch ends when it has fired.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[repr(u8)]
pub enum Watch {
    /// None.
    Nothing,
    /// Those of a function.
    Functions,
    /// All.
    Value,
}

#[derive(Clone, Debug)]
#[repr(C)]
struct Cell {
    value: Value,
    watch: Watch,
    is_captured: bool,
    is_volatile: bool,
    /// How often a watch has fired.
    changes: u8,
    /// The context that the slot belongs to; none for a global word.
    owner: Option<Id>,
}

/// Where the parts of [`Words`] lie, for native code. A cell begins with its value.
pub mod layout {
    use std::mem::offset_of;

    use super::{Cell, Words};

    /// The size of a slot's cell.
    pub const CELL: usize = size_of::<Cell>();
    /// In a cell, its [`Watch`](super::Watch). The byte after that tells whether a rule has assigned it.
    pub const WATCH: usize = offset_of!(Cell, watch);
    /// In the words, the epoch.
    pub const EPOCH: usize = offset_of!(Words, epoch);
    /// In the words, the flag that a capture may be deferred.
    pub const HAS_DEFERRED: usize = offset_of!(Words, has_deferred);

    const _: () =
        assert!(offset_of!(Cell, value) == 0 && offset_of!(Cell, is_captured) == WATCH + 1);
}

/// The spellings and the slots that a collection has reached.
pub(crate) struct LiveWords {
    symbols: Vec<bool>,
    slots: Vec<bool>,
}

impl Words {
    /// The global word with this spelling.
    pub fn intern(&mut self, text: &str) -> Word {
        self.spellings
            .get(text.as_bytes())
            .unwrap_or_else(|| self.add_spelling(text))
    }

    /// The same for UTF-8, which is checked only when it is new.
    #[inline]
    pub(crate) fn intern_bytes(&mut self, text: &[u8]) -> Word {
        self.spellings
            .get(text)
            .unwrap_or_else(|| self.add_spelling(str::from_utf8(text).unwrap_or_default()))
    }

    fn add_spelling(&mut self, text: &str) -> Word {
        let folded = crate::spellings::fold(text);
        if folded == text {
            let slot = self.new_slot(None, Value::Unset);
            return self.spellings.add(text, |spelling| Word {
                spelling,
                name: spelling,
                slot,
            });
        }
        let shared = self.intern(&folded);
        self.spellings
            .add(text, |spelling| Word { spelling, ..shared })
    }

    /// The global word with this name in any letter case, if the name has been seen.
    pub fn find(&self, text: &str) -> Option<Word> {
        self.spellings
            .get(text.as_bytes())
            .or_else(|| self.spellings.get(crate::spellings::fold(text).as_bytes()))
    }

    /// The text of a symbol.
    #[inline]
    pub fn spelling(&self, symbol: Symbol) -> &str {
        self.spellings.text(symbol)
    }

    /// The global word for a symbol.
    #[inline]
    pub fn global(&self, symbol: Symbol) -> Word {
        self.spellings.global(symbol)
    }

    /// Every global word, once.
    pub fn globals(&self) -> impl Iterator<Item = Word> {
        self.spellings
            .words()
            .filter(|word| word.name == word.spelling)
    }

    /// Keeps the spellings that exist now for good, for the sake of code that names them from outside the heap.
    pub fn pin_spellings(&mut self) {
        self.spellings.pin();
    }

    /// The value in a slot.
    #[inline(always)]
    pub fn get(&self, slot: Slot) -> Value {
        *self.peek(slot)
    }

    /// The same in place, for a caller that would otherwise take the value apart and put it together again.
    #[inline(always)]
    pub fn peek(&self, slot: Slot) -> &Value {
        self.cells
            .get(slot.0 as usize)
            .map_or(&Value::Unset, |cell| &cell.value)
    }

    /// The integer in a slot, if it holds one.
    #[inline(always)]
    pub fn integer(&self, slot: Slot) -> Option<i32> {
        if let Value::Integer(number) = self.cells.get(slot.0 as usize)?.value {
            Some(number)
        } else {
            None
        }
    }

    /// Assigns a slot, and advances the epoch if that is watched for.
    #[inline(always)]
    pub fn set(&mut self, slot: Slot, value: Value) {
        if let Some(cell) = self.cells.get_mut(slot.0 as usize) {
            cell.write(value, &mut self.epoch);
        }
    }

    /// Assigns a slot the value of another.
    #[inline(always)]
    pub fn copy(&mut self, from: Slot, to: Slot) {
        self.set(to, self.get(from));
    }

    /// Makes the words that hold a deferred capture unset, when there is no memory to make it a series.
    pub fn drop_deferred(&mut self) {
        for slot in &self.captured {
            let cell = &mut self.cells[slot.0 as usize];
            cell.value = Some(cell.value).filter(Value::is_ready).unwrap_or_default();
        }
    }

    /// Assigns a slot as a rule does, which notes it among the [captured](Words::captured).
    #[inline(always)]
    pub fn capture(&mut self, slot: Slot, value: Value) {
        if let Some(cell) = self.cells.get_mut(slot.0 as usize) {
            cell.write(value, &mut self.epoch);
            self.has_deferred |= value.is_deferred();
            if !cell.is_captured {
                cell.is_captured = true;
                self.captured.push(slot);
            }
        }
    }

    /// The slots that rules have assigned, in the order of their first assignment.
    #[inline]
    pub fn captured(&self) -> &[Slot] {
        &self.captured
    }

    /// Whether a rule has assigned the slot.
    pub fn is_captured(&self, slot: Slot) -> bool {
        self.cells
            .get(slot.0 as usize)
            .is_some_and(|cell| cell.is_captured)
    }

    /// Whether a slot may hold a deferred capture.
    #[inline(always)]
    pub fn has_deferred(&self) -> bool {
        self.has_deferred
    }

    /// Whether a deferred capture may have been made since this was last asked.
    #[inline(always)]
    pub fn take_deferred(&mut self) -> bool {
        std::mem::take(&mut self.has_deferred)
    }

    /// Forgets all but the first `count` captured slots. Their values stay.
    pub fn forget_captured(&mut self, count: usize) {
        for slot in self.captured.drain(count.min(self.captured.len())..) {
            self.cells[slot.0 as usize].is_captured = false;
        }
    }

    /// Returns each captured slot to its entry in `defined`, and forgets it.
    #[inline]
    pub fn restore_captured(&mut self, defined: &[Value]) {
        for slot in &self.captured {
            let cell = &mut self.cells[slot.0 as usize];
            cell.is_captured = false;
            cell.write(
                *defined.get(slot.0 as usize).unwrap_or(&Value::Unset),
                &mut self.epoch,
            );
        }
        self.captured.clear();
        self.has_deferred = false;
    }

    /// The address of the first slot's cell, which is good until a slot is added; and the number of cells.
    #[inline(always)]
    pub fn cells(&mut self) -> (*mut u8, usize) {
        (self.cells.as_mut_ptr().cast(), self.cells.len())
    }

    /// The value in each slot.
    pub fn values(&self) -> impl Iterator<Item = Value> {
        self.cells.iter().map(|cell| cell.value)
    }

    /// Makes the next such write to `slot` advance the epoch.
    pub fn watch(&mut self, slot: Slot, watch: Watch) {
        if let Some(cell) = self.cells.get_mut(slot.0 as usize) {
            cell.watch = cell.watch.max(watch);
        }
    }

    /// Records that `slot` changes while rules run, so that compilers stop assuming its value.
    pub fn mark_volatile(&mut self, slot: Slot) {
        if let Some(cell) = self.cells.get_mut(slot.0 as usize) {
            cell.is_volatile = true;
        }
    }

    /// Whether `slot` has been marked volatile.
    pub fn is_volatile(&self, slot: Slot) -> bool {
        self.cells
            .get(slot.0 as usize)
            .is_some_and(|cell| cell.is_volatile)
    }

    /// Whether `slot` has changed so often that compilers should not assume which function it holds, if any.
    pub fn is_polymorphic(&self, slot: Slot) -> bool {
        self.cells
            .get(slot.0 as usize)
            .is_some_and(|cell| cell.changes >= POLYMORPHIC)
    }

    /// A number that changes whenever a watch on a slot or a heap object fires.
    #[inline(always)]
    pub fn epoch(&self) -> u64 {
        self.epoch
    }

    pub(crate) fn advance_epoch(&mut self) {
        self.epoch += 1;
    }

    /// The context that `slot` belongs to; `None` for a global word.
    pub fn owner(&self, slot: Slot) -> Option<Id> {
        self.cells.get(slot.0 as usize)?.owner
    }

    pub(crate) fn new_slot(&mut self, owner: Option<Id>, value: Value) -> Slot {
        let cell = Cell {
            value,
            owner,
            watch: Watch::Nothing,
            is_captured: false,
            is_volatile: false,
            changes: 0,
        };
        if let Some(slot) = self.free.pop() {
            self.cells[slot.0 as usize] = cell;
            return slot;
        }
        self.cells.push(cell);
        Slot(self.cells.len() as u32 - 1)
    }

    pub(crate) fn free_slot(&mut self, slot: Slot) {
        self.cells[slot.0 as usize].value = Value::Unset;
        self.free.push(slot);
    }

    /// Adds the global words that have a value to the roots, and the captured slots.
    pub(crate) fn begin_marking(&self, roots: &mut Marker) -> LiveWords {
        for word in self
            .globals()
            .filter(|word| !matches!(self.peek(word.slot), Value::Unset))
        {
            roots.keep_all([Value::Word(Type::Word, word), self.get(word.slot)]);
        }
        self.captured.iter().for_each(|&slot| roots.keep_slot(slot));
        LiveWords {
            symbols: vec![false; self.spellings.count()],
            slots: vec![false; self.cells.len()],
        }
    }

    /// Frees the spellings that nothing refers to, and their global slots.
    pub(crate) fn sweep(&mut self, mut live: LiveWords) {
        for word in self.spellings.words() {
            let is_named = live.symbols[word.spelling.0 as usize];
            live.symbols[word.name.0 as usize] |= is_named || live.slots[word.slot.0 as usize];
        }
        for word in self.spellings.sweep(&live.symbols) {
            if word.name == word.spelling {
                self.free_slot(word.slot);
            }
        }
    }

    /// Forgets every word, and keeps the memory.
    pub(crate) fn clear(&mut self) {
        self.spellings.clear();
        self.cells.clear();
        self.free.clear();
        self.captured.clear();
    }

    #[inline(always)]
    pub(crate) fn footprint(&self) -> usize {
        self.spellings.footprint() + (self.cells.len() - self.free.len()) * size_of::<Cell>()
    }
}

impl Cell {
    #[inline(always)]
    fn write(&mut self, value: Value, epoch: &mut u64) {
        self.value = value;
        // Testing `value` itself would make the compiler copy it in pieces, which stalls the next read of the whole.
        if self.watch as u8 + u8::from(self.value.is_function()) >= Watch::Value as u8 {
            std::hint::cold_path();
            self.watch = Watch::Nothing;
            self.changes = self.changes.saturating_add(1);
            *epoch += 1;
        }
    }
}

impl LiveWords {
    #[inline]
    pub fn keep_symbol(&mut self, symbol: Symbol) {
        self.symbols
            .get_mut(symbol.0 as usize)
            .into_iter()
            .for_each(|live| *live = true);
    }

    /// Marks a slot, and gives the context that must be kept for it.
    #[inline]
    pub fn keep_slot(&mut self, words: &Words, slot: Slot) -> Option<Id> {
        *self.slots.get_mut(slot.0 as usize)? = true;
        words.owner(slot)
    }
}
