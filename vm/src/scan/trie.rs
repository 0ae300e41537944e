//! Finds which of many literals may stand at a place, in time that does not grow with their number.

use fxhash::FxHashMap;
use rulemill_compiler::Literal;
use rulemill_values::case;

use super::{Element, Matcher};

/// It ignores case, and leaves the last word to each literal's own matcher.
pub(super) struct Trie {
    edges: FxHashMap<(usize, u32), usize>,
    /// For each node, the literals that end there.
    ends: Vec<Vec<usize>>,
}

impl Trie {
    pub fn new(literals: &[Literal]) -> Trie {
        let (mut edges, mut ends) = (FxHashMap::default(), vec![Vec::new()]);
        for (number, literal) in literals.iter().enumerate() {
            let last = literal.codes.iter().fold(0, |node, &code| {
                *edges.entry((node, case::upper(code))).or_insert_with(|| {
                    ends.push(Vec::new());
                    ends.len() - 1
                })
            });
            ends[last].push(number);
        }
        Trie { edges, ends }
    }

    /// The end of the first of the needles that stands at `at`.
    #[inline(never)]
    pub fn first_match<E: Element>(
        &self,
        needles: &[Matcher],
        input: &[E],
        at: usize,
        is_text: bool,
        cost: &mut isize,
    ) -> Option<usize> {
        let (mut node, mut next, mut first) = (0, at, None);
        loop {
            *cost -= 1;
            let found = self.ends[node]
                .iter()
                .find_map(|&number| Some((number, needles[number].match_at(input, at, cost)?)));
            first = first.into_iter().chain(found).min();
            let edge = E::decode(input, next, is_text)
                .and_then(|(code, end)| Some((*self.edges.get(&(node, case::upper(code)))?, end)));
            let Some(edge) = edge else {
                return first.map(|(_, end)| end);
            };
            (node, next) = edge;
        }
    }
}
