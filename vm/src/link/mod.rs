//! Programs bound to a heap, and the cache of them.

mod cache;
mod calls;
#[cfg(feature = "jit")]
mod native;
#[expect(unsafe_code, reason = "pointers that the verifier justifies")]
mod threaded;
mod unit;

pub use cache::UnitId;
pub(crate) use cache::{CodeKey, Key, Units};
pub(crate) use calls::{LinkedCall, LinkedContinuation};
#[cfg(feature = "jit")]
pub(crate) use native::{NativeCode, NativeSlot, NativeState};
pub(crate) use threaded::Threaded;
pub use unit::Unit;
