//! Hostile grammars and inputs. Each runs on a small stack and under a cap on memory.
//!
//! That work is linear is shown by a limit on steps, never by a clock.

use rulemill::{
    ErrorKind, Grammar, InputKind, Limit, Limits, Machine, Options, OwnedValue, Script, lexer,
};

use crate::memory::{confined, measure};
use crate::{evaluate, json, machine, rules};

const DEEP: usize = 100_000;

fn modest() -> Limits {
    Limits::default()
        .steps(20_000_000)
        .memory(32 << 20)
        .depth(20_000)
}

fn nested(open: &str, middle: &str, close: &str, depth: usize) -> String {
    [&open.repeat(depth), middle, &close.repeat(depth)].concat()
}

#[test]
fn deep_input_matches_prints_and_drops() {
    confined(|| {
        let text = nested("[", "", "]", DEEP);
        assert!(Machine::new(&json()).tree(&text).unwrap().0.is_match());
        assert_eq!(
            Machine::new(&json())
                .run(&text[1..])
                .unwrap()
                .explain()
                .unwrap()
                .position(),
            2 * DEEP - 2
        );
        let kept: OwnedValue = machine(r#"main: ["[" collect opt main "]"]"#)
            .run(&text)
            .unwrap()
            .collected()
            .unwrap()
            .into();
        assert_eq!(
            (kept.as_value().mold(), kept.as_value().walk().count()),
            (text.clone(), 2 * DEEP)
        );
        let grammar = Options::new()
            .input(InputKind::Block)
            .compile("main: [opt into main]")
            .unwrap();
        assert!(
            Machine::new(&grammar)
                .run(&lexer::load(&text).unwrap())
                .unwrap()
                .is_match()
        );
        assert_eq!(
            evaluate(&format!(
                "a: {text} b: copy/deep a reduce [a = b length? mold b]"
            )),
            "[true 200000]"
        );
    });
}

#[test]
fn deep_grammars_and_deep_code_compile_and_run() {
    confined(|| {
        for source in [
            nested("[", "skip", "]", DEEP),
            nested("opt [", "skip", " | fail]", 20_000),
            nested("copy x ", "skip", "", 20_000),
        ] {
            let grammar = Grammar::from_rules(&source).unwrap();
            assert!(Machine::new(&grammar).run("a").unwrap().is_match());
            assert!(grammar.check().iter().all(|finding| !finding.is_certain()));
            assert!(grammar.fuzz(3, 0).is_none());
        }
        assert_eq!(evaluate(&nested("(", "1", ")", DEEP)), "1");
        assert_eq!(evaluate(&nested("negate ", "1", "", DEEP)), "1");
    });
}

#[test]
fn what_cannot_end_reaches_a_limit_and_the_machine_goes_on() {
    confined(|| {
        for (rule, limit) in [
            ("left: [left skip (1)] bad: [left]", Limit::Depth),
            ("bad: [while [none]]", Limit::Steps),
            ("bad: [(forever [])]", Limit::Steps),
            ("bad: [(try/all [forever [attempt [1 / 0]]])]", Limit::Steps),
            ("bad: [collect while [keep (1)]]", Limit::Memory),
            (
                "grow: has [s] [s: copy {a} forever [append s s]] bad: [(grow)]",
                Limit::Memory,
            ),
            (
                "bad: [while [insert {a long enough text to add at each pass} (append/dup copy {} {x} 2000000000)]]",
                Limit::Memory,
            ),
            ("f: does [f] bad: [(f)]", Limit::Depth),
            ("b: [do b] bad: [(do b)]", Limit::Depth),
            ("bad: [(parse {} bad)]", Limit::Depth),
            (
                "f: func [a b] [sort/compare [2 1] :f] bad: [(f 1 2)]",
                Limit::Depth,
            ),
            (
                "wide: has [b] [b: [] loop 60 [b: reduce [b b]] b] bad: [(mold wide)]",
                Limit::Memory,
            ),
        ] {
            let mut machine = machine(&format!(r#"{rule} main: ["ok" | bad]"#));
            machine.set_limits(if limit == Limit::Steps {
                modest()
            } else {
                modest().steps(2_000_000_000)
            });
            assert_eq!(
                machine.run("x").map(drop).map_err(|error| error.kind()),
                Err(ErrorKind::Limit(limit)),
                "{rule}"
            );
            assert!(machine.run("ok").unwrap().is_match(), "{rule}");
        }
    });
}

#[test]
fn the_limits_cover_definitions_compiling_and_the_lexer() {
    confined(|| {
        let options = Options::new().limits(modest());
        assert_eq!(
            options.compile("forever []").unwrap_err().kind(),
            ErrorKind::Limit(Limit::Steps)
        );
        assert!(
            options
                .compile(r#"main: ["a" | "b"] loop 60 [main: reduce [main main '| main]]"#)
                .is_ok()
        );
        let deep = nested("[", "", "]", 50);
        assert_eq!(
            lexer::load_within(&deep, modest().depth(10))
                .unwrap_err()
                .kind(),
            ErrorKind::Limit(Limit::Depth)
        );
        assert_eq!(
            lexer::load_within(&deep, modest().memory(1000))
                .unwrap_err()
                .kind(),
            ErrorKind::Limit(Limit::Memory)
        );
    });
}

#[test]
fn depth_can_be_caught() {
    confined(|| {
        let mut script = Script::new();
        script.set_limits(modest());
        let result = script
            .evaluate("f: does [f] r: [r (1)] collect [foreach code [[f] [parse {} r]] [e: try code keep e/id]]")
            .unwrap();
        assert_eq!(result.mold(), "[stack-overflow parse-stack]");
    });
}

#[test]
fn cyclic_blocks_mold_and_compare_and_do_not_leak() {
    confined(|| {
        assert_eq!(
            evaluate("a: [1] append/only a a b: [1] append/only b b reduce [mold a a = b]"),
            r#"["[1 [...]]" true]"#
        );
        let mut machine = rules("(b: append/dup copy [] 0 100 append/only b b)");
        let (_, peak) =
            measure(|| (0..50_000).for_each(|_| assert!(machine.run("").unwrap().is_match())));
        assert!(peak < 16 << 20, "{peak} bytes");
    });
}

/// Whether a grammar matches within a fixed number of steps for each byte.
fn is_linear(source: &str, input: &str, steps_each: u64) -> bool {
    let mut machine = machine(source);
    machine.set_limits(Limits::default().steps(100_000 + steps_each * input.len() as u64));
    machine.run(input).unwrap().is_match()
}

#[test]
fn a_shared_recursive_prefix_is_not_exponential() {
    confined(|| {
        let input = nested("(", "x", ")", 2000);
        assert!(is_linear(
            r#"atom: ["(" main ")" | "x"] main: [atom "+" main | atom "-" main | atom]"#,
            &input,
            500
        ));
        assert!(is_linear(
            r#"a: ["(" main ")" "a"] b: [opt " " "(" main ")"] main: [a | b | "x"]"#,
            &input,
            500
        ));
        assert!(is_linear(
            r#"e: [ahead [t "!"] t | not [t "?"] t] t: ["(" e ")" | "x"] main: [copy all e]"#,
            &input,
            500
        ));
    });
}

#[test]
fn a_search_that_fails_or_hits_far_ahead_is_remembered() {
    confined(|| {
        let input = "aé".repeat(100_000);
        for source in [
            r#"any [thru "x" | skip]"#,
            r#"any [thru "xy" | skip]"#,
            r#"any [p: (p) thru "x" | skip]"#,
            r#"any [to ["x" | "yz"] | skip]"#,
            r#"any [thru [digit "a"] | skip]"#,
        ] {
            assert!(
                is_linear(&format!("main: [{source}]"), &input, 200),
                "{source}"
            );
        }
        assert!(is_linear(
            r#"main: [any [ahead thru "zz" "!" | skip]]"#,
            &(input + "zz"),
            200
        ));
    });
}

#[test]
fn a_million_edits_and_marks_on_wide_text_are_linear() {
    confined(|| {
        let input = "é€".repeat(500_000);
        assert!(is_linear(
            r#"main: [any [change "é" "ab" | remove "€"]]"#,
            &input,
            100
        ));
        assert!(is_linear(
            r#"main: [any [change "é" "e" | change "€" #"¢"]]"#,
            &input,
            100
        ));
        assert!(is_linear(
            r#"main: [any [change "," ";" | skip]]"#,
            &"a,".repeat(500_000),
            100
        ));
        assert!(is_linear(
            "n: 0 main: [any [p: skip q: (n: index? q copy/part p q)]]",
            &input,
            100
        ));
    });
}
