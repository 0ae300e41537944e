//! Saying why and where an input did not match.

use rulemill_vm::Borrowed;

use super::{Diagnostic, Places, Setting, Site};
use crate::{Explanation, Outcome};

/// How many rules are shown at each end of a long chain.
const CHAIN_ENDS: usize = 4;

/// All that is wrong with the input of a run, in order; `None` if it matched with no errors.
pub(crate) fn faults_of(outcome: &Outcome<'_>, site: Site<'_>) -> Option<Box<Diagnostic>> {
    // Positions count in the input as the rules left it.
    let (text, bytes) = (outcome.input().as_text(), outcome.input().as_bytes());
    let left = text
        .as_deref()
        .map(Borrowed::Text)
        .or(bytes.as_deref().map(Borrowed::Bytes));
    let site = match left {
        Some(context) if outcome.run.series().is_some() => Site {
            context,
            start: 0,
            ..site
        },
        _ => site,
    };
    let (errors, mut places) = (outcome.errors(), site.places());
    let mut all: Vec<_> = errors.iter().map(|why| *placed(why, &mut places)).collect();
    let has_given_up = !outcome.rule_matched() && !errors.is_empty();
    if !has_given_up && let Some(why) = outcome.explain() {
        all.push(*with_remarks(placed(&why, &mut places), &why, left));
    }
    let mut all = all.into_iter();
    let mut first = Box::new(all.next()?);
    first.further_errors = all.collect();
    Some(first)
}

fn placed(why: &Explanation, places: &mut Places<'_>) -> Box<Diagnostic> {
    let mut diagnostic = Diagnostic::mismatch(why.to_string()).at(Some(places.at(why.position())));
    diagnostic.expected = why.expected().into();
    diagnostic
}

/// Adds the rules that were running, and what may help. `input` is `None` for a block.
fn with_remarks(
    mut diagnostic: Box<Diagnostic>,
    why: &Explanation,
    input: Option<Borrowed<'_>>,
) -> Box<Diagnostic> {
    if why.rules().len() > 1 {
        diagnostic = diagnostic.note(format!("in {}", chain(why)));
    }
    if let Some(matched) = why.matched() {
        let noun = match input {
            Some(Borrowed::Text(_)) => "characters",
            Some(Borrowed::Bytes(_)) => "bytes",
            None => "values",
        };
        diagnostic = diagnostic.note(format!(
            "the rule matched the first {matched} {noun}, but input is left"
        ));
        // The match has stopped just before a line feed or just after one.
        let is_at_line_end = |text: &str| {
            text.chars()
                .skip(matched.saturating_sub(1))
                .take(2)
                .any(|letter| letter == '\n')
        };
        if matches!(input, Some(Borrowed::Text(text)) if is_at_line_end(text)) {
            diagnostic = diagnostic.advise(
                "to apply the rule again and again, use {}",
                Setting::Streaming,
            );
        }
        if why.position() == matched && why.is_complete() {
            diagnostic = diagnostic.advise(
                "add {} to accept that, and ignore the rest",
                Setting::Partial,
            );
        }
    }
    let Some(Borrowed::Text(text)) = input else {
        return diagnostic;
    };
    let letter = |position| text.chars().nth(position);
    let (before, found) = (
        why.position().checked_sub(1).and_then(letter),
        letter(why.position()),
    );
    if let Some(advice) = found.and_then(|found| escape_advice(why, found)) {
        diagnostic.help(advice)
    } else if found == Some('\r') {
        diagnostic
            .note("a carriage return (CR) stands here")
            .advise("add {}, or match it with `opt cr`", Setting::Newlines("lf"))
    } else if before == Some('\r') && found != Some('\n') {
        diagnostic.advise(
            "if the carriage return (CR) before this ends a line, add {}",
            Setting::Newlines("lf"),
        )
    } else {
        diagnostic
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
