//! `parse`, and its tracer.

use rulemill_values::{Style, Value};

use super::{Arguments, Native, forward, function, given, native, series};
use crate::eval::Next;
use crate::parse::{Moment, trace_line};
use crate::{ParseCall, Result, Vm};

pub(super) const NATIVES: &[Native] = &[
    native!(
        "parse",
        "series! block! /case /part number!|series! /trace any-function!",
        Control(|vm, &[input, rules, cased, part, callback, ..]| {
            parse(vm, [input, rules, cased, part], given(callback))
        })
    ),
    function!(
        "parse-trace",
        "series! block! /case /part number!|series!",
        Control(|vm, &[input, rules, cased, part, ..]| {
            let callback = vm.heap.words.intern("on-parse-event");
            parse(vm, [input, rules, cased, part], Some(vm.heap.words.get(callback.slot)))
        })
    ),
    function!("on-parse-event", "word! logic! block! series! block!", Plain(on_parse_event)),
];

fn parse(vm: &mut Vm, [input, rules, cased, part]: [Value; 4], callback: Option<Value>) -> Result<Next> {
    let input = series(input)?;
    let limit = given(part).map(|part| forward(&vm.heap, input, part)).transpose()?.map(|range| range.end);
    let call = ParseCall { input, rules: series(rules)?, cased: cased.is_true(), limit, callback };
    if let Some(stand_in) = vm.hooks.parse {
        return vm.reenter(|vm| stand_in(vm, call)).map(Next::Give);
    }
    let run = vm.begin_parse(call)?;
    vm.run_parse(run, None)
}

fn on_parse_event(vm: &mut Vm, &[event, matched, rule, input, stack, ..]: &Arguments) -> Result<Value> {
    let heap = &vm.heap;
    let (rule, input) = (Moment::rule_text(heap, series(rule)?), Moment::input_text(heap, series(input)?));
    let line = trace_line(
        &heap.write_value(event, Style::FORM)?,
        matched.is_true(),
        &rule,
        &input,
        heap.length(series(stack)?),
    );
    vm.print(&(line + "\n"));
    Ok(true.into())
}
