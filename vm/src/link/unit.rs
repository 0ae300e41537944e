//! A program, linked to a heap and laid out for the machine.

use rulemill_compiler::{
    Home, InputKind, Memoizing, Op, Pass, Passes, Pc, Place, Request, Var, Verified,
};
use rulemill_values::{Heap, Id, Marker, Series, Slot, Symbol, Value, Watch, Word};

use super::threaded::ThreadedCode;
use super::{LinkedCall, LinkedContinuation};
use crate::scan::{Finder, Folding};
use crate::template::Cuts;

/// An immutable program that is ready to run, on the heap that it was linked to or a clone of that.
pub struct Unit {
    pub(crate) program: Verified,
    /// What it was compiled from, if it is rules.
    pub(crate) request: Option<Request>,
    pub(crate) code: ThreadedCode,
    /// Where a run may start: past the first call, since returning with no caller halts too.
    pub(crate) entry: Pc,
    pub(crate) finders: Vec<Finder>,
    pub(crate) columns: Vec<Cuts>,
    /// The columns, if cutting them is all that the program does when it can.
    pub(crate) only_columns: Option<Cuts>,
    pub(crate) calls: Vec<LinkedCall>,
    pub(crate) lists: Vec<Box<[Slot]>>,
    pub(crate) continuations: Vec<LinkedContinuation>,
    pub(crate) temporaries: Box<[Slot]>,
    #[cfg(feature = "jit")]
    pub(crate) constants: Box<[Slot]>,
    #[cfg(feature = "jit")]
    pub(crate) native: super::NativeSlot,
    /// The words that its rules capture in.
    pub(crate) captured: Box<[Slot]>,
    /// The size of a frame that covers every routine's.
    pub(crate) registers: usize,
    /// The context that owns the slots of its temporaries and constants.
    context: Option<Id>,
    slots: Vec<(Slot, Value)>,
    objects: Vec<(Id, u64)>,
    /// A running block goes on as it was when entered, so each that may be recompiled is copied.
    snapshots: Vec<(Id, u64, Id)>,
}

impl Unit {
    /// Links a program, and makes the heap watch what it assumes. `request` is what it was compiled from.
    pub fn link(program: Verified, request: Option<Request>, heap: &mut Heap) -> Unit {
        Unit::link_with(
            program,
            request,
            request.map_or(Passes::ALL, |request| request.passes),
            heap,
        )
    }

    pub(crate) fn link_with(
        program: Verified,
        request: Option<Request>,
        passes: Passes,
        heap: &mut Heap,
    ) -> Unit {
        let is_text = program.kind == InputKind::Text;
        let folding = if program.layout.is_some() {
            Folding::Ascii
        } else {
            Folding::Unicode
        };
        let entry = if let Op::Call { entry, .. } = program.code[0].op {
            entry
        } else {
            0
        };
        let first = program.code[entry as usize];
        let only_columns = match (first.op, program.code[first.next as usize].op) {
            (Op::CutColumns { columns }, Op::Return { matched: true }) => {
                Some(Cuts::new(&program.columns[columns.index()]))
            }
            _ => None,
        };
        let (values, assumptions) = (&program.values, &program.assumptions);
        let (context, own) = allocate_slots(&program, heap);
        let (temporaries, constants) = own.split_at(values.temporaries as usize);
        let slot_of = |var: Var| match var.home() {
            Home::Word(slot) => slot,
            Home::Temporary(number) => temporaries[number],
            Home::Constant(number) => constants[number],
        };
        let has_fast_paths = passes.has(Pass::Lengths);
        let unit = Unit {
            request,
            code: ThreadedCode::new(&program, folding, slot_of),
            entry,
            only_columns,
            finders: program
                .needles
                .iter()
                .map(|needles| Finder::new(needles, is_text, folding))
                .collect(),
            columns: program.columns.iter().map(Cuts::new).collect(),
            calls: values
                .calls
                .iter()
                .map(|site| LinkedCall::new(site, slot_of, has_fast_paths, request.is_some()))
                .collect(),
            lists: values
                .lists
                .iter()
                .map(|list| list.iter().map(|&var| slot_of(var)).collect())
                .collect(),
            continuations: values
                .continuations
                .iter()
                .map(|it| LinkedContinuation::new(it, slot_of))
                .collect(),
            temporaries: temporaries.into(),
            #[cfg(feature = "jit")]
            constants: constants.into(),
            #[cfg(feature = "jit")]
            native: Default::default(),
            captured: captured_words(&program),
            registers: program.registers(),
            context,
            slots: assumptions
                .slots
                .iter()
                .map(|&slot| (Slot(slot), heap.words.get(Slot(slot))))
                .collect(),
            objects: assumptions
                .objects
                .iter()
                .map(|&id| (Id(id), heap.version(Id(id))))
                .collect(),
            snapshots: take_snapshots(&program, heap),
            program,
        };
        unit.watch(heap);
        unit
    }

    /// The program.
    pub fn program(&self) -> &Verified {
        &self.program
    }

