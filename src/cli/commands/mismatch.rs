//! Saying where in an input a run failed.

use rulemill::lexer::{self, Label};
use rulemill::{Error, Explanation, Grammar, Input, InputKind, Outcome, OwnedValue};

use crate::cli::Result;
use crate::cli::flags::ReadingFlags;
use crate::cli::output::{Diagnostic, Level, Place};
use crate::cli::pipeline::Unit;
use crate::cli::subject::Named;

/// How many rules are shown at each end of a long chain.
const CHAIN_ENDS: usize = 4;

/// An input of a named file, loaded if the grammar takes blocks.
pub struct Prepared<'a> {
    name: &'a str,
    unit: Unit<'a>,
    block: Option<OwnedValue>,
}

impl<'a> Prepared<'a> {
    #[inline]
    pub fn new(
        name: &'a str,
        unit: Unit<'a>,
        kind: InputKind,
        flags: &ReadingFlags,
    ) -> Result<Prepared<'a>> {
        let block = match (unit, kind) {
            (Unit::Text(text), InputKind::Block) => Some(
                lexer::load_within(text, flags.limits())
                    .map_err(|error| Diagnostic::of(&error, name, text))?,
            ),
            _ => None,
        };
        Ok(Prepared { name, unit, block })
    }

    pub fn plain(name: &'a str, unit: Unit<'a>) -> Prepared<'a> {
        Prepared {
            name,
            unit,
            block: None,
        }
    }

    #[inline]
    pub fn input(&self) -> Input<'_> {
        match (&self.block, self.unit) {
            (Some(block), _) => block.into(),
            (_, Unit::Text(text)) => text.into(),
            (_, Unit::Bytes(bytes)) => bytes.into(),
        }
    }

    /// The place after this many elements.
    fn place(&self, unit: Unit<'_>, position: usize) -> Place {
        match unit {
            Unit::Bytes(bytes) => Place::in_bytes(self.name, bytes, position),
            Unit::Text(text) if self.block.is_some() => {
                let mut values = lexer::values(text);
                values.by_ref().take(position).for_each(drop);
                let passed = text.len() - values.rest().len();
                let span = lexer::tokens(values.rest())
                    .find(|token| token.label() != Label::Comment)
                    .map_or(0..0, |token| token.location().span());
                Place::new(self.name, text, passed + span.start..passed + span.end)
            }
            Unit::Text(text) => {
                let offset = text
                    .char_indices()
                    .nth(position)
                    .map_or(text.len(), |(offset, _)| offset);
                Place::new(self.name, text, offset..offset)
            }
        }
    }

    pub fn error(&self, error: &Error, grammar: &Named<Grammar>) -> Box<Diagnostic> {
        Diagnostic::of(error, &grammar.name, grammar.compiled.source())
            .in_input(self.place(self.unit, error.position().unwrap_or(0)))
    }

    /// All that is wrong with an input, in order.
    pub fn faults(&self, outcome: &Outcome<'_>) -> Option<Box<Diagnostic>> {
        let (errors, text, bytes) = (
            outcome.errors(),
            outcome.input().as_text(),
            outcome.input().as_bytes(),
        );
        let unit = text
            .as_deref()
            .map(Unit::Text)
            .or(bytes.as_deref().map(Unit::Bytes))
            .unwrap_or(self.unit);
        let mut cursor = Cursor::default();
        let recorded = errors.iter().map(|why| {
            let place = match &text {
                Some(text) => cursor.place(self.name, text, why.position()),
                None => self.place(unit, why.position()),
            };
            Diagnostic::new(Level::Mismatch, why.to_string()).at(Some(place))
        });
        let has_given_up = !outcome.rule_matched() && !errors.is_empty();
        let mut all = recorded.chain((!has_given_up).then(|| self.mismatch(outcome)).flatten());
        let mut first = all.next()?;
        first.sequels = all.map(|sequel| *sequel).collect();
        Some(first)
    }

    fn mismatch(&self, outcome: &Outcome<'_>) -> Option<Box<Diagnostic>> {
        let (why, text, bytes) = (
            outcome.explain()?,
            outcome.input().as_text(),
            outcome.input().as_bytes(),
        );
        // The position counts in the input as the rules left it.
        let unit = text
            .as_deref()
            .map(Unit::Text)
            .or(bytes.as_deref().map(Unit::Bytes))
            .unwrap_or(self.unit);
        let mut diagnostic = Diagnostic::new(Level::Mismatch, why.to_string())
            .at(Some(self.place(unit, why.position())));
        if why.rules().len() > 1 {
            diagnostic = diagnostic.note(format!("in {}", chain(&why)));
        }
        if let Some(matched) = why.matched() {
            let noun = if text.is_some() {
                "characters"
            } else if bytes.is_some() {
                "bytes"
            } else {
                "values"
            };
            diagnostic = diagnostic.note(format!(
                "the rule matched the first {matched} {noun}, but input is left"
            ));
            if why.position() == matched && why.is_complete() {
                diagnostic = diagnostic.help("add --partial to accept that, and ignore the rest");
            }
        }
        let letter = |position| text.as_deref()?.chars().nth(position);
        let found = letter(why.position());
        if let Some(advice) = found.and_then(|found| escape_advice(&why, found)) {
            diagnostic = diagnostic.help(advice);
        } else if found == Some('\r') {
            diagnostic = diagnostic
                .note("a carriage return (CR) stands here")
                .help("add --newlines lf, or match it with `opt cr`");
        } else if why.position().checked_sub(1).and_then(letter) == Some('\r')
            && found != Some('\n')
        {
            diagnostic = diagnostic
                .help("if the carriage return (CR) before this ends a line, add --newlines lf");
        }
        Some(diagnostic)
    }
}

