//! Sets Cranelift up, and owns the memory of what it makes.

use std::sync::{LazyLock, Mutex, PoisonError};

use cranelift_codegen::ir::{Function, InstBuilder};
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::Module;

use super::plan::Plan;
use super::translate::{ByteTable, translate};
use crate::Unit;
use crate::link::NativeCode;

/// Cranelift's stack. It has a thread of its own, since the caller's may be small.
const STACK: usize = 16 << 20;

static TARGET: LazyLock<Result<OwnedTargetIsa, String>> = LazyLock::new(|| {
    if !cfg!(all(target_pointer_width = "64", target_endian = "little")) {
        return Err("native code needs a 64-bit, little-endian processor".into());
    }
    let mut flags = settings::builder();
    let verifies = if cfg!(debug_assertions) {
        "true"
    } else {
        "false"
    };
    // The bytecode is optimized already. Cranelift's own passes would double the time, and gain nothing.
    for (name, value) in [
        ("opt_level", "none"),
        ("enable_verifier", verifies),
        ("unwind_info", "false"),
        ("is_pic", "false"),
    ] {
        flags.set(name, value).map_err(|error| error.to_string())?;
    }
    let target = cranelift_native::builder()
        .map_err(|why| format!("Cranelift has no back end here: {why}"))?;
    target
        .finish(settings::Flags::new(flags))
        .map_err(|error| error.to_string())
});

/// Executable memory, and the tables that its code reads.
struct Memory {
    module: Mutex<Option<JITModule>>,
    _tables: Vec<ByteTable>,
}

impl Drop for Memory {
    fn drop(&mut self) {
        if let Some(module) = self
            .module
            .get_mut()
            .unwrap_or_else(PoisonError::into_inner)
            .take()
        {
            // SAFETY: the unit that owns this is being dropped, and a machine holds its unit while the code runs.
            unsafe { module.free_memory() };
        }
    }
}

/// Whether this process can have native code.
///
/// # Errors
/// The reason why not.
pub fn probe() -> Result<(), String> {
    static OUTCOME: LazyLock<Result<(), String>> = LazyLock::new(|| {
        let nothing = |mut builder: FunctionBuilder<'_>, target: &OwnedTargetIsa| {
            let block = builder.create_block();
            builder.switch_to_block(block);
            builder.ins().return_(&[]);
            builder.seal_all_blocks();
            builder.finalize(target.frontend_config());
            Vec::new()
        };
        emit(nothing).map(drop)
    });
    OUTCOME.clone()
}

/// Translates a unit. `integers` has the value of each of its constants that is an integer.
///
/// # Errors
/// Why there can be no native code.
pub fn compile(unit: &Unit, integers: &[Option<i32>]) -> Result<NativeCode, String> {
    let (plan, mut slots, mut entries) = (Plan::of(unit), 0, Box::default());
    let (address, memory) = emit(|builder, target| {
        let translation = translate(builder, target, unit, &plan, integers);
        slots = translation.slots;
        entries = translation.entries;
        translation.tables
    })?;
    Ok(NativeCode {
        address,
        entries,
        slots,
        _memory: Box::new(memory),
    })
}

/// Makes a function, and gives its address. Its memory is writable first, and then executable instead.
fn emit(
    build: impl FnOnce(FunctionBuilder<'_>, &OwnedTargetIsa) -> Vec<ByteTable> + Send,
) -> Result<(usize, Memory), String> {
    let work = || {
        let target = TARGET.as_ref().map_err(String::clone)?;
        let mut function = Function::new();
        function.signature.call_conv = target.default_call_conv();
        let tables = build(
            FunctionBuilder::new(&mut function, &mut FunctionBuilderContext::new()),
            target,
        );
        let module = JITModule::new(JITBuilder::with_isa(
            target.clone(),
            cranelift_module::default_libcall_names(),
        ));
        let mut memory = Memory {
            module: Mutex::new(None),
            _tables: tables,
        };
        let module = memory
            .module
            .get_mut()
            .unwrap_or_else(PoisonError::into_inner)
            .insert(module);
        let id = module
            .declare_anonymous_function(&function.signature)
            .map_err(|error| error.to_string())?;
        let mut context = cranelift_codegen::Context::for_function(function);
        module
            .define_function(id, &mut context)
            .map_err(|error| format!("Cranelift has failed: {error:?}"))?;
        module
            .finalize_definitions()
            .map_err(|error| format!("the system refuses executable memory: {error}"))?;
        Ok((
            module.get_finalized_function(id).expose_provenance(),
            memory,
        ))
    };
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new()
            .name("rulemill-jit".into())
            .stack_size(STACK)
            .spawn_scoped(scope, work);
        let thread =
            thread.map_err(|error| format!("no thread can be started for compiling: {error}"))?;
        thread
            .join()
            .map_err(|_| "Cranelift has failed".to_string())?
    })
}
