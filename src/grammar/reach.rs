//! What a grammar's start rule can reach, through words too.

use fxhash::FxHashSet;
use rulemill_compiler::syntax::ResultKeyword;
use rulemill_compiler::{Extent, Gather, Op};
use rulemill_values::{Heap, Purpose, Type, TypeSet, Value, Word};

use crate::Grammar;

/// Each value that the roots reach, and whether it is in code rather than in a rule.
pub(super) fn reached(
    heap: &Heap,
    roots: Vec<(Value, bool)>,
) -> impl Iterator<Item = (Value, bool)> {
    walk(heap, roots, false)
}

fn walk(
    heap: &Heap,
    roots: Vec<(Value, bool)>,
    skips_yielded: bool,
) -> impl Iterator<Item = (Value, bool)> {
    let (mut pending, mut objects, mut slots) = (roots, FxHashSet::default(), FxHashSet::default());
    std::iter::from_fn(move || {
        let (value, is_code) = pending.pop()?;
        match value {
            // The library matches any line end, and its code has no effects.
            Value::Word(_, word) if heap.purpose(word.slot) == Purpose::Library => {}
            Value::Word(Type::Word | Type::GetWord, word) if slots.insert((word.slot, is_code)) => {
                pending.push((heap.words.get(word.slot), is_code))
            }
            _ if !value.id().is_some_and(|id| objects.insert((id, is_code))) => {}
            Value::Series(block) if TypeSet::ANY_BLOCK.has(block.datatype) => {
                let is_code = is_code || block.datatype == Type::Paren;
                let is_as = |value| matches!(value, Value::Word(Type::Word, it) if ResultKeyword::of(heap, it) == Some(ResultKeyword::As));
                let before = std::iter::once(Value::Unset).chain(heap.elements(block.at(0)));
                // What follows `as` is yielded, and never matched.
                let is_matched =
                    |&(_, before): &(Value, Value)| !skips_yielded || is_code || !is_as(before);
                pending.extend(
                    heap.elements(block.at(0))
                        .zip(before)
                        .filter(is_matched)
                        .map(|(inner, _)| (inner, is_code)),
                );
            }
            Value::Function(id) if is_code => pending.extend(
                heap.function(id)
                    .map(|function| (function.body.into(), true)),
            ),
            Value::Object(id) => pending.extend(
                heap.context(id)
                    .fields
                    .iter()
                    .map(|field| (heap.words.get(field.slot), is_code)),
            ),
            Value::Map(id) => {
                pending.extend(heap.map(id).iter().map(|(_, inner)| (inner, is_code)))
            }
            _ => {}
        }
        Some((value, is_code))
    })
}

impl Grammar {
    fn reached(&self) -> impl Iterator<Item = (Value, bool)> {
        reached(&self.0.heap, vec![(self.0.request.rules.into(), false)])
    }

    /// Whether the start rule can reach a char or a string that holds `letter`, or a charset that lists it.
    ///
    /// A complemented charset lists what it leaves out.
    ///
    /// ```
    /// assert!(rulemill::Grammar::from_rules("thru crlf")?.mentions('\r'));
    /// assert!(!rulemill::Grammar::from_rules("thru lf")?.mentions('\r'));
    /// # Ok::<(), rulemill::Error>(())
    /// ```
    pub fn mentions(&self, letter: char) -> bool {
        let (heap, wanted) = (&self.0.heap, u32::from(letter));
        walk(heap, vec![(self.0.request.rules.into(), false)], true).any(|(value, _)| match value {
            Value::Char(code) => code == wanted,
            Value::Bitset(id) => heap.bitset(id).lists(wanted),
            _ => value.series_in(TypeSet::ANY_STRING).is_some_and(|text| {
                heap.buffer(text.id)
                    .codes(text.index as usize)
                    .any(|code| code == wanted)
            }),
        })
    }

