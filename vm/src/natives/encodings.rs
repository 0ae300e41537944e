//! Percent escapes and bases.

use base64::prelude::{BASE64_STANDARD, Engine};
use rulemill_values::{Value, lexer};

use super::{Arguments, Native, given, integer, invalid, native, series};
use crate::{Result, Vm};

pub(super) const NATIVES: &[Native] = &[
    native!(
        "dehex",
        "any-string!",
        Plain(|vm, &[text, ..]| {
            let decoded = lexer::decode_percents(&vm.heap.text(series(text)?));
            vm.heap.charge(decoded.len());
            Ok(vm.heap.add_string(&decoded))
        })
    ),
    native!("enbase", "string!|binary! /base integer!", Plain(enbase)),
    native!("debase", "string! /base integer!", Plain(debase)),
];

fn base(argument: Value) -> Result<u32> {
    match given(argument).map_or(Ok(64), integer)? {
        base @ (2 | 16 | 64) => Ok(base as u32),
        _ => Err(invalid(argument)),
    }
}

fn enbase(vm: &mut Vm, &[value, radix, ..]: &Arguments) -> Result<Value> {
    let source = series(value)?;
    let bytes = vm.heap.buffer(source.id).bytes(source.index as usize);
    vm.heap.reserve(8 * bytes.len())?;
    let text = match base(radix)? {
        2 => bytes.iter().map(|byte| format!("{byte:08b}")).collect(),
        16 => bytes.iter().map(|byte| format!("{byte:02X}")).collect(),
        _ => BASE64_STANDARD.encode(bytes),
    };
    vm.heap.charge(text.len());
    Ok(vm.heap.add_string(&text))
}

fn debase(vm: &mut Vm, &[text, radix, ..]: &Arguments) -> Result<Value> {
    let (text, mut bytes) = (series(text)?, Vec::new());
    vm.heap.charge(vm.heap.length(text));
    let decoded = lexer::decode_digits(vm.heap.text(text).as_bytes(), base(radix)?, |byte| bytes.push(byte));
    Ok(decoded.map_or(Value::None, |()| vm.heap.add_binary(bytes)))
}
