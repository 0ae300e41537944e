//! Every case passes, in every mode.

use spec_conformance::{cases, faults};

fn passes(file: &str, at_least: usize) {
    let cases = cases(file);
    assert!(
        cases.len() >= at_least,
        "{file} has only {} cases",
        cases.len()
    );
    let faults: Vec<_> = cases.iter().flat_map(faults).collect();
    assert!(
        faults.is_empty(),
        "{} faults:\n{}",
        faults.len(),
        faults[..faults.len().min(20)].join("\n")
    );
}

#[test]
fn parse() {
    passes("parse", 5068);
}

#[test]
fn parse_trace() {
    passes("parse-trace", 600);
}

#[test]
fn parse_edges_and_specification_examples() {
    passes("parse-edges", 185);
    passes("parse-spec-examples", 0);
}

#[test]
fn actions() {
    passes("actions", 2177);
}

#[test]
fn lexer() {
    passes("lexer", 2588);
}

#[test]
fn templates() {
    passes("template", 2449);
    passes("forth", 300);
}
