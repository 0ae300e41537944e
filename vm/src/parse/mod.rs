//! The parse machine.
//!
//! The dispatch loop does all that needs no heap. It stops at anything else, which the driver does before sending it on.

mod calls;
mod chores;
mod core;
#[expect(unsafe_code, reason = "dispatch that the verifier justifies")]
mod dispatch;
mod driver;
mod edit;
mod events;
mod fields;
mod formula;
mod gather;
mod input;
#[expect(unsafe_code, reason = "pointers that the verifier justifies")]
mod linked;
mod memo;
mod nesting;
mod numbers;
mod rare;
mod run;
mod split;
mod sweep;
mod unit;
mod units;

pub use self::core::{Capture, Entry, Held, Kept};
pub(crate) use driver::Pause;
pub use events::{Moment, Observer, trace_line};
pub use fields::{Converted, Extensions, NoExtensions};
pub use input::Borrowed;
pub use run::{Run, Start};
pub use unit::Unit;
pub(crate) use units::Units;
pub use units::{UnitId, environment};
