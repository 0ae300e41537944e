//! The case files.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Deserialize;

/// The names of the case files.
pub const FILES: [&str; 9] = [
    "parse",
    "parse-trace",
    "parse-edges",
    "parse-spec-examples",
    "actions",
    "real-usage",
    "lexer",
    "template",
    "forth",
];

/// One line of a case file. Each file uses some of the fields, as this crate's README says.
#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub struct Case {
    /// Its name.
    pub id: String,
    pub(crate) code: Option<String>,
    pub(crate) op: Option<String>,
    pub(crate) input: String,
    pub(crate) expect: Option<String>,
    pub(crate) error: Option<serde_json::Value>,
    pub(crate) output: Option<String>,
    pub(crate) types: Option<Vec<String>>,
    pub(crate) setup: String,
    pub(crate) rules: Option<String>,
    pub(crate) case: bool,
    pub(crate) part: Option<i32>,
    pub(crate) result: String,
    pub(crate) after: String,
    pub(crate) words: BTreeMap<String, String>,
    pub(crate) events: Option<String>,
    pub(crate) notation: Option<String>,
    pub(crate) template: Option<String>,
    pub(crate) options: Vec<String>,
    pub(crate) set: BTreeMap<String, String>,
    pub(crate) fields: serde_json::Value,
    pub(crate) unmatched: Option<Vec<String>>,
    pub(crate) offset: Option<usize>,
}

/// The cases of one file. Those that quote a specification are added if their folder is beside the project.
///
/// # Panics
/// If a line is no case.
pub fn cases(file: &str) -> Vec<Case> {
    let read = |folder: &str| -> Vec<Case> {
        let path = Path::new(env!("CARGO_MANIFEST_DIR"))
            .join(folder)
            .join(file)
            .with_extension("jsonl");
        let text = std::fs::read_to_string(path).unwrap_or_default();
        text.lines()
            .map(|line| {
                serde_json::from_str(line).unwrap_or_else(|error| panic!("{error}: {line}"))
            })
            .collect()
    };
    let quoted = read("../../shared/conformance")
        .into_iter()
        .filter(|case| case.id.starts_with("spec-"));
    read("cases").into_iter().chain(quoted).collect()
}
