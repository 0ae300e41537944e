//! The filter for several literals: a piece of each, in all its spellings, searched for together.

use std::ops::Range;

use aho_corasick::packed;
use rulemill_values::lossy_char;

use super::{Folding, Matcher};

/// How many bytes of each piece the packed search looks at before it compares.
const FINGERPRINT: usize = 4;
const MOST_SPELLINGS: usize = 48;
/// How much of a literal is considered.
const LONGEST: usize = 16;

pub(super) struct Pieces {
    searcher: packed::Searcher,
    /// The most bytes that stand before the piece in any literal.
    lead: usize,
}

impl Pieces {
    /// The filter, if the spellings are few enough.
    pub fn choose(needles: &[Matcher], is_text: bool) -> Option<Pieces> {
        let encoded = |code: u32| {
            if is_text {
                lossy_char(code).to_string().into_bytes()
            } else {
                vec![code as u8]
            }
        };
        let (mut all, mut lead) = (Vec::new(), 0);
        for needle in needles {
            let letters: Vec<Vec<Vec<u8>>> = needle
                .codes
                .iter()
                .take(LONGEST)
                .map(|&code| needle.variants(code).into_iter().map(encoded).collect())
                .collect();
            let piece = match needle.folding {
                Folding::None => 0..letters.len(),
                _ => best_piece(needle, &letters, (MOST_SPELLINGS / needles.len()).max(3))?,
            };
            lead = lead.max(
                letters[..piece.start]
                    .iter()
                    .filter_map(|variants| variants.iter().map(Vec::len).max())
                    .sum(),
            );
            all.extend(
                letters[piece]
                    .iter()
                    .fold(vec![Vec::new()], |starts, variants| {
                        starts
                            .iter()
                            .flat_map(|start| {
                                variants
                                    .iter()
                                    .map(|variant| [&start[..], variant].concat())
                            })
                            .collect()
                    }),
            );
        }
        all.sort_unstable();
        all.dedup();
        Some(Pieces {
            searcher: packed::Searcher::new(all)?,
            lead,
        })
    }

    /// The first stretch from `from` on where a literal may start. None starts before it.
    #[inline(always)]
    pub fn starts(&self, bytes: &[u8], from: usize) -> Option<Range<usize>> {
        let piece = self
            .searcher
            .find_in(bytes, (from..bytes.len()).into())?
            .start();
        Some(from.max(piece.saturating_sub(self.lead))..piece + 1)
    }
}

/// The longest and then rarest run of letters that has at most so many spellings.
fn best_piece(needle: &Matcher, letters: &[Vec<Vec<u8>>], most: usize) -> Option<Range<usize>> {
    let runs = (0..letters.len()).flat_map(|start| {
        (start + 1..=letters.len().min(start + FINGERPRINT)).map(move |end| start..end)
    });
    runs.filter(|run| letters[run.clone()].iter().map(Vec::len).product::<usize>() <= most)
        .max_by_key(|run| {
            (
                run.len(),
                needle.codes[run.clone()]
                    .iter()
                    .copied()
                    .map(rarity)
                    .sum::<usize>(),
            )
        })
}

/// How seldom a character stands in everyday text, in either case.
pub(super) fn rarity(code: u32) -> usize {
    const COMMONEST_FIRST: &[u8] = b" etaoinsr./0l1hd2cu-mfp,g\"wybvk";
    let letter = u8::try_from(code).unwrap_or(0).to_ascii_lowercase();
    COMMONEST_FIRST
        .iter()
        .position(|&common| common == letter)
        .unwrap_or(28)
}
