//! A set of symbols, in the forms that the kernels read.

use std::hint::cold_path;
use std::ops::Range;

use rulemill_compiler::{END, SymbolSet, code_symbol};

use super::{Element, Kernel, Level, Task, codes};

/// A run this long is worth a call, and worth remembering.
const LONG: usize = 256;

#[derive(Clone)]
#[repr(C, align(32))]
pub(crate) struct ByteSet {
    /// For the bytes below 128, then the others: by low nibble, one bit for each high nibble.
    pub nibbles: [[u8; 16]; 2],
    members: [bool; END + 1],
    /// The bytes that are not members, if there are at most three.
    stops: Option<([u8; 3], u8)>,
    pub(super) has_all_beyond_ascii: bool,
}

impl ByteSet {
    pub fn new(symbols: SymbolSet) -> ByteSet {
        let mut set = ByteSet {
            nibbles: [[0; 16]; 2],
            members: [false; END + 1],
            stops: None,
            has_all_beyond_ascii: false,
        };
        symbols
            .runs()
            .for_each(|(first, last)| set.members[first..=last].fill(true));
        for (high, row) in set.members.chunks_exact(16).enumerate() {
            for (bits, &member) in set.nibbles[high / 8].iter_mut().zip(row) {
                *bits |= u8::from(member) << (high % 8);
            }
        }
        set.has_all_beyond_ascii = !set.members
            [code_symbol(0x80).into()..=code_symbol(char::MAX.into()).into()]
            .contains(&false);
        let outside = (SymbolSet::range(0, 255) - symbols)
            .iter()
            .map(|byte| byte as u8);
        set.stops = outside
            .take(4)
            .try_fold(([0; 3], 0), |(mut stops, count), byte| {
                stops
                    .get_mut(usize::from(count)..)
                    .filter(|rest| !rest.is_empty())?
                    .fill(byte);
                Some((stops, count + 1))
            });
        set
    }

    /// Whether a symbol, or with none the tail, is a member.
    #[inline(always)]
    pub fn has_or_ends(&self, symbol: Option<u8>) -> bool {
        self.members[symbol.map_or(END, usize::from)]
    }

    #[inline(always)]
    pub fn has(&self, symbol: u8) -> bool {
        self.members[usize::from(symbol)]
    }

    /// Whether `count` members stand from `at` on.
    #[inline(always)]
    pub fn has_run<E: Element, K: Kernel>(
        &self,
        kernel: K,
        input: &[E],
        at: usize,
        count: u8,
    ) -> bool {
        match E::bytes(input)
            .and_then(|bytes| kernel.outside(self, bytes, at))
            .filter(|_| K::WIDTH >= count.into())
        {
            Some(outside) => outside.trailing_zeros() >= count.into(),
            None => input
                .get(at..at + usize::from(count))
                .is_some_and(|run| run.iter().all(|unit| self.has(unit.symbol()))),
        }
    }

    /// Whether all that is left from `at` on is members, and fewer than `most`.
    #[cold]
    pub fn has_rest<E: Element>(&self, input: &[E], at: usize, most: u8) -> bool {
        input.len() < at + usize::from(most)
            && input.iter().skip(at).all(|unit| self.has(unit.symbol()))
    }

    /// The end of the run of members from `from` on. A long run is paid for from `fuel`.
    #[inline(always)]
    pub fn span<E: Element, K: Kernel>(
        &self,
        kernel: K,
        input: &[E],
        from: usize,
        fuel: &mut isize,
    ) -> usize {
        self.span_until(kernel, input, from, LONG, fuel)
            .unwrap_or_else(|at| {
                let end = self.long_span(input, at);
                *fuel -= cost::<E>(end - at);
                end
            })
    }

    /// The same for a field, which mostly ends soon and at one byte. Comparing is quicker than looking up.
    #[inline(always)]
    pub fn field<K: Kernel>(
        &self,
        kernel: K,
        bytes: &[u8],
        mut from: usize,
        fuel: &mut isize,
    ) -> usize {
        if let Some(([stop, ..], 1)) = self.stops {
            for _ in 0..2 {
                match kernel.equal(stop, 0, bytes, from) {
                    Some(0) => from += K::WIDTH,
                    Some(stops) => return from + stops.trailing_zeros() as usize,
                    None => break,
                }
            }
        }
        self.span(kernel, bytes, from, fuel)
    }

    /// As [`ByteSet::span`], but a long run is scanned only once, however many places in it a search starts from.
    #[inline(always)]
    pub fn span_once<E: Element, K: Kernel>(
        &self,
        kernel: K,
        input: &[E],
        from: usize,
        fuel: &mut isize,
        known: &mut LongRuns,
    ) -> usize {
        // Many runs are one long. The processor can guess that and go on, where it would wait for a scan.
        if E::IS_BYTE && input.get(from).is_some_and(|next| !self.has(next.symbol())) {
            return from;
        }
        self.span_until(kernel, input, from, LONG, fuel)
            .unwrap_or_else(|at| {
                let (end, scanned) = known.finish(self, input, at);
                *fuel -= cost::<E>(scanned);
                end
            })
    }

