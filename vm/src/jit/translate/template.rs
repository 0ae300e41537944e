//! The commonest step of a template: the cut before a delimiter.

use std::mem::offset_of;

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I8;
use rulemill_compiler::{Reg, SymbolSet};

use super::emitter::{Emitter, field};
use super::spans::AtEnd;
use crate::{FieldState, Target};

impl Emitter<'_> {
    /// Gives a target the run of the set, and passes the delimiter after it. The input must not have run out before.
    pub fn cut_span(&mut self, target: u16, set: SymbolSet) {
        let count = self.get(field!(native.target_count));
        let exists = self.is(IntCC::UnsignedGreaterThan, count, target.into());
        self.or_leave(exists);
        let is_dry = self.load(I8, self.run, field!(fields.split.dry));
        let has_more = self.is(IntCC::Equal, is_dry, 0);
        self.or_leave(has_more);
        let (end, _) = self.span(Reg::SCRATCH, set, false, AtEnd::Leave);

        self.put(field!(fields.split.start), self.at);
        self.put(field!(fields.split.end), end);
        self.put(field!(fields.split.mark), end);
        self.store_flag(false, self.run, field!(fields.split.segment_dry));
        self.store_flag(false, self.run, field!(fields.split.undecided));
        let (targets, offset) = (
            self.get(field!(native.targets)),
            usize::from(target) * size_of::<Target>(),
        );
        let state = self.builder.ins().iconst(I8, FieldState::Span as i64);
        self.store(self.at, targets, offset + offset_of!(Target, start));
        self.store(end, targets, offset + offset_of!(Target, end));
        self.store(state, targets, offset + offset_of!(Target, state));
        let after = self.add(end, 1);
        self.next(after);
    }
}
