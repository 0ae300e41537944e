//! A parse virtual machine. Red's Parse rules, REXX templates and Forth's parsing words compile to one bytecode, when
//! the program runs, and then run at about the speed of a parser that was compiled ahead of time.
//!
//! ```
//! use rulemill::{Grammar, Machine};
//!
//! let grammar = Grammar::new(r#"main: [copy key some alpha "=" copy value to end]"#)?;
//! let mut machine = Machine::new(&grammar);
//! let outcome = machine.run("port=8080")?;
//! assert!(outcome.is_match());
//! assert_eq!(outcome.text("value").as_deref(), Some("8080"));
//! # Ok::<(), rulemill::Error>(())
//! ```
//!
//! | to | use |
//! |---|---|
//! | compile, save, load and examine rules | [`Grammar`], [`Options`] |
//! | run them | [`Machine`], which gives an [`Outcome`] of [`Value`]s |
//! | see why and how they ran | [`Outcome::explain`], [`Machine::trace`], [`Machine::tree`], [`Machine::profile`] |
//! | read records or search as the input comes | [`stream`] |
//! | split lines into fields | [`template`], [`bind!`], [`forth`] |
//! | read Red data | [`lexer`] |
//! | evaluate the action language | [`Script`] |
//!
//! Nothing here panics, prints or exits on bad input, and every run has [`Limits`].
#![forbid(unsafe_code)]

// The command line uses the library as any other program would.
#[cfg(feature = "cli")]
extern crate self as rulemill;

/// It is here only so that the Python package can hold it too, and is no part of the library's interface.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod error;
pub mod forth;
mod grammar;
pub mod lexer;
mod library;
mod limits;
mod machine;
mod observe;
mod script;
mod source;
pub mod stream;
pub mod template;
mod value;

pub use error::{Error, ErrorKind, Result};
pub use grammar::{Crash, Finding, Grammar, Inputs, Options, Program, Resolver, TestCase};
pub use library::LibraryRule;
pub use limits::{Canceller, Limit, Limits};
pub use machine::{Action, ByteMatches, Input, Machine, Match, Matches, Outcome};
pub use observe::{Explanation, Node, Profile, RuleCost, TraceEvent, Tree};
pub use rulemill_compiler::{InputKind, Lint, Pass};
pub use rulemill_values::Type;
pub use rulemill_vm::Engine;
pub use script::Script;
pub use source::Location;
pub use value::{Entries, Items, OwnedValue, Step, Value, View, Walk};

/// The manual's Rust is tested too.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/lexer.md")]
#[doc = include_str!("../docs/library.md")]
#[doc = include_str!("../docs/templates.md")]
struct Manual;
