//! The function that is being built, and the few ways in which its blocks are joined.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{
    Block, BlockArg, InstBuilder, JumpTableData, MemFlagsData, SigRef, Signature, Type, Value,
};
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_frontend::FunctionBuilder;
use fxhash::FxHashMap;
use rulemill_compiler::{Instr, Op, Pc, Reg, SetId, SymbolSet};

use crate::Unit;
use crate::jit::helpers::{FAILED, Helper};
use crate::jit::plan::Plan;

/// The offset of one of the run's fields.
macro_rules! field {
    ($($name:ident).+) => {
        std::mem::offset_of!(crate::Run, $($name).+)
    };
}
pub(super) use field;

/// An entry for each byte. It is boxed, since the code holds its address.
pub type ByteTable = Box<[u8; 256]>;

/// Every access is within bounds that the code has checked, and need not be aligned.
const ACCESS: MemFlagsData = MemFlagsData::new().with_notrap();

pub(super) struct Emitter<'a> {
    pub builder: FunctionBuilder<'a>,
    pub unit: &'a Unit,
    pub plan: &'a Plan,
    pub integers: &'a [Option<i32>],
    /// Whether the processor can look bytes up in a vector.
    pub has_shuffle: bool,
    helper: SigRef,

    /// The addresses of the run and the input, and the input's length.
    pub run: Value,
    pub input: Value,
    pub length: Value,

    /// The instruction that is being translated, and the position at which it begins.
    pub pc: Pc,
    pub instr: Instr,
    pub at: Value,

    blocks: FxHashMap<Pc, Block>,
    /// The side exit of each instruction that has one, with the position to leave at.
    exits: FxHashMap<Pc, (Block, Value)>,
    /// The block that returns from each routine, matched or not.
    pub returns: FxHashMap<(Pc, bool), Block>,
    tables: FxHashMap<ByteTable, usize>,
    pub slots: usize,
}

