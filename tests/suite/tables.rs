//! The command line's tables: `-o`, `--rejects`, `--header`, Arrow and Parquet.

use std::fs::File;
use std::io::Write;

use arrow_array::RecordBatch;
use arrow_array::cast::AsArray;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use crate::shell::{Folder, command, rulemill};

const SETTING: &str = r#"object [k: some alpha "=" v: integer opt lf]"#;

fn names_in(folder: &Folder) -> Vec<String> {
    let entries = std::fs::read_dir(folder.0.path()).unwrap();
    let mut names: Vec<_> = entries
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

/// The names of the columns, and the batches, of a file that `-o` has written.
fn table_in(path: &str) -> (Vec<String>, Vec<RecordBatch>) {
    let file = File::open(path).unwrap();
    let reader: Box<dyn arrow_array::RecordBatchReader> = match path.rsplit('.').next() {
        Some("parquet") => Box::new(
            ParquetRecordBatchReaderBuilder::try_new(file)
                .unwrap()
                .build()
                .unwrap(),
        ),
        Some("arrow") => Box::new(arrow_ipc::reader::FileReader::try_new(file, None).unwrap()),
        _ => Box::new(arrow_ipc::reader::StreamReader::try_new(file, None).unwrap()),
    };
    let names = reader
        .schema()
        .fields()
        .iter()
        .map(|field| field.name().clone())
        .collect();
    (names, reader.map(Result::unwrap).collect())
}

fn texts(batches: &[RecordBatch], name: &str) -> Vec<String> {
    batches
        .iter()
        .flat_map(|batch| {
            batch[name]
                .as_string::<i32>()
                .iter()
                .flatten()
                .map(String::from)
        })
        .collect()
}

#[test]
fn arrow_and_parquet_have_their_schema_with_rows_or_without() {
    let folder = Folder::new();
    for (name, flags) in [
        ("t.parquet", &[][..]),
        ("t.arrow", &[]),
        ("t.stream", &["--format", "arrow"]),
    ] {
        let path = folder.file(name, "old");
        for (input, keys) in [("a=1\nb=2\n", &["a", "b"][..]), ("", &[])] {
            rulemill(
                &[&["run", "--lines", "-e", SETTING, "-o", &path], flags].concat(),
                input,
            )
            .gives(0, "");
            let (names, batches) = table_in(&path);
            assert_eq!(
                (names.join(" "), texts(&batches, "k").join(" ")),
                ("k v".into(), keys.join(" ")),
                "{name}"
            );
        }
    }
}

#[test]
fn the_first_header_names_the_columns_of_every_file() {
    let folder = Folder::new();
    let [empty, first, reordered, other] = [
        ("0", ""),
        ("1", "a,b\n1,2\n"),
        ("2", "b,a\n4,3\n"),
        ("3", "a,c\n5,6\n"),
    ]
    .map(|(name, text)| folder.file(name, text));
    let (run, path) = (
        ["run", "--each", "--header", "-e", "csv-row"],
        folder.file("t.parquet", "old"),
    );
    rulemill(&[&run[..], &["-o", &path, &first, &other]].concat(), "")
        .gives(2, "")
        .says(&["3:1:1", "`b`", "is not written"]);
    assert_eq!(std::fs::read(&path).unwrap(), b"old");
    rulemill(
        &[&run[..], &["-o", &path, &empty, &first, &reordered]].concat(),
        "",
    )
    .gives(0, "");
    assert_eq!(texts(&table_in(&path).1, "a"), ["1", "3"]);
    rulemill(&[&run[..], &[&first, &other]].concat(), "")
        .gives(0, "{\"a\":\"1\",\"b\":\"2\"}\n{\"a\":\"5\",\"c\":\"6\"}\n");
}

#[test]
fn a_header_works_by_lines_and_on_whole_files_too() {
    let (input, records) = (
        "a,b\n1,2\n\n \n3\n4,5\n",
        "{\"a\":\"1\",\"b\":\"2\"}\n{\"a\":\"4\",\"b\":\"5\"}\n",
    );
    for flags in [
        &["--lines", "-e", "csv-row"][..],
        &["--each", "-e", "csv-row"],
        &["-e", "any csv-row"],
    ] {
        rulemill(&[&["run", "--header"], flags].concat(), input)
            .gives(1, records)
            .says(&["<stdin>:5:1", "1 value", "2 names", "1 of 3"]);
    }
    rulemill(&["run", "--header", "examples/csv.red"], "a,b\n1,2\n")
        .gives(0, "{\"a\":\"1\",\"b\":\"2\"}\n");
}

#[test]
fn find_puts_its_labels_in_columns() {
    let (folder, rules) = (Folder::new(), r#"object ["at " line: integer]"#);
    rulemill(&["find", "-n", "--format", "csv", "-e", rules], "\nat 7\n")
        .gives(0, "line,line_2\n2,7\n");
    let path = folder.file("t.arrow", "");
    rulemill(&["find", "-Hn", "-e", "ipv4", "-o", &path], "at 10.0.0.1\n").gives(0, "");
    let (names, batches) = table_in(&path);
    assert_eq!(
        (names.join(" "), texts(&batches, "value")),
        ("file line value".into(), vec!["10.0.0.1".into()])
    );
}

#[test]
fn find_by_lines_reports_recovered_errors() {
    let rules = r#""<" recover [expect "a weight" integer] [to ">"]"#;
    rulemill(&["find", "--lines", "-e", rules], "no\né <x>\n")
        .gives(0, "é <x>\n")
        .says(&["<stdin>:2:4", "a weight"]);
}

#[test]
fn rejects_are_the_file_s_own_bytes() {
    let utf16 = |text: &str| {
        text.encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>()
    };
    let folder = Folder::new();
    let path = folder.file("bad", "");
    for (flags, input, rejects) in [
        (
            &[][..],
            utf16("\u{FEFF}a=1\r\né\r\nb=2\r\n?"),
            utf16("\u{FEFF}é\r\n?\n"),
        ),
        (
            &[],
            b"\xEF\xBB\xBF?\r\na=1\r\n\xE9=2\nb=3\r\n".into(),
            b"?\r\n\xE9=2\n".into(),
        ),
        (
            &["--lossy", "--skip", "1", "--skip-blank"],
            b"title\n\n\xFF\n\na=1\n".into(),
            b"\xFF\n".into(),
        ),
        (
            &["--encoding", "cp932"],
            b"a=1\n\xED\x40\n".into(),
            b"\xED\x40\n".into(),
        ),
        (
            &["--encoding", "cp037"],
            b"\x81\x7E\xF1\x15\x6F\x25\x6F".into(),
            b"\x6F\x25\x6F\x15".into(),
        ),
    ] {
        for framing in ["--lines", "--each"] {
            let ran = rulemill(
                &[&["run", framing, "-e", SETTING, "--rejects", &path], flags].concat(),
                &input,
            );
            assert_eq!(
                std::fs::read(&path).unwrap(),
                rejects,
                "{framing} {flags:?} {}",
                ran.err
            );
        }
    }
    for (flags, rules, input, rejects) in [
        (
            &[][..],
            r#"skip "=" digit ";" opt lf"#,
            &b"\xC3\xA9=1;b=x;\r\nc=3;"[..],
            &b"b=x;\r\n"[..],
        ),
        (&["--newlines", "lf"], SETTING, b"a=1\r?\rb=2\r", b"?\r"),
        (&[], "as (1 / it) integer lf", b"1\n0\n2\n", b"0\n"),
        (
            &["--as", "binary"],
            "#{01} skip",
            b"\x01a\x02b\x01c",
            b"\x02b\x01c",
        ),
    ] {
        rulemill(
            &[&["run", "--each", "-e", rules, "--rejects", &path], flags].concat(),
            input,
        );
        assert_eq!(std::fs::read(&path).unwrap(), rejects, "{rules}");
    }
}

#[test]
fn the_flags_of_tables_are_refused_where_they_would_do_nothing_or_harm() {
    let folder = Folder::new();
    let [input, grammar] =
        [("in", "a=1\n"), ("g.red", "main: [integer]")].map(|(name, text)| folder.file(name, text));
    let [new, same] = ["new", "./new"].map(|name| folder.0.path().join(name).display().to_string());
    for (arguments, part) in [
        (
            &["run", "--lines", "-e", SETTING, "--rejects", &input, &input][..],
            "--rejects names a file that is read",
        ),
        (
            &["run", &grammar, "-o", &grammar],
            "-o names a file that is read",
        ),
        (
            &[
                "run",
                "--lines",
                "-e",
                SETTING,
                "-o",
                &new,
                "--rejects",
                &same,
            ],
            "--rejects names the file of the output",
        ),
        (
            &["run", "-e", SETTING, "--rejects", &new],
            "--rejects needs",
        ),
        (
            &["find", "-e", SETTING, "--rejects", &new],
            "--rejects does not apply",
        ),
        (
            &["find", "-c", "-e", SETTING, "--format", "parquet"],
            "count",
        ),
        (
            &["run", "-e", "digit", "-o", &new],
            "-o would write an empty file",
        ),
        (&["run", "--header", "-e", SETTING, "-o", &new], "--header"),
        (
            &["run", "-e", "integer (print 1)", "--format", "arrow"],
            "would damage",
        ),
    ] {
        rulemill(arguments, "").gives(2, "").says(&[part]);
    }
    assert_eq!(names_in(&folder), ["g.red", "in"]);
}

#[test]
fn a_flag_with_no_effect_is_named() {
    for (flags, named) in [
        (&["--no-formula-guard"][..], "--no-formula-guard"),
        (&["--lines", "--newlines", "lf"], "--newlines"),
        (&["--strict"], "--strict"),
        (&["--print", "none", "--format", "csv"], "--format"),
    ] {
        let ran = rulemill(&[&["run", "-e", SETTING], flags].concat(), "a=1");
        assert_eq!(ran.says(&[&format!("{named} has no effect")]).status, 0);
    }
}

#[test]
fn what_actions_print_stays_in_its_turn_and_out_of_the_file() {
    let (folder, rules) = (Folder::new(), r#"integer (print "seen") opt lf"#);
    for framing in ["--lines", "--each"] {
        rulemill(&["run", framing, "-e", rules], "1\n2\n").gives(0, "seen\n1\nseen\n2\n");
    }
    let path = folder.file("out", "");
    rulemill(&["run", "--lines", "-e", rules, "-o", &path], "1\n2\n").gives(0, "seen\nseen\n");
    assert_eq!(std::fs::read(&path).unwrap(), b"1\n2\n");
}

#[test]
fn a_limit_or_a_kill_leaves_the_output_as_it_was() {
    let folder = Folder::new();
    let path = folder.file("t.parquet", "old");
    let limited = [
        "run",
        "--lines",
        "-e",
        r#"integer | while [none]"#,
        "--max-steps",
        "9999",
        "-o",
        &path,
    ];
    rulemill(&limited, "1\nx\n")
        .gives(2, "")
        .says(&["--max-steps"]);
    assert_eq!(names_in(&folder), ["t.parquet"]);

    let mut child = command(&[
        "run", "--lines", "-e", SETTING, "--format", "jsonl", "-o", &path,
    ])
    .spawn()
    .unwrap();
    // A pipe holds far less than this, so most of it has been matched and written once it is taken.
    child
        .stdin
        .as_mut()
        .unwrap()
        .write_all(&b"a=1\n".repeat(1 << 18))
        .unwrap();
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(std::fs::read(&path).unwrap(), b"old");
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_leaves_the_output_as_it_was() {
    let folder = Folder::new();
    let input = folder.file(
        "in",
        (0..200_000)
            .map(|number| format!("a={number}\n"))
            .collect::<String>(),
    );
    for name in ["t.csv", "t.parquet"] {
        // A limit on the size of files makes writing fail as a full disk does, once its signal is ignored.
        let (path, script) = (
            folder.file(name, "old"),
            r#"trap "" XFSZ; ulimit -f 64; exec "$@""#,
        );
        let arguments = [
            "-c",
            script,
            "sh",
            env!("CARGO_BIN_EXE_rulemill"),
            "run",
            "--lines",
            "-e",
            SETTING,
            "-o",
            &path,
            &input,
        ];
        let output = std::process::Command::new("sh")
            .args(arguments)
            .output()
            .unwrap();
        assert!(String::from_utf8_lossy(&output.stderr).contains("so it is unchanged"));
        assert_eq!(
            (output.status.code(), std::fs::read(&path).unwrap()),
            (Some(2), b"old".into())
        );
    }
    assert_eq!(names_in(&folder), ["in", "t.csv", "t.parquet"]);
    rulemill(
        &["run", "--lines", "-e", SETTING, "-o", "/dev/full", &input],
        "",
    )
    .gives(2, "")
    .says(&["/dev/full"]);
}

#[test]
fn no_row_is_taken_for_a_header_that_cannot_be_read() {
    let folder = Folder::new();
    let out = folder.file("out.csv", "old");
    for framing in ["--each", "--lines"] {
        let ran = rulemill(
            &["run", framing, "-e", "csv-row", "--header", "-o", &out],
            b"caf\xe9,kg\nrye,12\noats,3\n",
        );
        assert_eq!(ran.status, 2);
        assert!(ran.err.contains("without its header"), "{}", ran.err);
        assert_eq!(std::fs::read_to_string(&out).unwrap(), "old");
    }
}

#[test]
fn earlier_rejects_stay_if_no_input_can_be_read() {
    let folder = Folder::new();
    let rejects = folder.file("rejects", "old");
    let ran = rulemill(
        &[
            "run",
            "--lines",
            "-e",
            SETTING,
            "no such file",
            "--rejects",
            &rejects,
        ],
        "",
    );
    assert_eq!(
        (ran.status, std::fs::read_to_string(&rejects).unwrap()),
        (2, "old".into())
    );
}

#[cfg(target_os = "linux")]
#[test]
fn standard_output_is_known_by_another_name_as_a_pipe_too() {
    let ran = rulemill(
        &[
            "run",
            "--lines",
            "-e",
            SETTING,
            "--format",
            "arrow",
            "--rejects",
            "/dev/stdout",
        ],
        "?\n",
    );
    assert_eq!((ran.status, &*ran.out), (2, ""));
}

#[test]
fn none_among_records_is_a_row_of_empty_cells() {
    let row = r#"[object [a: integer b: opt "q"] | as none "-"]"#;
    for rules in [format!("any {row}"), format!("list any {row}")] {
        assert_eq!(
            rulemill(&["run", "-e", &rules, "--format", "csv"], "1q-").out,
            "a,b\n1,q\n,\n"
        );
    }
}

#[test]
fn a_slip_in_the_grammar_leaves_the_output_as_it_was() {
    let folder = Folder::new();
    let out = folder.file("out.parquet", "old");
    let ran = rulemill(
        &["run", "--lines", "-e", "object [n: integr]", "-o", &out],
        "1\n2\n",
    );
    assert_eq!(
        (ran.status, std::fs::read_to_string(&out).unwrap()),
        (2, "old".into())
    );
    assert!(!ran.err.contains("--skip"), "{}", ran.err);
}

#[test]
fn the_wrong_framing_or_ending_is_pointed_out() {
    let folder = Folder::new();
    let out = folder.file("out.csv.gz", "");
    for (arguments, advice) in [
        (&["-e", SETTING][..], "use --lines or --each"),
        (
            &["--lines", "-e", r#"2 [alpha "=" digit newline]"#],
            "use --each",
        ),
        (
            &["--lines", "--as", "binary", "-e", "8 skip"],
            "use --each, or no --lines,",
        ),
        (
            &["--lines", "-e", SETTING, "-o", &out],
            "-o names a .gz file",
        ),
    ] {
        let ran = rulemill(&[&["run"], arguments].concat(), "a=1\nb=2\n");
        assert!(ran.err.contains(advice), "{}", ran.err);
    }
}
