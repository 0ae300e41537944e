//! The instructions on the log of yielded values.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I16, I32, I64};
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use rulemill_compiler::{Conversion, FieldTag, InputKind, NumberClass, NumberFormat, Reg, Var};

use super::emitter::{Emitter, field};
use crate::jit::helpers;
use crate::results::{Entry, Kind, NO_ENTRY};
use crate::run::NOT_A_POSITION;

const _: () = assert!(
    offset_of!(Entry, next) == 24
        && offset_of!(Entry, field) == 28
        && offset_of!(Entry, kind) == 30
);

impl Emitter<'_> {
    fn log_length(&mut self) -> Value {
        self.get(field!(native.log_length))
    }

    /// The length of the log that a register holds.
    fn log_mark(&mut self, log: Reg) -> Value {
        let tagged = self.register(log, 0);
        self.builder
            .ins()
            .band_imm_u(tagged, !NOT_A_POSITION as i64)
    }

    fn entry(&mut self, index: Value) -> Value {
        let log = self.get(field!(native.log));
        let offset = self
            .builder
            .ins()
            .ishl_imm_u(index, i64::from(size_of::<Entry>().ilog2()));
        self.builder.ins().iadd(log, offset)
    }

    pub fn mark_log(&mut self, log: Reg) {
        let length = self.log_length();
        let tagged = self.tagged(length);
        self.set_register(log, 0, tagged);
        self.next(self.at);
    }

    pub fn cut_log(&mut self, log: Reg) {
        let (mark, floor) = (self.log_mark(log), self.get(field!(log.floor)));
        let is_free = self.compare(IntCC::UnsignedGreaterThanOrEqual, mark, floor);
        self.or_leave(is_free);
        let length = self.log_length();
        let length = self.builder.ins().umin(length, mark);
        self.put(field!(native.log_length), length);
        self.next(self.at);
    }

    pub fn convert(&mut self, how: Conversion, start: Reg, log: Reg, field: FieldTag) {
        let is_text = self.unit.program.kind == InputKind::Text;
        match how {
            Conversion::Input | Conversion::String if is_text => {
                self.yield_span(Kind::InputText, start, log, field)
            }
            Conversion::Input | Conversion::Binary => {
                self.yield_span(Kind::InputBytes, start, log, field)
            }
            Conversion::Single | Conversion::Join if log != Reg::SCRATCH => {
                self.tag_only_value(how, log, field)
            }
            Conversion::Shared if log != Reg::SCRATCH => self.share_only_value(log, field),
            Conversion::Number(format) if format.class != NumberClass::Float => {
                self.yield_bits(format, start, log, field)
            }
            Conversion::Integer => self.yield_digits(start, log, field),
            _ => self.by_helper(helpers::convert),
        }
    }

    /// Logs an entry for the span of this length from `start`, and gives its address.
    fn push(
        &mut self,
        kind: Kind,
        data: Value,
        [start, length]: [Value; 2],
        log: Reg,
        field: FieldTag,
    ) -> Value {
        let (index, limit) = (self.log_length(), self.get(field!(native.log_limit)));
        let has_room = self.compare(IntCC::UnsignedLessThan, index, limit);
        self.or_leave(has_room);
        // The low half of a register is the mark, whatever its tag.
        let before = if log == Reg::SCRATCH {
            index
        } else {
            self.register(log, 0)
        };
        let entry = self.entry(index);
        self.store(start, entry, offset_of!(Entry, start));
        self.store(data, entry, offset_of!(Entry, data));
        for (value, offset) in [
            (length, offset_of!(Entry, length)),
            (before, offset_of!(Entry, before)),
        ] {
            let low = self.builder.ins().ireduce(I32, value);
            self.store(low, entry, offset);
        }
        let rest =
            self.constant(u64::from(NO_ENTRY) | u64::from(field.0) << 32 | (kind as u64) << 48);
        self.store(rest, entry, offset_of!(Entry, next));
        let length = self.add(index, 1);
        self.put(field!(native.log_length), length);
        entry
    }

    fn yield_span(&mut self, kind: Kind, start: Reg, log: Reg, field: FieldTag) {
        let (start, exit) = (self.register(start, 0), self.side_exit());
        let (length, nothing) = (self.short_length(start, exit), self.constant(0));
        self.push(kind, nothing, [start, length], log, field);
        self.next(self.at);
    }

    /// Yields none or a logic at once.
    pub fn yield_value(&mut self, value: Var, start: Reg, log: Reg, field: FieldTag) {
        let (start, slow) = (self.register(start, 0), self.block());
        let [is_plain, is_logic, flag] = self.none_or_logic(value);
        self.require(is_plain, slow, &[]);
        let (length, nothing) = (self.short_length(start, slow), self.constant(0));
        let data = self.builder.ins().select(is_logic, flag, nothing);
        let entry = self.push(Kind::None, data, [start, length], log, field);
        const { assert!(Kind::Logic as u8 == Kind::None as u8 + 1) };
        let kind = self.add(is_logic, Kind::None as i64);
        self.store(kind, entry, offset_of!(Entry, kind));
        self.next(self.at);
        self.begin(slow);
        self.by_helper(helpers::results);
    }

    /// For a span of one to eight bytes from `start`: its length, the eight bytes that end with it, and a count by
    /// which a shift drops the others.
    fn last_bytes(&mut self, start: Value, otherwise: Block) -> [Value; 3] {
        let length = self.builder.ins().isub(self.at, start);
        let further = self.add(length, -1);
        let fits = self.is(IntCC::UnsignedLessThan, further, 8);
        self.require(fits, otherwise, &[]);
        let is_left = self.is(IntCC::UnsignedGreaterThanOrEqual, self.at, 8);
        self.require(is_left, otherwise, &[]);
        let end = self.builder.ins().iadd(self.input, self.at);
        let address = self.add(end, -8);
        let used = self.builder.ins().ishl_imm_u(length, 3);
        [
            length,
            self.load(I64, address, 0),
            self.builder.ins().ineg(used),
        ]
    }

    /// Yields the integer that up to eight digits spell, as [`crate::numbers::few_digits`] reads it.
    fn yield_digits(&mut self, start: Reg, log: Reg, field: FieldTag) {
        const ONES: u64 = 0x0101_0101_0101_0101;
        let (start, slow) = (self.register(start, 0), self.cold_block());
        let [length, bytes, unused] = self.last_bytes(start, slow);
        let digits = self.builder.ins().bxor_imm_u(bytes, (0x30 * ONES) as i64);
        let digits = self.builder.ins().ushr(digits, unused);
        let mut number = self.builder.ins().ishl(digits, unused);
        let raised = self.add(number, (6 * ONES) as i64);
        let either = self.builder.ins().bor(number, raised);
        let beyond_nine = self.builder.ins().band_imm_u(either, (0xF0 * ONES) as i64);
        let are_digits = self.is(IntCC::Equal, beyond_nine, 0);
        self.require(are_digits, slow, &[]);
        // Each step joins neighbours: digits into pairs, pairs into fours, and those into the number.
        for (scale, width, kept) in [
            (10, 8, 0x00FF_00FF_00FF_00FF),
            (100, 16, 0xFFFF_0000_FFFF),
            (10_000, 32, -1),
        ] {
            let joined = self.builder.ins().imul_imm_u(number, scale << width | 1);
            let shifted = self.builder.ins().ushr_imm_u(joined, width);
            number = self.builder.ins().band_imm_u(shifted, kept);
        }
        self.push(Kind::Signed, number, [start, length], log, field);
        self.next(self.at);
        self.begin(slow);
        self.by_helper(helpers::convert);
    }

    /// Yields an integer of up to eight bytes.
    fn yield_bits(&mut self, format: NumberFormat, start: Reg, log: Reg, field: FieldTag) {
        let (start, slow) = (self.register(start, 0), self.cold_block());
        let [length, mut bits, unused] = self.last_bytes(start, slow);
        if format.is_big_endian {
            let swapped = self.builder.ins().bswap(bits);
            bits = self.builder.ins().ishl(swapped, unused);
        }
        let number = if format.class == NumberClass::Signed {
            self.builder.ins().sshr(bits, unused)
        } else {
            let number = self.builder.ins().ushr(bits, unused);
            let is_small = self.is(IntCC::SignedGreaterThanOrEqual, number, 0);
            self.require(is_small, slow, &[]);
            number
        };
        self.push(Kind::Signed, number, [start, length], log, field);
        self.next(self.at);
        self.begin(slow);
        self.by_helper(helpers::convert);
    }

    /// The address of the last entry, if the log is longer than `mark`.
    fn last_entry(&mut self, mark: Value, otherwise: Block) -> Value {
        let length = self.log_length();
        let is_longer = self.compare(IntCC::UnsignedGreaterThan, length, mark);
        self.require(is_longer, otherwise, &[]);
        let last = self.add(length, -1);
        self.entry(last)
    }

    /// The address of the last entry, if it is the one value since `mark`; and its kind.
    fn only_value(&mut self, mark: Value, otherwise: Block) -> (Value, Value) {
        let entry = self.last_entry(mark, otherwise);
        let before = self.before(entry);
        let is_only = self.compare(IntCC::Equal, before, mark);
        self.require(is_only, otherwise, &[]);
        let kind = self.load(I8, entry, offset_of!(Entry, kind));
        let is_value = self.is(IntCC::UnsignedGreaterThan, kind, Kind::Open as i64);
        self.require(is_value, otherwise, &[]);
        (entry, kind)
    }

    fn before(&mut self, entry: Value) -> Value {
        let before = self.load(I32, entry, offset_of!(Entry, before));
        self.builder.ins().uextend(I64, before)
    }

    /// Makes the one value that has been yielded the field, in place.
    fn tag_only_value(&mut self, how: Conversion, log: Reg, field: FieldTag) {
        let (mark, floor, slow) = (
            self.log_mark(log),
            self.get(field!(log.floor)),
            self.block(),
        );
        let is_free = self.compare(IntCC::UnsignedGreaterThanOrEqual, mark, floor);
        self.require(is_free, slow, &[]);
        let (entry, kind) = self.only_value(mark, slow);
        if how == Conversion::Join {
            let is_text = self.is(IntCC::Equal, kind, Kind::InputText as i64);
            self.require(is_text, slow, &[]);
        }
        let field = self.builder.ins().iconst(I16, i64::from(field.0));
        self.store(field, entry, offset_of!(Entry, field));
        self.next(self.at);
        self.begin(slow);
        self.by_helper(helpers::convert);
    }

    /// Logs that value again, as the field.
    fn share_only_value(&mut self, log: Reg, field: FieldTag) {
        let (mark, slow) = (self.log_mark(log), self.cold_block());
        let (entry, kind) = self.only_value(mark, slow);
        let [start, data] = [offset_of!(Entry, start), offset_of!(Entry, data)]
            .map(|offset| self.load(I64, entry, offset));
        let length = self.load(I32, entry, offset_of!(Entry, length));
        let length = self.builder.ins().uextend(I64, length);
        let copy = self.push(Kind::Gap, data, [start, length], log, field);
        self.store(kind, copy, offset_of!(Entry, kind));
        self.next(self.at);
        self.begin(slow);
        self.by_helper(helpers::convert);
    }

    /// Links the fields since the mark from the last back, if they were set in their order, and logs their record.
    pub fn yield_record(&mut self, shape: u32, start: Reg, log: Reg, field: FieldTag) {
        if log == Reg::SCRATCH {
            return self.by_helper(helpers::record);
        }
        let (start, mark, slow) = (
            self.register(start, 0),
            self.log_mark(log),
            self.cold_block(),
        );
        let length = self.short_length(start, slow);
        let (pass, link, linked) = (self.block(), self.block(), self.block());
        let [end, first, lowest] = [I64; 3].map(|kind| self.builder.append_block_param(pass, kind));
        let initial = [
            self.log_length(),
            self.constant(NO_ENTRY.into()),
            self.constant(FieldTag::NONE.0.into()),
        ];
        self.jump(pass, &initial);

        self.begin(pass);
        let has_more = self.compare(IntCC::UnsignedGreaterThan, end, mark);
        self.either(has_more, (link, &[]), (linked, &[]));
        self.begin(link);
        let index = self.add(end, -1);
        let entry = self.entry(index);
        let tag = self.load(I16, entry, offset_of!(Entry, field));
        let tag = self.builder.ins().uextend(I64, tag);
        let is_in_turn = self.compare(IntCC::UnsignedLessThan, tag, lowest);
        self.require(is_in_turn, slow, &[]);
        let next = self.builder.ins().ireduce(I32, first);
        self.store(next, entry, offset_of!(Entry, next));
        // The tags fall with each pass, so the loop ends whatever the log holds.
        let before = self.before(entry);
        let before = self.builder.ins().umin(before, index);
        self.jump(pass, &[before, index, tag]);

        self.begin(linked);
        let data = self
            .builder
            .ins()
            .bor_imm_u(first, (u64::from(shape) << 32) as i64);
        self.push(Kind::Record, data, [start, length], log, field);
        self.next(self.at);
        self.begin(slow);
        self.by_helper(helpers::record);
    }

    /// Reads a count at once if its field was the last to be set, as a length mostly is.
    pub fn load_count(&mut self, word: Var, field: FieldTag) {
        let (empty, slow) = (self.constant(0), self.block());
        let entry = self.last_entry(empty, slow);
        let both = self.load(I32, entry, offset_of!(Entry, field));
        let both = self.builder.ins().band_imm_u(both, 0xFF_FFFF);
        let is_it = self.is(
            IntCC::Equal,
            both,
            i64::from(field.0) | (Kind::Signed as i64) << 16,
        );
        self.require(is_it, slow, &[]);
        let count = self.load(I64, entry, offset_of!(Entry, data));
        let is_count = self.is(IntCC::UnsignedLessThanOrEqual, count, i32::MAX.into());
        self.require(is_count, slow, &[]);
        let cell = self.writable_cell(word, slow);
        self.write_integer(cell, count);
        self.next(self.at);
        self.begin(slow);
        self.by_helper(helpers::results);
    }
}
