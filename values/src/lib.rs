//! Red values, their comparison and text forms, and the lexer that loads them.
//!
//! This crate knows nothing of rules. It is an internal part of `rulemill`, with no stable interface of its own.
#![forbid(unsafe_code)]

mod allocate;
mod bitset;
mod block;
mod buffer;
pub mod case;
mod collect;
mod compare;
mod copy;
mod date;
mod function;
mod gap;
mod hash;
mod heap;
pub mod lexer;
mod long;
mod map;
mod mold;
mod money;
mod pool;
mod prefetch;
mod series;
mod spellings;
mod types;
mod utf8;
mod value;
mod view;
mod words;

pub use bitset::Bitset;
pub use block::{Block, LinesView};
pub use buffer::Buffer;
pub use collect::Marker;
pub use compare::Equality;
pub use copy::Depth;
pub use date::Date;
pub use function::{Function, Parameter, Passing};
pub use gap::{Elements, GapBuffer};
pub use heap::{Context, Heap, Id, OutOfMemory, Purpose};
pub use long::Long;
pub use map::Map;
pub use mold::Style;
pub use money::Money;
pub use series::AddError;
pub use spellings::Symbol;
pub use types::{Type, TypeSet};
pub use value::{Capture, NativeId, Series, Tuple, Value, Word, lossy_char};
pub use view::BufferView;
pub use words::{Slot, Watch, Words, layout as words_layout};
