//! Times ways of saying the same thing, so that none falls off a cliff beside the other.

use rulemill::InputKind;
use rulemill_benches::{Subject, WORKLOADS, best_times};

macro_rules! each_number {
    ($definitions:literal, $rule:literal) => {
        concat!(
            "n: 0 out: [] ",
            $definitions,
            " main: [(n: 0 clear out) any [",
            $rule,
            " | some alpha | skip]]"
        )
    };
}

const PAIRS: &[(&str, [&str; 2])] = &[
    (
        "`n + 1` and `add n 1`",
        [
            each_number!("", "some digit (n: n + 1)"),
            each_number!("", "some digit (n: add n 1)"),
        ],
    ),
    (
        "a paren and a function that holds it",
        [
            each_number!("", "some digit (n: n + 1)"),
            each_number!("count: does [n: n + 1]", "some digit (count)"),
        ],
    ),
    (
        "the same with an argument",
        [
            each_number!("", "copy x some digit (append out x)"),
            each_number!(
                "emit: func [item] [append out item]",
                "copy x some digit (emit x)"
            ),
        ],
    ),
    (
        "`copy` and two marks with `copy/part`",
        [
            each_number!("", "copy x some digit (append out x)"),
            each_number!(
                "",
                "from: some digit till: (append out copy/part from till)"
            ),
        ],
    ),
    (
        "a word and a field",
        [
            each_number!("", "some digit (n: n + 1)"),
            each_number!("o: context [n: 0]", "some digit (o/n: o/n + 1 and 255)"),
        ],
    ),
];

fn main() {
    let mut workload = *WORKLOADS
        .iter()
        .find(|workload| workload.name == "arithmetic")
        .expect("it is listed");
    let input = workload.input(None);
    for (name, sources) in PAIRS {
        let times = best_times(&mut sources.map(|source| {
            workload.subject = Subject::Grammar(source, InputKind::Text, true);
            workload.rulemill(&input).0
        }));
        println!(
            "{name:40} {:5.0} MB/s; the second takes {:.2}x as long",
            input.len() as f64 / 1e6 / times[0],
            times[1] / times[0]
        );
    }
}
