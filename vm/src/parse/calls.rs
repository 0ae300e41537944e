//! Calls that the dispatch loop cannot make: those that need room, and those of rules found while running.

use rulemill_compiler::{Entry, InputKind, Pc, Place, Reg, Request, Resume, Skipping};
use rulemill_values::Series;

use super::UnitId;
use super::core::FRAME_ROOM;
use super::driver::{Driver, Flow, senseless};
use super::run::Caller;
use crate::{Result, Signal};

impl Driver<'_> {
    /// Makes room for one more call, whose frame starts at `base`.
    fn make_room(&mut self, base: usize) -> Result<()> {
        if self.run.core.calls.len() > self.vm.max_depth {
            return Err(Signal::script("parse-stack", &[]));
        }
        if base + FRAME_ROOM > self.run.core.registers.len() {
            let length = base + base / 2 + FRAME_ROOM;
            self.vm.heap.reserve(self.run.footprint() + size_of::<usize>() * base / 2)?;
            self.run.core.registers.resize(length, 0);
        }
        Ok(())
    }

    pub fn call(&mut self, size: u8, entry: Pc) -> Result<Flow> {
        let base = self.run.core.frame + usize::from(size);
        self.make_room(base)?;
        let mut site = self.run.core.pc;
        let skipping = self.unit()?.skipping(entry);
        if self.run.core.memoizing && skipping != Skipping::Never {
            if let Some(matched) = self.recall(entry, skipping) {
                return Ok(matched.into());
            }
            // Returning to instruction 0 halts, which brings the result back here.
            self.suspend(0, Some(self.run.core.at));
            site = 0;
        }
        let core = &mut self.run.core;
        core.calls.push((site, size.into()));
        (core.frame, core.pc) = (base, entry);
        Ok(Flow::Stay)
    }

    fn suspend(&mut self, block_start: usize, remembering: Option<usize>) {
        let core = &self.run.core;
        let caller = Caller {
            unit: self.run.unit,
            pc: core.pc,
            frame: core.frame,
            depth: core.calls.len(),
            block_start,
            remembering,
        };
        self.run.callers.push(caller);
    }

    /// Returns from a unit or a remembered routine, or ends the run.
    pub fn halt(&mut self, matched: bool) -> Result<Flow> {
        let Some(caller) = self.run.callers.pop() else { return self.conclude(matched) };
        let core = &mut self.run.core;
        (self.run.unit, core.pc, core.frame) = (caller.unit, caller.pc, caller.frame);
        core.calls.truncate(caller.depth);
        match caller.remembering {
            Some(start) => self.remember(start, matched)?,
            None => core.lazy = self.run.callers.is_empty() && self.run.trail.is_none(),
        }
        Ok(matched.into())
    }

    fn enter_unit(&mut self, unit: UnitId, block_start: usize) -> Result<Flow> {
        let base = self.run.core.frame + self.unit()?.registers;
        self.make_room(base)?;
        self.suspend(block_start, None);
        let core = &mut self.run.core;
        (self.run.unit, core.pc, core.frame, core.lazy) = (unit, 0, base, false);
        Ok(Flow::Stay)
    }

    fn request(&self, rules: Series, entry: Entry, cased: bool) -> Result<Request> {
        let running = self.unit()?.request.ok_or_else(senseless)?;
        let kind = self.run.series.map_or(running.kind, |series| InputKind::of(series.datatype));
        let passes = if running.shallow { self.vm.hooks.passes } else { running.passes };
        Ok(Request { rules, entry, kind, cased, passes, shallow: false, ..running })
    }

    /// Calls a block that a word holds.
    pub fn call_block(&mut self, rules: Series, cased: bool) -> Result<Flow> {
        let unit = self.vm.unit_for(self.request(rules, Entry::Block, cased)?, self.run.core.series)?;
        self.enter_unit(unit, 0)
    }

    /// Runs rules again from their source, as the words now make them read.
    pub fn resume(&mut self, place: Place, how: Resume, cased: bool, start: Reg) -> Result<Flow> {
        self.store_captures()?;
        let rules = self.unit()?.rules_at(place, &self.vm.heap);
        let (entry, block_start) = match how {
            Resume::Rest => (Entry::Rest, self.run.core.frame + usize::from(start.0)),
            Resume::RestAgain => (Entry::Rest, self.block_start()),
            Resume::Operand => (Entry::Operand, 0),
        };
        let unit = self.vm.unit_for(self.request(rules, entry, cased)?, self.run.core.series)?;
        self.enter_unit(unit, block_start)
    }

    /// The register that holds the start of the block that the running unit resumes.
    pub fn block_start(&self) -> usize {
        self.run.callers.last().map_or(0, |caller| caller.block_start)
    }
}
