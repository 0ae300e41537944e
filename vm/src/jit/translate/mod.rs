//! Translates instructions to Cranelift's. Each becomes a block whose one parameter is the position.

mod control;
mod emitter;
mod matching;
mod results;
mod sets;
mod spans;
mod template;
mod words;

use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{AbiParam, InstBuilder, Signature};
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_frontend::FunctionBuilder;
use rulemill_compiler::{DATA_SHAPE, Keep, Op, Pc};

pub use self::emitter::ByteTable;
use self::emitter::{Emitter, field};
use self::spans::AtEnd;
use super::helpers;
use super::plan::Plan;
use crate::Unit;

/// What the function needs beside its code.
pub struct Translation {
    pub tables: Vec<ByteTable>,
    /// One more than the highest slot that it names.
    pub slots: usize,
    /// For each instruction, whether it can begin there.
    pub entries: Box<[bool]>,
}

/// Builds a function of the run, which begins at the run's instruction and leaves it at the one that is next.
pub fn translate(
    builder: FunctionBuilder<'_>,
    target: &OwnedTargetIsa,
    unit: &Unit,
    plan: &Plan,
    integers: &[Option<i32>],
) -> Translation {
    builder.func.signature.params.push(AbiParam::new(I64));
    let mut helper = Signature::new(target.default_call_conv());
    helper.params.extend([AbiParam::new(I64); 3]);
    helper.returns.push(AbiParam::new(I64));
    let is_x86 = cfg!(target_arch = "x86_64");
    let has_shuffle = !is_x86 || target.has_x86_pshufb_lowering();
    let mut emitter = Emitter::new(builder, helper, unit, plan, integers, has_shuffle);

    let (pc, at) = (
        emitter.load(I32, emitter.run, field!(pc)),
        emitter.load(I64, emitter.run, field!(at)),
    );
    let dispatch = emitter.block();
    emitter.jump(dispatch, &[]);
    // Each way in costs time to compile, so there are only as many as the interpreter needs to come upon one soon.
    let mut entries = vec![false; unit.program.code.len()];
    let starts = plan
        .metered
        .iter()
        .chain(plan.callers.keys())
        .chain([&unit.entry]);
    starts.for_each(|&pc| entries[pc as usize] = true);
    for &pc in &plan.order {
        let instr = unit.program.code[pc as usize];
        if emitter.instruction(pc) == Way::Interpreted {
            entries[instr.next as usize] = true;
        }
    }
    entries
        .iter_mut()
        .zip(&plan.is_translated)
        .for_each(|(is_entry, is_translated)| *is_entry &= is_translated);
    let cases: Vec<_> = plan
        .order
        .iter()
        .filter(|&&pc| entries[pc as usize])
        .map(|&pc| (pc, emitter.block_of(pc)))
        .collect();
    let nowhere = emitter.cold_block();
    emitter.begin(dispatch);
    emitter.switch(pc, &cases, &[at], nowhere);
    emitter.begin(nowhere);
    emitter.builder.ins().return_(&[]);
    let slots = emitter.slots;
    Translation {
        tables: emitter.finish(target),
        slots,
        entries: entries.into(),
    }
}

/// Who does an instruction.
#[derive(PartialEq)]
enum Way {
    Native,
    /// The interpreter, always or often.
    Interpreted,
}

