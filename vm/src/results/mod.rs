//! What a run gathers, and how that is undone.

mod build;
mod collector;
mod convert;
mod cursor;
mod faults;
mod log;
mod read;
mod trail;

#[cfg(feature = "jit")]
pub(crate) use self::log::{Entry, NO_ENTRY};
pub(crate) use collector::{Collector, build};
pub use collector::{Kept, KeptSpan};
pub use cursor::{Cursor, Event, Label, Members};
pub use faults::{Fault, Faults};
pub use log::Log;
pub(crate) use log::{Kind, Placing};
pub use read::{Item, Parts};
pub(crate) use trail::Trail;
