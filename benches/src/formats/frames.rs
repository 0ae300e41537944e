//! Short binary frames in no order, with lengths of one byte or two.

use super::{Found, Pass, fill_bytes, keeping, take};

pub fn input(size: usize) -> Vec<u8> {
    fill_bytes(size, b"RM", |random, bytes| {
        let (tag, length) = (random.u8(1..4), random.u8(..40));
        bytes.extend([&[1, length][..], &[2, 0, length], &[3]][usize::from(tag - 1)]);
        bytes.extend((0..if tag == 3 { 4 } else { length }).map(|_| random.u8(..)));
    })
}

with_lengths! {
    rule frame(found: &mut Found<'input>) = [1] size:[_] text:bytes(size.into()) { found.push(text) }
        / [2] high:[_] low:[_] bytes(usize::from(high) * 256 + usize::from(low))
        / [3] bytes(4)
    pub rule all(found: &mut Found<'input>) = quiet!{ "RM" frame(found)* }
}

pub fn with_peg(input: &[u8]) -> Pass<'_> {
    keeping(input, counting::all)
}

pub fn with_peg_and_rust(input: &[u8]) -> Pass<'_> {
    keeping(input, adding::all)
}
