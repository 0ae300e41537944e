//! Searching for one literal or the first of several. A fast filter proposes places, and the literals check them.

use std::hint::cold_path;
use std::ops::Range;
use std::sync::OnceLock;

use memchr::memmem;
use rulemill_compiler::{Literal, SymbolSet, code_symbol};

use super::literal::has_wide_variant;
use super::pieces::{Pieces, rarity};
use super::trie::Trie;
use super::{ByteSet, Element, Folding, Kernel, Level, Matcher, Task, is_lead};

/// Below this many bytes, setting up a library's search costs more than it saves.
const SHORT: usize = 256;
/// More needles than this are not checked one by one.
const MANY: usize = 16;

pub(crate) struct Finder {
    needles: Vec<Matcher>,
    /// The symbols that begin no needle.
    hopeless: ByteSet,
    filter: Filter,
    /// Used in place of [`Filter::Pieces`], and for code points, which the libraries do not search.
    pair: Option<Pair>,
    /// Narrows down the needles to check, if there are many.
    trie: Option<Trie>,
    is_text: bool,
}

enum Filter {
    Exact(Box<memmem::Finder<'static>>),
    /// Built when a long input first needs it.
    Pieces(OnceLock<Option<Pieces>>),
}

/// Two rare bytes of a literal, at a fixed distance.
#[derive(Clone, Copy)]
struct Pair {
    /// In lower case.
    bytes: [u8; 2],
    distance: usize,
    /// The characters of the literal before the first.
    before: usize,
    /// Whether each of those is one byte, however it is spelt.
    is_fixed: bool,
}

impl Finder {
    pub fn new(literals: &[Literal], is_text: bool, folding: Folding) -> Finder {
        let needles: Vec<_> = literals
            .iter()
            .map(|literal| Matcher::new(literal, is_text, folding))
            .collect();
        let firsts = needles.iter().flat_map(|needle| {
            needle
                .codes
                .first()
                .map_or(Vec::new(), |&code| needle.variants(code))
        });
        let symbol = |code: u32| {
            if is_text {
                code_symbol(code)
            } else {
                code as u8
            }
        };
        let hopeless = firsts.fold(SymbolSet::range(0, 255), |set, code| {
            set - SymbolSet::one(symbol(code).into())
        });
        let pair = if let [needle] = &needles[..] {
            Pair::choose(needle)
        } else {
            None
        };
        let filter = match &needles[..] {
            [needle] if needle.folding == Folding::None => {
                Filter::Exact(memmem::Finder::new(&needle.bytes).into_owned().into())
            }
            _ => Filter::Pieces(OnceLock::new()),
        };
        let trie = (needles.len() > MANY).then(|| Trie::new(literals));
        Finder {
            needles,
            hopeless: ByteSet::new(hopeless),
            filter,
            pair,
            trie,
            is_text,
        }
    }

    /// The first match from `from` on. The work is paid for from `fuel`.
    #[inline(always)]
    pub fn find<E: Element>(
        &self,
        level: Level,
        input: &[E],
        from: usize,
        fuel: &mut isize,
    ) -> Option<Range<usize>> {
        let mut cost = 0;
        let found = match (&self.filter, E::bytes(input)) {
            (Filter::Exact(exact), Some(bytes)) if bytes.len() >= from + SHORT => exact
                .find(&bytes[from..])
                .map(|offset| from + offset..from + offset + exact.needle().len()),
            _ => level.run(Search {
                finder: self,
                input,
                from,
                cost: &mut cost,
            }),
        };
        *fuel += cost
            - (found
                .as_ref()
                .map_or(input.len(), |found| found.end)
                .saturating_sub(from)
                / 8) as isize;
        found
    }

    /// Whether a search from `from` that `found` this might find something else if the input were longer.
    #[cold]
    pub fn may_change<E: Element>(
        &self,
        input: &[E],
        from: usize,
        found: Option<&Range<usize>>,
    ) -> bool {
        let Some(found) = found else { return true };
        self.needles.len() > 1
            && self.needles.iter().any(|needle| {
                let earliest = from.max(input.len().saturating_sub(4 * needle.codes.len()));
                let is_start =
                    |&at: &usize| !(self.is_text && E::IS_BYTE) || is_lead(input[at].symbol());
                (earliest..input.len().min(found.start + 1))
                    .filter(is_start)
                    .any(|at| needle.is_cut_short(input, at))
            })
    }

    /// As [`Finder::find`], for a caller that has a kernel. A short search then costs no call.
    #[inline(always)]
    pub fn find_near<E: Element, K: Kernel>(
        &self,
        kernel: K,
        level: Level,
        input: &[E],
        from: usize,
        fuel: &mut isize,
    ) -> Option<Range<usize>> {
        if input.len() < from + SHORT {
            self.try_each(kernel, input, from, fuel)
        } else {
            self.find(level, input, from, fuel)
        }
    }

