//! Input that comes in pieces.

use std::sync::{Arc, Mutex};

use fastrand::Rng;
use rulemill::stream::Stream;
use rulemill::{ErrorKind, Grammar, InputKind, Limit, Limits, Machine, Options};

use crate::{machine, rules};

/// All that a stream gives for some pieces, and all that its actions print.
fn transcript(grammar: &Grammar, searches: bool, pieces: &[&[u8]]) -> (Vec<String>, String) {
    let (mut machine, printed) = (Machine::new(grammar), Arc::new(Mutex::new(String::new())));
    let sink = printed.clone();
    machine.on_print(move |text| sink.lock().unwrap().push_str(text));
    let (mut stream, mut told) = (
        if searches {
            Stream::matches(machine)
        } else {
            Stream::records(machine)
        },
        Vec::new(),
    );
    for piece in pieces.iter().map(Some).chain([None]) {
        match piece {
            Some(piece) => stream.feed(piece),
            None => stream.finish(),
        }
        while let Some(record) = stream.next_record().transpose() {
            told.push(
                match record.and_then(|record| Ok((record, record.matched()?))) {
                    Ok((record, outcome)) => {
                        let words: Vec<_> = outcome.words().collect();
                        format!(
                            "{} {:?} {:?} {words:?}",
                            record.offset(),
                            record.edited(),
                            outcome.results()
                        )
                    }
                    Err(error) => error.to_string(),
                },
            );
        }
    }
    assert!(stream.has_ended());
    (told, printed.lock().unwrap().clone())
}

const GRAMMARS: &[&str] = &[
    r#"object [head: some alpha more: list any [newline " " as string! to [newline | end]] [newline | end]]"#,
    r#"copy a ["ab" | "a" "é" | "aßb" | 3 digit | 2 skip] opt newline"#,
    r#"thru ["abab" | "ba" | "é"] not "a""#,
    r#"copy x skip any digit x"#,
    r#"object [x: some alpha " " :x opt newline]"#,
    r#"object [n: as integer! digit rest: :n skip]"#,
    r#"some [some letter | "1"] [end | ahead newline skip | " "]"#,
    r#"(n: n + 1 print n) some alpha (print "word") thru newline"#,
    r#"some [change "a" "xyz" | remove digit | "b" | "é"] opt newline"#,
    r#"s: some alpha e: copy w none (w: reduce [copy/part s e length? e]) opt newline"#,
    r#"s: some digit e: change s "n" thru newline"#,
    r#"alpha expect "a digit" digit recover expect "a blank" " " thru newline"#,
    r#"digit if (1 / (n: 1 - n) > 0) to end"#,
    r#"sum newline"#,
    "csv-row",
    "json",
    "ipv4 | hostname",
];

#[test]
fn records_and_error_places_do_not_depend_on_how_the_input_is_cut() {
    const PARTS: &[&str] = &[
        "a", "b", "ab", "é", "ß", "字", "1", "2", "1.2.", "\n", "\n", " ", "\"", ",", "+", "[", "]",
    ];
    let mut rng = Rng::with_seed(17);
    for (rules, kind) in GRAMMARS
        .iter()
        .flat_map(|rules| [(rules, InputKind::Text), (rules, InputKind::Binary)])
    {
        let source = format!(
            r#"n: 0 sum: [object [left: sum "+" right: integer] | integer] main: [{rules}]"#
        );
        let grammar = Options::new().input(kind).compile(&source).unwrap();
        for searches in (0..120).map(|round| round % 2 == 0) {
            let input: String = (0..rng.usize(..40))
                .map(|_| PARTS[rng.usize(..PARTS.len())])
                .collect();
            let (mut rest, mut pieces) = (input.as_bytes(), Vec::new());
            while !rest.is_empty() {
                pieces.extend(rest.split_off(..rng.usize(..=rest.len().min(4))));
            }
            let whole = transcript(&grammar, searches, &[input.as_bytes()]);
            assert_eq!(
                transcript(&grammar, searches, &pieces),
                whole,
                "{rules} on {input:?} as {kind:?}"
            );
        }
    }
}

