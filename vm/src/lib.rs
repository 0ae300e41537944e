//! Runs compiled rules and templates, and the action language.
//!
//! It is an internal part of `rulemill`, with no stable interface of its own.
#![deny(unsafe_code)]

mod eval;
mod natives;
pub mod parse;
pub mod scan;
mod signal;
mod vm;

use natives::Host;
pub use natives::{HostBody, MOST_ARGUMENTS, is_pure, nearest_word};
pub use parse::environment;
pub use signal::{Cause, Limit, Raised, Result, Signal};
pub use vm::{Budget, Hooks, ParseCall, Vm};
