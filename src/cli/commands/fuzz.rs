//! `rulemill fuzz`

use std::path::PathBuf;

use clap::Args;
use rulemill::{Crash, ErrorKind, InputKind, Limit};

use crate::cli::flags::GrammarFlags;
use crate::cli::output::{Diagnostic, json_text, stdout};
use crate::cli::{Result, Status, subject};

/// Hunt for an input that raises an error or needs runaway work; status 1 if one is found
#[derive(Args)]
#[command(override_usage = "rulemill fuzz [OPTIONS] <GRAMMAR | -e RULES>", after_help = EXAMPLES)]
pub struct Arguments {
    /// The grammar file or the saved program
    #[arg(value_name = "GRAMMAR")]
    paths: Vec<PathBuf>,
    /// How many inputs to try
    #[arg(long, value_name = "N", default_value_t = 10_000)]
    runs: u64,
    /// The same seed tries the same inputs
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    grammar: GrammarFlags,
}

const EXAMPLES: &str =
    "Examples:\n  rulemill fuzz -e 'copy n some digit (100 / to integer! n)' --runs 100000";

pub fn run(
    Arguments {
        mut paths,
        runs,
        seed,
        grammar: flags,
    }: Arguments,
) -> Result<Status> {
    let named = subject::grammar(&flags, &mut paths)?;
    super::no_more(&paths)?;
    let Some(crash) = named.compiled.fuzz(runs, seed) else {
        stdout::line(format!("nothing found in {runs} runs"));
        return Ok(Status::Matched);
    };
    stdout::line(Diagnostic::of(crash.error(), &named.name, named.compiled.source()).render(false));
    stdout::line(format!("input: {}", json_text(crash.input().as_value())));
    stdout::line(format!(
        "reproduce it with:\n  {}",
        command(&crash, &named.name, &flags, named.compiled.input_kind())
    ));
    Ok(Status::Unmatched)
}

fn quoted(text: &str) -> String {
    let is_plain = !text.is_empty()
        && text
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b"-_./=".contains(&byte));
    if is_plain {
        text.into()
    } else {
        format!("'{}'", text.replace('\'', r"'\''"))
    }
}

/// A command for a POSIX shell.
fn command(crash: &Crash, name: &str, flags: &GrammarFlags, kind: InputKind) -> String {
    let value = crash.input().as_value();
    let bytes = value
        .as_bytes()
        .map_or_else(|| value.to_string().into_bytes(), Vec::from);
    let is_plain = |byte: u8| byte == b' ' || byte.is_ascii_graphic() && !b"\\%'-".contains(&byte);
    let format: String = bytes
        .iter()
        .map(|&byte| {
            if is_plain(byte) {
                char::from(byte).into()
            } else {
                format!("\\{byte:03o}")
            }
        })
        .collect();
    let mut words = vec![
        flags
            .rules
            .as_deref()
            .map_or_else(|| quoted(name), |rules| format!("-e {}", quoted(rules))),
    ];
    words.extend(flags.case.then(|| "--case".into()));
    words.extend(flags.kind.map(|_| format!("--as {kind}")));
    words.extend(
        flags
            .rule
            .iter()
            .map(|rule| format!("--rule {}", quoted(rule))),
    );
    words.extend(
        flags
            .common
            .presets
            .iter()
            .map(|(word, text)| format!("--set {}", quoted(&format!("{word}={text}")))),
    );
    words.extend(
        (kind != InputKind::Binary && bytes.iter().any(|byte| matches!(byte, 0 | b'\r')))
            .then(|| "--encoding utf-8 --newlines keep".into()),
    );
    words.extend(
        (crash.error().kind() == ErrorKind::Limit(Limit::Steps))
            .then(|| format!("--max-steps {}", crash.steps())),
    );
    format!("printf '{format}' | rulemill run {}", words.join(" "))
}
