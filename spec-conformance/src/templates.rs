//! The cases of templates and of Forth's parsing words.

use rulemill::template::{Case as Fold, Notation, Options, Splitter, Template};
use rulemill::{Pass, Value, View};
use serde_json::Value as Json;

use crate::{Case, Mode, expect};

pub(crate) fn check(case: &Case, mode: Mode) -> Result<(), String> {
    if !matches!(
        mode,
        Mode::Optimized | Mode::Unoptimized | Mode::Saved | Mode::Traced | Mode::Native
    ) {
        return Ok(());
    }
    let has = |option: &str| case.options.iter().any(|own| own == option);
    // The library cannot be asked for both; the command line's refusal has a test of its own.
    if has("upper") && has("lower") {
        return expect("an error", true, case.error.is_some());
    }
    let mut splitter = match compile(case, mode, has) {
        Ok(template) => Splitter::new(&template),
        Err(error) => return expect(&format!("an error ({error})"), true, case.error.is_some()),
    };
    splitter
        .set_engine(mode.engine())
        .map_err(|error| error.to_string())?;
    let record = match if mode == Mode::Traced {
        splitter.trace(&case.input, |_| true)
    } else {
        splitter.split(&case.input)
    } {
        Ok(record) => record,
        Err(error) => return expect(&format!("an error ({error})"), true, case.error.is_some()),
    };
    let expected: Vec<(&str, &Json)> = match &case.fields {
        Json::Object(fields) => fields
            .iter()
            .map(|(name, value)| (name.as_str(), value))
            .collect(),
        Json::Array(fields) => fields.iter().map(|value| ("", value)).collect(),
        _ => return Err(format!("{record:?} is no error")),
    };
    let agrees =
        |((name, value), (wanted_name, wanted))| name == wanted_name && is_same(value, wanted);
    let all_agree =
        record.fields().len() == expected.len() && record.fields().zip(expected).all(agrees);
    expect(
        &format!("that {record:?} is {}", case.fields),
        all_agree,
        true,
    )?;
    let unmatched = record
        .fields()
        .map(|(name, _)| name)
        .filter(|name| !record.is_matched(name))
        .map(String::from);
    expect(
        "what is unmatched",
        case.unmatched.as_ref().map(|_| unmatched.collect()),
        case.unmatched.clone(),
    )?;
    expect(
        "the offset",
        case.offset.map(|_| record.offset()),
        case.offset,
    )
}

fn compile(case: &Case, mode: Mode, has: impl Fn(&str) -> bool) -> rulemill::Result<Template> {
    let notation = match case.notation.as_deref() {
        Some("rexx") => Notation::Rexx,
        Some("lisp") => Notation::Lisp,
        _ => Notation::Forth,
    };
    let mut options = Options::new().notation(notation).caseless(has("caseless"));
    for (_, fold) in [("upper", Fold::Upper), ("lower", Fold::Lower)]
        .into_iter()
        .filter(|(name, _)| has(name))
    {
        options = options.case(fold);
    }
    options = case
        .set
        .iter()
        .fold(options, |options, (name, text)| options.set(name, text));
    if mode == Mode::Unoptimized {
        options = Pass::ALL
            .iter()
            .fold(options, |options, &(pass, _)| options.without(pass));
    }
    let template = options.compile(case.template.as_deref().unwrap_or_default())?;
    if mode == Mode::Saved {
        Template::load(&template.save())
    } else {
        Ok(template)
    }
}

fn is_same(value: Value<'_>, wanted: &Json) -> bool {
    match (value.view(), wanted.as_f64()) {
        (View::Text(text), _) => wanted == &*text,
        (View::Integer(number), _) => wanted.as_i64() == Some(number),
        // A `float` is recorded widened, and a `double` exactly.
        (View::Float(number), Some(wanted)) => {
            number.to_bits() == wanted.to_bits() || f64::from(number as f32) == wanted
        }
        _ => false,
    }
}
