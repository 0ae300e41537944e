//! Loading many texts in the same memory.

use rulemill_values::Heap;
use rulemill_values::lexer::Extent;

use crate::{Limits, Result, Value};

/// Loads one text after another, and keeps its memory between them, as a [`Machine`](crate::Machine) does.
///
/// For a text of many megabytes, getting memory from the system can take as long as loading into it.
///
/// ```
/// let mut loader = rulemill::lexer::Loader::new();
/// for (text, count) in [("a: 1", 2), ("[b] 2 3", 3)] {
///     assert_eq!(loader.load(text)?.items().count(), count);
/// }
/// # Ok::<(), rulemill::Error>(())
/// ```
#[derive(Debug, Default)]
pub struct Loader {
    heap: Heap,
    limits: Limits,
}

impl Loader {
    /// A loader with the default [`Limits`].
    pub fn new() -> Loader {
        Loader::default()
    }

    /// A loader with other limits on the depth and the memory of each text.
    pub fn within(limits: Limits) -> Loader {
        Loader {
            heap: Heap::default(),
            limits,
        }
    }

    /// A block of all the values in a text, which lasts until the next is loaded.
    ///
    /// # Errors
    /// The leftmost syntax error, or a limit.
    pub fn load(&mut self, text: &str) -> Result<Value<'_>> {
        self.heap.clear();
        let block = super::read(&mut self.heap, text, Extent::default(), self.limits)?.0;
        Ok(Value::stored(&self.heap, block))
    }
}
