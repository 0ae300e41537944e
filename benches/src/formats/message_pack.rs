//! MessagePack maps and arrays.

use fastrand::Rng;

use super::{Pass, fill_bytes, take};
use crate::inputs::{name, prose};

pub fn input(size: usize) -> Vec<u8> {
    fill_bytes(size, b"", |random, bytes| value(random, bytes, 0))
}

fn value(random: &mut Rng, bytes: &mut Vec<u8>, depth: usize) {
    let count = random.u8(..6);
    match random.u8(..if depth < 3 { 7 } else { 5 }) {
        0 => bytes.push(random.u8(..128)),
        1 | 2 => text(&prose(random), bytes),
        3 => bytes.extend([0xCD, random.u8(..), random.u8(..)]),
        4 => bytes.extend([0xCB].into_iter().chain(random.f64().to_be_bytes())),
        5 => {
            bytes.push(0x90 | count);
            (0..count).for_each(|_| value(random, bytes, depth + 1));
        }
        _ => {
            bytes.push(0x80 | count);
            for _ in 0..count {
                text(&name(random), bytes);
                value(random, bytes, depth + 1);
            }
        }
    }
}

fn text(text: &str, bytes: &mut Vec<u8>) {
    match text.len() as u8 {
        length @ ..32 => bytes.push(0xA0 | length),
        length => bytes.extend([0xD9, length]),
    }
    bytes.extend(text.as_bytes());
}

with_lengths! {
    rule value() = [0..=127 | 192 | 194 | 195 | 224..=255]
        / tag:[160..=191] bytes(usize::from(tag & 31))
        / tag:[128..=143] (value() value())*<{usize::from(tag & 15)}>
        / tag:[144..=159] value()*<{usize::from(tag & 15)}>
        / [0xCC] [_] / [0xCD] bytes(2) / [0xCE] bytes(4) / [0xCB] bytes(8)
        / [0xD9] size:[_] bytes(size.into())
        / [0xDA] high:[_] low:[_] bytes(u16::from_be_bytes([high, low]).into())
    pub rule all() = quiet!{ value()* }
}

pub fn with_peg(input: &[u8]) -> Pass<'_> {
    Box::new(|| counting::all(input).map(|()| 0).unwrap())
}

pub fn with_peg_and_rust(input: &[u8]) -> Pass<'_> {
    Box::new(|| adding::all(input).map(|()| 0).unwrap())
}
