use rulemill::{Grammar, InputKind, Lint, Options};

/// Each finding, with the text that it points at.
fn findings(source: &str, kind: InputKind) -> Vec<(Lint, &str)> {
    let findings = Options::new().input(kind).compile(source).unwrap().check();
    assert!(findings.iter().all(|finding| !finding.fix().is_empty()));
    findings
        .iter()
        .map(|finding| (finding.lint(), &source[finding.location().unwrap().span()]))
        .collect()
}

#[test]
fn each_fault_is_found_at_its_place() {
    for (source, lint, text) in [
        ("main: [some digti]", Lint::UndefinedWord, "digti"),
        ("main: [skip some]", Lint::MalformedRule, "some"),
        ("main: [3 1 skip]", Lint::MalformedRule, "3"),
        ("main: [a/b]", Lint::MalformedRule, "a/b"),
        (
            r#"main: [main "+" digit (n: 1) | digit]"#,
            Lint::LeftRecursion,
            "main",
        ),
        (
            r#"gaps: [any blank] main: [gaps main "+" (1) | digit]"#,
            Lint::LeftRecursion,
            "main",
        ),
        ("main: [while [any digit]]", Lint::EndlessLoop, "while"),
        (
            r#"main: [object [a: [integer | some alpha]]]"#,
            Lint::SilentAlternative,
            "some",
        ),
        (
            r#"main: [object [some [a: digit]]]"#,
            Lint::FieldInLoop,
            "a:",
        ),
        (
            r#"main: [copy x object [a: digit]]"#,
            Lint::DroppedRecord,
            "object",
        ),
        ("main: [while [digit | end]]", Lint::EndlessLoop, "while"),
        (r#"main: ["<" | "<="]"#, Lint::HiddenAlternative, r#""<=""#),
        (
            r#"name: [some alpha] main: [name | "if"]"#,
            Lint::HiddenAlternative,
            r#""if""#,
        ),
        (
            r#"whole: [some digit] main: [whole | whole "." whole]"#,
            Lint::HiddenAlternative,
            "whole",
        ),
        (
            r#"main: [opt "a" | "b"]"#,
            Lint::HiddenAlternative,
            r#""b""#,
        ),
        (
            r#"main: [copy text to [lf | end] | "b"]"#,
            Lint::HiddenAlternative,
            r#""b""#,
        ),
        (
            r#"main: [as string! to [lf | end] | integer]"#,
            Lint::HiddenAlternative,
            "integer",
        ),
        (
            r#"main: [as 1 "<" | as 2 "<="]"#,
            Lint::HiddenAlternative,
            "as",
        ),
        (
            r#"main: [object [name: some alpha "s"]]"#,
            Lint::GreedyLoop,
            "name:",
        ),
        (
            r#"main: [as integer! some digit "0"]"#,
            Lint::GreedyLoop,
            "as",
        ),
        (r#"main: [any skip "x"]"#, Lint::GreedyLoop, "any"),
        (
            r#"main: [copy name some alpha "s"]"#,
            Lint::GreedyLoop,
            "copy",
        ),
        (
            "item: [keep skip] main: [item]",
            Lint::KeepWithoutCollect,
            "keep",
        ),
        ("main: [integer!]", Lint::WrongInput, "integer!"),
        ("main: ['word]", Lint::WrongInput, "'word"),
        ("main: [into [skip]]", Lint::WrongInput, "into"),
        ("spare: [skip] main: [skip]", Lint::UnusedRule, "spare:"),
    ] {
        assert_eq!(
            findings(source, InputKind::Text),
            [(lint, text)],
            "{source}"
        );
    }
    assert_eq!(
        findings("main: [digit]", InputKind::Block),
        [(Lint::WrongInput, "digit")]
    );
    assert_eq!(
        findings("main: ['a | 'a integer!]", InputKind::Block),
        [(Lint::HiddenAlternative, "'a")]
    );
}

#[test]
fn sound_grammars_have_no_findings() {
    for source in [
        crate::JSON,
        include_str!("../../examples/csv.red"),
        include_str!("../../examples/access-log.red"),
        r#"main: ["<=" | "<" | "(" main ")" | none]"#,
        r#"main: [any [not "x" skip] "x" while [digit | break]]"#,
        r#"n: 0 main: [digit if (n > 0) | digit]"#,
        r#"a: charset "a" both: union a digit item: [keep both] main: [collect any item]"#,
        r#"out: [] inner: [skip] main: [copy x to end (append out parse x inner)]"#,
    ] {
        assert_eq!(findings(source, InputKind::Text), [], "{source}");
    }
    assert_eq!(
        findings("main: [into [some digit] | 'a | 'b]", InputKind::Block),
        []
    );
}

#[test]
fn only_faults_that_must_show_are_certain() {
    let findings = Grammar::from_rules(r#""a" | "ab" nothing"#)
        .unwrap()
        .check();
    assert_eq!(
        findings
            .iter()
            .map(|finding| finding.is_certain())
            .collect::<Vec<_>>(),
        [false, true]
    );
}

#[test]
fn the_examples_have_no_findings() {
    let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/examples"))
        .unwrap()
        .map(|it| it.unwrap().path());
    for path in files.filter(|path| path.extension().is_some_and(|extension| extension == "red")) {
        let findings = rulemill::Grammar::new(&std::fs::read_to_string(&path).unwrap())
            .unwrap()
            .check();
        assert!(findings.is_empty(), "{path:?}: {findings:?}");
    }
}
