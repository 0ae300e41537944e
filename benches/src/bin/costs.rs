//! Compiling and loading, ignoring case, scaling, memory, and the command line from file to output.
//!
//! An argument names a folder of inputs. This is a program of its own because it counts allocations, which would slow
//! the peers that allocate.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use peak_alloc::PeakAlloc;
use rulemill::{Grammar, InputKind, Machine, Options, Step};
use rulemill_benches::{LOG_TEMPLATE, Subject, WORKLOADS, Workload, best_times, inputs};

#[global_allocator]
static MEMORY: PeakAlloc = PeakAlloc;

/// The same fields as [`LOG_TEMPLATE`], as JSON but with nothing escaped.
const AWK: &str = r#"{ printf "{\"host\":\"%s\",\"stamp\":\"%s %s\",\"method\":\"%s\",\"target\":\"%s\",\"status\":\"%s\",\"size\":\"%s\"}\n",
    $1, substr($4, 2), substr($5, 1, 5), substr($6, 2), $7, $9, $10 }"#;

fn main() {
    let folder = std::env::args_os().nth(1).map(PathBuf::from);
    compiling();
    println!(
        "\n{:20} {:>16} {:>16} {:>16}",
        "workload", "any case, speed", "10x input, time", "bytes an entry"
    );
    WORKLOADS.iter().for_each(|workload| {
        println!(
            "{:20} {:>16} {:>16} {:>16}",
            workload.name,
            any_case(workload, folder.as_deref()),
            scaling(workload),
            memory(workload)
        )
    });
    command_line();
}

fn compiling() {
    let (workload, input) = (WORKLOADS[0], inputs::records(1_000_000));
    let Subject::Grammar(source, ..) = workload.subject else {
        return;
    };
    let compile = || Options::new().case_sensitive(true).compile(source).unwrap();
    let saved = compile().save();
    let times = best_times(&mut [
        Box::new(|| Box::new(compile())),
        Box::new(|| Box::new(Grammar::load(&saved).unwrap())),
        workload.rulemill(&input).0,
    ]);
    println!(
        "JSON: compiling {:.0} µs, loading {:.0} µs, running over 1 MB {:.0} µs",
        1e6 * times[0],
        1e6 * times[1],
        1e6 * times[2]
    );
}

fn any_case(workload: &Workload, folder: Option<&Path>) -> String {
    let Subject::Grammar(source, kind, _) = workload.subject else {
        return "-".into();
    };
    // These find other things when case matters.
    if matches!(
        workload.name,
        "queries" | "requests" | "settings" | "search-caseless"
    ) {
        return "-".into();
    }
    let input = workload.input(folder);
    let times = best_times(&mut [true, false].map(|cased| {
        let mut variant = *workload;
        variant.subject = Subject::Grammar(source, kind, cased);
        variant.rulemill(&input).0
    }));
    format!("{:.2}x", times[0] / times[1])
}

/// Both inputs are larger than the processor's caches, which would otherwise flatter the smaller.
fn scaling(workload: &Workload) -> String {
    let [small, large] = [1, 10].map(|times| {
        (workload.generate)(
            times
                * if is_loaded(workload) {
                    10 << 20
                } else {
                    35 << 20
                },
        )
    });
    let times = best_times(&mut [workload.rulemill(&small).0, workload.rulemill(&large).0]);
    format!("{:.1}x", times[1] / times[0])
}

fn is_loaded(workload: &Workload) -> bool {
    matches!(
        workload.subject,
        Subject::Lexer | Subject::Grammar(_, InputKind::Block, _)
    )
}

/// What a machine holds for a further 8 MB of input: for each further entry that it keeps, or in all if it keeps none.
///
/// Its log grows by half at a time, and the part not yet written is address space only. So the cost of an entry is taken
/// where the log is fullest, among inputs of many sizes.
fn memory(workload: &Workload) -> String {
    let Subject::Grammar(source, kind @ (InputKind::Text | InputKind::Binary), cased) =
        workload.subject
    else {
        return "-".into();
    };
    let grammar = Options::new()
        .input(kind)
        .case_sensitive(cased)
        .compile(source)
        .unwrap();
    let held = |size: usize| {
        let (input, mut machine) = ((workload.generate)(size), Machine::new(&grammar));
        let before = MEMORY.current_usage();
        let outcome = if kind == InputKind::Text {
            machine.run(str::from_utf8(&input).unwrap())
        } else {
            machine.run(&input)
        };
        let bytes = MEMORY.current_usage() - before;
        let entries = outcome.unwrap().collected().map_or(0, |block| {
            block
                .walk()
                .filter(|step| !matches!(step, Step::CloseBlock))
                .count()
        });
        (bytes as f64, entries as f64)
    };
    let [small, large] = [held(1 << 20), held(9 << 20)];
    if large.1 <= small.1 {
        return format!("{:.0} in all", large.0 - small.0);
    }
    let fixed = held(0).0;
    let each = |(bytes, entries): (f64, f64)| (bytes - fixed) / entries;
    let fullest = (16..32)
        .map(|quarters| each(held(quarters << 18)))
        .fold(f64::MAX, f64::min);
    format!("{fullest:.1}")
}

fn command_line() {
    let binary = std::env::current_exe().unwrap().with_file_name("rulemill");
    let (mut file, log) = (
        tempfile::NamedTempFile::new().unwrap(),
        inputs::log(2_000_000),
    );
    (0..100).for_each(|_| file.write_all(&log).unwrap());
    let time = |program: &Path, arguments: &[&str]| {
        let once = |_| {
            let start = Instant::now();
            Command::new(program)
                .args(arguments)
                .arg(file.path())
                .stdout(Stdio::null())
                .status()
                .ok()
                .filter(|status| status.success())?;
            Some(start.elapsed().as_secs_f64())
        };
        (0..7).filter_map(once).reduce(f64::min)
    };
    let [one, two] =
        ["1", "2"].map(|threads| time(&binary, &["template", LOG_TEMPLATE, "--threads", threads]));
    let Some((one, two)) = one.zip(two) else {
        return println!("\nRun `cargo build --release` first to time the command line.");
    };
    println!(
        "\n200 MB of log to JSON Lines: {:.0} MB/s on one thread, {:.2}x that on two",
        200.0 / one,
        one / two
    );
    println!(
        "{}",
        time(Path::new("mawk"), &[AWK]).map_or("mawk is not installed".into(), |awk| format!(
            "one thread is {:.2}x mawk",
            awk / one
        ))
    );
}
