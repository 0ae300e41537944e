//! Prescanning the tokens that begin like a number, by a state table.

use super::chars::{self, byte, digits, ends_number};
use super::prescan::{Prescan, token, token_if};
use super::{Form, SyntaxError, date, quoted, word};
use crate::Type;

/// What has been read of a number, after its sign. `Grouped` states have seen a `'`.
#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Stop,
    Start,
    Digits,
    Quote,
    Grouped,
    LeadingDot,
    Dot,
    GroupedDot,
    Fraction,
    /// A fraction that cannot become a tuple.
    PlainFraction,
    FractionQuote,
    GroupedFraction,
    Exponent,
    ExponentSign,
    ExponentDigits,
    LastQuote,
    Percent,
    TupleDot,
    Tuple,
    PairX,
    PairSign,
    Pair,
    HourColon,
    Minutes,
    MinuteColon,
    Seconds,
    SecondsDot,
    SecondsFraction,
}

const DIGIT: &[u8] = b"0123456789";

/// From each listed state, these characters lead to that state.
const TRANSITIONS: &[(&[State], &[u8], State)] = {
    use State::*;
    &[
        (&[Start, Digits], DIGIT, Digits),
        (&[Digits, Grouped], b"'", Quote),
        (&[Quote, Grouped], DIGIT, Grouped),
        (&[Start], b".", LeadingDot),
        (&[Digits], b".", Dot),
        (&[Grouped], b".", GroupedDot),
        (&[Dot, Fraction], DIGIT, Fraction),
        (
            &[LeadingDot, GroupedDot, PlainFraction],
            DIGIT,
            PlainFraction,
        ),
        (
            &[Fraction, PlainFraction, GroupedFraction],
            b"'",
            FractionQuote,
        ),
        (&[FractionQuote, GroupedFraction], DIGIT, GroupedFraction),
        (&[Digits, Grouped, Fraction, PlainFraction], b"eE", Exponent),
        (&[Exponent], b"+-", ExponentSign),
        (
            &[Exponent, ExponentSign, ExponentDigits],
            DIGIT,
            ExponentDigits,
        ),
        (&[Dot, GroupedDot, ExponentDigits], b"'", LastQuote),
        (
            &[
                Digits,
                Grouped,
                Dot,
                GroupedDot,
                Fraction,
                PlainFraction,
                GroupedFraction,
            ],
            b"%",
            Percent,
        ),
        (&[Fraction, Tuple], b".", TupleDot),
        (&[TupleDot, Tuple], DIGIT, Tuple),
        (&[Digits], b"xX", PairX),
        (&[PairX], b"+-", PairSign),
        (&[PairX, PairSign, Pair], DIGIT, Pair),
        (&[Digits], b":", HourColon),
        (&[HourColon, Minutes], DIGIT, Minutes),
        (&[Minutes], b":", MinuteColon),
        (&[MinuteColon, Seconds], DIGIT, Seconds),
        (&[Minutes, Seconds], b".", SecondsDot),
        (&[SecondsDot, SecondsFraction], DIGIT, SecondsFraction),
    ]
};

static NEXT: [[State; 256]; State::SecondsFraction as usize + 1] = {
    let mut table = [[State::Stop; 256]; State::SecondsFraction as usize + 1];
    let mut row = 0;
    while row < TRANSITIONS.len() {
        let (states, bytes, next) = TRANSITIONS[row];
        let mut pair = 0;
        while pair < states.len() * bytes.len() {
            table[states[pair / bytes.len()] as usize][bytes[pair % bytes.len()] as usize] = next;
            pair += 1;
        }
        row += 1;
    }
    table
};

impl State {
    /// What the token is so far, and whether it may end here.
    fn form(self) -> (Form, bool) {
        use State::*;
        match self {
            Stop | Start => (Form::Integer, false),
            Digits | Quote | Grouped => (Form::Integer, true),
            LeadingDot | Exponent | ExponentSign => (Form::Float, false),
            Dot | GroupedDot | Fraction | PlainFraction | FractionQuote => (Form::Float, true),
            GroupedFraction | ExponentDigits | LastQuote => (Form::Float, true),
            Percent => (Form::Percent, true),
            TupleDot | Tuple => (Form::Tuple, self == Tuple),
            PairX | PairSign | Pair => (Form::Pair, self == Pair),
            HourColon | MinuteColon | SecondsDot => (Form::Time, false),
            Minutes | Seconds | SecondsFraction => (Form::Time, true),
        }
    }
}

fn after_sign(text: &[u8], at: usize) -> usize {
    at + usize::from(matches!(byte(text, at), b'+' | b'-'))
}

