//! The instruction set, programs, and what checks, lists and saves them.

mod class;
mod declare;
mod disasm;
mod events;
mod layout;
mod op;
mod operands;
mod program;
mod results;
pub mod saved;
mod symbols;
mod values;
mod verify;

pub use class::Class;
pub use declare::Operand;
pub use disasm::disassemble;
pub use events::{Event, Trap};
pub use layout::{Anchor, Columns, Field, FieldStep, Layout, Notation, Variable};
pub use op::Op;
pub use operands::*;
pub use program::{
    Arm, Assumptions, InputKind, Instr, Literal, Memoizing, Place, Program, Routine,
};
pub use results::{Conversion, FieldTag, NumberClass, NumberFormat};
pub(crate) use symbols::element_symbol;
pub use symbols::{END, SymbolSet, code_symbol, value_symbol};
pub use values::*;
pub use verify::{Verified, VerifyError};