    /// Whether no run can print or leave anything for the next, so that inputs may be shared among machines.
    ///
    /// It errs on the side of false: an action that assigns a word, or changes a series, counts.
    pub fn is_stateless(&self) -> bool {
        let heap = &self.0.heap;
        let is_local = |slot| {
            heap.words
                .owner(slot)
                .is_some_and(|context| heap.context(context).own_word.is_none())
        };
        let in_code = || {
            self.reached()
                .filter(|&(_, is_code)| is_code)
                .map(|(value, _)| value)
        };
        let is_harmless = |value: Value| match value {
            Value::Word(Type::SetWord, word) => is_local(word.slot),
            Value::Native(_, native) => rulemill_vm::is_pure(native),
            _ => value.datatype() != Type::SetPath,
        };
        // A block that is made from text may hold anything, and there is no telling whether it is run.
        let makes_code = || {
            in_code()
                .any(|value| matches!(value, Value::Native(_, it) if rulemill_vm::may_load(it)))
        };
        let runs_values = || {
            let is_dynamic = |op| {
                matches!(
                    op,
                    Op::CallWord { .. } | Op::Evaluate { .. } | Op::CallFunction { .. }
                )
            };
            self.0
                .unit
                .program()
                .code
                .iter()
                .any(|instr| is_dynamic(instr.op))
                || in_code().any(
                    |value| matches!(value, Value::Native(_, it) if rulemill_vm::may_evaluate(it)),
                )
        };
        !self.may_act()
            || !self.may_gather()
                && self.input_kind() != crate::InputKind::Block
                && in_code().all(is_harmless)
                && !(makes_code() && runs_values())
    }

    /// Whether its code names a built-in that prints.
    #[cfg(feature = "cli")]
    pub(crate) fn prints(&self) -> bool {
        self.reaches_native(rulemill_vm::may_print)
    }

    /// Whether a run may print: by its own code, or by code that it makes or is given.
    #[cfg(feature = "cli")]
    pub(crate) fn may_print(&self) -> bool {
        let is_given_code = self.input_kind() == crate::InputKind::Block;
        let makes_code = || self.reaches_native(rulemill_vm::may_make_code);
        !self.is_stateless() && (self.prints() || is_given_code || makes_code())
    }

    #[cfg(feature = "cli")]
    fn reaches_native(&self, is_wanted: fn(rulemill_values::NativeId) -> bool) -> bool {
        self.reached().any(|(value, is_code)| {
            is_code && matches!(value, Value::Native(_, native) if is_wanted(native))
        })
    }

    /// Whether code or an edit can get at the input through a mark, and so see how far that goes.
    pub(crate) fn exposes_input(&self) -> bool {
        let (heap, program) = (&self.0.heap, self.0.unit.program());
        let is_mark = |value| matches!(value, Value::Word(Type::SetWord, word) if heap.purpose(word.slot) == Purpose::Plain);
        let is_dynamic = |op| matches!(op, Op::CallWord { .. } | Op::Recompile { .. });
        let has_dynamic_rules = program.code.iter().any(|instr| is_dynamic(instr.op));
        let has_marks = program
            .code
            .iter()
            .any(|instr| matches!(instr.op, Op::MarkWord { .. }))
            || has_dynamic_rules
                && self
                    .reached()
                    .any(|(value, is_code)| !is_code && is_mark(value));
        has_marks && (has_dynamic_rules || program.edits || self.may_act())
    }

    /// Whether a rule, even one that a variable holds, may have `collect into` or `collect after`.
    fn may_gather(&self) -> bool {
        let names = |word: Word| matches!(self.0.heap.words.spelling(word.name), "into" | "after");
        self.reached()
            .any(|(value, _)| matches!(value, Value::Word(Type::Word, word) if names(word)))
    }

    /// Whether a run may do more than match and capture.
    pub(crate) fn may_act(&self) -> bool {
        let program = self.0.unit.program();
        let has = |is_wanted: fn(Op) -> bool| program.code.iter().any(|instr| is_wanted(instr.op));
        // A variable may hold rules that the compiler has not read, and a block's values may be taken for such.
        let unread_may_act = || {
            self.input_kind() == crate::InputKind::Block
                || self.may_gather()
                || self
                    .reached()
                    .any(|(value, _)| value.datatype() == Type::Paren)
        };
        program.acts
            || has(|op| matches!(op, Op::GatherOpen { how, .. } if how != Gather::Set))
            || has(|op| {
                matches!(
                    op,
                    Op::CallWord { .. }
                        | Op::Recompile {
                            extent: Extent::Rest,
                            ..
                        }
                )
            }) && unread_may_act()
    }
}