/// All that is wrong with a record of a stream. Its places count from the record's start.
pub fn of_record(name: &str, record: rulemill::stream::Record<'_>) -> Box<Diagnostic> {
    let unit = record
        .as_str()
        .map_or(Unit::Bytes(record.as_bytes()), Unit::Text);
    let prepared = Prepared::plain(name, unit);
    prepared.faults(&record.outcome()).unwrap_or_else(|| {
        Diagnostic::new(Level::Mismatch, "the rule matches here, but takes nothing")
            .at(Some(prepared.place(unit, 0)))
    })
}

/// A place in a text, from which a later one is found at the cost of the distance.
#[derive(Default)]
struct Cursor {
    position: usize,
    offset: usize,
    lines: usize,
    columns: usize,
}

impl Cursor {
    fn place(&mut self, name: &str, text: &str, position: usize) -> Place {
        if position < self.position {
            *self = Cursor::default();
        }
        for letter in text[self.offset..].chars().take(position - self.position) {
            self.offset += letter.len_utf8();
            self.lines += usize::from(letter == '\n');
            self.columns = if letter == '\n' { 0 } else { self.columns + 1 };
        }
        self.position = position;
        Place::with_excerpt(
            name,
            text,
            self.offset..self.offset,
            self.lines + 1,
            self.columns + 1,
        )
    }
}

fn chain(why: &Explanation) -> String {
    match why.rules() {
        rules if rules.len() <= 2 * CHAIN_ENDS + 1 => rules.join(" > "),
        rules => format!(
            "{} > ({} more) > {}",
            rules[..CHAIN_ENDS].join(" > "),
            rules.len() - 2 * CHAIN_ENDS,
            rules[rules.len() - CHAIN_ENDS..].join(" > ")
        ),
    }
}

/// What to write, if an expected literal has an escape of regular expressions that would have matched.
fn escape_advice(why: &Explanation, found: char) -> Option<String> {
    let escapes = [
        (r"\t", found == '\t', "^-"),
        (r"\n", found == '\n', "^/"),
        (r"\r", found == '\r', "^M"),
        (r"\d", found.is_ascii_digit(), "the rule `digit`"),
        (r"\s", found.is_ascii_whitespace(), "the rule `whitespace`"),
        (r"\w", found.is_ascii_alphanumeric(), "the rule `alnum`"),
    ];
    // A literal fails as a whole, so an escape after its start may be the cause whatever stands here.
    let is_cause = |escape: &str, is_meant: bool| {
        why.expected().iter().any(|literal| {
            literal
                .find(escape)
                .is_some_and(|offset| is_meant || offset > 1)
        })
    };
    let (escape, _, spelling) = escapes
        .into_iter()
        .find(|&(escape, is_meant, _)| is_cause(escape, is_meant))?;
    Some(format!(
        "a backslash escapes nothing in Red; for {escape} write {spelling}"
    ))
}
