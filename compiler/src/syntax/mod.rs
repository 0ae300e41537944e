//! Rule blocks, read into items with their words looked up.
//!
//! Nothing here nests: a block refers to others by number, and an item is a flat list of prefixes and one atom.

mod keyword;
mod reader;
mod variables;

use rulemill_values::{Series, Slot, Value, Word};

pub use keyword::Keyword;
pub(crate) use reader::read;
pub(crate) use variables::Variables;

use crate::{Bounds, EditKind, Expectation, Gather, Place, Trap};

/// All the rules that one block reaches. The first block is that one.
#[derive(Default)]
pub(crate) struct Tree {
    pub blocks: Vec<Block>,
    pub variables: Variables,
    /// The slots of the words that were taken to be constant.
    pub assumed: Vec<Slot>,
    pub outputs: Vec<Place>,
    pub edits: bool,
    pub acts: bool,
    pub signals: bool,
    pub seeks: bool,
}

pub(crate) struct Block {
    pub series: Series,
    pub cased: bool,
    /// A word that names it.
    pub name: Option<Word>,
    pub alternatives: Vec<Alternative>,
}

pub(crate) struct Alternative {
    pub items: Vec<Item>,
    /// The index of the `|` after it, or of the block's tail.
    pub end: u32,
}

pub(crate) struct Item {
    pub index: u32,
    /// Outermost first.
    pub prefixes: Vec<Prefix>,
    pub atom: Atom,
    pub atom_index: u32,
    /// Whether case matters to the atom.
    pub cased: bool,
    /// What variable words must hold for the item to read as it did, each with the word's index.
    pub expectations: Vec<(u32, Slot, Expectation)>,
}

#[derive(Clone, Copy)]
pub(crate) struct Prefix {
    pub index: u32,
    /// The index of the rule that it applies to.
    pub operand: u32,
    /// Whether case matters to that rule.
    pub cased: bool,
    pub operation: Operation,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Operation {
    Repeat {
        bounds: Bounds,
        progress: bool,
    },
    Search {
        thru: bool,
    },
    Not,
    Ahead,
    Into,
    Case,
    /// A set-word between a keyword and its operand.
    Mark(Slot),
    Set(Slot),
    Copy(Slot),
    Collect(Option<(Gather, Slot)>),
    Keep {
        pick: bool,
    },
    Edit(Edit, Option<Paren>),
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Atom {
    Skip,
    End,
    None,
    Fail,
    Break,
    Reject,
    /// A block, by number.
    Block(usize),
    /// A constant that is matched directly.
    Value {
        value: Value,
        source: Source,
        quoted: bool,
    },
    /// A variable word that holds something which is matched directly.
    Literal(Slot),
    /// A variable word that holds another rule.
    Rule(Slot),
    Action(Paren),
    If(Paren),
    Mark(Slot),
    Seek(Slot),
    /// `insert`, or an edit at a mark.
    Edit(Edit, Option<Paren>),
    Trap(Trap),
}

/// Where a value comes from.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Source {
    /// It is written in a rule block.
    Written(Place),
    /// A word holds it.
    Slot(u32),
}

/// `insert`, `remove` or `change`.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Edit {
    pub kind: EditKind,
    /// The slot of the mark that it acts at, in place of a matched part.
    pub mark: Option<u32>,
    /// What goes in, unless that is the result of a paren.
    pub value: Option<Source>,
    /// Whether a block goes in as one value.
    pub only: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Paren {
    pub source: Source,
    /// Its contents, unless a variable word holds it.
    pub series: Option<Series>,
}

impl Block {
    pub fn place(&self, index: u32) -> Place {
        Place { block: self.series.id.0, index }
    }

    pub fn items(&self) -> impl Iterator<Item = &Item> {
        self.alternatives.iter().flat_map(|alternative| &alternative.items)
    }
}
