//! Nested tags with attributes, text, entities and comments.

use fastrand::Rng;

use super::{Found, Pass, keeping};
use crate::inputs::{fill, name, pick, prose, several};

pub fn input(size: usize) -> Vec<u8> {
    fill(size, ["", ""], |random| element(random, 0) + "\n")
}

fn element(random: &mut Rng, depth: usize) -> String {
    let tag = pick(random, "item p section a title");
    let attributes = several(random, 0..3, "", |random| {
        format!(" {}=\"{}\"", name(random), name(random))
    });
    let content = several(random, 0..4, " ", |random| {
        match random.u8(..if depth < 4 { 10 } else { 5 }) {
            0..3 => prose(random),
            3 => "&amp;".into(),
            4 => format!("<!-- {} -->", prose(random)),
            _ => element(random, depth + 1),
        }
    });
    if content.is_empty() {
        format!("<{tag}{attributes}/>")
    } else {
        format!("<{tag}{attributes}>{content}</{tag}>")
    }
}

peg::parser! { grammar peer() for [u8] {
    rule space() = [b' ' | b'\t' | b'\n' | b'\r']
    rule name() = [b'a'..=b'z' | b'A'..=b'Z'] [b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'-' | b'_' | b':']*
    rule attribute(found: &mut Found<'input>) = space()+ name() "=\"" text:$([^ b'"']+) "\"" { found.push(text) }
    rule content(found: &mut Found<'input>)
        = ([^ b'<' | b'&']+ / "&" name() ";" / "<!--" (!"-->" [_])* "-->" / element(found))*
    rule element(found: &mut Found<'input>)
        = "<" name() attribute(found)* space()* ("/>" / ">" content(found) "</" name() ">")
    pub rule all(found: &mut Found<'input>) = quiet!{ content(found) }
}}

pub fn with_peg(input: &[u8]) -> Pass<'_> {
    keeping(input, peer::all)
}
