//! The lexer: literals survive `mold` and `load`, and `scan` agrees with `load` on any text.

use rulemill::lexer;
use rulemill_values::lexer::{Extent, Instructions, SourceMap};
use rulemill_values::{Heap, Series, Style, Value};
use spec_conformance::{Mode, Script};

use crate::Dice;

const PIECES: &[&str] = &[
    " ", "a", "1", "0", "12", "[", "]", "(", ")", "{", "}", "\"", "^", "#", "%", "$", "/", ":",
    "'", "<", ">", "@", ".", ",", "-", "+", "x", "e", "h", "F", "T", "Z", ";", "\n", "é", "\u{A0}",
    "\\", "=", "2000", "Jan", "none", "#{", "#[", "#(", "^(", "%{", "}%", "1.#INF", "USD", "\0",
];
const LETTERS: &[&str] = &[
    "a",
    "Z",
    " ",
    "^^",
    "^\"",
    "^{",
    "^}",
    "^/",
    "^-",
    "^(1E)",
    "^(00)",
    "é",
    "^(1F980)",
    "%",
    ";",
    ":",
    "(",
    "^(85)",
    "long stretch of text, ",
];
const NAMES: &[&str] = &[
    "a", "b-c", "x?", "é", "--test--", "r~", "A1", "*", "a.b", "a'", "-", "+a",
];
const EVERYDAY: &[&str] = &[
    "7",
    "12345678",
    "123456789",
    "-0",
    "-12",
    "1.5",
    "1.",
    "123.4567",
    "1234.5678",
    "-0.0",
    "-1.25",
    "50%",
    "-0%",
    "3x4",
    "-3x4",
    "1.2.3",
    "1.2.256",
    "1:02",
    "1:02:03",
    "0:1:2.5",
    "1-Jan-2001",
    "31/2/01",
    "a/b",
    "a/b/1:",
    "a/b-c/x?/:d",
    "a:",
    "a-very-long-name",
    "a-very-long-name:",
    "<",
    "<=",
    "%",
    "%a/b.c",
    "#\" \"",
    "#\"[\"",
    "#(none)",
    "#[true]",
    "{a {b}\n^} é}",
    "\"a;b [\"",
    "\"\"",
    "(1, 2)",
    "( 1 ,2)",
    "(1)",
    "#{}",
    "2#{00000001}",
    "a;b\n",
    "a\"b c\"",
];

fn digits(dice: &mut Dice<'_>, most: usize) -> String {
    (0..1 + dice.below(most))
        .map(|_| char::from(b'0' + dice.below(10) as u8))
        .collect()
}

