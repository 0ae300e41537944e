use std::io::{BufRead, BufReader, Write};

use crate::shell::{Folder, command, rulemill};

#[test]
fn the_first_result_that_applies_is_printed() {
    for (rules, out) in [
        ("collect [keep copy x skip remove skip]", "[\"a\"]\n"),
        ("copy x skip remove skip", "a"),
        (
            "copy Second skip set first skip opt copy second end opt copy never skip",
            "{\"Second\":\"\",\"first\":\"b\",\"never\":null}\n",
        ),
        ("2 skip (print 1)", "1\n"),
    ] {
        rulemill(&["run", "-e", rules], "ab").gives(0, out);
    }
    rulemill(&["run", "-e", "copy x to end", "--print", "none"], "ab").gives(0, "");
}

#[test]
fn each_format_writes_each_kind_of_value() {
    let data = r#"[w "é^"^/" #"c" -1.5 #(none) #{0AFF} 1x2 [2] #[k: #(true)] "=1+1" "-3" "@x"]"#;
    for (format, out) in [
        (
            "jsonl",
            r#"["w","é\"\n","c",-1.5,null,"0AFF","1x2",[2],{"k":true},"=1+1","-3","@x"]"#,
        ),
        (
            "csv",
            "w,\"é\"\"\n\",c,-1.5,,0AFF,1x2,[2],\"{\"\"k\"\":true}\",'=1+1,-3,'@x",
        ),
        (
            "red",
            r#"[w {é"^/} #"c" -1.5 none #{0AFF} 1x2 [2] #[k: true] "=1+1" "-3" "@x"]"#,
        ),
    ] {
        rulemill(&["load", "--format", format], data).gives(0, &format!("{out}\n"));
    }
    rulemill(
        &["template", "a b", "--format", "tsv", "--no-formula-guard"],
        "=1 x,y\n",
    )
    .gives(0, "a\tb\n=1\tx,y\n");
    rulemill(
        &["template", "--notation", "forth", "PARSE-NAME 44 PARSE"],
        " a b,c\n",
    )
    .gives(0, "[\"a\",\"b\"]\n");
}

#[test]
fn a_mismatch_is_status_1_and_says_where_and_why() {
    rulemill(&["run", "examples/json.red"], "[1,\n \"é\" 2]")
        .gives(1, "")
        .says(&[
            "<stdin>:2:6: expected \",\" or \"]\"",
            "main > value > array",
            "^",
        ]);
    rulemill(&["run", "-e", "some digit"], "12\r\n3\n").says(&[
        "--partial",
        "carriage return",
        "\\r",
    ]);
    rulemill(
        &["run", "-e", "some integer!", "--as", "block"],
        "1 2\n; note\n  x",
    )
    .gives(1, "")
    .says(&["<stdin>:3:3: expected integer!"]);
    assert_eq!(
        rulemill(&["run", "-e", "digit", "--quiet"], "x")
            .gives(1, "")
            .err,
        ""
    );
    let ran = rulemill(
        &["run", "-e", "copy n digit", "--lines"],
        "x\n".repeat(9) + "1",
    );
    assert_eq!(
        ran.gives(1, "{\"n\":\"1\"}\n")
            .says(&["<stdin>:5:1", "9 of 10 lines"])
            .err
            .matches("expected")
            .count(),
        5
    );
}

#[test]
fn a_bad_grammar_or_template_is_status_2_with_a_caret() {
    let grammar = Folder::new();
    rulemill(
        &["run", &grammar.file("g.red", "a: [skip]\nmain: [a 1x]")],
        "",
    )
    .gives(2, "")
    .says(&["g.red:2:10: invalid pair", "main: [a 1x]", "^^"]);
    rulemill(&["template", "a b:nope"], "")
        .gives(2, "")
        .says(&["template:1:3", "`nope`", "^"]);
    rulemill(&["template", "a", "--upper", "--lower"], "")
        .gives(2, "")
        .says(&["--upper", "--lower"]);
    rulemill(&["run", "-e", "skip | nope"], "a")
        .gives(0, "")
        .says(&["warning", "`nope` has no value"]);
}