/// Runs the table from `at`, and reads `1.#INF` and `1.#NaN` as floats.
#[inline]
fn read(text: &[u8], at: usize) -> (State, usize) {
    let first = after_sign(text, at);
    let (mut state, mut end) = (State::Start, first);
    loop {
        match NEXT[state as usize][usize::from(byte(text, end))] {
            State::Stop => break,
            next => (state, end) = (next, end + 1),
        }
    }
    let is_named = |name: &[u8]| {
        text.get(first..first + 6)
            .is_some_and(|found| found.eq_ignore_ascii_case(name))
    };
    if state == State::Dot && (is_named(b"1.#INF") || is_named(b"1.#NaN")) {
        return (State::LastQuote, first + 6);
    }
    (state, end)
}

pub(super) fn starts_here(text: &[u8], at: usize) -> bool {
    let first = after_sign(text, at);
    byte(text, first + usize::from(byte(text, first) == b'.')).is_ascii_digit()
}

pub(super) fn sign_led(text: &[u8], at: usize) -> Prescan {
    if starts_here(text, at) {
        number(text, at)
    } else {
        word::operator_or_name(text, at)
    }
}

pub(super) fn digit_led(text: &[u8], at: usize) -> Prescan {
    number(text, at).or_else(|error| {
        let end = digits(text, at);
        match (&text[at..end], byte(text, end)) {
            (b"2" | b"16" | b"64", b'#') if byte(text, end + 1) == b'{' => {
                quoted::binary(text, at, end + 1)
            }
            (_, b'@') => word::address(text, at, end + 1, Form::Email),
            (_, b'-' | b'/' | b'T') => match date::read(text, at) {
                Ok((_, end)) => token_if(ends_number(text, end), Form::Date, at, end),
                Err(end) => Err(SyntaxError::malformed(Type::Date, at, end)),
            },
            _ => hex(text, at).unwrap_or(Err(error)),
        }
    })
}

#[inline]
fn number(text: &[u8], at: usize) -> Prescan {
    let (state, end) = read(text, at);
    let (form, complete) = state.form();
    if state == State::ExponentDigits
        && byte(text, end) == b'%'
        && has_molded_exponent(&text[at..end])
    {
        return token(Form::Percent, at, end + 1);
    }
    let signed_tuple = form == Form::Tuple && !text[at].is_ascii_digit();
    token_if(
        complete && !signed_tuple && (form == Form::Percent || ends_number(text, end)),
        form,
        at,
        end,
    )
}

/// Whether a number's exponent is one that `mold` gives a percent. No other may stand in one, but these must load back.
#[cold]
fn has_molded_exponent(number: &[u8]) -> bool {
    let exponent = str::from_utf8(number)
        .ok()
        .and_then(|number| number.split_once('e')?.1.parse::<i32>().ok());
    exponent.is_some_and(|exponent| !(-4..13).contains(&exponent))
}

/// A hexadecimal integer, if the text has that shape.
pub(super) fn hex(text: &[u8], at: usize) -> Option<Prescan> {
    let end = chars::run_of(text, at, |byte| matches!(byte, b'0'..=b'9' | b'A'..=b'F'));
    let shaped = end >= at + 2 && byte(text, end) == b'h' && chars::is_delimiter(text, end + 1);
    shaped.then(|| token_if(end <= at + 8, Form::Hex, at, end + 1))
}

/// Whether a `$` after this name starts an amount: the name is a sign, three letters, or both.
pub(super) fn is_currency_prefix(name: &[u8]) -> bool {
    let code = &name[after_sign(name, 0)..];
    code.is_empty() || (code.len() == 3 && code.iter().all(u8::is_ascii_alphabetic))
}

pub(super) fn money(text: &[u8], at: usize) -> Prescan {
    let first = chars::run_of(text, at, |byte| byte != b'$') + 1;
    let mut end = digits(text, first);
    while end > first && byte(text, end) == b'\'' && byte(text, end + 1).is_ascii_digit() {
        end = digits(text, end + 1);
    }
    if end > first && byte(text, end) == b'.' {
        end = digits(text, end + 1);
    }
    token_if(
        text[end - 1].is_ascii_digit() && ends_number(text, end),
        Form::Money,
        at,
        end,
    )
}

/// The end of the point whose `(` is at `at`, if it is one.
pub(super) fn point_end(text: &[u8], mut at: usize) -> Option<usize> {
    let spaces = |at| chars::run_of(text, at, |byte| matches!(byte, b' ' | b'\t'));
    for axes in 1..=3 {
        let (state, end) = read(text, spaces(at + 1));
        (state == State::Digits || state.form() == (Form::Float, true)).then_some(())?;
        at = spaces(end);
        match byte(text, at) {
            b',' => {}
            b')' if axes > 1 => return Some(at + 1),
            _ => return None,
        }
    }
    None
}

/// An integer, a plain float or a pair in a path, where `:` ends the step and starts no time.
pub(super) fn path_step(text: &[u8], at: usize) -> Prescan {
    let end = chars::run(text, at, chars::LETTER);
    match read(&text[..end], at) {
        (
            state @ (State::Digits | State::Grouped | State::Quote | State::Fraction | State::Pair),
            stop,
        ) if stop == end => token(state.form().0, at, end),
        (state, stop) => Err(SyntaxError::malformed(state.form().0.guess(), at, stop)),
    }
}
