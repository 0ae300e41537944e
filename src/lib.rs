//! Typed, nested data out of text and binary files, by grammars that are loaded at run time. Red's Parse rules, REXX
//! templates and Forth's parsing words compile to one bytecode, and that to native code once the work has earned it.
//!
//! ```
//! use rulemill::{Grammar, Machine};
//!
//! let grammar = Grammar::new(r#"main: [object [key: some alpha "=" value: integer]]"#)?;
//! let mut machine = Machine::new(&grammar);
//! let outcome = machine.run("port=8080")?;
//! assert!(outcome.is_match());
//! let setting = outcome.results().next().expect("a match yields one");
//! assert_eq!(setting.get("value").and_then(|value| value.as_integer()), Some(8080));
//! # Ok::<(), rulemill::Error>(())
//! ```
//!
//! | to | use |
//! |---|---|
//! | compile, save, load and examine rules | [`Grammar`], [`Options`] |
//! | run them | [`Machine`], which gives an [`Outcome`] of [`Value`]s |
//! | read results as your own types | `Machine::parse`, with the `serde` feature |
//! | see why and how they ran | [`Outcome::explain`], [`Machine::trace`], [`Machine::tree`], [`Machine::profile`] |
//! | read files as records or tables | `records`, with the feature of that name |
//! | read records or search as the input comes | [`stream`] |
//! | split lines into fields | [`template`], [`bind!`], [`forth`] |
//! | read Red data | [`lexer`] |
//! | evaluate the action language | [`Script`] |
//!
//! Nothing here panics, prints or exits on bad input, and every run has [`Limits`].
#![forbid(unsafe_code)]

// The commands name the public interface as any other program would.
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
#[cfg(feature = "records")]
pub mod records;
mod script;
mod source;
pub mod stream;
pub mod template;
mod value;

pub use error::{Error, ErrorKind, Result};
pub use grammar::{Crash, Finding, Grammar, Inputs, Options, Product, Program, Resolver, TestCase};
pub use library::LibraryRule;
pub use limits::{Canceller, Limit, Limits};
pub use machine::{Action, ByteMatches, Input, Machine, Match, Matches, Outcome};
pub use observe::{Explanation, Node, Profile, RuleCost, TraceEvent, Tree};
pub use rulemill_compiler::{InputKind, Lint, Pass, Schema};
pub use rulemill_values::Type;
pub use rulemill_vm::Engine;
pub use script::Script;
pub use source::Location;
pub use value::{Entries, Items, OwnedValue, Step, Value, View, Walk};

/// The manual's Rust is tested too.
#[cfg(all(doctest, feature = "serde"))]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/lexer.md")]
#[doc = include_str!("../docs/library.md")]
#[doc = include_str!("../docs/templates.md")]
struct Manual;
