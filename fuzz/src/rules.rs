//! Rules and inputs: every way to run them must agree with the reference matcher.

use rulemill::{InputKind, Limits, Machine, Options, Pass, lexer};
use spec_conformance::{Mode, Script};

use crate::Dice;

const STEPS: u64 = 300_000;
const WORDS: &str = "x y p n r out";
const LETTERS: &[&str] = &[
    "a",
    "b",
    "a",
    "b",
    "A",
    ",",
    " ",
    "1",
    "2",
    "é",
    "ſ",
    "s",
    "€",
    "ab",
    "aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa",
    "aaaaasaaaaa",
];
const COUNTS: &[&str] = &[
    "\0",
    "\0",
    "\u{1}",
    "\u{2}",
    "1",
    "2,",
    "0",
    "1a,",
    "a",
    "é",
    "11,",
    "1234567890",
];
const VALUES: &[&str] = &[
    "a",
    "b",
    "A",
    "1",
    "2",
    "1.0",
    "\"a\"",
    "[a]",
    "[]",
    "[a [b 1]]",
    "(b)",
    "a:",
    "'a",
    "#\"a\"",
    "a/b",
];
const TEXT_ATOMS: &[&str] = &[
    "\"a\"",
    "\"b\"",
    "#\"a\"",
    "\"ab\"",
    "\"aa\"",
    "\"A\"",
    "\",\"",
    "\"é\"",
    "\"S\"",
    "\"as\"",
    "\"€a\"",
    "\"\"",
    "\"aaaaasaaaa\"",
    "cs",
    "ncs",
    "wide",
    "digit",
];
const BLOCK_ATOMS: &[&str] = &[
    "'a",
    "'b",
    "word!",
    "integer!",
    "block!",
    "number!",
    "\"a\"",
    "quote 1",
    "quote [a]",
    "1.0",
    "any-type!",
    "'a/b",
    "cs",
];
const ATOMS: &[&str] = &["skip", "end", "none", "fail", "r1", "r2"];
const EFFECTS: &[&str] = &[
    "p:",
    ":p",
    "break",
    "reject",
    "r",
    "x",
    "(n: n + 1)",
    "(n: 0)",
    "[copy x 1 2 skip (n: to-integer x)]",
    "[copy x skip (x: (to integer! x) and 3) x skip]",
    "[set y skip (n: 1 + to-integer y n: n >> 5)]",
    "(n: r)",
    "(if series? x [reverse x])",
    "[keep copy x 2 skip (reverse x)]",
    "(x: 1 << n)",
    "(n: x + 1)",
    "(p: 1)",
    "if (n < 2)",
    "(r: [skip])",
    "(r: 2)",
    "(r: \"a\")",
    "(prin n)",
    "(r2: [skip skip])",
    "(append cs #\"b\")",
    "keep (n)",
    "[copy x skip keep (to-integer x)]",
    "insert \"b\"",
    "insert (n)",
    "remove p",
    "(y: index? p)",
    "(remove p)",
    "unknown",
    "insert :p \"b\"",
    "[copy x y: r1]",
    "[keep y: skip]",
    "(push x)",
    "(y: pop)",
    "(n: twice n)",
    "(bump)",
    "(bump: does [n: n - 1])",
    "(twice: 3)",
    "(o/count: o/count + 1 n: o/count)",
    "(o/note x)",
    "(append/only out reduce [n pop])",
    "(y: out/1)",
    "(out/1: n)",
    "(y: rejoin [x n])",
    "(y: compose [a (n)])",
    "(switch/default n [0 [n: 2] 1 2 [prin x]] [n: 0])",
    "(foreach v [1 2] [n: n + v if n > 3 [break]])",
    "(n: either all [x n > 1] [0] [n + 1])",
    "(y: attempt [n / n])",
    "(y: copy/part p 1)",
    "[p: skip y: (x: copy/part p y)]",
    "[copy x 1 3 skip (y: replace/all x \"a\" \"bb\")]",
    "[copy x skip (put m x n y: select m x)]",
    "[copy x skip (push x append x \"!\")]",
    "(parse \"ab\" [copy x skip (n: n + 1) skip])",
    "if (odd? twice n)",
    "keep (twice n)",
];
/// What those actions call.
const HELPERS: &str =
    "push: func [v] [append/only out v]  pop: does [take/last out]  bump: does [n: n + 1]  m: make map! []
    twice: function [v] [if v > 2 [return 1] w: v + v w]  o: context [count: 0 note: func [v] [count: count + 1 y: v]]";
