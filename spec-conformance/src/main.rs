//! Runs the conformance cases: all of them, or the files and ids named as arguments.

use std::process::ExitCode;

use spec_conformance::{FILES, cases, faults};

fn main() -> ExitCode {
    let wanted: Vec<_> = std::env::args().skip(1).collect();
    let (mut ran, mut failed) = (0, 0);
    for file in FILES {
        let is_wanted =
            |id: &str| wanted.is_empty() || wanted.iter().any(|name| name == file || name == id);
        let results: Vec<_> = cases(file)
            .iter()
            .filter(|case| is_wanted(&case.id))
            .map(faults)
            .collect();
        results
            .iter()
            .flatten()
            .for_each(|fault| println!("{fault}"));
        let passed = results.iter().filter(|faults| faults.is_empty()).count();
        if !results.is_empty() {
            println!("{file:<20} {passed:>5} of {:>5} pass", results.len());
        }
        ran += results.len();
        failed = failed + results.len() - passed;
    }
    if ran == 0 {
        eprintln!("no case or file has such a name");
    }
    ExitCode::from(u8::from(ran == 0 || failed > 0))
}
