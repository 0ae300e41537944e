//! Timing passes side by side.

use std::time::{Duration, Instant};

use crate::Pass;

/// The best time of each pass, in seconds. They take turns, so that a noisy stretch falls on all alike.
pub fn best_times(passes: &mut [Pass<'_>]) -> Vec<f64> {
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