/// The text of a literal, and whether its molded form may be rounded.
fn literal(dice: &mut Dice<'_>, depth: usize) -> (String, bool) {
    let (sign, name, mut rounds) = (dice.pick(&["", "-", "+"]), dice.pick(NAMES), false);
    let mut inner = |dice: &mut Dice<'_>| {
        let (text, rounded) = literal(dice, depth + 1);
        rounds |= rounded;
        text
    };
    let (kind, time) = (
        dice.below(if depth > 2 { 19 } else { 22 }),
        format!("{}:{}:{}", dice.below(24), dice.below(60), dice.below(60)),
    );
    let text = match kind {
        0 => format!("{sign}{}", digits(dice, 12)),
        1 => format!(
            "{sign}{}.{}{}",
            digits(dice, 18),
            digits(dice, 18),
            dice.pick(&["", "e5", "E-300", "e400"])
        ),
        2 => format!("{sign}{}.{}%", digits(dice, 9), digits(dice, 9)),
        3 => format!(
            "{sign}{}${}.{}",
            dice.pick(&["", "eur"]),
            digits(dice, 16),
            digits(dice, 5)
        ),
        4 => format!("{sign}{time}.{}", digits(dice, 9)),
        5 => {
            format!(
                "({sign}{}.{}, {}{})",
                digits(dice, 9),
                digits(dice, 4),
                digits(dice, 3),
                dice.pick(&["", ", 1e9"])
            )
        }
        6 => format!(
            "{}-{}-{}{}",
            1 + dice.below(28),
            dice.pick(&["Feb", "12", "march"]),
            digits(dice, 4),
            ["".into(), format!("/{time}"), format!("T{time}-5:30")][dice.below(3)]
        ),
        7 => format!("{sign}{}x{}", digits(dice, 9), digits(dice, 9)),
        8 => (0..3 + dice.below(10))
            .map(|_| dice.below(256).to_string())
            .collect::<Vec<_>>()
            .join("."),
        9 => format!("\"{}\"", dice.text(8, LETTERS)),
        10 => format!("#\"{}\"", dice.pick(&LETTERS[..LETTERS.len() - 1])),
        11 => format!("%\"{}\"", dice.text(4, LETTERS)),
        12 => format!(
            "#{{{}}}",
            dice.several(40, "", |dice| format!("{:02x}", dice.below(256)))
        ),
        13 => format!("{}{name}", dice.pick(&["", ":", "'", "/", "#"])),
        14 => dice
            .pick(&[&format!("{name}:"), &format!("{name}@example.org"), "@a/b"])
            .into(),
        15 => format!(
            "http://{}",
            dice.text(5, &["a", "/", "%20", "é", "?b=1", "%22"])
        ),
        16 => format!("<a{}>", dice.text(3, &[" b", "=\"c>\"", "/", "é"])),
        17 => format!(
            "{}{name}/{}",
            dice.pick(&["", ":", "'"]),
            dice.pick(&["b", "1", ":c", "(d 1)", "\"e\"", "2x3", "b/'c"])
        ),
        18 => format!("%{{{}}}%", dice.text(5, &["a", "^", "{", "\"", "\n"])),
        19 => format!("[{}]", dice.several(4, " ", &mut inner)),
        20 => format!("(a {})", dice.several(4, "\n", &mut inner)),
        _ => format!("#[{name} {}]", inner(dice)),
    };
    (text, rounds || (2..=5).contains(&kind))
}

/// Checks one case.
pub fn check(data: &[u8]) {
    let dice = &mut Dice::new(data);
    match dice.below(6) {
        0 | 1 => check_literal(dice),
        4 => check_text(&literals(dice)),
        5 => check_long_text(dice),
        2 => check_text(&dice.text(12, PIECES)),
        _ => check_text(&String::from_utf8_lossy(
            dice.0.bytes(dice.0.len()).unwrap_or_default(),
        )),
    }
}

fn literals(dice: &mut Dice<'_>) -> String {
    const GAPS: &[&str] = &[
        " ",
        "\n",
        "\n\t",
        " ",
        "",
        " ; c\n",
        " ; é\t\"\n",
        "\n\u{A0}",
        "                 \n",
    ];
    dice.several(12, "", |dice| {
        let text = if dice.below(3) == 0 {
            dice.pick(EVERYDAY).into()
        } else {
            literal(dice, 0).0
        };
        text + dice.pick(GAPS)
    })
}

/// Puts some text where the fast path's batches, stretches and buffers end, and perhaps a byte that is no UTF-8.
fn check_long_text(dice: &mut Dice<'_>) {
    let (filler, count) = dice.pick(&[
        ("1 ", 255),
        ("a\n", 510),
        ("[] ", 127),
        ("   ", 1365),
        ("words ", 682),
        ("x", 1024),
    ]);
    let (opener, closer) = dice.pick(&[
        ("", ""),
        ("[", "]"),
        ("(", ")"),
        ("#[", "]"),
        ("{", "}"),
        ("[#[a [", "]]]"),
    ]);
    let (filler, max_depth) = (
        filler.repeat(count - dice.below(24)),
        dice.pick(&[None, None, None, Some(1), Some(2), Some(4)]),
    );
    let (flaw, copies) = (dice.below(256), dice.pick(&[1, 1, 2, 40]));
    let middle = if dice.below(4) == 0 {
        dice.text(12, PIECES)
    } else {
        literals(dice)
    };
    let mut text = format!(
        "{opener}{filler}{}{closer}",
        format!("{middle} ").repeat(copies)
    )
    .into_bytes();
    if let Some(byte) = text.get_mut(filler.len() + flaw).filter(|_| flaw < 32) {
        *byte = 0xC3;
    }
    text.resize(text.len() + dice.pick(&[0, 80]), b' ');
    check_short_way(&text, max_depth);
}

