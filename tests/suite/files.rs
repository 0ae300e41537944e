//! Files as people save them.

use crate::shell::{Folder, rulemill};

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

/// A text in each form that needs no flag, or the one that is given.
fn forms(text: &str) -> Vec<(Vec<u8>, &'static [&'static str])> {
    let [marked, windows] = [format!("\u{FEFF}{text}"), text.replace('\n', "\r\n")];
    vec![
        (text.into(), &[]),
        (marked.clone().into(), &[]),
        (windows.clone().into(), &[]),
        (utf16(&marked, u16::to_be_bytes), &[]),
        (utf16(&format!("\u{FEFF}{windows}"), u16::to_le_bytes), &[]),
        (utf16(text, u16::to_le_bytes), &["--encoding", "UTF-16LE"]),
        (
            text.chars().map(|letter| letter as u8).collect(),
            &["--encoding", "latin1"],
        ),
    ]
}

#[test]
fn every_form_of_an_input_gives_the_clean_result() {
    for (bytes, flags) in forms("café 1\nthé 2\n") {
        let whole = [&["run", "-e", "collect any [keep to lf skip]"], flags].concat();
        rulemill(&whole, &bytes).gives(0, "[\"café 1\",\"thé 2\"]\n");
        rulemill(
            &[&["template", "a b", "--format", "csv"], flags].concat(),
            &bytes,
        )
        .gives(0, "a,b\ncafé,1\nthé,2\n");
        rulemill(&[&["load"], flags].concat(), &bytes).gives(0, "\"café\"\n1\n\"thé\"\n2\n");
    }
    rulemill(&["template", "a"], "1\r2\r").gives(0, "{\"a\":\"1\"}\n{\"a\":\"2\"}\n");
    rulemill(&["template", "a"], "1\r2\n").gives(0, "{\"a\":\"1\\r2\"}\n");
}

#[test]
fn every_form_of_a_grammar_gives_the_clean_result() {
    let (folder, source) = (Folder::new(), "; a note\nmain: [copy x {é\n} to end]\n");
    for (bytes, flags) in forms(source)
        .into_iter()
        .chain([(source.replace('\n', "\r").into(), &[][..])])
    {
        rulemill(
            &[&["run", &folder.file("g.red", bytes)], flags].concat(),
            "\u{FEFF}é\n",
        )
        .gives(0, "{\"x\":\"é\\n\"}\n");
    }
}

#[test]
fn the_input_is_written_back_as_its_file_was() {
    for ((bytes, flags), (expected, _)) in forms("café 1\nthé\n2")
        .into_iter()
        .zip(forms("café é\nthé\né"))
    {
        let whole = rulemill(
            &[&["run", "-e", "any [change digit {é} | skip]"], flags].concat(),
            &bytes,
        );
        let lines = rulemill(
            &[
                &["run", "-e", "to digit change digit {é}", "--lines"],
                flags,
            ]
            .concat(),
            &bytes,
        );
        assert_eq!(
            (whole.status, &whole.bytes, lines.status, &lines.bytes),
            (0, &expected, 1, &expected),
            "{flags:?}"
        );
    }
    let unwritable = rulemill(
        &[
            "run",
            "-e",
            "change skip {Ж}",
            "--lines",
            "--encoding",
            "latin1",
        ],
        "a\n",
    );
    unwritable
        .gives(2, "a\n")
        .says(&["<stdin>:1:", "windows-1252 lacks"]);
}

#[test]
fn crlf_is_kept_for_a_grammar_that_mentions_cr() {
    let folder = Folder::new();
    let grammar = folder.file(
        "g.red",
        "other: complement charset {^M} line: [any other] main: [copy x line to end]",
    );
    rulemill(&["run", &grammar], "a\r\n").gives(0, "{\"x\":\"a\"}\n");
    rulemill(&["run", &grammar, "--newlines", "lf"], "a\r\n").gives(0, "{\"x\":\"a\\n\"}\n");
    rulemill(
        &["run", "-e", "copy x to end", "--newlines", "keep"],
        "a\r\n",
    )
    .gives(0, "{\"x\":\"a\\r\\n\"}\n");
    rulemill(&["run", "-e", "copy x to end"], "a\r\nb\n").gives(0, "{\"x\":\"a\\r\\nb\\n\"}\n");
}

#[test]
fn another_encoding_is_refused_with_the_line_the_likely_one_and_the_flag() {
    let latin = b"first\nun caf\xE9 tr\xE8s s\xFBr\nlast\n";
    rulemill(&["run", "-e", "to end"], latin)
        .gives(2, "")
        .says(&["<stdin>:2:7", "--encoding windows-1252"]);
    rulemill(&["template", "a"], latin)
        .gives(2, "{\"a\":\"first\"}\n{\"a\":\"last\"}\n")
        .says(&["<stdin>:2:7", "--encoding"]);
    rulemill(&["template", "a"], utf16("plain text\n", u16::to_be_bytes))
        .gives(2, "")
        .says(&["<stdin>:1", "--encoding utf-16be"]);
    rulemill(&["template", "a"], "abc\0def\0\n").gives(0, "{\"a\":\"abc\\u0000def\\u0000\"}\n");
}

#[test]
fn fixed_records_are_read_in_ebcdic_and_a_short_one_is_reported() {
    let arguments = [
        "template",
        "name 4 n:integer",
        "--record-length",
        "5",
        "--format",
        "csv",
        "--encoding",
    ];
    let records = b"\xC1\xBA\x51\xF4\xF2\xC2\xAD\x40\x40\xF7";
    rulemill(&[&arguments[..], &["cp037"]].concat(), records).gives(0, "name,n\nA[é,42\nBÝ ,7\n");
    rulemill(&[&arguments[..], &["IBM-1047"]].concat(), &records[..8])
        .gives(2, "name,n\nAÝé,42\n")
        .says(&["<stdin>:2", "short", "3 characters, not 5"]);
    rulemill(&[&arguments[..], &["utf-8"]].concat(), "A€é42").gives(0, "name,n\nA€é,42\n");
    rulemill(
        &["template", "a", "--encoding", "1047"],
        b"\xC1\x15\xC2\x15",
    )
    .gives(0, "{\"a\":\"A\"}\n{\"a\":\"B\"}\n");
}
