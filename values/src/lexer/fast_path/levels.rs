//! The sets of vector instructions that the fast path is compiled for.

use fearless_simd::Level;

/// Which instructions load a text. The default is the best that the processor has.
#[derive(Clone, Copy, Debug, Default)]
pub struct Instructions(Option<Level>);

impl Instructions {
    /// Each set that this processor has, for tests that they agree.
    pub fn available() -> Vec<Instructions> {
        let best = Level::new();
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        let between = [
            best.as_sse4_2().map(Level::Sse4_2),
            best.as_avx2().map(Level::Avx2),
        ];
        #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
        let between: [Option<Level>; 0] = [];
        let all = [Level::baseline(), best]
            .into_iter()
            .chain(between.into_iter().flatten());
        all.map(|level| Instructions(Some(level))).collect()
    }

    pub(super) fn level(self) -> Level {
        self.0.unwrap_or_else(Level::new)
    }
}
