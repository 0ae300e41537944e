//! Linting a grammar.

use fxhash::FxHashSet;
use rulemill_compiler::syntax::Keyword;
use rulemill_compiler::{self as compiler, Lint, Place};
use rulemill_values::{Slot, Type, Value};
use rulemill_vm::{environment, nearest_word};

use super::reach::reached;
use crate::{Grammar, Location};

/// A fault that [`Grammar::check`] found.
#[derive(Clone, Debug)]
pub struct Finding {
    found: compiler::Finding,
    location: Option<Location>,
}

impl Finding {
    /// Which kind of fault it is.
    pub fn lint(&self) -> Lint {
        self.found.lint
    }

    /// What is wrong.
    pub fn message(&self) -> &str {
        &self.found.message
    }

    /// What to do about it.
    pub fn fix(&self) -> &str {
        &self.found.fix
    }

    /// Where it is, unless the rule was built by a definition rather than written.
    pub fn location(&self) -> Option<&Location> {
        self.location.as_ref()
    }

    /// Whether the rule must fail or raise an error whenever it is reached.
    pub fn is_certain(&self) -> bool {
        self.found.is_certain
    }
}

impl Grammar {
    /// Looks for faults without running, and gives them in the order of the source.
    ///
    /// ```
    /// let findings = rulemill::Grammar::new("number: [some digit]  main: [number any [\",\" numbr]]")?.check();
    /// assert_eq!(findings[0].lint(), rulemill::Lint::UndefinedWord);
    /// assert_eq!(findings[0].fix(), "did you mean `number`?");
    /// # Ok::<(), rulemill::Error>(())
    /// ```
    pub fn check(&self) -> Vec<Finding> {
        let (heap, source) = (&self.0.heap, &self.0.defined.source);
        let mut found = compiler::lint(environment(heap, None), self.0.request);
        for finding in found
            .iter_mut()
            .filter(|finding| finding.lint == Lint::UndefinedWord)
            .take(100)
        {
            if let Some(Value::Word(_, word)) = heap.element(finding.place.series(), 0)
                && let Some(near) = nearest_word(heap, heap.spelling(word), Keyword::NAMES)
            {
                finding.fix = format!("did you mean `{near}`?");
            }
        }
        let in_code = reached(heap, vec![(self.0.request.rules.into(), false)])
            .filter(|&(_, is_code)| is_code);
        let read: FxHashSet<_> = in_code.filter_map(|(value, _)| slot_of(value)).collect();
        let is_read =
            |place: Place| slot_of(place.value(heap)).is_some_and(|slot| read.contains(&slot));
        found.retain(|finding| finding.lint != Lint::OnlyLastCapture || !is_read(finding.place));
        found.extend(
            self.rule()
                .into_iter()
                .flat_map(|_| self.unused().into_iter().chain(self.defined_twice())),
        );
        found.extend(self.ranges_in_strings());
        found.extend(self.0.defined.ignored.iter().cloned());
        found.sort_by_key(|finding| {
            source
                .span(finding.place)
                .map_or(usize::MAX, |span| span.start)
        });
        let mut lines = rulemill_values::lexer::LineCounter::default();
        let mut locate = |place| Some(source.counted(source.span(place)?, &mut lines));
        found
            .into_iter()
            .map(|found| Finding {
                location: locate(found.place),
                found,
            })
            .collect()
    }

    /// The top-level rules that replace an earlier one, which no code between them mentions.
    fn defined_twice(&self) -> Vec<compiler::Finding> {
        let (heap, definitions) = (&self.0.heap, self.0.defined.definitions);
        let (values, mut unused, mut found) =
            (heap.to_vec(definitions), FxHashSet::default(), Vec::new());
        for (index, &value) in values.iter().enumerate() {
            let rule = values
                .get(index + 1)
                .and_then(|next| next.series_of(Type::Block));
            match (value, rule) {
                (Value::Word(Type::SetWord, word), Some(rule))
                    if heap.length(rule) > 0 && !unused.insert(word.slot) =>
                {
                    found.push(compiler::Finding {
                        lint: Lint::DefinedTwice,
                        place: Place::of(definitions.at(index)),
                        message: format!(
                            "`{}` is defined again here, which replaces the first rule",
                            heap.spelling(word)
                        ),
                        fix: "join the two as alternatives with `|`, or rename one".into(),
                        is_certain: false,
                    })
                }
                (Value::Word(Type::Word | Type::GetWord, word), _) => _ = unused.remove(&word.slot),
                _ => {}
            }
        }
        found
    }

