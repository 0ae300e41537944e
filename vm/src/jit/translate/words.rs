//! The instructions that read and write words: captures, and actions on integers and logic.
//!
//! A value is sixteen bytes. The first is its tag; a logic follows at once, an integer at the fifth byte, and a
//! position at the ninth. A capture has its length where an integer would be.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I16, I32, I64};
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use rulemill_compiler::{Operator, Reg, Var};
use rulemill_values::{self as values, Capture, Id, NativeId, Type, Watch, words_layout};

use super::emitter::{Emitter, field};
use crate::jit::helpers::{self, tag};

/// No heap has this many slots, unless a program that is not to be trusted says so.
const MOST_SLOTS: usize = i32::MAX as usize / words_layout::CELL - 1;

/// The address of a word's cell, as a base and an offset.
pub type Cell = (Value, usize);

/// A bit for the tag of each of these values.
fn tags<const COUNT: usize>(values: [values::Value; COUNT]) -> u64 {
    values
        .into_iter()
        .fold(0, |bits, value| bits | 1 << tag(value))
}

fn function_tags() -> u64 {
    tags([
        values::Value::Function(Id(0)),
        values::Value::Op(Id(0)),
        values::Value::Native(Type::Native, NativeId(0)),
    ])
}

fn integer_tag() -> i64 {
    tag(values::Value::Integer(0)).into()
}

