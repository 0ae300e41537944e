//! The conformance cases that run the command line.

use std::io::Write;

use serde_json::Value;

use crate::shell::{Folder, command};

fn text<'a>(case: &'a Value, field: &str) -> Option<&'a str> {
    case[field].as_str()
}

fn bytes(case: &Value, field: &str) -> Option<Vec<u8>> {
    let from_hex = |hex: &str| {
        (0..hex.len())
            .step_by(2)
            .map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap())
            .collect()
    };
    text(case, field)
        .map(Vec::from)
        .or(text(case, &format!("{field}_hex")).map(from_hex))
}

/// JSON with its keys in their order and its numbers as they are spelt, apart from the form of a float.
fn canonical(json: &str) -> String {
    let mut out = Vec::new();
    let mut reader = serde_json::Deserializer::from_str(json);
    serde_transcode::transcode(&mut reader, &mut serde_json::Serializer::new(&mut out))
        .map_or(json.into(), |()| String::from_utf8(out).unwrap())
}

/// What is wrong with a run of the case, with further flags.
fn fault(line: &str, flags: &[&str]) -> Option<String> {
    #[derive(serde::Deserialize)]
    struct Expected<'a> {
        #[serde(borrow)]
        json: Option<Vec<&'a serde_json::value::RawValue>>,
    }
    let (case, folder): (Value, _) = (serde_json::from_str(line).unwrap(), Folder::new());
    for (name, contents) in case["files"].as_object().into_iter().flatten() {
        std::fs::create_dir_all(folder.0.path().join(name).parent().unwrap()).unwrap();
        folder.file(name, contents.as_str().unwrap());
    }
    let parts = |field| {
        case[field]
            .as_array()
            .into_iter()
            .flatten()
            .map(|part| part.as_str().unwrap())
    };
    let takes_flags = !matches!(parts("args").next(), Some("load" | "scan" | "rules"));
    let arguments: Vec<_> = parts("args")
        .chain(flags.iter().copied().filter(|_| takes_flags))
        .collect();
    let mut child = command(&arguments)
        .current_dir(folder.0.path())
        .spawn()
        .unwrap();
    // A command that refuses its arguments reads nothing.
    _ = child
        .stdin
        .take()
        .unwrap()
        .write_all(&bytes(&case, "stdin").unwrap_or_default());
    let output = child.wait_with_output().unwrap();
    let [out, err] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    let expected = serde_json::from_str::<Expected<'_>>(line).unwrap().json;
    let mut after = case["after"].as_object().into_iter().flatten();
    let is_right = case["status"] == output.status.code().unwrap()
        && bytes(&case, "stdout").is_none_or(|bytes| bytes == output.stdout)
        && expected.is_none_or(|values| {
            values
                .iter()
                .map(|value| canonical(value.get()))
                .eq(out.lines().map(canonical))
        })
        && parts("stderr").all(|part| err.contains(part))
        && !parts("not_stderr").any(|part| err.contains(part))
        && after.all(|(name, contents)| {
            *contents == std::fs::read_to_string(folder.0.path().join(name)).unwrap()
        });
    (!is_right).then(|| format!("{line} {flags:?}\n{}\n{out}{err}", output.status))
}

#[track_caller]
fn assert_passes(file: &str, flags: &[&str]) {
    let cases = std::fs::read_to_string(format!(
        "{}/spec-conformance/cases/{file}.jsonl",
        env!("CARGO_MANIFEST_DIR")
    ))
    .unwrap();
    let faults: Vec<_> = cases
        .lines()
        .filter_map(|line| fault(line, flags))
        .collect();
    assert!(
        faults.is_empty() && !cases.is_empty(),
        "{} cases fail:\n{}",
        faults.len(),
        faults.join("\n")
    );
}

#[test]
fn faults() {
    assert_passes("faults", &[]);
}

#[test]
fn results() {
    assert_passes("results", &[]);
}

#[test]
fn library() {
    assert_passes("library", &[]);
}

#[test]
fn streams() {
    assert_passes("streams", &[]);
}

#[test]
fn tables() {
    assert_passes("tables", &[]);
}

#[cfg(feature = "jit")]
#[test]
fn every_case_in_native_code() {
    ["faults", "results", "library", "streams", "tables"]
        .into_iter()
        .for_each(|file| assert_passes(file, &["--engine", "native"]));
}
