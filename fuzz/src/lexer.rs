//! The lexer: literals survive `mold` and `load`, and `scan` agrees with `load` on any text.

use rulemill::lexer;
use spec_conformance::{Mode, Script};

use crate::Dice;

const PIECES: &[&str] = &[
    " ", "a", "1", "0", "12", "[", "]", "(", ")", "{", "}", "\"", "^", "#", "%", "$", "/", ":", "'", "<", ">", "@",
    ".", ",", "-", "+", "x", "e", "h", "F", "T", "Z", ";", "\n", "é", "\u{A0}", "\\", "=", "2000", "Jan", "none", "#{",
    "#[", "#(", "^(", "%{", "}%", "1.#INF", "USD", "\0",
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
const NAMES: &[&str] = &["a", "b-c", "x?", "é", "--test--", "r~", "A1", "*", "a.b", "a'", "-", "+a"];

fn digits(dice: &mut Dice<'_>, most: usize) -> String {
    (0..1 + dice.below(most)).map(|_| char::from(b'0' + dice.below(10) as u8)).collect()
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
        1 => format!("{sign}{}.{}{}", digits(dice, 18), digits(dice, 18), dice.pick(&["", "e5", "E-300", "e400"])),
        2 => format!("{sign}{}.{}%", digits(dice, 9), digits(dice, 9)),
        3 => format!("{sign}{}${}.{}", dice.pick(&["", "eur"]), digits(dice, 16), digits(dice, 5)),
        4 => format!("{sign}{time}.{}", digits(dice, 9)),
        5 => {
            format!("({sign}{}.{}, {}{})", digits(dice, 9), digits(dice, 4), digits(dice, 3), dice.pick(&["", ", 1e9"]))
        }
        6 => format!(
            "{}-{}-{}{}",
            1 + dice.below(28),
            dice.pick(&["Feb", "12", "march"]),
            digits(dice, 4),
            ["".into(), format!("/{time}"), format!("T{time}-5:30")][dice.below(3)]
        ),
        7 => format!("{sign}{}x{}", digits(dice, 9), digits(dice, 9)),
        8 => (0..3 + dice.below(10)).map(|_| dice.below(256).to_string()).collect::<Vec<_>>().join("."),
        9 => format!("\"{}\"", dice.text(8, LETTERS)),
        10 => format!("#\"{}\"", dice.pick(&LETTERS[..LETTERS.len() - 1])),
        11 => format!("%\"{}\"", dice.text(4, LETTERS)),
        12 => format!("#{{{}}}", dice.several(40, "", |dice| format!("{:02x}", dice.below(256)))),
        13 => format!("{}{name}", dice.pick(&["", ":", "'", "/", "#"])),
        14 => dice.pick(&[&format!("{name}:"), &format!("{name}@example.org"), "@a/b"]).into(),
        15 => format!("http://{}", dice.text(5, &["a", "/", "%20", "é", "?b=1", "%22"])),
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
    match dice.below(5) {
        0 | 1 => check_literal(dice),
        4 => check_text(&dice.several(12, "", |dice| {
            literal(dice, 0).0 + dice.pick(&[" ", "\n", "\n\t", " ", "", " ; c\n", "                 \n"])
        })),
        2 => check_text(&dice.text(12, PIECES)),
        _ => check_text(&String::from_utf8_lossy(dice.0.bytes(dice.0.len()).unwrap_or_default())),
    }
}

fn check_literal(dice: &mut Dice<'_>) {
    let (text, rounds) = literal(dice, 0);
    let mut script = Script::new(Mode::Default, 1_000_000);
    let (value, word) = (script.vm.heap.add_string(&text), script.vm.heap.words.intern("text"));
    script.vm.heap.words.set(word.slot, value);
    let test = if rounds { "(mold again) == mold values" } else { "again == values" };
    let verdict =
        script.evaluate(&format!("values: load/all text  again: load mold values  reduce [length? values {test}]"));
    assert_eq!(verdict.as_deref(), Ok("[1 true]"), "{text} molds as {:?}", script.evaluate("values"));
}

/// Checks that the ways to read a text agree.
pub fn check_text(text: &str) {
    let loaded = lexer::values(text).next().transpose().map(|value| value.map(|value| value.as_value().datatype()));
    let scanned = lexer::scan(text).map(|(datatype, _)| datatype);
    assert_eq!(scanned.map_err(|error| error.to_string()), loaded.map_err(|error| error.to_string()), "{text:?}");
    let errors = lexer::tokens(text).take(4 * text.len() + 2).filter(|token| token.error().is_some()).count();
    assert_eq!(errors == 0, lexer::load(text).is_ok(), "{text:?}");
    assert!(lexer::tokens(text).nth(4 * text.len() + 1).is_none(), "the tokens of {text:?} do not end");
    // Twice, so that words come again, and padded, since the loader's short way needs text ahead.
    let long = format!("{text} {text}{:128}", "");
    let [plain, staged] = [lexer::load(&long), lexer::trace(&long, |_| true)]
        .map(|loaded| loaded.map(|block| block.to_string()).map_err(|error| error.to_string()));
    assert_eq!(plain, staged, "{text:?}");
    _ = lexer::trace(text, |event| event.kind() != lexer::EventKind::Error && event.span().len() % 7 != 3);
}
