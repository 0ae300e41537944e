//! Bencoded dictionaries and lists.

use fastrand::Rng;

use super::{Found, Pass, decimal, keeping, take};
use crate::inputs::{fill, name, prose, several};

pub fn input(size: usize) -> Vec<u8> {
    fill(size, ["", ""], |random| value(random, 0))
}

fn value(random: &mut Rng, depth: usize) -> String {
    let string = |text: String| format!("{}:{text}", text.len());
    match random.u8(..if depth < 3 { 6 } else { 4 }) {
        0 | 1 => string(prose(random).replace('é', "e")),
        2 | 3 => format!("i{}e", random.i32(-1000..100_000)),
        4 => format!(
            "l{}e",
            several(random, 0..6, "", |random| value(random, depth + 1))
        ),
        _ => format!(
            "d{}e",
            several(random, 1..6, "", |random| string(name(random))
                + &value(random, depth + 1))
        ),
    }
}

with_lengths! {
    rule string() -> &'input [u8] = digits:$([b'0'..=b'9']+) ":" text:bytes(decimal(digits)) { text }
    rule value(found: &mut Found<'input>) = string()
        / "i" "-"? [b'0'..=b'9']+ "e"
        / "l" value(found)* "e"
        / "d" (key:string() value(found) { found.push(key) })* "e"
    pub rule all(found: &mut Found<'input>) = quiet!{ value(found)* }
}

pub fn with_peg(input: &[u8]) -> Pass<'_> {
    keeping(input, counting::all)
}

pub fn with_peg_and_rust(input: &[u8]) -> Pass<'_> {
    keeping(input, adding::all)
}
