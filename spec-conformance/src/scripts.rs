//! The cases of Parse, the action language and the lexer.

use crate::{Case, Mode, Script, expect};

const RECORDER: &str = r#"func [event match? rule input stack] [
    append trace-log rejoin [" " event either find [match pop end] event [pick ["+" "-"] match?] [rejoin ["@" index? input]]]
    true
]"#;

pub(crate) fn check(case: &Case, mode: Mode) -> Result<(), String> {
    let parses = case.rules.is_some()
        || case
            .code
            .as_ref()
            .is_some_and(|code| code.contains("parse"));
    if !parses && !matches!(mode, Mode::Default | Mode::Native) {
        return Ok(());
    }
    let mut script = Script::new(mode, 100_000_000);
    if let Some(rules) = &case.rules {
        return check_parse(case, rules, &mut script);
    }
    let (input, word) = (
        script.vm.heap.add_string(&case.input),
        script.vm.heap.words.intern("case-input"),
    );
    script.vm.heap.words.set(word.slot, input);
    let code = match (&case.code, case.op.as_deref()) {
        (Some(code), _) => code.clone(),
        (_, Some("load/next")) => "reduce [load/next case-input 'rest rest]".into(),
        (_, op) => format!("{} case-input", op.unwrap_or_default()),
    };
    let expected = case.expect.clone().ok_or_else(|| {
        case.error
            .as_ref()
            .and_then(|error| error.as_str())
            .unwrap_or_default()
            .into()
    });
    match (
        script.evaluate(&code),
        case.error.as_ref().is_some_and(|error| error.is_boolean()),
    ) {
        (Err(error), true) if error != "limit" => {}
        (result, _) => expect(&format!("`{code}` {:?}", case.input), result, expected)?,
    }
    if let Some(types) = &case.types {
        let found =
            script.evaluate("collect [foreach value transcode case-input [keep type? :value]]");
        expect("the types", found, Ok(format!("[{}]", types.join(" "))))?;
    }
    // The examples of the specification print, but record only their results.
    if case.id.starts_with("spec-") {
        Ok(())
    } else {
        expect(
            "the output",
            script.printed(),
            case.output.clone().unwrap_or_default(),
        )
    }
}

fn check_parse(case: &Case, rules: &str, script: &mut Script) -> Result<(), String> {
    script.evaluate(&format!(
        "trace-log: copy {{}} s: {} {}",
        case.input, case.setup
    ))?;
    let options = [
        ("/case", case.case.then(String::new)),
        ("/part", case.part.map(|part| part.to_string())),
        ("/trace", case.events.as_ref().map(|_| RECORDER.into())),
    ];
    let (refinements, arguments): (String, Vec<_>) = options
        .into_iter()
        .filter_map(|(name, argument)| Some((name, argument?)))
        .unzip();
    let result = script.evaluate(&format!(
        "parse{refinements} s {rules} {}",
        arguments.join(" ")
    ));
    let what = format!("`parse{refinements} {} {rules}`", case.input);
    if case.error.is_some() {
        return expect(
            &format!("the error of {what}"),
            result.is_err_and(|error| error != "limit"),
            true,
        );
    }
    expect(&what, result.as_ref(), Ok(&case.result))?;
    for (word, value) in case.words.iter().chain([(&"s".into(), &case.after)]) {
        expect(
            &format!("{word} after {what}"),
            script.evaluate(&format!(":{word}")).as_ref(),
            Ok(value),
        )?;
    }
    script.evaluate("prin trace-log")?;
    expect(
        &format!("the trace of {what}"),
        script.printed().trim_start(),
        case.events.as_deref().unwrap_or_default(),
    )
}
