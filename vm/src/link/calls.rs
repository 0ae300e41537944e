//! Calls and continuations, with all that does not change worked out once.

use std::sync::Arc;

use rulemill_compiler::{CallSite, Continuation, Mode, Progress, Var};
use rulemill_values::{NativeId, Passing, Series, Slot, Type, TypeSet};

use crate::builtins::{self, FastPath, MOST_PLACES, Operands};

pub(crate) struct LinkedCall {
    /// Tried first, on `operands`.
    pub fast_path: Option<FastPath>,
    pub operands: Operands,
    /// Whether it is `to-integer`, which the dispatch loop does itself, since binary formats are made of lengths.
    /// It does so only among rules: a function's code serves every kind of input, and cannot tell digits from bytes.
    pub makes_integer: bool,
    pub function: Slot,
    pub native: NativeId,
    pub arguments: Box<[Argument]>,
    /// A bit for each of a built-in's arguments that is a refinement, and so is false unless the call names it.
    pub switches: u16,
}

pub(crate) struct Argument {
    /// The index of a function's parameter, or the place among a built-in's arguments.
    pub place: u16,
    pub slot: Slot,
    /// What a built-in accepts. A word must have a value in any case.
    pub types: TypeSet,
    pub is_word: bool,
}

impl LinkedCall {
    pub fn new(
        site: &CallSite,
        slot_of: impl Fn(Var) -> Slot,
        has_fast_paths: bool,
        is_in_rules: bool,
    ) -> LinkedCall {
        let native = NativeId(site.builtin.unwrap_or(u32::MAX));
        let parameters = site
            .builtin
            .map_or(&[][..], |_| builtins::describe(native).parameters);
        let place_of = |parameter: usize| {
            (0..parameter)
                .filter(|&index| builtins::is_passed(parameters, index))
                .count()
        };
        let is_refinement = |index: usize| parameters[index].passing == Passing::Refinement;
        let link = |&(parameter, var): &(u16, Var)| {
            let (index, slot, is_word) = (usize::from(parameter), slot_of(var), var.is_word());
            if site.builtin.is_none() {
                return Some(Argument {
                    place: parameter,
                    slot,
                    types: TypeSet::ANY_TYPE,
                    is_word,
                });
            }
            let mut types = parameters.get(index)?.types;
            if is_word {
                types = types.without(TypeSet::of(&[Type::Unset]));
            }
            let place = Some(place_of(index)).filter(|&place| place < MOST_PLACES)? as u16;
            builtins::is_passed(parameters, index).then_some(Argument {
                place,
                slot,
                types,
                is_word,
            })
        };
        let switches = (0..parameters.len())
            .filter(|&index| is_refinement(index) && builtins::is_passed(parameters, index));
        let known = site
            .arguments
            .iter()
            .filter(|argument| usize::from(argument.0) < parameters.len());
        let (named, given): (Vec<&(u16, Var)>, Vec<_>) =
            known.partition(|argument| is_refinement(argument.0.into()));
        let refinements = named.iter().fold(0, |bits, argument| {
            bits | 1u32.unbounded_shl(argument.0.into())
        });
        LinkedCall {
            fast_path: builtins::fast_path(native, refinements).filter(|_| has_fast_paths),
            operands: Operands {
                slots: [0, 1, 2].map(|index| {
                    given
                        .get(index)
                        .map_or(Slot(u32::MAX), |argument| slot_of(argument.1))
                }),
                tested: builtins::tested_types(native).unwrap_or_default(),
            },
            makes_integer: has_fast_paths && is_in_rules && builtins::makes_integer(native),
            function: slot_of(site.function),
            native,
            arguments: site.arguments.iter().filter_map(link).collect(),
            switches: switches.fold(0, |bits, index| bits | 1 << place_of(index)),
        }
    }
}

pub(crate) struct LinkedContinuation {
    pub rest: Series,
    pub mode: Mode,
    pub progress: Arc<Progress>,
    pub operands: Box<[Slot]>,
    pub probe: Option<Slot>,
    pub is_last: bool,
}

impl LinkedContinuation {
    pub fn new(continuation: &Continuation, slot_of: impl Fn(Var) -> Slot) -> LinkedContinuation {
        LinkedContinuation {
            rest: continuation.place.series(),
            mode: continuation.mode,
            progress: Arc::new(continuation.progress.clone()),
            operands: continuation
                .operands
                .iter()
                .map(|&var| slot_of(var))
                .collect(),
            probe: continuation.probe.map(slot_of),
            is_last: continuation.is_last,
        }
    }
}
