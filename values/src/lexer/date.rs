//! Reading the many spellings of a date.

use super::chars::{byte, digits, run_of};
use crate::Date;
use crate::date::MONTHS;

const SHORT_MONTHS: [[u8; 3]; 12] = {
    let (mut table, mut month) = ([[0; 3]; 12], 0);
    while month < 12 {
        let name = MONTHS[month].as_bytes();
        table[month] = [name[0] | 0x20, name[1], name[2]];
        month += 1;
    }
    table
};

/// A step's result, or the offset of the character that does not fit.
type Read<T> = Result<T, usize>;

/// The date at `at`, which is `None` if it is well formed but does not exist, and its end.
pub(super) fn read(text: &[u8], at: usize) -> Read<(Option<Date>, usize)> {
    let mut reader = Reader { text, at };
    let date = if digits(text, at) == at + 8 {
        reader.compact()?
    } else {
        reader.separated()?
    };
    Ok((date, reader.at))
}

struct Reader<'a> {
    text: &'a [u8],
    at: usize,
}

impl Reader<'_> {
    fn eat(&mut self, wanted: u8) -> bool {
        let found = byte(self.text, self.at) == wanted;
        self.at += usize::from(found);
        found
    }

    fn expect(&mut self, wanted: u8) -> Read<()> {
        if self.eat(wanted) {
            Ok(())
        } else {
            Err(self.at)
        }
    }

    fn digits_ahead(&self) -> usize {
        digits(self.text, self.at) - self.at
    }

    /// A number of `least` to `most` digits, leaving any further ones.
    #[inline(always)]
    fn number(&mut self, least: usize, most: usize) -> Read<i32> {
        let (start, mut value) = (self.at, 0);
        while self.at - start < most
            && let digit @ b'0'..=b'9' = byte(self.text, self.at)
        {
            value = value * 10 + i32::from(digit - b'0');
            self.at += 1;
        }
        if self.at - start >= least {
            Ok(value)
        } else {
            Err(self.at)
        }
    }

    fn seconds(&mut self, least: usize) -> Read<f64> {
        let start = self.at;
        self.number(least, 2)?;
        if self.eat(b'.') {
            self.number(1, 1)?;
            self.at += self.digits_ahead();
        }
        Ok(super::scan::float(&self.text[start..self.at]))
    }

    fn sign(&mut self) -> Option<i32> {
        if self.eat(b'-') {
            Some(-1)
        } else {
            self.eat(b'+').then_some(1)
        }
    }

    fn compact(&mut self) -> Read<Option<Date>> {
        let day = Date::new(self.number(4, 4)?, self.number(2, 2)?, self.number(2, 2)?);
        self.expect(b'T')?;
        let (hours, minutes) = (self.number(2, 2)?, self.number(2, 2)?);
        if self.eat(b'Z') {
            return Ok(at_time(day, hours, minutes, 0.0));
        }
        let date = at_time(day, hours, minutes, self.seconds(2)?);
        match self.sign() {
            Some(sign) => Ok(in_zone(date, sign, self.number(2, 2)?, self.number(2, 2)?)),
            None => {
                self.eat(b'Z');
                Ok(date)
            }
        }
    }

    fn separated(&mut self) -> Read<Option<Date>> {
        let width = self.digits_ahead();
        let first = self.number(1, 4)?;
        let separator = if byte(self.text, self.at) == b'/' {
            b'/'
        } else {
            b'-'
        };
        self.expect(separator)?;
        let iso = width == 4 && separator == b'-';
        let (day, slash_allowed) = if iso && self.eat(b'W') {
            let week = self.number(2, 2)?;
            (
                Date::from_week(
                    first,
                    week,
                    if self.eat(b'-') {
                        self.number(1, 1)?
                    } else {
                        1
                    },
                ),
                false,
            )
        } else if iso && self.digits_ahead() == 3 {
            (Date::from_ordinal(first, self.number(3, 3)?), false)
        } else {
            let month = self.month()?;
            self.expect(separator)?;
            (
                if width > 2 {
                    Date::new(first, month, self.number(1, 2)?)
                } else {
                    Date::new(self.last_year()?, month, first)
                },
                true,
            )
        };
        if self.eat(b'T') || (slash_allowed && self.eat(b'/')) {
            self.time(day)
        } else {
            Ok(day)
        }
    }

    /// The month's number, or 0 for letters that name none.
    fn month(&mut self) -> Read<i32> {
        let start = self.at;
        self.at = run_of(self.text, start, |byte| byte.is_ascii_alphabetic());
        let name = &self.text[start..self.at];
        if name.is_empty() {
            return self.number(1, 2);
        }
        // The first three letters tell the months apart, and are compared with no branch.
        let Some(short) = name
            .first_chunk::<3>()
            .map(|short| short.map(|letter| letter | 0x20))
        else {
            return Ok(0);
        };
        let number = (0..12).fold(0, |found, month| {
            if SHORT_MONTHS[month] == short {
                month
            } else {
                found
            }
        });
        let fits = MONTHS[number]
            .as_bytes()
            .get(..name.len())
            .is_some_and(|start| start.eq_ignore_ascii_case(name));
        Ok(if fits { number as i32 + 1 } else { 0 })
    }

    fn last_year(&mut self) -> Read<i32> {
        let negative = self.eat(b'-');
        let short = self.digits_ahead() <= 2;
        Ok(match self.number(1, 4)? {
            year @ 1.. if negative => -year,
            year @ ..50 if short => 2000 + year,
            year if short => 1900 + year,
            year => year,
        })
    }

    fn time(&mut self, day: Option<Date>) -> Read<Option<Date>> {
        let hours = self.number(1, 2)?;
        self.expect(b':')?;
        let minutes = self.number(1, 2)?;
        let date = at_time(
            day,
            hours,
            minutes,
            if self.eat(b':') {
                self.seconds(1)?
            } else {
                0.0
            },
        );
        let Some(sign) = self.sign() else {
            self.eat(b'Z');
            return Ok(date);
        };
        let joined = self.digits_ahead() == 4;
        let hours = self.number(1, 2)?;
        Ok(in_zone(
            date,
            sign,
            hours,
            if joined || self.eat(b':') {
                self.number(2, 2)?
            } else {
                0
            },
        ))
    }
}

fn at_time(day: Option<Date>, hours: i32, minutes: i32, seconds: f64) -> Option<Date> {
    day.filter(|_| hours < 24 && minutes < 60 && seconds < 60.0)?
        .with_time(f64::from(hours * 3600 + minutes * 60) + seconds)
}

fn in_zone(date: Option<Date>, sign: i32, hours: i32, minutes: i32) -> Option<Date> {
    date.filter(|_| minutes < 60)?
        .with_zone(sign * (hours * 60 + minutes))
}
