//! Linting a grammar.

use fxhash::FxHashSet;
use rulemill_compiler::syntax::Keyword;
use rulemill_compiler::{self as compiler, Lint, Place};
use rulemill_values::{Type, Value};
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
        let (heap, source) = (&self.0.heap, &self.0.source);
        let mut found = compiler::lint(environment(heap, None), self.0.request);
        for finding in found.iter_mut().filter(|finding| finding.lint == Lint::UndefinedWord).take(100) {
            if let Some(Value::Word(_, word)) = heap.element(finding.place.series(), 0)
                && let Some(near) = nearest_word(heap, heap.spelling(word), Keyword::NAMES)
            {
                finding.fix = format!("did you mean `{near}`?");
            }
        }
        found.extend(self.rule().into_iter().flat_map(|_| self.unused()));
        found.sort_by_key(|finding| source.span(finding.place).map_or(usize::MAX, |span| span.start));
        let mut lines = rulemill_values::lexer::LineCounter::default();
        let mut locate = |place| Some(Location::counted(&source.text, source.span(place)?, &mut lines));
        found.into_iter().map(|found| Finding { location: locate(found.place), found }).collect()
    }

    /// The top-level rules and charsets that neither the start rule nor any other code mentions.
    fn unused(&self) -> Vec<compiler::Finding> {
        let (heap, definitions, start) = (&self.0.heap, self.0.definitions, self.0.request.rules);
        let values = heap.to_vec(definitions);
        let is_rule = |index: usize| {
            index > 0 && (values[index - 1].datatype(), values[index].datatype()) == (Type::SetWord, Type::Block)
        };
        let code = (0..values.len()).filter(|&index| !is_rule(index)).map(|index| (values[index], true));
        let mentioned = reached(heap, code.chain([(start.into(), false)]).collect());
        let used: FxHashSet<_> = mentioned
            .filter_map(|(value, _)| {
                if let Value::Word(Type::Word | Type::GetWord | Type::LitWord, word) = value {
                    Some(word.slot)
                } else {
                    None
                }
            })
            .collect();
        let finding = |(index, &value): (usize, &Value)| {
            let Value::Word(Type::SetWord, word) = value else { return None };
            let held = heap.words.get(word.slot);
            (matches!(held.datatype(), Type::Block | Type::Bitset)
                && held != start.into()
                && !used.contains(&word.slot))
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
