//! What native code must keep to. That it gives the interpreter's results is shown by the cases and the fuzz targets.

use rulemill::{Engine, ErrorKind, Grammar, Limit, Limits, Machine, Options, Pass};

use crate::memory::{confined, measure};

fn native(source: &str) -> Machine {
    let mut machine = crate::machine(source);
    machine.set_engine(Engine::Native).unwrap();
    machine
}

#[test]
fn every_limit_holds() {
    confined(|| {
        let doubling: String = (0..60)
            .map(|level| format!("r{level}: [r{0} r{0}] ", level + 1))
            .collect();
        for (source, limit) in [
            ("main: [while [opt digit]]".into(), Limit::Steps),
            (
                "main: [(n: 0 forever [n: n + 1 and 255])]".into(),
                Limit::Steps,
            ),
            (
                format!("n: 0 {doubling} r60: [(n: 1)] main: [r0]"),
                Limit::Steps,
            ),
            ("main: [(n: 1) main]".to_string(), Limit::Depth),
            ("main: [collect while [keep (1)]]".into(), Limit::Memory),
            (
                "main: [(b: copy []) while [(append b 1)]]".into(),
                Limit::Memory,
            ),
        ] {
            let mut machine = native(&source);
            machine.set_limits(
                Limits::default()
                    .steps(20_000_000)
                    .memory(8 << 20)
                    .depth(10_000),
            );
            assert_eq!(
                machine.run(&"a".repeat(100)).unwrap_err().kind(),
                ErrorKind::Limit(limit),
                "{source}"
            );
        }
    });
}

#[test]
fn a_run_can_be_cancelled() {
    let mut machine = native("main: [while [opt digit]]");
    machine.set_limits(Limits::default().steps(0));
    let canceller = machine.canceller();
    std::thread::spawn(move || canceller.cancel());
    assert_eq!(
        machine.run(&"a".repeat(100)).unwrap_err().kind(),
        ErrorKind::Cancelled
    );
}

#[test]
fn depth_costs_no_native_stack() {
    confined(|| {
        let text = "[".repeat(200_000) + &"]".repeat(200_000);
        assert!(
            native(r#"main: ["[" any main "]"]"#)
                .run(&text)
                .unwrap()
                .is_match()
        );
    });
}

#[test]
fn memoizing_keeps_the_work_linear() {
    let mut machine =
        native(r#"main: [inner "x" | inner "y" | inner] inner: ["(" [main ")" | main "]"] | "a"]"#);
    machine.set_limits(Limits::default().steps(5_000_000));
    assert!(
        machine
            .run(&("(".repeat(200) + "a" + &"]".repeat(200)))
            .unwrap()
            .is_match()
    );
}

#[test]
fn an_assumption_may_break_in_the_middle_of_a_run() {
    let mut machine =
        native(r#"item: "a" n: 0 main: [some [item (n: n + 1 if n = 500 [set 'item "b"])]]"#);
    assert!(
        machine
            .run(&("a".repeat(500) + &"b".repeat(500)))
            .unwrap()
            .is_match()
    );
}

#[test]
fn threads_share_the_code_and_a_warm_machine_allocates_nothing() {
    let (grammar, text) = (
        Grammar::from_rules("json").unwrap(),
        format!("[{}0]", r#"{"a": [1.5, "b"]}, "#.repeat(999)),
    );
    let work = || {
        let mut machine = Machine::new(&grammar);
        machine.set_engine(Engine::Native).unwrap();
        let mut run = || {
            assert_eq!(
                machine
                    .run(&text)
                    .unwrap()
                    .results()
                    .next()
                    .unwrap()
                    .items()
                    .count(),
                1000
            )
        };
        run();
        assert_eq!(measure(run).0, 0);
    };
    std::thread::scope(|scope| (0..4).for_each(|_| drop(scope.spawn(work))));
}

#[cfg(all(target_os = "linux", feature = "cli"))]
#[test]
fn auto_compiles_once_the_work_has_earned_it_and_no_memory_is_writable_and_executable() {
    use std::io::{BufRead, BufReader, Write};
    let mut child =
        crate::shell::command(&["find", "-e", r#""<" some [digit opt ","] ">" as 1 "!""#])
            .spawn()
            .unwrap();
    let (mut input, mut output) = (
        child.stdin.take().unwrap(),
        BufReader::new(child.stdout.take().unwrap()),
    );
    let mut own_code_after = |digits: usize| {
        writeln!(input, "<{}>!", "1,".repeat(digits)).unwrap();
        output.read_line(&mut String::new()).unwrap();
        let maps = std::fs::read_to_string(format!("/proc/{}/maps", child.id())).unwrap();
        let is_anonymous = |line: &&str| line.split_whitespace().count() == 5;
        assert!(!maps.contains(" rwx"), "{maps}");
        maps.lines()
            .filter(is_anonymous)
            .filter(|line| line.contains(" r-x"))
            .count()
    };
    assert_eq!([500, 4_000_000].map(&mut own_code_after), [0, 1]);
    drop(input);
    child.wait().unwrap();
}

#[test]
fn code_that_is_compiled_apart_from_the_rules_reads_a_capture_as_its_input_is() {
    let options = Options::new().without(Pass::Formulas);
    let grammar = options
        .compile("n: 0 main: [some [copy raw 2 skip (n: to-integer raw)]]")
        .unwrap();
    for engine in [Engine::Interpreter, Engine::Native] {
        let mut machine = Machine::new(&grammar);
        machine.set_engine(engine).unwrap();
        let input = "12".repeat(50);
        assert_eq!(
            machine.run(&*input).unwrap().get("n").unwrap().as_integer(),
            Some(12)
        );
        assert_eq!(
            machine
                .run(input.as_bytes())
                .unwrap()
                .get("n")
                .unwrap()
                .as_integer(),
            Some(0x3132)
        );
    }
}

#[test]
fn the_end_of_an_input_is_met_alike_wherever_it_falls() {
    let endings = [
        r#"as string! some word"#,
        r#"as string! any word end"#,
        r#"as string! some alpha ";""#,
        r#"as string! some word ";;" opt "é""#,
        r#"as string! any word [";" opt as integer! some digit | end | "," "kk"]"#,
        r#"some [as integer! some digit | as string! some alpha | ";" | not end skip]"#,
    ];
    let tails = [
        "",
        ";",
        ";;",
        ";;É",
        ";7",
        ";12345678",
        ";123456789",
        ",k",
        ",k\u{212A}",
        "5",
    ];
    let mut matched = 0;
    for ending in endings {
        let source = format!(r#"word: complement charset ";," main: [any "-" {ending}]"#);
        let mut machines = [crate::machine(&source), native(&source)];
        machines[0].set_engine(Engine::Interpreter).unwrap();
        for (lead, length) in [0, 20, 40]
            .into_iter()
            .flat_map(|lead| (0..100).map(move |length| (lead, length)))
        {
            for tail in tails {
                let input = format!("{}{}{tail}", "-".repeat(lead), "a".repeat(length));
                let [interpreted, compiled] = machines.each_mut().map(|machine| {
                    let outcome = machine.run(&input).unwrap();
                    outcome
                        .is_match()
                        .then(|| format!("{:?}", Vec::from_iter(outcome.results())))
                });
                assert_eq!(interpreted, compiled, "{ending} on {input:?}");
                matched += usize::from(compiled.is_some());
            }
        }
    }
    assert!(matched > 5_000, "only {matched} inputs matched");
}
