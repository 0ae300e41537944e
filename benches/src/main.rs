//! Prints the comparison with the peers, or with `--costs` what else speed and memory are held to.
//!
//! A further argument names a folder of inputs.

mod costs;

use std::path::PathBuf;
use std::time::{Duration, Instant};

use rulemill_benches::{Pass, WORKLOADS};

/// The best time of each pass, in seconds. They take turns, so that a noisy stretch falls on all alike.
fn best_times(passes: &mut [Pass<'_>]) -> Vec<f64> {
    let (mut best, began) = (vec![f64::MAX; passes.len()], Instant::now());
    for _ in (0..10).take_while(|&round| round < 3 || began.elapsed() < Duration::from_secs(3)) {
        for (pass, best) in passes.iter_mut().zip(&mut best) {
            let turn = Instant::now();
            while turn.elapsed() < Duration::from_millis(40) {
                let (start, made) = (Instant::now(), pass());
                *best = best.min(start.elapsed().as_secs_f64());
                drop(made);
            }
        }
    }
    best
}

fn main() {
    let (flags, folders): (Vec<_>, Vec<_>) = std::env::args().skip(1).partition(|argument| argument == "--costs");
    let folder = folders.first().map(PathBuf::from);
    if !flags.is_empty() {
        return costs::print(folder.as_deref());
    }
    println!("{:20} {:>9}   against", "workload", "MB/s");
    for workload in WORKLOADS {
        let input = workload.input(folder.as_deref());
        let (names, mut passes): (Vec<_>, Vec<_>) = workload.contestants(&input).into_iter().unzip();
        let times = best_times(&mut passes);
        let ratios: Vec<_> =
            names.iter().zip(&times).skip(1).map(|(name, time)| format!("{:.2}x {name}", time / times[0])).collect();
        println!("{:20} {:>9.0}   {}", workload.name, input.len() as f64 / 1e6 / times[0], ratios.join(", "));
    }
}
