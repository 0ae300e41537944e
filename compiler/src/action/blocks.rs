//! Blocks that are compiled in place, and what each mode does with the values of their expressions.

use rulemill_values::{Heap, Id, Series, Type, TypeSet, Value};

use super::assembler::Label;
use super::{Compiler, Handover, Operand};
use crate::bytecode::{Constant, Mode, Op, Pending, Phase, Place, Var};

/// A block nested deeper than this gets a program of its own, since compiling one in place recurses.
const DEEPEST: usize = 12;

/// The block being compiled. Its first operand is its result so far.
pub(super) struct Block {
    /// From the next value on.
    pub rest: Series,
    pub mode: Mode,
    pub phase: Phase,
    pub pending: Vec<Pending>,
    /// The depth of its first operand.
    pub base: usize,
    /// Where its result goes, if anything reads that.
    pub target: Option<Var>,
    pub end: Label,
    /// Whether a jump to its end may have broken an assumption.
    pub ends_stale: bool,
    /// How many blocks it is nested in.
    pub depth: usize,
}

/// A construct that `break`, `continue` or `return` may leave.
pub(super) struct Scope {
    pub kind: ScopeKind,
    pub exit: Label,
    pub result: Option<Var>,
    pub exits_stale: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum ScopeKind {
    /// With the start of its next pass.
    Loop(Label),
    /// With its handle, if it is compiled in place.
    Function(Option<Id>),
    /// `try/all`, which catches jumps too.
    Barrier,
}

impl Block {
    /// What stands for the rules, or the caller, round the outermost block.
    pub fn outside() -> Block {
        Block {
            rest: Place {
                block: u32::MAX,
                index: 0,
            }
            .series(),
            mode: Mode::Do,
            phase: Phase::Start,
            pending: Vec::new(),
            base: 0,
            target: None,
            end: Label::FAIL,
            ends_stale: false,
            depth: 0,
        }
    }

    pub fn place(&self, index: u32) -> Place {
        Place {
            block: self.rest.id.0,
            index,
        }
    }
}

/// The positions of the parens that `compose` replaces, and the blocks that it looks through.
///
/// A block that stands inside itself is not entered again.
pub fn parens_of(heap: &Heap, block: Series, deep: bool) -> (Vec<Series>, Vec<Id>) {
    const ENTERED: TypeSet = TypeSet::ANY_PATH.union(TypeSet::of(&[Type::Block]));
    /// Blocks that share their parts many times over are longer than any copy of them could be.
    const LONGEST: usize = 1 << 26;
    let (mut parens, mut blocks, mut open) = (Vec::new(), vec![block.id], vec![block]);
    let mut ancestors = fxhash::FxHashSet::default();
    for _ in 0..LONGEST {
        let Some(place) = open.last_mut() else { break };
        let (value, here) = (heap.element(*place, 0), *place);
        place.index += 1;
        heap.charge(1);
        match value.map(|value| (value.datatype(), value.series_in(ENTERED))) {
            Some((Type::Paren, _)) => parens.push(here),
            Some((_, Some(inner)))
                if deep && inner.id != block.id && ancestors.insert(inner.id) =>
            {
                blocks.push(inner.id);
                open.push(inner);
            }
            Some(_) => {}
            None => {
                ancestors.remove(&here.id);
                open.pop();
            }
        }
    }
    (parens, blocks)
}

impl Compiler<'_> {
    pub(super) fn can_inline(&self, block: Series) -> bool {
        self.block.depth < DEEPEST && self.budget > 0 && !self.heap.is_volatile(block.id)
    }

    /// Evaluates an operand as a block: in place, if it is one that is written there.
    pub(super) fn run_block(&mut self, block: Operand, mode: Mode, target: Option<Var>) {
        let written = block
            .constant()
            .and_then(|value| value.series_of(Type::Block));
        match written.filter(|&written| self.can_inline(written)) {
            Some(written) => self.inline_block(written, mode, target),
            None => {
                let result = target.unwrap_or_else(|| self.next_temporary());
                self.call_block(block.var, mode, result);
            }
        }
    }

