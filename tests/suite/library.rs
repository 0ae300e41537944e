//! The predefined rules, beside other parsers of the same things. Their own tests stand in their files.

use std::net::{Ipv4Addr, Ipv6Addr};

use fastrand::Rng;
use rulemill::{Grammar, Machine, Options, Value, View};

use crate::{machine, rules};

/// Texts made of the pieces, and of `valid` texts with a piece put in or a character taken out.
fn texts(
    seed: u64,
    pieces: &'static [&str],
    valid: fn(&mut Rng) -> String,
) -> impl Iterator<Item = String> {
    let mut rng = Rng::with_seed(seed);
    (0..30_000).map(move |_| {
        let mut text = valid(&mut rng);
        let at = text.floor_char_boundary(rng.usize(..=text.len()));
        match rng.u8(..4) {
            0 => {
                text = (0..rng.usize(..16))
                    .map(|_| pieces[rng.usize(..pieces.len())])
                    .collect()
            }
            1 => text.insert_str(at, pieces[rng.usize(..pieces.len())]),
            2 if at < text.len() => _ = text.remove(at),
            _ => {}
        }
        text
    })
}

#[test]
fn addresses_agree_with_the_standard_library() {
    const PIECES: &[&str] = &[
        "0", "1", "25", "255", "256", "fF", "abcd", ".", ":", ":", "::", "1.2.3.4", "1:2:3:",
    ];
    let address = |rng: &mut Rng| {
        let groups: [u16; 8] =
            std::array::from_fn(|_| rng.u16(..) >> rng.u8(..16) & [0, !0, !0][rng.usize(..3)]);
        match rng.u8(..3) {
            0 => Ipv4Addr::from(rng.u32(..)).to_string(),
            1 => Ipv6Addr::from(groups).to_string(),
            _ => format!(
                "{}:{}",
                Ipv6Addr::from(groups)
                    .to_string()
                    .rsplitn(3, ':')
                    .last()
                    .unwrap(),
                "10.0.0.1"
            ),
        }
    };
    let (mut four, mut six) = (rules("ipv4"), rules("ipv6"));
    for text in texts(1, PIECES, address) {
        assert_eq!(
            four.run(&text).unwrap().is_match(),
            text.parse::<Ipv4Addr>().is_ok(),
            "{text}"
        );
        assert_eq!(
            six.run(&text).unwrap().is_match(),
            text.parse::<Ipv6Addr>().is_ok(),
            "{text}"
        );
    }
}

#[test]
fn floats_agree_with_the_standard_library() {
    let mut float = rules("float");
    for text in texts(
        2,
        &["0", "9", "123456789", ".", "e", "E", "-", "+"],
        |rng| format!("{:e}", f64::from_bits(rng.u64(..))),
    ) {
        // Rust takes a point with no digit beside it, which in a text is more often a full stop.
        let is_between_digits = |at: usize| {
            [at.wrapping_sub(1), at + 1]
                .map(|at| text.as_bytes().get(at).is_some_and(u8::is_ascii_digit))
        };
        let is_plain = text
            .find('.')
            .is_none_or(|at| is_between_digits(at) == [true; 2]);
        let expected = text
            .parse::<f64>()
            .ok()
            .filter(|number| number.is_finite() && is_plain);
        let outcome = float.run(&text).unwrap();
        let found = outcome
            .results()
            .next()
            .filter(|_| outcome.is_match())
            .and_then(Value::as_float);
        assert_eq!(
            found.map(f64::to_bits),
            expected.map(f64::to_bits),
            "{text}"
        );
    }
}

fn json_text(rng: &mut Rng, depth: usize) -> String {
    const SCALARS: &[&str] = &[
        "null",
        "true",
        "-0",
        "1e-7",
        "18446744073709551616",
        r#""a\n\u00e9\ud83c\udf3e字""#,
        r#""""#,
    ];
    let mut several = |part: fn(&mut Rng, String) -> String| -> Vec<_> {
        (0..rng.usize(..4))
            .map(|_| json_text(rng, depth + 1))
            .collect::<Vec<_>>()
            .into_iter()
            .map(|it| part(rng, it))
            .collect()
    };
    match depth {
        0 | 2 => format!("[{}]", several(|_, it| it).join(" ,")),
        1 => format!(
            "{{{}}}",
            several(|rng, it| format!("\"{}\":\t{it}", rng.alphabetic())).join(",")
        ),
        _ if rng.bool() => rng.i64(..).to_string(),
        _ => SCALARS[rng.usize(..SCALARS.len())].into(),
    }
}

