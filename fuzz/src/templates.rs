//! Templates: optimized, unoptimized, traced and saved runs agree, and Forth's agree with its cursor.

use rulemill::forth::Cursor;
use rulemill::template::{Case, Notation, Options, Splitter, Template};
use rulemill::{Engine, Pass};

use crate::Dice;

const LETTERS: &[&str] = &[
    "a",
    "B",
    " ",
    " ",
    "\t",
    ",",
    "é",
    "3",
    "12",
    "-",
    "ab",
    "€",
    "the quick brown fox jumps over it",
];
const REXX: &[&str] = &[
    "a",
    "b",
    "c",
    ".",
    "' '",
    "','",
    "'ab'",
    "'é'",
    "''",
    "1",
    "3",
    "=7",
    "+2",
    "+0",
    "-1",
    "-9",
    ">2",
    "<2",
    "(a)",
    "+(b)",
    "=(n)",
    ",",
    "a:trim",
    "b:integer",
    "c:upper",
    "a:double",
    "'2C'x",
    "40",
    "/* c */",
    "(",
    "'",
    ":",
    "+",
    "1e1",
    "999999999",
];
const LISP: &[&str] = &[
    "a",
    "b",
    "_",
    "\",\"",
    "\"ab\"",
    "($ a)",
    "(+ 2)",
    "(- 1)",
    "(> b)",
    ":+3",
    "4",
    "-3",
    "(trim a)",
    "(integer b)",
    "(",
    ")",
    "\"",
    "; c\n",
    "(= \"2\")",
];

fn outcome(template: &Template, line: &str, traced: bool, engine: Engine) -> String {
    let mut splitter = Splitter::new(template);
    splitter
        .set_engine(engine)
        .expect("this machine can run native code");
    // What one line leaves behind must not show in the next.
    _ = splitter.split("first 1 line, with, several fields in it, and more than forty characters");
    let record = if traced {
        splitter.trace(line, |event| !event.to_string().is_empty())
    } else {
        splitter.split(line)
    };
    let describe = |record: rulemill::template::Record<'_>| {
        let matched: Vec<_> = template
            .names()
            .map(|name| record.is_matched(name))
            .collect();
        format!(
            "{record:?} {matched:?} {} {}",
            record.is_complete(),
            record.offset()
        )
    };
    record.map_or_else(|error| error.message().into(), describe)
}

/// Checks one case.
pub fn check(data: &[u8]) {
    let dice = &mut Dice::new(data);
    let (notation, line) = (
        dice.pick(&[
            Notation::Rexx,
            Notation::Rexx,
            Notation::Lisp,
            Notation::Forth,
        ]),
        dice.text(16, LETTERS),
    );
    let mut options = Options::new()
        .notation(notation)
        .caseless(dice.below(4) == 1)
        .set("n", "2");
    if dice.below(8) == 1 {
        options = options.case(Case::Upper);
    }
    let source = match notation {
        Notation::Forth => return check_forth(dice, &line),
        _ if dice.below(16) == 1 => dice.0.arbitrary().unwrap_or_default(),
        Notation::Lisp => format!("({})", dice.several(8, " ", |dice| dice.pick(LISP).into())),
        _ => dice.several(10, " ", |dice| dice.pick(REXX).into()),
    };
    let template = match options.compile(&source) {
        Ok(template) => template,
        Err(error) => {
            return assert!(
                error
                    .location()
                    .is_some_and(|at| source.get(at.span()).is_some()),
                "{source:?}: {error}"
            );
        }
    };
    let plain = Pass::ALL
        .iter()
        .fold(options, |options, &(pass, _)| options.without(pass))
        .compile(&source)
        .expect("it compiled before");
    let (saved, expected) = (
        Template::load(&template.save()).expect("it was just saved"),
        outcome(&plain, &line, false, Engine::Interpreter),
    );
    for (other, traced) in [(&template, false), (&template, true), (&saved, false)] {
        assert_eq!(
            outcome(other, &line, traced, Engine::Interpreter),
            expected,
            "{source:?} on {line:?}"
        );
    }
    // The longer line reaches the vector code.
    for line in [line.repeat(5), line] {
        let [interpreted, native] = [Engine::Interpreter, Engine::Native]
            .map(|engine| outcome(&template, &line, false, engine));
        assert_eq!(native, interpreted, "{source:?} on {line:?}");
    }
}

fn check_forth(dice: &mut Dice<'_>, line: &str) {
    let (mut cursor, mut fields) = (Cursor::new(line), Vec::new());
    let source = dice.several(6, " ", |dice| {
        let (delimiter, word) = (
            dice.pick(&[' ', ',', 'é', 'a']),
            dice.pick(&["PARSE", "WORD"]),
        );
        fields.push(
            if word == "WORD" {
                cursor.word(delimiter)
            } else {
                cursor.parse(delimiter)
            }
            .to_string(),
        );
        format!("{} {word}", u32::from(delimiter))
    });
    let mut splitter = Splitter::new(
        &Options::new()
            .notation(Notation::Forth)
            .compile(&source)
            .expect("it is sound"),
    );
    let record = splitter.split(line).expect("nothing in it can fail");
    let found: Vec<_> = record
        .fields()
        .map(|(_, value)| value.to_string())
        .collect();
    assert_eq!(
        (found, record.offset()),
        (fields, cursor.offset()),
        "{source:?} on {line:?}"
    );
}
