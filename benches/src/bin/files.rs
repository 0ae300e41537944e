//! The command line from file to output on one thread: streams, searches and compression.
//!
//! Its argument is an access log, which it repeats to about 200 MB. It needs `cargo build --release` first, and
//! ripgrep and gzip.

use std::process::{Command, Stdio};
use std::time::Instant;

const ROUNDS: usize = 5;
const SIZE: usize = 200 << 20;
const OCTET: &str = "(?:25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])";

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let log = std::fs::read(std::env::args_os().nth(1).ok_or("name an access log")?)?;
    let (folder, text) = (tempfile::tempdir()?, log.repeat(SIZE / log.len()));
    std::fs::write(folder.path().join("log"), &text)?;
    let binary = std::env::current_exe()?.with_file_name("rulemill");
    let time = |script: &str| -> Result<f64, Box<dyn std::error::Error>> {
        let mut command = Command::new("sh");
        command
            .args(["-c", script])
            .env("R", &binary)
            .current_dir(folder.path())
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
    };
    time("gzip --keep log")?;
    let addresses = format!(r"rg -j1 -o '(?-u)\b{OCTET}(?:\.{OCTET}){{3}}\b' log");
    for (name, own, peer) in [
        (
            "--each, beside --lines",
            "$R run --each -e access-log log",
            "$R run --lines --threads 1 -e access-log log",
        ),
        (
            "find ipv4, beside rg -o",
            "$R find -e ipv4 log",
            &*addresses,
        ),
        (
            "find --lines, beside rg",
            r#"$R find --lines --threads 1 --case -e '"Baiduspider"' log"#,
            "rg -j1 Baiduspider log",
        ),
        (
            "the same in any case",
            r#"$R find --lines --threads 1 -e '"Baiduspider"' log"#,
            "rg -j1 -i Baiduspider log",
        ),
        (
            "gzip, beside zcat",
            "$R find -c -e ipv4 log.gz",
            "zcat log.gz | $R find -c -e ipv4",
        ),
    ] {
        let mut best = [f64::MAX; 2];
        for _ in 0..ROUNDS {
            best = [best[0].min(time(own)?), best[1].min(time(peer)?)];
        }
        println!(
            "{name:26} {:6.0} MB/s {:5.2}x",
            text.len() as f64 / 1e6 / best[0],
            best[1] / best[0]
        );
    }
    Ok(())
}
