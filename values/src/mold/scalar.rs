//! The text of values that have no parts in the heap.

use crate::date::MONTHS;
use crate::{Date, Money, Type, Value, lossy_char};

pub(super) fn write(out: &mut String, value: Value, molded: bool) {
    let axes = |axes: &[f32]| {
        format!(
            "({})",
            axes.iter()
                .map(|&axis| rounded(axis.into(), 7))
                .collect::<Vec<_>>()
                .join(", ")
        )
    };
    *out += &match value {
        Value::Unset => if molded { "unset" } else { "" }.into(),
        Value::None => "none".into(),
        Value::Logic(logic) => logic.to_string(),
        Value::Datatype(datatype) if molded => datatype.name().into(),
        Value::Datatype(datatype) => datatype.name().trim_end_matches('!').into(),
        Value::Typeset(types) => {
            format!(
                "make typeset! [{}]",
                types.iter().map(Type::name).collect::<Vec<_>>().join(" ")
            )
        }
        Value::Integer(number) => number.to_string(),
        Value::Long(long) => long.get().to_string(),
        Value::Float(number) => mold_float(number),
        Value::Percent(number) => rounded(number * 100.0, 13) + "%",
        Value::Char(code) if molded => return super::text::write_char(out, code),
        Value::Char(code) => return out.push(lossy_char(code)),
        Value::Pair(x, y) => format!("{x}x{y}"),
        Value::Point2D(x, y) => axes(&[x, y]),
        Value::Point3D(x, y, z) => axes(&[x, y, z]),
        Value::Time(seconds) => time(seconds),
        Value::Date(value) => date(value),
        Value::Tuple(tuple) => tuple
            .parts()
            .iter()
            .map(u8::to_string)
            .collect::<Vec<_>>()
            .join("."),
        Value::Money(value) => money(value),
        other if molded => format!("make {} [...]", other.datatype()),
        other => format!("?{}?", other.datatype().name().trim_end_matches('!')),
    };
}

/// A float in the shortest digits that read back to it.
fn mold_float(number: f64) -> String {
    if number.is_nan() {
        return "1.#NaN".into();
    }
    if number.is_infinite() {
        return if number < 0.0 { "-1.#INF" } else { "1.#INF" }.into();
    }
    let plain = number == 0.0 || (1e-7..1e17).contains(&number.abs());
    let mut text = if plain {
        number.to_string()
    } else {
        format!("{number:e}")
    };
    if !text.contains('.') {
        text.insert_str(text.find('e').unwrap_or(text.len()), ".0");
    }
    text
}

/// A number rounded to so many significant digits, laid out as C's `%g` does.
fn rounded(number: f64, digits: usize) -> String {
    if !number.is_finite() {
        return mold_float(number);
    }
    let scientific = format!("{:.*e}", digits - 1, number + 0.0);
    let (mantissa, exponent) = scientific.split_once('e').unwrap_or((&scientific, "0"));
    let exponent: i32 = exponent.parse().unwrap_or(0);
    if (-4..digits as i32).contains(&exponent) {
        without_trailing_zeros(&format!(
            "{:.*}",
            (digits as i32 - 1 - exponent) as usize,
            number + 0.0
        ))
        .into()
    } else {
        format!("{}e{exponent}", without_trailing_zeros(mantissa))
    }
}

fn without_trailing_zeros(text: &str) -> &str {
    if text.contains('.') {
        text.trim_end_matches('0').trim_end_matches('.')
    } else {
        text
    }
}

fn time(seconds: f64) -> String {
    // Scaling the whole would round the seconds of a huge time.
    let micros = (seconds.abs() as u128)
        .saturating_mul(1_000_000)
        .saturating_add((seconds.abs().fract() * 1e6).round() as u128);
    let (whole, sign) = (
        micros / 1_000_000,
        if seconds < 0.0 && micros > 0 { "-" } else { "" },
    );
    let text = format!(
        "{sign}{}:{:02}:{:02}.{:06}",
        whole / 3600,
        whole / 60 % 60,
        whole % 60,
        micros % 1_000_000
    );
    without_trailing_zeros(&text).into()
}

fn date(date: Date) -> String {
    let ((month, day), year) = (date.month_and_day(), date.year());
    let month = &MONTHS[month as usize - 1][..3];
    let mut text = match year {
        ..0 => format!("{day}/{month}/-{:04}", -year),
        0..100 => format!("{day}-{month}-{year:04}"),
        _ => format!("{day}-{month}-{year}"),
    };
    if let Some(seconds) = date.time() {
        // Rounding up to 24:00 would give a date that does not load.
        text += &format!("/{}", time(seconds.min(86_399.999_999)));
        let zone = date.zone();
        if zone != 0 {
            text += &format!(
                "{}{:02}:{:02}",
                if zone < 0 { '-' } else { '+' },
                zone.abs() / 60,
                zone.abs() % 60
            );
        }
    }
    text
}

fn money(money: Money) -> String {
    let cents = money.units().abs() / (Money::SCALE / 100);
    let sign = if money.units() < 0 && cents > 0 {
        "-"
    } else {
        ""
    };
    format!(
        "{sign}{}${}.{:02}",
        money.currency().unwrap_or(""),
        cents / 100,
        cents % 100
    )
}
