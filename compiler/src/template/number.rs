//! REXX's numbers.

/// What separates words, and may surround a number.
pub const BLANKS: [char; 2] = [' ', '\t'];

/// Whether the text is negative, and its decimal: `D`, `D.`, `D.D` or `.D`, with an optional exponent.
///
/// Blanks may surround it and follow its sign.
pub fn decimal(text: &str) -> Option<(bool, &str)> {
    let text = text.trim_matches(BLANKS);
    let number = text
        .strip_prefix(['+', '-'])
        .unwrap_or(text)
        .trim_start_matches(BLANKS);
    let (mantissa, exponent) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let exponent = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
    let digits = [whole, fraction, exponent]
        .iter()
        .all(|part| part.bytes().all(|byte| byte.is_ascii_digit()));
    (digits && whole.len() + fraction.len() > 0 && !exponent.is_empty())
        .then_some((text.starts_with('-'), number))
}

/// The value of a position: exactly a whole number from 0 to 999,999,999.
pub fn position_value(text: &str) -> Option<u32> {
    let (negative, number) = decimal(text)?;
    let (mantissa, exponent) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = || whole.bytes().chain(fraction.bytes());
    let (count, zeros) = (
        whole.len() + fraction.len(),
        digits().rev().take_while(|&digit| digit == b'0').count(),
    );
    if zeros == count {
        return Some(0);
    }
    let scale = exponent
        .parse::<i64>()
        .ok()?
        .checked_add(zeros as i64 - fraction.len() as i64)?;
    let significant = digits()
        .take(count - zeros)
        .try_fold(0u32, |value, digit| {
            value.checked_mul(10)?.checked_add((digit - b'0').into())
        })?;
    significant
        .checked_mul(10u32.checked_pow(scale.try_into().ok()?)?)
        .filter(|&value| value <= 999_999_999 && !negative)
}
