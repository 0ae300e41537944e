//! Each kernel that the processor has, the portable twin among them, agrees with a plain loop.

use fastrand::Rng;
use rulemill_compiler::{Literal, SymbolSet};
use rulemill_values::case;

use super::*;

struct Span<'a>(&'a ByteSet, &'a [u8], usize);

impl Task for Span<'_> {
    type Output = [usize; 2];

    #[inline(always)]
    fn run<K: Kernel>(self, kernel: K) -> [usize; 2] {
        [
            self.0.span(kernel, self.1, self.2, &mut 0),
            self.0.field(kernel, self.1, self.2, &mut 0),
        ]
    }
}

struct AllEdges<'a>(&'a ByteSet, &'a [u8], usize);

impl Task for AllEdges<'_> {
    type Output = Vec<usize>;

    #[inline(always)]
    fn run<K: Kernel>(self, kernel: K) -> Vec<usize> {
        let mut edges = Edges::new(kernel, self.0, self.1, self.2);
        std::iter::repeat_with(|| edges.next())
            .take_while(|&edge| edge != self.1.len())
            .collect()
    }
}

#[test]
fn edges_are_where_runs_start_and_end() {
    let (mut random, set) = (Rng::with_seed(4), ByteSet::new(SymbolSet::range(1, 255)));
    for _ in 0..4000 {
        let spread = 2 << random.u8(..7);
        let bytes: Vec<u8> = (0..random.usize(..200))
            .map(|_| random.u8(..spread))
            .collect();
        let from = random.usize(..=bytes.len());
        let is_edge = |&at: &usize| (bytes[at] != 0) != (at > from && bytes[at - 1] != 0);
        let expected: Vec<_> = (from..bytes.len()).filter(is_edge).collect();
        Level::available().for_each(|level| {
            assert_eq!(
                level.run(AllEdges(&set, &bytes, from)),
                expected,
                "{level:?}"
            )
        });
    }
}

#[test]
fn spans_end_at_the_first_byte_outside_the_set() {
    let mut random = Rng::with_seed(1);
    for _ in 0..4000 {
        let outside: Vec<u8> = (0..1 << random.usize(..8)).map(|_| random.u8(..)).collect();
        let set = ByteSet::new(outside.iter().fold(SymbolSet::range(0, 255), |set, &byte| {
            set - SymbolSet::one(byte.into())
        }));
        let bytes: Vec<u8> = (0..random.usize(..1 << 10) >> random.usize(..8))
            .map(|_| random.u8(..))
            .collect();
        let from = random.usize(..=bytes.len());
        let expected = from
            + bytes[from..]
                .iter()
                .take_while(|byte| !outside.contains(byte))
                .count();
        Level::available().for_each(|level| {
            assert_eq!(
                level.run(Span(&set, &bytes, from)),
                [expected; 2],
                "{level:?}"
            )
        });
    }
}

struct SpanOfCodes<'a>(&'a ByteSet, &'a [u32], usize);

impl Task for SpanOfCodes<'_> {
    type Output = usize;

    #[inline(always)]
    fn run<K: Kernel>(self, kernel: K) -> usize {
        self.0.span(kernel, self.1, self.2, &mut 0)
    }
}

#[test]
fn spans_of_code_points_end_at_the_first_symbol_outside_the_set() {
    // Some have the low byte of another, or would be negative in 16 bits.
    const CODES: [u32; 12] = [
        0, 0x2C, 0x7F, 0x80, 0xC3, 0xE9, 0xFF, 0x12C, 0x20AC, 0x802C, 0x1_002C, 0x10_FFFF,
    ];
    let mut random = Rng::with_seed(6);
    for _ in 0..4000 {
        let outside: Vec<_> = (0..random.usize(..3))
            .map(|_| code_symbol(CODES[random.usize(..12)]))
            .collect();
        let set = ByteSet::new(outside.iter().fold(SymbolSet::range(0, 255), |set, &byte| {
            set - SymbolSet::one(byte.into())
        }));
        let spread = 12 << random.usize(..6);
        let codes: Vec<_> = (0..random.usize(..400))
            .map(|_| *CODES.get(random.usize(..spread)).unwrap_or(&0x61))
            .collect();
        let from = random.usize(..=codes.len());
        let expected = from
            + codes[from..]
                .iter()
                .take_while(|&&code| !outside.contains(&code_symbol(code)))
                .count();
        Level::available().for_each(|level| {
            assert_eq!(
                level.run(SpanOfCodes(&set, &codes, from)),
                expected,
                "{level:?}"
            )
        });
    }
}

#[test]
fn places_are_all_the_offsets_of_a_byte() {
    let mut random = Rng::with_seed(2);
    for _ in 0..2000 {
        let spread = 1 << random.u8(..8);
        let bytes: Vec<u8> = (0..random.usize(..700))
            .map(|_| random.u8(..spread))
            .collect();
        let expected: Vec<_> = memchr::memchr_iter(0, &bytes).collect();
        Level::available().for_each(|level| {
            assert_eq!(
                Places::with_level(level, 0, &bytes).collect::<Vec<_>>(),
                expected,
                "{level:?}"
            )
        });
    }
}

#[test]
fn one_byte_beyond_ascii_is_seen_wherever_it_stands() {
    for (level, place) in
        Level::available().flat_map(|level| (0..300).map(move |place| (level, place)))
    {
        let mut bytes = [0x7F; 300];
        bytes[place] = 0x80;
        assert!(
            is_ascii(level, &bytes[..place]) && !is_ascii(level, &bytes),
            "{level:?} at {place}"
        );
    }
}

