//! Whether this thread is in Python code that rulemill has called.
//!
//! There PyO3 takes the thread to hold the GIL, and would not take it again. But pyarrow lets go of it before it asks a
//! stream for a batch, so a stream that is asked there must not touch Python.

use std::cell::Cell;

thread_local! {
    static IS_NESTED: Cell<bool> = const { Cell::new(false) };
}

/// Makes a call into Python code that may do anything.
pub fn call_out<T>(call: impl FnOnce() -> T) -> T {
    let was_nested = IS_NESTED.replace(true);
    let result = call();
    IS_NESTED.set(was_nested);
    result
}

pub fn is_nested() -> bool {
    IS_NESTED.get()
}
