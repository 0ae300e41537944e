//! What a unit and a run hold for native code. The `jit` folder makes the code, and gives the fields their meaning.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::OnceLock;
use std::sync::atomic::AtomicU64;

/// A unit's native code, which all machines share.
#[derive(Default)]
pub(crate) struct NativeSlot {
    /// The code, or why there can be none.
    pub code: OnceLock<Result<NativeCode, String>>,
    /// The steps that the interpreter has spent in the unit.
    pub steps: AtomicU64,
}

pub(crate) struct NativeCode {
    /// The address of its one function.
    pub address: usize,
    /// For each instruction, whether the function can begin there.
    pub entries: Box<[bool]>,
    /// One more than the highest slot that it reads or writes.
    pub slots: usize,
    /// Frees the code and its tables when it is dropped.
    pub _memory: Box<dyn Send + Sync + UnwindSafe + RefUnwindSafe>,
}

/// A run's vectors as plain addresses and counts, which hold only while native code is running.
#[derive(Default)]
pub(crate) struct NativeState {
    /// What the helpers need.
    pub vm: usize,
    pub unit: usize,
    pub outside: usize,
    pub input: usize,
    pub length: usize,

    /// The running frame, and the lowest and the highest place for one.
    pub frame: usize,
    pub lowest_frame: usize,
    pub highest_frame: usize,
    /// The place of the next call, of the first, and of the first that there is no room for.
    pub next_call: usize,
    pub first_call: usize,
    pub call_limit: usize,

    pub words: usize,
    pub cells: usize,

    pub log: usize,
    pub log_length: usize,
    /// The length that the log may grow to; 0 if the input is not one that it can refer to.
    pub log_limit: usize,

    pub targets: usize,
    pub target_count: usize,

    /// Whether more input may come.
    pub is_open: bool,
    /// Whether an `expect` has given up.
    pub is_giving_up: bool,
    /// Whether a search has begun here, with something before it.
    pub is_searching: bool,
    /// Whether the instruction that the code has stopped at has been done, and needs the driver now.
    pub is_done: bool,
}
