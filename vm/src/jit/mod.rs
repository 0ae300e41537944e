//! Native code: a unit's bytecode, translated by Cranelift into one function.
//!
//! The function works on the run's own stacks and registers, and calls no native function of its own. So it can
//! begin and stop at any instruction, and depth costs no native stack. It does only the everyday case of each
//! instruction, by itself or through a [helper](helpers). For anything else it takes a *side exit*: it stops before
//! the instruction has had an effect, and the interpreter does it. The end of the input, a full stack, a watched word
//! and every error are side exits, so they have no second meaning here.

#[expect(unsafe_code, reason = "the entry to native code")]
mod enter;
#[expect(unsafe_code, reason = "the calls from native code")]
mod helpers;
#[expect(unsafe_code, reason = "freeing native code")]
mod module;
mod plan;
mod translate;

pub(crate) use self::enter::enter;
pub(crate) use self::module::{compile, probe};
pub(crate) use self::plan::MOST_INSTRUCTIONS;
