//! Compiles Parse rules and templates to one bytecode.
//!
//! Rule blocks are read into a [`syntax`] tree and templates into groups. Both are lowered to one IR, which is
//! analysed, rewritten by the passes, and emitted as a graph of instructions that further passes tighten. This crate
//! evaluates nothing. It is an internal part of `rulemill`, with no stable interface of its own.
#![forbid(unsafe_code)]

mod chore;
mod class;
mod codegen;
mod compile;
mod disasm;
mod facts;
mod flow;
mod formula;
mod generate;
mod ir;
mod linear;
mod lint;
mod lower;
mod op;
mod passes;
mod program;
pub mod saved;
mod symbols;
pub mod syntax;
pub mod template;
mod verify;

pub use chore::{Chore, Edit, EditKind, Event, Gather, Resume, Source, Trap};
pub use class::Class;
pub use compile::{Entry, Environment, Instrument, Request, TooLarge, compile};
pub use disasm::disassemble;
pub use formula::{Formula, Notation, Operator, Shortcut, Term};
pub use generate::Sampler;
pub use linear::Linear;
pub use lint::{Finding, Lint, lint};
pub use lower::text_of;
pub use op::{Bounds, Count, Expectation, Instr, Keep, Kind, Op, Pc, Reg};
pub use passes::{Pass, Passes};
pub use program::{Arm, Assumptions, InputKind, Literal, Place, Program, Routine, Skipping};
pub use symbols::{END, SymbolSet, code_symbol, value_symbol};
pub use verify::{Verified, VerifyError};
