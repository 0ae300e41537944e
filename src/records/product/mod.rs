//! What one input gives to the sink, and what is reported of it. Every framing and every front comes through here.

mod rows;

use rulemill_vm::Borrowed;

use super::fault::{Diagnostic, DroppedLines, Places, Scope, Site, faults_of};
use super::file::File;
use super::frame::{Form, Job};
use super::plan::Plan;
use super::report::{Marked, Report};
use super::settings::Parser;
use super::sink::{Medium, Origin, Sink};
use super::source::is_blank;
use crate::stream::{Record, Stream};
use crate::{Error, Outcome, OwnedValue, Product, Value, template};

/// One line, record or file.
#[derive(Clone, Copy)]
pub(super) struct Input<'a> {
    pub text: Borrowed<'a>,
    pub stand: Stand<'a>,
}

/// Where an input stands in its source.
#[derive(Clone, Copy)]
pub(super) enum Stand<'a> {
    /// It is the next line or record of its job. The run began at this offset in it.
    Line(usize),
    Whole(&'a DroppedLines),
    Stream(&'a Stream, &'a DroppedLines),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Verdict {
    /// It has given what it has to give.
    Sound,
    /// It has done so in spite of errors that the grammar has recovered from.
    Recovered,
    /// It does not match or has raised an error, or the sink has left out something that it gave.
    Faulty,
    /// It is skipped, or a search has found nothing in it.
    Passed,
}

/// Takes the outcomes of one job's inputs.
pub(super) struct Producer<'a> {
    pub plan: &'a Plan,
    pub file: &'a File,
    pub sink: &'a mut dyn Sink,
    pub report: &'a mut Report,
    /// How many lines come before the job's.
    pub first_line: usize,
}

