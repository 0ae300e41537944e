use rulemill::forth::Cursor;
use rulemill::template::{Case, Converted, Notation, Options, Scan, Splitter, Template, Using};
use rulemill::{ErrorKind, OwnedValue};

fn split(options: Options, source: &str, line: &str) -> String {
    Splitter::new(&options.compile(source).unwrap())
        .split(line)
        .map_or_else(
            |error| error.message().into(),
            |record| format!("{record:?}"),
        )
}

fn reversing() -> Options {
    Options::new().transform("reverse", |text| {
        if text.is_empty() {
            Err("it is empty".into())
        } else {
            Ok(Converted::Text(text.chars().rev().collect()))
        }
    })
}

#[test]
fn a_host_s_transform_is_written_like_a_built_in_one() {
    assert_eq!(
        split(reversing(), "a:Reverse b", "éx y"),
        r#"{"a": "xé", "b": "y"}"#
    );
    assert_eq!(
        split(
            reversing().notation(Notation::Lisp),
            "((reverse a) (transform b reverse))",
            "ab cd"
        ),
        r#"{"a": "ba", "b": "dc"}"#
    );
    assert_eq!(
        split(reversing(), "a:reverse ',' b", ",x"),
        r#"field `a`: "" is refused by `reverse`: it is empty"#
    );
}

#[test]
fn a_saved_template_binds_its_transforms_by_name() {
    let saved = reversing().compile("a:reverse").unwrap().save();
    assert!(
        Template::load(&saved)
            .unwrap_err()
            .message()
            .starts_with("no transform is called `reverse`")
    );
    assert_eq!(
        Splitter::new(&reversing().load(&saved).unwrap())
            .split("ab")
            .unwrap()
            .text("a"),
        Some("ba")
    );
}

#[test]
fn trimming_strips_the_chosen_characters() {
    assert_eq!(
        split(
            Options::new().trim("*é"),
            "a:trim ',' b:ltrim ',' c:rtrim",
            "*é x*,**y*,*z*"
        ),
        r#"{"a": " x", "b": "y*", "c": "*z"}"#
    );
}

#[test]
fn a_scanner_is_a_pattern_that_sees_the_options() {
    let any_of = |scan: &Scan<'_>| {
        let is_listed = |letter: char| {
            scan.argument.chars().any(|listed| {
                listed == letter || scan.caseless && listed.eq_ignore_ascii_case(&letter)
            })
        };
        scan.text[scan.from..]
            .find(is_listed)
            .map(|at| scan.from + at..scan.from + at + 1)
    };
    let options = Options::new()
        .scanner("any-of", any_of)
        .scanner("any", any_of);
    assert_eq!(
        split(options.clone(), "a (any 'x;') b", "1X2;3"),
        r#"{"a": "1X2", "b": "3"}"#
    );
    assert_eq!(
        split(
            options.caseless(true).notation(Notation::Lisp),
            r#"(a (any-of "x;") b)"#,
            "1X2;3"
        ),
        r#"{"a": "1", "b": "2;3"}"#
    );
    assert!(
        split(
            Options::new().scanner("wild", |_: &Scan<'_>| Some(5..99)),
            "a (wild '') b",
            "ab"
        )
        .contains("gave a range")
    );
}

#[test]
fn an_unmatched_field_holds_the_unmatched_value() {
    let mut splitter = Splitter::new(
        &Options::new()
            .unmatched(OwnedValue::NONE)
            .compile("w x y z")
            .unwrap(),
    );
    let record = splitter.split("a b").unwrap();
    assert_eq!(
        format!("{record:?}"),
        r#"{"w": "a", "x": "b", "y": "", "z": none}"#
    );
    assert_eq!(
        ["y", "Z"].map(|name| record.is_matched(name)),
        [true, false]
    );
}

#[test]
fn a_line_is_complete_only_if_every_pattern_and_position_is_in_it() {
    for (source, line, expected) in [
        ("a ',' b", "x,", true),
        ("a ',' b", "x", false),
        ("a 3 b", "xy", true),
        ("a 4 b", "xy", false),
        ("a b c", "", true),
    ] {
        assert_eq!(
            Splitter::new(&Template::new(source).unwrap())
                .split(line)
                .unwrap()
                .is_complete(),
            expected,
            "{source} on {line}"
        );
    }
}

#[test]
fn using_assigns_reads_and_leaves_alone_the_caller_s_variables() {
    let (mut width, mut name, mut rest) = (3, String::new(), "as it was".to_string());
    let mut splitter = Splitter::new(&Template::new("name +(width) width ',' rest").unwrap());
    splitter
        .split_using(
            "abc42",
            Using::new()
                .variable("width", &mut width)
                .variable("name", &mut name)
                .variable("rest", &mut rest),
        )
        .unwrap();
    assert_eq!((width, &*name, &*rest), (42, "abc", "as it was"));
}

