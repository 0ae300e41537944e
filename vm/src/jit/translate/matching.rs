//! The instructions that read the input.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I16, I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use rulemill_compiler::{END, InputKind, Pc, Reg, SymbolSet, Var};

use super::emitter::{Emitter, field};
use super::sets::VECTOR;
use crate::jit::helpers;

/// A longer literal is left to the helper.
const LONGEST_LITERAL: usize = 32;

impl Emitter<'_> {
    pub fn address(&mut self, at: Value) -> Value {
        self.builder.ins().iadd(self.input, at)
    }

    /// Whether this many bytes are left.
    pub fn has_left(&mut self, at: Value, count: usize) -> Value {
        let last = if count == 1 {
            at
        } else {
            self.add(at, count as i64 - 1)
        };
        self.compare(IntCC::SignedLessThan, last, self.length)
    }

    pub fn byte_at(&mut self, at: Value, offset: usize) -> Value {
        let address = self.address(at);
        self.load_byte(address, offset)
    }

    /// Takes the side exit if the input may yet grow, since only the interpreter can wait for more.
    pub fn require_closed(&mut self) {
        let is_open = self.load(I8, self.run, field!(native.is_open));
        let is_closed = self.is(IntCC::Equal, is_open, 0);
        self.or_leave(is_closed);
    }

    /// Goes on if this many bytes are left at a position, and otherwise to `target`.
    fn require_left(&mut self, at: Value, count: usize, target: Pc) {
        let (is_left, rest, short) = (self.has_left(at, count), self.block(), self.cold_block());
        self.either(is_left, (rest, &[]), (short, &[]));
        self.begin(short);
        self.require_closed();
        self.go(target, at);
        self.begin(rest);
    }

    /// The byte at the position. If the input ends there, it goes to `at_end`.
    pub fn symbol(&mut self, at_end: Pc) -> Value {
        self.require_left(self.at, 1, at_end);
        self.byte_at(self.at, 0)
    }

    pub fn one_of(&mut self, mark: Reg, set: SymbolSet, advances: bool) {
        self.mark(mark, self.at);
        let at_end = if set.has(END) && !advances {
            self.instr.next
        } else {
            self.instr.fail
        };
        let byte = self.symbol(at_end);
        let is_member = self.has(set & SymbolSet::range(0, 255), byte);
        self.or_fail(is_member, self.at);
        let end = if advances {
            self.add(self.at, 1)
        } else {
            self.at
        };
        self.next(end);
    }

    pub fn several_of(&mut self, mark: Reg, set: SymbolSet, count: u8) {
        self.mark(mark, self.at);
        let is_scanned = (5..=VECTOR).contains(&count.into()) && self.can_scan(set);
        let is_left = self.has_left(self.at, if is_scanned { VECTOR } else { count.into() });
        self.or_leave(is_left);
        if is_scanned {
            let address = self.address(self.at);
            let outside = self.outside(set, address, 0);
            let outside = self.builder.ins().band_imm_u(outside, (1 << count) - 1);
            let are_members = self.is(IntCC::Equal, outside, 0);
            self.or_fail(are_members, self.at);
        }
        for offset in (0..count).filter(|_| !is_scanned) {
            let byte = self.byte_at(self.at, offset.into());
            let is_member = self.has(set, byte);
            self.or_fail(is_member, self.at);
        }
        let end = self.add(self.at, count.into());
        self.next(end);
    }

    pub fn capture_byte(&mut self, mark: Reg, set: SymbolSet, word: Var) {
        self.mark(mark, self.at);
        let byte = self.symbol(self.instr.fail);
        let (is_member, exit) = (self.has(set, byte), self.side_exit());
        self.or_fail(is_member, self.at);
        let cell = self.captured_cell(word, exit);
        self.write_integer(cell, byte);
        let end = self.add(self.at, 1);
        self.next(end);
    }

    /// Matches the instruction's literal at a position, and ends the instruction.
    pub fn literal(&mut self, at: Value) {
        let plain = self
            .unit
            .code
            .get(self.pc)
            .and_then(|step| step.literal().plain_bytes());
        let Some((bytes, has_variants)) =
            plain.filter(|(bytes, _)| (1..=LONGEST_LITERAL).contains(&bytes.len()))
        else {
            return self.by_helper_from(helpers::literal, at);
        };
        let exit = self.side_exit();
        // Another case of a letter beyond ASCII may take fewer bytes.
        if bytes.iter().all(|(byte, _)| byte.is_ascii()) {
            self.require_left(at, bytes.len(), self.instr.fail);
        } else {
            let is_left = self.has_left(at, bytes.len());
            self.or_leave(is_left);
        }
        // Pieces of the widest size that fits cover it, the last overlapping the one before.
        let kind = [I64, I32, I16, I8]
            .into_iter()
            .find(|kind| kind.bytes() as usize <= bytes.len())
            .unwrap_or(I8);
        let (size, address) = (kind.bytes() as usize, self.address(at));
        for offset in (0..bytes.len())
            .step_by(size)
            .map(|offset| offset.min(bytes.len() - size))
        {
            let piece = bytes[offset..offset + size].iter().rev();
            let (wanted, fold) = piece.fold((0, 0), |(all, folds), &(byte, fold)| {
                (all << 8 | u64::from(byte), folds << 8 | u64::from(fold))
            });
            let found = self.load(kind, address, offset);
            let folded = if fold == 0 {
                found
            } else {
                self.builder.ins().bor_imm_u(found, fold as i64)
            };
            let is_same = self
                .builder
                .ins()
                .icmp_imm_u(IntCC::Equal, folded, wanted as i64);
            if has_variants {
                let (differs, rest) = (self.block(), self.block());
                self.either(is_same, (rest, &[]), (differs, &[]));
                self.begin(differs);
                let beyond_ascii = self
                    .builder
                    .ins()
                    .band_imm_u(found, (0x8080_8080_8080_8080_u64 >> (64 - 8 * size)) as i64);
                let fail = self.block_of(self.instr.fail);
                self.either(beyond_ascii, (exit, &[]), (fail, &[at]));
                self.begin(rest);
            } else {
                self.or_fail(is_same, at);
            }
        }
        let end = self.add(at, bytes.len() as i64);
        self.next(end);
    }

    pub fn skip(&mut self, mark: Reg, count: u32) {
        self.mark(mark, self.at);
        if self.unit.program.kind == InputKind::Text {
            return self.by_helper(helpers::skip);
        }
        let count = self.constant(count.into());
        let end = self.end_after(count);
        self.next(end);
    }

    pub fn skip_by_word(&mut self, mark: Reg, count: Var) {
        self.mark(mark, self.at);
        if self.unit.program.kind == InputKind::Text {
            return self.by_helper(helpers::skip);
        }
        let count = self.count_in(count);
        let end = self.end_after(count);
        self.next(end);
    }

    pub fn skip_and_capture(&mut self, mark: Reg, count: u32, word: Var) {
        self.mark(mark, self.at);
        let (count, exit) = (self.constant(count.into()), self.side_exit());
        let end = self.end_after(count);
        let cell = self.captured_cell(word, exit);
        self.write_capture(cell, self.at, count);
        self.next(end);
    }

    /// The position after a count of 32 bits, if the input is that long.
    fn end_after(&mut self, count: Value) -> Value {
        let end = self.builder.ins().iadd(self.at, count);
        let fits = self.compare(IntCC::UnsignedLessThanOrEqual, end, self.length);
        self.or_leave(fits);
        end
    }

    pub fn skip_to_end(&mut self, mark: Reg) {
        self.require_closed();
        self.mark(mark, self.at);
        self.next(self.length);
    }

    pub fn not_after(&mut self) {
        let is_searching = self.load_byte(self.run, field!(native.is_searching));
        let is_free = self.compare(IntCC::UnsignedGreaterThanOrEqual, self.at, is_searching);
        let at_start = self.block();
        self.require(is_free, at_start, &[]);
        self.next(self.at);
        self.begin(at_start);
        self.by_helper(helpers::test);
    }
}