    pub(super) fn call_block(&mut self, block: Var, mode: Mode, result: Var) {
        self.emit_raising(Op::Evaluate {
            mode,
            result,
            block,
        });
        self.note_write();
    }

    pub(super) fn inline_block(&mut self, series: Series, mode: Mode, target: Option<Var>) {
        self.load_words();
        self.tables.assumptions.objects.push(series.id.0);
        let (base, depth, end) = (self.stack.len(), self.block.depth + 1, self.code.label());
        let inner = Block {
            rest: series,
            mode,
            base,
            target,
            end,
            depth,
            ..Block::outside()
        };
        let (outer, origin) = (std::mem::replace(&mut self.block, inner), self.code.origin);
        self.begin_block();
        self.finish_block();
        self.block = outer;
        self.code.origin = origin;
    }

    /// Compiles the outermost block of a program. The machine checks its version each time that it is entered.
    pub(super) fn root_block(
        &mut self,
        series: Series,
        mode: Mode,
        result: Var,
        handover: Option<Handover<'_>>,
    ) {
        self.block = Block {
            rest: series,
            mode,
            target: Some(result),
            end: self.code.label(),
            ..Block::outside()
        };
        if mode == Mode::Body {
            let (kind, exit) = (ScopeKind::Function(None), self.block.end);
            self.scopes.push(Scope {
                kind,
                exit,
                result: Some(result),
                exits_stale: false,
            });
        }
        match handover {
            None => self.begin_block(),
            Some(handover) => {
                self.block.phase = handover.progress.phase;
                self.block.pending.clone_from(&handover.progress.pending);
                self.is_probed = handover.probed.is_some();
                if self.block.phase == Phase::Loaded {
                    self.is_probed = false;
                    self.after_path(handover.probed.unwrap_or(0).into());
                }
            }
        }
        self.finish_block();
    }

    /// Pushes the block's result so far.
    fn begin_block(&mut self) {
        match self.block.mode {
            Mode::Do | Mode::Paren | Mode::Body => self.push_constant(Constant::Unset),
            Mode::All | Mode::Any | Mode::Case => self.push_constant(Constant::None),
            Mode::CaseAll => {
                let result = self.push_temporary(TypeSet::ANY_TYPE);
                self.store_constant(Constant::None, Some(result));
            }
            Mode::Reduce => self.new_block(self.heap.length(self.block.rest)),
            Mode::Parens | Mode::DeepParens => self.parens(),
            Mode::Fields => {
                let spec = self
                    .tables
                    .constant(Constant::Block(Place::of(self.block.rest)));
                self.emit_result(TypeSet::of(&[Type::Object]), |result| Op::NewObject {
                    result,
                    spec,
                });
            }
        }
    }

    fn new_block(&mut self, room: usize) {
        let result = self.next_temporary();
        self.emit(Op::NewBlock {
            room: room.min(64) as u16,
            result,
        });
        self.push_temporary(TypeSet::of(&[Type::Block]));
    }

    fn parens(&mut self) {
        let template = self.block.rest;
        let (parens, blocks) = parens_of(self.heap, template, self.block.mode == Mode::DeepParens);
        self.tables
            .assumptions
            .objects
            .extend(blocks[1..].iter().map(|id| id.0));
        self.new_block(parens.len() + 1);
        self.push_constant(Constant::Block(Place::of(template)));
        self.append_result();
        for paren in parens {
            self.push_paren(Place::of(paren));
            self.append_result();
        }
        self.block.rest = template.at(self.heap.tail(template));
    }

