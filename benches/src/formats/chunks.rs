//! Chunks laid out as in PNG, of up to 100 bytes.

use super::{Found, Pass, fill_bytes, keeping, take};
use crate::inputs::pick;

const SIGNATURE: &[u8] = b"\x89PNG\r\n\x1A\n";

pub fn input(size: usize) -> Vec<u8> {
    fill_bytes(size, SIGNATURE, |random, bytes| {
        let length = random.u32(..100);
        bytes.extend(length.to_be_bytes());
        bytes.extend(pick(random, "IDAT IDAT tEXt pHYs").as_bytes());
        bytes.extend((0..length + 4).map(|_| random.u8(..)));
    })
}

with_lengths! {
    rule size() -> usize = raw:bytes(4) { u32::from_be_bytes(raw.try_into().unwrap()) as usize }
    rule chunk() -> &'input [u8] = size:size() name:$([b'a'..=b'z' | b'A'..=b'Z']*<4>) bytes(size) bytes(4) { name }
    pub rule all(found: &mut Found<'input>) = quiet!{
        start:bytes(8) (name:chunk() { found.push(name) })* {? (start == SIGNATURE).then_some(()).ok_or("PNG") }
    }
}

pub fn with_peg(input: &[u8]) -> Pass<'_> {
    keeping(input, counting::all)
}

pub fn with_peg_and_rust(input: &[u8]) -> Pass<'_> {
    keeping(input, adding::all)
}