#[test]
fn a_saved_program_works_wherever_its_source_does() {
    let folder = Folder::new();
    let saved = folder.file("saved", "");
    rulemill(&["compile", "examples/csv.red", "--case", "-o", &saved], "").gives(0, "");
    for arguments in [
        &["run"][..],
        &["disasm"],
        &["generate"],
        &["check"],
        &["profile"],
    ] {
        let [source, loaded] = ["examples/csv.red", &saved]
            .map(|grammar| rulemill(&[arguments, &[grammar, "--case"]].concat(), "a,\"b\"\n"));
        loaded.gives(0, &source.out);
    }
    rulemill(&["run", &saved, "--as", "binary"], "")
        .gives(2, "")
        .says(&["--as is fixed"]);
    let bytes = std::fs::read(&saved).unwrap();
    rulemill(&["run", &folder.file("cut", &bytes[..bytes.len() / 2])], "")
        .gives(2, "")
        .says(&["cut: the saved program is damaged"]);
    rulemill(
        &["run", &folder.file("foreign", b"\x89PNG\r\n\x1a\n\0\0")],
        "",
    )
    .gives(2, "")
    .says(&["foreign"]);
    rulemill(
        &[
            "compile",
            "--template",
            "a (sep) b",
            "--set",
            "sep=,",
            "-o",
            &saved,
        ],
        "",
    )
    .gives(0, "");
    rulemill(&["run", &saved, "--set", "sep=;"], "1,2;3\n")
        .gives(0, "{\"a\":\"1,2\",\"b\":\"3\"}\n");
}

#[test]
fn a_failed_compile_leaves_the_old_file_whole() {
    let folder = Folder::new();
    let (old, source) = (
        folder.file("old", "as it was"),
        folder.file("g.red", "main: []"),
    );
    rulemill(&["compile", "-e", "[", "-o", &old], "").gives(2, "");
    rulemill(&["compile", &source, "-o", &source], "")
        .gives(2, "")
        .says(&["would overwrite"]);
    assert_eq!(
        [old, source].map(|path| std::fs::read_to_string(path).unwrap()),
        ["as it was", "main: []"]
    );
}

#[test]
fn one_bad_file_or_line_does_not_stop_the_others() {
    let folder = Folder::new();
    rulemill(
        &[
            "run",
            "-e",
            "copy x to end",
            "no-such-file",
            "examples",
            &folder.file("a", "1"),
        ],
        "",
    )
    .gives(2, "{\"x\":\"1\"}\n")
    .says(&["no-such-file", "examples"]);
    rulemill(&["template", "n:integer"], "1\nx\n3")
        .gives(2, "{\"n\":1}\n{\"n\":3}\n")
        .says(&["<stdin>:2:", "field `n`: \"x\""]);
    rulemill(
        &["template", "a '=' b", "--strict", "--format", "csv"],
        "1\n2=3",
    )
    .gives(1, "a,b\n2,3\n")
    .says(&["<stdin>:1:"]);
}

#[test]
fn a_limit_ends_the_command_and_names_the_rule_the_place_and_the_flag() {
    let folder = Folder::new();
    let grammar = folder.file("g.red", "spin: [while [opt digit]] left: [left (1)] grow: [collect while [keep (1)]]\nmain: [copy x \"a\" | \"s\" spin | \"l\" left | \"g\" grow]");
    for (line, flag, value, rule) in [
        ("s", "--max-steps", "100000", "`spin`"),
        ("l", "--max-depth", "100", "`left`"),
        ("g", "--max-memory", "2M", "`grow`"),
    ] {
        rulemill(
            &["run", &grammar, "--lines", flag, value],
            format!("a\n{line}\na\n"),
        )
        .gives(2, "{\"x\":\"a\"}\n")
        .says(&["<stdin>:2:2", flag, rule]);
    }
}

