//! The results of one run.

use std::borrow::Cow;

use rulemill_values::Slot;
use rulemill_vm::scan::count_characters;
use rulemill_vm::{Borrowed, Run};

use crate::value::{Form, Log, Results};
use crate::{Input, Items, Machine, Product, Value};

/// What a run matched, yielded, captured and collected. It borrows from the input and from the machine.
///
/// Parse undoes no capture when it backtracks, so an input that does not match may still have some.
///
/// ```
/// use rulemill::{Grammar, Machine};
///
/// let mut machine = Machine::new(&Grammar::from_rules("copy name some alpha")?);
/// let outcome = machine.run("año")?;
/// assert!(outcome.rule_matched() && !outcome.is_match());
/// assert_eq!((outcome.end(), outcome.rest().to_string()), (1, "ño".to_string()));
/// # Ok::<(), rulemill::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Outcome<'a> {
    pub(crate) machine: &'a Machine,
    pub(crate) run: &'a Run,
    pub(super) input: Input<'a>,
    pub(super) borrowed: Borrowed<'a>,
}

impl<'a> Outcome<'a> {
    /// Whether the start rule matched and reached the tail; under [`Machine::set_partial`], whether it matched.
    #[inline]
    pub fn is_match(&self) -> bool {
        self.run.at_tail() || self.machine.settings.partial && self.run.matched()
    }

    /// Whether the start rule matched, wherever it stopped.
    pub fn rule_matched(&self) -> bool {
        self.run.matched()
    }

    /// The offset or index where the rule stopped, in the input's own units.
    pub(super) fn position(&self) -> usize {
        if self.run.matched() {
            self.run.position()
        } else {
            self.run.series().map_or(0, |series| series.index as usize)
        }
    }

    /// How many characters, bytes or values lie before where the rule stopped; 0 if it failed.
    pub fn end(&self) -> usize {
        match (self.run.series(), self.borrowed) {
            (None, Borrowed::Text(text)) => {
                count_characters(text.as_bytes().get(..self.position()).unwrap_or_default())
            }
            _ => self.position(),
        }
    }

    fn from(&self, position: usize) -> Value<'a> {
        match self.run.series() {
            Some(series) => Value::stored(&self.machine.vm.heap, series.at(position).into()),
            None => Value::part(self.borrowed, position..self.borrowed.bytes().len()),
        }
    }

    /// The input from where the rule stopped.
    pub fn rest(&self) -> Value<'a> {
        self.from(self.position())
    }

    /// The whole input, as the rules and the actions have edited it.
    pub fn input(&self) -> Value<'a> {
        self.from(0)
    }

    /// What this run gives: the first [`Product`] that it has made.
    #[inline]
    pub fn product(&self) -> Product {
        let has_collected = self.run.collected().is_some();
        self.machine.grammar.product_of_run(has_collected)
    }

    /// The values that the start rule has yielded; none if it failed.
    ///
    /// ```
    /// let grammar = rulemill::Grammar::from_rules(r#"some object [key: some alpha "=" value: integer ";"]"#)?;
    /// let mut machine = rulemill::Machine::new(&grammar);
    /// let outcome = machine.run("a=1;b=22;")?;
    /// let value = outcome.results().last().and_then(|record| record.get("value")).unwrap();
    /// assert_eq!((value.as_integer(), outcome.span(value)), (Some(22), Some(6..8)));
    /// # Ok::<(), rulemill::Error>(())
    /// ```
    #[inline]
    pub fn results(&self) -> Items<'a> {
        let results = Results {
            log: self.run.log(),
            heap: &self.machine.vm.heap,
            input: self.borrowed,
        };
        if self.run.matched() {
            Items::yielded(results)
        } else {
            Items::NONE
        }
    }

    /// The part of the input that a result, a capture or a kept span of this run was made of.
    ///
    /// It counts bytes, or values in a block. `None` for a field that was not set, for the parts of what code has
    /// computed, and for a capture that `set` made or that an action has read. After an edit it counts in the edited input.
    pub fn span(&self, value: Value<'_>) -> Option<std::ops::Range<usize>> {
        value.span_in(self.borrowed)
    }

    /// The block of the outermost `collect`, if one ran.
    #[inline]
    pub fn collected(&self) -> Option<Value<'a>> {
        Some(Value(Form::Log(Log {
            heap: &self.machine.vm.heap,
            input: self.borrowed,
            entries: self.run.collected()?,
        })))
    }

    #[inline]
    fn value(&self, slot: Slot) -> Value<'a> {
        let heap = &self.machine.vm.heap;
        match *heap.words.peek(slot) {
            rulemill_values::Value::Capture(capture) => Value::part(self.borrowed, capture.range()),
            rulemill_values::Value::Mark(at) => self.from(at),
            value if self.is_predefined(slot, value) => {
                Value::stored(heap, rulemill_values::Value::Unset)
            }
            value => Value::stored(heap, value),
        }
    }

    /// Whether a word that rules may capture in still holds the built-in that it is named like.
    fn is_predefined(&self, slot: Slot, value: rulemill_values::Value) -> bool {
        // `set` may have taken the very char that a word such as `dot` holds.
        let may_be_taken = value.id().is_none()
            && !value.is_function()
            && self.machine.vm.heap.words.is_captured(slot);
        self.machine.grammar.0.predefined.contains(&(slot, value)) && !may_be_taken
    }

    /// The value of a word, in any letter case, if it has one.
    pub fn get(&self, word: &str) -> Option<Value<'a>> {
        let output = self
            .machine
            .grammar
            .0
            .outputs
            .iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(word));
        let slot = output
            .map(|&(_, slot)| slot)
            .or_else(|| Some(self.machine.vm.heap.words.find(word)?.slot))?;
        Some(self.value(slot)).filter(|value| value.datatype() != crate::Type::Unset)
    }

    /// The text that a word holds. What `copy` took from text is borrowed from the input.
    pub fn text(&self, word: &str) -> Option<Cow<'a, str>> {
        self.get(word)?.as_text()
    }

    /// Each of [`Grammar::words`](crate::Grammar::words), with its value, which is unset if nothing assigned it.
    #[inline]
    pub fn words(&self) -> impl ExactSizeIterator<Item = (&'a str, Value<'a>)> + use<'a> {
        let outcome = *self;
        self.machine
            .grammar
            .0
            .outputs
            .iter()
            .map(move |(name, slot)| (&**name, outcome.value(*slot)))
    }
}

impl std::fmt::Debug for Outcome<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let words: Vec<_> = self.words().collect();
        formatter
            .debug_struct("Outcome")
            .field("is_match", &self.is_match())
            .field("results", &self.results())
            .field("words", &words)
            .field("collected", &self.collected())
            .finish()
    }
}