/// Ways to read a length from the input and use it.
const LENGTHS: &[&str] = &[
    "[copy x some digit opt \",\" (n: to-integer to-string x) n skip]",
    "[copy x some digit \",\" (n: load x) n [digit | r1]]",
    "[copy n some digit (n: to integer! to string! n) keep n skip]",
    "[copy n any digit \"a,\" (n: to-integer n) copy x n skip]",
    "[copy x 2 skip (n: to-integer x) n skip]",
    "[copy n skip (n: to-integer n) n skip]",
    "[copy x 2 skip (n: to-integer reverse x) n skip]",
    "[copy x 1 3 skip (n: to-integer reverse x) opt (y: to-integer reverse x)]",
    "[copy n 2 skip (n: to-integer reverse copy n) keep (n)]",
    "[copy x 0 2 skip (n: x/2 * 2 + x/1) n skip]",
    "[set n skip n skip]",
    "[set x cs set y skip (n: (x and 1) + (y >> 5)) n r2]",
    "[copy x some ncs (n: n + length? x)]",
    "if (n: to-integer x)",
    "[(n: 2) n [3 cs | 2 digit | skip]]",
];
/// Loops that edit every match of a target, `T`, with a value, `V`.
const SWEEPS: &[&str] = &[
    "[to T change T V]",
    "[change T V | skip]",
    "[to T remove T]",
    "[remove T | skip]",
    "[thru T insert V]",
    "[change T V | cs]",
];
const PREFIXES: &[&str] = &[
    "any", "some", "opt", "not", "ahead", "to", "thru", "2", "3", "0 3", "1 2", "0", "case on",
    "case off",
];
const ACTING_PREFIXES: &[&str] = &[
    "copy x",
    "set y",
    "keep",
    "keep pick",
    "keep copy x",
    "collect",
    "collect set y",
    "collect into out",
    "remove",
    "n",
    "while",
    "set n",
];

struct Case {
    kind: InputKind,
    cased: bool,
    /// Half the cases have no effects, so that the optimizer has its way with them.
    acts: bool,
    /// Whether it dwells on length prefixes, which rules and inputs picked apart would seldom agree on.
    counts: bool,
}

impl Case {
    fn block(&self, dice: &mut Dice<'_>, depth: usize) -> String {
        let alternatives: Vec<_> = (0..1 + dice.below(3))
            .map(|_| dice.several(4, " ", |dice| self.rule(dice, depth)))
            .collect();
        format!("[{}]", alternatives.join(" | "))
    }

    fn rule(&self, dice: &mut Dice<'_>, depth: usize) -> String {
        match dice.below(if depth > 3 { 5 } else { 14 }) {
            0..2 if self.counts => dice.pick(LENGTHS).into(),
            0..3 => dice
                .pick(if self.kind == InputKind::Block {
                    BLOCK_ATOMS
                } else {
                    TEXT_ATOMS
                })
                .into(),
            4 if self.acts => dice.pick(EFFECTS).into(),
            3 | 4 => dice.pick(ATOMS).into(),
            5..8 => self.block(dice, depth + 1),
            8 | 9 if self.acts => format!(
                "{} {}",
                dice.pick(ACTING_PREFIXES),
                self.rule(dice, depth + 1)
            ),
            10 if self.kind == InputKind::Block => format!("into {}", self.block(dice, depth + 1)),
            11 if self.acts => format!(
                "change {} {}",
                self.block(dice, depth + 1),
                dice.pick(&["\"b\"", "\"\"", "\"éé\"", "(n)", "\"abab\""])
            ),
            12 if self.acts && self.kind != InputKind::Block => {
                let target = format!(
                    "[{} | {}]",
                    dice.pick(TEXT_ATOMS),
                    dice.pick(&["fail", "\"ba\"", "\"aab\""])
                );
                let value = dice.pick(&[
                    "\"\"",
                    "\"b\"",
                    "\"aa\"",
                    "#\"é\"",
                    "\"abababababababababab\"",
                    "x",
                    "p",
                    "n",
                ]);
                let pass = dice.pick(SWEEPS).replace('V', value).replace('T', &target);
                format!("{} {pass}", dice.pick(&["any", "some", "while", "2 9"]))
            }
            _ => format!("{} {}", dice.pick(PREFIXES), self.rule(dice, depth + 1)),
        }
    }
}

