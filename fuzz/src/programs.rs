//! Saved programs, mutated and given a valid checksum: each is refused, or runs safely.

use std::sync::LazyLock;

use rulemill::template::{Splitter, Template};
use rulemill::{Engine, Grammar, InputKind, Limits, Machine, Options, Pass, lexer};
use rulemill_compiler::saved;

use crate::Dice;

const GRAMMARS: &[(InputKind, &str)] = &[
    (InputKind::Text, include_str!("../grammars/json.red")),
    (InputKind::Text, include_str!("../grammars/csv.red")),
    (
        InputKind::Text,
        r#"n: 0 main: [collect [any [p: to ["é" | "ab"] change skip "xy" (n: n + 1) :p | set c skip keep c if (n < 2) | break]] n skip]"#,
    ),
    (
        InputKind::Text,
        r#"out: [] main: [collect into out [copy x 2 5 alpha thru ["1" digit] keep pick 3 skip opt x] remove thru "b" insert "c"]"#,
    ),
    (
        InputKind::Text,
        r#"sum: [object [left: sum "," right: value] | value] value: [integer | "[" list any sum "]" | as string! some alpha] main: [join any [as string! 2 skip] | sum]"#,
    ),
    (
        InputKind::Binary,
        "main: [any object [n: u8 data: :n skip opt [rest: i16le]]]",
    ),
    (
        InputKind::Binary,
        "main: [any [set n skip copy x n skip | integer!] #{00}]",
    ),
    (
        InputKind::Block,
        "item: ['a integer! | into [any item] | quote 1.5 | keep string!] main: [collect set y any item]",
    ),
];
const TEMPLATES: &[&str] = &[
    "a b ',' c:integer 'é-' d (a) e, f",
    "1 a 4 b:upper +3 c -2 d =(a) e",
];
const LINES: &[&str] = &[
    "",
    "[1, {\"é\": -2.5e3}, \"ab\", true]",
    "a,\"b\"\"c\"\nabcd12é€ b",
    "a 1 [a 2 [\"s\"]] 1.5",
    "\u{2}ab 12 \0",
];

static SEEDS: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| {
    let options = [Options::new(), Options::new().without(Pass::Registers)];
    let grammars = GRAMMARS.iter().flat_map(|&(kind, source)| {
        options.clone().map(|options| {
            options
                .input(kind)
                .compile(source)
                .expect("it is sound")
                .save()
        })
    });
    grammars
        .chain(
            TEMPLATES
                .iter()
                .map(|source| Template::new(source).expect("it is sound").save()),
        )
        .collect()
});

/// Checks one case.
pub fn check(data: &[u8]) {
    let dice = &mut Dice::new(data);
    let mut bytes = SEEDS[dice.below(SEEDS.len())].clone();
    // A change to the source mostly makes the loader compile afresh, so most changes go to the bytecode.
    let bytecode =
        24 + u32::from_le_bytes(*bytes[16..].first_chunk().expect("it has a header")) as usize;
    for _ in 0..1 + dice.below(4) {
        let first = if dice.below(16) == 1 { 8 } else { bytecode };
        let at = first + dice.below(bytes.len() - first);
        match dice.below(8) {
            0..3 => bytes[at] = dice.below(24) as u8,
            3 | 4 => bytes[at] = bytes[at].wrapping_add(dice.pick(&[1, 255])),
            5 | 6 => bytes[at] = dice.below(256) as u8,
            _ => drop(bytes.splice(at..=at, [0xFF, 0xFF, 0xFF, 0xFF, 0x0F])),
        }
    }
    saved::seal(&mut bytes);
    run(&bytes);
}

/// Loads bytes, and does all that can be done with what they hold.
pub fn run(bytes: &[u8]) {
    run_in(Engine::Interpreter, bytes);
    run_in(Engine::Native, bytes);
}

fn run_in(engine: Engine, bytes: &[u8]) {
    let limits = Limits::default()
        .steps(100_000)
        .memory(16 << 20)
        .depth(1000);
    if let Ok(template) = Template::load(bytes) {
        let mut splitter = Splitter::new(&template);
        splitter.set_limits(limits);
        splitter
            .set_engine(engine)
            .expect("every verified program compiles");
        template.disassemble();
        LINES.iter().for_each(|line| {
            drop(format!(
                "{:?}",
                splitter.split(line).map(|record| (record, record.offset()))
            ))
        });
    }
    let Ok(grammar): Result<Grammar, _> = Options::new().limits(limits).load(bytes) else {
        return;
    };
    let mut machine = Machine::new(&grammar);
    machine.set_limits(limits);
    machine
        .set_engine(engine)
        .expect("every verified program compiles");
    grammar.disassemble();
    for line in LINES
        .iter()
        .flat_map(|line| [line.to_string(), line.repeat(5)])
    {
        let line = line.as_str();
        let input = match grammar.input_kind() {
            InputKind::Text => line.into(),
            InputKind::Binary => line.as_bytes().into(),
            _ => lexer::load(line).unwrap_or_else(|_| "".into()),
        };
        drop(format!(
            "{:?}",
            machine
                .run(&input)
                .map(|outcome| (outcome, outcome.end(), outcome.rest()))
        ));
    }
}
