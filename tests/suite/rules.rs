use rulemill::{ErrorKind, Grammar, InputKind, Machine, Options, OwnedValue, Type, lexer};

use crate::{evaluate, machine, rules};

#[test]
fn to_stops_before_the_match_and_thru_after_it() {
    for (input, source, rest) in [
        ("a,é", r#"to ",""#, Some(",é")),
        ("é,b", r#"thru ",""#, Some("b")),
        ("a,b", r#"to ";""#, None),
    ] {
        let mut machine = rules(source);
        let outcome = machine.run(input).unwrap();
        assert_eq!(
            outcome
                .rule_matched()
                .then(|| outcome.rest().to_string())
                .as_deref(),
            rest,
            "[{source}] on {input:?}"
        );
    }
}

#[test]
fn a_grammar_is_shared_among_threads_and_a_machine_moves_to_one() {
    fn shared<T: Send + Sync + Clone>() {}
    shared::<(
        Grammar,
        rulemill::template::Template,
        rulemill::Error,
        OwnedValue,
    )>();
    let mut machine = rules("some digit");
    assert!(
        std::thread::spawn(move || machine.run("12").unwrap().is_match())
            .join()
            .unwrap()
    );
}

#[test]
fn words_that_rules_assign_start_afresh_and_what_actions_change_stays() {
    let mut machine =
        machine(r#"x: "default" n: 0 main: [opt [copy x "a" set c skip] opt ["b" p:] (n: n + 1)]"#);
    assert_eq!(
        format!(
            "{:?}",
            machine.run("a!b").unwrap().words().collect::<Vec<_>>()
        ),
        r#"[("x", "a"), ("c", #"!")]"#
    );
    let outcome = machine.run("").unwrap();
    assert_eq!(
        ["x", "c", "p", "n"].map(|word| outcome.get(word).map(|value| value.to_string())),
        [Some("default".into()), None, None, Some("2".into())]
    );
    machine.reset();
    assert_eq!(machine.get("n").unwrap().as_integer(), Some(0));
}

#[test]
fn a_preset_replaces_what_the_compiler_assumed() {
    let source = r#"separator: "," main: [some digit separator some digit]"#;
    let mut machine = machine(source);
    for separator in [",", ";", "::", "|", "é", ","] {
        machine.set("separator", separator);
        assert!(
            machine.run(&format!("1{separator}2")).unwrap().is_match()
                && !machine.run("1 2").unwrap().is_match()
        );
    }
    let preset = Options::new()
        .set("separator", "-")
        .compile(source)
        .unwrap();
    assert!(Machine::new(&preset).run("1-2").unwrap().is_match());
}

#[test]
fn part_counts_characters_and_partial_accepts_a_prefix() {
    let mut machine = rules("copy all to end");
    machine.set_part(Some(2));
    assert_eq!(machine.run("é€ab").unwrap().get("all").unwrap(), "é€");
    machine.set_part(None);
    assert_eq!(machine.run("é€ab").unwrap().get("all").unwrap(), "é€ab");
    let mut machine = rules("digit");
    assert!(!machine.run("12").unwrap().is_match());
    machine.set_partial(true);
    assert!(machine.run("12").unwrap().is_match());
}

#[test]
fn edits_apply_to_a_copy() {
    let mut machine = rules(r#"any [change "é" "ee" | remove " " | "!" insert "?" | skip]"#);
    assert_eq!(machine.run("a é!").unwrap().input(), "aee!?");
    let (mut machine, block) = (
        Machine::new(
            &Options::new()
                .input(InputKind::Block)
                .compile_rules("remove integer! to end")
                .unwrap(),
        ),
        lexer::load("1 2").unwrap(),
    );
    for _ in 0..2 {
        assert_eq!(machine.run(&block).unwrap().input().mold(), "[2]");
    }
}

#[test]
fn a_value_that_is_the_input_is_read_before_the_change() {
    assert_eq!(
        rules("start: skip change skip start skip")
            .run("abc")
            .unwrap()
            .input(),
        "aabcc"
    );
}

#[test]
fn a_loop_of_edits_reaches_every_match_in_a_long_input() {
    for text in ["see http://a, HTTP://b ", "é http://€ "].map(|part| part.repeat(20_000)) {
        for (source, new) in [
            (
                r#"any [to "http://" change "http://" "https://"] to end"#,
                "https://",
            ),
            (r#"any [remove "http://" | skip]"#, ""),
            (r#"some [thru "http://" insert "ü"] to end"#, "http://ü"),
        ] {
            let mut machine = Machine::new(
                &Options::new()
                    .case_sensitive(true)
                    .compile_rules(source)
                    .unwrap(),
            );
            assert!(
                machine.run(&text).unwrap().input() == text.replace("http://", new).as_str(),
                "{source}"
            );
        }
    }
}

#[test]
fn one_grammar_takes_any_kind_of_input() {
    let mut machine = rules("collect [keep skip keep to end]");
    let block: OwnedValue = [1, 2, 3].into_iter().collect();
    assert_eq!(
        machine.run("abc").unwrap().collected().unwrap().mold(),
        r#"[#"a" "bc"]"#
    );
    assert_eq!(
        machine.run(b"abc").unwrap().collected().unwrap().mold(),
        "[97 #{6263}]"
    );
    assert_eq!(
        machine.run(&block).unwrap().collected().unwrap().mold(),
        "[1 [2 3]]"
    );
    assert_eq!(
        machine.run(&OwnedValue::from(1)).unwrap_err().message(),
        "the input must be a series, but is integer!"
    );
}

#[test]
fn a_result_outlives_its_machine_as_an_owned_value() {
    let kept: OwnedValue = rules("collect [keep 2 skip collect [keep (1x2)]]")
        .run("ab")
        .unwrap()
        .collected()
        .unwrap()
        .into();
    assert_eq!(
        (kept.as_value().mold(), kept.as_value().datatype()),
        (r#"["ab" [1x2]]"#.into(), Type::Block)
    );
}

#[test]
fn all_matches_are_found_without_overlap() {
    for (source, text, found) in [
        ("some digit", "é12 3", &["12", "3"][..]),
        ("any digit", "é1", &["", "1", ""]),
        (r#"p: "é" (index? p)"#, "aéé", &["é", "é"]),
        ("end", "ab", &[""]),
    ] {
        let mut machine = rules(source);
        assert_eq!(
            machine
                .find_all(text)
                .map(|found| found.unwrap().as_str())
                .collect::<Vec<_>>(),
            found,
            "{source}"
        );
    }
}

#[test]
fn errors_name_their_place_their_rule_and_the_position() {
    let error = machine("half: func [n] [\n  n / 0\n]\nitem: [\"é\" (half 1)]\nmain: [skip item]")
        .run("aé")
        .unwrap_err();
    let at = error.location().unwrap();
    assert_eq!(
        (
            error.id(),
            error.rule(),
            error.position(),
            at.line(),
            at.column()
        ),
        (Some("math/zero-divide"), Some("item"), Some(2), 2, 5)
    );
    for (source, kind, message) in [
        (
            "mian: [skip]",
            ErrorKind::Grammar,
            "the grammar has no rule `main`; did you mean `mian`?",
        ),
        (
            "main: 5",
            ErrorKind::Grammar,
            "the start rule `main` must be a block, but is integer!",
        ),
        (
            "main: [skip",
            ErrorKind::Syntax,
            "this block is never closed",
        ),
        (
            "a: charst \"a\"",
            ErrorKind::Raised,
            "`charst` has no value; did you mean `charset`?",
        ),
    ] {
        assert_eq!(
            Grammar::new(source)
                .map(drop)
                .map_err(|error| (error.kind(), error.message().to_string())),
            Err((kind, message.into()))
        );
    }
}

#[test]
fn what_was_captured_before_an_error_is_there_when_it_is_caught() {
    assert_eq!(
        evaluate(r#"try [parse "ab" [copy x skip no-such-rule]] x"#),
        r#""a""#
    );
}

#[test]
fn scripts_may_redefine_any_word_and_call_parse_with_fresh_blocks() {
    let code = r#"
        --test--: func [title [any-type!]] [count: count + 1]  r~: none  count: 0
        next: does [9]  first: 1  plus: :+
        repeat n 3000 [if parse append/dup copy "" "a" n // 5 compose [(n // 5) "a"] [--test-- ()]]
        f: func [x] [x]  g: does [f 1 plus 2]  before: g  f: does [5]
        reduce [count next before g]"#;
    assert_eq!(evaluate(code), "[3000 9 3 3]");
}

#[test]
fn only_a_grammar_that_leaves_nothing_behind_is_stateless() {
    for (source, expected) in [
        ("main: [copy x to end]", true),
        (
            "twice: function [n] [m: 2 m * n] main: [collect [copy x to end keep (twice to integer! x)]]",
            true,
        ),
        ("n: 0 main: [(n: n + 1)]", false),
        ("seen: [] note: does [append seen 1] main: [(note)]", false),
        ("o: object [n: 0] main: [(o/n: 1)]", false),
        ("out: [] main: [collect into out [keep skip]]", false),
        ("main: [(print 1)]", false),
    ] {
        assert_eq!(
            Grammar::new(source).unwrap().is_stateless(),
            expected,
            "{source}"
        );
    }
}

#[cfg(feature = "serde")]
#[test]
fn values_serialize() {
    let data = lexer::load(r#"a "é" [1 2.5 #(none) #(true)] #[k: 1x2] #"c""#).unwrap();
    assert_eq!(
        serde_json::to_string(&data).unwrap(),
        r#"["a","é",[1,2.5,null,true],{"k":"1x2"},"c"]"#
    );
    let mut script = rulemill::Script::new();
    assert!(
        serde_json::to_string(&script.evaluate("b: [] append/only b b").unwrap())
            .unwrap_err()
            .to_string()
            .contains("cyclic")
    );
}

#[test]
fn a_length_prefix_is_converted_however_it_is_written() {
    for action in [
        "n: to-integer n",
        "n: to integer! n",
        "n: (to-integer n) + 1 n: n - 1",
    ] {
        let source =
            format!(r#"main: [collect any [copy n to ":" ({action}) skip keep copy text n skip]]"#);
        let grammar = Grammar::new(&source).unwrap();

        let mut machine = Machine::new(&grammar);
        let outcome = machine.run("2:é€+1:a0000000003:xyz").unwrap();
        assert_eq!(outcome.collected().unwrap().mold(), r#"["é€" "a" "xyz"]"#);
        assert_eq!(outcome.get("n").unwrap().as_integer(), Some(3));
        assert!(machine.run("x:a").is_err());
    }
    let source = "main: [copy size 2 skip (size: to-integer size) copy body size skip]";
    let mut machine = Machine::new(
        &Options::new()
            .input(rulemill::InputKind::Binary)
            .compile(source)
            .unwrap(),
    );
    assert!(
        machine
            .run(&[&[1, 2][..], &[7; 258]].concat())
            .unwrap()
            .is_match()
    );
    assert!(
        !machine
            .run(&[&[1, 2][..], &[7; 257]].concat())
            .unwrap()
            .is_match()
    );
}

#[test]
fn a_captured_word_that_an_action_converts_starts_afresh() {
    let mut machine = machine("n: 2 main: [n skip copy n digit (n: to-integer n)]");
    for input in ["ab5", "ab7"] {
        assert!(machine.run(input).unwrap().is_match(), "{input}");
    }
}

#[test]
fn a_count_that_is_given_rules_runs_them_in_full() {
    // `break` ends the loop, and a pass that `:start` has undone makes no progress.
    for (given, rest) in [("[skip break]", "c"), ("[:start]", "bc")] {
        let mut machine = machine("n: 1 main: [start: any [n skip]]");
        machine.set_partial(true);
        machine.run("abc").unwrap();
        machine.set("n", lexer::load(&given[1..given.len() - 1]).unwrap());
        for _ in 0..2 {
            assert_eq!(
                machine.run("abc").unwrap().rest().to_string(),
                rest,
                "{given}"
            );
        }
    }
    let main = "main: [any [(n: given) n skip] copy rest to end]";
    let code = format!(
        r#"n: 1 given: 1 {main} loop 20 [parse "abc" main] given: [skip break] parse "abc" main rest"#
    );
    assert_eq!(evaluate(&code), r#""c""#);
}

#[test]
fn a_word_and_the_copy_that_was_kept_are_one_series() {
    for (source, expected) in [
        ("any [keep copy x 2 skip (reverse x)]", "[#{0100} #{0200}]"),
        (
            "any [keep copy x 2 skip (n: to-integer reverse x)]",
            "[#{0100} #{0200}]",
        ),
        ("keep copy x 2 skip p: (clear x) to end", "[#{}]"),
        (
            "collect set y keep copy x 2 skip (clear x) keep (y) to end",
            "[[#{}]]",
        ),
        ("keep copy x 2 skip copy x 2 skip (clear x)", "[#{0001}]"),
    ] {
        let mut machine = rules(&format!("collect [{source}]"));
        assert_eq!(
            machine
                .run(&[0u8, 1, 0, 2][..])
                .unwrap()
                .collected()
                .unwrap()
                .mold(),
            expected,
            "{source}"
        );
    }
}

#[test]
fn a_length_is_read_in_each_notation() {
    for (reading, prefix, raw) in [
        ("(n: to-integer raw)", [0, 3], "#{0003}"),
        ("(n: to integer! reverse copy raw)", [3, 0], "#{0300}"),
        ("(n: to-integer reverse raw)", [3, 0], "#{0003}"),
        ("(n: to-integer to-string raw)", *b"03", "#{3033}"),
        ("(n: load raw)", *b"03", "#{3033}"),
        ("(n: raw/2 * 256 + raw/1)", [3, 0], "#{0300}"),
        ("(n: 1 + length? raw)", [9, 9], "#{0909}"),
    ] {
        let source = format!("main: [copy raw 2 skip {reading} copy body n skip to end]");
        let grammar = Options::new()
            .input(InputKind::Binary)
            .compile(&source)
            .unwrap();

        let (mut machine, input) = (
            Machine::new(&grammar),
            [&prefix[..], b"abcdefghijkl"].concat(),
        );
        for _ in 0..2 {
            let outcome = machine.run(&input[..]).unwrap();
            assert_eq!(
                ["raw", "body"].map(|word| outcome.get(word).unwrap().mold()),
                [raw, "#{616263}"],
                "{reading}"
            );
        }
    }
}
