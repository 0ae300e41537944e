//! Fuel, backtracking, loops and calls.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use rulemill_compiler::{Bounds, Count, Op, Pc, Reg, Var};
use rulemill_values::{Slot, words_layout};

use super::emitter::{Emitter, field};
use crate::run::{Call, MOST_PASSES, NOT_A_POSITION, OUTER_STOP};

/// The steps that a pass round a cycle is taken to be.
const PASS: i64 = 4;
/// A routine with more callers than this finds its caller by an index.
const MOST_TESTS: usize = 4;

impl Emitter<'_> {
    pub fn take_fuel(&mut self) {
        let fuel = self.get(field!(fuel));
        let fuel = self.add(fuel, -PASS);
        self.put(field!(fuel), fuel);
        let is_left = self.is(IntCC::SignedGreaterThanOrEqual, fuel, 0);
        self.or_leave(is_left);
    }

    pub fn restore(&mut self, from: Reg) {
        let at = self.register(from, 0);
        let is_within = self.compare(IntCC::UnsignedLessThanOrEqual, at, self.length);
        self.or_leave(is_within);
        self.next(at);
    }

    pub fn guard(&mut self) {
        let words = self.get(field!(native.words));
        let (epoch, known) = (
            self.load(I64, words, words_layout::EPOCH),
            self.get(field!(epoch)),
        );
        let holds = self.compare(IntCC::Equal, epoch, known);
        self.or_leave(holds);
        self.next(self.at);
    }

    pub fn proceed(&mut self) {
        let is_giving_up = self.load(I8, self.run, field!(native.is_giving_up));
        let goes_on = self.is(IntCC::Equal, is_giving_up, 0);
        self.branch(goes_on);
    }

    /// A number as a register holds one that is no position.
    pub fn tagged(&mut self, number: Value) -> Value {
        self.builder.ins().bor_imm_u(number, NOT_A_POSITION as i64)
    }

    fn bound(&mut self, count: Count) -> Value {
        match count {
            Count::Fixed(count) => self.constant(count as u64),
            Count::Slot(slot) => self.count_in(Var::word(Slot(slot))),
            Count::Endless => self.constant(MOST_PASSES as u64),
        }
    }

    pub fn enter_loop(&mut self, base: Reg, bounds: Bounds) {
        if matches!(bounds.min, Count::Fixed(..0)) || matches!(bounds.max, Count::Fixed(..0)) {
            return self.leave();
        }
        let (min, max) = (self.bound(bounds.min), self.bound(bounds.max));
        if !bounds.is_sound() {
            let is_sound = self.compare(IntCC::UnsignedLessThanOrEqual, min, max);
            self.or_leave(is_sound);
        }
        let is_stopping = self.load_byte(self.run, field!(is_stopping));
        self.store_flag(false, self.run, field!(is_stopping));
        let outer_stop = self
            .builder
            .ins()
            .ishl_imm_u(is_stopping, i64::from(OUTER_STOP.ilog2()));
        let values = [
            self.tagged(outer_stop),
            self.at,
            self.length,
            self.tagged(min),
            self.tagged(max),
        ];
        values
            .into_iter()
            .enumerate()
            .for_each(|(offset, value)| self.set_register(base, offset, value));
        self.branch(max);
    }

    /// The passes that a loop has made, as its bounds are held.
    fn passes(&mut self, count: Value) -> Value {
        self.builder.ins().band_imm_u(count, !OUTER_STOP as i64)
    }

    pub fn count_pass(&mut self, base: Reg, progress: bool) {
        let count = self.register(base, 0);
        let count = self.add(count, 1);
        self.set_register(base, 0, count);
        if progress {
            // Whether a pass that has not moved has shortened the input is rare enough to be asked apart.
            let (start, idle, rest) = (self.register(base, 1), self.cold_block(), self.block());
            let has_moved = self.compare(IntCC::NotEqual, start, self.at);
            self.either(has_moved, (rest, &[]), (idle, &[]));
            self.begin(idle);
            let length = self.register(base, 2);
            self.set_register(base, 2, self.length);
            let (is_shorter, fail) = (
                self.compare(IntCC::UnsignedLessThan, self.length, length),
                self.block_of(self.instr.fail),
            );
            self.either(is_shorter, (rest, &[]), (fail, &[self.at]));
            self.begin(rest);
        }
        self.set_register(base, 1, self.at);
        self.set_register(base, 2, self.length);
        let is_stopping = self.load(I8, self.run, field!(is_stopping));
        let goes_on = self.is(IntCC::Equal, is_stopping, 0);
        self.or_fail(goes_on, self.at);
        let (passes, max) = (self.passes(count), self.register(base, 4));
        let has_more = self.compare(IntCC::UnsignedLessThan, passes, max);
        self.branch(has_more);
    }

    pub fn leave_loop(&mut self, base: Reg) {
        let count = self.register(base, 0);
        let outer_stop = self.builder.ins().band_imm_u(count, OUTER_STOP as i64);
        let is_stopping = self.is(IntCC::NotEqual, outer_stop, 0);
        self.store(is_stopping, self.run, field!(is_stopping));
        let (passes, min) = (self.passes(count), self.register(base, 3));
        let has_enough = self.compare(IntCC::UnsignedGreaterThanOrEqual, passes, min);
        self.branch(has_enough);
    }

    pub fn unless_idle(&mut self, base: Reg) {
        let start = self.register(base, 1);
        let has_moved = self.compare(IntCC::NotEqual, start, self.at);
        self.or_leave(has_moved);
        self.next(self.at);
    }

    pub fn count_from(&mut self, counter: Reg, count: Value) {
        let tagged = self.tagged(count);
        self.set_register(counter, 0, tagged);
        self.branch(count);
    }

    pub fn count_down(&mut self, counter: Reg) {
        let count = self.register(counter, 0);
        let count = self.add(count, -1);
        self.set_register(counter, 0, count);
        let has_more = self.is(IntCC::UnsignedGreaterThan, count, NOT_A_POSITION as i64);
        self.branch(has_more);
    }

    pub fn call(&mut self, size: u8, entry: Pc) {
        let (call, limit) = (
            self.get(field!(native.next_call)),
            self.get(field!(native.call_limit)),
        );
        let has_room = self.compare(IntCC::UnsignedLessThan, call, limit);
        self.or_leave(has_room);
        if size > 0 {
            let (frame, highest) = (
                self.get(field!(native.frame)),
                self.get(field!(native.highest_frame)),
            );
            let frame = self.add(frame, 8 * i64::from(size));
            let has_room = self.compare(IntCC::UnsignedLessThanOrEqual, frame, highest);
            self.or_leave(has_room);
            self.put(field!(native.frame), frame);
        }
        const _: () = assert!(std::mem::offset_of!(Call, frame) == 4 && size_of::<Call>() == 8);
        let record = self.constant(u64::from(self.pc) | u64::from(size) << 32);
        self.store(record, call, 0);
        let next = self.add(call, 8);
        self.put(field!(native.next_call), next);
        self.go(entry, self.at);
    }

    /// The `return`s of one routine that say the same share their code. Any of them will do as a side exit.
    pub fn return_to_caller(&mut self, matched: bool) {
        let Some(&entry) = self.plan.routines.get(&self.pc) else {
            return self.leave();
        };
        if let Some(&shared) = self.returns.get(&(entry, matched)) {
            return self.jump(shared, &[self.at]);
        }
        let own = self.block_of(self.pc);
        self.returns.insert((entry, matched), own);
        let (next, first) = (
            self.get(field!(native.next_call)),
            self.get(field!(native.first_call)),
        );
        let has_caller = self.compare(IntCC::UnsignedGreaterThan, next, first);
        self.or_leave(has_caller);
        let (call, exit) = (self.add(next, -8), self.side_exit());
        let site = self.load(I32, call, 0);
        // A return to the first instruction ends the unit, or a call that is being remembered.
        let sites = self.plan.callers[&entry]
            .iter()
            .copied()
            .filter(|&site| site != 0);
        let cases: Vec<_> = sites.map(|site| (site, self.block())).collect();
        self.search_among(site, &cases, exit);
        for (site, block) in cases {
            self.begin(block);
            let instr = self.unit.program.code[site as usize];
            if let Op::Call {
                frame: size @ 1.., ..
            } = instr.op
            {
                let (frame, lowest) = (
                    self.get(field!(native.frame)),
                    self.get(field!(native.lowest_frame)),
                );
                let frame = self.add(frame, -8 * i64::from(size));
                let is_within = self.compare(IntCC::UnsignedGreaterThanOrEqual, frame, lowest);
                self.or_leave(is_within);
                self.put(field!(native.frame), frame);
            }
            self.put(field!(native.next_call), call);
            self.go(if matched { instr.next } else { instr.fail }, self.at);
        }
    }

    /// Goes to the block that has the number, of some in rising order.
    fn search_among(
        &mut self,
        number: Value,
        cases: &[(Pc, cranelift_codegen::ir::Block)],
        otherwise: cranelift_codegen::ir::Block,
    ) {
        match cases {
            [(first, _), .., (last, _)]
                if cases.len() > MOST_TESTS && (last - first) as usize <= 64 * cases.len() =>
            {
                let index = self.add(number, -i64::from(*first));
                let cases: Vec<_> = cases
                    .iter()
                    .map(|&(site, block)| (site - first, block))
                    .collect();
                self.switch(index, &cases, &[], otherwise);
            }
            _ if cases.len() > MOST_TESTS => {
                let (halves, blocks) = (
                    cases.split_at(cases.len() / 2),
                    [self.block(), self.block()],
                );
                let is_low = self.is(IntCC::UnsignedLessThan, number, halves.1[0].0.into());
                self.either(is_low, (blocks[0], &[]), (blocks[1], &[]));
                for (block, half) in blocks.into_iter().zip([halves.0, halves.1]) {
                    self.begin(block);
                    self.search_among(number, half, otherwise);
                }
            }
            _ => {
                for &(site, block) in cases {
                    let (is_it, rest) = (self.is(IntCC::Equal, number, site.into()), self.block());
                    self.either(is_it, (block, &[]), (rest, &[]));
                    self.begin(rest);
                }
                self.jump(otherwise, &[]);
            }
        }
    }
}