    /// Tries each place where a needle's first symbol stands.
    #[inline(always)]
    fn try_each<E: Element, K: Kernel>(
        &self,
        kernel: K,
        input: &[E],
        mut from: usize,
        cost: &mut isize,
    ) -> Option<Range<usize>> {
        loop {
            from = self.hopeless.span(kernel, input, from, cost);
            input.get(from)?;
            if let Some(found) = self.check(input, from, cost) {
                return Some(found);
            }
            from += 1;
        }
    }

    #[inline(always)]
    fn check<E: Element>(&self, input: &[E], at: usize, cost: &mut isize) -> Option<Range<usize>> {
        if let Some(trie) = &self.trie {
            return trie
                .first_match(&self.needles, input, at, self.is_text, cost)
                .map(|end| at..end);
        }
        for needle in &self.needles {
            *cost -= 1;
            if let Some(end) = needle.match_at(input, at, cost) {
                return Some(at..end);
            }
        }
        None
    }
}

impl Pair {
    fn choose(needle: &Matcher) -> Option<Pair> {
        // Characters whose every spelling is one byte keep their distance.
        let steady = |code: &u32| {
            *code < 0x80 && (needle.folding != Folding::Unicode || !has_wide_variant(*code as u8))
        };
        let codes = &needle.codes[..needle.codes.len().min(24)];
        let pairs = (0..codes.len()).flat_map(|first| {
            (first + 1
                ..first
                    + codes[first..]
                        .iter()
                        .take_while(|code| steady(code))
                        .count())
                .map(move |second| [first, second])
        });
        let [first, second] = pairs
            .max_by_key(|pair| pair.map(|index| rarity(codes[index])).iter().sum::<usize>())?;
        let is_fixed = codes[..first].iter().all(steady);
        Some(Pair {
            bytes: [first, second].map(|index| codes[index] as u8 | 0x20),
            distance: second - first,
            before: first,
            is_fixed,
        })
    }

    /// The first match; or else where a search must go on from, once less than a vector is left.
    #[inline(always)]
    fn find<E: Element, K: Kernel>(
        self,
        kernel: K,
        finder: &Finder,
        input: &[E],
        from: usize,
        cost: &mut isize,
    ) -> Result<Range<usize>, usize> {
        let Pair {
            bytes: [first, second],
            distance,
            before,
            is_fixed,
        } = self;
        let start = |rare: usize| match E::bytes(input) {
            Some(bytes) if !is_fixed => (from..=rare)
                .rev()
                .filter(|&at| is_lead(bytes[at]))
                .nth(before),
            _ => Some(rare - before),
        };
        let mut at = from + before;
        while let Some((seconds, firsts)) = Pair::places(kernel, second, input, at + distance)
            .zip(Pair::places(kernel, first, input, at))
        {
            let mut candidates = firsts & seconds;
            while candidates != 0 {
                // The scan, not the check, should have the registers.
                cold_path();
                if let Some(found) = start(at + candidates.trailing_zeros() as usize)
                    .and_then(|start| finder.check(input, start, cost))
                {
                    return Ok(found);
                }
                candidates &= candidates - 1;
            }
            at += K::WIDTH;
        }
        let longest_character = if E::bytes(input).is_some() { 4 } else { 1 };
        Err(from.max(at.saturating_sub(longest_character * before)))
    }

    /// Where one of the two may stand, in either case, in the vector from `at` on.
    #[inline(always)]
    fn places<E: Element, K: Kernel>(kernel: K, wanted: u8, input: &[E], at: usize) -> Option<u32> {
        match E::bytes(input) {
            Some(bytes) => kernel.equal(wanted, 0x20, bytes, at),
            None => kernel.equal(
                wanted,
                0x20,
                kernel.narrow(E::codes(input)?, at)?.as_ref(),
                0,
            ),
        }
    }
}

struct Search<'a, E> {
    finder: &'a Finder,
    input: &'a [E],
    from: usize,
    cost: &'a mut isize,
}

impl<E: Element> Task for Search<'_, E> {
    type Output = Option<Range<usize>>;

    #[inline(always)]
    fn run<K: Kernel>(self, kernel: K) -> Self::Output {
        let Search {
            finder,
            input,
            mut from,
            cost,
        } = self;
        let long = E::bytes(input).filter(|bytes| bytes.len() >= from + SHORT);
        if let Some(pair) = finder
            .pair
            .filter(|_| long.is_some() || E::codes(input).is_some())
        {
            match pair.find(kernel, finder, input, from, cost) {
                Ok(found) => return Some(found),
                Err(rest) => from = rest,
            }
        } else if let (Some(bytes), Filter::Pieces(pieces)) = (long, &finder.filter)
            && let Some(pieces) =
                pieces.get_or_init(|| Pieces::choose(&finder.needles, finder.is_text))
        {
            loop {
                let starts = pieces.starts(bytes, from)?;
                from = starts.end;
                let mut hopeful = starts.filter(|&start| !finder.hopeless.has(bytes[start]));
                *cost -= 4;
                if let Some(found) = hopeful.find_map(|start| finder.check(input, start, cost)) {
                    return Some(found);
                }
            }
        }
        finder.try_each(kernel, input, from, cost)
    }
}
