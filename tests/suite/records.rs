//! The library's reader.

use std::io::{self, Cursor, Read};

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use rulemill::records::{Fault, Format, Framing, Reader, Scope, Source};
use rulemill::template::Template;
use rulemill::{Grammar, InputKind, Limits, Options};

const SETTING: &str = r#"object [key: some alpha "=" value: integer]"#;

fn reader(rules: &str) -> Reader {
    Reader::new(&Grammar::from_rules(rules).unwrap())
}

fn source(contents: impl Into<Vec<u8>>) -> [Source; 1] {
    [Source::reader("in", Cursor::new(contents.into()))]
}

/// Each record molded and each fault in words, in their order.
fn read(reader: &Reader, contents: impl Into<Vec<u8>>) -> Vec<String> {
    let records = reader.values(source(contents)).unwrap();
    records
        .map(|record| record.map_or_else(|fault| fault.to_string(), |value| format!("{value:?}")))
        .collect()
}

fn first_fault(reader: &Reader, contents: impl Into<Vec<u8>>) -> Fault {
    reader
        .values(source(contents))
        .unwrap()
        .find_map(Result::err)
        .unwrap()
}

#[test]
fn records_and_faults_come_in_their_turn() {
    let lines = reader(r#"recover [expect "a number" integer] [as 0 to end]"#);
    assert_eq!(
        read(&lines, "1\nx\n2;\n3"),
        [
            "1",
            "in:2:1: expected a number",
            "0",
            "in:3:2: expected the end",
            "3"
        ]
    );
    assert_eq!(
        read(&reader("copy a alpha copy b digit"), "x1\n"),
        [r#"#["a" "x" "b" "1"]"#]
    );
    assert_eq!(
        read(&reader("ipv4").by(Framing::Find), "a 10.0.0.1\n"),
        [r#""10.0.0.1""#]
    );
    assert_eq!(
        read(&reader(r#""b""#).by(Framing::LinesWithoutMatch), "ab\ncd\n"),
        [r#""cd""#]
    );
}

#[test]
fn a_fault_has_its_line_in_every_framing() {
    for framing in [Framing::Lines, Framing::Each, Framing::Whole] {
        let fault = first_fault(
            &reader(r#"some [alpha "=" digit ";"] opt [lf "!"]"#)
                .by(framing)
                .skip(1),
            "title\r\né=1;\r\n",
        );
        assert_eq!(
            (fault.file(), fault.line(), fault.column()),
            (Some("in"), Some(2), Some(1))
        );
        assert_eq!(
            (fault.text(), fault.expected()),
            (Some("é=1;"), &["alpha".to_string()][..])
        );
    }
    let fault = first_fault(
        &reader(r#"alpha "=" digit ";""#).by(Framing::Each),
        "a=1;b=x;c=3;\n",
    );
    assert_eq!(
        (fault.column(), fault.text()),
        (Some(7), Some("a=1;b=x;c=3;"))
    );
}

#[test]
fn a_fault_ends_as_much_as_its_scope_says() {
    let sources = [
        Source::path("no such file"),
        Source::reader("in", &b"1\n\xFF\n22\n3\n"[..]),
    ];
    let limited = reader(r#""22" while [none] | integer"#).limits(Limits::default().steps(10_000));
    let scopes: Vec<_> = limited
        .values(sources)
        .unwrap()
        .map(|record| record.err().map(|fault| fault.scope()))
        .collect();
    assert_eq!(
        scopes,
        [
            Some(Scope::Source),
            None,
            Some(Scope::Record),
            Some(Scope::Run)
        ]
    );
}

#[cfg(feature = "serde")]
#[test]
fn records_are_read_as_the_caller_s_types() {
    #[derive(serde::Deserialize, Debug, PartialEq)]
    struct Setting {
        key: String,
        value: u8,
    }
    let template = Reader::with_template(&Template::new("key '=' value:integer").unwrap());
    for reader in [reader(SETTING), template] {
        let mut settings = reader
            .deserialize::<Setting>(source("a=1\nb=256\n"))
            .unwrap();
        assert_eq!(
            settings.next().unwrap().unwrap(),
            Setting {
                key: "a".into(),
                value: 1
            }
        );
        let fault = settings.next().unwrap().unwrap_err();
        assert!(
            fault.line() == Some(2) && fault.message().contains("`value`"),
            "{fault}"
        );
    }
    let rows = reader("csv-row").by(Framing::Each).header(true);
    let pairs: Vec<(String, String)> = rows
        .deserialize(source("a,b\n1,2\n"))
        .unwrap()
        .map(Result::unwrap)
        .collect();
    assert_eq!(pairs, [("1".into(), "2".into())]);
}

#[test]
fn a_value_that_its_column_cannot_hold_leaves_only_its_record_out() {
    let rules =
        r#"list some object [n: integer " " inner: object [x: [integer ahead lf | float]] lf]"#;
    let input = "1 1.5\n9223372036854775808 2\n3 9007199254740993\n4 9007199254740992\n";
    let mut items: Vec<_> = reader(rules)
        .by(Framing::Whole)
        .batches(source(input))
        .unwrap()
        .collect();
    let batch = items.pop().unwrap().unwrap();
    let faults: Vec<_> = items
        .into_iter()
        .map(|item| item.unwrap_err().to_string())
        .collect();
    assert_eq!(
        faults,
        [
            "in:2:1: field `n`: 9223372036854775808 cannot be held exactly in Int64",
            "in:3:3: field `inner.x`: 9007199254740993 cannot be held exactly in Float64",
        ]
    );
    assert_eq!(batch["n"].as_primitive::<Int64Type>().values(), &[1, 4]);
    assert_eq!(
        batch["inner"].as_struct()["x"]
            .as_primitive::<Float64Type>()
            .values(),
        &[1.5, 9007199254740992.0]
    );
}

#[test]
fn mixtures_are_text_and_an_unmatched_number_is_null() {
    let rules = r#"object [a: [integer | as true "y" | as 1x2 "p" | as #{FF} "b"] b: opt [list integer | as {"} "q"]]"#;
    let batch = reader(rules)
        .batches(source("1\ny2\npq\nb\n"))
        .unwrap()
        .next()
        .unwrap()
        .unwrap();
    let column = |name: &str| {
        batch[name]
            .as_string::<i32>()
            .iter()
            .map(|text| text.map(String::from))
            .collect::<Vec<_>>()
    };
    assert_eq!(
        column("a"),
        ["1", "true", "1x2", "FF"].map(|text| Some(text.into()))
    );
    assert_eq!(
        column("b"),
        [None, Some("[2]".into()), Some(r#""\"""#.into()), None]
    );

    let template = Reader::with_template(&Template::new("a ',' n:integer").unwrap());
    let batch = template
        .batches(source("x,1\ny\n"))
        .unwrap()
        .next()
        .unwrap()
        .unwrap();
    assert_eq!(
        Vec::from_iter(batch["n"].as_primitive::<Int64Type>()),
        [Some(1), None]
    );
}

#[test]
fn a_value_that_shares_its_parts_is_held_to_the_limit_on_memory() {
    let grammar =
        Grammar::new("big: [1] loop 40 [big: reduce [big big]] main: [as big skip]").unwrap();
    let limited = Reader::new(&grammar).limits(Limits::default().memory(4 << 20));
    assert_eq!(
        limited
            .batches(source("a"))
            .unwrap()
            .next()
            .unwrap()
            .unwrap_err()
            .scope(),
        Scope::Run
    );
    assert_eq!(
        limited
            .write(source("a"), Format::Csv, io::sink(), Err)
            .unwrap_err()
            .scope(),
        Scope::Run
    );
}

/// A file of settings that panics in the middle.
struct Treacherous(usize);

impl Read for Treacherous {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0 = self
            .0
            .checked_sub(1)
            .expect("this reader is meant to panic");
        (&b"a=1\n"[..]).read(buffer)
    }
}

#[test]
fn a_worker_s_panic_ends_the_run_after_the_records_before_it() {
    let in_a_rule = reader(r#"if (is-fine) integer"#)
        .engine(rulemill::Engine::Interpreter)
        .prepare(|machine| {
            let mut calls = 0;
            machine.test("is-fine", move |_| {
                calls += 1;
                assert!(calls < 200_000, "this action is meant to panic");
                true
            });
        });
    let cases = [
        (in_a_rule, source("1\n".repeat(2_000_000))),
        (reader(SETTING), [Source::reader("in", Treacherous(9))]),
    ];
    for (reader, sources) in cases {
        let (mut records, mut last) = (0, None);
        let written = reader.threads(3).write(
            sources,
            Format::JsonLines,
            Counting(&mut records),
            |fault| {
                last = Some(fault);
                Ok(())
            },
        );
        let fault = written.unwrap_err();
        assert!(
            records > 0 && last.is_none() && fault.message().contains("panicked"),
            "{fault}"
        );
    }
}

struct Counting<'a>(&'a mut usize);

impl io::Write for Counting<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        *self.0 += bytes.len();
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn a_stream_is_shared_among_threads_whether_it_is_text_or_a_binary() {
    let text = (
        Grammar::from_rules("integer lf tab alpha lf").unwrap(),
        b"12\n\tx\n".repeat(200_000),
    );
    let frames = (0..100_000).flat_map(|number: u32| {
        [
            &[0xA5, number as u8 % 20][..],
            &[0xA5; 20][..number as u8 as usize % 20],
        ]
        .concat()
    });
    let rules = "#{A5} object [size: u8 :size skip]";
    let binary = (
        Options::new()
            .input(InputKind::Binary)
            .compile_rules(rules)
            .unwrap(),
        frames.collect(),
    );
    for (grammar, contents) in [text, binary] {
        let written = |threads| {
            let (reader, mut out) = (
                Reader::new(&grammar).by(Framing::Each).threads(threads),
                Vec::new(),
            );
            reader
                .write(source(contents.clone()), Format::JsonLines, &mut out, Err)
                .unwrap();
            out
        };
        let alone = written(1);
        assert!(alone.len() >= 600_000 && alone == written(3));
    }
}

#[test]
fn each_mismatch_is_explained_afresh_though_the_machine_for_that_is_kept() {
    let mut machine = crate::machine(r#"tag: "a" main: [copy word some digit tag word]"#);
    let mut place = |preset: Option<&str>, input: &str| {
        if let Some(text) = preset {
            machine.set("tag", text);
        }
        machine
            .run(input)
            .unwrap()
            .explain()
            .map(|why| why.position())
    };
    assert_eq!(place(None, "12a3"), Some(3));
    assert_eq!(place(None, "1b1"), Some(1));
    assert_eq!(place(Some("b"), "1b2"), Some(2));
    assert_eq!(place(None, "1b1"), None);
}