impl<'a> Emitter<'a> {
    pub fn new(
        mut builder: FunctionBuilder<'a>,
        helper: Signature,
        unit: &'a Unit,
        plan: &'a Plan,
        integers: &'a [Option<i32>],
        has_shuffle: bool,
    ) -> Emitter<'a> {
        let start = builder.create_block();
        builder.append_block_params_for_function_params(start);
        builder.switch_to_block(start);
        let run = builder.block_params(start)[0];
        let input = builder
            .ins()
            .load(I64, ACCESS, run, field!(native.input) as i32);
        let length = builder
            .ins()
            .load(I64, ACCESS, run, field!(native.length) as i32);
        let (helper, instr) = (builder.import_signature(helper), unit.program.code[0]);
        let (blocks, exits, returns, tables) = Default::default();
        Emitter {
            builder,
            unit,
            plan,
            integers,
            has_shuffle,
            helper,
            run,
            input,
            length,
            pc: 0,
            instr,
            at: length,
            blocks,
            exits,
            returns,
            tables,
            slots: 0,
        }
    }

    /// Adds the side exits, and the blocks of the instructions that were not translated.
    pub fn finish(mut self, target: &OwnedTargetIsa) -> Vec<ByteTable> {
        let mut missing: Vec<_> = self
            .blocks
            .keys()
            .copied()
            .filter(|&pc| !self.plan.is_translated[pc as usize])
            .collect();
        missing.sort_unstable();
        for pc in missing {
            self.begin_instruction(pc);
            self.leave();
        }
        let mut exits: Vec<_> = self.exits.drain().collect();
        exits.sort_unstable();
        let last = self.cold_block();
        for (pc, (block, at)) in exits {
            self.begin(block);
            let pc = self.builder.ins().iconst(I32, i64::from(pc));
            self.store(pc, self.run, field!(pc));
            self.store(at, self.run, field!(at));
            self.jump(last, &[]);
        }
        self.begin(last);
        self.builder.ins().return_(&[]);
        self.builder.seal_all_blocks();
        self.builder.finalize(target.frontend_config());
        self.tables.into_keys().collect()
    }

    /// Begins an instruction's block, and gives its linked operation.
    pub fn begin_instruction(&mut self, pc: Pc) -> Op {
        let block = self.block_of(pc);
        self.begin(block);
        self.pc = pc;
        self.instr = self.unit.program.code[pc as usize];
        self.at = self.builder.block_params(block)[0];
        self.unit.code.get(pc).map_or(self.instr.op, |step| step.op)
    }

    pub fn set(&self, set: SetId) -> SymbolSet {
        self.unit.program.sets[set.index()] & SymbolSet::range(0, 255)
    }

    pub fn block_of(&mut self, pc: Pc) -> Block {
        *self.blocks.entry(pc).or_insert_with(|| {
            let block = self.builder.create_block();
            self.builder.append_block_param(block, I64);
            block
        })
    }

    pub fn block(&mut self) -> Block {
        self.builder.create_block()
    }

    pub fn cold_block(&mut self) -> Block {
        let block = self.block();
        self.builder.set_cold_block(block);
        block
    }

    pub fn begin(&mut self, block: Block) {
        self.builder.switch_to_block(block);
    }

    pub fn jump(&mut self, block: Block, values: &[Value]) {
        self.builder.ins().jump(block, &arguments(values));
    }

    pub fn go(&mut self, pc: Pc, at: Value) {
        let block = self.block_of(pc);
        self.jump(block, &[at]);
    }

    pub fn next(&mut self, at: Value) {
        self.go(self.instr.next, at);
    }

    /// Goes to the first block if the condition holds, which is the one to lay out next.
    pub fn either(
        &mut self,
        condition: Value,
        then: (Block, &[Value]),
        otherwise: (Block, &[Value]),
    ) {
        self.builder.ins().brif(
            condition,
            then.0,
            &arguments(then.1),
            otherwise.0,
            &arguments(otherwise.1),
        );
    }

    /// Goes on if the condition holds, and otherwise to the block.
    pub fn require(&mut self, condition: Value, otherwise: Block, values: &[Value]) {
        let rest = self.block();
        self.either(condition, (rest, &[]), (otherwise, values));
        self.begin(rest);
    }

    /// Goes on if the condition holds, and otherwise fails.
    pub fn or_fail(&mut self, condition: Value, at: Value) {
        let fail = self.block_of(self.instr.fail);
        self.require(condition, fail, &[at]);
    }

    /// Ends the instruction, with success if the condition holds.
    pub fn branch(&mut self, condition: Value) {
        let (next, fail) = (
            self.block_of(self.instr.next),
            self.block_of(self.instr.fail),
        );
        self.either(condition, (next, &[self.at]), (fail, &[self.at]));
    }

    /// The block that leaves the present instruction to the interpreter.
    pub fn side_exit(&mut self) -> Block {
        if !self.exits.contains_key(&self.pc) {
            let block = self.cold_block();
            self.exits.insert(self.pc, (block, self.at));
        }
        self.exits[&self.pc].0
    }

    /// Goes on if the condition holds, and otherwise takes the side exit.
    pub fn or_leave(&mut self, condition: Value) {
        let exit = self.side_exit();
        self.require(condition, exit, &[]);
    }

    pub fn leave(&mut self) {
        let exit = self.side_exit();
        self.jump(exit, &[]);
    }

    /// Goes to the block that has the number, with the values; or else to `otherwise`, with none.
    pub fn switch(
        &mut self,
        number: Value,
        cases: &[(u32, Block)],
        values: &[Value],
        otherwise: Block,
    ) {
        let otherwise = self.builder.func.dfg.block_call(otherwise, &[]);
        let mut targets = vec![
            otherwise;
            cases
                .iter()
                .map(|case| case.0 as usize + 1)
                .max()
                .unwrap_or(0)
        ];
        for &(number, block) in cases {
            targets[number as usize] = self.builder.func.dfg.block_call(block, &arguments(values));
        }
        let table = self
            .builder
            .create_jump_table(JumpTableData::new(otherwise, &targets));
        self.builder.ins().br_table(number, table);
    }

    /// Calls a helper for the present instruction, and gives its outcome.
    pub fn call_helper(&mut self, helper: Helper, at: Value) -> Value {
        let step = self
            .unit
            .code
            .get(self.pc)
            .map_or(0, |step| std::ptr::from_ref(step).expose_provenance());
        let (address, step) = (
            self.constant(helper as usize as u64),
            self.constant(step as u64),
        );
        let call = self
            .builder
            .ins()
            .call_indirect(self.helper, address, &[self.run, step, at]);
        self.builder.inst_results(call)[0]
    }

    /// Ends the instruction as a helper says.
    pub fn by_helper(&mut self, helper: Helper) {
        self.by_helper_from(helper, self.at);
    }

    /// The same from a position that the instruction has come to.
    pub fn by_helper_from(&mut self, helper: Helper, at: Value) {
        let (outcome, negative) = (self.call_helper(helper, at), self.cold_block());
        let (is_position, next) = (
            self.is(IntCC::SignedGreaterThanOrEqual, outcome, 0),
            self.block_of(self.instr.next),
        );
        self.either(is_position, (next, &[outcome]), (negative, &[]));
        self.begin(negative);
        let (has_failed, exit) = (
            self.is(IntCC::Equal, outcome, FAILED as i64),
            self.side_exit(),
        );
        let fail = self.block_of(self.instr.fail);
        self.either(has_failed, (fail, &[at]), (exit, &[]));
    }

    pub fn constant(&mut self, number: u64) -> Value {
        self.builder.ins().iconst(I64, number as i64)
    }

    /// The address of a table with these entries.
    pub fn byte_table(&mut self, entries: [u8; 256]) -> Value {
        let table = Box::new(entries);
        let address = table.as_ptr().expose_provenance();
        let address = *self.tables.entry(table).or_insert(address);
        self.constant(address as u64)
    }

    pub fn load(&mut self, kind: Type, base: Value, offset: usize) -> Value {
        self.builder.ins().load(kind, ACCESS, base, offset as i32)
    }

    /// A byte, widened.
    pub fn load_byte(&mut self, base: Value, offset: usize) -> Value {
        self.builder.ins().uload8(I64, ACCESS, base, offset as i32)
    }

    pub fn store(&mut self, value: Value, base: Value, offset: usize) {
        self.builder.ins().store(ACCESS, value, base, offset as i32);
    }

    pub fn store_flag(&mut self, flag: bool, base: Value, offset: usize) {
        let flag = self
            .builder
            .ins()
            .iconst(cranelift_codegen::ir::types::I8, i64::from(flag));
        self.store(flag, base, offset);
    }

    /// One of the run's fields of 64 bits.
    pub fn get(&mut self, field: usize) -> Value {
        self.load(I64, self.run, field)
    }

    pub fn put(&mut self, field: usize, value: Value) {
        self.store(value, self.run, field);
    }

    pub fn register(&mut self, register: Reg, offset: usize) -> Value {
        let frame = self.get(field!(native.frame));
        self.load(I64, frame, 8 * (usize::from(register.0) + offset))
    }

    pub fn set_register(&mut self, register: Reg, offset: usize, value: Value) {
        let frame = self.get(field!(native.frame));
        self.store(value, frame, 8 * (usize::from(register.0) + offset));
    }

    /// Stores a position, unless nothing would read it.
    pub fn mark(&mut self, register: Reg, at: Value) {
        if register != Reg::SCRATCH || self.plan.reads_scratch {
            self.set_register(register, 0, at);
        }
    }

    pub fn add(&mut self, value: Value, more: i64) -> Value {
        self.builder.ins().iadd_imm_s(value, more)
    }

    pub fn is(&mut self, relation: IntCC, value: Value, other: i64) -> Value {
        self.builder.ins().icmp_imm_s(relation, value, other)
    }

    pub fn compare(&mut self, relation: IntCC, value: Value, other: Value) -> Value {
        self.builder.ins().icmp(relation, value, other)
    }
}

fn arguments(values: &[Value]) -> Vec<BlockArg> {
    values.iter().copied().map(BlockArg::Value).collect()
}
