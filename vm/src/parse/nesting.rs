//! `into`: entering a series in the input, and leaving it.

use rulemill_compiler::{Chore, Instr, Op};
use rulemill_values::{Elements, Series, TypeSet, Value};

use super::driver::{Driver, senseless};
use super::{Entry, Run, Unit};
use crate::{Result, Signal};

impl Driver<'_> {
    /// Makes the series at the position the input, and says whether it is a block.
    pub fn enter(&mut self) -> Result<bool> {
        self.settle()?;
        let (Some(outer), Value::Series(inner)) = (self.run.series, self.element(self.run.core.at)) else {
            return Err(senseless());
        };
        if self.run.outer.len() >= self.vm.max_depth {
            return Err(Signal::script("parse-stack", &[]));
        }
        Ok(self.run.enter(outer, inner))
    }

    pub fn leave(&mut self, matched: bool) -> Result<()> {
        self.settle()?;
        self.run.leave(matched).ok_or_else(senseless)
    }
}

impl Run {
    /// Enters or leaves, if the run stands at such an instruction in `block` and nothing waits to be copied first.
    #[inline(always)]
    pub(super) fn cross_plainly(&mut self, unit: &Unit, block: Elements<'_, Value>, max_depth: usize) -> Option<()> {
        let Instr { op: Op::Chore { chore, .. }, next, fail } = *unit.program.code.get(self.core.pc as usize)? else {
            return None;
        };
        let is_settled = || {
            !self.core.captures.iter().any(|capture| capture.is_pending())
                && !self.core.log.iter().skip(self.settled).any(|entry| matches!(entry, Entry::Span(_)))
        };
        self.core.pc = match unit.program.chores[chore as usize] {
            Chore::Enter if is_settled() && self.outer.len() < max_depth => {
                let Value::Series(inner) = block.get(self.core.at)? else { return None };
                if self.enter(self.series?, inner) { next } else { fail }
            }
            Chore::Leave { matched } if is_settled() => self.leave(matched).map(|()| next)?,
            _ => return None,
        };
        self.settled = self.core.log.len();
        Some(())
    }

    #[inline(always)]
    fn enter(&mut self, outer: Series, inner: Series) -> bool {
        self.outer.push((outer.at(self.core.at), self.limit));
        self.switch_input(inner, usize::MAX);
        TypeSet::ANY_BLOCK.has(inner.datatype)
    }

    #[inline(always)]
    fn leave(&mut self, matched: bool) -> Option<()> {
        let (outer, limit) = self.outer.pop()?;
        self.switch_input(outer, limit);
        self.core.at += usize::from(matched);
        Some(())
    }

    #[inline(always)]
    fn switch_input(&mut self, series: Series, limit: usize) {
        (self.series, self.limit) = (Some(series), limit);
        (self.core.series, self.core.at) = (Some(series.id), series.index as usize);
    }
}
