//! The fuzz targets' checks, on seeded random bytes.

/// Set `CASES` to run more, and `SEED` to run others.
fn holds(cases: usize, check: fn(&[u8])) {
    let setting = |name: &str| {
        std::env::var(name)
            .ok()
            .and_then(|text| text.parse::<u64>().ok())
    };
    let mut random = fastrand::Rng::with_seed(setting("SEED").unwrap_or(1));
    for _ in 0..setting("CASES").unwrap_or(cases as u64) {
        let mut data = vec![0; random.usize(4..160)];
        random.fill(&mut data);
        check(&data);
    }
}

#[test]
fn every_way_to_run_rules_agrees_with_the_reference() {
    // The reference matcher recurses.
    let thread = std::thread::Builder::new()
        .stack_size(64 << 20)
        .spawn(|| holds(1500, rulemill_fuzz::rules::check));
    thread.unwrap().join().unwrap();
}

#[test]
fn every_way_to_yield_agrees_with_the_reference() {
    let thread = std::thread::Builder::new()
        .stack_size(64 << 20)
        .spawn(|| holds(2000, rulemill_fuzz::results::check));
    thread.unwrap().join().unwrap();
}

#[test]
fn the_cases_of_results_agree_in_every_mode() {
    let cases = include_str!("../../spec-conformance/cases/results.jsonl");
    let charsets = r#"alpha: charset [#"a" - #"z" #"A" - #"Z"] digit: charset "0123456789" alnum: union alpha digit"#;
    for line in cases.lines() {
        let case: serde_json::Value = serde_json::from_str(line).unwrap();
        let hex = case["stdin_hex"].as_str().unwrap_or_default();
        let bytes = (0..hex.len())
            .step_by(2)
            .map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap());
        let input: Vec<_> = bytes
            .chain(case["stdin"].as_str().unwrap_or_default().bytes())
            .collect();
        let kind = if line.contains("\"binary\"") {
            rulemill::InputKind::Binary
        } else {
            rulemill::InputKind::Text
        };
        let definitions = format!("{charsets} {}", case["files"]["g.red"].as_str().unwrap());
        rulemill_fuzz::results::compare(&definitions, "main", &input, kind);
    }
}

#[test]
fn a_recursive_rule_may_always_take_one_value() {
    for rule in [
        "integer! | r",
        "integer! | r integer!",
        "ahead word! r | skip",
        "integer! | fail",
    ] {
        let definitions = format!("r: [{rule}] start: [object [a: r] as binary! to end]");
        rulemill_fuzz::results::compare(&definitions, "start", b"2 x", rulemill::InputKind::Block);
    }
}

#[test]
fn every_way_to_run_a_template_agrees() {
    holds(5000, rulemill_fuzz::templates::check);
}

#[test]
fn literals_survive_mold_and_load_and_scan_agrees_with_load() {
    holds(30_000, rulemill_fuzz::lexer::check);
}

#[test]
fn any_code_ends_and_repeats_itself() {
    holds(5000, rulemill_fuzz::actions::check);
}

#[test]
fn a_mutated_program_is_refused_or_runs_safely() {
    holds(3000, rulemill_fuzz::programs::check);
}

#[test]
fn a_loop_s_operand_may_change_the_kind_of_its_own_count() {
    for rules in [
        "while n set n p: end",
        "any n copy n skip",
        "some n [skip n:]",
        "3 n (n: n < 2) skip",
        "thru n set n \"b\"",
    ] {
        let definitions = format!("x: y: p: none n: 1 r: [] out: copy [] main: [{rules}]");
        ["", "aab"].into_iter().for_each(|text| {
            rulemill_fuzz::rules::compare(&definitions, text, rulemill::InputKind::Text, true)
        });
    }
}

#[test]
fn a_loop_that_edits_every_match_agrees_with_the_reference() {
    use rulemill::InputKind::{Binary, Text};
    let passes = [
        "to T change T V",
        "change T V | skip",
        "to T remove T",
        "remove T | skip",
        "thru T insert V",
    ];
    // Long enough for the vector searches, and for the buffer to run out of room.
    let texts = [
        "ab,aAbb-cd ".repeat(40),
        "éab,aſabb".repeat(9),
        "abab".into(),
    ];
    for (index, pass) in passes.into_iter().enumerate() {
        for target in [r#""ab""#, r#"",""#, r#"["cd" | "as" | "abb" | "ab"]"#] {
            for value in [
                r#""""#,
                r#""ba""#,
                r#""aab""#,
                r#"#"€""#,
                r#""abcdefghijklmnopq""#,
                "#{FF}",
                "x",
                "n",
            ] {
                for (text, kind, cased) in [
                    (0, Text, true),
                    (0, Binary, true),
                    (1, Text, false),
                    (2, Text, false),
                ] {
                    let (pass, repeat) = (
                        pass.replace('T', target).replace('V', value),
                        ["any", "some"][index % 2],
                    );
                    let definitions = format!(
                        "x: y: p: none n: 1 r: [] out: copy [] main: [copy x 3 skip p: {repeat} [{pass}] copy y to end]"
                    );
                    rulemill_fuzz::rules::compare(&definitions, &texts[text], kind, cased);
                }
            }
        }
    }
}