/// What a run gave and left behind; `None` if it reached a limit.
fn observe(mode: Mode, definitions: &str, input: &str, call: &str) -> Option<String> {
    let mut script = Script::new(
        mode,
        if mode == Mode::Reference {
            STEPS
        } else {
            20 * STEPS
        },
    );
    script
        .evaluate(&format!(
            "digit: charset {{0123456789}} {definitions} s: {input} log: copy []"
        ))
        .expect("the definitions are sound");
    let result = match script.evaluate(call) {
        Err(error)
            if matches!(
                &*error,
                "limit" | "script/parse-stack" | "internal/stack-overflow"
            ) =>
        {
            return None;
        }
        result => result.unwrap_or("error".into()),
    };
    Some(format!(
        "{result} {} {}",
        script.evaluate(&format!("reduce [s {WORDS}]")).ok()?,
        script.printed()
    ))
}

/// Checks one case.
pub fn check(data: &[u8]) {
    let dice = &mut Dice::new(data);
    let case = Case {
        kind: dice.pick(&[
            InputKind::Text,
            InputKind::Text,
            InputKind::Binary,
            InputKind::Block,
        ]),
        cased: dice.below(2) == 1,
        acts: dice.below(2) == 1,
        counts: dice.below(4) == 1,
    };
    let text = if case.kind == InputKind::Block {
        dice.several(8, " ", |dice| dice.pick(VALUES).into())
    } else if case.counts {
        dice.text(8, COUNTS).repeat(4)
    } else {
        dice.text(12, LETTERS)
    };
    let (main, collect) = (case.block(dice, 0), dice.pick(&["", "collect "]));
    let definitions = format!(
        "{HELPERS} x: y: p: none n: 1 r: [] out: copy [] cs: charset {{a1}} ncs: complement charset {{a,}} wide: charset {{bé€}}\nmain: [{collect}{}{main}]\nr1: {}\nr2: {}",
        if case.acts { "p: " } else { "" },
        case.block(dice, 2),
        case.block(dice, 3),
    );
    compare(&definitions, &text, case.kind, case.cased);
}

/// Checks that a grammar, whose words are those that [`check`] uses, does the same to an input every way.
pub fn compare(definitions: &str, text: &str, kind: InputKind, cased: bool) {
    let escaped = text.replace('\0', "^@");
    let input = match kind {
        InputKind::Text => format!("{{{escaped}}}"),
        InputKind::Binary => format!("to binary! {{{escaped}}}"),
        _ => format!("[{text}]"),
    };
    let call = format!("parse{} s main", if cased { "/case" } else { "" });
    let Some(expected) = observe(Mode::Reference, definitions, &input, &call) else {
        return;
    };
    for mode in Mode::ALL
        .into_iter()
        .filter(|&mode| mode != Mode::Reference)
    {
        let found = observe(mode, definitions, &input, &call);
        assert!(
            found.as_ref().is_none_or(|found| *found == expected),
            "{mode:?} gives\n{found:?}, not\n{expected:?}, for\n{definitions}\ns: {input} {call}"
        );
    }
    let passes = Pass::ALL
        .iter()
        .map(|&(pass, _)| pass)
        .nth(definitions.len() % (2 * Pass::ALL.len()));
    let options = passes.into_iter().fold(
        Options::new().input(kind).case_sensitive(cased),
        Options::without,
    );
    crate::engines::compare(&options, definitions, text.as_bytes());
    let found = through_library(&options, definitions, text, kind);
    assert!(
        found.as_ref().is_none_or(|found| *found == expected),
        "the library, without {passes:?}, gives\n{found:?}, not\n{expected:?}, for\n{definitions}\ns: {input} {call}"
    );
}

/// The same observation of a run on borrowed input.
fn through_library(
    options: &Options,
    definitions: &str,
    text: &str,
    kind: InputKind,
) -> Option<String> {
    let grammar = options
        .compile(definitions)
        .expect("the definitions are sound");
    grammar.check();
    let (mut machine, (sender, printed)) =
        (Machine::new(&grammar), std::sync::mpsc::channel::<String>());
    machine.set_limits(Limits::default().steps(20 * STEPS));
    machine.on_print(move |text| sender.send(text.into()).expect("the receiver lives"));
    let input = match kind {
        InputKind::Text => text.into(),
        InputKind::Binary => text.as_bytes().into(),
        _ => lexer::load(text).expect("the values are sound"),
    };
    let outcome = machine.run(&input).ok()?;
    assert_eq!(outcome.explain().is_none(), outcome.is_match());
    let result = outcome
        .collected()
        .map_or(outcome.is_match().to_string(), |block| block.mold());
    let words: Vec<_> = WORDS
        .split(' ')
        .map(|word| {
            outcome
                .get(word)
                .map_or("unset".into(), |value| value.mold())
        })
        .collect();
    Some(format!(
        "{result} [{} {}] {}",
        outcome.input().mold(),
        words.join(" "),
        printed.try_iter().collect::<String>()
    ))
}
