//! Runs on the rest of a text, as searches and streams make them.

use rulemill_compiler::{InputKind, Instrument, Leading, Request, leading};
use rulemill_values::Series;
use rulemill_vm::scan::{Sieve, bytes_before, skip_characters};
use rulemill_vm::{Borrowed, Budget, Outside, Start, environment};

use super::input::{Given, Input};
use crate::{Machine, Outcome, Result};

/// The steps that a search may spend on each byte that it passes, before they count against the limit.
const FREE_STEPS: u64 = 1000;

/// What a search remembers between its tries.
#[derive(Default)]
pub(crate) struct Search {
    /// How far it has moved since its last try, if that failed.
    advanced: usize,
    /// The steps that failed tries have taken beyond their share. Without this, no limit would end a search that
    /// reads the whole text from every place in it.
    debt: u64,
    /// The count of steps when the last try began, if that failed.
    started: Option<u64>,
}

impl Search {
    pub fn advance(&mut self, distance: usize) {
        self.advanced += distance;
    }

    /// Says how the next try stands to the last, and takes the debt from its budget.
    pub fn prepare(&mut self, machine: &Machine, outside: &mut Outside<'_>, budget: &mut Budget) {
        let (now, advanced) = (machine.vm.heap.work(), std::mem::take(&mut self.advanced));
        if let Some(started) = self.started.replace(now) {
            self.debt = (self.debt + (now - started))
                .saturating_sub(FREE_STEPS.saturating_mul(advanced as u64));
            outside.advanced = advanced;
        }
        budget.steps = budget.steps.saturating_sub(self.debt);
    }
}

/// A text is as if line ends came before it.
pub(crate) const NOTHING_BEFORE: [u8; 2] = *b"\n\n";

