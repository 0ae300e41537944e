//! All the matches in a text or in bytes.

use std::ops::Range;

use rulemill_vm::Borrowed;

use crate::{Machine, OwnedValue, Result, Value};

/// The iterator of [`Machine::find_all`].
#[derive(Debug)]
pub struct Matches<'m, 't>(ByteMatches<'m, 't>);

/// The iterator of [`Machine::find_all_bytes`].
#[derive(Debug)]
pub struct ByteMatches<'m, 't> {
    machine: &'m mut Machine,
    input: Borrowed<'t>,
    /// Where the search goes on; past the tail once it has ended.
    next: usize,
}

/// One match in a text or in bytes.
#[derive(Clone, Debug)]
pub struct Match<'t> {
    matched: Borrowed<'t>,
    start: usize,
    results: Vec<OwnedValue>,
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
        Matches(ByteMatches {
            machine: self,
            input: Borrowed::Text(text),
            next: 0,
        })
    }

    /// The same in bytes.
    pub fn find_all_bytes<'m, 't>(&'m mut self, bytes: &'t [u8]) -> ByteMatches<'m, 't> {
        ByteMatches {
            machine: self,
            input: Borrowed::Bytes(bytes),
            next: 0,
        }
    }
}

impl<'t> Iterator for Matches<'_, 't> {
    type Item = Result<Match<'t>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.next()
    }
}

impl<'t> Iterator for ByteMatches<'_, 't> {
    type Item = Result<Match<'t>>;

    fn next(&mut self) -> Option<Self::Item> {
        let from = std::mem::replace(&mut self.next, usize::MAX);
        let found = self.machine.find_from(self.input, from).transpose()?;
        Some(found.map(|(Range { start, end }, outcome)| {
            let rest = self.input.from(start);
            self.next = end.max(start + rest.first_length());
            let assigned = outcome
                .words()
                .filter(|(_, value)| value.datatype() != crate::Type::Unset);
            Match {
                matched: rest.up_to(end - start),
                start,
                results: outcome.results().map(OwnedValue::from).collect(),
                words: assigned
                    .map(|(name, value)| (name.into(), value.into()))
                    .collect(),
                collected: outcome.collected().map(OwnedValue::from),
            }
        }))
    }
}

impl<'t> Match<'t> {
    /// The matched text. For a match in bytes it is empty unless they are UTF-8.
    pub fn as_str(&self) -> &'t str {
        match self.matched {
            Borrowed::Text(text) => text,
            Borrowed::Bytes(bytes) => str::from_utf8(bytes).unwrap_or_default(),
        }
    }

    /// The matched bytes.
    pub fn as_bytes(&self) -> &'t [u8] {
        self.matched.bytes()
    }

    /// Its byte offsets.
    pub fn range(&self) -> Range<usize> {
        self.start..self.start + self.as_bytes().len()
    }

    /// The values that the start rule yielded.
    pub fn results(&self) -> impl ExactSizeIterator<Item = Value<'_>> {
        self.results.iter().map(OwnedValue::as_value)
    }

    /// What `set` or `copy` gave a word in this match.
    pub fn get(&self, word: &str) -> Option<Value<'_>> {
        self.words
            .iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(word))
            .map(|(_, value)| value.as_value())
    }

    /// The block of the outermost `collect`, if one ran.
    pub fn collected(&self) -> Option<Value<'_>> {
        self.collected.as_ref().map(OwnedValue::as_value)
    }
}
