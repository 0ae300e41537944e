//! What can be told of rules from the way they are written: whether they yield, give up, or may match nothing.

use std::ops::{BitOr, Sub};

use rulemill_values::{Heap, Type};

use super::{Atom, Item, Operation, Prefix, Recursion, Tree};
use crate::{Conversion, Count, InputKind, text_of};

/// A set of things that a rule may do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Traits(u16);

impl Traits {
    pub const NONE: Traits = Traits(0);
    /// It can yield.
    pub const YIELDS: Traits = Traits(1);
    /// It passes on whatever a rule in a variable yields.
    pub const UNKNOWN: Traits = Traits(2);
    /// What it yields may be an integer.
    pub const INTEGERS: Traits = Traits(4);
    /// What it yields may be a record.
    pub const RECORDS: Traits = Traits(8);
    /// It sets a field of the record round it.
    pub const FIELDS: Traits = Traits(16);
    /// It may leave anything in the log: a value, a field or an error.
    pub const LOGS: Traits = Traits(32);
    /// An `expect` in it may give up.
    pub const GIVES_UP: Traits = Traits(64);
    /// It reaches a `keep`, an edit, or an action other than those of `as` and `if`.
    pub const ACTS: Traits = Traits(128);
    /// It is known to be able to match without consuming.
    pub const EMPTY: Traits = Traits(256);
    /// It may yield more than one value.
    pub const SEVERAL: Traits = Traits(512);
    /// All that tells of the values that it yields.
    pub const VALUES: Traits = Traits(1 | 2 | 4 | 8 | 512);

    pub fn has(self, any: Traits) -> bool {
        self.0 & any.0 != 0
    }

    fn when(self, holds: bool) -> Traits {
        if holds { self } else { Traits::NONE }
    }

    /// A rule that yields one value in place of what this yields.
    fn yielding(self, kind: Traits) -> Traits {
        (self - Traits::VALUES) | Traits::YIELDS | Traits::LOGS | kind
    }
}

impl BitOr for Traits {
    type Output = Traits;

    fn bitor(self, other: Traits) -> Traits {
        Traits(self.0 | other.0)
    }
}

impl Sub for Traits {
    type Output = Traits;

    fn sub(self, other: Traits) -> Traits {
        Traits(self.0 & !other.0)
    }
}

/// How many values of a block a rule takes.
#[derive(Clone, Copy, Default, PartialEq)]
enum Width {
    /// It has not been seen to match.
    #[default]
    Unknown,
    Exactly(u32),
    Varies,
}

impl Width {
    fn then(self, next: Width) -> Width {
        match (self, next) {
            (Width::Unknown, _) | (_, Width::Unknown) => Width::Unknown,
            (Width::Exactly(first), Width::Exactly(second)) => first
                .checked_add(second)
                .map_or(Width::Varies, Width::Exactly),
            _ => Width::Varies,
        }
    }

    fn or(self, other: Width) -> Width {
        match (self, other) {
            (Width::Unknown, known) | (known, Width::Unknown) => known,
            _ if self == other => self,
            _ => Width::Varies,
        }
    }
}

/// What holds of each block.
#[derive(Default)]
pub(crate) struct Analysis {
    blocks: Vec<(Traits, Width)>,
    pub recursion: Vec<Recursion>,
}

impl Analysis {
    pub(super) fn of(tree: &Tree, heap: &Heap, kind: InputKind) -> Analysis {
        let count = tree.blocks.len();
        let mut analysis = Analysis {
            blocks: vec![Default::default(); count],
            recursion: Vec::new(),
        };
        let mut callers = vec![Vec::new(); count];
        for (number, block) in tree.blocks.iter().enumerate() {
            block
                .items()
                .flat_map(Item::callees)
                .for_each(|callee| callers[callee].push(number));
        }
        let (mut pending, mut waiting): (Vec<_>, _) = ((0..count).collect(), vec![true; count]);
        while let Some(number) = pending.pop() {
            waiting[number] = false;
            let mut found = analysis.blocks[number];
            for choice in &tree.blocks[number].alternatives {
                let widths = choice.items.iter().map(|item| analysis.width(item, 0));
                found.0 = found.0 | analysis.of_items(&choice.items, heap, kind);
                found.1 = found.1.or(widths.fold(Width::Exactly(0), Width::then));
            }
            if std::mem::replace(&mut analysis.blocks[number], found) != found {
                pending.extend(
                    callers[number]
                        .iter()
                        .filter(|&&caller| !std::mem::replace(&mut waiting[caller], true)),
                );
            }
        }
        if tree.has_shared_blocks {
            analysis.recursion = Recursion::find(tree, &analysis, heap, kind);
        }
        analysis
    }