impl<'a> Producer<'a> {
    pub fn new(
        plan: &'a Plan,
        job: &'a Job,
        sink: &'a mut dyn Sink,
        report: &'a mut Report,
    ) -> Producer<'a> {
        Producer {
            plan,
            file: &job.file,
            sink,
            report,
            first_line: job.first_line,
        }
    }

    /// Takes a run of the grammar. In a stream, one that has matched and taken nothing is no match.
    #[inline(always)]
    pub fn outcome(&mut self, outcome: &Outcome<'_>, is_match: bool, input: &Input<'_>) -> Verdict {
        if is_match && !outcome.may_have_errors() {
            self.give(outcome, input)
        } else {
            self.faulty_outcome(outcome, is_match, input)
        }
    }

    #[inline(never)]
    fn faulty_outcome(
        &mut self,
        outcome: &Outcome<'_>,
        is_match: bool,
        input: &Input<'_>,
    ) -> Verdict {
        let is_blank_line = input.text.is_text()
            && !matches!(input.stand, Stand::Whole(_))
            && is_blank(input.text.bytes());
        if !is_match && self.plan.settings.has_header && is_blank_line {
            return Verdict::Passed;
        }
        let (site, own_fault) = (self.site(input), self.report.faults.len());
        let may_be_header =
            !is_match && self.awaits_header() && !matches!(input.stand, Stand::Whole(_));
        let is_told = self.mismatch(|| {
            let fault = faults_of(outcome, site).unwrap_or_else(|| {
                Diagnostic::mismatch("the rule matches here, but takes nothing")
                    .at(Some(site.places().at(0)))
            });
            if may_be_header {
                fault.note("the next result is taken for the header")
            } else {
                fault
            }
        });
        // An edit that has met errors is not trusted, so its input is written back as it was.
        if !is_match || self.plan.cutting.echoes {
            return Verdict::Faulty;
        }
        // The input has been counted as a mismatch. Only a search counts it as found too.
        let matched = self.report.counts.matched;
        let verdict = self.give(outcome, input);
        if !self.plan.settings.framing.is_search() {
            self.report.counts.matched = matched;
        }
        if is_told {
            self.report.faults[own_fault].given.end = self.sink.length();
        }
        if verdict == Verdict::Faulty {
            verdict
        } else {
            Verdict::Recovered
        }
    }

    #[inline(always)]
    fn give(&mut self, outcome: &Outcome<'_>, input: &Input<'_>) -> Verdict {
        let product = self.plan.product.unwrap_or_else(|| outcome.product());
        if self.plan.settings.has_header {
            return self.give_rows(outcome, product, input);
        }
        let mut origin = self.origin(input);
        match product {
            Product::Results => {
                for result in outcome.results() {
                    self.sink.value(result, &mut origin);
                }
            }
            _ => self.give_unyielded(outcome, product, input, &mut origin),
        }
        self.settle(origin, input)
    }

    fn give_unyielded(
        &mut self,
        outcome: &Outcome<'_>,
        product: Product,
        input: &Input<'_>,
        origin: &mut Origin<'_>,
    ) {
        match product {
            Product::Collected if let Some(block) = outcome.collected() => {
                self.sink.value(block, origin)
            }
            Product::Words => {
                let mut values = outcome.words().map(|(_, value)| value);
                self.sink.fields(&self.plan.names, &mut values, origin);
            }
            Product::Input => self.give_input(outcome, input, origin),
            // An iterator of nothing would not even tell that the input has matched.
            Product::Nothing if self.plan.medium == Medium::Values => {
                self.give_input(outcome, input, origin)
            }
            _ => {}
        }
    }

    /// Gives the input as the rules have edited it.
    fn give_input(&mut self, outcome: &Outcome<'_>, input: &Input<'_>, origin: &mut Origin<'_>) {
        let framing = self.plan.settings.framing;
        if framing.is_search() && (self.plan.medium.is_text() || framing.is_by_line()) {
            return self.give_found(input, origin);
        }
        let edited_record;
        let edited = match input.stand {
            Stand::Stream(stream, _) => {
                edited_record = edited(stream.record(true));
                edited_record
                    .as_ref()
                    .map_or(whole(input.text), OwnedValue::as_value)
            }
            _ => outcome.input(),
        };
        let Some(out) = self.sink.text() else {
            return self.sink.value(edited, origin);
        };
        if let Some(text) = edited.as_text() {
            out.extend_from_slice(text.as_bytes());
        } else if let Some(bytes) = edited.as_bytes() {
            out.extend_from_slice(&bytes);
        } else {
            let molded = edited.mold();
            let inside = molded
                .strip_prefix('[')
                .and_then(|rest| rest.strip_suffix(']'));
            out.extend_from_slice(inside.unwrap_or(&molded).as_bytes());
            if let Stand::Whole(_) = input.stand {
                out.push(b'\n');
            }
        }
    }

    /// Gives the text that a search has found, as grep prints it.
    #[inline]
    fn give_found(&mut self, input: &Input<'_>, origin: &mut Origin<'_>) {
        match self.sink.text() {
            Some(out) => {
                self.plan.settings.labels.write(out, origin);
                out.extend_from_slice(input.text.bytes());
                out.push(self.plan.cutting.reading.line_end());
            }
            None => self.sink.value(whole(input.text), origin),
        }
    }

    /// Takes a line that a search has chosen for holding no match.
    pub fn line_without_match(&mut self, input: &Input<'_>) -> Verdict {
        let mut origin = self.origin(input);
        if self.plan.product != Some(Product::Nothing) {
            self.give_found(input, &mut origin);
        }
        self.settle(origin, input)
    }

    /// Takes the fields that a template has cut.
    #[inline]
    pub fn fields(&mut self, record: &template::Record<'_>, input: &Input<'_>) -> Verdict {
        static NONE: OwnedValue = OwnedValue::NONE;
        let plan = self.plan;
        if plan.settings.is_strict && !record.is_complete() {
            let message =
                "a pattern of the template is not in this line, or a position lies past its end";
            let (site, span) = (self.site(input), 0..input.text.bytes().len());
            self.mismatch(|| Diagnostic::mismatch(message).at(Some(site.places().of_span(span))));
            return Verdict::Faulty;
        }
        let mut values = record.fields().map(|(_, value)| value);
        if plan.settings.has_header {
            let row: OwnedValue = values.collect();
            let is_blank = is_blank(input.text.bytes());
            return if is_blank {
                Verdict::Passed
            } else {
                self.give_row(row.as_value(), input, &mut None)
            };
        }
        let mut origin = self.origin(input);
        if plan.numeric_fields.contains(&true) {
            let typed = values.zip(record.received()).zip(&plan.numeric_fields);
            let mut values = typed.map(|((value, received), &is_numeric)| match received {
                None if is_numeric => NONE.as_value(),
                _ => value,
            });
            self.sink.fields(&plan.names, &mut values, &mut origin);
        } else if plan.product != Some(Product::Nothing) {
            self.sink.fields(&plan.names, &mut values, &mut origin);
        }
        self.settle(origin, input)
    }

    /// Takes an error that the grammar or the template has raised.
    #[cold]
    pub fn raised(&mut self, error: &Error, input: &Input<'_>) -> Verdict {
        let mut places = self.site(input).places();
        let place = match (error.field_span(), error.position()) {
            (Some(field), _) => places.of_span(field),
            (None, _) if matches!(self.plan.settings.parser, Parser::Template(_)) => {
                places.of_span(0..input.text.bytes().len())
            }
            (None, position) => places.at(position.unwrap_or(0)),
        };
        self.error(self.plan.settings.describe(error).in_input(place))
    }

    /// Takes the lexer's error for the text of an input that is to be a block.
    #[cold]
    pub fn unloadable(&mut self, error: &Error, text: &str, input: &Input<'_>) -> Verdict {
        let (site, mut diagnostic) = (
            self.site(input),
            Diagnostic::of(error, &self.file.name, text),
        );
        let opening = diagnostic.related.as_mut().map(|(_, place)| place);
        for place in diagnostic.place.iter_mut().chain(opening) {
            place.line_text = text.lines().nth(place.line - 1).map(Into::into);
            place.line = site.dropped.original(site.line + place.line - 1);
        }
        // The error's own place is in the input, where a host would look for it in the grammar.
        self.error(diagnostic.without_cause())
    }

    /// Counts an error, and tells it unless there have been many.
    #[cold]
    pub fn error(&mut self, mut diagnostic: Box<Diagnostic>) -> Verdict {
        if self.awaits_header() && diagnostic.scope == Scope::Record {
            // Going on would take a row for the header.
            diagnostic = diagnostic
                .note("without its header, the rest of the file is not read")
                .ending(Scope::Source);
        }
        let ends_more = diagnostic.scope > Scope::Record;
        if self.tells_errors() || ends_more {
            self.tell(diagnostic);
        }
        self.report.counts.failed += 1;
        self.report.is_cut_short |= ends_more;
        Verdict::Faulty
    }

    fn awaits_header(&self) -> bool {
        self.plan.settings.has_header && self.file.header.get().is_none()
    }

    pub fn tells_errors(&self) -> bool {
        self.report.counts.failed < self.plan.settings.most_errors
    }

    /// Counts a mismatch, and says whether it is told. Explaining one runs the input again, so most are not.
    fn mismatch(&mut self, explain: impl FnOnce() -> Box<Diagnostic>) -> bool {
        let is_told = self.report.counts.unmatched < self.plan.settings.most_mismatches
            && !self.file.is_explained();
        if is_told {
            self.tell(explain());
        }
        self.report.counts.unmatched += 1;
        is_told
    }

    fn tell(&mut self, diagnostic: Box<Diagnostic>) {
        let given = self.sink.length()..self.sink.length();
        self.report.faults.push(Marked { given, diagnostic });
    }

    /// Adds to the last fault, if it is one of those from `first` on.
    pub fn amend(&mut self, first: usize, amend: impl FnOnce(Box<Diagnostic>) -> Box<Diagnostic>) {
        if self.report.faults.len() > first
            && let Some(Marked { given, diagnostic }) = self.report.faults.pop()
        {
            self.report.faults.push(Marked {
                given,
                diagnostic: amend(diagnostic),
            });
        }
    }

    #[inline(always)]
    fn origin<'i>(&self, input: &Input<'i>) -> Origin<'i>
    where
        'a: 'i,
    {
        let line = match input.stand {
            _ if !self.plan.cutting.numbers_lines => 0,
            Stand::Stream(stream, dropped) => dropped.original(stream.position_after(0).line),
            _ => self.first_line + self.report.counts.inputs + 1,
        };
        let most_bytes = self
            .plan
            .cutting
            .reading
            .most_bytes(input.text.bytes().len());
        Origin::new(&self.file.name, line, input.text, most_bytes)
    }

    /// Counts an input that the sink has been given, or reports what the sink has left out.
    #[inline(always)]
    fn settle(&mut self, origin: Origin<'_>, input: &Input<'_>) -> Verdict {
        if origin.misfits.is_empty() {
            self.report.counts.matched += 1;
            return Verdict::Sound;
        }
        self.report_misfits(origin, &mut self.site(input).places())
    }

    #[cold]
    fn report_misfits(&mut self, origin: Origin<'_>, places: &mut Places<'_>) -> Verdict {
        for misfit in origin.misfits {
            if !self.report.is_cut_short {
                let place = places.of_span(misfit.span.unwrap_or(0..0));
                self.error(misfit.diagnostic.at(Some(place)));
            }
        }
        Verdict::Faulty
    }

    /// Where an input stands. Lines are counted from the start of the job, except in a stream or a whole file.
    pub fn site<'i>(&self, input: &Input<'i>) -> Site<'i>
    where
        'a: 'i,
    {
        let site = Site {
            line_end: self.plan.cutting.reading.line_end(),
            is_block: self.plan.cutting.form == Form::Block,
            ..Site::alone(&self.file.name, input.text)
        };
        match input.stand {
            Stand::Line(start) => {
                let column = input.text.elements_before(start) + 1;
                Site {
                    start,
                    line: self.report.counts.inputs + 1,
                    column,
                    ..site
                }
            }
            Stand::Whole(dropped) => Site { dropped, ..site },
            Stand::Stream(stream, dropped) => {
                let ((context, start), place) = (stream.context(), stream.position_after(0));
                Site {
                    context,
                    start,
                    line: place.line,
                    column: place.column,
                    dropped,
                    ..site
                }
            }
        }
    }
}

fn whole(text: Borrowed<'_>) -> Value<'_> {
    Value::part(text, 0..text.bytes().len())
}

/// A record of a stream as the rules have edited it; `None` if they cannot have.
fn edited(record: Record<'_>) -> Option<OwnedValue> {
    let std::borrow::Cow::Owned(bytes) = record.edited() else {
        return None;
    };
    Some(if record.as_str().is_some() {
        String::from_utf8_lossy(&bytes).as_ref().into()
    } else {
        bytes.into()
    })
}