    /// Makes the heap tell of the next change to anything that the program assumes.
    pub(super) fn watch(&self, heap: &mut Heap) {
        self.slots
            .iter()
            .for_each(|&(slot, _)| heap.words.watch(slot, Watch::Value));
        self.program
            .assumptions
            .data
            .iter()
            .for_each(|&slot| heap.words.watch(Slot(slot), Watch::Functions));
        self.objects.iter().for_each(|&(id, _)| heap.watch(id));
    }

    /// The words and objects that are no longer as the program assumes.
    pub(super) fn broken(&self, heap: &Heap) -> (Vec<Slot>, Vec<Id>) {
        #[expect(
            clippy::eq_op,
            reason = "a NaN differs from itself, and yet has not changed"
        )]
        let changed = |old: Value, new: Value| old != new && (old == old || new == new);
        let slots = self
            .slots
            .iter()
            .filter(|&&(slot, value)| changed(value, heap.words.get(slot)))
            .map(|it| it.0);
        let data = self.program.assumptions.data.iter().map(|&slot| Slot(slot));
        let objects = self
            .objects
            .iter()
            .filter(|&&(id, version)| heap.version(id) != version)
            .map(|it| it.0);
        (
            slots
                .chain(data.filter(|&slot| heap.words.peek(slot).is_function()))
                .collect(),
            objects.collect(),
        )
    }

    /// Whether the variable words that it starts with hold what it was compiled for.
    pub fn admits(&self, heap: &Heap, input: Option<Id>) -> bool {
        let entry = &self.program.assumptions.entry;
        entry
            .iter()
            .all(|&(slot, expectation)| expectation.holds(heap.words.peek(Slot(slot)), input))
    }

    /// The rules at a place, as they were when linking.
    pub(crate) fn rules_at(&self, place: Place, heap: &Heap) -> Series {
        let rules = place.series();
        match self
            .snapshots
            .binary_search_by_key(&rules.id, |snapshot| snapshot.0)
            .map(|index| self.snapshots[index])
        {
            Ok((id, version, copy)) if heap.version(id) != version => Series { id: copy, ..rules },
            _ => rules,
        }
    }

    /// The source of an instruction.
    pub(crate) fn origin(&self, pc: Pc) -> Option<Place> {
        *self.program.origins.get(pc as usize)?
    }

    pub(crate) fn memoizing(&self, entry: Pc) -> Memoizing {
        let routines = &self.program.routines;
        let index = routines.binary_search_by_key(&entry, |routine| routine.entry);
        index.map_or(Memoizing::Never, |index| routines[index].memoizing)
    }

    /// Keeps all that the program refers to.
    pub(super) fn mark(&self, marker: &mut Marker) {
        let objects = self.objects.iter().map(|object| object.0);
        let snapshots = self.snapshots.iter().map(|snapshot| snapshot.2);
        objects
            .chain(snapshots)
            .chain(self.context)
            .for_each(|id| marker.keep_object(id));
        marker.keep_all(self.slots.iter().map(|&(_, value)| value));
    }
}

/// A slot for each temporary and then each constant, and the context that owns them.
fn allocate_slots(program: &Verified, heap: &mut Heap) -> (Option<Id>, Vec<Slot>) {
    const NAMELESS: Word = Word {
        spelling: Symbol(0),
        name: Symbol(0),
        slot: Slot(0),
    };
    let temporaries = std::iter::repeat_n(Value::Unset, program.values.temporaries as usize);
    let values = temporaries.chain(
        program
            .values
            .constants
            .iter()
            .map(|constant| constant.value(heap)),
    );
    let fields: Vec<_> = values.map(|value| (NAMELESS, value)).collect();
    if fields.is_empty() {
        return (None, Vec::new());
    }
    let context = heap.add_context(fields);
    (
        Some(context),
        heap.context(context)
            .fields
            .iter()
            .map(|field| field.slot)
            .collect(),
    )
}

fn take_snapshots(program: &Verified, heap: &mut Heap) -> Vec<(Id, u64, Id)> {
    let recompiled = |instr: &rulemill_compiler::Instr| match instr.op {
        Op::Recompile { place, .. } => Some(Id(place.block)),
        _ => None,
    };
    let mut blocks: Vec<_> = program.code.iter().filter_map(recompiled).collect();
    blocks.sort_unstable();
    blocks.dedup();
    let snapshot = |id: Id| {
        (
            id,
            heap.version(id),
            heap.copy_series(
                Place {
                    block: id.0,
                    index: 0,
                }
                .series(),
            )
            .id,
        )
    };
    blocks.into_iter().map(snapshot).collect()
}

fn captured_words(program: &Verified) -> Box<[Slot]> {
    let word = |instr: &rulemill_compiler::Instr| match instr.op {
        Op::SetWord { word, .. } | Op::CopyWord { word, .. } | Op::MarkWord { word } => Some(word),
        Op::SetByte { word, .. } | Op::SkipCopy { word, .. } | Op::KeepCopy { word, .. } => {
            Some(word)
        }
        _ => None,
    };
    let mut slots: Vec<_> = program
        .code
        .iter()
        .filter_map(word)
        .filter(|word| word.is_word())
        .map(Var::slot)
        .collect();
    slots.sort_unstable();
    slots.dedup();
    slots.into()
}
