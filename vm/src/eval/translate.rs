//! Translates one statement of a block, or what is left of one, to stack code.

use rulemill_values::{Heap, NativeId, Parameter, Passing, Series, Type, Value, Word};

use super::code::{Code, NativeSite, Op, PLAIN, Site, Supply, UNSET, shape_of};
use crate::{Host, natives};

/// A point in the translation of a statement, from which it can be taken up again.
#[derive(Clone, Copy)]
pub(super) struct State {
    /// The index of the next value to read.
    pub index: u32,
    pub pending: Option<u32>,
    pub phase: Phase,
}

#[derive(Clone, Copy)]
pub(super) enum Phase {
    /// An expression begins.
    Expression,
    /// The value of the word or path just read is on the stack.
    Loaded,
    /// An operand is complete, and an operator may follow.
    Operand,
    /// An expression is complete.
    Complete,
}

/// What waits for the value of an expression, with the index that it was written at.
#[derive(Clone, Copy)]
pub(super) enum Pending {
    Assignment(u32),
    /// A call, of which this many arguments have begun.
    Call {
        at: u32,
        site: u32,
        begun: usize,
    },
    Operator(u32, NativeId),
}

pub(super) struct Translator<'a> {
    pub heap: &'a Heap,
    pub hosts: &'a [Host],
    pub code: &'a mut Code,
    pub state: State,
}

impl Translator<'_> {
    /// Translates to the statement's end. After a guard has missed, `top` and `steps` are what it found.
    pub fn run(mut self, top: Value, steps: u32) {
        let mut going = match self.state.phase {
            Phase::Loaded => self.guard_top(top, steps),
            _ => true,
        };
        while going {
            self.heap.charge(8);
            going = match self.state.phase {
                Phase::Expression | Phase::Loaded => self.expression(),
                Phase::Operand => self.operand(),
                Phase::Complete => self.complete(),
            };
        }
    }

    fn value_at(&self, index: u32) -> Option<Value> {
        self.heap.buffer(self.code.block.id).get(index as usize)
    }

    fn emit(&mut self, op: Op, origin: u32) {
        self.code.ops.push(op);
        self.code.origins.push(origin);
    }

    fn fail(&mut self, id: &'static str, word: Option<Word>, origin: u32) -> bool {
        self.emit(Op::Fail(id, word), origin);
        false
    }

    fn exit(&mut self, phase: Phase) -> u32 {
        self.code.exits.push((State { phase, ..self.state }, None));
        self.code.exits.len() as u32 - 1
    }

    fn go(&mut self, phase: Phase) -> bool {
        self.state.phase = phase;
        true
    }

    fn wait(&mut self, pending: Pending) {
        self.code.pendings.push((pending, self.state.pending));
        self.state.pending = Some(self.code.pendings.len() as u32 - 1);
    }

    fn innermost(&self) -> Option<(Pending, Option<u32>)> {
        self.state.pending.map(|pending| self.code.pendings[pending as usize])
    }

    fn expression(&mut self) -> bool {
        let at = self.state.index;
        let Some(value) = self.value_at(at) else {
            return match self.innermost().map(|(pending, _)| pending) {
                None => {
                    self.emit(Op::Done, at);
                    false
                }
                Some(Pending::Assignment(at)) => self.fail("need-value", None, at),
                Some(Pending::Call { at, .. } | Pending::Operator(at, _)) => self.fail("no-arg", None, at),
            };
        };
        self.state.index += 1;
        match (value, value.datatype()) {
            (Value::Word(_, Word { slot, .. }), Type::Word) => {
                // A word that has no value yet is about to get one, or to be an error.
                let held =
                    Some(self.heap.words.get(slot)).filter(|held| !matches!(held, Value::Unset)).unwrap_or(Value::None);
                let miss = self.exit(Phase::Loaded);
                self.emit(Op::Get { slot, shape: shape_of(self.heap, &held), miss }, at);
                return self.loaded(held, 0);
            }
            (Value::Series(path), Type::Path) => {
                let parens = self.parens(path, at);
                self.emit(Op::Path { path, parens, calls: true }, at);
                return match self.heap.element(path, 0) {
                    Some(Value::Word(_, head)) if self.heap.words.get(head.slot).is_function() => {
                        self.guard_top(self.heap.words.get(head.slot), 1)
                    }
                    _ => self.guard_top(Value::None, 0),
                };
            }
            (_, Type::SetWord | Type::SetPath) => {
                self.wait(Pending::Assignment(at));
                return self.go(Phase::Expression);
            }
            (Value::Word(_, word), Type::LitWord) => self.emit(Op::Push(Value::Word(Type::Word, word)), at),
            (Value::Series(path), Type::LitPath) => self.emit(Op::Push(path.as_type(Type::Path).into()), at),
            (Value::Function(_) | Value::Native(..), _) => {
                self.emit(Op::Push(value), at);
                return self.loaded(value, 0);
            }
            _ => self.quoted(value, at),
        }
        self.go(Phase::Operand)
    }

    /// Pushes a value as it is written, unless it is a paren, a get-word or a get-path.
    fn quoted(&mut self, value: Value, at: u32) {
        let op = match (value, value.datatype()) {
            (Value::Word(_, word), Type::GetWord) => Op::Fetch(word.slot),
            (Value::Series(paren), Type::Paren) => Op::Paren(paren),
            (Value::Series(path), Type::GetPath) => Op::Path { path, parens: self.parens(path, at), calls: false },
            _ => Op::Push(value),
        };
        self.emit(op, at);
    }

    fn parens(&mut self, path: Series, at: u32) -> u32 {
        let parens = self.heap.elements(path).filter_map(|step| step.series_of(Type::Paren));
        parens.map(|paren| self.emit(Op::Paren(paren), at)).count() as u32
    }

    fn guard_top(&mut self, top: Value, steps: u32) -> bool {
        let miss = self.exit(Phase::Loaded);
        self.emit(Op::Shape { shape: shape_of(self.heap, &top), steps, miss }, self.state.index - 1);
        self.loaded(top, steps)
    }

    /// Goes on after a word or a path whose value is like `value`. The path's steps from `steps` on are refinements.
    fn loaded(&mut self, value: Value, steps: u32) -> bool {
        let at = self.state.index - 1;
        let path = self.value_at(at).and_then(|written| written.series_of(Type::Path));
        match shape_of(self.heap, &value) {
            UNSET if path.is_none() => return self.fail("no-value", None, at),
            PLAIN | UNSET => return self.go(Phase::Operand),
            _ if value.datatype() == Type::Op => return self.fail("no-op-arg", None, at),
            _ => {}
        }
        let refinements = path.into_iter().flat_map(|path| self.heap.elements(path).skip(steps as usize));
        let parameters = natives::parameters(self.heap, self.hosts, value);
        match site(parameters, refinements) {
            Ok(mut site) => {
                if let Value::Native(_, id) = value {
                    site.native = Some(Box::new(NativeSite::new(id, parameters, &site)));
                }
                self.code.sites.push(site);
            }
            Err(unknown) => return self.fail("no-refine", unknown, at),
        }
        self.argument(at, self.code.sites.len() as u32 - 1, 0)
    }

    /// Begins the next argument of a call, or makes the call.
    fn argument(&mut self, at: u32, site: u32, mut begun: usize) -> bool {
        while let Some(&passing) = self.code.sites[site as usize].passings.get(begun) {
            begun += 1;
            let index = self.state.index;
            match (passing, self.value_at(index)) {
                (_, None) => return self.fail("no-arg", None, at),
                (Passing::Quoted, Some(value)) => self.quoted(value, index),
                (Passing::Literal, Some(value)) => self.emit(Op::Push(value), index),
                _ => {
                    self.wait(Pending::Call { at, site, begun });
                    return self.go(Phase::Expression);
                }
            }
            self.state.index += 1;
        }
        self.emit(Op::Call { site }, at);
        self.go(Phase::Operand)
    }

    fn operand(&mut self) -> bool {
        if let Some((Pending::Operator(at, native), below)) = self.innermost() {
            self.emit(Op::Binary { native, shortcut: natives::operator(native) }, at);
            self.state.pending = below;
        }
        let at = self.state.index;
        let Some(Value::Word(Type::Word, Word { slot, .. })) = self.value_at(at) else {
            return self.go(Phase::Complete);
        };
        let (operator, miss) = (operator_in(self.heap.words.get(slot)), self.exit(Phase::Operand));
        self.emit(Op::Infix { slot, operator, miss }, at);
        let Some(native) = operator else { return self.go(Phase::Complete) };
        self.state.index += 1;
        self.wait(Pending::Operator(at, native));
        self.go(Phase::Expression)
    }

    fn complete(&mut self) -> bool {
        let Some((pending, below)) = self.innermost() else {
            self.emit(Op::End, self.state.index - 1);
            self.emit(Op::Statement(self.state.index), self.state.index);
            return false;
        };
        self.state.pending = below;
        match pending {
            Pending::Call { at, site, begun } => return self.argument(at, site, begun),
            Pending::Assignment(at) => match self.value_at(at) {
                Some(Value::Word(_, word)) => self.emit(Op::Set(word), at),
                Some(Value::Series(path)) => {
                    let parens = self.parens(path, at);
                    self.emit(Op::SetPath { path, parens }, at);
                }
                _ => {}
            },
            Pending::Operator(..) => {}
        }
        self.go(Phase::Operand)
    }
}

