//! Each pass's effect on a listing. `UPDATE_SNAPSHOTS=1` writes the snapshots afresh, to be reviewed.

use rulemill::{Options, Pass};

const CASES: &[(Pass, &str)] = &[
    (Pass::Formulas, "n: 0 main: [skip (n: n + 1)]"),
    (Pass::Inline, r#"comma: [","] main: [digit comma digit]"#),
    (
        Pass::Peel,
        r#"item: [digit | "(" item ")"] main: [item "," item]"#,
    ),
    (Pass::MergeSets, r#"main: [some ["a" | "b" | digit]]"#),
    (Pass::JoinLiterals, r#"main: ["ab" #"c" "de"]"#),
    (Pass::Sweeps, r#"main: [any [change "ab" "c" | skip]]"#),
    (Pass::Factor, r#"main: [some digit "a" | some digit "b"]"#),
    (Pass::Spans, "main: [any digit]"),
    (Pass::Searches, r#"main: [thru ["ab" | "cd"]]"#),
    (Pass::Registers, r#"main: ["a" digit | "b" alpha]"#),
    (Pass::Thread, r#"main: ["a" digit | "b" alpha | "c" blank]"#),
    (
        Pass::Fuse,
        r#"main: [copy x 4 digit any blank "," set c alpha]"#,
    ),
];

#[test]
fn each_pass_can_be_switched_off_alone_and_shows_its_effect() {
    // `Lengths` acts when a program is linked, which no listing shows.
    let listed = Pass::ALL
        .iter()
        .map(|(pass, _)| pass)
        .filter(|&&pass| pass != Pass::Lengths);
    assert!(listed.eq(CASES.iter().map(|(pass, _)| pass)));
    for (&(pass, source), (_, name)) in CASES.iter().zip(Pass::ALL) {
        let options = Options::new().case_sensitive(true);
        let [without, with] = [options.clone().without(pass), options]
            .map(|options| options.compile(source).unwrap().disassemble());
        assert_ne!(without, with, "{name} has no effect");
        let (path, listing) = (
            format!("{}/tests/snapshots/{name}.txt", env!("CARGO_MANIFEST_DIR")),
            format!("{source}\n\nWithout:\n{without}\nWith:\n{with}"),
        );
        if std::env::var_os("UPDATE_SNAPSHOTS").is_some() {
            std::fs::write(&path, &listing).unwrap();
        }
        assert_eq!(listing, std::fs::read_to_string(&path).unwrap(), "{name}");
    }
}

#[test]
fn the_core_instructions_have_their_names() {
    let options = Options::new()
        .without(Pass::Registers)
        .without(Pass::Fuse)
        .without(Pass::Thread);
    let listing = options
        .compile(r#"main: [collect [keep ahead "ab" 20 ["a" main | "b"]]]"#)
        .unwrap()
        .disassemble();
    let names: Vec<_> = listing
        .lines()
        .filter_map(|line| line.split_whitespace().nth(1)?.split('.').next())
        .collect();
    for name in [
        "match",
        "choice",
        "commit",
        "loop-count",
        "mark",
        "restore",
        "collect-push",
        "call",
        "return",
    ] {
        assert!(names.contains(&name), "{name} is not in\n{listing}");
    }
}

#[test]
fn a_plain_program_has_no_instruction_for_events() {
    assert!(!crate::json().disassemble().contains("event"));
}
