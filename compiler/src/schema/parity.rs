//! Whether a rule yields an even or an odd number of values. That tells a map's values from its keys.

use std::ops::BitOr;

use crate::syntax::{Atom, Item, Operation, Tree};
use crate::{Bounds, Count};

/// What a prefix does with the values that its rule yields.
pub(super) enum Effect {
    Passes,
    Drops,
    /// It yields one value in their place.
    Yields,
    Repeats(Bounds),
    /// It passes on those, or else what this block yields.
    Recovers(usize),
}

impl Effect {
    pub fn of(operation: Operation) -> Effect {
        use Operation::*;
        match operation {
            Search { thru: true } | Into | Case | Mark(_) | Collect(_) | Expect(_) => {
                Effect::Passes
            }
            Search { thru: false }
            | Not
            | Ahead
            | Set(_)
            | Copy(_)
            | Keep { .. }
            | Edit(..)
            | Field(_) => Effect::Drops,
            Object(_) | Convert(_) | Constant(_) | Compute(_) => Effect::Yields,
            Repeat { bounds, .. } => Effect::Repeats(bounds),
            FieldCount(_) => Effect::Repeats(Bounds {
                min: Count::Fixed(0),
                max: Count::Endless,
            }),
            Recover(sync) => Effect::Recovers(sync),
        }
    }
}

/// Which parities a count can have. It has neither for a rule that has not been seen to match.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Parity {
    pub even: bool,
    pub odd: bool,
}

impl BitOr for Parity {
    type Output = Parity;

    fn bitor(self, other: Parity) -> Parity {
        Parity {
            even: self.even || other.even,
            odd: self.odd || other.odd,
        }
    }
}

impl Parity {
    pub const EVEN: Parity = Parity {
        even: true,
        odd: false,
    };
    pub const ODD: Parity = Parity {
        even: false,
        odd: true,
    };

    /// The parity of the sum of two counts.
    pub fn plus(self, other: Parity) -> Parity {
        Parity {
            even: self.even && other.even || self.odd && other.odd,
            odd: self.even && other.odd || self.odd && other.even,
        }
    }

    /// The parity of a loop whose every pass has this one.
    fn repeated(self, bounds: Bounds) -> Parity {
        let twice = self.plus(self);
        match (bounds.min, bounds.max) {
            (_, Count::Fixed(0)) => Parity::EVEN,
            (Count::Fixed(min), Count::Fixed(max)) if min == max && min % 2 == 0 => twice,
            (Count::Fixed(min), Count::Fixed(max)) if min == max => self,
            _ => Parity::EVEN | self,
        }
    }

    /// The parity of a prefix round a rule that has this one.
    pub fn under(self, effect: &Effect, blocks: &[Parity]) -> Parity {
        match *effect {
            Effect::Passes => self,
            Effect::Drops => Parity::EVEN,
            Effect::Yields => Parity::ODD,
            Effect::Repeats(bounds) => self.repeated(bounds),
            Effect::Recovers(sync) => self | blocks[sync],
        }
    }

    pub fn of_atom(atom: Atom, blocks: &[Parity]) -> Parity {
        match atom {
            Atom::Block(number) => blocks[number],
            Atom::Number(_) => Parity::ODD,
            Atom::Rule(_) => Parity::EVEN | Parity::ODD,
            _ => Parity::EVEN,
        }
    }

    fn of_item(item: &Item, blocks: &[Parity]) -> Parity {
        let effects = item.prefixes.iter().map(|it| Effect::of(it.operation));
        effects.rfold(Parity::of_atom(item.atom, blocks), |inner, effect| {
            inner.under(&effect, blocks)
        })
    }

    /// The parity of each block.
    pub fn of_blocks(tree: &Tree) -> Vec<Parity> {
        let mut blocks = vec![Parity::default(); tree.blocks.len()];
        let mut has_changed = true;
        while has_changed {
            has_changed = false;
            // A block mostly comes before those that it calls, so few rounds are needed from the end.
            for (number, block) in tree.blocks.iter().enumerate().rev() {
                let mut parity = blocks[number];
                for alternative in &block.alternatives {
                    let items = alternative.items.iter();
                    let counts = items.map(|item| Parity::of_item(item, &blocks));
                    parity = parity | counts.fold(Parity::EVEN, Parity::plus);
                }
                has_changed |= parity != blocks[number];
                blocks[number] = parity;
            }
        }
        blocks
    }
}
