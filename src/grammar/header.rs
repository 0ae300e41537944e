//! The settings in a grammar's `Red [...]` header.

use rulemill_compiler::{Finding, InputKind, Lint, Place};
use rulemill_values::{Heap, Series, Type, Value};
use rulemill_vm::Vm;

#[derive(Default)]
pub(super) struct Header {
    pub cased: Option<bool>,
    pub rollback: Option<bool>,
    pub kind: Option<InputKind>,
    pub rule: Option<String>,
    /// The settings whose values cannot be used.
    pub ignored: Vec<Finding>,
}

impl Header {
    pub fn of(vm: &Vm, definitions: Series) -> Header {
        let (heap, mut header) = (&vm.heap, Header::default());
        let block = heap
            .element(definitions, 1)
            .filter(|_| vm.after_header(definitions) != definitions);
        let Some(block) = block.and_then(|block| block.series_of(Type::Block)) else {
            return header;
        };
        for place in heap.range(block).map(|index| block.at(index)) {
            let Some(Value::Word(Type::SetWord, key)) = heap.element(place, 0) else {
                continue;
            };
            let (key, value) = (
                heap.words.spelling(key.name),
                heap.element(place, 1).unwrap_or_default(),
            );
            let (is_taken, wanted) = match key {
                "case" => (take(&mut header.cased, flag(heap, value)), "true or false"),
                "rollback" => (
                    take(&mut header.rollback, flag(heap, value)),
                    "true or false",
                ),
                "as" => (
                    take(&mut header.kind, kind(heap, value)),
                    "text, binary or block",
                ),
                "rule" => (
                    take(&mut header.rule, rule_name(heap, value)),
                    "the name of a rule, without quotes",
                ),
                _ => continue,
            };
            header.ignored.extend((!is_taken).then(|| Finding {
                lint: Lint::IgnoredSetting,
                place: Place::of(place),
                message: format!("the header's `{key}:` is ignored, because of its value"),
                fix: format!("write {wanted}"),
                is_certain: false,
            }));
        }
        header
    }
}

fn take<T>(setting: &mut Option<T>, value: Option<T>) -> bool {
    value.map(|value| *setting = Some(value)).is_some()
}

fn name(heap: &Heap, value: Value) -> Option<&str> {
    if let Value::Word(Type::Word | Type::LitWord, word) = value {
        Some(heap.words.spelling(word.name))
    } else {
        None
    }
}

fn flag(heap: &Heap, value: Value) -> Option<bool> {
    match (value, name(heap, value)) {
        (Value::Logic(flag), _) => Some(flag),
        (_, Some("true" | "yes" | "on")) => Some(true),
        (_, Some("false" | "no" | "off")) => Some(false),
        _ => None,
    }
}

fn kind(heap: &Heap, value: Value) -> Option<InputKind> {
    match name(heap, value)? {
        "text" => Some(InputKind::Text),
        "binary" => Some(InputKind::Binary),
        "block" => Some(InputKind::Block),
        _ => None,
    }
}

/// The spelling of a word, or of a path of words.
pub(super) fn rule_name(heap: &Heap, value: Value) -> Option<String> {
    let steps = value
        .series_of(Type::Path)
        .map_or_else(|| vec![value], |path| heap.to_vec(path));
    let names: Option<Vec<_>> = steps.into_iter().map(|step| name(heap, step)).collect();
    Some(names?.join("/"))
}
