//! Compiles Parse rules, their actions and templates to one bytecode.
//!
//! Rule blocks are read into a [`syntax`] tree and templates into groups. Both are lowered to one IR, which is
//! analysed, rewritten by the passes, and emitted as a graph of instructions that further passes tighten. Actions are
//! compiled straight to instructions, which take their place in that graph. This crate evaluates nothing. It is an
//! internal part of `rulemill`, with no stable interface of its own.

#![forbid(unsafe_code)]

mod action;
mod bytecode;
mod codegen;
mod compile;
mod ir;
mod leading;
mod lint;
mod lower;
mod optimize;
mod passes;
mod request;
mod sample;
mod schema;
pub mod syntax;
pub mod template;

pub use action::{Handover, parens_of};
pub use bytecode::*;
pub use compile::{Compiled, compile, compile_code};
pub use leading::{Leading, leading};
pub use lint::{Finding, Lint, lint};
pub use lower::text_of;
pub use passes::{Pass, Passes};
pub use request::{Builtin, Entry, Environment, Form, Instrument, Request, TooLarge};
pub use sample::Sampler;
pub use schema::{CapturedWord, Schema, schema_of_results, schema_of_words};
