//! The command line from file to output, as whole processes: tables, streams, searches and compression.
//!
//! Its argument is an access log in the combined format, which it repeats to about 200 MB. It needs ripgrep and gzip,
//! and `cargo build --release -p rulemill -p rulemill-benches` first.

use std::error::Error;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

const ROUNDS: usize = 9;
const SIZE: usize = 200 << 20;
const OCTET: &str = "(?:25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])";
const LINES: &str = "$R run --lines --threads 1 -e access-log log";
const EACH: &str = "$R run --each -e access-log log >/dev/null --threads";

/// Two shell commands that do one job: rulemill's, and the one that it is compared with.
struct Race {
    name: &'static str,
    own: String,
    peer: String,
}

fn race(name: &'static str, own: impl Into<String>, peer: impl Into<String>) -> Race {
    Race {
        name,
        own: own.into(),
        peer: peer.into(),
    }
}

fn races() -> Vec<Race> {
    // The tables are thrown away, since a reader at the end of a pipe would take longer than making them does.
    let table = |name, format: &str| {
        race(
            name,
            format!("{LINES} --format {format} >/dev/null"),
            format!("$T {format} log >/dev/null"),
        )
    };
    let literal =
        |case: &str| format!(r#"$R find --lines --threads 1 {case} -e '"Baiduspider"' log"#);
    let integers = |file: &str| {
        format!("$R run --lines --threads 1 -e 'list some [integer opt space]' {file} >/dev/null")
    };
    vec![
        table("JSON Lines, beside to-table", "jsonl"),
        table("Arrow, beside to-table", "arrow"),
        table("Parquet, beside to-table", "parquet"),
        race(
            "--each, beside --lines",
            format!("{EACH} 1"),
            format!("{LINES} >/dev/null"),
        ),
        race(
            "--each on two, beside one",
            format!("{EACH} 2"),
            format!("{EACH} 1"),
        ),
        race(
            "64-bit integers, beside 32",
            integers("wide"),
            integers("narrow"),
        ),
        race(
            "find ipv4, beside rg -o",
            "$R find -e ipv4 log",
            format!(r"rg -j1 -o '(?-u)\b{OCTET}(?:\.{OCTET}){{3}}\b' log"),
        ),
        race(
            "find --lines, beside rg",
            literal("--case"),
            "rg -j1 Baiduspider log",
        ),
        race(
            "the same in any case",
            literal(""),
            "rg -j1 -i Baiduspider log",
        ),
        race(
            "gzip, beside zcat",
            "$R find -c -e ipv4 log.gz",
            "zcat log.gz | $R find -c -e ipv4",
        ),
    ]
}

/// About [`SIZE`] bytes of lines of integers that have ten digits, and lie in this range.
fn integer_lines(range: std::ops::Range<u64>) -> String {
    let mut dice = fastrand::Rng::with_seed(1);
    let number = |index: usize| {
        format!(
            "{}{}",
            dice.u64(range.clone()),
            if index % 8 == 7 { '\n' } else { ' ' }
        )
    };
    let lines: String = (0..80_000).map(number).collect();
    lines.repeat(SIZE / lines.len())
}

/// The seconds that a script takes in a folder.
fn time(script: &str, folder: &Path) -> Result<f64, Box<dyn Error>> {
    let own_path = std::env::current_exe()?;
    let mut command = Command::new("sh");
    command
        .args(["-c", script])
        .env("R", own_path.with_file_name("rulemill"))
        .env("T", own_path.with_file_name("to-table"))
        .current_dir(folder)
        .stdout(Stdio::piped());
    // The output is read, since ripgrep stops early if it goes to /dev/null.
    let (start, mut child) = (Instant::now(), command.spawn()?);
    std::io::copy(
        &mut child.stdout.take().ok_or("it has no output")?,
        &mut std::io::sink(),
    )?;
    if child.wait()?.success() {
        Ok(start.elapsed().as_secs_f64())
    } else {
        Err(format!("failed: {script}").into())
    }
}

fn median(mut numbers: Vec<f64>) -> f64 {
    numbers.sort_by(f64::total_cmp);
    numbers[numbers.len() / 2]
}

fn main() -> Result<(), Box<dyn Error>> {
    let log = std::fs::read(std::env::args_os().nth(1).ok_or("name an access log")?)?;
    let (folder, text) = (tempfile::tempdir()?, log.repeat((SIZE / log.len()).max(1)));
    let folder = folder.path();
    std::fs::write(folder.join("log"), &text)?;
    std::fs::write(folder.join("narrow"), integer_lines(1_000_000_000..1 << 31))?;
    std::fs::write(folder.join("wide"), integer_lines(1 << 32..10_000_000_000))?;
    time("gzip --keep log && sync", folder)?;
    time(
        &format!(r#"test "$({LINES} | cksum)" = "$($T jsonl log | cksum)""#),
        folder,
    )?;
    for Race { name, own, peer } in races() {
        // The machine's speed drifts, so each ratio is that of two runs that follow one another.
        let (mut times, mut ratios) = (Vec::new(), Vec::new());
        for _ in 0..ROUNDS {
            let seconds = time(&own, folder)?;
            ratios.push(time(&peer, folder)? / seconds);
            times.push(seconds);
        }
        let speed = text.len() as f64 / 1e6 / median(times);
        println!("{name:28} {speed:6.0} MB/s {:5.2}x", median(ratios));
    }
    Ok(())
}