    /// The end of the run; or else how far it is known to go, once that is `longest`.
    #[inline(always)]
    fn span_until<E: Element, K: Kernel>(
        &self,
        kernel: K,
        input: &[E],
        from: usize,
        longest: usize,
        fuel: &mut isize,
    ) -> Result<usize, usize> {
        let Some(bytes) = E::bytes(input) else {
            let rest = input.get(from..).unwrap_or_default();
            let rest = &rest[..rest.len().min(longest / 4)];
            let length = match E::codes(rest) {
                Some(codes) => codes::run_length(kernel, self, codes),
                None => rest
                    .iter()
                    .take_while(|element| self.has(element.symbol()))
                    .count(),
            };
            *fuel -= cost::<E>(length);
            return if length < longest / 4 {
                Ok(from + length)
            } else {
                Err(from + length)
            };
        };
        let mut at = from;
        while let Some(outside) = kernel.outside(self, bytes, at) {
            if outside != 0 {
                return Ok(at + outside.trailing_zeros() as usize);
            }
            at += K::WIDTH;
            *fuel -= cost::<E>(K::WIDTH);
            if at - from >= longest {
                cold_path();
                return Err(at);
            }
        }
        cold_path();
        // Less than a vector is left: read the last one, and drop what lies behind.
        let last = bytes.len().wrapping_sub(K::WIDTH);
        if let Some(outside) = kernel
            .outside(self, bytes, last)
            .filter(|_| at < bytes.len())
        {
            return Ok(bytes
                .len()
                .min(at + (outside >> (at - last)).trailing_zeros() as usize));
        }
        while bytes.get(at).is_some_and(|&byte| self.has(byte)) {
            at += 1;
        }
        Ok(at)
    }

    #[inline(never)]
    fn long_span<E: Element>(&self, input: &[E], from: usize) -> usize {
        let Some((bytes, ([first, second, third], count))) = E::bytes(input).zip(self.stops) else {
            return Level::default().run(LongSpan(self, input, from));
        };
        let found = match count {
            0 => None,
            1 => memchr::memchr(first, &bytes[from..]),
            2 => memchr::memchr2(first, second, &bytes[from..]),
            _ => memchr::memchr3(first, second, third, &bytes[from..]),
        };
        found.map_or(bytes.len(), |length| from + length)
    }
}

/// What scanning so many elements costs, in steps.
#[inline(always)]
fn cost<E: Element>(elements: usize) -> isize {
    (if E::IS_BYTE {
        elements / 8
    } else {
        elements / 2
    }) as isize
}

struct LongSpan<'a, E>(&'a ByteSet, &'a [E], usize);

impl<E: Element> Task for LongSpan<'_, E> {
    type Output = usize;

    #[inline(always)]
    fn run<K: Kernel>(self, kernel: K) -> usize {
        self.0
            .span_until(kernel, self.1, self.2, usize::MAX, &mut 0)
            .unwrap_or_else(|end| end)
    }
}

/// The latest long run of each of a few sets, in one state of one input.
#[derive(Default)]
pub(crate) struct LongRuns {
    /// Each with the members of its set, as the kernels read them.
    runs: [([[u8; 16]; 2], Range<usize>); 4],
    count: usize,
    version: u64,
}

impl LongRuns {
    #[inline(always)]
    pub fn forget(&mut self) {
        self.count = 0;
    }

    /// Makes them hold for an input that starts this much later; 0 is another input altogether.
    #[inline(always)]
    pub fn advance(&mut self, distance: usize) {
        if distance == 0 {
            return self.forget();
        }
        for (_, run) in self.runs.iter_mut().take(self.count) {
            *run = run.start.saturating_sub(distance)..run.end.saturating_sub(distance);
        }
    }

    /// Forgets them unless the input is still at this version.
    #[inline(always)]
    pub fn keep_for(&mut self, version: u64) {
        if std::mem::replace(&mut self.version, version) != version {
            self.forget();
        }
    }

    /// The end of the run from `from` on, and how much was scanned to find it.
    #[inline(never)]
    fn finish<E: Element>(&mut self, set: &ByteSet, input: &[E], from: usize) -> (usize, usize) {
        let place = self
            .runs
            .iter()
            .take(self.count)
            .position(|(members, _)| *members == set.nibbles);
        if let Some((_, run)) = place
            .map(|place| &self.runs[place])
            .filter(|(_, run)| run.contains(&from) && run.end <= input.len())
        {
            return (run.end, 0);
        }
        let end = set.long_span(input, from);
        self.runs[place.unwrap_or(self.count % self.runs.len())] = (set.nibbles, from..end);
        self.count += usize::from(place.is_none());
        (end, end - from)
    }
}
