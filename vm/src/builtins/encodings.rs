//! Percent escapes and bases.

use base64::prelude::{BASE64_STANDARD, Engine};
use rulemill_values::{Value, lexer};

use super::{Arguments, Native, given, integer, invalid, native, series};
use crate::{Realm, Result};

pub(super) const NATIVES: &[Native] = &[
    native!(
        "dehex",
        "any-string!",
        Plain(|realm, &[text, ..]| {
            let decoded = lexer::decode_percents(&realm.heap.text(series(text)?));
            realm.heap.charge(decoded.len());
            Ok(realm.heap.add_string(&decoded))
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

fn enbase(realm: &mut Realm, &[value, radix, ..]: &Arguments) -> Result<Value> {
    let source = series(value)?;
    let bytes = realm.heap.buffer(source.id).bytes(source.index as usize);
    realm.heap.reserve(8 * bytes.len())?;
    let text = match base(radix)? {
        2 => bytes.iter().map(|byte| format!("{byte:08b}")).collect(),
        16 => bytes.iter().map(|byte| format!("{byte:02X}")).collect(),
        _ => BASE64_STANDARD.encode(bytes),
    };
    realm.heap.charge(text.len());
    Ok(realm.heap.add_string(&text))
}

fn debase(realm: &mut Realm, &[text, radix, ..]: &Arguments) -> Result<Value> {
    let (text, mut bytes) = (series(text)?, Vec::new());
    realm.heap.charge(realm.heap.length(text));
    let decoded = lexer::decode_digits(realm.heap.text(text).as_bytes(), base(radix)?, |byte| bytes.push(byte));
    Ok(decoded.map_or(Value::None, |()| realm.heap.add_binary(bytes)))
}
