//! Interned names, and the slots that hold the values of words.

use std::borrow::Cow;
use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use crate::{Id, Value, Word, case, lossy_char};

/// An interned spelling.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Symbol(pub u32);

/// The place of one word's value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Slot(pub u32);

/// The names and the values of all words, global or not.
#[derive(Clone, Debug, Default)]
pub struct Words {
    /// All spellings, end to end.
    text: String,
    spellings: Vec<Spelling>,
    /// Names come from input, so their hash is seeded.
    hasher: RandomState,
    by_text: HashTable<Symbol>,
    cells: Vec<Cell>,
    free: Vec<Slot>,
    epoch: u64,
}

#[derive(Clone, Debug)]
struct Spelling {
    start: usize,
    end: usize,
    global: Word,
}

#[derive(Clone, Debug)]
struct Cell {
    value: Value,
    /// The context that the slot belongs to; none for a global word.
    owner: Option<Id>,
    watched: bool,
    volatile: bool,
}

impl Words {
    /// The global word with this spelling.
    pub fn intern(&mut self, text: &str) -> Word {
        self.spelled(text.as_bytes()).unwrap_or_else(|| self.add_spelling(text))
    }

    /// The same for UTF-8, which is checked only when it is new.
    #[inline]
    pub(crate) fn intern_bytes(&mut self, text: &[u8]) -> Word {
        self.spelled(text).unwrap_or_else(|| self.add_spelling(str::from_utf8(text).unwrap_or_default()))
    }

    fn add_spelling(&mut self, text: &str) -> Word {
        let folded = fold(text);
        let shared = (folded != text).then(|| self.intern(&folded));
        let spelling = Symbol(self.spellings.len() as u32);
        let global = match shared {
            Some(word) => Word { spelling, ..word },
            None => Word { spelling, name: spelling, slot: self.new_slot(None, Value::Unset) },
        };
        self.spellings.push(Spelling { start: self.text.len(), end: self.text.len() + text.len(), global });
        self.text.push_str(text);
        let Words { by_text, hasher, spellings, text: all, .. } = self;
        by_text.insert_unique(hasher.hash_one(text.as_bytes()), spelling, |symbol| {
            let spelling = &spellings[symbol.0 as usize];
            hasher.hash_one(&all.as_bytes()[spelling.start..spelling.end])
        });
        global
    }

    #[inline(always)]
    fn spelled(&self, text: &[u8]) -> Option<Word> {
        let symbol = self.by_text.find(self.hasher.hash_one(text), |&symbol| {
            let Spelling { start, end, .. } = self.spellings[symbol.0 as usize];
            &self.text.as_bytes()[start..end] == text
        })?;
        Some(self.global(*symbol))
    }

    /// The global word with this name in any letter case, if the name has been seen.
    pub fn find(&self, text: &str) -> Option<Word> {
        self.spelled(text.as_bytes()).or_else(|| self.spelled(fold(text).as_bytes()))
    }

    /// The text of a symbol.
    #[inline]
    pub fn spelling(&self, symbol: Symbol) -> &str {
        let spelling = &self.spellings[symbol.0 as usize];
        &self.text[spelling.start..spelling.end]
    }

    /// The global word for a symbol.
    #[inline]
    pub fn global(&self, symbol: Symbol) -> Word {
        self.spellings[symbol.0 as usize].global
    }

    /// Every global word, once.
    pub fn globals(&self) -> impl Iterator<Item = Word> {
        self.spellings.iter().map(|spelling| spelling.global).filter(|word| word.name == word.spelling)
    }

    /// The value in a slot.
    #[inline]
    pub fn get(&self, slot: Slot) -> Value {
        *self.peek(slot)
    }

    /// The same in place, for a caller that would otherwise take the value apart and put it together again.
    #[inline]
    pub fn peek(&self, slot: Slot) -> &Value {
        self.cells.get(slot.0 as usize).map_or(&Value::Unset, |cell| &cell.value)
    }

    /// The integer in a slot, if it holds one.
    #[inline(always)]
    pub fn integer(&self, slot: Slot) -> Option<i32> {
        if let Value::Integer(number) = self.cells.get(slot.0 as usize)?.value { Some(number) } else { None }
    }

    /// Assigns a slot, and advances the epoch if it is watched.
    #[inline]
    pub fn set(&mut self, slot: Slot, value: Value) {
        if let Some(cell) = self.cells.get_mut(slot.0 as usize) {
            cell.value = value;
            if cell.watched {
                std::hint::cold_path();
                self.epoch += 1;
            }
        }
    }

    /// Adds to the integer in a slot. False, with no effect, for another value or on overflow.
    #[inline]
    pub fn add(&mut self, slot: Slot, amount: i32) -> bool {
        let Some(Cell { value: Value::Integer(number), watched, .. }) = self.cells.get_mut(slot.0 as usize) else {
            return false;
        };
        let Some(sum) = number.checked_add(amount) else { return false };
        *number = sum;
        if *watched {
            self.epoch += 1;
        }
        true
    }

    /// The value in each slot.
    pub fn values(&self) -> impl Iterator<Item = Value> {
        self.cells.iter().map(|cell| cell.value)
    }

    /// Makes writes to `slot` advance the epoch.
    pub fn watch(&mut self, slot: Slot) {
        if let Some(cell) = self.cells.get_mut(slot.0 as usize) {
            cell.watched = true;
        }
    }

    /// Records that `slot` changes while rules run, so that compilers stop assuming its value.
    pub fn mark_volatile(&mut self, slot: Slot) {
        if let Some(cell) = self.cells.get_mut(slot.0 as usize) {
            cell.volatile = true;
        }
    }

    /// Whether `slot` has been marked volatile.
    pub fn is_volatile(&self, slot: Slot) -> bool {
        self.cells.get(slot.0 as usize).is_some_and(|cell| cell.volatile)
    }

    /// A number that changes whenever a watched slot or heap object is written.
    #[inline]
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
        let cell = Cell { value, owner, watched: false, volatile: false };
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

    /// Forgets every word, and keeps the memory.
    pub(crate) fn clear(&mut self) {
        self.text.clear();
        self.spellings.clear();
        self.by_text.clear();
        self.cells.clear();
        self.free.clear();
    }

    pub(crate) fn footprint(&self) -> usize {
        self.text.len() + self.spellings.len() * (size_of::<Spelling>() + 8) + self.cells.len() * size_of::<Cell>()
    }
}

/// The one spelling that stands for all that are equal without case.
fn fold(text: &str) -> Cow<'_, str> {
    if text.bytes().all(|byte| byte.is_ascii() && !byte.is_ascii_uppercase()) {
        return text.into();
    }
    let fold_letter = |letter: char| {
        let capital = case::upper(letter.into());
        let small = case::lower(capital);
        lossy_char(if case::upper(small) == capital { small } else { capital })
    };
    text.chars().map(fold_letter).collect()
}
