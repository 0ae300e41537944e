use std::sync::mpsc::channel;

use rulemill::OwnedValue;

use crate::{machine, rules};

#[test]
fn an_action_sees_the_words_and_the_position() {
    let (mut machine, (sender, seen)) = (rules(r#"any [copy word to " " (note) skip]"#), channel());
    machine.action("note", move |action| {
        sender
            .send((action.get("word").unwrap().to_string(), action.position()))
            .unwrap()
    });
    assert!(machine.run("größe b ").unwrap().is_match());
    assert_eq!(
        seen.try_iter().collect::<Vec<_>>(),
        [("größe".into(), 5), ("b".into(), 7)]
    );
}

#[test]
fn a_word_that_the_host_sets_holds_from_the_next_time_it_is_reached() {
    let mut machine = machine(r#"closer: ")" main: [skip (choose) closer]"#);
    machine.action("choose", |action| action.set("closer", "]"));
    assert!(machine.run("[]").unwrap().is_match());
}

#[test]
fn a_function_takes_arguments_and_may_raise_an_error() {
    let mut machine = rules("collect [copy n to end keep (root to integer! n)]");
    machine.function("root", 1, |action| {
        match action.argument(0).and_then(|number| number.as_float()) {
            Some(number) if number >= 0.0 => Ok(OwnedValue::from(number.sqrt())),
            _ => Err("it has no root".into()),
        }
    });
    machine.reset();
    assert_eq!(
        machine.run("9").unwrap().collected().unwrap().mold(),
        "[3.0]"
    );
    assert_eq!(
        machine.run("-9").map(drop).unwrap_err().message(),
        "it has no root"
    );
}

#[test]
fn explaining_replays_the_state_and_neither_prints_nor_calls_the_host_again() {
    let (mut machine, (sender, events)) = (
        machine(r#"n: 0 main: [(n: n + 1 prin n) if (is-open) [if (odd? n) "odd" | "even"]]"#),
        channel(),
    );
    let calls = sender.clone();
    machine.on_print(move |text| sender.send(text.to_string()).unwrap());
    machine.test("is-open", move |_| calls.send("call".into()).is_ok());
    // Enough runs to pass several copies of the heap.
    for run in 1..=3000 {
        let outcome = machine.run("odd").unwrap();
        assert_eq!(outcome.is_match(), run % 2 == 1);
        if run % 500 == 0 {
            assert_eq!(
                outcome.explain().unwrap().expected(),
                ["(odd? n) to hold", "\"even\""]
            );
        }
        assert_eq!(
            events.try_iter().collect::<Vec<_>>(),
            [run.to_string(), "call".into()]
        );
    }
}