/// Checks that the loader's fast path, with each set of vector instructions, agrees with the stages.
fn check_short_way(text: &[u8], max_depth: Option<usize>) {
    let load = |extent: Extent<'_>| {
        let mut heap = Heap::default();
        let loaded = rulemill_values::lexer::load(
            &mut heap,
            text,
            Extent {
                max_depth,
                ..extent
            },
        );
        loaded.map(|loaded| loaded.block.map(|block| exact_text(&heap, block)))
    };
    let staged = load(Extent {
        source_map: Some(&mut SourceMap::default()),
        ..Extent::default()
    });
    for instructions in Instructions::available() {
        let plain = load(Extent {
            instructions,
            ..Extent::default()
        });
        assert_eq!(
            plain,
            staged,
            "{instructions:?} on {:?}",
            String::from_utf8_lossy(text)
        );
    }
}

/// A block's molded text, and then its numbers with no rounding.
fn exact_text(heap: &Heap, block: Series) -> String {
    let values = heap
        .nested_blocks(block)
        .into_iter()
        .flat_map(|inner| heap.elements(inner));
    let numbers: Vec<_> = values
        .filter(|value| matches!(value, Value::Float(_) | Value::Percent(_) | Value::Time(_)))
        .collect();
    format!(
        "{:?} {numbers:?}",
        heap.write_value(block.into(), Style::MOLD)
    )
}

fn check_literal(dice: &mut Dice<'_>) {
    let (text, rounds) = literal(dice, 0);
    let mut script = Script::new(Mode::Default, 1_000_000);
    let (value, word) = (
        script.vm.heap.add_string(&text),
        script.vm.heap.words.intern("text"),
    );
    script.vm.heap.words.set(word.slot, value);
    let test = if rounds {
        "(mold again) == mold values"
    } else {
        "again == values"
    };
    let verdict = script.evaluate(&format!(
        "values: load/all text  again: load mold values  reduce [length? values {test}]"
    ));
    assert_eq!(
        verdict.as_deref(),
        Ok("[1 true]"),
        "{text} molds as {:?}",
        script.evaluate("values")
    );
}

/// Checks that the ways to read a text agree.
pub fn check_text(text: &str) {
    let loaded = lexer::values(text)
        .next()
        .transpose()
        .map(|value| value.map(|value| value.as_value().datatype()));
    let scanned = lexer::scan(text).map(|(datatype, _)| datatype);
    assert_eq!(
        scanned.map_err(|error| error.to_string()),
        loaded.map_err(|error| error.to_string()),
        "{text:?}"
    );
    let errors = lexer::tokens(text)
        .take(4 * text.len() + 2)
        .filter(|token| token.error().is_some())
        .count();
    assert_eq!(errors == 0, lexer::load(text).is_ok(), "{text:?}");
    assert!(
        lexer::tokens(text).nth(4 * text.len() + 1).is_none(),
        "the tokens of {text:?} do not end"
    );
    // Twice, so that words come again, and padded, since the loader's fast path needs text ahead.
    check_short_way(format!("{text} {text}{:128}", "").as_bytes(), None);
    _ = lexer::trace(text, |event| {
        event.kind() != lexer::EventKind::Error && event.span().len() % 7 != 3
    });
}
