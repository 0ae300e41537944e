//! What `--engine auto` costs beside the better engine, for one run from the grammar's text on, at each size of input.

use std::time::Instant;

use rulemill::{Engine, InputKind, Machine, Options};
use rulemill_benches::{Subject, WORKLOADS};

const NAMES: [&str; 6] = [
    "json-strings",
    "csv",
    "arithmetic",
    "actions",
    "yield-log",
    "build-tally",
];
const SIZES: [usize; 8] = [
    1 << 10,
    1 << 14,
    1 << 18,
    1 << 20,
    1 << 22,
    1 << 24,
    1 << 25,
    100 << 20,
];
const ROUNDS: usize = 5;

fn main() {
    println!(
        "{:14}{}",
        "KB",
        SIZES.map(|size| format!("{:8}", size >> 10)).concat()
    );
    for workload in WORKLOADS
        .iter()
        .filter(|workload| NAMES.contains(&workload.name))
    {
        let Subject::Grammar(source, InputKind::Text, cased) = workload.subject else {
            continue;
        };
        let ratios = SIZES.map(|size| {
            let input = String::from_utf8((workload.generate)(size)).expect("it is text");
            let time = |engine| {
                let start = Instant::now();
                let mut machine = Machine::new(
                    &Options::new()
                        .case_sensitive(cased)
                        .compile(source)
                        .expect("it compiles"),
                );
                machine.set_engine(engine).expect("this machine can run it");
                assert!(machine.run(&*input).expect("it runs").is_match());
                start.elapsed().as_secs_f64()
            };
            // Compiling to native code empties the caches, so a small input is run twice and timed the second time.
            let warmed =
                |engine| (0..if size < 1 << 24 { 2 } else { 1 }).fold(0.0, |_, _| time(engine));
            let rounds = (0..ROUNDS)
                .map(|_| [Engine::Auto, Engine::Interpreter, Engine::Native].map(warmed));
            let [auto, interpreter, native] = rounds.fold([f64::MAX; 3], |best, times| {
                std::array::from_fn(|index| best[index].min(times[index]))
            });
            format!("{:7.2}x", auto / interpreter.min(native))
        });
        println!("{:14}{}", workload.name, ratios.concat());
    }
}
