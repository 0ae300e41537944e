//! Numbers, and the other values made of short runs of digits, with no loop over the digits.

use fearless_simd::Simd;

use super::batch::{Batch, Job};
use super::index::Index;
use crate::lexer::window::{Lanes, WIDTH};
use crate::lexer::{date, scan};
use crate::{Tuple, Value};

/// Loads the usual tokens of a batch that start with a digit, and leaves the rest in their queue.
#[inline(always)]
pub(super) fn load<S: Simd>(
    simd: S,
    index: &Index,
    Batch {
        offsets,
        values,
        queues,
        ..
    }: &mut Batch,
) {
    queues.sift(
        Job::Number,
        #[inline(always)]
        |token| load_integer(simd, index, offsets[token].into(), &mut values[token]),
    );
    queues.sift(
        Job::Number,
        #[inline(always)]
        |token| load_decimal(simd, index, offsets[token].into(), &mut values[token]),
    );
    queues.sift(
        Job::Number,
        #[inline(always)]
        |token| load_fields(simd, index, offsets[token].into(), &mut values[token]).is_some(),
    );
}

/// A bit for each of the sixteen bytes at `offset` that is no digit, and all bits above them.
#[inline(always)]
fn no_digits<S: Simd>(simd: S, index: &Index, offset: usize) -> u32 {
    !index
        .bytes::<WIDTH>(offset)
        .window(simd)
        .within(b'0', b'9')
        .bits() as u32
}

/// Loads the token as up to eight digits, and says whether it is that.
#[inline(always)]
fn load_integer<S: Simd>(simd: S, index: &Index, offset: usize, value: &mut Value) -> bool {
    let digits = (no_digits(simd, index, offset) | 1 << 8).trailing_zeros() as usize;
    *value = Value::Integer(eight_digits(
        u64::from_le_bytes(*index.bytes(offset)),
        digits,
    ));
    digits == index.length(offset)
}

/// Loads the token as up to seven digits with a point among them, and says whether it is that.
#[inline(always)]
fn load_decimal<S: Simd>(simd: S, index: &Index, offset: usize, value: &mut Value) -> bool {
    let (chunk, others) = (
        u64::from_le_bytes(*index.bytes(offset)),
        no_digits(simd, index, offset),
    );
    let (point, end) = (
        others.trailing_zeros() as usize % 8,
        (others & (others - 1) | 1 << 8).trailing_zeros() as usize,
    );
    let whole = (1 << (8 * point)) - 1;
    let digits = eight_digits(chunk & whole | chunk >> 8 & !whole, end - 1);
    *value = Value::Float(scan::decimal(
        digits as u64,
        (end - 1).wrapping_sub(point) % 8,
    ));
    ((chunk >> (8 * point)) as u8 == b'.') & (end == index.length(offset))
}

/// Loads the number, percent, pair, tuple, time or date at `offset`, if it is short and written in the usual way.
#[inline(always)]
pub(super) fn load_fields<S: Simd>(
    simd: S,
    index: &Index,
    offset: usize,
    value: &mut Value,
) -> Option<()> {
    let (bytes, length) = (
        index.bytes(offset),
        Some(index.length(offset)).filter(|&length| length < WIDTH)?,
    );
    let negative = bytes[0] == b'-';
    let others = no_digits(simd, index, offset) | 1 << length;
    let mut fields = Fields {
        bytes,
        others: others & !u32::from(negative),
        start: negative.into(),
    };
    let (first, sign) = (fields.next()?, if negative { -1 } else { 1 });
    if first.end == length {
        *value = Value::Integer(sign * first.number);
        return Some(());
    }
    match first.mark {
        b'%' if first.end + 1 == length => {
            *value = Value::Percent(f64::from(sign) * f64::from(first.number) / 100.0)
        }
        b'x' => {
            *value = Value::Pair(
                sign * first.number,
                fields.next().filter(|y| y.end == length)?.number,
            )
        }
        b'.' => match fields.next()? {
            fraction if fraction.end == length => {
                let decimals = length - first.end - 1;
                let digits =
                    first.number as u64 * 10u64.pow(decimals as u32) + fraction.number as u64;
                *value = Value::Float(f64::from(sign) * scan::decimal(digits, decimals));
            }
            mut part => {
                let (mut parts, mut count) = ([0; WIDTH / 2], 2);
                (parts[0], parts[1]) = (
                    u8::try_from(sign * first.number)
                        .ok()
                        .filter(|_| !negative)?,
                    u8::try_from(part.number).ok()?,
                );
                while part.end < length {
                    part = fields.next().filter(|_| part.mark == b'.')?;
                    (*parts.get_mut(count)?, count) = (u8::try_from(part.number).ok()?, count + 1);
                }
                *value = Value::Tuple(Tuple::from_padded(parts, count));
            }
        },
        b':' if !negative => {
            let minutes = fields.next()?;
            let seconds = match minutes.end == length {
                true => 0,
                false => {
                    fields
                        .next()
                        .filter(|seconds| minutes.mark == b':' && seconds.end == length)?
                        .number
                }
            };
            *value = Value::Time(
                (f64::from(first.number) * 60.0 + f64::from(minutes.number)) * 60.0
                    + f64::from(seconds),
            );
        }
        b'-' | b'/' if !negative => {
            *value = Value::Date(
                date::read(bytes, 0)
                    .ok()
                    .filter(|read| read.1 == length)?
                    .0?,
            )
        }
        _ => return None,
    }
    Some(())
}

/// The runs of digits in a token, with one other byte after each.
struct Fields<'a> {
    bytes: &'a [u8; 2 * WIDTH],
    /// A bit for each byte from `start` on that is no digit.
    others: u32,
    start: usize,
}

#[derive(Clone, Copy)]
struct DigitGroup {
    number: i32,
    end: usize,
    mark: u8,
}

impl Fields<'_> {
    /// `None` unless there are one to eight digits.
    #[inline(always)]
    fn next(&mut self) -> Option<DigitGroup> {
        let (start, end) = (
            self.start % WIDTH,
            self.others.trailing_zeros() as usize % WIDTH,
        );
        let count = Some(end.wrapping_sub(start)).filter(|count| (1..=8).contains(count))?;
        self.start = end + 1;
        self.others = self.others & (self.others - 1);
        let number = eight_digits(
            u64::from_le_bytes(*self.bytes[start..].first_chunk()?),
            count,
        );
        Some(DigitGroup {
            number,
            end,
            mark: self.bytes[end],
        })
    }
}

/// The value of the first `count` bytes of `chunk`, one to eight digits, worked out all at once.
#[inline(always)]
fn eight_digits(chunk: u64, count: usize) -> i32 {
    let values = (chunk << (64 - 8 * count)) & 0x0F0F_0F0F_0F0F_0F0F;
    let pairs = (values.wrapping_mul(10 << 8 | 1) >> 8) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_FFFF_0000_FFFF;
    (fours.wrapping_mul(10_000 << 32 | 1) >> 32) as i32
}