impl Emitter<'_> {
    fn instruction(&mut self, pc: Pc) -> Way {
        let op = self.begin_instruction(pc);
        if self.plan.metered.contains(&pc) {
            self.take_fuel();
        }
        if let Some(&twin) = self.plan.twins.get(&pc) {
            self.go(twin, self.at);
            return Way::Native;
        }
        match op {
            Op::Jump {} => self.next(self.at),
            Op::Byte { mark, byte } => {
                self.one_of(mark, rulemill_compiler::SymbolSet::one(byte.into()), true)
            }
            Op::Set { mark, set } => self.one_of(mark, self.set(set), true),
            Op::Test { mark, set } => self.one_of(mark, self.unit.program.sets[set.index()], false),
            Op::Sets { mark, count, set } => self.several_of(mark, self.set(set), count),
            Op::SetByte { mark, set, word } => self.capture_byte(mark, self.set(set), word),
            Op::Class { .. } => self.by_helper(helpers::class),
            Op::Literal { mark, .. } => {
                self.mark(mark, self.at);
                self.literal(self.at);
            }
            Op::Skip { mark, count } => self.skip(mark, count),
            Op::SkipCopy { mark, count, word } => self.skip_and_capture(mark, count, word),
            Op::SkipWord { mark, count } | Op::SkipCount { mark, count } => {
                self.skip_by_word(mark, count)
            }
            Op::Span {
                mark,
                required,
                set,
            } => {
                let at_end = AtEnd::Go(self.instr.next, None);
                let (end, _) = self.span(mark, self.set(set), required, at_end);
                self.next(end);
            }
            Op::SpanByte {
                mark,
                required,
                set,
                byte,
            } => self.span_then_byte(mark, self.set(set), required, byte),
            Op::SpanLiteral {
                mark,
                required,
                set,
                ..
            } => {
                let (end, _) = self.span(mark, self.set(set), required, AtEnd::Leave);
                self.literal(end);
            }
            Op::SpanTable {
                mark,
                required,
                set,
                after,
                table,
            } => {
                let at_end = AtEnd::Go(self.arm_at_end(table.index()), Some(after));
                let (end, symbol) = self.span(mark, self.set(set), required, at_end);
                self.mark(after, end);
                self.table(table.index(), symbol, end, self.set(set));
            }
            Op::Search { mark, .. } => {
                self.mark(mark, self.at);
                self.by_helper(helpers::search);
            }
            Op::Table { mark, table } => {
                self.mark(mark, self.at);
                let symbol = self.symbol(self.arm_at_end(table.index()));
                self.table(
                    table.index(),
                    symbol,
                    self.at,
                    rulemill_compiler::SymbolSet::NONE,
                );
            }
            Op::ToEnd { mark } => self.skip_to_end(mark),
            Op::NotAfter { .. } => self.not_after(),

            Op::Mark { mark } => {
                self.mark(mark, self.at);
                self.next(self.at);
            }
            Op::Restore { from } => self.restore(from),
            Op::LoopEnter { base, bounds } => {
                self.enter_loop(base, self.unit.program.bounds[bounds.index()])
            }
            Op::LoopCount { base, progress } => self.count_pass(base, progress),
            Op::LoopLeave { base } => self.leave_loop(base),
            Op::LoopFixed { counter, count } => {
                let count = self.constant(count.into());
                self.count_from(counter, count);
            }
            Op::LoopWord { counter, count } => {
                let count = self.count_in(count);
                self.count_from(counter, count);
            }
            Op::LoopDown { counter } => self.count_down(counter),
            Op::Call { frame, entry } => self.call(frame, entry),
            Op::Return { matched } => self.return_to_caller(matched),
            Op::Guard {} => self.guard(),
            Op::Proceed {} => self.proceed(),

            Op::CopyWord { start, word } => self.capture_span(start, word),
            Op::MarkWord { word } => self.capture_mark(word),
            Op::SetWord { .. } => self.by_helper(helpers::capture),
            Op::CollectOpen {} | Op::CollectClose {} => self.by_helper(helpers::collect),
            Op::Keep {
                how: Keep::Fitting, ..
            }
            | Op::KeepCopy { .. }
            | Op::KeepValue { .. } => self.by_helper(helpers::keep),

            Op::LogMark { log } => self.mark_log(log),
            Op::LogCut { log } => self.cut_log(log),
            Op::LogIdle { base, .. } => self.unless_idle(base),
            Op::Yield {
                start,
                log,
                how,
                field,
            } => self.convert(how, start, log, field),
            Op::YieldRecord {
                start,
                log,
                field,
                shape,
            } => self.yield_record(shape, start, log, field),
            Op::LoadCount { word, field } => self.load_count(word, field),
            Op::LogOpen {} => self.by_helper(helpers::results),
            Op::YieldValue {
                start,
                log,
                field,
                value,
            } => self.yield_value(value, start, log, field),

            Op::Shape {
                value,
                shape: DATA_SHAPE,
                ..
            } => self.is_data(value),
            Op::Expect { .. } | Op::Case { .. } | Op::Check { .. } => self.by_helper(helpers::test),
            Op::Move { result, value } => self.copy_word(value, result, true),
            Op::Assign { result, value } => self.copy_word(value, result, false),
            Op::Binary {
                operator,
                result,
                left,
                right,
            } => self.compute(operator, result, [left, right]),
            Op::Branch { value } => self.is_true(value),
            Op::Count { counter, limit } => self.count_up(counter, limit),
            Op::NewBlock { .. } => self.by_helper(helpers::new_block),
            Op::Append { .. } => self.by_helper(helpers::append),
            Op::Path { .. } | Op::SetPath { .. } => self.by_helper(helpers::path),
            Op::CallBuiltin { call, .. } if self.unit.calls[call.index()].makes_integer => {
                self.by_helper(helpers::to_integer)
            }
            Op::CallBuiltin { call, .. } if self.unit.calls[call.index()].fast_path.is_some() => {
                self.by_helper(helpers::builtin)
            }

            Op::CutSpan { target, set } => self.cut_span(target, self.set(set)),
            Op::CutLiteral { .. }
            | Op::CutEnd { .. }
            | Op::CutColumns { .. }
            | Op::TakeWords { .. }
            | Op::TakeRest { .. } => self.by_helper(helpers::cut),
            _ => {
                self.leave();
                return Way::Interpreted;
            }
        }
        let often_declines = matches!(
            op,
            Op::CallBuiltin { .. }
                | Op::Path { .. }
                | Op::SetPath { .. }
                | Op::Binary { .. }
                | Op::Case { .. }
                | Op::Yield { .. }
                | Op::Guard {}
        );
        if often_declines {
            Way::Interpreted
        } else {
            Way::Native
        }
    }
}