impl Machine {
    /// The first place where the start rule matches, in text or bytes: its byte offsets, and the outcome.
    ///
    /// The outcome is that of a run on the input from that place on.
    ///
    /// ```
    /// let mut machine = rulemill::Machine::new(&rulemill::Grammar::from_rules("float")?);
    /// let (range, outcome) = machine.find("took 1.5 s")?.unwrap();
    /// assert_eq!((range, outcome.results().next().unwrap().as_float()), (5..8, Some(1.5)));
    /// # Ok::<(), rulemill::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a rule or an action raises one, a limit is reached, or the input is a block.
    pub fn find<'a>(
        &'a mut self,
        input: impl Into<Input<'a>>,
    ) -> Result<Option<(std::ops::Range<usize>, Outcome<'a>)>> {
        let Given::Borrowed(whole) = input.into().0 else {
            return Err(crate::Error::new(
                crate::ErrorKind::Raised,
                "a search needs text or bytes, and no block",
            ));
        };
        self.find_from(whole, 0)
    }

    pub(super) fn find_from<'a>(
        &'a mut self,
        whole: Borrowed<'a>,
        mut start: usize,
    ) -> Result<Option<(std::ops::Range<usize>, Outcome<'a>)>> {
        let mut search = Search::default();
        while start <= whole.bytes().len() {
            let passed = self.sift(
                bytes_before(whole.bytes(), start, NOTHING_BEFORE),
                whole.from(start),
                false,
            );
            start += passed;
            search.advance(passed);
            let rest = whole.from(start);
            let mut budget = self.settings.limits.budget(rest.bytes().len());
            let mut outside = Outside {
                before: Some(bytes_before(whole.bytes(), start, NOTHING_BEFORE)),
                ..Outside::new(rest)
            };
            search.prepare(self, &mut outside, &mut budget);
            self.attempt(&mut outside, None, budget)
                .map_err(|error| error.after(whole.elements_before(start)))?;
            if self.run.matched() {
                return Ok(Some((start..start + self.taken(rest), self.outcome(rest))));
            }
            start += rest.first_length();
            search.advance(rest.first_length());
        }
        Ok(None)
    }

    /// An offset in text or bytes before which no match of the start rule begins. Finding it runs no rule.
    ///
    /// A program that cuts its input into lines can pass over most of them so.
    pub fn earliest_match<'a>(&mut self, input: impl Into<Input<'a>>) -> usize {
        if let Given::Borrowed(borrowed) = input.into().0 {
            self.sift(NOTHING_BEFORE, borrowed, false)
        } else {
            0
        }
    }

    #[inline]
    pub(crate) fn sift(&mut self, before: [u8; 2], input: Borrowed<'_>, is_open: bool) -> usize {
        let (kind, epoch) = (kind_of(input), self.vm.heap.words.epoch());
        let (known, sieve) = self.sieve.get_or_insert_with(|| {
            let request = Request {
                kind,
                ..self.grammar.0.request
            };
            // The words that the program assumes are watched only if it is this kind's.
            let is_own = request == self.grammar.0.request
                && self.vm.heap.words.epoch() == self.grammar.0.heap.words.epoch();
            let start = if is_own {
                leading(environment(&self.vm.heap, None), request)
            } else {
                Leading::default()
            };
            ((kind, epoch), Sieve::new(&start))
        });
        if *known == (kind, epoch) {
            sieve.first(before, input.bytes(), is_open)
        } else {
            0
        }
    }

    /// Begins a run that the history does not record, on `series` if that stands in for the input.
    #[inline]
    pub(crate) fn attempt(
        &mut self,
        outside: &mut Outside<'_>,
        series: Option<Series>,
        budget: Budget,
    ) -> Result<()> {
        self.tidy();
        self.history.suspend();
        let kind = kind_of(outside.borrowed);
        let result =
            if self.ready == Some(kind) && series.is_none() && self.vm.is_current(self.unit) {
                self.vm
                    .run_borrowed(&mut self.run, self.unit, outside, budget)
            } else {
                self.attempt_slowly(outside, series, budget)
            };
        result.map_err(|signal| self.abandon(signal))
    }

    fn attempt_slowly(
        &mut self,
        outside: &mut Outside<'_>,
        series: Option<Series>,
        budget: Budget,
    ) -> rulemill_vm::Result<()> {
        let rollback = self.settings.rollback;
        let instrument = Instrument {
            attempts: rollback,
            ..Instrument::default()
        };
        let request = Request {
            kind: kind_of(outside.borrowed),
            instrument,
            ..self.grammar.0.request
        };
        self.vm.allow(budget);
        let unit = self.vm.unit_for(request, series.map(|series| series.id))?;
        let (start, length) = (
            Start {
                unit,
                series,
                limit: self.part_of(outside.borrowed),
                rollback,
            },
            outside.borrowed.bytes().len(),
        );
        self.vm.run(&mut self.run, start, length, outside)
    }

    /// Goes on with a starved run, whose input has grown by `added` or has ended.
    pub(crate) fn resume(&mut self, outside: &mut Outside<'_>, added: Borrowed<'_>) -> Result<()> {
        self.vm.allow_more(
            self.settings
                .limits
                .budget(0)
                .steps_per_element
                .saturating_mul(added.bytes().len() as u64),
        );
        self.vm
            .resume(&mut self.run, outside, added)
            .map_err(|signal| self.abandon(signal))
    }

    /// The outcome of the last run, which was on this input.
    #[inline]
    pub(crate) fn outcome<'a>(&'a self, input: Borrowed<'a>) -> Outcome<'a> {
        Outcome {
            machine: self,
            run: &self.run,
            input: Input::borrowing(input),
            borrowed: input,
        }
    }

    /// How many bytes of its input the last run took. After an edit, that is all but what it left.
    #[inline]
    pub(crate) fn taken(&self, input: Borrowed<'_>) -> usize {
        match self.run.series() {
            None => self.run.position(),
            Some(_) => {
                self.taken_of(input, input.elements_before(input.bytes().len()))
                    .0
            }
        }
    }

    /// The same after a run on a series, with the elements too. `length` is the input's number of elements.
    pub(crate) fn taken_of(&self, input: Borrowed<'_>, length: usize) -> (usize, usize) {
        let left = self.run.series().map_or(0, |series| {
            self.vm.heap.length(series.at(self.run.position()))
        });
        let elements = length.saturating_sub(left);
        let bytes = if input.is_text() {
            skip_characters(input.bytes(), 0, elements)
        } else {
            Some(elements)
        };
        (bytes.unwrap_or(input.bytes().len()), elements)
    }
}

fn kind_of(input: Borrowed<'_>) -> InputKind {
    if input.is_text() {
        InputKind::Text
    } else {
        InputKind::Binary
    }
}
