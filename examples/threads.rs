//! One compiled grammar, shared among threads that each have a machine.

use rulemill::{Grammar, Machine};

fn bytes_sent(grammar: &Grammar, lines: &[&str]) -> rulemill::Result<u64> {
    let mut machine = Machine::new(grammar);
    lines
        .iter()
        .map(|line| {
            Ok(machine
                .run(*line)?
                .text("size")
                .and_then(|size| size.parse().ok())
                .unwrap_or(0))
        })
        .sum()
}

fn main() -> rulemill::Result<()> {
    let grammar = Grammar::new(include_str!("access-log.red"))?;
    let lines: Vec<_> = include_str!("access.log").lines().collect();
    let total: rulemill::Result<u64> = std::thread::scope(|scope| {
        let workers: Vec<_> = lines
            .chunks(2)
            .map(|share| scope.spawn(|| bytes_sent(&grammar, share)))
            .collect();
        workers
            .into_iter()
            .map(|worker| worker.join().expect("a worker does not panic"))
            .sum()
    });
    println!("{} bytes sent", total?);
    Ok(())
}
