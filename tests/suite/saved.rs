use rulemill::template::{Splitter, Template};
use rulemill::{ErrorKind, Grammar, Machine};
use rulemill_compiler::saved;

use crate::json;

/// These were saved by the release that brought format 1, and must never be written again.
const GRAMMAR_1: &[u8] = include_bytes!("../fixtures/format-1-grammar.rmp");
const TEMPLATE_1: &[u8] = include_bytes!("../fixtures/format-1-template.rmp");

fn check_grammar(bytes: &[u8]) {
    let grammar = Grammar::load(bytes).unwrap();
    assert_eq!(
        (grammar.rule(), grammar.is_case_sensitive()),
        (Some("list"), true)
    );
    let mut machine = Machine::new(&grammar);
    assert_eq!(
        machine.run("n1;n22").unwrap().collected().unwrap().mold(),
        "[2 44]"
    );
    assert!(!machine.run("N1").unwrap().is_match());
}

#[test]
fn programs_of_format_1_open() {
    check_grammar(GRAMMAR_1);
    let mut splitter = Splitter::new(&Template::load(TEMPLATE_1).unwrap());
    assert_eq!(
        format!("{:?}", splitter.split("apple x 12").unwrap()),
        r#"{"name": "APPLE ", "count": 12}"#
    );
}

#[test]
fn programs_of_format_2_open() {
    let grammar = Grammar::load(include_bytes!("../fixtures/format-2-grammar.rmp")).unwrap();
    let mut machine = Machine::new(&grammar);
    let outcome = machine.run("a192.0.2.1:80").unwrap();
    assert_eq!(
        outcome
            .results()
            .next()
            .unwrap()
            .get("port")
            .unwrap()
            .as_integer(),
        Some(80)
    );
    assert!(outcome.get("lost").is_none() && grammar.is_case_sensitive());
    assert!(grammar.test().unwrap().len() == 1 && grammar.starting_at("extra").is_ok());
    let mut splitter = Splitter::new(
        &Template::load(include_bytes!("../fixtures/format-2-template.rmp")).unwrap(),
    );
    assert_eq!(
        format!("{:?}", splitter.split("apple x 12").unwrap()),
        r#"{"name": "APPLE ", "count": 12}"#
    );
}

#[test]
fn other_bytecode_is_compiled_again_from_the_source() {
    let mut bytes = GRAMMAR_1.to_vec();
    let bytecode = 20 + u32::from_le_bytes(*bytes[16..].first_chunk().unwrap()) as usize;
    bytes.splice(bytecode.., *b"\0\0\0\0whatever it held");
    saved::seal(&mut bytes);
    check_grammar(&bytes);
}

#[test]
fn saving_is_deterministic_and_loading_keeps_the_bytecode() {
    assert_eq!(json().save(), json().save());
    let plain = rulemill::Options::new()
        .without(rulemill::Pass::Spans)
        .compile(crate::JSON)
        .unwrap();
    assert_eq!(
        Grammar::load(&plain.save()).unwrap().disassemble(),
        plain.disassemble()
    );
}

#[test]
fn every_cut_and_every_flipped_byte_is_refused() {
    let bytes = Grammar::from_rules(r#"some digit "x""#).unwrap().save();
    for at in 0..bytes.len() {
        let mut flipped = bytes.clone();
        flipped[at] ^= 0x10;
        for damaged in [&bytes[..at], &flipped] {
            assert_eq!(
                Grammar::load(damaged).unwrap_err().kind(),
                ErrorKind::Program,
                "byte {at}"
            );
        }
    }
    assert!(Grammar::load(TEMPLATE_1).is_err() && Template::load(GRAMMAR_1).is_err());
}

#[test]
fn the_verifier_refuses_a_jump_outside_the_code() {
    let (recipe, program) = saved::decode(&json().save()).unwrap();
    let mut program = (*program.unwrap()).clone();
    program.code[5].next = 1 << 20;
    let error = Grammar::load(&saved::encode(&recipe, &program)).unwrap_err();
    assert_eq!(
        error.message(),
        "the saved program is invalid: instruction 5 jumps outside the code"
    );
}