#[test]
fn threads_give_the_same_bytes_and_messages_as_one() {
    let lines: String = (0..200_000)
        .map(|number| {
            if number % 30_011 == 7 {
                "bad\n".into()
            } else {
                format!("{number} é\r\n")
            }
        })
        .collect();
    let folder = Folder::new();
    let file = folder.file("lines", &lines);
    for rules in [
        "copy n some digit to end",
        "change some digit \"#\" to end",
        "some digit (total: 1 + any [attempt [total] 0]) to end collect [keep (total)]",
    ] {
        let [one, three] = ["1", "3"].map(|threads| {
            rulemill(
                &[
                    "run",
                    "-e",
                    rules,
                    "--lines",
                    "--threads",
                    threads,
                    &file,
                    &file,
                ],
                "",
            )
        });
        assert!(
            one.status == 1
                && one.out.lines().count() > 399_000
                && one.out == three.out
                && one.err == three.err,
            "{rules}"
        );
    }
}

#[test]
fn output_appears_as_lines_arrive_and_a_closed_pipe_ends_the_run_quietly() {
    let mut child = command(&["template", "a"]).spawn().unwrap();
    let (mut stdin, mut stdout, mut line) = (
        child.stdin.take().unwrap(),
        BufReader::new(child.stdout.take().unwrap()),
        String::new(),
    );
    stdin.write_all(b"first\n").unwrap();
    stdout.read_line(&mut line).unwrap();
    assert_eq!(line, "{\"a\":\"first\"}\n");
    drop(stdout);
    while stdin.write_all(b"more\n").is_ok() {}
    let output = child.wait_with_output().unwrap();
    assert_eq!(
        (output.status.code(), &output.stderr[..]),
        (Some(0), &b""[..])
    );
}

#[cfg(target_os = "linux")]
#[test]
fn a_failed_write_is_status_2() {
    let output = command(&["do", "-e", "print 1"])
        .stdout(std::fs::File::create("/dev/full").unwrap())
        .output()
        .unwrap();
    assert!(
        output.status.code() == Some(2)
            && String::from_utf8_lossy(&output.stderr).contains("cannot write")
    );
}

#[test]
fn run_trace_prints_what_parse_trace_prints() {
    let traced = rulemill(&["run", "--trace", "-e", r#"some ["a" | "é"]"#], "aé");
    assert!(traced.out.lines().count() > 10);
    rulemill(&["do", "-e", r#"parse-trace "aé" [some ["a" | "é"]]"#], "").gives(0, &traced.out);
}

#[test]
fn bench_prints_its_figures() {
    for subject in [&["-e", "to end"][..], &["--template", "a b"], &["--lexer"]] {
        let ran = rulemill(&[&["bench", "--format", "json"], subject].concat(), "a b\n");
        let figures: serde_json::Value = serde_json::from_str(&ran.out).unwrap();
        assert!(
            figures["bytes"] == 4
                && figures["matched"] == true
                && figures["best_ns"].as_u64() <= figures["median_ns"].as_u64(),
            "{figures}"
        );
    }
}

#[test]
fn scan_reports_every_bad_token_and_goes_on() {
    rulemill(&["scan", "--format", "csv"], "1x\n é }")
        .gives(
            2,
            "line,column,type,text\n1,1,error!,1x\n2,2,word!,é\n2,4,error!,}\n",
        )
        .says(&[":1:1:", ":2:4:"]);
    rulemill(&["load"], "a\n  [b {c")
        .gives(2, "")
        .says(&["<stdin>:2:6: this string is never closed"]);
}

#[test]
fn help_has_examples_completions_print_and_nothing_is_coloured_off_a_terminal() {
    for name in
        "run template compile disasm check bench profile generate fuzz load scan do completions"
            .split(' ')
    {
        assert!(
            rulemill(&[name, "--help"], "").out.contains("Examples:"),
            "{name}"
        );
    }
    assert!(
        rulemill(&["completions", "zsh"], "")
            .out
            .contains("--record-length")
    );
    assert!(
        !rulemill(&["run", "-e", "digit"], "\x1b[31m")
            .err
            .contains('\x1b')
    );
}