    pub fn of_block(&self, number: usize) -> Traits {
        self.blocks
            .get(number)
            .map_or(Traits::NONE, |block| block.0)
    }

    /// The traits of a sequence.
    pub fn of_items(&self, items: &[Item], heap: &Heap, kind: InputKind) -> Traits {
        items
            .iter()
            .map(|item| self.of_part(item, 0, heap, kind))
            .fold(Traits::EMPTY, |so_far, next| {
                let several =
                    Traits::SEVERAL.when(so_far.has(Traits::YIELDS) && next.has(Traits::YIELDS));
                (so_far | next | several)
                    - Traits::EMPTY.when(!so_far.has(Traits::EMPTY) || !next.has(Traits::EMPTY))
            })
    }

    /// The traits of an item without its first `depth` prefixes.
    pub fn of_part(&self, item: &Item, depth: usize, heap: &Heap, kind: InputKind) -> Traits {
        let atom = self.of_atom(item, heap, kind);
        item.prefixes[depth..]
            .iter()
            .rev()
            .fold(atom, |inner, prefix| self.of_prefix(prefix, inner))
    }

    pub fn of_atom(&self, item: &Item, heap: &Heap, kind: InputKind) -> Traits {
        match item.atom {
            Atom::Block(number) => self.of_block(number),
            Atom::Rule(_) => Traits::UNKNOWN | Traits::INTEGERS | Traits::LOGS | Traits::GIVES_UP,
            Atom::Number(rule) => {
                Traits::NONE.yielding(Traits::INTEGERS.when(rule.conversion() != Conversion::Float))
            }
            Atom::Value { value, .. }
                if kind != InputKind::Block && value.datatype() != Type::Bitset =>
            {
                let is_short = value
                    .series_in(rulemill_values::TypeSet::SERIES)
                    .is_some_and(|it| heap.length(it) == 0);
                Traits::EMPTY.when(
                    is_short && text_of(heap, value, kind).is_some_and(|codes| codes.is_empty()),
                )
            }
            Atom::Action(_) => Traits::ACTS | Traits::EMPTY,
            Atom::Edit(..) => Traits::ACTS,
            Atom::End | Atom::None | Atom::Mark(_) | Atom::If(_) => Traits::EMPTY,
            _ => Traits::NONE,
        }
    }

    pub fn of_prefix(&self, prefix: &Prefix, inner: Traits) -> Traits {
        match prefix.operation {
            Operation::Repeat { bounds, .. } => {
                let repeats =
                    !matches!(bounds.max, Count::Fixed(..=1)) && inner.has(Traits::YIELDS);
                inner
                    | Traits::EMPTY.when(bounds.min == Count::Fixed(0))
                    | Traits::SEVERAL.when(repeats)
            }
            Operation::FieldCount(_) => inner | Traits::SEVERAL.when(inner.has(Traits::YIELDS)),
            Operation::Not | Operation::Ahead | Operation::Search { thru: false } => {
                Traits::ACTS.when(inner.has(Traits::ACTS)) | Traits::EMPTY
            }
            Operation::Search { thru: true } => inner - Traits::GIVES_UP,
            Operation::Into => inner - Traits::EMPTY,
            Operation::Case | Operation::Mark(_) | Operation::Collect(_) => inner,
            Operation::Set(_) | Operation::Copy(_) => inner - Traits::VALUES,
            Operation::Keep { .. } => (inner - Traits::VALUES) | Traits::ACTS,
            Operation::Edit(..) => (inner - Traits::VALUES - Traits::EMPTY) | Traits::ACTS,
            Operation::Object(_) => (inner - Traits::FIELDS).yielding(Traits::RECORDS),
            Operation::Field(_) => (inner - Traits::VALUES) | Traits::FIELDS | Traits::LOGS,
            Operation::Convert(how) => {
                inner.yielding(Traits::INTEGERS.when(how == Conversion::Integer))
            }
            Operation::Constant(_) | Operation::Compute(_) => inner.yielding(Traits::INTEGERS),
            Operation::Expect(_) => inner | Traits::GIVES_UP,
            Operation::Recover(sync) => {
                inner | (self.of_block(sync) - Traits::EMPTY) | Traits::LOGS
            }
        }
    }

