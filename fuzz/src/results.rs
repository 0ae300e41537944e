//! Rules that yield: every way to run them must agree with the reference matcher.

use rulemill::{InputKind, Limits, Machine, Options, Pass, lexer};
use spec_conformance::{Mode, Script};

use crate::Dice;

const STEPS: u64 = 300_000;
const LETTERS: &[&str] = &[
    "a",
    "b",
    "a",
    ",",
    "1",
    "2",
    "0",
    "-",
    "é",
    "ab",
    "1,",
    "99999999999",
];
const VALUES: &[&str] = &["a", "b", "1", "2", "\"a\"", "[a]", "[]", "[a [b 1]]"];
const TEXT_ATOMS: &[&str] = &[
    "\"a\"", "\"b\"", "\",\"", "\"ab\"", "alpha", "digit", "skip", "skip", "none", "end",
    "integer", "integer", "float",
];
const BLOCK_ATOMS: &[&str] = &[
    "'a",
    "word!",
    "integer!",
    "skip",
    "skip",
    "none",
    "end",
    "any-type!",
];
const KEYWORDS: &[&str] = &[
    "any",
    "some",
    "opt",
    "opt",
    "1 2",
    "not",
    "ahead",
    "to",
    "thru",
    "expect \"x\"",
];
const CONVERSIONS: &[&str] = &[
    "as string!",
    "as string!",
    "as integer!",
    "as 7",
    "as none",
    "as (reduce [it])",
    "as binary!",
];
const NAMED: &[&str] = &["r1", "r2", "main"];

#[derive(Clone, Copy)]
struct Place {
    kind: InputKind,
    depth: usize,
    is_in_record: bool,
}

impl Place {
    fn block(self, dice: &mut Dice<'_>) -> String {
        let inner = Place {
            depth: self.depth + 1,
            ..self
        };
        let sequence = |dice: &mut Dice<'_>| {
            format!(
                "{} {}",
                inner.rule(dice),
                dice.several(2, " ", |dice| inner.rule(dice))
            )
        };
        let alternatives: Vec<_> = (0..=dice.below(3)).map(|_| sequence(dice)).collect();
        format!("[{}]", alternatives.join(" | "))
    }

    fn yielding(self, dice: &mut Dice<'_>) -> String {
        format!(
            "{} {}",
            dice.pick(CONVERSIONS),
            Place {
                depth: self.depth + 1,
                ..self
            }
            .rule(dice)
        )
    }

    fn rule(self, dice: &mut Dice<'_>) -> String {
        let inner = Place {
            depth: self.depth + 1,
            ..self
        };
        match dice.below(if self.depth > 4 { 4 } else { 18 }) {
            0..3 => dice
                .pick(if self.kind == InputKind::Block {
                    BLOCK_ATOMS
                } else {
                    TEXT_ATOMS
                })
                .into(),
            3 | 4 => dice.pick(NAMED).into(),
            5 | 6 => self.block(dice),
            7 | 8 => format!("{} [{}]", dice.pick(KEYWORDS), inner.rule(dice)),
            9 | 10 => self.yielding(dice),
            11 => format!(
                "{} any [{}]",
                dice.pick(&["list", "join"]),
                self.yielding(dice)
            ),
            12 => format!(
                "as map! any [{} {}]",
                self.yielding(dice),
                self.yielding(dice)
            ),
            13 => format!("recover [{}] [{}]", inner.rule(dice), inner.rule(dice)),
            14 if self.kind == InputKind::Block => format!("into {}", self.block(dice)),
            14 if self.is_in_record => dice
                .pick(&[
                    "[f: integer :f skip]",
                    "[g: skip opt [:g]]",
                    "[f: opt integer if (f)]",
                ])
                .into(),
            _ if self.is_in_record && dice.below(4) > 0 => {
                format!("{} {}", dice.pick(&["a:", "b:", "c:"]), inner.rule(dice))
            }
            _ => format!(
                "object {}",
                Place {
                    is_in_record: true,
                    ..self
                }
                .block(dice)
            ),
        }
    }

    /// A block that is likely to be left-recursive, or to begin its alternatives alike.
    fn definition(self, dice: &mut Dice<'_>) -> String {
        let (inner, head) = (Place { depth: 3, ..self }, dice.pick(NAMED));
        match dice.below(4) {
            0 => format!(
                "[object [a: {head} {}] | {}]",
                Place {
                    is_in_record: true,
                    ..inner
                }
                .rule(dice),
                inner.rule(dice)
            ),
            1 => format!(
                "[{} {head} {} | {head} {} | {}]",
                dice.pick(CONVERSIONS),
                inner.rule(dice),
                inner.rule(dice),
                inner.rule(dice)
            ),
            _ => self.block(dice),
        }
    }
}