    /// Evaluates the paren at a place, and pushes its result.
    pub(super) fn push_paren(&mut self, place: Place) {
        self.load_words();
        let (paren, result) = (
            self.constant(Constant::Unquoted(place)),
            self.next_temporary(),
        );
        let writes = self.writes;
        self.last_types = TypeSet::ANY_TYPE;
        self.run_block(paren, Mode::Do, Some(result));
        self.push_temporary(if self.writes == writes {
            self.last_types
        } else {
            TypeSet::ANY_TYPE
        });
    }

    fn append_result(&mut self) {
        let (value, block) = (self.pop().var, self.operand(self.block.base).var);
        self.emit_raising(Op::Append { block, value });
    }

    /// Compiles the rest of the block, and drops its operands.
    fn finish_block(&mut self) {
        while self.step() {}
        self.code.place(self.block.end);
        self.is_stale |= self.block.ends_stale;
        self.truncate(self.block.base);
    }

    /// Ends the block, at its tail.
    pub(super) fn end_block(&mut self) {
        self.truncate(self.block.base + 1);
        let result = self.pop();
        self.store(result, self.block.target);
        self.last_types = result.types;
    }

    fn leave_block(&mut self) {
        self.block.ends_stale |= self.is_stale;
        self.code.jump(self.block.end);
    }

    /// Whether anything may read the value of the expression that has just been read.
    pub(super) fn is_value_wanted(&self) -> bool {
        let is_statement = self.block.pending.is_empty()
            && matches!(self.block.mode, Mode::Do | Mode::Paren | Mode::Body);
        match self.heap.element(self.block.rest, 0) {
            _ if !is_statement => true,
            // The word may turn out to be an operator.
            Some(next) => matches!(next, Value::Word(Type::Word, _)),
            None => self.block.target.is_some(),
        }
    }

    /// Does with the last operand, a whole expression's value, what the mode says. False if that ends the block.
    pub(super) fn end_expression(&mut self) -> bool {
        let (is_last, target) = (self.heap.length(self.block.rest) == 0, self.block.target);
        match self.block.mode {
            Mode::Reduce | Mode::Parens | Mode::DeepParens => self.append_result(),
            Mode::Case | Mode::CaseAll => {
                self.load_words();
                self.block.pending.push(Pending::Condition);
            }
            Mode::Do | Mode::Paren | Mode::Body if is_last => {
                let result = self.pop();
                self.store(result, target);
                self.last_types = result.types;
                return false;
            }
            Mode::Do | Mode::Paren | Mode::Body | Mode::Fields => {
                let dropped = self.pop();
                self.store(dropped, None);
            }
            mode @ (Mode::All | Mode::Any) => {
                self.load_words();
                let (value, is_false, goes_on) = (self.pop(), self.code.label(), self.code.label());
                self.emit_test(Op::Branch { value: value.var }, is_false);
                if mode == Mode::Any || is_last {
                    self.store(value, target);
                    self.leave_block();
                }
                self.code.jump(goes_on);
                self.code.place(is_false);
                if mode == Mode::All {
                    self.store_constant(Constant::None, target);
                    self.leave_block();
                }
                self.code.place(goes_on);
            }
        }
        true
    }

    /// Runs the branch of a `case`, which is the last operand, if the condition before it is true.
    pub(super) fn case_branch(&mut self) {
        self.load_words();
        let (branch, condition) = (
            self.operand(self.block.base + 2),
            self.operand(self.block.base + 1),
        );
        let (is_false, was_stale) = (self.code.label(), self.is_stale);
        self.emit_test(
            Op::Branch {
                value: condition.var,
            },
            is_false,
        );
        if self.block.mode == Mode::CaseAll {
            let so_far = self.tables.temporary(self.block.base);
            self.run_block(branch, Mode::Do, Some(so_far));
            self.is_stale |= was_stale;
        } else {
            self.run_block(branch, Mode::Do, self.block.target);
            self.leave_block();
            self.is_stale = was_stale;
        }
        self.code.place(is_false);
        self.truncate(self.block.base + 1);
    }
}