    /// Whether an item without its first `depth` prefixes always takes exactly one value of a block.
    pub fn takes_one(&self, item: &Item, depth: usize) -> bool {
        self.width(item, depth) == Width::Exactly(1)
    }

    fn width(&self, item: &Item, depth: usize) -> Width {
        let atom = match item.atom {
            Atom::Block(number) => self
                .blocks
                .get(number)
                .map_or(Width::Varies, |block| block.1),
            Atom::Skip | Atom::Value { .. } | Atom::Literal(_) | Atom::FieldValue(_) => {
                Width::Exactly(1)
            }
            Atom::NotAfter(..) => Width::Exactly(0),
            Atom::End | Atom::None | Atom::Mark(_) | Atom::Action(_) | Atom::If(_) => {
                Width::Exactly(0)
            }
            Atom::Fail | Atom::Reject | Atom::Trap(_) | Atom::Number(_) => Width::Unknown,
            Atom::Rule(_) | Atom::Seek(_) | Atom::Edit(..) | Atom::Break => Width::Varies,
        };
        item.prefixes[depth..]
            .iter()
            .rev()
            .fold(atom, |inner, prefix| match (prefix.operation, inner) {
                (Operation::Not | Operation::Ahead, _) => Width::Exactly(0),
                (Operation::Into, _) => Width::Exactly(1),
                (Operation::Repeat { bounds, .. }, _)
                    if (bounds.min, bounds.max) == (Count::Fixed(1), Count::Fixed(1)) =>
                {
                    inner
                }
                (
                    Operation::Repeat { .. } | Operation::Search { .. } | Operation::FieldCount(_),
                    _,
                ) => Width::Varies,
                (Operation::Edit(..) | Operation::Recover(_), _) => Width::Varies,
                _ => inner,
            })
    }
}

impl Tree {
    /// The records that the start yields, itself or in a list, in the order of the source.
    pub fn rows(&self) -> Vec<usize> {
        let (mut rows, mut seen) = (Vec::new(), fxhash::FxHashSet::default());
        let mut open = vec![(self.blocks[0].items(), false)];
        while let Some((items, is_listed)) = open.last_mut() {
            let (mut is_listed, Some(item)) = (*is_listed, items.next()) else {
                open.pop();
                continue;
            };
            let stop = item.prefixes.iter().find(|prefix| match prefix.operation {
                Operation::Convert(Conversion::List) => std::mem::replace(&mut is_listed, true),
                _ => !self
                    .analysis
                    .of_prefix(prefix, Traits::UNKNOWN)
                    .has(Traits::UNKNOWN),
            });
            match stop.map(|prefix| prefix.operation) {
                Some(Operation::Object(record)) => rows.push(record),
                Some(_) => {}
                None => {
                    let callees: Vec<_> = item
                        .callees()
                        .filter(|&callee| seen.insert((callee, is_listed)))
                        .collect();
                    open.extend(
                        callees
                            .into_iter()
                            .rev()
                            .map(|callee| (self.blocks[callee].items(), is_listed)),
                    );
                }
            }
        }
        rows
    }
}
