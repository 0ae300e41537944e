//! Programs bound to a heap, and the cache of them.

mod cache;
mod calls;
#[expect(unsafe_code, reason = "pointers that the verifier justifies")]
mod threaded;
mod unit;

pub use cache::UnitId;
pub(crate) use cache::{CodeKey, Key, Units};
pub(crate) use calls::{LinkedCall, LinkedContinuation};
pub(crate) use threaded::Threaded;
pub use unit::Unit;