#[test]
fn records_and_matches_are_those_of_runs_on_the_rest() {
    const PARTS: &[&str] = &["a", "b", "ab", "é", "ß", "S", "1", "2", "\n", " ", ",", "+"];
    let mut rng = Rng::with_seed(18);
    for rules in GRAMMARS[..7]
        .iter()
        .chain(&[r#""sb" | 0 2 "é" "ab" | some ["1" opt "+"] "a""#])
    {
        let grammar = Grammar::from_rules(rules).unwrap();
        let mut machine = Machine::new(&grammar);
        for _ in 0..100 {
            let input: String = (0..rng.usize(..90))
                .map(|_| PARTS[rng.usize(..PARTS.len())])
                .collect();
            let (mut expected, mut at) = (Vec::new(), 0);
            while at < input.len() {
                let outcome = machine.run(&input[at..]).unwrap();
                let taken: String = input[at..].chars().take(outcome.end()).collect();
                expected.extend((!taken.is_empty()).then(|| (at as u64, taken.clone())));
                at = input.ceil_char_boundary(at + taken.len().max(1));
            }
            let (mut stream, mut file, mut found) = (
                Stream::matches(Machine::new(&grammar)),
                input.as_bytes(),
                Vec::new(),
            );
            while let Some(record) = stream.read(&mut file).unwrap() {
                found.push((record.offset(), record.as_str().unwrap().to_string()));
            }
            assert_eq!(found, expected, "{rules} on {input:?}");
        }
    }
}

#[test]
fn a_record_is_given_as_soon_as_it_has_ended() {
    let mut stream = Stream::records(rules("some digit newline"));
    stream.feed(b"12\n3");
    assert_eq!(
        stream.next_record().unwrap().unwrap().as_str(),
        Some("12\n")
    );
    assert!(stream.next_record().unwrap().is_none());
    stream.feed(b"\nx\n");
    assert!(stream.next_record().unwrap().unwrap().is_match());
    let error = stream
        .next_record()
        .unwrap()
        .unwrap()
        .matched()
        .unwrap_err();
    assert_eq!(
        error.to_string(),
        "expected digit, at line 3, column 1 of the input"
    );
}

#[test]
fn a_long_record_in_small_pieces_takes_linear_work() {
    for source in [
        "main: [some alpha newline]",
        r#"main: [thru "^/"]"#,
        r#"main: [some [change "a" "b"] newline]"#,
    ] {
        let mut machine = machine(source);
        machine.set_limits(Limits::default().steps(if source.contains("change") {
            400_000_000
        } else {
            12_000_000
        }));
        let mut stream = Stream::records(machine);
        for _ in 0..8000 {
            stream.feed(&[b'a'; 500]);
            assert!(stream.next_record().unwrap().is_none());
        }
        stream.feed(b"\n");
        stream.finish();
        assert_eq!(
            stream.next_record().unwrap().unwrap().as_bytes().len(),
            4_000_001
        );
    }
}

#[test]
fn a_record_that_never_ends_reaches_the_limit_on_memory() {
    let mut machine = rules("thru newline");
    machine.set_limits(Limits::default().memory(1 << 20));
    let error = Stream::records(machine)
        .read(&mut std::io::repeat(b'a'))
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit(Limit::Memory));
}

#[test]
fn a_search_scans_a_long_run_once_and_is_limited_if_it_cannot() {
    let (mut machine, text) = (rules(r#"some alpha "!""#), "a".repeat(300_000));
    assert!(machine.find(&text).unwrap().is_none());
    let mut machine = rules(r#"some ["a" | "bc"] "!""#);
    machine.set_limits(Limits::default().steps(5_000_000));
    assert!(machine.find(&text).map_or_else(
        |error| error.kind() == ErrorKind::Limit(Limit::Steps),
        |it| it.is_none()
    ));
}

#[test]
fn text_that_is_not_utf8_ends_the_stream_after_the_records_before_it() {
    let (told, _) = transcript(
        &Grammar::from_rules("thru newline").unwrap(),
        false,
        &[b"a\nb\xC3", b"x\n"],
    );
    assert_eq!(
        told[1..],
        ["the text is not valid UTF-8, at line 2, column 2 of the input"]
    );
}

#[test]
fn bytes_are_searched_too_and_a_token_is_not_begun_in_another() {
    let mut machine = Machine::new(
        &Options::new()
            .input(InputKind::Binary)
            .compile_rules("#{FF} u16be")
            .unwrap(),
    );
    let found: Vec<_> = machine
        .find_all_bytes(b"\0\xFF\x01\x02\xFF")
        .map(Result::unwrap)
        .collect();
    assert_eq!(
        (
            found.len(),
            found[0].range(),
            found[0].results().next().unwrap().as_integer()
        ),
        (1, 1..4, Some(258))
    );
    let mut machine = rules(r#"ipv4 | "v" semver"#);
    let found: Vec<_> = machine
        .find_all("1234.5.6.7 1.2.3.4.5 v1.2.3 x.9.9.9.9")
        .map(|it| it.unwrap().as_str())
        .collect();
    assert_eq!(found, ["v1.2.3", "9.9.9.9"]);
}

#[cfg(feature = "cli")]
mod command_line {
    use std::io::{BufRead, BufReader, Write};

    use crate::shell::{Folder, command, rulemill};

    fn gzip(text: &str) -> Vec<u8> {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(text.as_bytes()).unwrap();
        encoder.finish().unwrap()
    }

    #[test]
    fn compressed_input_is_read_and_a_cut_is_told_after_the_records_before_it() {
        let text: String = (0..30_000).map(|number| format!("{number}\n")).collect();
        for (format, bytes) in [
            ("gzip", gzip(&text)),
            ("zstd", zstd::encode_all(text.as_bytes(), 1).unwrap()),
        ] {
            for flags in [
                ["--lines", "-e", "integer"],
                ["--each", "-e", "integer newline"],
            ] {
                let arguments = [&["run"][..], &flags].concat();
                rulemill(&arguments, bytes.repeat(2)).gives(0, &text.repeat(2));
                let ran = rulemill(&arguments, [&bytes, &bytes[..bytes.len() / 2]].concat());
                assert!(
                    ran.says(&[format, "cut short"]).status == 2
                        && ran.out.starts_with(&text)
                        && ran.out.ends_with('\n')
                );
            }
        }
    }

    #[test]
    fn each_prints_a_record_while_its_input_is_still_open() {
        let mut child = command(&["run", "--each", "-e", "integer newline"])
            .spawn()
            .unwrap();
        let (mut input, mut line) = (child.stdin.take().unwrap(), String::new());
        input.write_all(b"7\r\n").unwrap();
        BufReader::new(child.stdout.take().unwrap())
            .read_line(&mut line)
            .unwrap();
        drop(input);
        assert_eq!((&*line, child.wait().unwrap().code()), ("7\n", Some(0)));
    }

    #[test]
    fn messages_count_the_lines_that_were_dropped_and_a_stray_byte_costs_one_record() {
        for mode in ["--each", "--lines"] {
            let run = |input: &[u8], flags: &[&str]| {
                rulemill(
                    &[&["run", mode, "-e", "integer opt newline"], flags].concat(),
                    input,
                )
            };
            run(b"n\n1\n \n\n2x\n3\n", &["--skip", "1", "--skip-blank"]).says(&["<stdin>:5:2"]);
            run(b"n\n1\n\n", &[])
                .gives(1, "1\n")
                .says(&["--skip 1", "--skip-blank"]);
            run(b"1\n\xE9\n3\n", &[])
                .gives(2, "1\n3\n")
                .says(&["<stdin>:2:1", "--lossy"]);
        }
        rulemill(
            &[
                "run",
                "--skip",
                "1",
                "--skip-blank",
                "-e",
                "some [digit newline]",
            ],
            "n\n\n1\n\nx\n",
        )
        .says(&["<stdin>:5:1"]);
    }

    #[test]
    fn find_labels_and_counts_as_grep_does() {
        let folder = Folder::new();
        let (a, b) = (
            folder.file("a", "x 1 22\nnone\n333\n"),
            folder.file("b", ""),
        );
        let find = |flags: &[&str]| rulemill(&[&["find", "-e", "some digit"], flags].concat(), "");
        find(&["-n", &a]).gives(0, "1:1\n1:22\n3:333\n");
        find(&["--lines", &a, &b]).gives(0, &format!("{a}:x 1 22\n{a}:333\n"));
        find(&["--lines", "-c", &a, &b]).gives(0, &format!("{a}:2\n{b}:0\n"));
        find(&["-vn", &a]).gives(0, "2:none\n");
        find(&["-c", &b]).gives(1, "0\n");
        assert_eq!(find(&[&a, "absent"]).says(&["absent"]).status, 2);
    }

    #[test]
    fn in_place_leaves_a_file_whole_unless_all_went_well() {
        let folder = Folder::new();
        for (flags, before, status, after) in [
            (&[][..], &b"a\r\n!"[..], 1, &b"a\r\n!"[..]),
            (&[], b"\xFF\xFEa\0", 0, b"\xFF\xFEb\0"),
            (&["--skip", "1"], b"a\na", 0, b"a\nb"),
            (&["--lines"], b"a\r\n!\na", 1, b"b\r\n!\nb"),
            (&["--lines"], b"a\n\xE9\n", 2, b"a\n\xE9\n"),
            (&["--each"], b"a\r\n!a\r\na", 1, b"b\r\n!a\r\nb"),
            (&[], &gzip("a"), 2, &gzip("a")),
        ] {
            let file = folder.file("f", before);
            rulemill(
                &[
                    &[
                        "run",
                        "--in-place",
                        "-e",
                        r#"some [change "a" "b" | newline]"#,
                        &file,
                    ],
                    flags,
                ]
                .concat(),
                "",
            )
            .gives(status, "");
            assert_eq!(
                (
                    std::fs::read(&file).unwrap(),
                    folder.0.path().read_dir().unwrap().count()
                ),
                (after.into(), 1),
                "{flags:?}"
            );
        }
    }

    #[test]
    fn mainframe_fields_are_exact_or_an_error_that_names_them() {
        let split = |template: &str, input: &[u8]| {
            rulemill(
                &[
                    "template",
                    template,
                    "--encoding",
                    "cp037",
                    "--record-length",
                    &input.len().to_string(),
                ],
                input,
            )
        };
        split(
            "a:zoned.1 +3 b:binary +2 c:hex",
            b"\xF1\xF2\xD3\xFF\xFE\x15",
        )
        .gives(0, "{\"a\":-12.3,\"b\":-2,\"c\":\"15\"}\n");
        split("a:packed.2", b"\x12\x34\x56\x78\x90\x12\x34\x56\x7C")
            .gives(0, "{\"a\":\"123456789012345.67\"}\n");
        split("total:packed", b"\x1A\x2C")
            .gives(2, "")
            .says(&["`total`", "1A2C"]);
        rulemill(
            &["template", "--bytes", "a 'é' b +4 c:binary"],
            b"x\xC3\xA9\xC3\xBC\xC3\xA9\n",
        )
        .gives(0, "{\"a\":\"x\",\"b\":\"éü\",\"c\":-15447}\n");
        rulemill(
            &["template", "--record-length", "rdw", "x"],
            b"\0\x05\0\0a\0\x09\0\0b",
        )
        .gives(2, "{\"x\":\"a\"}\n")
        .says(&["short"]);
    }
}
