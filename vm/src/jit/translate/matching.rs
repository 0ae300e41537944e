//! The instructions that read the input.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I16, I32, I64};
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use rulemill_compiler::{InputKind, Reg, SymbolSet, Var};

use super::emitter::{Emitter, field};
use super::sets::VECTOR;
use crate::jit::helpers;

/// A longer literal is left to the helper.
const LONGEST_LITERAL: usize = 32;
/// A longer run is left to the interpreter, which charges for it and remembers it.
const LONGEST_RUN: i64 = 512;
/// A set with more members than this is taken to make long runs, as the inside of a string does.
const WIDE: usize = 128;

impl Emitter<'_> {
    fn address(&mut self, at: Value) -> Value {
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

    fn byte_at(&mut self, at: Value, offset: usize) -> Value {
        let address = self.address(at);
        self.load_byte(address, offset)
    }

    /// The byte at the position.
    pub fn symbol(&mut self) -> Value {
        let is_left = self.has_left(self.at, 1);
        self.or_leave(is_left);
        self.byte_at(self.at, 0)
    }

    pub fn one_of(&mut self, mark: Reg, set: SymbolSet, advances: bool) {
        self.mark(mark, self.at);
        let byte = self.symbol();
        let is_member = self.has(set, byte);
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
        let byte = self.symbol();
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
        let (is_left, exit) = (self.has_left(at, bytes.len()), self.side_exit());
        self.or_leave(is_left);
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

    /// Passes a run of a set that ends before the input does, and gives the position and the byte after it.
    ///
    /// Most runs of a narrow set are empty or one long. The processor can guess a test for that and go on, where it
    /// would have to wait for a scan.
    pub fn span(&mut self, mark: Reg, set: SymbolSet, required: bool) -> (Value, Value) {
        self.mark(mark, self.at);
        let (at, ended) = (self.at, self.block());
        let [end, byte] = [I64; 2].map(|kind| self.builder.append_block_param(ended, kind));
        let is_wide = set.iter().count() > WIDE;
        let (tests, vectors) = if is_wide {
            (usize::from(required), 2)
        } else {
            (2, 1)
        };
        let is_left = self.has_left(at, tests + vectors * VECTOR);
        self.or_leave(is_left);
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
            self.scan(set, tests, vectors, ended);
        } else {
            self.leave();
        }
        self.begin(ended);
        (end, byte)
    }

    /// Goes to `ended` with the first byte from `offset` on that is not in the set, testing some vectors at a time.
    fn scan(&mut self, set: SymbolSet, offset: usize, vectors: usize, ended: Block) {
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
        let (next, reach, longest) = (
            self.add(from, stride as i64),
            self.add(from, 2 * stride as i64),
            self.add(self.at, LONGEST_RUN),
        );
        let limit = self.builder.ins().umin(longest, self.length);
        let (goes_on, exit) = (
            self.compare(IntCC::UnsignedLessThanOrEqual, reach, limit),
            self.side_exit(),
        );
        self.either(goes_on, (pass, &[next]), (exit, &[]));
    }

    pub fn span_then_byte(&mut self, mark: Reg, set: SymbolSet, required: bool, wanted: u8) {
        let (end, byte) = self.span(mark, set, required);
        let is_wanted = self.is(IntCC::Equal, byte, wanted.into());
        self.or_fail(is_wanted, end);
        let end = self.add(end, 1);
        self.next(end);
    }

    pub fn skip_to_end(&mut self, mark: Reg) {
        let is_open = self.load(I8, self.run, field!(native.is_open));
        let is_closed = self.is(IntCC::Equal, is_open, 0);
        self.or_leave(is_closed);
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
