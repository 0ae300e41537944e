//! What could lose data, mislead or run away in silence.

use std::io::Write;
use std::process::Stdio;

use rulemill::{Grammar, Limits, Lint, Machine, Script};

use crate::shell::{Folder, command, rulemill};
use crate::{evaluate, machine};

const EXPRESSION: &str = r#"expr: [term "+" expr | term "-" expr | term]  term: [atom "*" term | atom "/" term | atom]
    atom: [keep copy n some digit | "(" expr ")"]  main: [collect expr]"#;

#[test]
fn further_words_of_real_scripts() {
    for (code, result) in [
        ("apply :append [copy [a] [b] /only true]", "[a [b]]"),
        ("apply :+ [1 2]", "3"),
        (
            "reduce [sine 90 cosine 90 mod -7 3 nan? 0.0 / 0.0]",
            "[1.0 0.0 2 true]",
        ),
        ("math [2 * 3 ** 2 + (1 + 2 * 2)]", "23"),
        ("a: [1 2] b: [3] swap a b reduce [a b]", "[[3 2] [1]]"),
        ("sort/skip/all [1 b 1 a] 2", "[1 a 1 b]"),
        ("to-UTC-date 1-Jan-2024/1:00+02:00", "31-Dec-2023/23:00:00"),
        (
            "reduce [now/year > 2020 system/locale/months/2]",
            r#"[true "February"]"#,
        ),
        ("halt 1", "unset"),
        ("reduce [#if #do]", "[#if #do]"),
        ("to time! 1e15 + 7", "277777777777:46:47"),
    ] {
        assert_eq!(evaluate(code), result, "{code}");
    }
}

