//! Chores: actions, variable words, and the errors of malformed rules.

use rulemill_compiler::{Chore, InputKind, Kind, Place, Reg, Source, Trap, text_of};
use rulemill_values::lexer::{self, Rigor};
use rulemill_values::{BufferView, Equality, Series, Slot, Type, TypeSet, Value, case};

use super::driver::{Driver, Flow, HELP_COST, Pause};
use super::run::Awaiting;
use crate::{Result, Signal, natives};

impl Driver<'_> {
    pub fn chore(&mut self, index: usize, start: Reg) -> Result<Flow> {
        let unit = self.unit()?;
        let (chore, constant) = (unit.program.chores[index], unit.constants[index]);
        match chore {
            Chore::Action { paren, skip } => {
                let paren = self.read(paren, constant)?;
                return self.evaluate(paren, skip, Awaiting::Action);
            }
            Chore::Condition(paren) => {
                let paren = self.read(paren, constant)?;
                return self.evaluate(paren, 0, Awaiting::Condition);
            }
            Chore::KeepResult { pick } => self.keep_result(pick)?,
            Chore::Gather { how, slot } => self.begin_gathering(how, Slot(slot))?,
            Chore::Gathered { slot, .. } => self.end_gathering(Slot(slot))?,
            Chore::Match { value, cased, quoted } => {
                let value = self.read(value, constant)?;
                return Ok(self.match_value(value, cased, quoted));
            }
            Chore::Scan { types } => return Ok(self.scan(TypeSet(types))),
            Chore::CallWord { slot, cased } => return self.call_word(Slot(slot), cased),
            Chore::Resume { place, how, cased } => return self.resume(place, how, cased, start),
            Chore::Rewind => self.run.core.at = self.run.core.registers[self.block_start()],
            Chore::Enter => return self.enter().map(Flow::from),
            Chore::Leave { matched } => self.leave(matched)?,
            Chore::Edit(edit) => self.edit(edit, constant, start)?,
            Chore::Sweep { edit, needles } => self.sweep(edit, constant, needles)?,
            Chore::Trap(trap, place) => return Err(self.trap(trap, Some(place))),
            Chore::Event(event, place) => return self.event(event, place),
            Chore::Field(chore) => self.field(chore)?,
        }
        Ok(Flow::Next)
    }

    /// The value that a source has now. `constant` is what it had when linking.
    pub fn read(&mut self, source: Source, constant: Value) -> Result<Value> {
        let Source::Slot(slot) = source else { return Ok(constant) };
        if self.run.core.lazy
            && let Some(word) = self.unit()?.program.words.iter().position(|&own| own == slot)
        {
            self.store_capture(word)?;
        }
        Ok(self.vm.heap.words.get(Slot(slot)))
    }

    fn evaluate(&mut self, paren: Value, skip: u32, awaiting: Awaiting) -> Result<Flow> {
        let paren = paren.series_of(Type::Paren).ok_or_else(|| Signal::script("parse-rule", &[paren]))?;
        self.vm.heap.charge(HELP_COST);
        self.settle()?;
        if !self.vm.hosts.is_empty() {
            self.vm.position = self.index();
        }
        (self.run.awaiting, self.vm.effects) = (awaiting, self.vm.effects + 1);
        Ok(Flow::Pause(Pause::Evaluate(Series { index: paren.index.saturating_add(skip), ..paren })))
    }

    pub fn kind(&self) -> InputKind {
        match (self.run.series, self.borrowed) {
            (Some(series), _) => InputKind::of(series.datatype),
            (None, super::Borrowed::Text(_)) => InputKind::Text,
            (None, super::Borrowed::Bytes(_)) => InputKind::Binary,
        }
    }

    fn call_word(&mut self, slot: Slot, cased: bool) -> Result<Flow> {
        self.store_captures()?;
        let value = self.vm.heap.words.get(slot);
        match (value, value.types(), self.kind()) {
            (Value::Series(rules), ..) if rules.datatype == Type::Block => self.call_block(rules, cased),
            (_, Some(_), InputKind::Text) => Err(self.trap(Trap::TypeInText, None)),
            (_, Some(types), InputKind::Binary) => Ok(self.scan(types)),
            (_, Some(types), _) => Ok(self.step_if(|_, found| types.has(found.datatype()))),
            (Value::Unset, ..) => Err(self.trap(Trap::Undefined, None)),
            _ if Kind::of(&value) == Kind::Literal => Ok(self.match_value(value, cased, false)),
            _ => Err(self.trap(Trap::NotARule, None)),
        }
    }

    fn trap(&self, trap: Trap, place: Option<Place>) -> Signal {
        let heap = &self.vm.heap;
        let place = place.or_else(|| self.unit().ok()?.program.origins[self.run.core.pc as usize]);
        let rule = place.and_then(|place| heap.element(place.series(), 0)).unwrap_or_default();
        let mut message = trap.describe(&heap.excerpt(rule, 40));
        if let (Trap::Undefined, Value::Word(_, word)) = (trap, rule) {
            message += &natives::suggestion(heap, word, rulemill_compiler::syntax::Keyword::NAMES);
        }
        let mut signal = Signal::script(trap.id(), &[rule]).saying(message);
        place.into_iter().for_each(|place| signal.passes(place));
        signal
    }

    /// Advances over the element at the position, if it passes the test.
    fn step_if(&mut self, test: impl FnOnce(&Self, Value) -> bool) -> Flow {
        let at = self.run.core.at;
        let passed = at < self.tail() && test(self, self.element(at));
        self.run.core.at = if passed { self.after(at) } else { at };
        passed.into()
    }

    fn match_value(&mut self, value: Value, cased: bool, quoted: bool) -> Flow {
        let code = |element: Value| match element {
            Value::Char(code) => code,
            Value::Integer(byte) => byte as u32,
            _ => u32::MAX,
        };
        match (self.kind(), value) {
            (InputKind::Block, Value::Bitset(_)) if !quoted => Flow::Fail,
            (InputKind::Block, _) => self.step_if(|driver, found| {
                let found = match (value.datatype(), found) {
                    _ if quoted => found,
                    (Type::LitWord, Value::Word(Type::Word | Type::LitWord, word)) => Value::Word(Type::LitWord, word),
                    (Type::LitWord, _) => return false,
                    (Type::LitPath, Value::Series(path)) if path.datatype == Type::Path => {
                        path.as_type(Type::LitPath).into()
                    }
                    _ => found,
                };
                driver.vm.heap.equal(found, value, if cased { Equality::Strict } else { Equality::Loose })
            }),
            (_, Value::Bitset(id)) => self.step_if(|driver, found| driver.vm.heap.bitset(id).contains(code(found))),
            (kind, _) => {
                let Some(codes) = text_of(&self.vm.heap, value, kind) else { return Flow::Fail };
                self.vm.heap.charge(codes.len());
                let (tail, fold) =
                    (
                        self.tail(),
                        |code: u32| if cased || kind == InputKind::Binary { code } else { case::upper(code) },
                    );
                let step = |at: usize, &wanted: &u32| {
                    (at < tail && fold(code(self.element(at))) == fold(wanted)).then(|| self.after(at))
                };
                let end = codes.iter().try_fold(self.run.core.at, step);
                self.run.core.at = end.unwrap_or(self.run.core.at);
                end.is_some().into()
            }
        }
    }

    /// Matches the text of one value of these types, in a binary.
    fn scan(&mut self, types: TypeSet) -> Flow {
        let (at, tail) = (self.run.core.at, self.tail());
        let bytes = match self.run.series.map(|series| self.vm.heap.buffer(series.id)) {
            Some(BufferView::Bytes(bytes)) => bytes.window().0,
            Some(_) => return Flow::Fail,
            None => self.borrowed.bytes(),
        };
        let scanned = lexer::scan_value(bytes.get(at..tail).unwrap_or_default(), 0, Rigor::Full);
        self.vm.heap.charge(scanned.map_or_else(|error| error.end, |(_, end)| end));
        let Ok((Some(datatype), length)) = scanned else { return Flow::Fail };
        self.run.core.at += if types.has(datatype) { length } else { 0 };
        types.has(datatype).into()
    }
}
