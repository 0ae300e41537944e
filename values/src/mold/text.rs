//! The text of strings, chars and binaries.

use crate::lexer::is_blank;
use crate::{Heap, Series, Type, lossy_char};

pub(super) fn write_series(out: &mut String, heap: &Heap, series: Series, molded: bool) {
    let (buffer, start) = (heap.buffer(series.id), series.index as usize);
    match series.datatype {
        Type::Binary => write_binary(out, &buffer.bytes(start)),
        Type::Tag => out.extend(["<", &buffer.text(start), ">"]),
        Type::String if molded => write_string(out, &buffer.codes(start).collect::<Vec<_>>()),
        Type::File if molded => write_file(out, &buffer.codes(start).collect::<Vec<_>>()),
        Type::Url if molded => write_url(out, &buffer.bytes(start)),
        Type::Ref if molded => out.extend(["@", &buffer.text(start)]),
        _ => *out += &buffer.text(start),
    }
}

fn write_hex(out: &mut String, byte: u8) {
    out.extend(
        [byte >> 4, byte & 15].map(|digit| char::from(b"0123456789ABCDEF"[usize::from(digit)])),
    );
}

pub(super) fn write_binary(out: &mut String, bytes: &[u8]) {
    *out += "#{";
    bytes.iter().for_each(|&byte| write_hex(out, byte));
    out.push('}');
}

fn write_escaped(out: &mut String, code: u32) {
    match code {
        9 => *out += "^-",
        10 => *out += "^/",
        0x5E => *out += "^^",
        0x7F => *out += "^~",
        0x1E | 0x80..=0x9F | 0xD800..=0xDFFF => *out += &format!("^({code:02X})"),
        0..=0x1F => out.extend(['^', lossy_char(code + 0x40)]),
        _ => out.push(lossy_char(code)),
    }
}

fn write_quoted(out: &mut String, codes: &[u32]) {
    out.push('"');
    for &code in codes {
        if code == u32::from('"') {
            out.push('^');
        }
        write_escaped(out, code);
    }
    out.push('"');
}

pub(super) fn write_char(out: &mut String, code: u32) {
    out.push('#');
    write_quoted(out, &[code]);
}

fn write_string(out: &mut String, codes: &[u32]) {
    let count = |letter: char| {
        codes
            .iter()
            .filter(|&&code| code == u32::from(letter))
            .count()
    };
    if codes.len() < 50 && count('"') == 0 && count('\n') < 3 {
        return write_quoted(out, codes);
    }
    let (mut depth, mut outermost) = (0usize, 0);
    for (index, &code) in codes.iter().enumerate() {
        match lossy_char(code) {
            '{' if depth == 0 => (depth, outermost) = (1, index),
            '{' => depth += 1,
            '}' => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    let first_unclosed = if depth > 0 { outermost } else { codes.len() };
    depth = 0;
    out.push('{');
    for (index, &code) in codes.iter().enumerate() {
        match lossy_char(code) {
            '{' | '}' if index >= first_unclosed => out.push('^'),
            '}' if depth == 0 => out.push('^'),
            '}' => depth -= 1,
            '{' => depth += 1,
            _ => {}
        }
        write_escaped(out, code);
    }
    out.push('}');
}

fn is_unsafe(letter: char) -> bool {
    letter.is_control() || " \"%;<>[\\]^`{|}".contains(letter)
}

fn write_file(out: &mut String, codes: &[u32]) {
    let letters = codes.iter().map(|&code| lossy_char(code));
    out.push('%');
    if codes.is_empty()
        || letters
            .clone()
            .any(|letter| is_unsafe(letter) || is_blank(letter) || ":@()".contains(letter))
    {
        write_quoted(out, codes);
    } else {
        out.extend(letters);
    }
}

fn write_url(out: &mut String, bytes: &[u8]) {
    for &byte in bytes {
        // A bare parenthesis would end the url when it is loaded again.
        if !byte.is_ascii() || is_unsafe(byte.into()) || matches!(byte, b'(' | b')') {
            out.push('%');
            write_hex(out, byte);
        } else {
            out.push(byte.into());
        }
    }
}
