//! Prints the comparison with the peers. An argument names a folder of inputs.

use std::path::PathBuf;

use rulemill_benches::{WORKLOADS, best_times};

fn main() {
    let folder = std::env::args_os().nth(1).map(PathBuf::from);
    println!("{:20} {:>9}   against", "workload", "MB/s");
    for workload in WORKLOADS {
        let input = workload.input(folder.as_deref());
        let (names, mut passes): (Vec<_>, Vec<_>) =
            workload.contestants(&input).into_iter().unzip();
        let times = best_times(&mut passes);
        let ratios: Vec<_> = names
            .iter()
            .zip(&times)
            .skip(1)
            .map(|(name, time)| format!("{:.2}x {name}", time / times[0]))
            .collect();
        println!(
            "{:20} {:>9.0}   {}",
            workload.name,
            input.len() as f64 / 1e6 / times[0],
            ratios.join(", ")
        );
    }
}
