use std::collections::HashSet;

use rulemill::{ErrorKind, Grammar, InputKind, Limit, Machine, Node, Options, Profile, lexer};

use crate::{json, machine, rules};

#[test]
fn an_explanation_has_the_farthest_place_what_was_expected_and_the_chain() {
    let mut machine = Machine::new(&json());
    for (input, position, expected, chain, matched) in [
        (
            r#"{"é": [1, ]}"#,
            10,
            "expected value",
            "main value object member value array",
            None,
        ),
        (
            "[1 2]",
            3,
            r#"expected "," or "]""#,
            "main value array",
            None,
        ),
        (
            r#""\x""#,
            2,
            r#"expected escapable or "u""#,
            "main value string",
            None,
        ),
        ("1 x", 2, "expected the end", "main", Some(2)),
    ] {
        let why = machine.run(input).unwrap().explain().unwrap();
        assert_eq!(
            (
                why.position(),
                &*why.to_string(),
                &*why.rules().join(" "),
                why.matched()
            ),
            (position, expected, chain, matched),
            "{input}"
        );
    }
    assert!(machine.run("[]").unwrap().explain().is_none());
}

#[test]
fn an_explanation_of_an_editing_grammar_starts_from_the_unedited_input() {
    let why = rules(r#"remove "a" "b" "c""#)
        .run("abx")
        .unwrap()
        .explain()
        .unwrap();
    assert_eq!(
        (why.position(), why.expected()),
        (1, &["\"c\"".to_string()][..])
    );
}

#[test]
fn the_tree_has_only_the_rules_that_make_up_the_match() {
    fn outline(node: Node<'_>) -> String {
        format!(
            "{}{:?}[{}]",
            node.rule(),
            node.range(),
            node.children().map(outline).collect::<Vec<_>>().join(" ")
        )
    }
    let mut machine =
        machine(r#"a: ["é"] pair: [a a] main: [pair "!" | ahead pair not [a "!"] to pair pair]"#);
    assert_eq!(
        outline(machine.tree("éé").unwrap().1.root()),
        "main0..2[pair0..2[a0..1[] a1..2[]]]"
    );
}

#[test]
fn rollback_undoes_what_a_failed_alternative_kept_and_assigned() {
    let mut machine =
        rules(r#"collect [keep copy x "a" collect [keep "b"] "!" | set y "a" keep "b"]"#);
    for (rollback, expected) in [
        (false, r#"["a" [#"b"] #"b"] Some("a")"#),
        (true, r#"[#"b"] None"#),
    ] {
        machine.set_rollback(rollback);
        let outcome = machine.run("ab").unwrap();
        assert_eq!(
            format!("{:?} {:?}", outcome.collected().unwrap(), outcome.get("x")),
            expected
        );
    }
}

#[test]
fn a_profile_shows_where_input_is_read_again() {
    let grammar =
        Grammar::new(r#"name: [some alpha] call: [name "()"] main: [call | name]"#).unwrap();
    let mut profile = Profile::new(&grammar);
    Machine::new(&grammar)
        .profile("abcd", &mut profile)
        .unwrap();
    let mut rows: Vec<_> = profile
        .rules()
        .into_iter()
        .map(|rule| {
            (
                rule.name,
                rule.calls,
                rule.failures,
                rule.consumed,
                rule.reread,
            )
        })
        .collect();
    rows.sort();
    assert_eq!(
        rows,
        [
            ("call".into(), 1, 1, 0, 0),
            ("main".into(), 1, 0, 4, 0),
            ("name".into(), 2, 0, 8, 4)
        ]
    );
    assert!(
        profile
            .folded()
            .lines()
            .any(|line| line.starts_with("main;call;name "))
    );
    assert!(
        profile
            .rules()
            .is_sorted_by_key(|rule| std::cmp::Reverse(rule.steps))
    );
}

#[test]
fn generated_inputs_match_vary_cover_the_alternatives_and_follow_the_seed() {
    let inputs = |seed| {
        json()
            .generate(seed)
            .take(100)
            .map(|input| input.to_string())
            .collect::<Vec<_>>()
    };
    let first = inputs(1);
    assert!(
        first
            .iter()
            .all(|input| Machine::new(&json()).run(input).unwrap().is_match())
    );
    assert!(first.iter().collect::<HashSet<_>>().len() > 90);
    for part in ["true", "false", "null", "\\u", ":", ",", "-", "."] {
        assert!(first.iter().any(|input| input.contains(part)), "{part}");
    }
    assert!(first == inputs(1) && first != inputs(2));
}

#[test]
fn inputs_are_generated_for_searches_lengths_and_blocks() {
    for (kind, source) in [
        (
            InputKind::Text,
            include_str!("../../examples/access-log.red"),
        ),
        (
            InputKind::Text,
            r#"main: [copy n some digit ":" (n: to integer! n) n alpha]"#,
        ),
        (
            InputKind::Text,
            r#"main: ["<" copy name some alpha ">" to "<" "</" name ">"]"#,
        ),
        (
            InputKind::Binary,
            "main: [#{CAFE} some [set size skip size skip]]",
        ),
        (
            InputKind::Block,
            "main: [some ['move pair! | 'group into main | set-word! number!]]",
        ),
    ] {
        let grammar = Options::new().input(kind).compile(source).unwrap();
        let loaded = |input: rulemill::OwnedValue| {
            if kind == InputKind::Block {
                lexer::load(&input.to_string()).unwrap()
            } else {
                input
            }
        };
        let matching = grammar
            .generate(0)
            .take(10)
            .map(loaded)
            .filter(|input| Machine::new(&grammar).run(input).unwrap().is_match());
        assert_eq!(matching.count(), 10, "{source}");
    }
    assert!(
        Grammar::from_rules(r#"any skip "x""#)
            .unwrap()
            .generate(0)
            .next()
            .is_none()
    );
}

#[test]
fn fuzzing_finds_errors_and_runaway_work_and_shrinks_them() {
    let crash = Grammar::from_rules(r#"any alpha "/" copy n digit (1 / to integer! n)"#)
        .unwrap()
        .fuzz(5000, 0)
        .unwrap();
    assert_eq!(
        (crash.input().to_string(), crash.error().id()),
        ("/0".into(), Some("math/zero-divide"))
    );
    let exponential =
        Grammar::new(r#"n: 0 main: [(n: n + 1) "(" main ")" "a" | "(" main ")" "b" | "x"]"#)
            .unwrap()
            .fuzz(20_000, 0)
            .unwrap();
    assert_eq!(exponential.error().kind(), ErrorKind::Limit(Limit::Steps));
    assert!(json().fuzz(2000, 0).is_none());
}