    /// The strings after `charset` that hold such a thing as `a-z`.
    fn ranges_in_strings(&self) -> Vec<compiler::Finding> {
        let (heap, mut found) = (&self.0.heap, Vec::new());
        let places = heap
            .nested_blocks(self.0.defined.definitions)
            .into_iter()
            .flat_map(|block| heap.range(block).map(move |at| block.at(at)));
        let is_charset = |value| matches!(value, Some(Value::Word(Type::Word, word)) if heap.words.spelling(word.name) == "charset");
        for call in places.filter(|&place| is_charset(heap.element(place, 0))) {
            let strings = match heap
                .element(call, 1)
                .and_then(|spec| spec.series_of(Type::Block))
            {
                Some(spec) => heap.range(spec).map(|at| spec.at(at)).collect(),
                None => vec![call.at(call.index as usize + 1)],
            };
            for place in strings.into_iter().map(Place::of) {
                let range = place
                    .value(heap)
                    .series_of(Type::String)
                    .and_then(|text| range_in(&heap.text(text)));
                found.extend(range.map(|(first, last)| compiler::Finding {
                    lint: Lint::RangeInString,
                    place,
                    message: format!(
                        "`{first}-{last}` in a charset's string is three characters, and no range"
                    ),
                    fix: format!(
                        "write the range in a block: charset [#\"{first}\" - #\"{last}\"]"
                    ),
                    is_certain: false,
                }));
            }
        }
        found
    }

    /// The top-level rules and charsets that neither the start rule nor any other code mentions. An included file may
    /// offer more than is needed.
    fn unused(&self) -> Vec<compiler::Finding> {
        let (heap, definitions, start) = (
            &self.0.heap,
            self.0.defined.definitions,
            self.0.request.rules,
        );
        let (values, source) = (heap.to_vec(definitions), &self.0.defined.source);
        let is_rule = |index: usize| {
            index > 0
                && (values[index - 1].datatype(), values[index].datatype())
                    == (Type::SetWord, Type::Block)
        };
        let code = (0..values.len())
            .filter(|&index| !is_rule(index))
            .map(|index| (values[index], true));
        let mentioned = reached(heap, code.chain([(start.into(), false)]).collect());
        let used: FxHashSet<_> = mentioned.filter_map(|(value, _)| slot_of(value)).collect();
        let finding = |(index, &value): (usize, &Value)| {
            let Value::Word(Type::SetWord, word) = value else {
                return None;
            };
            let held = heap.words.get(word.slot);
            (matches!(held.datatype(), Type::Block | Type::Bitset)
                && held != start.into()
                && !used.contains(&word.slot)
                && source
                    .span(Place::of(definitions.at(index)))
                    .is_some_and(|span| source.is_own(span.start)))
            .then(|| compiler::Finding {
                lint: Lint::UnusedRule,
                place: Place::of(definitions.at(index)),
                message: format!("`{}` is never used", heap.spelling(word)),
                fix: "use it in a rule, or remove it".into(),
                is_certain: false,
            })
        };
        values.iter().enumerate().filter_map(finding).collect()
    }
}

fn slot_of(value: Value) -> Option<Slot> {
    if let Value::Word(Type::Word | Type::GetWord | Type::LitWord, word) = value {
        Some(word.slot)
    } else {
        None
    }
}

/// The ends of the first thing in a text that looks like a range of digits or of letters.
fn range_in(text: &str) -> Option<(char, char)> {
    let kinds = [
        u8::is_ascii_digit,
        u8::is_ascii_lowercase,
        u8::is_ascii_uppercase,
    ];
    text.as_bytes().windows(3).find_map(|three| match *three {
        [first, b'-', last]
            if last > first.saturating_add(1) && kinds.iter().any(|is| is(&first) && is(&last)) =>
        {
            Some((first.into(), last.into()))
        }
        _ => None,
    })
}