#[test]
fn rolling_back_is_not_exponential() {
    let mut machine = machine(EXPRESSION);
    machine.set_rollback(true);
    let input = format!("{}1+2{}", "(".repeat(40), ")".repeat(40));
    let outcome = machine.run(&input).unwrap();
    assert_eq!(
        (
            outcome.collected().unwrap().mold(),
            outcome.get("n").unwrap().mold()
        ),
        (r#"["1" "2"]"#.into(), r#""2""#.into())
    );
}

#[test]
fn an_explanation_that_is_cut_short_says_so() {
    let mut machine = machine(r#"main: [any ["a" | "b"] "c"]"#);
    machine.set_limits(Limits::default().steps(5_000));
    let input = "ab".repeat(2_000);
    assert!(
        !machine
            .run(&input)
            .unwrap()
            .explain()
            .unwrap()
            .is_complete()
    );
}

#[test]
fn many_keywords_and_many_rules_take_few_steps() {
    let word = |number: usize| format!("k{}x", number * 7919 % 100_003);
    let keywords: Vec<_> = (0..2_000)
        .map(|number| format!("{:?}", word(number)))
        .collect();
    let mut search = machine(&format!("main: [thru [{}]]", keywords.join(" | ")));
    search.set_limits(Limits::default().steps(2_000_000));
    assert!(
        search
            .run(&("k12 k345 ".repeat(20_000) + &word(1_999)))
            .unwrap()
            .is_match()
    );

    let rules: String = (0..10_000)
        .map(|number| format!("r{number}: [{:?} some digit]\n", word(number)))
        .collect();
    let names: Vec<_> = (0..10_000).map(|number| format!("r{number}")).collect();
    let mut choice = machine(&format!(
        r#"{rules} main: [any [[{}] " "]]"#,
        names.join(" | ")
    ));
    choice.set_limits(Limits::default().steps(2_000_000));
    assert!(
        choice
            .run(
                &(0..10_000)
                    .map(|number| word(number) + "1 ")
                    .collect::<String>()
            )
            .unwrap()
            .is_match()
    );
}

#[test]
fn a_tree_counts_against_the_limit_on_memory() {
    let mut machine = machine("item: [skip] main: [any item]");
    machine.set_limits(Limits::default().memory(1 << 20));
    assert!(
        machine
            .tree(&"a".repeat(100_000))
            .unwrap_err()
            .to_string()
            .contains("memory")
    );
}

#[test]
fn a_script_s_steps_grow_with_its_input() {
    let code = "n: 0 parse append/dup copy {} {a} 400000 [any [skip (loop 100 [n: n + 1])]]";
    assert_eq!(Script::new().evaluate(code).unwrap().mold(), "true");
}

#[test]
fn a_series_past_the_cap_gets_no_advice_on_limits() {
    let ran = rulemill(
        &[
            "do",
            "--max-memory",
            "0",
            "-e",
            "append/dup copy {} {abcd} 2000000000",
        ],
        "",
    );
    assert!(
        !ran.gives(2, "")
            .says(&["4 GiB"])
            .err
            .contains("--max-memory")
    );
}

#[test]
fn hidden_state_keeps_a_grammar_on_one_thread() {
    for source in [
        r#"out: [] r: [collect after out [keep skip]] main: [opt [copy r "zz"] r]"#,
        "main: [copy code to end (if true to-block code)]",
    ] {
        assert!(!Grammar::new(source).unwrap().is_stateless(), "{source}");
    }
    assert!(
        Machine::new(&Grammar::new("main: [copy n digit if (odd? to integer! n)]").unwrap())
            .run("1")
            .is_ok()
    );
}

#[test]
fn an_edited_line_keeps_the_spelling_of_its_other_characters() {
    let ran = rulemill(
        &[
            "run",
            "--lines",
            "-e",
            r#"change "a" "b" to end"#,
            "--encoding",
            "cp932",
        ],
        b"a\xED\x40\xF0\x40\n",
    );
    assert_eq!(ran.bytes, b"b\xED\x40\xF0\x40\n", "{}", ran.err);
}

#[test]
fn a_file_is_not_fed_its_own_output() {
    let folder = Folder::new();
    let file = folder.file("lines", "a\n");
    let output = std::fs::File::options().append(true).open(&file).unwrap();
    let status = command(&["run", "--lines", "-e", "copy x to end", &file])
        .stdout(output)
        .output()
        .unwrap()
        .status;
    assert_eq!(
        (status.code(), std::fs::read_to_string(&file).unwrap()),
        (Some(2), "a\n".into())
    );
}

#[test]
fn an_error_s_status_outlives_a_closed_pipe() {
    let mut child = command(&["template", "n:integer"])
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    child.stdin.take().unwrap().write_all(b"x\n1\n").unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(2));
}

#[test]
fn saving_follows_a_dangling_link() {
    let folder = Folder::new();
    let link = folder.0.path().join("link");
    std::os::unix::fs::symlink("program", &link).unwrap();
    rulemill(&["compile", "-e", "skip", "-o", link.to_str().unwrap()], "").gives(0, "");
    assert!(link.is_symlink() && folder.0.path().join("program").is_file());
}

#[test]
fn a_mark_may_arrive_in_pieces() {
    let mut child = command(&["template", "--record-length", "1", "x"])
        .spawn()
        .unwrap();
    let mut stdin = child.stdin.take().unwrap();
    for piece in [&b"\xEF"[..], b"\xBB", b"\xBFa"] {
        stdin.write_all(piece).unwrap();
        std::thread::sleep(std::time::Duration::from_millis(30));
    }
    drop(stdin);
    assert_eq!(child.wait_with_output().unwrap().stdout, b"{\"x\":\"a\"}\n");
}

#[test]
fn a_failed_transform_underlines_its_field() {
    rulemill(&["template", "a n:integer b"], "one two three").says(&["<stdin>:1:5", "|     ^^^\n"]);
}

#[test]
fn a_rule_defined_twice_is_found_and_the_workloads_raise_no_alarm() {
    let lints = |source: &str| {
        Grammar::new(source)
            .unwrap()
            .check()
            .iter()
            .map(|it| it.lint())
            .collect::<Vec<_>>()
    };
    assert_eq!(
        lints(r#"a: ["x"] a: ["y"] main: [a]"#),
        [Lint::DefinedTwice]
    );
    for entry in
        std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/benches/grammars")).unwrap()
    {
        let path = entry.unwrap().path();
        let habits = [
            Lint::RangeInString,
            Lint::CaptureOverwritesRule,
            Lint::OnlyLastCapture,
            Lint::DefinedTwice,
        ];
        assert!(
            !lints(&std::fs::read_to_string(&path).unwrap())
                .iter()
                .any(|lint| habits.contains(lint)),
            "{path:?}"
        );
    }
}

#[test]
fn the_examples_take_odd_requests_and_refuse_bad_json() {
    for request in ["", "-"] {
        let line = format!(r#"192.0.2.1 - - [01/Jan/2026:00:00:00 +0000] "{request}" 400 0"#);
        assert_eq!(
            rulemill(&["run", "examples/access-log.red"], line).status,
            0
        );
    }
    assert_eq!(rulemill(&["run", "examples/json.red"], "[True]").status, 1);
}

#[test]
fn a_stream_whose_lines_end_in_cr_is_told_the_flag_that_reads_it() {
    let (input, rule) = ("a=1\rb=2\r", "logfmt");
    rulemill(&["run", "--each", "-e", rule], input).says(&["--newlines lf"]);
    rulemill(&["run", "--each", "--newlines", "lf", "-e", rule], input)
        .gives(0, "{\"a\":\"1\"}\n{\"b\":\"2\"}\n");
}