/// Checks one case.
pub fn check(data: &[u8]) {
    let dice = &mut Dice::new(data);
    let kind = dice.pick(&[
        InputKind::Text,
        InputKind::Text,
        InputKind::Binary,
        InputKind::Block,
    ]);
    let text = match kind {
        InputKind::Block => dice.several(6, " ", |dice| dice.pick(VALUES).into()),
        _ => dice.text(8, LETTERS),
    };
    let place = Place {
        kind,
        depth: 1,
        is_in_record: false,
    };
    let [main, first, second] = [(); 3].map(|()| place.definition(dice));
    let charsets = r#"alpha: charset "ab" digit: charset "0129""#;
    let definitions = format!(
        "{charsets} start: [main as binary! to end]\nmain: {main}\nr1: {first}\nr2: {second}"
    );
    compare(&definitions, "start", text.as_bytes(), kind);
}

/// The molded results; `None` at a limit.
fn observe(mode: Mode, code: &str) -> Option<String> {
    match Script::new(mode, STEPS).evaluate(code) {
        Err(error) if matches!(&*error, "limit" | "script/parse-stack") => None,
        result => Some(result.unwrap_or("error".into())),
    }
}

/// Checks that a grammar yields the same for an input every way, with case mattering.
pub fn compare(definitions: &str, start: &str, input: &[u8], kind: InputKind) {
    let (text, hex) = (
        String::from_utf8_lossy(input),
        input
            .iter()
            .map(|byte| format!("{byte:02X}"))
            .collect::<String>(),
    );
    let source = match kind {
        InputKind::Text => format!("to string! #{{{hex}}}"),
        InputKind::Binary => format!("#{{{hex}}}"),
        _ => format!("[{text}]"),
    };
    let code = format!("{definitions}\nparse/yield/case {source} {start}");
    // An optimizer may skip a rule that cannot lead to a match, and with it the error of a value that is made twice.
    let Some(expected) = observe(Mode::Reference, &code).filter(|expected| expected != "error")
    else {
        return;
    };
    for mode in Mode::ALL
        .into_iter()
        .filter(|&mode| mode != Mode::Reference)
    {
        let found = observe(mode, &code);
        assert!(
            found.as_ref().is_none_or(|found| *found == expected),
            "{mode:?} gives\n{found:?}, not\n{expected:?}, for\n{code}"
        );
    }
    let passes = Pass::ALL
        .iter()
        .map(|&(pass, _)| pass)
        .nth(definitions.len() % (2 * Pass::ALL.len()));
    let options = passes.into_iter().fold(
        Options::new().input(kind).case_sensitive(true).rule(start),
        Options::without,
    );
    crate::engines::compare(&options, definitions, input);
    let grammar = options
        .compile(definitions)
        .expect("the definitions are sound");
    grammar.check();
    let mut machine =
        Machine::new(&rulemill::Grammar::load(&grammar.save()).expect("a saved grammar loads"));
    machine.set_limits(Limits::default().steps(20 * STEPS).depth(2000));
    let input = match kind {
        InputKind::Text => text.as_ref().into(),
        InputKind::Binary => input.into(),
        _ => lexer::load(&text).expect("the values are sound"),
    };
    match machine.run(&input) {
        Ok(outcome) => {
            let results: Vec<_> = outcome.results().map(|value| value.mold()).collect();
            let found = if outcome.is_match() {
                format!("[{}]", results.join(" "))
            } else {
                "none".into()
            };
            assert_eq!(
                found, expected,
                "in the library, without {passes:?}, for\n{code}"
            );
            assert_eq!(outcome.explain().is_none(), outcome.is_match());
        }
        Err(error) => assert!(
            matches!(error.kind(), rulemill::ErrorKind::Limit(_)),
            "{error}, for\n{code}"
        ),
    }
}
