//! Runs compiled rules, actions and templates.
//!
//! It is an internal part of `rulemill`, with no stable interface of its own. Each module uses only those that are
//! listed before it here.

#![deny(unsafe_code)]

pub mod scan;

mod numbers;

mod signal;

mod input;

mod realm;

mod trace;

mod builtins;

mod results;

mod template;

mod link;

mod memo;

mod run;

mod tiering;

mod vm;

mod runtime;

#[cfg(feature = "jit")]
mod jit;

mod interpreter;

pub use builtins::{
    MOST_ARGUMENTS, environment, is_pure, may_evaluate, may_load, may_make_code, may_print,
    nearest_word,
};
pub use input::Borrowed;
pub use link::{Unit, UnitId};
pub use realm::{Budget, Decoder, HostBody, ParseCall, Realm};
pub use results::{Cursor, Event, Fault, Faults, Item, Kept, KeptSpan, Label, Log, Members, Parts};
pub use run::{Run, Start};
pub use runtime::Outside;
pub use signal::{Cause, Limit, Raised, Result, Signal};
pub use template::{Converted, Extensions, FieldState, NoExtensions, Target};
pub use tiering::Engine;
pub use trace::{Moment, Observer, trace_line};
pub use vm::{Hooks, Vm};