#[test]
fn using_vector_appends_each_matched_target_until_it_is_full() {
    for (most, expected) in [(5, &["abc", "def", ""][..]), (1, &["abc"])] {
        let mut words = Vec::<String>::new();
        Splitter::new(&Template::new("v v v v").unwrap())
            .split_using("abc def", Using::new().vector("v", &mut words, most))
            .unwrap();
        assert_eq!(words, expected);
    }
}

#[test]
fn using_refuses_a_name_twice_the_placeholder_and_a_vector_that_is_read() {
    let (mut splitter, mut one, mut many) = (
        Splitter::new(&Template::new("a (v) v").unwrap()),
        0,
        Vec::<i32>::new(),
    );
    let mut refusal = |using| {
        splitter
            .split_using("", using)
            .map(drop)
            .unwrap_err()
            .message()
            .to_string()
    };
    assert_eq!(
        refusal(
            Using::new()
                .variable("a", &mut one)
                .vector("A", &mut many, 1)
        ),
        "`A` is given twice"
    );
    let (mut one, mut many) = (0, Vec::<i32>::new());
    assert_eq!(
        refusal(Using::new().variable(".", &mut one)),
        "`.` is the placeholder"
    );
    assert!(refusal(Using::new().vector("v", &mut many, 1)).contains("is a vector"));
}

#[test]
fn bind_declares_typed_locals() {
    fn read(line: &str) -> rulemill::Result<(&str, i8, String, Option<f32>)> {
        rulemill::bind!(line, "name level unit:upper ';' share" => name: &str, level: i8, unit: String, share: Option<f32>);
        Ok((name, level, unit, share))
    }
    assert_eq!(
        read("é -3 kg; 0.5").unwrap(),
        ("é", -3, "KG".into(), Some(0.5))
    );
    assert_eq!(read("a 1 g").unwrap().3, None);
    assert_eq!(
        read("a 300 g").map_err(|error| (
            error.kind(),
            error.message().starts_with("field `level`: \"300\"")
        )),
        Err((ErrorKind::Field, true))
    );
}

#[cfg(feature = "serde")]
#[test]
fn a_record_deserializes_and_borrows() {
    #[derive(Debug, PartialEq, serde::Deserialize)]
    enum Level {
        Warn,
    }
    #[derive(Debug, PartialEq, serde::Deserialize)]
    struct Entry<'a> {
        level: Level,
        code: u16,
        text: &'a str,
        note: Option<String>,
    }
    let (mut splitter, line) = (
        Splitter::new(&Template::new("LEVEL code text ';' note").unwrap()),
        "Warn 7 low flour",
    );
    let record = splitter.split(line).unwrap();
    let entry: Entry = record.deserialize().unwrap();
    assert_eq!(
        entry,
        Entry {
            level: Level::Warn,
            code: 7,
            text: "low flour",
            note: None
        }
    );
    assert_eq!(entry.text.as_ptr(), line[7..].as_ptr());
    assert_eq!(
        record.deserialize::<(&str, f64, &str, &str)>().unwrap().1,
        7.0
    );
    assert!(
        splitter
            .split("Warn x y")
            .unwrap()
            .deserialize::<Entry>()
            .unwrap_err()
            .message()
            .starts_with("field `code`")
    );
}

#[test]
fn folding_changes_only_the_ascii_letters_of_the_input() {
    assert_eq!(
        split(Options::new().case(Case::Upper), "a 'X' b", "éaxb"),
        r#"{"a": "éA", "b": "B"}"#
    );
}

#[test]
fn the_cursor_s_offset_counts_characters_and_can_be_set() {
    let mut cursor = Cursor::new("\té€ ,,b");
    assert_eq!((cursor.parse_name(), cursor.offset()), ("é€", 4));
    assert_eq!(
        (
            cursor.parse(','),
            cursor.word(','),
            cursor.parse(','),
            cursor.offset()
        ),
        ("", "b", "", 7)
    );
    for (offset, rest) in [(2, "€ ,,b"), (6, "b"), (99, ""), (0, "\té€ ,,b")] {
        cursor.set_offset(offset);
        assert_eq!((cursor.rest(), cursor.offset()), (rest, offset.min(7)));
    }
}

#[test]
fn columns_are_cut_afresh_after_a_short_or_non_ascii_line() {
    let mut splitter = Splitter::new(&Template::new("1 a 3 b 5 c").unwrap());
    for (line, fields) in [
        ("abcdef", "ab cd ef"),
        ("ghijklm", "gh ij klm"),
        ("a", "a  "),
        ("nopqr", "no pq r"),
        ("ébcdef", "éb cd ef"),
        ("stuvw", "st uv w"),
    ] {
        let record = splitter.split(line).unwrap();
        assert_eq!(
            ["a", "b", "c"]
                .map(|name| record.text(name).unwrap())
                .join(" "),
            fields
        );
    }
}
