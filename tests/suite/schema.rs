//! The types of results.

use rulemill::template::{Notation, Template};
use rulemill::{Grammar, InputKind, Options, Schema};

/// A schema on one line.
fn spelt(schema: &Schema) -> String {
    match schema {
        Schema::List(item) => format!("[{}]", spelt(item)),
        Schema::Map(value) => format!("map {}", spelt(value)),
        Schema::Record(fields) => {
            let fields: Vec<_> = fields
                .iter()
                .map(|(name, field)| format!("{name}: {}", spelt(field)))
                .collect();
            format!("{{{}}}", fields.join(", "))
        }
        Schema::Unsigned => "unsigned".into(),
        scalar => scalar.name().into(),
    }
}

#[track_caller]
fn assert_types(kind: InputKind, cases: &[(&str, &str)]) {
    for (source, expected) in cases {
        let grammar = Options::new().input(kind).compile(source).unwrap();
        assert_eq!(spelt(&grammar.schema().unwrap()), *expected, "{source}");
        assert_eq!(
            Grammar::load(&grammar.save()).unwrap().schema(),
            grammar.schema(),
            "saved {source}"
        );
    }
}

#[test]
fn values_that_meet_have_the_type_that_holds_them_all() {
    assert_types(
        InputKind::Text,
        &[
            (r#"main: [integer | as none "-"]"#, "integer"),
            (r#"main: [as none "-"]"#, "string"),
            ("main: [integer float]", "float"),
            (r#"main: [integer | as true "y"]"#, "string"),
            ("main: [hex-integer]", "unsigned"),
            ("main: [hex-integer | integer]", "integer"),
            ("main: [list integer | list float]", "[float]"),
            ("main: [list integer | integer]", "json"),
            ("main: [as [1 2] skip | as 1.2.3.4 skip]", "json"),
            ("main: [as 1.2.3.4 skip | as 'word skip]", "string"),
            (
                "main: [ahead float to integer copy x float keep float integer]",
                "integer",
            ),
            ("main: [recover integer as 1.5 skip]", "float"),
            (
                "main: [object [id: integer] | object [ID: float]]",
                "{id: integer, ID: float}",
            ),
            (
                "main: [object [a: object [x: integer]] | object [a: object [y: skip x: float]]]",
                "{a: {x: float, y: string}}",
            ),
        ],
    );
    assert_types(
        InputKind::Binary,
        &[
            (
                "main: [object [a: u64be b: varint c: u32le d: f32be e: 2 skip]]",
                "{a: unsigned, b: unsigned, c: integer, d: float, e: binary}",
            ),
            ("main: [u64be | i8]", "integer"),
        ],
    );
    assert_types(
        InputKind::Block,
        &[(
            "main: [object [a: integer! b: number! c: [word! | string!] d: skip e: some integer!]]",
            "{a: integer, b: float, c: string, d: json, e: json}",
        )],
    );
}

#[test]
fn a_map_has_the_type_of_its_values_and_not_of_its_keys() {
    assert_types(
        InputKind::Text,
        &[
            (
                "key: [as string! alpha] main: [as map! any [key integer]]",
                "map integer",
            ),
            (
                "pair: [as string! alpha list integer] main: [as map! [pair any [sp pair]]]",
                "map [integer]",
            ),
            (
                "main: [as map! any [as string! alpha [integer | float] | integer float]]",
                "map float",
            ),
            (
                "pairs: [as string! alpha integer opt pairs] main: [as map! pairs]",
                "map integer",
            ),
            (
                "main: [as map! any [as string! alpha | integer]]",
                "map string",
            ),
            ("main: [logfmt]", "map string"),
        ],
    );
}

#[test]
fn a_type_that_holds_itself_is_json_as_a_whole() {
    assert_types(
        InputKind::Text,
        &[
            ("main: [object [name: alpha parts: list any main]]", "json"),
            (
                "node: [object [parts: list any node]] main: [object [n: integer tree: node]]",
                "{n: integer, tree: json}",
            ),
            (
                "node: [object [x: [list node | integer]]] main: [list some node]",
                "[json]",
            ),
            (
                r#"main: ["(" main ")" | object [n: integer]]"#,
                "{n: integer}",
            ),
            ("main: [json]", "json"),
        ],
    );
}

#[test]
fn code_has_a_type_if_it_converts_or_is_arithmetic() {
    assert_types(
        InputKind::Text,
        &[
            ("main: [as (to-float it) digit]", "float"),
            (
                "main: [as (to integer! copy/part it 1 + 1) digit]",
                "integer",
            ),
            ("main: [as (to-integer it reduce [1]) digit]", "json"),
            ("main: [as (reduce [1] form it) digit]", "string"),
            ("main: [as (2 * (it - 1)) integer]", "integer"),
            ("main: [as (it + 1) float]", "float"),
            ("main: [as (it) some alpha]", "string"),
            (
                "main: [object [a: integer b: float c: as (a * b) none]]",
                "{a: integer, b: float, c: float}",
            ),
            (
                "form: func [x] [reduce [x]] main: [as (form it) digit]",
                "json",
            ),
            ("scale: 2 main: [as (it * scale) integer]", "json"),
        ],
    );
}

#[test]
fn words_and_fields_make_records() {
    assert_types(
        InputKind::Text,
        &[
            (
                "main: [copy a digit set b skip copy c digit (c: to-integer c)]",
                "{a: string, b: string, c: json}",
            ),
            ("main: [collect keep digit]", "json"),
        ],
    );
    assert_types(
        InputKind::Binary,
        &[(
            "n: 0 main: [set n skip copy data n skip]",
            "{n: integer, data: binary}",
        )],
    );
    assert_eq!(Grammar::from_rules("some digit").unwrap().schema(), None);
    let template = Template::new("a b:integer? c:float 9 d:packed.2 12 e:zoned 15 f:hex").unwrap();
    assert_eq!(
        spelt(&template.schema()),
        "{a: string, b: integer, c: float, d: float, e: integer, f: string}"
    );
    let forth = rulemill::template::Options::new()
        .notation(Notation::Forth)
        .compile("PARSE-NAME")
        .unwrap();
    assert_eq!(spelt(&forth.schema()), "[string]");
}

#[test]
fn a_type_is_bounded_however_deep_or_wide_the_rules_make_it() {
    let levels = |rule: &str| -> String {
        let rules = (0..200).map(|level| {
            format!(
                "r{level}: [{}]\n",
                rule.replace("NEXT", &format!("r{}", level + 1))
            )
        });
        rules.chain(["r200: [integer] main: [r0]".into()]).collect()
    };
    let deep = spelt(
        &Grammar::new(&levels("list NEXT"))
            .unwrap()
            .schema()
            .unwrap(),
    );
    assert_eq!(deep, format!("{}json{}", "[".repeat(30), "]".repeat(30)));
    let wide = spelt(
        &Grammar::new(&levels("object [a: NEXT b: NEXT]"))
            .unwrap()
            .schema()
            .unwrap(),
    );
    assert!(wide.len() < 1 << 20 && wide.starts_with("{a: {a: "));
}
