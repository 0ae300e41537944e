//! The action language on its own.

use rulemill_vm::Vm;

use crate::grammar::STANDARD;
use crate::source::Source;
use crate::{Canceller, Error, Limits, OwnedValue, Result, Value};

/// A context that evaluates the action language, and keeps its words between evaluations.
///
/// ```
/// let mut script = rulemill::Script::new();
/// script.set("text", "a,b");
/// let result = script.evaluate(r#"parse text [collect some [keep alpha | ","]]"#)?;
/// assert_eq!(result.mold(), r#"[#"a" #"b"]"#);
/// # Ok::<(), rulemill::Error>(())
/// ```
pub struct Script {
    vm: Vm,
    limits: Limits,
}

impl Default for Script {
    fn default() -> Script {
        Script::new()
    }
}

impl std::fmt::Debug for Script {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Script")
            .field("limits", &self.limits)
            .finish_non_exhaustive()
    }
}

impl Script {
    /// A context with the built-in words and the predefined charsets.
    pub fn new() -> Script {
        Script {
            vm: Vm::on(STANDARD.clone()),
            limits: Limits::default(),
        }
    }

    /// Sets the limits of each evaluation.
    pub fn set_limits(&mut self, limits: Limits) {
        self.limits = limits;
    }

    /// Chooses what runs the bytecode. The default is [`Engine::Auto`](crate::Engine::Auto).
    ///
    /// # Errors
    /// If native code is asked for and cannot be had. The engine then stays as it was.
    pub fn set_engine(&mut self, engine: crate::Engine) -> Result<()> {
        self.vm
            .set_engine(engine, None)
            .map_err(Error::no_native_code)
    }

    /// Receives what `print`, `prin` and `probe` write, which is otherwise dropped.
    pub fn on_print(&mut self, sink: impl FnMut(&str) + Send + 'static) {
        self.vm.output = Some(Box::new(sink));
    }

    /// A handle with which another thread can stop an evaluation.
    pub fn canceller(&self) -> Canceller {
        Canceller(self.vm.cancel.clone())
    }

    /// Sets a global word.
    pub fn set(&mut self, word: &str, value: impl Into<OwnedValue>) {
        value.into().assign(&mut self.vm.heap, word);
    }

    /// Evaluates code, after its `Red [...]` header if it has one, and gives its last value.
    ///
    /// # Errors
    /// If it does not load, raises an error that it does not catch, or reaches a limit.
    pub fn evaluate(&mut self, code: &str) -> Result<Value<'_>> {
        let budget = self.limits.budget(code.len());
        self.vm.allow_script(budget);
        let (source, block) = Source::load(&mut self.vm.heap, code, budget)?;
        self.vm.roots = vec![block.into()];
        let result = self.vm.run_script(block);
        let heap = &self.vm.heap;
        result
            .map(|value| Value::stored(heap, value))
            .map_err(|signal| Error::uncaught(signal, heap, &source))
    }
}
