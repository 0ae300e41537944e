//! `parse`, and its tracer.

use rulemill_values::{Style, Value};

use super::Next;
use super::{Arguments, Native, forward, function, given, native, series};
use crate::trace::{Moment, trace_line};
use crate::{ParseCall, Realm, Result};

pub(super) const NATIVES: &[Native] = &[
    native!(
        "parse",
        "series! block! /case /part number!|series! /trace any-function! /yield",
        Control(
            |realm, &[input, rules, cased, part, callback, yields, ..]| {
                parse(realm, [input, rules, cased, part, yields], given(callback))
            }
        )
    ),
    function!(
        "parse-trace",
        "series! block! /case /part number!|series!",
        Control(|realm, &[input, rules, cased, part, ..]| {
            let callback = realm.heap.words.intern("on-parse-event");
            parse(
                realm,
                [input, rules, cased, part, Value::None],
                Some(realm.heap.words.get(callback.slot)),
            )
        })
    ),
    function!(
        "on-parse-event",
        "word! logic! block! series! block!",
        Plain(on_parse_event)
    ),
];

fn parse(
    realm: &mut Realm,
    [input, rules, cased, part, yields]: [Value; 5],
    callback: Option<Value>,
) -> Result<Next> {
    let input = series(input)?;
    let limit = given(part)
        .map(|part| forward(&realm.heap, input, part))
        .transpose()?
        .map(|range| range.end);
    Ok(Next::Parse(ParseCall {
        input,
        rules: series(rules)?,
        cased: cased.is_true(),
        limit,
        callback,
        yields: yields.is_true(),
    }))
}

fn on_parse_event(
    realm: &mut Realm,
    &[event, matched, rule, input, stack, ..]: &Arguments,
) -> Result<Value> {
    let heap = &realm.heap;
    let (rule, input) = (
        Moment::rule_text(heap, series(rule)?),
        Moment::input_text(heap, series(input)?),
    );
    let line = trace_line(
        &heap.write_value(event, Style::FORM)?,
        matched.is_true(),
        &rule,
        &input,
        heap.length(series(stack)?),
    );
    realm.print(&(line + "\n"));
    Ok(true.into())
}
