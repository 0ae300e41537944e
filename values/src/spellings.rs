//! Interned spellings.

use std::borrow::Cow;
use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use crate::{Word, case, lossy_char};

/// An interned spelling.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Symbol(pub u32);

/// Each spelling, with its global word.
#[derive(Clone, Debug, Default)]
pub(crate) struct Spellings {
    /// All of them, end to end.
    text: String,
    spellings: Vec<Spelling>,
    /// Names come from input, so their hash is seeded.
    hasher: RandomState,
    by_text: HashTable<Symbol>,
    free: Vec<Symbol>,
    /// The symbols below this are never freed.
    pinned: usize,
}

#[derive(Clone, Debug)]
struct Spelling {
    range: Range<usize>,
    global: Word,
    is_free: bool,
}

impl Spellings {
    #[inline(always)]
    pub fn get(&self, text: &[u8]) -> Option<Word> {
        let is_it = |symbol: &Symbol| {
            &self.text.as_bytes()[self.spellings[symbol.0 as usize].range.clone()] == text
        };
        self.by_text
            .find(self.hasher.hash_one(text), is_it)
            .map(|&symbol| self.global(symbol))
    }

    /// Adds a spelling that is not there, with the word that `make` gives for its symbol.
    pub fn add(&mut self, text: &str, make: impl FnOnce(Symbol) -> Word) -> Word {
        let symbol = self
            .free
            .pop()
            .unwrap_or(Symbol(self.spellings.len() as u32));
        let global = make(symbol);
        let spelling = Spelling {
            range: self.text.len()..self.text.len() + text.len(),
            global,
            is_free: false,
        };
        self.text.push_str(text);
        match self.spellings.get_mut(symbol.0 as usize) {
            Some(place) => *place = spelling,
            None => self.spellings.push(spelling),
        }
        let Spellings {
            by_text,
            hasher,
            spellings,
            text: all,
            ..
        } = self;
        by_text.insert_unique(hasher.hash_one(text.as_bytes()), symbol, |other| {
            hasher.hash_one(&all.as_bytes()[spellings[other.0 as usize].range.clone()])
        });
        global
    }

    #[inline]
    pub fn text(&self, symbol: Symbol) -> &str {
        &self.text[self.spellings[symbol.0 as usize].range.clone()]
    }

    #[inline]
    pub fn global(&self, symbol: Symbol) -> Word {
        self.spellings[symbol.0 as usize].global
    }

    /// The global word of each spelling.
    pub fn words(&self) -> impl Iterator<Item = Word> {
        self.spellings
            .iter()
            .filter(|spelling| !spelling.is_free)
            .map(|spelling| spelling.global)
    }

    /// One more than the highest symbol.
    pub fn count(&self) -> usize {
        self.spellings.len()
    }

    pub fn pin(&mut self) {
        self.pinned = self.spellings.len();
        // A symbol that is given out again below the line could outlive the name that it shares.
        self.free.clear();
    }

    /// Frees the spellings that are neither live nor pinned, and gives their words.
    pub fn sweep(&mut self, live: &[bool]) -> Vec<Word> {
        let is_dead = |word: &Word| {
            word.spelling.0 as usize >= self.pinned && !live[word.spelling.0 as usize]
        };
        let dead: Vec<_> = self.words().filter(is_dead).collect();
        if dead.is_empty() {
            return dead;
        }
        for word in &dead {
            self.spellings[word.spelling.0 as usize] = Spelling {
                range: 0..0,
                global: *word,
                is_free: true,
            };
            self.free.push(word.spelling);
        }
        self.by_text
            .retain(|symbol| !self.spellings[symbol.0 as usize].is_free);
        let old = std::mem::take(&mut self.text);
        for spelling in &mut self.spellings {
            let start = self.text.len();
            self.text.push_str(&old[spelling.range.clone()]);
            spelling.range = start..self.text.len();
        }
        dead
    }

    pub fn clear(&mut self) {
        self.text.clear();
        self.spellings.clear();
        self.by_text.clear();
        self.free.clear();
        self.pinned = 0;
    }

    #[inline(always)]
    pub fn footprint(&self) -> usize {
        self.text.len() + self.by_text.len() * (size_of::<Spelling>() + 8)
    }
}

/// The one spelling that stands for all that are equal without case.
pub(crate) fn fold(text: &str) -> Cow<'_, str> {
    if text
        .bytes()
        .all(|byte| byte.is_ascii() && !byte.is_ascii_uppercase())
    {
        return text.into();
    }
    let fold_letter = |letter: char| {
        let capital = case::upper(letter.into());
        let small = case::lower(capital);
        lossy_char(if case::upper(small) == capital {
            small
        } else {
            capital
        })
    };
    text.chars().map(fold_letter).collect()
}
