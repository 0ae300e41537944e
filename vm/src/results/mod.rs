//! What a run gathers, and how that is undone.

mod collector;
mod trail;

pub(crate) use collector::{Collector, build};
pub use collector::{Kept, KeptSpan};
pub(crate) use trail::Trail;
