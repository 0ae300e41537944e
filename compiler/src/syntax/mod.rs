//! Rule blocks, read into items with their words looked up.
//!
//! Nothing here nests: a block refers to others by number, and an item is a flat list of prefixes and one atom.

mod binding;
mod keyword;
mod predefined;
mod reader;
mod recursion;
mod shallow;
mod traits;
mod variables;

use rulemill_values::{Id, Series, Slot, Value, Word};

pub use binding::Unbound;
pub(crate) use binding::{field_tag, words_in};
pub use keyword::Keyword;
pub use predefined::{NumberRule, ResultKeyword};
pub(crate) use reader::read;
pub(crate) use recursion::Recursion;
pub use shallow::can_be_shallow;
pub(crate) use traits::{Analysis, Traits};
pub(crate) use variables::Variables;

use crate::{Bounds, Conversion, EditKind, Expectation, Gather, Place, Trap};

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
    /// Whether it has a result keyword or a rule for numbers.
    pub has_results: bool,
    /// Whether some block is reached in more than one way.
    pub has_shared_blocks: bool,
    pub records: Vec<Record>,
    /// What must be bound before it can be compiled.
    pub unbound: Vec<Unbound>,
    pub analysis: Analysis,
}

/// An `object` rule.
pub(crate) struct Record {
    pub block: usize,
    /// The context of its fields, if it has any and they are bound.
    pub shape: Option<Id>,
    /// Whether a rule or a paren in it reads a field.
    pub is_read: bool,
}

pub(crate) struct Block {
    pub series: Series,
    pub cased: bool,
    /// A word that names it.
    pub name: Option<Word>,
    /// The record whose block it is, or is written in.
    pub record: Option<usize>,
    /// Whether it is only the one rule at its position.
    pub is_operand: bool,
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
    /// `object`, with its index among the records.
    Object(usize),
    Field(Word),
    /// A get-word that names a field, taken as a count.
    FieldCount(Slot),
    /// `list`, `join`, or `as` with a datatype.
    Convert(Conversion),
    /// `as` with a value.
    Constant(Source),
    /// `as` with code.
    Compute(Paren),
    /// `expect`, with its message.
    Expect(Source),
    /// `recover`, with the block that is its second rule.
    Recover(usize),
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Atom {
    Number(NumberRule),
    /// A get-word that names a field, matched literally.
    FieldValue(Slot),
    /// The library's `not-after`, with the words that hold its two charsets.
    NotAfter(Option<Slot>, Slot),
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
        Place {
            block: self.series.id.0,
            index,
        }
    }

    pub fn items(&self) -> impl Iterator<Item = &Item> {
        self.alternatives
            .iter()
            .flat_map(|alternative| &alternative.items)
    }
}

impl Item {
    /// The blocks that it runs.
    pub fn callees(&self) -> impl Iterator<Item = usize> {
        let second = |prefix: &Prefix| {
            if let Operation::Recover(sync) = prefix.operation {
                Some(sync)
            } else {
                None
            }
        };
        let own = if let Atom::Block(callee) = self.atom {
            Some(callee)
        } else {
            None
        };
        own.into_iter()
            .chain(self.prefixes.iter().rev().filter_map(second))
    }

    /// The parens that it runs.
    pub fn parens(&self) -> impl Iterator<Item = Paren> {
        let of_prefix = |prefix: &Prefix| match prefix.operation {
            Operation::Edit(_, paren) => paren,
            Operation::Compute(paren) => Some(paren),
            _ => None,
        };
        let own = match self.atom {
            Atom::Action(paren) | Atom::If(paren) => Some(paren),
            Atom::Edit(_, paren) => paren,
            _ => None,
        };
        self.prefixes.iter().filter_map(of_prefix).chain(own)
    }
}

/// The words that must be bound before these rules can be compiled.
pub fn unbound(environment: crate::Environment<'_>, request: crate::Request) -> Vec<Unbound> {
    read(environment, request).unbound
}

/// The words that these rules, or their actions, are seen to assign.
pub fn assigned_words(heap: &rulemill_values::Heap, rules: Series) -> fxhash::FxHashSet<Slot> {
    Variables::find(heap, rules, false).slots().collect()
}