#[inline]
pub(super) fn operator_in(value: Value) -> Option<NativeId> {
    if let Value::Native(Type::Op, native) = value { Some(native) } else { None }
}

/// How a call with these refinements supplies the parameters; or the refinement that is none of them.
fn site(parameters: &[Parameter], refinements: impl Iterator<Item = Value>) -> Result<Site, Option<Word>> {
    let is_refinement = |parameter: &Parameter| parameter.passing == Passing::Refinement;
    let unused = |parameter| if is_refinement(parameter) { Supply::Flag(false) } else { Supply::Missing };
    let mut site = Site { supplies: parameters.iter().map(unused).collect(), passings: Vec::new(), native: None };
    let take_from = |site: &mut Site, first: usize| {
        for (index, parameter) in parameters.iter().enumerate().skip(first).take_while(|(_, next)| !is_refinement(next))
        {
            site.supplies[index] = Supply::Argument(site.passings.len() as u32);
            site.passings.push(parameter.passing);
        }
    };
    take_from(&mut site, 0);
    for refinement in refinements {
        let Value::Word(Type::Word, word) = refinement else { return Err(None) };
        let named = |parameter: &Parameter| is_refinement(parameter) && parameter.name == word.name;
        let index = parameters.iter().position(named).ok_or(Some(word))?;
        if let Supply::Flag(false) = std::mem::replace(&mut site.supplies[index], Supply::Flag(true)) {
            take_from(&mut site, index + 1);
        }
    }
    Ok(site)
}
