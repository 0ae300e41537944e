//! Sections of keys and values.

use super::{Found, Pass, in_any_case, keeping};
use crate::inputs::{fill, name, pick, prose};

pub fn input(size: usize) -> Vec<u8> {
    fill(size, ["", ""], |random| match random.u8(..10) {
        0 => format!("\n[{}]\n", name(random)),
        1 => format!("; {}\n", prose(random)),
        2..5 => format!(
            "{} = {}\n",
            name(random),
            pick(random, "true False YES no on Off")
        ),
        5..7 => format!("{}={}\n", name(random), random.i16(..)),
        _ => format!("{}.{} = {}\n", name(random), name(random), prose(random)),
    })
}

peg::parser! { grammar peer() for [u8] {
    rule word(wanted: &[u8]) = #{|input, at| in_any_case(input, at, wanted)}
    rule key() = [b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'_' | b'.' | b'-']+
    rule blanks() = [b' ' | b'\t']*
    rule digits() = [b'0'..=b'9']+
    rule switch() = word(b"true") / word(b"false") / word(b"yes") / word(b"no") / word(b"on") / word(b"off")
    rule value() = switch() &"\n" / "-"? digits() ("." digits())? &"\n" / [^ b'\n']*
    rule line(found: &mut Found<'input>) = "[" key() "]"
        / ";" [^ b'\n']*
        / key:$(key()) blanks() "=" blanks() value() { found.push(key) }
    pub rule all(found: &mut Found<'input>) = quiet!{ (line(found)? "\n")* }
}}

pub fn with_peg(input: &[u8]) -> Pass<'_> {
    keeping(input, peer::all)
}
