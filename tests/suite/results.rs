//! Yielded values in the library. What each keyword yields is in the conformance cases.

use rulemill::{Grammar, Limits, Machine, OwnedValue};

use crate::memory::{confined, measure};
use crate::{evaluate, machine, rules};

const CALCULATOR: &str = include_str!("../../examples/calculator.red");
const NESTED: &str = r#"main: ["[" list any main "]"]"#;

#[test]
fn a_warm_machine_allocates_nothing_to_yield() {
    let joined =
        r#"list some object [key: join some [as string! alpha | as "-" "_"] "=" value: float ";"]"#;
    for (mut machine, input) in [
        (machine(CALCULATOR), "1+2*(3-4)".repeat(99) + "*2"),
        (rules(joined), "a_b=1.5;".repeat(999)),
    ] {
        let input = input.replace(")1", ")+1");
        let mut run = || {
            let outcome = machine.run(&input).unwrap();
            assert!(outcome.is_match() && outcome.results().count() == 1);
        };
        run();
        assert_eq!(measure(run).0, 0);
    }
}

#[test]
fn a_left_recursive_chain_takes_linear_work_and_groups_to_the_left() {
    let (mut machine, operands) = (machine(CALCULATOR), 1_000_000);
    machine.set_limits(Limits::default().steps(60 * operands as u64).depth(100));
    let input = "7".to_string() + &"-1".repeat(operands - 1);
    let outcome = machine.run(&input).unwrap();
    let spine: Vec<_> =
        std::iter::successors(outcome.results().next(), |node| node.get("left")).collect();
    assert_eq!(
        (spine.len(), spine[operands - 1].mold()),
        (operands, "7.0".into())
    );
}

#[test]
fn deep_results_print_and_drop() {
    confined(|| {
        let text = "[".repeat(100_000) + &"]".repeat(100_000);
        let owned: OwnedValue = machine(NESTED)
            .run(&text)
            .unwrap()
            .results()
            .next()
            .unwrap()
            .into();
        assert_eq!(owned.as_value().mold(), text);
    });
}

#[test]
fn every_error_is_reported_with_the_results_between_them() {
    let mut machine = machine(include_str!("../../examples/statements.red"));
    let outcome = machine.run("let a = 1 +; let b = 2; let = 3;").unwrap();
    let errors: Vec<_> = outcome
        .errors()
        .iter()
        .map(|why| (why.position(), why.expected()[0].clone()))
        .collect();
    assert_eq!(errors, [(11, "an operand".into()), (28, "a name".into())]);
    assert_eq!(
        outcome
            .results()
            .map(|it| it.get("name").unwrap().to_string())
            .collect::<Vec<_>>(),
        ["b"]
    );
}

#[test]
fn one_grammar_runs_from_any_of_its_rules() {
    let product = Grammar::new(CALCULATOR)
        .unwrap()
        .starting_at("product")
        .unwrap();
    assert_eq!(
        ["2*3", "2+3"].map(|input| Machine::new(&product).run(input).unwrap().is_match()),
        [true, false]
    );
}

#[test]
fn long_integers_are_exact_or_overflow() {
    for (code, result) in [
        (r#"1 + to-long "9007199254740992""#, "9007199254740993"),
        (r#"(to-long "18446744073709551615") + 1"#, "math/overflow"),
        (r#"type? first parse/yield "5000000000" [integer]"#, "long!"),
        (r#"(to-long "5000000000") % 7"#, "2"),
    ] {
        assert_eq!(evaluate(code), result, "{code}");
    }
}

#[cfg(feature = "serde")]
mod typed {
    use std::collections::BTreeMap;

    use rulemill::ErrorKind;
    use serde::Deserialize;

    use super::*;

    #[derive(Debug, Deserialize, PartialEq)]
    struct Setting<'a> {
        key: &'a str,
        port: Option<u16>,
        tags: Vec<String>,
    }

    const SETTING: &str = r#"some object [key: some alpha opt [":" port: integer] tags: list any ["+" as string! alpha] ";"]"#;

    #[test]
    fn records_become_structs_that_borrow_their_text() {
        let (mut machine, input) = (rules(SETTING), "web:80+a+b;db;");
        let settings: Vec<Setting<'_>> = machine.parse(input).unwrap();
        assert_eq!(
            settings[0],
            Setting {
                key: "web",
                port: Some(80),
                tags: vec!["a".into(), "b".into()]
            }
        );
        assert_eq!(
            (settings[1].port, settings[1].key.as_ptr()),
            (None, input[11..].as_ptr())
        );
    }

    #[test]
    fn a_misfit_names_its_field_and_its_place_and_a_mismatch_explains_itself() {
        let mut machine = rules(SETTING);
        let error = machine
            .parse::<Vec<Setting<'_>>>("a;web:99999;")
            .unwrap_err();
        assert_eq!(
            (error.kind(), error.field_span()),
            (ErrorKind::Field, Some(6..11))
        );
        assert!(error.to_string().contains("port"), "{error}");
        let error = machine.parse::<Vec<Setting<'_>>>("web:;").unwrap_err();
        assert_eq!(
            (error.kind(), error.explanation().unwrap().position()),
            (ErrorKind::Mismatch, 4)
        );
    }

    #[test]
    fn enums_go_by_a_tag_or_by_their_shape() {
        #[derive(Debug, Deserialize, PartialEq)]
        #[serde(tag = "kind", rename_all = "lowercase")]
        enum Command {
            Go { steps: i64 },
            Stop,
        }
        #[derive(Debug, Deserialize, PartialEq)]
        #[serde(untagged)]
        enum Cell {
            Number(i64),
            Text(String),
        }
        let mut commands = rules(r#"some object [kind: ["go" | "stop"] opt [steps: integer]]"#);
        assert_eq!(
            commands.parse::<Vec<Command>>("go-3stop").unwrap(),
            [Command::Go { steps: -3 }, Command::Stop]
        );
        let mut cells = rules(r#"as map! some [as string! alpha [integer | as string! alpha]]"#);
        let expected = BTreeMap::from([('a', Cell::Number(1)), ('b', Cell::Text("x".into()))]);
        assert_eq!(
            cells.parse::<BTreeMap<char, Cell>>("a1bx").unwrap(),
            expected
        );
    }

    #[test]
    fn too_deep_a_value_is_an_error() {
        confined(|| {
            let text = "[".repeat(100_000) + &"]".repeat(100_000);
            assert!(
                machine(NESTED)
                    .parse::<serde_json::Value>(&text)
                    .unwrap_err()
                    .to_string()
                    .contains("deep")
            );
        });
    }
}

#[test]
fn visiting_takes_the_steps_of_a_walk() {
    let mut machine = rules(r#"object [a: json b: opt as [1 [2]] "!" opt [c: "?"]]"#);
    let outcome = machine
        .run(r#"[{"k": 1, "j": {}, "k": [null, true, 2.5, "é", 5000000000]}, []]!"#)
        .unwrap();
    let (value, mut visited) = (outcome.results().next().unwrap(), Vec::new());
    assert!(value.visit(|step| {
        visited.push(format!("{step:?}"));
        true
    }));
    assert_eq!(
        visited,
        value
            .walk()
            .map(|step| format!("{step:?}"))
            .collect::<Vec<_>>()
    );
    assert!(!value.visit(|step| !matches!(step, rulemill::Step::CloseBlock)));
}
