//! Formats that the optimizer was not built round, to show what carries over.
//!
//! Each module makes an input of about a given size, and has a rust-peg grammar that does the same work as ours.

/// Makes two parsers of some rules that call `bytes(count)`. In `counting` that is rust-peg's own counted repetition,
/// which goes byte by byte. In `adding` it is Rust code that adds the length to the position.
macro_rules! with_lengths {
    (@ [$slice:tt] $($rules:tt)*) => {
        peg::parser! { grammar counting() for [u8] {
            rule bytes(count: usize) -> &'input [u8] = $slice([_]*<{count}>)
            $($rules)*
        }}
        peg::parser! { grammar adding() for [u8] {
            rule bytes(count: usize) -> &'input [u8] = #{|input, at| take(input, at, count)}
            $($rules)*
        }}
    };
    ($($rules:tt)*) => { with_lengths!(@ [$] $($rules)*); };
}

pub mod bencode;
pub mod chunks;
pub mod frames;
pub mod markup;
pub mod message_pack;
pub mod queries;
pub mod requests;
pub mod settings;

use std::hint::black_box;

use fastrand::Rng;
use peg::RuleResult;
use peg::error::ParseError;

use crate::peers::Pass;

type Found<'a> = Vec<&'a [u8]>;

fn keeping<'a>(
    input: &'a [u8],
    parse: fn(&'a [u8], &mut Found<'a>) -> Result<(), ParseError<usize>>,
) -> Pass<'a> {
    Box::new(move || {
        let mut found = Vec::new();
        parse(input, &mut found).unwrap();
        black_box(found).len()
    })
}

fn take(input: &[u8], at: usize, count: usize) -> RuleResult<&[u8]> {
    input
        .get(at..at + count)
        .map_or(RuleResult::Failed, |bytes| {
            RuleResult::Matched(at + count, bytes)
        })
}

fn in_any_case(input: &[u8], at: usize, wanted: &[u8]) -> RuleResult<()> {
    match input.get(at..at + wanted.len()) {
        Some(found) if found.eq_ignore_ascii_case(wanted) => {
            RuleResult::Matched(at + wanted.len(), ())
        }
        _ => RuleResult::Failed,
    }
}

fn decimal(digits: &[u8]) -> usize {
    digits
        .iter()
        .fold(0, |number, digit| number * 10 + usize::from(digit - b'0'))
}

fn fill_bytes(size: usize, start: &[u8], mut add: impl FnMut(&mut Rng, &mut Vec<u8>)) -> Vec<u8> {
    let (mut random, mut bytes) = (Rng::with_seed(1), start.to_vec());
    while bytes.len() < size {
        add(&mut random, &mut bytes);
    }
    bytes
}