fn is_json(value: Value<'_>, json: &serde_json::Value) -> bool {
    use serde_json::Value as Json;
    match (value.view(), json) {
        (View::Block(items), Json::Array(all)) => {
            items.clone().count() == all.len() && items.zip(all).all(|(a, b)| is_json(a, b))
        }
        (View::Map(entries), Json::Object(all)) => entries
            .map(|(key, value)| {
                all.get(&key.to_string())
                    .is_some_and(|it| is_json(value, it))
            })
            .eq(all.iter().map(|_| true)),
        (View::Text(text), Json::String(string)) => text == *string,
        (View::Integer(integer), _) if json.is_i64() => json == integer,
        (View::Logic(logic), _) => json == logic,
        (View::None, _) => json.is_null(),
        _ => json.is_number() && value.as_float() == json.as_f64(),
    }
}

#[test]
fn json_agrees_with_serde_json() {
    const PIECES: &[&str] = &[
        "[", "]", "{", "}", ",", ":", "\"", "\\", "\\u", "d800", "0", "1", "-", ".", "e", " ",
        "\n", "null", "N",
    ];
    let mut json = rules("json");
    for text in texts(3, PIECES, |rng| json_text(rng, 0)) {
        let (outcome, expected) = (json.run(&text).unwrap(), serde_json::from_str(&text).ok());
        assert_eq!(outcome.is_match(), expected.is_some(), "{text}");
        assert!(
            expected.is_none_or(|expected| is_json(outcome.results().next().unwrap(), &expected)),
            "{text}"
        );
    }
}

#[test]
fn a_grammar_s_own_use_of_a_name_wins() {
    for (source, input, words) in [
        (r#"url: ["x"] main: [copy a url]"#, "x", "x"),
        (r#"main: [copy ip alpha ip opt copy mac digit]"#, "aa", "a "),
        (
            r#"main: [opt [copy email "@"] if (not value? 'email) copy a skip]"#,
            "x",
            " x",
        ),
        (
            r#"unless value? 'json [json: "x"] main: [copy a json]"#,
            "x",
            "x",
        ),
        (r#"main: [(uuid: "x") copy a uuid]"#, "x", "x"),
        (
            r#"digit: "x" append hex-digit "g" as: list: none main: [copy a [digit ipv4 json]]"#,
            "x1.2.3.4[1]",
            "x1.2.3.4[1]",
        ),
    ] {
        let mut machine = machine(source);
        let outcome = machine.run(input).unwrap();
        let found: Vec<_> = outcome
            .words()
            .map(|(_, value)| value.as_text().unwrap_or_default())
            .collect();
        assert_eq!(
            (outcome.is_match(), found.join(" ")),
            (true, words.into()),
            "{source}"
        );
    }
    let preset = Options::new()
        .set("hostname", "a_b")
        .compile_rules("hostname")
        .unwrap();
    assert!(Machine::new(&preset).run("a_b").unwrap().is_match());
}

#[test]
fn library_rules_serve_in_definitions_as_fields_and_as_the_start() {
    assert!(
        machine(r#"name: union letter unicode "Nd" main: [some name]"#)
            .run("é٣")
            .unwrap()
            .is_match()
    );
    assert_eq!(
        rules("object [ip: ip]")
            .run("::1")
            .unwrap()
            .results()
            .next()
            .unwrap()
            .get("ip")
            .unwrap(),
        "::1"
    );
    let started = Grammar::new("main: [skip]")
        .unwrap()
        .starting_at("semver")
        .unwrap();
    assert!(Machine::new(&started).run("1.2.3").unwrap().is_match());
    assert!(
        !Grammar::from_rules("csv-row syslog")
            .unwrap()
            .mentions('\r')
    );
    assert!(
        Grammar::new(r#"x: unicode "Klingon""#)
            .unwrap_err()
            .message()
            .contains("Klingon")
    );
}
