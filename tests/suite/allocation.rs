use rulemill::template::{Splitter, Template};
use rulemill::{Grammar, Machine, lexer};

use crate::memory::measure;
use crate::{json, rules};

const LOG: &str = include_str!("../../examples/access.log");

#[test]
fn the_allocator_counts() {
    assert_eq!(
        measure(|| drop(std::hint::black_box(vec![0u8; 100]))),
        (1, 100)
    );
}

#[test]
fn the_copy_of_a_large_input_is_freed_before_the_next_is_made() {
    let (mut machine, input) = (rules(r#"change "a" "bb" to end"#), "a".repeat(4 << 20));
    let (_, peak) =
        measure(|| (0..6).for_each(|_| assert!(machine.run(&input).unwrap().is_match())));
    assert!((input.len()..input.len() * 3 / 2).contains(&peak), "{peak}");
}

#[test]
fn a_warm_machine_allocates_nothing_to_validate_or_capture_spans() {
    let large = format!("[{}0]", r#"{"größe": [1.5, "é\n", null]}, "#.repeat(20_000));
    let log = Machine::new(&Grammar::new(include_str!("../../examples/access-log.red")).unwrap());
    let kept = rules(
        r#"collect any [keep copy word some alpha | collect [keep some digit] | set other skip]"#,
    );
    for (mut machine, input) in [
        (Machine::new(&json()), large.as_str()),
        (log, LOG.lines().next().unwrap()),
        (kept, &large),
    ] {
        let mut run = || {
            let outcome = machine.run(input).unwrap();
            let captured = outcome.words().map(|(_, value)| value).chain(
                outcome
                    .collected()
                    .into_iter()
                    .flat_map(|block| block.items()),
            );
            assert!(outcome.is_match());
            std::hint::black_box(captured.map(|value| value.datatype()).max());
        };
        run();
        assert_eq!(measure(run).0, 0);
    }
}

#[test]
fn captured_text_is_a_slice_of_the_input() {
    let (mut machine, input) = (rules(r#"thru "=" copy value to end"#), "clé=größe");
    assert_eq!(
        machine.run(input).unwrap().text("value").unwrap().as_ptr(),
        input[5..].as_ptr()
    );
}

#[test]
fn a_warm_splitter_allocates_nothing_without_a_transform() {
    for source in [
        "host . . '[' stamp ']' . '\" ' status rest",
        "1 host 11 mark +4 rest",
        "a ' ' b (a) c",
    ] {
        let mut splitter = Splitter::new(&Template::new(source).unwrap());
        let mut split = || {
            LOG.lines().for_each(|line| {
                assert!(
                    splitter
                        .split(line)
                        .unwrap()
                        .fields()
                        .all(|(_, value)| value.as_text().is_some())
                )
            })
        };
        split();
        assert_eq!(measure(split).0, 0, "{source}");
    }
}

#[test]
fn scanning_a_token_allocates_nothing() {
    let tokens = [
        "word",
        "1'000.5e3",
        "\"a^/b\"",
        "{é}",
        "#{00FF}",
        "7-Mar-1999/1:00",
        "EUR$1.50",
        "%a%20b",
        "(1, 2)",
        "<a b>",
    ];
    assert_eq!(
        measure(|| tokens
            .iter()
            .for_each(|token| assert!(lexer::scan(token).unwrap().0.is_some())))
        .0,
        0
    );
}
