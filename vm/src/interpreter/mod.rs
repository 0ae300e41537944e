//! The interpreter.
//!
//! The dispatch loop holds the instructions that grammars spend their time in, and calls [`cold`] for the others. The
//! driver sends it on after each look at the limits, and keeps the stack of runs that calls of `parse` make.

mod cold;
#[expect(unsafe_code, reason = "dispatch that the verifier justifies")]
mod dispatch;
mod driver;
#[cfg(feature = "jit")]
#[expect(unsafe_code, reason = "the entry to native code")]
mod engines;
mod entry;
