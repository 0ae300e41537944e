//! The paths that a `parse` can take through the product, all of which must agree.

use std::sync::{Arc, Mutex};

use rulemill_compiler::{Instrument, Passes, Program, Verified, saved};
use rulemill_values::lexer::{self, Extent, LoadError};
use rulemill_values::{Style, Value};
use rulemill_vm::{Budget, Engine, Hooks, Signal, Vm};

/// One way to run every `parse`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// As the product chooses.
    Default,
    /// With every pass, however short the input.
    Optimized,
    /// With none.
    Unoptimized,
    /// With every kind of event compiled in.
    Traced,
    /// With each program saved, verified and loaded.
    Saved,
    /// Memoizing from the first step.
    Memoized,
    /// In native code, with every pass.
    Native,
    /// On the reference matcher.
    Reference,
}

impl Mode {
    /// Every mode.
    pub const ALL: [Mode; 8] = [
        Mode::Default,
        Mode::Optimized,
        Mode::Unoptimized,
        Mode::Traced,
        Mode::Saved,
        Mode::Memoized,
        Mode::Native,
        Mode::Reference,
    ];

    /// What runs the bytecode.
    pub fn engine(self) -> Engine {
        match self {
            Mode::Default => Engine::Auto,
            Mode::Native => Engine::Native,
            _ => Engine::Interpreter,
        }
    }

    fn hooks(self) -> Hooks {
        let eager = Hooks {
            eager: true,
            ..Hooks::default()
        };
        match self {
            Mode::Default => Hooks::default(),
            Mode::Optimized | Mode::Native => eager,
            Mode::Unoptimized => Hooks {
                passes: Passes::NONE,
                ..eager
            },
            Mode::Traced => Hooks {
                instrument: Instrument {
                    trace: true,
                    rules: true,
                    attempts: true,
                },
                ..eager
            },
            Mode::Saved => Hooks {
                transit: Some(save_and_load),
                ..eager
            },
            Mode::Memoized => Hooks {
                memoize: true,
                ..eager
            },
            Mode::Reference => Hooks {
                parse: Some(crate::reference::parse),
                ..eager
            },
        }
    }
}

fn save_and_load(program: Program) -> Result<Verified, Signal> {
    let loaded = saved::decode(&saved::encode(&saved::Recipe::default(), &program))
        .ok()
        .and_then(|(_, loaded)| loaded);
    Ok(loaded.expect("a compiled program loads"))
}

/// A fresh context that evaluates code in one mode.
pub struct Script {
    /// The machine.
    pub vm: Vm,
    printed: Arc<Mutex<String>>,
}

impl Script {
    /// A context that allows this many steps in all.
    pub fn new(mode: Mode, steps: u64) -> Script {
        let (mut vm, printed) = (Vm::default(), Arc::<Mutex<String>>::default());
        let sink = Arc::clone(&printed);
        vm.output = Some(Box::new(move |text| sink.lock().unwrap().push_str(text)));
        vm.hooks = mode.hooks();
        vm.set_engine(mode.engine(), None)
            .expect("this machine can run native code");
        vm.allow(Budget {
            steps,
            depth: 20_000,
            memory: 64 << 20,
            steps_per_element: 0,
        });
        Script { vm, printed }
    }

    /// The molded result of some code.
    ///
    /// # Errors
    /// The error as `type/id`, or a limit as `limit`.
    pub fn evaluate(&mut self, code: &str) -> Result<String, String> {
        let result = match lexer::load(&mut self.vm.heap, code.as_bytes(), Extent::default()) {
            Ok(loaded) => loaded.block.map_or(Ok(Value::None), |block| {
                self.vm.evaluate(self.vm.after_header(block))
            }),
            Err(LoadError::Syntax(error)) => Err(error.into()),
            Err(_) => return Err("limit".into()),
        };
        match result.map_err(Signal::into_raised) {
            Ok(value) => self
                .vm
                .heap
                .write_value(value, Style::FLAT)
                .map_err(|_| "limit".into()),
            Err(Ok(raised)) => Err(format!("{}/{}", raised.family, raised.id)),
            Err(Err(_)) => Err("limit".into()),
        }
    }

    /// All that has been printed.
    pub fn printed(&self) -> String {
        self.printed.lock().unwrap().clone()
    }
}