#[test]
fn searches_find_the_first_place_and_there_the_first_literal() {
    const LETTERS: [char; 12] = ['a', 'A', 'b', 'k', 'K', 's', 'ſ', 'i', 'ı', 'é', 'É', '/'];
    let mut random = Rng::with_seed(3);
    for _ in 0..3000 {
        let (caseless, count, length) = (random.bool(), random.usize(1..4), random.usize(..900));
        let mut letters = |length: usize| {
            (0..length)
                .map(|_| LETTERS[random.usize(..LETTERS.len())])
                .collect::<String>()
        };
        let (text, needles): (_, Vec<_>) = (
            letters(length),
            (0..count)
                .map(|index| letters(2 + (length + index) % 6))
                .collect(),
        );
        let fold = |letter: char| {
            if caseless {
                case::upper(letter.into())
            } else {
                letter.into()
            }
        };
        let literals: Vec<_> = needles
            .iter()
            .map(|needle| Literal {
                codes: needle.chars().map(fold).collect(),
                caseless,
            })
            .collect();
        let at = |start: usize, literal: &Literal| {
            let found = text[start..].chars().take(literal.codes.len());
            found
                .clone()
                .map(fold)
                .eq(literal.codes.iter().copied())
                .then(|| start..start + found.map(char::len_utf8).sum::<usize>())
        };
        let expected = text
            .char_indices()
            .find_map(|(start, _)| literals.iter().find_map(|literal| at(start, literal)));
        let finder = Finder::new(&literals, true, Folding::Unicode);
        let codes: Vec<u32> = text.chars().map(u32::from).collect();
        let index = |offset: usize| count_characters(&text.as_bytes()[..offset]);
        let in_codes = expected
            .clone()
            .map(|found| index(found.start)..index(found.end));
        for level in Level::available() {
            assert_eq!(
                finder.find(level, text.as_bytes(), 0, &mut 0),
                expected,
                "{level:?}: {needles:?} in {text}"
            );
            assert_eq!(
                finder.find(level, &codes, 0, &mut 0),
                in_codes,
                "{level:?}: {needles:?} in {text}"
            );
        }
    }
}

struct Counted<'a>(&'a ByteSet, &'a [u8], usize, u8);

impl Task for Counted<'_> {
    type Output = (bool, Option<usize>);

    #[inline(always)]
    fn run<K: Kernel>(self, kernel: K) -> Self::Output {
        let Counted(set, text, at, count) = self;
        (
            set.has_run(kernel, text, at, count),
            skip_text(kernel, text, at, count.into(), &mut 0),
        )
    }
}

#[test]
fn a_count_of_members_or_of_characters_is_exact() {
    let (mut random, set) = (Rng::with_seed(5), ByteSet::new(SymbolSet::one(b'a'.into())));
    for _ in 0..4000 {
        let rarity = 2 << random.u8(..7);
        let text: String = (0..random.usize(..120))
            .map(|_| if random.u8(..rarity) == 0 { 'é' } else { 'a' })
            .collect();
        let (at, count) = (
            text.floor_char_boundary(random.usize(..40)),
            random.u8(..80) >> random.u8(..3),
        );
        let ends = text[at..]
            .char_indices()
            .map(|(offset, _)| at + offset)
            .chain([text.len()]);
        let expected = (
            text[at..].starts_with(&"a".repeat(count.into())),
            ends.clone().nth(count.into()),
        );
        Level::available().for_each(|level| {
            assert_eq!(
                level.run(Counted(&set, text.as_bytes(), at, count)),
                expected,
                "{level:?}"
            )
        });
    }
}

#[test]
fn a_sieve_finds_the_first_place_that_passes() {
    let mut random = Rng::with_seed(11);
    let letter = |random: &mut Rng| b"aAb.1\xC3"[random.usize(..6)];
    let set = |random: &mut Rng| {
        (0..random.usize(1..4)).fold(SymbolSet::NONE, |set, _| {
            set | SymbolSet::one(letter(random).into())
        })
    };
    for _ in 0..3000 {
        let leading = rulemill_compiler::Leading {
            bytes: (0..random.usize(1..6)).map(|_| set(&mut random)).collect(),
            not_after: (0..random.usize(..3))
                .map(|_| [set(&mut random), set(&mut random)])
                .collect(),
        };
        let all: Vec<_> = (0..random.usize(2..150))
            .map(|_| letter(&mut random))
            .collect();
        let (bytes, is_open) = (&all[2..], random.bool());
        let passes = |&at: &usize| {
            let fits = |(set, at): (&SymbolSet, usize)| {
                bytes.get(at).map_or(is_open, |&byte| set.has(byte.into()))
            };
            let refuses = |pair: &[SymbolSet; 2]| {
                pair[0].has(all[at].into()) && pair[1].has(all[at + 1].into())
            };
            leading.bytes.iter().zip(at..).all(fits) && !leading.not_after.iter().any(refuses)
        };
        let expected = (0..bytes.len()).find(passes).unwrap_or(bytes.len());
        for level in Level::available() {
            assert_eq!(
                Sieve::with_level(level, &leading).first([all[0], all[1]], bytes, is_open),
                expected,
                "{level:?}"
            );
        }
    }
}
