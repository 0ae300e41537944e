//! Sets of elements: code points in text, and symbols in a binary or a block.

use rulemill_values::{Bitset, case};
use serde::{Deserialize, Serialize};

use super::element_symbol;
use crate::{InputKind, SymbolSet};

const LAST_CODE: u32 = 0x10_FFFF;

/// Sorted runs of members, as first and last, none touching another.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Class(Vec<(u32, u32)>);

impl Class {
    fn new(mut runs: Vec<(u32, u32)>) -> Class {
        runs.sort_unstable();
        runs.dedup_by(|next, kept| {
            let touches = next.0 <= kept.1 + 1;
            kept.1 = if touches { kept.1.max(next.1) } else { kept.1 };
            touches
        });
        Class(runs)
    }

    pub(crate) fn all(kind: InputKind) -> Class {
        Class(vec![(
            0,
            if kind == InputKind::Text {
                LAST_CODE
            } else {
                0xFF
            },
        )])
    }

    pub(crate) fn of_code(code: u32, caseless: bool) -> Class {
        let codes = if caseless {
            case::variants(code)
        } else {
            vec![code]
        };
        Class::new(codes.into_iter().map(|code| (code, code)).collect())
    }

    pub(crate) fn of_bitset(bitset: &Bitset, kind: InputKind) -> Class {
        let (all, listed) = (Class::all(kind), Class(bitset.listed_ranges()));
        if bitset.complemented {
            all.without(&listed)
        } else {
            all.intersection(&listed)
        }
    }

    pub(crate) fn of_symbols(symbols: SymbolSet) -> Class {
        Class(
            symbols
                .runs()
                .map(|(first, last)| (first as u32, last as u32))
                .collect(),
        )
    }

    /// Whether `code` is a member.
    #[inline]
    pub fn contains(&self, code: u32) -> bool {
        self.0
            .get(self.0.partition_point(|run| run.1 < code))
            .is_some_and(|run| run.0 <= code)
    }

    pub(crate) fn runs(&self) -> &[(u32, u32)] {
        &self.0
    }

    pub(crate) fn only_code(&self) -> Option<u32> {
        match self.0[..] {
            [(first, last)] if first == last => Some(first),
            _ => None,
        }
    }

    pub(crate) fn union_of<'a>(classes: impl IntoIterator<Item = &'a Class>) -> Class {
        Class::new(classes.into_iter().flat_map(Class::runs).copied().collect())
    }

    fn complement(&self) -> Class {
        let starts = [0].into_iter().chain(self.0.iter().map(|run| run.1 + 1));
        let ends = self.0.iter().map(|run| run.0).chain([LAST_CODE + 1]);
        Class(
            starts
                .zip(ends)
                .filter(|(start, end)| start < end)
                .map(|(start, end)| (start, end - 1))
                .collect(),
        )
    }

    pub(crate) fn without(&self, other: &Class) -> Class {
        Class::union_of([&self.complement(), other]).complement()
    }

    pub(crate) fn intersection(&self, other: &Class) -> Class {
        self.without(&other.complement())
    }

    /// The symbols that a member may show.
    pub(crate) fn symbols(&self, kind: InputKind) -> SymbolSet {
        let symbol = |code| element_symbol(code, kind);
        let all = self.0.iter().fold(SymbolSet::NONE, |set, run| {
            set | SymbolSet::range(symbol(run.0), symbol(run.1))
        });
        if kind == InputKind::Text {
            all - SymbolSet::CONTINUATIONS
        } else {
            all
        }
    }

    /// The symbols that prove a member, one unit long.
    pub(crate) fn narrow_symbols(&self, kind: InputKind) -> SymbolSet {
        self.symbols(kind)
            & if kind == InputKind::Text {
                SymbolSet::ASCII
            } else {
                SymbolSet::ELEMENTS
            }
    }

    /// The bytes that a scan may pass over without decoding: those of characters whose first byte proves a member.
    pub(crate) fn run_symbols(&self, kind: InputKind) -> SymbolSet {
        let proven = self.symbols(kind) - Class::all(kind).without(self).symbols(kind);
        if kind == InputKind::Text && !proven.within(SymbolSet::ASCII) {
            proven | SymbolSet::CONTINUATIONS | SymbolSet::range(0xF5, 0xFF)
        } else {
            proven
        }
    }
}
