//! Which engine a machine uses.

/// What runs the bytecode. The results are the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// The interpreter at first, and native code once the work has paid for compiling it, if it can be had.
    #[default]
    Auto,
    /// Only the interpreter.
    Interpreter,
    /// Native code from the start.
    Native,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Tiering {
    pub engine: Engine,
    /// The count of steps until which the interpreter runs unasked. It stays 0 once some unit has native code.
    #[cfg(feature = "jit")]
    pub interprets_until: u64,
    /// The count of steps when work was last put down to a unit.
    #[cfg(feature = "jit")]
    pub last_sample: Option<u64>,
    /// How many times as much work as has been done the host knows to be ahead.
    pub repeats: u64,
}

impl Tiering {
    pub fn of(engine: Engine) -> Tiering {
        Tiering {
            engine,
            #[cfg(feature = "jit")]
            interprets_until: if engine == Engine::Interpreter {
                u64::MAX
            } else {
                0
            },
            #[cfg(feature = "jit")]
            last_sample: None,
            repeats: 0,
        }
    }
}
