use rulemill::lexer::{self, EventKind};

use crate::evaluate;

#[test]
fn an_error_has_its_line_and_column_and_where_the_bracket_opened() {
    let error = lexer::load("a: [\n  é (1 2]\n]").unwrap_err();
    let [at, opening] =
        [error.location(), error.opening()].map(|at| at.map(|at| (at.line(), at.column())));
    assert_eq!(
        (error.id(), at, opening),
        (Some("syntax/missing"), Some((2, 9)), Some((2, 5)))
    );
}

#[test]
fn tokens_go_on_after_each_bad_one() {
    let tokens: Vec<_> = lexer::tokens("1x a/b/(c) } [\"x")
        .map(|token| (token.text(), token.error().is_some()))
        .collect();
    assert_eq!(
        tokens,
        [
            ("1x", true),
            ("a/b/(c)", false),
            ("}", true),
            ("[", false),
            ("\"x", true),
            ("[", true)
        ]
    );
}

#[test]
fn a_tracer_sees_each_stage_and_may_drop_or_move() {
    let mut events = Vec::new();
    let loaded = lexer::trace("[a] 2 skipped 3", |event| {
        events.push(event.kind().name());
        if event.value().and_then(|value| value.as_integer()) == Some(2) {
            event.move_to(13);
        }
        event.kind() != EventKind::Load || event.value().is_none_or(|value| value != "a")
    });
    assert_eq!(loaded.unwrap().as_value().mold(), "[[] 2 3]");
    assert_eq!(
        events[..7],
        [
            "prescan", "open", "prescan", "scan", "load", "prescan", "close"
        ]
    );
}

#[test]
fn numbers_read_as_the_standard_library_reads_them() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..20_000 {
        let (whole, fraction) = (
            random.u32(..) >> random.u32(1..32),
            random.u64(..) >> random.u32(10..64),
        );
        let text = format!("{whole} {whole}.{fraction} padding-for-a-full-word");
        let numbers: Vec<_> = lexer::load(&text)
            .unwrap()
            .as_value()
            .items()
            .filter_map(|value| value.as_float())
            .collect();
        assert_eq!(
            numbers,
            text.split(' ')
                .filter_map(|number| number.parse().ok())
                .collect::<Vec<f64>>(),
            "{text}"
        );
    }
}

#[test]
fn a_percent_that_molds_with_an_exponent_loads_back() {
    assert_eq!(
        evaluate("load mold [0.00001% -12345678901234567%]"),
        "[1e-5% -1.234567890123e16%]"
    );
    assert_eq!(evaluate("1e3%"), "syntax/invalid");
}

#[test]
fn stepping_through_a_text_is_linear() {
    // Reading all the rest at each step would pass the limit on steps many times over.
    let code = r#"text: append/dup copy "" "größe 12 " 30000  n: 0  while [not tail? trim/head copy/part text 2] [load/next text 'text n: n + 1]  n"#;
    assert_eq!(evaluate(code), "60000");
    assert_eq!(
        evaluate(
            r#"long: append/dup copy "" "é" 5000  length? first transcode/next rejoin ["{" long "} b"]"#
        ),
        "5000"
    );
    assert_eq!(lexer::values(&"größe ".repeat(100_000)).count(), 100_000);
}

#[test]
fn a_loader_keeps_nothing_of_one_text_in_the_next() {
    let mut loader = lexer::Loader::within(rulemill::Limits::default().depth(3));
    let texts = [
        r#"one [2 "three" é] "#.repeat(50),
        "[[[[4]]]]".into(),
        r#"ONE "五" (a/b #{06}) "#.repeat(40),
        "[".into(),
    ];
    let loaded = texts
        .each_ref()
        .map(|text| loader.load(text).map(|block| block.to_string()).ok());
    let fresh = |text: &str| Some(lexer::load(text).unwrap().as_value().to_string());
    assert_eq!(loaded, [fresh(&texts[0]), None, fresh(&texts[2]), None]);
}

#[test]
fn long_blocks_keep_their_values_and_their_neighbours() {
    let numbers = |count: usize| {
        (0..count)
            .map(|number| number.to_string())
            .collect::<Vec<_>>()
            .join(" ")
    };
    let (long, longer, mut loader) = (numbers(5000), numbers(50_000), lexer::Loader::new());
    for text in [
        longer.clone(),
        format!("a: [{longer}] b"),
        format!("{longer} ({long}) c"),
        format!("[{long}] [d [{longer}] {long}] [{long}]"),
        numbers(70),
    ] {
        assert!(
            loader.load(&text).unwrap().mold() == format!("[{text}]"),
            "{}",
            &text[..20]
        );
    }
}

#[test]
fn a_warm_loader_needs_no_new_memory_for_a_long_block() {
    let (values, mut loader) = ("a 1 ".repeat(100_000), lexer::Loader::new());
    for text in [format!("data: [{values}]"), values] {
        loader.load(&text).unwrap();
        let (_, peak) = crate::memory::measure(|| loader.load(&text).map(|_| ()).unwrap());
        assert!(peak < 200_000 * 4, "{peak} bytes");
    }
}

#[test]
fn series_that_were_loaded_together_are_edited_and_collected_apart() {
    let code = r#"text: append/dup copy "" {"ab" "é" #{01} [1 2] } 50  data: load text
        append data/1 "é"  insert data/2 "x"  append data/3 #{02}  remove data/4
        kept: copy/part data 8  data: none
        loop 300 [load text  append/dup copy "" "garbage" 10000]
        append kept/8 3  kept"#;
    assert_eq!(
        evaluate(code),
        r#"["abé" "xé" #{0102} [2] "ab" "é" #{01} [1 2 3]]"#
    );
}
