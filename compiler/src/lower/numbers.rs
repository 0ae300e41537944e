//! Lowers the rules that read a number.

use super::Lowering;
use crate::ir::{NodeId, Product};
use crate::syntax::{NumberRule, Traits};
use crate::{Class, Count, SymbolSet};

impl Lowering<'_, '_> {
    pub(super) fn number(&mut self, rule: NumberRule) -> NodeId {
        let body = match rule {
            NumberRule::Integer => self.signed_digits(),
            NumberRule::Hex => self.run_of(
                &[(b'0', b'9'), (b'A', b'F'), (b'a', b'f')],
                1,
                Count::Endless,
            ),
            NumberRule::Float => {
                let fraction = [self.one_of(&[(b'.', b'.')]), self.digits()];
                let exponent = [
                    self.one_of(&[(b'E', b'E'), (b'e', b'e')]),
                    self.signed_digits(),
                ];
                let steps = [
                    self.signed_digits(),
                    self.optional(&fraction),
                    self.optional(&exponent),
                ];
                self.ir.sequence(&steps)
            }
            NumberRule::Varint => {
                let steps = [
                    self.run_of(&[(0x80, 0xFF)], 0, Count::Endless),
                    self.one_of(&[(0, 0x7F)]),
                ];
                self.ir.sequence(&steps)
            }
            NumberRule::Fixed(1, _) => self.one_of(&[(0, 0xFF)]),
            NumberRule::Fixed(size, _) => self
                .ir
                .add(crate::ir::Node::Skip(Count::Fixed(size.into()))),
        };
        self.yielding(Product::Converted(rule.conversion()), body, Traits::NONE)
    }

    fn one_of(&mut self, ranges: &[(u8, u8)]) -> NodeId {
        let add =
            |set, &(first, last): &(u8, u8)| set | SymbolSet::range(first.into(), last.into());
        self.ir
            .one(Class::of_symbols(ranges.iter().fold(SymbolSet::NONE, add)))
    }

    fn run_of(&mut self, ranges: &[(u8, u8)], least: i32, most: Count) -> NodeId {
        let one = self.one_of(ranges);
        self.ir.repeat(least, most, one)
    }

    fn digits(&mut self) -> NodeId {
        self.run_of(&[(b'0', b'9')], 1, Count::Endless)
    }

    fn signed_digits(&mut self) -> NodeId {
        let steps = [
            self.run_of(&[(b'+', b'+'), (b'-', b'-')], 0, Count::Fixed(1)),
            self.digits(),
        ];
        self.ir.sequence(&steps)
    }

    fn optional(&mut self, steps: &[NodeId]) -> NodeId {
        let body = self.ir.sequence(steps);
        self.ir.repeat(0, Count::Fixed(1), body)
    }
}
