//! Tests of whether bytes are in a set, one at a time or sixteen; and tables, as branches.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I8X16, I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use rulemill_compiler::{END, Pc, SymbolSet};

use super::emitter::Emitter;
use crate::scan::ByteSet;

pub const VECTOR: usize = 16;
/// A table with more arms than this jumps by an index, after testing for the first few.
const MOST_TESTS: usize = 12;
const FIRST_TESTS: usize = 2;
/// A set that takes more vector operations than this by comparing is looked up.
const MOST_COMPARISONS: usize = 6;

fn others(set: SymbolSet) -> SymbolSet {
    SymbolSet::range(0, 255) - set
}

/// The operations that comparing with each of a set's runs takes.
fn cost(set: SymbolSet) -> usize {
    set.runs()
        .map(|(first, last)| if first == last { 2 } else { 3 })
        .sum()
}

impl Emitter<'_> {
    /// Whether a byte is in a set.
    pub fn has(&mut self, set: SymbolSet, byte: Value) -> Value {
        let [runs, gaps] = [set, others(set)].map(|set| set.runs().take(2).collect::<Vec<_>>());
        match (&runs[..], &gaps[..]) {
            (&[(first, last)], _) if first == last => self.is(IntCC::Equal, byte, first as i64),
            (_, &[(first, last)]) if first == last => self.is(IntCC::NotEqual, byte, first as i64),
            (&[(first, last)], _) => {
                let distance = if first == 0 {
                    byte
                } else {
                    self.add(byte, -(first as i64))
                };
                self.is(
                    IntCC::UnsignedLessThanOrEqual,
                    distance,
                    (last - first) as i64,
                )
            }
            _ => {
                let table = self.byte_table(std::array::from_fn(|byte| set.has(byte).into()));
                let entry = self.builder.ins().iadd(table, byte);
                self.load(I8, entry, 0)
            }
        }
    }

    fn vector(&mut self, bytes: [u8; VECTOR]) -> Value {
        let constant = self.builder.func.dfg.constants.insert(bytes[..].into());
        self.builder.ins().vconst(I8X16, constant)
    }

    /// Whether [`Emitter::outside`] can test for the set.
    pub fn can_scan(&self, set: SymbolSet) -> bool {
        self.has_shuffle || cost(set).min(cost(others(set))) <= MOST_COMPARISONS
    }

    /// A bit for each of the sixteen bytes at an address that is not in the set.
    pub fn outside(&mut self, set: SymbolSet, address: Value, offset: usize) -> Value {
        let bytes = self.load(I8X16, address, offset);
        let (lanes, marks_members) = match (cost(set), cost(others(set))) {
            (own, rest) if rest <= own.min(MOST_COMPARISONS) => {
                (self.within_runs(others(set), bytes), false)
            }
            (own, _) if own <= MOST_COMPARISONS => (self.within_runs(set, bytes), true),
            _ if set.runs().all(|(_, last)| last < 128) => (self.missing_from(set, bytes), false),
            _ => (self.missing_from(others(set), bytes), true),
        };
        let bits = self.builder.ins().vhigh_bits(I64, lanes);
        if marks_members {
            self.builder.ins().bxor_imm_u(bits, 0xFFFF)
        } else {
            bits
        }
    }

    fn within_runs(&mut self, set: SymbolSet, bytes: Value) -> Value {
        let mut lanes = None;
        for (first, last) in set.runs() {
            let within = if first == last {
                let wanted = self.vector([first as u8; VECTOR]);
                self.compare(IntCC::Equal, bytes, wanted)
            } else {
                // Moving the run to the lowest signed numbers leaves one comparison.
                let shift = self.vector([0x80u8.wrapping_sub(first as u8); VECTOR]);
                let shifted = self.builder.ins().iadd(bytes, shift);
                if last - first == 255 {
                    self.vector([0xFF; VECTOR])
                } else {
                    let bound =
                        self.vector([0x80u8.wrapping_add((last - first + 1) as u8); VECTOR]);
                    self.compare(IntCC::SignedGreaterThan, bound, shifted)
                }
            };
            lanes = Some(lanes.map_or(within, |lanes| self.builder.ins().bor(lanes, within)));
        }
        lanes.unwrap_or_else(|| self.vector([0; VECTOR]))
    }

    /// Looks each byte up by its two halves, as the scan kernels do.
    fn missing_from(&mut self, set: SymbolSet, bytes: Value) -> Value {
        let [low, high] = ByteSet::new(set).nibbles;
        let mut rows = self.look_up(low, bytes);
        if high != [0; VECTOR] {
            let top = self.vector([0x80; VECTOR]);
            let flipped = self.builder.ins().bxor(bytes, top);
            let more = self.look_up(high, flipped);
            rows = self.builder.ins().bor(rows, more);
        }
        let columns = self.builder.ins().ushr_imm_u(bytes, 4);
        let bits = self.look_up(std::array::from_fn(|column| 1 << (column % 8)), columns);
        let (found, zero) = (
            self.builder.ins().band(rows, bits),
            self.vector([0; VECTOR]),
        );
        self.compare(IntCC::Equal, found, zero)
    }

    /// The entry for each index's low half, or zero where its top bit is set.
    fn look_up(&mut self, entries: [u8; VECTOR], indexes: Value) -> Value {
        let entries = self.vector(entries);
        if cfg!(target_arch = "x86_64") {
            return self.builder.ins().x86_pshufb(entries, indexes);
        }
        let mask = self.vector([0x8F; VECTOR]);
        let indexes = self.builder.ins().band(indexes, mask);
        self.builder.ins().swizzle(entries, indexes)
    }

    /// Where a table goes at the end of the input.
    pub fn arm_at_end(&self, table: usize) -> Pc {
        let mut arms = self.unit.program.tables[table].iter();
        arms.rfind(|arm| arm.symbols.has(END))
            .map_or(self.instr.next, |arm| arm.target)
    }

    /// Goes where a table sends the byte at `at`, which is none of `excluded`.
    pub fn table(&mut self, table: usize, byte: Value, at: Value, excluded: SymbolSet) {
        let mut arms: Vec<(SymbolSet, Pc, bool)> = Vec::new();
        let mut left = others(excluded);
        // Where arms overlap, the last wins.
        for arm in self.unit.program.tables[table].iter().rev() {
            let symbols = arm.symbols & left;
            left = left - symbols;
            arms.extend((symbols != SymbolSet::NONE).then_some((symbols, arm.target, arm.advance)));
        }
        arms.reverse();
        let (tested, indexed) = arms.split_at(if arms.len() <= MOST_TESTS {
            arms.len()
        } else {
            FIRST_TESTS
        });
        for &(symbols, target, advances) in tested {
            let (is_taken, taken, rest) = (self.has(symbols, byte), self.block(), self.block());
            self.either(is_taken, (taken, &[]), (rest, &[]));
            self.begin(taken);
            self.take_arm(target, advances, at);
            self.begin(rest);
        }
        if !indexed.is_empty() {
            // An arm has a byte at least, so those that are left are fewer than a byte can count.
            let arm_of = |byte| {
                indexed
                    .iter()
                    .position(|arm| arm.0.has(byte))
                    .unwrap_or(indexed.len()) as u8
            };
            let numbers = self.byte_table(std::array::from_fn(arm_of));
            let entry = self.builder.ins().iadd(numbers, byte);
            let number = self.load_byte(entry, 0);
            let number = self.builder.ins().ireduce(I32, number);
            let (cases, rest): (Vec<_>, _) = (
                (0..indexed.len() as u32)
                    .map(|it| (it, self.block()))
                    .collect(),
                self.block(),
            );
            self.switch(number, &cases, &[], rest);
            for (&(_, block), &(_, target, advances)) in cases.iter().zip(indexed) {
                self.begin(block);
                self.take_arm(target, advances, at);
            }
            self.begin(rest);
        }
        self.next(at);
    }

    fn take_arm(&mut self, target: Pc, advances: bool, at: Value) {
        let at = if advances { self.add(at, 1) } else { at };
        self.go(target, at);
    }
}