impl Emitter<'_> {
    fn cell(&mut self, word: Var) -> Cell {
        let slot = word.slot().0 as usize;
        // With too high a count the code is never entered.
        self.slots = if slot < MOST_SLOTS {
            self.slots.max(slot + 1)
        } else {
            usize::MAX
        };
        (
            self.get(field!(native.cells)),
            slot.min(MOST_SLOTS) * words_layout::CELL,
        )
    }

    /// The cell of a word that can be given anything but a function with no one to tell.
    pub fn writable_cell(&mut self, word: Var, otherwise: Block) -> Cell {
        let (cells, offset) = self.cell(word);
        if !self.unit.temporaries.contains(&word.slot()) {
            let watch = self.load(I8, cells, offset + words_layout::WATCH);
            let is_free = self.is(IntCC::NotEqual, watch, Watch::Value as i64);
            self.require(is_free, otherwise, &[]);
        }
        (cells, offset)
    }

    /// The same for a word that a rule has assigned before in this run.
    pub fn captured_cell(&mut self, word: Var, otherwise: Block) -> Cell {
        let (cells, offset) = self.cell(word);
        let flags = self.load(I16, cells, offset + words_layout::WATCH);
        let flags = self.builder.ins().bor_imm_u(flags, Watch::Functions as i64);
        let is_free = self.is(IntCC::Equal, flags, 0x100 | Watch::Functions as i64);
        self.require(is_free, otherwise, &[]);
        (cells, offset)
    }

    /// Writes a tag, with the low half of a number in the place of an integer.
    fn write_tagged(&mut self, (cells, offset): Cell, tag: i64, number: Value) {
        let high = self.builder.ins().ishl_imm_u(number, 32);
        let both = self.builder.ins().bor_imm_u(high, tag);
        self.store(both, cells, offset);
    }

    pub fn write_integer(&mut self, cell: Cell, number: Value) {
        self.write_tagged(cell, integer_tag(), number);
    }

    fn write_position(&mut self, (cells, offset): Cell, at: Value) {
        self.store(at, cells, offset + 8);
        let words = self.get(field!(native.words));
        self.store_flag(true, words, words_layout::HAS_DEFERRED);
    }

    /// Writes a capture whose length fits in 32 bits.
    pub fn write_capture(&mut self, cell: Cell, start: Value, length: Value) {
        self.write_tagged(
            cell,
            tag(values::Value::Capture(Capture::between(0, 0))).into(),
            length,
        );
        self.write_position(cell, start);
    }

    /// The length of the span from `start`, if it fits in 31 bits.
    pub fn short_length(&mut self, start: Value, otherwise: Block) -> Value {
        let length = self.builder.ins().isub(self.at, start);
        let is_short = self.is(IntCC::UnsignedLessThan, length, i32::MAX.into());
        self.require(is_short, otherwise, &[]);
        length
    }

    pub fn capture_span(&mut self, start: Reg, word: Var) {
        let (start, slow) = (self.register(start, 0), self.cold_block());
        let length = self.short_length(start, slow);
        let cell = self.captured_cell(word, slow);
        self.write_capture(cell, start, length);
        self.next(self.at);
        self.begin(slow);
        self.by_helper(helpers::capture);
    }

    pub fn capture_mark(&mut self, word: Var) {
        let slow = self.cold_block();
        let cell = self.captured_cell(word, slow);
        let tag = self.constant(tag(values::Value::Mark(0)).into());
        self.store(tag, cell.0, cell.1);
        self.write_position(cell, self.at);
        self.next(self.at);
        self.begin(slow);
        self.by_helper(helpers::capture);
    }

    /// Whether a word's tag is none of these.
    fn lacks_tags(&mut self, (cells, offset): Cell, tags: u64) -> Value {
        let (tag, others) = (self.load_byte(cells, offset), self.constant(!tags));
        let shifted = self.builder.ins().ushr(others, tag);
        self.builder.ins().band_imm_u(shifted, 1)
    }

    /// Whether a word holds none or a logic; and then whether that is a logic, and whether it is true.
    pub fn none_or_logic(&mut self, word: Var) -> [Value; 3] {
        let (cells, offset) = self.cell(word);
        let (found, flag) = (
            self.load_byte(cells, offset),
            self.load_byte(cells, offset + 1),
        );
        let is_none = self.is(IntCC::Equal, found, tag(values::Value::None).into());
        let is_logic = self.is(IntCC::Equal, found, tag(false.into()).into());
        [self.builder.ins().bor(is_none, is_logic), is_logic, flag]
    }

    pub fn is_data(&mut self, word: Var) {
        let cell = self.cell(word);
        let is_data = self.lacks_tags(cell, function_tags());
        self.branch(is_data);
    }

    pub fn is_true(&mut self, word: Var) {
        let (cells, offset) = self.cell(word);
        let (found, logic, rest) = (self.load_byte(cells, offset), self.block(), self.block());
        let is_logic = self.is(IntCC::Equal, found, tag(false.into()).into());
        self.either(is_logic, (logic, &[]), (rest, &[]));
        self.begin(logic);
        let flag = self.load(I8, cells, offset + 1);
        self.branch(flag);
        self.begin(rest);
        let is_something = self.is(IntCC::NotEqual, found, tag(values::Value::None).into());
        self.branch(is_something);
    }

    pub fn copy_word(&mut self, from: Var, to: Var, takes_unset: bool) {
        let (source, slow) = (self.cell(from), self.block());
        let deferred = tags([
            values::Value::Capture(Capture::between(0, 0)),
            values::Value::Mark(0),
        ]);
        let unset = if takes_unset {
            0
        } else {
            tags([values::Value::Unset])
        };
        let is_plain = self.lacks_tags(source, function_tags() | deferred | unset);
        self.require(is_plain, slow, &[]);
        let target = self.writable_cell(to, slow);
        for half in [0, 8] {
            let bits = self.load(I64, source.0, source.1 + half);
            self.store(bits, target.0, target.1 + half);
        }
        self.next(self.at);
        self.begin(slow);
        self.by_helper(helpers::assign);
    }

    /// The integer in a word, with 64 bits.
    fn integer_in(&mut self, word: Var, otherwise: Block) -> Value {
        let constant = self
            .unit
            .constants
            .iter()
            .position(|&slot| slot == word.slot());
        if let Some(integer) = constant.and_then(|number| self.integers[number]) {
            return self.constant(i64::from(integer) as u64);
        }
        let (cells, offset) = self.cell(word);
        let found = self.load(I8, cells, offset);
        let is_integer = self.is(IntCC::Equal, found, integer_tag());
        self.require(is_integer, otherwise, &[]);
        let integer = self.load(I32, cells, offset + 4);
        self.builder.ins().sextend(I64, integer)
    }

    /// The same if it is not negative.
    pub fn count_in(&mut self, word: Var) -> Value {
        let exit = self.side_exit();
        let count = self.integer_in(word, exit);
        let is_count = self.is(IntCC::SignedGreaterThanOrEqual, count, 0);
        self.or_leave(is_count);
        count
    }

    pub fn count_up(&mut self, counter: Var, limit: Var) {
        let exit = self.side_exit();
        let [done, limit] = [counter, limit].map(|word| self.integer_in(word, exit));
        let has_more = self.compare(IntCC::SignedLessThan, done, limit);
        self.or_fail(has_more, self.at);
        let (cell, done) = (self.writable_cell(counter, exit), self.add(done, 1));
        self.write_integer(cell, done);
        self.next(self.at);
    }

    pub fn compute(&mut self, operator: Operator, result: Var, operands: [Var; 2]) {
        let (exit, may_be_text) = (
            self.side_exit(),
            matches!(operator, Operator::Equal | Operator::NotEqual),
        );
        let slow = if may_be_text { self.block() } else { exit };
        let [left, right] = operands.map(|word| self.integer_in(word, slow));
        let cell = self.writable_cell(result, exit);
        match relation(operator) {
            Some(relation) => {
                let holds = self.compare(relation, left, right);
                let holds = self.builder.ins().uextend(I64, holds);
                let flag = self.builder.ins().ishl_imm_u(holds, 8);
                let both = self
                    .builder
                    .ins()
                    .bor_imm_u(flag, i64::from(tag(false.into())));
                self.store(both, cell.0, cell.1);
            }
            None => {
                let number = self.arithmetic(operator, left, right);
                self.write_integer(cell, number);
            }
        }
        self.next(self.at);
        if may_be_text {
            self.begin(slow);
            self.by_helper(helpers::compare);
        }
    }

    /// The result in the low half. It is worked out with 64 bits, where it cannot overflow.
    fn arithmetic(&mut self, operator: Operator, left: Value, right: Value) -> Value {
        let exact = match operator {
            Operator::Add => self.builder.ins().iadd(left, right),
            Operator::Subtract => self.builder.ins().isub(left, right),
            Operator::Multiply => self.builder.ins().imul(left, right),
            Operator::And => return self.builder.ins().band(left, right),
            Operator::Or => return self.builder.ins().bor(left, right),
            _ => {
                let places = self.builder.ins().band_imm_u(right, 31);
                let shift = self.builder.ins();
                return if operator == Operator::ShiftLeft {
                    shift.ishl(left, places)
                } else {
                    shift.sshr(left, places)
                };
            }
        };
        let low = self.builder.ins().ireduce(I32, exact);
        let widened = self.builder.ins().sextend(I64, low);
        let fits = self.compare(IntCC::Equal, widened, exact);
        self.or_leave(fits);
        exact
    }
}

fn relation(operator: Operator) -> Option<IntCC> {
    match operator {
        Operator::Equal => Some(IntCC::Equal),
        Operator::NotEqual => Some(IntCC::NotEqual),
        Operator::Less => Some(IntCC::SignedLessThan),
        Operator::Greater => Some(IntCC::SignedGreaterThan),
        Operator::AtMost => Some(IntCC::SignedLessThanOrEqual),
        Operator::AtLeast => Some(IntCC::SignedGreaterThanOrEqual),
        Operator::Add | Operator::Subtract | Operator::Multiply | Operator::And | Operator::Or => {
            None
        }
        Operator::ShiftLeft | Operator::ShiftRight => None,
    }
}
