//! The instructions that pass a run of a set.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use rulemill_compiler::{Pc, Reg, SymbolSet};

use super::emitter::Emitter;
use super::sets::VECTOR;

/// A longer run is left to the interpreter, which charges for it and remembers it.
const LONGEST_RUN: i64 = 512;
/// A set with more members than this is taken to make long runs, as the inside of a string does.
const WIDE: usize = 128;

/// What follows a run that reaches the end of the input.
#[derive(Clone, Copy)]
pub enum AtEnd {
    /// The interpreter does the instruction.
    Leave,
    /// This instruction, once the position is in the register, if there is one.
    Go(Pc, Option<Reg>),
}

impl Emitter<'_> {
    /// Passes a run of a set, and gives the position and the byte after it unless the input ends there.
    ///
    /// Most runs of a narrow set are empty or one long. The processor can guess a test for that and go on, where it
    /// would have to wait for a scan.
    pub fn span(
        &mut self,
        mark: Reg,
        set: SymbolSet,
        required: bool,
        at_end: AtEnd,
    ) -> (Value, Value) {
        self.mark(mark, self.at);
        let (at, ended, near_end) = (self.at, self.block(), self.cold_block());
        let [end, byte] = [I64; 2].map(|kind| self.builder.append_block_param(ended, kind));
        self.builder.append_block_param(near_end, I64);
        let is_wide = set.iter().count() > WIDE;
        // How many bytes are tested one by one, and how many vectors at a time after those.
        let (tests, vectors) = if is_wide {
            (usize::from(required), 2)
        } else {
            (2, 1)
        };
        let has_room = self.has_left(at, tests + vectors * VECTOR);
        self.require(has_room, near_end, &[at]);
        for offset in 0..tests {
            let byte = self.byte_at(at, offset);
            let is_member = self.has(set, byte);
            match offset {
                0 if required => self.or_fail(is_member, at),
                0 => {
                    let rest = self.block();
                    let is_other = self.is(IntCC::Equal, is_member, 0);
                    self.either(is_other, (ended, &[at, byte]), (rest, &[]));
                    self.begin(rest);
                }
                _ => {
                    let (short, rest) = (self.block(), self.block());
                    self.either(is_member, (rest, &[]), (short, &[]));
                    self.begin(short);
                    let end = self.add(at, offset as i64);
                    self.jump(ended, &[end, byte]);
                    self.begin(rest);
                }
            }
        }
        if self.can_scan(set) {
            self.scan(set, tests, vectors, ended, near_end);
            self.begin(near_end);
            self.scan_near_end(set, required, ended, near_end, at_end);
        } else {
            self.leave();
            self.begin(near_end);
            self.leave();
        }
        self.begin(ended);
        (end, byte)
    }

    /// Goes to `ended` with the first byte from `offset` on that is not in the set, testing some vectors at a time.
    /// Where fewer are left, it goes to `near_end` with the position that it has come to.
    fn scan(
        &mut self,
        set: SymbolSet,
        offset: usize,
        vectors: usize,
        ended: Block,
        near_end: Block,
    ) {
        let (pass, longer, stride) = (self.block(), self.block(), vectors * VECTOR);
        let from = self.builder.append_block_param(pass, I64);
        let first = if offset == 0 {
            self.at
        } else {
            self.add(self.at, offset as i64)
        };
        self.jump(pass, &[first]);
        self.begin(pass);
        let address = self.address(from);
        let mut outside = self.outside(set, address, 0);
        for number in 1..vectors {
            let more = self.outside(set, address, number * VECTOR);
            let more = self
                .builder
                .ins()
                .ishl_imm_u(more, (number * VECTOR) as i64);
            outside = self.builder.ins().bor(outside, more);
        }
        self.require(outside, longer, &[]);
        let length = self.builder.ins().ctz(outside);
        let end = self.builder.ins().iadd(from, length);
        let after = self.byte_at(end, 0);
        self.jump(ended, &[end, after]);

        self.begin(longer);
        let (next, longest) = (
            self.add(from, stride as i64),
            self.add(self.at, LONGEST_RUN),
        );
        let is_short = self.compare(IntCC::UnsignedLessThan, next, longest);
        self.or_leave(is_short);
        let has_room = self.has_left(next, stride);
        self.either(has_room, (pass, &[next]), (near_end, &[next]));
    }

    /// Fills `near_end`, a loop over the last few vectors of the input. Every line has its end, so this is no rare
    /// case. The last vector is read where it ends with the input, and what lies behind the position is dropped.
    fn scan_near_end(
        &mut self,
        set: SymbolSet,
        required: bool,
        ended: Block,
        near_end: Block,
        at_end: AtEnd,
    ) {
        let (from, last) = (
            self.builder.block_params(near_end)[0],
            self.add(self.length, -(VECTOR as i64)),
        );
        let has_vector = self.is(IntCC::SignedGreaterThanOrEqual, last, 0);
        self.or_leave(has_vector);
        let start = self.builder.ins().umin(from, last);
        let (address, behind) = (self.address(start), self.builder.ins().isub(from, start));
        let outside = self.outside(set, address, 0);
        let (outside, all_members) = (self.builder.ins().ushr(outside, behind), self.block());
        self.require(outside, all_members, &[]);
        let length = self.builder.ins().ctz(outside);
        let end = self.builder.ins().iadd(from, length);
        self.require_run(required, end);
        let after = self.byte_at(end, 0);
        self.jump(ended, &[end, after]);

        self.begin(all_members);
        let (next, is_last) = (
            self.add(start, VECTOR as i64),
            self.compare(IntCC::Equal, start, last),
        );
        self.require(is_last, near_end, &[next]);
        let AtEnd::Go(target, after) = at_end else {
            return self.leave();
        };
        self.require_closed();
        self.require_run(required, self.length);
        if let Some(after) = after {
            self.mark(after, self.length);
        }
        self.go(target, self.length);
    }

    /// Fails if a run is required and the one that ends here is empty.
    fn require_run(&mut self, required: bool, end: Value) {
        if required {
            let has_run = self.compare(IntCC::NotEqual, end, self.at);
            self.or_fail(has_run, self.at);
        }
    }

    pub fn span_then_byte(&mut self, mark: Reg, set: SymbolSet, required: bool, wanted: u8) {
        let (end, byte) = self.span(mark, set, required, AtEnd::Go(self.instr.fail, None));
        let is_wanted = self.is(IntCC::Equal, byte, wanted.into());
        self.or_fail(is_wanted, end);
        let end = self.add(end, 1);
        self.next(end);
    }
}
