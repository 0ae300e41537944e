//! All the matches in a text.

use std::ops::Range;

use rulemill_compiler::END;
use rulemill_vm::scan::skip_characters;

use crate::{Machine, OwnedValue, Result, Value};

/// The iterator of [`Machine::find_all`].
#[derive(Debug)]
pub struct Matches<'m, 't> {
    machine: &'m mut Machine,
    text: &'t str,
    /// Where the search goes on; past the tail once it has ended.
    next: usize,
}

/// One match in a text.
#[derive(Clone, Debug)]
pub struct Match<'t> {
    text: &'t str,
    start: usize,
    words: Vec<(Box<str>, OwnedValue)>,
    collected: Option<OwnedValue>,
}

impl Machine {
    /// Each place where the start rule matches, from left to right and without overlapping. An error ends it.
    ///
    /// Each try is a run on the rest of the text, so the grammar should not edit its input.
    ///
    /// ```
    /// use rulemill::{Grammar, Machine};
    ///
    /// let mut machine = Machine::new(&Grammar::from_rules(r##""#" copy id some digit"##)?);
    /// let found = machine.find_all("see #12, #x and #345").collect::<Result<Vec<_>, _>>()?;
    /// assert_eq!((found[0].as_str(), found[0].range()), ("#12", 4..7));
    /// assert_eq!(found[1].get("id").unwrap(), "345");
    /// # Ok::<(), rulemill::Error>(())
    /// ```
    pub fn find_all<'m, 't>(&'m mut self, text: &'t str) -> Matches<'m, 't> {
        Matches { machine: self, text, next: 0 }
    }
}

impl<'t> Iterator for Matches<'_, 't> {
    type Item = Result<Match<'t>>;

    fn next(&mut self) -> Option<Self::Item> {
        while let Some(rest) = self.text.get(self.next..) {
            let (start, machine) = (self.next, &mut *self.machine);
            self.next += rest.ceil_char_boundary(1).max(1);
            let is_plain = machine.direct == Some(crate::InputKind::Text) && machine.vm.is_current(machine.unit);
            if is_plain && !machine.grammar.0.unit.program().first.has(rest.bytes().next().map_or(END, usize::from)) {
                continue;
            }
            let outcome = match machine.run(rest) {
                Ok(outcome) if outcome.rule_matched() => outcome,
                Ok(_) => continue,
                Err(error) => {
                    self.next = usize::MAX;
                    return Some(Err(error));
                }
            };
            let length = if outcome.run.series().is_some() {
                skip_characters(rest.as_bytes(), 0, outcome.position())
            } else {
                Some(outcome.position())
            };
            let text = length.and_then(|length| rest.get(..length)).unwrap_or(rest);
            self.next = self.next.max(start + text.len());
            let assigned = outcome.words().filter(|(_, value)| value.datatype() != crate::Type::Unset);
            let words = assigned.map(|(name, value)| (name.into(), value.into())).collect();
            return Some(Ok(Match { text, start, words, collected: outcome.collected().map(OwnedValue::from) }));
        }
        None
    }
}

impl<'t> Match<'t> {
    /// The matched text.
    pub fn as_str(&self) -> &'t str {
        self.text
    }

    /// Its byte offsets.
    pub fn range(&self) -> Range<usize> {
        self.start..self.start + self.text.len()
    }

    /// What `set` or `copy` gave a word in this match.
    pub fn get(&self, word: &str) -> Option<Value<'_>> {
        self.words.iter().find(|(name, _)| name.eq_ignore_ascii_case(word)).map(|(_, value)| value.as_value())
    }

    /// The block of the outermost `collect`, if one ran.
    pub fn collected(&self) -> Option<Value<'_>> {
        self.collected.as_ref().map(OwnedValue::as_value)
    }
}
