//! The progress bar, which appears on a terminal once a run has gone on for a while.

use std::io::IsTerminal;
use std::sync::OnceLock;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

const DELAY: Duration = Duration::from_millis(500);

static BAR: OnceLock<ProgressBar> = OnceLock::new();

/// Clears the bar when it is dropped.
pub struct Progress(());

impl Progress {
    /// A bar for `total` bytes, or a spinner if their number is not known.
    pub fn start(total: Option<u64>) -> Progress {
        if std::io::stderr().is_terminal() {
            let layout = if total.is_some() {
                "{spinner} [{bar:30}] {bytes}/{total_bytes}, {eta} left"
            } else {
                "{spinner} {bytes}, {elapsed}"
            };
            let style = ProgressStyle::with_template(layout)
                .unwrap_or_else(|_| ProgressStyle::default_bar());
            let bar = BAR.get_or_init(|| {
                ProgressBar::with_draw_target(total, ProgressDrawTarget::hidden())
                    .with_style(style.progress_chars("=> "))
            });
            std::thread::spawn(move || {
                std::thread::sleep(DELAY);
                if !bar.is_finished() {
                    bar.set_draw_target(ProgressDrawTarget::stderr());
                    bar.enable_steady_tick(Duration::from_millis(120));
                }
            });
        }
        Progress(())
    }

    pub fn advance(&self, bytes: usize) {
        BAR.get().into_iter().for_each(|bar| bar.inc(bytes as u64));
    }

    pub fn clear(&self) {
        BAR.get()
            .into_iter()
            .for_each(ProgressBar::finish_and_clear);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.clear();
    }
}

/// Writes with the bar out of the way, if they would `collide`.
pub fn aside<T>(collide: bool, write: impl FnOnce() -> T) -> T {
    match BAR.get().filter(|_| collide) {
        Some(bar) => bar.suspend(write),
        None => write(),
    }
}
