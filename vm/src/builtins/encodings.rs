//! Percent escapes and bases.

use base64::prelude::{BASE64_STANDARD, Engine};
use rulemill_values::{Type, Value, lexer};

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
    native!("enhex", "any-string!", Plain(enhex)),
    native!("checksum", "string!|binary! word!", Plain(checksum)),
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
    let decoded = lexer::decode_digits(realm.heap.text(text).as_bytes(), base(radix)?, |byte| {
        bytes.push(byte)
    });
    Ok(decoded.map_or(Value::None, |()| realm.heap.add_binary(bytes)))
}

/// Escapes as JavaScript's `encodeURIComponent` does; in a file or a URL, as its `encodeURI` does.
fn enhex(realm: &mut Realm, &[text, ..]: &Arguments) -> Result<Value> {
    let text = series(text)?;
    let kept: &[u8] = if matches!(text.datatype, Type::File | Type::Url) {
        b"-_.!~*'();,/?:@&=+$#"
    } else {
        b"-_.!~*'()"
    };
    realm.heap.reserve(12 * realm.heap.length(text))?;
    let escape = |byte: u8| {
        if byte.is_ascii_alphanumeric() || kept.contains(&byte) {
            char::from(byte).into()
        } else {
            format!("%{byte:02X}")
        }
    };
    let escaped: String = realm.heap.text(text).bytes().map(escape).collect();
    realm.heap.charge(escaped.len());
    Ok(realm.heap.add_string(&escaped))
}

fn checksum(realm: &mut Realm, &[data, method, ..]: &Arguments) -> Result<Value> {
    let (heap, data) = (&realm.heap, series(data)?);
    if heap.words.spelling(super::contexts::word(method)?.name) != "crc32" {
        return Err(invalid(method).saying("`checksum` has only the method CRC32"));
    }
    heap.charge(heap.length(data) / 8);
    Ok(Value::Integer(
        crc32fast::hash(&heap.buffer(data.id).bytes(data.index as usize)) as i32,
    ))
}
